import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from gateway.cli.demo.files import Secrets, write_config
from gateway.cli.demo.history import play_history
from gateway.cli.demo.simulation import TRADERS, Simulation
from gateway.cli.main import main
from tests.support.demo import DEMO, welcome_of
from tests.support.forked_exchange import ForkedExchange, running
from zaraba import Client

START = datetime.fromisoformat("2026-09-01T09:30:00+09:00")
SUMMARY = r"Closed after \S+ (\d+) orders, (\d+) trades, \d+ lots, (\d+) rejects"


@contextmanager
def simulated(folder, seed=1, start=START):
    folder.mkdir(exist_ok=True)
    keys = Secrets()
    config = write_config(folder, start, keys, 0, 0)
    config.write_text(f"journal.sync = false\n{config.read_text()}")
    with ForkedExchange(config) as exchange:
        clients = {
            name: Client(exchange.fix_address, name, password=keys.trader_password).logon()
            for name in TRADERS
        }
        yield exchange, Simulation(clients, seed)


def trade(exchange, simulation, turns):
    simulation.follow(exchange.admin("contracts"))
    for _ in range(turns):
        simulation.turn()
    return exchange.metric("zaraba_trades_total")


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_the_printed_snippet_trades_and_a_signal_ends_the_demo_cleanly(tmp_path, ending):
    with running(*DEMO, TMPDIR=str(tmp_path)) as process:
        welcome = welcome_of(process)
        snippet = re.search(r"<<'END'\n(.*)\nEND", welcome, re.DOTALL)[1]
        subprocess.run([sys.executable, "-c", snippet], check=True, capture_output=True)
        port = re.search(r"FIX 4.4 +127.0.0.1:(\d+)", welcome)[1]
        settings = Path(re.search(r"QuickFIX +(.+)", welcome)[1])
        assert f"SocketConnectPort={port}\n" in settings.read_text()
        link = r"Console +http://(\S+)/#token=(\w+)\n.*Admin API +http://\1, token \2\n"
        assert re.search(link, welcome, re.DOTALL)
        process.send_signal(ending)
        orders, trades, _ = re.search(SUMMARY, process.stdout.read()).groups()
        assert (process.wait(), process.stderr.read()) == (0, "")
    assert int(orders) > int(trades) > 0
    assert list(tmp_path.iterdir()) == []


def test_a_port_that_is_taken_gives_way_and_the_time_runs_out(monkeypatch, capsys):
    monkeypatch.setattr("gateway.cli.demo.run.ExchangeProcess", ForkedExchange)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        options = [f"--fix-port={port}", "--admin-port=0", "--seconds=0.2"]
        monkeypatch.setattr(sys, "argv", ["zaraba", "demo", *options])
        with pytest.raises(SystemExit, match="0"):
            main()
    printed = capsys.readouterr().out
    assert f"127.0.0.1:{port}\n" not in printed
    assert re.search(SUMMARY, printed) is not None


@pytest.mark.skipif(sys.platform != "linux", reason="finds the exchange's process in /proc")
def test_the_demo_fails_if_its_exchange_dies(tmp_path):
    with subprocess.Popen(
        [sys.executable, "-m", "gateway.cli", *DEMO, "--seconds=60"],
        env={**os.environ, "TMPDIR": str(tmp_path)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        welcome_of(process)
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        [pid] = [pid for pid in children if "serve" in Path(f"/proc/{pid}/cmdline").read_text()]
        os.kill(int(pid), signal.SIGKILL)
        assert process.stderr.read().startswith("zaraba: the exchange stopped answering")
        assert process.wait() == 1
    assert list(tmp_path.iterdir()) == []


def test_a_seed_gives_the_same_trades_and_no_reject(tmp_path):
    positions = []
    for name in ("first", "second"):
        with simulated(tmp_path / name, seed=7) as (exchange, simulation):
            assert trade(exchange, simulation, 150) > 50
            assert exchange.metric("zaraba_rejects_total") == 0
            positions.append(exchange.admin("positions"))
    assert positions[0] == positions[1]


def test_trading_goes_on_through_a_sunday_new_year_and_an_expiry(tmp_path):
    start = datetime.fromisoformat("2028-12-31T03:00:00+09:00")
    with simulated(tmp_path, start=start) as (exchange, simulation):
        before = trade(exchange, simulation, 50)
        exchange.admin("clock", {"to": "2029-01-02T00:00:00+09:00"})
        assert trade(exchange, simulation, 50) > before > 0
        phases = {listed["symbol"]: listed["phase"] for listed in exchange.admin("contracts")}
        assert phases["GOLD-202904"] == "CONTINUOUS"
        assert exchange.admin("books/GOLD-202904")["bids"]
        assert exchange.metric("zaraba_rejects_total") == 0


def test_the_demo_opens_at_the_present_with_a_past_to_look_at(tmp_path):
    yesterday = datetime.now(UTC) - timedelta(days=1)
    with simulated(tmp_path, start=yesterday) as (exchange, simulation):
        play_history(exchange, simulation)
        now = datetime.fromisoformat(exchange.admin("status")["time"])
        assert abs(now - datetime.now(UTC)) < timedelta(seconds=10)
        day = exchange.admin("reports")["days"][0]
        assert any(row["margin"] != "0" for row in exchange.admin(f"statements/{day}"))
        assert [case["awaits_approval"] for case in exchange.admin("cases")] == [True]
        assert exchange.metric("zaraba_rejects_total") == 3


def test_trading_goes_on_without_a_disabled_trader_which_returns_once_enabled(tmp_path):
    maker = {"session": "MAKER1", "reason": "A test"}
    with simulated(tmp_path) as (exchange, simulation):
        before = trade(exchange, simulation, 20)
        exchange.admin("sessions/disable", maker)
        exchange.admin("cancel-orders", maker)
        assert trade(exchange, simulation, 20) > before
        exchange.admin("sessions/enable", maker)
        simulation.readmit(exchange.admin("sessions"))
        trade(exchange, simulation, 20)
        assert exchange.admin("orders?session=MAKER1")["total"] > 0
