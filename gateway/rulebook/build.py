"""From a checked rulebook file to the core's model, with every name looked up."""

from gateway.rulebook.schema.file import MarketTable, ProductTable, RulebookFile
from gateway.rulebook.schema.months import MAX_YEARS_LISTED
from gateway.rulebook.zones import resolve_zone
from matching.rulebook.clearing_terms import GoodsRule, ProductClearing
from matching.rulebook.model import (
    Calendar,
    OrderRules,
    Product,
    Rulebook,
    SettlementRule,
    SettlementStep,
)

# Fixed, so that a file gives the same rulebook on any day. The margins hold the trading day in
# progress at the start of the calendar, and the expiries of the months listed at its end.
YEARS = range(Calendar.first_day.year - 1, Calendar.last_day.year + MAX_YEARS_LISTED + 3)


def build_rulebook(file: RulebookFile) -> Rulebook:
    return Rulebook(
        name=file.name,
        products=tuple(_product(file, product) for product in file.product),
        depth_levels=file.depth_levels,
        calendar=file.calendar.build(YEARS),
        zone=resolve_zone(file.timezone, YEARS),
        orders=OrderRules(**dict(file.orders)),
        daily_run_s=file.daily_run,
        currency=file.currency,
        clearing=file.clearing.build(),
    )


def _product(file: RulebookFile, table: ProductTable) -> Product:
    timetables = file.timetable[table.timetable] if table.timetable else ()
    protections = file.protection[table.protection] if table.protection else ()
    positions = file.positions[table.positions] if table.positions else ()
    market = table.market or file.name
    return Product(
        code=table.code,
        tick=table.tick,
        market=market,
        multiplier=table.multiplier,
        base_from=table.base_from,
        listing=table.months.build(file.date) if table.months else None,
        timetables=tuple(version.build() for version in timetables),
        protections=tuple(version.build() for version in protections),
        underlying=table.underlying or "",
        spreads=table.spreads,
        suspended=table.suspended,
        settlement=_settlement(file, table),
        position_rules=tuple(version.build() for version in positions),
        last_day=file.market.get(market, MarketTable()).last_day,
        clearing=_product_clearing(file, table),
    )


def _settlement(file: RulebookFile, table: ProductTable) -> SettlementRule:
    if table.settlement:
        return file.settlement[table.settlement].build()
    if table.months and table.months.count > 1:
        return SettlementRule((SettlementStep.LAST_TRADE, SettlementStep.NEAREST_MONTH))
    return SettlementRule()


def _product_clearing(file: RulebookFile, table: ProductTable) -> ProductClearing:
    filings = file.off_book[table.off_book].allowed() if table.off_book else {}
    return ProductClearing(
        margin_rate=table.margin_rate,
        spread_rate=table.spread_rate,
        fund=table.fund,
        off_book=tuple(filing.build(key, file.date) for key, filing in filings.items()),
        final=file.final[table.final].build() if table.final else None,
        goods=GoodsRule(**dict(file.goods[table.goods])) if table.goods else GoodsRule(),
        cascade=table.cascade.build(file.date) if table.cascade else None,
    )
