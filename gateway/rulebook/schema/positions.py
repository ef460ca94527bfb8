"""Position limits and reports."""

from pydantic import Field

from gateway.parsing.fields import TomlTable, key_fault
from gateway.rulebook.fields import ByName, DatedTable, Lots, OneOrMore, Percent
from matching.rulebook.model import PositionLimit, PositionRules


class PositionLimitTable(TomlTable):
    by_rank: OneOrMore[Lots] = ()
    in_contract_month: Lots | None = None
    total: Lots | None = None

    def check(self) -> None:
        if not self.by_rank and self.total is None:
            raise ValueError("sets no limit; give by_rank, total or both")
        if self.in_contract_month is not None and not self.by_rank:
            raise key_fault("in_contract_month", "replaces the first of by_rank; give that too")


class PositionsTable(DatedTable):
    limit: ByName[PositionLimitTable] = Field(default_factory=dict)
    open_interest_percent: Percent | None = None
    report_customer_above: Lots | None = None
    report_own_above: Lots | None = None
    report_own_total_above: Lots | None = None

    def check(self) -> None:
        if len({category.lower() for category in self.limit}) < len(self.limit):
            raise key_fault("limit", "gives a category twice, in different spellings; keep one")
        if self.open_interest_percent and not self.limit:
            raise key_fault("open_interest_percent", "raises a limit, but none is set; add one")

    def build(self) -> PositionRules:
        limits = [PositionLimit(name.lower(), **dict(row)) for name, row in self.limit.items()]
        return PositionRules(**self.as_fields(without=["limit"], limits=tuple(limits)))
