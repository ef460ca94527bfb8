import pytest

from zaraba import Disconnected, Message
from zaraba.message import Splitter, format_fields
from zaraba.session import Session


def arrives(session, number, msg_type, fields=()):
    """The sequence numbers that the session hands on, once this message arrives."""
    header = format_fields({35: msg_type, 49: "X", 56: "A", 34: number})
    return [int(each[34]) for each in session.receive(Message(header + format_fields(fields)))]


def written(session, *tags):
    messages = Splitter().feed(session.take_output())
    return [" ".join(f"{tag}={each[tag]}" for tag in tags if tag in each) for each in messages]


@pytest.fixture
def session():
    session = Session("FIX.4.4", "A", "X")
    session.begin({98: 0, 108: 30}, reset=False)
    arrives(session, 1, "A")
    session.take_output()
    return session


def test_a_gap_is_asked_for_once_and_messages_come_out_in_order_once_each(session):
    assert arrives(session, 4, "8") + arrives(session, 5, "8") == []
    assert written(session, 35, 7, 16) == ["35=2 7=2 16=0"]
    assert arrives(session, 2, "8", {43: "Y"}) == [2]
    assert arrives(session, 3, "8", {43: "Y"}) == [3, 4, 5]
    assert arrives(session, 4, "8", {43: "Y"}) == []


def test_a_gap_fill_does_not_lose_a_heartbeat_that_had_arrived(session):
    arrives(session, 4, "0", {112: "t"})
    assert arrives(session, 2, "4", {43: "Y", 123: "Y", 36: 5}) == [2, 4]
    assert session.next_in == 5


def test_a_resend_repeats_orders_and_fills_the_rest(session):
    session.send("D", {11: "a1"})
    session.send("1", {112: "t"})
    session.take_output()
    arrives(session, 2, "2", {7: 1, 16: 0})
    assert written(session, 35, 34, 43, 36, 11, 112) == [
        "35=4 34=1 43=Y 36=2",
        "35=D 34=2 43=Y 11=a1",
        "35=4 34=3 43=Y 36=4",
    ]


def test_a_resend_request_past_a_gap_is_answered_at_once(session):
    arrives(session, 5, "2", {7: 1, 16: 1})
    assert written(session, 35, 36, 7) == ["35=4 36=2", "35=2 7=2"]


def test_a_test_request_is_answered(session):
    arrives(session, 2, "1", {112: "ping"})
    assert written(session, 35, 112) == ["35=0 112=ping"]


def test_a_number_too_low_ends_the_session(session):
    with pytest.raises(Disconnected, match="expecting 2 but got 1"):
        arrives(session, 1, "8")
    assert written(session, 35) == ["35=5"]


def test_a_logout_past_a_gap_leaves_the_gap_for_the_next_logon(session):
    arrives(session, 9, "5")
    assert (session.logged_on, session.next_in) == (False, 2)


def test_a_refused_value_uses_no_sequence_number(session):
    with pytest.raises(TypeError):
        session.send("D", {44: 0.1})
    assert session.send("D", {44: "0.1"}) == 2


def test_header_fields_go_before_the_body(session):
    session.send("D", {11: "a1", 97: "Y"})
    assert b"\x0197=Y\x0111=a1\x01" in session.take_output()
