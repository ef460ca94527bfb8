"""The day's trades enter the ledger, and each account is marked to the day's prices (C-VAR)."""

from typing import Final

from matching.accounts.clearing_house import ClearingHouse
from matching.accounts.ledger import Holding
from matching.accounts.positions import Portfolio
from matching.accounts.specification import Specification
from matching.clearing.daily_run.expiry import cascade, go_to_delivery
from matching.clearing.daily_run.preparation import docket_of
from matching.clearing.default.defaults import estate_of, is_booked
from matching.clearing.payments import owed_to
from matching.model.clearing import rule_codes
from matching.model.clearing.records import Deal, Origin, Part
from matching.model.clearing.reports import Table
from matching.model.clearing.run import Fate, Run
from matching.model.orders import Effect, Order, Side, Trade
from matching.rulebook.clearing_terms import TradeKind
from matching.state import Venue

TRADES_A_BATCH: Final = 500

_ON_BOOK: Final[str] = TradeKind.ON_BOOK.value
_EXECUTED: Final[str] = Origin.EXECUTED.value
_SIDES: Final = {side: str(side.value) for side in Side}
_EFFECTS: Final = {effect: str(effect.value) for effect in Effect}


def batches(venue: Venue, _run: Run) -> list[int]:
    return list(range(0, len(venue.house.eve_trades), TRADES_A_BATCH))


def book_batch(venue: Venue, run: Run, _start: int) -> None:
    """A trade that has been changed is booked as its deal says."""
    trades, changed = venue.house.eve_trades, docket_of(venue).deals
    for _ in range(min(TRADES_A_BATCH, len(trades))):
        trade = trades.pop()
        if trade.trade_id in changed:
            _book_deal(venue, run, changed.pop(trade.trade_id))
        else:
            _book_fill(venue, run, trade, trade.buy, Side.BUY)
            _book_fill(venue, run, trade, trade.sell, Side.SELL)


def deals(venue: Venue, run: Run) -> list[int]:
    venue.statistics.forget_off_book(run.day)  # They are counted afresh, at their final prices.
    return sorted(docket_of(venue).deals)


def book_deal(venue: Venue, run: Run, trade_id: int) -> None:
    _book_deal(venue, run, docket_of(venue).deals.pop(trade_id))


def accounts(venue: Venue, run: Run) -> list[str]:
    for firm, default in venue.house.register.defaults.items():  # A reversal may have reopened it.
        default.is_closed_out = default.day < run.day and not is_booked(venue.house, firm)
    return sorted(dict.fromkeys([*venue.house.ledger.holdings, *docket_of(venue).declared]))


def settle_account(venue: Venue, run: Run, account: str) -> None:
    house, portfolio = venue.house, venue.portfolios[account]
    holdings = house.ledger.holdings.setdefault(account, {})
    for symbol, customer, lots in docket_of(venue).declared.pop(account, []):
        if symbol in holdings:
            holdings[symbol].declare(lots, customer)
        else:  # The trades that it was to offset have gone.
            portfolio.conclude_eve(symbol)
            _report_excess(house, portfolio, symbol, lots)
    ended: list[tuple[Specification, Holding]] = []
    for symbol in sorted(holdings):
        contract, holding = house.specification(symbol), holdings[symbol]
        _mark(venue, run, portfolio, contract, holding)
        if symbol in run.fates:
            ended.append((contract, holding))
        if symbol in run.fates or not (holding.long or holding.short):
            del holdings[symbol]
    for contract, holding in ended:
        portfolio.restate(contract.symbol, -holding.long, -holding.short)
        if run.fates[contract.symbol] is Fate.DELIVERY:
            go_to_delivery(venue, run, portfolio, contract, holding)
        elif run.fates[contract.symbol] is Fate.CASCADE and (holding.long or holding.short):
            for month, amount in cascade(venue, run, portfolio, contract, holding):
                _credit(house, run, portfolio, month, 0, amount, 0)
    for symbol in sorted(holdings):
        run.marks[symbol] = run.prices[symbol]
        _count_interest(run, portfolio, symbol, holdings[symbol])
    if not holdings:
        del house.ledger.holdings[account]
    portfolio.forget_idle_positions()


def _book_fill(venue: Venue, run: Run, trade: Trade, order: Order, side: Side) -> None:
    house, portfolio = venue.house, venue.portfolios[order.account]
    contract, effect = house.specification(trade.contract.symbol), trade.effect_of(order)
    customer = order.customer if portfolio.is_omnibus else ""
    amount = _book(house, run, portfolio, contract, side, effect, customer, trade.price, trade.lots)
    firm = portfolio.participant
    house.file(
        Table.TRADES,
        (
            trade.trade_id,
            trade.time_ns,
            _ON_BOOK,
            contract.symbol,
            _SIDES[side],
            contract.text(trade.price),
            trade.lots,
            firm,
            house.clearer(firm, contract.market),
            portfolio.id,
            customer,
            _EFFECTS[effect],
            _EXECUTED,
            house.money.text(amount),
        ),
    )


def _book_deal(venue: Venue, run: Run, deal: Deal) -> None:
    contract = venue.house.specification(deal.symbol)
    price = deal.price or run.prices.get(deal.symbol, deal.stand_in)
    is_off_book = deal.kind is not TradeKind.ON_BOOK and deal.kind.adds_volume()
    if is_off_book:
        venue.statistics.count_off_book(run.day, contract.contract, price, deal.lots)
    for side in (Side.BUY, Side.SELL):
        for part in deal.parts(side):
            _book_part(venue, run, deal, contract, side, part, price)
            if is_off_book:
                venue.statistics.count_investor(
                    run.day, deal.symbol, part.account, side, price, part.lots
                )


def _book_part(
    venue: Venue, run: Run, deal: Deal, contract: Specification, side: Side, part: Part, price: int
) -> None:
    house, portfolio = venue.house, venue.portfolios[part.account]
    effect, customer, firm = part.effect, part.customer, portfolio.participant
    amount = _book(house, run, portfolio, contract, side, effect, customer, price, part.lots)
    house.file(
        Table.TRADES,
        (
            *(deal.trade_id, deal.time_ns, deal.kind.value, deal.symbol, _SIDES[side]),
            *(contract.text(price), part.lots, firm, house.clearer(firm, contract.market)),
            *(part.account, customer, _EFFECTS[effect], part.origin.value),
            house.money.text(amount),
        ),
    )


def _book(
    house: ClearingHouse,
    run: Run,
    portfolio: Portfolio,
    contract: Specification,
    side: Side,
    effect: Effect,
    customer: str,
    price: int,
    lots: int,
) -> int:
    """Gives its trade variation. With no settlement price, the first trade's serves."""
    settlement = run.prices.setdefault(contract.symbol, price)
    amount = (settlement - price) * contract.tick_value * (lots if side is Side.BUY else -lots)
    holding = house.ledger.holding(portfolio.id, contract.symbol)
    holding.add(side, lots, effect is Effect.CLOSE, customer)
    holding.variation += amount
    return amount


def _mark(
    venue: Venue, run: Run, portfolio: Portfolio, contract: Specification, holding: Holding
) -> None:
    house, symbol, firm = venue.house, contract.symbol, portfolio.participant
    price, previous = run.prices[symbol], house.ledger.marks.get(symbol)
    long, short, bought, sold = holding.long, holding.short, holding.bought, holding.sold
    traded, flagged, fate = holding.variation, holding.flagged, run.fates.get(symbol)
    carried = (price - (previous or price)) * contract.tick_value * (long - short)
    marked, final = (0, carried) if fate is Fate.FINAL else (carried, 0)
    closed = holding.close_out(portfolio.nets)
    # Positions followed each trade as it was made; the ledger has got there by another road.
    assert (holding.long, holding.short) == portfolio.conclude_eve(symbol)
    _credit(house, run, portfolio, contract, traded, marked, final)

    text, clearer = house.money.text, house.clearer(firm, contract.market)
    excess = 0 if portfolio.nets else flagged - closed
    house.file(
        Table.POSITIONS,
        (
            *(firm, clearer, portfolio.id, symbol, long, short, bought, sold, closed, excess),
            *(holding.long, holding.short, None if previous is None else contract.text(previous)),
            *(contract.text(price), text(traded), text(marked), text(final)),
            None if fate is None else fate.value,
        ),
    )
    if excess:
        _report_excess(house, portfolio, symbol, excess)
    if portfolio.is_omnibus:
        owners = [(name, at.long, at.short) for name, at in (holding.customers or {}).items()]
        for name, held_long, held_short in [("", *holding.untagged()), *owners]:
            if held_long or held_short:
                row = (firm, clearer, portfolio.id, name, symbol, held_long, held_short)
                house.file(Table.CUSTOMER_POSITIONS, row)


def _report_excess(house: ClearingHouse, portfolio: Portfolio, symbol: str, lots: int) -> None:
    remark = f"{lots} lots of {symbol} were to be closed, and found nothing to offset"
    house.remark(rule_codes.UNMATCHED_CLOSE, portfolio.participant, portfolio.id, remark)


def _credit(
    house: ClearingHouse,
    run: Run,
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
    if not total:
        return

    clearer, defaults = house.clearer(firm, contract.market), house.register.defaults
    for default in defaults.values():
        if not default.is_closed_out and default.day <= run.day:
            gains = default.gains.setdefault(contract.rules.fund, {})
            gains[clearer] = gains.get(clearer, 0) + total
    if clearer != firm:
        run.client_nets[firm, clearer] = run.client_nets.get((firm, clearer), 0) + total
    if clearer in defaults:
        withheld = defaults[clearer].withheld
        withheld[account] = withheld.get(account, 0) + total
        house.post("withheld", own, estate_of(clearer), total)
        return
    pool = house.pool(account, clearer)
    apart = account if house.participants[clearer].pays_by_account else ""
    shares = run.nets.setdefault((clearer, pool.value, apart), {})
    shares[account] = shares.get(account, 0) + total
    house.post("netting", own, owed_to(clearer, pool), total)


def _count_interest(run: Run, portfolio: Portfolio, symbol: str, holding: Holding) -> None:
    lots = run.interest.setdefault(symbol, {}).setdefault(portfolio.participant, [0, 0, 0, 0])
    place = 0 if portfolio.is_house else 2
    lots[place] += holding.long
    lots[place + 1] += holding.short
