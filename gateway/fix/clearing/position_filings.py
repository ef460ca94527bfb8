"""A PositionMaintenanceRequest declares a close-out, tenders, or files or answers a transfer."""

from contextlib import suppress

from gateway.fix.clearing.case_reports import (
    CLOSE_OUT,
    MAINTENANCE,
    POSITION_CHANGE,
    send_maintenance,
)
from gateway.fix.clearing.cases import case_of, check_terms
from gateway.fix.clearing.reading import RequestFields, account_in, firm_in, only_one
from gateway.fix.clearing.tenders import TENDER_TAGS, is_tender, read_tender
from gateway.fix.clearing.writing import Fields, Role, text_fields
from gateway.fix.orders.encoding import fix_date
from gateway.fix.wire.message import timestamp
from matching.base.rejects import Reject, RejectReason
from matching.model.clearing.filings import (
    ClearingRequest,
    Consent,
    DeclareCloseOut,
    Decline,
    Transfer,
    Withdraw,
)
from matching.model.clearing.records import Case
from matching.model.events import ClearingRejected
from matching.model.member_actions import Direction

NEW, CANCEL = "1", "3"  # PosMaintAction (712).
# PosTransType (709). FIX 5.0 adds those from 9.
ADJUSTMENTS = (CLOSE_OUT, POSITION_CHANGE, "15")
TRANSFERS = ("9", "10", "11")
REJECTED = "2"  # PosQtyStatus (706).
# PosType (703): lots to be exercised, assigned, exchanged, allocated or split.
OTHER_ACTS = ("EX", "AS", "TX", "TA", "RCV", "EP", "ALC", "SPL")
DELTA_PLUS, WHOLE_POSITION = "1", ("3", "4")  # AdjustmentType (718).


def read_maintenance(request: RequestFields) -> ClearingRequest:
    fields = request.fields
    if is_tender(request):
        return read_tender(request)
    for tag in TENDER_TAGS:
        if tag in fields:
            raise Reject(f"tag {tag} is only for a tender, PosType (703) DLV; leave it out")
    if fields[709] not in (*ADJUSTMENTS, *TRANSFERS):
        text = f"PosTransType {fields[709]} is not supported: use 3 (close-out) or 4 (transfer)"
        raise Reject(text)
    if fields[712] not in (NEW, CANCEL):
        text = "PosMaintAction (712) must be 1 (new) or 3 (cancel); nothing can be replaced"
        raise Reject(text)
    if fields[712] == CANCEL or 714 in fields:
        return _transfer_answer(request)
    if len(request.values(703)) != 1:
        raise Reject("give the lots in one entry of NoPositions (702)")
    if fields[703] in OTHER_ACTS:
        raise Reject(
            f"PosType (703) {fields[703]} is not supported: use PA (close-out), TRF (transfer) "
            "or DLV (tender)"
        )
    if fields.get(718) in WHOLE_POSITION:
        raise Reject("give the lots to be moved or offset, not those held: AdjustmentType (718) 2")
    account = request.booking(request.whole, request.account(request.outer())).account
    is_transfer = fields[709] in TRANSFERS or fields[703] == "TRF"
    return _transfer(request, account) if is_transfer else _close_out(request, account)


def _transfer_answer(request: RequestFields) -> ClearingRequest:
    firm, fields = request.firm, request.fields
    case = case_of(request, (Transfer,), 714, 713)
    if fields[712] == CANCEL and firm == case.filing.participant:
        return Withdraw(participant=firm, case=case.number)
    if fields[712] == CANCEL or fields.get(706) == REJECTED:
        return Decline(participant=firm, case=case.number)
    check_terms(request.venue, case, request.symbol(), sum(_lots(request)), None)
    assert isinstance(case.filing, Transfer)
    long, short = _lots(request)
    if len(request.values(703)) > 1 or (short if case.filing.direction is Direction.LONG else long):
        raise Reject(
            f"case {case.number} is for a {case.filing.direction} position; give that in one "
            "entry of NoPositions (702), or decline it"
        )
    account = request.account(request.outer())
    if account is None and firm == case.filing.receiver:
        account = _nested_account(request)
    if account is None and firm == case.filing.receiver and request.customer(request.whole):
        account = case.filing.to_account
    booking = None if account is None else request.booking(request.whole, account)
    return Consent(participant=firm, case=case.number, booking=booking)


def answer_maintenance(request: RequestFields, result: Case | ClearingRejected) -> None:
    venue, member, given = request.venue, request.member, request.fields
    if not isinstance(result, ClearingRejected):
        send_maintenance(member, result, request.routing, request.id)
        return
    day = None
    with suppress(Reject):
        day = request.day(715)
    fields: Fields = [
        (721, member.next_id("R")),
        (709, given[709]),
        (710, request.id),
        (712, given[712]),
        (713, given.get(713, request.id)),
        (722, "2"),
        (723, "1"),
        (715, fix_date(day or venue.house.earliest().day)),
        *request.echo_account(),
        request.echo(55),
        (60, timestamp(request.now_ns)),
        *text_fields(result.text),
    ]
    request.answer(MAINTENANCE, fields)


def _lots(request: RequestFields) -> tuple[int, int]:
    long, short = (request.count("quantity", request.fields.get(tag)) for tag in (704, 705))
    return long, short


def _nested_account(request: RequestFields) -> str | None:
    """The receiver's."""
    nested = [entry.fields for entry in request.entries(524)]
    named = [party[524] for party in nested if party.get(538) == Role.POSITION_ACCOUNT]
    return account_in(only_one(named, "the receiver's account (NestedPartyRole 38)"))


def _close_out(request: RequestFields, account: str) -> DeclareCloseOut:
    long, short = _lots(request)
    if firm_in(request.whole, Role.CONTRA_FIRM, Role.TRANSFER_TO_FIRM) is not None:
        raise Reject("a transfer needs PosType (703) TRF")
    if (long and short and long != short) or request.fields.get(718) == DELTA_PLUS:
        raise Reject("a close-out takes as many lots from LongQty (704) as from ShortQty (705)")
    return DeclareCloseOut(
        participant=request.firm,
        day=request.day(715),
        account=account,
        symbol=request.required_symbol(),
        lots=long or short,
        customer=request.customer(request.whole),
    )


def _transfer(request: RequestFields, account: str) -> Transfer:
    long, short = _lots(request)
    if long and short:
        raise Reject("transfer either LongQty (704) or ShortQty (705), not both")
    receiver = firm_in(request.whole, Role.CONTRA_FIRM, Role.TRANSFER_TO_FIRM)
    if receiver is None:
        raise Reject("name the receiver, as PartyRole 17", RejectReason.UNKNOWN_PARTY)
    to_account = _nested_account(request) or account_in(request.whole.party(Role.CONTRA_ACCOUNT))
    return Transfer(
        participant=request.firm,
        day=request.day(715),
        account=account,
        symbol=request.required_symbol(),
        direction=Direction.LONG if long else Direction.SHORT,
        lots=long or short,
        receiver=receiver,
        to_account=to_account,
        customer=request.customer(request.whole),
    )
