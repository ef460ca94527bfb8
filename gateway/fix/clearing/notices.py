"""Who is told of cases and cleared trades.

A firm's trading and drop-copy sessions are sent what no ExecutionReport tells them. Ordinary
trades, and their busts and corrections, go only to a session that has subscribed.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from gateway.fix.clearing.case_reports import send_case
from gateway.fix.clearing.costs import LOOK_WORK
from gateway.fix.clearing.filed_days import FiledDays
from gateway.fix.clearing.member import Member
from gateway.fix.clearing.references import client_of
from gateway.fix.clearing.revision_news import send_revision_news
from gateway.fix.clearing.trade_reports import (
    Criteria,
    ReportKind,
    ReportLine,
    lines_of,
    lines_of_filing,
    report_kind_of,
    send_report,
)
from gateway.fix.clearing.writing import Fields
from gateway.fix.session.business_reject import RequestKey
from gateway.fix.wire.message import split_fields
from matching.model.clearing.filings import OffBookTrade
from matching.model.clearing.records import Case, ClearedTrade, Origin, Outcome
from matching.model.events import (
    CaseChanged,
    ClearedTradeChanged,
    Event,
    TradeChangeKind,
    Traded,
    TradeRevised,
)
from matching.model.orders import Order, Side, Trade, find_trade
from matching.query import Venue, as_cleared, find_cleared_trade, trades_of

NOTIFIED_ROLES = ("trading", "drop-copy")

Lines = list[ReportLine]
Sides = Iterable[Side]


@dataclass(frozen=True)
class TradeSubscription:
    request_id: str
    routing: str
    criteria: Criteria
    is_of_filings: bool

    def follows(self, case: Case | None) -> bool:
        """Whether it is for the reports that go with this case, or with none."""
        is_off_book = case is not None and isinstance(case.filing, OffBookTrade)
        if self.is_of_filings:
            return is_off_book
        return not is_off_book or (case is not None and case.trade_id is not None)


class Notices:
    def __init__(self, venue: Venue, days: FiledDays) -> None:
        # By firm, session and TradeRequestID. It is empty while nobody subscribes.
        self.subscribers: dict[str, dict[Member, dict[RequestKey, TradeSubscription]]] = {}
        self._venue = venue
        self._days = days
        self._notified: dict[str, list[Member]] = {}  # By firm.
        self._notified_by_news: dict[str, list[Member]] = {}  # Their version has no clearing.

    def add(self, member: Member) -> None:
        if member.session.config.role in NOTIFIED_ROLES:
            has_clearing = member.session.version.has_clearing
            notified = self._notified if has_clearing else self._notified_by_news
            notified.setdefault(member.firm, []).append(member)

    def remove(self, member: Member) -> None:
        for notified in (self._notified, self._notified_by_news):
            if member in notified.get(member.firm, ()):
                notified[member.firm].remove(member)

    def notified(self, firm: str) -> list[Member]:
        """Its sessions that are told unasked, in any version."""
        return self._notified.get(firm, []) + self._notified_by_news.get(firm, [])

    def subscriptions(self, member: Member) -> dict[RequestKey, TradeSubscription]:
        return self.subscribers.get(member.firm, {}).get(member, {})

    def subscribe(self, member: Member, key: RequestKey, subscription: TradeSubscription) -> None:
        self.subscribers.setdefault(member.firm, {}).setdefault(member, {})[key] = subscription

    def unsubscribe(self, member: Member, key: RequestKey) -> None:
        self.subscriptions(member).pop(key, None)
        if not self.subscriptions(member):
            self.unsubscribe_all(member)

    def unsubscribe_all(self, member: Member) -> None:
        self.subscribers.get(member.firm, {}).pop(member, None)
        if not self.subscribers.get(member.firm):
            self.subscribers.pop(member.firm, None)

    def publish(self, events: list[Event], answered: Member | None = None) -> None:
        """One command's events. `answered` has been told of its cases already."""
        cases = [event.case for event in events if isinstance(event, CaseChanged)]
        changes = [event for event in events if isinstance(event, ClearedTradeChanged)]
        firms = {event.cleared.trade_id: event.firms for event in changes}
        for case in cases:
            # The report of an off-book trade is that of its case, too.
            is_changed = isinstance(case.filing, OffBookTrade) and case.trade_id in firms
            for party in case.parties:
                if not (is_changed and party in firms[case.trade_id or 0]):
                    for member in self._notified.get(party, []):
                        if member is not answered:
                            self._tell_of_case(member, case)
        busted: dict[int, Trade] = {}
        for event in events:
            if isinstance(event, Traded) and self._has_subscriber(event.trade):
                self._tell_of_trade(event.trade, ReportKind.TRADE)
            elif isinstance(event, TradeRevised) and event.new is None:
                busted[event.old.trade_id] = event.old
            elif isinstance(event, TradeRevised) and event.new is not None:
                self._tell_of_trade(event.new, ReportKind.CORRECTED)
            elif isinstance(event, ClearedTradeChanged):
                self._tell_of_change(event, cases, busted.get(event.cleared.trade_id))

    def _tell_of_case(self, member: Member, case: Case) -> None:
        if isinstance(case.filing, OffBookTrade):
            lines = lines_of_filing(self._venue, case, member.firm)
            self._send(member, lines, report_kind_of(case, member.firm), Side, case)
        else:
            send_case(member, case, member.routing_of(case))

    def _has_subscriber(self, trade: Trade) -> bool:
        self._venue.work.add(LOOK_WORK // 3)
        firm_of = self._venue.house.firm_of
        return any(firm_of(order.account) in self.subscribers for order in (trade.buy, trade.sell))

    def _tell_of_trade(self, trade: Trade, kind: ReportKind) -> None:
        """Of an on-book trade, new or corrected. A spread goes by its legs."""
        venue, is_corrected = self._venue, kind is ReportKind.CORRECTED
        if trade.contract.legs is None:
            found = find_cleared_trade(venue, trade.trade_id) if is_corrected else None
            day, cleared = found or (venue.house.today, as_cleared(venue, venue.house.today, trade))
            unasked = _moved(cleared, trade) if is_corrected else []
            self._tell(lines_of(venue, day.day, cleared, trade), kind, unasked)

    def _tell_of_change(
        self, event: ClearedTradeChanged, cases: list[Case], busted: Trade | None
    ) -> None:
        venue, cleared, day = self._venue, event.cleared, event.trading_day
        own = [case for case in cases if case.trade_id == cleared.trade_id]
        if event.change is TradeChangeKind.REBOOKED:
            done = next(case for case in own if case.outcome is Outcome.DONE)
            self._tell_of_rebooking(event, done)
        elif busted is not None:
            lines = lines_of(venue, day, cleared, busted)
            self._tell(lines, ReportKind.CANCELLED, _moved(cleared, busted))
        else:
            is_booked = event.change is TradeChangeKind.BOOKED
            kind = ReportKind.TRADE if is_booked else ReportKind.CANCELLED
            lines, case = lines_of(venue, day, cleared, None), own[0] if own else None
            for line in lines:
                line.client = client_of(case, line.firm) if case else self._filer_of(line)
            self._tell(lines, kind, Side, case)

    def _filer_of(self, line: ReportLine) -> str:
        """Of an off-book trade whose case has ended."""
        return self._days.client_of(line.firm, line.trade_id or 0)

    def _tell_of_rebooking(self, event: ClearedTradeChanged, case: Case) -> None:
        """Each party gets all that it now has of the side, which may be nothing."""
        venue, day = self._venue, event.trading_day
        clearing_day = venue.house.clearing_day(day)
        assert clearing_day is not None
        trade = find_trade(trades_of(venue, clearing_day), event.cleared.trade_id)
        both_sides = lines_of(venue, day, event.cleared, trade)
        lines = [line for line in both_sides if line.side is case.side]
        nothing = replace(lines[0], lots=0, booking=None, order=None, exec_id=None)
        order = None if trade is None else trade.buy if case.side is Side.BUY else trade.sell
        for firm in case.parties:
            client: str | None = client_of(case, firm)
            if order is not None and venue.house.firm_of(order.account) == firm:
                client = order.on_behalf_of
            for member in self._recipients(firm):
                seen = [line for line in lines if _sees(member, line)]
                if not seen and member.is_dma and not _placed(member, order):
                    continue
                seen = seen or [replace(nothing, firm=firm, client=client)]
                self._send(member, seen, ReportKind.REBOOKED, Side, case)

    def _tell(
        self, lines: Lines, kind: ReportKind, unasked: Sides, case: Case | None = None
    ) -> None:
        """The sides in `unasked` are told of even without a subscription."""
        by_firm: dict[str, Lines] = {}
        for line in lines:
            by_firm.setdefault(line.firm, []).append(line)
        for firm, own in by_firm.items():
            known = case if case is not None and firm in case.parties else None
            for member in self._recipients(firm):
                seen = [line for line in own if _sees(member, line)]
                self._send(member, seen, kind, unasked, known)
            owed = [line for line in own if line.side in unasked]
            if owed:
                for member in self._notified_by_news.get(firm, []):
                    send_revision_news(member, owed, kind)

    def _recipients(self, firm: str) -> Iterable[Member]:
        return dict.fromkeys([*self._notified.get(firm, []), *self.subscribers.get(firm, {})])

    def _send(
        self, member: Member, lines: Lines, kind: ReportKind, unasked: Sides, case: Case | None
    ) -> None:
        """Once to each client of the session, under its earliest subscription that fits."""
        self._venue.work.add(
            LOOK_WORK + len(lines) * len(self.subscriptions(member)) * LOOK_WORK // 2
        )
        is_rebooking, own_routing = kind is ReportKind.REBOOKED, member.routing_of(case)
        # A rebooking may have taken lots out of the account that is being followed.
        tried = [replace(line, booking=None) for line in lines] if is_rebooking else lines
        asked: dict[str, list[TradeSubscription]] = {}
        for (client, _), subscription in self.subscriptions(member).items():
            own = [line for line in tried if line.is_open_to(client)]
            if subscription.follows(case) and any(map(subscription.criteria.admits, own)):
                asked.setdefault(client, []).append(subscription)
        # By `id`, as lines compare by value, and a trade may have many.
        owed = {id(line): line for line in lines if line.side in unasked and not member.is_dma}
        filer = dict(split_fields(own_routing, frozenset())).get(128)
        for client, subscriptions in asked.items():
            takes_owed = filer in (None, client)
            sent = [
                line
                for line in lines
                if line.is_open_to(client)
                and (
                    is_rebooking
                    or (takes_owed and id(line) in owed)
                    or any(each.criteria.admits(line) for each in subscriptions)
                )
            ]
            _report(member, subscriptions[0].routing, subscriptions[0].request_id, sent, kind, case)
            if takes_owed:
                for line in sent:
                    owed.pop(id(line), None)
        filers = [line for line in owed.values() if line.is_open_to(filer or "")]
        others = [line for line in owed.values() if not line.is_open_to(filer or "")]
        _report(member, own_routing, None, filers, kind, case)
        _report(member, "", None, others, kind, case)


def _report(
    member: Member,
    routing: str,
    request_id: str | None,
    lines: Lines,
    kind: ReportKind,
    case: Case | None,
) -> None:
    for number, line in enumerate(lines, 1):
        heading: Fields = [(568, request_id), (325, "Y")]
        if kind is ReportKind.REBOOKED:
            heading += [(748, len(lines)), (912, "Y" if number == len(lines) else "N")]
        send_report(member, routing, line, kind, heading, None if member.is_dma else case)


def _sees(member: Member, line: ReportLine) -> bool:
    return line.booking is not None and member.sees(line.firm, line.booking.account)


def _placed(member: Member, order: Order | None) -> bool:
    """Whether it was executed in one of the accounts that the session sees."""
    return order is not None and member.has_account(order.account)


def _moved(cleared: ClearedTrade, trade: Trade) -> list[Side]:
    """The sides that are no longer where their ExecutionReports say."""
    return [
        side
        for side, order in ((Side.BUY, trade.buy), (Side.SELL, trade.sell))
        if any(
            allocation.origin is not Origin.EXECUTED or allocation.account != order.account
            for allocation in cleared.allocations(side)
        )
    ]
