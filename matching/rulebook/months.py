"""Which months of a product are listed on a given day."""

from datetime import date
from typing import Final, final

from matching.rulebook.business_days import BusinessDays
from matching.rulebook.contracts import Contract
from matching.rulebook.model import Listing, Product
from matching.rulebook.ticks import Tick


@final
class Term:
    """A contract, and the days of its first and last day sessions."""

    def __init__(self, contract: Contract, first_day: date, last_day: date) -> None:
        self.contract: Final = contract
        self.first_day: Final = first_day
        self.last_day: Final = last_day


@final
class Months:
    """A product's contract months, numbered along its cycle from year 0."""

    def __init__(self, product: Product, business_days: BusinessDays) -> None:
        self._code: Final = product.code
        self._tick: Final = Tick(product.tick)
        self._listing: Final = product.listing
        self._business_days: Final = business_days
        self._perpetual: Final = Term(
            Contract(self._code, self._code, self._tick, None, None), date.min, date.max
        )
        # At most twelve for each year of the calendar.
        self._terms: Final[dict[int, Term]] = {}

    def listed_on(self, day: date) -> list[Term]:
        """The terms that include the day, nearest month first."""
        listing = self._listing
        if listing is None:
            return [self._perpetual]
        front: int = day.year * len(listing.cycle) + (day.month - 1) * len(listing.cycle) // 12
        while self._term(listing, front).last_day < day:
            front += 1
        while self._term(listing, front - 1).last_day >= day:
            front -= 1
        terms = [self._term(listing, number) for number in range(front, front + listing.count)]
        return [term for term in terms if term.first_day <= day <= term.last_day]

    def _term(self, listing: Listing, number: int) -> Term:
        term = self._terms.get(number)
        if term is None:
            year, month = _year_and_month(listing, number)
            yyyymm = year * 100 + month
            last_day = self._last_day(listing, number)
            contract = Contract(f"{self._code}-{yyyymm}", self._code, self._tick, yyyymm, last_day)
            vacated = self._last_day(listing, number - listing.count)
            first_day = self._business_days.add(vacated, listing.new_month_after)
            term = self._terms[number] = Term(contract, first_day, last_day)
        return term

    def _last_day(self, listing: Listing, number: int) -> date:
        year, month = _year_and_month(listing, number)
        return self._business_days.find(listing.last_trading_day, year, month)


def _year_and_month(listing: Listing, number: int) -> tuple[int, int]:
    return number // len(listing.cycle), listing.cycle[number % len(listing.cycle)]
