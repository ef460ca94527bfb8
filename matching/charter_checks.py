"""Why a charter or a schedule may not be adopted: it would strand an order, a position or a trade.

Each check changes nothing, and gives its objection or None.
"""

from matching.backoffice.stranding import stranded_in_clearing, stranded_members
from matching.board import Board
from matching.charter import Account, Charter, Partition
from matching.rulebook.model import Product
from matching.rulebook.schedule import Schedule
from matching.rulebook.ticks import Tick
from matching.venue import Venue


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


def _title(partition: Partition | None) -> str:
    if partition is None:
        return "an exchange with no partitions"
    return f"partition {partition.name} (number {partition.number})"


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
