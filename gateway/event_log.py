"""The market's events in the log: halts and days always, single orders only when debugging."""

import structlog

from gateway.journal.measure_rows import measure_row
from matching.events import (
    Alert,
    ChangeRefused,
    Event,
    MassCancelAccepted,
    MassCancelRefused,
    MeasureRefused,
    MeasureTaken,
    OrderEvent,
    OrderRefused,
    PhaseCause,
    PhaseChanged,
    SettlementFixed,
    TradeRevised,
    TradingDayStarted,
)

# These move many contracts at once, several times a day.
ROUTINE = (PhaseCause.TIMETABLE, PhaseCause.LEGS)

log = structlog.get_logger()


def log_market_events(events: list[Event]) -> None:
    for event in events:
        if isinstance(event, PhaseChanged):
            say = log.debug if event.cause in ROUTINE else log.info
            say("phase_changed", symbol=event.symbol, phase=event.phase, cause=event.cause)
        elif isinstance(event, TradingDayStarted):
            log.info("trading_day_started", trading_day=event.trading_day.isoformat())
        elif isinstance(event, SettlementFixed):
            log.info("settlement_fixed", trading_day=event.trading_day.isoformat())
        elif isinstance(event, MeasureTaken):
            notice = event.notice
            name, terms = measure_row(notice.measure)
            log.info(
                "measure_taken",
                measure=name,
                terms=terms,
                operator=notice.operator,
                reason=notice.reason,
            )
        elif isinstance(event, MeasureRefused):
            log.info("measure_refused", cause=event.text)
        elif isinstance(event, Alert):
            log.warning("alert", text=event.text)
        elif isinstance(event, MassCancelAccepted):
            log.info("mass_cancel", orders=event.orders, frozen_orders=event.frozen_orders)
        elif isinstance(event, TradeRevised):
            _log_revision(event)


def _log_revision(event: TradeRevised) -> None:
    old, new = event.old, event.new
    text = old.contract.tick.text
    trade = log.bind(
        trade_id=old.trade_id, symbol=old.contract.symbol, lots=old.lots, price=text(old.price)
    )
    if new is None:
        trade.info("trade_busted")
    else:
        trade.info("trade_corrected", new_price=text(new.price))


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
        elif isinstance(event, (OrderRefused, ChangeRefused, MassCancelRefused)):
            log.debug("refused", reason=event.refusal.reason, text=event.refusal.text)
