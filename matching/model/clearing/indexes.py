"""Ways to find cases and cleared trades without going through the rest. None of it is stored."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sortedcontainers import SortedList

from matching.model.clearing.filings import OffBookTrade
from matching.model.orders import PositionEffect, Side
from matching.rulebook.clearing_terms import TradeKind

if TYPE_CHECKING:
    from collections.abc import Hashable

    from matching.model.clearing.records import Case, ClearedTrade


class Numbers:
    """Under each key, some numbers in the order in which they were added."""

    def __init__(self) -> None:
        self.by_key: dict[Hashable, dict[int, None]] = {}

    def of(self, key: Hashable) -> dict[int, None]:
        return self.by_key.get(key, {})

    def add(self, key: Hashable, number: int) -> None:
        self.by_key.setdefault(key, {})[number] = None

    def discard(self, key: Hashable, number: int) -> None:
        numbers = self.by_key.get(key)
        if numbers is not None:
            numbers.pop(number, None)
            if not numbers:
                del self.by_key[key]


class CaseIndex:
    """Of the cases that are pending or can be undone."""

    def __init__(self) -> None:
        self.by_reference = Numbers()  # By party and its id.
        self.by_trade = Numbers()
        # These have only the pending ones.
        self.by_filer = Numbers()
        self.off_book_by_filer = Numbers()
        self.off_book_by_terms = Numbers()
        self.off_book_by_party: dict[str, SortedList] = {}

    def add(self, case: Case, *, is_pending: bool) -> None:
        for numbers, key in self._keys(case, is_pending=is_pending):
            numbers.add(key, case.number)
        for party in case.parties if is_pending and isinstance(case.filing, OffBookTrade) else []:
            self.off_book_by_party.setdefault(party, SortedList()).add(case.number)

    def remove(self, case: Case) -> None:
        for numbers, key in self._keys(case, is_pending=True):
            numbers.discard(key, case.number)
        for party in case.parties:
            if party in self.off_book_by_party:
                self.off_book_by_party[party].discard(case.number)

    def next_off_book(self, party: str, after: int) -> int | None:
        numbers = self.off_book_by_party.get(party)
        return None if numbers is None else next(numbers.irange(after + 1), None)

    def _keys(self, case: Case, *, is_pending: bool) -> list[tuple[Numbers, Hashable]]:
        filing, filer = case.filing, case.filing.participant
        keys: list[tuple[Numbers, Hashable]] = [
            (self.by_reference, each) for each in case.references.items() if each[1]
        ]
        if case.trade_id is not None:
            keys.append((self.by_trade, case.trade_id))
        if is_pending:
            keys.append((self.by_filer, filer))
        if is_pending and isinstance(filing, OffBookTrade):
            terms = (filer, filing.counterparty, case.symbol, case.lots)
            keys += [(self.off_book_by_filer, filer), (self.off_book_by_terms, terms)]
        return keys


class OffBookVolume:
    """One contract's trades that add to the day's volume."""

    def __init__(self) -> None:
        self.trades = 0
        self.lots = 0
        self.unpriced_lots = 0  # Those of them that are at the settlement price.
        self.ticks = 0  # Of the rest, price times lots.


class OffBookIndex:
    """Of one day's trades off the book, until its run."""

    def __init__(self) -> None:
        self.ids: list[int] = []  # In order. Those that have been cancelled stay.
        self.special: list[int] = []  # Likewise.
        self.volumes: dict[str, OffBookVolume] = {}  # By symbol.
        # The lots sent by transfer, by account, symbol, side and customer, with all under "".
        self.sent: dict[tuple[str, str, str, str], int] = {}
        self.stopped: dict[str, dict[str, int]] = {}  # Stop-losses, by account and symbol.

    def count(self, cleared: ClearedTrade, sign: int) -> None:
        """It has been booked or, with -1, cancelled."""
        kind, symbol = cleared.kind, cleared.symbol
        if kind is TradeKind.ON_BOOK:
            return
        if sign > 0:
            self.ids.append(cleared.trade_id)
        if sign > 0 and kind is TradeKind.SPECIAL:
            self.special.append(cleared.trade_id)
        if kind.adds_volume():
            volume, lots = self.volumes.setdefault(symbol, OffBookVolume()), sign * cleared.lots
            volume.trades += sign
            volume.lots += lots
            volume.unpriced_lots += 0 if cleared.price else lots
            volume.ticks += (cleared.price or 0) * lots
        for side in Side:
            for share in cleared.allocations(side):
                if kind is TradeKind.STOP_LOSS:
                    stopped = self.stopped.setdefault(share.account, {})
                    stopped[symbol] = stopped.get(symbol, 0) + sign
                elif kind is TradeKind.TRANSFER and share.effect is PositionEffect.CLOSE:
                    for customer in dict.fromkeys(("", share.customer)):
                        key = (share.account, symbol, side, customer)
                        self.sent[key] = self.sent.get(key, 0) + sign * share.lots
