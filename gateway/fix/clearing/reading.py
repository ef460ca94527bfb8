"""A clearing request's fields and groups, as bounded values. A bad one raises `Reject`."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from decimal import Decimal

from gateway.config.tables import MAX_ID_LENGTH, Limits
from gateway.fix.clearing.member import Member
from gateway.fix.clearing.references import scoped_reference
from gateway.fix.clearing.writing import CUSTOMER_SIDE, NOT_APPLICABLE, Fields, Role, parties
from gateway.fix.orders.decoding import NO_VALUE, read_number, read_scope
from gateway.fix.orders.encoding import fix_date
from gateway.fix.orders.sender_time import calendar_days
from gateway.fix.session.business_reject import key_of
from gateway.fix.wire.dialect import EFFECTS, SIDES
from gateway.fix.wire.message import Message
from gateway.fix.wire.names import read_name
from gateway.fix.wire.routing import reply_routing
from matching.base.rejects import Reject, RejectReason
from matching.model.clearing.filings import Booking
from matching.model.orders import Side
from matching.model.reference_data import ID_DIGITS
from matching.query import check_contract

LONGEST_REASON = 256  # Characters. The rest is dropped.
LONGEST_SYMBOL = 2 * MAX_ID_LENGTH

_ROLE_TAGS = {448: 452, 524: 538, 1117: 1119}  # By PartyID: of Parties, nested ones and root ones.
_INSTANT = re.compile(r"(\d{8}-\d\d:\d\d:\d\d)(?:\.(\d{1,9}))?", re.ASCII)
_YEARS = range(1970, 2200)


@dataclass
class FieldGroup:
    """A message, or one entry of a group. Of a tag that repeats, `fields` has the first."""

    fields: dict[int, str] = field(default_factory=dict)
    parties: dict[str, list[str]] = field(default_factory=dict)  # By role.

    def party(self, *roles: str) -> str | None:
        """The one party in these roles, which all mean the same to us."""
        named = [name for role in roles for name in self.parties.get(role, [])]
        return only_one(named, f"PartyRole {' or '.join(roles)}")


class RequestFields:
    def __init__(self, member: Member, message: Message, limits: Limits, now_ns: int) -> None:
        self.member = member
        self.venue = member.venue
        self.firm = member.firm
        self.key = key_of(message)
        self.client = self.key[0]  # OnBehalfOfCompID (115). Empty for the firm itself.
        self.id = self.key[1]  # As it came, to be echoed.
        self.routing = reply_routing(message.fields)
        self.now_ns = now_ns
        self._limits = limits
        # QuickFIX lets an empty value through inside a group.
        self._pairs = [pair for pair in message.pairs() if pair[1]]
        self.whole = _entry_of(self._pairs)
        self.fields = self.whole.fields

    def answer(self, kind: str, fields: Fields) -> None:
        self.member.send(kind, fields, self.routing)

    def answer_query(self, kind: str, fields: Fields) -> None:
        self.member.send(kind, fields, self.routing, is_asked_for=True)

    def entries(self, first: int) -> list[FieldGroup]:
        """Of the group whose entries start with that tag. The last has all that follows, too."""
        starts = [place for place, (tag, _) in enumerate(self._pairs) if tag == first]
        ends = [*starts[1:], len(self._pairs)]
        return [_entry_of(self._pairs[start:end]) for start, end in zip(starts, ends, strict=False)]

    def outer(self) -> FieldGroup:
        """The message without its nested parties."""
        return _entry_of([pair for pair in self._pairs if pair[0] not in (524, 538)])

    def values(self, *tags: int) -> list[str]:
        return [value for tag, value in self._pairs if tag in tags]

    def first_of(self, *tags: int) -> str | None:
        return next((self.fields[tag] for tag in tags if tag in self.fields), None)

    def echo(self, tag: int) -> tuple[int, str]:
        """For an answer in which the dictionary requires the field."""
        return tag, self.fields.get(tag, NOT_APPLICABLE)

    def echo_account(self) -> Fields:
        firm = parties({Role.EXECUTING_FIRM: self.firm})
        return [*firm, self.echo(1), (581, self.fields.get(581, CUSTOMER_SIDE))]

    def reference(self) -> str:
        return self.scoped(self.own_id("the request's id", self.id))

    def scoped(self, own_id: str) -> str:
        self.own_id("OnBehalfOfCompID (115)", self.client)
        return scoped_reference(own_id, self.client)

    def own_id(self, name: str, text: str) -> str:
        """An id that the client has chosen, as real text."""
        most = self._limits.client_id_length
        if len(text) > most:
            cause = f"{name} has {len(text)} bytes, over the limit of {most} (client_id_length)"
            raise Reject(cause)
        return read_name(text)

    def reason(self) -> str:
        return read_name(self.first_of(355, 58) or "")[:LONGEST_REASON]

    def symbol(self) -> str | None:
        fields = self.fields
        symbol = read_scope(fields, self.venue.house.products)
        if symbol is None:
            if 200 in fields:
                text = "MaturityMonthYear (200) needs a product, in Symbol (55)"
                raise Reject(text, RejectReason.UNKNOWN_SYMBOL)
            return None
        return _bounded(symbol, LONGEST_SYMBOL, "symbol", RejectReason.UNKNOWN_SYMBOL)

    def required_symbol(self) -> str:
        symbol = self.symbol()
        if symbol is None:
            raise Reject(
                "Symbol (55) is missing: give it, or SecurityID (48) with 22=8",
                RejectReason.UNKNOWN_SYMBOL,
            )
        return symbol

    def check_scope(self, symbol: str | None) -> None:
        """A query may name a product or a contract."""
        if symbol is not None and symbol not in self.venue.house.products:
            check_contract(self.venue, symbol)

    def customer(self, entry: FieldGroup) -> str:
        return self.own_id("ClientID", entry.party(Role.CUSTOMER) or "")

    def account(self, entry: FieldGroup) -> str | None:
        """Account (1), or else a party. Beside that tag, a party may be a code of the firm's."""
        account = account_in(entry.fields.get(1))
        roles = (Role.CUSTOMER_ACCOUNT, Role.POSITION_ACCOUNT)
        named = [account_in(name) for role in roles for name in entry.parties.get(role, [])]
        if account is not None:
            named = [account, *[name for name in named if name and self.member.has_account(name)]]
        return only_one([name for name in named if name], "the account (1, PartyRole 24, 38)")

    def other_participant(self, entry: FieldGroup) -> str | None:
        """The executing firm, if that is another participant, and no code of the sender's own."""
        firm = firm_in(entry, Role.EXECUTING_FIRM)
        return firm if firm != self.firm and firm in self.venue.house.participants else None

    def booking(self, entry: FieldGroup, account: str | None) -> Booking:
        account = account or self.member.default_account()
        if account is None:
            text = f"no account given, and {self.member.session.comp_id} has no default account"
            raise Reject(text, RejectReason.UNKNOWN_ACCOUNT)
        code = entry.fields.get(77, "O")
        if code not in EFFECTS:
            raise Reject(f"PositionEffect {code} is not supported: use O (open) or C (close)")
        return Booking(account, EFFECTS[code], self.customer(entry))

    def issued_id(self, name: str, text: str) -> int:
        """One of ours, which a restore can make longer than the limit on other numbers."""
        return self.count(name, text, ID_DIGITS)

    def count(self, name: str, text: str | None, allowed_digits: int = 0) -> int:
        """A whole number. One that is absent is 0."""
        most = max(self._limits.number_digits, allowed_digits)
        digits, places = read_number(name, text or "0", most, RejectReason.INVALID)
        whole, fraction = divmod(digits, 10**places)
        if fraction or whole < 0:
            raise Reject(f"{name} {text} is not a whole number from 0")
        return int(whole)

    def price(self, tag: int) -> str | None:
        """None if it is absent or 0."""
        text, most = self.fields.get(tag, "0"), self._limits.number_digits
        return text if read_number("price", text, most, RejectReason.BAD_PRICE)[0] else None

    def check_prices(self, actual: str, *tags: int) -> None:
        """Each of these that is given must be the price at which the lots clear."""
        most = self._limits.number_digits
        for tag in tags:
            for text in self.values(tag):
                is_given = read_number("price", text, most, RejectReason.BAD_PRICE)[0] != 0
                if is_given and Decimal(text) != Decimal(actual):
                    raise Reject(
                        f"lots clear at the trade's price, {actual}, but the request's ({tag}) is "
                        f"{text}: give the trade's, or 0"
                    )

    def check_trade_date(self, *days: date | None) -> None:
        """A sender's calendar may be behind the trading day, so today's date passes too."""
        known = [day for day in days if day is not None]
        given, today = self.day(75), calendar_days(self.venue, self.fields, self.now_ns)
        if given is not None and given not in known and fix_date(given) not in today:
            raise Reject(
                f"TradeDate (75) {self.fields[75]} is not the day that this trade is for, "
                f"{fix_date(known[0])}: give that, or name another open day in "
                "ClearingBusinessDate (715)"
            )

    def day(self, tag: int) -> date | None:
        text = self.fields.get(tag)
        if text is None:
            return None
        if len(text) == 8 and text.isascii() and text.isdigit() and int(text[:4]) in _YEARS:
            with suppress(ValueError):
                return date.fromisoformat(text)
        raise Reject(f"{tag}={text} is not a date, as YYYYMMDD")

    def instant_ns(self, tag: int) -> int | None:
        text = self.fields.get(tag)
        if text is None:
            return None
        found = _INSTANT.fullmatch(text)
        if found and int(text[:4]) in _YEARS:
            with suppress(ValueError):
                second = datetime.strptime(found[1], "%Y%m%d-%H:%M:%S").replace(tzinfo=UTC)
                return int(second.timestamp()) * 10**9 + int((found[2] or "").ljust(9, "0"))
        raise Reject(f"{tag}={text} is not a time, as YYYYMMDD-HH:MM:SS")


def only_one(values: list[str], what: str) -> str | None:
    """To take the first of several would be to ignore the others."""
    other = next((value for value in values if value != values[0]), None)
    if other is not None:
        raise Reject(f"{what} is given as both {values[0]} and {other}; give one")
    return values[0] if values else None


def account_in(text: str | None) -> str | None:
    if text is None or text in NO_VALUE:
        return None
    return _bounded(text, MAX_ID_LENGTH, "account", RejectReason.UNKNOWN_ACCOUNT)


def firm_in(entry: FieldGroup, *roles: str) -> str | None:
    text = next((entry.party(role) for role in roles if role in entry.parties), None)
    return participant_in(text)


def participant_in(text: str | None) -> str | None:
    return text and _bounded(text, MAX_ID_LENGTH, "participant", RejectReason.UNKNOWN_PARTY)


def side_in(entry: FieldGroup) -> Side:
    code = entry.fields.get(54)
    if code not in SIDES:
        raise Reject(f"Side (54) must be 1 (buy) or 2 (sell), not {code}")
    return SIDES[code]


def _bounded(text: str, most: int, what: str, reason: RejectReason) -> str:
    if len(text) > most:
        raise Reject(f"there is no {what} with an id of {len(text)} bytes", reason)
    return read_name(text)


def _entry_of(pairs: list[tuple[int, str]]) -> FieldGroup:
    entry = FieldGroup()
    role_tag, party = None, ""
    for tag, value in pairs:
        entry.fields.setdefault(tag, value)
        if tag in _ROLE_TAGS:
            role_tag, party = _ROLE_TAGS[tag], value
        elif tag == role_tag:
            entry.parties.setdefault(value.lstrip("0"), []).append(party)
            role_tag = None
    return entry
