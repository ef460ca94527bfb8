"""What can happen at a moment of the day, and how often; and the operator's chores."""

from itertools import permutations

from matching.model.clearing import directives as orders
from matching.model.clearing.filings import Filing
from matching.model.orders import Side
from tests.simulation.actions import Action
from tests.simulation.clearing import default_scenarios, directives, filings, trading
from tests.simulation.clearing.invalid_requests import corrupt, jumble
from tests.simulation.clearing.members import CLEARERS, FIRMS
from tests.simulation.violation import require


def deposit(draw_up):
    def action(submitter):
        if not (request := draw_up(submitter)):
            return
        if submitter.chance(0.12 if type(request) in submitter.corrupted else 1):
            submitter.corrupted.add(type(request))
            corrupted = corrupt(submitter, request)
            require(
                not submitter.submit(corrupted),
                "a paper that is not in order was accepted",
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
    for kind in orders.Arrangement:
        for agent, principal in permutations(FIRMS, 2):
            if submitter.chance(0.7):
                submitter.submit(orders.SetArrangement(kind=kind, agent=agent, principal=principal))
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
            submitter.submit(orders.ConfirmPayment(payment=payment.number))


def tidy_expiring_months(submitter):
    """These papers are seldom in order, so chance alone would miss them."""
    for _ in range(10):
        deposit(filings.trade_after_the_last_close)(submitter)
    deposit(filings.offset_a_cash_trade)(submitter)


def see_to_everything(submitter):
    """A day of this, repeated, must leave nothing hanging."""
    state = submitter.state
    for number in list(state.pending):
        submitter.submit(orders.RejectCase(case=number))
    for delivery in [at for at in state.deliveries.values() if at.progress == "overdue"]:
        for side in Side:
            submitter.submit(orders.RecordDelivery(delivery=delivery.number, side=side))
    confirm_what_is_owed(submitter)
    for delivery in [at for at in state.deliveries.values() if not at.is_over()]:
        if state.defaults:  # No defaulter is closed out while it has one open.
            submitter.submit(
                orders.FailDelivery(delivery=delivery.number, side=Side.BUY, penalty="0")
            )
    for firm in list(state.defaults):
        submitter.submit(orders.DeclareDefault(participant=firm, insolvent=True))
        submitter.submit(orders.TearUp(participant=firm))
        submitter.submit(
            orders.AllocateLoss(participant=firm, weights=dict.fromkeys(submitter.house.funds(), 1))
        )


ACTIONS = [
    Action(24, trading.cross),
    Action(5, trading.close),
    Action(2, trading.cross_a_spread),
    Action(2, trading.rest),
    Action(2, trading.bust),
    Action(1, trading.correct),
    Action(1, trading.override_settlement),
    Action(4, deposit(filings.declare_close_out)),
    Action(4, deposit(filings.correct_account)),
    Action(3, deposit(filings.reassign_proxy)),
    Action(7, deposit(filings.give_up)),
    Action(2, deposit(filings.return_give_up)),
    Action(12, deposit(filings.trade_off_book)),
    Action(3, deposit(filings.trade_after_the_last_close)),
    Action(1, deposit(filings.register_loss_limit)),
    Action(4, deposit(filings.transfer)),
    Action(2, deposit(filings.tender)),
    Action(2, deposit(filings.name_addressee)),
    Action(1, deposit(filings.withdraw_invoice_number)),
    Action(4, deposit(filings.offer_early_delivery)),
    Action(1.5, deposit(filings.deliver_otherwise)),
    Action(2.5, deposit(filings.claim_quality)),
    Action(8, deposit(filings.answer)),
    Action(2, deposit(filings.withdraw)),
    Action(0.5, deposit(directives.set_arrangement)),
    Action(0.7, deposit(directives.suspend_filings)),
    Action(1, deposit(directives.move_deadline)),
    Action(1.5, deposit(directives.reverse_trade)),
    Action(0.7, deposit(directives.unwind)),
    Action(1, deposit(directives.confirm_payment)),
    Action(1, deposit(directives.move_payments)),
    Action(0.7, deposit(directives.set_margin_rates)),
    Action(0.7, deposit(directives.raise_margin)),
    Action(0.5, deposit(directives.set_risk_limit)),
    Action(0.7, deposit(directives.list_asset)),
    Action(0.7, deposit(directives.price_asset)),
    Action(2.5, deposit(directives.deposit)),
    Action(2, deposit(directives.withdraw)),
    Action(0.7, deposit(directives.set_fund_requirement)),
    Action(0.7, deposit(directives.set_reserves)),
    Action(1.5, deposit(directives.set_final_terms)),
    Action(1, deposit(directives.schedule_delivery)),
    Action(2, deposit(directives.record_delivery)),
    Action(1, deposit(directives.fail_delivery)),
    Action(0.35, deposit(default_scenarios.declare_default)),
    Action(10, deposit(default_scenarios.next_action)),
]
