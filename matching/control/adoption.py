"""Putting reference data or a schedule in force."""

from dataclasses import replace

from matching.accounts.blotter import Blotter
from matching.accounts.positions import Portfolio
from matching.base.rejects import Reject
from matching.book.product_state import ProductState
from matching.clearing.due_work import follow_new_terms
from matching.control.adoption_checks import check_reference_data
from matching.control.recount import count_customers, review_orders
from matching.model.events import ReferenceDataRejected
from matching.model.reference_data import LiveMembers, ReferenceData
from matching.risk.context import RiskContext
from matching.rulebook.schedule import Schedule, TradingDay, closed_until
from matching.rulebook.ticks import Tick
from matching.state import Venue


def adopt_reference_data(venue: Venue, reference_data: ReferenceData) -> None:
    """What it does to months, prices and phases follows at once, as work that is due."""
    schedule = Schedule(reference_data.rulebook, venue.schedule.changes)
    try:
        check_reference_data(venue, reference_data, schedule)
    except Reject as reject:
        venue.sink.emit(ReferenceDataRejected(reject))
        return
    venue.reference_data, venue.schedule = reference_data, schedule
    admit_members(venue)
    adopt_schedule(venue, schedule)
    venue.remove_forbidden_orders()


def adopt_schedule(venue: Venue, schedule: Schedule) -> None:
    now, today = venue.sink.time_ns, venue.trading_day
    venue.schedule = schedule
    day = schedule.trading_day_at(now)
    if day.date == today.date:
        venue.trading_day = day
        venue.is_settled = venue.is_settled and day.closes_ns <= now
    else:  # It ends here, and so is settled and rolled like any other.
        venue.trading_day = TradingDay(today.date, today.starts_ns, now, now)
    _arrange_products(venue)
    share_terms(venue)
    follow_new_terms(venue)
    venue.find_next_due()


def share_terms(venue: Venue) -> None:
    """Tell each part of the venue of the rulebook and the schedule now in force."""
    reference_data, schedule, day = venue.reference_data, venue.schedule, venue.trading_day
    venue.order_rules = reference_data.rulebook.orders
    venue.statistics.adopt(reference_data, venue.house.accounts, schedule, day)
    venue.settlement.adopt(reference_data, schedule, day)
    venue.house.adopt(reference_data, schedule)
    venue.compliance.follow_schedule(schedule, day.date)


def admit_members(venue: Venue) -> None:
    """Give each member its new terms, and let it keep what it has. Only a start does this."""
    house = venue.house
    house.admit(venue.reference_data)
    venue.reference_data = reference_data = replace(
        venue.reference_data,
        participants=LiveMembers(house.participants),
        accounts=LiveMembers(house.accounts),
    )
    adopt_limits(venue)
    admit_traders(venue)

    portfolios: dict[str, Portfolio] = {}
    for account in reference_data.accounts:
        portfolio = venue.portfolios.get(account.id)
        if portfolio is None or portfolio.account is not account:
            portfolio = venue.totals.open_account(account, portfolio)
        portfolio.place = venue.totals.next_place()
        portfolios[portfolio.id] = portfolio
    for name, portfolio in venue.portfolios.items():
        if name not in portfolios:
            venue.totals.close_account(portfolio)
    venue.portfolios = portfolios
    venue.note_stp_accounts()
    for divided in count_customers(venue, list(venue.portfolios.values())):
        review_orders(venue, divided)
    context = RiskContext(
        reference_data, venue.schedule, venue.trading_day.date, venue.portfolios, venue.totals
    )
    venue.compliance.adopt(reference_data, context)


def adopt_limits(venue: Venue) -> None:
    limits = venue.reference_data.limits
    venue.most_lots, venue.most_working_orders = limits.order_lots, limits.resting_orders
    venue.most_daily_ids = limits.daily_ids
    venue.note_step_size()


def admit_traders(venue: Venue) -> None:
    blotters: dict[str, Blotter] = {}
    for trader in venue.reference_data.traders:
        blotter = venue.blotters.get(trader.id)
        if blotter is None or blotter.participant != trader.participant:
            blotter = Blotter(trader, venue.tidying)
        blotter.default_account = trader.default_account
        blotters[trader.id] = blotter
    for name, blotter in venue.blotters.items():
        if blotters.get(name) is not blotter:
            blotter.discard()
    venue.blotters = blotters


def _arrange_products(venue: Venue) -> None:
    """Put the products in the rulebook's order. One whose tick has changed starts afresh."""
    now, earlier = venue.sink.time_ns, venue.product_states
    venue.product_states, venue.books = {}, {}
    for terms in venue.reference_data.rulebook.products:
        product = earlier.get(terms.code)
        if product is None or Tick(product.terms.tick).size != Tick(terms.tick).size:
            product = ProductState(terms, closed_until(now))
        product.terms = terms
        product.end_period(now)
        venue.product_states[terms.code] = product
        venue.books |= {book.contract.symbol: book for book in product.books()}
