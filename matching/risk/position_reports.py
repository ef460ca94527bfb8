"""The positions that are large enough to be reported to the exchange."""

from datetime import date

from matching.accounts.ledger import Ledger
from matching.accounts.positions import Portfolio
from matching.risk.context import RiskContext
from matching.risk.holders import Holder

ReportRow = tuple[str, str, int, int]  # Holder, symbol, long and short.


def reportable_positions(context: RiskContext) -> list[ReportRow]:
    """As they stand now."""
    holders = context.holders.in_order() if context.rules else []
    return [row for holder in holders for row in reportable(context, holder, None, context.day)]


def reportable(
    context: RiskContext, holder: Holder, ledger: Ledger | None, day: date
) -> list[ReportRow]:
    """As the ledger has them, if one is given."""
    rows: list[ReportRow] = []
    for code in sorted(context.rules):
        rules = context.schedule.position_rules_on(code, day)
        assert rules is not None
        is_today = day == context.day
        months = context.months[code] if is_today else context.schedule.contracts_on(code, day)
        held = [_held(holder, month.symbol, ledger) for month in months]
        above = rules.report_own_above if holder.is_participant else rules.report_customer_above
        total = rules.report_own_total_above if holder.is_participant else None
        long, short = sum([row[2] for row in held]), sum([row[3] for row in held])
        if total is not None and max(long, short) > total:
            above = 0
        if above is not None:
            rows += [row for row in held if max(row[2], row[3]) > above]
    return rows


def _booked(ledger: Ledger, portfolio: Portfolio, symbol: str) -> tuple[int, int]:
    holding = ledger.holdings.get(portfolio.id, {}).get(symbol)
    if holding is None or not portfolio.is_customer:
        return ledger.held(portfolio.id, symbol)
    if not portfolio.customer:
        return holding.untagged()
    own = (holding.customers or {}).get(portfolio.customer)
    return (0, 0) if own is None else (own.long, own.short)


def _held(holder: Holder, symbol: str, ledger: Ledger | None) -> ReportRow:
    held = [
        portfolio.held(symbol, False) if ledger is None else _booked(ledger, portfolio, symbol)
        for portfolio in holder.own
    ]
    return holder.id, symbol, sum([long for long, _ in held]), sum([short for _, short in held])
