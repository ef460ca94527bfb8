"""Who a Logon is taken from, and what a stranger learns. No port is opened."""

import ssl
from contextlib import contextmanager, suppress

import pytest
from structlog.testing import capture_logs

from gateway.fix.transport.tls import TlsTransport
from tests.gateway.fix.logon.test_passwords import RELEASED_HASH
from tests.support.certificates import TLS, client_context, write_certificates
from tests.support.in_process import MemoryTransport
from tests.support.in_process_exchange import InProcessExchange

PASSWORD = "a-long-password"
OPEN, LOOPBACK = "0.0.0.0:0", "127.0.0.1:0"
FILE = """
exchange.rulebook = "plain"
admin.token = "admin-token"
fix = {{ listen = "{listen}", {link} }}
session = [{{ comp_id = "A", {keys} }}]
"""
WITH_PASSWORD = f'password = "{PASSWORD}"'


@contextmanager
def exchange_with(folder, keys, listen=OPEN, link=TLS):
    authority = write_certificates(folder)
    (folder / "exchange.toml").write_text(FILE.format(listen=listen, link=link, keys=keys))
    with InProcessExchange(folder / "exchange.toml") as exchange:
        exchange.authority = authority
        yield exchange


def log_on_over_tls(exchange, name, common_name=None):
    """After a real handshake, in memory. Returns the connection if it is let in."""
    rig, context = exchange.rig, client_context(exchange.authority)
    exchange.authority.issue_cert(name, common_name=common_name).configure_cert(context)
    incoming, outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
    client = context.wrap_bio(incoming, outgoing, server_hostname="127.0.0.1")
    line = MemoryTransport(rig)
    line.write_eof = line.close
    link = TlsTransport(line, rig.exchange.config.fix.tls.context())
    while not link.is_established:
        incoming.write(line.output)
        line.output.clear()
        with suppress(ssl.SSLWantReadError):
            client.do_handshake()
        link.decrypt(outgoing.read())
    acceptor = rig.exchange.acceptor
    connection = acceptor.connect(link, "192.0.2.1")
    acceptor.receive(connection, rig.dial("A").logon(reset=True, password=PASSWORD).encode())
    rig.settle()
    return connection if acceptor.is_logged_on(connection) else None


@pytest.mark.parametrize(
    ("listen", "keys", "names", "is_let_in"),
    [
        (OPEN, WITH_PASSWORD, ("b.test", "A"), True),
        (OPEN, WITH_PASSWORD, ("b.test", "B"), False),
        (OPEN, f'{WITH_PASSWORD}, certificate_name = "*"', ("b.test", "B"), True),
        (OPEN, 'certificate_name = "a.test"', ("a.test",), True),
        (OPEN, 'certificate_name = "a.test"', ("*.test", "A"), False),
        (OPEN, 'certificate_name = "a.test"', ("b.a.test", "*"), False),
        (OPEN, 'certificate_name = "oms@a.test"', ("oms@a.test",), True),
        (OPEN, 'certificate_name = "堂島 OMS"', ("a.test", "堂島 OMS"), True),
        (OPEN, 'password = "another-password", certificate_name = "a.test"', ("a.test",), False),
        (LOOPBACK, WITH_PASSWORD, ("b.test", "B"), True),
        (LOOPBACK, f'{WITH_PASSWORD}, certificate_name = "a.test"', ("b.test",), False),
    ],
)
def test_a_certificate_is_tied_to_its_session(tmp_path, listen, keys, names, is_let_in):
    with exchange_with(tmp_path, keys, listen) as exchange:
        assert (log_on_over_tls(exchange, *names) is not None) == is_let_in


def test_the_api_ties_a_certificate_and_anothers_then_changes_nothing(tmp_path):
    with exchange_with(tmp_path, WITH_PASSWORD, LOOPBACK) as exchange:
        first = log_on_over_tls(exchange, "b.test")
        body = {"certificate_name": "a.test", "reason": "a test"}
        exchange.admin("sessions/A", body, method="PATCH")
        assert first.finished

        before = exchange.restart().admin("sessions")
        with capture_logs() as logged:
            assert log_on_over_tls(exchange, "b.test") is None
        assert [line["cause"] for line in logged] == [
            "A needs a certificate for a.test (certificate_name), and showed one for b.test"
        ]
        assert exchange.admin("sessions") == before
        assert log_on_over_tls(exchange, "a.test") is not None


def test_off_loopback_a_known_comp_id_is_refused_as_an_unknown_one_is(tmp_path):
    with exchange_with(tmp_path, WITH_PASSWORD, link="plaintext = true") as exchange:
        for comp_id in ("A", "NOBODY"):
            client = exchange.rig.dial(comp_id)
            client.write(client.logon(reset=True, password="not-the-password"))
            client.expect_close()


@pytest.mark.parametrize(("listen", "answer"), [(LOOPBACK, "A"), (OPEN, None)])
def test_a_short_password_behind_an_unmarked_hash_works_only_on_loopback(tmp_path, listen, answer):
    keys = f'password = "{RELEASED_HASH}"'
    with exchange_with(tmp_path, keys, listen, "plaintext = true") as exchange:
        client = exchange.rig.dial("A")
        client.write(client.logon(password="金 price".encode().decode("latin-1")))
        assert (client.read() or {}).get(35) == answer
