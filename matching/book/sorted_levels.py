"""One side's levels in order. They are kept in blocks, so that a sum need not visit each."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import Final, final

from matching.base.work import LOOK, Work
from matching.book.level import Level, LevelTotals

BLOCK: Final = 256  # The most levels in one. Unless it is alone, it has a quarter of that or more.
SUMS_A_LOOK: Final = 8  # Adding up a total is much less work than other looks.

# A side at one moment: its blocks, and their levels, best first. No list is changed afterwards,
# and a block that is the same at two moments is the same list.
FrozenSide = list[list[LevelTotals]]


@final
class Block:
    """Neighbouring levels. The best is last, where change is cheap."""

    def __init__(self, ranks: list[int], levels: list[Level]) -> None:
        self.ranks: Final = ranks
        self.levels: Final = levels
        self.lots: int = sum([level.lots for level in levels])
        self.frozen: list[LevelTotals] | None = None


@final
class SortedLevels:
    """A level's rank is its price times the sign, so that on either side the best is highest."""

    def __init__(self, sign: int, work: Work) -> None:
        self._sign: Final = sign
        self._work: Final = work
        self._blocks: Final = [Block([], [])]  # The best is last.
        self._floors: Final[list[int]] = []  # Where each block but the first begins.
        self._frozen: FrozenSide = []  # The latest, and its depth; 0 after a change.
        self._frozen_depth = 0

    def rank_of(self, price: int) -> int:
        return price if self._sign > 0 else -price  # Compiled, multiplying by -1 is slow.

    # Changes

    def open(self, level: Level) -> None:
        rank = self.rank_of(level.price)
        number = self._number_of(rank)
        block = self._blocks[number]
        place = bisect_left(block.ranks, rank)
        block.ranks.insert(place, rank)
        block.levels.insert(place, level)
        if len(block.ranks) > BLOCK:
            self._divide(number, number + 1)

    def close(self, level: Level) -> None:
        rank = self.rank_of(level.price)
        number = self._number_of(rank)
        block = self._blocks[number]
        place = len(block.ranks) - 1 if rank == block.ranks[-1] else bisect_left(block.ranks, rank)
        block.ranks.pop(place)
        block.levels.pop(place)
        if self._floors and len(block.ranks) < BLOCK // 4:
            start = max(number - 1, 0)
            self._divide(start, start + 2)

    def note_change(self, level: Level, lots: int) -> None:
        """Call with every change to an open level, and the lots that it gained."""
        block = self._blocks[self._number_of(self.rank_of(level.price))]
        block.lots += lots
        block.frozen = None
        self._frozen_depth = 0

    def _number_of(self, rank: int) -> int:
        floors = self._floors
        return len(floors) if not floors or rank >= floors[-1] else bisect_right(floors, rank)

    def _divide(self, start: int, end: int) -> None:
        """Make one block of these, or two if they do not fit."""
        ranks = [rank for block in self._blocks[start:end] for rank in block.ranks]
        levels = [level for block in self._blocks[start:end] for level in block.levels]
        if len(ranks) <= BLOCK:
            self._blocks[start:end] = [Block(ranks, levels)]
            self._floors[start : end - 1] = []
        else:
            half = len(ranks) // 2
            lower, upper = Block(ranks[:half], levels[:half]), Block(ranks[half:], levels[half:])
            self._blocks[start:end] = [lower, upper]
            self._floors[start : end - 1] = [ranks[half]]

    # Reading

    def best(self) -> Level | None:
        levels = self._blocks[-1].levels
        return levels[-1] if levels else None

    def worst(self) -> Level | None:
        levels = self._blocks[0].levels
        return levels[0] if levels else None

    def best_first(self) -> Iterator[Level]:
        for block in reversed(self._blocks):
            yield from reversed(block.levels)

    def worst_first(self) -> Iterator[Level]:
        for block in self._blocks:
            yield from block.levels

    def lots_through(self, price: int) -> int:
        """Those at this price or better."""
        rank, lots, blocks = price * self._sign, 0, self._blocks
        number = self._number_of(rank)
        for better in range(number + 1, len(blocks)):
            lots += blocks[better].lots
        levels = blocks[number].levels
        start = bisect_left(blocks[number].ranks, rank)
        for place in range(start, len(levels)):
            lots += levels[place].lots
        self._note_sums(len(blocks) - number + len(levels) - start)
        return lots

    def price_for(self, lots: int) -> int | None:
        """The best price at which, or better, there are that many. None if there are too few."""
        blocks = self._blocks
        number = len(blocks) - 1
        while number >= 0 and blocks[number].lots < lots:
            lots -= blocks[number].lots
            number -= 1
        self._note_sums(len(blocks) - number)
        if number < 0:
            return None
        levels = blocks[number].levels
        place = len(levels) - 1
        while levels[place].lots < lots:
            lots -= levels[place].lots
            place -= 1
        self._note_sums(len(levels) - place)
        return levels[place].price

    def freeze(self, depth: int) -> FrozenSide:
        """The best `depth` levels. It visits only the blocks that have changed since last time."""
        if depth and depth == self._frozen_depth:
            return self._frozen
        frozen: FrozenSide = []
        self._frozen, self._frozen_depth = frozen, depth
        number = len(self._blocks) - 1
        while depth > 0 and number >= 0:
            frozen.append(self._freeze_block(self._blocks[number], depth))
            depth -= len(frozen[-1])
            number -= 1
        self._note_sums(len(frozen))
        return frozen

    def prepare_freeze(self, depth: int) -> Iterator[None]:
        """Do most of `freeze`'s work, a block at a time. The side may change in between."""
        count = 1
        while count <= len(self._blocks) and depth >= len(self._blocks[-count].levels):
            block = self._blocks[-count]
            depth, count = depth - len(block.levels), count + 1
            if block.frozen is None:
                self._work.add(len(self._freeze_block(block, BLOCK)) * LOOK)
                yield
        self._note_sums(count)

    def _freeze_block(self, block: Block, depth: int) -> list[LevelTotals]:
        levels = block.levels
        if depth >= len(levels) and block.frozen is not None:
            return block.frozen
        last = len(levels) - 1
        frozen = [levels[last - place].totals() for place in range(min(depth, len(levels)))]
        self._note_sums(len(frozen))
        if len(frozen) == len(levels):
            block.frozen = frozen
        return frozen

    def _note_sums(self, count: int) -> None:
        self._work.add((count // SUMS_A_LOOK + 1) * LOOK)
