"""Observes every step, and closes its own books whenever a daily run has finished."""

from matching.model.clearing.directives import SetFinalTerms
from matching.model.clearing.reports import Report
from tests.simulation.clearing.audit.cases import Cases
from tests.simulation.clearing.audit.deliveries import Deliveries
from tests.simulation.clearing.audit.facts import Facts, without_zeros
from tests.simulation.clearing.audit.funds import Funds
from tests.simulation.clearing.audit.invoices import Invoices
from tests.simulation.clearing.audit.lots import Lots
from tests.simulation.clearing.audit.margins import Margins
from tests.simulation.clearing.audit.money import Money
from tests.simulation.clearing.audit.positions import Positions
from tests.simulation.clearing.audit.trades import Trades
from tests.simulation.clearing.audit.waterfall import Waterfall
from tests.simulation.clearing.audit.wind_downs import WindDowns
from tests.simulation.violation import Violation, require


class Auditor:
    def __init__(self, house, reference_data, day, count):
        self._facts = facts = Facts(house, reference_data, day, count)
        self._trades = Trades(facts)
        self._positions = Positions(facts)
        self._lots = Lots(facts)
        self._cases = Cases(facts)
        self._money = Money(facts)
        self._deliveries = Deliveries(facts)
        self._funds = Funds(facts, self._money.balances)
        self._waterfall = Waterfall(facts, self._funds, self._money.balances, self._net_positions)
        self._invoices = Invoices(facts)
        self._margins = Margins(facts, self._money, self._deliveries, self._net_positions)
        self._wind_downs = WindDowns(facts)
        self._running = None
        self._delivering = set()  # The firms with a delivery open when the run's variation began.

    def observe(self, step):
        facts = self._facts
        facts.trading_day = step.day_started or facts.trading_day
        facts.take_news(step)
        if isinstance(step.request, SetFinalTerms):
            symbol = step.request.symbol
            if step.request == SetFinalTerms(symbol=symbol):
                facts.final_terms.discard(symbol)  # They are taken back.
            else:
                facts.final_terms.add(symbol)
        if step.run_started:
            facts.indexed = set(facts.final_terms)
            is_next = (self._running, step.run_started) == (None, facts.open_day)
            require(is_next, "a day is run twice, or not at all", step.run_started)
            self._running, facts.open_day = step.run_started, facts.day_after(step.run_started)
        if step.rows[Report.POSITIONS] and not facts.reports[Report.POSITIONS]:
            self._delivering = self._deliveries.firms_engaged()
        for table, rows in step.rows.items():
            facts.reports[table] += rows
        for part in (self._trades, self._positions, self._cases, self._money, self._deliveries):
            part.observe(step)
        for part in (self._invoices, self._margins, self._wind_downs, self._funds, self._waterfall):
            part.observe(step)
        self._lots.observe(step)
        if step.run_finished:
            require(step.run_finished == self._running, "a run finishes twice")
            try:
                self._close(step)
            except Violation as violation:
                raise Violation(f"{violation}\n  in the run of {step.run_finished}") from None
            self._running = None
            facts.reports.clear()
            facts.count("daily runs audited")

    def awaits_a_late_ship(self):
        return self._deliveries.awaits_a_late_ship()

    def check_nothing_hangs(self, since_ns):
        """Once the operator has had some days, from that time on, to see to everything."""
        self._cases.check_none_is_open()
        self._money.check_none_is_open(since_ns)
        self._deliveries.check_none_is_overdue()

    def _close(self, step):
        day = step.run_finished
        prices = self._positions.published_prices()
        tickets = self._trades.close(day, prices)
        results = self._positions.close(day, tickets, prices, self._lots.close(day))
        self._lots.check_customers(day)
        self._deliveries.close(step, tickets, prices)
        self._money.close(step, results)
        self._cases.close(step)
        self._margins.close(results, prices)
        self._wind_downs.close(day, self._positions.held)
        self._waterfall.close(day, results, self._delivering)

    def _net_positions(self):
        """By account and symbol, with the trades that have not been run."""
        nets = self._trades.unrun_lots()
        nets.update({key: long - short for key, (long, short) in self._positions.held.items()})
        return without_zeros(nets)
