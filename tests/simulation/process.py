"""What `gateway.server.loop_runner` is to a real exchange: starts it, turns it, and sees it die."""

from contextlib import contextmanager, nullcontext, suppress

from gateway.exchange.exchange import Runtime, open_exchange
from gateway.journal.journal import Journal
from gateway.pipeline.faults import Fault
from gateway.system.errors import JournalError
from matching.model.events import OrderAccepted
from tests.simulation.disk import Crash, DiskFault
from tests.simulation.late_log import LateLog
from tests.simulation.link import SimulatedLink

POISON = "poison-"  # An order whose ClOrdID starts so makes the exchange raise, half-way through.


class PoisonError(Exception):
    pass


class Process:
    def __init__(self, config, disk, open_log, random, trace):
        self.exchange = None  # While it is down.
        self.log = None
        self.links = []
        self.last_end = None
        self.recovered_from = (0, 0)  # The positions of the snapshot, and of the log's end.
        self.monotonic_ns = 0
        self.turn_is_due = False
        self.is_stopping = False
        self.commits_late = False
        self.snapshot_sizes = (2_000, 10_000, 50_000)
        self.segment_sizes = (500, 4_000, 30_000)
        self.config = config
        self._disk = disk
        self._open_log = open_log
        self._random = random
        self._trace = trace
        self._children = []

    def start(self):
        runtime = self._runtime()
        self._trace.note("start")
        with self._mortal(), self._opening():
            self._adopt(open_exchange(self.config, self._open_journal, runtime))

    def accept(self, kernel_bytes):
        self.links = [link for link in self.links if not link.is_over()]
        self.links.append(SimulatedLink(self.exchange.acceptor, kernel_bytes))
        return self.links[-1]

    def has_reset(self, comp_id):
        """Whether the session's committed numbers are both at 1."""
        state = self.exchange.journal.history.sessions.get(comp_id)
        return state is not None and state.next_in == state.next_out == 1

    def turn(self):
        self.turn_is_due = False
        with self._mortal():
            try:
                self.exchange.turn()
            except Fault as fault:
                if not isinstance(fault.__cause__, PoisonError):
                    raise
                self._recover(fault)

    def commit(self):
        with self._mortal():
            if self.log.waiting:
                self._wake()
            self.log.commit_next()

    def begin_to_stop(self):
        self._trace.note("stopping")
        self.is_stopping = True
        self.exchange.acceptor.log_everyone_out("the exchange is stopping")
        self._wake()

    def stop(self):
        with self._mortal():
            self._children.clear()
            try:
                self.exchange.close()
            except Fault as fault:  # The last turn reads input too, and is then not committed.
                if not isinstance(fault.__cause__, PoisonError):
                    raise
                self.end("faults in the last turn")
            else:
                self.end("clean stops")

    def crash(self, disk_fault):
        self.end(disk_fault.value)
        if disk_fault is DiskFault.POWER_CUT:
            self._disk.lose_power()

    def end(self, how):
        self._trace.note("end:", how)
        self._trace.count(how)
        if self.exchange is not None:
            jobs = self.exchange.venue.jobs
            self._trace.count("ends with a book busy", bool(jobs.pending))
        self.last_end = how
        self.exchange, self.is_stopping = None, False
        self._children.clear()
        for link in self.links:
            link.sever(self._random)

    # It is its own `Background`: like a fork, work sees the state as it is
    # now, and answers later.

    def run(self, work, done):
        try:
            result = work()
        except OSError:
            result = None
        self._children.append((done, result))

    def reap_child(self):
        if self._children:
            done, result = self._children.pop(0)
            with self._mortal(), suppress(OSError):  # An event loop would log it and carry on.
                done(result)

    def _wake(self):
        self.turn_is_due = True

    def _runtime(self):
        snapshot_bytes = self._random.choice(self.snapshot_sizes)
        return Runtime(self._wake, lambda: self.monotonic_ns, self, snapshot_bytes)

    def _opening(self):
        return nullcontext()

    def _open_journal(self):
        segment_bytes = self._random.choice(self.segment_sizes)
        self.log = LateLog(self._open_log(self._disk, segment_bytes), is_late=False)
        journal = Journal(self._disk, self.log)
        self.recovered_from = journal.history.position, self.log.end
        return journal

    def _adopt(self, exchange):
        self.exchange = exchange
        self.log.is_late = self.commits_late
        exchange.processor.listeners.append(_raise_on_poison)

    def _recover(self, fault):
        self._trace.note("fault")
        self._trace.count("commands that raised")
        self._children.clear()
        with self._opening():
            self._adopt(self.exchange.recover(fault, self._open_journal))
        if self.is_stopping:
            self.begin_to_stop()

    @contextmanager
    def _mortal(self):
        errors = self._disk.errors
        try:
            yield
        except Crash as crash:
            self._trace.count("crashes in recovery", self.exchange is None)
            self.crash(*crash.args)
        except (JournalError, OSError):
            if self._disk.errors == errors:
                raise  # The disk has kept its promises, so the exchange has no excuse.
            self.end("exits on a disk error")


def _raise_on_poison(events):
    for event in events:
        if isinstance(event, OrderAccepted) and event.order.client_id.startswith(POISON):
            raise PoisonError
