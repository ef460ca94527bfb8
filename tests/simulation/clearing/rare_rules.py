"""What leads up to the rules that chance alone would hardly ever reach."""

import re

from matching.model.clearing import directives, filings
from matching.model.clearing.directives import CollateralAccount, CollateralPurpose
from matching.model.member_actions import Lift, Suspend
from matching.model.orders import Side, TimeInForce
from tests.simulation.clearing.members import CLEARERS, LONE_FIRM

EVERYTHING = "900000000"


def withdraw_all_that_may_go(submitter):
    """It deposits plenty, asks for it all back, and takes what the refusal says it may."""
    if submitter.chance(0.2):
        owner, fund = submitter.any(CLEARERS), submitter.any(submitter.house.funds())
        collateral = CollateralAccount(CollateralPurpose.FUND, owner, fund)
    elif holding := submitter.any(submitter.holdings()):
        collateral = CollateralAccount(CollateralPurpose.MARGIN, holding[0])
    else:
        return
    terms = {"collateral_account": collateral, "quantity": EVERYTHING}
    submitter.submit(directives.DepositCollateral(**terms))
    if submitter.submit(directives.WithdrawCollateral(**terms)):
        return
    if found := re.match(r"only the excess, (\d+)", submitter.refusal):
        submitter.submit(directives.WithdrawCollateral(**terms | {"quantity": found[1]}))


def prepare_for_expiry(submitter):
    """On a month's last day: the papers for invoices, payment in advance, or a later index."""
    day = submitter.house.earliest().day
    expiring = submitter.holdings(lambda _, contract: contract.last_day == day)
    for account, contract, side, _ in expiring:
        whose = {
            "participant": submitter.firm_of(account),
            "account": account,
            "symbol": contract.symbol,
        }
        if contract.is_physical and contract.rules.goods.invoices and submitter.chance(0.8):
            if side is Side.BUY:
                submitter.submit(filings.Tender(**whose, invoice_number="T1234567890123"))
            else:
                submitter.submit(filings.NameAddressee(**whose, addressee=f"{account}商店"))
    for contract in dict.fromkeys(holding[1] for holding in expiring):
        if contract.is_cash:
            later = submitter.venue.schedule.business_days.add(day, submitter.any((2, 3)))
            submitter.submit(
                directives.SetFinalTerms(symbol=contract.symbol, index="17244", settle_on=later)
            )
        elif submitter.chance(0.5):
            submitter.submit(
                directives.SetMarginRates(product=contract.product.code, pay_in_advance=True)
            )


def follow_up_deliveries(submitter):
    """Each morning: ships are late, and what has come with an invoice is found wanting."""
    for delivery in list(submitter.state.deliveries.values()):
        goods = submitter.house.specification(delivery.symbol).rules.goods
        if goods.late_ships and not delivery.is_over() and submitter.chance(0.5):
            delay_a_ship(submitter, delivery)
        elif goods.invoices and delivery.status == "delivered" and _is_claimed(submitter, delivery):
            buyer = submitter.firm_of(delivery.buyer)
            claim = filings.ClaimQuality(
                participant=buyer, delivery=delivery.number, complaint="wet"
            )
            if accepted := submitter.submit(claim):
                submitter.submit(directives.AwardDiscount(case=accepted.case, amount="1001"))


def _is_claimed(submitter, delivery):
    """Few deliveries have an invoice, and only those can get a credit note."""
    return submitter.chance(0.5) or bool(delivery.invoice_number and delivery.addressee)


def delay_a_ship(submitter, delivery=None):
    """Any delivery is tried, and only one that comes by ship may be late."""
    if delivery := delivery or submitter.any(submitter.state.undelivered()):
        term = submitter.house.specification(delivery.symbol).listed
        day = submitter.venue.schedule.business_days.add(term.delivery_until or delivery.day, 1)
        submitter.submit(directives.ScheduleDelivery(delivery=delivery.number, day=day))


def trade_on_its_own(submitter):
    """The lone firm takes a position that never expires, if the rulebook has such a product."""
    symbol = "GOLDR" if "GOLDR" in submitter.products else submitter.book().contract.symbol
    price = submitter.price(symbol, 0)
    submitter.enter(submitter.booking("A"), symbol, Side.SELL, price, 25)
    submitter.enter(submitter.booking(LONE_FIRM), symbol, Side.BUY, price, 25, TimeInForce.FAK)


def pass_a_risk_limit(submitter):
    submitter.submit(directives.SetRiskLimit(participant=LONE_FIRM, amount="1000"))
    trade_on_its_own(submitter)


def end_the_risk_limit(submitter):
    submitter.submit(directives.SetRiskLimit(participant=LONE_FIRM, amount=None))
    for number, restriction in list(submitter.venue.compliance.restrictions.in_force.items()):
        if restriction == Suspend(LONE_FIRM):
            submitter.take(Lift(number))
