"""A new rulebook, and changes to members' terms, as news."""

from collections.abc import Collection, Iterator
from dataclasses import fields, replace
from itertools import zip_longest
from typing import Any

from gateway.fix.reference_data.news_item import NewsItem
from matching.model.reference_data import Member, ReferenceData
from matching.rulebook.model import Rulebook

MOST_LINES = 50  # An import may change every account.
LONGEST_VALUE = 200
UNBINDING = ("name", "products")  # Products are compared one by one.
# Where the core's name for a term is not the one that members know.
WORDS = {
    "timetables": "trading hours",
    "protections": "price limits or circuit breakers",
    "listing": "contract months or their dates",
    "orders": "order rules",
    "daily_run_s": "time of the daily run",
    "clients_pay_s": "time for its clients to pay",
}


def changed_reference_data(old: ReferenceData, new: ReferenceData) -> list[NewsItem]:
    items: list[NewsItem] = []
    if rules := _rulebook(old.rulebook, new.rulebook):
        items.append(NewsItem("Rulebook changed", _bounded(rules)))
    if old.limits != new.limits:
        items.append(NewsItem("Terms changed", (f"Limits: {_changes(old.limits, new.limits)}",)))
    by_firm: dict[str, list[str]] = {}
    for firm, line in _members(old, new):
        by_firm.setdefault(firm, []).append(line)
    for firm, lines in by_firm.items():
        items.append(NewsItem("Terms changed", _bounded(lines), frozenset([firm])))
    for trader, successor in _pairs(old.traders, new.traders):
        if successor is not None and successor.dma_accounts is not None:
            line = f"Session {trader.id}: {_changes(trader, successor)}"
            items.append(NewsItem("Terms changed", (line,), frozenset(), frozenset([trader.id])))
    return items


def _rulebook(old: Rulebook, new: Rulebook) -> list[str]:
    if old is new:
        return []
    # Which days the operator may open changes no day. Opening one is news of its own.
    old = replace(old, calendar=replace(old.calendar, never_open_on=new.calendar.never_open_on))
    lines = [f"Every product: {general}"] if (general := _changes(old, new)) else []
    before, after = ({each.code: each for each in rules.products} for rules in (old, new))
    for code in before | after:
        if code not in before or code not in after:
            lines.append(f"{code}: {'listed' if code in after else 'no longer listed'}")
        elif changes := _changes(before[code], after[code]):
            lines.append(f"{code}: {changes}")
    return lines


def _members(old: ReferenceData, new: ReferenceData) -> Iterator[tuple[str, str]]:
    """Each firm, and what has changed for it. What is newly added takes nothing from anyone."""
    for firm, successor in _pairs(old.participants, new.participants):
        if successor is not None and (changes := _changes(firm, successor)):
            yield firm.id, f"Participant {firm.id}: {changes}"
    owned: list[tuple[str, list[tuple[Any, Any]]]] = [
        ("Account", _pairs(old.accounts, new.accounts)),
        ("Session", _pairs(old.traders, new.traders)),
    ]
    for kind, pairs in owned:
        for was, now in pairs:
            if now is None or now.participant != was.participant:
                yield was.participant, f"{kind} {was.id}: removed"
            elif changes := _changes(was, now):
                yield was.participant, f"{kind} {was.id}: {changes}"


def _pairs(old: Collection[Member], new: Collection[Member]) -> list[tuple[Member, Member | None]]:
    """Each that has changed, with its successor. Most are the same objects in the same places."""
    if old is new:
        return []
    moved = [(was, now) for was, now in zip_longest(old, new) if was is not now]
    successors = {now.id: now for _, now in moved if now is not None}
    pairs = [(was, successors.get(was.id)) for was, _ in moved if was is not None]
    return [(was, now) for was, now in pairs if was is not now and was != now]


def _changes(old: Any, new: Any) -> str:
    changes: list[str] = []
    for field in fields(old):
        name, value = field.name, getattr(new, field.name)
        if name not in UNBINDING and getattr(old, name) != value:
            words, text = WORDS.get(name, name.replace("_", " ")), _value(value)
            is_told = text is not None and len(text) <= LONGEST_VALUE and not name.endswith("_s")
            changes.append(f"{words} now {text}" if is_told else f"{words} changed")
    return "; ".join(changes)


def _value(value: object) -> str | None:
    """None if it does not fit in a few words."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str | int):
        return str(value)
    if isinstance(value, dict):
        return ", ".join(f"{key} {each}" for key, each in value.items()) or "none"
    if isinstance(value, tuple) and all(isinstance(each, str) for each in value):
        return ", ".join(value) or "none"
    return None


def _bounded(lines: list[str]) -> tuple[str, ...]:
    more = len(lines) - MOST_LINES
    return (*lines[:MOST_LINES], f"And {more} more") if more > 0 else tuple(lines)
