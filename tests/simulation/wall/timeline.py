"""Replays the journal, and holds each record to what was true when it was written."""

from collections import defaultdict
from datetime import time
from decimal import Decimal

from gateway.journal.command_rows import read_command
from gateway.journal.file_log import FileLog
from gateway.journal.recovery import read_turn
from matching.base.rejects import RejectReason
from matching.engine import new_engine
from matching.model import commands
from matching.model import events as core
from matching.model.clearing.directives import MovePayments
from matching.model.clearing.reports import COLUMNS, Report
from matching.rulebook.schedule import Phase
from tests.simulation.violation import require
from tests.simulation.wall.machine import HOUR_NS, MINUTE_NS, PRE_OPEN_NS, TOLERANCE_NS

BEGINNINGS = {
    core.SettlementFixed: "settlements",
    core.TradingDayStarted: "rolls",
    core.DailyRunStarted: "runs",
    core.OrderExpired: "expiries of orders",
}
NUMBERED_ROWS = {Report.PAYMENTS: "payment", Report.DELIVERIES: "delivery", Report.LEDGER: "entry"}
EARLIEST_CLOSE = time(15)  # Of the shipped rulebooks.


class Timeline:
    def __init__(self, disk, count):
        self.trade_times_ns = {}  # By id: as its reports are to give it.
        self._disk, self._count = disk, count
        self._truths = {}  # By record.
        self._given = defaultdict(dict)  # By kind and id, over all lives: the record that gave it.
        self.start_again()

    def start_again(self):
        """The journal is another, as after a restore."""
        self.skips = {}  # By the last ExecID before one: the id that they go on from.
        self._engine, self._position, self._record, self._truth = None, 0, None, None
        self._seen = set()  # This life's ids, of the kinds that are told of more than once.
        self._doubts = set()
        self._doubt_ended_ns = 0
        self._stood_ns, self._was_in_mid_work = 0, False  # As the doubt began.
        self._begun_ns = None  # An instant that was reached in time, and whose work is unfinished.
        self._beginnings_ns = set()  # All such, as they were dated.
        self._unpaid = {}  # Variation that a member has yet to pay, by number: its trading day.
        self._days = {}  # Of all variation, likewise.

    def note(self, record, truth):
        self._truths[bytes(record)] = truth

    def follow(self):
        """Call when all is committed."""
        log = FileLog(self._disk)
        for position, record in log.records(self._position):
            self._record, self._truth = (position, bytes(record)), self._truths[bytes(record)]
            for row in read_turn(record, log, position).commands:
                self._replay(*read_command(row))
            self._position = log.end

    def _replay(self, command, time_ns):
        self._engine = engine = self._engine or new_engine(command.reference_data, time_ns)
        truth, sink = self._truth, engine.venue.sink
        is_ahead = truth.is_known and time_ns > truth.now_ns + TOLERANCE_NS
        require(not is_ahead, "the exchange has gone by a wrong clock", command, time_ns, truth)
        self._follow_doubts(command, time_ns)
        last_exec_id = sink.last_exec_id
        events = engine.execute(command, time_ns)
        if isinstance(command, commands.SkipIds):
            self.skips[last_exec_id] = sink.id_floor
        is_late = time_ns < truth.now_ns - TOLERANCE_NS
        is_begun = time_ns == self._begun_ns
        for event in events:
            self._check_ids(event)
            self._check_trading(event, time_ns, is_begun=is_begun)
            self._check_clearing(command, event, time_ns, is_late=is_late and not is_begun)
            if self._doubts:
                self._check_in_doubt(command, event)
            elif is_late and type(event) in BEGINNINGS:
                self._count(f"outages across {BEGINNINGS[type(event)]}")
        if self._was_in_mid_work or isinstance(command, commands.SubmitClearingRequest):
            self._was_in_mid_work = self._is_in_mid_work()  # A directive may release a payment.
        if self._is_open_at(sink.dated_ns()):
            self._begun_ns = time_ns if self._is_in_mid_work() else None
            self._beginnings_ns.add(self._begun_ns and sink.dated_ns())

    def _is_in_mid_work(self):
        engine = self._engine
        is_due = engine.next_due_ns <= engine.time_ns or engine.has_deferred_work()
        return is_due or engine.has_busy_books or engine.has_clearing_work

    def _is_open_at(self, time_ns):
        """Whether that is the true time, and members have had their chance to act."""
        is_now = time_ns >= self._truth.now_ns - TOLERANCE_NS
        return is_now and not self._doubts and time_ns >= self._reopens_ns()

    def _reopens_ns(self):
        return max(self._truth.long_back_ns, self._doubt_ended_ns) + PRE_OPEN_NS

    # Doubt

    def _follow_doubts(self, command, time_ns):
        if isinstance(command, commands.RaiseDoubt):
            if not self._doubts:
                self._stood_ns, self._was_in_mid_work = time_ns, self._is_in_mid_work()
                self._count("doubts in the midst of work", self._was_in_mid_work)
            self._doubts.add(command.cause)
            self._count(f"doubts of the {command.cause}")
        elif isinstance(command, commands.ClearDoubt):
            self._doubts.remove(command.cause)
            self._doubt_ended_ns = self._truth.now_ns
            self._count(f"doubts of the {command.cause} ended")
        elif self._doubts:
            require(time_ns == self._stood_ns, "the schedule runs on in doubt", command, time_ns)

    def _check_in_doubt(self, command, event):
        is_new_order = isinstance(event, core.OrderAccepted | core.OrderAmended)
        require(not is_new_order, "an order is taken in doubt", command)
        self._count("orders refused in doubt", isinstance(event, core.OrderRejected))
        if isinstance(command, commands.CancelOrder):
            self._count("cancels in doubt", isinstance(event, core.OrderCancelled))
            if isinstance(event, core.ChangeRejected) and event.order and event.order.leaves_lots:
                is_its_own_fault = event.reason in (
                    RejectReason.DUPLICATE,
                    RejectReason.SUPERSEDED_ID,
                )
                require(is_its_own_fault, "a cancel is refused in doubt", event.text)
        if self._was_in_mid_work or isinstance(command, commands.SubmitClearingRequest):
            return
        is_close = isinstance(event, core.PhaseChanged) and event.phase is not Phase.HALTED
        is_clearing = isinstance(event, core.ReportRowsAdded | core.CaseChanged)
        is_scheduled = is_close or type(event) in BEGINNINGS or is_clearing
        is_asked = isinstance(command, commands.TakeAction | commands.AdoptReferenceData)
        require(is_asked or not is_scheduled, "something irreversible begins in doubt", event)

    # Trading

    def _check_trading(self, event, time_ns, *, is_begun):
        if isinstance(event, core.Traded):
            trade = event.trade
            told_ns = self.trade_times_ns[trade.trade_id] = self._engine.venue.sink.dated_ns()
            if is_begun:
                self._count("trades of work begun before", not self._is_open_at(trade.time_ns))
                return
            evidence = trade.contract.symbol, trade.time_ns, self._truth
            # A long sweep's trades bear the time at which it began, and its reports their own.
            made_ns = told_ns if trade.time_ns in self._beginnings_ns else trade.time_ns
            is_now = made_ns >= self._truth.now_ns - TOLERANCE_NS and not self._doubts
            require(is_now, "a trade is dated inside an outage or a doubt", *evidence)
            require(self._is_open_at(made_ns), "a trade comes before the pre-open is over")
            self._count("trades at the end of a pre-open", trade.time_ns == self._reopens_ns())
            self._count("auctions held late", time_ns < trade.time_ns)
        elif isinstance(event, core.PhaseChanged) and event.phase is Phase.CONTINUOUS:
            book = self._engine.venue.books[event.symbol]
            bid, ask = book.bids.best, book.asks.best
            is_crossed = book.phase is Phase.CONTINUOUS and bid and ask and bid.price >= ask.price
            require(not is_crossed, "a book opens crossed", event.symbol)
            promise = "a book opens before the pre-open is over"
            require(is_begun or self._is_open_at(time_ns), promise, event.symbol, self._truth)

    # Clearing

    def _check_clearing(self, command, event, time_ns, *, is_late):
        if isinstance(event, core.CaseChanged) and event.case.outcome == "lapsed" and is_late:
            schedule = self._engine.venue.schedule
            following = schedule.business_days.add(event.case.day, 1)
            close_ns = schedule.local_time.instant_ns(following, EARLIEST_CLOSE.hour * 3600)
            require(self._truth.now_ns >= close_ns, "a case lapses by an outage", event.case)
        if isinstance(event, core.DailyRunStarted):
            ruled_ns = self._engine.venue.schedule.daily_run_ns(event.trading_day)
            self._count("daily runs put off", time_ns > ruled_ns)
        if not (isinstance(event, core.ReportRowsAdded) and event.table is Report.PAYMENTS):
            return
        is_asked = isinstance(command, commands.SubmitClearingRequest)
        is_moved = is_asked and isinstance(command.request, MovePayments)
        for row in _rows(event):
            number, state = row["payment"], row["state"]
            if state == "missed":
                self._check_time_to_pay(row, time_ns, is_late=is_late)
            self._count("payments put off", state == "moved" and not is_asked)
            if state == "due" and row["kind"] == "variation" and number and not is_asked:
                self._days[number] = event.trading_day
                if Decimal(row["amount"]) < 0:
                    self._unpaid[number] = event.trading_day
            elif state != "moved" or is_moved:  # What the operator moves is the operator's affair.
                day = self._days.pop(number, None)
                self._unpaid.pop(number, None)
                is_early = state == "settled" and Decimal(row["amount"]) > 0 and day is not None
                is_early = is_early and day in self._unpaid.values()
                require(not is_early, "a member is paid before the payers", row, self._unpaid)

    def _check_time_to_pay(self, row, time_ns, *, is_late):
        truth = self._truth
        long_back_ns = max(truth.long_back_ns, self._doubt_ended_ns)
        fair_ns = max(truth.back_ns + MINUTE_NS, long_back_ns + HOUR_NS) - TOLERANCE_NS
        is_fair = time_ns >= fair_ns and not is_late
        require(is_fair, "a firm defaults by an outage", row, truth)

    # Ids

    def _check_ids(self, event):
        if hasattr(event, "exec_id"):
            self._give("ExecID", event.exec_id)
        if isinstance(event, core.OrderAccepted):
            self._give("OrderID", event.order.order_id)
        elif isinstance(event, core.MassCancelAccepted):
            self._give("ExecID", event.report_id)
        elif isinstance(event, core.Traded):
            self._give("trade", event.trade.trade_id)
        elif isinstance(event, core.ClearedTradeChanged):
            self._give_if_new("trade", event.cleared.trade_id)
        elif isinstance(event, core.CaseChanged):
            self._give_if_new("case", event.case.number)
        elif isinstance(event, core.ReportRowsAdded) and event.table in NUMBERED_ROWS:
            kind = NUMBERED_ROWS[event.table]
            for number in filter(None, [row[kind] for row in _rows(event)]):
                self._give_if_new(kind, number)

    def _give_if_new(self, kind, number):
        if (kind, number) not in self._seen:
            self._give(kind, number)

    def _give(self, kind, number):
        is_new = (kind, number) not in self._seen
        is_new = is_new and self._given[kind].setdefault(number, self._record) == self._record
        require(is_new, "an id is given twice", kind, number)
        self._seen.add((kind, number))
        self._count(f"{kind} ids given after a skip", bool(self.skips))


def _rows(event):
    return [dict(zip(COLUMNS[event.table], row, strict=True)) for row in event.rows]
