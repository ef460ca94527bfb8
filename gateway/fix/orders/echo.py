"""What a request says of who sent it and of its contract, to be returned on its answers.

An order keeps this as text, which the core never reads: the fields as they came, in a fixed order.
"""

from functools import lru_cache
from typing import Final, final

from gateway.fix.orders.decoding import EXCHANGE_SYMBOL, client_party
from gateway.fix.wire.message import SOH, Message, tag_bits
from gateway.fix.wire.names import read_name
from gateway.fix.wire.parties import (
    CUSTOMER,
    PARTY_TAGS,
    PartyEntry,
    name_in,
    read_parties,
    write_parties,
)
from gateway.fix.wire.routing import REVERSED, reply_routing
from gateway.fix.wire.versions import Version
from matching.base.rejects import Reject, RejectReason
from matching.query import plain_name

LONGEST_ECHO: Final = 2048  # In bytes, tags included. Each report of the order repeats them.

_ROUTING_TAGS: Final = [tag for tag, _ in REVERSED]
_SECURITY_TAGS: Final = [48, 22]
_LEADING_TAGS: Final = frozenset([*_ROUTING_TAGS, 48, 109, 448])
_LEADING_BITS: Final = tag_bits(_LEADING_TAGS)


@final
class Echo:
    def __init__(self, text: str) -> None:
        pairs = _pairs(text)
        self.text: Final = text
        self.fields: Final = dict(pairs)
        self.parties: Final[list[PartyEntry]] = read_parties(pairs)
        self.routing: Final = reply_routing(self.fields)  # For the header of an answer.
        self._party_text: Final = _join([pair for pair in pairs if pair[0] in PARTY_TAGS])
        self._bodies: Final[dict[str, str]] = {}

    def body(self, version: Version, kind: str, leg_symbol: str = "") -> str:
        """As much as a message of this type can hold in that version."""
        key = f"{version.name} {kind} {leg_symbol}"
        body = self._bodies.get(key)
        if body is None:
            parties = write_parties(self.parties, version, kind)
            body = self._bodies[key] = self.security(version, kind, leg_symbol) + parties
        return body

    def security(self, version: Version, kind: str, leg_symbol: str) -> str:
        security_id, source = self.fields.get(48, ""), self.fields.get(22, "")
        if leg_symbol and security_id:  # The order's is the spread's.
            security_id = leg_symbol if source == EXCHANGE_SYMBOL else ""
        if not security_id or kind == "9":
            return ""
        is_known = source in version.security_id_sources
        return f"48={security_id}\x0122={source}\x01" if is_known else f"48={security_id}\x01"

    def changed_by(self, request: "Echo") -> "Echo":
        """An order's, after a cancel or a replace. What the request leaves out stays."""
        security = request.fields if 48 in request.fields else self.fields
        return _compose(
            self.fields | request.fields, security, request._party_text or self._party_text
        )

    def keeping_customer(self, order: "Echo", customer: str) -> "Echo":
        """A request's, with the order's customer in place of any other that it names."""
        named = [party.name for party in self.parties if party.role == CUSTOMER]
        if all(plain_name(read_name(name)) == plain_name(customer) for name in named):
            return self
        parties = order._entries(True) + self._entries(False)
        return _compose(self.fields, self.fields, parties if self._entries(False) else "")

    def _entries(self, are_customers: bool) -> str:
        """The text of the parties that are customers, or of those that are not."""
        entries = [f"448={text}" for text in f"\x01{self._party_text}"[:-1].split("\x01448=")[1:]]
        return "".join(
            [
                f"{entry}\x01"
                for entry in entries
                if bool(name_in(read_parties(_pairs(f"{entry}\x01")), CUSTOMER)) == are_customers
            ]
        )

    def routed_to(self, request: "Echo") -> "Echo":
        """An order's, for the answer to a request that leaves the order as it is."""
        if not request.routing:
            return self
        return _compose(self.fields | request.fields, self.fields, self._party_text)

    def within_limit(self) -> "Echo":
        """For a refusal, which must find its way back however much the request held."""
        return self if len(self.text) <= LONGEST_ECHO else _compose(self.fields, {}, "")

    def check_size(self) -> None:
        if len(self.text) > LONGEST_ECHO:
            raise Reject(
                f"Parties (453), SecurityID (48) and the header's routing fields have "
                f"{len(self.text)} bytes, over the limit of {LONGEST_ECHO}: send fewer or shorter",
                RejectReason.BAD_ID,
            )


def _pairs(text: str) -> list[tuple[int, str]]:
    fields = [field.partition("=") for field in text.split(SOH)[:-1]]
    return [(int(tag), value) for tag, _, value in fields]


def _join(pairs: list[tuple[int, str]]) -> str:
    return "".join([f"{tag}={value}\x01" for tag, value in pairs])


NO_ECHO: Final = Echo("")


def read_echo(request: Message, version: Version) -> Echo:
    fields = request.fields
    if not request.may_have(_LEADING_BITS) or _LEADING_TAGS.isdisjoint(fields):
        return NO_ECHO
    parties = ""
    if 448 in fields:
        parties = _join([pair for pair in request.pairs() if pair[0] in PARTY_TAGS])
    # After FIX 4.2 a report has no ClientID, and returns it as the party that it stands for.
    if 109 in fields and (version.customer_tag == 109 or not (parties and client_party(request))):
        parties = f"448={fields[109]}\x01447=D\x01452={CUSTOMER}\x01{parties}"
    return _compose(fields, fields, parties)


def echo_of(text: str) -> Echo:
    if not text:
        return NO_ECHO
    return _shared(text) if len(text) <= LONGEST_ECHO else Echo(text)


@lru_cache(maxsize=1024)  # A client's orders mostly say the same, and then share one text.
def _shared(text: str) -> Echo:
    return Echo(text)


def _compose(routing: dict[int, str], security: dict[int, str], parties: str) -> Echo:
    pairs = [(tag, routing[tag]) for tag in _ROUTING_TAGS if tag in routing]
    if 48 in security:
        pairs += [(tag, security[tag]) for tag in _SECURITY_TAGS if tag in security]
    return echo_of(_join(pairs) + parties)
