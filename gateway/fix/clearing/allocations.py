"""Allocation messages move lots of a trade: to another account, a principal or a taker."""

from typing import TypedDict

from gateway.fix.clearing.cases import case_of, check_terms
from gateway.fix.clearing.reading import RequestFields, account_in, firm_in, side_in
from gateway.fix.clearing.trade_reports import lines_of
from gateway.fix.clearing.writing import Fields, Role, price_text, text_fields
from gateway.fix.wire.message import Message, timestamp
from matching.base.rejects import Reject, RejectReason
from matching.model.clearing.directives import Arrangement, SetArrangement
from matching.model.clearing.filings import (
    Booking,
    ClearingRequest,
    Consent,
    CorrectAccount,
    Decline,
    GiveUp,
    ReassignProxy,
    ReturnGiveUp,
    Withdraw,
)
from matching.model.clearing.records import Case, Outcome
from matching.model.events import ClearingRejected
from matching.model.orders import Side, find_trade
from matching.query import find_cleared_trade, trades_of

INSTRUCTION_ACK = "P"

NEW, CANCEL = "0", "2"  # AllocTransType (71).
# Each answer to a give-up, as AllocIntermedReqType (808) gives it and as FIX 5.0's AllocType (626).
TAKE_UP = (("4",), ("9", "18"))
REFUSE = (("5", "6"), ("10", "19"))
RETURN = (("3",), ("20", "21"))
# What asks for none of those, nor for a move: to hold lots, approve, refuse a return, or average.
OTHER_ACTS = {808: ("2",), 626: ("11", "12", "13", "14", "15", "16", "22", "24", "25", "26")}
GIVE_UP_TYPES = ("17", "23")  # AllocType (626).
# AllocStatus (87) on an AllocationReportAck. FIX 5.0 adds 9 and 10.
ACCEPTED, CLAIMED, REFUSED = "0", "9", ("1", "2", "5", "10")
TAKERS = (Role.TAKER, "96", "98")  # FIX 5.0 adds the take-up trading firm and clearing firm.
PRICE_TAGS = (6, 31, 153, 366)  # AvgPx, LastPx, AllocAvgPx and AllocPrice.

# AllocRejCode (88). A reason that is not listed is OTHER.
REFUSAL_CODES = {
    RejectReason.UNKNOWN_ACCOUNT: "0",
    RejectReason.EXCESSIVE: "1",
    RejectReason.UNKNOWN_PARTY: "3",
    RejectReason.UNKNOWN_NUMBER: "10",
}
OTHER = "7"


class _Lots(TypedDict):
    participant: str
    trade_id: int
    lots: int | None
    side: Side
    from_account: str | None


def is_receipt(ack: Message) -> bool:
    """Whether an AllocationReportAck only says that the report has arrived."""
    status = ack.fields.get(87)
    return status not in (CLAIMED, *REFUSED) and not (status == ACCEPTED and 79 in ack.fields)


def read_allocation_answer(request: RequestFields) -> ClearingRequest:
    case = case_of(request, (GiveUp,), 755)
    if request.fields[87] in REFUSED:
        return Decline(participant=request.firm, case=case.number)
    return _take_up(request, case)


def read_allocation(request: RequestFields) -> ClearingRequest:
    firm, action = request.firm, request.fields[71]
    for tag, codes in OTHER_ACTS.items():
        if action != CANCEL and request.fields.get(tag) in codes:
            raise Reject(
                f"{tag}={request.fields[tag]} is not supported: send AllocType (626) 8, and to "
                "answer a give-up, AllocIntermedReqType (808) 4 (take up) or 5 (refuse)"
            )
    answers = [answer for answer in (TAKE_UP, REFUSE, RETURN) if _says(request, answer)]
    if len(answers) > 1:
        raise Reject("AllocIntermedReqType (808) and AllocType (626) disagree; give one answer")
    if action != CANCEL and not answers:
        if action != NEW:
            text = "AllocTransType (71) must be 0 (new) or 2 (cancel); nothing can be replaced"
            raise Reject(text)
        return _move(request)
    case = case_of(request, (GiveUp, ReturnGiveUp), 72, number_tag=793)
    if _says(request, REFUSE):
        return Decline(participant=firm, case=case.number)
    if action == CANCEL or _says(request, RETURN):
        _check_lots(request, case)
    if action == CANCEL and case.outcome is Outcome.PENDING:
        return Withdraw(participant=firm, case=case.number)
    if action == CANCEL or _says(request, RETURN):
        return ReturnGiveUp(participant=firm, case=case.number)
    return _take_up(request, case)


def _check_lots(request: RequestFields, case: Case) -> None:
    if _lots(request) not in (0, case.lots):
        text = f"case {case.number} is for {case.lots} lots; give all of them in 53, or 0"
        raise Reject(text)


def _take_up(request: RequestFields, case: Case) -> Consent:
    check_terms(request.venue, case, request.symbol(), _lots(request), None)
    trade_ids = {
        request.issued_id("the trade's id", text) for text in request.values(527, 880, 1003)
    }
    is_other_side = 54 in request.fields and side_in(request.whole) is not case.side
    if is_other_side or trade_ids - {case.trade_id}:
        raise Reject(
            f"case {case.number} is for the {case.side} side (54) of trade {case.trade_id} (527); "
            "accept those terms, or decline it"
        )
    request.check_prices(price_text(request.venue, case.symbol, case.price), *PRICE_TAGS)
    account = _account(request) or account_in(request.whole.party(Role.CUSTOMER_ACCOUNT))
    booking = request.booking(request.whole, account)
    return Consent(participant=request.firm, case=case.number, booking=booking)


def _move(request: RequestFields) -> ClearingRequest:
    lots = _Lots(
        participant=request.firm,
        trade_id=_trade_id(request),
        lots=_lots(request) or None,
        side=side_in(request.whole),
        from_account=account_in(request.whole.party(Role.POSITION_ACCOUNT)),
    )
    _check_trade(request, lots)
    taker, principal = firm_in(request.whole, *TAKERS), firm_in(request.whole, Role.PRINCIPAL)
    account = _account(request)
    if taker is not None:
        if principal not in (None, request.firm, taker):
            raise Reject("name either a taker (PartyRole 14) or a principal (13), not both")
        return GiveUp(**lots, taker=taker)
    if request.fields.get(626) in GIVE_UP_TYPES:
        text = "AllocType (626) says that this is a give-up; name the taker, as PartyRole (452) 14"
        raise Reject(text, RejectReason.UNKNOWN_PARTY)
    if account is None:
        text = "give AllocAccount (79) or, for a give-up, the taker as PartyRole (452) 14"
        raise Reject(text, RejectReason.UNKNOWN_ACCOUNT)
    booking = request.booking(request.whole, account)
    if principal is None or principal == request.firm:
        return CorrectAccount(**lots, booking=booking)
    _check_principal(request, principal, booking)
    return ReassignProxy(**lots, booking=booking)


def _trade_id(request: RequestFields) -> int:
    names = set(request.values(527, 880, 1003))
    if len(names) != 1 or len(request.values(32)) > 1:
        text = "name one trade, by the SecondaryExecID (527) of its fill, in NoExecs (124)"
        raise Reject(text, RejectReason.UNKNOWN_NUMBER)
    return request.issued_id("the trade's id", names.pop())


def _check_trade(request: RequestFields, lots: _Lots) -> None:
    """Whose it is, and the terms that the request repeats. The clearing house checks the rest."""
    venue, client, trade_id = request.venue, request.client, lots["trade_id"]
    symbol, found, lines = request.symbol(), find_cleared_trade(venue, trade_id), []
    if found is not None:
        day, cleared = found
        trade = find_trade(trades_of(venue, day), trade_id)
        lines = [
            each for each in lines_of(venue, day.day, cleared, trade) if each.firm == request.firm
        ]
    reached = [
        line.is_open_to(client)
        for line in lines
        if line.side is lots["side"]
        and line.booking is not None
        and lots["from_account"] in (None, line.booking.account)
    ]
    if client and not any(reached):
        text = f"{client} has no lots on the {lots['side']} side of an on-book trade {trade_id}"
        raise Reject(text, RejectReason.UNKNOWN_NUMBER)
    if not all(reached):
        raise Reject(
            f"not all those lots of trade {trade_id} are {client}'s: give the account that has "
            "its own as PartyRole (452) 38, or leave out OnBehalfOfCompID (115)"
        )
    if lines:
        if symbol not in (None, lines[0].symbol):
            text = f"trade {trade_id} is in {lines[0].symbol}, not {symbol}"
            raise Reject(text, RejectReason.UNKNOWN_SYMBOL)
        request.check_prices(lines[0].price, *PRICE_TAGS)


def _check_principal(request: RequestFields, principal: str, booking: Booking) -> None:
    """The account decides who gets the lots, and an agent may have several principals."""
    house, agent = request.venue.house, request.firm
    terms = house.accounts.get(booking.account)
    if terms is not None and terms.participant != principal:
        actual = SetArrangement(kind=Arrangement.PROXY, agent=agent, principal=terms.participant)
        if actual in house.state.arrangements:
            text = f"participant {principal} has no account {booking.account}"
            raise Reject(text, RejectReason.UNKNOWN_ACCOUNT)


def _says(request: RequestFields, answer: tuple[tuple[str, ...], tuple[str, ...]]) -> bool:
    return request.fields.get(808) in answer[0] or request.fields.get(626) in answer[1]


def _account(request: RequestFields) -> str | None:
    if len(request.values(79)) > 1:
        text = "give one AllocAccount (79); to split a trade, send an instruction for each account"
        raise Reject(text)
    return account_in(request.fields.get(79))


def _lots(request: RequestFields) -> int:
    """0 if no quantity is given."""
    given = {request.count("quantity", text) for text in request.values(53, 80)} - {0}
    if len(given) > 1:
        text = "Quantity (53) and AllocQty (80) differ; give the lots to be moved in both"
        raise Reject(text, RejectReason.EXCESSIVE)
    return given.pop() if given else 0


def acknowledge_allocation(request: RequestFields, result: Case | ClearingRejected) -> None:
    fields: Fields = [(70, request.id), (60, timestamp(request.now_ns))]
    if isinstance(result, ClearingRejected):
        code = REFUSAL_CODES.get(result.reason, OTHER)
        fields += [(87, "1"), (88, code), *text_fields(result.text)]
    else:
        fields += [(793, result.number), (87, "3" if result.outcome is Outcome.PENDING else "0")]
    request.answer(INSTRUCTION_ACK, fields)
