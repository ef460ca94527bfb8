"""A request that names its order by the id of one that was refused."""

import pytest

from tests.support.exchange import MEMBERS, PASSWORD

pytestmark = pytest.mark.versions("FIX.4.4")

SLOW = f"""
[[session]]
comp_id = "SLOW"
participant = "FIRM-A"
account = "ACC1"
password = "{PASSWORD}"
max_orders_per_second = 1
"""
REFUSED = {
    "by the engine": "35=G 38=10 44=25000",
    "by the decoder": "35=G 38=1.5",
    "for an instruction": "35=G 38=10 110=5",
    "a cancel": "35=F 54=2",
}


@pytest.mark.versions("FIX.4.2", "FIX.4.4", "FIX.5.0SP2")
@pytest.mark.parametrize("refused", REFUSED.values(), ids=REFUSED)
def test_a_cancel_chained_on_a_refused_request_works(harness, a, refused):
    order = a.rests("buy 10@20000", "X")
    a.send(f"{refused} 11=Y 41=X")
    a.send("35=F 11=Z 41=Y 54=1")
    a.expect("35=9 11=Y 41=X 39=0", f"150=4 39=4 37={order[37]} 11=Z 41=X")
    assert harness.book() == ("", "")


def test_a_replace_works_at_the_end_of_a_chain_of_refusals(a):
    a.rests("buy 10@20000", "X")
    long_id = "L" * 300
    a.send("35=G 11=Y 41=X 38=10 44=25000")
    a.send(f"35=G 11={long_id} 41=Y 38=10 44=20000")
    a.send(f"35=G 11=Z 41={long_id} 38=7 44=19999")
    a.expect("35=9 41=X", "35=9 41=X 39=0 58~limit", "150=5 11=Z 41=X 38=7 44=19999")


def test_a_cancel_chained_on_a_throttled_replace_works(open_harness):
    slow = open_harness(members=MEMBERS + SLOW).trader("SLOW")
    slow.send("35=D 11=X 54=1 38=10 44=20000")
    slow.send("35=G 11=Y 41=X 38=5")
    slow.send("35=F 11=Z 41=Y")
    slow.expect("150=0", "35=9 58~max_orders_per_second", "150=4 11=Z 41=X")


@pytest.mark.parametrize("kill", [False, True], ids=["from a snapshot", "from the log"])
def test_the_chain_outlasts_a_restart_and_the_day(harness, a, kill):
    a.rests("buy 10@20000", "X", "59=1")
    a.send("35=G 11=Y 41=X 38=1.5 59=1")
    a.expect("35=9")
    harness.move_clock("2026-09-02T09:30:00+09:00")
    harness.restart(kill=kill)
    a.send("35=H 11=Y")
    a.send("35=F 11=Z 41=Y")
    a.expect("150=I 39=0 11=X", "150=4 11=Z 41=X")


def test_a_chained_cancel_is_too_late_for_an_order_that_filled(a, b):
    order = a.rests("buy 10@20000", "X")
    a.send("35=G 11=Y 41=X 38=10 44=25000")
    b.sells("10@20000")
    a.send("35=F 11=Z 41=Y")
    a.expect("35=9", "150=F", f"35=9 37={order[37]} 11=Z 41=X 39=2 102=0")


def test_a_refused_id_is_superseded_with_the_id_that_it_stood_for(a):
    order = a.rests("buy 10@20000", "X")
    a.send("35=G 11=Y 41=X 38=10 44=25000")
    a.send("35=G 11=Z 41=X 38=8")
    a.send("35=G 11=V 41=Y 38=9 44=20000")
    a.expect("35=9", "150=5", f"35=9 37={order[37]} 11=V 41=Z 39=0 102=99")
    a.send("35=F 11=W 41=V")
    a.expect("150=4 11=W 41=Z 38=8")


@pytest.mark.parametrize(("price", "answer"), [("19990", "150=4 44=19990"), ("0", "35=9 37=NONE")])
def test_a_refused_id_stays_free_and_then_means_the_new_order(harness, a, price, answer):
    a.rests("buy 10@20000", "X")
    a.send("35=G 11=Y 41=X 38=10 44=25000")
    a.send(f"35=D 11=Y 54=1 38=1 44={price}")
    a.take()
    a.send("35=F 11=Z 41=Y")
    a.expect(answer)
    assert harness.book() == ("10@20000", "")


def test_a_wrong_id_beside_the_right_order_id_is_told_the_right_one(a):
    order = a.rests("buy 10@20000", "X")
    a.send(f"35=F 11=Z 41=nope 37={order[37]} 54=1")
    a.expect(f"35=9 37={order[37]} 41=X 39=0 102=99 58~nope")
