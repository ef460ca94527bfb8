"""The state of a case, as one of its parties may see it: no firm is shown another's accounts."""

from gateway.fix.clearing.member import Member
from gateway.fix.clearing.writing import (
    NESTED_PARTIES,
    Fields,
    Role,
    account_fields,
    case_id,
    own_reference,
    parties,
    price_text,
    status_text,
    text_fields,
    trade_parties,
)
from gateway.fix.orders.encoding import fix_date
from gateway.fix.wire.dialect import EFFECT_CODES, SIDE_CODES
from gateway.fix.wire.message import timestamp
from matching.model.clearing.filings import (
    Booking,
    CorrectAccount,
    DeclareCloseOut,
    GiveUp,
    ReassignProxy,
    ReturnGiveUp,
    Tender,
    TradeChange,
    Transfer,
)
from matching.model.clearing.records import Case, Outcome
from matching.model.member_actions import Direction
from matching.query import Venue

ALLOCATION_REPORT = "AS"
MAINTENANCE = "AM"  # PositionMaintenanceReport.

CLOSE_OUT, POSITION_CHANGE = "3", "4"  # PosTransType (709).

# AllocTransType (71), AllocStatus (87) and AllocIntermedReqType (808).
_ALLOCATION_STATES = {
    Outcome.PENDING: ("0", "3", "1"),
    Outcome.DONE: ("0", "0", "4"),
    Outcome.DECLINED: ("0", "1", "5"),
    Outcome.REJECTED: ("0", "5", "5"),
    Outcome.LAPSED: ("0", "5", "5"),
    Outcome.WITHDRAWN: ("2", "0", None),
    Outcome.UNDONE: ("2", "0", None),
}
REVERSAL = "3"  # AllocIntermedReqType.
_SECOND_ROLES: dict[type, Role] = {ReassignProxy: Role.PRINCIPAL, ReturnGiveUp: Role.CONTRA_FIRM}
# PosMaintAction (712), PosMaintStatus (722) and PosMaintResult (723).
_MAINTENANCE_STATES = {
    Outcome.PENDING: ("1", "0", None),
    Outcome.DONE: ("1", "3", "0"),
    Outcome.WITHDRAWN: ("3", "3", "0"),
}
_FAILED = ("1", "2", "1")


def send_case(member: Member, case: Case, routing: str) -> None:
    """An off-book trade's goes as a trade report. Others, such as claims, have no message."""
    filing = case.filing
    if isinstance(filing, TradeChange | ReturnGiveUp):
        _send_allocation(member, case, routing)
    elif isinstance(filing, DeclareCloseOut | Tender | Transfer):
        send_maintenance(member, case, routing)


def send_maintenance(
    member: Member, case: Case, routing: str, request_id: str | None = None
) -> None:
    venue, filing, firm = member.venue, case.filing, member.firm
    action, status, result = _MAINTENANCE_STATES.get(case.outcome, _FAILED)
    booking: Booking | None
    if isinstance(filing, Transfer):
        kind, receiver, booking = POSITION_CHANGE, filing.receiver, _transfer_end(venue, case, firm)
        lots_tag = 704 if filing.direction is Direction.LONG else 705
        progress = "0" if firm in case.awaited else "2" if result == "1" else "1"
        lots: Fields = [(703, "TRF"), (lots_tag, case.lots), (706, progress)]
        text = status_text(case, "transfer")
    elif isinstance(filing, Tender):
        kind, receiver, booking = POSITION_CHANGE, None, Booking(filing.account)
        lots = [(703, "DLV"), (705, case.lots), (706, "1")]
        text = status_text(case, "tender")
    else:
        assert isinstance(filing, DeclareCloseOut)
        kind, receiver, booking = CLOSE_OUT, None, Booking(filing.account, customer=filing.customer)
        lots = [(703, "PA"), (704, case.lots), (705, case.lots), (706, "1")]
        text = status_text(case, "close-out")
    account, customer = (None, None) if booking is None else (booking.account, booking.customer)
    fields: Fields = [
        (721, member.next_id(case_id(case))),
        (709, kind),
        (710, request_id),
        (712, action),
        (713, own_reference(case, firm) or case_id(case)),
        (722, status),
        (723, result),
        (715, fix_date(case.day)),
        *trade_parties(filing.participant, customer, receiver),
        *account_fields(venue, account),
        (55, case.symbol),
        (60, timestamp(venue.sink.dated_ns())),
        (702, 1),
        *lots,
        *text_fields(text),
    ]
    member.send(MAINTENANCE, fields, routing)


def _transfer_end(venue: Venue, case: Case, firm: str) -> Booking | None:
    """The account that is the firm's own, or else that of a firm it clears for."""
    filing, house = case.filing, venue.house
    assert isinstance(filing, Transfer)
    market = house.specification(case.symbol).market
    sender_clearer = house.clearer(filing.participant, market)
    if firm == filing.participant or (firm == sender_clearer != filing.receiver):
        return Booking(filing.account, customer=filing.customer)
    proposed = house.accounts.get(filing.to_account or "")
    if case.booking is None and proposed is not None and proposed.participant == filing.receiver:
        return Booking(proposed.id)
    return case.booking


def _send_allocation(member: Member, case: Case, routing: str) -> None:
    venue, filing, firm = member.venue, case.filing, member.firm
    action, status, step = _ALLOCATION_STATES[case.outcome]
    is_return, price = isinstance(filing, ReturnGiveUp), price_text(venue, case.symbol, case.price)
    role = _SECOND_ROLES.get(type(filing), Role.TAKER)
    booking = None
    if isinstance(filing, CorrectAccount | ReassignProxy):
        booking = filing.booking
    elif isinstance(filing, GiveUp) and firm == filing.taker:
        booking = case.booking
    assert case.side is not None
    fields: Fields = [
        (755, member.next_id(case_id(case))),
        (70, own_reference(case, firm) or case_id(case)),
        (71, action),
        (793, case.number),
        (794, "8"),
        (87, status),
        (88, "7" if status in ("1", "5") else None),
        (72, f"C{filing.case}" if isinstance(filing, ReturnGiveUp) else None),
        (808, REVERSAL if is_return else step),
        (857, "0"),
        *[(124, 1), (32, case.lots), (527, case.trade_id), (31, price)],
        (54, SIDE_CODES[case.side]),
        (55, case.symbol),
        (53, case.lots),
        (6, price),
        *parties(dict(zip((Role.EXECUTING_FIRM, role), case.parties, strict=False))),
        (75, fix_date(case.day)),
        (60, timestamp(venue.sink.dated_ns())),
        *text_fields(status_text(case, filing.title())),
    ]
    if booking is not None:
        fields += [(77, EFFECT_CODES[booking.effect]), (78, 1), (79, booking.account)]
        fields += [(80, case.lots), *parties({Role.CUSTOMER: booking.customer}, NESTED_PARTIES)]
    member.send(ALLOCATION_REPORT, fields, routing)
