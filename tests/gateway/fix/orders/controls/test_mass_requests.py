"""Mass requests at size, a turn at a time."""

import pytest

from gateway.fix.orders.order_status import MOST_UNFINISHED
from tests.support.marks import in_one_version
from tests.support.raw_client import order, pairs, utc
from tests.support.versions import FIX44, FIX50

pytestmark = in_one_version


def crowded(rig, orders):
    a = rig.dial("A")
    a.log_on()
    a.write(*(a.frame("D", order(number)) for number in range(orders)))
    rig.settle()
    a.line.output.clear()
    return a


def received(client):
    return [dict(pairs(frame)) for frame in client.take()]


@pytest.mark.versions(FIX44, FIX50)
def test_after_a_reset_mass_status_recovers_every_order_a_slice_at_a_time(open_rig):
    rig = open_rig()
    crowded(rig, 700).send("5")
    rig.settle()
    a = rig.dial("A")
    a.log_on(reset=True)
    a.send("D", order(0))
    a.expect("150=8|39=0|103=6")
    rig.settle()
    a.send("AF", "584=m1|585=7|")
    turns = []
    while rig.is_awake:
        rig.turn()
        turns.append(received(a))
    reports = [report for turn in turns for report in turn]
    assert max(map(len, turns)) <= 512
    assert [report[11] for report in reports] == [str(number) for number in range(700)]
    assert [(report[911], report[912]) for report in reports] == [("700", "N")] * 699 + [
        ("700", "Y")
    ]


def test_mass_status_waits_for_a_slow_reader_who_may_queue_only_so_many(open_rig):
    rig = open_rig()
    a = crowded(rig, 2500)
    a.line.is_read = False
    a.write(*(a.frame("AF", f"584={number}|585=7|") for number in range(MOST_UNFINISHED + 1)))
    rig.settle()
    assert rig.exchange.acceptor.sessions["A"].connection.unsent_bytes() < 500_000
    a.line.is_read = True
    rig.exchange.acceptor.resume_output(rig.exchange.acceptor.sessions["A"].connection)
    rig.turn()
    [refusal] = [message for message in received(a) if message[35] == "j"]
    assert (refusal[379], refusal[380]) == (str(MOST_UNFINISHED), "0")


def test_a_huge_mass_cancel_takes_many_turns_and_nothing_trades_meanwhile(open_rig):
    rig = open_rig()
    a, b = crowded(rig, 2500), rig.dial("B")
    b.log_on()
    rig.settle()
    a.write(a.frame("q", f"11=m1|530=7|60={utc()}|"), a.frame("D", order("after", price=19990)))
    b.send("D", order("b1", "2"))
    turns = []
    while rig.is_awake:
        rig.turn()
        turns.append([message.get(150, message[35]) for message in received(a)])
    assert max(map(len, turns)) <= 1001
    assert [kind for turn in turns for kind in turn] == ["r", *["4"] * 2500, "0"]
    assert [message[150] for message in received(b)] == ["0"]


def test_requests_released_from_behind_a_gap_see_the_mass_cancel_finished(open_rig):
    a = crowded(open_rig(), 1)
    missing, a.next_out = a.next_out, a.next_out + 1
    a.send("q", f"11=m1|530=7|60={utc()}|")
    a.send("AF", "584=m2|585=7|")
    a.expect("35=2")
    a.fill_gap(missing, missing + 1)
    for answer in ("35=r|533=1", "150=4", "150=I|911=0"):
        a.expect(answer)


@pytest.mark.parametrize(
    ("kind", "body"),
    [
        ("D", order("x")),
        ("F", "41=0|37=1|" + order("x")),
        ("G", "41=0|37=1|" + order("x")),
        ("AB", order("x") + "555=2|600=GOLD-202610|600=GOLD-202612|"),
        ("H", "11=0|37=1|55=GOLD|54=1|"),
        ("q", "11=x|530=1|55=GOLD|54=2|60=20260901-00:30:00|"),
        ("AF", "584=x|585=1|55=GOLD|54=1|"),
    ],
    ids=lambda value: value[:2],
)
def test_a_request_is_answered_whichever_tag_it_lacks(open_rig, kind, body):
    rig = open_rig()
    a = crowded(rig, 1)
    fields = body.split("|")[:-1]
    for left_out in fields:
        a.send(kind, "".join(f"{field}|" for field in fields if field != left_out))
        rig.settle()
        assert a.take(), left_out
