"""A world whose clock runs through a year, and whose orders follow the listed months."""

from datetime import datetime
from functools import cache

from gateway.journal.command_rows import read_command
from gateway.journal.digests import state_digest
from gateway.journal.file_log import FileLog
from gateway.journal.recovery import read_turns
from gateway.system.clock import to_ns
from matching.engine import new_engine
from tests.simulation import invariants
from tests.simulation.actions import restart
from tests.simulation.clearing.audit.auditor import Auditor
from tests.simulation.clearing.steps import step_of
from tests.simulation.clearing.terms import HOUSES
from tests.simulation.markets import load_market
from tests.simulation.settlement_checker import SettlementChecker
from tests.simulation.violation import Violation, require
from tests.simulation.world import World
from tests.simulation.year.actions import ACTIONS, go_to
from tests.simulation.year.checker import MarketChecker
from tests.simulation.year.terms import EVERY_YEAR, YEARS, members
from tests.simulation.year.timetable import DAY_NS

YEAR_NS = 366 * DAY_NS
FEWEST_TRADING_DAYS = 240


def start_ns(year):
    return to_ns(datetime.fromisoformat(year.start))


@cache
def config_for_year(rulebook):
    year = YEARS[rulebook]
    prices = {code: terms.price for code, terms in year.products.items() if code != "GOLDM"}
    return load_market(rulebook, year.start, prices, members(year))


class YearWorld(World):
    def _configure(self, plan):
        drawn = self.random.choice(list(YEARS))
        self.rulebook = plan.rulebook or drawn
        self.year = YEARS[self.rulebook]
        self.pace_ns = start_ns(self.year)
        self._choices = []
        return config_for_year(self.rulebook)

    def books(self):
        return [
            book for code in self.year.products for book in self.venue.product_states[code].months
        ]

    def choose_months(self):
        """Trading gathers in a few months at a time, so that orders meet."""
        self._choices = []

    def pick_month(self):
        random = self.random
        self._choices = [symbol for symbol in self._choices if symbol in self.venue.books]
        while len(self._choices) < 3:
            codes = list(self.year.products)
            if books := self.venue.product_states[random.choice((codes[0], *codes))].months:
                book = random.choice((books[0], books[-1], random.choice(books)))
                self._choices.append(book.contract.symbol)
        return self.venue.books[random.choice(self._choices)]

    def live(self, plan):
        self.process.snapshot_sizes = (100_000, 200_000)
        self.process.segment_sizes = (30_000, 300_000)
        first_ns = self.pace_ns
        actions = self.random.choices(ACTIONS, [action.weight for action in ACTIONS], k=plan.steps)
        for step, action in enumerate(actions):
            self.pace_ns = first_ns + YEAR_NS * step // plan.steps
            (action.act if self.is_up else restart)(self)
        self.settle()
        go_to(self, max(first_ns + YEAR_NS, self.process.exchange.processor.clock.now_ns()))
        self.settle()
        self._judge_the_journal()
        self.check(invariants.OF_THE_CLIENTS)

    def check_reach(self):
        figures = self.trace.figures
        unmet = [kind for kind in EVERY_YEAR + self.year.kinds if not figures[kind]]
        require(not unmet, "the year never reached", *unmet)
        require(figures["trading days"] >= FEWEST_TRADING_DAYS, "the year was cut short")

    def _judge_the_journal(self):
        """What a crash undid never happened, so the referee reads only what was kept."""
        engine = checker = prices = auditor = None
        for _, turn in read_turns(FileLog(self.disk), 0):
            for row in turn.commands:
                command, time_ns = read_command(row)
                if engine is None:
                    engine = new_engine(command.reference_data, time_ns)
                    checker = MarketChecker(self.year, engine.venue, self.trace.count)
                    prices = SettlementChecker(engine.venue, self.trace.count)
                    house, day = HOUSES[self.rulebook], engine.venue.trading_day.date
                    auditor = Auditor(house, command.reference_data, day, self.trace.count)
                try:
                    events = engine.execute(command, time_ns)
                    checker.check(command, time_ns, events)
                    prices.check(time_ns, events)
                    auditor.observe(step_of(command, time_ns, events))
                except Violation as violation:
                    raise Violation(f"{violation}\n  in {str(row)[:300]}") from None
        is_same = state_digest(engine.venue) == state_digest(self.venue)
        require(is_same, "a replay ends in another state")
