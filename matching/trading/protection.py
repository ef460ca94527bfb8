"""Price protection: each contract's base price, limits and breaker, and the static breaker."""

from matching.book.breaker import Band, Breaker
from matching.book.contract_book import Market
from matching.book.phases import follow_legs
from matching.book.price_limits import PriceRange, around, daily_limits, next_ladder_step
from matching.book.product_state import Board
from matching.model.events import CancelCause, PhaseCause
from matching.rulebook.local_time import SECOND_NS
from matching.rulebook.model import Protection
from matching.rulebook.schedule import Phase
from matching.state import Venue


def protect(venue: Venue, board: Board) -> None:
    """Put today's prices in force. Orders that they exclude expire with a new trading day, and
    are cancelled if the limits move during one."""
    today = venue.trading_day.date
    cause = CancelCause.OUTSIDE_LIMITS if board.protected_day == today else None
    board.protected_day = today
    protection = _protection(venue, board)
    for market in board.markets:
        base = venue.settlement.base_price(market.contract)
        if market.set_limits(base, _limits(venue, board, market, base, protection)):
            board.remove(market.orders_outside_limits(), cause)
    for spread in board.spreads:
        if spread.set_limits(*_spread_prices(spread)):
            board.remove(spread.orders_outside_limits(), cause)
    arm(venue, board)


def arm(venue: Venue, board: Board) -> None:
    """Work out what follows from the rulebook and the base prices, and so is never stored."""
    protection, session = _protection(venue, board), board.period.session
    holiday = session is not None and session.holiday
    needs_base = protection.breaker is not None or protection.has_limits()
    board.static_breaker = protection.static_breaker
    for market in board.markets:
        terms, contract = protection.breaker, market.contract
        market.breaker = None if terms is None else Breaker(terms, contract.tick, holiday)
        market.is_central = (
            board.static_breaker is not None and contract.symbol == board.central_month
        )
        market.obstacle = None
        if board.product.suspended:
            market.obstacle = "trading in it is suspended"
        elif needs_base and market.base_price is None:
            market.obstacle = "it has no base price"
    for spread in board.spreads:
        # Its legs are priced from the near month's base, with or without limits.
        spread.obstacle = "it has no base price" if spread.base_price is None else None


def align_spreads(venue: Venue, board: Board) -> None:
    for spread in board.spreads:
        follow_legs(spread, bool(venue.halts) and venue.is_held(board, spread))


def climb_ladder(venue: Venue, board: Board) -> None:
    """Set tomorrow's step of a ladder of limits, from how many months have settled at a limit."""
    day = venue.trading_day.date
    months = [
        (market.contract, market.limits, venue.settlement.price(day, market.contract))
        for market in board.markets
    ]
    board.ladder_step = next_ladder_step(_protection(venue, board), board.ladder_step, day, months)


def try_static_breaker(venue: Venue, board: Board, central: Market) -> None:
    """If the central month has reached a limit, halt and widen all that share its underlying."""
    traded, central.untested = central.untested, None
    limits, terms, session = central.limits, board.static_breaker, board.period.session
    if limits is None or terms is None or session is None:
        return
    bid, offer = central.book.bids.best, central.book.asks.best
    quoting = central.phase is Phase.CONTINUOUS
    up = (traded is not None and traded.high >= limits.high) or (
        quoting and bid is not None and bid.price >= limits.high
    )
    down = (traded is not None and traded.low <= limits.low) or (
        quoting and offer is not None and offer.price <= limits.low
    )
    if not (up or down) or _set_width(venue, board, central) is not None:
        return
    if venue.tape.time_ns >= session.continuous_ends_ns - terms.quiet_seconds * SECOND_NS:
        return
    most = len(_protection(venue, board).limit_percents) - 1
    up, down = up and board.expansions_up < most, down and board.expansions_down < most
    if up or down:
        for kin in _family(venue, board):
            _halt_and_widen(venue, kin, terms.halt_seconds * SECOND_NS, up, down)
        venue.find_next_due()


def _family(venue: Venue, board: Board) -> list[Board]:
    underlying = board.product.underlying
    if not underlying:
        return [board]
    return [kin for kin in venue.boards.values() if kin.product.underlying == underlying]


def _halt_and_widen(venue: Venue, board: Board, halt_ns: int, up: bool, down: bool) -> None:
    board.expansions_up += up
    board.expansions_down += down
    if board.quarantined:
        return
    for market in board.markets:
        if market.phase is Phase.CONTINUOUS or market.halt_ends_ns:
            market.halt(halt_ns, Band.OPENING, PhaseCause.STATIC_BREAKER)
    protect(venue, board)
    align_spreads(venue, board)


def _protection(venue: Venue, board: Board) -> Protection:
    return venue.schedule.protection_on(board.code, venue.trading_day.date)


def _limits(
    venue: Venue, board: Board, market: Market, base: int | None, protection: Protection
) -> PriceRange | None:
    if base is None:
        return None
    width = _set_width(venue, board, market)
    if width is not None:
        ticks = market.contract.tick.floor(width)
        return around(base, ticks, ticks)
    return daily_limits(
        protection,
        market.contract,
        base,
        venue.trading_day.date,
        board.ladder_step,
        board.expansions_down,
        board.expansions_up,
    )


def _set_width(venue: Venue, board: Board, market: Market) -> str | None:
    """The operator's latest word on this contract's width."""
    for scope, width in reversed(venue.limit_widths):
        if board.covers(scope, market.contract.symbol):
            return width
    return None


def _spread_prices(spread: Market) -> tuple[int | None, PriceRange | None]:
    assert spread.legs is not None
    near, far = spread.legs
    if near.base_price is None or far.base_price is None:
        return None, None
    base = near.base_price - far.base_price
    if near.limits is None or far.limits is None:
        return base, None
    return base, PriceRange(near.limits.low - far.limits.high, near.limits.high - far.limits.low)
