"""A client: what it has asked for, and what it believes from its own reports alone."""

from collections import Counter
from itertools import count

from tests.simulation.frames import timestamp
from tests.simulation.sent_requests import NO_ORDER, PARTY_ID, SentRequests, routing_of
from tests.simulation.session import ClientSession
from tests.simulation.violation import require

ACCEPTED, FILLED, REPLACED, CANCELLED, EXPIRED, REFUSED, STATUS = "0F54C8I"
LEG, SPREAD = "23"  # MultiLegReportingType


class Trader:
    def __init__(self, config, exchange_id, world):
        self.comp_id = config.comp_id
        self.requests = SentRequests()
        self.session = ClientSession(config, exchange_id, self, world.random, world.trace)
        self.working = {}  # The latest report, by OrderID.
        self.filled_lots = Counter()  # By account, symbol and side.
        self._report_log = world.report_log
        self._trace = world.trace
        self._now_ns = world.now_ns
        self.ids = count(1)
        self._reports = {}
        self._last_exec_id = 0

    def request(self, fields, *, mark="", lose=False):
        """Returns it as it was sent."""
        client_id = f"{mark}{self.comp_id}{next(self.ids)}"
        fields = fields | {11: client_id, 60: timestamp(self._now_ns())}
        self.requests.add(fields)
        if fields[35] == "D" and not mark:
            self.requests.orders.append(fields)
        self.session.send(fields, lose=lose)
        return fields

    def resend_order(self, order):
        """As an OMS does that is not sure whether it was sent: under a new number, with 97=Y."""
        self.requests.expect_again(order[11])
        self.requests.unanswered[order[11]] = order
        self.session.send({97: "Y"} | order)

    def receive(self, report, *, may_be_repeat):
        if report.get(150) == STATUS:
            self._take_status(report, may_be_repeat)
            return
        if self._has_seen(report, may_be_repeat):
            return
        self._trace.count("reports redelivered after a reset", may_be_repeat)
        if report[35] == "r" and report[37] != NO_ORDER:  # Its number is among the ExecIDs.
            self.requests.take_answer(report, has_run=report[531] != "0")
            self._report_log.add(report | {17: report[37].removeprefix("M")})
        elif report[35] != "8":
            self._take_refusal(report, may_be_repeat)
        else:
            self._take_execution(report)

    def _has_seen(self, report, may_be_repeat):
        client_id = report.get(11) or report[379]
        if 17 in report:
            key = report[17]
        elif report[35] == "r" and report[37] != NO_ORDER:
            key = report[37]
        elif self.requests.is_repeated(client_id):  # Nothing tells its answers apart.
            return may_be_repeat and client_id not in self.requests.unanswered
        else:
            key = client_id
        before = self._reports.setdefault(key, report)
        if before is not report:
            require(may_be_repeat and report == before, "a report was doubled", before, report)
        return before is not report

    def _take_execution(self, report):
        require(int(report[17]) > self._last_exec_id, "reports came out of order", report)
        self._last_exec_id = int(report[17])
        if report[150] == REFUSED:
            self._take_refusal(report, may_be_repeat=False)
        elif report.get(442) == LEG:
            self._take_fill(report)
        else:
            self._follow_order(report)
        self._report_log.add(report)

    def _take_refusal(self, report, may_be_repeat):
        request = self.requests.take_answer(report, has_run=False)
        is_repeated = self.requests.is_repeated(request[11])
        if not (may_be_repeat and is_repeated):  # Or it could be a copy of an earlier answer.
            self.requests.check_refusal(report, self.working)
        if report[35] == "8":
            require(is_repeated or report[37] == NO_ORDER, "a request was read twice", report)
        self._trace.count("old requests refused as stale", "stale" in report.get(58, ""))

    def _take_status(self, status, may_be_repeat):
        """It has the order's latest id, which need not be that of the order that was resent."""
        if status.get(584) == "restore":
            self._trace.count("orders listed after a restore")
        else:
            self.requests.take_status(status)
            self._trace.count("resent orders answered with a status")
        if not may_be_repeat:
            order = self.working.get(status[37], {151: "0"})
            is_right = all(status[tag] == order[tag] for tag in (11, 14, 151) if tag in order)
            require(is_right, "a status is not as the reports have it", order, status)

    def _take_fill(self, fill):
        side, lots = fill[54], int(fill[32])
        if fill.get(77) == "C":
            side, lots = "2" if side == "1" else "1", -lots
        self.filled_lots[fill[1], fill[55], side] += lots

    def _follow_order(self, report):
        event, before = report[150], self.working.pop(report[37], None)
        require((before is None) == (event == ACCEPTED), "an order's story has a hole", report)
        lots, filled = (0, 0) if before is None else (int(before[38]), int(before[14]))
        if event == ACCEPTED or 41 in report:
            request = self.requests.take_answer(report, has_run=True)
            for tag in (44, 54, 55, PARTY_ID):
                is_kept = tag not in request or report[tag] == request[tag]
                require(is_kept, f"tag {tag} is not as requested", request, report)
            lots = max(request.get(38, lots), filled)
            if before is not None:
                require(report[41] == before[11], "41 is not the last id accepted", before, report)
                self._trace.count("requests run behind a refused one", request[41] != before[11])
        if before is not None:
            is_same = report.get(PARTY_ID) == before.get(PARTY_ID)
            is_same = is_same and routing_of(report) == routing_of(before)
            require(is_same, "an order lost its routing or its party", before, report)
        if event == CANCELLED and 58 in report:
            self._trace.count("orders mass cancelled", "mass cancel" in report[58])
            self._trace.count("orders cancelled on disconnect", "disconnect" in report[58])
        if event == FILLED:
            filled += int(report[32])
            if report.get(442) != SPREAD:
                self._take_fill(report)
        leaves = 0 if event in (CANCELLED, EXPIRED) else lots - filled
        told = tuple(int(report[tag]) for tag in (38, 14, 151))
        require(told == (lots, filled, leaves), "quantities do not add up", before, report)
        if leaves:
            self.working[report[37]] = report
