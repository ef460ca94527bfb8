"""After a restore each broker is told what to reconcile, and its orders wait for that."""

from dataclasses import replace

import pytest

from gateway.exchange.exchange import Exchange
from gateway.journal import identity
from matching.base.work import STEP
from matching.model.doubt import DoubtCause
from tests.support.exchange import EVERY_VERSION
from tests.support.in_process import rig_in
from tests.support.machine import HOUR_S, SECOND, machine_in
from tests.support.raw_client import order, pairs, utc
from tests.support.versions import VERSIONS, comp_id_in

HEADLINE = "Reconcile your orders and trades"


@pytest.fixture
def rig(tmp_path):
    with rig_in(tmp_path, members=EVERY_VERSION) as rig:
        yield rig


def restart(rig, *, is_restore=False):
    """As after a kill. A start that is given a doubt of the history makes a restore."""
    doubts = [(DoubtCause.HISTORY, "a test")] if is_restore else []
    runtime = replace(rig.exchange.runtime, doubts=doubts)
    rig.exchange = Exchange(rig.exchange.config, rig.open_journal(), runtime)


def rest(rig, comp_id, count=1, side="1", price=19990):
    client = rig.dial(comp_id)
    client.log_on(reset=True)
    client.write(*(client.frame("D", order(f"o{n}", side, price=price)) for n in range(count)))
    rig.settle()
    client.take()
    client.expect_nothing()
    return client


def come_back(rig, comp_id):
    client = rig.dial(comp_id)
    client.log_on(reset=True)
    rig.settle()
    return client, [dict(pairs(frame)) | {0: frame} for frame in client.take()]


def confirm(rig, client, messages):
    client.send("0", f"112={messages[-1][112]}|")
    rig.settle()


def end_doubt(rig, *, keep_orders=False):
    def task():
        rig.exchange.processor.end_doubts(10**9, keep_orders)
        return lambda: None

    rig.exchange.sequencer.run_admin_task(task)
    rig.settle()


def working(rig):
    blotters = rig.exchange.venue.blotters
    return {name: each.working_orders for name, each in blotters.items() if each.working_orders}


def must_reconcile(rig, comp_id):
    return rig.exchange.acceptor.sessions[comp_id].must_reconcile()


def causes(rig):
    return [doubt.cause for doubt in rig.exchange.venue.doubts]


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize(("name", "orders"), [("A", 2), ("D", 3), ("C", 0)])
def test_a_session_is_told_where_the_records_end_and_of_its_orders(rig, version, name, orders):
    rig.version = version
    for trader, count in (("A", 2), ("A2", 1), ("B", 4)):
        rest(rig, comp_id_in(version, trader), count)
    restart(rig, is_restore=True)
    client, messages = come_back(rig, comp_id_in(version, name))
    news, *listed, _ = messages[[each.get(148) for each in messages].index(HEADLINE) :]
    assert "up to 20260901-00:30:00" in news[0]
    assert "ExecIDs up to 7 stand, and trade ids up to 0" in news[0]
    assert f"status reports: {orders}." in news[0]
    assert [(each[39], each[151], each.get(97)) for each in listed] == [("0", "1", None)] * orders
    assert must_reconcile(rig, client.comp_id)
    confirm(rig, client, messages)
    restart(rig)
    assert not must_reconcile(rig, client.comp_id)
    assert HEADLINE not in [each.get(148) for each in come_back(rig, client.comp_id)[1]]


def test_a_feed_has_nothing_to_reconcile_and_a_broker_can_ask_for_positions(rig):
    rest(rig, "A")
    rest(rig, "B", side="2")
    restart(rig, is_restore=True)
    assert not must_reconcile(rig, "M")
    assert come_back(rig, "M")[1] == []
    client, _ = come_back(rig, "A")
    client.send("AN", f"710=p|724=0|1=HOUSE-A|581=1|715=20260901|60={utc()}|")
    client.expect("35=AO|728=0|727=1")


@pytest.mark.parametrize("keep_orders", [False, True])
def test_every_order_is_cancelled_unless_the_operator_keeps_them(rig, keep_orders):
    for comp_id in "ABC":
        rest(rig, comp_id)
    restart(rig, is_restore=True)
    confirm(rig, *come_back(rig, "A"))
    come_back(rig, "B")  # It is written everything, and says nothing.
    restart(rig)
    end_doubt(rig, keep_orders=keep_orders)
    restart(rig)
    assert list(working(rig)) == (["A", "B", "C"] if keep_orders else [])
    for comp_id in "BC":
        messages = come_back(rig, comp_id)[1]
        assert len([each for each in messages if each.get(150) == "4"]) == (not keep_orders)
        assert HEADLINE in [each.get(148) for each in messages]


def test_a_broker_that_misses_two_restores_is_told_of_both(rig):
    rest(rig, "A")
    restart(rig, is_restore=True)
    restart(rig, is_restore=True)
    [news] = [each for each in come_back(rig, "A")[1] if each.get(148) == HEADLINE]
    assert news[0].count("ExecIDs up to") == 2


def test_many_orders_are_listed_and_cancelled_in_steps_and_none_trades(rig):
    rest(rig, "A", 3000)
    rest(rig, "B", 3000)
    restart(rig, is_restore=True)
    work, turn, costs = rig.exchange.venue.work, rig.turn, []

    def counted_turn():
        before = work.units
        turn()
        costs.append(work.units - before)

    rig.turn = counted_turn
    client, messages = come_back(rig, "A")
    assert len([each for each in messages if each.get(584) == "restore"]) == 3000
    confirm(rig, client, messages)
    end_doubt(rig)
    assert working(rig) == {}
    assert max(costs) < 6 * STEP < sum(costs) / 3


def show_more(rig, client):
    """Its Logon expects a number that the exchange has not sent."""
    again = rig.dial(client.comp_id)
    again.next_out = client.next_out
    again.write(again.logon("789=500|"))
    again.expect("35=5")


def find_ours_too_low(rig, client):
    again = rig.dial(client.comp_id)
    again.next_out = client.next_out
    again.log_on()
    again.send("5", "58=MsgSeqNum too low, expecting 500 but received 4|")
    rig.settle()


@pytest.mark.parametrize("show", [show_more, find_ours_too_low])
def test_one_firm_that_is_ahead_loses_its_own_orders_and_two_halt_the_exchange(rig, show):
    a, a2, b, _ = (rest(rig, comp_id) for comp_id in ("A", "A2", "B", "C"))
    restart(rig)
    show(rig, a)
    show_more(rig, a)
    show(rig, a2)
    assert (causes(rig), list(working(rig))) == ([], ["B", "C"])
    messages = come_back(rig, "A")[1]
    assert [int(each[17]) > 10**12 for each in messages if each.get(150) == "4"] == [True]
    assert HEADLINE in [each.get(148) for each in messages]

    show(rig, b)
    assert (causes(rig), must_reconcile(rig, "C")) == ([DoubtCause.HISTORY], True)
    end_doubt(rig)
    restart(rig)
    assert working(rig) == {}


def test_clients_that_were_in_step_since_the_start_show_no_rollback(rig):
    for comp_id in "ABC":
        client = rest(rig, comp_id)
        client.close()
        rig.settle()
        show_more(rig, client)
    assert (causes(rig), list(working(rig))) == ([], ["A", "B", "C"])


def test_after_a_reboot_ids_skip_and_nothing_else_changes(rig, tmp_path, monkeypatch):
    client = rest(rig, "A")
    restart(rig)
    assert rig.exchange.venue.sink.id_floor == 0
    (tmp_path / "boot").write_text("0123-abcd\n")
    monkeypatch.setattr(identity, "BOOT_ID", tmp_path / "boot")
    restart(rig)
    again = rig.dial("A")
    again.next_out = client.next_out
    again.log_on()
    again.send("D", order("new"))
    assert int(again.expect("11=new|150=0")[37]) > 10**12
    assert (causes(rig), working(rig)) == ([], {"A": 2})


@pytest.mark.parametrize("gap", ["short stop", "long stop", "pause", "accepted jump"])
def test_after_a_long_gap_on_the_wall_clock_ids_skip(tmp_path, gap):
    with machine_in(tmp_path, "01 09:30:00") as machine:
        if gap == "pause":
            machine.true_ns += HOUR_S * SECOND
        elif gap == "accepted jump":
            machine.off_s = HOUR_S
            machine.turn()
            assert machine.call("end-doubt", {})[0] == 200
        else:
            machine.start("01 09:30:20" if gap == "short stop" else "01 10:30:00")
        machine.turn()
        client = machine.log_on("A")
        client.take()
        client.send("D", order("new"))
        while (answer := client.read())[35] != "8":
            pass
        assert (answer[150], int(answer[37]) > 10**12) == ("0", gap != "short stop")
