import gc


def pytest_configure():
    # By default a worker spends much of its time looking for garbage among the collected tests.
    gc.set_threshold(50_000, 20, 100)


def pytest_collection_finish():
    gc.freeze()
