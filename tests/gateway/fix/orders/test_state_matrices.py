"""FIX's order state matrices, each under its names in 4.4 and in 4.2.

Lots are a thousandth of the matrices'. Nothing is ever pending here, so a fill that a matrix has
during a pending state comes just before the request.
"""

import pytest

from tests.support.exchange import GOLD
from tests.support.fix_harness import assert_reads

TOMORROW = "2026-09-02T09:30:00+09:00"
OFF_TICK = "44=20000.5"


@pytest.fixture
def x(a):
    """A's order X, for 10 lots."""
    a.send("35=D 11=X 54=1 38=10 44=20000")
    return a.expect("150=0 39=0 11=X 38=10 14=0 151=10 6=0")[0]


@pytest.fixture
def lasting(harness, a, b):
    """A's GTC order X, which filled 2 of its 10 lots the day before."""
    a.rests("buy 10@20000", "X", "59=1")
    b.sells("2@20000")
    harness.move_clock(TOMORROW)
    a.expect("150=F 39=1 14=2 151=8")


def trade_ids(harness):
    return [trade["trade_id"] for trade in harness.admin(f"trades/{GOLD}")]


def test_an_order_fills_in_steps(a, b, x):
    """A.1.a, D1."""
    for lots in (2, 1, 7):
        b.sells(f"{lots}@20000")
    a.expect(
        "150=F 39=1 38=10 14=2 151=8 32=2",
        "150=F 39=1 38=10 14=3 151=7 32=1",
        "150=F 39=2 38=10 14=10 151=0 32=7",
    )


def test_a_part_filled_day_order_ends_with_its_session(harness, a, b, x):
    """A.1.b, D2."""
    b.sells("3@20000")
    harness.move_clock("2026-09-01T15:50:00+09:00")
    a.expect("150=F 39=1", "150=C 39=C 11=X 38=10 14=3 151=0")


def test_an_unfilled_order_is_cancelled(a, x):
    """B.1.a, D3."""
    a.send("35=F 11=Y 41=X")
    a.expect("150=4 39=4 11=Y 41=X 38=10 14=0 151=0")


def test_fills_that_pass_a_cancel_come_first_under_the_old_id(a, b, x):
    """B.1.b, D4."""
    b.sells("2@20000")
    b.sells("4@20000")
    a.send("35=F 11=Y 41=X")
    a.expect("150=F 11=X 14=2", "150=F 11=X 14=6", "150=4 39=4 11=Y 41=X 38=10 14=6 151=0")


@pytest.mark.parametrize(
    ("change", "response_to"), [("35=F", 1), ("35=G 38=10 44=19999", 2), ("35=G 38=12", 2)]
)
def test_a_change_is_too_late_for_a_filled_order(a, b, x, change, response_to):
    """B.1.c, D5; C.2.a, D9; and C.1.c, D8, by its branch that refuses."""
    b.sells("10@20000")
    a.send(f"{change} 11=Y 41=X")
    a.expect("150=F 39=2 11=X", f"35=9 37={x[37]} 11=Y 41=X 39=2 102=0 434={response_to}")


def test_an_order_is_cancelled_before_its_acknowledgement_has_been_read(a):
    """B.1.d, B.1.e."""
    a.send("35=D 11=X 54=1 38=10 44=20000")
    a.send("35=F 11=Y 41=X")
    a.expect("150=0 39=0 11=X", "150=4 39=4 11=Y 41=X 14=0 151=0")


def test_a_cancel_of_an_unknown_order_takes_neither_id(a):
    """B.1.f."""
    a.send("35=F 11=Y 41=X 54=1")
    a.expect("35=9 37=NONE 11=Y 41=X 39=8 102=1")
    assert a.rests("buy 1@20000", "X")[37] != a.rests("buy 1@20000", "Y")[37]


def test_an_unfilled_order_grows(a, b, x):
    """C.1.a, D6."""
    a.send("35=G 11=Y 41=X 38=11")
    b.sells("1@20000")
    a.expect("150=5 39=0 11=Y 41=X 38=11 14=0 151=11", "150=F 39=1 11=Y 38=11 14=1 151=10")


def test_a_part_filled_order_grows(a, b, x):
    """C.1.b, D7."""
    b.sells("1@20000")
    a.send("35=G 11=Y 41=X 38=12")
    b.sells("11@20000")
    a.expect("150=F 11=X", "150=5 39=1 11=Y 41=X 38=12 14=1 151=11", "150=F 39=2 11=Y 14=12 32=11")


@pytest.mark.parametrize(
    ("filled", "asked", "answer"),
    [
        (2, 8, "39=1 38=8 14=2 151=6"),
        (7, 7, "39=2 38=7 14=7 151=0"),
        (8, 7, "39=2 38=8 14=8 151=0"),
    ],
)
def test_a_fill_that_passes_a_reduction_counts_against_it(a, b, x, filled, asked, answer):
    """C.3.a to C.3.c, D10 to D12."""
    b.sells(f"{filled}@20000")
    a.send(f"35=G 11=Y 41=X 38={asked}")
    a.expect("150=F 39=1 11=X 38=10", f"150=5 11=Y 41=X {answer}")


def test_one_replace_follows_another(a, b, x):
    """D.1.a, D13."""
    b.sells("1@20000")
    a.send("35=G 11=Y 41=X 38=8")
    b.sells("2@20000")
    a.expect("150=F 11=X", "150=5 39=1 11=Y 41=X 38=8 14=1 151=7", "150=F 11=Y 14=3 151=5")
    a.send("35=G 11=Z 41=Y 38=6")
    b.sells("3@20000")
    a.expect("150=5 39=1 11=Z 41=Y 38=6 14=3 151=3", "150=F 39=2 11=Z 14=6 151=0")


def test_after_a_refused_replace_the_order_keeps_its_id(a, b, x):
    """D.1.b, D.1.c, D14, D15."""
    b.sells("1@20000")
    a.send(f"35=G 11=Y 41=X 38=8 {OFF_TICK}")
    b.sells("2@20000")
    a.expect("150=F", "35=9 11=Y 41=X 39=1 434=2", "150=F 11=X 38=10 14=3")
    a.send("35=G 11=Z 41=X 38=6")
    a.expect("150=5 39=1 11=Z 41=X 38=6 14=3 151=3")


def test_replaces_sent_together_run_in_turn(a, b, x):
    """D.2.a, D16."""
    b.sells("1@20000")
    a.send("35=G 11=Y 41=X 38=8")
    a.send("35=G 11=Z 41=Y 38=7")
    b.sells("6@20000")
    a.expect("150=F", "150=5 11=Y 41=X 151=7", "150=5 11=Z 41=Y 151=6", "150=F 39=2 11=Z 14=7")


def test_two_refused_replaces_both_name_the_last_accepted_id(a, b, x):
    """D.2.c."""
    a.send(f"35=G 11=Y 41=X 38=8 {OFF_TICK}")
    a.send(f"35=G 11=Z 41=Y 38=7 {OFF_TICK}")
    b.sells("6@20000")
    refusal = f"35=9 37={x[37]} 41=X 39=0 102=99"
    a.expect(f"{refusal} 11=Y", f"{refusal} 11=Z", "150=F 11=X 38=10 14=6")


def test_the_operator_cancels_a_part_filled_order(harness, a, b, x):
    """E.1.b, D19."""
    b.sells("1@20000")
    harness.action("cancel-orders", order_id=int(x[37]))
    a.expect("150=F", "150=4 39=4 11=X 41= 38=10 14=1 151=0")


def test_a_duplicate_is_rejected_with_the_state_of_the_first(a, b, x):
    """F.1.a, D22."""
    b.sells("1@20000")
    a.send("35=D 11=X 54=1 38=12 44=20000")
    a.expect("150=F", f"150=8 39=1 37={x[37]} 38=10 14=1 151=9 103=6")


def test_a_possible_resend_gets_a_status_or_runs_if_it_is_new(harness, a, x):
    """F.1.b, D31."""
    a.send("35=D 97=Y 11=X 54=1 38=10 44=20000")
    a.expect(f"150=I 39=0 17=0 37={x[37]} 11=X 38=10 14=0 151=10 103=")
    a.send("35=D 11=X 54=1 38=20 44=20000")
    a.send("35=D 97=Y 11=Y 54=1 38=15 44=20000")
    a.expect("150=8 39=0 38=10 151=10 103=6", "150=0 39=0 11=Y 38=15 151=15")
    assert harness.book() == ("25@20000", "")


def test_the_status_of_an_unknown_order_is_rejected(a, x):
    """G.1.a, D24."""
    a.send("35=H 11=Y 54=1")
    a.expect("150=I 39=8 37=NONE 11=Y 14=0 151=0 103=5")


def test_a_status_follows_the_order_through_its_life(a, b):
    """G.1.b, G.1.c, D25, D26."""
    a.send("35=D 11=X 54=1 38=10 44=20000")
    a.send("35=H 11=X")
    a.expect("150=0", "150=I 39=0 14=0 151=10")
    b.sells("2@20000")
    a.send("35=G 11=Y 41=X 38=12")
    a.send("35=H 11=X")
    a.expect("150=F", "150=5", "150=I 39=1 11=Y 38=12 14=2 151=10")
    b.sells("10@20000")
    a.send("35=H 11=Y")
    a.expect("150=F", "150=I 39=2 11=Y 14=12 151=0")


@pytest.mark.usefixtures("lasting")
def test_a_lasting_order_fills_changes_and_is_cancelled_the_next_day(a, b):
    """H.1.a, H.1.d and H.1.c; D27, D30 and D29."""
    b.sells("1@20000")
    a.send("35=G 11=Y 41=X 38=15 59=1")
    a.send("35=F 11=Z 41=Y")
    a.expect(
        "150=F 39=1 11=X 38=10 14=3 151=7 75=20260902",
        "150=5 39=1 11=Y 41=X 38=15 14=3 151=12",
        "150=4 39=4 11=Z 41=Y 38=15 14=3 151=0",
    )


def test_fill_or_kill_is_killed_whole_and_fill_and_kill_in_part(a, b):
    """I.1.a and I.1.b, D32 and D33."""
    b.rests("sell 1@20000")
    a.send("35=D 11=X 54=1 38=10 44=20000 59=4")
    a.expect("150=0 151=10", "150=4 39=4 14=0 151=0")
    a.send("35=D 11=Y 54=1 38=10 44=20000 59=3")
    a.expect("150=0 151=10", "150=F 39=1 14=1 151=9", "150=4 39=4 14=1 151=0")


def test_a_filled_order_has_one_fill_busted_and_another_corrected_twice(harness, a, b):
    """J.1.a, D34. Busted lots do not return to the book."""
    b.rests("sell 1@20000")
    b.rests("sell 9@20010")
    a.send("35=D 11=X 54=1 38=10 44=20010")
    _, first, second = a.expect("150=0", "150=F 39=1 6=20000", "150=F 39=2 6=20009")
    small, large = sorted(trade_ids(harness))
    harness.action("bust", trade_id=small)
    a.expect(f"150=H 39=1 19={first[17]} 14=9 151=1 6=20010 32=1 31=20000", "150=4 14=9 151=0")
    harness.action("correct", trade_id=large, price="20000")
    (corrected,) = a.expect(f"150=G 19={second[17]} 14=9 6=20000 32=9 31=20000")
    harness.action("correct", trade_id=large, price="20020")
    a.expect(f"150=G 19={corrected[17]} 14=9 6=20020 32=9 31=20020")


def test_a_cancelled_order_stays_cancelled_when_its_fill_is_busted(harness, a, b, x):
    """J.1.b, D35."""
    b.sells("5@20000")
    a.send("35=F 11=Y 41=X")
    fill, _ = a.expect("150=F", "150=4 14=5")
    harness.action("bust", trade_id=trade_ids(harness)[0])
    a.expect(f"150=H 39=4 11=Y 19={fill[17]} 38=10 14=0 151=0")


def test_an_order_outlasts_a_halt(harness, a, b, x):
    """K.1.a."""
    harness.action("halt", symbol=GOLD)
    b.rests("sell 10@20000")
    a.expect_nothing()
    harness.action("resume", symbol=GOLD)
    a.expect("150=F 39=2 11=X 14=10")


@pytest.mark.versions("FIX.4.2")
def test_in_fix_42_only_fills_and_corrections_have_a_last_quantity(harness, a, b, x):
    a.send("35=D 11=bad 54=1 38=0 44=20000")
    a.send("35=G 11=Y 41=X 38=8")
    b.sells("4@20000")
    harness.action("correct", trade_id=trade_ids(harness)[0], price="19999")
    harness.action("bust", trade_id=trade_ids(harness)[0])
    a.send("35=H 11=Y")
    a.send("35=F 11=Z 41=Y")
    a.take()
    assert_reads(
        [message for message in a.client.transcript if message.type == "8"],
        [
            "20=0 150=0 39=0 32=0 31=0",
            "20=0 150=8 39=8 32=0 31=0",
            "20=0 150=5 39=5 32=0 31=0",
            "20=0 150=1 39=1 32=4 31=20000",
            "20=2 150=1 39=1 32=4 31=19999",
            "20=1 150=1 39=0 32=0 31=0",
            "20=0 150=D 39=0 32=0 31=0",
            "20=3 150=0 39=0 32= 31=",
            "20=0 150=4 39=4 32=0 31=0",
        ],
    )
