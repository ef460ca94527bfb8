"""Price protection: each contract's base price, limits and breaker, and the static breaker."""

from matching.base.old_decisions import LADDER_IS_FIXED_AT_ROLL
from matching.book.breaker import Breaker
from matching.book.contract_book import ContractBook
from matching.book.phases import StaticHalt, follow_legs
from matching.book.price_limits import PriceRange, around, daily_limits, next_ladder_step
from matching.book.product_state import ProductState
from matching.book.removal import OutsideLimitsRemoval
from matching.model.events import CancelCause
from matching.rulebook.contracts import Contract
from matching.rulebook.local_time import SECOND_NS
from matching.rulebook.model import Protection
from matching.rulebook.schedule import Phase
from matching.state import Venue
from matching.trading.limit_widths import operator_width


def protect(venue: Venue, product: ProductState) -> None:
    """Put today's prices in force. Orders that they exclude expire with a new trading day, and
    are cancelled if the limits move during one."""
    today = venue.trading_day.date
    cause = CancelCause.OUTSIDE_LIMITS if product.protected_day == today else None
    product.protected_day = today
    _follow_ladder(venue, product)
    for book in product.months:
        base = venue.settlement.base_price(book.contract)
        _set_limits(venue, book, base, _limits(venue, product, book, base), cause)
    for spread in product.spreads:
        base, limits = _spread_prices(spread)
        _set_limits(venue, spread, base, limits, cause)
    set_breakers(venue, product)


def set_breakers(venue: Venue, product: ProductState) -> None:
    """Work out what follows from the rulebook and the base prices, and so is never stored."""
    protection, session = _protection(venue, product), product.period.session
    holiday = session is not None and session.holiday
    needs_base = protection.breaker is not None or protection.has_limits()
    product.static_breaker = protection.static_breaker
    has_static_breaker = protection.static_breaker is not None
    for book in product.months:
        terms, contract = protection.breaker, book.contract
        book.breaker = None if terms is None else Breaker(terms, contract.tick, holiday)
        book.is_central = has_static_breaker and contract.symbol == product.central_month
        book.obstacle = None
        if product.terms.suspended:
            book.obstacle = "trading in it is suspended"
        elif needs_base and book.base_price is None:
            book.obstacle = "it has no base price"
    for spread in product.spreads:
        # Its legs are priced from the near month's base, with or without limits.
        spread.obstacle = "it has no base price" if spread.base_price is None else None


def align_spreads(venue: Venue, product: ProductState) -> None:
    """One that is busy, or whose month is, takes no orders. It is aligned when that ends."""
    for spread in product.spreads:
        legs = spread.legs
        assert legs is not None
        if not (spread.is_busy or legs[0].is_busy or legs[1].is_busy):
            follow_legs(spread, venue.is_held(product, spread))


def end_ladder_day(venue: Venue, product: ProductState) -> None:
    """At the roll, note the step from which `_follow_ladder` finds tomorrow's."""
    if not venue.keeps(LADDER_IS_FIXED_AT_ROLL):
        venue.settlement.note_ladder_step(product.code, product.ladder_step)
        return
    day = venue.trading_day.date
    months = [
        (book.contract, book.limits, venue.settlement.price(day, book.contract))
        for book in product.months
    ]
    protection = _protection(venue, product)
    product.ladder_step = next_ladder_step(protection, product.ladder_step, day, months)


def try_static_breaker(venue: Venue, product: ProductState, central: ContractBook) -> None:
    """If the central month has reached a limit, halt and widen all that share its underlying."""
    traded, central.untested = central.untested, None
    limits, terms, session = central.limits, product.static_breaker, product.period.session
    if limits is None or terms is None or session is None:
        return
    bid, offer = central.bids.best, central.asks.best
    quoting = central.phase is Phase.CONTINUOUS
    up = (traded is not None and traded.high >= limits.high) or (
        quoting and bid is not None and bid.price >= limits.high
    )
    down = (traded is not None and traded.low <= limits.low) or (
        quoting and offer is not None and offer.price <= limits.low
    )
    if not (up or down) or operator_width(venue, product, central.contract.symbol) is not None:
        return
    if venue.sink.time_ns >= session.continuous_ends_ns - terms.quiet_seconds * SECOND_NS:
        return
    most = len(_protection(venue, product).limit_percents) - 1
    up = up and product.expansions_up < most
    down = down and product.expansions_down < most
    if up or down:
        underlying = product.terms.underlying
        for other in venue.product_states.values():
            if other is product or (underlying and other.terms.underlying == underlying):
                _halt_and_widen(venue, other, terms.halt_seconds * SECOND_NS, up, down)
        venue.find_next_due()


def _halt_and_widen(
    venue: Venue, product: ProductState, halt_ns: int, up: bool, down: bool
) -> None:
    product.expansions_up += up
    product.expansions_down += down
    if product.quarantined:
        return
    for book in product.months:
        venue.jobs.start(product, StaticHalt(book, halt_ns))
    protect(venue, product)
    align_spreads(venue, product)


def _set_limits(
    venue: Venue,
    book: ContractBook,
    base: int | None,
    limits: PriceRange | None,
    cause: CancelCause | None,
) -> None:
    earlier = book.limits
    if not book.set_limits(base, limits) or limits is None:
        return
    if earlier is None or not (limits.holds(earlier.low) and limits.holds(earlier.high)):
        product = venue.product_states[book.contract.product]
        venue.jobs.start(product, OutsideLimitsRemoval(book, cause, limits.low, limits.high))


def _follow_ladder(venue: Venue, product: ProductState) -> None:
    """Today's step of a ladder of limits, from how many months settled at a limit the day before.
    Those prices can change until that day's run."""
    settlement = venue.settlement
    previous = settlement.previous_ladder_step(product.code)
    if previous is None:
        return
    day, step = previous
    protection = venue.schedule.protection_on(product.code, day)
    months: list[tuple[Contract, PriceRange | None, int | None]] = []
    for month in venue.schedule.contracts_on(product.code, day) if protection.ladder else []:
        ends = settlement.limits(day, month)
        limits = None if ends is None else PriceRange(ends[0], ends[1])
        months.append((month, limits, settlement.own_price(day, month)))
    product.ladder_step = next_ladder_step(protection, step, day, months)


def _protection(venue: Venue, product: ProductState) -> Protection:
    return venue.schedule.protection_on(product.code, venue.trading_day.date)


def _limits(
    venue: Venue, product: ProductState, book: ContractBook, base: int | None
) -> PriceRange | None:
    if base is None:
        return None
    width = operator_width(venue, product, book.contract.symbol)
    if width is not None:
        ticks = max(book.contract.tick.floor(width), 1)  # Its standard's tick may be finer.
        return around(base, ticks, ticks)
    protection, day = _protection(venue, product), venue.trading_day.date
    down, up = product.expansions_down, product.expansions_up
    return daily_limits(protection, book.contract, base, day, product.ladder_step, down, up)


def _spread_prices(spread: ContractBook) -> tuple[int | None, PriceRange | None]:
    assert spread.legs is not None
    near, far = spread.legs
    if near.base_price is None or far.base_price is None:
        return None, None
    base = near.base_price - far.base_price
    if near.limits is None or far.limits is None:
        return base, None
    return base, PriceRange(near.limits.low - far.limits.high, near.limits.high - far.limits.low)
