"""Long reads that are polled, and so must not fork: they run on the loop, a little at a time."""

import time
from collections.abc import Callable
from typing import TypeVar

from fastapi import HTTPException

from gateway.admin.http.admin_gateway import AdminGateway, Steps
from gateway.exchange.exchange import Exchange

SLICE_S = 0.0005

T = TypeVar("T")


async def in_slices(admin: AdminGateway, read: Callable[[Exchange], Steps[T]]) -> T:
    """Turns run wherever `read` yields. It begins again if the trading day or the members change.

    It runs between turns, so that a mistake in it fails one request and not the exchange.
    """
    while True:
        exchange = admin.exchange
        basis, steps = _basis_of(exchange), read(exchange)
        while admin.exchange is exchange and _basis_of(exchange) == basis:
            stops_at_s = time.perf_counter() + SLICE_S
            try:
                while time.perf_counter() < stops_at_s:
                    next(steps)
            except StopIteration as end:
                result: T = end.value
                await admin.catch_up()  # By then, all that it saw is committed.
                if admin.exchange is not exchange:
                    raise HTTPException(503, "the exchange has recovered; try again") from None
                return result
            await admin.catch_up()


def _basis_of(exchange: Exchange) -> tuple[object, object]:
    return exchange.venue.trading_day.date, exchange.venue.compliance.context
