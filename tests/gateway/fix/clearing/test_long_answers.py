"""A long answer goes out in slices, whatever happens to its day meanwhile."""

from datetime import datetime

import pytest

from gateway.fix.clearing.costs import REPORT_WORK
from gateway.fix.clearing.replies import MOST_UNFINISHED
from gateway.system.clock import to_ns
from matching.base.work import STEP
from matching.model.commands import EnterOrder, TakeAction
from matching.model.operator_actions import BustTrade
from matching.model.orders import PositionEffect, Side, TimeInForce
from tests.support.exchange import GOLD
from tests.support.in_process import rig_in
from tests.support.raw_client import order, pairs, utc

TRADES = 3000  # Their reports are more than a socket is given at once.
EVERY_TRADE = "568=r|569=0|715=20260901|"


@pytest.fixture
def rig(tmp_path):
    with rig_in(tmp_path) as rig:
        for number in range(TRADES):
            for trader, side in (("A", Side.BUY), ("B", Side.SELL)):
                terms = (GOLD, side, "20000", 1, TimeInForce.FAS, PositionEffect.OPEN)
                rig.exchange.processor.submit(EnterOrder(trader, f"o{number}", None, *terms))
        rig.turn()
        yield rig


def logged_on(rig, comp_id):
    caller = rig.dial(comp_id)
    caller.write(caller.logon(reset=True))
    rig.settle()
    caller.take()
    return caller


def received(caller):
    return [dict(pairs(frame)) for frame in caller.take()]


def run_the_day(rig):
    rig.exchange.processor.clock.move_to(to_ns(datetime.fromisoformat("2026-09-01T18:00:00+09:00")))


def test_orders_are_answered_between_slices_of_an_open_day_and_a_finished_one(rig):
    a, c = logged_on(rig, "A"), logged_on(rig, "C")
    for name in ("open", "finished"):
        a.send("AD", EVERY_TRADE)
        slices = []
        while rig.is_awake:
            c.send("D", order(f"{name}{len(slices)}"))
            rig.turn()
            assert [message[150] for message in received(c)] == ["0"]
            slices.append(received(a))
        assert max(map(len, slices)) <= STEP // REPORT_WORK + 2
        first, *reports, last = [message for piece in slices for message in piece]
        assert (first[750], last[750], last[748]) == ("0", "1", str(TRADES))
        assert [int(report[880]) for report in reports] == list(range(1, TRADES + 1))
        assert [report[912] for report in reports] == ["N"] * (TRADES - 1) + ["Y"]
        assert len({report[571] for report in reports}) == TRADES
        run_the_day(rig)
        rig.turn()
        rig.settle()
        a.take()
        c.take()


def test_an_answer_waits_for_a_slow_reader_through_a_bust_and_the_daily_run(rig):
    a = logged_on(rig, "A")
    a.line.is_read = False
    a.send("AD", EVERY_TRADE)
    for _ in range(MOST_UNFINISHED):
        a.send("AD", "568=q|569=1|880=7|")
    rig.settle()
    rig.exchange.processor.submit(TakeAction(BustTrade(TRADES - 1), "operator", "a test"))
    run_the_day(rig)
    rig.turn()
    messages = received(a)
    assert 0 < sum(message[35] == "AE" for message in messages) < TRADES - 1
    (refusal,) = [message for message in messages if message.get(750) == "2"]
    assert str(MOST_UNFINISHED) in refusal[58]

    a.line.is_read = True
    rig.let_pass(0)
    rig.turn()
    rig.settle()
    reports = [message for message in messages + received(a) if message[35] == "AE"]
    not_busted = [*range(1, TRADES - 1), TRADES]
    assert [int(report[880]) for report in reports if report[568] == "r"] == not_busted
    assert [report[880] for report in reports if report[568] == "q"] == ["7"] * (
        MOST_UNFINISHED - 1
    )


def test_a_damaged_report_fails_the_request_and_not_the_exchange(rig, tmp_path):
    run_the_day(rig)
    rig.turn()
    rig.settle()
    a = logged_on(rig, "A")
    for table in ("trades", "positions"):
        (path,) = tmp_path.rglob(f"2026-09-01.{table}")
        path.write_bytes(path.read_bytes()[:-1] + b"?")
    a.send("AD", EVERY_TRADE)
    a.send("AN", f"710=p|724=0|1=*|581=1|715=20260901|60={utc()}|")
    rig.settle()
    *_, of_trades, of_positions = received(a)
    assert (of_trades[750], of_positions[729]) == ("2", "2")
    assert of_trades[58] == "the reports of 2026-09-01 are damaged; tell the operator"
