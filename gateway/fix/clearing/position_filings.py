"""A PositionMaintenanceRequest declares a close-out, or files or answers a transfer."""

from contextlib import suppress

from gateway.fix.clearing.case_reports import (
    CLOSE_OUT,
    MAINTENANCE_REPORT,
    TRANSFER,
    send_maintenance,
)
from gateway.fix.clearing.reading import RequestFields, account_in, firm_in
from gateway.fix.clearing.submission import Submitter, Verdict
from gateway.fix.clearing.writing import (
    CONTRA_FIRM,
    CUSTOMER_SIDE,
    EXECUTING_FIRM,
    NOT_APPLICABLE,
    POSITION_ACCOUNT,
    Fields,
    parties,
    text_fields,
)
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
from matching.model.events import ClearingRejected
from matching.model.member_actions import Direction

NEW, CANCEL = "1", "3"  # PosMaintAction (712).
# PosTransType (709). FIX 5.0 adds those from 9.
ADJUSTMENTS = (CLOSE_OUT, TRANSFER, "15")
TRANSFERS = ("9", "10", "11")
REJECTED = "2"  # PosQtyStatus (706).
DELTA_PLUS, FINAL = "1", "3"  # AdjustmentType (718).
TRANSFER_TO_FIRM, CONTRA_ACCOUNT = "40", "41"  # PartyRole, in FIX 5.0.


class PositionFilings:
    def __init__(self, submitter: Submitter) -> None:
        self._submitter = submitter

    def take(self, request: RequestFields) -> None:
        self._submitter.submit(request, self._read, self._answer, answer_is_notice=True)

    def _read(self, request: RequestFields) -> ClearingRequest:
        fields = request.fields
        if fields[709] not in (*ADJUSTMENTS, *TRANSFERS):
            text = f"PosTransType {fields[709]} is not supported: use 3 (close-out) or 4 (transfer)"
            raise Reject(text)
        if fields[712] == CANCEL or 714 in fields:
            return self._word_on_transfer(request)
        if fields[712] != NEW:
            text = "PosMaintAction (712) must be 1 (new) or 3 (cancel); nothing can be replaced"
            raise Reject(text)
        if len(request.values(703)) != 1:
            raise Reject("give the lots in one entry of NoPositions (702)")
        if fields.get(718) == FINAL:
            raise Reject("give the lots to be moved or offset, not those left (AdjustmentType 3)")
        account = account_in(fields.get(1)) or request.member.default_account()
        is_transfer = fields[709] in TRANSFERS or fields[703] == "TRF"
        read = _transfer if is_transfer else _close_out
        return read(request, request.booking(request.whole, account).account)

    def _word_on_transfer(self, request: RequestFields) -> ClearingRequest:
        firm, fields = request.firm, request.fields
        case = self._submitter.case_of(request, (Transfer,), (714, 713))
        if fields[712] == CANCEL and firm == case.filing.participant:
            return Withdraw(participant=firm, case=case.number)
        if fields[712] == CANCEL or fields.get(706) == REJECTED:
            return Decline(participant=firm, case=case.number)
        self._submitter.check_terms(case, request.symbol(), sum(_lots(request)), None)
        account = account_in(fields.get(1))
        booking = None if account is None else request.booking(request.whole, account)
        return Consent(participant=firm, case=case.number, booking=booking)

    def _answer(self, request: RequestFields, verdict: Verdict) -> None:
        venue, member, given = self._submitter.venue, request.member, request.fields
        if not isinstance(verdict, ClearingRejected):
            send_maintenance(venue, member, verdict, request.id)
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
            *parties({EXECUTING_FIRM: request.firm}),
            (1, given.get(1, NOT_APPLICABLE)),
            (581, given.get(581, CUSTOMER_SIDE)),
            (55, given.get(55, NOT_APPLICABLE)),
            (60, timestamp(request.now_ns)),
            *text_fields(verdict.text),
        ]
        member.send(MAINTENANCE_REPORT, fields)


def _lots(request: RequestFields) -> tuple[int, int]:
    long, short = (request.count("quantity", request.fields.get(tag)) for tag in (704, 705))
    return long, short


def _close_out(request: RequestFields, account: str) -> DeclareCloseOut:
    long, short = _lots(request)
    if firm_in(request.whole, CONTRA_FIRM, TRANSFER_TO_FIRM) is not None:
        raise Reject("a transfer needs PosType (703) TRF")
    if (long and short and long != short) or request.fields.get(718) == DELTA_PLUS:
        raise Reject("a close-out takes as many lots from LongQty (704) as from ShortQty (705)")
    return DeclareCloseOut(
        participant=request.firm,
        day=request.day(715),
        account=account,
        symbol=request.needed_symbol(),
        lots=long or short,
        customer=request.customer(request.whole),
    )


def _transfer(request: RequestFields, account: str) -> Transfer:
    long, short = _lots(request)
    if long and short:
        raise Reject("transfer either LongQty (704) or ShortQty (705), not both")
    receiver = firm_in(request.whole, CONTRA_FIRM, TRANSFER_TO_FIRM)
    if receiver is None:
        raise Reject("name the receiver, as PartyRole 17", RejectReason.UNKNOWN_PARTY)
    nested = request.entries(524)
    named = [at.fields[524] for at in nested if at.fields.get(538) == POSITION_ACCOUNT]
    return Transfer(
        participant=request.firm,
        day=request.day(715),
        account=account,
        symbol=request.needed_symbol(),
        direction=Direction.LONG if long else Direction.SHORT,
        lots=long or short,
        receiver=receiver,
        to_account=account_in(named[0] if named else request.whole.parties.get(CONTRA_ACCOUNT)),
        customer=request.customer(request.whole),
    )
