"""Stopping, killing and starting the real process."""

import json

import pytest

from tests.support.exchange import GOLD, MEMBERS, client_of, exchange_in, write_config
from tests.support.forked_exchange import zaraba


def trade(exchange):
    """Leaves A long 4, with 6 more working."""
    with client_of(exchange, "A", reset=True) as a, client_of(exchange, "B", reset=True) as b:
        a.report(a.order(GOLD, "buy", 10, "20000"))
        b.report(b.order(GOLD, "sell", 4, "20000"), {39: "2"})


@pytest.mark.parametrize(("ending", "exit_code"), [("stop", 0), ("kill", -9)])
def test_market_and_clock_carry_on(tmp_path, ending, exit_code):
    routes = ["digest", "status", "positions", "contracts", f"books/{GOLD}"]
    with exchange_in(tmp_path) as exchange:
        trade(exchange)
        exchange.admin("clock", {"to": "2026-09-01T11:00:00+09:00"})
        before = [exchange.admin(route) for route in routes]
        assert getattr(exchange, ending)() == exit_code
        assert any((tmp_path / "data").glob("snapshots/*.snapshot")) == (ending == "stop")
        exchange.start()
        assert [exchange.admin(route) for route in routes] == before


def test_replay_gives_the_running_digest_and_writes_nothing(tmp_path):
    with exchange_in(tmp_path) as exchange:
        empty = exchange.admin("digest")["digest"]
        trade(exchange)
        exchange.restart()
        trade(exchange)
        running = exchange.admin("digest")["digest"]
        assert running != empty
        assert running in zaraba("replay", "--config", exchange.config).stdout
        exchange.kill()

    files = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    verdict = json.loads(zaraba("replay", "--config", exchange.config, "--format", "json").stdout)
    assert (verdict["digest"], verdict["snapshots_checked"]) == (running, 1)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == files


def test_replay_of_nothing_says_so(tmp_path):
    result = zaraba("replay", "--config", write_config(tmp_path))
    assert result.returncode == 2
    assert "holds no journal" in result.stderr
    assert not (tmp_path / "data").exists()


def test_second_process_on_the_folder_is_refused(tmp_path):
    with exchange_in(tmp_path) as exchange:
        second = zaraba("serve", "--config", exchange.config)
        assert second.returncode == 2
        assert "is in use by another exchange" in second.stderr
        trade(exchange)


def test_busy_port_is_named(tmp_path):
    (tmp_path / "other").mkdir()
    with exchange_in(tmp_path) as exchange:
        config = write_config(tmp_path / "other")
        config.write_text(config.read_text().replace("127.0.0.1:0", exchange.fix_address, 1))
        second = zaraba("serve", "--config", config)
    assert second.returncode == 1, "a supervisor does not retry 2"
    assert f"fix.listen: cannot listen on {exchange.fix_address}" in second.stderr


def test_journal_from_the_future_is_halted_on_the_wall_clock(tmp_path):
    with exchange_in(tmp_path, clock="start = 2070-01-06T10:00:00+09:00\nspeed = 0"):
        pass
    with exchange_in(tmp_path, clock=None) as exchange:
        (doubt,) = exchange.admin("status")["doubts"]
    assert "the journal had reached 2070-01-06 10:00" in doubt["text"]
    with exchange_in(tmp_path, clock="speed = 0") as exchange:
        assert exchange.admin("status")["doubts"] == []


def test_new_session_and_limit_take_effect_on_restart(tmp_path):
    with exchange_in(tmp_path) as exchange:
        trade(exchange)
    members = MEMBERS + '[[session]]\ncomp_id = "D"\n'
    with exchange_in(tmp_path, members=members, more="[limits]\norder_lots = 5") as exchange:
        with client_of(exchange, "D") as d:
            assert d.report(d.order(GOLD, "sell", 6, "20000"))[103] == "3"
            assert d.report(d.order(GOLD, "sell", 5, "20000"), {39: "2"})
        running = exchange.admin("digest")["digest"]
        exchange.kill()
    # The change is in the journal, so a replay needs nothing from the file.
    assert running in zaraba("replay", "--config", write_config(tmp_path)).stdout


def test_change_that_would_strand_a_position_is_refused(tmp_path):
    with exchange_in(tmp_path) as exchange:
        trade(exchange)
        digest = exchange.admin("digest")
    result = zaraba(
        "serve", "--config", write_config(tmp_path, members=MEMBERS.replace('"B"', '"D"'))
    )
    assert result.returncode == 2
    assert f"account B has orders or a position in {GOLD}" in result.stderr
    with exchange_in(tmp_path) as exchange:
        assert exchange.admin("digest") == digest


def test_a_file_in_the_data_folders_place_is_named(tmp_path):
    (tmp_path / "data").touch()
    result = zaraba("check", "--config", write_config(tmp_path))
    assert result.returncode == 2
    assert "journal.dir" in result.stderr
    assert "is a file" in result.stderr
