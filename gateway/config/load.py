"""From the configuration file to an exchange's settings and reference data."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from gateway.config.exposure import exposure_faults, session_faults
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
from matching.model.reference_data import ReferenceData
from matching.rulebook.local_time import SECOND_NS
from matching.rulebook.model import Rulebook
from matching.rulebook.schedule import Schedule


@dataclass(frozen=True)
class Config:
    path: Path
    reference_data: ReferenceData
    rulebook: Rulebook  # The whole of it. A partition's reference data has only its products.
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
    file: ConfigFile = field(compare=False)  # As written. The reference data resolves it.
    is_confirmed: bool = False  # An implausible price or rate in it is meant.


def load_config(path: Path, *, confirm: bool = False) -> Config:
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

    faults = [*operator_faults(file), *exposure_faults(file), *_connection_faults(file)]
    if file.clock:
        faults += _clock_faults(file.clock, schedule)
    products = ProductNames(schedule, faults)
    base_prices = products.base_prices(file.base_prices)
    whole = Members(file, products, faults).reference_data(base_prices)
    split = read_split(file, rulebook, faults)
    if faults:
        raise refusal(path, faults)

    return Config(
        path=path,
        reference_data=whole if split is None else split.share_of(whole),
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
        is_confirmed=confirm,
    )


def with_members(config: Config, file: ConfigFile, faults: list[str]) -> Config:
    """With the members and limits of `file`, checked as on loading. It adds to `faults`."""
    faults += _connection_faults(file)
    products = ProductNames(Schedule(config.rulebook), faults)
    whole = Members(file, products, faults).reference_data(config.reference_data.base_prices)
    share = whole if config.split is None else config.split.share_of(whole)
    return replace(config, reference_data=share, sessions=file.session, limits=file.limits)


def _load_rulebook(name_or_path: str, path: Path) -> Rulebook:
    # Imported late: much that imports this package needs only its tables.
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
        for key, advice in session_faults(session, file.fix):
            yield f"{key_path('session', index, key)}: {advice}"


def _clock_faults(clock: ClockConfig, schedule: Schedule) -> Iterator[str]:
    calendar = schedule.rulebook.calendar
    if not schedule.first_ns <= int(clock.start.timestamp()) * SECOND_NS <= schedule.last_ns:
        yield (
            f"clock.start = {clock.start.isoformat()}: is outside the rulebook's calendar; "
            f"choose a time from {calendar.first_day} to {calendar.last_day}"
        )
