from datetime import date

import pytest

from matching.model.commands import TakeMeasure
from matching.model.events import MeasureRefused
from matching.model.operator_actions import OverrideSettlement, SetBasePrice
from matching.prices.archive import DAYS_KEPT
from matching.prices.settlement_steps import theoretical_spot
from matching.rulebook.model import Product, Rulebook
from tests.support.core_rig import GOLD, Pit

TODAY = date(2026, 9, 1)
MINI = "GOLDM-202610"
RICE = "RICE_TOKYO"


def settled(pit, day=TODAY):
    return {row[0]: tuple(row[1:]) for row in pit.venue.settlement.published(day)}


def base(pit, symbol=None):
    market = pit.market(symbol)
    return market.base_price and market.contract.tick.text(market.base_price)


def override(pit, prices, day=TODAY):
    """Returns the refusal, if there is one."""
    command = TakeMeasure(OverrideSettlement(day, prices), "operator", "a test")
    outcome = pit.engine.execute(command, pit.engine.time_ns)[-1]
    pit.wait()
    return outcome.text if isinstance(outcome, MeasureRefused) else None


def rice(*bases):
    """The 2018 rice market in the morning, and its first four months."""
    pit = Pit("dojima-2018", at="2026-09-01 10:00", base_prices={RICE: "14100"})
    months = [f"{RICE}-{month}" for month in pit.months(RICE)[:4]]
    pit.adopt(base_prices={RICE: "14100", **dict(zip(months, bases, strict=False))})
    pit.symbol = months[0]
    return pit, months


def trade_as_in_e4(pit):
    pit.move_to("14:29:59")
    pit.trade("buy 5 @ 14000")
    pit.move_to("14:30")
    for terms in ("3 @ 14200", "2 @ 14230", "1 @ 14250"):
        pit.trade(f"buy {terms}")


def test_the_closing_window_is_averaged():
    pit, months = rice()
    trade_as_in_e4(pit)
    pit.move_to("15:30")
    assert settled(pit)[months[0]] == ("14220", "closing-average")


def test_half_a_tick_rounds_up():
    pit, months = rice()
    pit.move_to("14:45")
    pit.trade("buy 1 @ 14210")
    pit.trade("buy 1 @ 14200")
    pit.move_to("15:30")
    assert settled(pit)[months[0]] == ("14210", "closing-average")


def test_idle_months_move_with_the_nearest_that_traded():
    pit, months = rice("14100", "14400", "14600", "14700")
    pit.trade("buy 1 @ 14650", symbol=months[3])
    trade_as_in_e4(pit)
    pit.move_to("15:30")
    assert [settled(pit)[month] for month in months] == [
        ("14220", "closing-average"),
        ("14520", "nearest-month"),
        ("14550", "nearest-month"),
        ("14650", "last-trade"),
    ]
    override(pit, {months[0]: "14110"})
    assert settled(pit)[months[1]] == ("14410", "nearest-month")


def test_with_no_trade_each_month_keeps_its_price():
    pit, months = rice("14100", "14400")
    pit.move_to("2026-09-02 15:30")
    prices = settled(pit, date(2026, 9, 2))
    assert [prices[at] for at in months[:2]] == [("14100", "previous"), ("14400", "previous")]


def test_a_tie_goes_to_the_earlier_month_and_the_limits_hold():
    pit, months = rice("14000", "1000", "14000")
    pit.trade("buy 1 @ 14500", symbol=months[0])
    pit.trade("buy 1 @ 13990", symbol=months[2])
    pit.move_to("15:30")
    assert settled(pit)[months[1]] == ("1150", "nearest-month")


@pytest.mark.parametrize(
    ("day", "expected"),
    [("2026-10-27", ("13004", "final-average")), ("2026-10-26", ("13012", "last-trade"))],
)
def test_the_day_session_is_averaged_on_the_last_day_only(day, expected):
    pit = Pit(at="2026-10-22 09:30")
    pit.move_to(f"{day} 05:00" if day.endswith("27") else "2026-10-23 20:00")
    pit.trade("buy 50 @ 13020")
    pit.move_to(f"{day} 10:00")
    for terms in ("10 @ 13000", "5 @ 13005", "5 @ 13012"):
        pit.trade(f"buy {terms}")
    pit.move_to("16:00")
    assert settled(pit, date.fromisoformat(day))[GOLD] == expected


def test_a_mini_takes_its_standard_whatever_it_traded_at():
    pit = Pit()
    pit.trade("buy 1 @ 13010")
    pit.trade("buy 1 @ 12990", symbol=MINI)
    pit.move_to("16:00")
    assert settled(pit)[MINI] == ("13010", "standard")


def test_the_theoretical_spot_price():
    assert theoretical_spot("13040", "13160", 90, 330).startswith("12995.28")


def test_a_spot_exactly_between_two_ticks_is_not_short():
    assert float(theoretical_spot("3", "6", 100, 200)) == 1.5
    assert not theoretical_spot("3", "6", 100, 200).startswith("1.4")


def test_odex_spot_is_the_operators_or_else_the_last_trade():
    pit = Pit("odex", at="2026-09-01 10:00", symbol="GOLDR", base_prices={"GOLDR": "13000"})
    pit.trade("buy 1 @ 13010.5")
    pit.move_to("15:50")
    assert settled(pit)["GOLDR"] == ("13010.5", "last-trade")
    override(pit, {"GOLDR": "13025.4"})
    assert settled(pit)["GOLDR"] == ("13025.4", "override")


@pytest.mark.parametrize("when", ["10:00", "16:00"])
def test_an_override_before_the_roll_is_tomorrows_base(when):
    pit = Pit()
    pit.trade("buy 1 @ 13010")
    pit.move_to(when)
    assert override(pit, {GOLD: "13100"}) is None
    assert (settled(pit)[GOLD], settled(pit)[MINI]) == (
        ("13100", "override"),
        ("13100", "standard"),
    )
    assert base(pit) == "13000"
    pit.move_to("17:30")
    assert (base(pit), base(pit, MINI), base(pit, "GOLDR")) == ("13100", "13100", "13000")


def test_an_override_after_the_roll_leaves_the_base_until_the_run_makes_it_final():
    pit = Pit()
    pit.move_to("17:59:59")
    assert override(pit, {GOLD: "13100"}) is None
    assert settled(pit)[MINI] == ("13100", "standard")
    assert pit.venue.settlement.latest(pit.market().contract) == 13100
    assert (base(pit), base(pit, MINI)) == ("13000", "13000")
    pit.move_to("18:00")
    assert "daily run" in override(pit, {GOLD: "13200"})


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
    pit = Pit()
    before = pit.venue.settlement.export()
    assert cause in override(pit, {GOLD: "13100", **prices}, day)
    assert pit.venue.settlement.export() == before


def test_a_new_month_takes_the_month_before_it():
    pit = Pit(at="2026-10-27 10:00")
    pit.trade("buy 1 @ 13030", symbol="GOLD-202708")
    pit.move_to("2026-10-28 10:00")
    assert (base(pit, "GOLD-202710"), base(pit, "GOLDM-202710")) == ("13030", "13030")


def test_a_month_with_no_base_does_not_borrow_one():
    pit = Pit(base_prices={GOLD: "13000"})
    pit.move_to("2026-09-02 10:00")
    assert (base(pit), base(pit, "GOLD-202612")) == ("13000", None)


def test_the_operators_base_carries_the_mini_and_lasts_the_day():
    pit = Pit()
    pit.move_to("2026-09-02 10:00")
    pit.take(SetBasePrice(GOLD, "13500"))
    assert (base(pit), base(pit, MINI)) == ("13500", "13500")
    pit.trade("buy 1 @ 13510")
    pit.move_to("17:30")
    assert base(pit) == "13510"


def test_the_charter_counts_only_until_there_is_a_settlement_price():
    pit = Pit()
    pit.move_to("16:00")
    pit.adopt(base_prices={"GOLD": "14000"})
    assert (base(pit), settled(pit)[GOLD]) == ("14000", ("14000", "base-price"))
    pit.move_to("17:30")
    pit.adopt(base_prices={"GOLD": "15000"})
    assert base(pit) == "14000"


def test_history_is_bounded():
    pit = Pit(Rulebook("one", (Product("X", "1"),)), symbol="X", base_prices={"X": "5"})
    pit.move_to("2028-09-01 10:00")
    settlement, statistics = pit.venue.settlement, pit.venue.statistics
    assert len(settlement.export()["archive"]) == DAYS_KEPT
    assert settlement.published(TODAY) is statistics.week(TODAY) is statistics.month(TODAY) is None
    assert settlement.price(date(2028, 8, 25), pit.market().contract) == 5
