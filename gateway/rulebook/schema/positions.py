"""Position limits and reports."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from gateway.parsing.fields import TomlTable, key_fault
from gateway.rulebook.fields import (
    ByName,
    Lots,
    Percent,
    one_or_more,
)
from gateway.rulebook.schema.versions import DatedTable


class PositionLimitTable(TomlTable):
    by_rank: Annotated[tuple[Lots, ...], BeforeValidator(one_or_more)] = ()
    in_contract_month: Lots | None = None
    total: Lots | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.by_rank and self.total is None:
            raise ValueError("sets no limit; give by_rank, total or both")
        if self.in_contract_month is not None and not self.by_rank:
            raise key_fault("in_contract_month", "replaces the first of by_rank; give that too")
        return self


class PositionsTable(DatedTable):
    limit: ByName[PositionLimitTable] = Field(default_factory=dict)
    open_interest_percent: Percent | None = None
    report_customer_above: Lots | None = None
    report_own_above: Lots | None = None
    report_own_total_above: Lots | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len({category.lower() for category in self.limit}) < len(self.limit):
            raise key_fault("limit", "gives a category twice, in different spellings; keep one")
        if self.open_interest_percent and not self.limit:
            raise key_fault("open_interest_percent", "raises a limit, but none is set; add one")
        return self
