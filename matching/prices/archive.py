"""The settlement prices of the last few days, which some rules look back to. Older ones are only
in the day's reports."""

from datetime import date
from typing import Final, final

DAYS_KEPT: Final = 10


@final
class Archive:
    """Cells are symbols, numbers and fixed words, so none holds a tab or a line end."""

    def __init__(self, tables: dict[str, str]) -> None:
        self.tables: Final = dict(tables)  # By ISO date.

    def file(self, day: date, rows: list[list[str]]) -> None:
        self.tables[day.isoformat()] = "\n".join(["\t".join(row) for row in rows])
        if len(self.tables) > DAYS_KEPT:
            del self.tables[min(self.tables)]

    def rows(self, day: date) -> list[list[str]] | None:
        table = self.tables.get(day.isoformat())
        if table is None:
            return None
        return [line.split("\t") for line in table.split("\n") if line]

    def export(self) -> dict[str, str]:
        return dict(sorted(self.tables.items()))
