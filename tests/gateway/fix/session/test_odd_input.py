"""Input that QuickFIX alone would mishandle."""

import pytest

from tests.support.exchange import PASSWORD
from tests.support.marks import in_one_version
from tests.support.raw_client import SOH, checksum, framed, order, utc

pytestmark = in_one_version


def in_another_version(frame):
    text = frame[:-7].replace("FIX.4.4", "FIX.4.2")
    return f"{text}10={checksum(text)}{SOH}"


@pytest.mark.parametrize(("kind", "body", "number"), [("4", "36=10|123=Y|", 2), ("0", "", 7)])
def test_a_wrong_begin_string_does_not_fill_a_gap(client, shared_exchange, kind, body, number):
    client.send("D", order("early", price=19500), number=3)
    client.expect("35=2|7=2")
    client.write(in_another_version(client.frame(kind, body, number=number)))
    client.expect("35=5|58=Incorrect BeginString")
    client.expect_close()

    client.connect(shared_exchange.fix_address).log_on(number=4)
    client.expect("35=2|7=2")


@pytest.mark.parametrize("tag", [34, 36])
def test_sequence_numbers_cannot_wrap_round(client, tag):
    client.send("4", f"36={10**18 - 2}|")
    client.next_out = 10**18 - 2
    client.expect_nothing()
    if tag == 34:
        client.send("0", number=10**18)
    else:
        client.send("4", f"36={2**64 - 1}|")
    client.expect("35=5|58=a sequence number has over 18 digits")
    client.expect_close()


def test_a_report_written_just_before_a_reset_is_not_repeated(client):
    client.write(client.frame("D", order("once", price=19500)), client.logon(reset=True))
    client.expect("35=8|11=once")
    client.expect("35=A|34=1")
    client.expect_nothing()


def test_a_garbled_reset_is_dropped_like_any_garbled_message(client):
    client.write(client.logon("141=Y|", number=1)[:-4] + f"999{SOH}")
    client.expect_nothing()


def test_an_empty_id_is_not_echoed(client):
    client.send("E", "66=list|394=3|68=1|73=1|11=|67=1|55=GOLD-202610|54=1|")
    assert 379 not in client.expect("35=j|380=3")


def test_a_logon_with_the_wrong_separator_keeps_its_password_out_of_the_log(
    newcomer, shared_exchange
):
    client = newcomer()
    header = f"35=A|34=1|49={client.comp_id}|52={utc()}|"
    client.write(framed(f"{header}56=ZARABA 98=0 108=30 554={PASSWORD}|"))
    client.expect_close()
    cause = f"{client.comp_id} sent TargetCompID ZARABA 98, not ZARABA"
    shared_exchange.wait_for_event("logon_refused", cause=cause)
