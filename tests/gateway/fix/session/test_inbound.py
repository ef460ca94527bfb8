"""The client's numbers, and messages that are early, late, garbled or malformed."""

import pytest

from tests.support.marks import in_every_version, in_one_version
from tests.support.raw_client import framed, order, utc

pytestmark = in_one_version

GOLD_KANJI = "金".encode("shift_jis").decode("latin-1")
SILVER_KANJI = "銀".encode("shift_jis").decode("latin-1")


@pytest.fixture
def at_five(client):
    """The exchange expects 5."""
    client.write(*[client.frame("0") for _ in range(3)])
    return client


@in_every_version
def test_an_early_order_waits_for_its_gap_and_is_acked_once(at_five):
    client = at_five
    client.next_out = 7
    client.send("D", order("a1"))
    client.expect("35=2|7=5|16=0")
    client.fill_gap(5, 7)
    client.send_again("D", order("a1"), number=7)
    client.expect("35=8|11=a1|150=0")
    client.expect_nothing()


@in_every_version
def test_too_low_a_number_ends_the_session(at_five):
    at_five.send("D", order("a1"), number=3)
    at_five.expect("35=5|58=MsgSeqNum too low, expecting 5 but received 3")
    at_five.expect_close()


@in_every_version
def test_a_flagged_duplicate_is_ignored(at_five):
    at_five.send_again("D", order("a1"), number=3)
    at_five.expect_nothing()


@in_every_version
def test_a_sequence_reset_goes_only_forward(at_five):
    at_five.send("4", "36=20|", number=5)
    at_five.send("4", "36=10|", number=20)
    at_five.expect("35=3|45=20|372=4|373=5")
    at_five.next_out = 20
    at_five.expect_nothing()


@in_every_version
@pytest.mark.parametrize("text", ["plain", GOLD_KANJI], ids=["ascii", "shift_jis"])
def test_a_wrong_checksum_does_not_use_its_number(client, text):
    client.write(client.frame("D", order("a1") + f"58={text}|").replace("11=a1", "11=a2"))
    client.send("0")
    client.expect("35=2|7=2|16=0")
    client.send_again("D", order("a1"), number=2)
    client.expect("35=8|11=a1|150=0")
    client.expect_nothing()


@in_every_version
@pytest.mark.parametrize(
    ("good", "bad", "reject"),
    [("54=1|", "", "371=54|373=1"), ("38=1|", "38=abc|", "371=38|373=6")],
)
def test_a_malformed_order_is_rejected_and_the_session_stays(client, good, bad, reject):
    client.send("D", order("a1").replace(good, bad))
    client.expect(f"35=3|45=2|372=D|{reject}")
    client.expect_nothing()


@in_every_version
def test_an_unsupported_type_gets_a_business_reject(client):
    client.send("R", "131=q1|146=1|55=GOLD-202610|")
    client.expect("35=j|45=2|372=R|380=3")


@in_every_version
def test_unknown_tags_are_tolerated_and_not_echoed(client):
    client.send("D", order("a1") + "9999=x|20001=y|")
    client.expect("35=8|11=a1|150=0|9999=|20001=")


@in_every_version
@pytest.mark.parametrize(
    ("extra", "reject"), [("9999=x|", "371=9999|373=0"), ("112=x|", "371=112|373=2")]
)
def test_a_strict_session_rejects_tags_that_do_not_belong(newcomer, extra, reject):
    client = newcomer("STRICT")
    client.log_on()
    client.send("D", order("a1") + extra)
    client.expect(f"35=3|45=2|{reject}")
    client.send("D", order("a1"))
    client.expect("35=8|150=0")


@in_every_version
def test_a_stale_order_is_not_entered_and_ends_the_session(shared_exchange, client):
    client.send("D", order("a1"), sent_at=utc(-300))
    client.expect("35=3|45=2|373=10")
    client.expect("35=5")
    client.send("5")
    client.expect_close()
    client.connect(shared_exchange.fix_address).log_on()
    client.send("D", order("a1"))
    client.expect("35=8|150=0")


def test_text_behind_a_gap_keeps_its_own_bytes(client):
    client.next_out = 3
    for text in (GOLD_KANJI, SILVER_KANJI):
        client.send("1", f"112={text}|")
    for text in (GOLD_KANJI, SILVER_KANJI):
        client.send("D", order(text))
    client.expect("35=2|7=2")
    client.send_again("D", order(GOLD_KANJI * 2), number=2)
    answers = [client.read() for _ in range(5)]
    assert [answer[112] for answer in answers if 112 in answer] == [GOLD_KANJI, SILVER_KANJI]
    acked = [answer[11] for answer in answers if answer.get(150) == "0"]
    assert acked == [GOLD_KANJI * 2, GOLD_KANJI, SILVER_KANJI]


def test_thousands_of_heartbeats_behind_a_gap_are_passed_in_order(client):
    client.next_out = 3
    ids = [f"a{number}" for number in range(99)]
    for client_id in ids:
        client.write(*[client.frame("0") for _ in range(100)], client.frame("D", order(client_id)))
    client.expect("35=2|7=2")
    client.fill_gap(2, 3)
    assert [client.expect("150=0")[11] for _ in ids] == ids
    client.expect_nothing()


def test_an_early_reject_does_not_hide_a_lost_order(client):
    client.next_out = 3
    client.send("3", "45=1|58=no|")
    client.expect("35=2|7=2|16=0")
    client.send_again("D", order("lost"), number=2)
    client.expect("11=lost|150=0")
    client.expect_nothing()


def test_an_early_logout_does_not_hide_a_lost_order(shared_exchange, client):
    client.next_out = 3
    client.send("5")
    client.expect("35=2|7=2|16=0")
    client.hang_up()
    client.connect(shared_exchange.fix_address).log_on()
    client.expect("35=2|7=2|16=0")
    client.send_again("D", order("lost"), number=2)
    client.expect("11=lost|150=0")


def test_a_reset_inside_a_session_forgets_what_waited_behind_a_gap(client):
    client.send("D", order("stale"), number=3)
    client.expect("35=2")
    assert client.log_on(reset=True)[34] == "1"
    client.send("0")
    client.send("D", order("fresh"))
    client.expect("34=2|11=fresh|150=0")
    client.expect_nothing()


def test_noise_between_messages_is_skipped(client):
    client.write("\r\nnoise", framed("35=0|34|554=x|"), client.frame("D", order("a1")))
    client.expect("35=8|150=0")


def test_numbers_padded_with_zeros_are_the_same_numbers_behind_a_gap(client):
    client.send("D", order("third"), number=f"{3:030}")
    client.expect("35=2|7=2")
    client.send("D", order("second"), number=f"{2:030}")
    client.expect("11=second|150=0")
    client.expect("11=third|150=0")
