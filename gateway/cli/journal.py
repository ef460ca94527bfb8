"""`zaraba journal`"""

import os
import sys
from collections.abc import Iterable
from contextlib import closing, suppress
from datetime import datetime, time, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gateway.cli.options import FORMAT, ConfigPath, Format
from gateway.system.errors import JournalError, UsageError, folder_failed, no_journal

if TYPE_CHECKING:
    from gateway.audit.entries import Entry
    from gateway.config import Config


def journal(
    config: ConfigPath,
    words: Annotated[list[str] | None, typer.Argument(metavar="[backup DIR]", hidden=True)] = None,
    start: Annotated[
        str | None,
        typer.Option("--from", metavar="TIME", help="Such as 2026-09-01 or 2026-09-01T09:30."),
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="The last day or time to include.")
    ] = None,
    session: Annotated[str | None, typer.Option(metavar="COMPID", help="One session.")] = None,
    order: Annotated[
        str | None, typer.Option(metavar="ID", help="An OrderID, or any ClOrdID of the order.")
    ] = None,
    symbol: Annotated[str | None, typer.Option(help="One contract.")] = None,
    output: Annotated[Literal[Format.TEXT, Format.JSON, Format.FIX], FORMAT] = Format.TEXT,
    backup: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Copy the data folder to a new folder.")
    ] = None,
    leave_stream: Annotated[
        bool,
        typer.Option(
            "--leave-stream", help="With every node stopped: move back to a file journal."
        ),
    ] = False,
) -> None:
    """Print the audit trail, or make a backup. The exchange may be running."""
    from zoneinfo import ZoneInfo

    from gateway.audit.blocks import blocks_so_far
    from gateway.audit.delivery import Deliveries
    from gateway.audit.trail import Query, read_trail
    from gateway.config import load_config
    from gateway.journal.backup import back_up
    from gateway.journal.disk import LocalDisk
    from gateway.journal.file_log import DamagedArchiveError, FileLog
    from gateway.journal.recovery import time_at
    from gateway.system.clock import from_ns as moment_of
    from gateway.system.logs import configure_logging

    if words:
        if len(words) != 2 or words[0] != "backup" or backup is not None:
            raise UsageError(
                f"{' '.join(words)!r} is not understood; for a backup, give --backup DIR"
            )
        backup = Path(words[1])
    is_filtered = any(given is not None for given in (start, end, session, order, symbol))
    if backup is not None and is_filtered:
        raise UsageError("a backup is always of the whole journal; leave out the filters")
    loaded = load_config(config)
    configure_logging(loaded.log.level, loaded.log.format)
    if leave_stream:
        if backup is not None or is_filtered:
            raise UsageError("--leave-stream takes no other option but --config")
        _leave_stream(loaded)
        return
    rulebook = loaded.reference_data.rulebook
    zone = ZoneInfo(rulebook.zone.name)
    from_ns = None if start is None else _read_time("--from", start, zone, time.min)
    to_ns = None if end is None else _read_time("--to", end, zone, time.max) + 999
    if from_ns is not None and to_ns is not None and from_ns > to_ns:
        raise UsageError(f"--from {start} is later than --to {end}; swap them")
    # A frame is kept with one character for each byte.
    order = order and os.fsencode(order).decode("latin-1")
    disk = LocalDisk(loaded.journal.dir)
    try:
        source = FileLog(disk)
        with suppress(DamagedArchiveError):  # There is a journal, then.
            if source.start == 0 and next(source.records(0), None) is None:
                raise no_journal(config, loaded.journal.dir)
        if backup is not None:
            verdict = back_up(disk, backup, lambda text: print(f"zaraba: {text}", file=sys.stderr))
            print(f"backup  {backup}\ndigest  {verdict.digest}")
            if kept_from := verdict.kept_from():
                print(f"The log before {kept_from} is no longer kept whole, here or in the backup.")
            return
        if source.start:
            where, kept_ns = source.where(source.start), time_at(source, source.start)
            when = (
                "" if kept_ns is None else f" ({moment_of(kept_ns).astimezone(zone).isoformat()})"
            )
            print(
                f"zaraba: the trail begins at {where}{when}; the segment before is gone, "
                "so nothing earlier is kept",
                file=sys.stderr,
            )
        entries = read_trail(source, Query(from_ns, to_ns, session, order, symbol), rulebook)
        if output is not Format.FIX:
            entries = Deliveries(blocks_so_far(disk)).marked(entries)
        _print(entries, output, zone)
    except BrokenPipeError:
        return
    except OSError as error:
        place = error.filename2 or error.filename or backup or loaded.journal.dir
        outcome = "" if backup is None else "; no backup was made"
        raise JournalError(f"{place}: {error.strerror}{outcome}") from error


def _leave_stream(config: "Config") -> None:
    import asyncio

    from gateway.journal.disk import LocalDisk
    from gateway.replication import require_nats

    if config.journal.nats is None:
        raise UsageError(f"{config.path}: journal.nats: is needed to leave the stream; put it back")
    require_nats(config)
    from gateway.replication.leaving import leave_stream

    try:
        with closing(LocalDisk(config.journal.dir)) as disk:
            disk.lock()
            asyncio.run(leave_stream(config, disk))
    except OSError as error:
        raise folder_failed(config.journal.dir, error) from error
    print(
        f"{config.journal.dir} is now an up-to-date file journal, and the stream is closed.\n"
        "Leave only dir, sync, snapshot_bytes and archive_days under [journal] in "
        f"{config.path}, then serve."
    )


def _print(entries: Iterable["Entry"], output: Format, zone: tzinfo) -> None:
    from gateway.audit.formats import as_json, as_readable_fix, as_text

    on_terminal = sys.stdout.isatty()
    for entry in entries:
        if output is not Format.FIX:
            print(as_json(entry, zone) if output is Format.JSON else as_text(entry, zone))
        elif entry.frame and on_terminal:
            print(as_readable_fix(entry))
        elif entry.frame:
            sys.stdout.buffer.write(entry.frame.encode("latin-1") + b"\n")


def _read_time(option: str, given: str, zone: tzinfo, time_of_day: time) -> int:
    from gateway.parsing.dates import parse_day, parse_moment
    from gateway.parsing.fields import narrow
    from gateway.system.clock import to_ns

    text = narrow(given)
    if ":" not in text:
        with suppress(ValueError):
            return to_ns(datetime.combine(parse_day(text), time_of_day, zone))
    try:
        moment = parse_moment(text)
    except ValueError:
        raise UsageError(
            f"{option}: {given!r} is not a time; write it like 2026-09-01, 2026-09-01T09:30 "
            "or 2026-09-01T09:30:00+09:00"
        ) from None
    return to_ns(moment if moment.tzinfo else moment.replace(tzinfo=zone))
