"""A comma in a price may mark thousands, mark decimals or end the cell."""

from datetime import date
from pathlib import Path

import pytest

from gateway.imports.prices import SETTLEMENT_COLUMNS, Wanted, read_prices
from gateway.imports.table import TableError
from gateway.rulebook import load_rulebook
from matching.rulebook.schedule import Schedule

DAY = date(2026, 9, 1)
GOLD, SILVER = "GOLD-202610", "SILVER-202610"  # Their ticks are 1 and 0.1.
BASES = {GOLD: "20000", SILVER: "160"}


@pytest.fixture(scope="module")
def read():
    schedule = Schedule(load_rulebook("ose", Path()))
    months = [month for code in ("GOLD", "SILVER") for month in schedule.contracts_on(code, DAY)]
    contracts = {month.symbol: month for month in months}

    def read(text, bases=()):
        wanted = Wanted(SETTLEMENT_COLUMNS, contracts, DAY, DAY, False, 18, dict(bases))
        return list(read_prices(text.encode(), wanted).prices.values())

    return read


@pytest.mark.parametrize(
    ("text", "prices"),
    [
        (f"symbol\tprice\n{GOLD}\t20,040\nGOLD-202612\t20,000", ["20040", "20000"]),
        (f"symbol\tprice\n{GOLD}\t20,000\n{SILVER}\t160.1", ["20000", "160.1"]),
        (f"symbol\tprice\n{SILVER}\t160,100\nSILVER-202612\t160,2", ["160.1", "160.2"]),
        (f"symbol\tprice\n{GOLD}\t20,000", ["20000"]),
        (f"symbol;price\n{GOLD};20.000", ["20000"]),
        (f'symbol,price\n{SILVER},"1,250"', ["1250"]),
        (f"symbol,price,change\n{GOLD},20000,5", ["20000"]),
        (f"symbol\tprice\tvolume\n{SILVER}\t160\t1", ["160"]),
        (f"symbol,price,method\n{SILVER},160,average", ["160"]),
        (f"symbol,price,volume\n{GOLD},20040,12", ["20040"]),
        (f"symbol,price,volume\n{GOLD},20040,1523\n{SILVER},160,1", ["20040", "160"]),
        (f"symbol,price,volume\n{SILVER},160.1,5", ["160.1"]),
        (f"symbol,price,day\n{SILVER},160,20260901", ["160"]),
        (f"symbol,price\n{SILVER},160,", ["160"]),
        (f"symbol,price\n{SILVER},160.100", ["160.1"]),
        (f"symbol;price\n{GOLD};20.040\n{SILVER};160", ["20040", "160"]),
        (f"symbol\tprice\n{GOLD}\t20,040\n{SILVER}\t160", ["20040", "160"]),
        (f'symbol,price,volume\n{GOLD},"20,040",120', ["20040"]),
        (f'symbol,price,volume\n"{SILVER}","160","5"', ["160"]),
        (f"symbol,price,note,more\n{GOLD},20040,late, thin", ["20040"]),
    ],
)
def test_a_price_is_read_where_the_file_shows_what_is_meant(read, text, prices):
    assert read(text) == prices


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"symbol\tprice\n{SILVER}\t160,100", "could be 160100 or 160.1;"),
        (f"symbol,price\n{GOLD},20.000", "could be 20000 or 20;"),
        (f"symbol,price\n{GOLD},20.000\n{SILVER},160.1", "could be 20000 or 20;"),
        (f"symbol\tprice\n{GOLD}\t20.000\n{SILVER}\t160.1", "could be 20000 or 20;"),
        (f"symbol;price\n{GOLD};20,000\n{SILVER};160,1", "could be 20000 or 20;"),
        (f"symbol,price,volume\n{GOLD},20,040\n{SILVER},160,1523", "20,040 may be one"),
        (f"symbol,price,method\n{SILVER},160,1", "160,1 may be one number"),
        (f"symbol,price,method\n{SILVER},160,15", "160,15 may be one number"),
        (f"symbol,price,\n{SILVER},160,1", "160,1 may be one number"),
        (f"symbol,price,note\n{SILVER},160,10", "160,10 may be one number"),
        (f"symbol,price,note\n{SILVER},1.160,1円", "1.160,1円 may be one number"),
        (f"symbol,price,note\n{GOLD},¥20,040", "¥20,040 may be one number"),
        (f"symbol,price,note\n{GOLD},20040,25\n{SILVER},160,late", "20040,25 may be one"),
    ],
)
def test_a_price_that_could_be_another_is_refused(read, text, cause):
    with pytest.raises(TableError, match=f"row 2, column price: .*{cause}"):
        read(text)


def test_a_price_far_from_its_base_is_read_as_written(read):
    assert read(f"symbol,price\n{GOLD},50", BASES) == ["50"]


@pytest.mark.parametrize(
    "text",
    [
        f"symbol;price\n{GOLD};20,000",
        f"symbol;price\n{SILVER};160,100",
        f"symbol;price\n{SILVER};160.100",
        f"symbol;price\n{SILVER};160.125",
        f"symbol\tprice\n{SILVER}\t160.100",
        f"symbol,price,volume\n{SILVER},160,120",
    ],
)
@pytest.mark.parametrize("bases", [{}, BASES])
def test_the_base_price_never_chooses_between_two_readings(read, text, bases):
    with pytest.raises(TableError, match=r"row 2, column price: .*(could be|may be one)"):
        read(text, bases)


@pytest.mark.parametrize(
    "text",
    [
        f"symbol,price,volume\n{SILVER},160,1,\n{GOLD},20040,1523",
        f"symbol,volume,price,note\n{GOLD},1,500,20040,",
        f"symbol,name,volume,price,note\n{GOLD},Gold,standard,15,20040,",
    ],
)
def test_a_row_that_a_comma_has_made_longer_than_the_header_is_refused(read, text):
    with pytest.raises(TableError, match=r"row 2: has . cells, and the header .; put quotes"):
        read(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"symbol,price,volume\n{SILVER},160,5", "160,5 may be one"),
        (f'symbol,price,volume\n"{SILVER}",160,5', "160,5 may be one"),
        (f"symbol,price,method\n{GOLD},20000,5", "20000,5 may be one"),
        (f"symbol\tprice\n{SILVER}\t160,100", "could be 160100 or 160.1;"),
        (f'symbol,price\n{SILVER},"160,100"', "could be 160100 or 160.1;"),
        (f"symbol,price\n{GOLD},20.000", "could be 20000 or 20;"),
        (f"symbol,price,volume\n{GOLD},20,500\n{SILVER},160,1523", "20,500 may be one"),
        (f"symbol,volume,price,note\n{GOLD},1,500,20040", "1,500 may be one"),
    ],
)
def test_a_price_is_refused_where_the_base_price_speaks_for_another_reading(read, text, cause):
    with pytest.raises(TableError, match=f"row 2, column price: .*{cause}"):
        read(text, BASES)


def test_a_comma_in_text_that_is_not_read_moves_no_price(read):
    with pytest.raises(TableError, match="row 2, column name: 'Gold' and 'standard' may be one"):
        read(f"symbol,name,volume,price,note\n{GOLD},Gold, standard,15,20040")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{GOLD},20040\nsymbol,price\n{SILVER},160", f"row 1, .*'{GOLD}' is above the header"),
        (f"symbol,price\n{GOLD},20040\n合計,20040", "row 3, .*'合計' reads as a footer"),
        ("symbol,price\ngold,20040", f"is a product; .* such as {GOLD}"),
    ],
)
def test_a_row_that_is_out_of_place_is_named(read, text, cause):
    with pytest.raises(TableError, match=cause):
        read(text)
