"""How long the daily run takes as a day's trades grow, and how long an order waits during it."""

import random
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, astuple, dataclass
from statistics import median

from gateway.cli.bench.measure import BenchError, progress
from gateway.cli.bench.one_session import acks_ns
from gateway.cli.bench.orders import (
    BASE_PRICE,
    PRODUCT,
    BenchOrder,
    customer_account,
    half_crossing,
)
from gateway.cli.bench.report import Findings, table
from gateway.cli.bench.wire import Wire, logged_on
from zaraba import ExchangeProcess

# Successive trading days, each with its share of the largest day's trades, in tenths.
_DAYS = (("2026-09-01", 1), ("2026-09-02", 4), ("2026-09-03", 10))
_HEADINGS = ("Trades", "run, s", "orders meanwhile", "median ack, ms", "longest", "roll, s")
_BATCH_TRADES = 10_000
_SEED = 1


@dataclass(frozen=True)
class DayRun:
    trades: int
    run_seconds: float
    orders_meanwhile: int
    median_ack_ms: float
    longest_ack_ms: float
    roll_seconds: float

    def row(self) -> list[str]:
        forms = (",", ".2f", ",", ".1f", ".1f", ".2f")
        return [format(figure, form) for figure, form in zip(astuple(self), forms, strict=True)]


def time_daily_runs(exchange: ExchangeProcess, most_trades: int, accounts: int) -> Findings:
    days, rng = list[DayRun](), random.Random(_SEED)
    symbols = [listed["symbol"] for listed in exchange.admin("contracts")]
    months = [symbol for symbol in symbols if symbol.startswith(f"{PRODUCT}-")]
    with logged_on(exchange.fix_address) as wire:
        for day, tenths in _DAYS:
            trades = most_trades * tenths // 10
            progress(f"Trading {trades:,} lots over {accounts:,} accounts")
            _move_clock(exchange, f"{day}T09:30")
            for done in range(0, trades, _BATCH_TRADES):
                wire.enter(_crosses(rng, min(_BATCH_TRADES, trades - done), accounts, months))
            progress("Running the day")
            days.append(_time_run(exchange, wire, day, trades, accounts))

    small, middle, large = days
    growth = _marginal_s(middle, large) / _marginal_s(small, middle)
    return Findings(
        figures={"accounts": accounts, "days": list(map(asdict, days)), "growth": growth},
        tables=[table(_HEADINGS, map(DayRun.row, days))],
        summary=f"Over {accounts:,} accounts, a further trade costs "
        f"{_marginal_s(small, middle) * 1e6:.1f} µs up to {middle.trades:,}, and "
        f"{_marginal_s(middle, large) * 1e6:.1f} µs beyond: a ratio of {growth:.2f}.",
    )


def _crosses(rng: random.Random, trades: int, accounts: int, months: list[str]) -> list[BenchOrder]:
    orders: list[BenchOrder] = []
    for _ in range(trades):
        symbol, price = rng.choice(months), BASE_PRICE + rng.randint(-9, 9)
        for buy in (False, True):
            account = customer_account(rng.randrange(accounts))
            orders.append(BenchOrder(buy, price, crosses=buy, symbol=symbol, account=account))
    return orders


def _time_run(
    exchange: ExchangeProcess, wire: Wire, day: str, trades: int, accounts: int
) -> DayRun:
    """Orders go one at a time from before the run begins until after it has ended."""
    _move_clock(exchange, f"{day}T16:44")
    roll_seconds = _move_clock(exchange, f"{day}T16:45")
    _move_clock(exchange, f"{day}T17:59")
    waits_ns = acks_ns(wire, half_crossing(2))[0]
    with ThreadPoolExecutor(1) as operator:
        running = operator.submit(_move_clock, exchange, f"{day}T18:00")
        while not running.done():
            waits_ns += acks_ns(wire, half_crossing(2))[0]
    waits_ns += acks_ns(wire, half_crossing(2))[0]

    volume = exchange.admin(f"market-report/{day}")["total"]["day"]["volume"]
    statements = exchange.admin(f"statements/{day}")
    variation = sum(int(row["trade_variation"]) + int(row["mark_variation"]) for row in statements)
    if (volume, len(statements), variation) != (trades, accounts + 1, 0):
        raise BenchError(
            f"{trades} trades over {accounts + 1} accounts should net to nothing, but {day} has "
            f"{volume} over {len(statements)}, which net to {variation}"
        )
    median_ms, longest_ms = median(waits_ns) / 1e6, max(waits_ns) / 1e6
    return DayRun(trades, running.result(), len(waits_ns), median_ms, longest_ms, roll_seconds)


def _move_clock(exchange: ExchangeProcess, to: str) -> float:
    """Gives the seconds that it took to run all that fell due on the way."""
    started = time.perf_counter()
    exchange.admin("clock", {"to": f"{to}:00+09:00"})
    return time.perf_counter() - started


def _marginal_s(smaller: DayRun, larger: DayRun) -> float:
    return (larger.run_seconds - smaller.run_seconds) / (larger.trades - smaller.trades)
