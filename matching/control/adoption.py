"""Putting a charter, an amendment or a schedule in force."""

from matching.accounts.positions import Portfolio
from matching.base.rejects import Reject
from matching.book.product_state import Board
from matching.clearing.due_work import follow_new_terms
from matching.control.adoption_checks import check_charter, check_members
from matching.model.events import CharterRefused
from matching.model.reference_data import Amendment, Charter
from matching.risk.holders import Holders, ties_of
from matching.rulebook.schedule import Schedule, TradingDay, closed_until
from matching.rulebook.ticks import Tick
from matching.state import Blotter, Venue


def adopt_charter(venue: Venue, charter: Charter) -> None:
    """What the charter does to months, prices and phases follows at once, as work that is due."""
    schedule = Schedule(charter.rulebook, venue.schedule.changes)
    try:
        check_charter(venue, charter, schedule)
    except Reject as reject:
        venue.tape.note(CharterRefused(reject))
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
    try:
        check_members(venue, charter)
    except Reject as reject:
        venue.tape.note(CharterRefused(reject))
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
