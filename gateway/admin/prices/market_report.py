"""The daily market report, in the shape that the admin API gives it."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import reduce
from typing import Any

from pydantic import BaseModel

from gateway.admin.http.columns import Cells
from matching.model.clearing.reports import COLUMNS, Report
from matching.model.money import add

MARKET_COLUMNS = (*COLUMNS[Report.MARKET], "settlement_price", "final_value")
BREAKDOWN = ("night", "day", "off_book")


class Turnover(BaseModel):
    volume: int = 0
    value: str = "0"
    trades: int = 0


class Trading(Turnover):
    open: str | None = None
    high: str | None = None
    low: str | None = None
    close: str | None = None


class ContractReport(Trading):
    symbol: str
    product: str
    open_interest: int
    settlement_price: str | None
    night: Trading
    day: Trading
    off_book: Turnover


class MarketTotal(Turnover):
    open_interest: int
    night: Turnover
    day: Turnover
    off_book: Turnover


class FinalValue(BaseModel):
    symbol: str
    value: str
    method: str
    index: str | None


class MarketReport(BaseModel):
    trading_day: date
    closed: bool
    final: bool
    contracts: list[ContractReport]
    final_values: list[FinalValue]
    total: MarketTotal


def build_report(
    day: date,
    rows: Sequence[Cells],
    settled: Sequence[Cells],
    finals: Sequence[Cells],
    *,
    closed: bool,
    final: bool,
) -> MarketReport:
    prices = {symbol: price for symbol, price, _ in settled}
    contracts = [
        ContractReport.model_validate(
            cells
            | {"settlement_price": prices.get(str(cells["symbol"]))}
            | {part: _part(cells, f"{part}_") for part in BREAKDOWN}
        )
        for cells in (dict(zip(COLUMNS[Report.MARKET], row, strict=True)) for row in rows)
    ]
    total = MarketTotal(
        open_interest=sum(contract.open_interest for contract in contracts),
        night=_sum([contract.night for contract in contracts]),
        day=_sum([contract.day for contract in contracts]),
        off_book=_sum([contract.off_book for contract in contracts]),
        **dict(_sum(list(contracts))),
    )
    values = [FinalValue(**dict(zip(FinalValue.model_fields, row, strict=True))) for row in finals]
    return MarketReport(
        trading_day=day,
        closed=closed,
        final=final,
        contracts=contracts,
        final_values=values,
        total=total,
    )


def lines_of(report: MarketReport) -> Iterator[Cells]:
    """In `MARKET_COLUMNS`: the contracts, the months that were given a final value, the total."""
    lines = {contract.symbol: contract.model_dump() for contract in report.contracts}
    for final in report.final_values:
        lines.setdefault(final.symbol, {"symbol": final.symbol})["final_value"] = final.value
    for line in (*lines.values(), {"symbol": "total", **report.total.model_dump()}):
        for part in BREAKDOWN:
            line.update({f"{part}_{key}": cell for key, cell in line.get(part, {}).items()})
        yield [line.get(column) for column in MARKET_COLUMNS]


def _part(cells: dict[str, Any], prefix: str) -> dict[str, Any]:
    return {key.removeprefix(prefix): cell for key, cell in cells.items() if key.startswith(prefix)}


def _sum(parts: list[Turnover]) -> Turnover:
    return Turnover(
        volume=sum(part.volume for part in parts),
        value=reduce(add, (part.value for part in parts), "0"),
        trades=sum(part.trades for part in parts),
    )
