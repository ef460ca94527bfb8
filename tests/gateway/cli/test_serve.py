"""An exception that ends `zaraba serve` reaches whatever collects its log as one record."""

import json
import subprocess
import sys

import pytest

from tests.support.exchange import write_config

SCRIPT = """
import gateway.config
import gateway.exchange
from gateway.cli import main

def fail(*given):
    raise ZeroDivisionError("planted")

{victim} = fail
main()
"""


@pytest.mark.parametrize(
    "victim",
    ["gateway.config.load_config", "gateway.exchange.Exchange.turn"],
    ids=["before the log is set up", "while trading"],
)
def test_an_unexpected_exception_is_one_record_and_exit_code_1(tmp_path, victim):
    script, config = SCRIPT.format(victim=victim), write_config(tmp_path)
    command = [sys.executable, "-c", script, "serve", "--config", config]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    records = [json.loads(line) for line in ended.stderr.splitlines()]
    [crash] = [record for record in records if "exception" in record]
    assert (ended.returncode, crash["event"], crash["level"]) == (1, "crashed", "critical")
    assert crash["exception"].endswith("ZeroDivisionError: planted")
