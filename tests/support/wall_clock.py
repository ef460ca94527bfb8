"""An exchange on a wall clock that reads what a test chooses."""

import shutil
import subprocess
import time
from datetime import datetime

import pytest

from zaraba import ExchangeProcess


def at_real_time(path, moment):
    """An exchange whose wall clock starts there, and how far that is from ours."""
    if shutil.which("faketime") is None:
        pytest.skip("faketime is not installed")
    # Its own wrapper would stand between us and the exchange, and take the signals.
    asked = ["faketime", "-m", "-f", "+0", "printenv", "LD_PRELOAD"]
    library = subprocess.run(asked, capture_output=True, text=True, check=True).stdout.strip()
    ahead = datetime.fromisoformat(moment).timestamp() - time.time()
    clock = path.parent / "faketime"
    clock.with_suffix(".new").write_text(f"{ahead:+.0f}\n")
    clock.with_suffix(".new").replace(clock)
    env = {
        "LD_PRELOAD": library,
        "FAKETIME_TIMESTAMP_FILE": str(clock),
        "FAKETIME_NO_CACHE": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        "TZ": "Asia/Tokyo",
    }
    return ExchangeProcess(path, env=env), ahead
