"""A FIX message in words: what it says, why it refuses, and each of its fields."""

from gateway.audit.dictionary import dictionary_of
from gateway.audit.entries import Entry, EntryKind
from gateway.audit.queries import Row
from gateway.fix.wire.message import SECRET_TAGS
from gateway.fix.wire.names import read_name

LONGEST_SUMMARY = 240
NEW_ORDERS = ("D", "AB")

# By message type: the tag and the values that make it a reject, and the tag of its reason's code.
_REJECTS: dict[str, tuple[int, tuple[str, ...], int]] = {
    "3": (35, ("3",), 373),
    "8": (150, ("8",), 103),
    "9": (35, ("9",), 102),
    "j": (35, ("j",), 380),
    "r": (531, ("0",), 532),
    "Y": (35, ("Y",), 281),
    "AM": (722, ("2",), 723),
    "AO": (729, ("2",), 728),
    "AQ": (750, ("2",), 749),
    "AR": (939, ("1",), 751),
    "P": (87, ("1", "2", "5"), 88),
}
_SIDES = {"1": "buy", "2": "sell"}
_TIMES_IN_FORCE = {"1": "GTC", "3": "FaK", "4": "FoK", "6": "GTD"}
_EXEC_TYPES = {
    "0": "accepted",
    "4": "cancelled",
    "5": "amended",
    "8": "rejected",
    "C": "expired",
    "D": "restated",
    "I": "status",
}
_REVISIONS = {"H": "busted", "G": "corrected to"}
_IN_FIX42 = {"1": "H", "2": "G", "3": "I"}  # Its ExecTransType (20) as a later ExecType.
# The fields that say most about a message of any other type.
_SUMMARY_TAGS = (148, 55, 7, 16, 36, 112, 108, 141, 262, 263, 530, 533, 571, 710, 70, 32, 31)


def event_of(report: Entry) -> str:
    """An execution report's ExecType, as FIX 4.4 would give it."""
    kind = _IN_FIX42.get(report.fields.get(20, "")) or report.fields.get(150, "")
    return "F" if kind in ("1", "2") else kind


def is_reject(entry: Entry) -> bool:
    if entry.kind not in (EntryKind.REPORT, EntryKind.NOTICE) or entry.name not in _REJECTS:
        return False
    tag, values, _ = _REJECTS[entry.name]
    return entry.fields.get(tag) in values


def reason_of(entry: Entry) -> str | None:
    if not is_reject(entry):
        return None
    dictionary, fields, code = dictionary_of(entry), entry.fields, _REJECTS[entry.name][2]
    reason = fields.get(58) or dictionary.meaning(code, fields.get(code, "")) or "none was given"
    if (tag := fields.get(371, "")).isdecimal() and len(tag) < 10:
        name = dictionary.names.get(int(tag))
        reason += f": {name} ({tag})" if name and name not in reason else f" (tag {tag})"
        if entry.request is not None and int(tag) in entry.request.fields:
            reason += f" is {_value(int(tag), entry.request.fields[int(tag)])[:64]!r}"
    return read_name(reason)


def type_name(entry: Entry) -> str:
    if entry.kind is EntryKind.RESEND:
        return "Resend"
    return dictionary_of(entry).types.get(entry.name) or f"type {read_name(entry.name[:8])}"


def summary_of(entry: Entry) -> str:
    text = " ".join(read_name(part) for part in _summary(entry) if part)
    line = "".join(char if char.isprintable() else " " for char in text[: LONGEST_SUMMARY + 1])
    return line if len(line) <= LONGEST_SUMMARY else f"{line[: LONGEST_SUMMARY - 3]}..."


def fields_of(entry: Entry) -> list[Row]:
    dictionary = dictionary_of(entry)
    return [
        {
            "tag": tag,
            "name": dictionary.names.get(tag),
            "value": read_name(_value(tag, value)),
            "meaning": dictionary.meaning(tag, value),
        }
        for tag, value in entry.pairs
    ]


def side_of(entry: Entry) -> str | None:
    return _SIDES.get(entry.fields.get(54, ""))


def _value(tag: int, value: str) -> str:
    return "***" if tag in SECRET_TAGS else value


def _summary(entry: Entry) -> list[str | None]:
    fields, kind = entry.fields, entry.name
    if entry.kind is EntryKind.RESEND:
        return ["messages {first} to {last} sent again".format_map(entry.terms)]
    name = entry.client_id and f"{entry.client_id}:"
    if kind in NEW_ORDERS:
        return [name, *_terms(entry)]
    if kind in ("G", "AC"):
        return [name, "amend", entry.target_id, "to", *_terms(entry)]
    if kind == "F":
        return [name, "cancel", entry.target_id or fields.get(37)]
    if kind == "8":
        return [name, *_execution(entry)]
    if kind == "9":
        change = "cancel" if fields.get(434) == "1" else "amendment"
        return [name, change, "of", entry.target_id, "rejected"]
    dictionary = dictionary_of(entry)
    if kind in ("3", "j"):
        refused = dictionary.meaning(372, fields.get(372, "")) or "message"
        return [name, refused, fields.get(45), "rejected"]
    told = [
        f"{dictionary.names.get(tag, tag)} {dictionary.meaning(tag, fields[tag]) or fields[tag]}"
        for tag in _SUMMARY_TAGS
        if tag in fields
    ]
    text = ", ".join([*told, fields[58]] if 58 in fields else told)
    return [name, text or type_name(entry)]


def _execution(report: Entry) -> list[str | None]:
    fields, event = report.fields, event_of(report)
    if event == "F" or event in _REVISIONS:
        trade = f"{fields.get(32)} {report.symbol} @ {fields.get(31)}"
        verb = _REVISIONS.get(event, "filled")
        return [verb, side_of(report), f"{trade},", fields.get(151), "left"]
    remark = None if event == "8" or 58 not in fields else f"({fields[58]})"
    return [_EXEC_TYPES.get(event), *_terms(report), remark]


def _terms(entry: Entry) -> list[str | None]:
    fields = entry.fields
    price = "at market" if fields.get(40) == "1" else fields.get(44) and f"@ {fields[44]}"
    closes = "to close" if fields.get(77) == "C" else None
    time_in_force = _TIMES_IN_FORCE.get(fields.get(59, ""))
    return [side_of(entry), fields.get(38), entry.symbol, price, time_in_force, closes]
