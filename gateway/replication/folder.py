"""Marker files in a data folder that is a copy of a stream. It needs no NATS to import."""

import secrets
import shutil
import time
from contextlib import suppress

from gateway.journal import outbox_index, report_store, snapshots
from gateway.journal.disk import LocalDisk, write_whole
from gateway.journal.file_log import ARCHIVE, LIVE
from gateway.journal.identity import mark_as_copy
from gateway.system.birth_time import birth_ns
from gateway.system.errors import UsageError

MARKER = "stream"  # Holds the stream's name.
RESTORING = "restoring"  # While it is there, the folder holds only part of a download.
# A random id, in a folder that began empty. Beside the segments, to go with them.
FROM_STREAM = "journal/from-stream"
_FOLDERS = (snapshots.FOLDER, LIVE, ARCHIVE, report_store.FOLDER, outbox_index.FOLDER)


def stream_of(disk: LocalDisk) -> str | None:
    try:
        return disk.read(MARKER, 0, 256).decode(errors="replace").strip()
    except FileNotFoundError:
        return None


def mark(disk: LocalDisk, stream: str) -> None:
    if stream_of(disk) != stream:
        write_whole(disk, MARKER, f"{stream}\n".encode())
    mark_as_copy(disk)  # Were the marker deleted, it might lack the stream's last records.


def mark_as_from_stream(disk: LocalDisk) -> None:
    write_whole(disk, FROM_STREAM, secrets.token_hex(8).encode())


def is_from_stream(disk: LocalDisk) -> bool:
    return (disk.root / FROM_STREAM).exists()


def unmark_as_from_stream(disk: LocalDisk) -> None:
    if is_from_stream(disk):
        disk.remove(FROM_STREAM)


def id_of(disk: LocalDisk) -> str:
    """A copy has a newer lock, and a folder that has been emptied a new random part."""
    random = ""
    with suppress(FileNotFoundError):
        random = disk.read(FROM_STREAM, 0, 256).decode(errors="replace")
    return f"{birth_ns(disk.root / 'lock')}-{random}"


def refuse_a_copy(disk: LocalDisk) -> None:
    """Run alone, it would lack the stream's latest orders, and trade beside its primary."""
    if (stream := stream_of(disk)) is not None:
        raise UsageError(
            f"{disk.root} is a copy of the stream {stream}, and may be behind it; put journal.nats "
            "back and run `zaraba journal --leave-stream`, or, if the stream is gone for good, "
            f"delete {disk.where(MARKER)}"
        )


def set_aside(disk: LocalDisk) -> str:
    """Move the journal into a folder of its own, and name that."""
    aside = time.strftime("behind-%Y%m%dT%H%M%SZ", time.gmtime())
    for folder in _FOLDERS:
        if (disk.root / folder).exists():
            disk.rename(folder, f"{aside}/{folder}")
    return disk.where(aside)


def begin_restoring(disk: LocalDisk) -> None:
    disk.create(RESTORING)
    _empty(disk)


def end_restoring(disk: LocalDisk) -> None:
    disk.remove(RESTORING)


def drop_unfinished_download(disk: LocalDisk) -> None:
    if (disk.root / RESTORING).exists():
        _empty(disk)
        end_restoring(disk)


def _empty(disk: LocalDisk) -> None:
    disk.close_file()
    for folder in _FOLDERS:
        shutil.rmtree(disk.root / folder, ignore_errors=True)
