"""A client: what it has asked for, and what it believes from its own reports alone."""

from collections import Counter
from itertools import count

from tests.simulation.session import ClientSession
from tests.simulation.violation import require

ACCEPTED, FILLED, REPLACED, CANCELLED, EXPIRED, REFUSED = "0F54C8"
LEG, SPREAD = "23"  # MultiLegReportingType


class Trader:
    def __init__(self, comp_id, exchange_id, report_log, trace):
        self.comp_id = comp_id
        self.session = ClientSession(comp_id, exchange_id, self._receive, trace)
        self.unanswered = {}  # Requests, by ClOrdID.
        self.in_doubt = {}  # Those that a reset overtook: each may have run, or may never.
        self.working = {}  # The latest report, by OrderID.
        self.filled_lots = Counter()  # By account, symbol and side.
        self._report_log = report_log
        self._trace = trace
        self._ids = count(1)
        self._reports = {}
        self._last_exec_id = 0

    def request(self, fields, *, mark="", lose=False):
        client_id = f"{mark}{self.comp_id}{next(self._ids)}"
        self.unanswered[client_id] = fields = fields | {11: client_id, 60: "20260901-00:00:00"}
        self.session.send(fields, lose=lose)

    def connect(self, link, *, reset):
        if reset:
            self.in_doubt |= self.unanswered
            self.unanswered = {}
        self.session.connect(link, reset=reset)

    def _receive(self, report, *, may_be_repeat):
        key = report.get(17) or report.get(11) or report[379]
        if key in self._reports:
            before = self._reports[key]
            require(may_be_repeat and report == before, "a report was doubled", before, report)
            return
        self._reports[key] = report
        self._trace.count("reports redelivered after a reset", may_be_repeat)
        if report[35] != "8":
            self._take_request(report)
            if report[35] == "r" and report[37] != "NONE":  # Its number is among the ExecIDs.
                self._report_log.add(report | {17: report[37].removeprefix("M")})
            return
        require(int(report[17]) > self._last_exec_id, "reports came out of order", report)
        self._last_exec_id = int(report[17])
        if report[150] == REFUSED:
            require(report[37] == "NONE", "an order was run twice", report)
            self._take_request(report)
        elif report.get(442) == LEG:
            self._take_fill(report)
        else:
            self._follow_order(report)
        self._report_log.add(report)

    def _take_request(self, report):
        client_id = report.get(11) or report[379]
        request = self.unanswered.pop(client_id, None) or self.in_doubt.pop(client_id, None)
        require(request is not None, "a request was answered twice, or never made", report)
        return request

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
            request = self._take_request(report)
            for tag in (41, 44, 54, 55):
                is_kept = tag not in request or report[tag] == request[tag]
                require(is_kept, f"tag {tag} is not as requested", request, report)
            lots = max(request.get(38, lots), filled)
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
