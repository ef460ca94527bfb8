"""The order simulator on the wall clock. Time passes, where elsewhere a test clock is moved."""

from copy import deepcopy
from datetime import datetime

from gateway.system.clock import to_ns
from tests.simulation import actions, invariants, requests
from tests.simulation.actions import Action
from tests.simulation.frames import timestamp
from tests.simulation.markets import START
from tests.simulation.report_log import ReportLog
from tests.simulation.violation import require
from tests.simulation.wall.machine import (
    HOUR_NS,
    MINUTE_NS,
    PRE_OPEN_NS,
    SECOND_NS,
    some_length_ns,
    some_step_ns,
)
from tests.simulation.wall.process import WallProcess
from tests.simulation.world import World


def let_time_pass(world):
    """With no more than a turn, so that long work and uncommitted records are carried along."""
    world.process.machine.let_pass(world.random.randrange(SECOND_NS))
    world.process.turn_is_due = True
    actions.pass_things_on(world)


def run_to_next_event(world):
    """A few seconds short of it, or just past it."""
    random, process = world.random, world.process
    if process.doubts:
        process.run_until(world.now_ns() + some_length_ns(random))
    else:
        offset_ns = random.choice((-random.randrange(5 * SECOND_NS), 0, 1))
        process.run_until(world.venue.next_due_ns + offset_ns)


def wait_for_trading(world):
    if not world.process.doubts and world.books()[0].phase != "CONTINUOUS":
        run_to_next_event(world)


def step_the_clock(world):
    world.process.set_clock(some_step_ns(world.random))


def step_the_clock_for_a_moment(world):
    step_the_clock(world)
    for _ in range(world.random.randint(1, 4)):
        if world.is_up:
            let_time_pass(world)
    world.process.set_clock(0)


def see_to_a_doubt(world):
    if world.process.machine.off_ns and world.random.random() < 0.8:
        world.process.set_clock(0)
    elif world.process.doubts:
        world.process.end_doubts()


def pause(world):
    world.process.be_out_for(some_length_ns(world.random))


def be_out_across_an_event(world):
    random, process = world.random, world.process
    if not process.doubts:
        process.run_until(world.venue.next_due_ns - SECOND_NS)
    if world.is_up and random.random() < 0.5:
        actions.crash_now(world)
    process.be_out_for(SECOND_NS + some_length_ns(random, random.choice((10 * SECOND_NS, HOUR_NS))))


def be_out_across_an_auction(world):
    """For a few seconds, with orders in the book that would trade."""
    process, closes_ns = world.process, world.venue.trading_day.closes_ns
    if process.doubts or world.now_ns() > closes_ns - 2 * MINUTE_NS:
        return
    process.run_until(closes_ns - 2 * MINUTE_NS)
    world.settle()
    for trader in world.traders:
        requests.enter_many_orders(world, trader)
    world.settle()
    process.run_until(closes_ns - SECOND_NS)
    process.be_out_for(world.random.randrange(3 * SECOND_NS, 10 * SECOND_NS))


def interrupt_long_work(world):
    world.settle()
    for trader in world.traders:
        requests.enter_many_orders(world, trader)
    if not world.process.doubts:
        pause(world)  # The orders collect in the pre-open that follows.
        world.settle()
        world.process.run_until(world.venue.next_due_ns)
    if world.is_up:
        world.random.choice((step_the_clock, pause, actions.crash_now))(world)


def cue_trouble_in_a_catch_up(world):
    trouble = world.random.choice((step_the_clock, pause))
    world.process.after_records = (world.random.randrange(3), lambda: trouble(world))


def pause_with_trouble_to_follow(world):
    pause(world)
    cue_trouble_in_a_catch_up(world)


def restart(world):
    random, process = world.random, world.process
    process.after_records = None
    if process.last_end is not None:
        if random.random() < 0.5:
            process.be_out_for(some_length_ns(random))
        if random.random() < 0.25:
            process.set_clock(random.choice((0, some_step_ns(random))))
        if random.random() < 0.2:
            cue_trouble_in_a_catch_up(world)
        process.is_corrected_in_start = random.random() < 0.5
    actions.restart(world)


MOVES_OF_A_TEST_CLOCK = (
    actions.wait_for_trading,
    actions.go_to_next_event,
    actions.go_to_the_daily_reset,
)
ACTIONS = [
    *[action for action in actions.ACTIONS if action.act not in MOVES_OF_A_TEST_CLOCK],
    Action(15, let_time_pass),
    Action(2, wait_for_trading),
    Action(0.5, run_to_next_event),
    Action(4, see_to_a_doubt),
    Action(0.7, step_the_clock, is_trouble=True),
    Action(0.4, step_the_clock_for_a_moment, is_trouble=True),
    Action(0.4, pause, is_trouble=True),
    Action(0.3, pause_with_trouble_to_follow, is_trouble=True),
    Action(1, be_out_across_an_event, is_trouble=True),
    Action(0.1, be_out_across_an_auction, is_trouble=True),
    Action(0.2, interrupt_long_work, is_trouble=True),
    Action(0.5, actions.crash_now, is_trouble=True),
    Action(0.3, lambda world: world.back_up()),
    Action(0.4, lambda world: world.restore(), is_trouble=True),
]


class ReportsOfAllLives(ReportLog):
    def __init__(self, trace, timeline):
        super().__init__(trace)
        self.timeline = timeline
        self.by_exec_id = {}  # A restore does not take this back.

    def add(self, report):
        is_new = self.by_exec_id.setdefault(report[17], report) == report
        require(is_new, "a client is given an id twice", report)
        super().add(report)

    def _next_exec_id(self):
        last = self.complete_to
        while self.timeline.skips.get(last, last) > last:
            last = self.timeline.skips[last]
        return last + 1


class WallWorld(World):
    actions, restart, starts_at = ACTIONS, staticmethod(restart), None

    def __init__(self, seed, plan, trace):
        super().__init__(seed, plan, trace)
        self._backups = []
        self._restored = []

    def now_ns(self):
        return self.process.machine.true_ns

    def settle(self):
        super().settle()
        self.process.timeline.follow()
        self.report_log.play_on()  # It may have waited to learn that ids had skipped.

    def back_up(self):
        """With what the clients believe, to which they will reconcile if it is restored."""
        self.settle()
        self.check(invariants.OF_THE_CLIENTS)
        self._backups.append((self.process.back_up(), self._copy((self.traders, self.report_log))))

    def restore(self):
        random, process = self.random, self.process
        if not self._backups:
            return
        self.settle()
        backup = random.choice(self._backups[-2:])
        self.trace.count("backups restored again", any(each is backup for each in self._restored))
        self._restored.append(backup)
        process.restore(backup[0])
        process.be_out_for(MINUTE_NS + some_length_ns(random))
        self.traders, self.report_log = self._copy(backup[1])
        for trader in self.traders:
            trader.session.start_afresh()

    def finish(self):
        self.process.after_records = None
        self.process.set_clock(0)
        self.settle()
        behind_ns = max(self.process.exchange.processor.clock_ns - self.now_ns(), 0)
        self.process.run_until(self.now_ns() + behind_ns)
        self.process.end_doubts()
        self.settle()
        self.process.run_until(self.now_ns() + PRE_OPEN_NS)
        require(not self.process.doubts, "the operator cannot end a doubt")
        super().finish()
        timeline = self.process.timeline
        for report in self.report_log.by_exec_id.values():
            if report.get(150) == "F":
                made = timestamp(timeline.trade_times_ns[int(report[527])])
                require(made.startswith(report[60]), "a fill bears another time", made, report)

    def _new_process(self, *arguments):
        return WallProcess(*arguments, to_ns(datetime.fromisoformat(START)))

    def _new_report_log(self):
        return ReportsOfAllLives(self.trace, self.process.timeline)

    def _copy(self, beliefs):
        """The clients' ids go on rising, and the rest of the world is not theirs."""
        traders, report_log = beliefs
        shared = [self, self.random, self.trace, self.process.timeline, report_log.by_exec_id]
        shared += [part for trader in traders for part in (trader.ids, trader.session.link)]
        return deepcopy(beliefs, {id(part): part for part in shared})
