"""A TradeCaptureReportRequest: a day's trades as they are now, and those that follow."""

from array import array
from bisect import bisect_right
from collections.abc import Generator, Iterator

from gateway.fix.clearing.costs import LOOK_WORK, PASS_WORK
from gateway.fix.clearing.filed_days import FiledDays
from gateway.fix.clearing.notices import Notices, TradeSubscription
from gateway.fix.clearing.reading import RequestFields, only_one, side_in
from gateway.fix.clearing.replies import Replies
from gateway.fix.clearing.trade_reports import (
    KINDS,
    TRADE_TYPES,
    Criteria,
    ReportKind,
    ReportLine,
    is_within,
    line_of_row,
    lines_of,
    lines_of_filing,
    report_kind_of,
    send_report,
)
from gateway.fix.clearing.writing import Fields, Role, text_fields
from gateway.fix.session.long_answers import Steps
from gateway.fix.wire.dialect import OTHER, SUBSCRIBE, UNSUBSCRIBE
from matching.base.rejects import Reject, RejectReason
from matching.model.clearing.filings import OffBookTrade
from matching.model.clearing.records import Case
from matching.model.clearing.reports import Report
from matching.model.orders import find_trade, place_of
from matching.query import as_cleared, trades_of
from matching.rulebook.clearing_terms import TradeKind

TRADE_REQUEST_ACK = "AQ"

UNMATCHED, UNREPORTED, ADVISORIES = "2", "3", "4"  # TradeRequestType (569).
ACCEPTED, COMPLETED, REJECTED = "0", "1", "2"  # TradeRequestStatus (750).
# Ignoring one of these would pass other trades off as the ones asked for.
UNSUPPORTED_FILTERS = {11: "ClOrdID", 17: "ExecID", 37: "OrderID", 571: "TradeReportID"}

# TradeRequestResult (749). A reason that is not listed is OTHER.
REFUSAL_CODES = {RejectReason.UNKNOWN_SYMBOL: "1", RejectReason.UNKNOWN_ACCOUNT: "3"}
SUCCESSFUL, TYPE_NOT_SUPPORTED = "0", "8"

MOST_SUBSCRIPTIONS = 16
TRADES_A_STEP = 128


class TradeRequests:
    def __init__(self, days: FiledDays, replies: Replies, notices: Notices) -> None:
        self._days = days
        self._replies = replies
        self._notices = notices

    def take(self, request: RequestFields) -> None:
        if request.fields[569] == UNREPORTED:
            text = "TradeRequestType 3 is not supported: use 0 or 1 (trades) or 2 (pending filings)"
            _acknowledge(request, REJECTED, TYPE_NOT_SUPPORTED, text=text)
            return
        try:
            request.reference()
            if request.fields.get(263) == UNSUBSCRIBE:
                self._unsubscribe(request)
            else:
                self._accept(request)
        except Reject as error:
            refuse_trade_request(request, error)

    def _accept(self, request: RequestFields) -> None:
        answer = _TradesAnswer(request, self._days)
        self._replies.check_room(request.member)
        if request.fields.get(263) == SUBSCRIBE:
            self._subscribe(request, answer)
        _acknowledge(request, ACCEPTED, SUCCESSFUL)
        self._replies.add(request.member, answer.send())

    def _subscribe(self, request: RequestFields, answer: "_TradesAnswer") -> None:
        subscriptions = self._notices.subscriptions(request.member)
        if request.key in subscriptions:
            raise Reject(f"there is a subscription {request.id} already", RejectReason.DUPLICATE)
        if len(subscriptions) >= MOST_SUBSCRIPTIONS:
            text = f"at the limit of {MOST_SUBSCRIPTIONS} subscriptions to trades"
            raise Reject(text, RejectReason.EXCESSIVE)
        subscription = TradeSubscription(
            request.id, request.routing, answer.criteria, answer.is_of_filings
        )
        self._notices.subscribe(request.member, request.key, subscription)

    def _unsubscribe(self, request: RequestFields) -> None:
        if request.key not in self._notices.subscriptions(request.member):
            raise Reject(f"there is no subscription {request.id}", RejectReason.UNKNOWN_NUMBER)
        self._notices.unsubscribe(request.member, request.key)
        _acknowledge(request, COMPLETED, SUCCESSFUL)


class _TradesAnswer:
    """One answer. It has the trades made before the request, on-book ones first, each by id."""

    def __init__(self, request: RequestFields, days: FiledDays) -> None:
        """Raises `Reject`."""
        self.criteria = _criteria(request)
        self.is_of_filings = request.fields[569] in (UNMATCHED, ADVISORIES)
        self._request, self._days = request, days
        self._venue, self._member = request.venue, request.member
        if len(set(request.values(75, 715))) > 1:
            raise Reject("ask for one trading day at a time")
        self._named_day = request.day(75) or request.day(715)
        self._day = days.check_open_or_filed(self._named_day or self._venue.trading_day.date)
        if not self.is_of_filings and not self._is_open():
            self._check_is_firm()
        self._newest_id = self._venue.sink.last_trade_id
        self._reports = 0
        self._reached = (False, 0)  # Of the last trade sent: whether it is off-book, and its id.

    def send(self) -> Steps:
        try:
            yield from self._send_filings() if self.is_of_filings else self._send_trades()
        except Reject as error:
            refuse_trade_request(self._request, error)
        else:
            _acknowledge(self._request, COMPLETED, SUCCESSFUL, reports=self._reports)

    def _send_trades(self) -> Steps:
        """The day's run may begin at any pause, and the rest then comes from its report."""
        if self._request.client:
            self._days.check_clients_known(self._day)
        ids = yield from self._search()
        for trade_id in ids:
            if not self._is_open():
                break
            lines = self._lines(trade_id)
            for line in lines:
                self._send(line, is_last=trade_id == ids[-1] and line is lines[-1])
                self._reached = _place(line)
            yield None
            if self._reached[1] == ids[-1]:
                return
        if not self._is_open():
            self._check_is_firm()
            yield from self._days.await_run(self._day)
            yield from self._send_filed()

    def _check_is_firm(self) -> None:
        if self._request.client:
            raise Reject(
                f"{self._day} has been run, and its report does not say which client a trade was "
                "for: ask without OnBehalfOfCompID (115)"
            )

    def _send_filings(self) -> Steps:
        """Those that await an answer or approval. They are the firm's, and no DMA customer's."""
        member, state = self._member, self._venue.house.state
        numbers, newest = array("q"), state.last_case
        number = None if member.is_dma else state.cases.next_off_book(member.firm, 0)
        while number is not None and number <= newest:
            if self._pending_lines(number):
                numbers.append(number)
            yield None
            number = state.cases.next_off_book(member.firm, number)
        for number in numbers:
            lines = self._pending_lines(number)
            for line in lines:
                is_last = number == numbers[-1] and line is lines[-1]
                self._send(line, is_last=is_last, case=state.pending[number])
            yield None

    def _pending_lines(self, number: int) -> list[ReportLine]:
        self._venue.work.add(2 * LOOK_WORK)
        case, firm = self._venue.house.state.pending.get(number), self._member.firm
        if case is None or firm not in case.parties or not isinstance(case.filing, OffBookTrade):
            return []
        if self._named_day not in (None, case.day):
            return []
        lines, client = lines_of_filing(self._venue, case, firm), self._request.client
        return [line for line in lines if line.is_open_to(client) and self.criteria.admits(line)]

    def _is_open(self) -> bool:
        return self._venue.house.clearing_day(self._day) is not None

    def _search(self) -> Generator[None, None, "array[int]"]:
        """The ids of the trades to send."""
        found, trade_id = array("q"), self.criteria.trade_id
        for likely in self._likely_ids() if trade_id is None else [[trade_id]]:
            for each in likely:
                if not self._is_open():
                    return found
                if self._lines(each):
                    found.append(each)
                yield None
            yield None
        return found

    def _likely_ids(self) -> Iterator[list[int]]:
        """A few at a time. Busts shift the day's list, so an id keeps the place."""
        venue, criteria, after = self._venue, self.criteria, 0
        is_ours = self._member.has_account if criteria.account is None else criteria.account.__eq__
        kinds = criteria.kinds
        while TradeKind.ON_BOOK in kinds and (day := venue.house.clearing_day(self._day)):
            trades = trades_of(venue, day)
            start = place_of(trades, after + 1)
            step = trades[start : min(start + TRADES_A_STEP, place_of(trades, self._newest_id + 1))]
            if not step:
                break
            after = step[-1].trade_id
            venue.work.add(LOOK_WORK + 2 * PASS_WORK * len(step))
            yield [
                trade.trade_id
                for trade in step
                if (
                    trade.trade_id in day.cleared_trades
                    or is_ours(trade.buy.account)
                    or is_ours(trade.sell.account)
                )
                and is_within(trade.contract.symbol, criteria.symbol)
            ]
        day = venue.house.clearing_day(self._day)
        ids = [] if day is None else day.off_book.ids
        end = bisect_right(ids, self._newest_id)
        for start in range(0, end, TRADES_A_STEP):
            yield ids[start : min(start + TRADES_A_STEP, end)]

    def _lines(self, trade_id: int) -> list[ReportLine]:
        """Of an open day's trade, as it is now."""
        venue, day = self._venue, self._venue.house.clearing_day(self._day)
        assert day is not None
        venue.work.add(LOOK_WORK)
        trade = find_trade(trades_of(venue, day), trade_id)
        cleared = as_cleared(venue, day, trade) if trade else day.cleared_trades.get(trade_id)
        lines = [] if cleared is None else lines_of(venue, self._day, cleared, trade)
        for line in [] if trade else lines:
            line.client = self._days.client_of(line.firm, trade_id)
        return [line for line in lines if self._is_wanted(line)]

    def _send_filed(self) -> Steps:
        held: ReportLine | None = None  # Until it is known whether another follows.
        for row in self._days.rows(self._day, Report.TRADES, self._member.firm):
            if row is not None:
                line = line_of_row(self._day, row)
                is_owed = _place(line) > self._reached and row["trade_id"] <= self._newest_id
                if is_owed and self._is_wanted(line):
                    if held is not None:
                        self._send(held, is_last=False)
                    held = line
            yield None
        if held is not None:
            self._send(held, is_last=True)

    def _is_wanted(self, line: ReportLine) -> bool:
        assert line.booking is not None
        is_seen = self._member.sees(line.firm, line.booking.account)
        return is_seen and line.is_open_to(self._request.client) and self.criteria.admits(line)

    def _send(self, line: ReportLine, *, is_last: bool, case: Case | None = None) -> None:
        heading: Fields = [(568, self._request.id), (912, "Y" if is_last else "N")]
        report_kind = ReportKind.TRADE if case is None else report_kind_of(case, self._member.firm)
        routing = self._request.routing
        send_report(self._member, routing, line, report_kind, heading, case, is_repeat=True)
        self._reports += 1


def _place(line: ReportLine) -> tuple[bool, int]:
    return line.kind is not TradeKind.ON_BOOK, line.trade_id or 0


def _criteria(request: RequestFields) -> Criteria:
    fields = request.fields
    for tag, name in UNSUPPORTED_FILTERS.items():
        if tag in fields:
            raise Reject(f"trades cannot be selected by {name} ({tag}); use TrdMatchID (880)")
    symbol = request.symbol()
    request.check_scope(symbol)
    if Role.CONTRA_FIRM in request.whole.parties or request.other_participant(request.whole):
        text = "trades cannot be selected by another firm (PartyRole 1 or 17); leave it out"
        raise Reject(text, RejectReason.UNKNOWN_PARTY)
    account = request.account(request.whole)
    if account is not None and not request.member.has_account(account):
        raise Reject(f"this session has no account {account}", RejectReason.UNKNOWN_ACCOUNT)
    trade_id = only_one(request.values(880, 1003, 527), "the trade's id (880, 1003, 527)")
    return Criteria(
        symbol,
        side_in(request.whole) if 54 in fields else None,
        account,
        request.customer(request.whole) or None,
        None if trade_id is None else request.issued_id("the trade's id", trade_id),
        _kinds(fields),
    )


def _kinds(fields: dict[int, str]) -> frozenset[TradeKind]:
    if 830 in fields:
        return frozenset(kind for kind in TradeKind if kind == fields[830].lower())
    if 828 not in fields:
        return frozenset(TradeKind)
    code, named = fields[828], KINDS.get(fields[828])
    return frozenset(kind for kind in TradeKind if TRADE_TYPES[kind] == code or kind is named)


def refuse_trade_request(request: RequestFields, error: Reject) -> None:
    _acknowledge(request, REJECTED, REFUSAL_CODES.get(error.reason, OTHER), text=error.text)


def _acknowledge(
    request: RequestFields, status: str, result: str, *, reports: int | None = None, text: str = ""
) -> None:
    given = request.fields
    fields: Fields = [(568, request.id), (569, given[569]), (263, given.get(263)), (748, reports)]
    fields += [(749, result), (750, status), request.echo(55)]
    request.answer_query(TRADE_REQUEST_ACK, fields + text_fields(text))
