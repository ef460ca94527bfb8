"""The exchange's resident memory at the end of each of many trading days of equal load."""

from datetime import datetime, timedelta
from statistics import mean

from gateway.cli.bench.measure import BenchError, progress, resident_bytes
from gateway.cli.bench.orders import SYMBOL, half_crossing, resting
from gateway.cli.bench.report import Findings, table
from gateway.cli.bench.wire import logged_on
from zaraba import ExchangeProcess

_MIB = 1 << 20


def measure_memory(exchange: ExchangeProcess, days: int, orders: int) -> Findings:
    expiring = orders // 10
    load = half_crossing(orders - expiring) + resting(expiring)
    left = len(load) - 2 * sum(order.crosses for order in load)
    resident: dict[str, int] = {}
    with logged_on(exchange.fix_address) as wire:
        for number in range(1, days + 1):
            wire.enter(load)
            day = exchange.admin("status")["trading_day"]
            if (size := resident_bytes(exchange.pid)) is None:
                raise BenchError("/proc gives no resident memory; this measure needs Linux")
            resident[day] = size
            progress(f"day {number}/{days}  {resident[day] / _MIB:,.1f} MiB")
            _open_next_day(exchange)
            expired = b"".join(wire.flood(wire.encode_flood([]))).count(b"\x01150=C\x01")
            if expired != left:
                raise BenchError(f"{left} orders were due to expire on {day}, but {expired} did")

    span = max(days // 4, 1)
    ratio = late_to_early(list(resident.values()), span)
    rows = [(day, f"{size / _MIB:,.1f}") for day, size in resident.items()]
    return Findings(
        figures={"orders_a_day": orders, "resident_bytes": resident, "late_to_early": ratio},
        tables=[table(("Trading day", "resident MiB"), rows)],
        summary=f"Late ÷ early: {ratio:.3f}, the last {span} of {days} days against the {span} "
        f"after the first, at {orders:,} orders a day.",
    )


def late_to_early(sizes: list[int], span: int) -> float:
    """The first day is left out: it has yet to see a close, a day roll or a snapshot."""
    return mean(sizes[-span:]) / mean(sizes[1 : 1 + span])


def _open_next_day(exchange: ExchangeProcess) -> None:
    """Move to the same hour of the next trading day on which the contract trades."""
    today = exchange.admin("status")
    moment = datetime.fromisoformat(today["time"])
    while True:
        moment += timedelta(days=1)
        status = exchange.admin("clock", {"to": moment.isoformat()})
        phases = {listed["symbol"]: listed["phase"] for listed in exchange.admin("contracts")}
        if SYMBOL not in phases:
            raise BenchError(f"{SYMBOL} has expired by {moment.date()}; ask for fewer --days")
        if phases[SYMBOL] == "CONTINUOUS" and status["trading_day"] != today["trading_day"]:
            return
