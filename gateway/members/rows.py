"""The tables of members and limits as rows: plain values that the journal can keep and compare.

A row has one form for each value, no key that is at its default, and no secret but as a hash.
The keys of an inner table are dotted: `position_limits.GOLD`.
"""

from collections.abc import Mapping
from datetime import time
from enum import Enum
from functools import cache
from ipaddress import IPv4Network, IPv6Network
from typing import Any

from pydantic import SecretStr

from gateway.config.tables import (
    AccountConfig,
    IntermediaryConfig,
    Limits,
    ParticipantConfig,
    SessionConfig,
)
from gateway.journal.member_registry import Row
from gateway.parsing.fields import TomlTable, narrow
from matching.model.reference_data import POSITION_LIMIT
from matching.rulebook.model import Rulebook

PARTICIPANT, INTERMEDIARY, ACCOUNT, SESSION = "participant", "intermediary", "account", "session"
LIMITS = "limits"  # There is one such row, whose id is empty.
SETTINGS = "settings"  # Likewise. It has the terms that only the file can change.
OPERATOR = "operator"
REVOKED = "revoked"  # Empty rows, whose ids are the hashes of tokens that must never work again.
MODELS: dict[str, type[TomlTable]] = {
    PARTICIPANT: ParticipantConfig,
    INTERMEDIARY: IntermediaryConfig,
    ACCOUNT: AccountConfig,
    SESSION: SessionConfig,
    LIMITS: Limits,
}
ID_KEYS = {PARTICIPANT: "id", INTERMEDIARY: "id", ACCOUNT: "id", SESSION: "comp_id"}
# The others are built into things that last as long as an `Exchange`.
LIVE_LIMITS = (
    *("order_lots", "resting_orders", "daily_ids"),
    *("message_bytes", "logon_seconds", "pending_logons", "unsent_bytes"),
)

PASSWORD = "password"
TOKEN = "token"  # An operator's or a participant's.
RIGHTS = "rights"
IN_THE_FILE = "in the file"  # In place of a hash: a single node's password, or format 1's secret.


class RowMaker:
    """Makes rows, with product codes as the rulebook has them."""

    def __init__(self, rulebook: Rulebook) -> None:
        self._codes = {product.code.casefold(): product.code for product in rulebook.products}

    def key(self, typed: str) -> str:
        if not typed.startswith(POSITION_LIMIT):
            return typed
        name = narrow(typed.removeprefix(POSITION_LIMIT))
        return POSITION_LIMIT + self._codes.get(name.casefold(), name)

    def row(self, heading: str, table: TomlTable) -> Row:
        row: Row = {}
        for key, default in defaults(heading).items():
            if key in table.model_fields_set and (value := _plain(getattr(table, key))) != default:
                if isinstance(value, dict):
                    row |= {self.key(f"{key}.{name}"): item for name, item in value.items()}
                else:
                    row[key] = value
        return row


@cache
def defaults(heading: str) -> dict[str, Any]:
    """Every key of a row that can be changed while trading, undotted."""
    fields = MODELS[heading].model_fields
    keys = (
        LIVE_LIMITS
        if heading == LIMITS
        else [key for key in fields if key not in (ID_KEYS[heading], TOKEN)]
    )
    return {key: _plain(fields[key].get_default(call_default_factory=True)) for key in keys}


def nested(row: Mapping[str, Any]) -> dict[str, Any]:
    """With its inner tables whole again."""
    table: dict[str, Any] = {}
    for key, value in row.items():
        outer, dot, inner = key.partition(".")
        if dot:
            table.setdefault(outer, {})[inner] = value
        else:
            table[key] = value
    return table


def _plain(value: object) -> object:
    if isinstance(value, SecretStr):
        return IN_THE_FILE
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, time | IPv4Network | IPv6Network) else value
