"""The market's events in the log: halts and days always, single orders only when debugging."""

import structlog

from matching.events import (
    ChangeRefused,
    Event,
    OrderEvent,
    OrderRefused,
    PhaseCause,
    PhaseChanged,
    TradingDayStarted,
)

log = structlog.get_logger()


def log_market_events(events: list[Event]) -> None:
    for event in events:
        if isinstance(event, PhaseChanged):
            # The timetable moves every contract at once, several times a day.
            say = log.debug if event.cause is PhaseCause.TIMETABLE else log.info
            say("phase_changed", symbol=event.symbol, phase=event.phase, cause=event.cause)
        elif isinstance(event, TradingDayStarted):
            log.info("trading_day_started", trading_day=event.trading_day.isoformat())


def log_order_events(events: list[Event]) -> None:
    for event in events:
        if isinstance(event, OrderEvent):
            log.debug(
                "order",
                news=type(event).__name__,
                order_id=event.order.order_id,
                session=event.order.trader,
                client_id=event.order.client_id,
                symbol=event.order.contract.symbol,
                filled_lots=event.filled_lots,
                leaves_lots=event.leaves_lots,
            )
        elif isinstance(event, (OrderRefused, ChangeRefused)):
            log.debug("refused", reason=event.refusal.reason, text=event.refusal.text)
