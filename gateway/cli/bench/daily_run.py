"""How long the daily run takes as a day's trades grow, and how long an order waits during it."""

import random
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from statistics import median

from gateway.cli.bench.latency import acks_ns
from gateway.cli.bench.measure import BenchError
from gateway.cli.bench.orders import (
    BASE_PRICE,
    PRODUCT,
    BenchOrder,
    customer_account,
    half_crossing,
)
from gateway.cli.bench.soak import Findings, Progress
from gateway.cli.bench.wire import Wire, logged_on
from zaraba import ExchangeProcess

# Successive trading days, each with its share of the largest day's trades, in tenths.
_DAYS = (("2026-09-01", 1), ("2026-09-02", 4), ("2026-09-03", 10))
_BATCH_TRADES = 10_000
_SEED = 1


@dataclass(frozen=True)
class Day:
    trades: int
    run_seconds: float
    orders_meanwhile: int
    median_ack_ms: float
    longest_ack_ms: float
    roll_seconds: float


def time_daily_runs(
    most_trades: int, accounts: int, exchange: ExchangeProcess, progress: Progress
) -> Findings:
    days, chance = list[Day](), random.Random(_SEED)
    months = [at["symbol"] for at in exchange.admin("contracts")]
    months = [symbol for symbol in months if symbol.startswith(f"{PRODUCT}-")]
    with logged_on(exchange.fix_address) as wire:
        for day, tenths in _DAYS:
            trades = most_trades * tenths // 10
            progress(f"Trading {trades:,} lots over {accounts:,} accounts")
            _move(exchange, f"{day}T09:30")
            for done in range(0, trades, _BATCH_TRADES):
                wire.enter(_crosses(chance, min(_BATCH_TRADES, trades - done), accounts, months))
            progress("Running the day")
            days.append(_run(exchange, wire, day, trades, accounts))

    small, middle, large = days
    growth = _marginal_s(middle, large) / _marginal_s(small, middle)
    return Findings(
        figures={"accounts": accounts, "days": list(map(asdict, days)), "growth": growth},
        headings=("Trades", "run, s", "orders meanwhile", "median ack, ms", "longest", "roll, s"),
        rows=[
            (
                *(f"{at.trades:,}", f"{at.run_seconds:.2f}", f"{at.orders_meanwhile:,}"),
                *(f"{at.median_ack_ms:.1f}", f"{at.longest_ack_ms:.1f}", f"{at.roll_seconds:.2f}"),
            )
            for at in days
        ],
        summary=f"Over {accounts:,} accounts, a further trade costs "
        f"{_marginal_s(small, middle) * 1e6:.1f} µs up to {middle.trades:,}, and "
        f"{_marginal_s(middle, large) * 1e6:.1f} µs beyond: a ratio of {growth:.2f}.",
    )


def _crosses(
    chance: random.Random, trades: int, accounts: int, months: list[str]
) -> list[BenchOrder]:
    orders: list[BenchOrder] = []
    for _ in range(trades):
        symbol, price = chance.choice(months), BASE_PRICE + chance.randint(-9, 9)
        for buy in (False, True):
            account = customer_account(chance.randrange(accounts))
            orders.append(BenchOrder(buy, price, crosses=buy, symbol=symbol, account=account))
    return orders


def _run(exchange: ExchangeProcess, wire: Wire, day: str, trades: int, accounts: int) -> Day:
    """Orders go one at a time from before the run begins until after it has ended."""
    _move(exchange, f"{day}T16:44")
    roll_seconds = _move(exchange, f"{day}T16:45")
    _move(exchange, f"{day}T17:59")
    waits_ns = acks_ns(wire, half_crossing(2))[0]
    with ThreadPoolExecutor(1) as operator:
        running = operator.submit(_move, exchange, f"{day}T18:00")
        while not running.done():
            waits_ns += acks_ns(wire, half_crossing(2))[0]
    waits_ns += acks_ns(wire, half_crossing(2))[0]

    volume = exchange.admin(f"market-report/{day}")["total"]["day"]["volume"]
    statements = exchange.admin(f"statements/{day}")
    variation = sum(int(at["trade_variation"]) + int(at["mark_variation"]) for at in statements)
    if (volume, len(statements), variation) != (trades, accounts + 1, 0):
        raise BenchError(
            f"{trades} trades over {accounts + 1} accounts should net to nothing, but {day} has "
            f"{volume} over {len(statements)}, which net to {variation}"
        )
    median_ms, longest_ms = median(waits_ns) / 1e6, max(waits_ns) / 1e6
    return Day(trades, running.result(), len(waits_ns), median_ms, longest_ms, roll_seconds)


def _move(exchange: ExchangeProcess, to: str) -> float:
    """Gives the seconds that all due on the way took."""
    started = time.perf_counter()
    exchange.admin("clock", {"to": f"{to}:00+09:00"})
    return time.perf_counter() - started


def _marginal_s(smaller: Day, larger: Day) -> float:
    return (larger.run_seconds - smaller.run_seconds) / (larger.trades - smaller.trades)
