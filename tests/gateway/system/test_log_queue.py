"""A reader of the log that stops holds up nothing, and no client can flood the log."""

import fcntl
import json
import os
import pty
import signal
import socket
import subprocess
import sys
import urllib.request
from contextlib import suppress
from pathlib import Path

import pytest
import structlog
from structlog.testing import capture_logs

from gateway.system.log_limit import LINES_A_PERIOD, PERIOD_S, LogLimit
from tests.support.exchange import exchange_in, write_config
from tests.support.raw_client import RawClient, order, utc

ROOT = Path(__file__).parents[3]
SMALL_QUEUE = """
from gateway.system import log_queue
log_queue.QUEUED_BYTES, log_queue.STALLED_S = 20_000, {stalled_s}
"""
SERVE = "from gateway.cli.main import main; main()"


@pytest.fixture
def start():
    """Runs a script whose standard error is a small pipe, which only the test reads."""
    children = []

    def start(script, *words, stalled_s=30):
        command = [sys.executable, "-c", SMALL_QUEUE.format(stalled_s=stalled_s) + script, *words]
        pipe = subprocess.PIPE
        children.append(subprocess.Popen(command, stdout=pipe, stderr=pipe, cwd=ROOT))
        fcntl.fcntl(children[-1].stderr, fcntl.F_SETPIPE_SZ, 4096)
        return children[-1]

    yield start
    for child in children:
        with child:
            child.kill()


def serve_unread(start, folder, **options):
    """It has traded, and logged far more than the pipe and the queue hold."""
    config = write_config(folder, more='[log]\nlevel = "debug"')
    child = start(SERVE, "serve", "--config", config, **options)
    records = map(json.loads, child.stderr)
    listening = next(record for record in records if record["event"] == "listening")
    with RawClient(listening["fix"]) as client:
        client.log_on()
        for number in range(400):
            client.send("D", order(f"a{number}"))
            client.expect("35=8|150=0")
        client.send("5")
        client.expect("35=5")
    return child, listening["admin"]


def test_the_exchange_trades_and_stops_while_nobody_reads_its_log(start, tmp_path):
    child, _ = serve_unread(start, tmp_path, stalled_s=0.2)
    child.terminate()
    assert child.wait(30) == 0


def test_a_reader_that_comes_back_is_told_what_it_missed_and_gets_the_last_line(start, tmp_path):
    child, admin = serve_unread(start, tmp_path)
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://{admin}/metrics") as answer:
        [line] = [x for x in answer if x.startswith(b"zaraba_dropped_log_lines_total ")]
    child.terminate()
    records = [json.loads(each) for each in child.stderr]
    told = sum(each["count"] for each in records if each["event"] == "log_lines_dropped")
    orders = sum(each["event"] == "order" for each in records)
    assert told >= float(line.split()[1]) >= 400 - orders > 0
    assert "stopped" in [each["event"] for each in records[-2:]]


FULL_QUEUE = """
import logging, os, sys, structlog
from gateway.system import logs
log_queue.queue_standard_error(logs.log_dropped_lines)
logs.configure_logging()
for _ in range(1000):
    structlog.get_logger().info("filler")
logging.getLogger("library").error("from a library")
"""


def test_a_fork_that_logs_ends_while_nobody_reads(start):
    script = """
if (child := os.fork()) == 0:
    structlog.get_logger().error("background_failed", text="x" * 10_000)
    os._exit(7)
sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
"""
    assert start(FULL_QUEUE + script, stalled_s=0.2).wait(30) == 7


def test_a_crash_comes_out_though_the_queue_is_full(start):
    script = """
logs.log_crash(ValueError("planted"))
print(flush=True)
log_queue.release_standard_error()
"""
    child = start(FULL_QUEUE + script)
    child.stdout.readline()
    events = [json.loads(line)["event"] for line in child.stderr]
    assert "crashed" in events
    assert events.count("filler") < 1000


OTHERS_PIPE = """
def refuse(*_):
    raise PermissionError
log_queue.os.open = refuse
"""
QUEUE = """
import os, signal, sys
sys.setswitchinterval(1000)  # As in a busy process, the thread gets no turn of its own accord.
log_queue.queue_standard_error(lambda count: None)
"""
KILLED = """
for number in range(20):
    sys.stderr.offer(f"{number}\\n")
os.kill(os.getpid(), signal.SIGKILL)
"""


def ends_of(kind, folder):
    """The descriptors to read and to write."""
    if kind == "file":
        writing = os.open(folder / "log", os.O_WRONLY | os.O_CREAT)
        return os.open(folder / "log", os.O_RDONLY), writing
    if kind == "socket":
        return [end.detach() for end in socket.socketpair()]
    return pty.openpty() if kind == "terminal" else os.pipe()


def run_logging_to(kind, folder, script):
    """Its exit code, and the first of what it wrote. Nothing is read until it has ended."""
    reading, writing = ends_of(kind, folder)
    setup = SMALL_QUEUE.format(stalled_s=30) + (OTHERS_PIPE if kind == "another's pipe" else "")
    command = [sys.executable, "-c", setup + QUEUE + script]
    code = subprocess.run(command, stderr=writing, cwd=ROOT, timeout=30, check=False).returncode
    assert os.get_blocking(writing)
    os.close(writing)
    with os.fdopen(reading, "rb", buffering=0) as log, suppress(OSError):
        return code, log.read(4096).split()
    return code, []


KINDS = ["file", "pipe", "another's pipe", "socket", "terminal"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_kill_loses_no_line_for_which_there_was_room(kind, tmp_path):
    lines = [b"%d" % number for number in range(20)]
    assert run_logging_to(kind, tmp_path, KILLED) == (-signal.SIGKILL, lines)


@pytest.mark.parametrize("kind", KINDS[1:])
def test_no_kind_of_log_that_is_full_blocks(kind, tmp_path):
    script = """
for _ in range(2000):
    sys.stderr.offer("x" * 5000 + "\\n")
os._exit(7 if sys.stderr.dropped_lines else 1)
"""
    assert run_logging_to(kind, tmp_path, script)[0] == 7


def test_floods_of_mass_cancels_and_of_bad_http_are_counted_and_not_logged(tmp_path):
    with exchange_in(tmp_path) as exchange, RawClient(exchange.fix_address) as client:
        client.log_on()
        for number in range(500):
            client.send("q", f"11=m{number}|530=7|60={utc()}|")
            client.expect("35=r|531=7")
        host, _, port = exchange.admin_address.rpartition(":")
        for _ in range(300):
            with socket.create_connection((host, port)) as link, suppress(ConnectionResetError):
                link.sendall(os.linesep.join(["not http", "", ""]).encode())
                link.recv(1000)
    events = [each["event"] for each in exchange.events]
    left_out = [each for each in exchange.events if each["event"] == "log_lines_left_out"]
    counted = sum(each["count"] for each in left_out if each["of"] == "mass_cancel")
    assert events.count("mass_cancel") + counted == 500
    assert {each["of"] for each in left_out} == {"mass_cancel", "uvicorn.error"}
    assert len(events) < 450


def test_one_sessions_flood_hides_no_other_and_ends_with_the_period():
    now_s = 0.0
    limit = LogLimit(lambda: now_s)
    for _ in range(LINES_A_PERIOD):
        limit(None, "info", {"event": "logged_on", "session": "A"})
    with pytest.raises(structlog.DropEvent):
        limit(None, "info", {"event": "logged_on", "session": "A"})
    assert limit.allows("logged_on", "B")
    now_s += PERIOD_S
    with capture_logs() as records:
        assert limit.allows("logged_on", "A")
    assert [(each["session"], each["count"]) for each in records] == [("A", 1)]


def test_a_long_cause_is_cut():
    record = LogLimit()(None, "info", {"event": "logon_refused", "cause": "x" * 60_000})
    assert len(record["cause"]) < 1100
