"""A whole exchange in the test's own process, with no socket: the test runs each turn."""

from contextlib import closing, contextmanager
from unittest.mock import patch

from gateway.config import load_config
from gateway.exchange.exchange import Exchange, Runtime
from gateway.journal.disk import LocalDisk
from gateway.journal.file_log import FileLog
from gateway.journal.journal import Journal
from gateway.system.background import Inline
from tests.support.exchange import write_config
from tests.support.raw_client import RawClient
from tests.support.shipped_rulebooks import load_once
from tests.support.versions import FIX44


def rig_in(folder, **tables):
    """It takes the tables of `write_config`."""
    return rig_of(write_config(folder, **tables), tables.get("version", FIX44))


@contextmanager
def rig_of(path, version=FIX44):
    with patch("gateway.rulebook.load_rulebook", load_once):
        config = load_config(path)
    with closing(LocalDisk(config.journal.dir)) as disk:
        disk.lock()
        yield Rig(config, disk, version)


class Rig:
    def __init__(self, config, disk, version=FIX44, **runtime):
        self.version = version
        self.now_ns = 0
        self.is_awake = False
        self.open_journal = lambda: Journal(disk, FileLog(disk, sync=False))
        self.exchange = Exchange(
            config,
            self.open_journal(),
            Runtime(self._wake, lambda: self.now_ns, Inline(), **runtime),
        )

    def _wake(self):
        self.is_awake = True

    def turn(self):
        self.is_awake = False
        self.exchange.sequencer.turn()

    def settle(self):
        for _ in range(100_000):
            if not self.is_awake:
                return
            self.turn()
        raise AssertionError("the exchange never comes to rest")

    def let_pass(self, nanoseconds):
        self.now_ns += nanoseconds
        self.exchange.acceptor.keep_time()
        self.settle()

    def dial(self, comp_id="A", host="127.0.0.1"):
        return RigClient(self, comp_id, host)


class RigClient(RawClient):
    """A raw client whose reads run the exchange until it has said something."""

    def __init__(self, rig, comp_id, host="127.0.0.1"):
        self.line = MemoryTransport(rig, host)
        super().__init__(None, comp_id, version=rig.version)

    def connect(self, _address):
        self._socket, self._unread = self.line, b""
        return self

    def take(self):
        """Every frame that has arrived so far. It runs no turn."""
        frames = []
        while self._unread or self.line.output:
            frames.append(self.read_frame())
        return frames


class MemoryTransport:
    """Both ends of a connection: a transport to the exchange, and a socket to the client."""

    def __init__(self, rig, host="127.0.0.1"):
        self.output = bytearray()
        self.is_read = True  # Whether the client is taking its output.
        self.is_closed = False
        self._rig = rig
        self._connection = rig.exchange.acceptor.connect(self, host)

    def sendall(self, chunk):
        self._rig.exchange.acceptor.receive(self._connection, chunk)

    def recv(self, size):
        while not self.output and self._rig.is_awake:
            self._rig.turn()
        assert self.output or self.is_closed, "the exchange has nothing to say"
        chunk, self.output[:size] = bytes(self.output[:size]), b""
        return chunk

    def resume(self):
        """The client reads again."""
        self.is_read = True
        self._rig.exchange.acceptor.resume_output(self._connection)

    def write(self, data):
        self.output += data

    def get_write_buffer_size(self):
        return 0 if self.is_read else len(self.output)

    def is_closing(self):
        return self.is_closed

    def can_write_eof(self):
        return False

    def close(self):
        if not self.is_closed:
            self.is_closed = True
            self._rig.exchange.acceptor.end_input(self._connection)

    abort = close

    def pause_reading(self):
        pass

    resume_reading = pause_reading
