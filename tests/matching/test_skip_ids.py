"""After a restore, every series of ids carries on above the floor."""

from gateway.admin.http.columns import csv_rows
from matching.model.clearing.filings import GiveUp
from matching.model.commands import SkipIds
from matching.model.events import DailyRunFinished
from matching.snapshot.digest_rows import digest_rows
from tests.matching.snapshot.test_venue import restored
from tests.support.clearing_rig import ClearingRig

FLOOR = 6 * 10**12


def test_trades_cases_payments_entries_and_deliveries_are_numbered_above_the_floor():
    rig = ClearingRig(at="2026-10-27 09:30")
    rig.arrange("A", "C")
    earlier = rig.cross("A buys 5 from B at 13000")
    digest = list(digest_rows(rig.venue))
    rig.execute(SkipIds(FLOOR))
    assert list(digest_rows(rig.venue)) == digest
    assert not rig.house.holds_money()
    rig.engine = restored(rig.engine)

    later = rig.cross("A buys 1 from B at 13010")
    assert (earlier, later) == (1, FLOOR + 1)
    give_ups = [GiveUp(participant="A", trade_id=each, taker="C") for each in (earlier, later)]
    assert [rig.submit(give_up) for give_up in give_ups] == [FLOOR + 1, FLOOR + 2]
    assert "no standing trade 2" in rig.refuses(GiveUp(participant="A", trade_id=2, taker="C"))
    rig.run_day()
    state = rig.house.state
    assert min(state.payments) > FLOOR
    assert min(state.deliveries) == FLOOR + 1
    entries = rig.history("ledger", "entry")
    assert csv_rows(["entry"], entries[:1]) == b"'6000000000001\r\n"


def test_the_expiry_of_an_earlier_order_is_reported_above_the_floor():
    rig = ClearingRig()
    rig.enter("X buy 1 @ 13000", by="A")
    rig.execute(SkipIds(FLOOR))
    rig.move_to("16:30")
    assert rig.venue.sink.last_exec_id == FLOOR + 1


def test_a_run_counts_the_ledgers_entries_and_not_their_numbers(monkeypatch):
    rig, events = ClearingRig(), []
    note = rig._note
    monkeypatch.setattr(rig, "_note", lambda more: events.extend(more) or note(more))
    for floor, day in ((FLOOR, "01"), (2 * FLOOR, "02")):
        rig.execute(SkipIds(floor))
        rig.cross("A buys 1 from B at 13000")
        rig.cross("A buys 1 from B at 13010")
        rig.engine = restored(rig.engine)
        rig.move_to(f"2026-09-{day} 19:00")
        counts = [event.entries for event in events if isinstance(event, DailyRunFinished)]
        assert counts[-1:] == [len(rig.history("ledger", "entry"))] != [0]
