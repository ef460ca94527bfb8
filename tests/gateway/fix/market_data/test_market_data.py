"""Snapshots of a book, once or by subscription."""

import pytest

from tests.support.exchange import GOLD
from tests.support.marks import in_every_version, in_one_version

pytestmark = in_one_version


def request(kind, *, terms="264=0", entries="01", symbols=(GOLD,), request_id="m1"):
    types = " ".join(f"269={entry}" for entry in entries)
    names = " ".join(f"55={symbol}" for symbol in symbols)
    groups = f"267={len(entries)} {types} 146={len(symbols)} {names}"
    return f"35=V 262={request_id} 263={kind} {terms} {groups}"


ONCE, SUBSCRIBE, UNSUBSCRIBE = 0, 1, 2


@in_every_version
def test_a_snapshot_sums_each_price(a, b):
    for order in ("buy 2@19999", "buy 3@19999", "sell 4@20001"):
        b.rests(order)
    a.send(request(ONCE))
    a.expect(f"35=W 262=m1 55={GOLD} 268=2 269=0 270=19999 271=5 346=2 269=1 270=20001 271=4 346=1")
    b.rests("buy 1@20000")
    a.expect_nothing()


@in_every_version
def test_each_symbol_has_its_own_snapshot_even_if_empty(a):
    a.send(request(ONCE, symbols=(GOLD, "GOLD 200=202612", "GOLDR", GOLD)))
    a.expect(f"35=W 55={GOLD} 268=0", "35=W 55=GOLD-202612 268=0", "35=W 55=GOLDR 268=0")


@pytest.mark.parametrize(("depth", "shown"), [(1, 1), (3, 3), (10, 10), (0, 10)])
def test_the_best_prices_come_first_to_the_depth_asked_or_published(a, b, depth, shown):
    for step in range(11, 0, -1):
        b.rests(f"buy 1@{20000 - step}")
        b.rests(f"sell 1@{20000 + step}")
    a.send(request(ONCE, terms=f"264={depth}"))
    prices = [20000 + side * step for side in (-1, 1) for step in range(1, shown + 1)]
    a.expect("35=W " + " ".join(f"270={price}" for price in prices))


@in_every_version
def test_only_the_entry_types_asked_for_are_sent(a, b):
    a.rests("buy 1@19999")
    a.rests("sell 5@20001")
    b.buys("2@20001")
    b.send(request(ONCE, entries="12"))
    b.expect("35=W 268=2 269=1 270=20001 271=3 269=2 270=20001 271=2")


@in_every_version
def test_a_subscriber_sees_each_change(a, b, c):
    a.send(request(SUBSCRIBE, terms="264=0 265=0", entries="012"))
    a.expect("35=W 262=m1 268=0")
    b.rests("sell 4@20001", "b1")
    a.expect("35=W 262=m1 269=1 270=20001 271=4")
    c.buys("1@20001")
    a.expect("35=W 269=1 271=3 269=2 271=1")
    b.send("35=G 11=b2 41=b1 38=3")
    a.expect("35=W 269=1 271=2 269=2 271=1")
    b.send("35=F 11=b3 41=b2")
    a.expect("35=W 269=2 271=1")


def test_a_change_out_of_sight_sends_nothing(a, b):
    b.rests("buy 1@20000")
    a.send(request(SUBSCRIBE, terms="264=1"))
    b.rests("buy 1@19999")
    b.rests("buy 1@20000", more="55=GOLD-202612")
    a.expect("35=W 270=20000")


@pytest.mark.parametrize("time_in_force", [3, 4])
def test_an_order_that_cannot_rest_is_never_shown(a, b, time_in_force):
    b.send(request(SUBSCRIBE))
    a.send(f"35=D 11=a1 54=1 38=5 44=20000 59={time_in_force}")
    a.expect("150=0", "150=4")
    b.expect("35=W 268=0")


def test_a_burst_of_orders_ends_with_the_latest_book(a, b):
    a.send(request(SUBSCRIBE))
    for number in range(300):
        b.send(f"35=D 11=b{number} 54=1 38=1 44=20000")
    sizes = [int(book.get(271, "0")) for book in a.take()]
    assert sizes == sorted(set(sizes))
    assert sizes[-1] == 300


def test_unsubscribing_is_silent_frees_the_id_and_leaves_others_subscribed(a, b, c):
    a.send(request(SUBSCRIBE))
    c.send(request(SUBSCRIBE))
    a.send(request(UNSUBSCRIBE))
    b.rests("buy 1@20000")
    a.expect("35=W 268=0")
    c.expect("35=W 268=0", "35=W 268=1")
    a.send(request(SUBSCRIBE))
    a.expect("35=W 268=1")


def test_subscriptions_end_with_the_connection(a, b):
    a.send(request(SUBSCRIBE))
    a.expect("35=W")
    a.client.logout()
    a.client.logon()
    b.rests("buy 1@20000")
    a.expect_nothing()


@in_every_version
@pytest.mark.parametrize(
    ("fault", "code"),
    [
        ({"symbols": ["NOPE"]}, "0"),
        ({"symbols": [GOLD, "NOPE"]}, "0"),
        ({"symbols": [f"{GOLD} 200=202612"]}, "0 58~MaturityMonthYear"),
        ({"terms": "264=-1"}, "5"),
        ({"terms": "264=11"}, "5"),
        ({"terms": "264=0 266=N"}, "7"),
        ({"entries": "39"}, "8"),
    ],
    ids=str,
)
def test_a_refused_request_subscribes_to_nothing(a, b, fault, code):
    a.send(request(SUBSCRIBE, **fault))
    b.rests("buy 1@20000")
    (refusal,) = a.expect(f"35=Y 262=m1 281={code}")
    assert 58 in refusal


@in_every_version
def test_an_id_in_use_is_refused_and_its_subscription_carries_on(a, b):
    a.send(request(SUBSCRIBE))
    a.send(request(SUBSCRIBE, symbols=["GOLDR"]))
    b.rests("buy 1@20000")
    a.expect("35=W 268=0", "35=Y 262=m1 281=1", f"35=W 262=m1 55={GOLD} 268=1")


@in_every_version
def test_unsubscribing_an_unknown_id_is_refused_without_a_code(a):
    a.send(request(UNSUBSCRIBE))
    a.expect("35=Y 262=m1 281= 58~m1")


def test_a_session_may_follow_only_so_many_books(open_harness):
    a = open_harness(more="[limits]\nsubscriptions = 2").trader("A")
    a.send(request(SUBSCRIBE, symbols=[GOLD, "GOLDR"]))
    a.send(request(SUBSCRIBE, request_id="m2"))
    a.send(request(ONCE, request_id="m3"))
    a.expect("35=W", "35=W", "35=Y 262=m2 281=2 58~subscriptions", "35=W 262=m3")


@in_every_version
def test_an_update_type_that_fix_does_not_define_is_rejected(a):
    a.send(request(SUBSCRIBE, terms="264=0 265=2"))
    a.expect("35=Y 262=m1 281=6")
