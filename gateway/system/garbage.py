"""When Python looks for garbage."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

# Orders wait for each collection, so the young ones are kept small, and a full one very rare.
GC_THRESHOLDS = (1000, 0, 80_000)


@contextmanager
def no_collections() -> Iterator[None]:
    """Recovery makes millions of objects and no garbage, and what it makes is here to stay."""
    gc.disable()
    yield
    gc.freeze()
    gc.set_threshold(*GC_THRESHOLDS)
    gc.enable()
