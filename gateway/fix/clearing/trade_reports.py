"""TradeCaptureReports: one for each allocation of a firm's side of a trade, or for a filing."""

from dataclasses import dataclass
from datetime import date
from enum import Enum
from typing import Any

from gateway.fix.clearing.costs import LOOK_WORK
from gateway.fix.clearing.member import Member
from gateway.fix.clearing.references import client_of
from gateway.fix.clearing.writing import (
    Fields,
    case_id,
    own_reference,
    price_text,
    status_text,
    text_fields,
    trade_parties,
)
from gateway.fix.orders.encoding import fix_date
from gateway.fix.wire.dialect import EFFECT_CODES, SIDE_CODES
from gateway.fix.wire.message import timestamp
from matching.model.clearing.filings import Booking, OffBookTrade
from matching.model.clearing.records import Case, ClearedTrade, Origin, Outcome
from matching.model.orders import Order, PositionEffect, Side, Trade, opposite
from matching.query import Venue, plain_name
from matching.rulebook.clearing_terms import TradeKind

TRADE_REPORT = "AE"

# The nearest TrdType (828) that FIX 4.4 has. TransferReason (830) gives the kind by name.
TRADE_TYPES = {
    TradeKind.ON_BOOK: "0",
    TradeKind.OFF_AUCTION: "1",
    TradeKind.STOP_LOSS: "1",
    TradeKind.LIQUIDATION: "1",
    TradeKind.FORCED: "1",
    TradeKind.EFP: "2",
    TradeKind.CASH_OFFSET: "2",
    TradeKind.EARLY_DELIVERY: "2",
    TradeKind.TRANSFER: "3",
    TradeKind.REVERSAL: "4",
    TradeKind.SPECIAL: "9",
    TradeKind.ODD_LOT: "10",
    TradeKind.TRADE_OUT: "10",
}
# The kind that a TrdType means on its own. FIX 5.0 adds the last two.
KINDS = {
    "0": TradeKind.ON_BOOK,
    "1": TradeKind.OFF_AUCTION,
    "2": TradeKind.EFP,
    "3": TradeKind.TRANSFER,
    "9": TradeKind.SPECIAL,
    "10": TradeKind.ODD_LOT,
    "22": TradeKind.OFF_AUCTION,
    "52": TradeKind.SPECIAL,
}


class ReportKind(Enum):
    """TradeReportTransType (487), TradeReportType (856) and ExecType (150)."""

    TRADE = ("0", "0", "F")
    REBOOKED = ("2", "5", "D")
    CORRECTED = ("2", "5", "G")
    CANCELLED = ("1", "6", "H")
    # Of a filing that is not a trade yet, or never will be.
    FILED = ("0", "0", "A")
    ALLEGED = ("0", "1", "A")
    ACCEPTED = ("2", "2", "A")
    CANCELLING = ("2", "6", "6")
    DECLINED = ("1", "3", "8")
    WITHDRAWN = ("1", "6", "4")
    LAPSED = ("1", "6", "C")


_ENDINGS = {
    Outcome.DONE: ReportKind.TRADE,
    Outcome.DECLINED: ReportKind.DECLINED,
    Outcome.REJECTED: ReportKind.DECLINED,
    Outcome.WITHDRAWN: ReportKind.WITHDRAWN,
    Outcome.LAPSED: ReportKind.LAPSED,
    Outcome.UNDONE: ReportKind.CANCELLED,
}


@dataclass(slots=True)
class ReportLine:
    """The lots of one side of a trade that are in one account."""

    trade_id: int | None  # None until it is booked.
    day: date
    time_ns: int
    kind: TradeKind
    symbol: str
    price: str
    side: Side
    lots: int
    firm: str
    booking: Booking | None  # None where the firm has yet to name one, or has no lots left.
    order: Order | None = None
    exec_id: int | None = None
    contra_firm: str | None = None
    client: str | None = ""  # The hub's client whose lots they are. None as on an `Order`.

    def is_open_to(self, client: str) -> bool:
        return not client or self.client in (None, client)


@dataclass(frozen=True)
class Criteria:
    """What a request asks for. None is anything."""

    symbol: str | None = None  # Or a product's code.
    side: Side | None = None
    account: str | None = None
    customer: str | None = None
    trade_id: int | None = None
    kinds: frozenset[TradeKind] = frozenset(TradeKind)

    def admits(self, line: ReportLine) -> bool:
        booking = line.booking
        return (
            is_within(line.symbol, self.symbol)
            and self.side in (None, line.side)
            and self.trade_id in (None, line.trade_id)
            and line.kind in self.kinds
            and (booking is None or self.account in (None, booking.account))
            and (
                booking is None
                or self.customer is None
                or plain_name(self.customer) == plain_name(booking.customer)
            )
        )


def is_within(symbol: str, scope: str | None) -> bool:
    """Whether it is that contract, or a month of that product."""
    return scope in (None, symbol, symbol.rpartition("-")[0])


def lines_of(
    venue: Venue, day: date, cleared: ClearedTrade, trade: Trade | None
) -> list[ReportLine]:
    """`trade` is the on-book trade behind it, which knows the orders.

    Whose an off-book trade is, only its case says, so the caller fills that in.
    """
    venue.work.add(LOOK_WORK * (len(cleared.buys) + len(cleared.sells)))
    contract = venue.house.specification(cleared.symbol).contract
    ticks = cleared.price or venue.settlement.price(day, contract)
    price = price_text(venue, cleared.symbol, ticks)
    terms = (cleared.trade_id, day, cleared.time_ns, cleared.kind, cleared.symbol, price)
    lines: list[ReportLine] = []
    for side in (Side.BUY, Side.SELL):
        for allocation in cleared.allocations(side):
            firm = venue.house.firm_of(allocation.account)
            line = ReportLine(*terms, side, allocation.lots, firm, allocation.booking())
            if trade is not None and allocation.origin is Origin.EXECUTED:
                order = trade.buy if side is Side.BUY else trade.sell
                line.client = order.on_behalf_of
                if order.account == allocation.account:
                    line.order, line.exec_id = order, trade.exec_id_of(order) or None
            elif allocation.origin is Origin.TAKEN_UP:
                give_up = venue.house.state.undoable.get(allocation.case)
                line.client = "" if give_up is None else client_of(give_up, firm)
            lines.append(line)
    return lines


def line_of_row(day: date, row: dict[str, Any]) -> ReportLine:
    return ReportLine(
        row["trade_id"],
        day,
        row["time_ns"],
        TradeKind(row["kind"]),
        row["symbol"],
        row["price"],
        Side(row["side"]),
        row["lots"],
        row["participant"],
        Booking(row["account"], PositionEffect(row["effect"]), row["customer"]),
    )


def lines_of_filing(venue: Venue, case: Case, firm: str) -> list[ReportLine]:
    """The sides that the firm may see. A clearer that liquidates shares one with its client."""
    filing = case.filing
    assert isinstance(filing, OffBookTrade)
    other = filing.counterparty or filing.participant
    price = price_text(venue, case.symbol, case.price)
    terms = (case.trade_id, case.day, case.filed_ns, filing.kind, case.symbol, price)
    sides: list[tuple[Side, Booking | None, str]] = []
    if firm == filing.participant or firm != other:
        sides.append((filing.side, filing.booking, other))
    if firm == other:
        sides.append((opposite(filing.side), case.booking, filing.participant))
    client = client_of(case, firm)
    return [
        ReportLine(*terms, side, case.lots, firm, booking, contra_firm=contra, client=client)
        for side, booking, contra in sides
    ]


def report_kind_of(case: Case, firm: str) -> ReportKind:
    if case.cancellers and case.outcome in (Outcome.PENDING, Outcome.DONE):
        return ReportKind.CANCELLING
    if case.outcome is not Outcome.PENDING:
        return _ENDINGS[case.outcome]
    if firm in case.awaited:
        return ReportKind.ALLEGED
    return ReportKind.FILED if case.booking is None else ReportKind.ACCEPTED


def send_report(
    member: Member,
    routing: str,
    line: ReportLine,
    report_kind: ReportKind,
    heading: Fields,
    case: Case | None = None,
    *,
    is_repeat: bool = False,
) -> None:
    """`heading` says whether it was asked for, and its place among those sent with it."""
    action, report_type, exec_type = report_kind.value
    fields: Fields = [
        (571, member.next_id(f"T{line.trade_id}" if case is None else case_id(case))),
        (487, action),
        (856, report_type),
        (150, exec_type),
        *heading,
        (828, TRADE_TYPES[line.kind]),
        (830, None if line.kind is TradeKind.ON_BOOK else line.kind.value),
    ]
    text = ""
    if case is not None:
        fields += [(572, own_reference(case, member.firm)), (818, case.number)]
        is_off_book = isinstance(case.filing, OffBookTrade)
        text = status_text(case, f"{line.kind} trade" if is_off_book else case.filing.title())
        if isinstance(case.filing, OffBookTrade) and case.filing.cash_day is not None:
            text += f" (cash trade of {case.filing.cash_day})"
    is_matched = line.trade_id is not None or report_kind is ReportKind.ACCEPTED
    fields += [
        (880, line.trade_id),
        (1003, line.trade_id),
        (17, line.exec_id),
        (570, "Y" if is_repeat else "N"),
        (55, line.symbol),
        (32, line.lots),
        (31, line.price),
        (75, fix_date(line.day)),
        (60, timestamp(line.time_ns)),
        (573, "0" if is_matched else "1"),
        (552, 1),
        *_side(member, line, text),
    ]
    member.send(TRADE_REPORT, fields, routing, is_asked_for=is_repeat)


def _side(member: Member, line: ReportLine, text: str) -> Fields:
    booking, order = line.booking, line.order
    ids: Fields = [(37, "NONE")] if order is None else [(37, order.order_id), (11, order.client_id)]
    rest = trade_parties(line.firm, booking.customer if booking else None, line.contra_firm)
    if booking is not None:
        rest += [(1, booking.account), (77, EFFECT_CODES[booking.effect])]
    rest += text_fields(text)
    in_order = rest + ids if member.session.version.names_order_last else ids + rest
    return [(54, SIDE_CODES[line.side]), *in_order]
