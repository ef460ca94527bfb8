"""What a rulebook says of any instant: the trading day, each product's phase and its months."""

from datetime import date
from enum import StrEnum
from typing import Final, final

from matching.rulebook.business_days import BusinessDays
from matching.rulebook.contracts import Contract
from matching.rulebook.effective import in_force
from matching.rulebook.local_time import DAY_S, LocalTime
from matching.rulebook.model import (
    Hours,
    PositionRules,
    Product,
    Protection,
    Rulebook,
    ScheduleChanges,
)
from matching.rulebook.months import Months

UNPROTECTED: Final = Protection()
NO_CHANGES: Final = ScheduleChanges()


class Phase(StrEnum):
    CLOSED = "CLOSED"
    PRE_OPEN = "PRE_OPEN"
    CONTINUOUS = "CONTINUOUS"
    PRE_CLOSE = "PRE_CLOSE"
    HALTED = "HALTED"  # Never in a timetable: a breaker or an operator imposes it.


@final
class TradingDay:
    """It runs from the first pre-open of its sessions until the next trading day's."""

    def __init__(self, day: date, starts_ns: int, closes_ns: int, ends_ns: int) -> None:
        self.starts_ns: Final = starts_ns
        self.closes_ns: Final = closes_ns  # When the last of its day sessions closes.
        self.ends_ns: Final = ends_ns
        self.date: Final = day


@final
class Session:
    def __init__(
        self, continuous_ends_ns: int, ends_ns: int, night: bool, holiday: bool, ends_holidays: bool
    ) -> None:
        self.continuous_ends_ns: Final = continuous_ends_ns
        self.ends_ns: Final = ends_ns
        self.night: Final = night
        self.holiday: Final = holiday  # Holiday trading.
        self.ends_holidays: Final = ends_holidays  # The last session of a run of holiday trading.

    def ends_trading_day(self) -> bool:
        return not (self.night or self.holiday)


@final
class Period:
    """A stretch of time in which a product's phase, session and listed months stay the same."""

    def __init__(self, phase: Phase, ends_ns: int, session: Session | None, frozen: bool) -> None:
        self.phase: Final = phase
        self.ends_ns: Final = ends_ns
        self.session: Final = session  # None when CLOSED.
        self.frozen: Final = frozen  # A non-cancel period: no cancels and no amendments.


@final
class _Agenda:
    """One product's periods through one day, each with the contracts listed during it."""

    def __init__(self, starts_ns: int) -> None:
        self.starts_ns: Final = starts_ns
        self.ends_ns = starts_ns
        self._entries: Final[list[tuple[Period, list[Contract]]]] = []

    def add(self, period: Period, contracts: list[Contract]) -> None:
        if period.ends_ns > self.ends_ns:
            self._entries.append((period, contracts))
            self.ends_ns = period.ends_ns

    def at(self, time_ns: int) -> tuple[Period, list[Contract]]:
        for entry in self._entries:
            if time_ns < entry[0].ends_ns:
                return entry
        raise AssertionError(f"{time_ns} is past the end of the agenda")


@final
class Schedule:
    """Answers for any time, in any order, but remembers only the day last asked about."""

    def __init__(self, rulebook: Rulebook, changes: ScheduleChanges = NO_CHANGES) -> None:
        self.rulebook: Final = rulebook
        self.changes: Final = changes
        business_days = BusinessDays(rulebook.calendar)
        local_time = LocalTime(rulebook.zone)
        self.business_days: Final = business_days
        self.first_ns: Final = local_time.instant_ns(rulebook.calendar.first_day)
        self.last_ns: Final = local_time.instant_ns(rulebook.calendar.last_day, DAY_S) - 1
        self._local_time: Final = local_time
        self._products: Final = {product.code: product for product in rulebook.products}
        self._timetabled: Final = [product for product in rulebook.products if product.timetables]
        self._months: Final = {
            product.code: Months(product, business_days) for product in rulebook.products
        }
        self._trading_day = TradingDay(date.min, 0, 0, 0)
        self._agendas: Final[dict[str, _Agenda]] = {}

    def changed(self, more: ScheduleChanges, now_ns: int) -> "Schedule | str":
        """This schedule with more changes, or why they cannot be made."""
        raise NotImplementedError

    def utc_offset_s(self, time_ns: int) -> int:
        return self._local_time.utc_offset_s(time_ns)

    def trading_day_at(self, time_ns: int) -> TradingDay:
        if not self._trading_day.starts_ns <= time_ns < self._trading_day.ends_ns:
            self._trading_day = self._find_trading_day(time_ns)
        return self._trading_day

    def period_at(self, product_code: str, time_ns: int) -> Period:
        return self._agenda_at(product_code, time_ns).at(time_ns)[0]

    def contracts_at(self, product_code: str, time_ns: int) -> list[Contract]:
        """The contracts listed at that instant, nearest month first."""
        return list(self._agenda_at(product_code, time_ns).at(time_ns)[1])

    def contracts_on(self, product_code: str, day: date) -> list[Contract]:
        """The contracts that trade in that date's day session: none if the market is shut."""
        if self._products[product_code].timetables and not self.business_days.includes(day):
            return []
        return [term.contract for term in self._months[product_code].listed_on(day)]

    def daily_run_ns(self, trading_day: date) -> int:
        """When that trading day's books are closed."""
        run_s = self.rulebook.daily_run_s
        if run_s is None:
            last_ns = self._local_time.instant_ns(trading_day, 12 * 3600)
            return self.trading_day_at(last_ns).ends_ns
        return self._local_time.instant_ns(trading_day, run_s)

    def rank(self, contract: Contract, trading_day: date) -> int:
        """A month's distance from the trading day, in steps of its cycle. The front month is 1."""
        listing, month = self._products[contract.product].listing, contract.month
        if listing is None or month is None:
            return 1
        away = (month // 100 - trading_day.year) * 12 + month % 100 - trading_day.month
        return max(away, 0) * len(listing.cycle) // 12 + 1

    def position_rules_on(self, product_code: str, trading_day: date) -> PositionRules | None:
        rules = self._products[product_code].position_rules
        return in_force(rules, trading_day) if rules else None

    def protection_on(self, product_code: str, trading_day: date) -> Protection:
        protections = self._products[product_code].protections
        return in_force(protections, trading_day) if protections else UNPROTECTED

    def _find_trading_day(self, time_ns: int) -> TradingDay:
        if not self._timetabled:
            return self._calendar_day_at(time_ns)
        day = self.business_days.on_or_before(self._local_time.day_at(time_ns))
        starts_ns = self._start_ns(day)
        if time_ns < starts_ns:
            eve = self.business_days.add(day, -1)
            return TradingDay(eve, self._start_ns(eve), self._close_ns(eve), starts_ns)
        while True:
            following = self.business_days.add(day, 1)
            ends_ns = self._start_ns(following)
            if time_ns < ends_ns:
                return TradingDay(day, starts_ns, self._close_ns(day), ends_ns)
            day, starts_ns = following, ends_ns

    def _calendar_day_at(self, time_ns: int) -> TradingDay:
        clock = self._local_time
        day = clock.day_at(time_ns)
        ends_ns = clock.instant_ns(day, DAY_S)
        return TradingDay(day, clock.instant_ns(day), ends_ns, ends_ns)

    def _close_ns(self, trading_day: date) -> int:
        close_s = max([self._sessions(at, trading_day)[-1][1].close_s for at in self._timetabled])
        return self._local_time.instant_ns(trading_day, close_s)

    def _start_ns(self, trading_day: date) -> int:
        starts_ns: list[int] = []
        for product in self._timetabled:
            starts_on, hours = self._sessions(product, trading_day)[0]
            starts_ns.append(self._local_time.instant_ns(starts_on, hours.pre_open_s))
        return min(starts_ns)

    def _sessions(self, product: Product, trading_day: date) -> list[tuple[date, Hours]]:
        """The trading day's sessions in order, each with the date on which it starts."""
        eve = self.business_days.add(trading_day, -1)
        night = in_force(product.timetables, eve).night
        day_session = (trading_day, in_force(product.timetables, trading_day).day)
        return [day_session] if night is None else [(eve, night), day_session]

    def _agenda_at(self, product_code: str, time_ns: int) -> _Agenda:
        agenda = self._agendas.get(product_code)
        if agenda is None or not agenda.starts_ns <= time_ns < agenda.ends_ns:
            product = self._products[product_code]
            if product.timetables:
                agenda = self._timetabled_agenda(product, self.trading_day_at(time_ns))
            else:
                agenda = self._always_open_agenda(product, self._calendar_day_at(time_ns))
            self._agendas[product_code] = agenda
        return agenda

    def _always_open_agenda(self, product: Product, today: TradingDay) -> _Agenda:
        agenda = _Agenda(today.starts_ns)
        session = Session(today.ends_ns, today.ends_ns, False, False, False)
        all_day = Period(Phase.CONTINUOUS, today.ends_ns, session, False)
        agenda.add(all_day, self.contracts_on(product.code, today.date))
        return agenda

    def _timetabled_agenda(self, product: Product, today: TradingDay) -> _Agenda:
        # Months start and end with a day session, so the night has only those carried over.
        terms = self._months[product.code].listed_on(today.date)
        carried_in = [term.contract for term in terms if term.first_day < today.date]
        carried_out = [term.contract for term in terms if term.last_day > today.date]
        clock = self._local_time
        agenda = _Agenda(today.starts_ns)
        for starts_on, hours in self._sessions(product, today.date):
            night = starts_on < today.date
            trading = carried_in if night else [term.contract for term in terms]
            agenda.add(_closed_until(clock.instant_ns(starts_on, hours.pre_open_s)), carried_in)
            close_ns = clock.instant_ns(starts_on, hours.close_s)
            continuous_ends_ns = clock.instant_ns(starts_on, hours.pre_close_s)
            session = Session(continuous_ends_ns, close_ns, night, False, False)
            for phase, ends_s in (
                (Phase.PRE_OPEN, hours.open_s),
                (Phase.CONTINUOUS, hours.pre_close_s),
                (Phase.PRE_CLOSE, hours.close_s),
            ):
                ends_ns = clock.instant_ns(starts_on, ends_s)
                agenda.add(Period(phase, ends_ns, session, False), trading)
        agenda.add(_closed_until(today.ends_ns), carried_out)
        return agenda


def _closed_until(ends_ns: int) -> Period:
    return Period(Phase.CLOSED, ends_ns, None, False)
