"""A client's machine that vanishes is noticed, even with no heartbeats."""

import ctypes
import socket
import struct
import sys
import threading

import pytest

from gateway.config.tls import TlsConfig
from gateway.fix.transport.tls import Handshakes
from gateway.server import sockets
from tests.support import echo
from tests.support.certificates import client_context, write_certificates
from tests.support.raw_client import RawClient, order

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's socket filters")

SO_ATTACH_FILTER = 26
RETURN_NOTHING = struct.pack("HBBI", 0x06, 0, 0, 0)


def vanish(client):
    """The kernel drops all that comes to this socket, and so acknowledges nothing."""
    program = ctypes.create_string_buffer(RETURN_NOTHING)
    client._socket.setsockopt(
        socket.SOL_SOCKET, SO_ATTACH_FILTER, struct.pack("HP", 1, ctypes.addressof(program))
    )


class Port:
    """One session behind the real protocol, whose end of each link can be watched."""

    def __init__(self, folder, *, is_tls):
        self.address = ""
        self.links = []
        self.lost = threading.Event()
        self._trusted = self._context = None
        if is_tls:
            authority = write_certificates(folder)
            self._trusted = client_context(authority, authority)
            self._context = TlsConfig(cert=folder / "cert.pem", key=folder / "key.pem").context()

    def protocol(self, acceptor):
        port = self

        class Watched(sockets.TlsFixProtocol if self._context else sockets.FixProtocol):
            def connection_made(self, transport):
                super().connection_made(transport)
                port.links.append(transport.get_extra_info("socket"))

            def connection_lost(self, exc):
                super().connection_lost(exc)
                port.lost.set()

        return (
            Watched(acceptor, self._context, Handshakes()) if self._context else Watched(acceptor)
        )

    def logged_on(self):
        client = RawClient(self.address)
        if self._trusted:
            client._socket = self._trusted.wrap_socket(client._socket, server_hostname="127.0.0.1")
        client.log_on(heartbeat=0)
        return client


@pytest.fixture(params=["tcp", "tls"])
def port(request, tmp_path, monkeypatch):
    port = Port(tmp_path, is_tls=request.param == "tls")
    monkeypatch.setattr(echo, "FixProtocol", port.protocol)
    with echo.echo_acceptors([tmp_path], "ZARABA", "A") as (port.address,):
        yield port


def test_every_link_is_probed_and_given_up_after_a_minute(port):
    with port.logged_on():
        (link,) = port.links
        assert link.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
        names = ("TCP_KEEPIDLE", "TCP_KEEPINTVL", "TCP_KEEPCNT", "TCP_USER_TIMEOUT")
        found = [link.getsockopt(socket.IPPROTO_TCP, getattr(socket, name)) for name in names]
        assert found == [30, 10, 3, 60_000]


@pytest.mark.parametrize("is_idle", [True, False], ids=["idle", "with a report on its way"])
def test_the_session_of_a_vanished_client_is_freed(port, monkeypatch, is_idle):
    monkeypatch.setattr(sockets, "VANISHED_SECONDS", 2)
    with port.logged_on() as client:
        client.send("0")  # With it goes the acknowledgement of the Logon.
        try:
            vanish(client)
        except OSError:
            pytest.skip("this kernel has no socket filters")
        if not is_idle:
            client.send("D", order("a1"))
        assert port.lost.wait(30)
        with port.logged_on() as successor:
            successor.send("1", "112=here|")
            assert any(message.get(112) == "here" for message in iter(successor.read, None))
