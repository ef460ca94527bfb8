"""Defaults: the requests of each stage, and what the operator would do next."""

from matching.clearing.delivery.deliveries import party
from matching.model.clearing import directives, filings
from matching.model.orders import Side
from tests.simulation.clearing.directives import set_fund_requirement
from tests.simulation.clearing.members import BY_ID, CLEARERS, FIRMS

DAY_NS = 24 * 3600 * 10**9
MOST_DEFAULTERS = 2


def declare_default(submitter):
    defaults = submitter.state.defaults
    firm = submitter.any(defaults if len(defaults) >= MOST_DEFAULTERS else "BCDDDN")
    submitter.submit(set_fund_requirement(submitter))  # Too late to count, if a run has been.
    return directives.DeclareDefault(
        participant=firm,
        insolvent=submitter.chance(0.5),
        port_by_ns=submitter.any((None, submitter.now_ns + DAY_NS)),
        unportable=("D-group",) * (firm == "D"),
    )


def next_action(submitter):
    """Whatever suits the stage that some default has reached, and now and then what does not."""
    if not (default := submitter.any(submitter.state.defaults.values())):
        return None
    if submitter.chance(0.2):
        suitable = (*CLOSING_OUT, *SHARING_OUT, _allocate_loss, _reinstate)
    elif default.insolvent_on is None:
        suitable = (_reinstate, _reinstate, _port_customer, _close_defaulted)
    elif not default.is_closed_out:
        suitable = CLOSING_OUT
    else:
        suitable = SHARING_OUT if default.is_allocated else (_allocate_loss,)
    return submitter.any(suitable)(submitter, default)


def _reinstate(submitter, default):
    for payment in list(submitter.state.payments.values()):
        if (
            payment.participant == default.participant
            and payment.amount < 0
            and submitter.chance(0.95)
        ):
            submitter.submit(directives.ConfirmPayment(payment=payment.number))
    return directives.Reinstate(participant=default.participant)


def _carried(submitter, default):
    def fits(account, contract):
        owner = account.participant
        return default.participant in (owner, submitter.house.clearer(owner, contract.market))

    return submitter.holdings(fits)


def _port_customer(submitter, default):
    if not (holding := submitter.any(_carried(submitter, default))):
        return None
    to = submitter.any(account for account in BY_ID if account not in FIRMS)
    return filings.PortCustomer(
        participant=submitter.firm_of(to),
        account=holding[0],
        to_account=to,
        customer=submitter.booking(account=holding[0]).customer,
    )


def _close_defaulted(submitter, default):
    if not (holding := submitter.any(_carried(submitter, default))):
        return None
    account, contract, side, lots = holding
    return directives.CloseDefaulted(
        account=account,
        symbol=contract.symbol,
        side=side,
        lots=submitter.any((lots, lots, 1, lots + 2)),
        price=submitter.price(contract.symbol, 300),
        taker=submitter.booking(),
        auction=submitter.chance(0.6),
    )


def _tear_up(submitter, default):
    symbol = submitter.any(holding[1].symbol for holding in _carried(submitter, default))
    return directives.TearUp(participant=default.participant, symbol=submitter.any((None, symbol)))


def _end_deliveries(submitter, default):
    """It is not closed out while it has one open."""
    for delivery in [
        delivery for delivery in submitter.state.deliveries.values() if not delivery.is_over()
    ]:
        for side in Side:
            if default.participant in party(submitter.house, delivery, side)[:2]:
                submitter.submit(
                    directives.FailDelivery(delivery=delivery.number, side=side, penalty="900")
                )
    return directives.TearUp(participant=default.participant)


def _borrow_fund(submitter, _default):
    fund, amount = submitter.any(submitter.house.funds()), submitter.any(("1001", "150000"))
    if submitter.chance(0.5):
        submitter.submit(directives.BorrowFund(fund=fund, amount=amount))
    repay = submitter.chance(0.6)
    return directives.BorrowFund(fund=fund, amount=amount, repay=repay, fee=str(703 * repay))


def _allocate_loss(submitter, default):
    return directives.AllocateLoss(
        participant=default.participant,
        costs=submitter.any(("0", "700001", "3000000", "9000000", "40000000", "400000000")),
        selling_costs=submitter.any(("0", "1500")),
        weights=submitter.any(
            ({}, {fund: submitter.any((1, 2, 5)) for fund in submitter.house.funds()})
        ),
    )


def _adopt_loss_plan(submitter, default):
    survivors = [firm for firm in CLEARERS if firm not in submitter.state.defaults]
    return directives.AdoptLossPlan(
        participant=default.participant,
        fund=submitter.any(submitter.house.funds()),
        contributions=dict.fromkeys(survivors[:2], submitter.any(("1", "40000"))),
        supporters=tuple(survivors[: submitter.any((2, 5, 5))]),
    )


def _recover(submitter, default):
    fund = submitter.any(submitter.house.funds())
    amount = default.uncovered(fund) * submitter.any((0, 1)) + submitter.any(
        (1, 100_001, 2_500_000)
    )
    return directives.Recover(participant=default.participant, fund=fund, amount=str(amount))


CLOSING_OUT = (*[_port_customer, _close_defaulted] * 3, _tear_up, _end_deliveries, _borrow_fund)
SHARING_OUT = (_allocate_loss, _adopt_loss_plan, _recover, _borrow_fund)
