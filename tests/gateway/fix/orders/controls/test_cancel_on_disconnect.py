from contextlib import closing
from datetime import datetime

import pytest

from gateway.journal.disk import LocalDisk
from gateway.journal.file_log import FileLog
from gateway.journal.journal import Journal
from gateway.journal.records import Disablement
from gateway.pipeline.faults import Fault
from gateway.system.clock import to_ns
from matching.rulebook.local_time import SECOND_NS
from tests.support.marks import in_one_version
from tests.support.raw_client import order

ON = "cancel_on_disconnect = true"


def resting(rig, comp_id="A"):
    return [working.client_id for working in rig.exchange.venue.blotters[comp_id].working()]


def with_a_bid(rig):
    a = rig.dial("A")
    a.log_on()
    a.send("D", order("a1", lots=10))
    a.expect("35=8|150=0")
    return a


def move_clock(rig, to):
    rig.exchange.processor.clock.move_to(to_ns(datetime.fromisoformat(f"2026-09-01T{to}+09:00")))


def test_a_dropped_link_cancels_day_orders_and_a_resend_tells_of_it(open_rig):
    rig = open_rig(ON)
    a, b = with_a_bid(rig), rig.dial("B")
    a.send("D", order("lasting", price=19990) + "59=6|432=20260930|")
    b.log_on()
    b.send("D", order("b1", "2", 4))
    rig.settle()
    a.take()
    b.take()
    a.close()
    b.send("D", order("b2", "2"))
    b.expect("35=8|150=0")
    b.expect_nothing()
    assert resting(rig) == ["lasting"]

    again = rig.dial("A")
    again.next_out = a.next_out
    again.log_on()
    again.send("2", "7=5|16=0|")
    again.expect("35=8|43=Y|150=4|39=4|11=a1|38=10|14=4|151=0|6=20000")


def fall_silent(rig, a):
    rig.exchange.acceptor.log_everyone_out("the exchange is stopping")
    rig.let_pass(0)
    rig.let_pass(61 * SECOND_NS)


def answer_the_exchanges_logout(rig, a):
    rig.exchange.acceptor.log_everyone_out("the exchange is stopping")
    a.send("5")


def log_out_and_fail_to_log_on(rig, a):
    a.send("5")
    rig.settle()
    again = rig.dial("A")
    again.write(again.logon())  # Its number is too low.


def reach_the_daily_reset(rig, _):
    move_clock(rig, "10:00:00")
    rig.turn()


def disable(rig, _):
    acceptor = rig.exchange.acceptor
    acceptor.disable(acceptor.sessions["A"], Disablement(0, "admin", "a test"))
    rig.turn()


@in_one_version
@pytest.mark.parametrize(
    ("ending", "left"),
    [
        (lambda _, a: a.send("5"), ["a1"]),
        (answer_the_exchanges_logout, ["a1"]),
        (log_out_and_fail_to_log_on, ["a1"]),
        (reach_the_daily_reset, ["a1"]),
        (lambda _, a: a.send("0", number=1), []),
        (fall_silent, []),
        (disable, []),
    ],
)
def test_only_an_orderly_ending_leaves_the_orders_and_a_restart_agrees(open_rig, ending, left):
    keys = f'{ON}\nreset_time = "10:00:00"'
    rig = open_rig(keys)
    ending(rig, with_a_bid(rig))
    rig.settle()
    assert rig.exchange.acceptor.sessions["A"].connection is None
    assert resting(rig) == left
    assert resting(open_rig(keys)) == left


@in_one_version
@pytest.mark.parametrize(("keys", "left"), [(ON, []), ("", ["a1"])])
def test_a_crash_is_a_disconnect(open_rig, keys, left):
    with_a_bid(open_rig(keys))
    assert resting(open_rig(keys)) == left


@in_one_version
@pytest.mark.parametrize(("keys", "filled"), [(ON, 0), ("", 10)])
def test_recovery_cancels_before_an_auction_that_has_fallen_due(open_rig, keys, filled):
    rig = open_rig(keys, clock="start = 2026-09-01T08:30:00+09:00\nspeed = 0")
    with_a_bid(rig)
    b = rig.dial("B")
    b.log_on()
    b.send("D", order("b1", "2", 10))
    b.expect("35=8|150=0")
    move_clock(rig, "09:30:00")
    with closing(LocalDisk(rig.exchange.config.journal.dir)) as disk:
        exchange = rig.exchange.recover(Fault(), lambda: Journal(disk, FileLog(disk, sync=False)))
    assert exchange.venue.blotters["A"].named("", "a1").leaves_lots == 0
    assert exchange.venue.blotters["B"].named("", "b1").filled_lots == filled
