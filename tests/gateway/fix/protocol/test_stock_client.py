"""A stock QuickFIX client recovers from gaps, over a link that loses the frames it is told to."""

import re
import socket
import sys
import threading
from contextlib import contextmanager, suppress

import pytest

from gateway.system.shipped import shipped
from tests.gateway.fix.test_stock_initiator import initiator
from tests.support.exchange import GOLD, PASSWORD, exchange_in

FRAME = re.compile(rb".*?\x0110=\d{3}\x01", re.DOTALL)
BID = f"35=D 55={GOLD} 60=20260901-00:30:00 21=1 54=1 40=2 38=1 44=20000"


def relay(source, target, lost, passed):
    """Drops the first frame that has the text `lost`."""
    unread = b""
    with suppress(OSError):
        while chunk := source.recv(65536):
            unread += chunk
            while frame := FRAME.match(unread):
                unread = unread[frame.end() :]
                if lost and lost in frame[0]:
                    lost = None
                else:
                    passed.append(frame[0].decode().replace("\x01", "|"))
                    target.sendall(frame[0])
        target.shutdown(socket.SHUT_WR)


@pytest.fixture
def lossy_client(tmp_path):
    """Gives the client, and the frames that reach it."""

    @contextmanager
    def connect(lost_request, lost_report=None):
        received = []

        def serve():
            host, _, port = exchange.fix_address.rpartition(":")
            with listener.accept()[0] as near, socket.create_connection((host, int(port))) as far:
                back = threading.Thread(target=relay, args=(far, near, lost_report, received))
                back.start()
                relay(near, far, lost_request, [])
                back.join()

        with socket.create_server(("127.0.0.1", 0)) as listener:
            threading.Thread(target=serve, daemon=True).start()
            text = shipped("fix/client-fix44.cfg").read_text()
            changes = {
                "SocketConnectPort": listener.getsockname()[1],
                "SenderCompID": "A",
                "Password": PASSWORD,
            }
            for key, value in changes.items():
                text = re.sub(rf"(?m)^{key}=.*", f"{key}={value}", text)
            (tmp_path / ".venv").symlink_to(sys.prefix)
            (tmp_path / "client.cfg").write_text(text)
            with initiator(tmp_path / "client.cfg") as broker:
                yield broker, received

    with exchange_in(tmp_path) as exchange:
        yield connect


def test_its_last_order_is_run_though_only_its_logout_shows_the_loss(lossy_client):
    with lossy_client(b"11=lost") as (broker, received):
        broker.send(f"{BID} 11=first")
        broker.expect("150=0 11=first")
        broker.send(f"{BID} 11=lost")
    assert [frame.split("|")[2] for frame in received] == ["35=A", "35=8", "35=2", "35=8", "35=5"]
    assert "|11=lost|" in received[3]
    assert "|150=0|" in received[3]


def test_it_and_the_exchange_ask_for_a_resend_at_once(lossy_client):
    with lossy_client(b"11=second", b"11=first") as (broker, _):
        for name in ("first", "second", "third"):
            broker.send(f"{BID} 11={name}")
        broker.expect("150=0 11=first 43=Y", "150=0 11=second", "150=0 11=third")
        broker.send(f"{BID} 11=fourth")
        broker.expect("150=0 11=fourth")
        assert broker.sent_types.count("2") == 1
