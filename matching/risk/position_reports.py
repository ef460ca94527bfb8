"""The positions that are large enough to be reported to the exchange."""

from matching.orders import Side
from matching.risk.exposure import Exposure
from matching.risk.holders import Holder
from matching.risk.roster import Roster
from matching.rulebook.contracts import Contract
from matching.rulebook.model import PositionRules

ReportRow = tuple[str, str, int, int]  # Holder, symbol, long and short.


def reportable_positions(roster: Roster) -> list[ReportRow]:
    rows: list[ReportRow] = []
    if roster.rules:
        for holder in roster.holders.in_order():
            for code in sorted(roster.rules):
                rows += _reportable(holder, roster.months[code], roster.rules[code])
    return rows


def _reportable(holder: Holder, months: list[Contract], rules: PositionRules) -> list[ReportRow]:
    above = rules.report_own_above if holder.is_participant else rules.report_customer_above
    total = rules.report_own_total_above if holder.is_participant else None
    if total is not None and max(_held(holder, months)) > total:
        above = 0
    rows: list[ReportRow] = []
    if above is not None:
        for month in months:
            long, short = _held(holder, [month])
            if max(long, short) > above:
                rows.append((holder.id, month.symbol, long, short))
    return rows


def _held(holder: Holder, months: list[Contract]) -> tuple[int, int]:
    long, short = Exposure(holder.own, months, Side.BUY), Exposure(holder.own, months, Side.SELL)
    return long.held_lots, short.held_lots
