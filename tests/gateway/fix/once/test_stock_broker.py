"""Whatever breaks a QuickFIX client's numbering, each order runs once and each report arrives."""

import re
import shutil
import subprocess

import pytest

from gateway.config.starter import write_starter
from gateway.system.ports import free_port
from tests.gateway.fix.once.copies import leave_in_doubt
from tests.gateway.fix.once.stock_broker import StockBroker
from tests.support.cluster import is_ready, site_in
from tests.support.forked_exchange import ForkedExchange, zaraba
from tests.support.restoring import resume_trading
from zaraba import Client

RESTING = {35: "8", 11: "resting", 150: "F"}


class Market:
    """The starter files, changed only in their ports, their clock and a further session."""

    def __init__(self, folder, *, knows_admin_port=False):
        config, settings = write_starter(folder, "ose")
        port = free_port()
        text = re.sub(r"127\.0\.0\.1:\d+", "127.0.0.1:0", config.read_text())
        text = text.replace("127.0.0.1:0", f"127.0.0.1:{port}", 1)
        if knows_admin_port:  # For `zaraba ctl`.
            text = text.replace("127.0.0.1:0", f"127.0.0.1:{free_port()}", 1)
        text += "[clock]\nstart = 2026-09-01T09:30:00+09:00\nspeed = 0\n"
        config.write_text(text + '[[session]]\ncomp_id = "OTHER"\n')
        self.exchange = ForkedExchange(config)
        self.broker = StockBroker(settings)
        self.broker.set(SocketConnectPort=port)
        self._data, self._backup = folder / "data", folder / "backup"

    def sell(self, lots, price):
        sell(self.exchange, lots, price)

    def set_terms(self, **terms):
        self.exchange.admin("sessions/BROKER1", terms | {"reason": "a test"}, method="PATCH")

    def back_up(self):
        done = zaraba("journal", "-c", self.exchange.config, "--backup", self._backup)
        assert done.returncode == 0, done.stderr

    def daily_reset(self):
        self.set_terms(reset_time="10:00")
        self.exchange.admin("clock", {"to": "2026-09-01T10:00:00+09:00"})
        self.exchange.wait_for_event("sequences_reset")

    def reset_on_logon(self):
        self.set_terms(reset_on_logon=True)

    def restore(self, *, is_sure=True):
        self.exchange.stop()
        self._data.rename(self._data.with_suffix(".damaged"))
        subprocess.run(["cp", "-a", self._backup, self._data], check=True)
        if not is_sure:
            leave_in_doubt(self._data)
        resume_trading(self.exchange.start())

    def new_folder(self):
        self.exchange.stop()
        shutil.rmtree(self._data)
        self.exchange.start()


def sell(exchange, lots, price):
    with Client(exchange.fix_address, "OTHER", reset=True) as other:
        other.report(other.order("GOLDR", "sell", lots, str(price)))


def lots_at(exchange, side):
    return sum(level["quantity"] for level in exchange.admin("books/GOLDR")[side])


@pytest.fixture
def market(tmp_path):
    market = Market(tmp_path)
    with market.exchange:
        yield market


def trade_around_a_backup(broker, exchange, back_up):
    """A bid for 10 rests from before it. After it, an order takes 5 of the 100 on offer."""
    sell(exchange, 100, 20000)
    with broker.running():
        broker.wait_for_logon()
        broker.buy("resting", 10, 19990)
        broker.wait_for({11: "resting", 150: "0"})
        back_up()
        broker.buy("filled", 5, 20000)
        broker.wait_for({11: "filled", 39: "2"})


def trade_again(broker):
    broker.wait_for_logon()
    broker.buy("later", 1, 20000)
    broker.wait_for({11: "later", 39: "2"})


@pytest.mark.parametrize("event", ["daily_reset", "reset_on_logon", "restore", "new_folder"])
@pytest.mark.parametrize(
    ("keys", "resets_itself"),
    [
        ("", False),
        ("PersistMessages=N", False),
        ("StartTime", False),
        ("StartTime", True),
        ("ResetOnLogon=Y", True),
        ("ResetOnLogout=Y", True),
        ("ResetOnDisconnect=Y", True),
    ],
)
def test_no_order_runs_twice_and_no_report_is_lost(market, keys, resets_itself, event):
    broker, exchange = market.broker, market.exchange
    if keys == "StartTime":
        broker.keep_hours()
    elif keys:
        broker.set(**dict([keys.split("=")]))
    trade_around_a_backup(broker, exchange, market.back_up if event == "restore" else lambda: None)

    getattr(market, event)()
    if event == "new_folder":
        market.sell(100, 20000)
    else:
        market.sell(1, 19990)
    offered = lots_at(exchange, "asks")
    if not resets_itself:
        with broker.running():
            assert "ResetOnLogon=Y" in broker.wait_until_told_to_reset()
        broker.set(ResetOnLogon="Y")
    elif keys == "StartTime":
        broker.let_a_day_pass()
    with broker.running():
        trade_again(broker)

    assert lots_at(exchange, "asks") == offered - 1
    assert len(broker.having({11: "filled", 150: "F"})) == 1
    assert len(broker.having(RESTING)) == (event != "new_folder")


def test_a_client_that_keeps_reconnecting_after_the_daily_reset_is_told_each_time(market):
    broker, exchange = market.broker, market.exchange
    market.set_terms(reset_time="16:00")
    market.sell(100, 20000)
    with broker.running():
        broker.wait_for_logon()
        broker.buy("filled", 5, 20000)
        broker.wait_for({11: "filled", 39: "2"})
        exchange.admin("clock", {"to": "2026-09-01T17:30:00+09:00"})
        market.sell(100, 20000)
        broker.wait_for_logouts(7)  # It expects 5, which our number would have passed by now.
        assert "the exchange has reset this session" in broker.wait_until_told_to_reset()
    assert len(broker.having({35: "A"})) == 1
    assert lots_at(exchange, "asks") == 100


def test_if_the_numbers_meet_on_a_suspected_copy_the_resent_order_is_stale(market):
    broker, exchange = market.broker, market.exchange
    trade_around_a_backup(broker, exchange, market.back_up)
    market.restore(is_sure=False)
    for _ in range(5):  # Three of these fills take numbers that the client has seen on others.
        market.sell(1, 19990)
    with broker.running():
        assert "stale" in broker.wait_for({11: "filled", 150: "8", 103: "8"})[58]
        trade_again(broker)
    assert sorted(fill[14] for fill in broker.having(RESTING)) == list("12345")
    assert lots_at(exchange.restart(), "asks") == 99
    for command in ("replay", "journal"):
        done = zaraba(command, "-c", exchange.config)
        assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("event", ["restart", "restore", "new_folder"])
def test_a_running_client_that_resets_at_logout_gets_back_in(market, event):
    broker, exchange = market.broker, market.exchange
    broker.set(ResetOnLogout="Y")
    market.sell(100, 20000)
    with broker.running():
        broker.wait_for_logon()
        market.back_up()
        broker.buy("filled", 5, 20000)
        broker.wait_for({11: "filled", 39: "2"})
        (exchange.restart if event == "restart" else getattr(market, event))()
        market.sell(100, 20000)
        offered = lots_at(exchange, "asks")
        broker.wait_for_logon(2)
        broker.buy("later", 1, 20000)
        broker.wait_for({11: "later", 39: "2"})
    assert lots_at(exchange, "asks") == offered - 1


def test_an_order_sent_while_the_exchange_was_down_runs_once(market):
    broker, exchange = market.broker, market.exchange
    market.sell(100, 20000)
    with broker.running():
        trade_again(broker)
        exchange.kill()
        broker.buy("unheard", 5, 20000)
        broker.wait_until_sent({11: "unheard"})
        exchange.start()
        broker.wait_for({11: "unheard", 39: "2"})
    assert any(message.matches({11: "unheard", 43: "Y"}) for message in broker.sent)
    assert lots_at(exchange, "asks") == 94


@pytest.fixture
def cluster(tmp_path):
    with site_in(tmp_path, servers=1) as cluster:
        yield cluster


TABLES = {
    "members": '[[session]]\ncomp_id = "BROKER1"\n[[session]]\ncomp_id = "OTHER"\n',
    "base_prices": 'GOLDR = "20000"',
    "journal": "lease_seconds = 1",
}


def port_of(node):
    return node.fix_address.rpartition(":")[2]


def test_an_order_sent_during_a_failover_runs_once(cluster, tmp_path):
    one, two = (cluster.start(name, **TABLES) for name in ("one", "two"))
    broker = StockBroker(write_starter(tmp_path / "broker", "ose")[1])
    broker.set(SocketConnectPort=port_of(one))
    broker.set(SocketConnectHost1="127.0.0.1", SocketConnectPort1=port_of(two))
    sell(one, 100, 20000)
    with broker.running():
        trade_again(broker)
        one.kill()
        broker.buy("unheard", 5, 20000)
        broker.wait_for({11: "unheard", 39: "2"})
    assert lots_at(two, "asks") == 94


@pytest.mark.parametrize("source", ["a backup", "a node's own copy"])
def test_a_restore_into_a_new_stream_is_known_to_every_node(cluster, tmp_path, source):
    one = cluster.start("one", **TABLES)
    broker = StockBroker(write_starter(tmp_path / "broker", "ose")[1])
    broker.set(SocketConnectPort=port_of(one))
    behind = cluster.start("behind", **TABLES)
    data = tmp_path / "behind" / "data"

    def fall_behind():
        cluster.caught_up(behind, one)
        behind.stop()
        if source == "a backup":
            shutil.rmtree(data)
            assert zaraba("journal", "-c", one.config, "--backup", data).returncode == 0
        else:
            (data / "stream").unlink()

    trade_around_a_backup(broker, one, fall_behind)
    one.kill()
    first, second = (cluster.start(name, stream="NEW", **TABLES) for name in ("behind", "two"))
    cluster.caught_up(second, first)
    first.kill()
    cluster.until(lambda: is_ready(second))
    resume_trading(second)
    for _ in range(5):
        sell(second, 1, 19990)
    broker.set(SocketConnectPort=port_of(second))
    with broker.running():
        assert "restored from a copy" in broker.wait_until_told_to_reset()
    broker.set(ResetOnLogon="Y")
    with broker.running():
        trade_again(broker)
    assert len(broker.having(RESTING)) == 5
    assert lots_at(second, "asks") == 99
