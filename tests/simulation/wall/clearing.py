"""The clearing simulator on the wall clock: outages and doubts fall across its deadlines."""

from tests.simulation.clearing import actions
from tests.simulation.clearing.audit.facts import instant_ns
from tests.simulation.clearing.replayer import Replayer
from tests.simulation.clearing.world import ClearingWorld
from tests.simulation.disk import DiskFault
from tests.simulation.wall.machine import (
    DAY_NS,
    HOUR_NS,
    MINUTE_NS,
    PRE_OPEN_NS,
    SECOND_NS,
    some_length_ns,
    some_step_ns,
)
from tests.simulation.wall.process import WallProcess

TROUBLE = 0.2  # The chance of some, on the way to each moment of the day.


class WallClearingWorld(ClearingWorld):
    is_on_wall_clock = True

    def __init__(self, seed, plan, trace):
        super().__init__(seed, plan, trace)
        self._is_troubled = False
        self._backup = None

    def live(self, plan):
        super().live(plan)
        self.process.timeline.follow()
        for _ in range(2):
            self._live_again()

    def _live_again(self):
        """From the backup, whose history is audited afresh."""
        process = self.process
        process.restore(self._backup)
        process.be_out_for(MINUTE_NS + some_length_ns(self.random, HOUR_NS))
        self._auditor = self.new_auditor(lambda *_: None)
        self._replayer = Replayer(self.disk, self._observe, lambda *_: None)
        self._end_the_doubt()
        self._turn_the_page()
        self._live_a_day()
        self.disk.mend()
        self._settle()
        process.timeline.follow()

    def _live_a_day(self):
        self._is_troubled = True
        super()._live_a_day()
        self._is_troubled = False
        self._backup = self._backup or self.process.back_up()

    def _turn_the_page(self):
        """An outage may have taken some days."""
        self._be_up()
        schedule = self.exchange.venue.schedule
        today = schedule.local_time.day_at(self.process.machine.true_ns)
        if today > self._day and schedule.business_days.includes(today):
            self._day = today
        else:
            self._day = max(self._day, today)
            super()._turn_the_page()

    def _go_to(self, clock, offset_ns=0):
        random, machine = self.random, self.process.machine
        time_ns = instant_ns(self._day, clock) + offset_ns
        self.trace.note("time:", self._day, clock, offset_ns)
        if self._is_troubled and machine.true_ns < time_ns and random.random() < TROUBLE:
            self._run_until(time_ns - some_length_ns(random, HOUR_NS))
            longest_ns = random.choice((HOUR_NS, DAY_NS, DAY_NS, 7 * DAY_NS))
            trouble = random.choice((self._be_down, self._pause, self._doubt_the_clock))
            trouble(some_length_ns(random, longest_ns))
        self._run_until(time_ns)
        self._now_ns = machine.true_ns

    def _run_until(self, time_ns):
        self._be_up()
        self._turn()
        while self.exchange is None or self.process.machine.true_ns < time_ns:
            self._be_up()
            self.process.run_until(time_ns)

    def _be_down(self, nanoseconds):
        self._be_up()
        self.process.crash(self.random.choice((DiskFault.KILL, DiskFault.POWER_CUT)))
        self._pause(nanoseconds)

    def _pause(self, nanoseconds):
        process = self.process
        process.be_out_for(nanoseconds)
        if self.random.random() < 0.3:
            process.after_records = (self.random.randrange(3), self._step_for_a_moment)
            self._be_up()
            process.come_to_rest()
            process.after_records = None
            self._end_the_doubt()

    def _step_for_a_moment(self):
        self.process.set_clock(-self.random.randint(3, 30) * SECOND_NS)

    def _doubt_the_clock(self, nanoseconds):
        random, process = self.random, self.process
        process.set_clock(some_step_ns(random))
        self.disk.mend()
        self._run_until(process.machine.true_ns + nanoseconds)
        self._act_at_random(5)
        if random.random() < 0.5:
            self._act(actions.confirm_what_is_owed)
        self._end_the_doubt()

    def _end_the_doubt(self):
        process = self.process
        process.set_clock(0)
        self._be_up()
        while not process.come_to_rest() or process.doubts:
            self._be_up()
            process.end_doubts()
            process.machine.let_pass(SECOND_NS)
        if self.random.random() < 0.7:
            self._run_until(process.machine.true_ns + PRE_OPEN_NS)

    def _new_process(self, *arguments):
        return WallProcess(*arguments, instant_ns(self._day, "09:00"))

    def _set_the_clock(self, _time_ns):
        """Nobody can move this one."""
