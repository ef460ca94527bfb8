"""A sweep, a mass cancel, an auction or a close takes many turns, and holds only its contract."""

from itertools import count

import pytest

from matching.base.work import STEP
from matching.model.commands import EnterOrder
from matching.model.orders import PositionEffect, Side, TimeInForce
from tests.support.exchange import GOLD, PASSWORD
from tests.support.marks import in_one_version
from tests.support.raw_client import order, pairs, utc

pytestmark = in_one_version

ORDERS = 4000
MOST_A_TURN = 6 * STEP
NEXT = "GOLD-202612"
MEMBERS = "".join(f'[[session]]\ncomp_id = "{name}"\npassword = "{PASSWORD}"\n' for name in "ACMB")
MEMBERS += "cancel_on_disconnect = true\n"  # B's.


class Market:
    """M has the offers, and C trades another month."""

    def __init__(self, rig):
        self.rig, self.venue = rig, rig.exchange.venue
        self.a, self.b, self.c, self.m = clients = [rig.dial(name) for name in "ABCM"]
        self._ids = count()
        for client in clients:
            client.log_on()
        terms = (GOLD, Side.SELL, "20000", 1, TimeInForce.FAS, PositionEffect.OPEN)
        for number in range(ORDERS):
            rig.exchange.processor.submit(EnterOrder("M", f"m{number}", None, *terms))
        rig.turn()
        rig.settle()
        self.m.line.output.clear()

    def move_clock(self, hours, minutes):
        processor = self.rig.exchange.processor
        processor.clock.move_to(processor.now_ns + (hours * 60 + minutes) * 60 * 10**9)
        self.rig.turn()

    def see_it_through(self):
        """C must be answered in every turn, and no turn be long."""
        turns = 0
        while self.venue.jobs.pending:
            name = f"c{next(self._ids)}"
            self.c.send("D", order(name).replace(GOLD, NEXT))
            before = self.venue.work.units
            self.rig.turn()
            assert self.venue.work.units - before < MOST_A_TURN
            assert name in [fields.get(11) for fields in messages(self.c)]
            turns += 1
        assert turns >= ORDERS // 500
        self.rig.settle()


def messages(client):
    frames = client.line.output.decode().split("\x0110=")[:-1]
    client.line.output.clear()
    return [dict(pairs(frame[frame.index("8=FIX") :])) for frame in frames]


@pytest.fixture
def market(open_rig):
    return Market(open_rig(members=MEMBERS))


def test_those_who_wait_for_a_sweep_go_in_the_order_that_they_came(market):
    market.a.send("D", order("sweep", lots=ORDERS + 1))
    market.a.send("1", "112=after|")
    market.rig.turn()
    market.b.send("D", order("first", side="2"))
    market.rig.turn()
    market.m.send("F", f"11=late|41=m{ORDERS - 1}|55={GOLD}|54=2|38=1|60={utc()}|")
    market.m.send("D", order("second", side="2"))
    market.see_it_through()
    own = [fields.get(150) or fields[112] for fields in messages(market.a)]
    assert own == ["0", *["F"] * (ORDERS + 1), "after"]
    assert [fields[150] for fields in messages(market.b)] == ["0", "F"]
    *fills, refusal, second = messages(market.m)
    assert [fields[11] for fields in fills] == [f"m{number}" for number in range(ORDERS)]
    assert (refusal[35], second[11], second[150]) == ("9", "second", "0")


def test_a_mass_cancel_reports_its_count_first_and_none_of_its_orders_trades(market):
    market.m.send("q", f"11=all|530=7|60={utc()}|")
    market.m.send("1", "112=after|")
    market.rig.turn()
    market.a.send("D", order("buy"))
    market.see_it_through()
    report, *cancels, echo = messages(market.m)
    assert (report[533], echo[112]) == (str(ORDERS), "after")
    assert [(each[11], each[150]) for each in cancels] == [(f"m{n}", "4") for n in range(ORDERS)]
    assert [fields[150] for fields in messages(market.a)] == ["0"]


def test_a_mass_cancel_in_mid_sweep_counts_what_the_sweep_leaves(market):
    market.a.send("D", order("sweep", lots=ORDERS - 3))
    market.rig.turn()
    market.m.send("q", f"11=all|530=7|60={utc()}|")
    market.see_it_through()
    assert [fields[533] for fields in messages(market.m) if fields[35] == "r"] == ["3"]


@pytest.mark.parametrize(("lots", "outcome"), [(1, "C"), (ORDERS, "F")], ids=["expiry", "auction"])
def test_the_close_keeps_no_answer_waiting(market, lots, outcome):
    market.move_clock(6, 11)
    market.rig.settle()
    market.a.send("D", order("buy", lots=lots))
    market.rig.settle()
    market.move_clock(0, 4)
    while market.rig.exchange.processor.has_work_due():
        market.rig.turn()
    market.see_it_through()
    outcomes = [fields.get(150) for fields in messages(market.m)]
    assert (outcomes.count(outcome) >= ORDERS - 1, market.venue.is_settled) == (True, True)


@pytest.mark.parametrize(("logs_out", "left"), [(False, (0, 0)), (True, (1, 2))])
def test_cancel_on_disconnect_does_not_wait_with_a_request(market, logs_out, left):
    market.b.send("D", order("elsewhere").replace(GOLD, NEXT))
    market.a.send("D", order("sweep", lots=ORDERS))
    market.rig.turn()
    market.b.send("D", order("waits"))
    if logs_out:
        market.b.send("5")
    market.rig.turn()
    market.b.line.close()
    market.rig.turn()
    blotter = market.venue.blotters["B"]
    assert (market.venue.books[GOLD].is_busy, blotter.working_orders) == (True, left[0])
    market.rig.settle()
    assert blotter.working_orders == left[1]


def test_a_stop_finishes_a_sweep(market):
    market.a.send("D", order("sweep", lots=ORDERS))
    market.rig.turn()
    assert market.venue.books[GOLD].is_busy
    market.rig.exchange.commit_last_turn()
    assert (len(market.venue.trades), market.venue.books[GOLD].is_busy) == (ORDERS, False)
