"""An account's margin and losses between runs: as one would find them, were it held now."""

from matching.accounts.clearing_house import ClearingHouse
from matching.accounts.ledger import Holding
from matching.clearing.delivery.deliveries import margin_of
from matching.clearing.delivery.final_values import final_value
from matching.clearing.margin.requirement import Requirement, raised_to, rates_of
from matching.clearing.trades import customers_of, held_lots, latest_price, trades_of
from matching.model.clearing.records import ClearingDay
from matching.model.clearing.run import ExpiryMethod
from matching.model.money import percent_up
from matching.model.orders import Side
from matching.prices.settlement_steps import on_tick
from matching.state import Venue


def position_margin(
    venue: Venue,
    day: ClearingDay,
    account: str,
    customer: str = "",
    market: dict[str, str] | None = None,
) -> int:
    """On that day's positions, or only one customer's. Without `market`, today's provisional
    prices, the rate follows the last settlement prices."""
    house, portfolio = venue.house, venue.portfolios[account]
    requirement = Requirement(portfolio.is_omnibus)
    held: dict[str, list[str]] = {}
    for symbol in portfolio.positions:
        if any(held_lots(venue, day, account, symbol)):
            code = house.specification(symbol).product.code
            requirement.add(code, _holding(venue, day, account, symbol, customer))
            held.setdefault(code, []).append(symbol)
    rates = {
        code: rates_of(house, code, _top_value(venue, day, code, symbols, market))
        for code, symbols in held.items()
    }
    percent = raised_to(house, account, house.sole_clearer(portfolio.participant))
    return percent_up(sum(requirement.by_product(rates).values()), percent)


def delivery_margin(house: ClearingHouse, account: str) -> int:
    deliveries = house.state.undelivered()
    sides = [(delivery, side) for delivery in deliveries for side in (Side.BUY, Side.SELL)]
    return sum([margin_of(house, due, side) for due, side in sides if due.account(side) == account])


def unpaid_losses(venue: Venue, account: str) -> int:
    """What it has been billed, and what each open day has cost it. No run may be in progress.

    A gain is paid out on its own day, so it offsets no other day's loss.
    """
    results = unrun_results(venue, account)
    for payment in venue.house.state.payments.values():
        if payment.collateral_account is None:
            results.append((payment.shares or {payment.account: payment.amount}).get(account, 0))
    return -sum([result for result in results if result < 0])


def unrun_results(venue: Venue, account: str) -> list[int]:
    """Its variation so far on each open day. No run may be in progress."""
    house, market = venue.house, venue.settlement.provisional(venue.statistics)
    booked = house.ledger.holdings.get(account, {})
    nets = {symbol: holding.long - holding.short for symbol, holding in booked.items()}
    marks = {symbol: house.ledger.marks[symbol] for symbol in nets}
    results: list[int] = []
    for day in house.clearing_days():
        fills = _fills(venue, day, account)
        symbols = {*nets, *[fill[0] for fill in fills]}
        prices = {symbol: _market_price(venue, day, symbol, market) for symbol in sorted(symbols)}
        ticks = {symbol: (prices[symbol] - marks[symbol]) * net for symbol, net in nets.items()}
        for symbol, price, lots in fills:
            gain = 0 if price is None else (prices[symbol] - price) * lots
            ticks[symbol], nets[symbol] = ticks.get(symbol, 0) + gain, nets.get(symbol, 0) + lots
        results.append(sum([ticks[name] * house.specification(name).tick_value for name in ticks]))
        nets = {
            symbol: net
            for symbol, net in nets.items()
            if house.expiry(house.specification(symbol), day.day) is None
        }
        marks = prices
    return results


def _fills(venue: Venue, day: ClearingDay, account: str) -> list[tuple[str, int | None, int]]:
    """The symbol, the price unless it is to be the settlement price, and the lots bought."""
    fills: list[tuple[str, int | None, int]] = []
    for trade in trades_of(venue, day):
        sign = int(trade.buy.account == account) - int(trade.sell.account == account)
        if sign and trade.trade_id not in day.cleared_trades:
            fills.append((trade.contract.symbol, trade.price, sign * trade.lots))
    for cleared in day.cleared_trades.values():
        for sign, shares in ((1, cleared.buys), (-1, cleared.sells)):
            for share in shares:
                if share.account == account:
                    fills.append((cleared.symbol, cleared.price, sign * share.lots))
    return fills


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
    holding = Holding()
    for customer, (long, short) in customers_of(venue, day, account, symbol).items():
        if only in ("", customer):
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
