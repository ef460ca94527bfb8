"""Packing finished orders and freeing what past days have left, a little at a time.

It changes no answer and no decision, so it is not journaled, and may be done at any moment.
"""

from collections import deque
from typing import Any, Final, final

from matching.accounts.client_ids import ClientIds
from matching.accounts.order_store import OrderStore
from matching.accounts.positions import Portfolio
from matching.base.work import ENTRY, LOOK, Work

ITEMS_A_STEP: Final = 256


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
        self._lists: Final[list[list[Any]]] = []
        self._customers: Final[
            dict[str, tuple[Portfolio, int]]
        ] = {}  # By account, with how many are left.
        self._tables: Final[list[dict[Any, Any]]] = []

    def ask_for(self, wanted: TidyingPass) -> None:
        if wanted.is_queued:
            wanted.is_wanted_again = True
        else:
            wanted.is_queued = self.is_due = True
            self._passes.append(wanted)

    def discard(self, items: list[Any]) -> None:
        """Nothing else may hold the list."""
        self._lists.append(items)
        self.is_due = True

    def discard_table(self, table: dict[Any, Any]) -> None:
        """Likewise. A small one is freed when its holder goes."""
        if len(table) > ITEMS_A_STEP:
            self._tables.append(table)
            self.is_due = True

    def forget_idle_customers(self, portfolio: Portfolio) -> None:
        if portfolio.customers:
            self._customers[portfolio.id] = (portfolio, len(portfolio.customers))
            self.is_due = True

    def step(self) -> None:
        if self._tables:
            for _ in range(min(ITEMS_A_STEP, len(self._tables[-1]))):
                self._tables[-1].popitem()
            self.work.add(ITEMS_A_STEP * 2 * LOOK)
            if not self._tables[-1]:
                self._tables.pop()
        elif self._lists:
            del self._lists[-1][-ITEMS_A_STEP:]
            self.work.add(ITEMS_A_STEP * 2 * LOOK)
            if not self._lists[-1]:
                self._lists.pop()
        elif self._customers:
            # From the end, as the last takes the place of one that goes.
            account, (portfolio, end) = self._customers.popitem()
            start = max(end - ITEMS_A_STEP, 0)
            for owner in (portfolio.customer_list or [])[start:end]:
                portfolio.forget_idle_positions_of(owner.customer)
                self.work.add(ENTRY // 2)
            if start:
                self._customers[account] = (portfolio, start)
        elif self._passes[0].step():
            self._passes.rotate(-1)
        else:
            self._passes.popleft()
        self.is_due = bool(self._tables or self._lists or self._customers or self._passes)

    def run(self, units: int) -> None:
        """Take steps until about that much work has been done."""
        end = self.work.units + units
        while self.is_due and self.work.units < end:
            self.step()
