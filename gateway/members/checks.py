"""Rows, put through the checks that the file's tables pass."""

import json
import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from pydantic import SecretStr, ValidationError

from gateway.config.exposure import session_faults
from gateway.config.load import Config, with_members
from gateway.journal.member_registry import MemberRegistry, Row, Rows
from gateway.members.rows import (
    ID_KEYS,
    IN_THE_FILE,
    LIMITS,
    LIVE_LIMITS,
    MODELS,
    PASSWORD,
    SESSION,
    SETTINGS,
    TOKEN,
    nested,
)
from gateway.members.secrets import is_known_hash_of
from gateway.members.settings import with_settings
from gateway.parsing.fields import TomlTable
from gateway.parsing.toml_file import MAX_FAULTS_SHOWN, describe, shown
from matching.model.reference_data import ReferenceData

_NO_ONES_PASSWORD = SecretStr(secrets.token_hex())
_PLACE = re.compile(r"(participant|intermediary|account|session)\[([0-9]+)\]\.")
_KEY = re.compile(r"""(?:[\w.-]|"[^"]*")*""")


@dataclass(frozen=True)
class MemberFault:
    heading: str
    id: str
    text: str  # It begins with the key.

    @property
    def key(self) -> str:
        found = _KEY.match(self.text)
        return found[0].replace('"', "") if found else ""

    @property
    def advice(self) -> str:
        """All but the key."""
        return re.sub(r"^(\[[0-9]+\])?( =|:) ", "", _KEY.sub("", self.text, count=1))

    def __str__(self) -> str:
        return f"{title(self.heading, self.id)}: {self.text}"


class InvalidMembersError(Exception):
    def __init__(self, faults: list[MemberFault]) -> None:
        super().__init__(faults)
        self.faults = faults


def title(heading: str, name: str) -> str:
    return heading if heading == LIMITS else f"{heading} {shown(name)}"


def as_shown(key: str, value: object) -> str:
    """A row's value, for a message."""
    if value is None:
        return "unset"
    return "a secret" if key in (PASSWORD, TOKEN) else json.dumps(value, ensure_ascii=False)


def first_faults(lines: list[str]) -> list[str]:
    more = len(lines) - MAX_FAULTS_SHOWN
    return lines if more <= 0 else [*lines[:MAX_FAULTS_SHOWN], f"and {more} more"]


def table_of(heading: str, name: str, keys: Mapping[str, Any]) -> TomlTable:
    """Raises `InvalidMembersError`."""
    identity = {} if heading == LIMITS else {ID_KEYS[heading]: name}
    try:
        return MODELS[heading].model_validate(nested(keys) | identity)
    except ValidationError as error:
        faults = [MemberFault(heading, name, describe(each)) for each in error.errors()]
        raise InvalidMembersError(faults) from None


def tables_of(config: Config, rows: Rows) -> dict[str, Any]:
    """The limits, and the members of each heading in `rows`. Raises `InvalidMembersError`."""
    passwords = config.file.passwords()
    tables: dict[str, Any] = {}
    for heading in [heading for heading in ID_KEYS if heading in rows]:
        tables[heading] = tuple(
            table_of(heading, name, _with_password(row, passwords.get(name)))
            for name, row in rows[heading].items()
        )
    fixed = {key: value for key, value in config.file.limits if key not in LIVE_LIMITS}
    tables[LIMITS] = table_of(LIMITS, "", fixed | rows[LIMITS][""])
    return tables


def config_with(config: Config, rows: Rows) -> Config:
    """The configuration with these members and limits in force. Raises `InvalidMembersError`."""
    tables = tables_of(config, rows)
    faults: list[str] = []
    amended = with_members(config, config.file.model_copy(update=tables), faults)
    if faults:
        names = {heading: list(rows[heading]) for heading in ID_KEYS}
        raise InvalidMembersError([_named(fault, names) for fault in faults])
    return amended


def config_in_force(config: Config, registry: MemberRegistry, in_force: ReferenceData) -> Config:
    """With no term of the file's, and all of the node's own keys."""
    return with_sessions(
        with_settings(config, registry.row(SETTINGS, "") or {}, in_force), registry
    )


def with_sessions(config: Config, registry: MemberRegistry) -> Config:
    """With the sessions and limits in force."""
    rows = {heading: registry.in_force(heading) for heading in (SESSION, LIMITS)}
    tables = tables_of(config, rows)
    sessions = tables[SESSION]
    if not config.fix.listen.is_loopback:  # The terms may be those of a node on loopback.
        shut = {PASSWORD: _NO_ONES_PASSWORD}
        sessions = tuple(
            each.model_copy(update=shut)
            if each.password is None and any(session_faults(each, config.fix))
            else each
            for each in sessions
        )
    return replace(config, sessions=sessions, limits=tables[LIMITS])


def _with_password(row: Row, typed: SecretStr | None) -> Row:
    """The file's own, where that is the one in force, as it is quicker to check than a hash."""
    stored = row.get(PASSWORD)
    if stored == IN_THE_FILE or (stored and typed and is_known_hash_of(stored, typed)):
        return row | {PASSWORD: typed or _NO_ONES_PASSWORD}
    return row


def _named(fault: str, names: Mapping[str, list[str]]) -> MemberFault:
    """The file's faults count its tables, which means nothing where there is no file."""
    place = _PLACE.match(fault)
    assert place is not None, fault
    return MemberFault(place[1], names[place[1]][int(place[2]) - 1], fault[place.end() :])
