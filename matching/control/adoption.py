"""Putting reference data, a change of members or a schedule in force."""

from matching.accounts.blotter import Blotter
from matching.accounts.positions import Portfolio
from matching.base.rejects import Reject
from matching.book.product_state import ProductState
from matching.clearing.due_work import follow_new_terms
from matching.control.adoption_checks import check_members, check_reference_data
from matching.control.recount import count_customers, review_orders
from matching.model.events import ReferenceDataRejected
from matching.model.reference_data import MemberAmendment, ReferenceData
from matching.risk.context import RiskContext
from matching.risk.holders import Holders, ties_of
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
    venue.reference_data = reference_data
    admit_members(venue)
    adopt_schedule(venue, schedule)
    venue.remove_forbidden_orders()


def amend_members(venue: Venue, amendment: MemberAmendment) -> None:
    """Orders wait for this, so it leaves the schedule alone, and the books too where it can."""
    if amendment.is_empty():
        return
    reference_data = amendment.applied_to(venue.reference_data)
    try:
        check_members(venue, reference_data)
    except Reject as reject:
        venue.sink.emit(ReferenceDataRejected(reject))
        return
    may_forbid = _may_forbid_orders(venue, amendment)
    earlier, holders = venue.portfolios, venue.compliance.context.holders
    venue.reference_data = reference_data
    admit_members(venue)
    share_terms(venue, holders if holders.follow(amendment, earlier, venue.portfolios) else None)
    if amendment.participants:
        follow_new_terms(venue)
    if may_forbid:
        venue.remove_forbidden_orders()
    venue.find_next_due()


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


def share_terms(venue: Venue, holders: Holders | None = None) -> None:
    """Tell each part of the venue of the reference data and the schedule now in force."""
    reference_data, schedule, day = venue.reference_data, venue.schedule, venue.trading_day
    venue.order_rules = reference_data.rulebook.orders
    venue.statistics.adopt(reference_data, schedule, day)
    venue.settlement.adopt(reference_data, schedule, day)
    venue.house.adopt(reference_data, schedule)
    context = RiskContext(
        reference_data, schedule, day.date, venue.portfolios, venue.totals, holders
    )
    venue.compliance.adopt(reference_data, context)


def admit_members(venue: Venue) -> None:
    """Give each trader and account its new terms, and let it keep what it has."""
    reference_data = venue.reference_data
    venue.most_lots = reference_data.limits.order_lots
    venue.most_working_orders = reference_data.limits.resting_orders
    venue.most_daily_ids = reference_data.limits.daily_ids

    blotters: dict[str, Blotter] = {}
    for trader in reference_data.traders:
        blotter = venue.blotters.get(trader.id)
        if blotter is None or blotter.participant != trader.participant:
            blotter = Blotter(trader, venue.tidying)
        blotter.default_account = trader.default_account
        blotters[trader.id] = blotter
    for name, blotter in venue.blotters.items():
        if blotters.get(name) is not blotter:
            blotter.discard()
    venue.blotters = blotters

    portfolios: dict[str, Portfolio] = {}
    for account in reference_data.accounts:
        portfolio = venue.portfolios.get(account.id)
        if portfolio is None or portfolio.account is not account:
            portfolio = venue.totals.open_account(account, portfolio)
        portfolios[portfolio.id] = portfolio
    for name, portfolio in venue.portfolios.items():
        if name not in portfolios:
            portfolio.leave()
    venue.portfolios = portfolios
    venue.note_stp_accounts()
    for divided in count_customers(venue):
        review_orders(venue, divided)


def _may_forbid_orders(venue: Venue, amendment: MemberAmendment) -> bool:
    """A newcomer has no orders."""
    house = venue.house
    for name, account in amendment.accounts.items():
        earlier = house.accounts.get(name)
        if earlier is None or account is None:
            continue
        if ties_of(earlier) != ties_of(account):
            return True
        if earlier.position_limits != account.position_limits and venue.compliance.reviews_orders:
            positions = venue.portfolios[name].positions.values()
            if any(held.long.opening_lots or held.short.opening_lots for held in positions):
                return True
    for trader in venue.reference_data.traders:
        successor = amendment.traders.get(trader.id)
        if successor is not None and successor.dma_accounts != trader.dma_accounts:
            return True
    return bool(amendment.intermediaries) or any(
        name in house.participants for name in amendment.participants
    )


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
