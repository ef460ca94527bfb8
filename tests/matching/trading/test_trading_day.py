"""Sessions end, the day rolls, and months expire and list."""

from datetime import date

import pytest

from matching.model.commands import CancelOrder
from matching.rulebook.model import Protection
from tests.support.core_rig import STEP_ORDERS, THEM, US, CoreRig, shipped, with_product
from tests.support.full_state import full_state


@pytest.mark.parametrize(
    ("at", "phase", "trading_day"),
    [
        ("2026-09-01 07:59:59", "CLOSED", "2026-09-01"),
        ("2026-09-01 08:00", "PRE_OPEN", "2026-09-01"),
        ("2026-09-01 08:44:59", "PRE_OPEN", "2026-09-01"),
        ("2026-09-01 08:45", "CONTINUOUS", "2026-09-01"),
        ("2026-09-01 15:39:59", "CONTINUOUS", "2026-09-01"),
        ("2026-09-01 15:40", "PRE_CLOSE", "2026-09-01"),
        ("2026-09-01 15:45", "CLOSED", "2026-09-01"),
        ("2026-09-01 17:00", "CONTINUOUS", "2026-09-02"),
        ("2026-09-02 05:55", "PRE_CLOSE", "2026-09-02"),
        ("2026-09-02 06:00", "CLOSED", "2026-09-02"),
        ("2026-09-05 03:00", "CONTINUOUS", "2026-09-07"),  # Friday's night session.
        ("2026-09-05 10:00", "CLOSED", "2026-09-07"),
        ("2026-09-21 10:00", "CLOSED", "2026-09-24"),  # The first of three holidays.
    ],
)
def test_an_exchange_started_at_a_time_is_like_one_that_ran_until_then(at, phase, trading_day):
    prices = {"GOLD": "13000", "GOLDR": "13000"}
    started, ran = (CoreRig(at=start, base_prices=prices) for start in (at, "2026-08-31 09:00"))
    ran.move_to(at)
    assert (started.phase(), str(started.venue.trading_day.date)) == (phase, trading_day)
    # Only the one that ran has settled earlier days, and may have one to run.
    assert ran.venue.day_due_ns() == started.venue.day_due_ns()
    history = {"parts": None, "clearing": None, "day": None}
    assert full_state(ran.venue) | history == full_state(started.venue) | history


def test_a_day_order_expires_when_its_session_ends(core):
    core.enter("A buy 10 @ 13000")
    core.enter("B sell 4 @ 13000")
    core.enter("C sell 1 @ 13010")
    assert core.move_to("15:44:59") == ["PRE_CLOSE"]
    assert core.move_to("15:45") == ["CLOSED", "A expired 6", "C expired 1"]
    assert core.cancel("A").refusal_text == "too late: the order is already expired"


def test_a_night_order_lives_past_midnight_but_does_not_reach_the_day_session():
    core = CoreRig(at="2026-09-01 23:00")
    core.enter("A buy 1 @ 13000")
    assert core.move_to("2026-09-02 05:00") == []
    assert core.move_to("09:00") == ["PRE_CLOSE", "CLOSED", "A expired 1", "PRE_OPEN", "CONTINUOUS"]


def test_each_product_keeps_its_own_hours():
    core = CoreRig(at="2026-09-01 18:00", base_prices={"GOLD": "13000", "RSS3": "300"})
    core.enter("GOLD buy 1 @ 13000")
    core.enter("RUBBER buy 1 @ 300", symbol="RSS3-202610")
    assert core.move_to("19:00") == ["RUBBER expired 1"]


def test_market_orders_left_waiting_by_a_halt_end_with_the_closing_auction(core):
    core.move_to("15:39:50")
    core.halt()
    core.enter("A buy 1 MKT")
    assert core.move_to("15:45") == ["PRE_CLOSE", "A cancelled 1, unfilled", "CLOSED"]


def test_what_is_due_comes_before_a_command_at_the_same_instant(core):
    core.enter("A buy 1 @ 13000")
    answer = core.execute(CancelOrder(US, "N", "A", None, None), core.instant_ns("15:45"))
    assert answer == ["PRE_CLOSE", "CLOSED", "A expired 1", "refused: too_late"]


@pytest.mark.parametrize("orders", [STEP_ORDERS, 2 * STEP_ORDERS + 1])
def test_a_large_book_expires_in_bounded_steps_to_the_same_effect(orders):
    stepped, jumped = CoreRig(), CoreRig()
    for core in (stepped, jumped):
        for number in range(orders):
            core.enter(
                f"O{number} buy 1 @ 13000", symbol=("GOLD-202612", "GOLD-202702")[number % 2]
            )
        core.move_to("15:44")
    close_ns, steps = stepped.instant_ns("15:45"), []
    while command := stepped.next_step(close_ns):
        steps.append(stepped.execute(command, close_ns))
    expiries = [sum("expired" in line for line in step) for step in steps]
    assert (max(expiries) <= STEP_ORDERS, sum(expiries)) == (True, orders)
    assert [fact for step in steps for fact in step.facts] == jumped.move_to("15:45").facts
    assert full_state(stepped.venue) == full_state(jumped.venue)


def test_the_day_rolls_as_the_night_session_starts(core):
    core.move_to("16:44:59")
    assert core.wait(1) == ["trading day 2026-09-02", "PRE_OPEN"]


def test_a_new_day_forgets_the_last_trade_and_used_ids_but_keeps_positions(core):
    core.enter("A sell 2 @ 13030", by=THEM)
    core.enter("A buy 2 @ 13030")
    core.move_to("17:00")
    assert (core.band(), core.contract_book().last_price, core.venue.trades) == (
        "12990 to 13070",
        None,
        [],
    )
    assert core.cancel("A") == ["refused: unknown_order"]
    assert core.enter("A sell 2 @ 13000 to close") == ["A accepted"]


def test_the_nights_last_trade_and_used_ids_carry_into_the_day_session():
    core = CoreRig(at="2026-09-01 18:00")
    core.enter("A sell 2 @ 13030", by=THEM)
    core.enter("A buy 2 @ 13030")
    core.move_to("2026-09-02 09:00")
    assert core.band() == "12990 to 13070"
    assert core.enter("A buy 1 @ 13000") == ["refused: duplicate_id"]


def test_an_order_that_outlives_the_trading_day_keeps_its_id():
    core = CoreRig(with_product(shipped("ose"), "GOLD", timetables=()))
    core.enter("A buy 1 @ 13000")
    assert core.move_to("17:00") == ["trading day 2026-09-02"]
    assert core.enter("A buy 1 @ 13000") == ["refused: duplicate_id"]


def test_a_dated_rule_takes_effect_with_its_trading_day():
    wider = Protection(("10",), effective=date(2026, 9, 2))
    core = CoreRig(with_product(shipped("ose"), "GOLD", protections=(Protection(("5",)), wider)))
    assert core.limits() == "12350 to 13650"
    core.move_to("17:00")
    assert core.limits() == "11700 to 14300"


def test_the_plain_rulebook_starts_afresh_at_midnight_without_closing():
    core = CoreRig("plain", at="2026-09-04 23:59:59", symbol="AAPL", base_prices={})
    core.enter("A buy 1 @ 100")
    assert core.wait(1) == ["A expired 1", "trading day 2026-09-05"]
    assert core.enter("A buy 1 @ 100") == ["A accepted"]


def test_a_month_trades_until_the_day_session_of_its_last_day_ends():
    core = CoreRig(at="2026-10-27 15:39")
    core.trade("buy 2 @ 13000")
    core.enter("A buy 1 @ 13000")
    assert core.move_to("15:45") == ["PRE_CLOSE", "CLOSED", "A expired 1"]
    assert core.cancel("A") == ["refused: too_late"]
    core.move_to("17:00")
    assert core.enter("B buy 1 @ 13000") == ["refused: unknown_symbol"]
    assert core.position() == (2, 0)


def test_a_new_month_starts_with_the_day_session_so_the_night_has_one_fewer():
    core = CoreRig(at="2026-10-27 15:00", symbol="GOLD-202710")
    carried = [202612, 202702, 202704, 202706, 202708]
    assert core.months("GOLD") == [202610, *carried]
    core.move_to("17:00")
    assert core.months("GOLD") == carried
    assert core.enter("A buy 1 @ 13000") == ["refused: unknown_symbol"]
    assert core.move_to("2026-10-28 08:45") == ["PRE_OPEN", "CONTINUOUS"]
    assert core.months("GOLD") == [*carried, 202710]
    assert core.enter("A buy 1 @ 13000") == ["A accepted"]
    assert core.limits() == "12350 to 13650"
