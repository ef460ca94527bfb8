"""What a measure is. Each one lives in a module of its own, and `rounds.MEASURES` lists them."""

from collections.abc import Callable
from dataclasses import dataclass, field


class BenchError(Exception):
    """A trial went wrong, so the run has no figures."""


@dataclass(frozen=True)
class Workload:
    orders: int
    latency_orders: int
    sessions: int = 200
    subscribers: int = 50


@dataclass(frozen=True)
class Reading:
    value: float
    client_cpu_share: float  # Of one core, while the clock ran.
    reports: int
    details: dict[str, float] = field(default_factory=dict)  # Whatever else the trial found.


@dataclass(frozen=True)
class Measure:
    key: str
    title: str
    unit: str
    trial: Callable[[str, Workload], Reading]  # Given the FIX address of a fresh exchange.
