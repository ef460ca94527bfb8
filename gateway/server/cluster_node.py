"""A node of a cluster as a process: a standby until it wins an epoch, then the primary."""

import asyncio
import math
import socket
import time
from asyncio import run_coroutine_threadsafe
from collections.abc import Coroutine
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import structlog

from gateway.admin.server import AdminServer
from gateway.config import Config
from gateway.exchange.node_status import NodeStatus, NoSwitchover
from gateway.exchange.standby import Standby
from gateway.journal.disk import LocalDisk
from gateway.journal.records import Turn
from gateway.members.file_rows import hash_secrets
from gateway.replication.election import win_epoch
from gateway.replication.follower import moved_out
from gateway.replication.jetstream import Unavailable
from gateway.replication.leader_term import LeaderTerm
from gateway.replication.publisher import Deposed
from gateway.replication.replica import LeftBehind, Replica
from gateway.replication.roll_call import MARK, RollCall
from gateway.replication.snapshot_uploader import SnapshotUploader
from gateway.server.listening import ListeningPort
from gateway.server.loop_runner import STOPPING, TICK_S, LoopRunner
from gateway.system.clock import WallClock
from gateway.system.errors import UsageError
from gateway.system.garbage import no_collections
from gateway.system.logs import announce
from gateway.system.memory import room_to_fail
from matching.model.doubt import DoubtCause

# A standby that cannot catch up within this time opens its admin port regardless, to show its lag.
CATCH_UP_S = 5.0
SWITCHOVER_S = 30.0
FIT_LAG_S = 1.0  # One that is further behind does not offer itself for a switchover.
# A node that would halt leaves a vacant lease for this long to any that would not.
GIVE_WAY_S = 5.0
PORT_CHECK_S = 1.0
SWITCHING = "the exchange is moving to its standby; log on again"

T = TypeVar("T")

log = structlog.get_logger()


class _Stopped(Exception):
    pass


@dataclass
class _Following:
    """One period as a standby."""

    standby: Standby | None = None  # Of the journal that is being followed, once it is shown.
    has_caught_up: bool = False  # Since it last joined the stream.

    def note(self, turn: Turn) -> None:
        if self.standby is not None:
            self.standby.note(turn)


@dataclass
class _Leading:
    """One period as the primary."""

    term: LeaderTerm
    uploader: SnapshotUploader
    successor: str | None = None  # Set by a switchover, which ends the period.


class Node:
    def __init__(
        self, config: Config, disk: LocalDisk, fix: ListeningPort, admin: ListeningPort
    ) -> None:
        """Both ports are bound. `fix` listens only while this is the primary."""
        self._config = config
        self._fix, self._admin_port = fix, admin
        self._admin: AdminServer | None = None
        self._loop = asyncio.get_running_loop()
        name = config.journal.node or f"{socket.gethostname()}:{fix.address.port}"
        self._status = NodeStatus(name, config.journal.stream or "", self._switch_over)
        self._runner = LoopRunner(config, disk, self._status)
        self._status.apply_file = self._runner.apply_file
        self._replica = Replica(
            config.journal,
            disk,
            self._status,
            self._runner.new_writer,
            self._runner.runtime.wall_clock,
        )
        self._roll_call = RollCall(self._replica.stream, name)
        self._role: _Following | _Leading = _Following()
        self._is_switching = False  # An operator waits to hear who has taken over.
        self._is_state_committed = False  # As after a hand-over, so no second copy need be loaded.
        self._has_ended = False

    async def run(self) -> None:
        stream, nats_thread = self._replica.stream, self._replica.nats_thread
        try:
            await self._unless_stopped(nats_thread.run(stream.open()))
            await nats_thread.run(stream.answer_calls(self._answer_call))
            nats_thread.start(self._roll_call.take())  # To notice a name that is in use.
            while not self._runner.stopping.is_set():
                term = await self._unless_stopped(self._stand_by())
                await self._lead(term)
        except _Stopped:
            if isinstance(self._role, _Following) and self._role.standby is not None:
                self._runner.detach()
                self._role.standby.close()
        finally:
            self._fix.close()
            self._runner.close()
            await self._close_admin()
            await self._replica.close()

    # As a standby

    async def _stand_by(self) -> LeaderTerm:
        """Until this node has won an epoch."""
        self._role = role = _Following()
        self._runner.detach()
        if not self._is_state_committed:
            with no_collections(), room_to_fail():
                self._replica.load()
        self._is_state_committed = False
        if self._admin is not None:
            self._show_standby(role)
        while True:
            role.has_caught_up, self._status.lag_seconds = False, math.inf
            await self._replica.join(partial(self._forget_standby, role))
            try:
                return await self._follow(role)
            except LeftBehind:
                log.warning("left_behind", stream=self._status.stream)
            finally:
                self._replica.stop_following()

    def _forget_standby(self, role: _Following) -> None:
        """It is outdated, or its files are to move. It answers reads until a new one is ready."""
        if role.standby is not None:
            role.standby = None
            self._runner.drop_background()

    async def _follow(self, role: _Following) -> LeaderTerm:
        replica, began_s = self._replica, time.monotonic()
        port_checked_s = -math.inf
        while True:
            await replica.advance(role.note)
            self._runner.check()
            if time.monotonic() - port_checked_s > PORT_CHECK_S:
                self._status.is_port_taken, port_checked_s = self._fix.is_taken(), time.monotonic()
            if role.standby is not None and role.standby.is_outdated:
                self._forget_standby(role)
            if (node := replica.follower.closed_by) is not None:
                raise moved_out(replica.stream.name, node)
            role.has_caught_up |= replica.is_current()
            is_ready = role.has_caught_up or time.monotonic() - began_s > CATCH_UP_S
            if self._admin is not None or (is_ready and replica.lease_monitor.has_seen_renewal):
                self._show_standby(role)
            if replica.is_current() and (term := await self._try_for_epoch()) is not None:
                return term

    async def _try_for_epoch(self) -> LeaderTerm | None:
        """The ports come first, so that a node which could serve nobody never holds the lease."""
        replica, status, monitor = self._replica, self._status, self._replica.lease_monitor
        if monitor.vacant_revision is None:
            return None
        try:
            await replica.nats_thread.run(replica.primary_clock.ask_nats_if_unknown())
            await replica.note_origins()
        except Unavailable:
            return None
        if not replica.is_current():
            return None
        doubt = replica.doubt_of_history()
        would_halt = doubt or status.clock_differs_seconds
        if would_halt and time.monotonic() - monitor.vacant_since_s < GIVE_WAY_S:
            return None
        self._runner.runtime.doubts[:] = [(DoubtCause.HISTORY, doubt)] if doubt else []
        # Many passwords could take longer than the lease allows a primary's start.
        hash_secrets(self._runner.config, self._replica.journal.history.registry)
        if self._fix.try_to_listen() and self._has_admin_port():
            term = await win_epoch(replica, self._runner.wake_from_thread)
            if term is not None:
                return term
        self._fix.stop_listening()
        return None

    def _has_admin_port(self) -> bool:
        return self._admin is not None or self._admin_port.try_to_listen()

    def _show_standby(self, role: _Following) -> None:
        journal = self._replica.journal
        if journal.history.engine is None or role.standby is not None or not self._has_admin_port():
            return
        with no_collections(), room_to_fail():
            role.standby = Standby(self._runner.config, journal, self._runner.runtime)
        self._runner.attach(role.standby, "this node has become a standby")
        self._open_admin("standby")

    async def _answer_call(self, called: str) -> str | None:
        """On the NATS thread. The state that decides it is the loop's."""
        return await asyncio.wrap_future(run_coroutine_threadsafe(self._offer(called), self._loop))

    async def _offer(self, called: str) -> str | None:
        """To a switchover, this node's name if it is fit to take over."""
        if called.startswith(MARK):
            return self._roll_call.answer(called, self._why_unfit())
        node = self._status.node
        return node if called in ("", node) and not self._why_unfit() else None

    def _why_unfit(self) -> str:
        status, role = self._status, self._role
        if isinstance(role, _Leading):
            return "is a primary"
        if role.standby is None:
            return "is still loading the journal"
        is_close = role.has_caught_up and status.lag_seconds < FIT_LAG_S
        role.standby.turn()
        faults = {
            "has no quorum": not status.has_quorum,
            f"lags by {status.lag_messages} messages": status.has_quorum and not is_close,
            f"has a clock that is off by {status.clock_differs_seconds} s": (
                status.clock_differs_seconds
            ),
            "cannot listen on its FIX port": not self._fix.is_free(),
            f"has a file that differs in {', '.join(status.differences)} (to change a term, use "
            "apply-file on the primary, and restart the standbys)": status.differences,
        }
        return " and ".join(fault for fault, is_so in faults.items() if is_so)

    # As the primary

    async def _lead(self, term: LeaderTerm) -> None:
        self._role = role = _Leading(term, SnapshotUploader(self._replica))
        try:
            await self._take_over(term)
            listener = self._runner.open_fix(self._fix.open())
            try:
                self._open_admin("primary")
                await self._supervise(role)
            finally:
                listener.close()
            await self._step_down(role)
        except Deposed as cause:
            log.error("deposed", epoch=self._status.epoch, cause=str(cause))
            self._runner.drop_everyone()
        finally:
            term.end()
            role.uploader.abandon()
            self._fix.stop_listening()
            self._role, self._status.primary = _Following(), None

    async def _take_over(self, term: LeaderTerm) -> None:
        replica, status = self._replica, self._status
        self._runner.detach()
        status.primary, status.epoch = status.node, term.tip.epoch
        status.lag_messages, status.lag_seconds, status.is_port_taken = 0, 0.0, False
        status.takeovers += self._admin is not None
        replica.lead(term)
        history = replica.journal.history
        doubts = [] if history.engine is None else history.engine.venue.doubts
        is_in_doubt = any(doubt.cause is DoubtCause.CLOCK for doubt in doubts)
        replica.primary_clock.take_over(history.time_ns, is_in_doubt=is_in_doubt)
        # Nothing may tell a later start that the stream is whole until any doubt is in it.
        if is_whole := not self._runner.runtime.doubts:
            replica.loss_check.note_primary(term.tip)
        try:
            self._runner.open(replica.reload, replica.journal)
        except UsageError:
            if is_whole:
                await term.hand_over("")
            raise
        if not is_whole:
            replica.loss_check.note_primary(term.tip)
        replica.loss_check.note_whole(replica.stream.server_ids)
        term.time_ns = self._known_time_ns

    def _known_time_ns(self) -> int:
        processor = self._runner.exchange.processor
        if isinstance(processor.clock, WallClock) and processor.interruptions.knows_time:
            return processor.clock.expected_ns()
        return 0

    async def _supervise(self, role: _Leading) -> None:
        """Until it is time to step down."""
        runner, term = self._runner, role.term
        while not runner.stopping.is_set() and role.successor is None:
            with suppress(TimeoutError):
                await asyncio.wait_for(runner.failed.wait(), TICK_S)
            runner.check()
            term.check()
            term.seen_alive_s = time.monotonic()
            runner.acceptor().is_stalled = not self._status.has_quorum
            role.uploader.upload_if_due()

    async def _step_down(self, role: _Leading) -> None:
        runner = self._runner
        await runner.log_everyone_out(STOPPING if role.successor is None else SWITCHING)
        if not self._status.has_quorum:
            raise Deposed("it was asked to stop while the stream had no quorum")
        runner.detach()
        servers = self._replica.stream.server_ids
        runner.exchange.commit_last_turn()
        self._replica.loss_check.note_whole(servers)
        await role.term.hand_over(role.successor or "")
        log.info("stepped_down", epoch=self._status.epoch, successor=role.successor)
        if runner.stopping.is_set():
            runner.exchange.take_snapshot()
        elif runner.exchange.is_quiet():
            self._replica.stop_leading()
            self._is_state_committed = True

    async def _switch_over(self, called: str) -> None:
        status, epoch = self._status, self._status.epoch
        successor = await self._replica.nats_thread.run(self._replica.stream.call_standby(called))
        if successor in (None, status.node):
            raise NoSwitchover(await self._why_no_successor(called))
        role = self._role
        if not isinstance(role, _Leading) or role.successor is not None:
            raise NoSwitchover("this node is already stepping down")
        role.successor, self._is_switching = successor, True

        def is_decided() -> bool:
            return self._has_ended or (status.epoch != epoch and status.primary is not None)

        with suppress(TimeoutError):
            async with asyncio.timeout(SWITCHOVER_S):
                while not is_decided():  # noqa: ASYNC110
                    await asyncio.sleep(TICK_S)
        self._is_switching = False
        if self._has_ended and status.primary != successor:
            raise NoSwitchover(
                f"this node is stopping, and has not seen {successor} take over; "
                "ask the other nodes which is the primary"
            )
        if not is_decided() or status.primary != successor:
            now = status.primary or "not yet known"
            raise NoSwitchover(f"{successor} did not take over; the primary is {now}")

    async def _why_no_successor(self, called: str) -> str:
        answers = await self._replica.nats_thread.run(self._roll_call.take())
        namesake = "has this node's name (give each its own journal.node)"
        causes = [
            f"{node} {namesake if node == self._status.node else why_unfit or 'is fit by now'}"
            for node, why_unfit in answers
            if called in ("", node)
        ]
        who = f"no standby named {called}" if called else "no standby"
        return (
            f"{who} is up to date and fit to take over: {'; '.join(causes) or 'none answered'}; "
            "nothing has changed"
        )

    # Either way

    def _open_admin(self, role: str) -> None:
        if self._admin is None:
            self._admin = self._runner.open_admin(self._admin_port.open(), self._fix.address)
        announce(role, node=self._status.node, epoch=self._status.epoch)

    async def _close_admin(self) -> None:
        """Whatever ends this node, the requests that it has taken get their answers."""
        if self._admin is None:
            return
        if self._is_switching:  # What it cannot read may be its successor's first record.
            await self._replica.note_primary()
        self._has_ended = True
        self._admin.gateway.move_to(self._runner.exchange, "this node is stopping")
        await self._admin.stop()

    async def _unless_stopped(self, work: Coroutine[Any, Any, T]) -> T:
        task, stop = asyncio.create_task(work), asyncio.create_task(self._runner.stopping.wait())
        await asyncio.wait((task, stop), return_when=asyncio.FIRST_COMPLETED)
        stop.cancel()
        if task.done():
            return task.result()
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task
        raise _Stopped
