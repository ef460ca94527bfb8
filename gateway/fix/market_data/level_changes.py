"""How one side of a book differs between two moments."""

from typing import Final, final

from matching.query import SUMS_A_LOOK, FrozenSide, LevelTotals


@final
class LevelChanges:
    """It is found a part at a time, and passes over the blocks that have not changed."""

    def __init__(self, old: FrozenSide, new: FrozenSide, *, is_bid: bool) -> None:
        # Each best first. Of the levels that are there, it says whether the price is a new one.
        self.gone: Final[list[LevelTotals]] = []
        self.fresh: Final[list[tuple[LevelTotals, bool]]] = []
        self.is_complete = False
        self._old: Final = Cursor(old)
        self._new: Final = Cursor(new)
        self._sign: Final = 1 if is_bid else -1

    def compare(self, most: int) -> int:
        """Look at up to that many more levels or blocks, and say how many it was."""
        old, new = self._old, self._new
        looks = 0
        while looks < most:
            looks += 1
            was, now = old.level(), new.level()
            if was is None and now is None:
                self.is_complete = True
                break
            if was is now:
                looks += old.skip_same(new) // SUMS_A_LOOK
            elif was is not None and now is not None and was.price == now.price:
                if was.lots != now.lots or was.order_count != now.order_count:
                    self.fresh.append((now, False))
                old.advance(1)
                new.advance(1)
            elif was is not None and (now is None or (was.price - now.price) * self._sign > 0):
                self.gone.append(was)
                old.advance(1)
            elif now is not None:
                self.fresh.append((now, True))
                new.advance(1)
        return looks


@final
class Cursor:
    def __init__(self, side: FrozenSide) -> None:
        self._side: Final = side
        self._number = 0
        self._place = 0

    def level(self) -> LevelTotals | None:
        return self._side[self._number][self._place] if self._number < len(self._side) else None

    def advance(self, count: int) -> None:
        """Within its block, or to the start of the next."""
        self._place += count
        if self._place == len(self._side[self._number]):
            self._number, self._place = self._number + 1, 0

    def skip_same(self, other: "Cursor") -> int:
        """Take both past what their blocks have in common, and say how many that looked at."""
        block, other_block = self._side[self._number], other._side[other._number]
        place, other_place = self._place, other._place
        most = min(len(block) - place, len(other_block) - other_place)
        count = most if block is other_block else 1
        while count < most and block[place + count] is other_block[other_place + count]:
            count += 1
        self.advance(count)
        other.advance(count)
        return 0 if block is other_block else count
