"""A start applies what has changed in the file since the last, and keeps what the API changed."""

from gateway.config.load import Config
from gateway.config.operators import BE_VISIBLE, is_visible
from gateway.journal.member_registry import MemberRegistry, RegistryEntry, Row, registry_entry
from gateway.members.checks import InvalidMembersError, as_shown, config_with, title
from gateway.members.file_rows import fill_in, rows_of_file
from gateway.members.operators import operators_faults
from gateway.members.rows import ACCOUNT, MODELS, OPERATOR, PASSWORD, SESSION, TOKEN
from gateway.parsing.toml_file import refusal
from matching.model.reference_data import ReferenceData

AS_AMENDED = "with the changes made through the admin API"
ADVICE = "undo that change in the file, or make the file agree"
PASSWORD_CLASH = (
    "password has changed in the file, and differently through the admin API; give "
    "`zaraba ctl change-session --password` the file's password or hash. To start the exchange "
    "for that, put the earlier password back, or take the line out with fix.listen on loopback"
)


def merge_file(
    config: Config, registry: MemberRegistry, earlier: ReferenceData | None
) -> tuple[Config, list[RegistryEntry]]:
    """What is now in force, and the entries that record it. They are entered in `registry`.

    `earlier` is the reference data that the journal has in force.
    """
    file_rows = rows_of_file(config, registry)
    entries = fill_in(registry, file_rows)
    conflicts: list[str] = []
    for heading, rows in file_rows.items():
        amended = registry.amended.get(heading, {})
        for name in rows | registry.filed.get(heading, {}):
            last, filed = registry.filed_row(heading, name), rows.get(name)
            in_force = filed
            if name in amended:
                in_force, clashes = _merge(heading, last, filed, amended[name])
                conflicts += [f"{title(heading, name)}: {clash}" for clash in clashes]
            elif heading == OPERATOR and last is None and not is_visible(name):
                conflicts.append(f"{title(heading, name)}: its name must {BE_VISIBLE}")
            if filed != last or in_force != registry.row(heading, name):
                entries.append(registry_entry(heading, name, filed, in_force))
    if conflicts:
        raise refusal(config.path, conflicts)
    registry.enter(entries)
    if faults := list(operators_faults(registry.in_force(OPERATOR), registry)):
        raise refusal(config.path, [f"{AS_AMENDED}, {fault}" for fault in faults])
    if not any(registry.amended.get(heading) for heading in MODELS):
        return config, entries
    merged = _in_force(config, registry)
    pinned = [] if earlier is None else _pinned_accounts(registry, earlier, merged.reference_data)
    registry.enter(pinned)
    return _in_force(config, registry) if pinned else merged, entries + pinned


def _in_force(config: Config, registry: MemberRegistry) -> Config:
    try:
        return config_with(config, {heading: registry.in_force(heading) for heading in MODELS})
    except InvalidMembersError as error:
        faults = [f"{AS_AMENDED}, {fault}" for fault in error.faults]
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


def _merge(
    heading: str, last: Row | None, filed: Row | None, live: Row | None
) -> tuple[Row | None, list[str]]:
    """The row to be in force, and each way in which the file and the API contradict each other."""
    if filed in (last, live):
        return live, []
    if live is None:
        if heading == OPERATOR and last and filed and filed[TOKEN] != last[TOKEN]:
            return filed, []
        clash = (
            f"is changed in the file ({_changes(last, filed)}), but removed through the admin API"
        )
        return None, [f"{clash}; {ADVICE}"]
    if filed is None:
        clash = (
            f"is removed from the file, but changed through the admin API ({_changes(last, live)})"
        )
        return None, [f"{clash}; {ADVICE}"]
    merged, clashes, before = dict(live), [], last or {}
    for key in before | filed:
        if filed.get(key) in (before.get(key), live.get(key)):
            continue
        # A new token in the file is the way back in for whoever has lost the one in force.
        if key == TOKEN or live.get(key) == before.get(key):
            merged[key] = filed.get(key)
        elif key == PASSWORD:
            clashes.append(PASSWORD_CLASH)
        else:
            clashes.append(
                f"{key} has become {as_shown(key, filed.get(key))} in the file, but "
                f"{as_shown(key, live.get(key))} through the admin API; {ADVICE}"
            )
    return {key: value for key, value in merged.items() if value is not None}, clashes


def _changes(old: Row | None, new: Row | None) -> str:
    old, new = old or {}, new or {}
    keys = [key for key in old | new if old.get(key) != new.get(key)]
    return ", ".join(f"{key} is now {as_shown(key, new.get(key))}" for key in keys)
