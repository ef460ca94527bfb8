"""How one side of a book differs between two moments."""

from typing import Final, final

from matching.query import FrozenSide, LevelTotals


@final
class LevelChanges:
    """It is found a part at a time, and passes over the blocks that have not changed."""

    def __init__(self, old: FrozenSide, new: FrozenSide, *, is_bid: bool) -> None:
        # Each best first. Of the levels that are there, it says whether the price is a new one.
        self.gone: Final[list[LevelTotals]] = []
        self.fresh: Final[list[tuple[LevelTotals, bool]]] = []
        self.is_complete = old is new
        self._old: Final = Cursor(old)
        self._new: Final = Cursor(new)
        self._sign: Final = 1 if is_bid else -1

    def compare(self, most: int) -> int:
        """Look at up to that many more levels or blocks, and say how many it was."""
        old, new = self._old, self._new
        for looks in range(most):
            was, now = old.level(), new.level()
            if was is None and now is None:
                self.is_complete = True
                return looks
            if was is now and old.block() is new.block():
                old.skip_block()
                new.skip_block()
            elif was is not None and now is not None and was.price == now.price:
                if was.lots != now.lots or was.order_count != now.order_count:
                    self.fresh.append((now, False))
                old.advance()
                new.advance()
            elif was is not None and (now is None or (was.price - now.price) * self._sign > 0):
                self.gone.append(was)
                old.advance()
            elif now is not None:
                self.fresh.append((now, True))
                new.advance()
        return most


@final
class Cursor:
    def __init__(self, side: FrozenSide) -> None:
        self._side: Final = side
        self._number = 0
        self._place = 0

    def block(self) -> list[LevelTotals]:
        return self._side[self._number]

    def level(self) -> LevelTotals | None:
        return self.block()[self._place] if self._number < len(self._side) else None

    def advance(self) -> None:
        self._place += 1
        if self._place == len(self.block()):
            self.skip_block()

    def skip_block(self) -> None:
        self._number, self._place = self._number + 1, 0
