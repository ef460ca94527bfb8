"""What can happen at a moment of the day, and how often; and the operator's chores."""

from itertools import permutations

from matching.model.clearing import directives as orders
from matching.model.clearing.filings import Filing
from matching.model.orders import Side
from tests.simulation.actions import Action
from tests.simulation.clearing import default_scenarios, directives, filings, trading
from tests.simulation.clearing.invalid_requests import jumble, spoil
from tests.simulation.clearing.members import CLEARERS, FIRMS
from tests.simulation.violation import require


def lodging(draw_up):
    def action(desk):
        if not (paper := draw_up(desk)):
            return
        if desk.chance(0.12 if type(paper) in desk.spoilt else 1):
            desk.spoilt.add(type(paper))
            spoilt = spoil(desk, paper)
            require(not desk.lodge(spoilt), "a paper that is not in order was accepted", spoilt)
        if desk.chance(0.08):
            paper = jumble(desk, paper)
        is_named = isinstance(paper, Filing) and desk.chance(0.2)
        accepted = desk.lodge(paper, f"ref-{desk.random.randrange(8)}" if is_named else "")
        while accepted and accepted.case in desk.register.pending and desk.chance(0.7):
            accepted = desk.lodge(filings.answer(desk, desk.register.pending[accepted.case]))

    return action


def open_the_house(desk):
    for kind in orders.Arrangement:
        for agent, principal in permutations(FIRMS, 2):
            if desk.chance(0.7):
                desk.lodge(orders.SetArrangement(kind=kind, agent=agent, principal=principal))
    for fund in desk.house.funds():
        desk.lodge(directives.set_reserves(desk, fund))
        for firm in CLEARERS:
            desk.lodge(directives.set_fund_requirement(desk, firm, fund))
    for asset in directives.ASSETS:
        desk.lodge(directives.list_asset(desk, asset))
        desk.lodge(directives.price_asset(desk, asset))
    for account in ("A-one", "B-one", "D-one", "D-many", "D-many", "N-one"):
        desk.lodge(directives.deposit(desk, account))
        desk.lodge(filings.register_loss_limit(desk))


def confirm_what_is_owed(desk):
    for payment in list(desk.register.payments.values()):
        if payment.participant == "C" and payment.amount < 0 and not payment.is_held:
            desk.lodge(orders.ConfirmPayment(payment=payment.number))


def tidy_expiring_months(desk):
    """These papers are seldom in order, so chance alone would miss them."""
    for _ in range(10):
        lodging(filings.trade_after_the_last_close)(desk)
    lodging(filings.offset_a_cash_trade)(desk)


def see_to_everything(desk):
    """A day of this, repeated, must leave nothing hanging."""
    register = desk.register
    for number in list(register.pending):
        desk.lodge(orders.Reject(case=number))
    for delivery in [at for at in register.deliveries.values() if at.progress == "overdue"]:
        for side in Side:
            desk.lodge(orders.RecordDelivery(delivery=delivery.number, side=side))
    confirm_what_is_owed(desk)
    for delivery in [at for at in register.deliveries.values() if not at.is_over()]:
        if register.defaults:  # No defaulter is closed out while it has one open.
            desk.lodge(orders.FailDelivery(delivery=delivery.number, side=Side.BUY, penalty="0"))
    for firm in list(register.defaults):
        desk.lodge(orders.DeclareDefault(participant=firm, insolvent=True))
        desk.lodge(orders.TearUp(participant=firm))
        desk.lodge(
            orders.AllocateLoss(participant=firm, weights=dict.fromkeys(desk.house.funds(), 1))
        )


ACTIONS = [
    Action(24, trading.cross),
    Action(5, trading.close),
    Action(2, trading.cross_a_spread),
    Action(2, trading.rest),
    Action(2, trading.bust),
    Action(1, trading.correct),
    Action(1, trading.override_settlement),
    Action(4, lodging(filings.declare_close_out)),
    Action(4, lodging(filings.correct_account)),
    Action(3, lodging(filings.reassign_proxy)),
    Action(7, lodging(filings.give_up)),
    Action(2, lodging(filings.return_give_up)),
    Action(12, lodging(filings.trade_off_book)),
    Action(3, lodging(filings.trade_after_the_last_close)),
    Action(1, lodging(filings.register_loss_limit)),
    Action(4, lodging(filings.transfer)),
    Action(2, lodging(filings.tender)),
    Action(2, lodging(filings.name_addressee)),
    Action(1, lodging(filings.withdraw_invoice_number)),
    Action(4, lodging(filings.offer_early_delivery)),
    Action(1.5, lodging(filings.deliver_otherwise)),
    Action(2.5, lodging(filings.claim_quality)),
    Action(8, lodging(filings.answer)),
    Action(2, lodging(filings.withdraw)),
    Action(0.5, lodging(directives.set_arrangement)),
    Action(0.7, lodging(directives.suspend_filings)),
    Action(1, lodging(directives.move_deadline)),
    Action(1.5, lodging(directives.reverse_trade)),
    Action(0.7, lodging(directives.unwind)),
    Action(1, lodging(directives.confirm_payment)),
    Action(1, lodging(directives.move_payments)),
    Action(0.7, lodging(directives.set_margin_rates)),
    Action(0.7, lodging(directives.raise_margin)),
    Action(0.5, lodging(directives.set_risk_limit)),
    Action(0.7, lodging(directives.list_asset)),
    Action(0.7, lodging(directives.price_asset)),
    Action(2.5, lodging(directives.deposit)),
    Action(2, lodging(directives.withdraw)),
    Action(0.7, lodging(directives.set_fund_requirement)),
    Action(0.7, lodging(directives.set_reserves)),
    Action(1.5, lodging(directives.set_final_terms)),
    Action(1, lodging(directives.schedule_delivery)),
    Action(2, lodging(directives.record_delivery)),
    Action(1, lodging(directives.fail_delivery)),
    Action(0.35, lodging(default_scenarios.declare_default)),
    Action(10, lodging(default_scenarios.next_measure)),
]
