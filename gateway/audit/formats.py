"""An entry as a line of text, of JSON or of FIX."""

import json
from datetime import tzinfo
from typing import Any

from gateway.audit.dictionary import load_dictionary
from gateway.audit.entries import OPERATOR_ACTION, TAGGED, DeliveryState, Entry, EntryKind
from gateway.fix.wire.versions import FIX44
from gateway.system.clock import from_ns

ENVELOPE_TAGS = frozenset({8, 9, 10, 49, 52, 56})
LEG_SYMBOL = 600
LEG_TAGS = frozenset({564, 566, *range(600, 625), 654, 687})


def as_text(entry: Entry, zone: tzinfo) -> str:
    if entry.kind is EntryKind.COMMAND:
        name, detail = entry.name, _command_text(entry, zone)
    elif entry.kind is EntryKind.RESEND:
        name, detail = "Resend", _command_text(entry, zone)
    else:
        name = load_dictionary(FIX44.name).types.get(entry.name, "Message")
        detail = _fields_text([pair for pair in entry.pairs if pair[0] not in ENVELOPE_TAGS])
    session = _printable(entry.session or "-")
    kind = entry.kind if entry.delivery in (None, DeliveryState.WRITTEN) else entry.delivery
    return f"{_time(entry.time_ns, zone)} {kind:7} {session:8} {name} {detail}".rstrip()


def as_document(entry: Entry, zone: tzinfo) -> dict[str, Any]:
    document: dict[str, Any] = {
        "time": _time(entry.time_ns, zone),
        "position": entry.position,
        "kind": entry.kind.value,
        "session": entry.session,
        "type": entry.name,
        "order_id": entry.order_id,
        "symbol": entry.symbol and _decoded(entry.symbol),
    }
    if entry.kind in (EntryKind.COMMAND, EntryKind.RESEND):
        return document | {"fields": _terms(entry, zone)}
    if entry.kind is EntryKind.REPORT:
        document |= {"delivery": entry.delivery, "redelivery": entry.is_redelivery()}
    fields = {str(tag): _decoded(value) for tag, value in entry.pairs}
    if legs := _legs(entry.pairs):
        document["legs"] = legs
    return document | {"fields": fields, "frame": entry.frame}


def as_json(entry: Entry, zone: tzinfo) -> str:
    return json.dumps(as_document(entry, zone), default=str)


def as_readable_fix(entry: Entry) -> str:
    return _fields_text(entry.pairs) + "|"


def _legs(pairs: list[tuple[int, str]]) -> list[dict[str, str]]:
    """`fields` has room for only the last of a tag that repeats."""
    legs: list[dict[str, str]] = []
    for tag, value in pairs:
        if tag == LEG_SYMBOL:
            legs.append({})
        if legs and tag in LEG_TAGS:
            legs[-1][str(tag)] = _decoded(value)
    return legs


def _command_text(entry: Entry, zone: tzinfo) -> str:
    if entry.name == OPERATOR_ACTION:
        return _tagged_text(TAGGED[entry.name], entry.terms.get("scope", {}) | entry.terms)
    terms = _terms(entry, zone).items()
    if entry.name in TAGGED:
        given = {term: value for term, value in terms if value not in ("", [], {})}
        return _tagged_text(TAGGED[entry.name], given)
    return " ".join(f"{term}={_printable(_brief(term, value))}" for term, value in terms)


def _tagged_text(title: str, terms: dict[str, Any]) -> str:
    """Values are written as JSON, so that a reason cannot pass for another term."""
    parts = [
        f"{term}={json.dumps(value, ensure_ascii=False, default=str)}"
        for term, value in terms.items()
        if value is not None and term not in (title, "scope")
    ]
    text = " ".join([terms[title], *parts])
    return "".join(char if char.isprintable() else _escaped(char) for char in text)


def _fields_text(pairs: list[tuple[int, str]]) -> str:
    return "|".join(
        f"{tag}={_printable(_decoded(value, 'surrogateescape'))}" for tag, value in pairs
    )


def _terms(entry: Entry, zone: tzinfo) -> dict[str, Any]:
    terms = {}
    for name, value in entry.terms.items():
        is_time = name.endswith("_ns") and isinstance(value, int)
        terms[name.removesuffix("_ns")] = _time(value, zone) if is_time else value
    return terms


def _brief(term: str, value: Any) -> str:
    if term != "charter":
        return str(value)
    sessions = ",".join(trader["id"] for trader in value["traders"])
    return f"(rulebook {value['rulebook']['name']}, sessions {sessions})"


def _time(time_ns: int, zone: tzinfo) -> str:
    return from_ns(time_ns).astimezone(zone).isoformat(timespec="microseconds")


def _decoded(value: str, errors: str = "backslashreplace") -> str:
    return value if value.isascii() else value.encode("latin-1").decode("utf-8", errors)


def _printable(text: str) -> str:
    """Nothing in it can steer a terminal, or pass for another field or line."""
    if text.isprintable() and "|" not in text and "\\" not in text:
        return text
    return "".join(map(_escaped, text))


def _escaped(character: str) -> str:
    if character == "|" or "\udc80" <= character <= "\udcff":  # The latter: bytes outside UTF-8.
        return f"\\x{ord(character) & 0xFF:02x}"
    if character.isprintable() and character != "\\":
        return character
    return character.encode("unicode_escape").decode()
