"""The exchange's own delay never counts against a client, and a client's own silence does."""

import os
import signal
import time

import pytest

from gateway.fix.shares import TURN
from gateway.journal.records import Turn
from matching.rulebook.local_time import SECOND_NS
from tests.support.exchange import exchange_in
from tests.support.holding import request
from tests.support.raw_client import RawClient, order, pairs, utc

TICK_NS = SECOND_NS // 10


def kinds(client):
    return [dict(pairs(frame))[35] for frame in client.take()]


def tick(rig, seconds, each=lambda: None):
    for _ in range(round(seconds * 10)):
        each()
        rig.let_pass(TICK_NS)


def pause(rig, seconds):
    """The timer fires before any socket has been read."""
    rig.now_ns += seconds * SECOND_NS
    rig.exchange.acceptor.keep_time(seconds * SECOND_NS - TICK_NS)
    rig.settle()


def stall(rig, seconds):
    """Turns are sealed, and none is committed until the end."""
    acceptor, releases = rig.exchange.acceptor, []
    for _ in range(seconds * 10):
        rig.now_ns += TICK_NS
        acceptor.keep_time()
        releases.append(acceptor.seal(Turn()))
    for release in releases:
        release()


def test_silence_brings_a_heartbeat_a_test_request_and_the_end_each_on_time(holding):
    a = holding.join(heartbeat=10)
    for seconds, expected in [(9.8, []), (0.4, ["0"]), (1.7, []), (0.4, ["1"]), (11.6, [])]:
        tick(holding, seconds)
        assert (kinds(a), a.line.is_closed) == (expected, False)
    tick(holding, 0.4)
    assert a.line.is_closed


def test_a_client_whose_request_waits_is_kept_and_sent_heartbeats(holding):
    a = holding.join(heartbeat=1)
    holding.echo.held.add("X")
    a.write(request(a, "a1", "X"))
    tick(holding, 20, lambda: a.send("0"))
    assert kinds(a) == ["0"] * 20
    holding.release("X")
    a.expect("35=D|11=a1")


def test_a_client_that_is_paying_off_a_debt_is_kept(holding):
    a, b = holding.join("A", heartbeat=1), holding.join("B")
    a.write(request(a, "a1", cost=40 * TURN), request(a, "a2"))
    b.write(*(request(b, number, cost=TURN // 2) for number in range(100)))
    for _ in range(50):
        holding.now_ns += TICK_NS
        holding.exchange.acceptor.keep_time()
        holding.turn()
    assert "a2" not in holding.echo.run
    assert set(kinds(a)) == {"D", "0"}
    assert not a.line.is_closed


def block_output(client):
    client.line.is_read = False
    client.line.output += bytes(2**20)


def test_a_client_that_waits_only_for_as_long_as_it_does_not_read_is_dropped(holding):
    a = holding.join(heartbeat=1)
    holding.echo.held.add("X")
    block_output(a)
    a.write(request(a, "a1", "X"))
    tick(holding, 3, lambda: a.send("0"))
    assert not holding.exchange.acceptor.sessions["A"].is_logged_on()


def test_a_test_request_counts_only_once_the_client_has_read_as_far_as_it(holding):
    a = holding.join(heartbeat=1)
    block_output(a)
    tick(holding, 10, a.line.output.pop)
    session = holding.exchange.acceptor.sessions["A"]
    assert session.is_logged_on()
    tick(holding, 1.4)
    assert not session.is_logged_on()


@pytest.mark.parametrize("delay", [pause, stall])
@pytest.mark.parametrize("silent_seconds", [0, 1.1, 2])
def test_a_delay_does_not_count_as_silence(holding, delay, silent_seconds):
    a = holding.join(heartbeat=1)
    tick(holding, silent_seconds)
    a.take()
    delay(holding, 60)
    assert kinds(a)
    assert not a.line.is_closed
    tick(holding, 2.6)
    assert a.line.is_closed


@pytest.mark.parametrize("delay", [pause, stall])
def test_a_delay_does_not_count_against_a_logon_a_logout_or_a_last_read(holding, delay):
    leaving, lingering = holding.join("A"), holding.join("B")
    behind_gap, arriving = holding.join("C"), holding.dial("D")
    holding.exchange.acceptor.sessions["A"].log_out("bye")
    block_output(lingering)
    lingering.send("5")
    behind_gap.send("5", number=9)
    tick(holding, 0.2)
    delay(holding, 60)
    clients = [leaving, lingering, behind_gap, arriving]
    assert [client.line.is_closed for client in clients] == [False] * 4
    tick(holding, 10)
    assert [client.line.is_closed for client in clients] == [True] * 4


def test_a_logon_that_has_arrived_is_neither_timed_out_nor_taken_for_idle(holding):
    clients = [holding.dial(f"C{number}") for number in range(60)]
    for client in clients:
        client.write(client.logon())
    holding.let_pass(11 * SECOND_NS)
    assert [kinds(client) for client in clients] == [["A"]] * 60


def test_what_was_sent_during_a_pause_is_not_late(holding):
    a, b = holding.join("A", heartbeat=0), holding.dial("B")
    pause(holding, 600)
    b.log_on(sent_at=utc(-590))
    a.write(*(request(a, age, sent_at=utc(-age)) for age in (590, 300, 0)))
    holding.settle()
    assert kinds(a) == ["D"] * 3
    tick(holding, 3)
    a.write(request(a, "late", sent_at=utc(-300)))
    a.expect("35=3|373=10")


def test_what_was_sent_behind_a_waiting_request_is_not_late(holding):
    a = holding.join(heartbeat=0)
    holding.echo.held.add("X")
    a.write(request(a, "a1", "X"), request(a, "a2", sent_at=utc(-600)))
    a.write(request(a, "late", sent_at=utc(-800)))
    for _ in range(6):
        holding.let_pass(100 * SECOND_NS)
    holding.release("X")
    for answer in ("11=a1", "11=a2", "35=3|373=10"):
        a.expect(answer)


def test_the_heartbeats_of_many_sessions_are_spread_over_turns(holding):
    clients = [holding.join(f"C{number}", heartbeat=1) for number in range(200)]
    holding.let_pass(TICK_NS)
    holding.now_ns += SECOND_NS
    holding.exchange.acceptor.keep_time()
    holding.turn()
    first = sum(len(client.take()) for client in clients)
    holding.settle()
    assert 0 < first < 100
    assert first + sum(len(client.take()) for client in clients) == 200


def test_clients_keep_their_sessions_and_orders_over_a_stop_of_the_process(tmp_path):
    """A sends heartbeats by its own clock. B speaks only when it has heard from the exchange."""
    table = '[[session]]\ncomp_id = "{}"\ncancel_on_disconnect = true\n'
    with (
        exchange_in(tmp_path, members=table.format("A") + table.format("B")) as exchange,
        RawClient(exchange.fix_address, "A") as a,
        RawClient(exchange.fix_address, "B") as b,
    ):
        for client in (a, b):
            client.log_on(heartbeat=1)
            client.send("D", order("mine"))
            client.expect("150=0")
        os.kill(exchange.pid, signal.SIGSTOP)
        try:
            for _ in range(4):
                time.sleep(0.9)
                a.send("0")
        finally:
            os.kill(exchange.pid, signal.SIGCONT)
        for client in (a, b):
            client.expect("35=0")
            client.send("H", "11=mine|55=GOLD-202610|54=1|")
            assert (
                next(answer for answer in iter(client.read, None) if answer[35] == "8")[39] == "0"
            )
