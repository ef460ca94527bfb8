"""The lines of the audit trail."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from gateway.audit.remarks import read_remark, session_of_remark
from gateway.fix.wire.dictionaries import raw_tags
from gateway.fix.wire.message import BUSINESS_REJECT, SOH, GarbledError, split_fields
from gateway.journal.command_rows import BY_NAME
from gateway.journal.records import Quarantine, Span, Turn

NO_ORDER = "NONE"
# The stored names of commands.
OPERATOR_ACTION = "measure"
CLEARING_REQUEST = "lodge"
GATEWAY_ACTION = "action"
REFUSAL = "refusal"
REMARK = "remark"
# The commands that carry a record of one of several classes, each with the term that holds its tag.
TAGGED = {OPERATOR_ACTION: "measure", CLEARING_REQUEST: "paper", GATEWAY_ACTION: "action"}
MASS_CANCEL_REPORT = "r"  # Its OrderID names the request, not an order.


class EntryKind(StrEnum):
    INBOUND = "in"
    REPORT = "out"
    NOTICE = "notice"
    COMMAND = "command"
    RESEND = "resend"  # The answer to a ResendRequest, of which only the numbers are kept.


class DeliveryState(StrEnum):
    """What has become of a report."""

    WRITTEN = "written"  # To the client's socket, at once or in a resend.
    OWED = "owed"
    REDELIVERED = "redelivered"  # After a reset, a copy with a new number took its place.
    DROPPED = "dropped"  # It was still owed when its CompID passed to another firm.


@dataclass(slots=True)
class Entry:
    """A message or a command. A client's text has one character for each byte on the wire."""

    position: int  # Of its record.
    time_ns: int
    kind: EntryKind
    name: str  # A MsgType, or a command's name.
    session: str | None = None
    frame: str = ""
    pairs: list[tuple[int, str]] = field(default_factory=list)
    fields: dict[int, str] = field(default_factory=dict)
    terms: dict[str, Any] = field(default_factory=dict)  # A command's, or a resend's.
    # What it is about. A request and its answer each fill in what the other leaves out.
    order_id: str | None = None
    client_id: str | None = None
    target_id: str | None = None
    symbol: str | None = None
    spread: str | None = None  # The spread that a leg's fill is part of.
    decided: bool = False  # Whether the engine is known to have seen it.
    request: "Entry | None" = None  # The message that it answers.
    numbers: Span | None = None  # A report's own, or those that a resend covers.
    delivery: DeliveryState | None = None

    def is_redelivery(self) -> bool:
        return self.kind is EntryKind.REPORT and self.fields.get(97) == "Y"

    def pair_with(self, answer: "Entry") -> None:
        answer.request = self
        self.order_id = answer.order_id
        self.decided = answer.decided
        self.symbol = self.symbol or answer.symbol
        answer.symbol = answer.symbol or self.symbol
        answer.client_id = answer.client_id or self.client_id
        answer.target_id = answer.target_id or self.target_id


def message_entry(position: int, time_ns: int, kind: EntryKind, session: str, frame: str) -> Entry:
    pairs = _split(frame)
    fields = dict(pairs)
    entry = Entry(position, time_ns, kind, fields.get(35, ""), session, frame, pairs, fields)
    entry.client_id, entry.target_id, entry.symbol = fields.get(11), fields.get(41), fields.get(55)
    if kind is EntryKind.REPORT and entry.name == BUSINESS_REJECT:
        entry.client_id = fields.get(379)
    if kind is EntryKind.REPORT and 37 in fields:  # A client's own OrderID counts for nothing.
        entry.decided = True
        if fields[37] != NO_ORDER and entry.name != MASS_CANCEL_REPORT:
            entry.order_id = fields[37]
    return entry


def command_entry(position: int, turn: Turn, row: Sequence[Any]) -> Entry:
    time_ns = turn.time_ns
    name, due_ns, *values = read_remark(row, turn.sessions) if row[0] == REMARK else row
    terms = dict(zip(BY_NAME[name].tags, values, strict=False))
    if name in TAGGED:
        tag, own = terms.pop(TAGGED[name])
        terms = {TAGGED[name]: tag, **own, **terms}
    if terms.pop("amendment", None) is not None:  # A change of members is told by its `changes`.
        terms = {tag: terms[tag] for tag in terms if tag not in ("part", "is_staged")}
    if terms.get("reading_ns") == 0:  # Only a doubt of the clock has one.
        del terms["reading_ns"]
    if due_ns != time_ns:
        terms["due_ns"] = due_ns
    entry = Entry(position, time_ns, EntryKind.COMMAND, name, terms.get("trader"), terms=terms)
    if name == GATEWAY_ACTION:
        entry.session = terms.get("session")
    elif name == REMARK:
        entry.session = session_of_remark(terms["text"])
    elif terms.get("by_broker"):  # A broker's session stands in the operator's place.
        entry.session = terms.pop("operator")
    entry.client_id, entry.symbol = terms.get("client_id"), terms.get("symbol")
    if name in (OPERATOR_ACTION, CLEARING_REQUEST) and (
        symbol := terms.get("scope", terms).get("symbol")
    ):
        entry.symbol = on_the_wire(symbol)
    if terms.get("order_id") is not None:
        entry.order_id = str(terms["order_id"])
    return entry


def quarantine_entry(position: int, time_ns: int, request: Quarantine) -> Entry:
    terms = {"fingerprint": request.fingerprint, "cause": request.cause}
    return Entry(position, time_ns, EntryKind.COMMAND, "quarantine", request.comp_id, terms=terms)


def resend_entry(position: int, time_ns: int, session: str, span: Span) -> Entry:
    kind, terms = EntryKind.RESEND, {"first": span.first, "last": span.last}
    return Entry(position, time_ns, kind, kind.value, session, terms=terms, numbers=span)


def on_the_wire(text: str) -> str:
    """As a frame holds it: one character for each byte."""
    return text.encode().decode("latin-1")


def _split(frame: str) -> list[tuple[int, str]]:
    try:
        return split_fields(frame, raw_tags("FIX.5.0SP2" if "FIXT" in frame[:8] else "FIX.4.4"))
    except GarbledError:  # FIX 4.2 takes a few of those tags as plain text.
        parts = (part.partition("=") for part in frame.split(SOH))
        return [(int(tag), value) for tag, _, value in parts if tag.isdecimal() and len(tag) < 10]
