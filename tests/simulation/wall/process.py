"""The exchange's process on a machine whose clock may be wrong, and whose disk may be restored."""

from contextlib import contextmanager
from copy import deepcopy
from dataclasses import replace
from unittest.mock import patch

from gateway.journal.identity import FolderOrigin
from gateway.system.clock import WallClock
from matching.base.rejects import Reject
from matching.model.commands import RecordGatewayAction
from matching.model.doubt import DoubtCause
from matching.model.gateway_actions import EndDoubt
from tests.simulation.process import Process
from tests.simulation.violation import Violation, require
from tests.simulation.wall.machine import LONG_OUTAGE_NS, SECOND_NS, TOLERANCE_NS, Machine
from tests.simulation.wall.timeline import Timeline

MOST_TURNS = 20_000


class WallProcess(Process):
    def __init__(self, config, disk, open_log, random, trace, true_ns):
        super().__init__(config, disk, open_log, random, trace)
        self.machine = Machine(true_ns)
        self.timeline = Timeline(disk, trace.count)
        self.origin = FolderOrigin.ORIGINAL
        self.is_corrected_in_start = False
        self.after_records = None  # How many more, and what then happens.
        self._is_new = False  # It has yet to open the journal.
        self._off_at_open_ns = 0
        self._doubted_off_ns = None  # What the exchange has found the clock to be off by.

    @property
    def doubts(self):
        return self.exchange.venue.doubts

    def start(self):
        self._is_new = True
        self.machine.while_asleep = lambda: None
        super().start()
        self._check_the_doubt()

    def turn(self):
        super().turn()
        self._check_the_doubt()

    def end(self, how):
        if self.exchange is not None:
            venue = self.exchange.venue
            is_pre_open = not venue.doubts and self.machine.true_ns < venue.outage.reopens_ns
            self._trace.count(f"{how} in doubt", bool(venue.doubts))
            self._trace.count(f"{how} in the pre-open", is_pre_open)
        super().end(how)

    # Time

    def set_clock(self, off_ns):
        if off_ns != self.machine.off_ns:
            self._trace.note("the clock is off by", off_ns / SECOND_NS)
            way = "forward" if off_ns > self.machine.off_ns else "back"
            self._trace.count(f"steps {way} while {'running' if self.exchange else 'down'}")
            self.machine.off_ns, self._doubted_off_ns = off_ns, None

    def be_out_for(self, nanoseconds):
        """It is down, or else paused."""
        self._trace.note("out for", nanoseconds / SECOND_NS)
        self._trace.count("pauses", self.exchange is not None)
        self.machine.let_pass(nanoseconds)

    def run_until(self, time_ns):
        """Idle turns change nothing but the latest reading of the clock, so most are left out."""
        machine, left_ns = self.machine, time_ns - self.machine.true_ns
        while self.come_to_rest() and left_ns > 0:
            venue, processor = self.exchange.venue, self.exchange.processor
            step_ns = left_ns if venue.doubts else max(venue.next_due_ns - machine.true_ns, 1)
            step_ns = min(step_ns, left_ns)
            idle_ns = max(step_ns - SECOND_NS, 0)
            machine.let_pass(idle_ns)
            machine.looked_ns = machine.true_ns
            if not venue.doubts:
                processor.clock_ns = max(processor.clock_ns, machine.true_ns)
            machine.let_pass(step_ns - idle_ns)
            left_ns -= step_ns
            self.exchange.acceptor.keep_time()
            if not left_ns:
                self.turn()
                return

    def come_to_rest(self):
        """Says whether it is still up."""
        for _ in range(MOST_TURNS):
            while self.exchange is not None and self.log.waiting:
                self.commit()
            if self.exchange is not None:
                self.turn()
            if self.exchange is None:
                return False
            machine, processor = self.machine, self.exchange.processor
            has_looked = (machine.looked_ns, machine.seen_off_ns) == (
                machine.true_ns,
                machine.off_ns,
            )
            is_busy = processor.has_work_due() or processor.engine.has_busy_books
            if has_looked and not (
                is_busy or processor.engine.has_clearing_work or self.log.waiting
            ):
                return True
        raise Violation("the exchange never comes to rest")

    # The operator

    def end_doubts(self):
        """As the admin API's route does."""
        exchange = self.exchange

        def task():
            processor = exchange.processor
            if not exchange.venue.doubts:
                return lambda: None
            try:
                processor.interruptions.check_clock_can_be_accepted()
            except Reject:
                self._trace.count("clocks too far behind to accept")
                return lambda: None
            self._trace.note("the operator ends the doubt")
            self._trace.count("doubts ended by the operator")
            self._trace.count("wrong clocks accepted", bool(self.machine.seen_off_ns))
            self._accept_the_reading()
            processor.submit(RecordGatewayAction(EndDoubt(), "simulator", "it is right"))
            processor.end_doubts(processor.interruptions.pre_open_ns)
            return lambda: None

        exchange.sequencer.run_admin_task(task)

    def back_up(self):
        """Call when all is committed."""
        return deepcopy(self._disk.files)

    def restore(self, backup):
        self.timeline.follow()
        self._trace.count("restores")
        self.end("stops for a restore")
        self._disk.files = deepcopy(backup)
        self._disk.delete_folder("outbox")
        self.origin, self._doubted_off_ns = FolderOrigin.COPY, None
        self.timeline.start_again()

    # What the exchange is given

    def _runtime(self):
        machine = self.machine
        clock = WallClock(machine.look, lambda: machine.steady_ns, machine.sleep)
        return replace(super()._runtime(), wall_clock=clock)

    def _open_journal(self):
        journal = super()._open_journal()
        append = self.log.append

        def append_and_note(record, committed, **options):
            self.timeline.note(record, self.machine.truth())
            append(record, committed, **options)
            self._count_down()

        self.log.append = append_and_note
        self._find_what_can_be_known(journal.history)
        return journal

    def _adopt(self, exchange):
        super()._adopt(exchange)
        self.timeline.follow()

    @contextmanager
    def _opening(self):
        """Ids after a restore go by the machine's clock, and a copy shows by a file's identity."""
        with (
            patch("time.time_ns", self.machine.wall_ns),
            patch("gateway.journal.journal.origin_of", lambda _: self.origin),
            patch("gateway.journal.journal.keep_origin"),
        ):
            yield
        self.origin = FolderOrigin.ORIGINAL

    def _count_down(self):
        if self.after_records is not None:
            left, act = self.after_records
            self.after_records = (left - 1, act) if left else None
            if not left:
                self._trace.count("trouble in a start's catch-up", self.exchange is None)
                act()

    # What it can and must make of the clock

    def _find_what_can_be_known(self, history):
        """A new process has only the journal to go by."""
        machine, is_new = self.machine, self._is_new
        doubts = [] if history.engine is None else history.engine.venue.doubts
        self._is_new, self._off_at_open_ns = False, machine.off_ns
        if any(doubt.cause is DoubtCause.CLOCK for doubt in doubts):
            machine.is_known = False
        elif not is_new:
            return
        elif history.engine is None:
            self._take_as_true(machine.off_ns)
            machine.forget_outages()
        elif machine.wall_ns() < history.time_ns - TOLERANCE_NS:
            machine.is_known = False
        elif self.is_corrected_in_start and machine.wall_ns() > history.time_ns + LONG_OUTAGE_NS:
            machine.is_known = machine.true_ns >= history.time_ns
            machine.while_asleep = lambda: self.set_clock(0)
            self._trace.count("clocks corrected during a start", bool(machine.off_ns))
        else:
            self._take_as_true(machine.off_ns)

    def _take_as_true(self, off_ns):
        self.machine.take_as_true(off_ns)
        self._doubted_off_ns = None

    def _accept_the_reading(self):
        self.machine.looked_ns += self.machine.seen_off_ns
        self._take_as_true(self.machine.seen_off_ns)

    def _check_the_doubt(self):
        if self.exchange is None:
            return
        machine, off_ns = self.machine, self.machine.seen_off_ns
        doubt = next((each for each in self.doubts if each.cause is DoubtCause.CLOCK), None)
        if doubt is None and not machine.is_known:
            is_still_fast = off_ns > 0 and off_ns == self._doubted_off_ns
            require(not is_still_fast, "a restart has ended a doubt of a clock that is still fast")
            self._accept_the_reading()
        elif doubt is None:
            require(not off_ns, "a wrong clock raises no doubt", off_ns)
        elif off_ns and machine.is_known and not self.log.waiting:
            self._doubted_off_ns = off_ns
        elif not off_ns:
            may_be_fast = doubt.since_ns < doubt.reading_ns <= machine.looked_ns + TOLERANCE_NS
            is_behind = machine.looked_ns < self.exchange.processor.clock_ns - TOLERANCE_NS
            cannot_tell = (may_be_fast and self._off_at_open_ns <= 0) or is_behind
            promise = "a doubt goes on though the clock is right"
            require(cannot_tell and not machine.is_known, promise, doubt.text)
