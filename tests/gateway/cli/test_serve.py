"""What `zaraba serve` tells its log: why nothing trades, and why it ended."""

import json
import socket
import subprocess
import sys
import time
from datetime import datetime

import pytest
from structlog.testing import capture_logs

from gateway.cli.serve import _load_and_serve
from gateway.system.errors import PassingError
from tests.support.exchange import write_config

SCRIPT = """
import gateway.config
import gateway.exchange.exchange
from gateway.cli.main import main

def fail(*given, **options):
    raise ZeroDivisionError("planted")

{victim} = fail
main()
"""


@pytest.mark.parametrize(
    "victim",
    ["gateway.config.load_config", "gateway.exchange.exchange.Exchange.turn"],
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


@pytest.mark.parametrize(
    ("now", "opens"),
    [("2026-09-05T12:00+09:00", ["2026-09-07T08:45:00+09:00"]), ("2026-09-01T10:00+09:00", [])],
)
def test_a_start_out_of_hours_logs_when_trading_begins(tmp_path, monkeypatch, now, opens):
    monkeypatch.setattr(time, "time", datetime.fromisoformat(now).timestamp)
    monkeypatch.setattr("gateway.system.logs.configure_logging", lambda *_: None)
    monkeypatch.setattr("gateway.server.listening.PATIENCE_S", 0)
    config = write_config(tmp_path, clock=None)
    with socket.create_server(("127.0.0.1", 0)) as taken:  # So that it goes no further.
        config.write_text(config.read_text().replace(':0"', f':{taken.getsockname()[1]}"', 1))
        with capture_logs() as records, pytest.raises(PassingError, match="cannot listen"):
            _load_and_serve(config)
    assert [record["rulebook_opens"] for record in records[:-1]] == opens
    assert records[-1]["event"] == "waiting_for_port"
