"""Finding the faults that show only once a rulebook's dates are counted in business days."""

from collections.abc import Iterator
from datetime import date
from itertools import islice

from gateway.parsing.toml_file import key_path, shown
from gateway.rulebook.schema.file import RulebookFile
from gateway.rulebook.schema.months import ListingTable
from matching.rulebook.clearing_terms import Cascade
from matching.rulebook.model import Product, Rulebook
from matching.rulebook.months import ListedContract
from matching.rulebook.schedule import Schedule

# Date rules repeat yearly, so one year shows a rule that points the wrong way.
SAMPLE_YEAR = 2070


def impossible_dates(file: RulebookFile, rulebook: Rulebook) -> Iterator[str]:
    """Each fault, starting with the key to change."""
    first, last = rulebook.calendar.first_day, rulebook.calendar.last_day
    given = list(_dates_given(file))
    outside = [(key, day) for key, day in given if not first <= day <= last]
    for key, day in outside:
        yield f"{key} = {day}: is outside the calendar; give a day from {first} to {last}"
    if outside:
        return
    schedule = Schedule(rulebook)
    for day in rulebook.calendar.holiday_trading_days:
        if schedule.business_days.includes(day):
            yield f"calendar.holiday_trading_days: {day} is a business day; close it, or drop it"
    for index, product in enumerate(file.product):
        if product.months:
            key = key_path("product", index, "months")
            yield from _impossible_months(key, product.code, product.months, schedule)
    for index, built in enumerate(rulebook.products):
        yield from islice(_impossible_endings(file, index, built, schedule), 1)


def _dates_given(file: RulebookFile) -> Iterator[tuple[str, date]]:
    for name, market in file.market.items():
        if market.last_day:
            yield key_path("market", name, "last_day"), market.last_day
    for index, product in enumerate(file.product):
        for number, row in enumerate(product.months.table if product.months else ()):
            key = key_path("product", index, "months", "table", number)
            yield f"{key}.first_day", row.first_day
            if row.last_day:
                yield f"{key}.last_day", row.last_day


def _impossible_months(
    key: str, code: str, months: ListingTable, schedule: Schedule
) -> Iterator[str]:
    for number, row in enumerate(months.table):
        where = f"{key}.{key_path('table', number)}"
        for term in filter(
            None, (schedule.listed_contract(f"{code}-{month}") for month in row.months)
        ):
            if term.first_day > term.last_day:
                yield (
                    f"{where}.first_day: is after {term.contract.symbol}'s last trading day, "
                    f"{term.last_day}; start it by then"
                )
            elif row.delivery:
                yield from _impossible_delivery(f"{where}.delivery", term)
    for month in months.cycle:
        sample = schedule.listed_contract(f"{code}-{SAMPLE_YEAR}{month:02}")
        if sample and (faults := list(_impossible_delivery(f"{key}.delivery", sample))):
            yield from faults
            return


def _impossible_endings(
    file: RulebookFile, index: int, product: Product, schedule: Schedule
) -> Iterator[str]:
    final, cascade = product.clearing.final, product.clearing.cascade
    if product.listing is None:
        return
    months = [SAMPLE_YEAR * 100 + month for month in product.listing.cycle]
    months += [row.month for row in product.listing.table]
    for term in filter(
        None, (schedule.listed_contract(f"{product.code}-{month}") for month in months)
    ):
        if term.is_cut_short:
            continue
        if final and final.source:
            key = key_path("final", file.product[index].final or "", "source")
            yield from _source_gone(key, term, final.source, schedule)
        if cascade:
            key = key_path("product", index, "cascade")
            yield from _impossible_cascade(key, term, cascade, schedule)


def _source_gone(key: str, term: ListedContract, source: str, schedule: Schedule) -> Iterator[str]:
    day, symbol = schedule.business_days.add(term.last_day, 1), f"{source}-{term.contract.month}"
    standard = schedule.listed_contract(symbol)
    if standard is None or not standard.first_day <= day <= standard.last_day:
        yield (
            f"{key} = {shown(source)}: {symbol} does not trade on {day}, when its opening settles "
            f"{term.contract.symbol}; give {term.contract.product} an earlier last_trading_day"
        )


def _impossible_cascade(
    key: str, term: ListedContract, cascade: Cascade, schedule: Schedule
) -> Iterator[str]:
    day, symbol, month = (
        schedule.count(term, cascade.day),
        term.contract.symbol,
        term.contract.month,
    )
    assert month is not None
    if day < term.last_day:
        yield f"{key}.day: gives {day} for {symbol}, before its last trading day; make it later"
    first = month // 100 * 12 + month % 100 - 1
    for number in range(first, first + cascade.months):
        part = f"{cascade.into}-{number // 12}{number % 12 + 1:02}"
        found = schedule.listed_contract(part)
        if found is None or day < found.first_day:
            yield (
                f"{key}.into = {shown(cascade.into)}: {part} is not listed on {day}, when {symbol} "
                "turns into it; list more of its months"
            )
        elif found.last_day <= day:
            yield (
                f"{key}.day: gives {day} for {symbol}, but {part} ends on {found.last_day}; "
                "make it earlier than that"
            )


def _impossible_delivery(key: str, term: ListedContract) -> Iterator[str]:
    day, until, symbol = term.delivery_day, term.delivery_until, term.contract.symbol
    if day and day < term.last_day:
        yield f"{key}: gives {day} for {symbol}, before its last trading day; make it later"
    if day and until and until < day:
        yield f"{key}.until: gives {until} for {symbol}, before delivery starts; make it later"
