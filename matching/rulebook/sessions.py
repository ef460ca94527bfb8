"""Which sessions make up a trading day, and their hours once the operator has changed them."""

from datetime import date
from typing import Final, final

from matching.rulebook.business_days import ONE_DAY, BusinessDays
from matching.rulebook.effective import in_force
from matching.rulebook.local_time import DAY_S
from matching.rulebook.model import Hours, HoursChange, Product


@final
class TradingSession:
    """One session of one product, by the local clock."""

    def __init__(self, starts_on: date, hours: Hours, night: bool, holiday: bool) -> None:
        midnight_s: int = starts_on.toordinal() * DAY_S
        self.starts_on: Final = starts_on
        self.hours: Final = hours
        self.night: Final = night
        self.holiday: Final = holiday
        # Readings of the wall clock, good only for comparing one session with another.
        self.starts_s: Final[int] = midnight_s + hours.pre_open_s
        self.ends_s: Final[int] = midnight_s + hours.close_s

    def name(self) -> str:
        return f"{'night' if self.night else 'day'} session of {self.starts_on}"


@final
class TradingSessions:
    def __init__(
        self, products: list[Product], business_days: BusinessDays, changes: list[HoursChange]
    ) -> None:
        self._products: Final = products
        self._business_days: Final = business_days
        self._changes: Final[dict[date, list[HoursChange]]] = {}
        for change in changes:
            self._changes.setdefault(change.day, []).append(change)
        # The dates whose changes are ignored because sessions would overlap, and how they would.
        self.clashes: Final[dict[date, str]] = {}
        while self._drop_a_clash():
            pass

    def of(self, product: Product, trading_day: date) -> list[TradingSession]:
        """In order: the previous business day's night, any holiday trading, and the day session."""
        previous = self._business_days.add(trading_day, -1)
        found = [self.find(product, previous, True)]
        day = previous + ONE_DAY
        while day < trading_day:
            found += [self.find(product, day, False), self.find(product, day, True)]
            day += ONE_DAY
        found.append(self.find(product, trading_day, False))
        return [session for session in found if session is not None]

    def find(self, product: Product, day: date, night: bool) -> TradingSession | None:
        """The session that starts on that date, if there is one."""
        holiday = self._business_days.has_holiday_trading(day)
        if not product.timetables or not (holiday or self._business_days.includes(day)):
            return None
        timetable = in_force(product.timetables, day)
        hours = timetable.night if night else timetable.day
        if hours is None:
            return None
        for change in self._changes.get(day, []):
            if change.night == night and (not change.products or product.code in change.products):
                hours = change.hours
        return TradingSession(day, hours, night, holiday)

    def _drop_a_clash(self) -> bool:
        for day in sorted(self._changes, reverse=True):
            clash = self._clash_around(day)
            if clash is not None:
                self.clashes[day] = clash
                del self._changes[day]
                return True
        return False

    def _clash_around(self, day: date) -> str | None:
        """All products share the trading day, so none may begin it before all have closed."""
        days = self._business_days
        closing: list[tuple[str, TradingSession]] = []
        for count in (-1, 0, 1, 2):
            trading_day = days.add(days.on_or_before(day), count)
            closed, closing = closing, []
            for product in self._products:
                before = closed
                for session in self.of(product, trading_day):
                    for code, earlier in before:
                        moved = day in (earlier.starts_on, session.starts_on)
                        if moved and session.starts_s < earlier.ends_s:
                            return (
                                f"{product.code}'s {session.name()} would start before "
                                f"{code}'s {earlier.name()} has closed"
                            )
                    before = [(product.code, session)]
                closing += before
        return None
