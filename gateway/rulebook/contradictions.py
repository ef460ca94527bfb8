"""Finding where one table of a rulebook file disagrees with another."""

from bisect import bisect_right
from collections.abc import Iterator

from gateway.parsing.fields import suggest
from gateway.parsing.toml_file import key_path, shown
from gateway.rulebook.clearing_contradictions import clearing_contradictions
from gateway.rulebook.fields import undefined
from gateway.rulebook.schema.file import ProductTable, RulebookFile
from gateway.rulebook.schema.months import ListingTable
from matching.rulebook.local_time import DAY_S, clock_text
from matching.rulebook.model import SettlementStep
from matching.rulebook.ticks import Tick


def contradictions(file: RulebookFile) -> Iterator[str]:
    """Each fault, starting with the key to change."""
    first_with_code: dict[str, str] = {}
    for index, product in enumerate(file.product):
        key = key_path("product", index)
        first = first_with_code.setdefault(product.code.upper(), key)
        if first != key:
            yield f"{key}.code = {shown(product.code)}: {first} has that code; give each its own"
        yield from undefined(f"{key}.timetable", product.timetable, file.timetable)
        yield from undefined(f"{key}.protection", product.protection, file.protection)
        yield from undefined(f"{key}.base_from", product.base_from, file.by_code)
        yield from undefined(f"{key}.settlement", product.settlement, file.settlement)
        yield from undefined(f"{key}.positions", product.positions, file.positions)
        if product.months:
            for where, name in _dates_named(product.months):
                yield from undefined(f"{key}.months.{where}.date", name, file.date)
        if product.base_from in file.by_code:
            yield from _check_standard(key, product, file.by_code[product.base_from])
        yield from _check_protection(file, key, product)
        yield from _check_settlement(file, product)
    markets = dict.fromkeys(product.market or file.name for product in file.product)
    for name in file.market:
        if name not in markets:
            yield f"{key_path('market', name)}: no product is in it; {suggest(name, markets)}"
    yield from _run_before_close(file)
    yield from _nights_into_days(file)
    yield from _days_into_nights(file)
    yield from clearing_contradictions(file)


def _dates_named(months: ListingTable) -> Iterator[tuple[str, str | None]]:
    yield "last_trading_day", months.last_trading_day.date
    deliveries = {"delivery": months.delivery}
    for index, row in enumerate(months.table):
        deliveries[key_path("table", index, "delivery")] = row.delivery
    for key, delivery in deliveries.items():
        if delivery:
            yield key, delivery.date
            yield f"{key}.until", delivery.until.date if delivery.until else None


def _check_standard(key: str, mini: ProductTable, standard: ProductTable) -> Iterator[str]:
    subject = f"{key}.base_from = {shown(standard.code)}"
    if standard.base_from is not None:
        yield f"{subject}: has a base_from itself; name a product with base prices of its own"
    elif not standard.lists_months_of(mini):
        yield f"{subject}: does not list every month of {mini.code}; give both the same months"


def _check_protection(file: RulebookFile, key: str, product: ProductTable) -> Iterator[str]:
    name, tick = product.protection or "", Tick(product.tick)
    listed = product.months.count if product.months else 1
    for index, protection in enumerate(file.protection.get(name, ())):
        where = key_path("protection", name, index)
        for width_key, width in protection.widths().items():
            if width is not None and tick.count(width) is None:
                advice = f"must be a multiple of {product.code}'s tick, {tick.size}"
                yield f"{where}.{width_key} = {width}: {advice}"
        if protection.front_month and not product.months:
            yield f"{key}.protection: {where} has a front_month, but {product.code} has no months"
        if protection.ladder and protection.ladder.months_at_limit > listed:
            yield f"{where}.ladder.months_at_limit: {product.code} lists only {listed}; lower it"


def _check_settlement(file: RulebookFile, product: ProductTable) -> Iterator[str]:
    name = product.settlement or ""
    rule, key = file.settlement.get(name), key_path("settlement", name)
    if rule is None:
        return
    for timetable in file.timetable.get(product.timetable or "", ()):
        hours = timetable.day.hours()
        if rule.window_seconds > hours.close_s - hours.open_s:
            yield f"{key}.window_seconds: is longer than {product.code}'s day session; shorten it"
    yield from undefined(f"{key}.source", rule.source, file.by_code)
    source = file.by_code.get(rule.source or "")
    if source is None:
        return
    subject = f"{key}.source = {shown(source.code)}"
    if getattr(file.settlement.get(source.settlement or ""), "source", None):
        yield f"{subject}: has a source itself; name a product that settles on its own trades"
    if SettlementStep.STANDARD in rule.steps and not source.lists_months_of(product):
        yield f"{subject}: does not list every month of {product.code}; give both the same months"
    listed = source.months.count if source.months else 0
    if rule.source_months and rule.source_months[-1] > listed:
        yield f"{key}.source_months: {source.code} lists {listed} months; choose among them"


def _run_before_close(file: RulebookFile) -> Iterator[str]:
    for name, versions in file.timetable.items():
        close_s = max(timetable.day.hours().close_s for timetable in versions)
        if file.daily_run is not None and file.daily_run < close_s:
            yield (
                f"daily_run: comes before {key_path('timetable', name)} closes at "
                f"{clock_text(close_s)}; set it no earlier than that"
            )
    if file.daily_run not in (None, DAY_S) and not any(each.timetable for each in file.product):
        yield "daily_run: comes before the day ends, as no product has a timetable; drop it"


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
            yield (
                f"{night_key}.night: starts the next trading day at {clock_text(start_s)}, while "
                f"{day_key}.day runs to {clock_text(close_s)}; start it no earlier than that"
            )
