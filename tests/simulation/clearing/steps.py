"""A command and what the parties were told of it, copied out so that it outlives the engine."""

from collections import Counter, defaultdict
from copy import deepcopy
from dataclasses import dataclass, field
from datetime import date

from matching.model import events as core
from matching.model.clearing.reports import COLUMNS
from matching.model.commands import AdoptReferenceData, RecordOutage, SkipIds, SubmitClearingRequest
from matching.model.orders import Side


@dataclass(frozen=True)
class Ticket:
    """A trade as it stands."""

    trade_id: int
    kind: str
    symbol: str
    ticks: int | None  # None means the day's settlement price.
    allocations: Counter  # Lots by side, account, customer and effect.
    day: date | None = None  # None means the day being traded.

    def lots(self, side="buy"):
        return sum(lots for key, lots in self.allocations.items() if key[0] == side)


@dataclass
class Step:
    time_ns: int
    is_request: bool = False
    request: object = None  # Only if it was accepted.
    tickets: list = field(default_factory=list)  # Each after what has happened to it.
    actions: list = field(default_factory=list)  # The operator's, or the clearing house's.
    order_cuts: list = field(default_factory=list)  # Why each was cancelled or cut.
    cases: list = field(default_factory=list)
    rows: dict = field(default_factory=lambda: defaultdict(list))  # By table.
    participants: tuple = ()  # All of them, when reference data is adopted.
    id_floor: int = 0  # If ids skip to it.
    outage_ends_ns: int = 0
    day_started: date | None = None
    run_started: date | None = None
    run_finished: date | None = None
    ledger_totals: tuple = ()  # The entries and their sum, when a run finishes.


def step_of(command, time_ns, events):
    step = Step(time_ns, isinstance(command, SubmitClearingRequest))
    if isinstance(command, AdoptReferenceData):
        step.participants = command.reference_data.participants
    if isinstance(command, SkipIds):
        step.id_floor = command.id_floor
    if isinstance(command, RecordOutage):
        step.outage_ends_ns = command.ends_ns
    for event in events:
        if isinstance(event, core.Traded) and event.trade.contract.legs is None:
            step.tickets.append(("struck", _of_trade(event.trade)))
        elif isinstance(event, core.TradeRevised):
            if event.new is not None and event.new.contract.legs is None:
                step.tickets.append(("repriced", _of_trade(event.new)))
        elif isinstance(event, core.ClearedTradeChanged):
            step.tickets.append(
                (event.change.value, _of_cleared_trade(event.cleared, event.trading_day))
            )
        elif isinstance(event, core.ActionTaken):
            step.actions.append(event.notice.action)
        elif isinstance(event, core.CaseChanged):
            step.cases.append(deepcopy(event.case))
        elif isinstance(event, core.ReportRowsAdded):
            columns = COLUMNS[event.table]
            step.rows[event.table] += [dict(zip(columns, row, strict=True)) for row in event.rows]
        elif isinstance(event, core.ClearingAccepted):
            step.request = command.request
        elif isinstance(event, core.OrderCancelled | core.OrderRestated):
            step.order_cuts.append(event.cause.value)
        elif isinstance(event, core.TradingDayStarted):
            step.day_started = event.trading_day
        elif isinstance(event, core.DailyRunStarted):
            step.run_started = event.trading_day
        elif isinstance(event, core.DailyRunFinished):
            step.run_finished = event.trading_day
            step.ledger_totals = event.entries, event.turnover
    return step


def _of_trade(trade):
    allocations = Counter()
    for side, order in (("buy", trade.buy), ("sell", trade.sell)):
        allocations[side, order.account, order.customer, trade.effect_of(order).value] = trade.lots
    return Ticket(trade.trade_id, "on-book", trade.contract.symbol, trade.price, allocations)


def _of_cleared_trade(cleared, day):
    allocations = Counter()
    for side in Side:
        for share in cleared.allocations(side):
            allocations[side.value, share.account, share.customer, share.effect.value] += share.lots
    return Ticket(
        cleared.trade_id, cleared.kind.value, cleared.symbol, cleared.price, allocations, day
    )
