import signal
import socket
import subprocess
import sys

import pytest

from zaraba import AdminError, ExchangeError, ExchangeProcess
from zaraba.connection import host_and_port

CHATTY = """
import signal, sys
print('{"event": "listening", "fix": "", "admin": ""}', file=sys.stderr)
for _ in range(30_000):
    print("x" * 100, file=sys.stderr)
print('{"event": "done"}', file=sys.stderr)
signal.pause()
"""

PARENT = """
import sys
from zaraba import ExchangeProcess
exchange = ExchangeProcess(sys.argv[1]).start()
print(exchange.fix_address, flush=True)
sys.stdin.read()
"""


def test_an_exchange_is_called_killed_restarted_and_stopped(config, monkeypatch):
    with ExchangeProcess(config) as exchange, socket.socket() as no_proxy:
        no_proxy.bind(("127.0.0.1", 0))
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{no_proxy.getsockname()[1]}")
        monkeypatch.setenv("no_proxy", "")
        digest, pid = exchange.admin("digest"), exchange.pid
        with pytest.raises(AdminError) as refusal:
            exchange.admin("books/NOPE")
        assert refusal.value.status == 404
        assert exchange.kill() == -signal.SIGKILL
        assert exchange.restart().admin("digest") == digest
        assert exchange.pid != pid
        assert exchange.stop() == 0


def test_a_failed_start_shows_the_exchanges_own_words(config):
    config.write_text(config.read_text().replace("journal.sync", "journal.snyc"))
    with pytest.raises(ExchangeError, match=r"(?s)exited with code 2.*snyc"):
        ExchangeProcess(config).start()


def test_a_child_that_logs_a_lot_is_never_blocked(config):
    with ExchangeProcess(config, command=[sys.executable, "-c", CHATTY]) as exchange:
        assert exchange.wait_for_event("done") == {"event": "done"}
        assert len(exchange.log) < 30_000


def test_the_exchange_dies_with_its_parent(config):
    command = [sys.executable, "-c", PARENT, config]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        address = host_and_port(parent.stdout.readline().decode().strip())
        # Shorter than the time allowed for a Logon, so only the exchange's death can close it.
        with socket.create_connection(address, timeout=8) as link:
            parent.kill()
            try:
                closed = link.recv(1) == b""
            except ConnectionResetError:
                closed = True
    assert closed
