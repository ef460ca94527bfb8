"""Why reference data or a schedule is refused: it would strand an order, a position or a trade.

Each check changes nothing, and raises `Reject` if it fails.
"""

from matching.accounts.positions import Portfolio
from matching.base.rejects import Reject
from matching.book.product_state import ProductState
from matching.clearing.adoption_checks import check_clearing_members, check_clearing_products
from matching.control.restricted_holders import check_restrictions_hold
from matching.model.reference_data import (
    Account,
    MemberAmendment,
    Partition,
    ReferenceData,
    amendment_between,
    needs_idle,
)
from matching.rulebook.model import Product
from matching.rulebook.schedule import Schedule
from matching.rulebook.ticks import Tick
from matching.state import Venue


def check_reference_data(venue: Venue, reference_data: ReferenceData, schedule: Schedule) -> None:
    check_partition(venue.reference_data, reference_data)
    check_members(venue, amendment_between(venue.reference_data, reference_data))
    check_schedule(venue, schedule)


def check_partition(old: ReferenceData, new: ReferenceData) -> None:
    """Its ids have been given out, and no position can follow a product to another journal."""
    was, now = old.partition, new.partition
    if _title(was) != _title(now):
        raise Reject(f"the journal is that of {_title(was)}, and cannot become {_title(now)}")
    if was is None or now is None:
        return
    for product in old.rulebook.products:
        if product.code in now.elsewhere:
            home = now.elsewhere[product.code]
            raise Reject(f"{product.code} cannot move from partition {was.name} to {home}")
    for product in new.rulebook.products:
        if product.code in was.elsewhere:
            home = was.elsewhere[product.code]
            raise Reject(f"{product.code} cannot move from partition {home} to {now.name}")


def check_members(venue: Venue, amendment: MemberAmendment) -> None:
    known = venue.house.accounts
    names = [name for name in amendment.accounts if name in known]
    names.sort(key=lambda name: venue.portfolios[name].place)
    pairs = [(known[name], amendment.accounts[name]) for name in names]
    doubtful = [(old, new) for old, new in pairs if needs_idle(old, new)]
    _check_traders(venue, amendment)
    _check_accounts(venue, doubtful)
    check_clearing_members(venue, amendment, doubtful)
    check_restrictions_hold(venue, amendment)


def check_schedule(venue: Venue, schedule: Schedule) -> None:
    _check_products(venue, schedule)
    _check_calendar(venue, schedule)
    check_clearing_products(venue, schedule)


def _title(partition: Partition | None) -> str:
    if partition is None:
        return "an exchange with no partitions"
    return f"partition {partition.name} (number {partition.number})"


def _check_traders(venue: Venue, amendment: MemberAmendment) -> None:
    for name, trader in amendment.traders.items():
        blotter = venue.blotters.get(name)
        if blotter is None or not blotter.working_orders:
            continue
        if trader is None or trader.participant != blotter.participant:
            raise Reject(
                f"session {name} has {blotter.working_orders} working orders, so it must stay, "
                f"with participant {blotter.participant}"
            )


def _check_accounts(venue: Venue, changed: list[tuple[Account, Account | None]]) -> None:
    for account, successor in changed:
        portfolio = venue.portfolios[account.id]
        held = [symbol for symbol in portfolio.positions if _is_in_use(portfolio, symbol)]
        if not held:
            continue
        cause = f"account {account.id} has orders or a position in {min(held)}"
        if successor is None or successor.participant != portfolio.participant:
            raise Reject(f"{cause}, so it must stay, with participant {portfolio.participant}")
        if successor.close_out is not account.close_out:
            raise Reject(f"{cause}, so its close_out cannot change")


def _check_products(venue: Venue, schedule: Schedule) -> None:
    now = venue.sink.time_ns
    proposed = {terms.code: terms for terms in schedule.rulebook.products}
    in_use = {
        symbol
        for total in venue.totals.every()
        for symbol in total.positions
        if _is_in_use(total, symbol)
    }
    for code, product in venue.product_states.items():
        old, new = product.terms, proposed.get(code)
        months = [] if new is None else schedule.contracts_at(code, now)
        for book in product.months:
            symbol, tick = book.contract.symbol, book.contract.tick
            if symbol not in in_use:
                continue
            cause = f"there are orders or positions in {symbol}"
            if new is None or all(month.symbol != symbol for month in months):
                raise Reject(f"{cause}, so the rulebook must still list it")
            if Tick(new.tick).size != tick.size:
                raise Reject(f"{cause}, so its tick must stay {tick.size}")
            if new.multiplier != old.multiplier:
                raise Reject(f"{cause}, so its multiplier must stay {old.multiplier}")
        if new is not None:
            _check_books(product, new, schedule, now)


def _check_books(product: ProductState, new: Product, schedule: Schedule, now: int) -> None:
    is_running = product.period.session is not None
    is_cut_short = is_running and schedule.period_at(product.code, now).session is None
    for book in product.books():
        cause = f"there are orders in {book.contract.symbol}"
        if is_cut_short and not book.is_empty():
            raise Reject(f"{cause}, so its session must still be running")
        if book.legs is not None and not new.spreads and not book.is_empty():
            raise Reject(f"{cause}, so {product.code} must still have spreads")


def _check_calendar(venue: Venue, schedule: Schedule) -> None:
    """Going back would count today's trades in a day that has ended, and then end it again."""
    today, proposed = venue.trading_day.date, schedule.trading_day_at(venue.sink.time_ns).date
    if venue.trades and proposed < today:
        raise Reject(
            f"trading day {today} has trades, so the rulebook cannot put the day back to "
            f"{proposed}; change it once the new rulebook has reached {today} too"
        )


def _is_in_use(portfolio: Portfolio, symbol: str) -> bool:
    """Whether the account has working orders or a position in the contract."""
    return symbol in portfolio.positions and not portfolio.positions[symbol].is_empty()
