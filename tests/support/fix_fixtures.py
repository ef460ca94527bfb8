"""Fixtures for FIX tests. A conftest.py imports them."""

from contextlib import ExitStack

import pytest

from tests.support.exchange import EVERY_VERSION, write_config
from tests.support.fix_harness import Floor
from tests.support.in_process_exchange import InProcessExchange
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
]

BASE_PRICES = 'GOLD = "20000"\nSILVER = "100"'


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


@pytest.fixture
def floor(request, fix_version, tmp_path):
    """An exchange at 09:30 on Tuesday 1 September.

    B speaks the next of the test's versions, and everyone else `floor.version`.
    """
    versions = _versions_of(request.node)
    version_of_b = versions[(versions.index(fix_version) + 1) % len(versions)]
    config = write_config(tmp_path, members=EVERY_VERSION, base_prices=BASE_PRICES)
    with (
        InProcessExchange(config) as exchange,
        Floor(exchange, version=fix_version, version_of_b=version_of_b) as floor,
    ):
        yield floor


@pytest.fixture
def open_floor(tmp_path_factory):
    """Starts an exchange with the tables of `write_config`."""
    with ExitStack() as stack:

        def start(**tables):
            config = write_config(tmp_path_factory.mktemp("exchange"), **tables)
            exchange = stack.enter_context(InProcessExchange(config))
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
