"""Finding the faults that show only once a rulebook's dates are counted in business days."""

from collections.abc import Iterable, Iterator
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
    outside = [(key, day) for key, day in _dates_given(file) if not first <= day <= last]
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


def impossible_month(schedule: Schedule, symbol: str) -> Iterator[str]:
    """The faults of one month's dates, wherever those came from."""
    listed = schedule.listed_contract(symbol)
    if listed is None or listed.is_cut_short:
        return
    products = {product.code: product for product in schedule.rulebook.products}
    clearing = products[listed.contract.product].clearing
    yield from _impossible_delivery("delivery", listed)
    if clearing.final and clearing.final.source:
        yield from _source_gone("final.source", listed, clearing.final.source, schedule)
    if clearing.cascade:
        yield from _impossible_cascade("cascade", listed, clearing.cascade, schedule)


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


def _listed(schedule: Schedule, code: str, months: Iterable[int]) -> Iterator[ListedContract]:
    return filter(None, (schedule.listed_contract(f"{code}-{month}") for month in months))


def _impossible_months(
    key: str, code: str, months: ListingTable, schedule: Schedule
) -> Iterator[str]:
    for number, row in enumerate(months.table):
        where = f"{key}.{key_path('table', number)}"
        for listed in _listed(schedule, code, row.months):
            if listed.first_day > listed.last_day:
                yield (
                    f"{where}.first_day: is after {listed.contract.symbol}'s last trading day, "
                    f"{listed.last_day}; start it by then"
                )
            elif row.delivery:
                yield from _impossible_delivery(f"{where}.delivery", listed)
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
    for listed in _listed(schedule, product.code, months):
        if listed.is_cut_short:
            continue
        if final and final.source:
            key = key_path("final", file.product[index].final or "", "source")
            yield from _source_gone(key, listed, final.source, schedule)
        if cascade:
            key = key_path("product", index, "cascade")
            yield from _impossible_cascade(key, listed, cascade, schedule)


def _source_gone(
    key: str, listed: ListedContract, source: str, schedule: Schedule
) -> Iterator[str]:
    day = schedule.business_days.add(listed.last_day, 1)
    symbol = f"{source}-{listed.contract.month}"
    standard = schedule.listed_contract(symbol)
    if standard is None or not standard.first_day <= day <= standard.last_day:
        yield (
            f"{key} = {shown(source)}: {symbol} does not trade on {day}, when its opening settles "
            f"{listed.contract.symbol}; give {listed.contract.product} an earlier last_trading_day"
        )


def _impossible_cascade(
    key: str, listed: ListedContract, cascade: Cascade, schedule: Schedule
) -> Iterator[str]:
    day = schedule.count(listed, cascade.day)
    symbol, month = listed.contract.symbol, listed.contract.month
    assert month is not None
    if day < listed.last_day:
        yield f"{key}.day: gives {day} for {symbol}, before its last trading day; make it later"
    first = month // 100 * 12 + month % 100 - 1
    for number in range(first, first + cascade.months):
        target = f"{cascade.into}-{number // 12}{number % 12 + 1:02}"
        found = schedule.listed_contract(target)
        if found is None or day < found.first_day:
            yield (
                f"{key}.into = {shown(cascade.into)}: {target} is not listed on {day}, when "
                f"{symbol} turns into it; list more of its months"
            )
        elif found.last_day <= day:
            yield (
                f"{key}.day: gives {day} for {symbol}, but {target} ends on {found.last_day}; "
                "make it earlier than that"
            )


def _impossible_delivery(key: str, listed: ListedContract) -> Iterator[str]:
    day, until, symbol = listed.delivery_day, listed.delivery_until, listed.contract.symbol
    if day and day < listed.last_day:
        yield f"{key}: gives {day} for {symbol}, before its last trading day; make it later"
    if day and until and until < day:
        yield f"{key}.until: gives {until} for {symbol}, before delivery starts; make it later"
