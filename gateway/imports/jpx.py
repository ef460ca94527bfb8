"""The daily settlement price file of Japan Exchange Group, as it is published."""

import re
from collections import Counter
from dataclasses import dataclass, field
from datetime import date, timedelta

from gateway.imports.table import Columns, CsvRow, CsvTable, TableError, quoted

NAME, MONTH, PRICE, DAYS = "issue_name", "contract_month", "settlement_price", "days_until_maturity"
_BESIDE_PRICE = ("theoretical_price",)
COLUMNS = Columns(
    (NAME, MONTH, PRICE, DAYS), _BESIDE_PRICE, allows_others=True, numbers=_BESIDE_PRICE
)

# JPX's codes, and the products that they stand for in any rulebook that has them.
PRODUCTS = {
    "GLD": "GOLD",
    "GLDM": "GOLDM",
    "GLDD": "GOLDR",
    "PLT": "PLAT",
    "PLTM": "PLATM",
    "PLTD": "PLATR",
    "SILV": "SILVER",
    "PALD": "PALL",
    "RSS3": "RSS3",
    "TSR2": "TSR20",
    "CORN": "CORN",
    "SOYB": "SOY",
    "REDB": "AZUKI",
}
MINIS = ("GLDM", "PLTM")  # Their days are counted to the standard contract's last trading day.

_FUTURE = re.compile(r"FUT_([0-9A-Z]+)(?:_(.*))?")


@dataclass
class Futures:
    rows: list[tuple[str, CsvRow]] = field(default_factory=list)  # Each with its symbol.
    passed_over: Counter[str] = field(default_factory=Counter)
    day: date | None = None


def read_futures(table: CsvTable, products: set[str]) -> Futures:
    """Those in these products. The file names no date, so that is worked out from them."""
    place = table.places[NAME]
    table.refuse_rows_above(NAME, lambda title: title.cell(place).upper().startswith("FUT_"))
    futures = Futures()
    for row in table.rows:
        name = row.required(NAME).upper()
        found = _FUTURE.fullmatch(name)
        if len(row.cells) <= table.places[DAYS]:
            raise row.fault(DAYS, "is missing; the file may have been cut short")
        if name.startswith(("PUT_", "CAL_")):
            futures.passed_over["options"] += 1
        elif found is None or PRODUCTS.get(found[1]) not in products:
            futures.passed_over["other_products"] += 1
        elif found[2] is None:  # Rolling spot.
            futures.rows.append((PRODUCTS[found[1]], row))
        else:
            futures.rows.append((f"{PRODUCTS[found[1]]}-{_month(row)}", row))
            if found[1] not in MINIS:
                futures.day = _day(row, found[2], futures.day)
    if not futures.rows:
        raise TableError("the file has no future in any product of this rulebook")
    return futures


def _month(row: CsvRow) -> str:
    month = row.number(MONTH, decimals=0)
    if not re.fullmatch(r"20[0-9]{2}(0[1-9]|1[0-2])", month):
        raise row.fault(MONTH, f"{quoted(row.text(MONTH))} is not a month such as 202610")
    return month


def _day(row: CsvRow, last_trading_day: str, earlier: date | None) -> date:
    """The file's day as this row shows it, which must be what the earlier rows showed."""
    try:
        last = date.fromisoformat(f"20{last_trading_day}")
    except ValueError:
        raise row.fault(NAME, f"{quoted(row.text(NAME))} does not end in a YYMMDD date") from None
    days = row.whole_number(DAYS)
    if not 0 <= days <= 36_500:
        raise row.fault(DAYS, f"{quoted(row.text(DAYS))} is not a number of days to come")
    day = last - timedelta(days)
    if earlier not in (None, day):
        raise row.fault(DAYS, f"shows the day to be {day}, but the rows above are of {earlier}")
    return day
