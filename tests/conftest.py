import gc

from tests.support.warm import fork_server

# Workers take whole files in this order, and then the rest, so that none is left with a long one.
SLOW_FIRST = (
    "tests/gateway/fix/session/",
    "tests/gateway/fix/test_real_order_flow.py",
    "tests/gateway/cluster/",
    "tests/simulation/",
    "tests/gateway/demo/",
    "tests/gateway/console/",
    "tests/guides/",
    "tests/deploy/",
    "tests/tools/",
    "tests/gateway/bench/",
    "tests/zaraba/",
    "tests/gateway/fix/",
)


def pytest_configure():
    # By default a worker spends much of its time looking for garbage among the collected tests.
    gc.set_threshold(50_000, 20, 100)
    fork_server()  # Before the workers start, so that they share it.


def pytest_collection_modifyitems(items):
    def place(item):
        matches = (at for at, start in enumerate(SLOW_FIRST) if item.nodeid.startswith(start))
        return next(matches, len(SLOW_FIRST))

    items.sort(key=place)


def pytest_collection_finish():
    gc.freeze()
