"""Requests with PossResend (97) or PossDupFlag (43), which may or may not have come before."""

import pytest

from tests.support.exchange import GOLD
from tests.support.fix_harness import _now

pytestmark = pytest.mark.versions("FIX.4.4")

ORDER = "11=X 54=1 38=10 44=20000"
AGAIN = f"35=D 97=Y {ORDER}"


def test_an_order_gets_its_status_whatever_has_become_of_it(harness, a, b):
    a.rests("buy 10@20000", "X")
    b.sells("4@20000")
    a.send(f"{AGAIN}.0")
    a.expect("150=F", "150=I 39=1 14=4")
    harness.action("bust", trade_id=harness.admin(f"trades/{GOLD}")[0]["trade_id"])
    harness.restart()
    a.send(AGAIN)
    a.expect("150=H", "150=D", "150=I 39=0 38=6")
    a.send("35=G 11=Y 41=X 38=5 44=19999")
    b.sells("5@19999")
    a.send(AGAIN)
    a.expect("150=5", "150=F", "150=I 39=2 11=Y")


@pytest.mark.parametrize("term", ["38=11", "44=19999", "54=2", "55=GOLD-202612", "59=1", "1=ACC1"])
def test_an_order_with_other_terms_is_a_duplicate(harness, a, term):
    a.rests("buy 10@20000", "X")
    a.send(f"{AGAIN} {term}")
    a.expect("150=8 39=0 103=6 38=10 44=20000")
    assert harness.book() == ("10@20000", "")


def test_a_spread_order_gets_its_status(a):
    order = "11=X 54=1 55=GOLD 555=2 600=GOLD-202610 600=GOLD-202612 38=3 44=-10"
    a.send(f"35=AB {order}")
    a.send(f"35=AB 97=Y {order}")
    a.expect("150=0", "150=I 39=0 442=3")


@pytest.mark.parametrize("kill", [False, True], ids=["from a snapshot", "from the log"])
def test_an_order_that_ended_the_day_before_does_not_run_again(harness, a, b, kill):
    a.rests("buy 10@20000", "X")
    b.sells("10@20000")
    a.take()
    harness.move_clock("2026-09-01T17:30:00+09:00")
    harness.restart(kill=kill)
    a.send(AGAIN)
    a.expect("150=8 103=8 58~PossResend")
    a.send(f"35=D {ORDER}")
    a.expect("150=0")


@pytest.mark.versions("FIX.4.2", "FIX.4.4", "FIX.5.0SP2")
def test_a_replace_and_a_cancel_run_once(a):
    a.rests("buy 10@20000", "X")
    for request, answer, status in [
        ("35=G 97=Y 11=Y 41=X 38=8", "150=5", "39=0 11=Y 38=8"),
        ("35=F 97=Y 11=Z 41=Y", "150=4", "39=4 11=Z"),
    ]:
        a.send(request)
        a.expect(answer)
        a.send(request)
        a.expect(f"150=I {status}")


def test_a_change_with_other_terms_or_of_another_order_is_a_duplicate(a):
    a.rests("buy 10@20000", "X")
    a.rests("buy 10@20000", "W")
    a.send("35=G 11=Y 41=X 38=8")
    a.take()
    for request in ("35=G 41=X 38=7", "35=G 41=W 38=8", "35=F 41=X"):
        a.send(f"{request} 97=Y 11=Y")
        a.expect("35=9 39=0 102=6")


@pytest.mark.parametrize("kill", [False, True], ids=["from a snapshot", "from the log"])
def test_a_mass_cancel_spares_the_orders_entered_since_it_ran(harness, a, kill):
    a.rests("buy 10@20000")
    a.send("35=q 97=Y 11=M 530=7")
    report, _ = a.expect("35=r 533=1", "150=4")
    a.rests("buy 5@19999")
    harness.restart(kill=kill)
    a.send("35=q 97=Y 11=M 530=7")
    a.expect(f"35=r 37={report[37]} 531=7 533=1 58~already")
    assert harness.book() == ("5@19999", "")
    a.send("35=q 11=M 530=7")
    a.expect("35=r 533=1", "150=4")


def test_possible_duplicates_run_only_if_they_fill_a_gap(harness):
    client = harness.connect("A", "FIX.4.4").logon(reset=True)
    session, now = client.session, _now()
    terms = {55: GOLD, 54: 1, 40: 2, 44: 20000, 60: now}
    chain = [("D", {11: "X", 38: 10}), ("G", {11: "Y", 41: "X", 38: 8})]
    first = session.next_out
    for kind, fields in chain:
        session.send(kind, fields | terms)
    session.take_output()  # They are lost, so the next message makes the exchange ask for them.
    client.send("G", {11: "Z", 41: "Y", 38: 6} | terms)
    harness.exchange.settle()
    assert [(each[150], each[11]) for each in client.sync()] == [("0", "X"), ("5", "Y"), ("5", "Z")]

    following, session.next_out = session.next_out, first
    for kind, fields in chain:
        client.send(kind, {43: "Y", 122: now} | fields | terms)
    session.next_out = following
    assert client.sync() == []
    assert harness.book() == ("6@20000", "")
