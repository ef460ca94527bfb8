"""While the clock is in doubt, a stock QuickFIX client can log on and cancel."""

import re

import pytest

from gateway.config.starter import write_starter
from gateway.system.ports import free_port
from tests.gateway.fix.once.stock_broker import StockBroker
from tests.support.exchange import START
from tests.support.wall_clock import at_real_time, faked_clock, set_clock


@pytest.mark.parametrize(("step", "is_wall_right"), [(3600, False), (3600, True), (-3600, True)])
def test_it_cancels_before_and_after_a_restart(tmp_path, monkeypatch, step, is_wall_right):
    config, settings = write_starter(tmp_path, "ose")
    port, text = free_port(), re.sub(r"127\.0\.0\.1:\d+", "127.0.0.1:0", config.read_text())
    config.write_text(text.replace("127.0.0.1:0", f"127.0.0.1:{port}", 1))
    broker, theirs = StockBroker(settings), tmp_path / "theirs"
    broker.set(SocketConnectPort=port)
    theirs.mkdir()
    for name, value in faked_clock(theirs, START)[0].items():
        monkeypatch.setenv(name, value)
    exchange, ahead = at_real_time(config, START)

    def cancel(client_id):
        with broker.running():
            broker.wait_for_logon()
            broker.cancel(client_id)
            broker.wait_for({41: client_id, 150: "4"})
            broker.wait_for({35: "B", 148: "Trading halted"})  # Made while it was away.
        assert [doubt["cause"] for doubt in exchange.admin("status")["doubts"]] == ["clock"]

    with exchange:
        with broker.running():
            broker.wait_for_logon()
            for client_id in ("one", "two"):
                broker.buy(client_id, 1, 19990)
                broker.wait_for({11: client_id, 150: "0"})
        for folder in (tmp_path, theirs) if is_wall_right else (tmp_path,):
            set_clock(folder, ahead + step)
        exchange.wait_for_event("in_doubt")
        cancel("one")
        exchange.kill()
        exchange.start()
        cancel("two")
