"""All the terms of a file as rows, written so that they compare with those of the journal."""

from collections import defaultdict
from functools import cache

import structlog
from pydantic import SecretStr

from gateway.config.load import Config
from gateway.journal.member_registry import MemberRegistry, RegistryEntry, Row, Rows, registry_entry
from gateway.members.rows import (
    ACCOUNT,
    ID_KEYS,
    IN_THE_FILE,
    LIMITS,
    OPERATOR,
    PARTICIPANT,
    PASSWORD,
    REVOKED,
    RIGHTS,
    SESSION,
    SETTINGS,
    TOKEN,
    RowMaker,
)
from gateway.members.secrets import SALT, is_hash_of, password_hash, salt_of, token_hash
from gateway.members.settings import settings_row

SECRET_KEYS = {SESSION: PASSWORD, PARTICIPANT: TOKEN}

log = structlog.get_logger()


def rows_of_file(config: Config, registry: MemberRegistry) -> Rows:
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
    rows[OPERATOR] = {each.name: {RIGHTS: each.rights.value} for each in config.operators}
    _add_tokens(rows, config, registry)
    _add_passwords(rows[SESSION], config, registry)
    for heading, key in SECRET_KEYS.items():
        for name, live in registry.amended.get(heading, {}).items():
            last, row = registry.filed_row(heading, name) or {}, rows[heading].get(name)
            is_dead = live is not None and key in last and live.get(key, last[key]) != last[key]
            if row is not None and is_dead:  # Taking a replaced secret out contradicts nothing.
                row.setdefault(key, last[key])
    return rows | {
        LIMITS: {"": maker.row(LIMITS, file.limits)},
        SETTINGS: {"": settings_row(config, registry.row(SETTINGS, ""))},
        SALT: {"": {SALT: salt_of(registry)}},
    }


def hash_secrets(config: Config, registry: MemberRegistry) -> None:
    """Do the slow part of `rows_of_file` ahead of it."""
    for _, _, token in _tokens_of(config):
        token_hash(token.get_secret_value(), salt_of(registry))
    _add_passwords(defaultdict(dict), config, registry)


def fill_in(registry: MemberRegistry, rows: Rows) -> list[RegistryEntry]:
    """Enter from a file's rows what the journal does not tell, and return those entries.

    Format 1 has no operators, settings or secrets, and a single node keeps no file's password.
    """
    entries = []
    if registry.row(SETTINGS, "") is None:
        entries = [
            RegistryEntry(heading, name, row)
            for heading in (OPERATOR, SETTINGS, SALT)
            for name, row in rows[heading].items()
        ]
    for heading, key in SECRET_KEYS.items():
        for name, row in rows[heading].items():
            last, live = registry.filed_row(heading, name), registry.row(heading, name)
            if last and last.get(key) == IN_THE_FILE != row.get(key, IN_THE_FILE):
                if live and live.get(key) == IN_THE_FILE:
                    live = live | {key: row[key]}
                entries.append(registry_entry(heading, name, last | {key: row[key]}, live))
    registry.enter(entries)
    return entries


def _tokens_of(config: Config) -> list[tuple[str, str, SecretStr]]:
    tokens = [(OPERATOR, each.name, each.token) for each in config.operators]
    return tokens + [
        (PARTICIPANT, each.id, each.token) for each in config.file.participant if each.token
    ]


def _add_tokens(rows: Rows, config: Config, registry: MemberRegistry) -> None:
    """One that has been revoked counts as no change, however old the file that has it."""
    salt = salt_of(registry)
    for heading, name, token in _tokens_of(config):
        stored = token_hash(token.get_secret_value(), salt)
        if registry.row(REVOKED, stored) is not None:
            _warn_of_revoked(str(config.path), heading, name, stored)
            known = registry.filed_row(heading, name) or registry.row(heading, name) or {}
            stored = known.get(TOKEN, "")
        if stored:
            rows[heading][name][TOKEN] = stored
        elif heading == OPERATOR:
            del rows[heading][name]


@cache
def _warn_of_revoked(file: str, heading: str, name: str, _stored: str) -> None:
    """Once for each token, however often the file is compared."""
    log.warning("revoked_token_in_file", file=file, table=heading, id=name)


def _add_passwords(rows: dict[str, Row], config: Config, registry: MemberRegistry) -> None:
    """A single node has its file at hand, so it hashes only to tell that from the API's."""
    is_shared = config.journal.nats is not None
    for name, typed in config.file.passwords().items():
        if is_shared or name in registry.amended.get(SESSION, {}):
            known = (registry.filed_row(SESSION, name), registry.row(SESSION, name))
            hashes = (row[PASSWORD] for row in known if row and PASSWORD in row)
            if stored := next((each for each in hashes if is_hash_of(each, typed)), None):
                rows[name][PASSWORD] = stored
            elif is_shared:
                rows[name][PASSWORD] = password_hash(name, typed)
