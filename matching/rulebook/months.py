"""Which months of a product are listed on a given day."""

from dataclasses import dataclass
from datetime import date
from typing import Final, final

from matching.rulebook.business_days import BusinessDays
from matching.rulebook.contracts import Contract
from matching.rulebook.counted_days import CountedDay
from matching.rulebook.model import DeliveryRule, Listing, MonthChange, Product
from matching.rulebook.ticks import Tick


@dataclass(frozen=True)
class ListedContract:
    """A contract, the days of its first and last day sessions, and when it is delivered."""

    contract: Contract
    first_day: date
    last_day: date
    delivery_day: date | None = None  # Or the day of final settlement in cash.
    delivery_until: date | None = None  # If delivery falls within a range of days.
    delivery: DeliveryRule | None = None
    is_cut_short: bool = False  # Its market ends before it would have.


@final
class Months:
    """A product's contract months, each known by its YYYYMM."""

    def __init__(
        self, product: Product, business_days: BusinessDays, changes: tuple[MonthChange, ...] = ()
    ) -> None:
        listing, ends_on = product.listing, product.last_day
        if ends_on is not None and product.timetables:
            ends_on = business_days.on_or_before(ends_on)
        self._code: Final = product.code
        self._tick: Final = Tick(product.tick)
        self._listing: Final = listing
        self._business_days: Final = business_days
        self._ends_on: Final[date] = ends_on or date.max
        undated = Contract(self._code, self._code, self._tick, None, ends_on)
        self.perpetual: Final = ListedContract(undated, date.min, self._ends_on)
        self._table: Final = {row.month: row for row in (listing.table if listing else ())}
        self._cycle_after: Final[int] = max([0, *self._table])
        self._changes: Final[dict[int, MonthChange]] = {}
        # At most twelve for each year of the calendar.
        self._cache: Final[dict[int, ListedContract]] = {}
        for change in changes:
            month = self._month_of(change.symbol)
            if month is not None:
                self._changes[month] = change

    def listed_on(self, day: date) -> list[ListedContract]:
        """The contracts listed on that day, nearest month first."""
        listing = self._listing
        if listing is None:
            return [self.perpetual] if day <= self._ends_on else []
        front: int = day.year * len(listing.cycle) + (day.month - 1) * len(listing.cycle) // 12
        while self._ruled_last_day(listing, _month_at(listing, front)) < day:
            front += 1
        while self._ruled_last_day(listing, _month_at(listing, front - 1)) >= day:
            front -= 1
        months = [_month_at(listing, number) for number in range(front, front + listing.count)]
        # A month with dates of its own may be listed out of turn, and so may its successor.
        for month in [*self._table, *self._changes]:
            months.append(month)
            if month % 100 in listing.cycle:
                months.append(_month_at(listing, _number_of(listing, month) + listing.count))
        existing = sorted({month for month in months if self._exists(listing, month)})
        candidates = [self._listed(listing, month) for month in existing]
        return [listed for listed in candidates if listed.first_day <= day <= listed.last_day]

    def find(self, symbol: str) -> ListedContract | None:
        """One of this product's months, whenever it is listed."""
        listing, month = self._listing, self._month_of(symbol)
        return None if listing is None or month is None else self._listed(listing, month)

    def count(self, counted: CountedDay | None, month: int, last_day: date) -> date | None:
        if counted is None:
            return None
        days = self._business_days
        start = days.find(counted.rules, month // 100, month % 100) if counted.rules else last_day
        return days.add(start, counted.business_days)

    def _month_of(self, symbol: str) -> int | None:
        code, _, digits = symbol.rpartition("-")
        if code != self._code or not (len(digits) == 6 and digits.isascii() and digits.isdigit()):
            return None
        listing, month = self._listing, int(digits)
        if listing is None or not 1900 <= month // 100 <= 2200:
            return None
        return month if self._exists(listing, month) else None

    def _exists(self, listing: Listing, month: int) -> bool:
        return month in self._table or (
            listing.continues and month > self._cycle_after and month % 100 in listing.cycle
        )

    def _listed(self, listing: Listing, month: int) -> ListedContract:
        listed = self._cache.get(month)
        if listed is None:
            own_last_day = self._last_day(listing, month)
            last_day = min(own_last_day, self._ends_on)
            contract = Contract(f"{self._code}-{month}", self._code, self._tick, month, last_day)
            row = self._table.get(month)
            delivery = listing.delivery if row is None or row.delivery is None else row.delivery
            listed = self._cache[month] = ListedContract(
                contract,
                self._first_day(listing, month),
                last_day,
                None if delivery is None else self.count(delivery.day, month, last_day),
                None if delivery is None else self.count(delivery.until, month, last_day),
                delivery,
                last_day < own_last_day,
            )
        return listed

    def _first_day(self, listing: Listing, month: int) -> date:
        change, row = self._changes.get(month), self._table.get(month)
        if change is not None and change.first_day is not None:
            return self._business_days.on_or_after(change.first_day)
        if row is not None:
            return self._business_days.on_or_after(row.first_day)
        vacating = _month_at(listing, _number_of(listing, month) - listing.count)
        return self._business_days.add(self._last_day(listing, vacating), listing.new_month_after)

    def _last_day(self, listing: Listing, month: int) -> date:
        change, row = self._changes.get(month), self._table.get(month)
        if change is not None and change.last_day is not None:
            return self._business_days.on_or_before(change.last_day)
        if row is not None and row.last_day is not None:
            return self._business_days.on_or_before(row.last_day)
        return self._ruled_last_day(listing, month)

    def _ruled_last_day(self, listing: Listing, month: int) -> date:
        return self._business_days.find(listing.last_trading_day, month // 100, month % 100)


def _month_at(listing: Listing, number: int) -> int:
    """Months are numbered along the cycle from year 0."""
    return number // len(listing.cycle) * 100 + listing.cycle[number % len(listing.cycle)]


def _number_of(listing: Listing, month: int) -> int:
    return month // 100 * len(listing.cycle) + listing.cycle.index(month % 100)
