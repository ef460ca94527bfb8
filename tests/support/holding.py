"""The session layer in the test's process, with an echo whose requests wait and cost as told."""

from contextlib import closing, contextmanager

from gateway.config.tables import SessionConfig
from gateway.journal.disk import LocalDisk
from tests.support.echo import Echo, assemble
from tests.support.in_process import Rig
from tests.support.versions import FIX44


class HoldingEcho(Echo):
    """A request waits while its Symbol is in `held`. Its Text is the work that it costs."""

    def __init__(self):
        super().__init__()
        self.held = set()
        self.run = []
        self.work = None

    def must_wait(self, _session, message):
        return message.fields.get(55) in self.held

    def receive(self, session, message):
        self.run.append(message.fields[11])
        self.work.add(int(message.fields.get(58, 0)))
        super().receive(session, message)


class HoldingRig(Rig):
    def __init__(self, folder, disk):
        self.version, self.now_ns, self.is_awake = FIX44, 0, False
        self.echo = HoldingEcho()
        self.exchange = assemble(folder, disk, "ZARABA", self.echo, self._wake, lambda: self.now_ns)
        self.work = self.echo.work = self.exchange.venue.work

    def dial(self, comp_id="A"):
        self.exchange.acceptor.add_session(SessionConfig(comp_id=comp_id))
        return super().dial(comp_id)

    def join(self, comp_id="A", **options):
        client = self.dial(comp_id)
        client.log_on(**options)
        self.settle()
        return client

    def release(self, symbol):
        self.echo.held.remove(symbol)
        self._wake()


@contextmanager
def holding_rig(folder):
    with closing(LocalDisk(folder / "journal")) as disk:
        disk.lock()
        yield HoldingRig(folder, disk)


def request(client, name, symbol="FREE", cost=0, **header):
    body = f"11={name}|55={symbol}|54=1|38=1|40=1|60=20270101-00:00:00|58={cost}|"
    return client.frame("D", body, **header)
