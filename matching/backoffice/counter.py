"""Where every paper is handed in. One that is refused changes nothing."""

from collections.abc import Callable
from typing import Any

from matching.backoffice import (
    cases,
    collateral,
    defaults,
    deliveries,
    delivery_filings,
    filing_hours,
    final_values,
    invoice_filings,
    loss_limits,
    losses,
    off_book,
    payments,
    porting,
    trade_changes,
    transfers,
    unwinding,
)
from matching.backoffice.checks import Objection, check_not_quarantined, open_docket
from matching.commands import Lodge
from matching.events import PaperAccepted, PaperRefused
from matching.measures import Announce
from matching.paperwork import directives
from matching.paperwork.filings import Answer, Consent, Decline, Filing, Paper, Withdraw
from matching.paperwork.records import Ground
from matching.venue import Venue

# Importing these registers their procedures.
PROCEDURES = (
    trade_changes,
    off_book,
    loss_limits,
    transfers,
    delivery_filings,
    invoice_filings,
    porting,
)

# Each gives the id of the trade that it has booked, if any.
DIRECTIVES: dict[type[Paper], Callable[[Venue, Any], int | None]] = {
    directives.SetArrangement: trade_changes.set_arrangement,
    directives.SuspendFilings: filing_hours.suspend_filings,
    directives.ReverseTrade: unwinding.reverse_trade,
    directives.Unwind: unwinding.unwind,
    directives.ConfirmPayment: payments.confirm_payment,
    directives.SetMarginRates: collateral.set_margin_rates,
    directives.RaiseMargin: collateral.raise_margin,
    directives.SetRiskLimit: collateral.set_risk_limit,
    directives.ListAsset: collateral.list_asset,
    directives.PriceAsset: collateral.price_asset,
    directives.DepositCollateral: collateral.deposit,
    directives.WithdrawCollateral: collateral.withdraw,
    directives.SetFundRequirement: collateral.set_fund_requirement,
    directives.ScheduleDelivery: deliveries.schedule_delivery,
    directives.RecordDelivery: deliveries.record_delivery,
    directives.FailDelivery: deliveries.fail_delivery,
    directives.AwardDiscount: delivery_filings.award_discount,
    directives.CloseDefaulted: defaults.close_defaulted,
    directives.TearUp: defaults.tear_up,
    directives.SetReserves: losses.set_reserves,
    directives.AllocateLoss: losses.allocate_loss,
    directives.AdoptLossPlan: losses.adopt_loss_plan,
    directives.Recover: losses.recover,
    directives.BorrowFund: losses.borrow_fund,
}


def lodge(venue: Venue, command: Lodge) -> None:
    """Its last event is `PaperAccepted` or `PaperRefused`."""
    try:
        check_not_quarantined(venue)
        accepted = _take_in(venue, command)
    except Objection as objection:
        venue.tape.note(PaperRefused(objection.ground, _as_told(venue, command.paper, objection)))
        return
    venue.house.hand_out()
    venue.find_next_due()
    venue.tape.note(accepted)


def _as_told(venue: Venue, paper: Paper, objection: Objection) -> str:
    """The operator may know everything, and a clearer all about its clients."""
    owner = objection.private_to
    if owner is None or not isinstance(paper, Filing | Answer):
        return str(objection)
    if paper.participant in (owner, venue.house.sole_clearer(owner)):
        return str(objection)
    rule = str(objection).partition(":")[0]
    return f"{rule}: participant {owner} cannot take its side of this at present"


def _take_in(venue: Venue, command: Lodge) -> PaperAccepted:
    paper, author, reason = command.paper, command.author, command.reason
    case: int | None = None
    if isinstance(paper, Filing):
        case = cases.open_case(venue, paper, command)
    elif isinstance(paper, Consent):
        case = cases.consent(venue, paper, paper.booking, command)
    elif isinstance(paper, Decline):
        case = cases.decline(venue, paper, command)
    elif isinstance(paper, Withdraw):
        case = cases.withdraw(venue, paper)
    elif isinstance(paper, directives.Approve):
        case = cases.approve(venue, paper.case, command)
    elif isinstance(paper, directives.Reject):
        case = cases.reject(venue, paper.case, command)
    elif isinstance(paper, directives.DeclareDefault):
        defaults.declare_default(venue, paper, author, reason)
    elif isinstance(paper, directives.Reinstate):
        defaults.reinstate(venue, paper.participant, author, reason)
    elif isinstance(paper, directives.SetFinalTerms):
        final_values.set_final_terms(venue, paper, author, reason)
    elif isinstance(paper, directives.MoveDeadline):
        venue.publish(Announce("Deadline moved", _move_deadline(venue, paper)), author, reason)
    elif isinstance(paper, directives.MovePayments):
        text = payments.move_payments(venue, paper)
        if paper.due_on is not None:  # One firm's payment is its own affair.
            venue.publish(Announce("Settlement moved", text), author, reason)
    else:
        return PaperAccepted(None, DIRECTIVES[type(paper)](venue, paper))
    return PaperAccepted(case, None)


def _move_deadline(venue: Venue, directive: directives.MoveDeadline) -> str:
    house, docket = venue.house, open_docket(venue, directive.day)
    run_ns, text = venue.schedule.daily_run_ns(docket.day), venue.schedule.local_time.text
    if not venue.tape.time_ns <= directive.to_ns < run_ns:
        cause = f"a deadline must be ahead, and before the daily run, {text(run_ns)}"
        raise Objection(Ground.LATE, cause)
    docket.moved_ns[directive.deadline] = directive.to_ns
    for case in house.register.pending.values():
        if (case.day, case.deadline) == (docket.day, directive.deadline):
            case.lapses_ns = directive.to_ns
            house.remind(directive.to_ns + 1)
    return f"The {directive.deadline} deadline of {docket.day} is now {text(directive.to_ns)}"
