"""Sums on short lists of ranges of sequence numbers."""

from bisect import bisect_left, bisect_right
from typing import Any, Final

from gateway.journal.records import Span

_new_tuple: Final[Any] = tuple.__new__


def span_of(epoch: int, first: int, last: int) -> Span:
    """For those of every turn: `Span`'s own constructor is in Python, and far slower."""
    span: Span = _new_tuple(Span, (epoch, first, last))
    return span


def extend(spans: list[Span], span: Span) -> None:
    if spans and spans[-1].epoch == span.epoch and spans[-1].last + 1 == span.first:
        spans[-1] = Span(span.epoch, spans[-1].first, span.last)
    else:
        spans.append(span)


def size(spans: list[Span]) -> int:
    return sum([span.last - span.first + 1 for span in spans])


def count_in(spans: list[Span], numbers: list[int]) -> int:
    """How many of the numbers, which are in order, the spans hold."""
    if spans and numbers and spans[0].first <= numbers[0] and numbers[-1] <= spans[0].last:
        return len(numbers)
    return sum(
        [bisect_right(numbers, last) - bisect_left(numbers, first) for _, first, last in spans]
    )


def within(spans: list[Span], bounds: Span) -> list[Span]:
    if len(spans) == 1 and spans[0] == bounds:
        return [bounds]
    return [
        span_of(epoch, max(first, bounds.first), min(last, bounds.last))
        for epoch, first, last in spans
        if epoch == bounds.epoch and max(first, bounds.first) <= min(last, bounds.last)
    ]


def between(spans: list[Span], bounds: Span) -> list[Span]:
    """The rest of `bounds`, given spans that are in order and within it."""
    firsts = [bounds.first] + [span.last + 1 for span in spans]
    lasts = [span.first - 1 for span in spans] + [bounds.last]
    pairs = zip(firsts, lasts, strict=True)
    return [Span(bounds.epoch, first, last) for first, last in pairs if first <= last]


def without(spans: list[Span], gone: Span) -> list[Span]:
    left: list[Span] = []
    for span in spans:
        epoch, first, last = span
        if epoch != gone.epoch or last < gone.first or first > gone.last:
            left.append(span)
            continue
        if first < gone.first:
            left.append(Span(epoch, first, gone.first - 1))
        if last > gone.last:
            left.append(Span(epoch, gone.last + 1, last))
    return left


def join_closest(spans: list[Span], most: int) -> list[Span]:
    """Close the narrowest gaps between neighbours of one epoch, until `most` spans are left."""
    gaps = sorted(
        (spans[place].first - spans[place - 1].last, place)
        for place in range(1, len(spans))
        if is_followed_by(spans[place - 1], spans[place])
    )
    closed = {place for _, place in gaps[: max(len(spans) - most, 0)]}
    joined: list[Span] = []
    for place, span in enumerate(spans):
        joined.append(Span(span.epoch, joined.pop().first, span.last) if place in closed else span)
    return joined


def is_followed_by(earlier: Span, later: Span) -> bool:
    return earlier.epoch == later.epoch and earlier.last < later.first
