"""Choosing among the entries of a rule that has changed over time."""

from datetime import date
from typing import TypeVar

from matching.rulebook.model import PositionRules, Protection, Timetable

Entry = TypeVar("Entry", bound=PositionRules | Protection | Timetable)


def in_force(entries: tuple[Entry, ...], day: date) -> Entry:
    """The latest entry that has taken effect. The earliest also governs the days before it."""
    for entry in reversed(entries):
        if entry.effective <= day:
            return entry
    return entries[0]
