"""Reports that a client missed: resent when it asks, and delivered afresh after a reset."""

import pytest

from gateway.journal.journal import PIECES_A_SLICE, REPORTS_A_SLICE
from tests.support.exchange import GOLD
from tests.support.marks import in_every_version, in_one_version
from tests.support.raw_client import order

pytestmark = in_one_version

MANY = 3 * REPORTS_A_SLICE + 10


def without_envelope(report):
    return [pair for pair in report.items() if pair[0] not in (9, 10, 43, 52, 122)]


def sell(seller, times):
    """One lot at a time, so that the buyer's fills count up in CumQty."""
    orders = [seller.frame("D", order(f"s{seller.next_out}", side="2")) for _ in range(times)]
    seller.write(*orders)
    for _ in orders:
        seller.expect("150=0")
        seller.expect("150=F")


@pytest.fixture
def away(exchange, dial):
    """A has left a large bid, and has had number 2, its ack. B is logged on."""
    buyer, seller = dial(exchange, "A"), dial(exchange, "B")
    buyer.log_on()
    buyer.send("D", order("a1", lots=5000))
    buyer.expect("34=2|150=0")
    buyer.hang_up()
    seller.log_on()
    return buyer, seller


@in_every_version
def test_a_fill_while_away_is_resent_and_the_rest_gap_filled(exchange, dial):
    buyer, seller = dial(exchange, "A"), dial(exchange, "B")
    buyer.log_on()
    buyer.send("D", order("a1", lots=10))
    buyer.expect("34=2|150=0")
    buyer.send("V", f"262=m|263=0|264=0|267=1|269=0|146=1|55={GOLD}|")
    buyer.expect("35=W|34=3")
    buyer.hang_up()
    seller.log_on()
    seller.send("D", order("b1", side="2", lots=4))
    seller.expect("150=0")

    assert buyer.connect(exchange.fix_address).log_on()[34] == "5"
    buyer.send("2", "7=3|16=0|")
    buyer.expect("35=4|34=3|43=Y|123=Y|36=4")
    fill = buyer.expect("35=8|34=4|43=Y|150=F|39=1|11=a1|32=4|31=20000|14=4|151=6")
    assert fill[122] <= fill[52]
    buyer.expect("35=4|34=5|43=Y|123=Y|36=6")
    assert buyer.expect_nothing()[34] == "6"


@pytest.mark.parametrize("wanted", ["7=0|16=0|", "7=000|16=2|", "7=1|16=999999|"])
def test_a_range_is_cut_to_what_has_been_sent(client, wanted):
    client.send("D", order("a1"))
    ack = client.expect("34=2")
    client.send("2", wanted)
    client.expect("35=4|34=1|36=2")
    again = client.expect(f"34=2|43=Y|122={ack[52]}")
    assert without_envelope(again) == without_envelope(ack)
    assert client.expect_nothing()[34] == "3"


@pytest.mark.parametrize("wanted", ["7=2|16=0|", "7=50|16=60|"])
def test_a_range_past_the_end_brings_nothing_and_moves_no_number(client, wanted):
    client.send("2", wanted)
    assert client.expect_nothing()[34] == "2"


def test_a_resend_of_many_slices_is_whole_and_live_output_waits_behind_it(client):
    client.write(*[client.frame("D", order(f"a{number}")) for number in range(MANY)])
    acks = [client.expect("150=0") for _ in range(MANY)]
    for number in range(2 * PIECES_A_SLICE + 1):  # Each in a record of its own.
        client.send("D", order(f"b{number}"))
        acks.append(client.expect("150=0"))
    client.write(client.frame("2", "7=2|16=0|"), client.frame("D", order("live")))
    for ack in acks:
        assert without_envelope(client.expect("43=Y")) == without_envelope(ack)
    client.expect(f"34={len(acks) + 2}|11=live|43=")


@pytest.mark.parametrize("next_expected", [0, 1, 2, 3])
def test_tag_789_brings_what_was_missed_without_a_request(shared_exchange, client, next_expected):
    client.send("D", order("a1"))
    client.hang_up()
    assert client.connect(shared_exchange.fix_address).log_on(f"789={next_expected}|")[34] == "3"
    if next_expected < 2:
        client.expect("35=4|34=1|36=2")
    if next_expected < 3:
        client.expect("35=8|34=2|43=Y|11=a1")
        client.expect("35=4|34=3|36=4")
    assert client.expect_nothing()[34] == "4"


def test_tag_789_beyond_what_was_sent_is_refused_with_both_numbers(newcomer):
    client = newcomer()
    client.write(client.logon("789=7|"))
    assert "expecting 1 but received" in client.expect("35=5")[58]
    client.expect_close()


@in_every_version
def test_everything_carries_on_after_a_kill(exchange, away):
    buyer, seller = away
    buyer.connect(exchange.fix_address).log_on()
    sell(seller, 1)
    fill = buyer.expect("34=4|150=F|14=1")
    exchange.kill()
    exchange.start()

    assert buyer.connect(exchange.fix_address).log_on()[34] == "5"
    buyer.send("2", "7=4|16=4|")
    assert without_envelope(buyer.expect("43=Y")) == without_envelope(fill)
    buyer.send("D", order("a1"))
    buyer.expect("34=6|150=8|103=6")
    [gold] = [each for each in exchange.admin("contracts") if each["symbol"] == GOLD]
    assert gold["last_price"] == "20000"
    seller.connect(exchange.fix_address).log_on()
    sell(seller, 1)
    assert buyer.expect(f"34=7|150=F|37={fill[37]}|14=2|151=4998")[17] != fill[17]
    buyer.expect_nothing()


def expect_fills(buyer, first, last, flags="97=Y|43="):
    for filled in range(first, last + 1):
        buyer.expect(f"35=8|34={filled - first + 2}|150=F|14={filled}|{flags}")


def test_fills_missed_before_a_reset_follow_the_logon_once(exchange, away):
    buyer, seller = away
    sell(seller, MANY)
    buyer.connect(exchange.fix_address).log_on(reset=True)
    expect_fills(buyer, 1, MANY)
    buyer.send("2", "7=2|16=2|")
    buyer.expect("34=2|43=Y|97=Y|14=1")
    sell(seller, 1)
    buyer.expect(f"14={MANY + 1}|97=")
    buyer.hang_up()
    buyer.connect(exchange.fix_address).log_on(reset=True)
    buyer.expect_nothing()


def test_live_fills_keep_their_place_behind_a_redelivery(exchange, away):
    buyer, seller = away
    sell(seller, MANY)
    # A's own sell arrives with the Logon, so it is sure to trade during the redelivery.
    buyer.connect(exchange.fix_address)
    buyer.write(buyer.logon(reset=True), buyer.frame("D", order("own", side="2")))
    buyer.expect("35=A")
    sell(seller, MANY)
    reports = [buyer.expect(f"35=8|34={number + 2}") for number in range(2 * MANY + 3)]
    filled = [int(report[14]) for report in reports if report[11] == "a1"]
    assert filled == list(range(1, 2 * MANY + 2))
    assert [report[150] for report in reports[MANY:] if report[11] == "own"] == ["0", "F"]
    buyer.expect_nothing()


def interrupt_redelivery(exchange, buyer):
    """Reset, and leave at once. Returns the fills that arrived in between."""
    buyer.connect(exchange.fix_address).write(buyer.logon(reset=True), buyer.frame("5"))
    return [int(message[14]) for message in iter(buyer.read, None) if message[35] == "8"]


@pytest.mark.parametrize("disk_fault", ["none", "kill", "stop"])
def test_fills_survive_two_resets(exchange, away, disk_fault):
    buyer, seller = away
    sell(seller, MANY)
    had = interrupt_redelivery(exchange, buyer)
    assert had == list(range(1, len(had) + 1))
    assert len(had) < MANY
    sell(seller, 5)
    if disk_fault != "none":
        getattr(exchange, disk_fault)()
        exchange.start()

    buyer.connect(exchange.fix_address).log_on(reset=True)
    fills = [int(buyer.expect("150=F|97=Y")[14])]
    while fills[-1] < MANY + 5:
        fills.append(int(buyer.expect("150=F|97=Y")[14]))
    # A crash may repeat what it had not yet recorded as written, but it drops nothing.
    assert fills[0] == len(had) + 1 or (disk_fault == "kill" and fills[0] <= len(had))
    assert fills == list(range(fills[0], MANY + 6))
    buyer.expect_nothing()


def test_fills_missed_before_a_kill_follow_a_reset(exchange, away):
    buyer, seller = away
    sell(seller, 3)
    exchange.kill()
    buyer.connect(exchange.start().fix_address).log_on(reset=True)
    expect_fills(buyer, 1, 3)
    buyer.expect_nothing()


def test_fills_already_resent_do_not_follow_a_reset(exchange, away):
    buyer, seller = away
    sell(seller, 2)
    buyer.connect(exchange.fix_address).log_on()
    buyer.send("2", "7=3|16=3|")
    buyer.expect("43=Y|14=1")
    buyer.log_on(reset=True)
    expect_fills(buyer, 2, 2)
    buyer.expect_nothing()
