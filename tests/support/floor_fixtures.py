"""Fixtures for FIX tests. A conftest.py imports them."""

from calendar import SATURDAY
from contextlib import ExitStack
from datetime import timedelta

import pytest

from tests.support.exchange import EVERY_VERSION, exchange_in
from tests.support.floor import Floor, base_prices_in
from tests.support.versions import FIX44, VERSIONS

__all__ = [
    "a",
    "b",
    "c",
    "fix_version",
    "floor",
    "open_floor",
    "pytest_configure",
    "pytest_generate_tests",
    "spare_exchanges",
]

BASE_PRICES = 'GOLD = "20000"\nSILVER = "100"'
LAST_MONTH = 9  # The front month trades throughout September.


def pytest_configure(config):
    config.addinivalue_line("markers", "versions(*names): run in these FIX versions, not all")


def pytest_generate_tests(metafunc):
    if "fix_version" in metafunc.fixturenames:
        metafunc.parametrize("fix_version", _versions_of(metafunc.definition))


def _versions_of(test):
    marker = test.get_closest_marker("versions")
    return marker.args if marker else VERSIONS


@pytest.fixture
def fix_version():
    """A test that uses this, or a fixture that does, runs once in each version."""
    return FIX44


@pytest.fixture(scope="session")
def spare_exchanges():
    spares = []
    yield spares
    for exchange, _ in spares:
        exchange.stop()


@pytest.fixture
def floor(request, fix_version, spare_exchanges, tmp_path_factory):
    """A trading day of its own, at 09:30, on an exchange that other tests have used.

    A new day has empty books, no last price and every ClOrdID free, and is given the same base
    prices. Only positions and settlement prices carry over. B speaks the next of the test's
    versions, and everyone else `floor.version`.
    """
    versions = _versions_of(request.node)
    version_of_b = versions[(versions.index(fix_version) + 1) % len(versions)]
    if not spare_exchanges:
        folder = tmp_path_factory.mktemp("exchange")
        tables = {"base_prices": BASE_PRICES, "journal": "sync = false"}
        exchange = exchange_in(folder, members=EVERY_VERSION, **tables).start()
        spare_exchanges.append((exchange, base_prices_in(exchange.admin("contracts"))))
    exchange, base_prices = spare_exchanges.pop()
    with ExitStack() as stack:
        stack.enter_context(exchange)
        with Floor(exchange, version=fix_version, version_of_b=version_of_b) as floor:
            yield floor
            floor.cancel_good_till_orders()
            floor.conclude()
            now, contracts = _go_to_next_day(floor)
            moved = base_prices_in(contracts)
            for symbol, price in base_prices.items():
                if price != moved.get(symbol, price):
                    floor.measure("base-price", symbol=symbol, price=price)
        if now.month <= LAST_MONTH:
            stack.pop_all()
            spare_exchanges.append((exchange, base_prices))


def _go_to_next_day(floor):
    now = floor.now()
    while True:
        now += timedelta(days=1)
        if now.weekday() < SATURDAY:
            floor.move_clock(now.isoformat())
            contracts = floor.admin("contracts")
            if any(at["phase"] == "CONTINUOUS" for at in contracts if at["symbol"] == floor.symbol):
                return now, contracts


@pytest.fixture
def open_floor(tmp_path_factory):
    """Starts an exchange for this test alone. It takes the tables of `write_config`."""
    with ExitStack() as stack:

        def start(**tables):
            folder = tmp_path_factory.mktemp("exchange")
            exchange = stack.enter_context(exchange_in(folder, **tables))
            return stack.enter_context(Floor(exchange, version=tables.get("version", FIX44)))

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
