"""This node's data folder, matched with the stream and then kept in step with it."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import TypeVar

import structlog

from gateway.config.tables import JournalConfig
from gateway.exchange.node_status import NodeStatus
from gateway.exchange.terms import lacks_terms
from gateway.journal.disk import LocalDisk
from gateway.journal.identity import is_claimed, origin_of
from gateway.journal.journal import Journal
from gateway.journal.records import Turn
from gateway.journal.writer import JournalWriter
from gateway.pipeline.command_processor import CommandProcessor
from gateway.pipeline.history_check import HistoryCheck
from gateway.replication import folder
from gateway.replication.fenced_log import ORIGIN, Bookmark
from gateway.replication.follower import Follower
from gateway.replication.jetstream import RETRY_S, WARN_EVERY_S, JetStream, Unavailable, retrying
from gateway.replication.leader_term import LeaderTerm
from gateway.replication.lease import read_lease
from gateway.replication.lease_monitor import LeaseMonitor
from gateway.replication.loss_check import LossCheck
from gateway.replication.nats_thread import NatsThread
from gateway.replication.primary_clock import PrimaryClock
from gateway.replication.replicated_log import ReplicatedLog
from gateway.replication.snapshot_archive import ResumePoint, SnapshotArchive, Upload, fingerprint
from gateway.replication.truncation import TruncationDetector, lost_history
from gateway.system.clock import WallClock
from gateway.system.errors import JournalError, UsageError

POLL_S = 0.02
FLUSH_EVERY_S = 1.0
NOT_FOLLOWING = (
    "{node} was not following when {last} stopped, or NATS has restarted since, so the stream may "
    "have lost orders and trades that members were told of; start {last} on its own folder, and "
    "if it joins as a standby use end-doubt --keep-orders; see 'When a takeover halts' in "
    "docs/clustering.md"
)
OWN_COPY_UNSURE = (
    "the folder of {node} is new, a copy, or unsynced since before the machine restarted, so it "
    "cannot show that the stream has every order and trade that members were told of; if NATS has "
    "run throughout use end-doubt --keep-orders, or else have them reconcile, and use end-doubt"
)

T = TypeVar("T")

log = structlog.get_logger()


class LeftBehind(Exception):
    """The stream no longer holds the next message. Join it again."""


class Replica:
    def __init__(
        self,
        config: JournalConfig,
        disk: LocalDisk,
        status: NodeStatus,
        new_writer: Callable[[], JournalWriter | None] = lambda: None,
        wall_clock: WallClock | None = None,
    ) -> None:
        self.nats_thread = NatsThread()
        self.stream = JetStream(config)
        self.archive = SnapshotArchive(self.stream, LocalDisk(disk.root), config.history_bytes)
        self.status = status
        self.loss_check = LossCheck(self.stream, disk, config)
        self.primary_clock = PrimaryClock(self.stream, wall_clock or WallClock(), status)
        self.uploaded = 0  # The position that the object store is known to reach.
        self._config = config
        self._disk = disk
        self._new_writer = new_writer
        self._monitoring: Future[None] | None = None
        self._flushed_s = time.monotonic()
        self._is_matched = False
        folder.drop_unfinished_download(disk)

    async def ask(self, question: Callable[[], Awaitable[T]]) -> T:
        return await self.nats_thread.run(retrying(question))

    async def close(self) -> None:
        await self.nats_thread.run(self.stream.close())
        self.nats_thread.close()

    def load(self) -> None:
        """Recover from the folder, as a standby."""
        self.log = ReplicatedLog(self._disk, self._new_writer())
        self.journal = Journal(self._disk, self.log, is_replica=True)

    def lead(self, leader_term: LeaderTerm) -> None:
        self.log.flush()
        self.log.leader_term, self.log.sync = leader_term, self._config.sync

    def stop_leading(self) -> None:
        """Everything is committed, so the journal can follow from where it is."""
        self.log.leader_term, self.log.sync = None, False

    def reload(self) -> Journal:
        """Recover from the folder after a fault, and carry on as the primary."""
        leader_term, bookmark = self.log.leader_term, self.log.bookmark
        assert leader_term is not None
        self.load()
        self.log.bookmark = bookmark
        self.lead(leader_term)
        return self.journal

    async def join(self, before_restoring: Callable[[], None] = lambda: None) -> None:
        """Find the folder's place in the stream. If it is restored, `journal` is a new one."""
        first, _ = await self.ask(self.stream.bounds)  # First, as a purge follows a new index.
        listed = await self._resume_points()
        points = [point for point in listed if point.bookmark.sequence + 1 >= first]
        if not points:
            raise lost_history(self.stream.name, f"it has been purged up to message {first}")
        usable = [point for point in points if point.bookmark.position <= self.log.end]
        if not usable:
            before_restoring()
            usable = [await self._restore()]
        elif self.log.end == 0:
            folder.mark_as_from_stream(self._disk)
        start = usable[-1]
        ours = fingerprint(self.log, start.bookmark.position)
        if None not in (ours, start.fingerprint) and ours != start.fingerprint:
            raise self._foreign(start.bookmark.position)
        self.uploaded, self.log.bookmark = points[-1].bookmark.position, start.bookmark
        self.follower = Follower(self.stream, start.bookmark)
        fenced_log, lease_s = self.follower.fenced_log, float(self._config.lease_seconds)
        self.lease_monitor = LeaseMonitor(
            self.stream, fenced_log, self.status, lease_s, self.loss_check, self.primary_clock
        )
        self._monitoring = self.nats_thread.start(self.lease_monitor.run())
        self._is_matched, self._truncation = False, TruncationDetector()

    def stop_following(self) -> None:
        if self._monitoring is not None:
            self._monitoring.cancel()

    async def note_primary(self) -> None:
        """Bring the status up to date once more, when the stream is no longer being followed."""
        with suppress(Unavailable):
            _, lease = await self.nats_thread.run(read_lease(self.stream))
            self.status.primary = None if lease is None or lease.is_given_up else lease.node
        self.status.epoch = max(self.status.epoch, self.follower.fenced_log.tip.epoch)

    async def note_origins(self) -> None:
        """While it is current: what `starting_terms` needs besides the journal."""
        status, sequence = self.status, self.log.bookmark.sequence
        status.folder = folder.id_of(self._disk)
        status.is_folder_from_stream = folder.is_from_stream(self._disk)
        if sequence and lacks_terms(self.journal.history):
            status.stored_ns = await self.nats_thread.run(self.stream.stored_ns(sequence))

    def is_current(self) -> bool:
        return self._is_matched and self.lease_monitor.is_at_the_end()

    def doubt_of_history(self) -> str | None:
        """While it is current: why records may be missing from the stream's end, if they may."""
        lease, node = self.lease_monitor.lease, self.status.node
        if self.loss_check.is_whole(self.follower.fenced_log, lease):
            return None
        if lease is not None and lease.node == node:
            return OWN_COPY_UNSURE.format(node=node)
        return NOT_FOLLOWING.format(node=node, last=lease.node if lease else "the last primary")

    async def advance(self, on_turn: Callable[[Turn], None]) -> None:
        """Apply the stream's next few records, or wait a moment for some."""
        follower, monitor = self.follower, self.lease_monitor
        before = follower.fenced_log.sequence
        if self._monitoring is not None and self._monitoring.done():
            self._monitoring.result()
        if monitor.first > before + 1:
            raise LeftBehind
        for record, version, bookmark in await self.nats_thread.run(follower.read(monitor.last)):
            position = self.log.bookmark.position
            if position == self.log.end:
                self._note_matched()
                self.log.copy(record, version)
                on_turn(self.journal.follow(record, position))
            elif position >= self.log.start and self.log.read(position) != record:
                raise self._foreign(position)
            self.log.bookmark = bookmark
        self._check_and_flush()
        if follower.fenced_log.sequence == before:
            await asyncio.sleep(POLL_S)

    def upload(self) -> Upload:
        journal = self.journal
        return Upload(self.log.bookmark, journal.history.position, journal.report_store.as_saved())

    def _check_and_flush(self) -> None:
        now_s = time.monotonic()
        if self.log.bookmark.position == self.log.end:
            self._note_matched()
        is_short = self.lease_monitor.is_at_the_end() and not self._is_matched
        if self._truncation.lasts(is_short=is_short):
            if folder.stream_of(self._disk) is None:
                raise self._foreign(self.log.bookmark.position)
            raise lost_history(self.stream.name, f"{self._disk.root} goes further")
        if now_s - self._flushed_s > FLUSH_EVERY_S:
            self._flushed_s = now_s
            self.log.flush()

    def _note_matched(self) -> None:
        if not self._is_matched:
            self._is_matched = True
            folder.mark(self._disk, self.stream.name)

    async def _resume_points(self) -> list[ResumePoint]:
        """A stream with no history takes this folder's."""
        warn_at = 0.0
        while True:
            _, index = await self.ask(self.archive.read_index)
            if index is not None and index.points:
                return index.points
            is_empty, earlier = self.log.end == 0, folder.stream_of(self._disk)
            if index is None and not is_empty and earlier is not None:
                raise JournalError(
                    f"{self._disk.root} is a copy of the stream {earlier}, but the stream "
                    f"{self.stream.name} is empty; check journal.nats and journal.stream, or see "
                    "'When the stream is lost' in docs/clustering.md"
                )
            if index is None:
                await self.ask(partial(self.archive.create_index, is_empty=is_empty))
                if is_empty:
                    log.warning("stream_was_empty", stream=self.stream.name)
            elif not is_empty and earlier is None:
                if not is_claimed(self._disk):
                    self._record_restore()  # Now, as another node may be the first primary.
                folder.unmark_as_from_stream(self._disk)
                self.log.bookmark = Bookmark(0, ORIGIN, self.log.end)
                await self.ask(partial(self.archive.store, self.upload()))
                log.info("journal_moved_to_stream", stream=self.stream.name)
            else:
                if time.monotonic() >= warn_at:
                    warn_at = time.monotonic() + WARN_EVERY_S
                    log.warning("waiting_for_journal", cause="another node is moving its own in")
                await asyncio.sleep(RETRY_S)

    def _record_restore(self) -> None:
        journal, history = self.journal, self.journal.history
        assert history.engine is not None
        processor, turn = CommandProcessor(history.engine, WallClock(), history.time_ns), Turn()
        journal.origin = origin_of(self._disk)  # No stream vouches for it yet.
        HistoryCheck(journal).apply(processor)
        processor.seal(turn)
        journal.append(turn, lambda: None)
        journal.log.drain()

    async def _restore(self) -> ResumePoint:
        disk = self._disk
        if self.log.end > 0:
            if folder.stream_of(disk) != self.stream.name:
                raise self._foreign(self.log.end)
            log.warning("too_far_behind", kept_as=folder.set_aside(disk))

        async def download() -> ResumePoint:
            _, index = await self.archive.read_index()
            if index is None or not index.points:
                raise Unavailable("the object store is empty")
            folder.begin_restoring(disk)
            await self.archive.restore(index.points[-1])
            return index.points[-1]

        point = await self.ask(download)
        folder.mark(disk, self.stream.name)
        folder.mark_as_from_stream(disk)
        folder.end_restoring(disk)
        self.load()
        log.info("restored_from_object_store", position=point.bookmark.position)
        return point

    def _foreign(self, position: int) -> UsageError:
        if folder.stream_of(self._disk) == self.stream.name:
            return UsageError(
                f"{self._disk.root} holds records, from position {position} or before, that the "
                f"stream {self.stream.name} does not continue, as it has lost them or is another "
                "of that name; keep the folder, and see 'When the stream is lost' in "
                "docs/clustering.md"
            )
        return UsageError(
            f"{self._disk.root} holds a journal that the stream {self.stream.name} does not "
            f"continue, at position {position}; set journal.dir to an empty folder to follow that "
            "stream, or journal.stream to a new name to move this journal into one"
        )
