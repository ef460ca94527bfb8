"""A cancel ends what is left of an order, or says why it cannot."""

import pytest

from tests.support.marks import in_every_version, in_one_version

pytestmark = in_one_version

# A replace is refused for the same reasons, and 434 tells the two apart.
either_request = pytest.mark.parametrize(
    ("change", "refusal"),
    [("35=F", "35=9 434=1"), ("35=G 38=12 44=20000", "35=9 434=2")],
    ids=["cancel", "replace"],
)


@in_every_version
def test_a_cancel_ends_the_order(a):
    a.rests("buy 10@20000", "a1")
    a.send("35=F 11=a2 41=a1")
    a.expect("150=4 39=4 11=a2 41=a1 38=10 14=0 151=0 6=0")


def test_a_cancel_keeps_what_has_filled(a, b):
    a.rests("buy 10@20000", "a1")
    b.sells("4@20000")
    a.send("35=F 11=a2 41=a1")
    a.expect("150=F", "150=4 39=4 11=a2 41=a1 38=10 14=4 151=0 6=20000")


@in_every_version
@either_request
def test_a_fill_that_wins_the_race_keeps_the_orders_own_id(a, b, change, refusal):
    order = a.rests("buy 10@20000", "a1")
    b.sells("10@20000")
    a.send(f"{change} 11=a2 41=a1")
    a.expect(
        "150=F 39=2 11=a1 38=10 32=10 31=20000 14=10 151=0 6=20000",
        f"{refusal} 37={order[37]} 11=a2 41=a1 39=2 102=0",
    )


@in_every_version
@either_request
def test_it_is_too_late_for_a_cancelled_order(a, change, refusal):
    a.rests("buy 10@20000", "a1")
    a.send("35=F 11=a2 41=a1")
    a.send(f"{change} 11=a3 41=a1")
    a.expect("150=4", f"{refusal} 11=a3 41=a1 39=4 102=0")


@in_every_version
@either_request
def test_an_unknown_order_is_refused_with_no_tag_of_an_order(a, change, refusal):
    a.send(f"{change} 11=a2 41=nope 54=1")
    a.expect(f"{refusal} 37=NONE 11=a2 41=nope 39=8 102=1 55= 54= 453=")


@either_request
def test_another_firms_order_is_unknown(a, b, change, refusal):
    theirs = b.rests("buy 10@20000", "b1")
    a.send(f"{change} 11=a2 41=b1 37={theirs[37]} 54=1")
    a.expect(f"{refusal} 37=NONE 39=8 102=1")
    b.expect_nothing()


@in_every_version
@either_request
def test_a_request_needs_an_id_of_its_own(harness, a, change, refusal):
    a.rests("buy 10@20000", "a1")
    a.rests("buy 1@19990", "a2")
    a.send(f"{change} 11=a2 41=a1")
    a.expect(f"{refusal} 11=a2 41=a1 39=0 102=6")
    assert harness.book() == ("10@20000 1@19990", "")


@either_request
def test_a_superseded_id_is_refused_with_the_current_one(a, change, refusal):
    a.rests("buy 10@20000", "a1")
    a.send("35=G 11=a2 41=a1 38=8")
    a.send(f"{change} 11=a3 41=a1")
    a.expect("150=5", f"{refusal} 11=a3 41=a2 39=0 102=99")


@pytest.mark.parametrize("other", ["54=2", "55=GOLD-202612"])
def test_a_cancel_must_agree_with_its_order(a, other):
    a.rests("buy 10@20000", "a1")
    a.send(f"35=F 11=a2 41=a1 {other}")
    a.expect("35=9 39=0 434=1 102=99")
