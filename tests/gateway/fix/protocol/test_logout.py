"""FIX's rules for ending a session, above all with messages missing."""

import pytest

from tests.support.exchange import GOLD
from tests.support.marks import in_every_version, in_one_version
from tests.support.raw_client import order, utc

pytestmark = in_one_version


def log_out_behind_a_gap(client):
    """Order 2 arrives, 3 is lost, and 4 is the Logout."""
    client.send("D", order("first"))
    client.expect("11=first|150=0")
    client.next_out = 4
    client.send("5")
    client.expect("35=2|7=3|16=0")


def expect_numbers_to_agree(exchange, client):
    client.expect_close()
    client.connect(exchange.fix_address).log_on()
    client.expect_nothing()


@in_every_version
def test_a_lost_order_is_asked_for_and_answered_before_the_logout_is(shared_exchange, client):
    log_out_behind_a_gap(client)
    client.send_again("D", order("lost"), number=3)
    client.fill_gap(4, 5)
    client.expect("11=lost|150=0|43=")
    client.expect("35=5|58=")
    expect_numbers_to_agree(shared_exchange, client)


@in_every_version
@pytest.mark.parametrize("following", [4, 5], ids=["up to the Logout", "over the Logout"])
def test_a_gap_fill_lets_the_logout_be_confirmed(shared_exchange, client, following):
    log_out_behind_a_gap(client)
    client.fill_gap(3, following)
    client.expect("35=5|34=4")
    expect_numbers_to_agree(shared_exchange, client)


@pytest.mark.parametrize("number", [63, 64, 65, 130])
def test_a_logout_comes_after_all_that_waited_with_it(shared_exchange, client, number):
    client.next_out = 3
    ids = [f"a{place}" for place in range(3, number)]
    client.write(*[client.frame("D", order(name)) for name in ids], client.frame("5"))
    client.expect("35=2|7=2|16=0")
    client.fill_gap(2, 3)
    assert [client.expect("150=0")[11] for _ in ids] == ids
    client.expect("35=5")
    expect_numbers_to_agree(shared_exchange, client)


def test_a_gap_that_is_never_filled_does_not_hold_the_session(shared_exchange, newcomer):
    client = newcomer()
    client.log_on(heartbeat=0)
    log_out_behind_a_gap(client)
    client.expect("35=5")
    client.expect_close()
    client.connect(shared_exchange.fix_address).log_on()
    client.expect("35=2|7=3|16=0")


def test_a_resend_is_served_while_a_logout_waits(client):
    log_out_behind_a_gap(client)
    client.send("2", "7=2|16=2|")
    client.expect("35=8|34=2|43=Y|11=first")
    client.fill_gap(3, 6)
    client.expect("35=5")


def test_a_second_early_logout_gets_no_second_answer(client):
    log_out_behind_a_gap(client)
    client.send("5")
    client.fill_gap(3, 4)
    client.expect("35=5")
    client.expect_close()


def test_an_early_logout_from_another_sender_is_rejected(client):
    client.comp_id = "STRANGER"
    client.send("5", number=5)
    client.expect("35=3|45=5|372=5|373=9")
    client.expect("35=5")


def test_a_garbled_early_logout_is_dropped(client):
    client.write(client.frame("5", "58=bye|", number=5).replace("bye", "BYE"))
    client.expect_nothing()


def test_a_logout_behind_a_second_gap_waits_too(client):
    client.send("0", number=3)
    client.expect("35=2|7=2")
    client.fill_gap(2, 4)
    client.write(client.frame("D", order("lost"), number=4).replace("11=lost", "11=LOST"))
    client.send("5", number=5)
    client.expect("35=2|7=4|16=0")
    client.send_again("D", order("lost"), number=4)
    client.expect("11=lost|150=0")
    client.expect("35=5")


@pytest.mark.parametrize("is_flagged", [True, False], ids=["malformed", "without PossDupFlag"])
def test_a_client_that_resent_badly_keeps_its_gap_for_later(shared_exchange, client, is_flagged):
    client.send("0", number=3)
    client.expect("35=2|7=2")
    if is_flagged:
        client.send_again("D", order("bad", lots="x"), number=2)
        client.expect("35=3|45=2")
    else:
        client.send("D", order("a2"), number=2)
        client.expect("11=a2|150=0")
    client.next_out = 5
    client.send("5")
    client.expect("35=5")
    client.connect(shared_exchange.fix_address).log_on()
    client.expect("35=2|7=4|16=0")


@pytest.mark.parametrize("ahead", [0, 3])
def test_the_answer_to_our_logout_gets_none_though_a_resend_request_does(client, ahead):
    client.send("D", order("a1"))
    client.expect("150=0")
    client.send("0", sent_at=utc(-300))
    client.expect("35=3|373=10")
    client.expect("35=5")
    client.send("2", "7=2|16=2|")
    client.expect("35=8|34=2|43=Y")
    client.next_out += ahead
    client.send("5")
    client.expect_close()


@pytest.mark.parametrize("is_filled", [True, False], ids=["gap filled", "gap left open"])
def test_a_logout_behind_a_gap_cancels_no_orders(shared_exchange, newcomer, is_filled):
    client = newcomer("GUARDED")
    client.log_on()
    log_out_behind_a_gap(client)
    if is_filled:
        client.fill_gap(3, 5)
    client.expect("35=5")
    client.expect_close()
    client.connect(shared_exchange.fix_address).log_on(reset=True)
    client.send("H", f"11=first|55={GOLD}|54=1|")
    status = next(answer for answer in iter(client.read, None) if answer.get(150) == "I")
    assert status[39] == "0"
