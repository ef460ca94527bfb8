"""What can happen at a moment of the day, and how often; and the operator's chores."""

from itertools import permutations

from matching.model.clearing import directives as model
from matching.model.clearing.filings import Filing
from matching.model.orders import Side
from tests.simulation.actions import Action
from tests.simulation.clearing import (
    default_scenarios,
    directives,
    filings,
    limits,
    rare_rules,
    trading,
)
from tests.simulation.clearing.invalid_requests import corrupt, jumble
from tests.simulation.clearing.members import CLEARERS, FIRMS
from tests.simulation.violation import require


def submitting(make_request):
    def action(submitter):
        if not (request := make_request(submitter)):
            return
        if submitter.chance(0.12 if type(request) in submitter.corrupted else 1):
            submitter.corrupted.add(type(request))
            corrupted = corrupt(submitter, request)
            require(
                not submitter.submit(corrupted),
                "a request that is not in order was accepted",
                corrupted,
            )
        if submitter.chance(0.08):
            request = jumble(submitter, request)
        is_named = isinstance(request, Filing) and submitter.chance(0.2)
        accepted = submitter.submit(
            request, f"ref-{submitter.random.randrange(8)}" if is_named else ""
        )
        while accepted and accepted.case in submitter.state.pending and submitter.chance(0.7):
            accepted = submitter.submit(
                filings.answer(submitter, submitter.state.pending[accepted.case])
            )

    return action


def open_the_house(submitter):
    for kind in model.Arrangement:
        for agent, principal in permutations(FIRMS, 2):
            if submitter.chance(0.7):
                submitter.submit(model.SetArrangement(kind=kind, agent=agent, principal=principal))
    for fund in submitter.house.funds():
        submitter.submit(directives.set_reserves(submitter, fund))
        for firm in CLEARERS:
            submitter.submit(directives.set_fund_requirement(submitter, firm, fund))
    for asset in directives.ASSETS:
        submitter.submit(directives.list_asset(submitter, asset))
        submitter.submit(directives.price_asset(submitter, asset))
    for account in ("A-one", "B-one", "D-one", "D-many", "D-many", "N-one"):
        submitter.submit(directives.deposit(submitter, account))
        submitter.submit(filings.register_loss_limit(submitter))


def confirm_what_is_owed(submitter):
    for payment in list(submitter.state.payments.values()):
        if payment.participant == "C" and payment.amount < 0 and not payment.is_held:
            submitter.submit(model.ConfirmPayment(payment=payment.number))


def tidy_expiring_months(submitter):
    """These requests are seldom in order, so chance alone would miss them."""
    for _ in range(10):
        submitting(filings.trade_after_the_last_close)(submitter)
    submitting(filings.offset_a_cash_trade)(submitter)
    rare_rules.prepare_for_expiry(submitter)


def see_to_everything(submitter):
    """A day of this, repeated, must leave nothing hanging."""
    state = submitter.state
    for number in list(state.pending):
        submitter.submit(model.RejectCase(case=number))
    for delivery in [
        delivery for delivery in state.deliveries.values() if delivery.status == "overdue"
    ]:
        for side in Side:
            submitter.submit(model.RecordDelivery(delivery=delivery.number, side=side))
    confirm_what_is_owed(submitter)
    for delivery in [delivery for delivery in state.deliveries.values() if not delivery.is_over()]:
        if state.defaults:  # No defaulter is closed out while it has one open.
            submitter.submit(
                model.FailDelivery(delivery=delivery.number, side=Side.BUY, penalty="0")
            )
    for firm in list(state.defaults):
        submitter.submit(model.DeclareDefault(participant=firm, insolvent=True))
        submitter.submit(model.TearUp(participant=firm))
        submitter.submit(
            model.AllocateLoss(participant=firm, weights=dict.fromkeys(submitter.house.funds(), 1))
        )


ACTIONS = [
    Action(24, trading.cross),
    Action(5, trading.close),
    Action(2, trading.cross_a_spread),
    Action(2, trading.rest),
    Action(2, trading.bust),
    Action(2, limits.restrict),
    Action(2, limits.lift),
    Action(2, limits.trade_up_to_the_limit),
    Action(2, limits.undercut_a_close),
    Action(2, limits.use_promised_lots),
    Action(1, trading.correct),
    Action(3, trading.override_settlement),
    Action(4, submitting(filings.declare_close_out)),
    Action(4, submitting(filings.correct_account)),
    Action(3, submitting(filings.reassign_proxy)),
    Action(7, submitting(filings.give_up)),
    Action(2, submitting(filings.return_give_up)),
    Action(12, submitting(filings.trade_off_book)),
    Action(3, submitting(filings.trade_after_the_last_close)),
    Action(1, submitting(filings.register_loss_limit)),
    Action(4, submitting(filings.transfer)),
    Action(2, submitting(filings.tender)),
    Action(2, submitting(filings.name_addressee)),
    Action(1, submitting(filings.withdraw_invoice_number)),
    Action(4, submitting(filings.offer_early_delivery)),
    Action(1.5, submitting(filings.deliver_otherwise)),
    Action(2.5, submitting(filings.claim_quality)),
    Action(8, submitting(filings.answer)),
    Action(2, submitting(filings.withdraw)),
    Action(0.5, submitting(directives.set_arrangement)),
    Action(0.7, submitting(directives.suspend_filings)),
    Action(1, submitting(directives.move_deadline)),
    Action(1.5, submitting(directives.reverse_trade)),
    Action(0.7, submitting(directives.unwind)),
    Action(1, submitting(directives.confirm_payment)),
    Action(1, submitting(directives.move_payments)),
    Action(0.7, submitting(directives.set_margin_rates)),
    Action(0.7, submitting(directives.raise_margin)),
    Action(0.5, submitting(directives.set_risk_limit)),
    Action(0.7, submitting(directives.list_asset)),
    Action(0.7, submitting(directives.price_asset)),
    Action(2.5, submitting(directives.deposit)),
    Action(2, submitting(directives.withdraw)),
    Action(3, rare_rules.withdraw_all_that_may_go),
    Action(0.7, rare_rules.delay_a_ship),
    Action(0.7, submitting(directives.set_fund_requirement)),
    Action(0.7, submitting(directives.set_reserves)),
    Action(1.5, submitting(directives.set_final_terms)),
    Action(1, submitting(directives.schedule_delivery)),
    Action(2, submitting(directives.record_delivery)),
    Action(1, submitting(directives.fail_delivery)),
    Action(0.35, submitting(default_scenarios.declare_default)),
    Action(10, submitting(default_scenarios.next_action)),
]
