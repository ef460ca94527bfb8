"""What must hold of every message, whatever the test is about.

An audit follows one exchange from its clients' side alone, as a broker's back office would.
"""

import re
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from tests.support.dictionary import validate
from zaraba import Message

ON_EVERY_REPORT = (37, 17, 11, 55, 54, 38, 14, 151, 6, 60)
PLAIN_DECIMAL = re.compile(r"\d+(\.\d+)?")
SPREAD_PRICE = re.compile(r"(?!-0$)-?\d+(\.\d+)?")
LEG, SPREAD = "2", "3"  # MultiLegReportingType (442).
FINISHED = ("2", "4", "C")
BUST, CORRECTION, RESTATEMENT, STATUS = "H", "G", "D", "I"  # ExecType (150).
SAME_ON_A_COPY = (37, 11, 1, 55, 54, 38, 14, 151, 6, 32, 31, 19, 60)


@dataclass
class Followed:
    owner: str
    latest: Message
    turnover: Fraction = Fraction(0)
    # The fills that stand, legs' too, each under the ExecID of its latest report.
    fills: dict = field(default_factory=dict)
    busted_lots: int = 0  # Back on the order, until the next report takes them off.


class Audit:
    def __init__(self):
        self._orders = {}
        self._reports = {}  # By ExecID.
        self._copies = defaultdict(dict)  # By drop-copy session, then by ExecID.
        self._lone_fills = {}
        self._unanswered = defaultdict(deque)
        self._spread_fills = {}  # By session: a spread's fill, and such of its legs as have come.

    def sent(self, comp_id, number, request):
        if request.type in ("D", "AB", "F", "G"):
            self._unanswered[comp_id].append((number, request))

    def received(self, comp_id, message):
        validate(message)
        _require(message.get(58, "").isascii(), "Text is ASCII", message)
        is_leg = message.get(442) == LEG and not self._is_copy(comp_id, message)
        _require(is_leg == (comp_id in self._spread_fills), "legs follow a spread's fill", message)
        if self._is_copy(comp_id, message):
            self._copy(comp_id, message)
        elif message.get(150) == STATUS:
            self._status(comp_id, message)
        elif message.type == "8":
            self._report(comp_id, message)
        elif message.type == "9":
            self._answered(comp_id, message, "F", "G")
            self._refusal(comp_id, message, reason_tag=102)
        elif message.type in ("3", "j"):
            waiting = self._unanswered[comp_id]
            if waiting and str(waiting[0][0]) == message[45]:
                waiting.popleft()

    def conclude(self, book_of):
        """Call it once all has been received. `book_of` gives the admin API's book for a symbol."""
        for waiting in self._unanswered.values():
            _require(not waiting, "every request is answered", list(waiting))
        _require(not self._spread_fills, "legs follow a spread's fill", self._spread_fills)
        _require(not self._lone_fills, "a trade has two sides", self._lone_fills)
        for copies in self._copies.values():
            for exec_id in copies.keys() & self._reports.keys():
                copy, report = copies[exec_id], self._reports[exec_id]
                is_true = copy.matches({tag: report.get(tag) for tag in SAME_ON_A_COPY})
                _require(is_true, "a copy repeats its report", (report, copy))
        reported = Counter()
        for order in self._orders.values():
            report = order.latest
            _require(not order.busted_lots, "busted lots never return", report)
            if 44 in report:
                reported[report[55], report[54], Decimal(report[44])] += int(report[151])
        resting = Counter()
        for symbol in {symbol for symbol, _, _ in reported}:
            book = book_of(symbol)
            for side, levels in (("1", book["bids"]), ("2", book["asks"])):
                for level in levels:
                    resting[symbol, side, Decimal(level["price"])] = level["quantity"]
        _require(+reported == resting, "the book holds what was reported", (+reported, resting))

    def _is_copy(self, comp_id, message):
        """Only a drop copy names the session, or sees a cancel refused without having traded."""
        if message.type == "9":
            has_traded = any(order.owner == comp_id for order in self._orders.values())
            return comp_id in self._copies or not (self._unanswered[comp_id] or has_traded)
        if message[8] == "FIX.4.2":
            return message.type == "8" and 115 in message and 109 in message
        return message.type == "8" and message.all(452)[:2] in (["1", "36"], ["1", "55"])

    def _copy(self, comp_id, copy):
        copies = self._copies[comp_id]
        if copy.type == "8":
            _require(copy[17] not in copies, "a report is copied once", copy)
            copies[copy[17]] = copy

    def _status(self, comp_id, report):
        _require(report[17] == "0", "a status report has ExecID 0", report)
        waiting = self._unanswered[comp_id]
        if waiting and waiting[0][1].get(97) == "Y":
            waiting.popleft()
        if report[37] == "NONE":
            _require(report.matches({39: 8, 14: 0, 151: 0, 6: 0}), "nothing is live", report)
        elif report[37] in self._orders:  # It may be older than this audit.
            latest = self._order(comp_id, report).latest
            state = {tag: latest.get(tag) for tag in (11, 39, 55, 54, 38, 44, 14, 151, 6)}
            _require(report.matches(state), "a status repeats the latest report", report)

    def _report(self, comp_id, report):
        kind = report[150]
        _require(all(tag in report for tag in ON_EVERY_REPORT), "no tag is missing", report)
        _require(report[17] != "0", "only a status report has ExecID 0", report)
        _require(report[17] not in self._reports, "an ExecID is used once", report)
        self._reports[report[17]] = report
        _require(kind in "0458CDFGH", "nothing is ever pending", report)
        if report.get(442) == LEG:
            self._leg(comp_id, report)
            return
        if kind == "8":
            request = self._answered(comp_id, report, "D", "AB")
            self._refusal(comp_id, report, reason_tag=103)
            if report[37] == "NONE":
                _require(report.matches({14: 0, 151: 0, 6: 0}), "nothing is live", report)
                _check_echo(request, report)
            return

        if kind == "0":
            _require(report[37] not in self._orders, "an OrderID names one order", report)
            self._orders[report[37]] = Followed(comp_id, report)
            _require(report[14] == "0", "an order is acknowledged before it fills", report)
            _check_echo(self._answered(comp_id, report, "D", "AB"), report)
        order = self._order(comp_id, report)
        before = order.latest
        is_revision = kind in (BUST, CORRECTION)
        _require(is_revision or before[39] not in FINISHED, "a finished order stays so", report)
        changing = {"5": (38, 44, 432), RESTATEMENT: (38,)}.get(kind, ())
        constant = {1, 55, 54, 40, 59, 442, 38, 44, 432}.difference(changing)
        _require(report.matches({tag: before.get(tag) for tag in constant}), "terms last", report)
        _require(report.get(41, report[11]) == before[11], "ClOrdIDs form a chain", report)
        _check_busted_lots(order, report)
        filled = int(before[14])
        if kind == "5":
            _check_echo(self._answered(comp_id, report, "G"), report)
        elif 41 in report:
            self._answered(comp_id, report, "F")
        elif kind == "F" or is_revision:
            earlier = self._fill(order, report)
            if earlier is not None:
                filled -= int(earlier[32])
                order.turnover -= Fraction(earlier[31]) * int(earlier[32])
            if kind != BUST:
                filled += int(report[32])
                order.turnover += Fraction(report[31]) * int(report[32])
            if report.get(442) == SPREAD:
                self._spread_fills[comp_id] = [report]
        _require(int(report[14]) == filled, "CumQty is the sum of the fills", report)
        _check_figures(report, order.turnover, before[39])
        order.latest = report

    def _order(self, comp_id, message):
        order = self._orders.get(message[37])
        _require(order and order.owner == comp_id, "the order was acknowledged to us", message)
        return order

    def _answered(self, comp_id, answer, *types):
        waiting = self._unanswered[comp_id]
        _require(waiting, "an answer has a request", answer)
        _, request = waiting.popleft()
        in_turn = request.type in types and request.get(11) == answer[11]
        _require(in_turn, "requests are answered in order", (request, answer))
        return request

    def _refusal(self, comp_id, refusal, reason_tag):
        _require(reason_tag in refusal and 58 in refusal, "a refusal gives its cause", refusal)
        if refusal[37] == "NONE":
            _require(refusal[39] == "8", "no order means rejected", refusal)
            return
        latest = self._order(comp_id, refusal).latest
        state = {tag: latest[tag] for tag in (39, 38, 14, 151, 6) if tag in refusal}
        _require(refusal.matches(state), "a refusal changes nothing", refusal)

    def _leg(self, comp_id, leg):
        self._fill(self._order(comp_id, leg), leg)
        self._spread_fills[comp_id].append(leg)
        fill, *legs = self._spread_fills[comp_id]
        shared = (37, 11, 150, 39, 1, 38, 40, 44, 59, 32, 14, 151, 6, 75, 60)
        _require(leg.matches({tag: fill.get(tag) for tag in shared}), "a leg repeats its fill", leg)
        _require(PLAIN_DECIMAL.fullmatch(leg[31]), "prices are plain decimals", leg)
        if len(legs) == 2:
            del self._spread_fills[comp_id]
            near, far = legs
            months = fill[55] == near[55] + far[55][-7:] and near[54] == fill[54] != far[54]
            priced = Fraction(near[31]) - Fraction(far[31]) == Fraction(fill[31])
            _require(months and priced, "the legs make up the spread", (fill, near, far))

    def _fill(self, order, fill):
        """A fill, a bust or a correction. Returns the report that it replaces, if any."""
        _require(all(tag in fill for tag in (32, 31, 75, 527)), "a fill names its trade", fill)
        self._pair(fill)
        earlier = None
        if fill[150] != "F":
            earlier = order.fills.pop(fill.get(19), None)
            _require(earlier is not None, "19 is the latest ExecID of a fill not busted", fill)
            kept = (55, 54, 32, 75, 527) + ((31,) if fill[150] == BUST else ())
            _require(
                fill.matches({tag: earlier[tag] for tag in kept}), "it is the same trade", fill
            )
        if fill[150] != BUST:
            order.fills[fill[17]] = fill
        return earlier

    def _pair(self, fill):
        # One side may get a trade and its revisions before the other has got anything.
        key = (fill[527], fill[150], fill[31] if fill[150] == CORRECTION else None)
        other = self._lone_fills.pop(key, None)
        if other is None:
            self._lone_fills[key] = fill
        else:
            agree = fill.matches({tag: other[tag] for tag in (55, 32, 31, 75)})
            _require(agree and fill[54] != other[54], "both sides agree", (other, fill))
            flags = {fill.get(851), other.get(851)}
            _require(len(flags) == 2 or flags == {None}, "one side adds liquidity", (other, fill))


def _check_busted_lots(order, report):
    before, kind = order.latest, report[150]
    if kind == RESTATEMENT and not order.busted_lots:
        is_cut = report.get(77) == "C" and 0 < int(report[151]) < int(before[151])
        _require(is_cut, "busted lots never return, and otherwise only a close is cut", report)
    elif order.busted_lots:
        leaves = int(before[151]) - order.busted_lots
        is_due = order.busted_lots and kind == (RESTATEMENT if leaves else "4") and 378 in report
        _require(is_due and int(report[151]) == leaves, "busted lots never return", report)
    is_back = kind == BUST and before[39] not in ("4", "C")
    order.busted_lots = int(report[32]) if is_back else 0


def _check_echo(request, report):
    for tag in (1, 54, 40, 59, 432) if report.get(59) == "6" else (1, 54, 40, 59):
        _require(request.get(tag) in (None, report.get(tag)), f"{tag} is echoed", report)
    if 44 in request and request[40] != "1":
        _require(Decimal(request[44]) == Decimal(report.get(44, "NaN")), "44 is echoed", report)


def _check_figures(report, turnover, status_before):
    prices = [report[tag] for tag in (6, 31, 44) if tag in report]
    form = SPREAD_PRICE if report.get(442) == SPREAD else PLAIN_DECIMAL
    _require(all(map(form.fullmatch, prices)), "prices are plain decimals", report)
    quantities = [report[tag] for tag in (38, 14, 151, 32) if tag in report]
    _require(all(map(str.isdigit, quantities)), "quantities are whole", report)
    total, filled, leaves = int(report[38]), int(report[14]), int(report[151])
    ending = status_before if status_before in ("4", "C") else report[150]
    if ending in ("4", "C"):
        _require(leaves == 0 and report[39] == ending, "an ended order has no leaves", report)
    else:
        _require(total == filled + leaves, "OrderQty is CumQty plus LeavesQty", report)
        status = "2" if leaves == 0 else "1" if filled else "0"
        _require(report[39] == status, "OrdStatus follows the quantities", report)
    error = abs(Fraction(report[6]) - turnover / filled) if filled else abs(Decimal(report[6]))
    _require(error * 10**8 < 1, "AvgPx is the mean of the fills", report)


def _require(holds, rule, evidence):
    __tracebackhide__ = True
    if not holds:
        raise AssertionError(f"broken: {rule}: {evidence}")
