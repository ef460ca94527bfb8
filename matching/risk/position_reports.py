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
    return [
        row
        for holder in holders
        for row in reportable(context, holder, lots_of(holder, None), context.day)
    ]


def reportable(
    context: RiskContext, holder: Holder, lots: dict[str, tuple[int, int]], day: date
) -> list[ReportRow]:
    """Of a holder that is long and short those lots, by symbol."""
    rows: list[ReportRow] = []
    for code in sorted(context.rules):
        rules = context.schedule.position_rules_on(code, day)
        assert rules is not None
        is_today = day == context.day
        months = context.months[code] if is_today else context.schedule.contracts_on(code, day)
        held: list[ReportRow] = [
            (holder.id, month.symbol, *lots[month.symbol])
            for month in months
            if month.symbol in lots
        ]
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


def lots_of(holder: Holder, ledger: Ledger | None) -> dict[str, tuple[int, int]]:
    """Long and short by symbol: now, or as the ledger has them if one is given."""
    lots: dict[str, tuple[int, int]] = {}
    for own in holder.own_lots() if ledger is None else holder.own:
        for symbol in list(own.positions if ledger is None else ledger.holdings.get(own.id, {})):
            long, short = (
                own.held(symbol, False) if ledger is None else _booked(ledger, own, symbol)
            )
            before = lots.get(symbol, (0, 0))
            lots[symbol] = (before[0] + long, before[1] + short)
    return lots
