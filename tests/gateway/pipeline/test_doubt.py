"""A clock that cannot be right halts the exchange, and nothing follows from it."""

import time
from datetime import UTC, date, datetime

import pytest

from gateway.audit.trail import Query, read_trail
from gateway.journal.disk import LocalDisk
from gateway.journal.identity import mark_as_copy
from tests.support.exchange import GOLD, write_config
from tests.support.machine import HOUR_S, SECOND, at, machine_in
from tests.support.raw_client import RawClient, order, utc
from tests.support.wall_clock import at_real_time

TODAY = date(2026, 9, 1)


@pytest.fixture
def machine(tmp_path):
    with machine_in(tmp_path, "01 09:30:00") as machine:
        yield machine


def rest(client, client_id, side="1", price=20000):
    client.send("D", order(client_id, side, price=price))
    client.expect("35=8|150=0")


def cancel(client, client_id):
    client.send("F", f"11=x{client_id}|41={client_id}|55={GOLD}|54=1|60={utc()}|")


def assert_day_is_untouched(machine):
    venue = machine.venue
    assert (venue.trading_day.date, venue.is_settled) == (TODAY, False)
    assert venue.house.state.last_run is None


@pytest.mark.parametrize("off_s", [9 * HOUR_S, -9 * HOUR_S, 3, -3, 400 * 24 * HOUR_S])
def test_a_wrong_clock_halts_it_until_the_clock_is_right(machine, off_s):
    a, b = machine.log_on("A"), machine.log_on("B")
    rest(a, "kept")
    rest(a, "gone")
    machine.off_s = off_s
    machine.run_for(4)
    assert (machine.doubts(), machine.phase()) == (["clock"], "HALTED doubt")
    assert_day_is_untouched(machine)
    a.expect("35=B|148=Trading halted")
    a.send("D", order("new"))
    assert "in doubt: only cancels" in a.expect("35=8|150=8")[58]
    cancel(a, "gone")
    a.expect("35=8|150=4|41=gone")

    machine.off_s = 0
    machine.run_for(1)
    assert (machine.doubts(), machine.phase()) == ([], "PRE_OPEN outage")
    assert "an auction at 2026-09-01 09:30:35" in a.expect("35=B|148=Trading resumes")[58]
    b.take()
    rest(b, "b", side="2")
    machine.run_to("01 09:30:34")
    a.expect_nothing()
    machine.run_for(1)
    a.expect("35=8|150=F|11=kept|60=20260901-00:30:35.000")
    assert machine.phase() == "CONTINUOUS auction"
    assert_day_is_untouched(machine)


@pytest.mark.parametrize("off_s", [1, -1])
def test_a_leap_second_is_no_cause_for_doubt(machine, off_s):
    machine.off_s = off_s
    machine.run_for(3)
    assert (machine.doubts(), machine.phase()) == ([], "CONTINUOUS timetable")


def test_small_steps_add_up_unless_they_are_as_slow_as_drift(machine):
    for _ in range(4):
        machine.off_s += 1
        machine.run_for(1000)
    assert machine.doubts() == []
    for _ in range(3):
        machine.off_s += 1
        machine.run_for(1)
    assert machine.doubts() == ["clock"]


def test_a_first_logon_is_told_only_what_still_holds(machine):
    machine.off_s = 600
    machine.run_for(1)
    machine.log_on("A").expect("35=B|148=Trading halted")
    machine.off_s = 0
    machine.run_for(1)
    machine.log_on("B").expect("35=B|148=Trading resumes")
    machine.run_for(30)
    machine.log_on("C").expect_nothing()


def test_a_cancel_in_doubt_bears_the_time_at_which_it_came(machine):
    a = machine.log_on("A")
    rest(a, "a")
    machine.off_s = 9 * HOUR_S
    machine.run_to("01 09:32:00")
    a.expect("35=B")
    cancel(a, "a")
    a.expect("35=8|150=4|60=20260901-00:32:00.000")
    assert machine.call("status")[1]["time"].startswith("2026-09-01T09:32:00")


def test_a_cancel_is_taken_in_what_was_a_non_cancel_period(tmp_path):
    with machine_in(tmp_path, "01 08:44:30") as machine:
        a = machine.log_on("A")
        rest(a, "a")
        cancel(a, "a")
        assert "non-cancel period" in a.expect("35=9")[58]
        machine.off_s = 60
        machine.run_for(60)
        a.expect("35=B")
        a.send("F", f"11=again|41=a|55={GOLD}|54=1|60={utc()}|")
        a.expect("35=8|150=4")


def test_the_operator_accepts_a_clock_that_is_ahead(machine):
    machine.off_s = 600
    machine.run_for(2)
    (doubt,) = machine.call("status")[1]["doubts"]
    assert (doubt["cause"], doubt["since"][11:19]) == ("clock", "09:30:01")
    assert "read 2026-09-01 09:40:01, which was 600 s ahead" in doubt["text"]

    status, answer = machine.call("end-doubt", {"pre_open_seconds": 5})
    assert (status, answer["doubts"], answer["reopens"][11:19]) == (200, [], "09:40:07")
    machine.run_for(4)
    assert machine.phase() == "PRE_OPEN outage"
    machine.run_for(1)
    assert (machine.phase(), machine.call("status")[1]["reopens"]) == ("CONTINUOUS auction", None)
    assert machine.call("end-doubt", {}) == (409, {"detail": "the exchange is not in doubt"})


def test_a_clock_that_is_behind_can_be_accepted_once_it_has_caught_up(machine):
    machine.off_s = -60
    machine.run_for(10)
    status, answer = machine.call("end-doubt", {})
    assert status == 409
    assert "reads 2026-09-01 09:29:10, and the exchange's time cannot go back" in answer["detail"]
    machine.run_for(60)
    assert machine.doubts() == ["clock"]
    assert machine.call("end-doubt", {})[0] == 200
    machine.run_for(30)
    assert machine.phase() == "CONTINUOUS auction"


def test_resume_does_not_end_it_and_it_does_not_end_an_operators_halt(machine):
    machine.off_s = 600
    machine.run_for(1)
    status, answer = machine.call("resume", {"everything": True})
    assert (status, "use end-doubt" in answer["detail"]) == (409, True)
    assert machine.call("halt", {"symbol": GOLD})[0] == 200
    assert machine.call("end-doubt", {})[0] == 200
    machine.run_for(31)
    assert machine.phase() == "HALTED operator"
    assert machine.phase("GOLD-202612") == "CONTINUOUS auction"


def test_a_breakers_halt_is_not_cut_short(machine):
    a, b = machine.log_on("A"), machine.log_on("B")
    rest(a, "a", price=20500)
    rest(b, "b", side="2", price=20500)
    assert machine.phase() == "HALTED dynamic_breaker"
    machine.off_s = 600
    machine.run_for(1)
    machine.off_s = 0
    machine.run_to("01 09:30:29")
    assert machine.phase() == "HALTED dynamic_breaker"


@pytest.mark.parametrize("snapshot", [False, True])
def test_it_outlasts_a_restart_while_the_clock_is_still_wrong(machine, snapshot):
    machine.off_s = 9 * HOUR_S
    machine.run_for(2)
    if snapshot:
        machine.rig.exchange.close()
    machine.start("01 09:31:00")
    machine.run_for(120)
    assert (machine.doubts(), machine.phase()) == (["clock"], "HALTED doubt")
    assert_day_is_untouched(machine)
    machine.off_s = 0
    machine.run_for(1)
    assert machine.call("status")[1]["reopens"][11:19] == "09:33:31"


def test_a_start_with_the_clock_put_right_needs_nobody(machine):
    machine.off_s = 9 * HOUR_S
    machine.run_for(2)
    machine.off_s = 0
    machine.start("01 10:00:00")
    assert (machine.doubts(), machine.phase()) == ([], "PRE_OPEN outage")


def test_a_clock_that_is_wrong_for_the_first_seconds_of_a_start_does_nothing(machine):
    machine.off_s = 9 * HOUR_S
    machine.while_asleep = lambda: setattr(machine, "off_s", 0)
    machine.start()
    assert (machine.doubts(), machine.phase()) == ([], "CONTINUOUS timetable")
    assert_day_is_untouched(machine)


def test_a_start_with_the_clock_behind_the_journal_waits_for_it(machine):
    machine.run_for(10)
    machine.off_s = -20
    machine.start()
    (doubt,) = machine.venue.doubts
    assert "read 2026-09-01 09:29:50, but the journal had reached 2026-09-01 09:30:10" in doubt.text
    machine.run_for(10)
    assert machine.doubts() == ["clock"]
    machine.run_for(10)
    assert (machine.doubts(), machine.phase()) == ([], "PRE_OPEN outage")


def test_a_start_over_two_weeks_on_suspects_the_clock(machine):
    machine.off_s = 365 * 24 * HOUR_S
    machine.start()
    assert "over 14 days after the journal's last record" in machine.venue.doubts[0].text
    machine.off_s //= 2
    machine.run_for(2)
    assert machine.doubts() == ["clock"]
    assert_day_is_untouched(machine)
    machine.off_s = 0
    machine.run_for(1)
    assert (machine.doubts(), machine.phase()) == ([], "PRE_OPEN outage")


def test_the_operator_accepts_a_start_over_two_weeks_on(machine):
    machine.start("16 10:00:00")
    assert machine.call("end-doubt", {})[1]["trading_day"] == "2026-09-16"


@pytest.mark.parametrize("restarts", [False, True])
def test_a_clock_that_was_fast_at_a_restore_can_be_put_back(machine, tmp_path, restarts):
    rest(machine.log_on("A"), "a")
    mark_as_copy(LocalDisk(tmp_path / "data"))
    machine.off_s = 9 * HOUR_S
    machine.start("01 10:00:00")
    assert "end at 2026-09-01 09:30 and it read 2026-09-01 19:00:05" in machine.venue.doubts[0].text
    a = machine.rig.dial("A")
    a.log_on(reset=True, heartbeat=0, sent_at=utc(-9 * HOUR_S))
    assert machine.call("halt", {"symbol": "GOLD-202612"})[1]["time"][11:16] == "19:00"
    machine.off_s = 0
    machine.start() if restarts else machine.run_for(1)
    status, answer = machine.call("end-doubt", {})
    assert (status, answer["time"][11:16]) == (200, "10:00")
    machine.run_for(30)
    for comp_id, side in (("B", "1"), ("C", "2")):
        machine.log_on(comp_id).send("D", order(comp_id, side))
        machine.turn()
    assert machine.trade_times() == [machine.true_ns]
    assert_day_is_untouched(machine)
    query = Query(to_ns=at("01 11:00:00"), session="C")
    assert "D" in [entry.name for entry in read_trail(machine.rig.exchange.journal.log, query)]


def test_nothing_is_closed_or_cleared_however_long_it_lasts(tmp_path):
    with machine_in(tmp_path, "01 15:44:00") as machine:
        a, b = machine.log_on("A"), machine.log_on("B")
        rest(a, "a")
        rest(b, "b", side="2")
        machine.off_s = 5
        machine.run_for(1)
        machine.true_ns += 48 * HOUR_S * SECOND
        machine.run_for(1)
        assert_day_is_untouched(machine)
        assert machine.venue.blotters["A"].working_orders == 1
        machine.off_s = 0
        machine.run_for(1)
        assert machine.venue.house.state.last_run == date(2026, 9, 2)
        a.expect("35=B"), a.expect("35=B")
        a.expect("35=8|150=C|14=0")
        assert machine.venue.sink.time_ns <= at("03 15:44:03")


def test_a_real_exchange_outlives_four_seconds_of_a_clock_that_is_nine_hours_fast(tmp_path):
    config = write_config(tmp_path, clock=None)
    config.write_text(config.read_text().replace("[journal]", "pre_open_seconds = 1\n[journal]"))
    exchange, ahead = at_real_time(config, "2026-09-01T09:30:00+09:00")

    def set_clock(seconds):
        (tmp_path / "faketime.new").write_text(f"{seconds:+.0f}\n")
        (tmp_path / "faketime.new").replace(tmp_path / "faketime")

    def status_once(condition):
        deadline = time.monotonic() + 20
        while not condition(status := exchange.admin("status")):
            assert time.monotonic() < deadline, status
        return status

    with exchange:
        set_clock(ahead + 9 * HOUR_S)
        assert status_once(lambda status: status["doubts"])["trading_day"] == "2026-09-01"
        set_clock(ahead)
        status_once(lambda status: not (status["doubts"] or status["reopens"]))
    with exchange:
        assert exchange.admin("status")["time"].startswith("2026-09-01T09:3")
        phases = {month["symbol"]: month["phase"] for month in exchange.admin("contracts")}
        assert phases[GOLD] == "CONTINUOUS"


def test_a_client_whose_clock_is_right_can_log_on_and_cancel_meanwhile(tmp_path):
    config = write_config(tmp_path, clock=None, rulebook="plain", base_prices="")
    exchange, _ = at_real_time(config, datetime.now(UTC).isoformat())
    with exchange, RawClient(exchange.fix_address, "A") as a:
        a.log_on()
        a.send("D", f"11=o|55=AAPL|54=1|38=1|40=2|44=100|60={utc()}|")
        a.expect("35=8|150=0")
        (tmp_path / "faketime.new").write_text(f"+{9 * HOUR_S}\n")
        (tmp_path / "faketime.new").replace(tmp_path / "faketime")
        answers = [a.expect("35=B|148=Trading halted")]
        a.send("F", f"11=x|41=o|55=AAPL|54=1|60={utc()}|")
        answers.append(a.expect("35=8|150=4"))
        with RawClient(exchange.fix_address, "B") as b:
            answers.append(b.log_on())
    for answer in answers:
        sent = datetime.strptime(f"{answer[52]}Z", "%Y%m%d-%H:%M:%S.%f%z")
        assert abs((datetime.now(UTC) - sent).total_seconds()) < 120


def test_a_restart_does_not_take_a_clock_that_was_slow_and_is_now_fast_for_right(machine):
    for machine.off_s in (-10, 9 * HOUR_S):
        machine.run_for(1)
    machine.start()
    assert machine.doubts() == ["clock"]


def test_a_small_correction_long_after_a_restart_ends_it(machine):
    machine.off_s = 60
    machine.run_for(1)
    machine.start()
    machine.run_for(300)
    machine.off_s = 0
    machine.run_for(1)
    assert machine.doubts() == []
