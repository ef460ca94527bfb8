"""GTD and GTC orders. The exchange starts on Tuesday 1 September 2026."""

import pytest

from tests.support.exchange import MEMBERS
from tests.support.marks import in_every_version, in_one_version

pytestmark = in_one_version

GTD = "59=6 432=20261015"


@in_every_version
def test_good_till_terms_are_reported_until_the_order_expires(harness, a):
    a.send("35=D 11=a1 54=1 38=1 44=20000 59=1")
    a.send("35=D 11=a2 54=1 38=1 44=20000 59=6 432=20260901")
    a.send("35=D 11=a3 54=1 38=1 44=20000 59=6 432=20260831")
    harness.move_clock("2026-09-01T16:00:00+09:00")
    a.expect(
        "150=0 11=a1 59=1 432=",
        "150=0 11=a2 59=6 432=20260901",
        "150=8 11=a3 103=99 432=20260831 58~past",
        "150=C 39=C 11=a2 59=6 432=20260901",
    )


def test_good_till_orders_keep_ids_fills_and_places_until_their_day(harness, a, b):
    a.send("35=D 11=a1 54=1 38=10 44=20000 59=6 432=20260903")
    a.expect("150=0 39=0 11=a1 59=6 432=20260903 38=10 14=0 151=10 6=0")
    a.rests("buy 5@20000", "a2", "59=1")
    a.rests("buy 1@19990", "a3", "59=6 432=20260901")
    a.rests("buy 1@19990", "a4", "59=6 432=20260906")  # A Sunday.
    b.sells("4@20000")
    harness.move_clock("2026-09-02T09:30:00+09:00")
    harness.restart(kill=True)
    b.sells("1@20000")
    a.send("35=D 11=a1 54=1 38=1 44=20000")
    a.expect(
        "150=F 11=a1 14=4 75=20260901",
        "150=C 11=a3 60=20260901-06:45:00.000",
        "150=F 11=a1 14=5 151=5 75=20260902 432=20260903",
        "150=8 103=6 39=1",
    )
    harness.move_clock("2026-09-07T09:30:00+09:00")
    a.expect(
        "150=C 39=C 11=a1 38=10 14=5 151=0 6=20000 60=20260903-06:45:00.000",
        "150=C 11=a4 60=20260904-06:45:00.000",
    )
    harness.move_clock("2026-10-28T09:30:00+09:00")
    a.expect("150=C 11=a2 59=1 432= 60=20261027-06:45:00.000")


@pytest.mark.parametrize(
    ("day", "word"),
    [
        ("", "432"),
        ("20260831", "past"),
        ("20280101", "255"),
        ("20260931", "YYYYMMDD"),
        ("2026-10-15", "YYYYMMDD"),
        ("2026W421", "YYYYMMDD"),
    ],
)
def test_a_bad_date_is_refused(a, day, word):
    a.send(f"35=D 11=a1 54=1 38=10 44=20000 59=6 432={day}")
    a.expect(f"150=8 39=8 11=a1 37=NONE 38=10 14=0 151=0 6=0 103=99 432={day} 58~{word}")


def test_a_date_can_be_amended_and_the_order_keeps_its_place(a, b):
    a.rests("buy 1@20000", "a1", GTD)
    a.rests("buy 1@20000", "other")
    a.send("35=G 11=a2 41=a1 38=1 59=6 432=20261016")
    a.send("35=G 11=a3 41=a2 38=1 59= 432=20261014")
    a.send("35=G 11=a4 41=a3 38=1 59=6")
    a.send("35=G 11=a5 41=a4 38=1 59=6 432=20260831")
    a.send("35=G 11=a5 41=a4 38=1 59=0")
    b.sells("1@20000")
    a.expect(
        "150=5 432=20261016",
        "150=5 432=20261014",
        "150=5 432=20261014",
        "35=9 434=2 102=99 58~past",
        "35=9 434=2 102=99 58~force",
        "150=F 11=a4 432=20261014",
    )


def test_a_date_does_not_make_a_day_order_good_till(a):
    assert 432 not in a.rests("buy 1@20000", "a1", "432=20261015")
    a.send(f"35=G 11=a2 41=a1 38=1 {GTD}")
    a.expect("35=9 102=99 58~force")


@in_every_version
def test_a_gtd_order_survives_the_daily_reset(open_harness, fix_version):
    members = MEMBERS.replace('comp_id = "A"', 'comp_id = "A"\nreset_time = "16:00"')
    harness = open_harness(members=members, version=fix_version)
    a, b = harness.trader("A"), harness.trader("B")
    order = a.rests("buy 10@20000", "a1", GTD)
    harness.move_clock("2026-09-01T18:00:00+09:00")
    a.client.wait_closed()
    b.sells("4@20000")
    a.client.session.next_in = a.client.session.next_out = 1
    a.client.logon()
    a.expect(f"34=2 97=Y 150=F 37={order[37]} 11=a1 14=4 151=6 75=20260902")
    a.send("35=F 11=a2 41=a1")
    a.expect("150=4 41=a1 14=4")
