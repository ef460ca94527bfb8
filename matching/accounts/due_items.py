"""Pending cases, deliveries and the payments that are not held, in the order they fall due."""

from itertools import islice
from typing import Final, final

from sortedcontainers import SortedList

from matching.model.clearing.records import Case, Due, Payment
from matching.rulebook.local_time import NEVER_NS

DueItem = tuple[int, Due, int]  # When, its kind and its number.


@final
class DueItems:
    """A deadline includes its own instant, so what misses one falls due just after."""

    def __init__(self) -> None:
        self._items: Final = SortedList()  # What lapses or settles by itself.
        self._unconfirmed: Final = SortedList()  # Payments that will be missed, and when.
        self._deliveries: Final[dict[int, int]] = {}  # When each is due.

    def add_case(self, case: Case) -> None:
        if case.lapses_ns:
            self._items.add((case.lapses_ns + 1, Due.CASE, case.number))

    def discard_case(self, case: Case) -> None:
        if case.lapses_ns:
            self._items.discard((case.lapses_ns + 1, Due.CASE, case.number))

    def add_payment(self, payment: Payment, is_certain: bool) -> None:
        if is_certain:
            self._items.add((payment.due_ns, Due.PAYMENT, payment.number))
        else:
            self._unconfirmed.add((payment.due_ns + 1, payment.number))

    def discard_payment(self, payment: Payment) -> None:
        self._items.discard((payment.due_ns, Due.PAYMENT, payment.number))
        self._unconfirmed.discard((payment.due_ns + 1, payment.number))

    def set_delivery(self, number: int, due_ns: int) -> None:
        if number in self._deliveries:
            self._items.remove((self._deliveries.pop(number), Due.DELIVERY, number))
        if due_ns < NEVER_NS:
            self._deliveries[number] = due_ns
            self._items.add((due_ns, Due.DELIVERY, number))

    def of_delivery(self, number: int) -> int:
        return self._deliveries.get(number, NEVER_NS)

    def missed(self, now_ns: int) -> list[int]:
        """The numbers of the payments that are overdue, in order."""
        return sorted([item[1] for item in self._unconfirmed.irange(None, (now_ns + 1,))])

    def earliest(self, now_ns: int, most: int | None) -> list[DueItem]:
        """Of those that have fallen due."""
        return list(islice(self._items.irange(None, (now_ns + 1,)), most))

    def next_ns(self, now_ns: int) -> int:
        next_ns = NEVER_NS
        for items in (self._items, self._unconfirmed):
            for item in islice(items.irange((now_ns + 1,)), 1):
                next_ns = min(next_ns, item[0])
        return next_ns
