"""What the operator orders on an ordinary day."""

from matching.model.clearing import directives
from matching.model.clearing.directives import Purpose, Share, Source, Vault
from matching.model.clearing.filings import Booking
from matching.model.clearing.reports import COLUMNS, Table
from matching.model.orders import Effect, Side
from matching.rulebook.clearing_terms import TradeKind
from tests.simulation.clearing.members import BY_ID, CLEARERS, FIRMS

MINUTE_NS = 60 * 10**9
ASSETS = {"JGB": "government-bond", "CITY": "other-bond", "STOCK": "share", "LG": "bank-guarantee"}


def set_arrangement(desk):
    agent, principal = desk.random.sample(FIRMS, 2)
    kind = desk.any(directives.Arrangement)
    return directives.SetArrangement(
        kind=kind, agent=agent, principal=principal, approved=desk.chance(0.6)
    )


def suspend_filings(desk):
    if standing := desk.any(desk.register.suspensions):
        return directives.SuspendFilings(kind=standing.kind, suspended=False)
    kind = desk.any((TradeKind.EFP, TradeKind.OFF_AUCTION, TradeKind.TRANSFER))
    return directives.SuspendFilings(kind=kind, product=desk.any(desk.products))


def move_deadline(desk):
    docket, deadline = desk.house.earliest(), desk.any(directives.Deadline)
    to_ns = desk.house.deadline_ns(docket, deadline) + desk.any((-10, 10, 80)) * MINUTE_NS
    return directives.MoveDeadline(deadline=deadline, to_ns=to_ns, day=docket.day)


def reverse_trade(desk):
    if desk.register.last_run is None:
        return None
    filed = desk.exchange.cabinet.rows(desk.register.last_run, Table.TRADES)
    rows = [dict(zip(COLUMNS[Table.TRADES], row, strict=True)) for row in filed]
    if not (chosen := desk.any(rows)):
        return None
    bought, sold = (
        tuple(
            Share(Booking(row["account"], Effect(row["effect"]), row["customer"]), row["lots"])
            for row in rows
            if (row["trade_id"], row["side"]) == (chosen["trade_id"], side)
        )
        for side in Side
    )
    terms = {name: chosen[name] for name in ("trade_id", "symbol", "price")}
    return directives.ReverseTrade(**terms, bought=bought, sold=sold)


def unwind(desk):
    holding = desk.any(desk.holdings())
    return holding and directives.Unwind(
        symbol=holding[1].symbol,
        lots=desk.any((None, 1, 3, 7, 7)),
        price=desk.any((None, desk.price(holding[1].symbol))),
    )


def confirm_payment(desk):
    number = desk.any(desk.register.payments)
    return number and directives.ConfirmPayment(payment=number)


def move_payments(desk):
    if not (payment := desk.any(desk.register.payments.values())):
        return None
    schedule = desk.venue.schedule
    day = schedule.local_time.day_at(payment.due_ns)
    which = desk.any(({"payment": payment.number}, {"due_on": day}))
    later_ns = payment.due_ns + desk.any((-30, 90)) * MINUTE_NS
    when = desk.any(({"to_ns": later_ns}, {"to_day": schedule.business_days.add(day, 1)}))
    return directives.MovePayments(**which, **when)


def set_margin_rates(desk):
    rate = desk.any((None, "0", "1000", "50000"))
    return directives.SetMarginRates(
        product=desk.any(desk.products), rate=rate, spread_rate=rate, pay_in_advance=rate == "1000"
    )


def raise_margin(desk):
    percent, is_late = desk.any(("100", "112.5", "150")), desk.chance(0.5)
    return directives.RaiseMargin(participant=desk.any(FIRMS), percent=percent, late_report=is_late)


def set_risk_limit(desk):
    amount = desk.any((None, None, "30000000"))
    return directives.SetRiskLimit(participant=desk.any(FIRMS), amount=amount)


def list_asset(desk, asset=None):
    asset = asset or desk.any(ASSETS)
    return directives.ListAsset(
        asset=asset,
        kind=directives.AssetKind(ASSETS[asset]),
        percent=desk.any(("70", "95", "99.5")),
        barred=desk.chance(0.1),
        issuer_group=desk.any((None, "A")),
        listed_shares=100_000 if asset == "STOCK" else None,
    )


def price_asset(desk, asset=None):
    day = desk.venue.schedule.business_days.add(desk.venue.trading_day.date, -desk.any((0, 2, 3)))
    price = desk.any(("99.87", "101.3"))
    return directives.PriceAsset(asset=asset or desk.any(ASSETS), day=day, price=price)


def deposit(desk, account=None):
    booking = desk.booking(account=account)
    is_substituted = BY_ID[booking.account].kind.startswith("customer") and desk.chance(0.4)
    return directives.DepositCollateral(
        vault=Vault(Purpose.MARGIN, booking.account),
        quantity=desk.any(("3000", "250001", "2000000")),
        asset=desk.any(("cash", "cash", "cash", *ASSETS)),
        source=Source.CUSTOMER_SUBSTITUTED if is_substituted else None,
        customer=booking.customer,
        received=desk.any(("2000", "200000")) if is_substituted else None,
    )


def withdraw(desk):
    if not (vault := desk.any(desk.register.vaults)):
        return None
    lodging = desk.any(desk.register.vaults[vault])
    return directives.WithdrawCollateral(
        vault=vault,
        quantity=desk.any(("1", lodging.quantity)),
        asset=lodging.asset,
        source=lodging.source,
        customer=lodging.customer,
    )


def set_fund_requirement(desk, firm=None, fund=None):
    amount = desk.any((100_000, 300_001, 1_000_000))
    return directives.SetFundRequirement(
        participant=firm or desk.any(CLEARERS),
        fund=fund or desk.any(desk.house.funds()),
        amount=str(amount),
        cash=str(amount // 2),
    )


def set_reserves(desk, fund=None):
    third_party, reserve = desk.random.sample(("0", "70000", "200000", "300000"), 2)
    fund = fund or desk.any(desk.house.funds())
    return directives.SetReserves(fund=fund, third_party=third_party, reserve=reserve)


def set_final_terms(desk):
    if not (holding := desk.any(desk.holdings(lambda _, contract: contract.is_cash))):
        return None
    symbol = holding[1].symbol
    survey = directives.Survey("17000", supply_outlook="55", price_outlook="52")
    terms = ({"value": desk.price(symbol)}, {"index": "17244"}, {"survey": survey}, {})
    return directives.SetFinalTerms(symbol=symbol, **desk.any((*terms, {"by_quotes": True})))


def schedule_delivery(desk):
    if not (delivery := _open_delivery(desk)):
        return None
    term = desk.house.specification(delivery.symbol).term
    day = desk.any((term.delivery_day, term.delivery_until or delivery.day))
    return directives.ScheduleDelivery(delivery=delivery.number, day=day)


def record_delivery(desk):
    delivery = _open_delivery(desk)
    return delivery and directives.RecordDelivery(delivery=delivery.number, side=desk.any(Side))


def fail_delivery(desk):
    delivery = _open_delivery(desk)
    return delivery and directives.FailDelivery(
        delivery=delivery.number, side=desk.any(Side), penalty=desk.any(("0", "50001"))
    )


def _open_delivery(desk):
    return desk.any(at for at in desk.register.deliveries.values() if not at.is_over())
