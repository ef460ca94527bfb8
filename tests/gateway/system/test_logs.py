"""Whatever a client sends stays text in the log: it starts no line, and moves no cursor."""

import json
import re
import subprocess
import sys
from pathlib import Path

from tests.support.exchange import GOLD

ROOT = Path(__file__).parents[3]
FORGERY = 'x\n{"event": "stopped"}\r\x1b[2J\x9b2J\x07\x7f\x85 END'

# Logging is set up once for a process, so this runs in one of its own.
SCRIPT = f"""
import logging, sys
from pathlib import Path

import structlog

from gateway.pipeline.faults import Fault, FaultRecord
from gateway.system.logs import configure_logging
from tests.support.in_process import rig_in
from tests.support.raw_client import order

text = {FORGERY!r}
configure_logging("debug", sys.argv[1])
with rig_in(Path(sys.argv[2]), more='[log]\\nlevel = "debug"') as rig:
    stranger, client = rig.dial(text), rig.dial("A")
    stranger.write(stranger.logon())
    client.log_on()
    client.send("D", order(text))
    client.send("D", f"1={{text}}|58={{text}}|" + order("a2"))
    client.send("D", order("a3").replace({GOLD!r}, text))
    client.send("F", f"11=a4|41={{text}}|55={GOLD}|54=1|60=20260901-00:00:00|")
    client.send("5", f"58={{text}}|")
    rig.settle()
structlog.get_logger().warning("alert", text=text + "\\u2028\\u202e\\ud800", names=[text])
logging.getLogger("asyncio").error("a library repeats %s", text)
try:
    raise Fault("A") from ValueError(text)
except Fault as fault:
    FaultRecord().add(fault, 0)
"""


def log_lines(folder, style):
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, style, folder], capture_output=True, check=False, cwd=ROOT
    )
    log = done.stderr.decode()
    assert done.returncode == 0, log
    lines = log.removesuffix("\n").split("\n")
    assert [line for line in lines if not line.isprintable()] == []
    return lines


def test_each_json_line_is_a_record_of_ours_with_the_text_inside_it(tmp_path):
    records = [json.loads(line) for line in log_lines(tmp_path, "json")]
    assert all("timestamp" in record for record in records)
    repeating = {record["event"] for record in records if "END" in str(record)}
    assert repeating >= {"logon_refused", "refused", "alert", "fault"}
    assert records[-2]["event"] == f"a library repeats {FORGERY}"


def test_each_console_line_starts_with_our_time_or_is_marked_as_a_tracebacks(tmp_path):
    lines = log_lines(tmp_path, "console")
    assert [line for line in lines if not re.match(r"\d{4}-\d\d-\d\dT|  \| ", line)] == []
    for event in ("logon_refused", " refused ", "alert", "a library repeats", "  | "):
        assert any(event in line and "END" in line for line in lines), event
