"""Turns an exchange on the event loop: when it has work, on a timer, and anew after a fault."""

import asyncio
import signal
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from gateway.admin.server import AdminServer
from gateway.config import Config
from gateway.config.address import Address
from gateway.exchange.exchange import Exchange, Runtime, open_exchange
from gateway.exchange.node_status import NodeStatus
from gateway.exchange.reserves import Reserves
from gateway.fix.acceptor import Acceptor
from gateway.journal.disk import LocalDisk
from gateway.journal.journal import Journal
from gateway.journal.writer import JournalWriter
from gateway.pipeline.faults import Fault
from gateway.server.fix_port import FixPort
from gateway.server.listening import bound_address
from gateway.system.background import Forks
from gateway.system.descriptors import DescriptorBudget
from gateway.system.errors import UsageError
from gateway.system.garbage import (
    collect_everything,
    collect_if_many,
    collect_recent,
    no_collections,
)
from gateway.system.log_limit import LOG_LIMIT
from gateway.system.logs import announce
from gateway.system.memory import Memory, room_to_fail

TICK_S = 0.1
TICK_NS = int(TICK_S * 1e9)
# Clients get a couple of seconds to answer a Logout, and as long again to read what is left.
LOGOUT_WAIT_S = 5.0
STOPPING = "the exchange is stopping"
APPLYING = "the exchange is starting again on new terms; log on again"


class LoopRunner:
    exchange: Exchange

    def __init__(
        self, config: Config, disk: LocalDisk, node_status: NodeStatus | None = None
    ) -> None:
        """Make it on the loop. `node_status` is for a node of a cluster."""
        self.stopping = asyncio.Event()  # A signal has asked for it.
        self.failed = asyncio.Event()  # `check` raises the cause.
        self.config = config
        self._disk = disk
        self._loop = asyncio.get_running_loop()
        self._forks = Forks(before_fork=disk.close_file)
        self._reserves = Reserves(disk.root, Memory())
        self._descriptors = DescriptorBudget()
        self._writer: JournalWriter | None = None
        self._admin: AdminServer | None = None
        self._failure: Exception | None = None
        self._logout_text: str | None = None
        self._quiet = asyncio.Event()
        self._is_attached = self._turn_is_due = self._is_polling = False
        self._awake_until = 0.0
        self._tick_ns = time.monotonic_ns()
        self.runtime = Runtime(
            self._wake,
            time.monotonic_ns,
            self._forks,
            node_status=node_status,
            is_fork_slow=self._forks.huge_pages.is_fork_slow,
            lack_of_room=self._reserves.lack_of_room,
        )
        if (size := config.journal.snapshot_bytes) is not None:
            self.runtime = replace(self.runtime, snapshot_bytes=size)
        for number in (signal.SIGTERM, signal.SIGINT):
            self._loop.add_signal_handler(number, self.stopping.set)
        self._tick()

    # Starting

    def new_writer(self) -> JournalWriter:
        if self._writer is not None:
            self._writer.close()  # Recovery replaces the file that it holds open.
        self._writer = JournalWriter(self._disk.root, self.wake_from_thread)
        return self._writer

    def open(self, open_journal: Callable[[], Journal], recovered: Journal | None = None) -> None:
        """Trade on the journal. `recovered` spares it the first recovery."""
        self._open_journal = open_journal
        with no_collections(), room_to_fail():
            exchange = open_exchange(self.config, open_journal, self.runtime, recovered=recovered)
        self.attach(exchange, "this node has become the primary")

    async def apply_file(self, file: Config) -> None:
        """Stop, and start again on this file. A `UsageError` says why it has not been applied."""
        if self._logout_text is None:
            await self.log_everyone_out(APPLYING)
        if not self._is_attached or self._logout_text != APPLYING:
            raise UsageError("this node is stepping down; nothing has changed")
        self.detach()
        try:
            refusal = self._reopen(file)
        except Exception as error:
            self._failure, refusal = error, UsageError(f"this node has failed: {error}")
            self.failed.set()
        if refusal is not None:
            raise refusal

    def attach(self, exchange: Exchange, why: str) -> None:
        """Turn this exchange. `why` answers the requests that the one before left waiting."""
        old: Exchange | None = getattr(self, "exchange", None)
        # A takeover must be quick, and leaves little behind.
        is_takeover = old is not None and not old.is_primary and exchange.is_primary
        self.exchange, self._is_attached = exchange, True
        self._failure = self._logout_text = None
        self.failed.clear()
        if self._admin is not None:
            self._admin.gateway.move_to(exchange, why)
        self._wake()
        if old is not None and not (is_takeover and old.venue is exchange.venue):
            # After that turn, until which the reserves hold the old one.
            self._loop.call_soon(collect_everything)

    def open_fix(self, listener: socket.socket) -> FixPort:
        return FixPort(listener, self.config.fix, self.acceptor, self._descriptors)

    def open_admin(self, admin: socket.socket, fix: Address) -> AdminServer:
        with self._reserves.footprint.apart_from_state(), room_to_fail():
            self._admin = AdminServer(self.exchange, self._descriptors)
            self._admin.start(admin)
        addresses = {"fix": str(fix), "admin": str(bound_address(admin))}
        announce("listening", **addresses, comp_id=self.exchange.config.comp_id)
        return self._admin

    # Running

    def acceptor(self) -> Acceptor:
        """The current one, which is new after a recovery."""
        return self.exchange.acceptor

    def check(self) -> None:
        if self._failure is not None:
            raise self._failure

    def wake_from_thread(self) -> None:
        """For another thread, which may outlive the loop."""
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(self._wake)

    # Stopping

    async def log_everyone_out(self, text: str) -> None:
        self._logout_text = text
        self._quiet.clear()
        self.exchange.acceptor.log_everyone_out(text)
        self._wake()
        for _ in range(
            round(LOGOUT_WAIT_S / TICK_S)
        ):  # In pieces, of which a pause takes only one.
            with suppress(TimeoutError):
                await asyncio.wait_for(self._quiet.wait(), TICK_S)
                break
        self.check()

    def drop_everyone(self) -> None:
        """For an exchange that can commit nothing more, if it ever opened."""
        if self._is_attached:
            self.exchange.acceptor.drop_everyone()
            self.detach()

    def detach(self) -> None:
        """Turn this exchange no more, and drop whatever it has begun in the background."""
        if self._is_attached:
            self._is_attached = False
            self.drop_background()

    def drop_background(self) -> None:
        self._forks.abandon()
        self.exchange.checkpoints.abandon()

    def close(self) -> None:
        """Nothing is written after this, so the folder's lock can go."""
        self.detach()
        if self._writer is not None:
            self._writer.close()

    def _reopen(self, file: Config) -> UsageError | None:
        try:
            with no_collections(), room_to_fail():
                exchange = self.exchange.reopen(file, self._open_journal)
        except UsageError as refusal:  # Trading has made the file unfit since it was checked.
            self.open(self._open_journal)
            return refusal
        self.config = file
        self.attach(exchange, APPLYING)
        return None

    def _tick(self) -> None:
        self._loop.call_later(TICK_S, self._tick)
        LOG_LIMIT.keep_time()
        earlier_ns, self._tick_ns = self._tick_ns, time.monotonic_ns()
        late_ns = self._tick_ns - earlier_ns - TICK_NS
        if self._is_attached:
            # A busy loop is always a little late, and reads its sockets all the while.
            self.exchange.acceptor.keep_time(late_ns if late_ns > TICK_NS else 0)
            self.exchange.processor.engine.tidy()
            if self._failure is None:
                self.exchange.delete_old_archives()
        collect_recent()
        self._forks.huge_pages.join_if_due()

    def _wake(self) -> None:
        if not self._turn_is_due:
            self._turn_is_due = True
            self._loop.call_soon(self._turn)

    def _turn(self) -> None:
        self._turn_is_due = False
        if not self._is_attached or self._failure is not None:
            return
        had_input = self.exchange.acceptor.has_input()
        try:
            try:
                self._reserves.check_if_due(self.exchange)
                self.exchange.turn()
            except Fault as fault:
                self._recover(fault)
        except Exception as error:
            # Memory may now be ahead of the journal, so no turn must ever run on it again.
            self._failure = error
            self.failed.set()
        if self._logout_text is not None and (self._failure or self.exchange.is_quiet()):
            self._quiet.set()
        collect_if_many()
        if had_input:
            self._stay_awake()

    def _recover(self, fault: Fault) -> None:
        self._forks.abandon()
        logout_text = self._logout_text
        recovered = self.exchange.recover(fault, self._open_journal)
        self.attach(recovered, "the exchange has recovered from a fault")
        if logout_text is not None:
            self._logout_text = logout_text
            recovered.acceptor.log_everyone_out(logout_text)
        announce("recovered")

    def _stay_awake(self) -> None:
        """Waking a core that has gone idle takes longer than an order does."""
        self._awake_until = time.perf_counter() + self.config.fix.busy_poll_us / 1e6
        if not self._is_polling:
            self._poll()

    def _poll(self) -> None:
        # With a callback pending, the loop looks at its sockets without sleeping.
        self._is_polling = time.perf_counter() < self._awake_until
        if self._is_polling:
            self._loop.call_soon(self._poll)
