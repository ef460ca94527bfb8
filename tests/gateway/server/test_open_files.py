"""With few open files allowed, idle connections make way, and the exchange keeps its own."""

import resource
import socket
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.exchange import PASSWORD, write_config
from tests.support.limited_exchange import limited_exchange
from tests.support.raw_client import RawClient, order

LIMIT = 256


def connect(stack, address, count):
    host, _, port = address.rpartition(":")
    return [stack.enter_context(socket.create_connection((host, port), 20)) for _ in range(count)]


def trade(client, name, orders):
    for number in range(orders):
        client.send("D", order(f"{name}{number}"))
        client.expect("35=8|150=0")


@pytest.mark.parametrize("is_lowered_later", [False, True])
def test_idle_connections_on_both_ports_stop_nothing(tmp_path, is_lowered_later):
    config = write_config(tmp_path, journal="snapshot_bytes = 20000")
    files = 4 * LIMIT if is_lowered_later else LIMIT
    exchange = limited_exchange(config, OPEN_FILES=files, SEGMENT_BYTES=8000)
    with exchange, ExitStack() as stack:
        assert resource.prlimit(exchange.pid, resource.RLIMIT_NOFILE) == (files, files)
        early = stack.enter_context(RawClient(exchange.fix_address, "A"))
        early.log_on()
        resource.prlimit(exchange.pid, resource.RLIMIT_NOFILE, (LIMIT, LIMIT))
        connect(stack, exchange.admin_address, 200)
        idle = connect(stack, exchange.fix_address, 400)
        assert idle[0].recv(1) == b""

        late = stack.enter_context(RawClient(exchange.fix_address, "B"))
        late.log_on()
        trade(late, "b", 1)
        trade(early, "a", 100)
        exchange.wait_for_event("snapshot_taken")
        assert exchange.admin("messages?limit=1")["rows"]
        assert exchange.admin("/openapi.json")["paths"]  # In a fork.
        assert len(list(Path(f"/proc/{exchange.pid}/fd").iterdir())) < LIMIT - 32
        refusals = [each for each in exchange.events if each["event"] == "logon_refused"]
        assert "limit of 256 open files" in refusals[0]["cause"]
        assert len(refusals) <= 10
    assert exchange.wait() == 0
    assert len(list(tmp_path.glob("data/*/*.log"))) > 5


def test_sessions_that_fill_the_limit_stay_and_the_next_is_turned_away(tmp_path):
    names = [f"S{number}" for number in range(60)]
    members = "".join(f'[[session]]\ncomp_id = "{x}"\npassword = "{PASSWORD}"\n' for x in names)
    exchange = limited_exchange(write_config(tmp_path, members=members), OPEN_FILES=100)
    with exchange, ExitStack() as stack:
        logged_on = []
        for name in names:
            client = stack.enter_context(RawClient(exchange.fix_address, name))
            client.write(client.logon())
            if client.read() is not None:
                logged_on.append(client)
        assert 10 < len(logged_on) < len(names)
        for client in logged_on:
            trade(client, "a", 1)
        assert exchange.metric("zaraba_refused_logons_total") == len(names) - len(logged_on)
