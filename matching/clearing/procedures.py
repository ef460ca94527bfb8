"""The life of a filing: validated, answered by each party that it awaits, then carried out."""

from dataclasses import replace
from typing import Any

from matching.base.rejects import Reject, RejectReason
from matching.clearing.checks import check_solvent
from matching.clearing.default import porting
from matching.clearing.delivery import delivery_filings, invoice_filings
from matching.clearing.filings import loss_limits, off_book, trade_changes, transfers
from matching.clearing.filings.cases import (
    Procedure,
    check_at_most,
    check_pending,
    conclude,
    drop,
    find_case,
)
from matching.model.clearing import filings
from matching.model.clearing.directives import ApproveCase, RejectCase
from matching.model.clearing.filings import Booking, CaseAnswer, Consent, Decline, Filing, Withdraw
from matching.model.clearing.records import OPERATOR, Case, Outcome
from matching.model.commands import SubmitClearingRequest
from matching.model.events import CaseChanged, ClearingAccepted
from matching.state import Venue

# For each participant.
MOST_FILINGS_A_DAY = 500_000
MOST_PENDING_CASES = 50_000

PROCEDURES: dict[type[Filing], type[Procedure[Any]]] = {
    filings.Tender: delivery_filings.TenderProcedure,
    filings.OfferEarlyDelivery: delivery_filings.EarlyDeliveryProcedure,
    filings.AlternativeDelivery: delivery_filings.AlternativeDeliveryProcedure,
    filings.ClaimQuality: delivery_filings.QualityClaimProcedure,
    filings.NameAddressee: invoice_filings.AddresseeProcedure,
    filings.WithdrawInvoiceNumber: invoice_filings.InvoiceNumberProcedure,
    filings.RegisterLossLimit: loss_limits.LossLimitProcedure,
    filings.OffBookTrade: off_book.OffBookProcedure,
    filings.PortCustomer: porting.PortingProcedure,
    filings.DeclareCloseOut: trade_changes.CloseOutProcedure,
    filings.CorrectAccount: trade_changes.AccountCorrectionProcedure,
    filings.ReassignProxy: trade_changes.ProxyProcedure,
    filings.GiveUp: trade_changes.GiveUpProcedure,
    filings.ReturnGiveUp: trade_changes.GiveUpReturnProcedure,
    filings.Transfer: transfers.TransferProcedure,
}


def procedure_of(venue: Venue, case: Case) -> Procedure[Any]:
    return PROCEDURES[type(case.filing)](venue, case, case.filing)


def open_case(venue: Venue, filing: Filing, command: SubmitClearingRequest) -> ClearingAccepted:
    house, state, firm = venue.house, venue.house.state, filing.participant
    check_solvent(venue, firm)
    for day in house.clearing_days():
        earlier = day.references.get(firm, {}).get(command.reference)
        if earlier is not None:
            text = f"duplicate id: {command.reference} has been used already, for case {earlier}"
            raise Reject(text, RejectReason.DUPLICATE)

    filed = len(house.today.references.get(firm, {})) + bool(command.reference)
    check_at_most(venue, filed, MOST_FILINGS_A_DAY, firm, "filings in a day")
    next_case = venue.sink.id_after(state.last_case)
    case = Case(next_case, filing, house.earliest().day, venue.sink.time_ns, [firm])
    _record_author(case, firm, command)
    procedure = procedure_of(venue, case)
    procedure.validate()
    counterpart = procedure.counterpart()
    if counterpart is not None:
        number = _agree(venue, counterpart[0], firm, counterpart[1], command)
    else:
        if case.awaited:
            waiting = len(state.cases.by_filer.of(firm)) + 1
            check_at_most(venue, waiting, MOST_PENDING_CASES, firm, "pending cases")
            procedure.hold()
        _advance(venue, procedure)
        number = state.last_case = case.number
    if command.reference:
        house.today.references.setdefault(firm, {})[command.reference] = number
    return ClearingAccepted(case=number)


def consent(venue: Venue, answer: Consent, command: SubmitClearingRequest) -> ClearingAccepted:
    case = _awaiting(venue, answer)
    check_solvent(venue, answer.participant)
    return ClearingAccepted(case=_agree(venue, case, answer.participant, answer.booking, command))


def decline(venue: Venue, answer: Decline, command: SubmitClearingRequest) -> ClearingAccepted:
    case = _awaiting(venue, answer)
    venue.house.state.cases.remove(case)  # While it still has the ids that it is listed under.
    _record_author(case, answer.participant, command)
    drop(venue, case, Outcome.DECLINED, command.reason)
    return ClearingAccepted(case=case.number)


def withdraw(venue: Venue, answer: Withdraw, _: SubmitClearingRequest) -> ClearingAccepted:
    case = find_case(venue, answer.case, answer.participant)
    procedure_of(venue, case).withdraw(answer.participant)
    return ClearingAccepted(case=case.number)


def approve(venue: Venue, request: ApproveCase, command: SubmitClearingRequest) -> ClearingAccepted:
    case = check_pending(find_case(venue, request.case))
    if case.awaited != [OPERATOR]:
        raise Reject(f"case {case.number} awaits {case.awaited[0]}, not approval")
    return ClearingAccepted(case=_agree(venue, case, OPERATOR, None, command))


def reject(venue: Venue, request: RejectCase, command: SubmitClearingRequest) -> ClearingAccepted:
    drop(venue, check_pending(find_case(venue, request.case)), Outcome.REJECTED, command.reason)
    return ClearingAccepted(case=request.case)


def _awaiting(venue: Venue, answer: CaseAnswer) -> Case:
    case = check_pending(find_case(venue, answer.case, answer.participant))
    if answer.participant not in case.awaited:
        text = f"case {case.number} does not await {answer.participant}"
        raise Reject(text, RejectReason.UNAUTHORISED)
    return case


def _agree(
    venue: Venue, case: Case, party: str, booking: Booking | None, command: SubmitClearingRequest
) -> int:
    """It works on a copy, so that a rejection leaves the case as it was."""
    is_final = venue.house.clearing_day(case.day) is None
    if is_final and not procedure_of(venue, case).outlives_its_day():
        raise Reject(f"too late: trading day {case.day} is final", RejectReason.LATE)
    case = replace(case, authors=dict(case.authors), references=dict(case.references))
    case.awaited = [other for other in case.awaited if other != party]
    procedure = procedure_of(venue, case)
    if party != OPERATOR:
        procedure.take_consent(party, booking)
        _record_author(case, party, command)
    _advance(venue, procedure)
    return case.number


def _advance(venue: Venue, procedure: Procedure[Any]) -> None:
    case = procedure.case
    if not case.awaited:
        procedure.carry_out()
        conclude(venue, case, Outcome.DONE, is_undoable=procedure.is_undoable)
        return
    if case.awaited == [OPERATOR]:  # The participants were in time; approval has until the run.
        case.lapses_ns = case.deadline = None
    venue.house.keep_case(case)
    if case.lapses_ns is not None:
        venue.house.remind(case.lapses_ns + 1)
    venue.sink.emit(CaseChanged(case))


def _record_author(case: Case, party: str, command: SubmitClearingRequest) -> None:
    case.authors[party] = command.author
    case.references[party] = command.reference
