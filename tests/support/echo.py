"""The real session layer, journal and sockets, with an application that only echoes."""

import asyncio
import threading
import time
from contextlib import closing, contextmanager
from types import SimpleNamespace

import uvloop

from gateway.config.load import load_config
from gateway.config.tables import SessionConfig
from gateway.exchange.sequencer import Sequencer
from gateway.fix.acceptor import Acceptor
from gateway.journal.checkpoints import SNAPSHOT_BYTES, Checkpoints
from gateway.journal.disk import LocalDisk
from gateway.journal.file_log import FileLog
from gateway.journal.journal import Journal
from gateway.pipeline.command_processor import CommandProcessor
from gateway.pipeline.counters import Counters
from gateway.server.loop_runner import TICK_S
from gateway.server.sockets import FixProtocol
from gateway.system.background import Inline
from gateway.system.clock import WallClock
from matching.engine import new_engine
from tests.support.exchange import write_config

ENVELOPE = {8, 9, 10, 34, 35, 43, 49, 52, 56, 97, 122}


class Echo:
    """Sends back orders and security definitions, with their fields in the order of their tags."""

    def __init__(self):
        self._seen = set()

    def receive(self, session, message):
        if message.type not in ("D", "d"):
            text = f"45={message.number()}|58=Unsupported Message Type|372={message.type}|380=3|"
            session.report("j", text.replace("|", "\x01"))
            return
        is_resend, client_id = message.fields.get(97) == "Y", message.fields.get(11)
        if is_resend and client_id in self._seen:
            return
        self._seen.add(client_id)
        body = sorted(pair for pair in message.pairs() if pair[0] not in ENVELOPE)
        fields = [(97, "Y"), *body] if is_resend else body
        session.report(message.type, "".join(f"{tag}={value}\x01" for tag, value in fields))

    def must_wait(self, _session, _message):
        return False

    def contracts_of(self, _session, message):
        return [message.fields.get(55)]

    def carry_on_unfinished(self):
        pass

    def free_part(self, _session, _message):
        return None

    def connected(self, _session):
        pass

    def disconnected(self, _session):
        self._seen.clear()

    def finish_turn(self):
        pass


@contextmanager
def echo_acceptors(folders, ours, theirs):
    """An acceptor in each folder, all on one thread. Gives their addresses."""
    loop = uvloop.new_event_loop()
    failures = []
    loop.set_exception_handler(lambda _, context: failures.append(context))
    stopping, ready, addresses = asyncio.Event(), threading.Event(), []

    async def serve(folder):
        with closing(LocalDisk(folder / "journal")) as disk:
            disk.lock()
            acceptor = _assemble(folder, disk, ours, loop)
            acceptor.add_session(SessionConfig(comp_id=theirs, strict=True, reset_on_logon=True))
            listener = await loop.create_server(lambda: FixProtocol(acceptor), "127.0.0.1", 0)
            addresses.append(f"127.0.0.1:{listener.sockets[0].getsockname()[1]}")
            if len(addresses) == len(folders):
                ready.set()
            while not stopping.is_set():
                await asyncio.sleep(TICK_S)
                acceptor.keep_time()
            listener.close()
            await asyncio.sleep(TICK_S)  # The last turn needs its disk.

    async def serve_all():
        try:
            await asyncio.gather(*map(serve, folders))
        except Exception as error:
            failures.append(error)
            ready.set()

    thread = threading.Thread(target=loop.run_until_complete, args=[serve_all()])
    thread.start()
    try:
        ready.wait()
        assert not failures
        yield addresses
    finally:
        loop.call_soon_threadsafe(stopping.set)
        thread.join()
        loop.close()
    assert not failures


def _assemble(folder, disk, comp_id, loop):
    def wake():
        loop.call_soon(lambda: parts.sequencer.turn())  # noqa: PLW0108

    parts = assemble(folder, disk, comp_id, Echo(), wake, time.monotonic_ns)
    return parts.acceptor


def assemble(folder, disk, comp_id, application, wake, monotonic_ns):
    config = load_config(write_config(folder, rulebook="plain", clock=None, base_prices=""))
    journal, counters, clock = Journal(disk, FileLog(disk, sync=False)), Counters(), WallClock()
    processor = CommandProcessor(
        new_engine(config.reference_data, clock.now_ns()), clock, clock.now_ns()
    )
    acceptor = Acceptor(
        comp_id,
        config.fix,
        config.limits,
        application,
        journal,
        counters,
        processor.venue.work,
        wake,
        monotonic_ns,
        is_test_exchange=True,
    )
    checkpoints = Checkpoints(journal, processor.venue, Inline(), SNAPSHOT_BYTES)
    sequencer = Sequencer(processor, acceptor, journal, checkpoints, counters, wake)
    return SimpleNamespace(
        acceptor=acceptor, sequencer=sequencer, journal=journal, venue=processor.venue
    )
