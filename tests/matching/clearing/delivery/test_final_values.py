"""When the rice index is published and settled (ODEX Art. 14-3 and 161)."""

from datetime import date

import pytest

from matching.engine import Engine
from matching.model.clearing.directives import SetFinalTerms, Unwind
from matching.model.operator_actions import ChangeSchedule
from matching.rulebook.model import DayChange, DayStatus, ScheduleChanges
from matching.snapshot.venue import export_decrees, export_venue, restore_venue
from tests.support.clearing_rig import BackOffice

RICE = "RICE-202502"  # Its last day is Thursday 27 February.
TUESDAY = date(2025, 3, 4)


@pytest.fixture
def office():
    """On the morning of the 28th."""
    office = BackOffice("odex", symbol=RICE, base="27100", at="2025-02-27 10:00")
    office.cross("A buys 4 from B at 27100")
    office.run_day()
    return office


def announced(office):
    clock = office.venue.schedule.local_time
    return [(clock.text(at.time_ns), at.measure.text) for at in office.venue.notices]


def test_the_index_is_published_at_the_close_and_again_if_it_is_corrected(office):
    office.lodge(SetFinalTerms(symbol=RICE, index="27242"))
    office.move_to("17:00")
    office.lodge(SetFinalTerms(symbol=RICE, index="27252"))
    office.run_day()
    assert announced(office) == [
        ("2025-02-28 15:45", f"{RICE} settles at 27240, unless corrected by 2025-02-28 18:00"),
        ("2025-02-28 17:00", f"{RICE} settles at 27250, unless corrected by 2025-02-28 18:00"),
    ]


def test_a_final_settlement_that_is_put_off_leaves_the_positions_open_until_its_day(office):
    office.lodge(SetFinalTerms(symbol=RICE, settle_on=TUESDAY))
    office.run_day()
    assert (office.booked("A"), office.variation("A")) == ((4, 0), 0)
    assert office.statement("A", "margin") != (0,)
    office.lodge(SetFinalTerms(symbol=RICE, index="27242"))
    office.lodge(Unwind(symbol=RICE, lots=1))
    office.run_day()
    venue = office.venue
    office.engine = Engine(restore_venue(venue.charter, export_decrees(venue), export_venue(venue)))
    assert (office.booked("A"), office.history("final-values", "value")) == ((3, 0), [])
    office.run_day()
    assert (office.booked("A"), office.history("final-values", "value")) == ((0, 0), [("27240",)])
    assert ("A", "house", 3 * 140 * 50, "2025-03-05 13:00") in office.owed()
    assert announced(office) == [
        ("2025-02-28 09:30", f"The final settlement of {RICE} is put off to 2025-03-04"),
        ("2025-03-04 15:45", f"{RICE} settles at 27240, unless corrected by 2025-03-04 18:00"),
    ]
    assert "has been settled" in office.refuses(SetFinalTerms(symbol=RICE, index="27000"))


def test_putting_it_off_keeps_the_index_that_has_been_entered(office):
    office.lodge(SetFinalTerms(symbol=RICE, index="27242"))
    office.lodge(SetFinalTerms(symbol=RICE, settle_on=TUESDAY))
    office.run_until("2025-03-05")
    assert office.history("final-values", "value", "method") == [("27240", "index")]


def test_if_its_day_is_closed_it_is_settled_on_the_next(office):
    office.lodge(SetFinalTerms(symbol=RICE, settle_on=TUESDAY))
    office.take(ChangeSchedule(ScheduleChanges(days=(DayChange(TUESDAY, DayStatus.CLOSED),))))
    refusal = office.refuses(SetFinalTerms(symbol=RICE, settle_on=TUESDAY))
    assert "is settled on 2025-03-05" in refusal
    office.run_until("2025-03-06")
    assert office.booked("A") == (0, 0)


@pytest.mark.parametrize("day", [date(2025, 3, 3), date(2025, 3, 8)], ids=["earlier", "closed"])
def test_it_can_be_moved_only_to_a_later_business_day(office, day):
    office.lodge(SetFinalTerms(symbol=RICE, settle_on=TUESDAY))
    assert "is settled on 2025-03-04" in office.refuses(SetFinalTerms(symbol=RICE, settle_on=day))


def test_a_mini_is_bound_to_its_standards_opening_and_cannot_be_put_off():
    terms = SetFinalTerms(symbol="GOLDM-202610", settle_on=date(2026, 11, 4))
    assert "follows no index" in BackOffice().refuses(terms)
