"""All the clients' reports put together in ExecID order, and the market that they describe."""

from collections import defaultdict
from decimal import Decimal

from tests.simulation.trader import ACCEPTED, FILLED, LEG, REFUSED, REPLACED
from tests.simulation.violation import require

BUY = "1"


class ReportLog:
    def __init__(self, trace):
        self.highest_exec_id = 0
        self.complete_to = 0  # Every report up to this ExecID has reached its client.
        self.half_trade = None
        self._trace = trace
        self._waiting = {}
        self._last_trade_id = 0
        self._latest = {}  # By OrderID.
        self._ranks = defaultdict(dict)  # By symbol and side, then OrderID. The least is first.

    def add(self, report):
        exec_id = int(report[17])
        is_new = exec_id > self.complete_to and exec_id not in self._waiting
        require(is_new, "an ExecID was used twice", report)
        self._waiting[exec_id] = report
        self.highest_exec_id = max(self.highest_exec_id, exec_id)
        self.play_on()

    def play_on(self):
        while self._next_exec_id() in self._waiting:
            self.complete_to = self._next_exec_id()
            self._play(self._waiting.pop(self.complete_to))

    def queues(self):
        """The working orders' ids in priority, by symbol and side."""
        return {key: sorted(ranks, key=ranks.get) for key, ranks in self._ranks.items() if ranks}

    def _next_exec_id(self):
        return self.complete_to + 1

    def _play(self, report):
        event, order_id = report.get(150), report[37]
        require(event == FILLED or not self.half_trade, "a trade has one side", self.half_trade)
        if event in (None, REFUSED) or report.get(442) == LEG:
            return
        ranks, before = self._ranks[report[55], report[54]], self._latest.get(order_id)
        if event == ACCEPTED or (event == REPLACED and _loses_place(before, report)):
            ranks[order_id] = (_price_rank(report), self.complete_to)
            self._trace.count("orders accepted", event == ACCEPTED)
        elif event == FILLED:
            first = min(ranks, key=ranks.get)
            require(first == order_id, "an order lost its place", self._latest[first], report)
            self._pair(report)
        self._latest[order_id] = report
        if report[151] == "0":
            del ranks[order_id], self._latest[order_id]

    def _pair(self, fill):
        within_limit = _price_rank(fill) <= _price_rank(fill | {44: fill[31]})
        require(within_limit, "a fill is worse than its limit", fill)
        other, self.half_trade = self.half_trade, None if self.half_trade else fill
        if other is not None:
            agree = all(fill[tag] == other[tag] for tag in (527, 55, 31, 32, 60, 75))
            require(agree and fill[54] != other[54], "a trade's sides disagree", other, fill)
            require(int(fill[527]) > self._last_trade_id, "a trade id was used twice", fill)
            self._last_trade_id = int(fill[527])
            self._trace.count("trades")


def _loses_place(before, report):
    return before.get(44) != report.get(44) or int(report[38]) > int(before[38])


def _price_rank(report):
    if 44 not in report:
        return Decimal("-Infinity")
    return -Decimal(report[44]) if report[54] == BUY else Decimal(report[44])
