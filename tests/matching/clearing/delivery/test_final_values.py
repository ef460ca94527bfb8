"""When the rice index is published and settled (ODEX Art. 14-3 and 161)."""

from datetime import date

import pytest

from matching.engine import Engine
from matching.model.clearing.directives import SetFinalTerms, Unwind
from matching.model.operator_actions import ChangeSchedule
from matching.rulebook.model import DayChange, DayStatus, ScheduleChanges
from matching.snapshot.venue import export_overrides, export_venue, restore_venue
from tests.support.clearing_rig import ClearingRig

RICE = "RICE-202502"  # Its last day is Thursday 27 February.
TUESDAY = date(2025, 3, 4)


@pytest.fixture
def clearing():
    """On the morning of the 28th."""
    clearing = ClearingRig("odex", symbol=RICE, base="27100", at="2025-02-27 10:00")
    clearing.cross("A buys 4 from B at 27100")
    clearing.run_day()
    return clearing


def announced(clearing):
    clock = clearing.venue.schedule.local_time
    return [(clock.text(notice.time_ns), notice.action.text) for notice in clearing.venue.notices]


def test_the_index_is_published_at_the_close_and_again_if_it_is_corrected(clearing):
    clearing.submit(SetFinalTerms(symbol=RICE, index="27242"))
    clearing.move_to("17:00")
    clearing.submit(SetFinalTerms(symbol=RICE, index="27252"))
    clearing.run_day()
    assert announced(clearing) == [
        ("2025-02-28 15:45", f"{RICE} settles at 27240, unless corrected by 2025-02-28 18:00"),
        ("2025-02-28 17:00", f"{RICE} settles at 27250, unless corrected by 2025-02-28 18:00"),
    ]


def test_a_final_settlement_that_is_put_off_leaves_the_positions_open_until_its_day(clearing):
    clearing.submit(SetFinalTerms(symbol=RICE, settle_on=TUESDAY))
    clearing.run_day()
    assert (clearing.booked("A"), clearing.variation("A")) == ((4, 0), 0)
    assert clearing.statement("A", "margin") != (0,)
    clearing.submit(SetFinalTerms(symbol=RICE, index="27242"))
    clearing.submit(Unwind(symbol=RICE, lots=1))
    clearing.run_day()
    venue = clearing.venue
    clearing.engine = Engine(
        restore_venue(venue.reference_data, export_overrides(venue), export_venue(venue))
    )
    assert (clearing.booked("A"), clearing.history("final-values", "value")) == ((3, 0), [])
    clearing.run_day()
    assert (clearing.booked("A"), clearing.history("final-values", "value")) == (
        (0, 0),
        [("27240",)],
    )
    assert ("A", "house", 3 * 140 * 50, "2025-03-05 13:00") in clearing.owed()
    assert announced(clearing) == [
        ("2025-02-28 09:30", f"The final settlement of {RICE} is put off to 2025-03-04"),
        ("2025-03-04 15:45", f"{RICE} settles at 27240, unless corrected by 2025-03-04 18:00"),
    ]
    assert "has been settled" in clearing.refuses(SetFinalTerms(symbol=RICE, index="27000"))


def test_putting_it_off_keeps_the_index_that_has_been_entered(clearing):
    clearing.submit(SetFinalTerms(symbol=RICE, index="27242"))
    clearing.submit(SetFinalTerms(symbol=RICE, settle_on=TUESDAY))
    clearing.run_until("2025-03-05")
    assert clearing.history("final-values", "value", "method") == [("27240", "index")]


def test_if_its_day_is_closed_it_is_settled_on_the_next(clearing):
    clearing.submit(SetFinalTerms(symbol=RICE, index="27242", settle_on=TUESDAY))
    clearing.take(ChangeSchedule(ScheduleChanges(days=(DayChange(TUESDAY, DayStatus.CLOSED),))))
    refusal = clearing.refuses(SetFinalTerms(symbol=RICE, settle_on=TUESDAY))
    assert "is settled on 2025-03-05" in refusal
    clearing.run_until("2025-03-06")
    assert clearing.booked("A") == (0, 0)


@pytest.mark.parametrize("day", [date(2025, 3, 3), date(2025, 3, 8)], ids=["earlier", "closed"])
def test_it_can_be_moved_only_to_a_later_business_day(clearing, day):
    clearing.submit(SetFinalTerms(symbol=RICE, settle_on=TUESDAY))
    assert "is settled on 2025-03-04" in clearing.refuses(SetFinalTerms(symbol=RICE, settle_on=day))


def test_a_mini_is_bound_to_its_standards_opening_and_cannot_be_put_off():
    terms = SetFinalTerms(symbol="GOLDM-202610", settle_on=date(2026, 11, 4))
    assert "follows no index" in ClearingRig().refuses(terms)


def test_with_no_index_it_waits_from_day_to_day_and_says_so(clearing):
    assert "will be put off unless it has one by 2025-02-28 18:00" in " ".join(
        clearing.move_to("15:45")
    )
    clearing.run_until("2025-03-04")
    assert (clearing.booked("A"), clearing.variation("A")) == ((4, 0), 0)
    assert clearing.history("final-values", "value") == []
    assert clearing.history("alerts", "rule") == [("missing-index",)] * 4
    assert announced(clearing) == [
        ("2025-02-28 18:00", f"The final settlement of {RICE} is put off to 2025-03-03"),
        ("2025-03-03 18:00", f"The final settlement of {RICE} is put off to 2025-03-04"),
    ]


@pytest.mark.parametrize(
    ("terms", "final"),
    [
        ({"index": "27242"}, ("27240", "index")),
        ({"by_fallback": True}, ("27100", "last-day-average")),
    ],
)
def test_the_operator_ends_the_wait(clearing, terms, final):
    clearing.run_day()
    clearing.submit(SetFinalTerms(symbol=RICE, **terms))
    clearing.run_day()
    assert clearing.history("final-values", "value", "method") == [final]
    assert clearing.booked("A") == (0, 0)


def test_to_put_it_off_is_not_to_choose_the_fallback(clearing):
    clearing.submit(SetFinalTerms(symbol=RICE, settle_on=TUESDAY))
    clearing.run_until("2025-03-06")
    assert clearing.booked("A") == (4, 0)
    assert not any("settles at" in text for _, text in announced(clearing))


def test_to_take_an_index_back_is_not_to_choose_the_fallback(clearing):
    clearing.submit(SetFinalTerms(symbol=RICE, index="27242"))
    clearing.submit(SetFinalTerms(symbol=RICE))
    clearing.run_day()
    assert clearing.booked("A") == (4, 0)


def test_a_month_that_nobody_holds_ends_with_no_value_and_no_alert():
    clearing = ClearingRig("odex", symbol=RICE, base="27100", at="2025-02-27 10:00")
    clearing.run_until("2025-03-04")
    assert clearing.history("final-values", "value") == clearing.history("alerts", "rule") == []
    assert clearing.house.state.last_days == {}
