"""Instructions that pass only where they ask for what would happen anyway."""

from typing import Final

from gateway.fix.clearing.trade_requests import ADVISORIES, UNMATCHED
from gateway.fix.fields.request import Request
from gateway.fix.orders.decoding import NEW_ORDER, NEW_SPREAD_ORDER, REPLACE, REQUESTS
from gateway.fix.orders.encoding import fix_date
from gateway.fix.orders.sender_time import calendar_days, read_time_ns
from gateway.fix.wire.dialect import DAY, NIGHT
from gateway.fix.wire.message import read_count, timestamp
from matching.model.orders import TimeInForce
from matching.query import ProductState
from matching.rulebook.effective import in_force
from matching.rulebook.local_time import DAY_S, SECOND_NS
from matching.rulebook.schedule import Phase

_SESSION_NAMES: Final = {DAY: "1 (day)", NIGHT: "5 (night)"}
_NEW_ORDERS: Final = (NEW_ORDER, NEW_SPREAD_ORDER)  # Others may repeat an old order's terms.
_WHOLE_SECONDS: Final = len("20260901-00:30:00")
_MILLISECONDS: Final = len("20260901-00:30:00.000")


def all_or_none(request: Request, value: str) -> str:
    if request.time_in_force() is TimeInForce.FOK:
        return ""
    return "(all or none) cannot rest: send TimeInForce (59) 4, or leave it out"


def cancelled_on_disconnect(request: Request, value: str) -> str:
    if _is_cancelled_on_disconnect(request):
        return ""
    return (
        "is kept only on a session with cancel_on_disconnect, and not for GTC or GTD: "
        "ask the operator for that, or leave it out"
    )


def kept_on_disconnect(request: Request, value: str) -> str:
    if not _is_cancelled_on_disconnect(request):
        return ""
    return "cannot be kept, as this session has cancel_on_disconnect: send GTC or GTD"


def whole_quantity(request: Request, value: str) -> str:
    shown, lots = _whole(value), _whole(request.fields.get(38, ""))
    if shown and shown >= lots:
        return ""
    return "is not supported: the whole order is shown, so send only the lots to be seen"


def whole_quantity_or_zero(request: Request, value: str) -> str:
    return whole_quantity(request, value) if value.strip("0.") else ""


def least_quantity(request: Request, value: str) -> str:
    """Every fill is of a lot or more, and a FoK fills whole."""
    is_fok = request.time_in_force() is TimeInForce.FOK
    most = _whole(request.fields.get(38, "")) if is_fok else 1
    if not value.strip("0.") or 0 < _whole(value) <= most:
        return ""
    return "is not supported: leave it out, or for all or nothing send TimeInForce (59) 4"


def immediate(request: Request, value: str) -> str:
    if request.time_in_force() in (TimeInForce.FAK, TimeInForce.FOK):
        return ""
    return "(immediate or cancel) cannot rest: send TimeInForce (59) 3, or leave it out"


def effective_time(request: Request, value: str) -> str:
    now = timestamp(request.now_ns)
    if len(value) >= _WHOLE_SECONDS and value[:_MILLISECONDS] <= now:
        return ""
    given_ns, sent_ns = read_time_ns(value), read_time_ns(request.fields.get(52, ""))
    if given_ns is not None and sent_ns is not None and given_ns <= sent_ns:
        # It has come by the sender's clock. That counts if it is the clock that was meant.
        age_ns = sent_ns - given_ns
        is_recent = age_ns <= DAY_S * SECOND_NS or request.message.type not in _NEW_ORDERS
        if is_recent and age_ns < given_ns - request.now_ns:
            return ""
    return f"is not supported: a request acts at once, and it is {now}; send it when it is due"


def expire_time(request: Request, value: str) -> str:
    product, given_ns = request.product(), read_time_ns(value)
    if product is None:  # The order is refused for that.
        return ""
    session, book = product.period.session, request.book()
    ends_ns = request.venue.trading_day.ends_ns if session is None else session.ends_ns
    if not immediate(request, value) and book is not None and book.phase is Phase.CONTINUOUS:
        ends_ns = request.now_ns - request.now_ns % SECOND_NS
    # Without a TimeInForce, it can only be meant to keep a new order until then.
    has_own_end = 59 in request.fields or request.message.type == REPLACE
    if has_own_end and not request.outlives_session() and (given_ns or 0) >= ends_ns:
        return ""
    return (
        "is not supported: send TimeInForce (59) 6 with ExpireDate (432), or cancel the order at "
        "that time"
    )


def expire_date(request: Request, value: str) -> str:
    time_in_force, today = request.time_in_force(), fix_date(request.venue.trading_day.date)
    if time_in_force is TimeInForce.GTD or (
        request.message.type == REPLACE and 59 not in request.fields
    ):
        return ""
    if time_in_force is TimeInForce.GTC:
        book = request.book()
        last_day = None if book is None else book.contract.last_trading_day
        if last_day is not None and value >= fix_date(last_day):
            return ""
    elif value == today or value in calendar_days(request.venue, request.fields, request.now_ns):
        return ""
    elif value < today:
        return f"is past, as the trading day is {today}: give that, or leave it out"
    elif 59 in request.fields:  # Without it, a later date can only be meant to keep the order.
        return ""
    return "needs TimeInForce (59) 6: send that, or leave it out"


def trade_date(request: Request, value: str) -> str:
    """At night a sender's calendar is behind the trading day, so an earlier date passes."""
    today = fix_date(request.venue.trading_day.date)
    if value <= today or value in calendar_days(request.venue, request.fields, request.now_ns):
        return ""
    return f"is after the trading day, {today}: send the order then"


def not_hidden(request: Request, value: str) -> str:
    if request.following(2595) != "N":  # OrderAttributeValue.
        return "is not supported: no order is hidden, so leave it out"
    return ""


def sent_at(request: Request, value: str) -> str:
    """Only among the days that are asked for does it select."""
    if request.preceding() in (580, 75, 779) and read_count(request.fields.get(580, "")):
        return "is not supported in NoDates (580): ask for a whole day, by TradeDate (75)"
    return ""


def of_trades(request: Request, value: str) -> str:
    if request.fields.get(569) not in (UNMATCHED, ADVISORIES):
        return ""
    return "selects trades, but TradeRequestType (569) asks for pending filings: leave it out"


def running_session(request: Request, value: str) -> str:
    product = request.product()
    products = list(request.venue.product_states.values()) if product is None else [product]
    running = {_session_of(each) for each in products} - {""}
    named = request.sessions()
    if request.message.type in REQUESTS:
        if product is None or not running:  # The order is refused for that.
            return ""
        if request.outlives_session() and named != {DAY, NIGHT} and _has_nights(request, product):
            return "cannot hold a GTC or GTD order to one session: leave it out"
    if running and running <= named:
        return ""
    now = " and ".join([_SESSION_NAMES[code] for code in sorted(running)]) or "none"
    return f"is not the session that is running, {now}: send it then, or leave it out"


def continuous_only(request: Request, value: str) -> str:
    book = request.book()
    is_immediate = request.time_in_force() in (TimeInForce.FAK, TimeInForce.FOK)
    if is_immediate and (book is None or book.phase is Phase.CONTINUOUS):
        return ""
    return "is kept only for a FaK or FoK in continuous trading, as others join auctions: omit it"


def allocated_effect(request: Request, value: str) -> str:
    effect = request.fields.get(77, "O")
    return "" if value == effect else f"differs from PositionEffect (77), {effect}: send it there"


def traded_quantity(request: Request, value: str) -> str:
    lots = request.fields.get(32, "0")
    return "" if _whole(value) == _whole(lots) else f"differs from LastQty (32), {lots}: omit it"


def _is_cancelled_on_disconnect(request: Request) -> bool:
    return request.session.config.cancel_on_disconnect and not request.outlives_session()


def _session_of(product: ProductState) -> str:
    session = product.period.session
    if session is None:
        return "" if product.terms.timetables else DAY
    return NIGHT if session.night else DAY


def _has_nights(request: Request, product: ProductState) -> bool:
    timetables = product.terms.timetables
    timetable = in_force(timetables, request.venue.trading_day.date) if timetables else None
    return timetable is not None and timetable.night is not None


def _whole(quantity: str) -> int:
    """0 if it is not a whole number."""
    whole, _, fraction = quantity.partition(".")
    return 0 if fraction.strip("0") else read_count(whole)
