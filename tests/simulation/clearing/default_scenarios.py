"""Defaults: the papers of each stage, and what the operator would do next."""

from matching.clearing.delivery.deliveries import party
from matching.model.clearing import directives, filings
from matching.model.orders import Side
from tests.simulation.clearing.members import BY_ID, CLEARERS, FIRMS

DAY_NS = 24 * 3600 * 10**9
MOST_DEFAULTERS = 2


def declare_default(desk):
    defaults = desk.register.defaults
    firm = desk.any(defaults if len(defaults) >= MOST_DEFAULTERS else "BCDDDN")
    return directives.DeclareDefault(
        participant=firm,
        insolvent=desk.chance(0.5),
        port_by_ns=desk.any((None, desk.now_ns + DAY_NS)),
        unportable=("D-group",) * (firm == "D"),
    )


def next_measure(desk):
    """Whatever suits the stage that some default has reached, and now and then what does not."""
    if not (default := desk.any(desk.register.defaults.values())):
        return None
    if desk.chance(0.2):
        suitable = (*CLOSING_OUT, *SHARING_OUT, _allocate_loss, _reinstate)
    elif default.insolvent_on is None:
        suitable = (_reinstate, _reinstate, _port_customer, _close_defaulted)
    elif not default.is_closed_out:
        suitable = CLOSING_OUT
    else:
        suitable = SHARING_OUT if default.is_allocated else (_allocate_loss,)
    return desk.any(suitable)(desk, default)


def _reinstate(desk, default):
    for payment in list(desk.register.payments.values()):
        if payment.participant == default.participant and payment.amount < 0 and desk.chance(0.95):
            desk.lodge(directives.ConfirmPayment(payment=payment.number))
    return directives.Reinstate(participant=default.participant)


def _carried(desk, default):
    def fits(account, contract):
        owner = account.participant
        return default.participant in (owner, desk.house.clearer(owner, contract.market))

    return desk.holdings(fits)


def _port_customer(desk, default):
    if not (holding := desk.any(_carried(desk, default))):
        return None
    to = desk.any(at for at in BY_ID if at not in FIRMS)
    return filings.PortCustomer(
        participant=desk.firm_of(to),
        account=holding[0],
        to_account=to,
        customer=desk.booking(account=holding[0]).customer,
    )


def _close_defaulted(desk, default):
    if not (holding := desk.any(_carried(desk, default))):
        return None
    account, contract, side, lots = holding
    return directives.CloseDefaulted(
        account=account,
        symbol=contract.symbol,
        side=side,
        lots=desk.any((lots, lots, 1, lots + 2)),
        price=desk.price(contract.symbol, 300),
        taker=desk.booking(),
        auction=desk.chance(0.6),
    )


def _tear_up(desk, default):
    symbol = desk.any(holding[1].symbol for holding in _carried(desk, default))
    return directives.TearUp(participant=default.participant, symbol=desk.any((None, symbol)))


def _end_deliveries(desk, default):
    """It is not closed out while it has one open."""
    for delivery in [at for at in desk.register.deliveries.values() if not at.is_over()]:
        for side in Side:
            if default.participant in party(desk.house, delivery, side)[:2]:
                desk.lodge(
                    directives.FailDelivery(delivery=delivery.number, side=side, penalty="900")
                )
    return directives.TearUp(participant=default.participant)


def _borrow_fund(desk, _default):
    fund, amount = desk.any(desk.house.funds()), desk.any(("1001", "150000"))
    repay = desk.chance(0.4)
    return directives.BorrowFund(fund=fund, amount=amount, repay=repay, fee=str(7 * repay))


def _allocate_loss(desk, default):
    return directives.AllocateLoss(
        participant=default.participant,
        costs=desk.any(("0", "700001", "3000000", "9000000", "40000000", "400000000")),
        selling_costs=desk.any(("0", "1500")),
        weights=desk.any(({}, {fund: desk.any((1, 2, 5)) for fund in desk.house.funds()})),
    )


def _adopt_loss_plan(desk, default):
    survivors = [firm for firm in CLEARERS if firm not in desk.register.defaults]
    return directives.AdoptLossPlan(
        participant=default.participant,
        fund=desk.any(desk.house.funds()),
        contributions=dict.fromkeys(survivors[:2], desk.any(("1", "40000"))),
        supporters=tuple(survivors[: desk.any((2, 5, 5))]),
    )


def _recover(desk, default):
    fund = desk.any(desk.house.funds())
    amount = default.uncovered(fund) * desk.any((0, 1)) + desk.any((1, 100_001, 2_500_000))
    return directives.Recover(participant=default.participant, fund=fund, amount=str(amount))


CLOSING_OUT = (*[_port_customer, _close_defaulted] * 3, _tear_up, _end_deliveries, _borrow_fund)
SHARING_OUT = (_allocate_loss, _adopt_loss_plan, _recover, _borrow_fund)
