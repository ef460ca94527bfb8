"""Every month settles at the market of the close, whenever it last traded."""

from datetime import date

import pytest

from matching.model.operator_actions import BustTrade, Halt, OverrideSettlement, Scope, SetBasePrice
from tests.matching.prices.test_repricing import (
    MINI,
    RICE,
    SECOND,
    SIXTH,
    TOMORROW,
    ladder_percent,
    override,
    prices,
    restart,
)
from tests.support.clearing_rig import ClearingRig
from tests.support.core_rig import GOLD

SOY, LATER_SOY = "SOY-202612", "SOY-202702"


def gold_after(*trades):
    """Each trade is its time, month and price."""
    gold = ClearingRig(base_prices={"GOLD": "20000", "GOLDR": "20000"}, at="2026-08-31 17:05")
    for time, symbol, price in trades:
        if time != "night":
            gold.move_to(f"2026-09-01 {time}")
        gold.cross(f"B buys 1 from C at {price}", symbol)
        restart(gold)
    gold.move_to("2026-09-01 15:50")
    return gold


def test_a_trade_of_the_night_does_not_hold_back_its_month_or_rolling_spot():
    gold = gold_after(("night", SECOND, 20000), ("15:30", SIXTH, 20800))
    assert prices(gold, GOLD, SECOND, "GOLDR") == ["20800"] * 3
    gold.move_to("17:10")
    restart(gold)
    gold.take(BustTrade(2))
    assert prices(gold, GOLD, SECOND, "GOLDR") == ["20000"] * 3


@pytest.mark.parametrize(
    ("trades", "price"),
    [
        ([("15:20", SECOND, 20010), ("15:30", SIXTH, 20030)], "20010"),
        ([("10:00", SECOND, 20800), ("15:30", SIXTH, 20800)], "20800"),
        ([("10:00", SECOND, 20010), ("10:05", SIXTH, 20030), ("15:30", SIXTH, 20530)], "20510"),
        ([("10:00", SECOND, 20030), ("10:05", SIXTH, 20000), ("15:30", SIXTH, 20990)], "20990"),
    ],
    ids=[
        "minutes apart",
        "a move counts once",
        "the difference is kept",
        "no further than if idle",
    ],
)
def test_a_month_moves_with_the_market_from_its_last_trade(trades, price):
    assert prices(gold_after(*trades), SECOND) == [price]


@pytest.mark.parametrize(
    ("trades", "price"),
    [
        ([("15:00", 1, 200, 40000), ("15:30", 0, 9, 46000)], "40000"),
        ([("15:00", 1, 200, 40000), ("15:30", 0, 10, 46000)], "46000"),
        ([("15:00", 1, 3, 40000), ("15:10", 0, 9, 40000), ("15:30", 0, 2, 46000)], "40000"),
        ([("10:00", 1, 20, 40000), ("15:00", 3, 20, 40500), ("15:30", 0, 1, 46000)], "40500"),
        ([("09:30", 0, 1, 40000), ("09:44", 1, 1, 42000), ("10:00", 0, 1, 42000)], "42000"),
        ([("10:00", 1, 20, 41000), ("15:00", 0, 20, 40000)], "41000"),
    ],
    ids=["few lots", "many", "few are late", "past a nearer lot", "a jump", "a new difference"],
)
def test_a_month_follows_only_a_later_move_that_has_weight(trades, price):
    months = ["CORN-202611", "CORN-202701", "CORN-202703", "CORN-202705"]
    corn = ClearingRig("odex", symbol=months[0], base="40000")
    for time, month, lots, traded in trades:
        corn.move_to(f"2026-09-01 {time}")
        corn.cross(f"A buys {lots} from B at {traded}", months[month])
        restart(corn)
    corn.move_to("15:50")
    assert prices(corn, months[1]) == [price]


def test_an_override_of_an_idle_month_moves_none_that_traded():
    gold = gold_after(("15:00", GOLD, 20000), ("15:30", SIXTH, 20000))
    override(gold, {SECOND: "20300"})
    assert prices(gold, GOLD, SIXTH) == ["20000"] * 2


@pytest.mark.parametrize(("base", "spot"), [("20000", "21000"), ("19000", "20900")])
def test_rolling_spot_is_not_extrapolated_beyond_its_limit_and_its_months(base, spot):
    gold = ClearingRig(base_prices={"GOLD": "20000", "GOLDR": base})
    gold.cross("A buys 50 from B at 20000", SIXTH)
    gold.cross("A buys 50 from B at 20900", SECOND)
    gold.run_day()
    assert prices(gold, "GOLDR") == [spot]


def test_months_that_reached_their_limits_hours_apart_stay_there():
    rice = ClearingRig("odex", symbol=RICE[0], base_prices={RICE[0]: "21000", "RICE": "20000"})
    rice.cross("A buys 1 from B at 21420")
    rice.move_to("14:00")
    rice.cross("A buys 1 from B at 20400", RICE[1])
    rice.run_day()
    assert (prices(rice, *RICE[:2]), ladder_percent(rice)) == (["21420", "20400"], 2.5)


@pytest.mark.parametrize("month", [SECOND, SIXTH])
def test_an_override_of_one_idle_month_takes_the_others_and_rolling_spot_along(month):
    gold = gold_after()
    override(gold, {month: "20800"})
    assert prices(gold, GOLD, SECOND, SIXTH, "GOLDR") == ["20800"] * 4


def test_with_no_trade_the_base_in_force_stands():
    gold = ClearingRig(base="20000")
    gold.run_day()
    gold.take(SetBasePrice(GOLD, "22000"))
    gold.run_day()
    assert prices(gold, GOLD, MINI, SECOND, day=date(2026, 9, 2)) == ["22000", "22000", "20000"]
    assert gold.limits() == "20900 to 23100"


def test_a_base_that_is_set_after_the_run_leaves_its_prices_final():
    rice = ClearingRig("dojima-2018", symbol="RICE_TOKYO-202612", base="14000")
    rice.run_day()
    day = rice.venue.trading_day.date
    while rice.house.final_day() != day:
        rice.wait(600)
    assert rice.venue.trading_day.date == day
    rice.take(SetBasePrice(rice.symbol, "15000"))
    restart(rice)
    rice.adopt()
    assert prices(rice, rice.symbol, day=day) == ["14000"]


def soy(open_lots=10):
    rig = ClearingRig("odex", symbol=SOY, base="60000")
    rig.cross(f"A buys {open_lots} from B at 60000")
    return rig


def test_a_market_that_is_bid_at_its_limit_rises_each_day():
    rig = soy()
    for price in (62000, 64000, 66000):
        rig.enter(f"{price} buy 500 @ {price}", by="C")
        day = rig.venue.trading_day.date
        rig.run_day()
        assert prices(rig, SOY, LATER_SOY, day=day) == [str(price)] * 2


@pytest.mark.parametrize(
    ("open_lots", "orders", "price"),
    [
        (10, ["buy 9 @ 62000"], "60000"),
        (1000, ["buy 49 @ 62000"], "60000"),
        (1000, ["buy 1 @ 62000", "buy 49 @ 60500"], "60500"),
        (10, ["sell 10 @ 58000"], "58000"),
        (10, ["buy 500 @ 59000", "sell 500 @ 61000"], "60000"),
    ],
)
def test_only_large_quotes_bound_the_price_even_in_a_month_nobody_holds(open_lots, orders, price):
    rig = soy(open_lots)
    rig.run_day()
    for number, order in enumerate(orders):
        rig.enter(f"q{number} {order}", by="A", symbol=LATER_SOY)
    rig.move_to("15:50")
    restart(rig)
    assert rig.take(OverrideSettlement(TOMORROW, {SOY: "60000"})).refusal_text is None
    assert prices(rig, SOY, LATER_SOY, day=TOMORROW) == ["60000", price]


@pytest.mark.parametrize(("seller", "busted_at"), [("A", None), ("B", "15:00"), ("B", "15:50")])
def test_no_self_trade_or_busted_trade_changes_the_size_that_a_quote_needs(seller, busted_at):
    rig = soy(1)
    rig.cross(f"A buys 300 from {seller} at 60000")
    rig.enter("q buy 10 @ 60500", by="C")
    if busted_at:
        rig.move_to(busted_at)
        assert rig.take(BustTrade(2)).refusal_text is None
    rig.run_day()
    assert prices(rig, SOY) == ["60500"]


def test_a_halted_months_quotes_do_not_count():
    rig = soy()
    rig.enter("q buy 500 @ 62000", by="C")
    rig.take(Halt(Scope(product="SOY")))
    rig.run_day()
    assert prices(rig, SOY) == ["60000"]
