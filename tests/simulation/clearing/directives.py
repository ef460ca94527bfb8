"""What the operator orders on an ordinary day."""

from matching.model.clearing import directives
from matching.model.clearing.directives import (
    CollateralAccount,
    CollateralPurpose,
    CollateralSource,
    Share,
)
from matching.model.clearing.filings import Booking
from matching.model.clearing.reports import COLUMNS, Report
from matching.model.orders import PositionEffect, Side
from matching.rulebook.clearing_terms import TradeKind
from tests.simulation.clearing.members import BY_ID, CLEARERS, FIRMS

MINUTE_NS = 60 * 10**9
ASSETS = {"JGB": "government-bond", "CITY": "other-bond", "STOCK": "share", "LG": "bank-guarantee"}


def set_arrangement(submitter):
    agent, principal = submitter.random.sample(FIRMS, 2)
    kind = submitter.any(directives.Arrangement)
    return directives.SetArrangement(
        kind=kind, agent=agent, principal=principal, approved=submitter.chance(0.6)
    )


def suspend_filings(submitter):
    if suspension := submitter.any(submitter.state.suspensions):
        return directives.SuspendFilings(kind=suspension.kind, suspended=False)
    kind = submitter.any((TradeKind.EFP, TradeKind.OFF_AUCTION, TradeKind.TRANSFER))
    return directives.SuspendFilings(kind=kind, product=submitter.any(submitter.products))


def move_deadline(submitter):
    clearing_day, deadline = submitter.house.earliest(), submitter.any(directives.Deadline)
    to_ns = (
        submitter.house.deadline_ns(clearing_day, deadline)
        + submitter.any((-10, 10, 80)) * MINUTE_NS
    )
    return directives.MoveDeadline(deadline=deadline, to_ns=to_ns, day=clearing_day.day)


def reverse_trade(submitter):
    if submitter.state.last_run is None:
        return None
    filed = submitter.exchange.report_store.rows(submitter.state.last_run, Report.TRADES)
    rows = [dict(zip(COLUMNS[Report.TRADES], row, strict=True)) for row in filed]
    if not (chosen := submitter.any(rows)):
        return None
    bought, sold = (
        tuple(
            Share(
                Booking(row["account"], PositionEffect(row["effect"]), row["customer"]), row["lots"]
            )
            for row in rows
            if (row["trade_id"], row["side"]) == (chosen["trade_id"], side)
        )
        for side in Side
    )
    terms = {name: chosen[name] for name in ("trade_id", "symbol", "price")}
    return directives.ReverseTrade(**terms, bought=bought, sold=sold)


def unwind(submitter):
    holding = submitter.any(submitter.holdings())
    return holding and directives.Unwind(
        symbol=holding[1].symbol,
        lots=submitter.any((None, 1, 3, 7, 7)),
        price=submitter.any((None, submitter.price(holding[1].symbol))),
    )


def confirm_payment(submitter):
    number = submitter.any(submitter.state.payments)
    return number and directives.ConfirmPayment(payment=number)


def move_payments(submitter):
    if not (payment := submitter.any(submitter.state.payments.values())):
        return None
    schedule = submitter.venue.schedule
    day = schedule.local_time.day_at(payment.due_ns)
    which = submitter.any(({"payment": payment.number}, {"due_on": day}))
    later_ns = payment.due_ns + submitter.any((-30, 90)) * MINUTE_NS
    when = submitter.any(({"to_ns": later_ns}, {"to_day": schedule.business_days.add(day, 1)}))
    return directives.MovePayments(**which, **when)


def set_margin_rates(submitter):
    rate = submitter.any((None, "0", "1000", "50000"))
    return directives.SetMarginRates(
        product=submitter.any(submitter.products),
        rate=rate,
        spread_rate=rate,
        pay_in_advance=rate == "1000",
    )


def raise_margin(submitter):
    percent, is_late = submitter.any(("100", "112.5", "150")), submitter.chance(0.5)
    return directives.RaiseMargin(
        participant=submitter.any(FIRMS), percent=percent, late_report=is_late
    )


def set_risk_limit(submitter):
    amount = submitter.any((None, None, "30000000"))
    return directives.SetRiskLimit(participant=submitter.any(FIRMS), amount=amount)


def list_asset(submitter, asset=None):
    asset = asset or submitter.any(ASSETS)
    return directives.ListAsset(
        asset=asset,
        kind=directives.AssetKind(ASSETS[asset]),
        percent=submitter.any(("70", "95", "99.5")),
        barred=submitter.chance(0.1),
        issuer_group=submitter.any((None, "A")),
        listed_shares=100_000 if asset == "STOCK" else None,
    )


def price_asset(submitter, asset=None):
    day = submitter.venue.schedule.business_days.add(
        submitter.venue.trading_day.date, -submitter.any((0, 2, 3))
    )
    price = submitter.any(("99.87", "101.3"))
    return directives.PriceAsset(asset=asset or submitter.any(ASSETS), day=day, price=price)


def deposit(submitter, account=None):
    booking = submitter.booking(account=account)
    is_substituted = BY_ID[booking.account].kind.startswith("customer") and submitter.chance(0.4)
    return directives.DepositCollateral(
        collateral_account=CollateralAccount(CollateralPurpose.MARGIN, booking.account),
        quantity=submitter.any(("3000", "250001", "2000000")),
        asset=submitter.any(("cash", "cash", "cash", *ASSETS)),
        source=CollateralSource.CUSTOMER_SUBSTITUTED if is_substituted else None,
        customer=booking.customer,
        received=submitter.any(("2000", "200000")) if is_substituted else None,
    )


def withdraw(submitter):
    if not (collateral_account := submitter.any(submitter.state.collateral_accounts)):
        return None
    deposit = submitter.any(submitter.state.collateral_accounts[collateral_account])
    return directives.WithdrawCollateral(
        collateral_account=collateral_account,
        quantity=submitter.any(("1", deposit.quantity)),
        asset=deposit.asset,
        source=deposit.source,
        customer=deposit.customer,
    )


def set_fund_requirement(submitter, firm=None, fund=None):
    amount = submitter.any((100_000, 300_001, 1_000_000))
    return directives.SetFundRequirement(
        participant=firm or submitter.any(CLEARERS),
        fund=fund or submitter.any(submitter.house.funds()),
        amount=str(amount),
        cash=str(amount // 2),
    )


def set_reserves(submitter, fund=None):
    third_party, reserve = submitter.random.sample(("0", "70000", "200000", "300000"), 2)
    fund = fund or submitter.any(submitter.house.funds())
    return directives.SetReserves(fund=fund, third_party=third_party, reserve=reserve)


def set_final_terms(submitter):
    if not (holding := submitter.any(submitter.holdings(lambda _, contract: contract.is_cash))):
        return None
    symbol = holding[1].symbol
    survey = directives.Survey("17000", supply_outlook="55", price_outlook="52")
    terms = ({"value": submitter.price(symbol)}, {"index": "17244"}, {"survey": survey}, {})
    terms += ({"by_fallback": True},)
    return directives.SetFinalTerms(symbol=symbol, **submitter.any((*terms, {"by_quotes": True})))


def schedule_delivery(submitter):
    if not (delivery := _open_delivery(submitter)):
        return None
    term = submitter.house.specification(delivery.symbol).listed
    day = submitter.any((term.delivery_day, term.delivery_until or delivery.day))
    return directives.ScheduleDelivery(delivery=delivery.number, day=day)


def record_delivery(submitter):
    delivery = _open_delivery(submitter)
    return delivery and directives.RecordDelivery(
        delivery=delivery.number, side=submitter.any(Side)
    )


def fail_delivery(submitter):
    delivery = _open_delivery(submitter)
    return delivery and directives.FailDelivery(
        delivery=delivery.number, side=submitter.any(Side), penalty=submitter.any(("0", "50001"))
    )


def _open_delivery(submitter):
    return submitter.any(
        delivery for delivery in submitter.state.deliveries.values() if not delivery.is_over()
    )
