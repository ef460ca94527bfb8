"""The engine's events in forms that compare with ==, which compiled events do not."""

from matching.base.codec import to_plain
from matching.model import events as ev
from tests.support.ladder import name_of


class Transcript(list):
    """A line for each event. A trade's line stands for its two fills as well, and changes of
    phase are those of one symbol; `facts` leaves nothing out."""

    def __init__(self, events, symbol):
        super().__init__(line for event in events if (line := _line(event, symbol)))
        self.facts = facts_of(events)
        self.trades = [_line(event, symbol) for event in events if isinstance(event, ev.Traded)]
        refusals = [event for event in events if isinstance(event, ev.Rejected)]
        self.refusal_text = refusals[0].text if refusals else None


def facts_of(events):
    """Every figure of every event but a refusal's wording."""
    return [_fact(event) for event in events]


def _line(event, symbol):
    match event:
        case ev.OrderAccepted():
            return f"{name_of(event.order)} accepted"
        case ev.OrderAmended():
            return f"{name_of(event.order)} amended, leaves {event.leaves_lots}"
        case ev.OrderCancelled():
            return f"{name_of(event.order)} cancelled {-event.leaves_change_lots}, {event.cause}"
        case ev.OrderExpired():
            return f"{name_of(event.order)} expired {-event.leaves_change_lots}"
        case ev.OrderFilled() | ev.LegFilled() | ev.LimitsChanged() | ev.SettlementFixed():
            return None
        case ev.Traded(trade=trade) if trade.is_leg():
            price = trade.contract.tick.text(trade.price)
            return f"{name_of(trade.buy)} buys {trade.lots} {trade.contract.symbol} @ {price}"
        case ev.FillRevised():
            change = "busted" if event.is_bust else "corrected"
            return f"{name_of(event.order)} {change}, leaves {event.leaves_lots}"
        case ev.OrderRestated():
            return f"{name_of(event.order)} restated, leaves {event.leaves_lots}"
        case ev.LegRevised() | ev.TradeRevised():
            return None
        case ev.MassCancelAccepted():
            return f"mass cancel of {event.orders}"
        case ev.ActionTaken():
            return "action taken"
        case ev.ActionRejected():
            return "action refused"
        case ev.Alert() if "self-trade" in event.text:  # Most tests of a book have one trader.
            return None
        case ev.Alert():
            return f"alert: {event.text}"
        case ev.Traded(trade=trade):
            price = trade.buy.contract.tick.text(trade.price)
            return f"{name_of(trade.buy)} buys {trade.lots} @ {price} from {name_of(trade.sell)}"
        case ev.OrderRejected() | ev.ChangeRejected() | ev.MassCancelRejected():
            return f"refused: {event.reason}"
        case ev.ReferenceDataRejected():
            return "reference data refused"
        case ev.PhaseChanged():
            return str(event.phase) if event.symbol == symbol else None
        case ev.TradingDayStarted():
            return f"trading day {event.trading_day}"
        case ev.ClearingAccepted():
            return "request accepted"
        case ev.ClearingRejected():
            return f"request refused: {event.reason}"
        case ev.CaseChanged(case=case):
            return f"case {case.number} {case.outcome}"
        case (
            ev.ClearedTradeChanged()
            | ev.ReportRowsAdded()
            | ev.DailyRunStarted()
            | ev.DailyRunFinished()
            | ev.MembersAmended()
        ):
            return None
    raise NotImplementedError(f"give {type(event).__name__} a line")


def _fact(event):
    match event:
        case ev.OrderAccepted():
            return ("accepted", *_progress(event))
        case ev.OrderAmended():
            return ("amended", *_progress(event), event.previous_client_id)
        case ev.OrderCancelled():
            return ("cancelled", *_progress(event), event.cause, event.previous_client_id)
        case ev.OrderExpired():
            return ("expired", *_progress(event))
        case ev.OrderFilled():
            return ("filled", *_progress(event), event.trade.trade_id)
        case ev.Traded(trade=trade):
            parties = (trade.buy.order_id, trade.sell.order_id)
            return ("traded", trade.trade_id, *parties, trade.price, trade.lots, trade.time_ns)
        case ev.OrderRejected():
            return ("order refused", event.exec_id, event.reason, _id(event.duplicate_of))
        case ev.ChangeRejected():
            return ("change refused", event.reason, _id(event.order))
        case ev.ReferenceDataRejected():
            return ("reference data refused",)
        case ev.LegFilled():
            return ("leg filled", event.exec_id, event.fill.exec_id, event.trade.trade_id)
        case ev.FillRevised():
            trade = (event.trade.trade_id, event.trade.price, event.previous_exec_id)
            return ("busted" if event.is_bust else "corrected", *_progress(event), *trade)
        case ev.LegRevised():
            trade = (event.trade.trade_id, event.trade.price, event.previous_exec_id)
            return ("leg revised", event.exec_id, event.revision.exec_id, *trade)
        case ev.OrderRestated():
            return ("restated", *_progress(event), event.lots)
        case ev.TradeRevised(old=old, new=new):
            return ("trade revised", old.trade_id, old.price, new and new.price)
        case ev.MassCancelAccepted():
            return ("mass cancel", event.report_id, event.orders, event.frozen_orders)
        case ev.MassCancelRejected():
            return ("mass cancel refused", event.reason)
        case ev.LimitsChanged():
            return ("limits", event.symbol)
        case ev.SettlementFixed():
            return ("settled", event.trading_day)
        case ev.ActionTaken():
            return ("action taken", event.notice)
        case ev.ActionRejected():
            return ("action refused",)
        case ev.Alert():
            return ("alert", event.text)
        case ev.PhaseChanged():
            return ("phase", event.symbol, event.phase, event.cause)
        case ev.TradingDayStarted():
            return ("trading day", event.trading_day)
        case ev.ClearingAccepted():
            return ("request accepted", event.case, event.trade_id)
        case ev.ClearingRejected():
            return ("request refused", event.reason)
        case ev.CaseChanged():
            return ("case", to_plain(event.case))
        case ev.ClearedTradeChanged():
            return (
                "cleared trade",
                event.trading_day,
                event.change,
                to_plain(event.cleared),
                event.firms,
            )
        case ev.ReportRowsAdded():
            return ("filed", event.trading_day, event.table, event.rows)
        case ev.DailyRunStarted():
            return ("run started", event.trading_day)
        case ev.DailyRunFinished():
            return ("run finished", event.trading_day, event.entries, event.turnover)
        case ev.MembersAmended():
            return (event.earlier, event.later)
    raise NotImplementedError(f"give {type(event).__name__} a fact")


def _progress(event):
    lots = (event.leaves_change_lots, event.leaves_lots, event.filled_lots)
    return (event.exec_id, event.order.order_id, event.status, *lots, event.turnover_ticks)


def _id(order):
    return None if order is None else order.order_id
