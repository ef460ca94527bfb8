from datetime import date

import pytest

from matching.model.commands import TakeAction
from matching.model.events import ActionRejected
from matching.model.operator_actions import OverrideSettlement, SetBasePrice
from matching.prices.settlement import DAYS_KEPT
from matching.prices.settlement_steps import theoretical_spot
from matching.rulebook.model import Product, Rulebook
from tests.support.core_rig import GOLD, CoreRig

TODAY = date(2026, 9, 1)
MINI = "GOLDM-202610"
RICE = "RICE_TOKYO"


def settled(core, day=TODAY):
    return {row[0]: tuple(row[1:]) for row in core.venue.settlement.published(day)}


def base(core, symbol=None):
    market = core.contract_book(symbol)
    return market.base_price and market.contract.tick.text(market.base_price)


def override(core, prices, day=TODAY):
    """Returns the refusal, if there is one."""
    command = TakeAction(OverrideSettlement(day, prices), "operator", "a test")
    outcome = core.engine.execute(command, core.engine.time_ns)[-1]
    core.wait()
    return outcome.text if isinstance(outcome, ActionRejected) else None


def rice(*bases):
    """The 2018 rice market in the morning, and its first four months."""
    core = CoreRig("dojima-2018", at="2026-09-01 10:00", base_prices={RICE: "14100"})
    months = [f"{RICE}-{month}" for month in core.months(RICE)[:4]]
    core.adopt(base_prices={RICE: "14100", **dict(zip(months, bases, strict=False))})
    core.symbol = months[0]
    return core, months


def trade_as_in_e4(core):
    core.move_to("14:29:59")
    core.trade("buy 5 @ 14000")
    core.move_to("14:30")
    for terms in ("3 @ 14200", "2 @ 14230", "1 @ 14250"):
        core.trade(f"buy {terms}")


def test_the_closing_window_is_averaged():
    core, months = rice()
    trade_as_in_e4(core)
    core.move_to("15:30")
    assert settled(core)[months[0]] == ("14220", "closing-average")


def test_half_a_tick_rounds_up():
    core, months = rice()
    core.move_to("14:45")
    core.trade("buy 1 @ 14210")
    core.trade("buy 1 @ 14200")
    core.move_to("15:30")
    assert settled(core)[months[0]] == ("14210", "closing-average")


def test_idle_months_move_with_the_nearest_that_traded():
    """So does one that traded only long before the closing window (Dojima 2018 Art. 41(2))."""
    core, months = rice("14100", "14400", "14600", "14700")
    core.trade("buy 1 @ 14650", symbol=months[3])
    trade_as_in_e4(core)
    core.move_to("15:30")
    assert [settled(core)[month] for month in months] == [
        ("14220", "closing-average"),
        ("14520", "nearest-month"),
        ("14670", "nearest-month"),
        ("14770", "nearest-month"),
    ]
    override(core, {months[0]: "14110"})
    assert settled(core)[months[1]] == ("14410", "nearest-month")


def test_with_no_trade_each_month_keeps_its_price():
    core, months = rice("14100", "14400")
    core.move_to("2026-09-02 15:30")
    prices = settled(core, date(2026, 9, 2))
    assert [prices[month] for month in months[:2]] == [("14100", "previous"), ("14400", "previous")]


def test_a_tie_goes_to_the_earlier_month_and_the_limits_hold():
    core, months = rice("14000", "1000", "14000")
    core.trade("buy 1 @ 14500", symbol=months[0])
    core.trade("buy 1 @ 13990", symbol=months[2])
    core.move_to("15:30")
    assert settled(core)[months[1]] == ("1150", "nearest-month")


@pytest.mark.parametrize(
    ("day", "expected"),
    [("2026-10-27", ("13004", "final-average")), ("2026-10-26", ("13012", "last-trade"))],
)
def test_the_day_session_is_averaged_on_the_last_day_only(day, expected):
    core = CoreRig(at="2026-10-22 09:30")
    core.move_to(f"{day} 05:00" if day.endswith("27") else "2026-10-23 20:00")
    core.trade("buy 50 @ 13020")
    core.move_to(f"{day} 10:00")
    for terms in ("10 @ 13000", "5 @ 13005", "5 @ 13012"):
        core.trade(f"buy {terms}")
    core.move_to("16:00")
    assert settled(core, date.fromisoformat(day))[GOLD] == expected


def test_a_mini_takes_its_standard_whatever_it_traded_at():
    core = CoreRig()
    core.trade("buy 1 @ 13010")
    core.trade("buy 1 @ 12990", symbol=MINI)
    core.move_to("16:00")
    assert settled(core)[MINI] == ("13010", "standard")


def test_the_theoretical_spot_price():
    assert theoretical_spot("13040", "13160", 90, 330).startswith("12995.28")


def test_a_spot_exactly_between_two_ticks_is_not_short():
    assert float(theoretical_spot("3", "6", 100, 200)) == 1.5
    assert not theoretical_spot("3", "6", 100, 200).startswith("1.4")


def test_odex_spot_is_the_operators_or_else_the_last_trade():
    core = CoreRig("odex", at="2026-09-01 10:00", symbol="GOLDR", base_prices={"GOLDR": "13000"})
    core.trade("buy 1 @ 13010.5")
    core.move_to("15:50")
    assert settled(core)["GOLDR"] == ("13010.5", "last-trade")
    override(core, {"GOLDR": "13025.4"})
    assert settled(core)["GOLDR"] == ("13025.4", "override")


@pytest.mark.parametrize("when", ["10:00", "16:00"])
def test_an_override_before_the_roll_is_tomorrows_base(when):
    core = CoreRig()
    core.trade("buy 1 @ 13010")
    core.move_to(when)
    assert override(core, {GOLD: "13100"}) is None
    assert (settled(core)[GOLD], settled(core)[MINI]) == (
        ("13100", "override"),
        ("13100", "standard"),
    )
    assert base(core) == "13000"
    core.move_to("17:30")
    assert (base(core), base(core, MINI), base(core, "GOLDR")) == ("13100", "13100", "13100")


def test_an_override_after_the_roll_moves_the_base_until_the_run_makes_it_final():
    core = CoreRig()
    core.move_to("17:59:59")
    assert override(core, {GOLD: "13100"}) is None
    assert settled(core)[MINI] == ("13100", "standard")
    assert core.venue.settlement.latest(core.contract_book().contract) == 13100
    assert (base(core), base(core, MINI)) == ("13100", "13100")
    core.move_to("18:00")
    assert "daily run" in override(core, {GOLD: "13200"})


@pytest.mark.parametrize(
    ("prices", "day", "cause"),
    [
        ({"GOLD-209912": "1"}, TODAY, "GOLD-209912 is not a contract"),
        ({"PLAT-202610": "1.5"}, TODAY, "not a multiple of its tick, 1"),
        ({"PLAT-202610": "0"}, TODAY, "above zero"),
        ({"PLAT-202610": "x"}, TODAY, "not a plain decimal"),
        ({}, date(2026, 9, 2), "has not begun"),
        ({}, date(2026, 8, 31), "not a recent trading day"),
    ],
)
def test_a_refused_override_changes_nothing(prices, day, cause):
    core = CoreRig()
    before = core.venue.settlement.export()
    assert cause in override(core, {GOLD: "13100", **prices}, day)
    assert core.venue.settlement.export() == before


def test_a_new_month_takes_the_month_before_it():
    core = CoreRig(at="2026-10-27 10:00")
    core.trade("buy 1 @ 13030", symbol="GOLD-202708")
    core.move_to("2026-10-28 10:00")
    assert (base(core, "GOLD-202710"), base(core, "GOLDM-202710")) == ("13030", "13030")


def test_a_month_with_no_base_does_not_borrow_one():
    core = CoreRig(base_prices={GOLD: "13000"})
    core.move_to("2026-09-02 10:00")
    assert (base(core), base(core, "GOLD-202612")) == ("13000", None)


def test_the_operators_base_carries_the_mini_and_lasts_the_day():
    core = CoreRig()
    core.move_to("2026-09-02 10:00")
    core.take(SetBasePrice(GOLD, "13500"))
    assert (base(core), base(core, MINI)) == ("13500", "13500")
    core.trade("buy 1 @ 13510")
    core.move_to("17:30")
    assert base(core) == "13510"


def test_the_configured_price_counts_only_until_there_is_a_settlement_price():
    core = CoreRig()
    core.move_to("16:00")
    core.adopt(base_prices={"GOLD": "14000"})
    assert (base(core), settled(core)[GOLD]) == ("14000", ("14000", "base-price"))
    core.move_to("17:30")
    core.adopt(base_prices={"GOLD": "15000"})
    assert base(core) == "14000"


def test_history_is_bounded():
    core = CoreRig(Rulebook("one", (Product("X", "1"),)), symbol="X", base_prices={"X": "5"})
    core.move_to("2028-09-01 10:00")
    settlement, statistics = core.venue.settlement, core.venue.statistics
    assert len(settlement.export()["archive"]) == DAYS_KEPT
    assert settlement.published(TODAY) is statistics.week(TODAY) is statistics.month(TODAY) is None
    assert settlement.price(date(2028, 8, 25), core.contract_book().contract) == 5
