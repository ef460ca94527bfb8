"""FIX's session test cases for numbers, resends and resets, played against the whole exchange."""

import pytest

from tests.support.marks import in_every_version, in_one_version
from tests.support.raw_client import order, utc

pytestmark = in_one_version


@in_every_version
def test_an_early_resend_request_is_served_and_then_its_own_gap_is_asked_for(client):
    client.send("D", order("a1"))
    client.expect("34=2|150=0")
    client.next_out = 4
    client.send("2", "7=2|16=0|")
    client.expect("35=8|34=2|43=Y")
    client.expect("35=2|34=3|7=3|16=0")
    client.send_again("D", order("lost"), number=3)
    client.expect("11=lost|150=0")
    client.expect_nothing()


@in_every_version
@pytest.mark.parametrize("fills_over_requests", [False, True])
def test_both_sides_can_ask_for_a_resend_at_once(shared_exchange, client, fills_over_requests):
    client.send("D", order("unread"))
    client.hang_up()
    client.next_out = 4
    client.connect(shared_exchange.fix_address).log_on()
    client.send("2", "7=2|16=0|")
    client.expect("35=2|34=4|7=3|16=0")
    client.expect("35=8|34=2|43=Y|11=unread")
    client.expect("35=4|34=3|123=Y|36=5")
    client.send_again("D", order("lost"), number=3)
    if fills_over_requests:
        client.fill_gap(4, 6)
    client.expect("34=5|11=lost|150=0")
    client.expect_nothing()


@pytest.mark.parametrize("number", [5, 64])
def test_an_early_resend_request_is_served_once(client, number):
    client.send("0", number=3)
    client.expect("35=2|7=2")
    client.next_out = number
    client.send("2", "7=1|16=1|")
    client.expect("35=4|34=1|36=2")
    client.fill_gap(2, number)
    client.expect_nothing()


@pytest.mark.parametrize("lost_again", [2, 3])
def test_a_message_lost_from_the_resend_is_asked_for_again(client, lost_again):
    client.next_out = 6
    client.send("D", order("a6"))
    client.expect("35=2|7=2|16=0")
    for number in range(2, 6):
        if number != lost_again:
            client.send_again("D", order(f"a{number}"), number=number)
    for number in range(2, lost_again):
        client.expect(f"11=a{number}|150=0")
    client.expect(f"35=2|7={lost_again}|16=0")
    for number in range(lost_again, 7):
        client.send_again("D", order(f"a{number}"), number=number)
    for number in range(lost_again, 7):
        client.expect(f"11=a{number}|150=0")
    client.expect_nothing()


def test_a_gap_is_asked_for_once_however_many_messages_follow_it(client):
    client.next_out = 3
    client.write(*[client.frame("0") for _ in range(5)])
    client.expect("35=2|7=2")
    client.fill_gap(2, 3)
    client.expect_nothing()


def test_a_second_gap_is_asked_for_once_the_first_is_filled(client):
    client.send("0", number=3)
    client.expect("35=2|7=2")
    client.fill_gap(2, 4)
    client.send("0", number=6)
    client.expect("35=2|7=4|16=0")


def test_a_malformed_early_message_does_not_hide_a_lost_order(client):
    client.next_out = 3
    client.send("D", order("bad", lots="x"))
    client.expect("35=3|45=3|373=6")
    client.expect("35=2|7=2|16=0")
    client.send_again("D", order("lost"), number=2)
    client.expect("11=lost|150=0")
    client.expect_nothing()


def test_a_resend_request_with_too_low_a_number_is_served_and_not_counted(client):
    client.send("2", "7=1|16=0|", number=1)
    client.expect("35=4|34=1|36=2")
    client.expect_nothing()


def test_a_resend_request_that_is_a_duplicate_is_not_served_again(client):
    client.send("2", "7=1|16=0|")
    client.expect("35=4|34=1")
    client.send_again("2", "7=1|16=0|", number=2)
    client.expect_nothing()


@in_every_version
def test_a_range_that_ends_before_it_begins_is_rejected(client):
    client.expect_nothing()
    client.send("2", "7=2|16=1|")
    client.expect("35=3|45=3|371=16|372=2|373=5")
    client.expect_nothing()


@in_every_version
@pytest.mark.parametrize(
    ("header", "reject"),
    [
        ("43=Y|", "371=122|373=1"),
        ("43=Y|122=29990101-00:00:00|", "371=122|373=10"),
        ("90=3|91=abc|", "371=91|373=7"),
    ],
    ids=["no first time", "first sent in the future", "encrypted"],
)
def test_an_order_whose_header_cannot_be_honoured_is_rejected_and_counted(client, header, reject):
    client.send("D", header + order("a1"))
    client.expect(f"35=3|45=2|372=D|{reject}")
    client.send("D", order("a1"))
    client.expect("11=a1|150=0")


def test_a_message_may_be_sent_again_within_its_own_second(client):
    now = utc()[:17]
    client.send("1", f"43=Y|122={now}.900|112=t|", sent_at=now)
    client.expect("35=0|112=t")


@in_every_version
@pytest.mark.parametrize("following", [1, 2])
def test_a_gap_fill_that_does_not_go_forward_is_rejected(client, following):
    client.fill_gap(2, following)
    assert f"not {following}" in client.expect("35=3|45=2|371=36|372=4|373=5")[58]
    client.expect_nothing()


def test_an_order_that_comes_twice_behind_a_gap_and_again_in_the_resend_runs_once(client):
    client.next_out = 3
    client.send("D", order("a3"))
    client.send("D", order("a3"), number=3)
    client.expect("35=2|7=2|16=0")
    for number in (2, 2, 3):
        client.send_again("D", order(f"a{number}"), number=number)
    client.expect("11=a2|150=0")
    client.expect("11=a3|150=0")
    client.expect_nothing()


@pytest.mark.parametrize("mode", ["123=Y|", "123=N|"], ids=["gap fill", "reset"])
def test_a_sequence_reset_in_a_gap_drops_what_it_skips_and_runs_the_rest(client, mode):
    client.next_out = 3
    client.send("D", order("skipped"))
    client.send("D", order("kept"))
    client.expect("35=2|7=2|16=0")
    client.send_again("4", f"36=4|{mode}", number=2)
    client.expect("11=kept|150=0")
    client.expect_nothing()


def test_a_sequence_reset_cannot_lower_the_number_in_a_gap(client):
    client.send("D", order("a3"), number=3)
    client.expect("35=2|7=2|16=0")
    client.send("4", "36=1|", number=2)
    client.expect("35=3|45=2|372=4|373=5")
    client.send_again("D", order("a2"), number=2)
    client.expect("11=a2|150=0")
    client.expect("11=a3|150=0")


def test_an_early_gap_fill_waits_for_its_own_gap(client):
    client.fill_gap(4, 9)
    client.expect("35=2|7=2|16=0")
    client.fill_gap(2, 4)
    client.next_out = 9
    client.expect_nothing()


def test_a_gap_fill_that_is_late_is_ignored_only_if_it_is_flagged(client):
    client.fill_gap(1, 9)
    client.expect_nothing()
    client.send("4", "36=9|123=Y|", number=1)
    client.expect("35=5|58=MsgSeqNum too low, expecting 3 but received 1")


@pytest.mark.parametrize("number", [1, 2, 50])
def test_a_sequence_reset_acts_whatever_its_own_number(client, number):
    client.send("4", "36=9|", number=number)
    client.next_out = 9
    client.expect_nothing()


def test_a_logon_sent_again_in_place_of_a_gap_fill_only_takes_its_number(newcomer):
    client = newcomer()
    client.next_out = 2
    client.log_on()
    client.expect("35=2|7=1")
    client.send_again("A", "98=0|108=30|", number=1)
    client.expect_nothing()


def test_a_second_logon_without_a_reset_is_told_why_it_ends_the_session(client):
    client.write(client.logon())
    assert "141=Y" in client.expect("35=5")[58]
    client.expect_close()
