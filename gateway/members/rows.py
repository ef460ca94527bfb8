"""The tables of members and limits as rows: plain values that the journal can keep and compare.

A row has one form for each value, no key that is at its default, and no secret. The keys of an
inner table are dotted: `position_limits.GOLD`.
"""

from collections.abc import Mapping
from datetime import time
from enum import Enum
from functools import cache
from ipaddress import IPv4Network, IPv6Network
from typing import Any

from pydantic import SecretStr

from gateway.config.load import Config
from gateway.config.tables import (
    AccountConfig,
    IntermediaryConfig,
    Limits,
    ParticipantConfig,
    SessionConfig,
)
from gateway.journal.member_registry import Row, Rows
from gateway.parsing.fields import TomlTable, narrow
from matching.model.reference_data import POSITION_LIMIT
from matching.rulebook.model import Rulebook

PARTICIPANT, INTERMEDIARY, ACCOUNT, SESSION = "participant", "intermediary", "account", "session"
LIMITS = "limits"  # There is one such row, whose id is empty.
MODELS: dict[str, type[TomlTable]] = {
    PARTICIPANT: ParticipantConfig,
    INTERMEDIARY: IntermediaryConfig,
    ACCOUNT: AccountConfig,
    SESSION: SessionConfig,
    LIMITS: Limits,
}
ID_KEYS = {PARTICIPANT: "id", INTERMEDIARY: "id", ACCOUNT: "id", SESSION: "comp_id"}
# The others are built into things that last as long as the process.
LIVE_LIMITS = (
    *("order_lots", "resting_orders", "daily_ids"),
    *("message_bytes", "logon_seconds", "pending_logons", "unsent_bytes"),
)

PASSWORD = "password"
TOKEN = "token"  # A participant's. Only the file can give it.
IN_THE_FILE = "in the file"  # Stands for either. Any other password that a row has is a hash.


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
        if isinstance(table, ParticipantConfig) and table.token is not None:
            row[TOKEN] = IN_THE_FILE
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


def rows_of_file(config: Config) -> Rows:
    maker, file = RowMaker(config.rulebook), config.file
    rows = {
        heading: {
            getattr(table, key): maker.row(heading, table) for table in getattr(file, heading)
        }
        for heading, key in ID_KEYS.items()
    }
    # An owner that goes without saying now would not, once another participant had joined.
    for account in config.reference_data.accounts:
        if account.id in rows[ACCOUNT]:
            rows[ACCOUNT][account.id][PARTICIPANT] = account.participant
    return rows | {LIMITS: {"": maker.row(LIMITS, file.limits)}}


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
