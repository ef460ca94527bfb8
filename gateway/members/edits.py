"""From an operator's edits to all that they would change. Nothing here changes anything.

It checks every firm and session, and may hash a password, so it is run off the loop.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from gateway.config.load import Config
from gateway.config.password_hash import is_hash, make_hash
from gateway.config.tables import Limits, SessionConfig
from gateway.journal.member_registry import MemberRegistry, RegistryEntry, Row, Rows, registry_entry
from gateway.members.checks import (
    InvalidMembersError,
    MemberFault,
    as_shown,
    config_with,
    table_of,
    title,
)
from gateway.members.involved import accounts_involved
from gateway.members.rows import (
    ACCOUNT,
    IN_THE_FILE,
    MODELS,
    PARTICIPANT,
    PASSWORD,
    REVOKED,
    SESSION,
    TOKEN,
    RowMaker,
)
from matching.model.reference_data import MemberAmendment, ReferenceData, amendment_between
from matching.query import Venue
from matching.rulebook.model import Rulebook


@dataclass(frozen=True)
class Edit:
    """Sets some keys of a member, adding it if need be. With no `keys` at all, removes it."""

    heading: str
    id: str
    keys: dict[str, Any] | None  # Dotted, as in a row. None puts a key back to its default.


@dataclass(frozen=True)
class Change:
    heading: str
    id: str
    act: str  # "added", "changed" or "removed".
    keys: str  # Each with its old and new value.

    def __str__(self) -> str:
        return f"{self.act} {title(self.heading, self.id)}{f' ({self.keys})' if self.keys else ''}"


@dataclass
class Plan:
    amendment: MemberAmendment  # For the core.
    limits: Limits
    sessions: dict[str, SessionConfig | None] = field(default_factory=dict)  # Those that change.
    entries: list[RegistryEntry] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)  # One for each entry.
    revoked: list[RegistryEntry] = field(default_factory=list)  # The tokens that it ends.
    facts: dict[str, Any] = field(default_factory=dict)  # For the answer.


def plan_edits(
    config: Config, venue: Venue, registry: MemberRegistry, edits: Sequence[Edit]
) -> Plan:
    """`registry` is the one in force. Raises `InvalidMembersError`."""
    rows = {heading: registry.in_force(heading) for heading in MODELS if heading != ACCOUNT}
    rows[ACCOUNT] = _account_rows(registry, [edit.id for edit in edits if edit.heading == ACCOUNT])
    touched = _apply(edits, rows, config.rulebook)
    involved = accounts_involved(venue, rows, touched)
    rows[ACCOUNT] = {
        name: row
        for name, row in (_account_rows(registry, involved) | rows[ACCOUNT]).items()
        if name in rows[ACCOUNT] or (ACCOUNT, name) not in touched
    }
    accounts = tuple(venue.house.accounts[name] for name in involved)
    reference_data = replace(venue.reference_data, accounts=accounts)
    _refuse_joining_by_name(touched, rows, registry, reference_data)
    for name, account in _default_accounts_at_risk(touched, rows, reference_data):
        rows[SESSION][name] = rows[SESSION][name] | {ACCOUNT: account}
        touched[SESSION, name] = None
    proposed = config_with(config, rows)
    for owned in proposed.reference_data.accounts:  # As `rows_of_file` has them.
        if (ACCOUNT, owned.id) in touched and owned.id in rows[ACCOUNT]:
            rows[ACCOUNT][owned.id][PARTICIPANT] = owned.participant

    plan = Plan(amendment_between(reference_data, proposed.reference_data), proposed.limits)
    sessions = {session.comp_id: session for session in proposed.sessions}
    existing = {(PARTICIPANT, firm.id) for firm in reference_data.participants}
    existing |= {(ACCOUNT, owned.id) for owned in reference_data.accounts}
    for heading, name in touched:
        old, new = registry.row(heading, name), rows[heading].get(name)
        if old == new:
            continue
        filed = registry.filed_row(heading, name)
        if heading == SESSION:
            plan.sessions[name] = sessions.get(name)
            filed = _with_hashed_password(filed, new, config, name)
        if old is None and (heading, name) in existing:  # A session had implied it.
            old = {PARTICIPANT: name} if heading == ACCOUNT else {}
        plan.entries.append(registry_entry(heading, name, filed, new))
        plan.changes.append(change_between(heading, name, old, new))
        plan.revoked += revocations(old, new)
    return plan


def revocations(old: Row | None, new: Row | None) -> list[RegistryEntry]:
    token = (old or {}).get(TOKEN)
    return [] if token in (None, (new or {}).get(TOKEN)) else [RegistryEntry(REVOKED, token, {})]


def _account_rows(registry: MemberRegistry, names: list[str]) -> dict[str, Row]:
    return {name: row for name in names if (row := registry.row(ACCOUNT, name)) is not None}


def _apply(edits: Sequence[Edit], rows: Rows, rulebook: Rulebook) -> dict[tuple[str, str], None]:
    """Returns the heading and id of each row that was touched."""
    maker = RowMaker(rulebook)
    faults: list[MemberFault] = []
    for edit in edits:
        if edit.keys is None:
            del rows[edit.heading][edit.id]
            continue
        keys = dict(rows[edit.heading].get(edit.id, {}))
        password = keys.pop(PASSWORD, None)
        for typed, value in edit.keys.items():
            key = maker.key(typed)
            keys = {old: keys[old] for old in keys if key not in (old, old.partition(".")[0])}
            if value is not None:
                keys[key] = value
        try:
            row = maker.row(edit.heading, table_of(edit.heading, edit.id, keys))
        except InvalidMembersError as error:
            faults += error.faults
            continue
        if PASSWORD in edit.keys:
            password = edit.keys[PASSWORD] and _hashed(edit.keys[PASSWORD])
        hashes = {PASSWORD: password, TOKEN: keys.get(TOKEN)}
        rows[edit.heading][edit.id] = row | {key: each for key, each in hashes.items() if each}
    if faults:
        raise InvalidMembersError(faults)
    return {(edit.heading, edit.id): None for edit in edits}


def _refuse_joining_by_name(
    touched: dict[tuple[str, str], None],
    rows: Rows,
    registry: MemberRegistry,
    reference_data: ReferenceData,
) -> None:
    """A session that names no participant is its own. One forgotten key must not make it the
    firm that happens to have its id."""
    firms = {participant.id for participant in reference_data.participants}
    for heading, name in touched:
        old, new = registry.row(heading, name), rows[heading].get(name)
        is_own = new is not None and PARTICIPANT not in new and (old is None or PARTICIPANT in old)
        if heading == SESSION and is_own and name in firms:
            text = f"participant: is required, as a participant has the id {name} too"
            raise InvalidMembersError([MemberFault(heading, name, text)])


def _default_accounts_at_risk(
    touched: dict[tuple[str, str], None], rows: Rows, reference_data: ReferenceData
) -> Iterator[tuple[str, str]]:
    """Sessions that rely on their firm's having one account, where it is about to have more.

    Their orders would start to be refused, so each is given that account by name.
    """
    known = {account.id: account.participant for account in reference_data.accounts}
    firms = reference_data.participants
    sole = next(iter(firms)).id if len(firms) == 1 else None
    edited = [name for heading, name in touched if heading == ACCOUNT and name in rows[ACCOUNT]]
    owners = {name: rows[ACCOUNT][name].get(PARTICIPANT, sole or name) for name in edited}
    growing = {owner for name, owner in owners.items() if known.get(name) != owner}
    for trader in reference_data.traders:
        row, account = rows[SESSION].get(trader.id, {}), trader.default_account
        is_unnamed = PARTICIPANT in row and ACCOUNT not in row and "accounts" not in row
        if account is not None and is_unnamed and trader.participant in growing:
            yield trader.id, account


def _hashed(password: str) -> str:
    return password if is_hash(password) else make_hash(password.encode())


def _with_hashed_password(
    filed: Row | None, new: Row | None, config: Config, name: str
) -> Row | None:
    """Once the file's password is overridden, only a hash of it can show that it has changed."""
    if filed is None or new is None or filed.get(PASSWORD) != IN_THE_FILE:
        return filed
    if new.get(PASSWORD) == IN_THE_FILE:
        return filed
    return filed | {PASSWORD: _hashed(config.file.passwords()[name].get_secret_value())}


def change_between(heading: str, name: str, old: Row | None, new: Row | None) -> Change:
    if new is None:
        return Change(heading, name, "removed", "")
    if old is None:
        keys = [f"{key} = {as_shown(key, value)}" for key, value in new.items()]
        return Change(heading, name, "added", ", ".join(keys))
    keys = [
        f"{key} from {as_shown(key, old.get(key))} to {as_shown(key, new.get(key))}"
        for key in old | new
        if old.get(key) != new.get(key)
    ]
    return Change(heading, name, "changed", ", ".join(keys))
