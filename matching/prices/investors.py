"""What each category of investor has bought and sold of each product, by week and by month."""

from datetime import date
from typing import Any, Final, final

from matching.model.money import add
from matching.prices.bars import Activity

WEEKS_KEPT: Final = 80
MONTHS_KEPT: Final = 20


def week_of(day: date) -> str:
    year, week, _ = day.isocalendar()
    return f"{year:04}-W{week:02}"


def month_of(day: date) -> str:
    return day.isoformat()[:7]


@final
class InvestorTotals:
    """A row is a product, a category, the lots and value bought, and the lots and value sold."""

    def __init__(self, periods_kept: int, state: Any) -> None:
        self._periods_kept: Final = periods_kept
        self.periods: Final[dict[str, list[list[Any]]]] = dict(state)

    def rows(self, period: str, more: list[Activity]) -> list[list[Any]]:
        """The period's rows as they would be with a further day's trading."""
        rows = {(row[0], row[1]): list(row) for row in self.periods.get(period, [])}
        for activity in more:
            for column, flows in ((2, activity.bought), (4, activity.sold)):
                for category, flow in flows.items():
                    blank: list[Any] = [activity.product, category, 0, "0", 0, "0"]
                    row = rows.setdefault((activity.product, category), blank)
                    value = activity.value(flow.turnover_ticks)
                    row[column] += flow.lots
                    row[column + 1] = add(row[column + 1], value)
        return sorted(rows.values())

    def include(self, period: str, day: list[Activity]) -> None:
        self.periods[period] = self.rows(period, day)
        if len(self.periods) > self._periods_kept:
            del self.periods[min(self.periods)]

    def export(self) -> dict[str, list[list[Any]]]:
        return dict(sorted(self.periods.items()))
