"""Finding where a rulebook file's clearing terms disagree with its products and hours."""

from collections.abc import Iterator

from gateway.parsing.fields import suggest
from gateway.parsing.toml_file import key_path, shown
from gateway.rulebook.fields import undefined
from gateway.rulebook.schema.file import ProductTable, RulebookFile
from gateway.rulebook.schema.months import DeliveryTable
from gateway.rulebook.schema.off_book import BEFORE_DELIVERY
from matching.model.money import Money, compare, multiply
from matching.rulebook.local_time import DAY_S, clock_text
from matching.rulebook.ticks import split_decimal


def clearing_contradictions(file: RulebookFile) -> Iterator[str]:
    """Each fault, starting with the key to change."""
    for name, table in file.off_book.items():
        for kind, filing in table.allowed().items():
            for key, day in filing.last_days().items():
                where = key_path("off_book", name, kind, key, "date")
                yield from undefined(where, day.date, file.date)
    for name, final in file.final.items():
        yield from undefined(key_path("final", name, "source"), final.source, file.by_code)
    for index, product in enumerate(file.product):
        key = key_path("product", index)
        yield from _check_off_book(file, f"{key}.off_book", product)
        yield from _check_final(file, f"{key}.final", product)
        yield from _check_goods(file, f"{key}.goods", product)
        yield from _check_cascade(file, f"{key}.cascade", product)
    yield from _deadlines_outside_evening(file)
    yield from _amounts_too_fine(file)
    yield from _check_deposits(file)


def _deliveries(product: ProductTable) -> list[DeliveryTable]:
    if product.months is None:
        return []
    tables = [product.months.delivery, *(row.delivery for row in product.months.table)]
    return [table for table in tables if table]


def _is_physical(product: ProductTable) -> bool:
    return any(not delivery.cash for delivery in _deliveries(product))


def _check_off_book(file: RulebookFile, key: str, product: ProductTable) -> Iterator[str]:
    yield from undefined(key, product.off_book, file.off_book)
    if product.off_book not in file.off_book:
        return
    subject, fix = f"{key} = {shown(product.off_book)}", "name a table without it"
    for kind, filing in file.off_book[product.off_book].allowed().items():
        if kind in BEFORE_DELIVERY and not _is_physical(product):
            yield f"{subject}: allows {kind}, but {product.code} has no physical delivery; {fix}"
        for day in filing.last_days() if product.months is None else ():
            yield f"{subject}: sets {kind}.{day}, but {product.code} has no months; {fix}"


def _check_final(file: RulebookFile, key: str, product: ProductTable) -> Iterator[str]:
    yield from undefined(key, product.final, file.final)
    if product.final not in file.final:
        return
    source = file.by_code.get(file.final[product.final].source or "")
    if not any(delivery.cash for delivery in _deliveries(product)):
        yield (
            f"{key} = {shown(product.final)}: {product.code} is not settled in cash; "
            "set months.delivery.cash = true, or drop it"
        )
    elif source and not source.lists_months_of(product):
        yield (
            f"{key_path('final', product.final, 'source')} = {shown(source.code)}: does not list "
            f"every month of {product.code}; give both the same months"
        )


def _check_goods(file: RulebookFile, key: str, product: ProductTable) -> Iterator[str]:
    yield from undefined(key, product.goods, file.goods)
    if product.goods in file.goods and not _is_physical(product):
        yield (
            f"{key} = {shown(product.goods)}: {product.code} has no physical delivery; "
            "give it a months.delivery that is not cash, or drop it"
        )


def _check_cascade(file: RulebookFile, key: str, product: ProductTable) -> Iterator[str]:
    cascade = product.cascade
    if cascade is None:
        return
    yield from undefined(f"{key}.into", cascade.into, file.by_code)
    yield from undefined(f"{key}.day.date", cascade.day.date, file.date)
    if product.months is None:
        yield f"{key}: {product.code} never expires; set months, or drop it"
    if _deliveries(product):
        yield f"{key}: {product.code} also has a months.delivery; keep one"
    into, subject = file.by_code.get(cascade.into), f"{key}.into = {shown(cascade.into)}"
    if into is None:
        return
    if into.cascade:
        yield f"{subject}: has a cascade itself; name a product that has none"
        return
    if into.months is None or len(into.months.cycle) < 12:
        yield f'{subject}: does not list every month; give it months.cycle = "all"'
    if into.tick != product.tick:
        yield f"{subject}: has a tick of {into.tick}, not {product.tick}; give both the same tick"
    total = multiply(into.multiplier, str(cascade.months))
    if compare(total, product.multiplier):
        yield (
            f"{subject}: {cascade.months} months with a multiplier of {into.multiplier} add up to "
            f"{total}, not {product.code}'s {product.multiplier}; "
            "change a multiplier or cascade.months"
        )


def _deadlines_outside_evening(file: RulebookFile) -> Iterator[str]:
    """They come after the day's last trade, and before its books are closed."""
    used = dict.fromkeys(product.timetable or "" for product in file.product)
    versions = [(name, each) for name in used for each in file.timetable.get(name, ())]
    closes = [(each.day.hours().close_s, name) for name, each in versions]
    nights = [each.night.hours().pre_open_s for _, each in versions if each.night]
    run_s = min(nights, default=DAY_S) if file.daily_run is None else file.daily_run
    for key, deadline_s in file.clearing.deadlines().items():
        subject = f"clearing.{key} = {shown(clock_text(deadline_s))}"
        if deadline_s > run_s:
            yield (
                f"{subject}: comes after the daily run, at {clock_text(run_s)}; "
                "set it no later than that, or set a later daily_run"
            )
        elif not any(used) and deadline_s < DAY_S:
            yield f"{subject}: comes before the day ends, as no product has a timetable; drop it"
        elif closes and deadline_s < max(closes)[0]:
            close_s, name = max(closes)
            yield (
                f"{subject}: comes before {key_path('timetable', name)} closes at "
                f"{clock_text(close_s)}; set it no earlier than that"
            )


def _amounts_too_fine(file: RulebookFile) -> Iterator[str]:
    rules = file.clearing
    tick_values = [multiply(product.tick, product.multiplier) for product in file.product]
    money = Money(max(rules.money_places, *(split_decimal(each)[1] for each in tick_values)))
    amounts: dict[str, str | None] = {
        "clearing.margin_step": rules.margin_step,
        "clearing.guarantee_deposit": rules.guarantee_deposit,
    }
    for market, deposit in rules.own_account_deposits.items():
        amounts[key_path("clearing", "own_account_deposits", market)] = deposit
    for index, product in enumerate(file.product):
        amounts[key_path("product", index, "margin_rate")] = product.margin_rate
        amounts[key_path("product", index, "spread_rate")] = product.spread_rate
    for key, amount in amounts.items():
        if amount is not None and money.count(amount) is None:
            yield (
                f"{key} = {amount}: is finer than the unit of money, {money.text(1)}; "
                "round it, or raise clearing.money_places"
            )


def _check_deposits(file: RulebookFile) -> Iterator[str]:
    rules = file.clearing
    first_in: dict[str, ProductTable] = {}
    for index, product in enumerate(file.product):
        market = product.market or file.name
        first = first_in.setdefault(market, product)
        deposits = {rules.guarantee_deposit, rules.own_account_deposits.get(market, "0")}
        if first.fund != product.fund and deposits != {"0"}:
            yield (
                f"{key_path('product', index, 'fund')} = {shown(product.fund)}: {first.code} has "
                f"{shown(first.fund)}, and their market's guarantee deposit can back only one "
                "fund; give both the same fund, or each its own market"
            )
    for market in rules.own_account_deposits:
        if market not in first_in:
            key = key_path("clearing", "own_account_deposits", market)
            yield f"{key}: no product is in that market; {suggest(market, first_in)}"
