import gc
import os
import zlib

import pytest
import structlog

from gateway.system import ports
from tests.support.forked_exchange import fork_server

# Workers take whole files. These go first, so that none is left with a long one at the end.
LONG = (
    "test_scripts.py",
    "test_real_order_flow.py",
    "test_failures.py",
    "test_year.py",
    "test_nodes.py",
    "test_lost_records.py",
    "test_wall_clock.py",
    "test_bad_servers.py",
    "test_neighbours.py",
    "test_cluster_files.py",
    "test_acting.py",
    "test_watching.py",
    "test_guides.py",
    "test_demo.py",
    "test_cluster_demo.py",
    "test_stock_initiator.py",
    "test_bench.py",
    "test_isolation.py",
    "test_refused_orders.py",
    "test_amendments.py",
    "test_monitoring.py",
    "test_daily_reset.py",
    "test_pytest_plugin.py",
    "test_checkout_build.py",
    "test_clearing.py",
)


def pytest_configure():
    # By default a worker spends much of its time looking for garbage among the collected tests.
    gc.set_threshold(50_000, 20, 100)
    fork_server()  # Before the workers start, so that they share it.


def pytest_collection_modifyitems(items):
    """The rest are mixed, so that those which compute overlap those which wait."""

    def place(item):
        return item.path.name not in LONG, zlib.crc32(item.nodeid.partition("::")[0].encode())

    items.sort(key=place)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(autouse=True)
def log_settings():
    """A command that a test runs in its own process sets them, and later tests read the log."""
    was_configured, settings = structlog.is_configured(), structlog.get_config()
    yield
    if was_configured:
        structlog.configure(**settings)
    else:
        structlog.reset_defaults()


@pytest.fixture(scope="session", autouse=True)
def own_ports():
    """Each worker has its share, as a port is free between being chosen and being listened on."""
    number = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    workers = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1"))
    ports.SPARE_PORTS = ports.SPARE_PORTS[number % workers :: workers]
