"""Finding where one table of a rulebook file disagrees with another."""

from bisect import bisect_right
from collections.abc import Collection, Iterator

from gateway.config.fields import suggest
from gateway.config.tomlfile import key_path, shown
from gateway.rulebook.fields import clock_text
from gateway.rulebook.schema import ProductTable, RulebookFile
from matching.rulebook.local_time import DAY_S
from matching.rulebook.ticks import Tick


def contradictions(file: RulebookFile) -> Iterator[str]:
    """Each fault, starting with the key to change."""
    products = {product.code: product for product in file.product}
    first_with_code: dict[str, str] = {}
    for index, product in enumerate(file.product):
        key = key_path("product", index)
        first = first_with_code.setdefault(product.code.upper(), key)
        if first != key:
            yield f"{key}.code = {shown(product.code)}: {first} has that code; give each its own"
        yield from _unknown(f"{key}.timetable", product.timetable, file.timetable)
        yield from _unknown(f"{key}.protection", product.protection, file.protection)
        yield from _unknown(f"{key}.base_from", product.base_from, products)
        if product.months:
            name = product.months.last_trading_day.date
            yield from _unknown(f"{key}.months.last_trading_day.date", name, file.date)
        if product.base_from in products:
            yield from _unfit_standard(key, product, products[product.base_from])
        yield from _bands_off_tick(file, product)
    yield from _nights_into_days(file)
    yield from _days_into_nights(file)


def _unknown(key: str, name: str | None, known: Collection[str]) -> Iterator[str]:
    if name is not None and name not in known:
        yield f"{key} = {shown(name)}: is not defined in this file; {suggest(name, known)}"


def _unfit_standard(key: str, mini: ProductTable, standard: ProductTable) -> Iterator[str]:
    subject = f"{key}.base_from = {shown(standard.code)}"
    if standard.base_from is not None:
        yield f"{subject}: has a base_from itself; name a product with base prices of its own"
    elif not _lists_months_of(standard, mini):
        yield f"{subject}: does not list every month of {mini.code}; give both the same months"


def _lists_months_of(standard: ProductTable, mini: ProductTable) -> bool:
    if standard.months is None or mini.months is None:
        return standard.months is mini.months
    return set(mini.months.cycle) <= set(standard.months.cycle) and mini.months.count * len(
        standard.months.cycle
    ) <= standard.months.count * len(mini.months.cycle)


def _bands_off_tick(file: RulebookFile, product: ProductTable) -> Iterator[str]:
    name = product.protection or ""
    tick = Tick(product.tick)
    for index, protection in enumerate(file.protection.get(name, ())):
        for band in ("opening", "continuous", "closing"):
            width = getattr(protection.breaker, band, None)
            if width is not None and tick.count(width) is None:
                yield (
                    f"{key_path('protection', name, index, 'breaker', band)} = {width}: "
                    f"must be a multiple of {product.code}'s tick, {tick.size}"
                )


def _nights_into_days(file: RulebookFile) -> Iterator[str]:
    for name, versions in file.timetable.items():
        for index, timetable in enumerate(versions):
            if timetable.night is None:
                continue
            close_s = timetable.night.hours().close_s
            # The last night under one version runs into the first morning under the next.
            start_s = min(each.day.hours().pre_open_s for each in versions[index : index + 2])
            if close_s > start_s + DAY_S:
                yield (
                    f"{key_path('timetable', name, index, 'night')}: runs to "
                    f"{clock_text(close_s)} the next day, past the day session's start at "
                    f"{clock_text(start_s)}; close it by then"
                )


def _days_into_nights(file: RulebookFile) -> Iterator[str]:
    """All products share one trading day, so the first night session ends it for them all."""
    used = {product.timetable for product in file.product}
    timetables = {name: versions for name, versions in file.timetable.items() if name in used}
    faults = []
    for day in sorted({each.effective for versions in timetables.values() for each in versions}):
        closes, starts = [], []
        for name, versions in timetables.items():
            index = max(bisect_right(versions, day, key=lambda each: each.effective) - 1, 0)
            key, timetable = key_path("timetable", name, index), versions[index]
            closes.append((timetable.day.hours().close_s, key))
            if timetable.night:
                starts.append((timetable.night.hours().pre_open_s, key))
        (close_s, day_key), (start_s, night_key) = max(closes), min(starts, default=(DAY_S, ""))
        if start_s < close_s:
            faults.append(
                f"{night_key}.night: starts the next trading day at {clock_text(start_s)}, while "
                f"{day_key}.day runs to {clock_text(close_s)}; start it no earlier than that"
            )
    yield from dict.fromkeys(faults)
