"""No trade is dated inside an outage, and trading resumes through a pre-open."""

from contextlib import contextmanager
from datetime import date

import pytest

from tests.support.exchange import GOLD, MEMBERS
from tests.support.machine import SECOND, at, machine_in
from tests.support.raw_client import order, utc

GOOD_TILL = "59=6|432=20260910|"


@contextmanager
def crossed_at(folder, moment, terms="", **tables):
    """Two orders that would trade at the next auction."""
    with machine_in(folder, moment, **tables) as machine:
        for comp_id, side in (("A", "1"), ("B", "2")):
            client = machine.log_on(comp_id)
            client.send("D", order(comp_id, side) + terms)
            client.expect("35=8|150=0")
        yield machine


def test_the_auctions_of_a_day_that_was_missed_are_not_held(tmp_path):
    with crossed_at(tmp_path, "01 08:20:00", GOOD_TILL) as machine:
        machine.start("02 10:00:00")
        assert machine.venue.house.state.last_run == date(2026, 9, 1)
        assert machine.venue.sink.last_trade_id == 0
        assert (machine.doubts(), machine.phase()) == ([], "PRE_OPEN outage")
        machine.run_to("02 10:00:35")  # The start first watched the clock for 5 s.
        assert machine.trade_times() == [at("02 10:00:35")]


def test_an_order_can_be_cancelled_before_the_auction(tmp_path):
    with crossed_at(tmp_path, "01 08:20:00") as machine:
        machine.start("01 09:00:00")
        a = machine.log_on("A")
        a.send("F", f"11=x|41=A|55={GOLD}|54=1|60={utc()}|")
        a.expect("35=8|150=4")
        machine.run_for(60)
        assert (machine.trade_times(), machine.phase()) == ([], "CONTINUOUS auction")


def test_day_orders_expire_unfilled_as_of_the_close(tmp_path):
    with crossed_at(tmp_path, "01 08:20:00") as machine:
        machine.start("01 16:00:00")
        a = machine.log_on("A")
        a.send("2", "7=3|16=5|")
        a.expect("35=B|148=Trading resumes")
        a.expect("35=B|148=Deadline moved")
        a.expect("35=8|150=C|14=0|60=20260901-06:45:00.000")


@pytest.mark.parametrize("is_pause", [False, True])
def test_a_few_seconds_across_the_opening_put_it_off(tmp_path, is_pause):
    with crossed_at(tmp_path, "01 08:44:58") as machine:
        machine.true_ns = at("01 08:45:02")
        machine.turn() if is_pause else machine.start()
        assert machine.phase() == "PRE_OPEN outage"
        machine.run_for(30)
        assert machine.trade_times() == [at("01 08:45:32")]


def test_a_few_seconds_just_before_the_opening_leave_it_alone(tmp_path):
    with crossed_at(tmp_path, "01 08:44:50") as machine:
        machine.start("01 08:44:58")
        machine.run_for(2)
        assert machine.trade_times() == [at("01 08:45:00")]


def test_a_long_outage_that_ends_just_before_the_opening_puts_it_off(tmp_path):
    with crossed_at(tmp_path, "01 08:20:00") as machine:
        machine.start("01 08:44:50")
        machine.run_for(30)
        assert machine.trade_times() == [at("01 08:45:25")]


def test_a_few_seconds_across_the_close_have_its_auction_held_late(tmp_path):
    with crossed_at(tmp_path, "01 15:44:58") as machine:
        machine.start("01 15:45:03")
        assert machine.trade_times() == [at("01 15:45:03")]
        assert (machine.phase(), machine.venue.is_settled) == ("CLOSED timetable", True)


@pytest.mark.parametrize(("back", "trades"), [("15:44:00", 1), ("15:44:40", 0), ("15:50:00", 0)])
def test_the_closing_auction_needs_a_pre_open_after_a_long_outage(tmp_path, back, trades):
    with crossed_at(tmp_path, "01 15:41:00") as machine:
        machine.start(f"01 {back}")
        machine.run_to("01 15:45:00")
        assert machine.trade_times() == [at("01 15:45:00")] * trades


def test_a_restart_in_continuous_trading_has_no_pre_open_however_idle_the_exchange_was(tmp_path):
    with machine_in(tmp_path, "01 09:30:00") as machine:
        machine.run_to("01 09:40:09")
        machine.start("01 09:40:50")
        assert machine.phase() == "CONTINUOUS timetable"


@pytest.mark.parametrize(
    ("back", "then"),
    [
        ("01 10:00", "Orders now collect for an auction at 2026-09-01 10:00:35."),
        ("05 10:00", "It resumes by the timetable."),
    ],
)
def test_members_are_told_when_it_was_and_of_any_auction(tmp_path, back, then):
    with machine_in(tmp_path, "01 09:30:00") as machine:
        machine.run_to("01 09:31:00")
        machine.start(f"{back}:00")
        told = f"There was no trading from 2026-09-01 09:31 to 2026-09-{back}:05. {then}"
        assert machine.log_on("A").expect("35=B|148=Trading resumes")[58] == told


def test_a_long_outage_in_continuous_trading_has_one(tmp_path):
    with machine_in(tmp_path, "01 09:30:00") as machine:
        machine.start("01 09:31:01")
        assert machine.phase() == "PRE_OPEN outage"


@pytest.mark.parametrize("snapshot", [False, True])
def test_a_crash_in_the_pre_open_does_not_bring_the_auction_into_the_outage(tmp_path, snapshot):
    with crossed_at(tmp_path, "01 08:20:00") as machine:
        machine.start("01 09:00:00")
        machine.run_to("01 09:00:30")
        if snapshot:
            machine.rig.exchange.close()
        machine.start("01 09:00:40")
        machine.run_for(30)
        assert machine.trade_times() == [at("01 09:01:10")]


def test_a_market_that_stays_open_trades_on_after_a_restart_across_its_roll(tmp_path):
    with machine_in(tmp_path, "01 12:00:00", rulebook="plain", base_prices="") as machine:
        ends_ns = machine.venue.trading_day.ends_ns
        machine.true_ns = ends_ns - 100 * SECOND
        machine.run_for(98)
        machine.true_ns += 5 * SECOND
        machine.start()
        assert machine.venue.trading_day.starts_ns == ends_ns
        assert {book.phase for book in machine.venue.books.values()} == {"CONTINUOUS"}


@pytest.mark.parametrize(
    ("down", "back", "due"),
    [
        ("10:00:00", "11:29:55", "12:30:00"),
        ("10:59:58", "11:00:03", "11:05:03"),
        ("10:59:20", "10:59:59", "11:04:59"),
    ],
)
def test_nobody_is_in_default_for_being_unable_to_pay(tmp_path, down, back, due):
    members = MEMBERS.replace('id = "FIRM-A"', 'id = "FIRM-A"\npayments = "confirmed"')
    with crossed_at(tmp_path, "01 08:44:58", members=members) as machine:
        machine.run_for(2)
        machine.start("02 09:00:00")
        machine.run_to(f"02 {down}")
        machine.start(f"02 {back}")
        machine.run_to(f"02 {due}")
        assert not machine.venue.house.state.defaults
        machine.run_for(1)
        assert list(machine.venue.house.state.defaults) == ["FIRM-A"]
