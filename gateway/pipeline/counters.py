"""Running counts, kept as plain numbers so that an order pays almost nothing for them."""

import time
from bisect import bisect_left
from collections import Counter
from typing import Final, final

from matching.model.clearing.records import Outcome
from matching.model.events import (
    ActionTaken,
    Alert,
    CancelCause,
    CaseChanged,
    ChangeRejected,
    ClearingAccepted,
    ClearingRejected,
    DailyRunFinished,
    DailyRunStarted,
    Event,
    MassCancelAccepted,
    MassCancelRejected,
    OrderAccepted,
    OrderCancelled,
    OrderEvent,
    OrderRejected,
    PhaseCause,
    PhaseChanged,
    Traded,
    TradeRevised,
)
from matching.rulebook.schedule import Phase

BOUNDS_S: Final = (
    0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0
)  # fmt: skip


@final
class Durations:
    def __init__(self) -> None:
        self.counts: Final = [0] * (len(BOUNDS_S) + 1)  # Up to each bound, then beyond the last.
        self.total_s = 0.0

    def add(self, seconds: float, times: int = 1) -> None:
        self.counts[bisect_left(BOUNDS_S, seconds)] += times
        self.total_s += seconds * times


@final
class Counters:
    def __init__(self) -> None:
        self.orders = 0
        self.trades = 0
        self.traded_lots = 0
        self.revisions: Final = {"bust": 0, "correction": 0}
        self.mass_cancels = 0
        self.disconnect_cancels = 0
        self.rejects: Final[Counter[str]] = Counter()
        self.halts: Final[Counter[str]] = Counter()
        self.operator_actions = 0
        self.alerts = 0
        self.clearing_requests = 0
        self.rejected_clearing_requests: Final[Counter[str]] = Counter()
        self.ended_cases: Final[Counter[str]] = Counter()
        self.daily_runs = 0
        self.last_run_s = 0.0
        self._run_began_s = time.perf_counter()  # A start may find a run half done.
        self.refused_logons = 0
        self.refused_tokens = 0
        self.slowed_attempts: Final = {"fix": 0, "admin": 0}  # By port.
        self.slow_readers = 0
        self.garbled: Final[Counter[str]] = Counter()
        self.lost_connections: Final[Counter[str]] = (
            Counter()
        )  # Endings with no Logout, by session.
        self.still_lost: Final[set[str]] = set()
        # When a scrape first found each session's oldest, by CompID, epoch and number.
        self.oldest_undelivered: dict[tuple[str, int, int], int] = {}
        self.last_counts: Final[dict[str, int]] = {}  # Of those that a scrape makes in steps.
        self.order_latency_seconds: Final = Durations()
        self.commit_seconds: Final = Durations()

    def note_loss(self, comp_id: str) -> None:
        self.lost_connections[comp_id] += 1
        self.still_lost.add(comp_id)

    def observe(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, OrderAccepted):
                self.orders += 1
            elif isinstance(event, Traded):
                if event.trade.contract.legs is None:
                    self.trades += 1
                    self.traded_lots += event.trade.lots
            elif isinstance(event, OrderEvent):
                if isinstance(event, OrderCancelled) and event.cause is CancelCause.DISCONNECT:
                    self.disconnect_cancels += 1
            elif isinstance(event, (OrderRejected, ChangeRejected, MassCancelRejected)):
                self.rejects[event.reason] += 1
            elif isinstance(event, MassCancelAccepted):
                self.mass_cancels += 1
            elif isinstance(event, TradeRevised) and event.old.contract.legs is None:
                self.revisions["bust" if event.new is None else "correction"] += 1
            elif (
                isinstance(event, PhaseChanged)
                and event.phase is Phase.HALTED
                and event.cause is not PhaseCause.LEGS
            ):
                self.halts[event.cause] += 1
            elif isinstance(event, ActionTaken):
                self.operator_actions += 1
            elif isinstance(event, Alert):
                self.alerts += 1
            else:
                self._observe_clearing(event)

    def _observe_clearing(self, event: Event) -> None:
        if isinstance(event, ClearingAccepted):
            self.clearing_requests += 1
        elif isinstance(event, ClearingRejected):
            self.rejected_clearing_requests[event.reason] += 1
        elif isinstance(event, CaseChanged):
            # One side's wish to cancel a case that is done does not end it again.
            case = event.case
            is_half_cancelled = case.outcome is Outcome.DONE and len(case.cancellers) > 0
            if case.outcome is not Outcome.PENDING and not is_half_cancelled:
                self.ended_cases[case.outcome] += 1
        elif isinstance(event, DailyRunStarted):
            self._run_began_s = time.perf_counter()
        elif isinstance(event, DailyRunFinished):
            self.daily_runs += 1
            self.last_run_s = time.perf_counter() - self._run_began_s
