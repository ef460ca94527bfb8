"""The audit trail as rows, newest first, with who did each thing and why."""

import json
import re
from collections.abc import Iterator
from typing import Any

from gateway.audit.blocks import BlockFilter
from gateway.audit.entries import CLEARING_REQUEST, REFUSAL, REMARK, TAGGED, Entry, EntryKind
from gateway.audit.message_log import message_row
from gateway.audit.queries import Commands, Page, Row
from gateway.audit.search import Search, needle, of_session
from gateway.audit.wording import LONGEST_SUMMARY
from gateway.journal.command_rows import BY_NAME
from gateway.journal.packing import pack
from matching.base.tags import api_name

OPERATOR = "operator"
CLIENTS_COMMANDS = frozenset({"enter", "cancel", "amend", "refuse", "cancel-all"})
OTHER_COMMANDS = [name for name in BY_NAME if name not in CLIENTS_COMMANDS]
STEPS = frozenset({"due", "run", "step", "stage", "unstage"})
OPERATORS_COMMANDS = [REMARK] + [
    name for name, layout in BY_NAME.items() if {"operator", "author"} & set(layout.tags)
]

_SECRET = re.compile("password|token|secret", re.IGNORECASE)
_SESSION_TYPES = "12345A"
_AS_IN_THE_LOG = ("id", "time", "session", "name", "summary", "symbol", "delivery", "redelivery")
_OWNERS = ("participant", "account", "trader", "order_id")


def audit_rows(search: Search, asked: Commands) -> Page:
    search.go_to(asked.after)
    rows = (row for row in _rows(search, asked) if asked.kind in (None, row["kind"]))
    return search.page(rows, asked.limit)


def _rows(search: Search, asked: Commands) -> Iterator[Row]:
    refusal: str | None = None  # It is journaled just after what it refuses.
    step = ""
    for entry in search.back(of_session(_block_filter(asked.kind), asked.session)):
        is_wanted = asked.session in (None, entry.session)
        if entry.kind is not EntryKind.COMMAND:
            if is_wanted and asked.kind in (None, entry.kind):
                yield _message(search, entry)
        elif entry.name == REFUSAL:
            refusal = entry.terms["text"]
        else:
            # Long work is thousands of steps that say nothing.
            if is_wanted and entry.name != step:
                step = entry.name if entry.name in STEPS else ""
                yield _command(search, entry) | {"refused": refusal}
            refusal = None


def _block_filter(kind: str | None) -> BlockFilter:
    if kind == OPERATOR:
        return BlockFilter().needing(*map(pack, OPERATORS_COMMANDS))
    if kind == EntryKind.COMMAND:
        return BlockFilter().needing(*map(pack, OTHER_COMMANDS))
    if kind == EntryKind.NOTICE:
        return BlockFilter().needing(*(needle(35, msg_type) for msg_type in _SESSION_TYPES))
    return BlockFilter()


def _message(search: Search, entry: Entry) -> Row:
    row = message_row(search, entry)
    return {key: row[key] for key in _AS_IN_THE_LOG} | {
        "kind": entry.kind.value,
        "operator": None,
        "reason": None,
        "refused": row["reason"],
        "terms": entry.terms,
    }


def _command(search: Search, entry: Entry) -> Row:
    terms = _shown(search, _own_terms(entry))
    name = api_name(terms.pop(TAGGED[entry.name])) if entry.name in TAGGED else entry.name
    operator = terms.pop("author" if entry.name == CLEARING_REQUEST else "operator", None)
    if entry.name == CLEARING_REQUEST and entry.session:  # Its author is the session that sent it.
        operator = None
    reason = terms.pop("reason", None)
    summary = " ".join([name.replace("_", " "), *(_term_text(*term) for term in terms.items())])
    if isinstance(terms.get("changes"), str):
        summary = terms["changes"]
    elif entry.name == REMARK:
        summary = terms["text"]
    is_operators = operator is not None or entry.name == REMARK
    return {
        "id": search.here(),
        "time": search.time(entry.time_ns),
        "session": entry.session,
        "name": name,
        "summary": summary[:LONGEST_SUMMARY] + ("..." if len(summary) > LONGEST_SUMMARY else ""),
        "symbol": terms.get("symbol"),
        "kind": OPERATOR if is_operators else EntryKind.COMMAND.value,
        "operator": operator,
        "reason": reason or None,
        "terms": terms,
        "delivery": None,
        "redelivery": False,
    }


def _own_terms(entry: Entry) -> dict[str, Any]:
    terms = dict(entry.terms)
    if (scope := terms.pop("scope", None)) is not None:
        is_narrowed = any(scope.values()) or any(map(terms.get, _OWNERS))
        terms = (scope if is_narrowed else {"everything": True}) | terms
    if (reference_data := terms.pop("charter", None)) is not None:  # It is as long as the rulebook.
        counts = {key: len(reference_data[key]) for key in ("participants", "accounts", "traders")}
        terms = {"rulebook": reference_data["rulebook"]["name"], **counts, **terms}
    return {key: value for key, value in terms.items() if value not in (None, "", [], {})}


def _shown(search: Search, value: Any) -> Any:
    """With times as text, and nothing that stands under the name of a secret."""
    if isinstance(value, list):
        return [_shown(search, item) for item in value]
    if not isinstance(value, dict):
        return value
    shown = {}
    for key, item in value.items():
        if key.endswith("_ns") and isinstance(item, int):
            shown[key.removesuffix("_ns")] = search.time(item)
        else:
            shown[key] = "***" if item and _SECRET.search(key) else _shown(search, item)
    return shown


def _term_text(term: str, value: Any) -> str:
    is_word = isinstance(value, str) and value.isprintable() and " " not in value
    return f"{term}={value if is_word else json.dumps(value, ensure_ascii=False)}"
