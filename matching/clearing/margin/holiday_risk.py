"""Risk limits over consecutive days of holiday trading, which no daily run divides (JSCC 33-2)."""

from datetime import date
from itertools import pairwise

from matching.accounts.clearing_house import HOUSE, ClearingHouse
from matching.clearing.collateral import margin_collateral, value_of
from matching.clearing.default.defaults import suspend
from matching.clearing.margin.customer_cover import is_divided, surplus_over
from matching.clearing.margin.live_margin import (
    delivery_margin,
    margin_by_customer,
    position_margin,
)
from matching.model.clearing import rule_codes
from matching.rulebook.business_days import ONE_DAY
from matching.rulebook.local_time import NEVER_NS
from matching.state import Venue


def next_test_ns(venue: Venue) -> int:
    now, tests = venue.sink.time_ns, _tests(venue.house)
    return min([NEVER_NS, *[at_ns for pair in tests for at_ns in pair if at_ns > now]])


def review_holiday_risk(venue: Venue) -> None:
    """A firm over its limit on one day is told, and is stopped if it still is on the next."""
    house, state, now = venue.house, venue.house.state, venue.sink.time_ns
    if state.risk_tested_ns == now:
        return
    for warning_ns, deadline_ns in _tests(house):
        if now == deadline_ns:
            state.risk_tested_ns = now
            warned = state.warned.pop(deadline_ns, [])
            if not any(grace.covers(now) for grace in state.graces):
                _stop(venue, warned)
        elif now == warning_ns:
            state.risk_tested_ns = now
            state.warned[deadline_ns] = _warn(venue, deadline_ns)


def _warn(venue: Venue, deadline_ns: int) -> list[str]:
    excesses, by = _excesses(venue), venue.schedule.local_time.text(deadline_ns)
    for firm, excess in excesses.items():
        text = f"it is {excess} over its risk limit, and must lodge or reduce that by {by}"
        venue.house.alert(rule_codes.RISK_LIMIT, firm, text)
    return list(excesses)


def _stop(venue: Venue, warned: list[str]) -> None:
    for firm, excess in _excesses(venue).items():
        if firm in warned and suspend(venue, firm, HOUSE, "its risk limit"):
            text = f"suspended, as it is still {excess} over its limit"
            venue.house.alert(rule_codes.RISK_LIMIT, firm, text)


def _tests(house: ClearingHouse) -> list[tuple[int, int]]:
    """Each warning's time and its deadline, in the closed days before the open trading day."""
    if not house.state.risk_limits:
        return []
    days, day, rules = house.schedule.business_days, house.today.day - ONE_DAY, house.rules
    holidays: list[date] = []
    while not days.includes(day):
        if days.has_holiday_trading(day):
            holidays.insert(0, day)
        day -= ONE_DAY
    return [
        (house.instant_ns(day, rules.fund_s), house.instant_ns(following, rules.pay_s))
        for day, following in pairwise(holidays)
    ]


def _excesses(venue: Venue) -> dict[str, str]:
    """What a firm's own accounts have to spare counts for its customers', but not the reverse."""
    house, excesses = venue.house, {}
    for firm, limit in sorted(house.state.risk_limits.items()):
        excess = -limit
        for account in house.accounts_of.get(firm, []):
            margin = position_margin(venue, house.today, account) + delivery_margin(house, account)
            short = margin - value_of(house, margin_collateral(account))
            if is_divided(venue, account):
                margins = margin_by_customer(venue, house.today, account, None)
                short += surplus_over(house, margin_collateral(account), margins)
            excess += short if venue.portfolios[account].is_house else max(short, 0)
        if excess > 0:
            excesses[firm] = house.money.text(excess)
    return excesses
