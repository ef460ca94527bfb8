"""A process that holds one book at one depth, and times requests against it when asked.

It prints the resident bytes an order, then a round's costs for each line of its input, as JSON.
"""

import json
import os
import random
import sys
from array import array
from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from time import perf_counter_ns

from gateway.cli.bench.core.engine import TIME_NS, TRADER, bench_engine
from gateway.cli.bench.measure import BenchError, resident_bytes
from gateway.cli.bench.orders import BASE_PRICE, PRODUCT, SYMBOL
from gateway.rulebook import load_rulebook
from gateway.system.garbage import no_collections
from matching.model.commands import AmendOrder, CancelOrder, Command, EnterOrder
from matching.model.events import Event, OrderAccepted, OrderAmended, OrderCancelled
from matching.model.orders import PositionEffect, Side, TimeInForce

REQUESTS = ("order", "cancel", "amend")
_LEVELS = 500  # On each side.
_MOST_LOTS = 10
_BATCHES = 10  # In a round.
_SEED = 1


class Shape(StrEnum):
    SPREAD = "spread"
    ONE_PRICE = "one_price"


class DeepBook:
    def __init__(self, depth: int, shape: Shape, batch: int) -> None:
        self._engine = bench_engine(load_rulebook("ose", Path()), PRODUCT, str(BASE_PRICE))
        self._depth, self._shape, self._batch = depth, shape, batch
        self._rng = random.Random(_SEED)
        self._serial = 0
        # Each resting order's serial number, negative for an offer. As an array made in advance,
        # it adds nothing to the bytes an order or to the collector's work.
        self._serials = array("q", [0]) * (depth + batch)
        self._count = 0

    def fill(self) -> None:
        for _ in range(self._depth):
            self._time([self._order()], OrderAccepted)

    def time_round(self) -> dict[str, float]:
        """Nanoseconds a request. As many orders leave as come, so the depth holds."""
        spent = dict.fromkeys(REQUESTS, 0)
        batch = range(self._batch)
        for _ in range(_BATCHES):
            spent["order"] += self._time([self._order() for _ in batch], OrderAccepted)
            spent["amend"] += self._time([self._amend() for _ in batch], OrderAmended)
            spent["cancel"] += self._time([self._cancel() for _ in batch], OrderCancelled)
        return {request: total / (_BATCHES * self._batch) for request, total in spent.items()}

    def _time(self, commands: Sequence[Command], due: type[Event]) -> int:
        execute = self._engine.execute
        start = perf_counter_ns()
        for command in commands:
            events = execute(command, TIME_NS)
            if len(events) != 1 or type(events[0]) is not due:
                answer = ", ".join(type(event).__name__ for event in events)
                raise BenchError(f"{due.__name__} was due, but the engine gave {answer}")
        return perf_counter_ns() - start

    def _order(self) -> Command:
        buy = self._shape is Shape.ONE_PRICE or self._rng.random() < 0.5
        side = Side.BUY if buy else Side.SELL
        client_id = self._new_id(self._count, side)
        self._count += 1
        price, lots = self._terms(side)
        return EnterOrder(
            TRADER, client_id, None, SYMBOL, side, price, lots, TimeInForce.FAS,
            PositionEffect.OPEN, on_behalf_of="",
        )  # fmt: skip

    def _amend(self) -> Command:
        place, target_id, side = self._pick_target()
        price, lots = self._terms(side)
        client_id = self._new_id(place, side)
        return AmendOrder(TRADER, client_id, target_id, price, lots, SYMBOL, side, None, None, None)

    def _cancel(self) -> Command:
        place, target_id, side = self._pick_target()
        client_id = self._new_id(place, side)
        self._count -= 1
        self._serials[place] = self._serials[self._count]
        return CancelOrder(TRADER, client_id, target_id, SYMBOL, side)

    def _pick_target(self) -> tuple[int, str, Side]:
        place = self._rng.randrange(self._count)
        serial = self._serials[place]
        return place, _client_id(abs(serial)), Side.BUY if serial > 0 else Side.SELL

    def _new_id(self, place: int, side: Side) -> str:
        self._serial += 1
        self._serials[place] = self._serial if side is Side.BUY else -self._serial
        return _client_id(self._serial)

    def _terms(self, side: Side) -> tuple[str, int]:
        away = 1 if self._shape is Shape.ONE_PRICE else self._rng.randint(1, _LEVELS)
        price = BASE_PRICE - away if side is Side.BUY else BASE_PRICE + away
        return str(price), self._rng.randint(1, _MOST_LOTS)


def _client_id(serial: int) -> str:
    return f"{serial:012}"


def _serve(depth: int, shape: Shape, batch: int) -> None:
    with no_collections():  # It leaves the collector as a server has it while trading.
        book = DeepBook(depth, shape, batch)
    before = resident_bytes(os.getpid())
    book.fill()
    after = resident_bytes(os.getpid())
    size = None if before is None or after is None else (after - before) / depth
    print(json.dumps(size), flush=True)
    for _ in sys.stdin:
        print(json.dumps(book.time_round()), flush=True)


if __name__ == "__main__":
    try:
        _serve(int(sys.argv[1]), Shape(sys.argv[2]), int(sys.argv[3]))
    except BenchError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(130)
