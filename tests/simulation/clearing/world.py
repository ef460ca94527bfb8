"""Some days in the life of a clearing house, whose process keeps dying in the daily run."""

from calendar import SUNDAY
from datetime import date, timedelta
from functools import partial
from random import Random

from tests.simulation.clearing import actions, rare_rules
from tests.simulation.clearing.audit.auditor import Auditor
from tests.simulation.clearing.audit.facts import instant_ns
from tests.simulation.clearing.members import LONE_FIRM, config_for_clearing, with_qualifications
from tests.simulation.clearing.replayer import Replayer
from tests.simulation.clearing.submitter import Submitter
from tests.simulation.clearing.terms import DAILY_RUN, GIVE_UP, HOUSES, TAKE_UP
from tests.simulation.disk import DiskFault, SimulatedDisk
from tests.simulation.process import Process
from tests.simulation.violation import Violation, require

ACTIONS_A_DAY = 130  # Roughly.
QUIET_DAYS = 4  # At the end: to close out, to allocate, to pay, and to see that it was paid.
WIND_DOWN_DAYS = 3  # Of the last busy ones, in which the lone firm may trade only one product.
AFTER_THE_CLOSE = "15:50"  # And before the cutoff.
MOST_TURNS = 1_000
TARGETS = ("", "", "journal/", "reports/", "reports/", "snapshots/")
WEIGHTS = [action.weight for action in actions.ACTIONS]


class ClearingWorld:
    is_on_wall_clock = False

    def __init__(self, seed, plan, trace):
        self.random = random = Random(seed)
        self.trace = trace
        drawn = random.choice(list(HOUSES))
        rulebook = plan.rulebook or drawn
        self.house = HOUSES[rulebook]
        self._day = date.fromisoformat(self.house.starts[seed % len(self.house.starts)])
        config = config_for_clearing(rulebook, self._day, self.is_on_wall_clock)
        self.disk = SimulatedDisk(random, trace.figures)
        self.process = self._new_process(config, self.disk, plan.open_log, random, trace)
        self.process.commits_late = random.random() < 0.3
        self.process.snapshot_sizes = (6_000, 20_000, 1_000_000)
        self.process.segment_sizes = (30_000, 300_000)
        self.steps = []  # All that the auditor has observed.
        self.new_auditor = partial(Auditor, self.house, config.reference_data, self._day)
        self._auditor = self.new_auditor(trace.count)
        self._replayer = Replayer(self.disk, self._observe, trace.count)
        self._submitter = Submitter(self)
        self._now_ns = 0
        self._how_it_ended = None

    @property
    def exchange(self):
        return self.process.exchange

    def live(self, plan):
        self._go_to("09:00")
        self._act(actions.open_the_house)
        days = max(plan.steps // ACTIONS_A_DAY, 1)
        for days_left in range(days, 0, -1):
            if days_left == WIND_DOWN_DAYS:
                self._take_qualifications_away()
            if self.random.random() > 0.04:  # Or the clock jumps the whole day.
                self._live_a_day()
            self._turn_the_page()
        self.disk.mend()
        self._wait_for_late_ships()
        quiet_from_ns = self._now_ns
        for _ in range(QUIET_DAYS):
            self._go_to("09:30")
            self._act(actions.see_to_everything)
            self._turn_the_page()
        self._settle()
        self.process.crash(DiskFault.POWER_CUT)
        self._settle()
        self._replayer.compare_every_report(self.exchange.report_store)
        self._auditor.check_nothing_hangs(quiet_from_ns)

    def _live_a_day(self):
        random = self.random
        self._go_to("09:10")
        if random.random() < 0.9:
            self._act(actions.confirm_what_is_owed)
        self._act(rare_rules.follow_up_deliveries)
        self._act_at_random(35)
        moments = {"11:00": 10, "14:40": 25, AFTER_THE_CLOSE: 15, "16:50": 6, "17:10": 12}
        moments |= dict.fromkeys((self.house.cutoff, GIVE_UP, TAKE_UP), 6)
        for clock, count in sorted(moments.items()):
            if random.random() < 0.85:
                self._go_to(clock, random.choice((-1, 0, 0, 1)))
                if clock == AFTER_THE_CLOSE:
                    self._act(actions.tidy_expiring_months)
                self._act_at_random(count)
        if random.random() < 0.9:  # Or the run is overtaken by the clock, and goes all at once.
            self._see_the_run_through()
            self._act_at_random(6)
        self._settle()

    def _see_the_run_through(self):
        random = self.random
        self._go_to(DAILY_RUN)
        for _ in range(MOST_TURNS):
            self._be_up()
            if not self.exchange.processor.engine.has_clearing_work:
                return
            trouble = random.random()
            if trouble < 0.03:
                self.process.crash(random.choice((DiskFault.KILL, DiskFault.POWER_CUT)))
            elif trouble < 0.07:
                self._cue()
            elif trouble < 0.08:
                self.process.stop()
            elif trouble < 0.7:
                self._act_at_random(1)
            else:
                self._turn()
        raise Violation("a daily run never ends")

    def _turn_the_page(self):
        self._be_up()
        days = self.exchange.venue.schedule.business_days
        following = days.add(self._day, 1)
        while (day := self._day + timedelta(1)) < following:
            self._day = day
            if days.has_holiday_trading(day):
                self._live_a_holiday()
        self._day = following

    def _live_a_holiday(self):
        self._go_to("10:00")
        self._act(rare_rules.pass_a_risk_limit)
        self._act_at_random(8)
        self._go_to("14:30")
        self._act_at_random(4)
        if self._day.weekday() == SUNDAY:
            self._act(rare_rules.end_the_risk_limit)

    def _take_qualifications_away(self):
        """As an operator would: by changing the file, and starting again."""
        self._go_to("09:10")
        self._act(rare_rules.trade_on_its_own)
        self._settle()
        self.process.stop()
        kept = (next(iter(self.house.products)),)
        self.process.config = with_qualifications(self.process.config, LONE_FIRM, kept)
        self._go_to("09:10")
        self._settle()

    def _wait_for_late_ships(self):
        """Weeks pass, in which a wind-down's month runs out too."""
        while self._auditor.awaits_a_late_ship():
            self._go_to("09:30")
            self._act(actions.confirm_what_is_owed)
            self._turn_the_page()
            self._settle()

    def _cue(self):
        disk_fault = self.random.choices(list(DiskFault), (4, 6, 1, 1))[0]
        self.disk.cue(disk_fault, self.random.randrange(5), self.random.choice(TARGETS))

    # Acting

    def _act_at_random(self, count):
        for action in self.random.choices(actions.ACTIONS, WEIGHTS, k=count):
            self._act(action.act, in_mid_move=True)
            if self.random.random() < 0.002:
                self._cue()

    def _act(self, action, *, in_mid_move=False):
        """As the admin API does: inside a turn, with the answer held until that is committed."""
        submitter, is_done = self._submitter, []

        def task():
            if self.exchange.processor.is_holding:
                if not in_mid_move:
                    self.exchange.sequencer.run_admin_task(task, only_reads=True)
                    return lambda: None
                self.trace.count("requests in mid-move")
            submitter.answers = answers = {}
            action(submitter)
            is_done.append(True)
            return lambda: self._replayer.acknowledged.update(answers)

        self._be_up()
        self.exchange.sequencer.run_admin_task(task, only_reads=not in_mid_move)
        while self.exchange is not None and not is_done:
            self._turn()

    def _turn(self):
        process = self.process
        process.turn()
        while process.exchange and process.log.waiting and self.random.random() < 0.7:
            process.commit()
        if process.exchange and self.random.random() < 0.5:
            process.reap_child()

    def _go_to(self, clock, offset_ns=0):
        self._now_ns = max(self._now_ns, instant_ns(self._day, clock) + offset_ns)
        self.trace.note("time:", self._day, clock, offset_ns)
        self._be_up()
        self._set_the_clock(self._now_ns)
        self._turn()

    def _set_the_clock(self, time_ns):
        self.exchange.processor.clock.move_to(time_ns)

    # Starting again

    def _new_process(self, *arguments):
        return Process(*arguments)

    def _be_up(self):
        while self.exchange is None:
            self.disk.mend()
            if self._now_ns and self.random.random() < 0.15:
                self._cue()
            self._how_it_ended = self._how_it_ended or self.process.last_end
            self.process.start()
            if self.exchange is not None:
                self._check_the_start()

    def _check_the_start(self):
        exchange, (snapshot, end) = self.exchange, self.process.recovered_from
        require(not exchange.faults.products, "scheduled work has raised", exchange.faults.products)
        self._replayer.catch_up(exchange)
        if end in self._replayer.positions_in_runs:
            taken = "in" if snapshot in self._replayer.positions_in_runs else "before"
            self.trace.count(f"{self._how_it_ended} in a run, from a snapshot taken {taken} it")
        self._how_it_ended = None
        self._set_the_clock(max(self._now_ns, exchange.processor.now_ns))

    def _settle(self):
        """Let all that has been done be committed, and audit it."""
        self._be_up()
        while self.exchange is not None and self.process.log.waiting:
            self.process.commit()
        if self.exchange is None:
            self._be_up()
        else:
            self._replayer.catch_up(self.exchange)

    def _observe(self, step):
        self.steps.append(step)
        self._auditor.observe(step)
