"""Hands a session's paper to the clearing house, and finds the case that a request refers to."""

import re
from collections.abc import Callable
from decimal import Decimal

from gateway.fix.clearing.notices import Notices
from gateway.fix.clearing.reading import RequestFields
from gateway.fix.clearing.writing import price_text
from gateway.fix.wire.names import read_name
from gateway.pipeline.command_processor import CommandProcessor
from matching.base.rejects import Reject, RejectReason
from matching.model.clearing.filings import ClearingRequest, Filing
from matching.model.clearing.records import Case
from matching.model.commands import SubmitClearingRequest
from matching.model.events import CaseChanged, ClearingAccepted, ClearingRejected
from matching.query import find_case

_OUR_ID = re.compile(r"C([0-9]{1,18})(-[0-9.]+)?")

Verdict = Case | ClearingRejected


class Submitter:
    def __init__(self, processor: CommandProcessor, notices: Notices) -> None:
        self.venue = processor.venue
        self.is_submitting = False  # Notices then wait, so that the sender has its answer first.
        self._processor = processor
        self._notices = notices

    def submit(
        self,
        request: RequestFields,
        read: Callable[[RequestFields], ClearingRequest],
        answer: Callable[[RequestFields, Verdict], None],
        *,
        answer_is_notice: bool = False,
    ) -> None:
        try:
            reference, clearing_request = request.reference(), read(request)
        except Reject as error:
            answer(request, ClearingRejected(error))
            return
        command = SubmitClearingRequest(
            clearing_request, request.member.session.comp_id, reference, request.reason()
        )
        self.is_submitting = True
        try:
            events = self._processor.submit(command)
        finally:
            self.is_submitting = False
        verdict = events[-1]
        if isinstance(verdict, ClearingRejected):
            answer(request, verdict)
            return
        assert isinstance(verdict, ClearingAccepted)
        cases = {at.case.number: at.case for at in events if isinstance(at, CaseChanged)}
        assert verdict.case is not None
        answer(request, cases[verdict.case])
        self._notices.spread(events, request.member if answer_is_notice else None)

    def case_of(
        self,
        request: RequestFields,
        kinds: tuple[type[Filing], ...],
        id_tags: tuple[int, ...],
        number_tag: int | None = None,
    ) -> Case:
        """It is named by its number, by the firm's id for it, or by the id of a report of ours."""
        if number_tag is not None and number_tag in request.fields:
            number = request.count("the case's number", request.fields[number_tag])
        else:
            name = request.first_of(*id_tags)
            if name is None:
                raise Reject(f"name the case, in tag {id_tags[0]}", RejectReason.UNKNOWN_NUMBER)
            number = self._number_of(request.firm, read_name(name))
        case = find_case(self.venue, number, request.firm)
        if not isinstance(case.filing, kinds):
            text = f"case {number} is of another kind ({case.filing.title()}) than this message"
            raise Reject(text)
        return case

    def check_terms(self, case: Case, symbol: str | None, lots: int, price: str | None) -> None:
        """A consent is to the whole of what was filed, so terms that it repeats must be those."""
        filed = price_text(self.venue, case.symbol, case.price)
        is_other_price = price is not None and Decimal(price) != Decimal(filed)
        if symbol not in (None, case.symbol) or lots not in (0, case.lots) or is_other_price:
            raise Reject(
                f"case {case.number} is for {case.lots} lots of {case.symbol} at {filed}; "
                "accept those terms, or decline it"
            )

    def _number_of(self, firm: str, name: str) -> int:
        house = self.venue.house
        for clearing_day in (house.today, house.previous_day or house.today):
            number = clearing_day.references.get(firm, {}).get(name)
            if number is not None:
                return number
        ours = _OUR_ID.fullmatch(name)
        if ours is not None:
            return int(ours[1])
        # An answer's id is kept only in its case, and so is a filing's that outlives its day.
        for cases in (house.state.pending, house.state.undoable):
            for case in cases.values():
                if case.references.get(firm) == name:
                    return case.number
        raise Reject(f"participant {firm} has no open case {name}", RejectReason.UNKNOWN_NUMBER)
