"""From a checked rulebook file to the core's model, with every name looked up."""

from calendar import monthrange
from datetime import date

from gateway.rulebook.build_clearing import clearing_rules, product_clearing
from gateway.rulebook.build_days import counted_day, date_rules
from gateway.rulebook.public_holidays import public_holidays
from gateway.rulebook.schema.file import MarketTable, ProductTable, RulebookFile
from gateway.rulebook.schema.hours import CalendarTable, TimetableTable
from gateway.rulebook.schema.months import MAX_YEARS_LISTED, DeliveryTable, ListingTable
from gateway.rulebook.schema.positions import PositionsTable
from gateway.rulebook.schema.prices import ProtectionTable, SettlementTable
from gateway.rulebook.zones import resolve_zone
from matching.rulebook.model import (
    Calendar,
    DeliveryRule,
    DynamicBreaker,
    FrontMonthLimit,
    LimitLadder,
    ListedMonth,
    Listing,
    OrderRules,
    PositionLimit,
    PositionRules,
    Product,
    Protection,
    Rulebook,
    SettlementRule,
    StaticBreaker,
    Timetable,
)

# Fixed, so that a file gives the same rulebook on any day. The margins hold the trading day in
# progress at the start of the calendar, and the expiries of the months listed at its end.
YEARS = range(Calendar.first_day.year - 1, Calendar.last_day.year + MAX_YEARS_LISTED + 3)


def build_rulebook(file: RulebookFile) -> Rulebook:
    return Rulebook(
        name=file.name,
        products=tuple(_product(file, product) for product in file.product),
        depth_levels=file.depth_levels,
        calendar=_calendar(file.calendar),
        zone=resolve_zone(file.timezone, YEARS),
        orders=OrderRules(**dict(file.orders)),
        daily_run_s=file.daily_run,
        currency=file.currency,
        clearing=clearing_rules(file.clearing),
    )


def _calendar(table: CalendarTable) -> Calendar:
    closed = set(table.closed_days)
    closed.update(
        date(year, month, day)
        for month, day in set(table.closed_every_year)
        for year in YEARS
        if day <= monthrange(year, month)[1]
    )
    if table.public_holidays:
        closed |= public_holidays(table.public_holidays, YEARS)
    weekdays = tuple(sorted(set(table.closed_weekdays)))
    return Calendar(
        closed_weekdays=weekdays,
        closed_days=tuple(sorted(day for day in closed if day.weekday() not in weekdays)),
        open_days=tuple(sorted(set(table.open_days))),
        holiday_trading_days=tuple(sorted(set(table.holiday_trading_days))),
    )


def _product(file: RulebookFile, table: ProductTable) -> Product:
    timetables = file.timetable[table.timetable] if table.timetable else ()
    protections = file.protection[table.protection] if table.protection else ()
    positions = file.positions[table.positions] if table.positions else ()
    settlement = file.settlement[table.settlement] if table.settlement else None
    market = table.market or file.name
    return Product(
        code=table.code,
        tick=table.tick,
        market=market,
        multiplier=table.multiplier,
        base_from=table.base_from,
        listing=_listing(file, table.months) if table.months else None,
        timetables=tuple(map(_timetable, timetables)),
        protections=tuple(map(_protection, protections)),
        underlying=table.underlying or "",
        spreads=table.spreads,
        suspended=table.suspended,
        settlement=_settlement(settlement) if settlement else SettlementRule(),
        position_rules=tuple(map(_position_rules, positions)),
        last_day=file.market.get(market, MarketTable()).last_day,
        clearing=product_clearing(file, table),
    )


def _listing(file: RulebookFile, table: ListingTable) -> Listing:
    rows = [
        ListedMonth(month, row.first_day, row.last_day, _delivery(file, row.delivery))
        for row in table.table
        for month in row.months
    ]
    return Listing(
        cycle=table.cycle,
        count=table.count,
        last_trading_day=date_rules(file, table.last_trading_day),
        new_month_after=table.new_month_after,
        delivery=_delivery(file, table.delivery),
        table=tuple(sorted(rows, key=lambda row: row.month)),
        continues=table.continues,
    )


def _delivery(file: RulebookFile, table: DeliveryTable | None) -> DeliveryRule | None:
    if table is None:
        return None
    until = counted_day(file, table.until) if table.until else None
    return DeliveryRule(counted_day(file, table), until, table.cash, table.unit_lots)


def _timetable(table: TimetableTable) -> Timetable:
    night = table.night.hours() if table.night else None
    return Timetable(table.day.hours(), night, table.effective)


def _protection(table: ProtectionTable) -> Protection:
    breaker = None
    if bands := table.breaker:
        breaker = DynamicBreaker(
            opening=bands.opening or bands.continuous,
            continuous=bands.continuous,
            closing=bands.closing or bands.continuous,
            halt_seconds=bands.halt_seconds,
            holiday_halt_seconds=bands.holiday_halt_seconds,
        )
    front_month = None
    if front := table.front_month:
        front_month = FrontMonthLimit(
            front.from_day, front.percent, front.width, front.ceiling_percent
        )
    return Protection(
        limit_percents=table.limit_percents,
        limit_rounding=table.limit_rounding,
        breaker=breaker,
        effective=table.effective,
        static_breaker=StaticBreaker(**dict(table.static_breaker))
        if table.static_breaker
        else None,
        limit_width=table.limit_width,
        limit_ceiling_percent=table.limit_ceiling_percent,
        front_month=front_month,
        ladder=LimitLadder(**dict(table.ladder)) if table.ladder else None,
    )


def _settlement(table: SettlementTable) -> SettlementRule:
    return SettlementRule(table.steps, table.window_seconds, table.source, table.source_months)


def _position_rules(table: PositionsTable) -> PositionRules:
    limits = [PositionLimit(name.lower(), **dict(row)) for name, row in table.limit.items()]
    return PositionRules(
        limits=tuple(limits),
        open_interest_percent=table.open_interest_percent,
        report_customer_above=table.report_customer_above,
        report_own_above=table.report_own_above,
        report_own_total_above=table.report_own_total_above,
        effective=table.effective,
    )
