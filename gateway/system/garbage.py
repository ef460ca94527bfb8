"""When Python looks for garbage. Orders wait for each collection, so none may look at much.

What outlives a few collections is frozen, and never looked at again. Counting references still
frees it, unless it is in a cycle, so whatever lasts must break its cycles when it ends.
"""

import gc
import time
from collections.abc import Iterator
from contextlib import contextmanager

OLDEST = 2
# Python's own collections, which look at an object up to three times, are left for large turns.
GC_THRESHOLDS = (8000, 0, 0)
COLLECTED_AT = 6000  # New objects.
YOUNG_COLLECTIONS = 8  # `collect_recent` makes so many between its full ones.
FROZEN_AT = 5000  # Fewer survivors than this stay, as some are requests that are about to end.
# One long list is a single survivor, but each collection would look at all that it holds.
SLOW_SECONDS = 0.004

_started = [0.0]  # The thread's processor time, at the start of the latest collection.


@contextmanager
def no_collections() -> Iterator[None]:
    """Recovery makes millions of objects and no garbage, and what it makes is here to stay."""
    gc.disable()
    yield
    gc.freeze()
    gc.set_threshold(*GC_THRESHOLDS)
    if _freeze_survivors not in gc.callbacks:
        gc.callbacks.append(_freeze_survivors)
    gc.enable()


def collect_if_many() -> None:
    """Call between turns. In a flood, each order is then looked at only once before it freezes."""
    if gc.get_count()[0] >= COLLECTED_AT and gc.isenabled():
        gc.collect(OLDEST)


def collect_recent() -> None:
    """Call often. Python counts what is made less what is freed, so while old orders are being
    freed, any number of new ones could gather for one collection."""
    if gc.isenabled():
        gc.collect(OLDEST if gc.get_count()[OLDEST] > YOUNG_COLLECTIONS else OLDEST - 1)


def collect_everything() -> None:
    """For when a whole exchange has been thrown away. It takes as long as the state is large."""
    gc.unfreeze()
    gc.collect()
    gc.collect()  # Python spaces full collections by the size of the last, and this one is empty.


def _freeze_survivors(phase: str, details: dict[str, int]) -> None:
    if phase == "start":
        _started[0] = time.thread_time()
        return
    is_slow, is_full = (
        time.thread_time() - _started[0] >= SLOW_SECONDS,
        details["generation"] == OLDEST,
    )
    if is_slow or (is_full and len(gc.get_objects(OLDEST)) >= FROZEN_AT):
        gc.freeze()
