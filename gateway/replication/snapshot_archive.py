"""The object store, from which a new standby starts: a snapshot, the reports, and recent log.

An object never changes, and is named for what it holds. One key, the index, says which manifest
of objects is current, so an upload that stops half-way leaves the last one whole.
"""

import asyncio
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import msgspec

from gateway.journal.disk import Disk, write_whole
from gateway.journal.file_log import ARCHIVE, LIVE, FileLog, segment_name
from gateway.journal.snapshots import snapshot_name
from gateway.replication.fenced_log import ORIGIN, Bookmark
from gateway.replication.jetstream import JetStream, Unavailable
from gateway.system.errors import JournalError

KEY = "shelf"
PIECE_BYTES = 8 * 1024 * 1024  # Of a file in one object, which is held in memory.
FINGERPRINT_BYTES = 256
MOST_POINTS = 100
STREAM_SHARE = 4  # The stream keeps this much less history than the object store does.


class ResumePoint(msgspec.Struct):
    """A place from which the stream can be followed."""

    bookmark: Bookmark
    fingerprint: int | None  # Of the log just before it, to tell one history from another.


class ArchiveIndex(msgspec.Struct):
    # Oldest first. There is none while a file journal is being moved in.
    points: list[ResumePoint] = msgspec.field(name="marks")


class Manifest(msgspec.Struct):
    """All that makes a data folder at one resume point."""

    snapshot: int = 0  # Its position, if there is one.
    epoch: int = 0  # Whose it is: unlike the rest, two nodes' snapshots may differ in their bytes.
    files: dict[str, int] = {}  # The snapshot and the reports, with their sizes.
    log: list[tuple[int, int]] = []  # Consecutive runs of records: position and size.

    def pieces(self) -> Iterator[tuple[str, int, str]]:
        """Each file's pieces in order: the file, the offset and the object."""
        for name, size in self.files.items():
            is_snapshot = name == snapshot_name(self.snapshot)
            yield from _pieces(name, f"{name}/{self.epoch}" if is_snapshot else name, size)
        for position, size in self.log:
            is_live = position + size > self.snapshot or position == self.log[-1][0]
            name = segment_name(LIVE if is_live else ARCHIVE, position)
            yield from _pieces(name, f"log/{position}", size)


@dataclass(frozen=True)
class Upload:
    """What a primary has committed, and so may upload."""

    bookmark: Bookmark
    snapshot: int
    reports: dict[str, int]  # Their sizes as of that snapshot.


def fingerprint(log: FileLog, position: int) -> int | None:
    """None if the log no longer reaches back that far."""
    start = max(position - FINGERPRINT_BYTES, 0)
    return zlib.crc32(log.read_bytes(start, position - start)) if start >= log.start else None


class SnapshotArchive:
    """Use it on the NATS thread alone, and with a disk of its own."""

    def __init__(self, stream: JetStream, disk: Disk, history_bytes: int) -> None:
        self._stream = stream
        self._disk = disk
        self._history_bytes = history_bytes

    async def read_index(self) -> tuple[int, ArchiveIndex | None]:
        revision, value = await self._stream.get(KEY)
        try:
            index = None if value is None else msgspec.json.decode(value, type=ArchiveIndex)
        except msgspec.DecodeError as error:
            raise JournalError(f"{self._stream.name}: the key {KEY} is damaged: {error}") from None
        return revision, index

    async def create_index(self, *, is_empty: bool) -> None:
        """Begin the stream's history, unless another node just has."""
        points = [ResumePoint(Bookmark(0, ORIGIN, 0), None)] if is_empty else []
        await self._stream.replace(KEY, msgspec.json.encode(ArchiveIndex(points)), 0)

    async def store(self, upload: Upload) -> None:
        """Upload what is new, then let the stream and the store forget what is old."""
        bookmark, stream = upload.bookmark, self._stream
        revision, index = await self.read_index()
        points = [] if index is None else index.points
        if points and points[-1].bookmark.position >= bookmark.position:
            return
        earlier = await self._read_manifest(points[-1]) if points else Manifest()
        await stream.survey_objects()
        log = FileLog(self._disk)
        manifest = self._make_manifest(upload, earlier, log)
        for name, offset, piece in manifest.pieces():
            if not await stream.has_object(piece):
                content = await asyncio.to_thread(self._read_piece, log, manifest, name, offset)
                await stream.upload(piece, content)
        await stream.upload(_manifest_name(bookmark), msgspec.json.encode(manifest))

        reach = bookmark.position - self._history_bytes // STREAM_SHARE
        recent = [point for point in points[-MOST_POINTS:] if point.bookmark.position >= reach]
        newest = ResumePoint(bookmark, fingerprint(log, bookmark.position))
        kept = [*(recent or points[-1:]), newest]
        if not await stream.replace(KEY, msgspec.json.encode(ArchiveIndex(kept)), revision):
            raise Unavailable("another node has uploaded meanwhile")
        await stream.purge_before(kept[0].bookmark.sequence)
        # A standby may be half-way through fetching the earlier manifest.
        wanted = {piece for _, _, piece in (*earlier.pieces(), *manifest.pieces())}
        await stream.keep_only(wanted | {_manifest_name(point.bookmark) for point in kept[-2:]})

    async def restore(self, point: ResumePoint) -> None:
        """Into a folder that has no journal."""
        disk, content = self._disk, bytearray()
        pieces = list((await self._read_manifest(point)).pieces())
        for number, (name, _, piece) in enumerate(pieces, 1):
            content += await self._stream.download(piece)
            if number == len(pieces) or pieces[number][0] != name:
                await asyncio.to_thread(write_whole, disk, name, bytes(content))
                content.clear()

    async def _read_manifest(self, point: ResumePoint) -> Manifest:
        if point.bookmark.position == 0:
            return Manifest()
        listed = await self._stream.download(_manifest_name(point.bookmark))
        return msgspec.json.decode(listed, type=Manifest)

    def _make_manifest(self, upload: Upload, earlier: Manifest, log: FileLog) -> Manifest:
        snapshot, end = upload.snapshot, upload.bookmark.position
        files = dict(upload.reports)
        if snapshot:
            files[snapshot_name(snapshot)] = self._disk.size(snapshot_name(snapshot))
        uploaded = sum(earlier.log[-1]) if earlier.log else 0
        # If the operator has cleared the archive since, the history starts again after the hole.
        runs = earlier.log if uploaded >= log.start else []
        runs = runs + log.runs(max(uploaded, log.start), end) or [(end, 0)]
        reach = min(end - self._history_bytes, snapshot)
        recent = [run for run in runs if sum(run) > reach] or runs[-1:]
        return Manifest(snapshot, upload.bookmark.tip.epoch, files, recent)

    def _read_piece(self, log: FileLog, manifest: Manifest, name: str, offset: int) -> bytes:
        if name in manifest.files:
            size = min(manifest.files[name] - offset, PIECE_BYTES)
            return self._disk.read(name, offset, size)
        position = int(name.rpartition("/")[2].removesuffix(".log"))
        size = min(dict(manifest.log)[position] - offset, PIECE_BYTES)
        return log.read_bytes(position + offset, size)


def _pieces(name: str, stem: str, size: int) -> Iterator[tuple[str, int, str]]:
    for offset in range(0, size or 1, PIECE_BYTES):
        yield name, offset, f"{stem}/{offset}-{min(offset + PIECE_BYTES, size)}"


def _manifest_name(bookmark: Bookmark) -> str:
    return f"contents/{bookmark.position}"
