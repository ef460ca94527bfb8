"""Logging on and off."""

import os
import signal
from pathlib import Path

import pytest

from tests.support.exchange import PASSWORD, exchange_in
from tests.support.marks import in_every_version, in_one_version
from tests.support.raw_client import framed, order, utc
from tests.support.versions import FIX42, FIX50

pytestmark = in_one_version


@in_every_version
def test_logon_and_logout_are_answered_in_kind(newcomer):
    client = newcomer()
    answer = client.log_on("553=user|")
    assert answer.pop(1137, None) == ("9" if client.version == FIX50 else None)
    assert list(answer) == [8, 9, 35, 34, 49, 52, 56, 98, 108, 10]
    assert (answer[34], answer[98], answer[108]) == ("1", "0", "30")
    client.send("5")
    client.expect("35=5|34=2")
    client.expect_close()


@in_every_version
@pytest.mark.parametrize(
    ("first_message", "cause"),
    [
        (lambda client: client.logon(password="guess"), "wrong password for {}"),
        (lambda client: client.frame("A", "98=0|108=30|1137=9|"), "wrong password for {}"),
        (lambda client: client.frame("0"), "the first message is not a Logon, but 35=0"),
        (
            lambda _: framed(f"35=A|34=1|49=NOBODY|52={utc()}|56=ZARABA|98=0|108=30|"),
            "no session has the SenderCompID NOBODY",
        ),
        (
            lambda client: client.logon(sent_at=utc(-300)),
            "{}: it is malformed, or its SendingTime is not now",
        ),
        (lambda client: client.logon("553|"), "a field does not begin with a tag number"),
    ],
    ids=["wrong password", "no password", "no Logon", "unknown", "stale", "tag without ="],
)
def test_a_refused_logon_gets_a_plain_close(shared_exchange, newcomer, first_message, cause):
    client = newcomer()
    client.write(first_message(client))
    client.expect_close()
    shared_exchange.wait_for_event("logon_refused", cause=cause.format(client.comp_id))
    client.connect(shared_exchange.fix_address).write(client.logon(number=1))
    client.expect("35=A|34=1")


@in_every_version
@pytest.mark.parametrize(
    ("fault", "answers"),
    [
        ({"password": "guess"}, [("5", "1", "wrong password")]),
        ({"sent_at": "20200101-00:00:00"}, []),
        ({"heartbeat": "soon"}, []),
        ({"more": "789=9|"}, []),
    ],
    ids=str,
)
def test_a_refused_reset_costs_the_client_nothing(shared_exchange, client, dial, fault, answers):
    if client.version == FIX42 and "more" in fault:
        pytest.skip("FIX 4.2 has no NextExpectedMsgSeqNum")
    client.send("D", order("a1"))
    ack = client.expect("35=8|34=2")
    client.hang_up()
    other = dial(shared_exchange, client.comp_id)
    other.write(other.logon(reset=True, **fault))
    assert [(told[35], told[34], told[58]) for told in iter(other.read, None)] == answers

    assert client.connect(shared_exchange.fix_address).log_on()[34] == "3"
    client.send("2", "7=2|16=2|")
    client.expect(f"35=8|34=2|43=Y|17={ack[17]}")


@in_every_version
@pytest.mark.parametrize("reset", [False, True])
def test_a_second_connection_leaves_the_first_alone(shared_exchange, client, dial, reset):
    second = dial(shared_exchange, client.comp_id, next_out=2)
    second.write(second.logon(reset=reset))
    second.expect_close()
    assert client.expect_nothing()[34] == "2"


@in_every_version
def test_silence_brings_a_heartbeat_then_a_test_request_then_a_close(newcomer):
    client = newcomer()
    client.log_on(heartbeat=2)
    client.send("1", "112=t1|")
    client.expect("35=0|112=t1")
    client.expect("35=0|112=")
    client.expect("35=1")
    assert {message[35] for message in iter(client.read, None)} <= {"0", "1"}


@in_every_version
def test_a_reset_keeps_the_order_and_its_id(shared_exchange, client):
    client.send("D", order("a1"))
    ack = client.expect("150=0")
    client.hang_up()
    client.connect(shared_exchange.fix_address).write(client.logon(reset=True))
    client.expect("35=A|34=1|98=0|108=30|141=Y")
    client.send("D", order("a1"))
    client.expect("34=2|150=8|103=6")
    client.send("F", f"11=a2|41=a1|55={ack[55]}|54=1|60={utc()}|")
    client.expect(f"34=3|150=4|37={ack[37]}")


def test_reset_on_logon_starts_from_one_without_being_asked(shared_exchange, newcomer):
    client = newcomer("FRESH")
    for client_id in ("a1", "a2"):
        client.next_out = 1
        client.write(client.logon(), client.frame("D", order(client_id)))
        client.expect("35=A|34=1")
        client.expect(f"35=8|34=2|11={client_id}|150=0|97=")
        client.hang_up()
        client.connect(shared_exchange.fix_address)


def test_an_order_right_behind_the_logon_is_answered(newcomer):
    client = newcomer()
    client.write(client.logon(), client.frame("D", order("a1")))
    assert [message[35] for message in client.hang_up()] == ["A", "8"]


def test_a_logon_sent_a_byte_at_a_time_holds_nobody_up(newcomer, client):
    slow = newcomer()
    for byte in slow.logon():
        slow.write(byte)
        client.expect_nothing()
    slow.expect("35=A|34=1")


def test_a_logon_with_too_low_a_number_is_told_the_right_one(shared_exchange, client):
    client.hang_up()
    client.connect(shared_exchange.fix_address).write(client.logon(number=1))
    client.expect("35=5|58=MsgSeqNum too low, expecting 2 but received 1")
    client.expect_close()


def test_sigterm_logs_clients_out_and_exits_0(exchange, dial):
    polite, deaf, stranger = (dial(exchange, name) for name in "ABC")
    polite.log_on()
    deaf.log_on(heartbeat=0)
    os.kill(exchange.pid, signal.SIGTERM)
    for client in (polite, deaf):
        client.expect("35=5|34=2|58=the exchange is stopping")
    polite.send("5")
    for client in (polite, deaf, stranger):
        client.expect_close()
    assert exchange.wait() == 0

    assert polite.connect(exchange.start().fix_address).log_on()[34] == "3"
    polite.expect_nothing()


def test_no_password_reaches_the_log_or_the_data_folder(tmp_path, dial):
    with exchange_in(tmp_path, more='[log]\nlevel = "debug"') as exchange:
        for first_message in (
            lambda client: client.logon(password="secret-guess"),
            lambda client: client.logon(sent_at=utc(-300)),
            lambda client: client.logon()[:-4] + "xyz\x01",
            lambda client: client.frame("BE", f"923=1|924=1|553=A|554={PASSWORD}|"),
        ):
            refused = dial(exchange)
            refused.write(first_message(refused))
            refused.expect_close()
        client = dial(exchange)
        client.log_on("95=10|96=secret-raw|553=kept-user|")
        client.send("BE", f"923=1|924=3|553=A|554={PASSWORD}|925=secret-new|")
        client.expect("35=j")
        client.log_on(reset=True)
        client.hang_up()
    files = [path for path in tmp_path.glob("*/**/*") if path.is_file()]
    stored = b"".join(map(Path.read_bytes, files)) + "".join(exchange.log).encode()
    assert b"kept-user" in stored  # So frames can be searched for as they are.
    assert PASSWORD.encode() not in stored
    assert b"secret-" not in stored
