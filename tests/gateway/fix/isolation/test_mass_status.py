"""A mass status request costs a turn a step at most, however many orders or askers there are."""

from gateway.fix.orders.order_status import MOST_UNFINISHED
from gateway.fix.shares import TURN
from matching.base.work import STEP
from tests.support.exchange import GOLD
from tests.support.raw_client import order, pairs


def joined(rig, comp_id, orders=()):
    client = rig.dial(comp_id)
    client.log_on()
    client.write(*(client.frame("D", body) for body in orders))
    rig.settle()
    client.line.output.clear()
    return client


def answers(client):
    return [dict(pairs(frame)) for frame in client.take()]


def test_a_long_list_has_every_contract_oldest_first_and_nothing_later(open_rig):
    rig = open_rig()
    months = [GOLD, GOLD, "GOLD-202612"]
    a = joined(rig, "A", [order(at).replace(GOLD, months[at % 3]) for at in range(900)])
    a.write(a.frame("AF", "584=m1|585=7|"), a.frame("D", order("later")))
    work = rig.exchange.venue.work
    while rig.is_awake:
        before = work.units
        rig.turn()
        assert work.units - before < 2.1 * STEP
    listed = [answer for answer in answers(a) if 584 in answer]
    assert [(answer[11], answer[911]) for answer in listed] == [
        (str(at), "900") for at in range(900)
    ]


def test_a_client_that_reads_its_answers_is_never_refused_for_asking_often(open_rig):
    rig = open_rig()
    a = joined(rig, "A", [order(number) for number in range(300)])
    a.write(*(a.frame("AF", f"584={number}|585=7|") for number in range(MOST_UNFINISHED + 4)))
    rig.settle()
    assert a.line.output.count(b"\x01912=Y") == MOST_UNFINISHED + 4


def test_many_sessions_that_ask_at_once_share_the_first_step(open_rig):
    names = [f"H{number}" for number in range(20)]
    rig = open_rig(members="".join(f'[[session]]\ncomp_id = "{name}"\n' for name in ["L", *names]))
    heavy = [joined(rig, name, [order(number) for number in range(300)]) for name in names]
    light = joined(rig, "L")
    for client in heavy:
        client.send("AF", "584=m1|585=7|")
    light.send("D", order("l1"))
    before = rig.exchange.venue.work.units
    rig.turn()
    assert len(light.take()) == 1
    assert rig.exchange.venue.work.units - before < TURN + 2 * STEP
    rig.settle()
    assert [client.line.output.count(b"\x01911=300") for client in heavy] == [300] * 20
