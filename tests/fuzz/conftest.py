"""Each test runs a fixed number of seeded cases.

ZARABA_FUZZ_SECONDS makes each go on for that long instead, and ZARABA_FUZZ_SEED is the first seed.
"""

import faulthandler
import os
import time
from itertools import count
from random import Random

import pytest

HANG_SECONDS = 60


@pytest.fixture
def cases():
    """`for random in cases(100)`. A failing test prints the seed of its last case."""
    first = int(os.environ.get("ZARABA_FUZZ_SEED", "0"))
    seconds = float(os.environ.get("ZARABA_FUZZ_SECONDS", "0"))
    latest = [first]

    def generate(quick):
        deadline = time.monotonic() + seconds
        for seed in count(first) if seconds else range(first, first + quick):
            if seconds and time.monotonic() > deadline:
                return
            latest[0] = seed
            # It ends the process, so it also catches a hang inside an extension.
            faulthandler.dump_traceback_later(HANG_SECONDS, exit=True, file=2)
            yield Random(seed)

    yield generate
    faulthandler.cancel_dump_traceback_later()
    print(f"ZARABA_FUZZ_SEED={latest[0]}")
