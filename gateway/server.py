"""The exchange as a process: its data folder, its ports, its timer and its signals."""

import asyncio
import errno
import gc
import resource
import signal
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace

import uvloop

from gateway.admin.server import AdminServer
from gateway.background import Forks
from gateway.config import Config
from gateway.errors import JournalError
from gateway.exchange import Host, open_exchange
from gateway.faults import Fault
from gateway.journal.disk import LocalDisk
from gateway.journal.file_log import FileLog
from gateway.journal.journal import Journal
from gateway.journal.scribe import Scribe
from gateway.logs import announce
from gateway.sockets import bound_address, listen, serve_fix

TICK_S = 0.1
DESCRIPTORS = 65_536
# Orders wait for each collection, so the young ones are kept small, and a full one very rare.
GC_THRESHOLDS = (1000, 0, 80_000)
# Clients get a couple of seconds to answer a Logout, and as long again to read what is left.
FAREWELL_S = 5.0


def serve(config: Config) -> None:
    """Run until SIGTERM or SIGINT."""
    _allow_more_descriptors()
    with ExitStack() as resources:
        disk = resources.enter_context(closing(LocalDisk(config.journal.dir)))
        try:
            disk.lock()
            fix = resources.enter_context(listen(config.fix.listen, f"{config.path}: fix.listen"))
            admin = resources.enter_context(
                listen(config.admin.listen, f"{config.path}: admin.listen")
            )
            uvloop.run(Server(config, disk).run(fix, admin))
        except OSError as error:
            if error.errno == errno.EMFILE:
                raise JournalError("too many open files; raise the limit (ulimit -n)") from error
            raise JournalError(
                f"{error.filename or config.journal.dir}: {error.strerror}; "
                "the data folder (journal.dir) must be readable and writable, with room to grow"
            ) from error


class Server:
    def __init__(self, config: Config, disk: LocalDisk) -> None:
        self._config = config
        self._disk = disk
        self._forks = Forks(disk)
        self._scribe: Scribe | None = None
        self._turn_is_due = False
        self._awake_until = 0.0
        self._is_polling = False
        self._stopping = asyncio.Event()
        self._quiet = asyncio.Event()
        self._failure: Exception | None = None

    async def run(self, fix: socket.socket, admin: socket.socket) -> None:
        self._loop = asyncio.get_running_loop()
        for number in (signal.SIGTERM, signal.SIGINT):
            self._loop.add_signal_handler(number, self._stopping.set)
        host = Host(self._wake, time.monotonic_ns, self._forks)
        if (size := self._config.journal.snapshot_bytes) is not None:
            host = replace(host, snapshot_bytes=size)
        with no_collections():
            self._exchange = open_exchange(self._config, self._open_journal, host)
        self._admin = admin_server = AdminServer(self._exchange)
        addresses = {"fix": str(bound_address(fix)), "admin": str(bound_address(admin))}
        listener = await serve_fix(fix, self._config.fix, lambda: self._exchange.acceptor)
        admin_server.start(admin)
        ticking = self._loop.create_task(self._tick())
        announce("listening", **addresses, comp_id=self._config.comp_id)

        await self._stopping.wait()
        listener.close()
        if self._failure is None:
            await self._log_everyone_out()
            await admin_server.stop()
        ticking.cancel()
        self._forks.abandon()
        if self._failure is not None:
            raise self._failure
        self._exchange.close()
        announce("stopped")

    def _open_journal(self) -> Journal:
        if self._scribe is not None:
            self._scribe.close()  # Recovery replaces the file that it holds open.
        self._scribe = Scribe(self._disk.root, self._wake_from_afar)
        log = FileLog(self._disk, sync=self._config.journal.sync, scribe=self._scribe)
        return Journal(self._disk, log)

    def _recover(self, fault: Fault) -> None:
        self._forks.abandon()
        gc.unfreeze()
        self._exchange = self._exchange.recover(fault, self._open_journal)
        self._admin.desk.move_to(self._exchange)
        if self._stopping.is_set():
            self._exchange.acceptor.log_everyone_out("the exchange is stopping")
        announce("recovered")

    async def _tick(self) -> None:
        while True:
            await asyncio.sleep(TICK_S)
            self._exchange.acceptor.keep_time()

    async def _log_everyone_out(self) -> None:
        self._exchange.acceptor.log_everyone_out("the exchange is stopping")
        self._wake()
        with suppress(TimeoutError):
            await asyncio.wait_for(self._quiet.wait(), FAREWELL_S)

    def _wake(self) -> None:
        if not self._turn_is_due:
            self._turn_is_due = True
            self._loop.call_soon(self._turn)

    def _wake_from_afar(self) -> None:
        """For another thread, which may outlive the loop."""
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(self._wake)

    def _turn(self) -> None:
        if self._failure is not None:
            return
        self._turn_is_due = False
        had_input = self._exchange.acceptor.has_input()
        try:
            try:
                self._exchange.turn()
            except Fault as fault:
                self._recover(fault)
        except Exception as error:
            # Memory may now be ahead of the journal, so no turn must ever run on it again.
            self._failure = error
            self._stopping.set()
        if self._stopping.is_set() and (self._failure or self._exchange.acceptor.is_quiet()):
            self._quiet.set()
        if had_input:
            self._stay_awake()

    def _stay_awake(self) -> None:
        """Waking a core that has gone idle takes longer than an order does."""
        self._awake_until = time.perf_counter() + self._config.fix.busy_poll_us / 1e6
        if not self._is_polling:
            self._poll()

    def _poll(self) -> None:
        # With a callback pending, the loop looks at its sockets without sleeping.
        self._is_polling = time.perf_counter() < self._awake_until
        if self._is_polling:
            self._loop.call_soon(self._poll)


def _allow_more_descriptors() -> None:
    """The usual 1,024 is too few for some hundreds of sessions, and the journal comes last."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = DESCRIPTORS if hard == resource.RLIM_INFINITY else min(hard, DESCRIPTORS)
    if 0 <= soft < wanted:
        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


@contextmanager
def no_collections() -> Iterator[None]:
    """Recovery makes millions of objects and no garbage, and what it makes is here to stay."""
    gc.disable()
    yield
    gc.freeze()
    gc.set_threshold(*GC_THRESHOLDS)
    gc.enable()
