"""Fixtures for FIX tests. A conftest.py imports them."""

from contextlib import ExitStack

import pytest

from tests.support.exchange import exchange_in
from tests.support.floor import Floor

__all__ = ["a", "b", "c", "floor", "open_floor", "spare_exchanges"]

BASE_PRICES = 'GOLD = "20000"\nSILVER = "100"'
LAST_MONTH = 9  # The front month trades throughout September.


@pytest.fixture(scope="session")
def spare_exchanges():
    spares = []
    yield spares
    for exchange in spares:
        exchange.stop()


@pytest.fixture
def floor(spare_exchanges, tmp_path_factory):
    """A trading day of its own, at 09:30, on an exchange that other tests have used.

    A new day has empty books, no last price and every ClOrdID free, and is given the same base
    prices. Only positions and settlement prices carry over.
    """
    if not spare_exchanges:
        folder = tmp_path_factory.mktemp("exchange")
        tables = {"base_prices": BASE_PRICES, "journal": "sync = false"}
        spare_exchanges.append(exchange_in(folder, **tables).start())
    with ExitStack() as stack:
        exchange = stack.enter_context(spare_exchanges.pop())
        with Floor(exchange) as floor:
            base_prices = floor.base_prices()
            yield floor
            floor.cancel_good_till_orders()
            floor.conclude()
            floor.let_pass(days=1)
            while floor.phase() != "CONTINUOUS":
                floor.let_pass(days=1)
            moved = floor.base_prices()
            for symbol, price in base_prices.items():
                if price != moved.get(symbol, price):
                    floor.measure("base-price", symbol=symbol, price=price)
        if floor.now().month <= LAST_MONTH:
            stack.pop_all()
            spare_exchanges.append(exchange)


@pytest.fixture
def open_floor(tmp_path_factory):
    """Starts an exchange for this test alone. It takes the tables of `write_config`."""
    with ExitStack() as stack:

        def start(**tables):
            folder = tmp_path_factory.mktemp("exchange")
            exchange = stack.enter_context(exchange_in(folder, **tables))
            return stack.enter_context(Floor(exchange))

        yield start


@pytest.fixture
def a(floor):
    return floor.trader("A")


@pytest.fixture
def b(floor):
    return floor.trader("B")


@pytest.fixture
def c(floor):
    return floor.trader("C")
