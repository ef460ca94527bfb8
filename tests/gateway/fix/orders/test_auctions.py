"""The sessions of `ose` from open to close. The exchange starts on Tuesday 1 September."""

import pytest

from tests.support.exchange import GOLD, write_config
from tests.support.wall_clock import at_real_time


def clock(time):
    return f"start = 2026-09-{time}+09:00\nspeed = 0"


@pytest.mark.parametrize(
    ("collecting", "opens", "closing", "opened_at", "closed_at", "trade_date"),
    [
        ("01T08:30", "01T08:45", "01T15:41", "0831-23:45", "0901-06:45", "20260901"),
        ("04T16:50", "04T17:00", "05T05:56", "0904-08:00", "0904-21:00", "20260907"),
    ],
    ids=["day", "Friday night"],
)
def test_a_session_opens_and_closes_by_auction(
    open_harness, fix_version, collecting, opens, closing, opened_at, closed_at, trade_date
):
    harness = open_harness(clock=clock(f"{collecting}:00"), version=fix_version)
    a, b = harness.trader("A"), harness.trader("B")
    a.rests("buy 10@20000", "a1")
    b.send("35=D 11=b1 54=2 38=3 40=1 59=3")
    b.send("35=D 11=b2 54=2 38=1 44=20005 59=3")
    b.send("35=D 11=b3 54=2 38=1 44=20000 59=4")
    b.expect("150=0", "150=0", "150=8 103=11")
    harness.move_clock(f"2026-09-{opens}:30+09:00")
    opening = f"60=2026{opened_at}:00.000"
    a.expect(f"150=F 32=3 31=20000 75={trade_date} {opening}")
    b.expect(f"150=F 11=b1 39=2 {opening}", f"150=4 11=b2 41= {opening}")

    harness.move_clock(f"2026-09-{closing}:00+09:00")
    b.rests("sell 1@19990")
    a.expect_nothing()
    harness.let_pass(hours=3)
    a.expect(
        f"150=F 32=1 31=20000 75={trade_date} 60=2026{closed_at}:00.000",
        f"150=C 39=C 11=a1 38=10 14=4 151=0 6=20000 60=2026{closed_at}:00.000",
    )


def test_the_last_minute_before_the_open_takes_orders_but_no_changes(open_harness):
    harness = open_harness(clock=clock("01T08:43:59"))
    a = harness.trader("A")
    a.rests("buy 5@20000", "a1")
    a.send("35=G 11=a2 41=a1 38=4")
    # A spread joins no auction.
    a.send("35=D 11=s1 55=GOLD-202610-202612 54=1 38=1 44=0")
    a.expect("150=5", "150=8 103=2 58~spread")
    harness.let_pass(seconds=1)
    a.rests("buy 1@20000")
    a.send("35=G 11=a3 41=a2 38=3")
    a.send("35=F 11=a3 41=a2")
    a.expect("35=9 39=0 434=2 102=99 58~non-cancel", "35=9 39=0 434=1 102=99 58~non-cancel")
    harness.let_pass(minutes=1)
    a.send("35=F 11=a3 41=a2")
    a.expect("150=4 38=4")


def test_an_exchange_that_was_down_all_day_holds_no_auction(open_harness):
    harness = open_harness(clock=clock("01T08:30:00"))
    a, b = harness.trader("A"), harness.trader("B")
    a.rests("buy 10@20000", "a1")
    a.rests("buy 1@19990", "a2", "59=6 432=20260902")
    a.rests("buy 1@19980", "a3", "59=3")
    b.rests("sell 4@20000")
    harness.exchange.kill()
    # A test clock stands still while the exchange is down, so this start is on the wall's.
    folder = harness.exchange.config.parent
    with at_real_time(write_config(folder, clock=None), "2026-09-01T16:00:00+09:00")[0] as late:
        late.admin("status")
    write_config(folder)
    harness.restart()
    a.expect(
        "35=B",  # Of the outage,
        "35=B",  # and of the cutoff that it has put off.
        f"150=C 11=a1 55={GOLD} 14=0 60=20260901-06:45:00.000",
        "150=C 11=a3 60=20260901-06:45:00.000",
    )
    assert (harness.phase(), harness.book()) == ("CLOSED", ("1@19990", ""))
