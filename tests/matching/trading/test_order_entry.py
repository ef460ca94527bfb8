"""Refusals, each of which changes nothing, and the life of a client's order id."""

import pytest

from matching.base.rejects import RejectReason
from matching.model.commands import AmendOrder, CancelOrder, RejectRequest
from matching.model.orders import PositionEffect, Side, TimeInForce
from matching.model.reference_data import Account, OrderLimits, Trader
from tests.support.core_rig import GOLD, THEM, TRADERS, US, CoreRig
from tests.support.full_state import full_state


@pytest.fixture
def busy():
    """A is partly filled, B was amended from B to B.1, DONE is filled, and X is theirs."""
    core = CoreRig(
        accounts=(
            Account(US, US, position_limits={"GOLD": 50}),
            Account("CLIENT", US),
            Account(THEM, THEM),
        ),
        traders=(*TRADERS, Trader("BARE", US)),
        limits=OrderLimits(order_lots=100),
    )
    core.enter("A buy 10 @ 13000")
    core.enter("B buy 5 @ 13000")
    core.amend("B", "4 @ 13000")
    core.enter("DONE sell 4 @ 13000", account="CLIENT")
    core.enter("X sell 5 @ 13010", by=THEM)
    return core


def assert_refused(core, request, reason, text=""):
    before = full_state(core.venue)
    answer = request()
    assert answer == [f"refused: {reason}"]
    assert text in answer.refusal_text
    assert full_state(core.venue) == before


@pytest.mark.parametrize(
    ("order", "options", "reason", "text"),
    [
        ("N buy 1 @ 13010", {"symbol": "NOPE"}, "unknown_symbol", "NOPE"),
        ("N buy 1 @ 13010", {"symbol": "GOLD-202608"}, "unknown_symbol", "GOLD-202608"),
        ("N buy 1 @ 13010", {"account": "NOPE"}, "unknown_account", "has no account NOPE"),
        ("N buy 1 @ 13010", {"account": THEM}, "unknown_account", "has no account THEM"),
        ("N buy 1 @ 13010", {"by": "BARE"}, "unknown_account", "no default account"),
        ("N buy 1 MKT FaS", {}, "unsupported", "FaK or FoK"),
        ("N buy 0 @ 13010", {}, "bad_quantity", "0"),
        ("N buy -1 @ 13010", {}, "bad_quantity", "-1"),
        ("N buy 101 @ 13010", {}, "size_limit", "100 lots (order_lots)"),
        ("N buy 1 @ 13010.5", {}, "off_tick", "13010.5"),
        ("N buy 1 @ 13010.000000000001", {}, "off_tick", "tick, 1"),
        ("N sell 1 @ 0", {}, "bad_price", "0"),
        ("N sell 1 @ -13000", {}, "bad_price", "-13000"),
        ("N buy 1 @ 13651", {}, "price_limit", "13651"),
        ("N buy 37 @ 13010", {}, "position_limit", "50"),
        ("N sell 5 @ 13000 to close", {}, "nothing_to_close", "long 4"),
        ("A buy 1 @ 13010", {}, "duplicate_id", "A"),
        ("B buy 1 @ 13010", {}, "duplicate_id", "B"),
        ("B.1 buy 1 @ 13010", {}, "duplicate_id", "B.1"),
        ("DONE buy 1 @ 13010", {}, "duplicate_id", "DONE"),
        ("A buy 0 @ 0", {"symbol": "NOPE"}, "duplicate_id", "A"),
    ],
)
def test_a_refused_order_changes_nothing(busy, order, options, reason, text):
    assert_refused(busy, lambda: busy.enter(order, **options), reason, text)


@pytest.mark.parametrize(
    ("change", "terms", "reason"),
    [
        ("0 @ 13010", {}, "bad_quantity"),
        ("101 @ 13010", {}, "size_limit"),
        ("8 @ 13010.5", {}, "off_tick"),
        ("8 @ 0", {}, "bad_price"),
        ("8 @ 13651", {}, "price_limit"),
        ("47 @ 13010", {}, "position_limit"),
        ("8 MKT", {}, "terms_differ"),
        ("8 @ 13010", {"symbol": "GOLD-202612"}, "terms_differ"),
        ("8 @ 13010", {"side": Side.SELL}, "terms_differ"),
        ("8 @ 13010", {"account": "CLIENT"}, "terms_differ"),
        ("8 @ 13010", {"time_in_force": TimeInForce.FAK}, "terms_differ"),
        ("8 @ 13010", {"effect": PositionEffect.CLOSE}, "terms_differ"),
    ],
)
def test_a_refused_amendment_leaves_the_order_untouched(busy, change, terms, reason):
    assert_refused(busy, lambda: busy.amend("A", change, **terms), reason)


@pytest.mark.parametrize("terms", [{"symbol": "GOLD-202612"}, {"side": Side.SELL}])
def test_a_cancel_that_misdescribes_its_order_is_refused(busy, terms):
    assert_refused(busy, lambda: busy.cancel("A", **terms), "terms_differ")


def test_a_change_may_repeat_the_terms_that_stand(busy):
    terms = {"symbol": GOLD, "side": Side.BUY}
    more = {"account": US, "time_in_force": TimeInForce.FAS, "effect": PositionEffect.OPEN}
    assert busy.amend("A", "8 @ 13000", **terms, **more) == ["A amended, leaves 4"]
    assert busy.cancel("A", **terms) == ["A cancelled 4, requested"]


@pytest.mark.parametrize(
    "change",
    [
        lambda *ids: CancelOrder(US, *ids, None, None),
        lambda *ids: AmendOrder(US, *ids, "13000", 9, None, None, None, None, None),
        lambda *ids: RejectRequest(US, *ids, RejectReason.UNSUPPORTED, "no"),
    ],
    ids=["cancel", "amend", "unreadable"],
)
@pytest.mark.parametrize(
    ("client_id", "target_id", "reason"),
    [
        ("N", "NOPE", "unknown_order"),
        ("N", "X", "unknown_order"),
        ("N", "DONE", "too_late"),
        ("N", "B", "superseded_id"),
        ("B", "A", "duplicate_id"),
        ("A", "A", "duplicate_id"),
    ],
)
def test_a_change_under_a_wrong_id_changes_nothing(busy, change, client_id, target_id, reason):
    assert_refused(busy, lambda: busy.execute(change(client_id, target_id)), reason)


@pytest.mark.parametrize(
    ("client_id", "target_id", "fact"),
    [
        ("N", None, ("order refused", 8, "unsupported", None)),
        ("A", None, ("order refused", 8, "duplicate_id", 1)),
        ("N", "A", ("change refused", "unsupported", 1)),
    ],
)
def test_a_request_that_could_not_be_read_is_answered_in_turn(busy, client_id, target_id, fact):
    command = RejectRequest(US, client_id, target_id, RejectReason.UNSUPPORTED, "no stop orders")
    before = full_state(busy.venue)
    assert busy.execute(command).facts == [fact]
    assert full_state(busy.venue) == before


def test_ids_are_each_traders_own(busy):
    assert busy.enter("A sell 1 @ 13020", by=THEM) == ["A accepted"]


def test_a_cancel_uses_up_its_id(busy):
    busy.execute(CancelOrder(US, "N", "A", None, None))
    assert busy.enter("N buy 1 @ 13000") == ["refused: duplicate_id"]


def test_when_closed_orders_and_amendments_are_refused_but_cancels_pass(busy):
    busy.enter("G buy 6 @ 12900 GTC")
    busy.move_to("15:45")
    assert_refused(busy, lambda: busy.enter("N buy 1 @ 13000"), "market_closed", "trading hours")
    assert_refused(busy, lambda: busy.amend("G", "8 @ 13000"), "market_closed")
    assert busy.cancel("G") == ["G cancelled 6, requested"]


def test_an_order_may_be_as_large_as_the_limit_and_shrink_under_a_lowered_one():
    core = CoreRig(limits=OrderLimits(order_lots=100))
    assert core.enter("A buy 100 @ 13000") == ["A accepted"]
    core.adopt(limits=OrderLimits(order_lots=10))
    assert core.amend("A", "50 @ 13000") == ["A amended, leaves 50"]
    assert core.amend("A", "51 @ 13000") == ["refused: size_limit"]


@pytest.fixture
def full():
    core = CoreRig(limits=OrderLimits(resting_orders=2))
    core.enter("A buy 1 @ 13000")
    core.enter("B buy 1 @ 12999")
    return core


@pytest.mark.parametrize(
    "release",
    [
        lambda core: core.cancel("A"),
        lambda core: core.enter("X sell 1 @ 13000", by=THEM),
        lambda core: core.move_to("17:00"),
    ],
    ids=["cancel", "fill", "expiry"],
)
def test_a_trader_at_its_limit_of_resting_orders_must_wait_for_one_to_end(full, release):
    assert full.amend("B", "2 @ 12998") == ["B amended, leaves 2"]
    assert_refused(full, lambda: full.enter("C buy 1 @ 12990"), "order_count_limit", "2 resting")
    release(full)
    assert full.enter("C buy 1 @ 12990") == ["C accepted"]


def test_the_limit_of_resting_orders_spares_an_order_that_cannot_rest(full):
    full.enter("X sell 1 @ 13001", by=THEM)
    assert full.enter("C buy 1 MKT").trades == ["C buys 1 @ 13001 from X"]


def test_the_limit_of_resting_orders_counts_those_that_wait_for_an_auction():
    core = CoreRig(limits=OrderLimits(resting_orders=1))
    core.halt()
    assert core.enter("A buy 1 MKT") == ["A accepted"]
    assert core.enter("B buy 1 MKT") == ["refused: order_count_limit"]
