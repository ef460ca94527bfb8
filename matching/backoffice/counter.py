"""Where every paper is handed in. One that is refused changes nothing."""

from collections.abc import Callable
from typing import Any

from matching.backoffice import (
    collateral,
    defaults,
    deliveries,
    delivery_filings,
    filing_hours,
    final_values,
    losses,
    payments,
    procedures,
    trade_changes,
    unwinding,
)
from matching.backoffice.checks import check_not_quarantined
from matching.commands import Lodge
from matching.events import PaperAccepted, PaperRefused
from matching.paperwork import directives
from matching.paperwork.filings import Answer, Consent, Decline, Filing, Paper, Withdraw
from matching.refusals import Reject
from matching.venue import Venue

# A handler gives an event only if it has a case or a trade to name.
HANDLERS: dict[type[Paper], Callable[[Venue, Any, Lodge], PaperAccepted | None]] = {
    **dict.fromkeys(procedures.PROCEDURES, procedures.open_case),
    Consent: procedures.consent,
    Decline: procedures.decline,
    Withdraw: procedures.withdraw,
    directives.Approve: procedures.approve,
    directives.Reject: procedures.reject,
    directives.MoveDeadline: filing_hours.move_deadline,
    directives.SetArrangement: trade_changes.set_arrangement,
    directives.SuspendFilings: filing_hours.suspend_filings,
    directives.ReverseTrade: unwinding.reverse_trade,
    directives.Unwind: unwinding.unwind,
    directives.ConfirmPayment: payments.confirm_payment,
    directives.MovePayments: payments.move_payments,
    directives.SetMarginRates: collateral.set_margin_rates,
    directives.RaiseMargin: collateral.raise_margin,
    directives.SetRiskLimit: collateral.set_risk_limit,
    directives.ListAsset: collateral.list_asset,
    directives.PriceAsset: collateral.price_asset,
    directives.DepositCollateral: collateral.deposit,
    directives.WithdrawCollateral: collateral.withdraw,
    directives.SetFundRequirement: collateral.set_fund_requirement,
    directives.SetFinalTerms: final_values.set_final_terms,
    directives.ScheduleDelivery: deliveries.schedule_delivery,
    directives.RecordDelivery: deliveries.record_delivery,
    directives.FailDelivery: deliveries.fail_delivery,
    directives.AwardDiscount: delivery_filings.award_discount,
    directives.DeclareDefault: defaults.declare_default,
    directives.Reinstate: defaults.reinstate,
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
        accepted = HANDLERS[type(command.paper)](venue, command.paper, command)
    except Reject as reject:
        venue.tape.note(PaperRefused(_as_told(venue, command.paper, reject)))
        return
    venue.house.hand_out()
    venue.find_next_due()
    venue.tape.note(accepted or PaperAccepted())


def _as_told(venue: Venue, paper: Paper, reject: Reject) -> Reject:
    """The operator may know everything, and a clearer all about its clients."""
    owner = reject.private_to
    if owner is None or not isinstance(paper, Filing | Answer):
        return reject
    if paper.participant in (owner, venue.house.sole_clearer(owner)):
        return reject
    return Reject(f"participant {owner} cannot take its side of this at present", reject.reason)
