"""Idle connections, in any number, keep nobody else out."""

import socket
from contextlib import ExitStack

from gateway.system.descriptors import MOST_ADMIN_CONNECTIONS
from tests.support.exchange import exchange_in
from tests.support.raw_client import RawClient


def idle(sockets, address, count, source):
    host, _, port = address.rpartition(":")
    return [
        sockets.enter_context(socket.create_connection((host, int(port)), 20, (source, 0)))
        for _ in range(count)
    ]


def test_a_flood_pushes_out_only_its_own_connections(tmp_path):
    with (
        exchange_in(tmp_path, more="[limits]\npending_logons = 4") as exchange,
        ExitStack() as open_,
    ):
        slow = open_.enter_context(RawClient(exchange.fix_address))
        flood = idle(open_, exchange.fix_address, 10, "127.0.0.2")
        assert [link.recv(1) for link in flood[:7]] == [b""] * 7
        slow.log_on()

        flood = idle(open_, exchange.admin_address, MOST_ADMIN_CONNECTIONS + 10, "127.0.0.2")
        assert [link.recv(1) for link in flood[:10]] == [b""] * 10
        assert exchange.admin("status")["role"] == "primary"
