"""From the configuration file to the settings and the charter that an exchange runs under."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from gateway.config.members import Members
from gateway.config.operators import operator_faults, operators_of
from gateway.config.partitions import Split, read_split
from gateway.config.products import ProductNames
from gateway.config.tables import (
    AdminConfig,
    ClockConfig,
    ConfigFile,
    FixConfig,
    JournalConfig,
    Limits,
    LogConfig,
    OperatorConfig,
    SessionConfig,
)
from gateway.parsing.toml_file import key_path, read_toml, refusal, shown, validate
from gateway.system.errors import UsageError
from matching.model.reference_data import OrderLimits, ReferenceData
from matching.rulebook.local_time import SECOND_NS
from matching.rulebook.model import Calendar, Rulebook
from matching.rulebook.schedule import Schedule


@dataclass(frozen=True)
class Config:
    path: Path
    reference_data: ReferenceData
    rulebook: Rulebook  # The whole of it. A partition's charter has only its own products.
    split: Split | None
    comp_id: str
    journal: JournalConfig
    clock: ClockConfig | None  # None means the wall clock.
    fix: FixConfig
    admin: AdminConfig
    operators: tuple[OperatorConfig, ...]  # The first is the one that `admin.token` stands for.
    sessions: tuple[SessionConfig, ...]
    limits: Limits
    log: LogConfig
    file: ConfigFile = field(compare=False)  # As written. The charter has its members resolved.


def load_config(path: Path) -> Config:
    """Read and check the file and its rulebook. A `UsageError` lists what is wrong."""
    document = read_toml(path)
    if "product" in document and "exchange" not in document:
        raise UsageError(
            f"{path}: is a rulebook, not an exchange's file; "
            "`zaraba init DIR --rulebook FILE` writes one for it"
        )
    file = validate(ConfigFile, document, path)
    rulebook = _load_rulebook(file.exchange.rulebook, path)
    schedule = Schedule(rulebook)

    faults = [*operator_faults(file), *_connection_faults(file)]
    if file.clock:
        faults += _clock_faults(file.clock, schedule, rulebook.calendar)
    catalogue = ProductNames(rulebook, schedule, faults)
    base_prices = catalogue.base_prices(file.base_prices)
    members = Members(file, rulebook, catalogue, faults)
    split = read_split(file, rulebook, faults)
    if faults:
        raise refusal(path, faults)

    return Config(
        path=path,
        reference_data=_reference_data(rulebook, split, base_prices, members, file.limits),
        rulebook=rulebook,
        split=split,
        comp_id=file.exchange.comp_id,
        journal=file.journal,
        clock=file.clock,
        fix=file.fix,
        admin=file.admin,
        operators=operators_of(file),
        sessions=file.session,
        limits=file.limits,
        log=file.log,
        file=file,
    )


def with_members(config: Config, file: ConfigFile, faults: list[str]) -> Config:
    """With the members and limits of `file`, checked as on loading. It adds to `faults`."""
    rulebook = config.rulebook
    faults += _connection_faults(file)
    members = Members(file, rulebook, ProductNames(rulebook, Schedule(rulebook), faults), faults)
    reference_data = _reference_data(
        rulebook, config.split, config.reference_data.base_prices, members, file.limits
    )
    return replace(config, reference_data=reference_data, sessions=file.session, limits=file.limits)


def _reference_data(
    rulebook: Rulebook,
    split: Split | None,
    base_prices: dict[str, str],
    members: Members,
    limits: Limits,
) -> ReferenceData:
    whole = ReferenceData(
        rulebook=rulebook,
        participants=tuple(members.participants.values()),
        accounts=tuple(members.accounts.values()),
        traders=tuple(members.traders),
        base_prices=base_prices,
        limits=OrderLimits(limits.order_lots, limits.resting_orders),
        intermediaries=tuple(members.intermediaries.values()),
    )
    return whole if split is None else split.share_of(whole)


def _load_rulebook(name_or_path: str, path: Path) -> Rulebook:
    # Imported late, because the rulebook's loader reads its TOML with this package.
    from gateway.rulebook import load_rulebook

    try:
        return load_rulebook(name_or_path, path.absolute().parent)
    except UsageError as error:
        raise UsageError(f"{path}: exchange.rulebook: {error}") from None


def _connection_faults(file: ConfigFile) -> Iterator[str]:
    listen = file.fix.listen
    if listen == file.admin.listen and listen.port != 0:
        yield f'admin.listen = "{listen}": is the same as fix.listen; give each its own port'
    for index, session in enumerate(file.session):
        if session.comp_id == file.exchange.comp_id:
            yield (
                f"{key_path('session', index, 'comp_id')} = {shown(session.comp_id)}: "
                "is the exchange's own; give the client's SenderCompID"
            )
        if session.password is None and not listen.is_loopback:
            yield (
                f"{key_path('session', index, 'password')}: is required while fix.listen "
                f"({listen}) is not on loopback; give {session.comp_id} a password"
            )


def _clock_faults(clock: ClockConfig, schedule: Schedule, calendar: Calendar) -> Iterator[str]:
    if not schedule.first_ns <= int(clock.start.timestamp()) * SECOND_NS <= schedule.last_ns:
        yield (
            f"clock.start = {clock.start.isoformat()}: is outside the rulebook's calendar; "
            f"choose a time from {calendar.first_day} to {calendar.last_day}"
        )
