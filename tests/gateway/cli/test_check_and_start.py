"""`zaraba check` finds what a start would, and changes nothing."""

from unittest.mock import patch

import pytest

from gateway.config import load_config
from gateway.journal.disk import LocalDisk
from gateway.journal.identity import mark_as_copy
from gateway.rulebook import shipped_rulebooks
from gateway.server.rehearsal import rehearse_start
from gateway.system.errors import JournalError, UsageError
from tests.gateway.admin.clearing.shell import Shell
from tests.support.amending import change
from tests.support.exchange import GOLD, MEMBERS, PASSWORD, client_of, exchange_in, write_config
from tests.support.forked_exchange import zaraba
from tests.support.in_process_exchange import InProcessExchange
from tests.support.machine import at, machine_in


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_check_reads_the_journal_of_an_exchange_that_is_running(tmp_path):
    with exchange_in(tmp_path) as exchange, client_of(exchange, "B") as b:
        b.report(b.order(GOLD, "buy", 1, "20000"))
        change(exchange, "sessions/C", password="changed-through-the-api")
        assert zaraba("check", "-c", exchange.config).returncode == 0

        old = f'comp_id = "C"\npassword = "{PASSWORD}"'
        write_config(tmp_path, members=MEMBERS.replace(old, 'comp_id = "C"\npassword = "filed"'))
        checked = zaraba("check", "-c", exchange.config)
        assert checked.returncode == 2
        assert "password has changed in the file" in checked.stderr

        write_config(tmp_path, members=MEMBERS.replace('comp_id = "B"', 'comp_id = "D"'))
        with pytest.raises(UsageError, match="session B has 1 working orders"):
            rehearse_start(load_config(exchange.config))

        shell = Shell(exchange)
        assert "--confirm" in shell.refusal("margin-rates --product GOLD --rate 9000")
        shell("margin-rates --product GOLD --rate 9000 --pay-in-advance --confirm")
        shell("margin-rates --product GOLD --unset rate")
        assert shell("margin-terms")["rates"] == [{"product": "GOLD", "pay_in_advance": True}]


def test_a_rehearsal_writes_nothing(tmp_path):
    config = write_config(tmp_path)
    rehearse_start(load_config(config))
    assert list(tmp_path.iterdir()) == [config]
    with InProcessExchange(config) as exchange:
        exchange.admin("clock", {"to": "2026-09-02T09:00:00+09:00"})
    write_config(tmp_path, base_prices='GOLD = "20000"\nPLAT = "5000"')
    before = contents(tmp_path)
    rehearse_start(load_config(config))
    assert contents(tmp_path) == before

    max((tmp_path / "data/journal").glob("*[0-9]*")).unlink()
    with pytest.raises(JournalError):
        rehearse_start(load_config(config))


def test_an_implausible_figure_in_the_files_stops_a_start_unless_confirmed(tmp_path):
    config = write_config(tmp_path, base_prices='GOLD = "20000"\nGOLD-202612 = "2000"')
    with pytest.raises(UsageError, match=r"GOLD-202612, 2000, .* 20000"):
        rehearse_start(load_config(config))
    InProcessExchange(write_config(tmp_path)).start().stop()

    text = shipped_rulebooks()["ose"].read_text()
    (tmp_path / "own.toml").write_text(
        text.replace('code = "GOLD"', 'code = "GOLD"\nmargin_rate = 900')
    )
    with pytest.raises(UsageError, match=r"margin_rate of GOLD, 900, .* 1000000"):
        rehearse_start(load_config(write_config(tmp_path, rulebook="own.toml")))

    write_config(tmp_path, base_prices='GOLD = "2000"')
    for command in ("check", "serve"):
        ended = zaraba(command, "-c", config)
        assert ended.returncode == 2
        assert "2000, is under half or over twice the last, 20000" in ended.stderr
    assert zaraba("check", "-c", config, "--confirm").returncode == 0


def test_check_says_that_a_start_would_be_in_doubt_or_follow_an_outage(tmp_path):
    with machine_in(tmp_path, "01 09:30:00"):
        config = load_config(tmp_path / "exchange.toml")

    def warnings_at(moment):
        with patch("time.time_ns", lambda: at(moment)):
            return " ".join(rehearse_start(config))

    assert warnings_at("01 09:30:20") == ""
    assert "take 2026-09-01 09:30 to 2026-09-02 09:00 for an outage" in warnings_at("02 09:00:00")
    assert "halted in doubt: the machine's clock read" in warnings_at("01 09:00:00")
    with machine_in(tmp_path, "01 09:40:00"):
        assert "outage" not in warnings_at("01 09:00:00")
    mark_as_copy(LocalDisk(config.journal.dir))
    assert "halted in doubt: the data folder is a backup" in warnings_at("01 09:40:20")


def test_the_way_out_of_a_conflict_of_passwords_needs_neither_earlier_one(tmp_path):
    old = f'comp_id = "C"\npassword = "{PASSWORD}"'
    fresh = MEMBERS.replace(old, 'comp_id = "C"\npassword = "fresh"')
    with InProcessExchange(write_config(tmp_path)) as exchange:
        change(exchange, "sessions/C", password="changed-and-forgotten")
    with pytest.raises(UsageError, match=r"change-session --password.*take the line out"):
        rehearse_start(load_config(write_config(tmp_path, members=fresh)))
    without = write_config(tmp_path, members=MEMBERS.replace(old, 'comp_id = "C"'))
    with InProcessExchange(without) as exchange:
        change(exchange, "sessions/C", password="fresh")
    rehearse_start(load_config(write_config(tmp_path, members=fresh)))
