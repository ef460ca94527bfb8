"""A report stays owed until something shows that its client has taken it in."""

import socket
import struct

import pytest

from gateway.fix.session.receipts import PROOF_NS
from tests.support.cluster import until
from tests.support.exchange import GOLD
from tests.support.in_process import rig_in
from tests.support.raw_client import order


def rest_an_order(client):
    client.log_on()
    client.send("D", order("resting", lots=10))
    client.expect("150=0")
    client.expect_nothing()


def sell_one(dial, client_id="b1"):
    seller = dial("B")
    seller.log_on(reset=True)
    seller.send("D", order(client_id, side="2"))
    seller.expect("150=0")
    seller.expect("150=F")
    seller.hang_up()


def row_of(exchange, comp_id):
    return next(row for row in exchange.admin("sessions") if row["session"] == comp_id)


def wait_until_off(exchange, comp_id):
    until(lambda: not row_of(exchange, comp_id)["logged_on"])


def fills_after_a_reset(exchange, client):
    client.connect(exchange.fix_address).log_on(reset=True)
    client.send("1", "112=first|")
    messages = []
    for test_id in ("first", "last"):  # What is owed goes out a turn after the Logon.
        while (message := client.read()).get(112) != test_id:
            messages.append(message)
        client.send("1", "112=last|")
    client.expect("35=0")
    assert all(message[97] == "Y" for message in messages)
    return [message[14] for message in messages if message[150] == "F"]


def test_a_fill_survives_a_reset_and_logons_with_the_old_numbers(exchange, dial):
    client = dial("DAILY")
    rest_an_order(client)
    client.hang_up()
    sell_one(dial)
    exchange.admin("clock", {"to": "2026-09-01T10:00:00+09:00"})
    for _ in range(3):
        client.connect(exchange.fix_address).write(client.logon())
        told = client.expect("35=5|34=1")[58]
        assert "have not been reset" in told
        assert "141=Y" in told
        client.expect_close()
        exchange.restart()
    assert row_of(exchange, "DAILY")["undelivered_reports"] == 1
    assert fills_after_a_reset(exchange, client) == ["1"]
    assert row_of(exchange, "DAILY")["undelivered_reports"] == 0
    client.hang_up()
    assert fills_after_a_reset(exchange, client) == []


@pytest.mark.parametrize("reset", [False, True])
def test_a_fill_survives_a_logon_that_the_client_abandons(exchange, dial, reset):
    client = dial("A")
    rest_an_order(client)
    client.hang_up()
    sell_one(dial)
    client.connect(exchange.fix_address).write(client.logon(reset=reset))
    client.expect("35=A")
    if reset:
        client.expect("150=F")
    client.hang_up()
    assert fills_after_a_reset(exchange, client) == ["1"]


@pytest.mark.parametrize("ending", ["the link breaks", "the exchange is killed"])
def test_a_fill_that_was_written_and_never_read_survives_a_reset(exchange, dial, ending):
    client = dial("A")
    rest_an_order(client)
    sell_one(dial)
    if ending == "the link breaks":
        client._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        client.close()
        wait_until_off(exchange, "A")
    else:
        exchange.kill()
        exchange.start()
    assert fills_after_a_reset(exchange, client) == ["1"]


def test_nothing_is_repeated_after_a_logout(exchange, dial):
    client = dial("A")
    rest_an_order(client)
    sell_one(dial)
    client.send("5")
    assert [message[35] for message in client.hang_up()] == ["8", "5"]
    assert fills_after_a_reset(exchange.restart(), client) == []


def test_a_logout_does_not_give_up_a_gap_that_the_client_ignored(exchange, dial):
    client = dial("A")
    rest_an_order(client)
    client.hang_up()
    sell_one(dial, "b1")
    sell_one(dial, "b2")
    client.connect(exchange.fix_address).log_on()
    client.expect_nothing()
    assert row_of(exchange, "A")["undelivered_reports"] == 2
    client.send("5")
    client.hang_up()
    assert fills_after_a_reset(exchange, client) == ["1", "2"]


def test_a_logout_from_behind_a_gap_is_orderly_and_loses_nothing(exchange, dial):
    terms = {"cancel_on_disconnect": True, "reason": "a test"}
    exchange.admin("sessions/A", terms, method="PATCH")
    client = dial("A")
    rest_an_order(client)
    lost, client.next_out = client.next_out, client.next_out + 1
    client.send("D", order("behind"))
    client.send("5")
    client.expect(f"35=2|7={lost}")
    client.send_again("D", order("lost"), number=lost)
    client.expect("11=lost|150=0")
    client.expect("11=behind|150=0")
    client.expect("35=5")
    client.hang_up()
    assert [level["quantity"] for level in exchange.admin(f"books/{GOLD}")["bids"]] == [12]
    client.connect(exchange.fix_address).log_on(reset=True)
    client.expect_nothing()


def test_a_logon_that_expects_too_much_is_told_why_and_costs_nothing(exchange, dial):
    client = dial("A")
    rest_an_order(client)
    client.hang_up()
    client.connect(exchange.fix_address).write(client.logon("789=50|", number=4))
    assert "(789) is 50 where the exchange's next is 4" in client.expect("35=5")[58]
    client.connect(exchange.fix_address).write(client.logon("789=4|"))
    client.expect("35=A|34=4")
    client.expect_nothing()


@pytest.mark.parametrize(("answers", "repeated"), [(True, []), (False, ["a1"])])
def test_the_answer_to_our_test_request_bounds_what_is_repeated(tmp_path, answers, repeated):
    with rig_in(tmp_path) as rig:
        client = rig.dial()
        client.log_on()
        client.send("D", order("a1"))
        client.expect("150=0")
        rig.let_pass(1)
        rig.let_pass(PROOF_NS)
        test_id = client.expect("35=1")[112]
        client.send("0", f"112={test_id if answers else 'another'}|")
        rig.settle()
        client.line.abort()
        rig.settle()

        client = rig.dial()
        client.log_on(reset=True)
        rig.settle()
        assert [client.expect("97=Y")[11] for _ in repeated] == repeated
        client.expect_nothing()
