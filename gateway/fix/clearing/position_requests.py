"""A RequestForPositions: an open day's as they are now, or a finished day's with its variation."""

from collections.abc import Generator, Iterator, Sequence
from typing import Any

from gateway.fix.clearing.costs import LOOK_WORK, PASS_WORK
from gateway.fix.clearing.filed_days import FiledDays
from gateway.fix.clearing.gathered import Gathered, in_slices
from gateway.fix.clearing.reading import RequestFields
from gateway.fix.clearing.replies import Replies
from gateway.fix.clearing.trade_reports import is_within
from gateway.fix.clearing.writing import (
    Fields,
    account_fields,
    firm_parties,
    price_text,
    text_fields,
)
from gateway.fix.orders.encoding import fix_date
from gateway.fix.session.long_answers import Steps
from gateway.fix.wire.dialect import UNSUBSCRIBE
from matching.base.rejects import Reject, RejectReason
from matching.model.clearing.records import ClearingDay
from matching.model.clearing.reports import Report
from matching.model.clearing.run import ExpiryMethod
from matching.query import Portfolio, held_lots

POSITION_REQUEST_ACK = "AO"
POSITION_REPORT = "AP"

POSITIONS = "0"  # PosReqType (724).
SNAPSHOT = "0"  # SubscriptionRequestType (263).
# PosReqResult (728).
VALID, INVALID, NONE_FOUND, NOT_AUTHORIZED, NOT_SUPPORTED, OTHER = "0", "1", "2", "3", "4", "99"
REFUSAL_CODES = {
    RejectReason.UNKNOWN_ACCOUNT: NOT_AUTHORIZED,
    RejectReason.UNKNOWN_SYMBOL: INVALID,
    RejectReason.INVALID: INVALID,
}
COMPLETED, WITH_WARNING, REJECTED = "0", "1", "2"  # PosReqStatus (729).
FINAL, THEORETICAL = "1", "2"  # SettlPriceType (731).


def request_positions(days: FiledDays, replies: Replies, request: RequestFields) -> None:
    if request.fields[724] != POSITIONS:
        text = "PosReqType (724) must be 0 (positions); ask for trades with 35=AD"
        _acknowledge(request, REJECTED, NOT_SUPPORTED, text=text)
        return
    try:
        answer = _PositionsAnswer(request, days)
        replies.check_room(request.member)
    except Reject as error:
        refuse_position_request(request, error)
    else:
        replies.add(request.member, answer.send())


class _PositionsAnswer:
    def __init__(self, request: RequestFields, days: FiledDays) -> None:
        """Raises `Reject`."""
        self._request, self._days = request, days
        self._venue, self._member = request.venue, request.member
        request.reference()
        self._symbol = request.symbol()
        self._account = account = request.account(request.whole)
        self._firm = request.other_participant(request.whole)
        if request.customer(request.whole):
            raise Reject("positions cannot be selected by customer (PartyRole 3); give an account")
        if request.fields.get(263) == UNSUBSCRIBE:
            raise Reject("there is no subscription to positions to end; give 263=0 for a snapshot")
        request.check_scope(self._symbol)
        if account is not None and not self._has_account(account):
            raise Reject(f"this session has no account {account}", RejectReason.UNKNOWN_ACCOUNT)
        self._day = days.check_open_or_filed(request.day(715) or self._venue.trading_day.date)

    def send(self) -> Steps:
        request, member = self._request, self._member
        try:
            positions = Gathered()  # Each one's firm, clearer, account and symbol, and figures.
            if not (yield from self._gather_open(positions)):
                positions = Gathered()
                yield from self._gather_filed(positions)
        except Reject as error:
            refuse_position_request(request, error)
            return
        result, count = VALID if positions.count else NONE_FOUND, positions.count
        if request.fields.get(263, SNAPSHOT) == SNAPSHOT:
            _acknowledge(request, COMPLETED, result, reports=count)
        else:
            text = "this is a snapshot, and no updates follow"
            _acknowledge(request, WITH_WARNING, result, reports=count, text=text)
        for number, ((firm, clearer, account, symbol), figures) in enumerate(positions.take(), 1):
            fields: Fields = [
                (721, member.next_id("P")),
                (710, request.id),
                (724, POSITIONS),
                (727, count),
                (912, "Y" if number == count else "N"),
                (728, VALID),
                (715, fix_date(self._day)),
                *firm_parties(firm, clearer),
                *account_fields(self._venue, account),
                (55, symbol),
            ]
            request.answer_query(POSITION_REPORT, fields + figures)
            yield None

    def _has_account(self, account: str) -> bool:
        """The session's own, or that of a firm that its firm clears for."""
        terms = self._venue.house.accounts.get(account)
        is_clients = terms is not None and self._clears_for(terms.participant)
        return is_clients or self._member.has_account(account)

    def _clears_for(self, firm: str) -> bool:
        member, terms = self._member, self._venue.house.participants.get(firm)
        is_other = terms is not None and firm != member.firm and not member.is_dma
        return is_other and terms is not None and member.firm in terms.clearers.values()

    def _accounts(self) -> Iterator[Sequence[str]]:
        """Those to look at, a few at a time."""
        venue, member = self._venue, self._member
        if self._account:
            yield [self._account]
            return
        venue.work.add(PASS_WORK * len(venue.house.participants))
        for firm in [member.firm, *filter(self._clears_for, venue.house.participants)]:
            if self._firm in (None, firm) and self._holds_any(firm):
                is_own = firm == member.firm
                accounts = member.accounts() if is_own else venue.house.accounts_of.get(firm, [])
                yield from in_slices(accounts)
            yield []

    def _holds_any(self, firm: str) -> bool:
        """If not, none of its accounts need be looked at."""
        totals = self._venue.totals.of(firm)
        self._venue.work.add(PASS_WORK * sum(len(total.positions) for total in totals))
        return any(
            position.has_lots() and is_within(symbol, self._symbol)
            for total in totals
            for symbol, position in total.positions.items()
        )

    def _is_wanted(self, firm: str, clearer: str, account: str, symbol: str) -> bool:
        member = self._member
        is_seen = member.sees(firm, account) or (clearer == member.firm and not member.is_dma)
        is_asked = self._account in (None, account) and self._firm in (None, firm)
        return is_seen and is_asked and is_within(symbol, self._symbol)

    def _gather_open(self, positions: Gathered) -> Generator[None, None, bool]:
        """False if the day is not open, or does not stay so."""
        venue, house = self._venue, self._venue.house
        prices: dict[str, Fields] = {}
        for accounts in self._accounts():
            venue.work.add(PASS_WORK * len(accounts))
            for account in accounts:
                portfolio = venue.portfolios.get(account)
                if portfolio is not None and portfolio.positions:
                    day = house.clearing_day(self._day)
                    if day is None:
                        return False
                    self._gather_account(positions, day, portfolio, prices)
                    yield None
            yield None
            if house.clearing_day(self._day) is None:
                return False
        return True

    def _gather_account(
        self, positions: Gathered, day: ClearingDay, portfolio: Portfolio, prices: dict[str, Fields]
    ) -> None:
        venue, firm, account = self._venue, portfolio.participant, portfolio.id
        venue.work.add(LOOK_WORK * len(portfolio.positions))
        for symbol in sorted(portfolio.positions):
            long, short = held_lots(venue, day, account, symbol)
            if not (long or short):
                continue
            clearer = venue.house.clearer(firm, venue.house.specification(symbol).market)
            if self._is_wanted(firm, clearer, account, symbol):
                if symbol not in prices:
                    prices[symbol] = self._prices(symbol)
                lots: Fields = [(702, 1), (703, "TOT"), (704, long), (705, short)]
                positions.add(((firm, clearer, account, symbol), prices[symbol] + lots))

    def _prices(self, symbol: str) -> Fields:
        """Until the day's settlement price is fixed, the previous one stands in."""
        venue, house, day = self._venue, self._venue.house, self._day
        contract = house.specification(symbol).contract
        previous_day = venue.schedule.business_days.add(day, -1)
        previous = venue.settlement.price(previous_day, contract) or house.ledger.marks.get(symbol)
        if previous is None and symbol in venue.books and day == venue.trading_day.date:
            previous = venue.settlement.base_price(contract)
        price = price_text(venue, symbol, venue.settlement.price(day, contract) or previous)
        return [(730, price), (731, THEORETICAL), (734, price_text(venue, symbol, previous))]

    def _gather_filed(self, positions: Gathered) -> Steps:
        yield from self._days.await_run(self._day)
        for row in self._days.rows(self._day, Report.POSITIONS, self._member.firm):
            if row is not None:
                names = (row["participant"], row["clearer"], row["account"], row["symbol"])
                if self._is_wanted(*names):
                    positions.add((names, position_figures(row)))
            yield None


def position_figures(row: dict[str, Any]) -> Fields:
    lots = {
        "SOD": (row["previous_long"], row["previous_short"]),
        "TQ": (row["bought"], row["sold"]),
        "PA": (row["closed"], row["closed"]),
        "FIN": (row["long"], row["short"]),
    }
    amounts = {"TVAR": row["trade_variation"], "SMTM": row["mark_variation"]}
    if row["fate"] == ExpiryMethod.FINAL:
        amounts["CASH"] = row["final_settlement"]
    fields: Fields = [(730, row["price"]), (731, FINAL), (734, row["previous_price"] or "0")]
    fields.append((702, len(lots)))
    for kind, (long, short) in lots.items():
        fields += [(703, kind), (704, long), (705, short)]
    fields.append((753, len(amounts)))
    for kind, amount in amounts.items():
        fields += [(707, kind), (708, amount)]
    return fields + text_fields(f"ended with the day: {row['fate']}" if row["fate"] else "")


def refuse_position_request(request: RequestFields, error: Reject) -> None:
    _acknowledge(request, REJECTED, REFUSAL_CODES.get(error.reason, OTHER), text=error.text)


def _acknowledge(
    request: RequestFields, status: str, result: str, *, reports: int | None = None, text: str = ""
) -> None:
    fields: Fields = [(721, request.member.next_id("P")), (710, request.id), (727, reports)]
    fields += [(728, result), (729, status), *request.echo_account(), *text_fields(text)]
    request.answer_query(POSITION_REQUEST_ACK, fields)
