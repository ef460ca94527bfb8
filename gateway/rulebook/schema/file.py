"""The file as a whole, and its products, which name the other tables."""

from functools import cached_property
from typing import Annotated, Self

from pydantic import AfterValidator, Field

from gateway.parsing.fields import Count, NotNegative, Text, TomlTable, key_fault
from gateway.rulebook.fields import (
    Amount,
    ByName,
    ClockTime,
    Currency,
    Day,
    Multiplier,
    Name,
    OneOrMore,
    ProductCode,
    Versions,
)
from gateway.rulebook.schema.clearing import CascadeTable, ClearingTable, FinalTable, GoodsTable
from gateway.rulebook.schema.hours import CalendarTable, TimetableTable
from gateway.rulebook.schema.months import DateTable, ListingTable
from gateway.rulebook.schema.off_book import OffBookTable
from gateway.rulebook.schema.positions import PositionsTable
from gateway.rulebook.schema.prices import ProtectionTable, SettlementTable
from gateway.rulebook.zones import known_zone
from matching.rulebook.clearing_terms import ProductClearing


class OrdersTable(TomlTable):
    market_orders: bool = True
    good_till_orders: bool = True
    good_till_days: Annotated[Count, Field(le=36_500)] | None = None
    orders_in_halts: bool = True

    def check(self) -> None:
        if self.good_till_days and not self.good_till_orders:
            raise key_fault("good_till_days", "has no use while good_till_orders is false; drop it")


class MarketTable(TomlTable):
    last_day: Day | None = None


class ProductTable(TomlTable):
    code: ProductCode
    tick: Amount
    multiplier: Multiplier = "1"
    market: Name | None = None
    base_from: ProductCode | None = None
    timetable: Name | None = None
    protection: Name | None = None
    months: ListingTable | None = None
    underlying: Name | None = None
    spreads: bool = False
    suspended: bool = False
    settlement: Name | None = None
    positions: Name | None = None
    margin_rate: NotNegative | None = None
    spread_rate: NotNegative | None = None
    fund: Name = ProductClearing.fund
    off_book: Name | None = None
    final: Name | None = None
    goods: Name | None = None
    cascade: CascadeTable | None = None

    def check(self) -> None:
        if self.spreads and (self.months is None or self.months.count < 2):
            raise key_fault("spreads", "needs at least two listed months; set months, or drop it")

    def lists_months_of(self, mini: Self) -> bool:
        ours, theirs = self.months, mini.months
        if ours is None or theirs is None:
            return ours is theirs
        reaches_as_far = theirs.count * len(ours.cycle) <= ours.count * len(theirs.cycle)
        return reaches_as_far and set(theirs.cycle) <= set(ours.cycle)


class RulebookFile(TomlTable):
    name: Name
    timezone: Annotated[Text, AfterValidator(known_zone)]
    currency: Currency | None = None
    depth_levels: Count | None = None
    daily_run: ClockTime | None = None
    orders: OrdersTable = OrdersTable()
    calendar: CalendarTable = CalendarTable()
    market: ByName[MarketTable] = Field(default_factory=dict)
    settlement: ByName[SettlementTable] = Field(default_factory=dict)
    positions: ByName[Versions[PositionsTable]] = Field(default_factory=dict)
    timetable: ByName[Versions[TimetableTable]] = Field(default_factory=dict)
    protection: ByName[Versions[ProtectionTable]] = Field(default_factory=dict)
    clearing: ClearingTable = ClearingTable()
    off_book: ByName[OffBookTable] = Field(default_factory=dict)
    final: ByName[FinalTable] = Field(default_factory=dict)
    goods: ByName[GoodsTable] = Field(default_factory=dict)
    date: ByName[DateTable] = Field(default_factory=dict)
    product: OneOrMore[ProductTable]

    def check(self) -> None:
        if not self.product:
            raise key_fault("product", "is empty; add a [[product]] with a code and a tick")

    @cached_property
    def by_code(self) -> dict[str, ProductTable]:
        return {product.code: product for product in self.product}
