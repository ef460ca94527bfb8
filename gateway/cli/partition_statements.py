"""One day's statements of every partition, added up by account."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import reduce

from gateway.config import Config
from gateway.journal.disk import LocalDisk
from gateway.journal.past_day import read_up_to
from gateway.system.errors import UsageError, folder_failed, no_journal
from matching.base.rejects import Reject
from matching.model.clearing.reports import COLUMNS, Report
from matching.model.money import add
from matching.model.reference_data import ReferenceData
from matching.query import check_partition

HEADINGS = COLUMNS[Report.STATEMENTS]
AMOUNTS = HEADINGS[HEADINGS.index("trade_variation") :]

Statement = dict[str, str]


@dataclass(frozen=True)
class _Share:
    """What one partition says of an account."""

    config: Config
    statement: Statement
    may_trade: bool


def combined_statements(configs: Sequence[Config], day: date) -> list[Statement]:
    """In order of account. A `UsageError` says why they would not be whole."""
    shares: dict[str, list[_Share]] = {}
    for config in _every_partition(configs):
        for share in _read_shares(config, day):
            shares.setdefault(share.statement["account"], []).append(share)
    return [_combined(shares[account]) for account in sorted(shares)]


def _every_partition(configs: Sequence[Config]) -> list[Config]:
    """In the order of their numbers."""
    given: dict[str, Config] = {}
    first, wanted = configs[0], list[str]()
    for config in configs:
        split = config.split
        if split is None:
            raise UsageError(
                f"{config.path}: is not a partition's file; for one exchange's statements, "
                "use `zaraba ctl statements`"
            )
        if _layout(config) != _layout(first):
            raise UsageError(
                f"{config.path}: its rulebook or its [[partition]] tables differ from those of "
                f"{first.path}; give the files of one exchange, and make them agree"
            )
        if split.own in given:
            raise UsageError(
                f"{config.path}: partition {split.own} is given twice, here and in "
                f"{given[split.own].path}; give each once"
            )
        given[split.own] = config
        wanted = [name for name, markets in split.markets.items() if markets]
    if missing := [name for name in wanted if name not in given]:
        raise UsageError(f"no file is given for partition {', '.join(missing)}; add its --config")
    return [given[name] for name in wanted]


def _layout(config: Config) -> object:
    markets = {} if config.split is None else config.split.markets
    partitions = [(name, sorted(owned)) for name, owned in markets.items()]
    return config.rulebook.name, config.rulebook.currency, partitions


def _read_shares(config: Config, day: date) -> list[_Share]:
    folder = config.journal.dir
    try:
        found = read_up_to(LocalDisk(folder), day)
    except OSError as error:
        raise folder_failed(folder, error) from error
    if found is None:
        advice = "correct the folder, or copy the partition's backup there"
        raise no_journal(config.path, folder, advice)
    venue, reports = found
    try:
        check_partition(venue.reference_data, config.reference_data)
    except Reject as reject:
        text = f"{config.path}: journal.dir: in {folder}, {reject.text}; correct the file"
        raise UsageError(text) from None
    where = f"{config.path}: partition {config.file.exchange.partition}"
    last_run = venue.house.state.last_run
    if last_run is None or last_run < day:
        latest = "none yet" if last_run is None else f"the days up to {last_run}"
        raise UsageError(
            f"{where} has not finished {day}: it has run {latest}; wait for that day's run"
        )
    if not reports.is_final(day):
        raise UsageError(f"{where} has no record of trading day {day}; give a day that it has run")
    unqualified = _unqualified(venue.reference_data)
    rows = reports.rows(day, Report.STATEMENTS)
    statements = [dict(zip(HEADINGS, map(str, row), strict=True)) for row in rows]
    return [_Share(config, row, row["participant"] not in unqualified) for row in statements]


def _unqualified(reference: ReferenceData) -> set[str]:
    products = reference.rulebook.products
    return {firm.id for firm in reference.participants if not any(map(firm.is_qualified, products))}


def _combined(shares: list[_Share]) -> Statement:
    first = shares[0].statement
    for share in shares:
        for key in ("participant", "kind"):
            if share.statement[key] != first[key]:
                raise UsageError(
                    f"{share.config.path}: the {key} of account {first['account']} was "
                    f"{share.statement[key]}, but {first[key]} under {shares[0].config.path}; "
                    "read that day's statements from each partition, and make the members agree"
                )
    # As on one exchange: the participant itself, unless one firm clears all that it may trade.
    clearers = {share.statement["clearer"] for share in shares if share.may_trade}
    clearer = clearers.pop() if len(clearers) == 1 else first["participant"]
    sums = {key: reduce(add, [share.statement[key] for share in shares]) for key in AMOUNTS}
    return first | {"clearer": clearer} | sums
