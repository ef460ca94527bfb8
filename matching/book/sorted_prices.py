"""The prices of one side of a book, in order, with the best last."""

from bisect import bisect_left
from collections.abc import Iterator
from typing import Final, final

from sortedcontainers import SortedList

# Nearly every change is near the best price, where a short plain list is several times quicker.
NEAR: Final = 256


@final
class SortedPrices:
    def __init__(self) -> None:
        self._near: list[int] = []  # Empty only if there are none at all.
        self._far: Final = SortedList()  # All below those, however many they are.
        self._far_count = 0  # Asking that list would be a call of uncompiled code.

    def best(self) -> int | None:
        return self._near[-1] if self._near else None

    def add(self, rank: int) -> None:
        near = self._near
        if self._far_count and rank < near[0]:
            self._far.add(rank)
            self._far_count += 1
        elif not near or rank > near[-1]:
            near.append(rank)
        else:
            near.insert(bisect_left(near, rank), rank)
        if len(near) > 2 * NEAR:
            self._far.update(near[:NEAR])
            self._near, self._far_count = near[NEAR:], self._far_count + NEAR

    def remove(self, rank: int) -> None:
        near = self._near
        if rank == near[-1]:
            near.pop()
        elif rank >= near[0]:
            near.pop(bisect_left(near, rank))
        else:
            self._far.remove(rank)
            self._far_count -= 1
        if not near and self._far_count:
            self._near = self._far[-NEAR:]
            del self._far[-NEAR:]
            self._far_count -= len(self._near)

    def top(self, count: int | None) -> list[int]:
        """Best first: that many, or all."""
        near = self._near
        if count is not None and count <= len(near):
            return near[: -count - 1 : -1]
        far: list[int] = list(self._far) if count is None else self._far[len(near) - count :]
        return (far + near)[::-1]

    def best_first(self) -> Iterator[int]:
        yield from reversed(self._near)
        yield from reversed(self._far)
