"""Long work that a fault, a crash or the end of a session cuts short leaves nothing half done."""

import pytest

from gateway.exchange.exchange import Exchange
from gateway.journal.records import Disablement
from gateway.pipeline.faults import Fault
from matching.model.events import MassCancelAccepted, OrderFilled
from matching.query import CLEARING
from tests.gateway.fix.isolation.test_overtaking import (
    SWEEP,
    begin_sweep,
    limit,
    market,
    rest,
    told,
)
from tests.gateway.fix.isolation.test_steps import NEXT, messages
from tests.support.exchange import GOLD
from tests.support.marks import in_one_version
from tests.support.raw_client import utc

pytestmark = in_one_version
__all__ = ["market"]


def recover(market, fault):
    market.rig.exchange = market.rig.exchange.recover(fault, market.rig.open_journal)
    market.venue = market.rig.exchange.venue


def plant(monkeypatch, is_fatal):
    """In every exchange that is opened from here on."""

    def strike(events):
        if any(map(is_fatal, events)):
            raise ZeroDivisionError

    def bring_up_to_date(exchange, *given, original=Exchange._bring_up_to_date, **named):
        exchange.processor.listeners.append(strike)
        original(exchange, *given, **named)

    monkeypatch.setattr(Exchange, "_bring_up_to_date", bring_up_to_date)


def reports_after_reset(market, comp_id):
    client = market.rig.dial(comp_id)
    client.log_on(reset=True)
    market.rig.settle()
    return messages(client)


def begin_fok(market):
    market.offer(GOLD, SWEEP)
    market.a.send("D", limit("fok", GOLD, 1, 20000, SWEEP) + "59=4|")
    market.rig.turn()
    assert 0 < len(market.venue.trades) < SWEEP


@pytest.mark.parametrize("product", ["GOLD", CLEARING])
def test_a_sweep_is_finished_before_a_quarantine_that_it_did_not_cause(market, product):
    begin_fok(market)
    recover(market, Fault(product=product))
    assert market.venue.product_states["GOLD"].quarantined
    assert market.venue.blotters["A"].named("", "fok").filled_lots == SWEEP


def test_a_fok_whose_own_sweep_fails_has_its_fills_busted_and_both_sides_told(market, monkeypatch):
    begin_fok(market)
    fills = len(market.venue.trades)
    plant(monkeypatch, lambda event: isinstance(event, OrderFilled))
    recover(market, Fault(product="GOLD"))
    assert (market.venue.trades, list(market.rig.exchange.faults.unattributed_ns)) == ([], [])
    for comp_id in "AM":
        busts = [each for each in reports_after_reset(market, comp_id) if each.get(150) == "H"]
        assert (len(busts), busts[-1][14]) == (fills, "0")


def begin_mass_cancel(market):
    rest(market, market.c, ("g", GOLD, 2, 20001), ("n", NEXT, 2, 20000))
    begin_sweep(market)
    market.c.send("q", f"50=DESK|11=x|530=7|54=2|60={utc()}|")
    market.rig.turn()
    assert told(market.c) == [("8", "n", "4")]


def disable_and_enable(market):
    acceptor = market.rig.exchange.acceptor
    acceptor.disable(acceptor.sessions["C"], Disablement(0, "operator", "a test"))
    acceptor.enable(acceptor.sessions["C"])


def crash(market):
    recover(market, Fault())


def crash_after_a_snapshot(market):
    market.rig.exchange.take_snapshot()
    crash(market)


def stop(market):
    disable_and_enable(market)
    market.rig.exchange.close()
    assert market.venue.blotters["C"].working_orders == 0
    crash(market)


@pytest.mark.parametrize("resets", [False, True])
@pytest.mark.parametrize("end", [disable_and_enable, crash, crash_after_a_snapshot, stop])
def test_a_mass_cancel_that_has_begun_is_finished_and_answered_once(market, end, resets):
    begin_mass_cancel(market)
    end(market)
    again = market.rig.dial("C")
    again.next_out = market.c.next_out
    again.write(again.logon(reset=resets), again.frame("D", limit("later", NEXT, 2, 20000)))
    market.rig.settle()
    if not resets:
        assert "2" not in [each[35] for each in messages(again)]  # It is not asked for again.
        again.send("2", "7=1|16=0|")
        market.rig.settle()
    reports = [each for each in messages(again) if each.get(11) in ("x", "g", "later")][-3:]
    assert [(each[11], each.get(150)) for each in reports] == [
        ("x", None),
        ("g", "4"),
        ("later", "0"),
    ]
    assert [reports[0][tag] for tag in (57, 530, 54, 533)] == ["DESK", "7", "2", "2"]
    assert [order.client_id for order in market.venue.blotters["C"].working()] == ["later"]
    crash(market)
    market.rig.settle()
    assert market.venue.blotters["C"].working_orders == 1


def test_no_waiting_order_trades_with_those_of_a_mass_cancel_whose_session_has_ended(market):
    begin_mass_cancel(market)
    market.b.send("D", limit("b", GOLD, 1, 20001))
    disable_and_enable(market)
    market.rig.settle()
    assert told(market.b) == [("8", "b", "0")]
    assert market.venue.blotters["C"].working_orders == 0


def test_an_unfinished_mass_cancel_that_raises_is_not_tried_for_ever(market, monkeypatch):
    begin_mass_cancel(market)
    plant(monkeypatch, lambda event: isinstance(event, MassCancelAccepted))
    crash(market)
    with pytest.raises(Fault) as caught:
        market.rig.settle()
    recover(market, caught.value)
    again = market.rig.dial("C")
    again.write(again.logon(reset=True), again.frame("D", limit("later", NEXT, 2, 20000)))
    market.rig.settle()
    assert told(again)[-1] == ("8", "later", "0")
