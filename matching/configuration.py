"""Putting a charter in force, unless that would strand an order, a position or a trade."""

from matching.backoffice.stranding import stranded_in_clearing, stranded_members
from matching.board import Board
from matching.charter import Account, Amendment, Charter, Partition
from matching.clearing.positions import Portfolio
from matching.clearing_day import follow_new_terms
from matching.events import CharterRefused
from matching.risk.holders import Holders, ties_of
from matching.rulebook.model import Product
from matching.rulebook.schedule import Schedule, TradingDay, closed_until
from matching.rulebook.ticks import Tick
from matching.venue import Blotter, Venue


def adopt_charter(venue: Venue, charter: Charter) -> None:
    """What the charter does to months, prices and phases follows at once, as work that is due."""
    schedule = Schedule(charter.rulebook, venue.schedule.changes)
    objection = check_charter(venue, charter, schedule)
    if objection is not None:
        venue.tape.note(CharterRefused(objection))
        return
    venue.charter = charter
    admit_members(venue)
    adopt_schedule(venue, schedule)
    venue.remove_forbidden_orders()


def amend_charter(venue: Venue, amendment: Amendment) -> None:
    """Orders wait for this, so it leaves the schedule alone, and the books too where it can."""
    if amendment.is_empty():
        return
    charter = amendment.applied_to(venue.charter)
    objection = check_members(venue, charter)
    if objection is not None:
        venue.tape.note(CharterRefused(objection))
        return
    may_forbid = _may_forbid_orders(venue, amendment)
    earlier, holders = venue.portfolios, venue.compliance.roster.holders
    venue.charter = charter
    admit_members(venue)
    share_terms(venue, holders if holders.follow(amendment, earlier, venue.portfolios) else None)
    if amendment.participants:
        follow_new_terms(venue)
    if may_forbid:
        venue.remove_forbidden_orders()
    venue.find_next_due()


def check_charter(venue: Venue, charter: Charter, schedule: Schedule) -> str | None:
    return (
        check_partition(venue.charter, charter)
        or check_members(venue, charter)
        or check_schedule(venue, schedule)
    )


def check_partition(old: Charter, new: Charter) -> str | None:
    """Its ids have been given out, and no position can follow a product to another journal."""
    was, now = old.partition, new.partition
    if _title(was) != _title(now):
        return f"the journal is that of {_title(was)}, and cannot become {_title(now)}"
    if was is None or now is None:
        return None
    for product in old.rulebook.products:
        if product.code in now.elsewhere:
            home = now.elsewhere[product.code]
            return f"{product.code} cannot move from partition {was.name} to {home}"
    for product in new.rulebook.products:
        if product.code in was.elsewhere:
            home = was.elsewhere[product.code]
            return f"{product.code} cannot move from partition {home} to {now.name}"
    return None


def check_members(venue: Venue, charter: Charter) -> str | None:
    proposed = {account.id: account for account in charter.accounts}
    changed: list[tuple[Account, Account | None]] = []
    for name, account in venue.house.accounts.items():
        successor = proposed.get(name)
        if successor is not account and successor != account:
            changed.append((account, successor))
    return (
        _stranded_by_traders(venue, charter)
        or _stranded_by_accounts(venue, changed)
        or stranded_members(venue, charter, changed)
    )


def check_schedule(venue: Venue, schedule: Schedule) -> str | None:
    return (
        _stranded_by_rulebook(venue, schedule)
        or _stranded_by_calendar(venue, schedule)
        or stranded_in_clearing(venue, schedule)
    )


def adopt_schedule(venue: Venue, schedule: Schedule) -> None:
    now, today = venue.tape.time_ns, venue.trading_day
    venue.schedule = schedule
    day = schedule.trading_day_at(now)
    if day.date == today.date:
        venue.trading_day = day
        venue.is_settled = venue.is_settled and day.closes_ns <= now
    else:  # It ends here, and so is settled and rolled like any other.
        venue.trading_day = TradingDay(today.date, today.starts_ns, now, now)
    _arrange_boards(venue)
    share_terms(venue)
    follow_new_terms(venue)
    venue.find_next_due()


def share_terms(venue: Venue, holders: Holders | None = None) -> None:
    """Tell each part of the venue of the charter and the schedule that are now in force."""
    charter, schedule, day = venue.charter, venue.schedule, venue.trading_day
    venue.order_rules = charter.rulebook.orders
    venue.statistics.adopt(charter, schedule, day)
    venue.settlement.adopt(charter, schedule, day)
    venue.house.adopt(charter, schedule)
    venue.compliance.adopt(charter, schedule, day, venue.portfolios, holders)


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

    portfolios: dict[str, Portfolio] = {}
    for account in charter.accounts:
        portfolio = venue.portfolios.get(account.id)
        if portfolio is None or portfolio.account is not account:
            positions = {} if portfolio is None else portfolio.positions
            portfolio = Portfolio(account)
            portfolio.positions = positions
        portfolios[portfolio.id] = portfolio
    venue.portfolios = portfolios


def _title(partition: Partition | None) -> str:
    if partition is None:
        return "an exchange with no partitions"
    return f"partition {partition.name} (number {partition.number})"


def _may_forbid_orders(venue: Venue, amendment: Amendment) -> bool:
    """A newcomer has no orders, and a lower limit leaves those that rest alone."""
    house = venue.house
    for name, account in amendment.accounts.items():
        earlier = house.accounts.get(name)
        if earlier is not None and account is not None and ties_of(earlier) != ties_of(account):
            return True
    for trader in venue.charter.traders:
        successor = amendment.traders.get(trader.id)
        if successor is not None and successor.dma_accounts != trader.dma_accounts:
            return True
    return bool(amendment.intermediaries) or any(
        name in house.participants for name in amendment.participants
    )


def _arrange_boards(venue: Venue) -> None:
    """One board a product, in the rulebook's order. One whose tick has changed starts afresh."""
    now, earlier = venue.tape.time_ns, venue.boards
    venue.boards = {}
    for product in venue.charter.rulebook.products:
        board = earlier.get(product.code)
        if board is None or Tick(board.product.tick).size != Tick(product.tick).size:
            board = Board(product, closed_until(now))
        board.product = product
        board.end_period(now)
        venue.boards[product.code] = board
    markets = [market for board in venue.boards.values() for market in board.every_market()]
    venue.markets = {market.contract.symbol: market for market in markets}


def _stranded_by_traders(venue: Venue, charter: Charter) -> str | None:
    participants = {trader.id: trader.participant for trader in charter.traders}
    for name, blotter in venue.blotters.items():
        if blotter.working_orders and participants.get(name) != blotter.participant:
            return (
                f"session {name} has {blotter.working_orders} working orders, so it must stay, "
                f"with participant {blotter.participant}"
            )
    return None


def _stranded_by_accounts(
    venue: Venue, changed: list[tuple[Account, Account | None]]
) -> str | None:
    for account, successor in changed:
        portfolio = venue.portfolios[account.id]
        held = [symbol for symbol, at in portfolio.positions.items() if not at.is_empty()]
        if not held:
            continue
        stake = f"account {account.id} has orders or a position in {min(held)}"
        if successor is None or successor.participant != portfolio.participant:
            return f"{stake}, so it must stay, with participant {portfolio.participant}"
        if successor.close_out is not account.close_out:
            return f"{stake}, so its close_out cannot change"
    return None


def _stranded_by_rulebook(venue: Venue, schedule: Schedule) -> str | None:
    now = venue.tape.time_ns
    products = {product.code: product for product in schedule.rulebook.products}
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
            if product.multiplier != board.product.multiplier:
                return f"{stake}, so its multiplier must stay {board.product.multiplier}"
        if product is not None and (objection := _stranded_in_books(board, product, schedule, now)):
            return objection
    return None


def _stranded_in_books(board: Board, product: Product, schedule: Schedule, now: int) -> str | None:
    is_cut_short = (
        board.period.session is not None and schedule.period_at(board.code, now).session is None
    )
    for market in board.every_market():
        stake = f"there are orders in {market.contract.symbol}"
        if is_cut_short and not market.book.is_empty():
            return f"{stake}, so its session must still be running"
        if market.legs is not None and not product.spreads and not market.book.is_empty():
            return f"{stake}, so {board.code} must still have spreads"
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
