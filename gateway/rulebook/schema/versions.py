"""Rules that change over time."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import Annotated, TypeVar

from pydantic import AfterValidator, BeforeValidator

from gateway.parsing.fields import TomlTable
from gateway.rulebook.fields import (
    Day,
    one_or_more,
)


class DatedTable(TomlTable):
    """One version of a rule that can change over time."""

    effective: Day = date.min


def _in_date_order(versions: Sequence[DatedTable]) -> Sequence[DatedTable]:
    if not versions:
        raise ValueError("is empty; give it at least one table")
    if any(later.effective <= earlier.effective for earlier, later in pairwise(versions)):
        raise ValueError("each table after the first needs a later `effective` date than the last")
    return versions


Dated = TypeVar("Dated", bound=DatedTable)
Versions = Annotated[
    tuple[Dated, ...], BeforeValidator(one_or_more), AfterValidator(_in_date_order)
]
