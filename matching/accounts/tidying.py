"""Packing finished orders and freeing those of past days, a little at a time.

It changes no answer and no decision, so it is not journaled, and may be done at any moment.
"""

from collections import deque
from typing import Any, Final, final

from matching.accounts.client_ids import ClientIds
from matching.accounts.order_store import OrderStore
from matching.base.work import LOOK, Work
from matching.model.orders import Trade

TRADES_A_STEP: Final = 256


@final
class TidyingPass:
    """One pass over a trader's ids, and then its orders."""

    def __init__(self, ids: ClientIds, store: OrderStore) -> None:
        self.packs = False
        self.is_queued = False
        self.is_wanted_again = False
        self._ids: Final = ids
        self._store: Final = store
        self._next_range = self._next_page = 0

    def step(self) -> bool:
        """Whether there is more to do."""
        if self._next_range >= 0:
            self._next_range = self._ids.tidy(self._next_range, self.packs)
            return True
        self._next_page = self._store.tidy(self._next_page, self.packs)
        if self._next_page < 0:
            self._next_range = self._next_page = 0
            self.is_queued, self.is_wanted_again = self.is_wanted_again, False
        return self.is_queued


@final
class Tidying:
    def __init__(self, work: Work) -> None:
        self.work: Final = work
        self.is_due = False
        self._passes: Final[deque[TidyingPass]] = deque()
        self._trades: Final[list[list[Trade]]] = []
        self._tables: Final[list[dict[Any, Any]]] = []

    def ask_for(self, wanted: TidyingPass) -> None:
        if wanted.is_queued:
            wanted.is_wanted_again = True
        else:
            wanted.is_queued = self.is_due = True
            self._passes.append(wanted)

    def discard(self, trades: list[Trade]) -> None:
        """Nothing else may hold the list."""
        self._trades.append(trades)
        self.is_due = True

    def discard_table(self, table: dict[Any, Any]) -> None:
        """Likewise."""
        if table:
            self._tables.append(table)
            self.is_due = True

    def step(self) -> None:
        if self._tables:
            for _ in range(min(TRADES_A_STEP, len(self._tables[-1]))):
                self._tables[-1].popitem()
            self.work.add(TRADES_A_STEP * 2 * LOOK)
            if not self._tables[-1]:
                self._tables.pop()
        elif self._trades:
            del self._trades[-1][-TRADES_A_STEP:]
            self.work.add(TRADES_A_STEP * 2 * LOOK)
            if not self._trades[-1]:
                self._trades.pop()
        elif self._passes[0].step():
            self._passes.rotate(-1)
        else:
            self._passes.popleft()
        self.is_due = bool(self._tables or self._trades or self._passes)

    def run(self, units: int) -> None:
        """Take steps until about that much work has been done."""
        end = self.work.units + units
        while self.is_due and self.work.units < end:
            self.step()
