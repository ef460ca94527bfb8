"""Which keys of the file are a node's own, and the terms that are no member's, as one row."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from gateway.config.load import Config
from gateway.config.partitions import Split, number_of
from gateway.config.tables import ClockConfig, ExchangeConfig
from gateway.journal.member_registry import Row
from gateway.journal.packing import pack, unpack
from gateway.members.rows import LIVE_LIMITS, nested
from matching.base.codec import from_fields, to_fields
from matching.model.reference_data import ReferenceData
from matching.rulebook.model import Rulebook

# These may differ from node to node. Every other key is a term, and the journal has it.
NODES_OWN = {
    "journal": (
        *("dir", "sync", "snapshot_bytes", "archive_days", "history_bytes"),
        *("nats", "stream", "node", "replicas", "lease_seconds", "plaintext"),
        *("nats_user", "nats_password", "nats_token", "nats_credentials", "nats_tls"),
    ),
    "fix": ("listen", "tls", "plaintext", "busy_poll_us"),
    "admin": ("listen", "tls", "plaintext"),
    "log": ("level", "format"),
}

SPEED = "clock.speed"  # Absent on the wall clock. The journal's own time stands for `clock.start`.
RULEBOOK = "exchange.rulebook"  # Only a partition's, as its reference data has just a part of it.


def settings_row(config: Config, last: Row | None) -> Row:
    """`last` is the one in force."""
    file, split = config.file, config.split
    row: Row = {
        f"{heading}.{key}": value
        for heading, table in (("exchange", file.exchange), ("limits", file.limits))
        for key, value in table
        if key not in ("rulebook", "partition", *LIVE_LIMITS)
        and value != type(table).model_fields[key].default
    }
    if config.clock is not None:
        row[SPEED] = f"{config.clock.speed.normalize():f}"
    if split is not None:
        row |= {f"partition.{name}": sorted(markets) for name, markets in split.markets.items()}
        stored = (last or {}).get(RULEBOOK)
        is_same = stored is not None and _rulebook_in(stored) == config.rulebook
        row[RULEBOOK] = stored if is_same else pack(to_fields(config.rulebook))
    return row


def with_settings(config: Config, row: Row, reference_data: ReferenceData) -> Config:
    """With these terms in place of the file's. Its sessions and limits are left to the caller."""
    tables, own = nested(row), reference_data.partition
    exchange = tables.get("exchange", {})
    whole = exchange.pop("rulebook", None)
    markets = tables.get("partition", {})
    in_order = {name: tuple(markets[name]) for name in sorted(markets, key=number_of)}
    file = config.file.model_copy(
        update={
            "exchange": ExchangeConfig(
                rulebook=config.file.exchange.rulebook,
                partition=None if own is None else own.name,
                **exchange,
            ),
            "limits": type(config.limits)(**tables.get("limits", {})),
            "clock": ClockConfig(**tables["clock"]) if "clock" in tables else None,
        }
    )
    return replace(
        config,
        reference_data=reference_data,
        rulebook=reference_data.rulebook if whole is None else _rulebook_in(whole),
        split=None if own is None else Split(in_order, own.name),
        comp_id=file.exchange.comp_id,
        clock=file.clock,
        file=file,
    )


def changed_own_keys(old: Config, new: Config) -> Iterator[str]:
    for heading, keys in NODES_OWN.items():
        before, after = dict(getattr(old, heading)), dict(getattr(new, heading))
        yield from (f"{heading}.{key}" for key in keys if before.get(key) != after.get(key))


def with_own_keys_of(running: Config, config: Config) -> Config:
    own = {heading: getattr(running, heading) for heading in NODES_OWN}
    own["admin"] = running.admin.model_copy(update={"token": config.admin.token})
    return replace(config, file=config.file.model_copy(update=own), **own)


def _rulebook_in(packed: bytes) -> Rulebook:
    return from_fields(Rulebook, unpack(packed, dict[str, Any]))
