"""A firm that has lost a qualification has a month to close, and is reported daily after it."""

from calendar import monthrange
from datetime import date

from matching.model.clearing import rule_codes
from matching.model.clearing.reports import Report
from tests.simulation.violation import require


class WindDowns:
    def __init__(self, facts):
        self._facts = facts
        self._qualifications = {}  # By firm: the products that it may still trade.
        self._last_days = {}  # By firm and product.

    def observe(self, step):
        for firm in step.participants:
            self._qualifications[firm.id] = firm.qualifications

    def close(self, day, held):
        facts, own, earlier, self._last_days = self._facts, set(), self._last_days, {}
        for account, symbol in held:
            key = firm, product = facts.firm_of(account), symbol.partition("-")[0]
            allowed = self._qualifications.get(firm)
            if facts.accounts[account].kind != "house" or allowed is None or product in allowed:
                continue
            last = self._last_days[key] = earlier.get(key) or _a_month_after(day)
            if key not in earlier:
                text = f"it is no longer qualified for {product}, and must close its own by {last}"
                own.add((firm, text))
                facts.count("wind-downs begun")
            elif day >= last:
                own.add((firm, f"it had until {last} to close its own {product}"))
                facts.count("wind-downs overdue")
        alerts = [
            row for row in facts.reports[Report.ALERTS] if row["rule"] == rule_codes.WIND_DOWN
        ]
        told = {(row["participant"], row["text"]) for row in alerts}
        require(own == told, "other wind-downs are reported than there are", own, told)


def _a_month_after(day):
    year, month = day.year + day.month // 12, day.month % 12 + 1
    return date(year, month, min(day.day, monthrange(year, month)[1]))
