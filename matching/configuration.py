"""Putting a charter in force, unless that would strand an order, a position or a trade."""

from matching.charter import Charter
from matching.clearing.positions import Portfolio
from matching.events import CharterRefused
from matching.rulebook.schedule import Schedule
from matching.rulebook.ticks import Tick
from matching.trading_day import follow_timetable, start_trading_day
from matching.venue import Blotter, Board, Venue


def adopt_charter(venue: Venue, charter: Charter) -> None:
    now = venue.tape.time_ns
    schedule = Schedule(charter.rulebook)
    objection = (
        _stranded_by_traders(venue, charter)
        or _stranded_by_accounts(venue, charter)
        or _stranded_by_rulebook(venue, charter, schedule)
        or _stranded_by_calendar(venue, schedule)
    )
    if objection is not None:
        venue.tape.note(CharterRefused(objection))
        return

    venue.charter = charter
    venue.schedule = schedule
    admit_members(venue)
    day = schedule.trading_day_at(now)
    if day.date > venue.trading_day.date:
        start_trading_day(venue)
    venue.trading_day = day
    _arrange_boards(venue)
    for board in venue.boards.values():
        follow_timetable(venue, board)
    venue.find_next_due()


def admit_members(venue: Venue) -> None:
    """Give each trader and account its new terms, and let it keep what it has."""
    charter = venue.charter
    venue.most_lots = charter.limits.order_lots
    venue.most_working_orders = charter.limits.resting_orders

    blotters = {trader.id: Blotter(trader) for trader in charter.traders}
    for name, blotter in blotters.items():
        earlier = venue.blotters.get(name)
        if earlier is not None and earlier.participant == blotter.participant:
            blotter.orders = earlier.orders
            blotter.working_orders = earlier.working_orders
    venue.blotters = blotters

    portfolios = {account.id: Portfolio(account) for account in charter.accounts}
    for name, portfolio in portfolios.items():
        if name in venue.portfolios:
            portfolio.positions = venue.portfolios[name].positions
    venue.portfolios = portfolios


def _arrange_boards(venue: Venue) -> None:
    """One board a product, in the rulebook's order, keeping the markets whose tick stands."""
    earlier = venue.boards
    venue.boards = {}
    venue.markets = {}
    for product in venue.charter.rulebook.products:
        board = Board(product.code, venue.schedule.period_at(product.code, venue.tape.time_ns))
        if product.code in earlier:
            size = Tick(product.tick).size
            markets = earlier[product.code].markets
            board.markets = [market for market in markets if market.contract.tick.size == size]
            venue.markets.update({market.contract.symbol: market for market in board.markets})
        venue.boards[product.code] = board


def _stranded_by_traders(venue: Venue, charter: Charter) -> str | None:
    participants = {trader.id: trader.participant for trader in charter.traders}
    for name, blotter in venue.blotters.items():
        if blotter.working_orders and participants.get(name) != blotter.participant:
            return (
                f"session {name} has {blotter.working_orders} working orders, so it must stay, "
                f"with participant {blotter.participant}"
            )
    return None


def _stranded_by_accounts(venue: Venue, charter: Charter) -> str | None:
    proposed = {account.id: Portfolio(account) for account in charter.accounts}
    for name, portfolio in venue.portfolios.items():
        held = [symbol for symbol, at in portfolio.positions.items() if not at.is_empty()]
        if not held:
            continue
        stake = f"account {name} has orders or a position in {min(held)}"
        successor = proposed.get(name)
        if successor is None or successor.participant != portfolio.participant:
            return f"{stake}, so it must stay, with participant {portfolio.participant}"
        if successor.nets != portfolio.nets:
            return f"{stake}, so its close_out cannot change"
    return None


def _stranded_by_rulebook(venue: Venue, charter: Charter, schedule: Schedule) -> str | None:
    now = venue.tape.time_ns
    products = {product.code: product for product in charter.rulebook.products}
    current = {product.code: product for product in venue.charter.rulebook.products}
    for code, board in venue.boards.items():
        product = products.get(code)
        listed = [] if product is None else [at.symbol for at in schedule.contracts_at(code, now)]
        for market in board.markets:
            symbol, tick = market.contract.symbol, market.contract.tick
            if not _has_stake(venue, symbol):
                continue
            stake = f"there are orders or positions in {symbol}"
            if product is None or symbol not in listed:
                return f"{stake}, so the rulebook must still list it"
            if Tick(product.tick).size != tick.size:
                return f"{stake}, so its tick must stay {tick.size}"
            if product.multiplier != current[code].multiplier:
                return f"{stake}, so its multiplier must stay {current[code].multiplier}"
            if not market.book.is_empty() and schedule.period_at(code, now).session_ends_ns == 0:
                return f"there are orders in {symbol}, so its session must still be running"
    return None


def _stranded_by_calendar(venue: Venue, schedule: Schedule) -> str | None:
    """Going back would count today's trades in a day that has ended, and then end it again."""
    today, proposed = venue.trading_day.date, schedule.trading_day_at(venue.tape.time_ns).date
    if not venue.trades or proposed >= today:
        return None
    return (
        f"trading day {today} has trades, so the rulebook cannot put the day back to {proposed}; "
        f"change it once the new rulebook has reached {today} too"
    )


def _has_stake(venue: Venue, symbol: str) -> bool:
    for portfolio in venue.portfolios.values():
        position = portfolio.positions.get(symbol)
        if position is not None and not position.is_empty():
            return True
    return False
