"""An exchange on a wall clock that reads what a test chooses."""

import time
from datetime import datetime
from pathlib import Path

from tests.support.programs import require, require_that
from zaraba import ExchangeProcess

LIBRARY = "faketime/libfaketimeMT.so.1"


def at_real_time(path, moment):
    """An exchange whose wall clock starts there, and how far that is from ours."""
    env, ahead = faked_clock(path.parent, moment)
    return ExchangeProcess(path, env=env), ahead


def set_clock(folder, ahead):
    (folder / "faketime.new").write_text(f"{ahead:+.0f}\n")
    (folder / "faketime.new").replace(folder / "faketime")


def faked_clock(folder, moment):
    """The environment of any such process."""
    # Its own wrapper would stand between us and the exchange, and take the signals.
    prefix = Path(require("faketime")).resolve().parents[1]
    found = [*prefix.glob(f"lib*/{LIBRARY}"), *prefix.glob(f"lib/*/{LIBRARY}")]
    require_that(found, f"there is no {LIBRARY} under {prefix}")
    ahead = datetime.fromisoformat(moment).timestamp() - time.time()
    set_clock(folder, ahead)
    env = {
        "LD_PRELOAD": str(found[0]),
        "FAKETIME_TIMESTAMP_FILE": str(folder / "faketime"),
        "FAKETIME_NO_CACHE": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        "NO_FAKE_STAT": "1",  # Or each look for a module would read the file.
        "TZ": "Asia/Tokyo",
    }
    return env, ahead
