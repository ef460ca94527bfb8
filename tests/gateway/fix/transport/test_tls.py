import asyncio
import socket
import ssl
from contextlib import ExitStack, suppress

import pytest
import trustme
import uvloop

from gateway.config.tls import TlsConfig
from gateway.fix.transport.tls import TlsTransport
from tests.support.certificates import TLS, client_context, write_certificates
from tests.support.exchange import GOLD, client_of, write_config
from tests.support.forked_exchange import ForkedExchange
from tests.support.raw_client import RawClient, order
from zaraba import Disconnected


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tls")


@pytest.fixture(scope="module")
def authority(folder):
    return write_certificates(folder)


@pytest.fixture(scope="module")
def trusted(authority):
    return client_context(authority, authority)


@pytest.fixture(scope="module")
def exchange(folder, trusted):
    path = write_config(folder, more="[limits]\npending_logons = 3\nlogon_seconds = 1")
    path.write_text(path.read_text().replace(':0"\n', f':0"\n{TLS}\n'))
    with ForkedExchange(path, tls=trusted) as exchange:
        yield exchange
        assert not any("Traceback" in line for line in exchange.log)


def test_orders_and_admin_calls_go_over_tls(exchange, trusted):
    with client_of(exchange, "A", tls=trusted, reset=True) as client:
        orders = [client.order(GOLD, "buy", 1, "19990") for _ in range(500)]
        assert [report[11] for report in client.sync()] == orders
    assert exchange.admin("status")["rulebook"] == "ose"


@pytest.mark.parametrize("is_stranger", [False, True])
def test_both_ports_want_a_certificate_from_the_authority(exchange, authority, is_stranger):
    context = client_context(authority, trustme.CA() if is_stranger else None)
    with pytest.raises(Disconnected):
        client_of(exchange, "B", tls=context).logon()
    unknown = "certificate verify failed: unable to get local issuer certificate"
    reason = unknown if is_stranger else "peer did not return a certificate"
    exchange.wait_for_event("logon_refused", cause=f"TLS failed: {reason} (fix.tls)")
    host, port = exchange.admin_address.split(":")
    answer = b""
    with suppress(ssl.SSLError, ConnectionError), socket.create_connection((host, port), 20) as raw:
        link = context.wrap_socket(raw, server_hostname=host)
        with link:
            link.sendall(b"GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n")
            answer = link.recv(100)
    assert answer == b""


def test_the_client_checks_the_exchanges_certificate(exchange, trusted):
    for options in ({"tls": True}, {"tls": trusted, "server_name": "elsewhere.test"}):
        with pytest.raises(ssl.SSLCertVerificationError):
            client_of(exchange, "B", **options).logon()


def test_plain_fix_is_refused(exchange):
    with pytest.raises(Disconnected):
        client_of(exchange, "B").logon()
    exchange.wait_for_event("logon_refused", cause="TLS failed: wrong version number (fix.tls)")


def test_an_unfinished_handshake_counts_as_waiting_to_log_on(exchange):
    with ExitStack() as stack:
        clients = [stack.enter_context(RawClient(exchange.fix_address)) for _ in range(4)]
        clients[-1].write("\x16\x03\x01")
        for client in clients:
            client.expect_close()
    crowded = "more than 3 connections wait to log on (pending_logons)"
    exchange.wait_for_event("logon_refused", cause=crowded)
    exchange.wait_for_event("logon_refused", cause="no Logon within 1 s (logon_seconds)")


def test_last_words_arrive_before_an_orderly_close(exchange, trusted):
    with RawClient(exchange.fix_address, "C") as client:
        client._socket = trusted.wrap_socket(
            client._socket, server_hostname="127.0.0.1", suppress_ragged_eofs=False
        )
        client.write(client.logon(), client.frame("D", order("c1")), client.frame("5"))
        assert [message[35] for message in iter(client.read, None)] == ["A", "8", "5"]


def test_text_is_in_hand_until_its_records_have_left_the_process(folder, trusted):
    context = TlsConfig(cert=folder / "cert.pem", key=folder / "key.pem").context()
    text = bytes(4_000_000)

    async def converse(ours, theirs):
        reader, writer = await asyncio.open_connection(sock=ours)
        link = TlsTransport(writer.transport, context)
        shaking = asyncio.create_task(
            asyncio.to_thread(trusted.wrap_socket, theirs, server_hostname="127.0.0.1")
        )
        while not link.is_established:
            link.decrypt(await reader.read(65536))
        with await shaking as client, client.makefile("rb") as stream:
            link.write(b"small")
            link.write(text)
            link.write(b"behind")
            assert link.get_write_buffer_size() == len(text) + len(b"behind")
            assert await asyncio.to_thread(stream.read, len(text) + 11) == b"small%bbehind" % text
            assert link.get_write_buffer_size() == 0
        link.abort()

    ours, theirs = socket.socketpair()
    theirs.settimeout(20)
    uvloop.run(converse(ours, theirs))
