"""The time that a firm has to close its own positions once it has lost its qualification."""

from datetime import date

from matching.clearing.daily_run.margins import pages_with
from matching.model.clearing import rule_codes
from matching.model.clearing.run import DailyRun
from matching.rulebook.business_days import month_end
from matching.state import Venue


def firms(venue: Venue, _run: DailyRun) -> list[str]:
    house = venue.house
    limited = [firm.id for firm in house.participants.values() if firm.qualifications is not None]
    wind_downs = house.state.wind_downs
    house.state.wind_downs = {firm: wind_downs[firm] for firm in limited if firm in wind_downs}
    return sorted(limited)


def review_firm(venue: Venue, run: DailyRun, firm: str) -> None:
    """The period starts with the first run that finds them. Who closes them after it is the
    operator's choice (ODEX Art. 110)."""
    house, member = venue.house, venue.house.participants[firm]
    earlier = house.state.wind_downs.pop(firm, {})
    in_group = pages_with(house, run, firm).own_accounts.get(firm, [])
    own = [account for account in in_group if venue.portfolios[account].is_house]
    symbols = [symbol for account in own for symbol in house.ledger.holdings.get(account, {})]
    for code in sorted({house.specification(symbol).product.code for symbol in symbols}):
        if member.is_qualified(house.products[code]):
            continue
        last_day = earlier.get(code) or _months_after(run.day, house.rules.wind_down_months)
        house.state.wind_downs.setdefault(firm, {})[code] = last_day
        if code not in earlier:
            text = f"it is no longer qualified for {code}, and must close its own by {last_day}"
            house.alert(rule_codes.WIND_DOWN, firm, text)
        elif run.day >= last_day:
            text = f"it had until {last_day} to close its own {code}"
            house.alert(rule_codes.WIND_DOWN, firm, text)


def _months_after(day: date, months: int) -> date:
    number = day.year * 12 + day.month - 1 + months
    end = month_end(number // 12, number % 12 + 1)
    return date(end.year, end.month, min(day.day, end.day))
