"""The life of a filing: examined, answered by each party that it awaits, then carried out."""

from dataclasses import replace
from typing import Any

from matching.base.rejects import Reject, RejectReason
from matching.clearing.checks import check_solvent
from matching.clearing.default import porting
from matching.clearing.delivery import delivery_filings, invoice_filings
from matching.clearing.filings import loss_limits, off_book, trade_changes, transfers
from matching.clearing.filings.cases import Procedure, check_pending, conclude, drop, find_case
from matching.model.clearing import directives, filings
from matching.model.clearing.filings import Answer, Booking, Filing
from matching.model.clearing.records import OPERATOR, Case, Outcome
from matching.model.commands import Lodge
from matching.model.events import CaseChanged, PaperAccepted
from matching.state import Venue

PROCEDURES: dict[type[Filing], type[Procedure[Any]]] = {
    filings.Tender: delivery_filings.Tendering,
    filings.OfferEarlyDelivery: delivery_filings.DeliveringEarly,
    filings.AlternativeDelivery: delivery_filings.DeliveringOtherwise,
    filings.ClaimQuality: delivery_filings.Claiming,
    filings.NameAddressee: invoice_filings.Addressing,
    filings.WithdrawInvoiceNumber: invoice_filings.Deregistering,
    filings.RegisterLossLimit: loss_limits.Registering,
    filings.OffBookTrade: off_book.TradingOffBook,
    filings.PortCustomer: porting.Porting,
    filings.DeclareCloseOut: trade_changes.Declaring,
    filings.CorrectAccount: trade_changes.Correcting,
    filings.ReassignProxy: trade_changes.Reassigning,
    filings.GiveUp: trade_changes.GivingUp,
    filings.ReturnGiveUp: trade_changes.Returning,
    filings.Transfer: transfers.Transferring,
}


def procedure_of(venue: Venue, case: Case) -> Procedure[Any]:
    return PROCEDURES[type(case.filing)](venue, case, case.filing)


def open_case(venue: Venue, filing: Filing, command: Lodge) -> PaperAccepted:
    house, register, firm = venue.house, venue.house.register, filing.participant
    check_solvent(venue, firm)
    for docket in house.dockets():
        earlier = docket.references.get(firm, {}).get(command.reference)
        if earlier is not None:
            text = f"duplicate id: {command.reference} has been used already, for case {earlier}"
            raise Reject(text, RejectReason.DUPLICATE)

    case = Case(register.last_case + 1, filing, house.earliest().day, venue.tape.time_ns, [firm])
    _sign(case, firm, command)
    procedure = procedure_of(venue, case)
    procedure.examine()
    counterpart = procedure.counterpart()
    if counterpart is not None:
        number = _agree(venue, counterpart[0], firm, counterpart[1], command)
    else:
        if case.awaited:
            procedure.hold()
        _advance(venue, procedure)
        number = register.last_case = case.number
    if command.reference:
        house.today.references.setdefault(firm, {})[command.reference] = number
    return PaperAccepted(case=number)


def consent(venue: Venue, answer: filings.Consent, command: Lodge) -> PaperAccepted:
    case = _awaiting(venue, answer)
    check_solvent(venue, answer.participant)
    return PaperAccepted(case=_agree(venue, case, answer.participant, answer.booking, command))


def decline(venue: Venue, answer: filings.Decline, command: Lodge) -> PaperAccepted:
    case = _awaiting(venue, answer)
    _sign(case, answer.participant, command)
    drop(venue, case, Outcome.DECLINED, command.reason)
    return PaperAccepted(case=case.number)


def withdraw(venue: Venue, answer: filings.Withdraw, _: Lodge) -> PaperAccepted:
    case = find_case(venue, answer.case, answer.participant)
    procedure_of(venue, case).withdraw(answer.participant)
    return PaperAccepted(case=case.number)


def approve(venue: Venue, directive: directives.Approve, command: Lodge) -> PaperAccepted:
    case = check_pending(find_case(venue, directive.case))
    if case.awaited != [OPERATOR]:
        raise Reject(f"case {case.number} awaits {case.awaited[0]}, not approval")
    return PaperAccepted(case=_agree(venue, case, OPERATOR, None, command))


def reject(venue: Venue, directive: directives.Reject, command: Lodge) -> PaperAccepted:
    drop(venue, check_pending(find_case(venue, directive.case)), Outcome.REJECTED, command.reason)
    return PaperAccepted(case=directive.case)


def _awaiting(venue: Venue, answer: Answer) -> Case:
    case = check_pending(find_case(venue, answer.case, answer.participant))
    if answer.participant not in case.awaited:
        text = f"case {case.number} does not await {answer.participant}"
        raise Reject(text, RejectReason.UNAUTHORISED)
    return case


def _agree(venue: Venue, case: Case, party: str, booking: Booking | None, command: Lodge) -> int:
    """It works on a copy, so that a rejection leaves the case as it was."""
    if venue.house.docket(case.day) is None and not procedure_of(venue, case).outlives_its_day():
        raise Reject(f"too late: trading day {case.day} is final", RejectReason.LATE)
    case = replace(
        case,
        awaited=[other for other in case.awaited if other != party],
        authors=dict(case.authors),
        references=dict(case.references),
    )
    procedure = procedure_of(venue, case)
    if party != OPERATOR:
        procedure.hear(party, booking)
        _sign(case, party, command)
    _advance(venue, procedure)
    return case.number


def _advance(venue: Venue, procedure: Procedure[Any]) -> None:
    case = procedure.case
    if not case.awaited:
        procedure.carry_out()
        conclude(venue, case, Outcome.DONE)
        return
    if case.awaited == [OPERATOR]:  # The participants were in time; approval has until the run.
        case.lapses_ns = case.deadline = None
    venue.house.register.pending[case.number] = case
    if case.lapses_ns is not None:
        venue.house.remind(case.lapses_ns + 1)
    venue.tape.note(CaseChanged(case))


def _sign(case: Case, party: str, command: Lodge) -> None:
    case.authors[party] = command.author
    case.references[party] = command.reference
