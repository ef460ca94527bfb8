"""Holds each request to the field table, before its service sees it."""

from functools import cache
from typing import Final, final

from gateway.fix.clearing.allocations import is_receipt
from gateway.fix.fields.request import Request
from gateway.fix.fields.rows import Index, Kind, Row
from gateway.fix.fields.table import ALL, ROWS
from gateway.fix.orders.decoding import CANCEL, NO_VALUE, as_instrument, read_legs, spread_of
from gateway.fix.session.session import FixSession
from gateway.fix.wire.dialect import UNSUBSCRIBE
from gateway.fix.wire.dictionaries import standard_fields
from gateway.fix.wire.message import HIGH_TAG, SOH, Message, tag_bits
from gateway.fix.wire.versions import CLEARING_TYPES
from gateway.pipeline.command_processor import CommandProcessor
from matching.base.rejects import Reject, RejectReason

_PARTY_IDS: Final = (448, 524, 757, 949, 1117)  # Each comes before its role.
_PARTY_ROLES: Final = (452, 538, 759, 951, 1119)
_LISTS_OF_CODES: Final = (18, 1384, 1031)  # ExecInst, a leg's, and CustOrderHandlingInst.
_ACCOUNT_ROLES: Final = ("24", "38")
_NAMES_ACCOUNT_BY_PARTY: Final = ("D", "AB", "G", "q", "AF")  # Clearing reads its own.
_HAS_LEGS: Final = ("D", "AB", "G")
_SUBSCRIBES: Final = ("V", "e", "g", "AD")
# Where each entry of a group has a contract or an account of its own: the tag that starts one.
_SYMBOL: Final = 55
_SECURITY_ID: Final = 48
_SIDE: Final = 54
_LEG_SYMBOL: Final = 600
_ENTRY_STARTS: Final = {"V": _SYMBOL, "AE": _SIDE}

_NOT_OF_THIS_REQUEST: Final = Row(Kind.REFUSED, "", "", "it has no use here, so leave it out")


@cache
def _index() -> Index:
    return Index(ROWS)


@final
class _Field:
    """The rows for one field of one type of request."""

    def __init__(self, tag: int, name: str, rows: list[Row]) -> None:
        self._label: Final = f"{name} ({tag})"
        self._is_list: Final = tag in _LISTS_OF_CODES
        self.is_of_leg: Final = name.startswith("Leg")
        self.always_passes: Final = not any(row.may_refuse() for row in rows)
        # Where every row lists its values, the last is a refusal, and serves for unknown ones.
        self._otherwise: Final = rows[-1]
        self._by_value: Final[dict[str, Row]] = {}
        for row in rows:
            for value in row.values.split():
                self._by_value.setdefault(value, row)

    def judge(self, request: Request, value: str) -> None:
        for code in value.split() if self._is_list else [value]:
            # QuickFIX checks no value inside a group, so 024 can arrive for 24.
            row = self._by_value.get(code.lstrip("0") or "0", self._otherwise)
            check, fault = row.check, ""
            if check is not None:
                fault = check(request, code)
            elif row.kind is Kind.REFUSED and _shortest(code) not in row.unless.split():
                fault = f"is not supported: {' '.join(row.note.split())}"
            if fault:
                lead = "no such contract: " if row.reason is RejectReason.UNKNOWN_SYMBOL else ""
                raise Reject(f"{lead}{self._label} {code} {fault}", row.reason)


@final
class FieldGate:
    def __init__(self, processor: CommandProcessor) -> None:
        self._processor: Final = processor
        self._index: Final = _index()
        self._names: Final[dict[int, str]] = standard_fields().names
        # By type of request. Standard fields join one or the other when they are first seen.
        self._passing: Final[dict[str, set[int]]] = {kind: set() for kind in ALL.split()}
        self._judged: Final[dict[str, dict[int, _Field]]] = {kind: {} for kind in ALL.split()}
        # The `tag_bits` of the tags that are not known to pass.
        self._doubtful: Final = dict.fromkeys(ALL.split(), tag_bits(range(HIGH_TAG + 1)))

    def admit(self, session: FixSession, message: Message) -> Message:
        """The request as its service is to read it. Raises `Reject`."""
        if not message.may_have(self._doubtful[message.type]):
            return message
        passing = self._passing[message.type]
        if passing.issuperset(message.fields):
            return message
        judged = self._judged[message.type]
        has_judged = False
        for tag in message.fields:
            if tag not in passing and tag not in judged and tag in self._names:
                rows = self._index.rows_for(message.type, tag) or [_NOT_OF_THIS_REQUEST]
                field = _Field(tag, self._names[tag], rows)
                if field.always_passes:
                    passing.add(tag)
                    if tag < HIGH_TAG:
                        self._doubtful[message.type] &= ~tag_bits([tag])
                else:
                    judged[tag] = field
            has_judged = has_judged or tag in judged
        if not has_judged or _asks_nothing(session, message):
            return message
        if 452 in message.fields and message.type in _NAMES_ACCOUNT_BY_PARTY:
            message = _with_account(session, message)
        self._judge(session, message, judged)
        return message

    def _judge(self, session: FixSession, message: Message, judged: dict[int, _Field]) -> None:
        pairs = _pairs(message)
        request = Request(self._processor.venue, session, message, pairs, self._processor.dated_ns)
        instrument = leg = message.fields
        if _LEG_SYMBOL in message.fields and message.type in _HAS_LEGS:
            # The decoder holds whatever else names the spread against its legs.
            instrument = {55: spread_of(read_legs(message))}
        elif message.type == CANCEL:  # The same goes for the contract of the order that it names.
            order = request.target()
            if order is not None:
                instrument = {55: order.contract.symbol}
        awaits_role = False
        start, has_own_symbol = _ENTRY_STARTS.get(message.type, 0), False
        for place, (tag, value) in enumerate(pairs):
            if tag in _PARTY_IDS:
                request.party, awaits_role = value, True
            elif tag in _PARTY_ROLES and tag in judged:
                if not awaits_role:
                    raise Reject(
                        f"{self._names[tag]} ({tag}) {value} has no party of its own: give each "
                        "party its id first, and then one role",
                        RejectReason.UNSUPPORTED,
                    )
                awaits_role = False
            elif tag == _LEG_SYMBOL:
                leg = as_instrument(_entry(pairs, place))
            elif tag == start == _SYMBOL:
                instrument, has_own_symbol = _entry(pairs, place), True
            elif tag == _SECURITY_ID and start == _SYMBOL:
                if not has_own_symbol:  # An entry may do without a Symbol.
                    instrument = _entry(pairs, place, _SYMBOL)
                has_own_symbol = False
            elif tag == start == _SIDE:
                request.booking = _entry(pairs, place)
            field = judged.get(tag)
            if field is not None and value:  # QuickFIX lets an empty value through in a group.
                request.instrument = leg if field.is_of_leg else instrument
                request.place = place
                field.judge(request, value)


def _asks_nothing(session: FixSession, message: Message) -> bool:
    """Whether its other fields are beside the point."""
    if message.type in CLEARING_TYPES and not session.version.has_clearing:
        return True
    if message.type == "AT":
        return is_receipt(message)
    return message.type in _SUBSCRIBES and message.fields.get(263) == UNSUBSCRIBE


def _with_account(session: FixSession, message: Message) -> Message:
    """A party that is an account stands for a missing Account (1)."""
    if message.fields.get(1, NO_VALUE[0]) not in NO_VALUE:
        return message
    party = ""
    for tag, value in _pairs(message):
        if tag == 448:
            party = value
        elif tag == 452 and value.lstrip("0") in _ACCOUNT_ROLES and party:
            # A copy, since a fault is held against the request as it came.
            frame = message.rewritten({35: f"{message.type}\x011={party}"}, without=1)
            return Message(frame, session.raw_tags)
    return message


def _pairs(message: Message) -> list[tuple[int, str]]:
    """The frame is read again only if a tag may repeat."""
    if len(message.fields) == message.frame.count(SOH):
        return list(message.fields.items())
    return message.pairs()


def _entry(pairs: list[tuple[int, str]], start: int, end_tag: int = 0) -> dict[int, str]:
    """From that place until its tag comes again, or `end_tag`. A tag's first value counts."""
    entry: dict[int, str] = {}
    for place in range(start, len(pairs)):
        tag, value = pairs[place]
        if place > start and tag in (pairs[start][0], end_tag):
            break
        entry.setdefault(tag, value)
    return entry


def _shortest(code: str) -> str:
    """So that 0.00 is 0."""
    whole, _, fraction = code.partition(".")
    return code if fraction.strip("0") else whole.lstrip("0") or "0"
