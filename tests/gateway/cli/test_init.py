import re
import socket
import stat
import sys
import time
from datetime import datetime

import pytest
import quickfix

from gateway.cli.init import init
from gateway.config import load_config
from gateway.config.review import config_warnings
from gateway.rulebook import shipped_rulebooks
from gateway.system import ports
from gateway.system.errors import UsageError
from matching.rulebook.schedule import Phase, Schedule


class Client(quickfix.Application):
    def onCreate(self, session_id):
        pass


@pytest.mark.parametrize("rulebook", shipped_rulebooks())
def test_the_file_loads_as_written_with_every_price_that_it_needs(tmp_path, rulebook):
    init(tmp_path / "new" / "venue", rulebook)
    config = load_config(tmp_path / "new" / "venue" / "exchange.toml")
    codes = [product.code for product in config.rulebook.products]
    assert list(config.reference_data.base_prices) == ([] if rulebook == "plain" else codes)
    assert list(config_warnings(config)) == []


def test_the_commented_examples_work_and_the_clock_starts_in_trading_hours(tmp_path, monkeypatch):
    monkeypatch.setenv("SATO_TOKEN", "a-token")
    init(tmp_path)
    path = tmp_path / "exchange.toml"
    path.write_text(re.sub(r"(?m)^# (\[+\w+\]+$|\w+ = )", r"\1", path.read_text()))
    config = load_config(path)
    start_ns = int(config.clock.start.timestamp()) * 10**9
    assert (
        Schedule(config.reference_data.rulebook).period_at("GOLD", start_ns).phase
        is Phase.CONTINUOUS
    )
    assert config.reference_data.accounts[0].position_limits == {"GOLD": 1000}
    assert [operator.name for operator in config.operators] == ["admin", "sato"]


@pytest.mark.parametrize("free_ports", [False, True])
def test_quickfix_takes_the_client_settings_and_they_match(tmp_path, free_ports):
    init(tmp_path, free_ports=free_ports)
    config = load_config(tmp_path / "exchange.toml")
    session = config.sessions[0]
    settings = quickfix.SessionSettings(str(tmp_path / "client.cfg"))
    session_id = quickfix.SessionID(session.version, session.comp_id, config.comp_id)
    client = settings.get(session_id)
    assert client.getString("Password") == session.password.get_secret_value()
    assert client.getInt("SocketConnectPort") == config.fix.listen.port
    assert client.getString("DataDictionary").startswith(sys.prefix)

    # Constructing an initiator loads the dictionary and checks each setting; it never connects.
    application, store = Client(), quickfix.FileStoreFactory(settings)
    initiator = quickfix.SocketInitiator(application, store, settings)
    assert initiator.getSession(session_id) is not None
    del initiator  # Before the application and store that it points to.


def test_free_ports_replace_the_usual_two(tmp_path):
    def ports_of(folder, **options):
        init(folder, **options)
        config = load_config(folder / "exchange.toml")
        return {config.fix.listen.port, config.admin.listen.port}

    assert ports_of(tmp_path / "usual") == {9878, 9880}
    assert len(ports_of(tmp_path / "free", free_ports=True) - {0, 9878, 9880}) == 2


def test_a_port_in_use_is_not_free(tmp_path, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        monkeypatch.setattr(ports, "SPARE_PORTS", [a.getsockname()[1], b.getsockname()[1]])
        with pytest.raises(UsageError, match="too few ports"):
            init(tmp_path, free_ports=True)
    assert list(tmp_path.iterdir()) == []


def test_secrets_are_fresh_private_and_never_printed(tmp_path, capsys):
    secrets = set()
    for folder in (tmp_path / "a", tmp_path / "b"):
        init(folder)
        config = load_config(folder / "exchange.toml")
        passwords = [session.password for session in config.sessions]
        secrets |= {s.get_secret_value() for s in (config.admin.token, *passwords)}
        assert {stat.S_IMODE(path.stat().st_mode) for path in folder.iterdir()} == {0o600}
    printed = capsys.readouterr().out
    assert len(secrets) == 6
    assert not any(secret in printed for secret in secrets)


@pytest.mark.parametrize("name", ["exchange.toml", "client.cfg"])
def test_nothing_is_overwritten_or_left_half_done(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(UsageError, match=f"{name}: already exists"):
        init(tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}


def test_an_unknown_rulebook_writes_nothing(tmp_path):
    with pytest.raises(UsageError, match='did you mean "ose"'):
        init(tmp_path / "venue", "osee")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("folder", [".", "venue"])
def test_a_rulebook_of_ones_own_is_found_from_the_new_file(tmp_path, monkeypatch, folder):
    rulebook = tmp_path / 'my "米".toml'
    rulebook.write_text('name = "own"\ntimezone = "UTC"\nproduct = [{ code = "TEA", tick = 0.25 }]')
    monkeypatch.chdir(tmp_path)
    init(tmp_path / folder, rulebook.name)
    monkeypatch.undo()
    assert load_config(tmp_path / folder / "exchange.toml").rulebook.name == "own"


def test_two_firms_can_trade_with_each_other(tmp_path):
    init(tmp_path)
    traders = load_config(tmp_path / "exchange.toml").reference_data.traders
    assert [(trader.participant, trader.default_account) for trader in traders] == [
        ("B1", "ACC1"),
        ("COUNTERPARTY", "COUNTERPARTY"),
    ]


@pytest.mark.parametrize(
    ("now", "said"),
    [
        ("2026-09-05T12:00+09:00", "clock, so nothing trades until 2026-09-07T08:45:00+09:00."),
        ("2026-09-01T10:00+09:00", "by the wall clock."),
    ],
)
def test_it_says_when_the_market_opens(tmp_path, capsys, monkeypatch, now, said):
    monkeypatch.setattr(time, "time", datetime.fromisoformat(now).timestamp)
    init(tmp_path)
    assert said in capsys.readouterr().out


@pytest.mark.parametrize(("code", "currency"), [("TEA", "JPY"), ("GOLD", "USD")])
def test_no_base_price_is_made_up(tmp_path, capsys, code, currency):
    rulebook = tmp_path / "own.toml"
    rulebook.write_text(
        f'name = "own"\ntimezone = "UTC"\ncurrency = "{currency}"\n'
        "protection.narrow.limit_percents = [5]\n"
        f'product = [{{ code = "{code}", tick = 1, protection = "narrow" }}]'
    )
    init(tmp_path, str(rulebook))
    assert load_config(tmp_path / "exchange.toml").reference_data.base_prices == {}
    assert f"closed until they have a price in [base_prices]: {code}" in capsys.readouterr().err
