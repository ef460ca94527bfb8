"""Which orders each rulebook takes in each phase, and when closed."""

import pytest

from matching.model.operator_actions import Halt, Scope
from tests.support.core_rig import CoreRig

DAY = ["@ 30000"]
GOOD_TILL = ["@ 30000 GTD 2026-09-30", "@ 30000 GTC"]
LIMIT_FAK, LIMIT_FOK = ["@ 30000 FaK"], ["@ 30000 FoK"]
MARKET_FAK, MARKET_FOK = ["MKT FaK"], ["MKT FoK"]
RESTING_MARKET = ["MKT FaS", "MKT GTD 2026-09-30", "MKT GTC"]
MARKET = MARKET_FAK + MARKET_FOK + RESTING_MARKET
EVERY = DAY + GOOD_TILL + LIMIT_FAK + LIMIT_FOK + MARKET
TIMES = {"CLOSED": "07:00", "PRE_OPEN": "08:30", "PRE_CLOSE": "15:42"}
DOJIMA = pytest.mark.parametrize("rulebook", ["odex", "dojima-2018"])


def corn(rulebook, phase):
    at = f"2026-09-01 {TIMES.get(phase, '10:00')}"
    core = CoreRig(rulebook, at=at, symbol="CORN-202701", base_prices={"CORN": "30000"})
    if phase == "HALTED":
        core.take(Halt(Scope()))
    assert core.phase() == phase
    return core


def outcomes(rulebook, phase):
    """Every kind of order, under what becomes of it on a book with no sellers."""
    core, found = corn(rulebook, phase), {}
    for number, terms in enumerate(EVERY):
        last = core.enter(f"O{number} buy 1 {terms}")[-1]
        found.setdefault(last.split()[-1], []).append(terms)
    return found


def test_ose_in_continuous_trading():
    assert outcomes("ose", "CONTINUOUS") == {
        "accepted": DAY + GOOD_TILL,
        "unfilled": LIMIT_FAK + LIMIT_FOK + MARKET_FAK + MARKET_FOK,
        "unsupported": RESTING_MARKET,
    }


@pytest.mark.parametrize("phase", ["PRE_OPEN", "PRE_CLOSE", "HALTED"])
def test_ose_while_orders_collect_fak_waits_and_fok_is_refused(phase):
    assert outcomes("ose", phase) == {
        "accepted": DAY + GOOD_TILL + LIMIT_FAK + MARKET_FAK,
        "wrong_phase": LIMIT_FOK + MARKET_FOK,
        "unsupported": RESTING_MARKET,
    }


@DOJIMA
def test_dojima_takes_only_limit_orders_for_the_day(rulebook):
    assert outcomes(rulebook, "CONTINUOUS") == {
        "accepted": DAY,
        "unfilled": LIMIT_FAK + LIMIT_FOK,
        "unsupported": GOOD_TILL + MARKET,
    }


@DOJIMA
def test_dojima_takes_no_order_in_a_halt(rulebook):
    assert outcomes(rulebook, "HALTED") == {"market_closed": EVERY}


@DOJIMA
def test_dojima_lists_no_spreads(rulebook):
    answer = corn(rulebook, "CONTINUOUS").enter("A buy 1 @ 0", symbol="CORN-202701-202703")
    assert answer == ["refused: unknown_symbol"]


@pytest.mark.parametrize("rulebook", ["ose", "odex", "dojima-2018"])
def test_a_closed_market_takes_no_order(rulebook):
    assert outcomes(rulebook, "CLOSED") == {"market_closed": EVERY}
