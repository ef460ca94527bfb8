"""What a rulebook says of any instant: the trading day, each product's phase and its months."""

from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum
from typing import Final, final

from matching.base.rejects import Reject
from matching.rulebook.business_days import BusinessDays
from matching.rulebook.changes import check_changes, combined, hours_fault, is_in_calendar
from matching.rulebook.contracts import Contract
from matching.rulebook.counted_days import CountedDay
from matching.rulebook.effective import in_force
from matching.rulebook.local_time import DAY_S, LocalTime
from matching.rulebook.model import (
    Hours,
    HoursChange,
    MonthChange,
    PositionRules,
    Product,
    Protection,
    Rulebook,
    ScheduleChanges,
)
from matching.rulebook.months import ListedContract, Months
from matching.rulebook.sessions import TradingSession, TradingSessions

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


@dataclass(frozen=True)
class SessionTimes:
    continuous_ends_ns: int
    ends_ns: int
    night: bool
    holiday: bool  # Holiday trading.
    ends_holidays: bool  # The last session of a run of holiday trading.

    def ends_trading_day(self) -> bool:
        return not (self.night or self.holiday)


@final
class Period:
    """A stretch of time in which a product's phase, session and listed months stay the same."""

    def __init__(
        self, phase: Phase, ends_ns: int, session: SessionTimes | None, frozen: bool
    ) -> None:
        self.phase: Final = phase
        self.ends_ns: Final = ends_ns
        self.session: Final = session  # None when CLOSED.
        self.frozen: Final = frozen  # A non-cancel period: no cancels and no amendments.


# A period, and the contracts listed during it.
_Entry = tuple[Period, list[Contract]]


@final
class Schedule:
    """Answers for any time, in any order, but remembers only the days last asked about."""

    def __init__(self, rulebook: Rulebook, changes: ScheduleChanges = NO_CHANGES) -> None:
        self.rulebook: Final = rulebook
        self.changes: Final = changes
        business_days = BusinessDays(rulebook.calendar, changes.days)
        local_time = LocalTime(rulebook.zone)
        self.business_days: Final = business_days
        self.first_ns: Final = local_time.instant_ns(rulebook.calendar.first_day)
        self.last_ns: Final = local_time.instant_ns(rulebook.calendar.last_day, DAY_S) - 1
        self.local_time: Final = local_time
        self._products: Final = {product.code: product for product in rulebook.products}
        self._timetabled: Final = [product for product in rulebook.products if product.timetables]
        self._months: Final = {
            product.code: Months(product, business_days, changes.months)
            for product in rulebook.products
        }
        hours = [change for change in changes.hours if is_in_calendar(change.day, rulebook)]
        hours = [change for change in hours if not hours_fault(change)]
        self._sessions: Final = TradingSessions(self._timetabled, business_days, hours)
        self._trading_day = TradingDay(date.min, 0, 0, 0)
        self._other_day = self._trading_day  # Each close asks about the next day too.
        # By product, the start and the periods of the day last asked about.
        self._days: Final[dict[str, tuple[int, list[_Entry]]]] = {}

    def changed(self, more: ScheduleChanges, now_ns: int) -> "Schedule":
        """This schedule with more changes. It raises `Reject` if they cannot be made."""
        check_changes(more, self.rulebook)
        stored, clashes = self.changes, self._sessions.clashes
        hours = tuple([change for change in stored.hours if change.day not in clashes])
        kept = ScheduleChanges(hours, stored.days, stored.months)
        proposed = Schedule(self.rulebook, combined(kept, more))
        if more.days:
            kept = combined(kept, ScheduleChanges(months=self._dates_to_keep(proposed, now_ns)))
            proposed = Schedule(self.rulebook, combined(kept, more))
        self._check_proposed(proposed, more, now_ns)
        return proposed

    def utc_offset_s(self, time_ns: int) -> int:
        return self.local_time.utc_offset_s(time_ns)

    def trading_day_at(self, time_ns: int) -> TradingDay:
        if not self._trading_day.starts_ns <= time_ns < self._trading_day.ends_ns:
            day = self._other_day
            if not day.starts_ns <= time_ns < day.ends_ns:
                day = self._find_trading_day(time_ns)
            self._trading_day, self._other_day = day, self._trading_day
        return self._trading_day

    def period_at(self, product_code: str, time_ns: int) -> Period:
        return self._entry_at(product_code, time_ns)[0]

    def hours_on(self, product_code: str, day: date, night: bool) -> Hours | None:
        """Of the session that starts on that date, if there is one."""
        session = self._sessions.find(self._products[product_code], day, night)
        return None if session is None else session.hours

    def hours_in_force(self) -> tuple[HoursChange, ...]:
        """The operator's changes, each less the products that a later one has taken over."""
        found: list[HoursChange] = []
        taken: dict[tuple[date, bool], set[str]] = {}
        for change in reversed(self.changes.hours):
            later = taken.setdefault((change.day, change.night), set())
            codes = change.products or tuple(self._products)
            left = tuple([code for code in codes if code not in later])
            later.update(codes)
            if left == codes:
                found.append(change)
                continue
            left = tuple([code for code in left if self._has_session(code, change)])
            if left:
                found.append(HoursChange(change.day, change.hours, change.night, left))
        return tuple(reversed(found))

    def _has_session(self, code: str, change: HoursChange) -> bool:
        is_timetabled = any(product.code == code for product in self._timetabled)
        return is_timetabled and self.hours_on(code, change.day, change.night) is not None

    def contracts_at(self, product_code: str, time_ns: int) -> list[Contract]:
        """The contracts listed at that instant, nearest month first."""
        return list(self._entry_at(product_code, time_ns)[1])

    def contracts_on(self, product_code: str, day: date) -> list[Contract]:
        """The contracts that trade in that date's day session: none if the market is shut."""
        return [listed.contract for listed in self.listed_on(product_code, day)]

    def listed_on(self, product_code: str, day: date) -> list[ListedContract]:
        """As `contracts_on`, with each contract's first day and delivery."""
        months, days = self._months[product_code], self.business_days
        if days.includes(day) or not self._products[product_code].timetables:
            return months.listed_on(day)
        if not days.has_holiday_trading(day):
            return []
        return [listed for listed in months.listed_on(days.add(day, 1)) if listed.first_day < day]

    def listed_contract(self, symbol: str) -> ListedContract | None:
        """Any contract month's, listed or not. None if the rulebook never lists it."""
        months = self._months.get(symbol.rpartition("-")[0])
        return None if months is None else months.find(symbol)

    def any_contract(self, symbol: str) -> ListedContract | None:
        """As `listed_contract`, and for a product that has no months too."""
        product = self._products.get(symbol)
        if product is not None and product.listing is None:
            return self._months[symbol].perpetual
        return self.listed_contract(symbol)

    def count(self, listed: ListedContract, counted: CountedDay) -> date:
        """The day that a rule gives for a contract month."""
        months, month = self._months[listed.contract.product], listed.contract.month
        day = None if month is None else months.count(counted, month, listed.last_day)
        return day or listed.last_day

    def daily_run_ns(self, trading_day: date) -> int:
        """When that trading day's clearing run starts."""
        run_s = self.rulebook.daily_run_s
        if run_s is None:
            last_ns = self.local_time.instant_ns(trading_day, 12 * 3600)
            return self.trading_day_at(last_ns).ends_ns
        return self.local_time.instant_ns(trading_day, run_s)

    def rank(self, contract: Contract, trading_day: date) -> int:
        """A month's distance from the trading day, in steps of its cycle. The front month is 1."""
        listing = self._products[contract.product].listing
        if listing is None:
            return 1
        return max(contract.months_away(trading_day), 0) * len(listing.cycle) // 12 + 1

    def position_rules_on(self, product_code: str, trading_day: date) -> PositionRules | None:
        rules = self._products[product_code].position_rules
        return in_force(rules, trading_day) if rules else None

    def protection_on(self, product_code: str, trading_day: date) -> Protection:
        protections = self._products[product_code].protections
        return in_force(protections, trading_day) if protections else UNPROTECTED

    def _dates_to_keep(self, proposed: "Schedule", now_ns: int) -> tuple[MonthChange, ...]:
        """Opening or closing a day moves the dates counted from it, but not those now reached."""
        today = self.trading_day_at(now_ns).date
        kept: dict[str, MonthChange] = {}
        for months in self._months.values():
            for weeks in range(0, 26, 2):
                for listed in months.listed_on(today - timedelta(weeks=weeks)):
                    symbol = listed.contract.symbol
                    moved = proposed.listed_contract(symbol) or listed
                    first = listed.first_day if moved.first_day != listed.first_day else None
                    keeps_last = listed.last_day <= today and moved.last_day != listed.last_day
                    last = listed.last_day if keeps_last else None
                    if first is not None or last is not None:
                        kept[symbol] = MonthChange(symbol, first, last)
        return tuple(kept.values())

    def _check_proposed(self, proposed: "Schedule", more: ScheduleChanges, now_ns: int) -> None:
        today = self.local_time.day_at(now_ns)
        for change in more.days:
            if change.day < today:
                raise Reject(f"{change.day} is past, and its status cannot be changed")
        for hours in more.hours:
            self._check_hours(proposed, hours, now_ns)
        for month in more.months:
            self._check_month(proposed, month, today)
        for clash in proposed._sessions.clashes.values():
            raise Reject(f"sessions cannot overlap: {clash}")
        current = self.trading_day_at(now_ns)
        instead = proposed.trading_day_at(now_ns).date
        if instead != current.date:
            text = f"trading day {current.date} has begun, and this would turn it into {instead}"
            raise Reject(text)
        since_ns = self.trading_day_at(current.starts_ns - 1).starts_ns
        for code in self._products:
            if self._history(code, since_ns, now_ns) != proposed._history(code, since_ns, now_ns):
                raise Reject(
                    f"this would alter the past: {code} would have had other phases or months "
                    "by now; change only times and dates that are still to come"
                )

    def _check_hours(self, proposed: "Schedule", change: HoursChange, now_ns: int) -> None:
        session = f"{'night' if change.night else 'day'} session"
        any_session = False
        for code in change.products or tuple(self._products):
            product = self._products[code]
            if proposed._sessions.find(product, change.day, change.night) is not None:
                any_session = True
            elif change.products:
                raise Reject(f"{code} has no {session} on {change.day}")
            was = self._sessions.find(product, change.day, change.night)
            if was is not None and self._instant_ns(was, was.hours.close_s) <= now_ns:
                raise Reject(f"{code}'s {was.name()} is past, and its hours cannot be changed")
        if not any_session:
            raise Reject(f"there is no {session} on {change.day}")

    def _check_month(self, proposed: "Schedule", change: MonthChange, today: date) -> None:
        symbol = change.symbol
        was, listed = self.listed_contract(symbol), proposed.listed_contract(symbol)
        if was is None or listed is None:
            text = f"{symbol} is not a contract month of this rulebook; write it as CODE-YYYYMM"
            raise Reject(text)
        for which, old, new in (
            ("first", was.first_day, change.first_day),
            ("last", was.last_day, change.last_day),
        ):
            if new is not None and new != old and min(old, new) < today:
                past = min(old, new)
                text = f"{symbol}'s {which} day cannot move from {old} to {new}: {past} is past"
                raise Reject(text)
            if new is not None and not proposed.business_days.includes(new):
                raise Reject(f"{symbol}'s {which} day must be a business day, and {new} is not")
        if change.last_day is not None and change.last_day != listed.last_day:
            raise Reject(f"{symbol} cannot trade after its market ends on {listed.last_day}")
        first, last = listed.first_day, listed.last_day
        if first > last:
            raise Reject(f"{symbol} would start on {first}, after its last day, {last}")

    def _history(self, product_code: str, since_ns: int, now_ns: int) -> list[tuple[int, str]]:
        """Each instant up to now at which the phase or the months changed, and to what."""
        history: list[tuple[int, str]] = []
        while since_ns <= now_ns:
            period, contracts = self._entry_at(product_code, since_ns)
            state = " ".join([period.phase.value] + [contract.symbol for contract in contracts])
            if not history or history[-1][1] != state:
                history.append((since_ns, state))
            since_ns = period.ends_ns
        return history

    def _find_trading_day(self, time_ns: int) -> TradingDay:
        if not self._timetabled:
            return self._calendar_day_at(time_ns)
        day = self.business_days.on_or_before(self.local_time.day_at(time_ns))
        starts_ns = self._start_ns(day)
        if time_ns < starts_ns:
            day = self.business_days.add(day, -1)
            return TradingDay(day, self._start_ns(day), self._close_ns(day), starts_ns)
        while True:
            following = self.business_days.add(day, 1)
            ends_ns = self._start_ns(following)
            if time_ns < ends_ns:
                return TradingDay(day, starts_ns, self._close_ns(day), ends_ns)
            day, starts_ns = following, ends_ns

    def _calendar_day_at(self, time_ns: int) -> TradingDay:
        clock = self.local_time
        day = clock.day_at(time_ns)
        ends_ns = clock.instant_ns(day, DAY_S)
        return TradingDay(day, clock.instant_ns(day), ends_ns, ends_ns)

    def _close_ns(self, trading_day: date) -> int:
        lasts = [self._sessions.of(product, trading_day)[-1] for product in self._timetabled]
        return max([self._instant_ns(last, last.hours.close_s) for last in lasts])

    def _start_ns(self, trading_day: date) -> int:
        firsts = [self._sessions.of(product, trading_day)[0] for product in self._timetabled]
        return min([self._instant_ns(first, first.hours.pre_open_s) for first in firsts])

    def _instant_ns(self, session: TradingSession, clock_s: int) -> int:
        return self.local_time.instant_ns(session.starts_on, clock_s)

    def _entry_at(self, product_code: str, time_ns: int) -> _Entry:
        starts_ns, entries = self._days.get(product_code, (0, []))
        if time_ns < starts_ns or all(period.ends_ns <= time_ns for period, _ in entries):
            product = self._products[product_code]
            if product.timetables:
                day = self.trading_day_at(time_ns)
                entries = self._timetabled_entries(product, day)
            else:
                day = self._calendar_day_at(time_ns)
                session = SessionTimes(day.ends_ns, day.ends_ns, False, False, False)
                all_day = Period(Phase.CONTINUOUS, day.ends_ns, session, False)
                entries = [(all_day, self.contracts_on(product_code, day.date))]
            self._days[product_code] = (day.starts_ns, entries)
        return next(entry for entry in entries if time_ns < entry[0].ends_ns)

    def _timetabled_entries(self, product: Product, today: TradingDay) -> list[_Entry]:
        """In order. A phase that a session lacks ends no later than the one before it."""
        # Months start and end with a day session, so the night has only those carried over.
        months = self._months[product.code].listed_on(today.date)
        carried_in = [listed.contract for listed in months if listed.first_day < today.date]
        carried_out = [listed.contract for listed in months if listed.last_day > today.date]
        entries: list[_Entry] = []
        sessions = self._sessions.of(product, today.date)
        for session in sessions:
            hours, early = session.hours, session.starts_on < today.date
            trading = carried_in if early else [listed.contract for listed in months]
            entries.append((closed_until(self._instant_ns(session, hours.pre_open_s)), carried_in))
            times = SessionTimes(
                self._instant_ns(session, hours.pre_close_s),
                self._instant_ns(session, hours.close_s),
                session.night,
                session.holiday,
                session.holiday and session is sessions[-2],
            )
            for phase, ends_s, frozen in (
                (Phase.PRE_OPEN, max(hours.open_s - hours.frozen_before_open_s, 0), False),
                (Phase.PRE_OPEN, hours.open_s, True),
                (Phase.CONTINUOUS, hours.pre_close_s, False),
                (Phase.PRE_CLOSE, max(hours.close_s - hours.frozen_before_close_s, 0), False),
                (Phase.PRE_CLOSE, hours.close_s, True),
            ):
                period = Period(phase, self._instant_ns(session, ends_s), times, frozen)
                entries.append((period, trading))
        return [*entries, (closed_until(today.ends_ns), carried_out)]


def closed_until(ends_ns: int) -> Period:
    return Period(Phase.CLOSED, ends_ns, None, False)
