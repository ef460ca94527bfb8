"""Going through accounts over many turns, and keeping what is found until it has been counted."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

from gateway.journal.packing import pack, unpack

ITEMS_A_PAGE = 64
ACCOUNTS_A_SLICE = 128


class Gathered:
    """It is packed in pages, so that a long answer is small, and quick to drop if its client goes.

    An item comes back with lists in place of its tuples.
    """

    def __init__(self) -> None:
        self.count = 0
        self._pages: deque[bytes] = deque()
        self._latest: list[Any] = []

    def add(self, item: object) -> None:
        self.count += 1
        self._latest.append(item)
        if len(self._latest) == ITEMS_A_PAGE:
            self._pages.append(pack(self._latest))
            self._latest = []

    def take(self) -> Iterator[Any]:
        while self._pages:
            yield from unpack(self._pages.popleft(), list)
        yield from self._latest


def in_slices(accounts: Sequence[str]) -> Iterator[Sequence[str]]:
    """The list may gain and lose accounts between slices, so an account keeps the place."""
    start = 0
    while piece := accounts[start : start + ACCOUNTS_A_SLICE]:
        yield piece
        start = _place_after(accounts, piece, start)


def _place_after(accounts: Sequence[str], piece: Sequence[str], start: int) -> int:
    end = start + len(piece)
    if accounts[start:end] == piece:
        return end
    wanted = set(piece)
    return next(
        (place for place in range(len(accounts), 0, -1) if accounts[place - 1] in wanted), start
    )
