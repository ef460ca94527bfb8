"""An account's margin and losses between runs: as one would find them, were it held now.

With `only`, the figures are those of that one named customer of a divided omnibus account.
"""

from matching.accounts.clearing_house import ClearingHouse
from matching.accounts.ledger import Holding
from matching.accounts.position import Fills
from matching.base.work import ENTRY
from matching.clearing.delivery.deliveries import margin_of
from matching.clearing.delivery.final_values import final_value
from matching.clearing.margin.requirement import Requirement, raised_to, rates_of
from matching.clearing.trades import customers_of, held_lots, latest_price
from matching.model.clearing.records import ClearingDay
from matching.model.clearing.run import ExpiryMethod
from matching.model.money import percent_up
from matching.model.orders import Side
from matching.prices.settlement_steps import on_tick
from matching.state import Venue


def position_margin(venue: Venue, day: ClearingDay, account: str) -> int:
    requirement, rates, percent = _requirement(venue, day, account, None, "")
    return percent_up(sum(requirement.by_product(rates).values()), percent)


def margin_by_customer(
    venue: Venue, day: ClearingDay, account: str, market: dict[str, str] | None, only: str = ""
) -> dict[str, int]:
    requirement, rates, percent = _requirement(venue, day, account, market, only)
    return requirement.by_customer(rates, percent)


def _requirement(
    venue: Venue, day: ClearingDay, account: str, market: dict[str, str] | None, only: str
) -> tuple[Requirement, dict[str, tuple[int, int]], str]:
    """With its rates, and the percentage that it is raised to. Without `market`, today's
    provisional prices, the rates follow the last settlement prices."""
    house, portfolio = venue.house, venue.portfolios[account]
    requirement = Requirement(portfolio.is_omnibus)
    held: dict[str, list[str]] = {}
    for symbol in portfolio.positions:
        if any(held_lots(venue, day, account, symbol)):
            code = house.specification(symbol).product.code
            requirement.add(code, _holding(venue, day, account, symbol, only))
            held.setdefault(code, []).append(symbol)
    rates = {
        code: rates_of(house, code, _top_value(venue, day, code, symbols, market))
        for code, symbols in held.items()
    }
    return requirement, rates, raised_to(house, account, house.sole_clearer(portfolio.participant))


def delivery_margin(house: ClearingHouse, account: str) -> int:
    deliveries = house.undelivered_of(account)
    sides = [(delivery, side) for delivery in deliveries for side in (Side.BUY, Side.SELL)]
    return sum([margin_of(house, due, side) for due, side in sides if due.account(side) == account])


def losses_by_customer(venue: Venue, account: str, only: str = "") -> dict[str, int]:
    """What each has been billed, and what each open day has cost it. No run may be in progress.

    A gain is paid out on its own day, so it offsets no other day's loss, nor another customer's.
    """
    results = unrun_by_customer(venue, account, only)
    for payment in venue.house.payments_for(account):
        if payment.collateral_account is None:
            total = (payment.shares or {payment.account: payment.amount}).get(account, 0)
            named = (payment.customer_shares or {}).get(account, {})
            if only:
                results.append({only: named.get(only, 0)})
            else:
                results.append({**named, "": total - sum(named.values())})
    losses: dict[str, int] = {}
    for amounts in results:
        for customer, amount in amounts.items():
            losses[customer] = losses.get(customer, 0) - min(amount, 0)
    return losses


def billed_losses(house: ClearingHouse, account: str) -> int:
    losses = 0
    for payment in house.payments_for(account):
        if payment.collateral_account is None:
            losses -= min((payment.shares or {payment.account: payment.amount}).get(account, 0), 0)
    return losses


def unrun_by_customer(venue: Venue, account: str, only: str = "") -> list[dict[str, int]]:
    """Its variation so far on each open day, by customer. No run may be in progress."""
    house, market = venue.house, venue.settlement.provisional(venue.statistics)
    nets: dict[tuple[str, str], int] = {}  # By symbol and customer.
    for symbol, holding in house.ledger.holdings.get(account, {}).items():
        if not only:
            for customer, (long, short) in holding.lots_by_customer().items():
                nets[symbol, customer] = long - short
        elif holding.customers is not None and only in holding.customers:
            nets[symbol, only] = holding.customers[only].long - holding.customers[only].short
    marks = {key[0]: house.ledger.marks[key[0]] for key in nets}
    results: list[dict[str, int]] = []
    for day in house.clearing_days():
        fills = fills_of(venue, day, account, only)
        symbols = {*[key[0] for key in nets], *[fill[0] for fill in fills]}
        prices = {symbol: _market_price(venue, day, symbol, market) for symbol in sorted(symbols)}
        ticks = {key: (prices[key[0]] - marks[key[0]]) * net for key, net in nets.items()}
        for symbol, customer, own in fills:
            key = (symbol, customer)
            ticks[key] = ticks.get(key, 0) + prices[symbol] * own.lots - own.ticks
            nets[key] = nets.get(key, 0) + own.lots + own.unpriced_lots
        amounts: dict[str, int] = {}
        for (symbol, customer), gain in ticks.items():
            amount = gain * house.specification(symbol).tick_value
            amounts[customer] = amounts.get(customer, 0) + amount
        results.append(amounts)
        nets = {
            key: net
            for key, net in nets.items()
            if house.expiry(house.specification(key[0]), day.day) is None
        }
        marks = prices
    return results


def fills_of(
    venue: Venue, day: ClearingDay, account: str, only: str = ""
) -> list[tuple[str, str, Fills]]:
    """With their symbols and customers."""
    found: list[tuple[str, str, Fills]] = []
    portfolio = venue.portfolios[account]
    for owner in [portfolio.owner(only)] if only else portfolio.owners():
        venue.work.add(len(owner.positions) * ENTRY)
        for symbol, position in owner.positions.items():
            fills = position.previous_fills if day is venue.house.previous_day else position.fills
            if fills is not None and fills.traded_lots:
                found.append((symbol, owner.customer, fills))
    return found


def _market_price(venue: Venue, day: ClearingDay, symbol: str, market: dict[str, str]) -> int:
    """That day's final value or settlement price or, until it has one, the provisional one."""
    contract = venue.house.specification(symbol)
    if venue.house.expiry(contract, day.day) is ExpiryMethod.FINAL:
        found = final_value(venue, contract, day.day)
        if found is not None:
            return found[0]
    price = venue.settlement.price(day.day, contract.contract)
    if price is None and symbol in market and day.day == venue.trading_day.date:
        price = on_tick(contract.contract, market[symbol])
    return price or latest_price(venue, symbol)


def _holding(venue: Venue, day: ClearingDay, account: str, symbol: str, only: str) -> Holding:
    if only:
        is_previous = day is venue.house.previous_day
        lots = {only: venue.portfolios[account].owner(only).held(symbol, is_previous)}
    else:
        lots = customers_of(venue, day, account, symbol)
    holding = Holding()
    for customer, (long, short) in lots.items():
        for owner in [holding, holding.customer(customer)] if customer else [holding]:
            owner.long += long
            owner.short += short
    return holding


def _top_value(
    venue: Venue, day: ClearingDay, code: str, held: list[str], market: dict[str, str] | None
) -> int:
    """The value of a lot in a product's highest-priced month. One held may be listed no more."""
    settlement, months = venue.settlement, venue.compliance.context.months[code]
    prices = [settlement.latest(month) or settlement.base_price(month) or 0 for month in months]
    prices += [latest_price(venue, symbol) for symbol in held]
    if market is not None:
        prices += [_market_price(venue, day, symbol, market) for symbol in held]
    return max(prices) * venue.house.specification(held[0]).tick_value
