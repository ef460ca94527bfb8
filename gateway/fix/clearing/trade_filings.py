"""A TradeCaptureReport files, accepts, declines or withdraws an off-book trade."""

from gateway.fix.clearing.cases import case_of, check_terms
from gateway.fix.clearing.reading import (
    FieldGroup,
    RequestFields,
    firm_in,
    only_one,
    participant_in,
    side_in,
)
from gateway.fix.clearing.trade_reports import KINDS, TRADE_TYPES
from gateway.fix.clearing.writing import Fields, Role, text_fields
from gateway.fix.wire.dialect import OTHER
from gateway.fix.wire.message import timestamp
from gateway.fix.wire.names import write_name
from matching.base.rejects import Reject, RejectReason
from matching.model.clearing.filings import (
    Booking,
    ClearingRequest,
    Consent,
    Decline,
    OffBookTrade,
    Withdraw,
)
from matching.model.clearing.records import Case
from matching.model.events import ClearingRejected
from matching.query import RULES
from matching.rulebook.clearing_terms import TradeKind

TRADE_REPORT_ACK = "AR"

NEW, CANCEL, REPLACE = 0, 1, 2  # TradeReportTransType (487).
SUBMIT, ACCEPT, DECLINE, WITHDRAW = 0, 2, 3, 6  # TradeReportType (856).

# By tag: its name, and the values that do not deny it.
NOT_OF_A_TRADE: dict[int, tuple[str, tuple[str, ...]]] = {
    150: ("ExecType", ("0", "1", "2", "A", "B", "F", "I", "K")),
    39: ("OrdStatus", ("0", "1", "2", "3", "A", "B")),
    939: ("TrdRptStatus", ("0", "4", "8", "9", "10")),
    751: ("TradeReportRejectReason", ("0",)),
    1328: ("RejectText", ()),
    378: ("ExecRestatementReason", ()),
    19: ("ExecRefID", ()),
}
NOT_OF_A_NEW_FILING: dict[int, tuple[str, tuple[str, ...]]] = {
    572: ("TradeReportRefID", ()),
    881: ("SecondaryTradeReportRefID", ()),
}

FILED_KINDS = {kind.value: kind for kind in RULES if kind is not TradeKind.TRANSFER}

# TradeReportRejectReason (751). A reason that is not listed is OTHER.
REFUSAL_CODES = {
    RejectReason.UNKNOWN_PARTY: "1",
    RejectReason.UNKNOWN_ACCOUNT: "1",
    RejectReason.UNKNOWN_SYMBOL: "2",
    RejectReason.UNAUTHORISED: "3",
}
INVALID_TRADE_TYPE = "4"
NO_SUCH_KIND = (
    "give TrdType (828) 1 (off-auction), 2 (EFP), 9 (special) or 10 (odd lot), or in "
    f"TransferReason (830) one of {', '.join(FILED_KINDS)}"
)


def read_trade_filing(request: RequestFields) -> ClearingRequest:
    action = request.count("TradeReportTransType", request.fields.get(487))
    purpose = request.count("TradeReportType", request.fields.get(856))
    if (action, purpose) == (NEW, SUBMIT):
        _check_is_trade(request, NOT_OF_A_TRADE | NOT_OF_A_NEW_FILING)
        return _filing(request)
    if action not in (NEW, CANCEL, REPLACE) or (action, purpose) == (CANCEL, ACCEPT):
        raise Reject(
            f"TradeReportTransType (487) {action} does not go with TradeReportType (856) "
            f"{purpose}: use 487=0, or 487=1 to withdraw"
        )
    if action != CANCEL and purpose not in (ACCEPT, DECLINE, WITHDRAW):
        raise Reject(
            "TradeReportType (856) must be 0 (submit, with 487=0), 2 (accept), 3 (decline) or "
            "6 (withdraw); to change a filing, withdraw it and file again"
        )
    case = case_of(request, (OffBookTrade,), 572, number_tag=881)
    if purpose == DECLINE:
        return Decline(participant=request.firm, case=case.number)
    if action == CANCEL or purpose == WITHDRAW:
        return Withdraw(participant=request.firm, case=case.number)
    _check_is_trade(request, NOT_OF_A_TRADE)
    return _consent(request, case)


def _check_is_trade(request: RequestFields, tags: dict[int, tuple[str, tuple[str, ...]]]) -> None:
    """What is about to be booked must not be, by its other fields, a cancel or a refusal."""
    for tag, (name, agreeing) in tags.items():
        for value in request.values(tag):
            if value not in agreeing:
                raise Reject(
                    f"{name} ({tag}) {value} does not go with a trade that is to be booked: leave "
                    "it out, or send TradeReportType (856) 2 to accept a filing, 3 to decline it "
                    "or 6 to withdraw it"
                )


def _consent(request: RequestFields, case: Case) -> Consent:
    lots = request.count("quantity", request.fields.get(32))
    check_terms(request.venue, case, request.symbol(), lots, request.price(31))
    _check_kind_and_firm(request, case)
    assert isinstance(case.filing, OffBookTrade)
    request.check_trade_date(case.day, case.filing.cash_day)
    sides = request.entries(54)
    own = [side for side in sides if side_in(side) is not case.side]
    if sides and not own and request.firm in case.awaited:
        text = f"in case {case.number} it is {case.filing.participant} that would {case.side}"
        raise Reject(f"{text}; give the other side")
    if len(own) > 1:
        raise Reject("give your side once, with the one account that takes the lots")
    booking = _booking(request, own[0] if own else request.whole)
    return Consent(participant=request.firm, case=case.number, booking=booking)


def _check_kind_and_firm(request: RequestFields, case: Case) -> None:
    assert isinstance(case.filing, OffBookTrade)
    kind, code = case.filing.kind, request.fields.get(828, "0")
    is_its_type = code in ("0", TRADE_TYPES[kind]) or KINDS.get(code) is kind
    is_its_kind = request.fields[830].lower() == kind if 830 in request.fields else is_its_type
    if not is_its_kind or _contra_firm(request) not in (None, *case.parties):
        raise Reject(
            f"case {case.number} is {case.filing.participant}'s {kind} trade; give that kind "
            "(828, 830) and firm (PartyRole 17), or decline it"
        )


def _contra_firm(request: RequestFields) -> str | None:
    """On a side that describes the counterparty, the contra firm is the sender itself."""
    named = request.whole.parties.get(Role.CONTRA_FIRM, [])
    others = [name for name in named if name != write_name(request.firm)]
    return participant_in(only_one(others or named, "the counterparty (PartyRole 17)"))


def _filing(request: RequestFields) -> OffBookTrade:
    kind, sides = _kind(request), request.entries(54)
    if len(sides) not in (1, 2) or len({side_in(side) for side in sides}) != len(sides):
        raise Reject("give your side or, for a cross, a buy and a sell")
    counterparty, other = _contra_firm(request), None
    if len(sides) == 2:
        sides.sort(key=lambda side: _is_theirs(request, side, counterparty))
        if _is_theirs(request, sides[1], counterparty):
            named = [request.other_participant(sides[1]), counterparty]
            only_one([firm for firm in named if firm and firm != request.firm], "the counterparty")
            counterparty = _other_firm(request, sides[1]) or counterparty
        else:
            other = _booking(request, sides[1])
    is_theirs = counterparty is not None and _other_firm(request, sides[0]) == counterparty
    if is_theirs:
        raise Reject(f"PartyRole 1 says that this side is {counterparty}'s; give your own side")
    if kind is not TradeKind.CASH_OFFSET:
        named_day = request.day(715)
        request.check_trade_date(named_day or request.venue.trading_day.date)
    return OffBookTrade(
        participant=request.firm,
        day=request.day(715),
        kind=kind,
        symbol=request.required_symbol(),
        side=side_in(sides[0]),
        lots=request.count("quantity", request.fields.get(32)),
        booking=_booking(request, sides[0]),
        price=request.price(31),
        counterparty=counterparty,
        other=other,
        order_received_ns=request.instant_ns(483) if kind is TradeKind.SPECIAL else None,
        cash_day=request.day(75) if kind is TradeKind.CASH_OFFSET else None,
    )


def _kind(request: RequestFields) -> TradeKind:
    fields = request.fields
    name = fields[830].lower() if 830 in fields else KINDS.get(fields.get(828, ""), "")
    if name not in FILED_KINDS:
        raise Reject(NO_SUCH_KIND)
    return FILED_KINDS[name]


def _other_firm(request: RequestFields, side: FieldGroup) -> str | None:
    firm = firm_in(side, Role.EXECUTING_FIRM)
    return None if firm == request.firm else firm


def _is_theirs(request: RequestFields, side: FieldGroup, contra_firm: str | None) -> bool:
    """Whether one of two sides only describes the counterparty, who will name its own account."""
    is_unnamed = 1 not in side.fields and Role.EXECUTING_FIRM not in side.parties
    has_contra = contra_firm not in (None, request.firm)
    return _other_firm(request, side) is not None or (is_unnamed and has_contra)


def _booking(request: RequestFields, side: FieldGroup) -> Booking:
    return request.booking(side, request.account(side))


def acknowledge_trade_filing(request: RequestFields, result: Case | ClearingRejected) -> None:
    fields: Fields = [(571, request.id), *[(tag, request.fields.get(tag)) for tag in (487, 856)]]
    if isinstance(result, ClearingRejected):
        is_of_kind = result.text == NO_SUCH_KIND
        code = INVALID_TRADE_TYPE if is_of_kind else REFUSAL_CODES.get(result.reason, OTHER)
        fields += [(150, "8"), (939, "1"), (751, code), request.echo(55), *text_fields(result.text)]
    else:
        fields += [(150, "0"), (939, "0"), (818, result.number)]
        fields += [(880, result.trade_id), (1003, result.trade_id), (55, result.symbol)]
    request.answer(TRADE_REPORT_ACK, [*fields, (60, timestamp(request.now_ns))])
