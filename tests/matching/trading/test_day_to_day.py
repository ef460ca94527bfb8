"""What one trading day hands to the next, and an exchange that sleeps through several."""

from dataclasses import replace
from datetime import date
from random import Random

import pytest

from matching.model.commands import RunDue
from matching.model.operator_actions import OverrideSettlement
from tests.support.core_rig import THEM, CoreRig, shipped
from tests.support.full_state import full_state

RICE = [f"RICE-{month}" for month in (202610, 202612, 202702, 202704, 202706, 202708)]


def test_the_base_moves_at_the_roll_and_takes_the_mini_with_it(core):
    core.trade("buy 1 @ 13020")
    core.trade("buy 1 @ 12990", symbol="GOLDM-202610")
    core.move_to("16:44:59")
    assert core.limits() == "12350 to 13650"
    core.wait(1)
    assert (core.limits(), core.limits("GOLDM-202610")) == ("12369 to 13671", "12369 to 13671")
    assert core.limits("GOLD-202612") == "12369 to 13671"  # It did not trade, and followed.


def test_the_closing_auction_comes_before_settlement(core):
    core.move_to("15:41")
    core.enter("A buy 1 @ 13060")
    core.enter("B sell 1 @ 13060", by=THEM)
    core.move_to("17:00")
    assert core.contract_book().base_price == 13060


def test_a_new_month_starts_from_the_one_before_it():
    core = CoreRig(at="2026-10-27 15:00")
    core.trade("buy 1 @ 13030", symbol="GOLD-202708")
    core.move_to("2026-10-28 08:00")
    assert core.contract_book("GOLD-202710").base_price == 13030


def rice():
    return CoreRig("odex", symbol=RICE[1], base_prices={"RICE": "20000"})


def width(book):
    return int(book.contract.tick.text(book.limits.high - book.base_price))


def trade_at_limit(core, symbol, end="high"):
    book = core.contract_book(symbol)
    core.trade(f"buy 1 @ {book.contract.tick.text(getattr(book.limits, end))}", symbol=symbol)


def test_the_rice_ladder_climbs_and_comes_down_a_step_a_day():
    core, widths = rice(), []
    for day, at_limit in ((1, 2), (2, 3), (3, 2), (4, 1), (7, 0), (8, 0)):
        core.move_to(f"2026-09-{day:02} 10:00")
        widths.append(width(core.contract_book()))
        for symbol in RICE[1 : 1 + at_limit] if at_limit > 1 else RICE[6 - at_limit :]:
            trade_at_limit(core, symbol)
        front = core.contract_book(RICE[0])
        assert width(front) == round(front.base_price * 0.04) * 10  # Rank 1 stays at 4 per cent.
    # Of 20000, 20400, 20910, 21540 and then 22190: 2, 2.5, 3, 3, 2.5 and 2 per cent.
    assert widths == [400, 510, 630, 650, 550, 440]


def next_days_width(core):
    core.move_to("2026-09-02 10:00")
    return width(core.contract_book(RICE[-1]))


def test_upper_and_lower_limits_count_together():
    core = rice()
    trade_at_limit(core, RICE[1])
    trade_at_limit(core, RICE[2], "low")
    assert next_days_width(core) == 490  # 2.5 per cent of 19600.


def test_neither_the_front_month_nor_a_touch_during_the_day_counts():
    core = rice()
    for symbol in RICE[:3]:
        trade_at_limit(core, symbol)
    core.trade("buy 1 @ 20390")
    assert next_days_width(core) == 410  # 2 per cent of 20400.


def test_the_ladder_reads_settlement_prices_as_the_operator_left_them():
    core = rice()
    core.move_to("15:50")
    core.take(OverrideSettlement(date(2026, 9, 1), dict.fromkeys(RICE[1:3], "20400")))
    assert next_days_width(core) == 510  # 2.5 per cent of 20400, since the last month follows.


def test_an_exchange_that_was_down_does_each_thing_in_order_and_at_its_own_time():
    core = CoreRig(at="2026-09-04 15:41")
    for order in ("A buy 2 @ 13010", "B sell 1 @ 13010", "C buy 1 @ 13000 GTD 2026-09-07"):
        core.enter(order)
    session = ["PRE_OPEN", "CONTINUOUS", "PRE_CLOSE", "CLOSED"]
    facts = (answer := core.move_to("2026-09-07 16:00")).facts
    assert answer == [
        *["A buys 1 @ 13010 from B", "CLOSED", "A expired 1", "trading day 2026-09-07"],
        *session,
        *session,
        "C expired 1",
    ]
    assert [fact[-1] for fact in facts if fact[0] == "traded"] == [
        core.instant_ns("2026-09-04 15:45")
    ]
    assert [fact[1].day for fact in facts if fact[0] == "settled"] == [4, 7]


@pytest.mark.parametrize("name", ["ose", "odex", "dojima-2018"])
def test_one_jump_equals_many_small_steps(name):
    prices = {"CORN": "30000", "GOLD": "13000"}
    products = tuple(product for product in shipped(name).products if product.code in prices)
    rulebook = replace(shipped(name), products=products)
    jumped, stepped, ticked = cores = [
        CoreRig(rulebook, at="2026-10-14 14:00", symbol="CORN-202611", base_prices=prices)
        for _ in range(3)
    ]
    for core in cores:
        core.trade("buy 1 @ 30100")
        for order in ("A buy 1 @ 29000 GTC", "B sell 2 @ 31000", "C buy 1 @ 31000"):
            core.enter(order)
    end_ns, dice = jumped.instant_ns("2026-10-19 10:00"), Random(name)
    expected, steps, ticks = jumped.move_to("2026-10-19 10:00").facts, [], []
    while stepped.engine.next_due_ns <= end_ns:
        steps += stepped.execute(RunDue(), stepped.engine.next_due_ns).facts
    while left_ns := end_ns - ticked.engine.time_ns:
        ticks += ticked.wait(ns=min(left_ns, dice.randrange(3600 * 10**9))).facts
    assert steps == ticks == expected
    assert full_state(stepped.venue) == full_state(ticked.venue) == full_state(jumped.venue)
    assert 202611 not in jumped.months("CORN")
