"""However much a client asks for, one turn does only so much of it, and all of it gets done."""

import pytest

from gateway.fix.session.fan_out import BYTES_A_TURN
from tests.support.exchange import GOLD
from tests.support.raw_client import order, pairs

LEVELS = 500


def book_request(request_id, kind, depth=0):
    return f"262={request_id}|263={kind}|264={depth}|267=1|269=0|146=1|55=AAPL|"


def bid(price):
    return order(price, price=price).replace(GOLD, "AAPL")


def turn_by_turn(rig, client):
    """What the client is sent in each turn, until the exchange is at rest."""
    turns = []
    while True:
        rig.turn()
        if frames := client.take():
            turns.append(frames)
        elif not rig.is_awake:
            return turns


@pytest.fixture
def deep(open_rig):
    rig = open_rig("subscriptions = 40", rulebook="plain", base_prices="")
    a, b = rig.dial("A"), rig.dial("B")
    a.log_on()
    b.log_on()
    a.write(*(a.frame("D", bid(price)) for price in range(1, LEVELS + 1)))
    rig.settle()
    a.take()
    return rig, a, b


@pytest.mark.parametrize(
    "flood",
    [
        lambda a: [a.frame("D", order(number)) for number in range(1000)],
        lambda a: [a.frame("1", "112=again|") for _ in range(1000)],
        lambda _: ["8=FIX.4.4\x019=x\x01" * 1000],
        lambda a: [a.frame("2", "7=1|16=0|") for _ in range(100)],
    ],
    ids=["orders", "test requests", "garbage", "resends"],
)
def test_an_order_that_arrives_after_a_flood_overtakes_it(open_rig, flood):
    rig = open_rig()
    a, b = rig.dial("A"), rig.dial("B")
    a.log_on()
    b.log_on()
    a.write(*flood(a), a.frame("1", "112=last|"))
    b.send("D", order("b1"))
    b.expect("35=8|150=0")
    assert b"112=last" not in a.line.output
    rig.settle()
    assert "112=last" in a.take()[-1]


def test_subscriptions_to_a_deep_book_are_served_a_share_at_a_time(deep):
    rig, a, b = deep
    b.write(*(b.frame("V", book_request(number, 1, LEVELS + number)) for number in range(40)))
    turn_by_turn(rig, b)
    a.send("D", bid(9000))
    rig.turn()
    a.expect("35=8|150=0")
    first = b.take()
    a.send("D", bid(9001))
    turns = [first, *turn_by_turn(rig, b)]
    assert len(first) < 40
    assert all(sum(map(len, frames[:-1])) <= BYTES_A_TURN for frames in turns)
    assert len(turns) > 2
    latest = {dict(pairs(frame))[262]: frame for frames in turns for frame in frames}
    assert len(latest) == 40
    assert all("\x01270=9001" in frame for frame in latest.values())


def test_only_so_many_single_snapshots_may_wait_and_each_request_is_answered(deep):
    rig, _, b = deep
    b.write(*(b.frame("V", book_request(number, 0)) for number in range(60)))
    first, *later = ([dict(pairs(frame)) for frame in frames] for frames in turn_by_turn(rig, b))
    waited = [answer for answers in later for answer in answers]
    assert [answer[35] for answer in waited] == ["W"] * 40
    assert sorted(int(answer[262]) for answer in first + waited) == list(range(60))
    assert "40 snapshots waiting to be sent (subscriptions)" in first[-1][58]


def test_a_snapshot_that_is_still_owed_ends_with_its_subscription(deep):
    rig, _, b = deep
    b.write(*(b.frame("V", book_request(number, 1)) for number in range(40)))
    b.send("V", book_request(39, 2))
    answered = [dict(pairs(frame))[262] for frames in turn_by_turn(rig, b) for frame in frames]
    assert answered == [str(number) for number in range(39)]


def test_orders_behind_a_gap_are_released_over_many_turns_and_in_order(open_rig):
    rig = open_rig()
    a = rig.dial("A")
    a.log_on()
    a.next_out = 3
    a.write(*(a.frame("D", order(number)) for number in range(1000)))
    rig.settle()
    a.expect("35=2|7=2")
    a.fill_gap(2, 3)
    a.send("D", order(1000))
    turns = turn_by_turn(rig, a)
    assert max(map(len, turns)) <= 512 + 64  # A turn's frames, and one run more.
    answered = [dict(pairs(frame))[11] for frames in turns for frame in frames]
    assert answered == [str(number) for number in range(1001)]


@pytest.mark.parametrize("is_early", [False, True])
def test_a_turn_reads_few_long_frames(open_rig, is_early):
    rig = open_rig()
    a = rig.dial("A")
    a.log_on()
    a.next_out += is_early
    a.write(*(a.frame("1", f"112={'x' * 65_000}|") for _ in range(24)))
    if is_early:
        rig.settle()
        a.expect("35=2|7=2")
        a.fill_gap(2, 3)
    sizes = [len(frames) for frames in turn_by_turn(rig, a)]
    assert sum(sizes) == 24
    assert max(sizes) <= 9
