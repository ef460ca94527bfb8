"""The exchange's resident memory at the end of each of many trading days of equal load."""

import re
from datetime import datetime, timedelta
from pathlib import Path
from statistics import mean

from gateway.cli.bench.measure import BenchError
from gateway.cli.bench.orders import SYMBOL, half_crossing, resting
from gateway.cli.bench.soak import Findings, Progress
from gateway.cli.bench.wire import logged_on
from zaraba import ExchangeProcess

_MIB = 1 << 20


def watch_memory(days: int, orders: int, exchange: ExchangeProcess, progress: Progress) -> Findings:
    expiring = orders // 10
    load = half_crossing(orders - expiring) + resting(expiring)
    left = len(load) - 2 * sum(order.crosses for order in load)
    resident: dict[str, int] = {}
    with logged_on(exchange.fix_address) as wire:
        for number in range(1, days + 1):
            wire.enter(load)
            day = exchange.admin("status")["trading_day"]
            resident[day] = _resident_bytes(exchange.pid)
            progress(f"day {number}/{days}  {resident[day] / _MIB:,.1f} MiB")
            _open_next_day(exchange)
            expired = b"".join(wire.flood(wire.encode_flood([]))).count(b"\x01150=C\x01")
            if expired != left:
                raise BenchError(f"{left} orders were due to expire on {day}, but {expired} did")

    span = max(days // 4, 1)
    ratio = late_to_early(list(resident.values()), span)
    return Findings(
        figures={"orders_a_day": orders, "resident_bytes": resident, "late_to_early": ratio},
        headings=("Trading day", "resident MiB"),
        rows=[(day, f"{size / _MIB:,.1f}") for day, size in resident.items()],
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
        phases = {each["symbol"]: each["phase"] for each in exchange.admin("contracts")}
        if SYMBOL not in phases:
            raise BenchError(f"{SYMBOL} has expired by {moment.date()}; ask for fewer --days")
        if phases[SYMBOL] == "CONTINUOUS" and status["trading_day"] != today["trading_day"]:
            return


def _resident_bytes(pid: int) -> int:
    status = Path(f"/proc/{pid}/status")
    found = re.search(r"VmRSS:\s*(\d+) kB", status.read_text()) if status.exists() else None
    if found is None:
        raise BenchError(f"{status} does not give the resident memory; this measure needs Linux")
    return int(found[1]) * 1024
