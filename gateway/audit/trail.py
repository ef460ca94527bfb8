"""Searching the audit trail. It only reads, a segment at a time, so an exchange may be running."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from gateway.audit.causes import entries_of
from gateway.audit.entries import OPERATOR_ACTION, Entry, EntryKind, message_entry
from gateway.journal.file_log import FileLog
from gateway.journal.records import Span, Turn
from gateway.journal.recovery import read_turns
from matching.query import ALLOWANCE_NS
from matching.rulebook.model import Rulebook


@dataclass(frozen=True)
class Query:
    """An entry must meet every condition that is given. Both ends of the period are included."""

    from_ns: int | None = None
    to_ns: int | None = None
    session: str | None = None
    order: str | None = None  # An OrderID, or a ClOrdID with one character for each byte.
    symbol: str | None = None


def read_trail(source: FileLog, query: Query, rulebook: Rulebook | None = None) -> Iterator[Entry]:
    """Raises `JournalError` on coming to damage. `rulebook` stands in for one that is not kept."""
    orders = None if query.order is None else _OrderFilter(source, query.order)
    symbols = None if query.symbol is None else _SymbolFilter(query.symbol)
    if symbols is not None and rulebook is not None and source.start:
        symbols.learn([(product.code, product.market) for product in rulebook.products])
    steps = _Steps()
    for position, turn in read_turns(source, source.start):
        if query.to_ns is not None and turn.time_ns > query.to_ns:
            # In doubt the engine's time stands, and that of the turns may yet go back.
            if any(row[1] > query.to_ns for row in turn.commands):
                return
            continue
        if symbols is not None:
            symbols.follow(turn)
        if query.from_ns is not None and turn.time_ns < query.from_ns:
            continue
        for entry in steps.folded(entries_of(position, turn)):
            if (
                query.session in (None, entry.session)
                and (symbols is None or symbols.concerns(entry))
                and (orders is None or orders.concerns(entry))
            ):
                yield entry


class _Steps:
    """Long work is journaled as thousands of steps that say nothing, and would bury the rest."""

    def __init__(self) -> None:
        self._run_ends_ns = 0

    def folded(self, entries: list[Entry]) -> Iterator[Entry]:
        """A run, or a batch of payments, shows as its first step; like steps of others as one."""
        for _, group in groupby(entries, _likeness):
            entry, *rest = group
            if rest:
                entry.terms["steps"] = 1 + len(rest)
            if (entry.kind, entry.name) == (EntryKind.COMMAND, "run"):
                if entry.time_ns < self._run_ends_ns:
                    continue
                self._run_ends_ns = entry.time_ns + ALLOWANCE_NS
            yield entry


def _likeness(entry: Entry) -> object:
    if (entry.kind, entry.name) == (EntryKind.COMMAND, "step"):
        return ("step", entry.terms.get("symbol"))
    is_due = (entry.kind, entry.name) == (EntryKind.COMMAND, "due")
    return ("due", entry.terms.get("due_ns")) if is_due else id(entry)


class _SymbolFilter:
    """Which entries concern a contract, beyond those that name it."""

    def __init__(self, symbol: str) -> None:
        self._symbol = symbol
        self._product: str | None = None
        self._market: str | None = None

    def follow(self, turn: Turn) -> None:
        """Learn the contract's product and market whenever reference data is adopted."""
        for row in turn.commands:
            if row[0] == "charter":
                products = row[2]["rulebook"]["products"]
                self.learn([(product["code"], product["market"]) for product in products])

    def learn(self, products: list[tuple[str, str]]) -> None:
        for code, market in sorted(products, key=lambda product: len(product[0])):
            if f"{self._symbol}-".startswith(f"{code}-"):
                self._product, self._market = code, market

    def concerns(self, entry: Entry) -> bool:
        if self._symbol in (entry.symbol, entry.spread):
            return True
        is_action = entry.kind is EntryKind.COMMAND and entry.name == OPERATOR_ACTION
        return is_action and self._is_covered(entry.terms)

    def _is_covered(self, terms: dict[str, Any]) -> bool:
        if "scope" in terms:
            scope = terms["scope"]
            return (
                scope["symbol"] in (None, self._symbol)
                and scope["product"] in (None, self._product)
                and scope["market"] in (None, self._market)
            )
        if "changes" in terms:
            changes = terms["changes"]
            symbols = [month["symbol"] for month in changes["months"]]
            products = [hours["products"] or [self._product] for hours in changes["hours"]]
            has_hours = any(self._product in codes for codes in products)
            return bool(changes["days"]) or self._symbol in symbols or has_hours
        return self._symbol in terms.get("prices", ())


class _OrderFilter:
    """The orders that have gone by a name. A ClOrdID may serve again in another session or day."""

    def __init__(self, source: FileLog, name: str) -> None:
        self._name = name
        named = _reports_with(source, 11, {name})
        self._order_ids = {name} | {entry.order_id for entry in named if entry.order_id}
        self._client_ids: set[tuple[str | None, str | None]] = set()
        self._numbers: dict[tuple[str | None, int], list[int]] = defaultdict(list)  # By epoch too.
        for entry in _reports_with(source, 37, self._order_ids):
            assert entry.numbers is not None
            self._client_ids.add((entry.session, entry.client_id))
            self._numbers[entry.session, entry.numbers.epoch].append(entry.numbers.first)

    def concerns(self, entry: Entry) -> bool:
        if entry.kind is EntryKind.RESEND and entry.numbers is not None:
            epoch, first, last = entry.numbers
            return any(first <= number <= last for number in self._numbers[entry.session, epoch])
        if entry.order_id in self._order_ids or self._name in (entry.client_id, entry.target_id):
            return True
        if entry.order_id is not None:
            return False
        # A request that was turned away early, or waited behind a gap, has only its ids to go by.
        return (entry.session, entry.target_id) in self._client_ids or (
            not entry.decided and (entry.session, entry.client_id) in self._client_ids
        )


def _reports_with(source: FileLog, tag: int, values: set[str]) -> Iterator[Entry]:
    """From all history, since an order may have been named outside the period asked for."""
    pattern = re.compile(f"\x01{tag}=(?:{'|'.join(map(re.escape, values))})\x01")
    for position, turn in read_turns(source, source.start):
        for batch in turn.reports:
            for number, frame in zip(batch.numbers, batch.frames, strict=True):
                if not pattern.search(frame):
                    continue
                entry = message_entry(
                    position, turn.time_ns, EntryKind.REPORT, batch.comp_id, frame
                )
                entry.numbers = Span(batch.epoch, number, number)
                if entry.order_id and entry.fields.get(tag) in values:
                    yield entry
