"""Finds the case that a request refers to, and checks the terms that the request repeats."""

import re
from decimal import Decimal

from gateway.fix.clearing.reading import RequestFields, only_one
from gateway.fix.clearing.references import client_of
from gateway.fix.clearing.writing import price_text
from gateway.fix.wire.names import read_name
from matching.base.rejects import Reject, RejectReason
from matching.model.clearing.filings import Filing
from matching.model.clearing.records import Case
from matching.query import Venue, find_case

_OUR_ID = re.compile(r"C([0-9]{1,18})(-[0-9.]+)?")


def case_of(
    request: RequestFields,
    kinds: tuple[type[Filing], ...],
    *id_tags: int,
    number_tag: int | None = None,
) -> Case:
    """It is named by its number, by the firm's id for it, or by the id of a report of ours."""
    names = [read_name(request.fields[tag]) for tag in id_tags if tag in request.fields]
    numbers = [_number_of(request, name) for name in names]
    if number_tag is not None and number_tag in request.fields:
        numbers.insert(0, request.issued_id("the case's number", request.fields[number_tag]))
    if not numbers:
        raise Reject(f"name the case, in tag {id_tags[0]}", RejectReason.UNKNOWN_NUMBER)
    number = numbers[0]
    if number is None:
        text = f"participant {request.firm} has no open case {names[0]}"
        raise Reject(text, RejectReason.UNKNOWN_NUMBER)
    only_one([str(each) for each in numbers if each is not None], "the case")
    case = find_case(request.venue, number, request.firm)
    # One that awaits the firm is nobody's yet, and the hub may hand it to any of its clients.
    is_unclaimed = request.firm in case.awaited and request.firm not in case.references
    if request.client not in ("", client_of(case, request.firm)) and not is_unclaimed:
        text = f"participant {request.firm} has no open case {number}"
        raise Reject(text, RejectReason.UNKNOWN_NUMBER)
    if not isinstance(case.filing, kinds):
        text = f"case {number} is of another kind ({case.filing.title()}) than this message"
        raise Reject(text)
    return case


def check_terms(venue: Venue, case: Case, symbol: str | None, lots: int, price: str | None) -> None:
    """A consent is to the whole of what was filed, so terms that it repeats must be those."""
    filed = price_text(venue, case.symbol, case.price)
    is_other_price = price is not None and Decimal(price) != Decimal(filed)
    if symbol not in (None, case.symbol) or lots not in (0, case.lots) or is_other_price:
        raise Reject(
            f"case {case.number} is for {case.lots} lots of {case.symbol} at {filed}; "
            "accept those terms, or decline it"
        )


def _number_of(request: RequestFields, name: str) -> int | None:
    house, firm, reference = request.venue.house, request.firm, request.scoped(name)
    for day in (house.today, house.previous_day or house.today):
        number = day.references.get(firm, {}).get(reference)
        if number is not None:
            return number
    ours = _OUR_ID.fullmatch(name)
    if ours is not None:
        return int(ours[1])
    # An answer's id is kept only in its case, and so is a filing's that outlives its day.
    state = house.state
    for number in state.cases.by_reference.of((firm, reference)):
        case = state.pending.get(number) or state.undoable.get(number)
        if case is not None and case.references.get(firm) == reference:
            return number
    return None
