"""A CollateralInquiry: what is on deposit now, against what is required and what is called."""

from collections.abc import Iterator
from decimal import Decimal

from gateway.fix.clearing.costs import LOOK_WORK, REPORT_WORK
from gateway.fix.clearing.gathered import Gathered, in_slices
from gateway.fix.clearing.reading import RequestFields
from gateway.fix.clearing.replies import Replies
from gateway.fix.clearing.row_texts import negated, total
from gateway.fix.clearing.writing import (
    HOUSE_SIDE,
    Fields,
    account_fields,
    currency,
    firm_parties,
    text_fields,
)
from gateway.fix.session.long_answers import Steps
from gateway.fix.wire.dialect import UNSUBSCRIBE
from gateway.fix.wire.names import write_name
from matching.base.rejects import Reject, RejectReason
from matching.model.clearing.directives import CollateralAccount
from matching.model.clearing.records import Deposit
from matching.query import (
    Venue,
    customers_surplus,
    fund_collateral,
    margin_collateral,
    requirement_of,
    value_of,
    worth,
)

COLLATERAL_REPORT = "BA"
INQUIRY_ACK = "BG"

SNAPSHOT = "0"  # SubscriptionRequestType (263).
UNASSIGNED, PARTLY_ASSIGNED, ASSIGNED = "0", "1", "3"  # CollStatus (910).
ACCEPTED, WITH_WARNING, REJECTED = "0", "1", "4"  # CollInquiryStatus (945).
SUCCESSFUL, OTHER = "0", "99"  # CollInquiryResult (946).
REFUSAL_CODES = {
    RejectReason.UNKNOWN_ACCOUNT: "3",
    RejectReason.UNKNOWN_PARTY: "3",
    RejectReason.UNSUPPORTED: "8",
}


def request_collateral(replies: Replies, request: RequestFields) -> None:
    try:
        answer = _CollateralAnswer(request)
        replies.check_room(request.member)
    except Reject as error:
        refuse_collateral_inquiry(request, error)
    else:
        replies.add(request.member, answer.send())


def refuse_collateral_inquiry(request: RequestFields, error: Reject) -> None:
    code = REFUSAL_CODES.get(error.reason, OTHER)
    fields: Fields = [(909, request.id), (945, REJECTED), (946, code), *text_fields(error.text)]
    request.answer_query(INQUIRY_ACK, fields)


def cover_fields(venue: Venue, value: str, required: str, called: str) -> Fields:
    excess = total(value, negated(required))
    shortfall = PARTLY_ASSIGNED if Decimal(value) else UNASSIGNED
    status = shortfall if Decimal(excess) < 0 else ASSIGNED
    return [(910, status), currency(venue), (899, excess), (900, value), (901, negated(called))]


class _CollateralAnswer:
    def __init__(self, request: RequestFields) -> None:
        """Raises `Reject`."""
        self._request, self._house = request, request.venue.house
        request.reference()
        self._account = account = request.account(request.whole)
        self._firm = firm = request.other_participant(request.whole)
        if request.fields.get(263) == UNSUBSCRIBE:
            raise Reject("there is no subscription to collateral to end; give 263=0 for a snapshot")
        if firm is not None and not self._is_seen(firm):
            text = f"{request.firm} does not clear all that {firm} trades"
            raise Reject(text, RejectReason.UNKNOWN_PARTY)
        terms = self._house.accounts.get(account or "")
        if account is not None and not (terms and self._is_wanted(terms.participant)):
            raise Reject(f"this session has no account {account}", RejectReason.UNKNOWN_ACCOUNT)
        day, present = request.day(715), request.venue.trading_day.date
        if (
            day is not None
            and not (self._house.final_day() or self._house.earliest().day) <= day <= present
        ):
            raise Reject(f"only present collateral is kept, not that of {day}; leave 715 out")

    def send(self) -> Steps:
        request = self._request
        reports = Gathered()
        yield from self._gather(reports)
        is_snapshot = request.fields.get(263, SNAPSHOT) == SNAPSHOT
        fields: Fields = [(909, request.id), (945, ACCEPTED if is_snapshot else WITH_WARNING)]
        fields += [(946, SUCCESSFUL), (911, reports.count)]
        text = "" if is_snapshot else "this is a snapshot, and no updates follow"
        request.answer_query(INQUIRY_ACK, fields + text_fields(text))
        for number, report in enumerate(reports.take(), 1):
            fields = [(908, request.member.next_id("S")), (909, request.id), (911, reports.count)]
            fields.append((912, "Y" if number == reports.count else "N"))
            request.answer_query(COLLATERAL_REPORT, fields + report)
            yield None

    def _is_seen(self, firm: str) -> bool:
        """Collateral covers every market, so a clearer of only some is not shown it."""
        return self._request.firm in (firm, self._house.sole_clearer(firm))

    def _is_wanted(self, firm: str) -> bool:
        return self._firm in (None, firm) and self._is_seen(firm)

    def _gather(self, reports: Gathered) -> Steps:
        for collateral in self._wanted():
            if collateral is not None and (report := self._report(collateral)):
                reports.add(report)
            yield None

    def _wanted(self) -> Iterator[CollateralAccount | None]:
        """With None wherever it may pause."""
        house, work = self._house, self._request.venue.work
        if self._account is not None:
            yield margin_collateral(self._account)
            return
        for fund in house.funds() if self._firm is None else []:
            yield fund_collateral(self._request.firm, fund)
        for firm in list(house.participants):
            work.add(LOOK_WORK)
            if firm in house.participants and self._is_wanted(firm):
                for accounts in in_slices(house.accounts_of[firm]):
                    yield from map(margin_collateral, accounts)
            yield None

    def _report(self, collateral: CollateralAccount) -> Fields:
        """Empty if there is nothing to say."""
        venue, house, text = self._request.venue, self._house, self._house.money.text
        deposits = house.state.collateral_accounts.get(collateral)
        venue.work.add(LOOK_WORK * (1 + 3 * len(deposits or [])))
        called = -sum(call.amount for call in house.calls_on(collateral))
        required = requirement_of(house, collateral)[0]
        if not (deposits or required or called or self._account):
            return []
        venue.work.add(REPORT_WORK)
        if collateral.fund:
            whose = [*firm_parties(collateral.owner, collateral.owner), (581, HOUSE_SIDE)]
            whose.append((717, write_name(collateral.fund)))
        else:
            terms = house.accounts.get(collateral.owner)
            if terms is None or not self._is_seen(terms.participant):  # It has gone meanwhile.
                return []
            whose = firm_parties(terms.participant, house.sole_clearer(terms.participant))
            whose += account_fields(venue, collateral.owner)
        value, surplus = value_of(house, collateral), customers_surplus(house, collateral)
        if value - surplus < required:  # One customer's surplus must not hide another's shortfall.
            required += surplus
        cover = cover_fields(venue, text(value), text(required), text(called))
        return whose + cover + self._assets(deposits or [])

    def _assets(self, deposits: list[Deposit]) -> Fields:
        house = self._house
        by_asset: dict[str, list[Deposit]] = {}
        for deposit in deposits:
            by_asset.setdefault(deposit.asset, []).append(deposit)
        fields: Fields = [(711, len(by_asset) or None)]
        for asset, held in by_asset.items():
            value = house.money.text(sum(worth(house, deposit) for deposit in held))
            quantity = total(*[deposit.quantity for deposit in held])
            fields += [(311, write_name(asset)), (879, quantity), (885, value)]
        return fields
