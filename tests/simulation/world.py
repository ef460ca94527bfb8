"""Everything in one run, and the ways in which it moves when nothing is going wrong."""

from itertools import count
from random import Random

from tests.simulation import invariants
from tests.simulation.actions import ACTIONS, restart
from tests.simulation.disk import DiskFault, SimulatedDisk
from tests.simulation.markets import MARKETS, START, config_for
from tests.simulation.process import Process
from tests.simulation.report_log import ReportLog
from tests.simulation.session import EVERYTHING, TEST_REQUEST
from tests.simulation.trader import Trader
from tests.simulation.violation import Violation, require

MOST_ROUNDS = 2_000  # Of passing everything on. A world that needs more is stuck.
MOST_PROBES = 20


class World:
    actions, restart, starts_at = ACTIONS, staticmethod(restart), START

    def __init__(self, seed, plan, trace):
        self.random = random = Random(seed)
        self.trace = trace
        config = self._configure(plan)
        self.disk = SimulatedDisk(random, trace.figures)
        self.process = self._new_process(config, self.disk, plan.open_log, random, trace)
        self.process.commits_late = random.random() < 0.4
        self.report_log = self._new_report_log()
        self.traders = [Trader(session, config.comp_id, self) for session in config.sessions]
        self._probes = count()
        trace.count("runs with late commits", self.process.commits_late)

    def _configure(self, plan):
        random = self.random
        drawn = random.choice(list(MARKETS))  # Even if unused, so that naming it changes nothing.
        self.rulebook = plan.rulebook or drawn
        self.market = MARKETS[self.rulebook]
        return config_for(self.rulebook, random.choice((16_384, 1 << 26)), self.starts_at)

    def _new_process(self, *arguments):
        return Process(*arguments)

    def _new_report_log(self):
        return ReportLog(self.trace)

    @property
    def is_up(self):
        return self.process.exchange is not None

    @property
    def venue(self):
        return self.process.exchange.venue

    def now_ns(self):
        return self.process.exchange.processor.clock.now_ns()

    def books(self):
        """The two nearest months of each product that is traded."""
        return [
            book
            for code in self.market.prices
            for book in self.venue.product_states[code].months[:2]
        ]

    def start(self):
        self.process.start()
        self.check(invariants.AFTER_A_START)

    def turn(self):
        if self.is_up and self.process.turn_is_due:
            self.process.turn()
            self.check(invariants.AFTER_A_TURN)

    def check(self, table):
        if self.is_up:
            for invariant in table:
                invariant(self)

    def connect(self, trader, kernel_bytes=EVERYTHING, *, reset=False):
        trader.session.connect(self.process.accept(kernel_bytes), reset=reset)

    def settle(self):
        """End the trouble, and let every client receive all that it is owed."""
        self.trace.note("settling")
        self.disk.mend()
        if self.is_up and self.process.is_stopping:
            self.process.stop()
        if not self.is_up:
            self.start()
        for _ in range(MOST_PROBES):
            probe = str(next(self._probes))
            for trader in self.traders:
                if trader.session.link is None:
                    self.connect(trader)
                elif trader.session.is_logged_on:
                    trader.session.send({35: TEST_REQUEST, 112: probe})
            self._run_until_quiet()
            if all(
                trader.session.link and trader.session.last_echo == probe for trader in self.traders
            ):
                return
            if any(self.process.exchange.faults.bars(trader.comp_id) for trader in self.traders):
                self.process.stop()  # Only a new process lets a barred session in again.
                self.start()
        raise Violation("a client cannot get its session back in step")

    def finish(self):
        self.settle()
        # All that the clients now know must outlive one more power cut, and be there to ask for.
        self.process.crash(DiskFault.POWER_CUT)
        self.settle()
        for trader in self.traders:
            trader.session.ask_again(1)
        self.settle()
        self.check(invariants.AT_THE_END)

    def _run_until_quiet(self):
        process = self.process
        process.exchange.acceptor.keep_time()
        for _ in range(MOST_ROUNDS):
            for link in process.links:
                link.kernel_bytes = EVERYTHING
                link.carry(EVERYTHING)
            self.turn()
            process.commit()
            process.reap_child()
            require(self.is_up, "the exchange died with nothing wrong")
            for trader in self.traders:
                if trader.session.link is not None:
                    trader.session.read()
            is_busy = process.turn_is_due or process.log.waiting
            if not is_busy and all(link.is_idle() for link in process.links):
                return
        raise Violation("the exchange and its clients never fall quiet")
