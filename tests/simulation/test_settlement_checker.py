"""The referee of settlement prices passes a true history, and fails each kind of false one."""

from datetime import date

import pytest

from matching.model.operator_actions import BustTrade, CorrectTrade, OverrideSettlement
from matching.rulebook.model import SettlementRule
from tests.simulation.settlement_checker import SettlementChecker
from tests.simulation.violation import Violation
from tests.support.clearing_rig import ClearingRig
from tests.support.core_rig import GOLD, with_product

TODAY = date(2026, 9, 1)
WRONG_PRICE, WRONG_BASE = "does not follow from the trades", "is not the last settlement price"


class Refereed(ClearingRig):
    """`plant` puts a fault in the engine. The referee sees only what comes after."""

    checker = None

    def __init__(self, plant=None):
        super().__init__(base_prices={"GOLD": "13000", "GOLDR": "13000"})
        if plant is not None:
            plant(self)
        self.checker = SettlementChecker(self.venue, lambda *_: None)
        self.cross("A buys 5 from B at 13010")

    def _note(self, events):
        if self.checker is not None:
            self.checker.check(self.engine.time_ns, events)
        return super()._note(events)


def old_logic(rig):
    rig.venue.logic_version = 1


def idle_months_stand_still(rig):
    rulebook = with_product(rig.venue.reference_data.rulebook, "GOLD", settlement=SettlementRule())
    rig.adopt(rulebook=rulebook)


def at(clock, action):
    def act(rig):
        rig.move_to(clock)
        assert rig.take(action).refusal_text is None

    return act


@pytest.mark.parametrize(
    ("plant", "act", "promise"),
    [
        (old_logic, at("15:46", BustTrade(1)), WRONG_PRICE),
        (old_logic, at("15:46", CorrectTrade(1, "13020")), WRONG_PRICE),
        (old_logic, at("17:10", BustTrade(1)), WRONG_BASE),
        (old_logic, at("17:10", OverrideSettlement(TODAY, {GOLD: "13100"})), WRONG_BASE),
        (old_logic, lambda rig: rig.cross("A buys 1 from A at 13030"), WRONG_PRICE),
        (idle_months_stand_still, lambda _: None, WRONG_PRICE),
    ],
    ids=["a bust", "a correction", "a late bust", "a late override", "a self-trade", "idle months"],
)
def test_it_catches_a_price_that_ignores(plant, act, promise):
    def live(rig):
        act(rig)
        rig.move_to("18:00")

    live(Refereed())
    with pytest.raises(Violation, match=promise):
        live(Refereed(plant))
