"""Sending a default's loss down the waterfall, or asking what that would cost."""

from dataclasses import replace

from matching.accounts.clearing_house import ClearingHouse
from matching.accounts.ledger import BANK
from matching.base.rejects import Reject, RejectReason
from matching.clearing.checks import check_amount, check_fund, check_participant
from matching.clearing.collateral import (
    cash_in,
    deposit_cash,
    deposits_in,
    fund_collateral,
    proceeds,
    take_out,
    value_of,
)
from matching.clearing.default.defaults import estate_of, find_default, symbols_in_default
from matching.clearing.default.estates import Estate, value_estate
from matching.clearing.default.fund_figures import day_before
from matching.clearing.default.waterfall import DefaultResources, Survivor, waterfall
from matching.clearing.payments import cancel_payment, instruct, owed_to, payday_ns
from matching.model.clearing import rule_codes
from matching.model.clearing.directives import (
    CASH,
    AdoptLossPlan,
    AllocateLoss,
    BorrowFund,
    CollateralAccount,
    Recover,
    SetReserves,
)
from matching.model.clearing.records import Default, Draw, Fund, Layer, PaymentKind, Pool
from matching.model.clearing.reports import Report
from matching.model.commands import SubmitClearingRequest
from matching.model.money import capped_pro_rata, pro_rata
from matching.state import Venue

OWN = (Layer.DEFAULTER, Layer.GUARANTEE)
DEPOSITS = (Layer.SURVIVORS, Layer.WINNERS)
CHARGES = (Layer.FIRST_CHARGE, Layer.SECOND_CHARGE, Layer.LOSS_PLAN)


def set_reserves(venue: Venue, request: SetReserves, _: SubmitClearingRequest) -> None:
    name = check_fund(venue, request.fund)
    third_party = check_amount(venue, request.third_party, "third_party", may_be_zero=True)
    reserve = check_amount(venue, request.reserve, "reserve", may_be_zero=True)
    fund = venue.house.state.funds.setdefault(name, Fund())
    fund.third_party, fund.reserve = third_party, reserve


def simulate_default(
    venue: Venue,
    firm: str,
    loss: str,
    weights: dict[str, int],
    winners: list[str] | None = None,
    gains: dict[str, int] | None = None,
) -> Default:
    """The draws that this loss would make now. It changes nothing.

    `winners` and `gains`, in each fund alike, stand in for those of a close-out yet to come.
    """
    house = venue.house
    for name in (firm, *(winners or []), *(gains or {})):
        check_participant(venue, name)
    losses = _divide(venue, firm, check_amount(venue, loss, "loss", may_be_zero=True), weights)
    default = replace(house.state.defaults.get(firm) or Default(firm, house.today.day, 0))
    if not default.is_allocated:
        estate = value_estate(venue, firm)
        default.estate, default.guarantees = estate.resources, estate.guarantees
    if winners is not None:
        default.winners = winners
    if gains is not None:
        default.gains = dict.fromkeys(losses, gains)
    return replace(default, losses=losses, draws=_draws(house, default, losses))


def allocate_loss(venue: Venue, request: AllocateLoss, _: SubmitClearingRequest) -> None:
    house, firm = venue.house, request.participant
    default = find_default(venue, firm)
    if default.insolvent_on is None:
        raise Reject(f"declare {firm} insolvent first", RejectReason.UNAUTHORISED)
    is_reopened = any(symbols_in_default(venue, day, firm) for day in house.clearing_days())
    if not default.is_closed_out or is_reopened or house.run is not None:
        text = f"close or move all that {firm} carries, and let a daily run book that"
        raise Reject(text, RejectReason.LATE)
    costs = check_amount(venue, request.costs, "costs", may_be_zero=True)
    selling = check_amount(venue, request.selling_costs, "selling_costs", may_be_zero=True)
    estate = value_estate(venue, firm, selling)
    if default.is_allocated:  # Its guarantee deposits have been counted once.
        estate.guarantees = default.guarantees
    losses = _divide(venue, firm, estate.debts + costs, request.weights)

    _wind_up(venue, default, estate)
    house.post("costs", estate_of(firm), BANK, costs)
    draws = _draws(house, default, losses)
    for fund, loss in losses.items():
        default.losses[fund] = default.losses.get(fund, 0) + loss
    for draw in draws:
        _take(venue, default, draw)
    for fund in sorted(default.losses):  # What has come in since goes to earlier losses.
        amount = min(default.estate, _borne_by_others(default, fund))
        if amount:
            _give_back(venue, default, fund, amount)
            _take(venue, default, Draw(fund, Layer.DEFAULTER, firm, amount))
        if default.uncovered(fund):
            text = f"{house.money.text(default.uncovered(fund))} is uncovered in fund {fund}"
            house.alert(rule_codes.UNCOVERED_LOSS, firm, text)


def adopt_loss_plan(venue: Venue, plan: AdoptLossPlan, _: SubmitClearingRequest) -> None:
    house, default = venue.house, find_default(venue, plan.participant)
    required = _requirements(house, check_fund(venue, plan.fund), plan.participant)
    amounts = {
        check_participant(venue, firm): check_amount(venue, text, f"the share of {firm}")
        for firm, text in sorted(plan.contributions.items())
    }
    uncovered, text = default.uncovered(plan.fund), house.money.text
    if not 0 < sum(amounts.values()) <= uncovered:
        raise Reject(f"{text(uncovered)} is uncovered in {plan.fund}", RejectReason.EXCESSIVE)
    for firm in amounts:
        if firm not in plan.supporters or firm in house.state.defaults:
            raise Reject(f"{firm} cannot pay without consenting", RejectReason.UNAUTHORISED)
    support = sum(amount for firm, amount in required.items() if firm in plan.supporters)
    if 3 * support < 2 * sum(required.values()):
        raise Reject(
            f"the supporters hold {text(support)} of the survivors' "
            f"{text(sum(required.values()))}, which is less than two thirds",
            RejectReason.UNAUTHORISED,
        )
    for firm, amount in amounts.items():
        _take(venue, default, Draw(plan.fund, Layer.LOSS_PLAN, firm, amount))


def recover(venue: Venue, request: Recover, _: SubmitClearingRequest) -> None:
    house, default = venue.house, find_default(venue, request.participant)
    fund = check_fund(venue, request.fund)
    amount = check_amount(venue, request.amount, "amount")
    most = _borne_by_others(default, fund)
    if amount > most:
        text = f"others have borne {house.money.text(most)} in fund {fund}, and no more"
        raise Reject(text, RejectReason.EXCESSIVE)
    house.post("recovery", BANK, estate_of(default.participant), amount)
    _give_back(venue, default, fund, amount)
    default.losses[fund] -= amount


def return_surplus(venue: Venue, default: Default) -> None:
    """When the default period ends, what no loss has needed goes back to the defaulter."""
    house, firm = venue.house, default.participant
    if default.estate:
        house.post("claim", estate_of(firm), BANK, default.estate)
        row = (venue.sink.time_ns, firm, "", "", "surplus", house.money.text(default.estate))
        house.add_row(Report.CLAIMS, row)
        default.estate = 0


def borrow_fund(venue: Venue, request: BorrowFund, _: SubmitClearingRequest) -> None:
    house, name = venue.house, check_fund(venue, request.fund)
    amount = check_amount(venue, request.amount, "amount")
    fee = check_amount(venue, request.fee, "fee", may_be_zero=True)
    if fee and not request.repay:
        raise Reject("a fee is paid only with a repayment")
    fund = house.state.funds.get(name, Fund())
    if not (request.repay or house.state.defaults):
        raise Reject("the fund is lent only in a default", RejectReason.UNAUTHORISED)
    cash = day_before(house, fund).required_cash if fund.lendable is None else fund.lendable
    room = fund.lent
    if not request.repay:
        lenders = [firm for firm in cash if firm not in house.state.defaults]
        held = {firm: cash_in(house, fund_collateral(firm, name)) for firm in lenders}
        room = {firm: max(min(cash[firm], held[firm]) - fund.lent.get(firm, 0), 0) for firm in held}
    verb = "repaid" if request.repay else "borrowed"
    if amount > sum(room.values()):
        text = f"at most {house.money.text(sum(room.values()))} can be {verb}"
        raise Reject(text, RejectReason.EXCESSIVE)
    shares = {firm: share for firm, share in pro_rata(amount, room).items() if share}
    for firm, share in shares.items():
        lent = -share if request.repay else share
        fund.lent[firm] = fund.lent.get(firm, 0) + lent
        house.post("loan", f"liquidity:{name}", f"loan:{firm}:{name}", lent)
        text = f"{house.money.text(share)} of its cash in fund {name} has been {verb}"
        house.report_alert(rule_codes.FUND_LOAN, firm, text)
    for firm, share in pro_rata(fee, shares).items():
        if share:
            house.post(PaymentKind.LOAN_FEE.value, f"fees:{name}", owed_to(firm, Pool.HOUSE), share)
            due_ns = payday_ns(house, house.current_date(), share)
            instruct(venue, PaymentKind.LOAN_FEE, firm, Pool.HOUSE, share, due_ns)


def _borne_by_others(default: Default, fund: str) -> int:
    """What is uncovered included."""
    own = sum(default.borne(fund, layer, default.participant) for layer in OWN)
    return default.losses.get(fund, 0) - own


def _give_back(venue: Venue, default: Default, fund: str, amount: int) -> None:
    """What is uncovered comes first, and then the layers from the last."""
    left = max(amount - default.uncovered(fund), 0)
    for layer in [layer for layer in reversed(Layer) if layer not in OWN]:
        names = [draw.payer for draw in default.draws if (draw.fund, draw.layer) == (fund, layer)]
        payers = {name: default.borne(fund, layer, name) for name in dict.fromkeys(names)}
        for payer, share in capped_pro_rata(left, payers, payers).items():
            left -= share
            if share:
                _take(venue, default, Draw(fund, layer, payer, -share))


def _divide(venue: Venue, firm: str, loss: int, weights: dict[str, int]) -> dict[str, int]:
    house, funds = venue.house, venue.house.funds()
    for fund, weight in weights.items():
        if check_fund(venue, fund) and weight < 0:
            raise Reject(f"the weight of fund {fund} is below zero")
    if len(funds) == 1:
        return {funds[0]: loss}
    weights = weights or {fund: _requirements(house, fund, "").get(firm, 0) for fund in funds}
    if not any(weights.values()):
        raise Reject(f"{firm} has no fund requirement, so give weights for {', '.join(funds)}")
    return {fund: share for fund, share in pro_rata(loss, weights).items() if weights[fund]}


def _requirements(house: ClearingHouse, name: str, defaulter: str) -> dict[str, int]:
    """The survivors', or with no defaulter named everyone's, as of the day before."""
    fund, state = house.state.funds.get(name, Fund()), house.state
    required = day_before(house, fund).required
    gone = [defaulter, *state.defaults] if defaulter else []
    return {firm: amount for firm, amount in sorted(required.items()) if firm not in gone}


def _draws(house: ClearingHouse, default: Default, losses: dict[str, int]) -> list[Draw]:
    funds: dict[str, DefaultResources] = {}
    for name in house.funds():
        fund, gains = house.state.funds.get(name, Fund()), default.gains.get(name, {})
        requirements = _requirements(house, name, default.participant)
        deposits = day_before(house, fund).deposits
        survivors: dict[str, Survivor] = {}
        for firm in sorted({*requirements, *gains} - {default.participant, *house.state.defaults}):
            required = requirements.get(firm, 0)
            at_stake = required if deposits is None else min(required, deposits.get(firm, 0))
            undrawn = at_stake - fund.drawn.get(firm, 0)
            survivors[firm] = Survivor(
                required,
                min(undrawn, value_of(house, fund_collateral(firm, name))),
                required * house.rules.first_charge_multiple - fund.charged.get(firm, 0),
                gains.get(firm, 0) - default.borne(name, Layer.SECOND_CHARGE, firm),
                firm in default.winners,
            )
        guarantee = default.guarantees.get(name, 0)
        funds[name] = DefaultResources(guarantee, fund.third_party, fund.reserve, survivors)
    return waterfall(default.participant, losses, default.estate, funds)


def _wind_up(venue: Venue, default: Default, estate: Estate) -> None:
    """Sell what it has deposited, pay its customers, and leave the rest in the estate."""
    house, firm, into = venue.house, default.participant, estate_of(default.participant)
    before = house.ledger.balances.get(into, 0) - sum(default.withheld.values())
    for payment in estate.payments:
        if payment.collateral_account is None:
            house.post("default", owed_to(firm, payment.pool), into, payment.amount)
        cancel_payment(venue, payment, "set-off")
    for collateral in estate.collateral_accounts:
        _sell(house, collateral)
        for deposit in deposits_in(house, collateral):
            take_out(house, collateral, deposit, into, "default")
    for (account, customer, kind), amount in sorted(estate.claims.items()):
        if amount:
            house.post("claim", "guarantee" if kind == "guarantee-deposit" else into, BANK, amount)
            row = (house.firm_of(account), account, customer, kind, house.money.text(amount))
            house.add_row(Report.CLAIMS, (venue.sink.time_ns, *row))
    # What the valuation leaves out of the estate is the cost of selling.
    gained = house.ledger.balances.get(into, 0) - before
    house.post("costs", into, BANK, gained - (estate.resources - estate.debts))
    default.withheld, default.guarantees = {}, estate.guarantees
    default.customer_shares = default.substituted = None
    default.estate, default.is_allocated = default.estate + estate.resources, True


def _sell(house: ClearingHouse, collateral: CollateralAccount) -> None:
    """Turn all its deposits into cash."""
    for deposit in deposits_in(house, collateral):
        if deposit.asset != CASH:
            amount = proceeds(house, deposit)
            take_out(house, collateral, deposit, BANK, "sale")
            deposit_cash(house, collateral, amount, BANK, "sale")


def _take(venue: Venue, default: Default, draw: Draw) -> None:
    """Make a draw or, with an amount below zero, return one."""
    house, amount, payer = venue.house, draw.amount, draw.payer
    fund, into = house.state.funds.setdefault(draw.fund, Fund()), estate_of(default.participant)
    if draw.layer is Layer.DEFAULTER:
        default.estate -= amount
    elif draw.layer is Layer.GUARANTEE:
        own = min(amount, default.guarantees.get(draw.fund, 0))
        default.guarantees[draw.fund] = default.guarantees.get(draw.fund, 0) - own
        for name, share in pro_rata(amount - own, default.guarantees).items():
            default.guarantees[name] -= share
    elif draw.layer is Layer.THIRD_PARTY:
        fund.third_party -= amount
    elif draw.layer is Layer.RESERVE:
        fund.reserve -= amount

    if draw.layer in DEPOSITS:
        collateral = fund_collateral(payer, draw.fund)
        if cash_in(house, collateral) < amount:
            _sell(house, collateral)
        deposit_cash(house, collateral, -amount, into, draw.layer.value)
        fund.drawn[payer] = max(fund.drawn.get(payer, 0) + amount, 0)
    elif draw.layer in CHARGES:
        kind = PaymentKind.SPECIAL_CHARGE if amount > 0 else PaymentKind.REFUND
        today = house.current_date()
        house.post(draw.layer.value, owed_to(payer, Pool.HOUSE), into, amount)
        instruct(venue, kind, payer, Pool.HOUSE, -amount, payday_ns(house, today, -amount))
        if draw.layer is Layer.FIRST_CHARGE:
            fund.charged[payer] = max(fund.charged.get(payer, 0) + amount, 0)
    elif draw.layer is not Layer.DEFAULTER:
        source = "guarantee" if draw.layer is Layer.GUARANTEE else f"{draw.layer}:{draw.fund}"
        house.post(draw.layer.value, source, into, amount)
    default.draws.append(draw)
    row = (default.participant, draw.fund, draw.layer.value, payer, house.money.text(amount))
    house.add_row(Report.DRAWS, (venue.sink.time_ns, *row))
