"""Who is told of cases and deals.

A firm's trading and drop-copy sessions hear what no ExecutionReport tells them. Ordinary trades,
and their busts and corrections, go only to a session that has subscribed.
"""

from collections.abc import Iterable
from dataclasses import replace

from gateway.fix.clearing.case_reports import send_case
from gateway.fix.clearing.member import Member
from gateway.fix.clearing.trade_reports import (
    Criteria,
    ReportKind,
    ReportLine,
    lines_of,
    send_report,
)
from gateway.fix.clearing.writing import Fields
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
from matching.model.orders import Side, Trade, find_trade
from matching.query import Venue, as_cleared, trades_of

TOLD_ROLES = ("trading", "drop-copy")


class Notices:
    def __init__(self, venue: Venue) -> None:
        # By firm, session and TradeRequestID. It is empty while nobody subscribes.
        self.subscribers: dict[str, dict[Member, dict[str, Criteria]]] = {}
        self._venue = venue
        self._told: dict[str, list[Member]] = {}  # By firm.

    def add(self, member: Member) -> None:
        if member.session.config.role in TOLD_ROLES and member.session.version.has_clearing:
            self._told.setdefault(member.firm, []).append(member)

    def remove(self, member: Member) -> None:
        if member in self._told.get(member.firm, ()):
            self._told[member.firm].remove(member)

    def subscriptions(self, member: Member) -> dict[str, Criteria]:
        return self.subscribers.get(member.firm, {}).get(member, {})

    def subscribe(self, member: Member, request_id: str, criteria: Criteria) -> None:
        self.subscribers.setdefault(member.firm, {}).setdefault(member, {})[request_id] = criteria

    def unsubscribe(self, member: Member, request_id: str) -> None:
        self.subscriptions(member).pop(request_id, None)
        if not self.subscriptions(member):
            self.unsubscribe_all(member)

    def unsubscribe_all(self, member: Member) -> None:
        self.subscribers.get(member.firm, {}).pop(member, None)
        if not self.subscribers.get(member.firm):
            self.subscribers.pop(member.firm, None)

    def spread(self, events: list[Event], answered: Member | None = None) -> None:
        """One command's events. `answered` has been told of its cases already."""
        cases = [event.case for event in events if isinstance(event, CaseChanged)]
        cleared_trades = [event for event in events if isinstance(event, ClearedTradeChanged)]
        firms = {event.cleared.trade_id: event.firms for event in cleared_trades}
        for case in cases:
            # The report of an off-book trade is that of its case, too.
            is_changed = isinstance(case.filing, OffBookTrade) and case.trade_id in firms
            for party in case.parties:
                if not (is_changed and party in firms[case.trade_id or 0]):
                    for member in self._told.get(party, []):
                        if member is not answered:
                            send_case(self._venue, member, case)
        busted: dict[int, Trade] = {}
        for event in events:
            if isinstance(event, Traded):
                self._tell_of_trade(event.trade)
            elif isinstance(event, TradeRevised) and event.new is None:
                busted[event.old.trade_id] = event.old
            elif isinstance(event, TradeRevised) and event.new is not None:
                self._tell_of_correction(event.new)
            elif isinstance(event, ClearedTradeChanged):
                self._tell_of_change(event, cases, busted.get(event.cleared.trade_id))

    def _tell_of_trade(self, trade: Trade) -> None:
        house = self._venue.house
        firms = [house.firm_of(order.account) for order in (trade.buy, trade.sell)]
        if trade.contract.legs is None and not self.subscribers.keys().isdisjoint(firms):
            cleared = as_cleared(self._venue, house.today, trade)
            self._tell(lines_of(self._venue, house.today.day, cleared, trade), ReportKind.TRADE, ())

    def _tell_of_correction(self, trade: Trade) -> None:
        venue, today = self._venue, self._venue.house.today
        if trade.contract.legs is None:
            cleared = as_cleared(venue, today, trade)
            self._tell(
                lines_of(venue, today.day, cleared, trade),
                ReportKind.CORRECTED,
                _moved(cleared, trade),
            )

    def _tell_of_change(
        self, event: ClearedTradeChanged, cases: list[Case], busted: Trade | None
    ) -> None:
        venue, cleared, day = self._venue, event.cleared, event.trading_day
        own = [case for case in cases if case.trade_id == cleared.trade_id]
        if event.news is TradeChangeKind.REBOOKED:
            self._tell_of_rebooking(event, next(at for at in own if at.outcome is Outcome.DONE))
        elif busted is not None:
            self._tell(
                lines_of(venue, day, cleared, busted), ReportKind.CANCELLED, _moved(cleared, busted)
            )
        else:
            news = (
                ReportKind.TRADE if event.news is TradeChangeKind.BOOKED else ReportKind.CANCELLED
            )
            self._tell(lines_of(venue, day, cleared, None), news, Side, own[0] if own else None)

    def _tell_of_rebooking(self, event: ClearedTradeChanged, case: Case) -> None:
        """Each party gets all that it now has of the side, which may be nothing."""
        venue, day = self._venue, event.trading_day
        clearing_day = venue.house.clearing_day(day)
        assert clearing_day is not None
        trade = find_trade(trades_of(venue, clearing_day), event.cleared.trade_id)
        lines = [at for at in lines_of(venue, day, event.cleared, trade) if at.side is case.side]
        nothing = replace(lines[0], lots=0, booking=None, order=None, exec_id=None)
        for firm in case.parties:
            for member in self._audience(firm):
                seen = [line for line in lines if _sees(member, line)]
                if not seen and member.is_dma and not _placed(member, trade, nothing.side):
                    continue
                self._send(
                    member, seen or [replace(nothing, firm=firm)], ReportKind.REBOOKED, Side, case
                )

    def _tell(
        self,
        lines: list[ReportLine],
        news: ReportKind,
        unasked: Iterable[Side],
        case: Case | None = None,
    ) -> None:
        """The sides in `unasked` are told of even without a subscription."""
        by_firm: dict[str, list[ReportLine]] = {}
        for line in lines:
            by_firm.setdefault(line.firm, []).append(line)
        for firm, own in by_firm.items():
            known = case if case is not None and firm in case.parties else None
            for member in self._audience(firm):
                self._send(member, [at for at in own if _sees(member, at)], news, unasked, known)

    def _audience(self, firm: str) -> Iterable[Member]:
        return dict.fromkeys([*self._told.get(firm, []), *self.subscribers.get(firm, {})])

    def _send(
        self,
        member: Member,
        lines: list[ReportLine],
        news: ReportKind,
        unasked: Iterable[Side],
        case: Case | None,
    ) -> None:
        """Once, under the earliest subscription that asks for any of them."""
        asked = [
            request_id
            for request_id, criteria in self.subscriptions(member).items()
            # A rebooking may have taken lots out of the account that is being followed.
            if any(
                criteria.admits(replace(at, booking=None) if news is ReportKind.REBOOKED else at)
                for at in lines
            )
        ]
        if news is not ReportKind.REBOOKED or not asked:
            wanted = self.subscriptions(member).values()
            lines = [
                line
                for line in lines
                if (line.side in unasked and not member.is_dma)
                or any(criteria.admits(line) for criteria in wanted)
            ]
        for number, line in enumerate(lines, 1):
            heading: Fields = [(568, asked[0] if asked else None), (325, "Y")]
            if news is ReportKind.REBOOKED:
                heading += [(748, len(lines)), (912, "Y" if number == len(lines) else "N")]
            send_report(member, line, news, heading, None if member.is_dma else case)


def _sees(member: Member, line: ReportLine) -> bool:
    return line.booking is not None and member.sees(line.firm, line.booking.account)


def _placed(member: Member, trade: Trade | None, side: Side) -> bool:
    """Whether that side was executed in one of the accounts that the session sees."""
    order = None if trade is None else trade.buy if side is Side.BUY else trade.sell
    return order is not None and order.account in member.accounts()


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
