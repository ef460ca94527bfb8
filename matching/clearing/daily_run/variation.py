"""The day's trades enter the ledger, and each account is marked to the day's prices."""

from heapq import heappush
from typing import Final

from matching.accounts.clearing_house import ClearingHouse
from matching.accounts.ledger import Holding
from matching.accounts.pooled_lots import book_pooled
from matching.accounts.positions import Portfolio
from matching.accounts.specification import Specification
from matching.clearing.daily_run.customers import (
    add_held,
    count_named,
    credit_customer,
    mark_of_lot,
    mark_page,
    report_customer,
)
from matching.clearing.daily_run.expiry import cascade, go_to_delivery
from matching.clearing.default.defaults import estate_of, is_booked, withhold_from_customers
from matching.clearing.paging import page_length
from matching.clearing.payments import owed_to
from matching.model.clearing import rule_codes
from matching.model.clearing.records import ClearedTrade, Origin
from matching.model.clearing.reports import Report, Row
from matching.model.clearing.run import CustomerMarks, DailyRun, ExpiryMethod, NamedLots, RunPages
from matching.model.orders import Order, PositionEffect, Side, Trade
from matching.rulebook.clearing_terms import TradeKind
from matching.state import Venue

TRADES_A_BATCH: Final = 500

_ON_BOOK: Final[str] = TradeKind.ON_BOOK.value
_EXECUTED: Final[str] = Origin.EXECUTED.value
_SIDES: Final = {side: str(side.value) for side in Side}
_EFFECTS: Final = {effect: str(effect.value) for effect in PositionEffect}


def batches(venue: Venue, _run: DailyRun) -> list[int]:
    return list(range(0, len(venue.house.previous_trades), TRADES_A_BATCH))


def book_batch(venue: Venue, run: DailyRun, _start: int) -> None:
    """A trade that has been changed is booked by its allocations."""
    trades, day = venue.house.previous_trades, venue.house.running_day()
    changed = day.cleared_trades
    for _ in range(min(TRADES_A_BATCH, len(trades))):
        trade = trades.pop()
        if trade.trade_id in changed:
            _book_cleared_trade(venue, run, day.take(trade.trade_id))
        else:
            _book_fill(venue, run, trade, trade.buy, Side.BUY)
            _book_fill(venue, run, trade, trade.sell, Side.SELL)


def cleared_trades(venue: Venue, run: DailyRun) -> list[int]:
    venue.statistics.forget_off_book(run.day)  # They are counted afresh, at their final prices.
    return sorted(venue.house.running_day().cleared_trades)


def book_cleared_trade(venue: Venue, run: DailyRun, trade_id: int) -> None:
    _book_cleared_trade(venue, run, venue.house.running_day().take(trade_id))


def accounts(venue: Venue, run: DailyRun) -> list[str]:
    for firm, default in venue.house.state.defaults.items():  # A reversal may have reopened it.
        default.is_closed_out = default.day < run.day and not is_booked(venue.house, firm)
    if run.pages is not None:
        return []
    return sorted({*venue.house.ledger.holdings, *venue.house.running_day().declared})


def settle_account(venue: Venue, run: DailyRun, account: str) -> int:
    """Gives how many close-outs and customers it has done. With more to do, it is queued again."""
    portfolio, pages = venue.portfolios[account], run.pages
    done = _declare(venue, run, portfolio)
    if account in venue.house.running_day().declared:
        run.queue.append(account)
        return done
    holdings = venue.house.ledger.holdings.setdefault(account, {})
    count = count_named(holdings)
    if pages is not None and pages.marks is None and _goes_in_pages(venue, run, portfolio, count):
        pages.marks = CustomerMarks(account)
    if pages is None or pages.marks is None:
        _settle(venue, run, portfolio, holdings, {})
        return done + count
    count = mark_page(venue, run, portfolio, pages.marks)
    if count:
        run.queue.append(account)
    else:
        _settle(venue, run, portfolio, holdings, pages.marks.lots)
        pages.marks = None
    return done + count


def _declare(venue: Venue, run: DailyRun, portfolio: Portfolio) -> int:
    house, by_account = venue.house, venue.house.running_day().declared
    left = by_account.pop(portfolio.id, None)
    if left is None:
        return 0
    page = left[: len(left) if run.pages is None else page_length(venue)]
    del left[: len(page)]
    if left:
        by_account[portfolio.id] = left
    holdings = house.ledger.holdings.get(portfolio.id, {})
    for symbol, customer, lots in page:
        if symbol in holdings:
            holdings[symbol].declare(lots, customer)
        else:  # The trades that it was to offset have gone.
            portfolio.conclude_previous_day(symbol, [customer])
            _report_excess(house, portfolio, symbol, lots)
    return len(page)


def _goes_in_pages(venue: Venue, run: DailyRun, portfolio: Portfolio, named: int) -> bool:
    """Not if one customer's lots bear on another's, or one contract's on another's."""
    if named <= page_length(venue) or portfolio.customers is None:
        return False
    house = venue.house
    if any(day.pooled and day.pooled.get(portfolio.id) for day in house.clearing_days()):
        return False
    held = house.ledger.holdings[portfolio.id]
    return all(run.expiries.get(symbol) is not ExpiryMethod.CASCADE for symbol in held)


def _settle(
    venue: Venue,
    run: DailyRun,
    portfolio: Portfolio,
    holdings: dict[str, Holding],
    marked: dict[str, NamedLots],
) -> None:
    """`marked` has, by symbol, the customers that have been done already."""
    house = venue.house
    ended: list[tuple[Specification, Holding]] = []
    for symbol in sorted(holdings):
        contract, holding = house.specification(symbol), holdings[symbol]
        _mark(venue, run, portfolio, contract, holding, marked.get(symbol))
        if symbol in run.expiries:
            ended.append((contract, holding))
        if symbol in run.expiries or not (holding.long or holding.short):
            del holdings[symbol]
    for contract, holding in ended:
        named = marked.get(contract.symbol)
        untagged = holding if named is None else _without(holding, named)
        venue.restate(portfolio, contract.symbol, untagged, -1)
        for name in untagged.lots_by_customer():
            portfolio.forget_idle_positions_of(name)
        method = run.expiries[contract.symbol]
        if method is ExpiryMethod.DELIVERY:
            go_to_delivery(venue, run, portfolio, contract, holding, named)
        elif method is ExpiryMethod.CASCADE and (holding.long or holding.short):
            for month, per_lot in cascade(venue, run, portfolio, contract, holding):
                _mark_customers(house, run, portfolio, month, holding, per_lot)
                amount = per_lot * (holding.long - holding.short)
                _credit(house, run, portfolio, month, 0, amount, 0)
    for symbol in sorted(holdings):
        run.marks[symbol] = run.prices[symbol]
        _count_interest(run, portfolio, symbol, holdings[symbol])
    if run.pages is not None and venue.compliance.context.rules:
        _count_holders(venue, run.pages, portfolio, holdings, marked)
    if not holdings:
        del house.ledger.holdings[portfolio.id]
    portfolio.forget_idle_positions()
    venue.tidying.forget_idle_customers(portfolio)


def _without(holding: Holding, named: NamedLots) -> Holding:
    rest = Holding()
    rest.long, rest.short = holding.long - named.long, holding.short - named.short
    return rest


def _book_fill(venue: Venue, run: DailyRun, trade: Trade, order: Order, side: Side) -> None:
    house, portfolio = venue.house, venue.portfolios[order.account]
    contract, effect = house.specification(trade.contract.symbol), trade.effect_of(order)
    customer = order.customer if portfolio.is_omnibus else ""
    heading = (trade.trade_id, trade.time_ns, _ON_BOOK, _EXECUTED)
    _book(house, run, heading, portfolio, contract, side, effect, customer, trade.price, trade.lots)


def _book_cleared_trade(venue: Venue, run: DailyRun, cleared: ClearedTrade) -> None:
    house, symbol, statistics = venue.house, cleared.symbol, venue.statistics
    contract = house.specification(symbol)
    price = cleared.price or run.prices.get(symbol, cleared.fallback_price)
    is_off_book = cleared.kind is not TradeKind.ON_BOOK and cleared.kind.adds_volume()
    if is_off_book:
        statistics.count_off_book(run.day, contract.contract, price, cleared.lots)
    for side in (Side.BUY, Side.SELL):
        for allocation in cleared.allocations(side):
            portfolio, lots = venue.portfolios[allocation.account], allocation.lots
            effect, customer, origin = allocation.effect, allocation.customer, allocation.origin
            heading = (cleared.trade_id, cleared.time_ns, cleared.kind.value, origin.value)
            _book(house, run, heading, portfolio, contract, side, effect, customer, price, lots)
            if is_off_book:
                statistics.count_investor(run.day, symbol, portfolio.id, side, price, lots)


def _book(
    house: ClearingHouse,
    run: DailyRun,
    heading: tuple[int, int, str, str],
    portfolio: Portfolio,
    contract: Specification,
    side: Side,
    effect: PositionEffect,
    customer: str,
    price: int,
    lots: int,
) -> None:
    """Book and report one allocation. With no settlement price, the first trade's serves."""
    trade_id, time_ns, kind, origin = heading
    settlement = run.prices.setdefault(contract.symbol, price)
    amount = (settlement - price) * contract.tick_value * (lots if side is Side.BUY else -lots)
    holding = house.ledger.holding(portfolio.id, contract.symbol)
    holding.add(side, lots, effect, customer)
    holding.variation += amount
    if customer:
        credit_customer(house, run, portfolio, contract, customer, amount)
    row: Row = (
        trade_id,
        time_ns,
        kind,
        contract.symbol,
        _SIDES[side],
        contract.text(price),
        lots,
        portfolio.participant,
        house.clearer(portfolio.participant, contract.market),
        portfolio.id,
        customer,
        _EFFECTS[effect],
        origin,
        house.money.text(amount),
    )
    house.add_row(Report.TRADES, row)


def _mark(
    venue: Venue,
    run: DailyRun,
    portfolio: Portfolio,
    contract: Specification,
    holding: Holding,
    named: NamedLots | None,
) -> None:
    house, symbol, firm = venue.house, contract.symbol, portfolio.participant
    price, previous = run.prices[symbol], house.ledger.marks.get(symbol)
    long, short, bought, sold = holding.long, holding.short, holding.bought, holding.sold
    traded, flagged, expiry = holding.variation, holding.flagged, run.expiries.get(symbol)
    per_lot = mark_of_lot(house, run, contract)
    carried = per_lot * (long - short)
    marked, final = (0, carried) if expiry is ExpiryMethod.FINAL else (carried, 0)
    names: list[str] = []
    if named is None:
        _mark_customers(house, run, portfolio, contract, holding, per_lot)
        book_pooled(house.running_day(), portfolio.id, symbol, holding)
        names += holding.customers or {}
        closed = holding.close_out(portfolio.nets, portfolio.customers is not None)
    else:
        closed = holding.close_out_untagged(portfolio.nets, named)
    rest = holding if named is None else _without(holding, named)
    # Positions followed each trade as it was made; the ledger has worked them out on its own.
    concluded = portfolio.conclude_previous_day(symbol, names)
    assert concluded == (rest.long, rest.short)
    _credit(house, run, portfolio, contract, traded, marked, final)

    text, clearer = house.money.text, house.clearer(firm, contract.market)
    excess = 0 if portfolio.nets else flagged - closed
    row: Row = (
        *(firm, clearer, portfolio.id, symbol, long, short, bought, sold, closed, excess),
        *(holding.long, holding.short, None if previous is None else contract.text(previous)),
        *(contract.text(price), text(traded), text(marked), text(final)),
        None if expiry is None else expiry.value,
    )
    house.add_row(Report.POSITIONS, row)
    if excess:
        _report_excess(house, portfolio, symbol, excess)
    if portfolio.is_omnibus and named is None:
        for customer, lots in holding.lots_by_customer().items():
            report_customer(house, portfolio, contract, customer, lots[0], lots[1])


def _report_excess(house: ClearingHouse, portfolio: Portfolio, symbol: str, lots: int) -> None:
    text = f"{lots} lots of {symbol} were to be closed, and found nothing to offset"
    house.report_alert(rule_codes.UNMATCHED_CLOSE, portfolio.participant, text, portfolio.id)


def _mark_customers(
    house: ClearingHouse,
    run: DailyRun,
    portfolio: Portfolio,
    contract: Specification,
    holding: Holding,
    per_lot: int,
) -> None:
    for name, own in (holding.customers or {}).items():
        credit_customer(house, run, portfolio, contract, name, per_lot * (own.long - own.short))


def _credit(
    house: ClearingHouse,
    run: DailyRun,
    portfolio: Portfolio,
    contract: Specification,
    traded: int,
    marked: int,
    final: int,
) -> None:
    """From the contract to the account, and on into its clearer's net payment."""
    account, firm, total = portfolio.id, portfolio.participant, traded + marked + final
    source, own = f"contract:{contract.symbol}", f"account:{account}"
    house.post("trade-variation", source, own, traded)
    house.post("mark-variation", source, own, marked)
    house.post("final-settlement", source, own, final)
    sums = run.by_account.get(account, (0, 0, 0))
    run.by_account[account] = (sums[0] + traded, sums[1] + marked, sums[2] + final)
    key = (firm, contract.market, portfolio.is_house)
    sums = run.by_market.get(key, (0, 0, 0))
    run.by_market[key] = (sums[0] + traded, sums[1] + marked, sums[2] + final)
    clearer, defaults = house.clearer(firm, contract.market), house.state.defaults
    by_customer = run.by_customer or {}
    if not total and (account, clearer) not in by_customer:
        return

    for default in defaults.values():
        if not default.is_closed_out and (default.gains_from or default.day) <= run.day:
            gains = default.gains.setdefault(contract.rules.fund, {})
            gains[clearer] = gains.get(clearer, 0) + total
    if clearer != firm:
        run.client_nets[firm, clearer] = run.client_nets.get((firm, clearer), 0) + total
    if clearer in defaults:
        withheld = defaults[clearer].withheld
        withheld[account] = withheld.get(account, 0) + total
        if (account, clearer) in by_customer:
            withhold_from_customers(defaults[clearer], account, by_customer.pop((account, clearer)))
        house.post("withheld", own, estate_of(clearer), total)
        return
    pool = house.pool(account, clearer)
    apart = account if house.participants[clearer].pays_by_account else ""
    net = (clearer, str(pool.value), apart)
    if run.pages is not None:
        if net not in run.nets:
            heappush(run.pages.nets, net)
        run.pages.net_amounts[net] = run.pages.net_amounts.get(net, 0) + total
    shares = run.nets.setdefault(net, {})
    shares[account] = shares.get(account, 0) + total
    house.post("netting", own, owed_to(clearer, pool), total)


def _count_holders(
    venue: Venue,
    pages: RunPages,
    portfolio: Portfolio,
    holdings: dict[str, Holding],
    marked: dict[str, NamedLots],
) -> None:
    """For the report of large positions."""
    context = venue.compliance.context
    holder = context.holders.of_account[portfolio.id][0]
    for symbol in sorted(holdings):
        holding = holdings[symbol]
        if venue.house.specification(symbol).product.code not in context.rules:
            continue
        rest = _without(holding, marked[symbol]) if symbol in marked else holding
        lots = rest.untagged() if holder.has_customers else (holding.long, holding.short)
        add_held(pages, holder.id, symbol, lots[0], lots[1])
        customers = rest.customers or {}
        for name in sorted(customers):
            own = customers[name]
            add_held(
                pages, context.holders.id_of(portfolio.owner(name)), symbol, own.long, own.short
            )


def _count_interest(run: DailyRun, portfolio: Portfolio, symbol: str, holding: Holding) -> None:
    lots = run.interest.setdefault(symbol, {}).setdefault(portfolio.participant, [0, 0, 0, 0])
    place = 0 if portfolio.is_house else 2
    lots[place] += holding.long
    lots[place + 1] += holding.short
