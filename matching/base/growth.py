"""Keeping large dictionaries from all growing at once.

A dictionary copies itself when it is full, and those that have the same keys fill together.
"""

from typing import Any, Final

_SPARE: Final = "\0"  # No member has this id.


def stagger(tables: list[dict[str, Any]], first_rank: int) -> None:
    """Each uses up as many spare slots as its rank, so that they fill at different rates."""
    for rank, table in enumerate(tables, first_rank):
        for _ in range(rank):
            table[_SPARE] = None
            del table[_SPARE]
