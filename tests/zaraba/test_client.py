import socket
from datetime import date
from decimal import Decimal

import pytest

from tests.support.forked_exchange import ForkedExchange
from zaraba import Client, Disconnected, Refused
from zaraba.message import encode


@pytest.fixture
def exchange(config):
    with ForkedExchange(config) as exchange:
        yield exchange


@pytest.fixture
def a(exchange):
    with Client(exchange.fix_address, "A", password="secret") as client:
        yield client


@pytest.fixture
def b(exchange):
    with Client(exchange.fix_address, "B", password="secret") as client:
        yield client


def test_an_order_is_amended_filled_in_part_and_cancelled(a, b):
    order = a.order("TEA", "buy", 10, "100")
    amended = a.amend(order, price=Decimal("100.3"))
    assert a.report(amended).matches({150: "5", 41: order, 38: 10, 44: "100.3"})
    assert a.report(order)[150] == "0"  # Passed over, but still unread.
    assert b.report(b.order("TEA", "sell", 4), {39: "2"})[31] == "100.3"
    a.cancel(amended)
    assert [(report[150], report[151]) for report in a.sync()] == [("F", "6"), ("4", "0")]
    assert a.sync() == []


def test_a_report_is_chosen_by_a_function_too(a):
    order = a.order("TEA", "buy", 1, "100", time_in_force="FaK")
    assert a.report(order, lambda report: report[151] == "0")[39] == "4"


def test_an_expire_date_makes_a_gtd_order_and_can_be_amended(a):
    order = a.order("TEA", "buy", 1, "100", expire_date=date(2026, 9, 30))
    assert a.report(order).matches({150: "0", 59: "6", 432: "20260930"})
    order = a.amend(order, quantity=2)
    assert a.report(order).matches({150: "5", 432: "20260930"})
    assert a.report(a.amend(order, expire_date="2026-09-10")).matches({150: "5", 432: "20260910"})
    with pytest.raises(ValueError, match="not FaK"):
        a.order("TEA", "buy", 1, "100", time_in_force="FaK", expire_date="20260930")
    with pytest.raises(ValueError, match="not a date"):
        a.order("TEA", "buy", 1, "100", expire_date="30/9/2026")


def test_the_book_is_read_once_or_by_subscription(a, b):
    subscription = b.subscribe("TEA")
    assert b.wait("W", {262: subscription}).group(268) == []
    a.order("TEA", "sell", 3, "101.5")
    assert b.wait("W", {262: subscription})[270] == "101.5"
    b.unsubscribe(subscription)
    b.sync()
    a.report(a.order("TEA", "buy", 2, "99.5"))
    levels = b.snapshot("TEA").group(268)
    assert [(level[270], level[271]) for level in levels] == [("99.5", "2"), ("101.5", "3")]
    assert b.sync() == []


def test_a_request_that_gets_no_report_raises_its_refusal(a):
    with pytest.raises(Refused, match="NOPE"):
        a.snapshot("NOPE")
    with pytest.raises(Refused, match="371=54"):
        a.report(a.order("TEA", "buy", 1, "100", extra={54: None}))
    with pytest.raises(TimeoutError, match="no such 35=8"):
        a.wait("8", timeout=0.01)


def test_a_fill_missed_while_away_arrives_after_a_restart(exchange, a, b):
    order = a.order("TEA", "buy", 10, "100")
    a.sync()
    a.disconnect()
    b.report(b.order("TEA", "sell", 4, "100"), {39: "2"})
    a.address = exchange.restart().fix_address
    [fill] = a.logon().sync()
    assert fill.matches({11: order, 32: 4, 43: "Y"})


def test_an_order_sent_past_a_gap_is_acked_once(a):
    a.session.next_out += 3
    order = a.order("TEA", "buy", 1, "100")
    assert [report[11] for report in a.sync()] == [order]


def test_a_failed_logon_says_what_to_check(exchange):
    with pytest.raises(Disconnected, match=r"logon failed.*wrong passwords") as failure:
        Client(exchange.fix_address, "A", password="hunter2").logon()
    assert "hunter2" not in str(failure.value)


def test_a_silent_exchange_is_sent_heartbeats_then_tested_then_left():
    with socket.create_server(("127.0.0.1", 0)) as server:

        class Greeted(Client):
            def _open(self):
                link = super()._open()
                self.far_end = server.accept()[0]
                self.far_end.sendall(encode("FIX.4.4", {35: "A", 49: "ZARABA", 56: "A", 34: 1}))
                return link

        client = Greeted(server.getsockname(), "A", heartbeat=1).logon()
        assert "silent" in client.wait_closed()
        with client.far_end, client.far_end.makefile("rb") as stream:
            received = stream.read()
    assert b"\x0135=0\x01" in received
    assert received.count(b"\x0135=1\x01") == 1


def test_mistakes_are_named_before_anything_is_sent():
    client = Client("127.0.0.1:0", "A")
    with pytest.raises(ValueError, match="side 'bid' is not one of buy, sell"):
        client.order("TEA", "bid", 1, "100")
    with pytest.raises(ValueError, match="give its symbol and side"):
        client.cancel("unknown")
    with pytest.raises(Disconnected, match="call logon"):
        client.order("TEA", "buy", 1, "100")
    with pytest.raises(ValueError, match="host:port"):
        Client("9878", "A").logon()
