"""Long reads that are polled, and so must not fork: they run on the loop, a little at a time."""

import time
from collections.abc import Callable
from operator import is_
from typing import TypeVar

from fastapi import HTTPException

from gateway.admin.http.admin_gateway import AdminGateway, Steps
from gateway.exchange.exchange import Exchange

SLICE_S = 0.0005

T = TypeVar("T")


async def in_slices(
    admin: AdminGateway, read: Callable[[Exchange], Steps[T]], *, of_members: bool = False
) -> T:
    """Turns run wherever `read` yields. It begins again if the trading day or the schedule changes,
    or, if it goes through the members, when any of those does.

    It runs between turns, so that a mistake in it fails one request and not the exchange.
    """
    while True:
        exchange = admin.exchange
        basis, steps = _basis_of(exchange, of_members), read(exchange)
        while admin.exchange is exchange and all(map(is_, _basis_of(exchange, of_members), basis)):
            stops_at_s = time.perf_counter() + SLICE_S
            try:
                next(steps)
                while time.perf_counter() < stops_at_s:
                    next(steps)
            except StopIteration as end:
                result: T = end.value
                await admin.catch_up()  # By then, all that it saw is committed.
                if admin.exchange is not exchange:
                    raise HTTPException(503, "the exchange has recovered; try again") from None
                return result
            await admin.catch_up()


def _basis_of(exchange: Exchange, of_members: bool) -> tuple[object, ...]:
    venue = exchange.venue
    return (
        venue.trading_day,
        venue.schedule,
        venue.reference_data if of_members else venue.compliance.context,
    )
