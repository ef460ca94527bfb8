"""Each shipped rulebook runs a year with no rule broken, and the referee sees one that is."""

from dataclasses import replace

import pytest

from matching.engine import new_engine
from matching.model.commands import EnterOrder, RunDue, TakeAction
from matching.model.operator_actions import Scope, SetLimitWidth, SetReferencePrice
from matching.model.orders import PositionEffect, Side, TimeInForce
from matching.rulebook.schedule import Phase
from tests.simulation.run import FailedRun, Plan, simulate
from tests.simulation.violation import Violation
from tests.simulation.year.checker import MarketChecker
from tests.simulation.year.terms import YEARS
from tests.simulation.year.timetable import SECOND_NS
from tests.simulation.year.world import config_for_year, start_ns

STEPS = 4000


@pytest.mark.parametrize("rulebook", YEARS)
def test_a_year_breaks_no_rule_and_reaches_every_kind_of_event(rulebook):
    figures = simulate(1, Plan(STEPS, rulebook, is_a_year=True)).figures
    assert figures["trading days"] >= 240


def test_a_year_that_reaches_too_little_fails():
    with pytest.raises(FailedRun, match="the year never reached"):
        simulate(1, Plan(20, "dojima-2018", is_a_year=True))


class Trial:
    """An engine whose reference data has a planted fault, and a checker with the true rules."""

    def __init__(self, rulebook, plant=None):
        reference_data = config_for_year(rulebook).reference_data
        self.now_ns = start_ns(YEARS[rulebook])
        self.engine = new_engine(plant(reference_data) if plant else reference_data, self.now_ns)
        self.venue = self.engine.venue
        self._checker = MarketChecker(YEARS[rulebook], self.venue, lambda *_: None)

    def enter(self, trader, account, symbol, side, price, lots):
        terms = (symbol, side, price, lots, TimeInForce.FAS, PositionEffect.OPEN, None, None)
        self.run(EnterOrder(trader, str(self.now_ns), account, *terms))

    def run(self, command):
        self.now_ns += SECOND_NS
        self._checker.check(command, self.now_ns, self.engine.execute(command, self.now_ns))

    def run_due(self):
        self.now_ns = self.venue.next_due_ns
        self._checker.check(RunDue(), self.now_ns, self.engine.execute(RunDue(), self.now_ns))

    def run_until(self, symbol, phase):
        while self.venue.books[symbol].phase is not phase or self.venue.next_due_ns <= self.now_ns:
            self.run_due()

    def cross(self, symbol, price):
        for side in Side:
            self.enter("A", "HOUSE-A", symbol, side, price, 1)


def in_products(change):
    def plant(reference_data):
        products = tuple(map(change, reference_data.rulebook.products))
        return replace(reference_data, rulebook=replace(reference_data.rulebook, products=products))

    return plant


def in_protections(change):
    return in_products(
        lambda product: replace(product, protections=tuple(map(change, product.protections)))
    )


def in_accounts(**changes):
    return lambda reference_data: replace(
        reference_data,
        accounts=tuple(replace(account, **changes) for account in reference_data.accounts),
    )


@pytest.mark.parametrize("other", ["GOLD-202610", "GOLDM-202610"])
def test_it_follows_a_halt_that_repeats_as_the_static_breaker_trips(other):
    trial = Trial("ose")
    trial.run_until(other, Phase.PRE_OPEN)
    gold = trial.venue.product_states["GOLD"]
    trial.run(TakeAction(SetReferencePrice(gold.central_month, "20800"), "someone", "a test"))
    trial.cross(gold.central_month, "21000")  # At its limit, after one halt.
    trial.cross(other, "20400")  # After three.
    trial.run_until(other, Phase.CONTINUOUS)
    book = trial.venue.books[other]
    assert (gold.expansions_up, book.last_price) == (1, book.contract.tick.count("20400"))


def test_it_catches_a_crossed_book():
    trial = Trial("ose")
    trial.enter("A", "HOUSE-A", "GOLD-202610", Side.BUY, "20001", 1)
    bids = trial.venue.books["GOLD-202610"].bids
    bids.remove(bids.first())  # The matcher overlooks it.
    with pytest.raises(Violation, match="GOLD-202610 is crossed"):
        trial.enter("B", "HOUSE-B", "GOLD-202610", Side.SELL, "20000", 1)


@pytest.mark.parametrize(
    ("rulebook", "plant", "act", "promise"),
    [
        (
            "ose",
            in_protections(
                lambda protection: replace(
                    protection, breaker=replace(protection.breaker, continuous="41")
                )
            ),
            lambda trial: trial.cross("GOLD-202610", "20041"),
            "a trade is outside the band",
        ),
        (
            "dojima-2018",
            in_protections(lambda protection: replace(protection, limit_percents=("16",))),
            lambda trial: trial.cross("RICE_TOKYO-201903", "16110"),
            "outside the limits",
        ),
        (
            "ose",
            in_accounts(position_limits={"GOLD": 41}),
            lambda trial: trial.enter("A", "CAPPED", "GOLD-202610", Side.BUY, "20000", 41),
            "past a position limit",
        ),
        (
            "odex",
            in_accounts(holder=None),
            lambda trial: [
                trial.enter(firm, f"FARMER-{firm}", "RICE-202612", Side.BUY, "17250", lots)
                for firm, lots in (("B", 250), ("C", 251))
            ],
            "past a position limit",
        ),
    ],
    ids=["a wide band", "wide limits", "an account's limit", "a holder not summed"],
)
def test_it_catches(rulebook, plant, act, promise):
    act(Trial(rulebook))
    with pytest.raises(Violation, match=promise):
        act(Trial(rulebook, plant))


def test_it_catches_a_trade_outside_limits_that_have_moved():
    trial = Trial("dojima-2018")
    trial.enter("A", "HOUSE-A", "RICE_TOKYO-201903", Side.BUY, "16100", 1)
    narrowing = TakeAction(SetLimitWidth(Scope(product="RICE_TOKYO"), "100"), "operator", "trial")
    trial.run(narrowing)
    trial.venue.limit_widths = []  # The engine forgets it.
    with pytest.raises(Violation, match="a trade is outside the limits"):
        trial.enter("B", "HOUSE-B", "RICE_TOKYO-201903", Side.SELL, "14000", 1)
