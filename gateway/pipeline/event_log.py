"""The market's events in the log: halts, days and clearing; orders only when debugging."""

import structlog

from matching.base.codec import to_tagged
from matching.model.clearing.reports import COLUMNS, Report
from matching.model.events import (
    ActionRejected,
    ActionTaken,
    Alert,
    CaseChanged,
    ChangeRejected,
    ClearedTradeChanged,
    ClearingRejected,
    DailyRunFinished,
    DailyRunStarted,
    Event,
    MassCancelAccepted,
    MassCancelRejected,
    OrderEvent,
    OrderRejected,
    PhaseCause,
    PhaseChanged,
    ReportRowsAdded,
    SettlementFixed,
    Traded,
    TradeRevised,
    TradingDayStarted,
)
from matching.model.operator_actions import Announce

# These move many contracts at once, several times a day.
ROUTINE = (PhaseCause.TIMETABLE, PhaseCause.LEGS)

log = structlog.get_logger()


def log_market_events(events: list[Event]) -> None:
    for event in events:
        if isinstance(event, (OrderEvent, Traded)):
            continue
        if isinstance(event, PhaseChanged):
            write = log.debug if event.cause in ROUTINE else log.info
            write("phase_changed", symbol=event.symbol, phase=event.phase, cause=event.cause)
        elif isinstance(event, TradingDayStarted):
            log.info("trading_day_started", trading_day=event.trading_day.isoformat())
        elif isinstance(event, SettlementFixed):
            log.info("settlement_fixed", trading_day=event.trading_day.isoformat())
        elif isinstance(event, ActionTaken):
            notice = event.notice
            name, terms = to_tagged(notice.action)
            log.info(
                "measure_taken",
                action=name,
                terms=terms,
                operator=notice.operator,
                reason=notice.reason,
            )
            action = notice.action
            if isinstance(action, Announce) and action.kind is not None:
                log.warning(action.kind.value, text=action.text)
        elif isinstance(event, ActionRejected):
            log.info("measure_refused", cause=event.text)
        elif isinstance(event, Alert):
            log.warning("alert", text=event.text)
        elif isinstance(event, MassCancelAccepted):
            log.info("mass_cancel", orders=event.orders, frozen_orders=event.frozen_orders)
        elif isinstance(event, TradeRevised):
            _log_revision(event)
        else:
            _log_clearing(event)


def _log_clearing(event: Event) -> None:
    if isinstance(event, ReportRowsAdded):
        if event.table is Report.DRAWS:
            for row in event.rows:
                log.info("loss_drawn", **dict(zip(COLUMNS[Report.DRAWS][1:], row[1:], strict=True)))
    elif isinstance(event, CaseChanged):
        case = event.case
        log.info(
            "case_changed",
            case=case.number,
            filing=case.filing.title(),
            filer=case.filing.participant,
            outcome=case.outcome,
            awaits=[party or "(approval)" for party in case.awaited],
            remark=case.remark,
        )
    elif isinstance(event, ClearedTradeChanged):
        cleared = event.cleared
        log.debug(
            "deal",
            news=event.change,
            trade_id=cleared.trade_id,
            kind=cleared.kind,
            lots=cleared.lots,
        )
    elif isinstance(event, ClearingRejected):
        log.info("paper_refused", ground=event.reason, cause=event.text)
    elif isinstance(event, DailyRunStarted):
        log.info("daily_run_started", trading_day=event.trading_day.isoformat())
    elif isinstance(event, DailyRunFinished):
        day = event.trading_day.isoformat()
        log.info("daily_run_finished", trading_day=day, ledger_entries=event.entries)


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
        elif isinstance(event, (OrderRejected, ChangeRejected, MassCancelRejected)):
            log.debug("refused", reason=event.reason, text=event.text)
