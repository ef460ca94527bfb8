from datetime import date
from pathlib import Path

import pytest

from gateway.imports.prices import BASE_COLUMNS, Wanted, read_prices
from gateway.imports.table import TableError
from gateway.rulebook import load_rulebook
from matching.rulebook.schedule import Schedule

EVE, TODAY = date(2026, 8, 31), date(2026, 9, 1)


@pytest.fixture(scope="module")
def read():
    months = Schedule(load_rulebook("ose", Path())).contracts_on("GOLD", TODAY)
    contracts = {month.symbol: month for month in months}

    def read(headings, day, *, any_day=False):
        text = f"symbol,{headings}\nGOLD-202610,20040,{day}\nGOLD-202612,20050,"
        wanted = Wanted(BASE_COLUMNS, contracts, TODAY, EVE, any_day, 18, {})
        return read_prices(text.encode(), wanted)

    return read


@pytest.mark.parametrize(
    ("headings", "typed", "day"),
    [
        ("price,date", "2026-09-01", TODAY),
        ("price,Trading Day", "2026/8/31 15:45", EVE),
        ("清算値段,日付", "令和8年8月31日", EVE),
        ("base_price,day", "20260901", TODAY),
    ],
)
def test_the_right_day_passes_without_a_word(read, headings, typed, day):
    found = read(headings, typed)
    assert (found.file_day, found.warnings, len(found.prices)) == (day, [], 2)


@pytest.mark.parametrize(
    ("headings", "typed", "cause"),
    [
        ("price,date", "28 Aug 2026", "is of 2026-08-28, not 2026-08-31 or 2026-09-01"),
        ("Base price,date", "2026-08-31", "is of 2026-08-31, not 2026-09-01"),
        ("settlement,date", "2026-09-01", "is of 2026-09-01, not 2026-08-31"),
    ],
)
def test_another_day_is_taken_only_on_request(read, headings, typed, cause):
    with pytest.raises(TableError, match=f"row 2, column date: {cause}; .*any_day"):
        read(headings, typed)
    assert read(headings, typed, any_day=True).warnings == [f"row 2, column date: {cause}"]


def test_a_date_that_could_be_two_is_reported_as_unchecked(read):
    (warning,) = read("price,date", "9/1/2026").warnings
    assert "was not checked, as '9/1/2026' could be 9 January or 1 September" in warning
