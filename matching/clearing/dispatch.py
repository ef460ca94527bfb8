"""Dispatches each clearing request to its handler. One that is refused changes nothing."""

from collections.abc import Callable
from typing import Any

from matching.base.rejects import Reject, RejectReason
from matching.base.work import ENTRY
from matching.clearing import payments, procedures, unwinding
from matching.clearing.checks import check_not_quarantined
from matching.clearing.customer_names import with_booked_names
from matching.clearing.default import defaults, losses
from matching.clearing.delivery import deliveries, delivery_filings, final_values
from matching.clearing.filings import hours, trade_changes
from matching.clearing.margin import margin_terms
from matching.model.clearing import directives, filings
from matching.model.clearing.filings import CaseAnswer, ClearingRequest, Filing
from matching.model.commands import SubmitClearingRequest
from matching.model.events import ClearingAccepted, ClearingRejected
from matching.state import Venue

REQUEST_WORK = 50 * ENTRY  # Beyond what its checks and its moves add.

# A handler gives an event only if it has a case or a trade to name.
_Handler = Callable[[Venue, Any, SubmitClearingRequest], ClearingAccepted | None]
HANDLERS: dict[type[ClearingRequest], _Handler] = {
    **dict.fromkeys(procedures.PROCEDURES, procedures.open_case),
    filings.Consent: procedures.consent,
    filings.Decline: procedures.decline,
    filings.Withdraw: procedures.withdraw,
    directives.ApproveCase: procedures.approve,
    directives.RejectCase: procedures.reject,
    directives.MoveDeadline: hours.move_deadline,
    directives.SetArrangement: trade_changes.set_arrangement,
    directives.SuspendFilings: hours.suspend_filings,
    directives.ReverseTrade: unwinding.reverse_trade,
    directives.Unwind: unwinding.unwind,
    directives.ConfirmPayment: payments.confirm_payment,
    directives.MovePayments: payments.move_payments,
    directives.SetMarginRates: margin_terms.set_margin_rates,
    directives.RaiseMargin: margin_terms.raise_margin,
    directives.SetRiskLimit: margin_terms.set_risk_limit,
    directives.ListAsset: margin_terms.list_asset,
    directives.PriceAsset: margin_terms.price_asset,
    directives.DepositCollateral: margin_terms.deposit,
    directives.WithdrawCollateral: margin_terms.withdraw,
    directives.SetFundRequirement: margin_terms.set_fund_requirement,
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


def submit_request(venue: Venue, command: SubmitClearingRequest) -> None:
    """Its last event is `ClearingAccepted` or `ClearingRejected`."""
    venue.work.add(REQUEST_WORK)
    try:
        check_not_quarantined(venue)
        is_filing = isinstance(command.request, Filing | CaseAnswer)
        if venue.doubts and is_filing and command.author in venue.blotters:
            raise Reject("clearing is halted while the exchange is in doubt", RejectReason.LATE)
        request = with_booked_names(venue, command.request)
        accepted = HANDLERS[type(request)](venue, request, command)
    except Reject as reject:
        venue.sink.emit(ClearingRejected(_redacted(venue, command.request, reject)))
        return
    venue.house.emit_rows()
    venue.find_next_due()
    venue.sink.emit(accepted or ClearingAccepted())


def _redacted(venue: Venue, request: ClearingRequest, reject: Reject) -> Reject:
    """The operator may know everything, and a clearer all about its clients."""
    owner = reject.private_to
    if owner is None or not isinstance(request, Filing | CaseAnswer):
        return reject
    if request.participant in (owner, venue.house.sole_clearer(owner)):
        return reject
    return Reject(f"participant {owner} cannot take its side of this at present", reject.reason)
