"""A request that must wait holds up only its own session, keeps its place, and is run once."""

import pytest

from gateway.fix.shares import TURN
from tests.support.holding import request


def journaled_next_in(rig):
    return rig.exchange.journal.session_state("A").next_in


def test_a_request_waits_with_all_that_its_session_sent_after_it(holding):
    a, b = holding.join("A"), holding.join("B")
    holding.echo.held.add("X")
    a.write(request(a, "a1"), request(a, "a2", "X"), request(a, "a3"), a.frame("5"))
    b.write(request(b, "b1"))
    holding.settle()  # It would fail if waiting asked for turn after turn.
    assert holding.echo.run == ["a1", "b1"]
    assert journaled_next_in(holding) == 3
    holding.release("X")
    for name in ("a1", "a2", "a3"):
        a.expect(f"35=D|11={name}")
    a.expect("35=5")
    assert journaled_next_in(holding) == 6


@pytest.mark.parametrize("cost", [0, TURN])
def test_requests_run_in_the_order_in_which_they_began_to_wait(holding, cost):
    clients = {name: holding.join(name) for name in "ABCDEF"}
    holding.echo.held.add("X")
    for name in "DBCA":
        clients[name].write(request(clients[name], name, "X", cost))
        holding.settle()
    clients["E"].write(request(clients["E"], "late", "X"))
    clients["F"].write(request(clients["F"], "elsewhere"))
    holding.release("X")
    holding.turn()
    assert "elsewhere" in holding.echo.run
    holding.settle()
    assert [name for name in holding.echo.run if name != "elsewhere"] == [*"DBCA", "late"]


def hold_behind_a_gap(rig):
    """Numbers 3 to 7 are released together, and 5 must wait."""
    a = rig.join()
    rig.echo.held.add("X")
    a.next_out = 3
    a.write(*(request(a, number, "X" if number == 5 else "FREE") for number in range(3, 8)))
    a.expect("35=2|7=2")
    a.fill_gap(2, 3)
    rig.settle()
    assert rig.echo.run == ["3", "4"]
    assert journaled_next_in(rig) == 5
    return a


def test_a_request_from_behind_a_gap_waits_like_any_other(holding):
    hold_behind_a_gap(holding)
    holding.release("X")
    holding.settle()
    assert holding.echo.run == list("34567")
    assert journaled_next_in(holding) == 8


def test_requests_that_were_waiting_when_their_link_broke_are_run(holding):
    a = hold_behind_a_gap(holding)
    a.line.is_read = False
    a.line.output += bytes(2**20)
    a.line.abort()
    holding.settle()
    holding.release("X")
    holding.settle()
    assert (holding.echo.run, journaled_next_in(holding)) == (list("34567"), 8)


def test_requests_that_were_waiting_when_we_ended_the_session_are_asked_for_again(holding):
    a = hold_behind_a_gap(holding)
    acceptor = holding.exchange.acceptor
    acceptor.log_out_if_terms_change(acceptor.sessions["A"], None)
    holding.turn()
    holding.settle()
    holding.release("X")
    again = holding.dial()
    again.next_out = a.next_out
    again.log_on()
    again.expect("35=2|7=5")
    again.write(*(request(again, number, number=number) for number in range(5, 8)))
    holding.settle()
    assert holding.echo.run == list("34567")


def test_what_a_client_sent_before_it_hung_up_is_run_before_its_next_logon(holding):
    a = holding.join()
    holding.echo.held.add("X")
    a.write(request(a, "a1", "X"))
    a.line.close()
    again = holding.dial()
    again.write(again.logon(reset=True))
    holding.settle()
    assert (holding.echo.run, again.take()) == ([], [])
    holding.release("X")
    again.expect("35=A|34=1")
    assert holding.echo.run == ["a1"]


def test_a_gap_cannot_force_costly_requests_into_one_turn(holding):
    a = holding.join()
    a.next_out = 3
    a.write(*(request(a, number, cost=TURN) for number in range(10)))
    a.expect("35=2|7=2")
    a.fill_gap(2, 3)
    for count in range(1, 11):
        holding.turn()
        assert len(holding.echo.run) == count
        assert journaled_next_in(holding) == 3 + count
