"""The state of a contract, and of the exchange's session, in FIX's codes."""

from typing import Final, NamedTuple

from matching.query import Venue
from matching.rulebook.schedule import Phase

# TradingSessionID (336). FIX 5.0 allows only its own few values.
DAY: Final = "1"
NIGHT: Final = "5"

# SecurityTradingStatus (326) has no pre-close, so TradingSessionSubID (625) tells the auctions
# apart.
_CONTRACT_CODES: Final = {
    Phase.CLOSED: "326=18\x01",
    Phase.PRE_OPEN: "625=2\x01326=21\x01",
    Phase.CONTINUOUS: "326=17\x01",
    Phase.PRE_CLOSE: "625=4\x01326=21\x01",
    Phase.HALTED: "326=2\x01",
}
_RESUMED: Final = "326=3\x01"

# TradSesStatus (340), the most open first: the session is as open as its most open month.
_SESSION_CODES: Final = {
    Phase.CONTINUOUS: "2",
    Phase.PRE_CLOSE: "5",
    Phase.PRE_OPEN: "4",
    Phase.HALTED: "1",
    Phase.CLOSED: "3",
}


class TradingStatus(NamedTuple):
    phase: Phase
    details: str  # The fields that go with it.


def contract_status(venue: Venue, symbol: str) -> TradingStatus:
    book = venue.books.get(symbol)
    if book is None:
        return TradingStatus(Phase.CLOSED, "58=it is no longer listed\x01")
    limits, tick, details = book.limits, book.contract.tick, ""
    if limits is not None:
        details = f"332={tick.text(limits.high)}\x01333={tick.text(limits.low)}\x01"
    if book.phase is Phase.HALTED:
        details += f"58=halted: {book.phase_cause.value.replace('_', ' ')}\x01"
    elif book.obstacle is not None:
        details += f"58={book.obstacle}\x01"
    return TradingStatus(book.phase, details)


def session_status(venue: Venue, session_id: str | None) -> TradingStatus:
    """Of the day or the night session, or else of whichever is running. Closed, it names none."""
    found: dict[Phase, str] = {}
    for product_state in venue.product_states.values():
        session = product_state.period.session
        running = NIGHT if session is not None and session.night else DAY
        if session is not None and session_id in (None, running):
            for book in product_state.months:
                found.setdefault(book.phase, running)
    for phase in _SESSION_CODES:
        if phase in found and phase is not Phase.CLOSED:
            return TradingStatus(phase, f"336={found[phase]}\x01")
    return TradingStatus(Phase.CLOSED, "")


def contract_fields(status: TradingStatus, before: TradingStatus | None) -> str:
    resumed = (
        before is not None and before.phase is Phase.HALTED and status.phase is Phase.CONTINUOUS
    )
    return (_RESUMED if resumed else _CONTRACT_CODES[status.phase]) + status.details


def session_fields(
    status: TradingStatus, before: TradingStatus | None, session_id: str | None
) -> str:
    name = status.details or (before.details if before is not None else "")
    name = name or f"336={session_id or DAY}\x01"
    return f"{name}340={_SESSION_CODES[status.phase]}\x01"
