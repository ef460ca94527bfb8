"""A start applies what has changed in the file since the last, and keeps what the API changed."""

from functools import cache

from pydantic import SecretStr

from gateway.config.load import Config
from gateway.config.password_hash import PasswordHash, is_hash
from gateway.journal.member_registry import MemberRegistry, RegistryEntry, Row, registry_entry
from gateway.members.checks import InvalidMembersError, as_shown, config_with, title
from gateway.members.rows import ACCOUNT, IN_THE_FILE, MODELS, PASSWORD, SESSION, rows_of_file
from gateway.parsing.toml_file import refusal
from matching.model.reference_data import ReferenceData

ADVICE = "undo that change in the file, or make the file agree"


def merge_file(
    config: Config, registry: MemberRegistry, earlier: ReferenceData | None
) -> tuple[Config, list[RegistryEntry]]:
    """What is now in force, and the entries that record it. They are entered in `registry`.

    `earlier` is the reference data that the journal has in force.
    """
    entries: list[RegistryEntry] = []
    conflicts: list[str] = []
    passwords = config.file.passwords()
    for heading, rows in rows_of_file(config).items():
        amended = registry.amended.get(heading, {})
        for name in rows | registry.filed.get(heading, {}):
            last, filed = registry.filed_row(heading, name), rows.get(name)
            in_force = filed
            if name in amended:
                before, in_force = last, amended[name]
                if heading == SESSION and filed is not None:
                    before, filed, in_force = _align(last, filed, in_force, passwords.get(name))
                in_force, clashes = _merge(before, filed, in_force)
                conflicts += [f"{title(heading, name)}: {clash}; {ADVICE}" for clash in clashes]
            if filed != last or in_force != registry.row(heading, name):
                entries.append(registry_entry(heading, name, filed, in_force))
    if conflicts:
        raise refusal(config.path, conflicts)
    registry.enter(entries)
    if not registry.is_amended():
        return config, entries
    merged = _in_force(config, registry)
    pinned = [] if earlier is None else _pinned_accounts(registry, earlier, merged.reference_data)
    registry.enter(pinned)
    return _in_force(config, registry) if pinned else merged, entries + pinned


def _in_force(config: Config, registry: MemberRegistry) -> Config:
    try:
        return config_with(config, {heading: registry.in_force(heading) for heading in MODELS})
    except InvalidMembersError as error:
        faults = [f"with the changes made through the admin API, {fault}" for fault in error.faults]
        raise refusal(config.path, faults) from None


def _pinned_accounts(
    registry: MemberRegistry, earlier: ReferenceData, reference_data: ReferenceData
) -> list[RegistryEntry]:
    """A session that the file does not show keeps its default account when its firm gains one."""
    defaults = {trader.id: trader.default_account for trader in earlier.traders}
    owners = {account.id: account.participant for account in reference_data.accounts}
    return [
        registry_entry(SESSION, trader.id, None, row | {ACCOUNT: account})
        for trader in reference_data.traders
        if trader.default_account is None and trader.dma_accounts is None
        if registry.filed_row(SESSION, trader.id) is None
        and (row := registry.row(SESSION, trader.id))
        if (account := defaults.get(trader.id)) and owners.get(account) == trader.participant
    ]


def _merge(last: Row | None, filed: Row | None, live: Row | None) -> tuple[Row | None, list[str]]:
    """The row to be in force, and each way in which the file and the API contradict each other."""
    if filed in (last, live):
        return live, []
    if live is None:
        changes = _changes(last, filed)
        return None, [f"is changed in the file ({changes}), but removed through the admin API"]
    if filed is None:
        changes = _changes(last, live)
        return None, [f"is removed from the file, but changed through the admin API ({changes})"]
    merged, clashes, before = dict(live), [], last or {}
    for key in before | filed:
        if filed.get(key) in (before.get(key), live.get(key)):
            continue
        if live.get(key) == before.get(key):
            merged[key] = filed.get(key)
        elif key == PASSWORD:
            clashes.append(
                "password has changed in the file, and differently through the admin API (two "
                "hashes of one password differ: give `change-session --password` the file's)"
            )
        else:
            clashes.append(
                f"{key} has become {as_shown(key, filed.get(key))} in the file, but "
                f"{as_shown(key, live.get(key))} through the admin API"
            )
    return {key: value for key, value in merged.items() if value is not None}, clashes


def _changes(old: Row | None, new: Row | None) -> str:
    old, new = old or {}, new or {}
    keys = [key for key in old | new if old.get(key) != new.get(key)]
    return ", ".join(f"{key} is now {as_shown(key, new.get(key))}" for key in keys)


def _align(
    last: Row | None, filed: Row, live: Row | None, typed: SecretStr | None
) -> tuple[Row | None, Row, Row | None]:
    """The three rows of a session, with passwords that are the same written alike.

    When the API replaces a password of the file's, the registry keeps a hash of that one too.
    """
    if typed is None:
        is_overridden = last is not None and is_hash(last.get(PASSWORD, ""))
        if last is not None and is_overridden:  # Taking a dead password out contradicts nothing.
            last = {key: value for key, value in last.items() if key != PASSWORD}
    elif last is not None and _is_hash_of(last.get(PASSWORD, ""), typed):
        filed = filed | {PASSWORD: last[PASSWORD]}
    elif live is not None and _is_hash_of(live.get(PASSWORD, ""), typed):
        live = live | {PASSWORD: IN_THE_FILE}
    return last, filed, live


@cache  # It is slow, and the recovery from a fault asks again.
def _is_hash_of(stored: str, typed: SecretStr) -> bool:
    text = typed.get_secret_value()
    return is_hash(stored) and (text == stored or PasswordHash(stored).matches(text.encode()))
