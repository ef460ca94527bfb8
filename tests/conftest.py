import gc

from tests.support.warm import fork_server


def pytest_configure():
    # By default a worker spends much of its time looking for garbage among the collected tests.
    gc.set_threshold(50_000, 20, 100)
    fork_server()  # Before the workers start, so that they share it.


def pytest_collection_finish():
    gc.freeze()
