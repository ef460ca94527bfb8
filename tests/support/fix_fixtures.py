"""Fixtures for FIX tests. A conftest.py imports them."""

from contextlib import ExitStack

import pytest

from tests.support.exchange import EVERY_VERSION, write_config
from tests.support.fix_harness import FixHarness
from tests.support.in_process_exchange import InProcessExchange
from tests.support.versions import FIX44, VERSIONS

__all__ = [
    "a",
    "b",
    "c",
    "fix_version",
    "harness",
    "open_harness",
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
def harness(request, fix_version, tmp_path):
    """An exchange at 09:30 on Tuesday 1 September.

    B speaks the next of the test's versions, and everyone else `harness.version`.
    """
    versions = _versions_of(request.node)
    version_of_b = versions[(versions.index(fix_version) + 1) % len(versions)]
    config = write_config(tmp_path, members=EVERY_VERSION, base_prices=BASE_PRICES)
    with (
        InProcessExchange(config) as exchange,
        FixHarness(exchange, version=fix_version, version_of_b=version_of_b) as harness,
    ):
        yield harness


@pytest.fixture
def open_harness(tmp_path_factory):
    """Starts an exchange with the tables of `write_config`."""
    with ExitStack() as stack:

        def start(**tables):
            config = write_config(tmp_path_factory.mktemp("exchange"), **tables)
            exchange = stack.enter_context(InProcessExchange(config))
            return stack.enter_context(FixHarness(exchange, version=tables.get("version", FIX44)))

        yield start


@pytest.fixture
def a(harness):
    return harness.trader("A")


@pytest.fixture
def b(harness):
    return harness.trader("B")


@pytest.fixture
def c(harness):
    return harness.trader("C")
