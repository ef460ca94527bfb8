"""One product: its listed months and their spreads, and where it stands in the timetable."""

from collections import deque
from datetime import date
from typing import Final, final

from matching.book.contract_book import ContractBook
from matching.model.events import CancelCause
from matching.model.operator_actions import Scope
from matching.model.orders import Order
from matching.rulebook.local_time import NEVER_NS
from matching.rulebook.model import Product, StaticBreaker
from matching.rulebook.schedule import Period


@final
class ProductState:
    def __init__(self, product: Product, period: Period) -> None:
        self.terms = product
        self.code: Final[str] = product.code
        self.period = period
        self.months: list[ContractBook] = []  # Nearest month first.
        self.spreads: list[ContractBook] = []
        self.quarantined = False
        # Orders that are to be cancelled, or with no cause to expire, before anything else happens.
        # More than a step's worth leave by a job of their book's instead.
        self.leaving: deque[tuple[Order, CancelCause | None]] = deque()
        self.awaits_books = False  # A month cannot be delisted until its jobs are done.

        self.protected_day = date.min  # The trading day whose prices are in force.
        self.static_breaker: StaticBreaker | None = None
        self.central_month = ""  # This trading day's.
        self.named_central_month = ""  # The operator's choice.
        self.static_test_due = False
        self.expansions_down = 0  # This trading day's widenings of each price limit.
        self.expansions_up = 0
        self.ladder_step = 0

    def books(self) -> list[ContractBook]:
        return self.months + self.spreads

    def due_ns(self, now: int) -> int:
        if self.quarantined:
            return NEVER_NS
        if self.leaving or self.static_test_due:
            return now
        return self.next_phase_ns()

    def next_phase_ns(self) -> int:
        if self.awaits_books:
            return NEVER_NS
        due = self.period.ends_ns
        for book in self.months:
            if book.halt_ends_ns and not book.is_busy:
                due = min(due, book.halt_ends_ns)
        return due

    def session_has_ended(self, now: int) -> bool:
        session = self.period.session
        return session is not None and session.ends_ns <= now

    def end_period(self, now: int) -> None:
        """Have the timetable, the prices and the halts looked at again."""
        period = self.period
        self.period = Period(period.phase, now, period.session, period.frozen)

    def is_frozen(self, book: ContractBook) -> bool:
        """Whether this is a non-cancel period, which holds only where an auction is coming."""
        return self.period.frozen and book.legs is None and book.phase is self.period.phase

    def remove(self, orders: list[Order], cause: CancelCause | None) -> None:
        self.leaving.extend([(order, cause) for order in orders])

    def covers(self, scope: Scope, symbol: str) -> bool:
        """Whether a contract of this product lies within the scope."""
        return scope.includes(symbol, self.code, self.terms.market)
