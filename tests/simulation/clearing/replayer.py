"""A second engine that replays the journal from its start, and never meets a snapshot or a crash.

What a crash undid never happened, so the audit observes only what this engine does.
"""

from collections import defaultdict

from gateway.journal.command_rows import read_command
from gateway.journal.file_log import FileLog
from gateway.journal.packing import pack
from gateway.journal.recovery import read_turns
from matching.engine import new_engine
from matching.model.clearing.reports import Report
from matching.model.commands import EnterOrder, QuarantineProduct, SubmitClearingRequest, TakeAction
from matching.model.events import ClearingRejected, ReportRowsAdded
from matching.snapshot.digest_rows import position_rows
from matching.snapshot.venue import export_venue
from tests.simulation.clearing.steps import step_of
from tests.simulation.settlement_checker import SettlementChecker
from tests.simulation.violation import Violation, require


def answer_of(events):
    """Enough of a command's events to tell one outcome from another."""
    figures = ("exec_id", "case", "trade_id", "text")
    told = [[getattr(event, name, None) for name in figures] for event in events]
    return [
        (type(event).__name__, *[cell for cell in cells if isinstance(cell, int | str)])
        for event, cells in zip(events, told, strict=True)
    ]


class Replayer:
    def __init__(self, disk, observe, count):
        self.engine = self._prices = None
        self.acknowledged = {}  # By each command's serial: its answer, until the journal shows it.
        self.positions_in_runs = set()  # Of the journal.
        self._disk, self._observe, self._count = disk, observe, count
        self._position = 0
        self._filed = defaultdict(list)  # By day and table.
        self._days = []  # Those that have been run.

    def catch_up(self, exchange):
        """Call when all that the exchange has done is committed."""
        log, compared = FileLog(self._disk), len(self._days)
        for _, turn in read_turns(log, self._position):
            for row in turn.commands:
                self._replay(*read_command(row))
            self._position = log.end
            if self.engine.has_clearing_work:
                self.positions_in_runs.add(log.end)
        require(not self.acknowledged, "what was acknowledged is lost", self.acknowledged)
        own, theirs = _image(self.engine.venue), _image(exchange.venue)
        _require_equal(own, theirs, "a full replay ends in another state")
        self._compare_reports(exchange.report_store, self._days[compared:])

    def compare_every_report(self, report_store):
        self._compare_reports(report_store, self._days)

    def _compare_reports(self, report_store, days):
        require(
            report_store.days() == self._days,
            "other days are on file",
            report_store.days(),
            self._days,
        )
        for day in {*days, *[day for day, _ in self._filed if day not in self._days]}:
            for table in Report:
                kept, made = list(report_store.rows(day, table)), self._filed.get((day, table), [])
                promise = f"rows of {table} for {day} are lost, doubled or changed"
                _require_equal(made, kept, promise)

    def _replay(self, command, time_ns):
        require(not isinstance(command, QuarantineProduct), "scheduled work has raised")
        if self.engine is None:
            self.engine = new_engine(command.reference_data, time_ns)
            self._prices = SettlementChecker(self.engine.venue, self._count)
        told = self.acknowledged.pop(_serial_of(command), None)
        is_refused = bool(told) and told[-1][0] == ClearingRejected.__name__
        before = _requests(self.engine.venue) if is_refused else None
        events = self.engine.execute(command, time_ns)
        if told is not None:
            require(answer_of(events) == told, "a replay answers otherwise", told, events)
        if is_refused:
            is_same = len(events) == 1 and before == _requests(self.engine.venue)
            require(is_same, "a refused request has changed something", command.request, told)
        for event in events:
            if isinstance(event, ReportRowsAdded):
                require(event.trading_day not in self._days, "a final day's report has grown")
                self._filed[event.trading_day, event.table] += event.rows
        self._prices.check(time_ns, events)
        step = step_of(command, time_ns, events)
        if step.run_finished:
            self._days.append(step.run_finished)
        self._observe(step)


def _serial_of(command):
    if isinstance(command, EnterOrder):
        return command.client_id
    return command.reason if isinstance(command, SubmitClearingRequest | TakeAction) else None


def _require_equal(own, theirs, promise):
    """It shows the smallest part that differs."""
    if own == theirs:
        return
    if isinstance(own, dict) and isinstance(theirs, dict) and own.keys() == theirs.keys():
        for key in own:
            _require_equal(own[key], theirs[key], f"{promise}, at {key}")
    if isinstance(own, list) and isinstance(theirs, list) and len(own) == len(theirs):
        for pair in zip(own, theirs, strict=True):
            _require_equal(*pair, promise)
    raise Violation(f"{promise}\n  {own}\n  {theirs}")


def _image(venue):
    """A snapshot, with contracts written out: their numbers depend on when each was first met."""
    image, contracts = export_venue(venue), []
    for row in image.pop("contracts"):
        contracts.append(row if len(row) > 2 else [contracts[leg] for leg in row])
    for part, place in (("markets", 0), ("orders", 4), ("trades", 1), ("eve_trades", 1)):
        image[part] = [
            (*row[:place], contracts[row[place]], *row[place + 1 :]) for row in image[part]
        ]
    for row in image["blotters"].values():  # When empty pages and ranges go is no decision.
        row[0] = [order_id for page in row[0] for order_id in page[2]]
        row[1] = sorted(pair for ids in row[1] for pair in zip(ids[1], ids[2], strict=True))
    return image


def _requests(venue):
    """All that a request could change. The books are left out, since they would tell in events."""
    return pack(
        (
            venue.house.export(),
            position_rows(venue.portfolios.values()),
            venue.sink.last_trade_id,
            venue.revisions,
            venue.compliance.export(),
            len(venue.notices),
        )
    )
