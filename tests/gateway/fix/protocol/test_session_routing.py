"""Routing fields come back reversed on session messages."""

import pytest

from tests.support.exchange import PASSWORD
from tests.support.marks import in_every_version, in_one_version
from tests.support.raw_client import order, utc
from tests.support.versions import FIX50

pytestmark = in_one_version

SENT = "50=trader|142=tokyo|57=desk|143=osaka|115=CLIENT|116=sub|144=kobe|"
BACK = "57=trader|143=tokyo|50=desk|142=osaka|128=CLIENT|129=sub|145=kobe|115="
OTHER, OTHER_BACK = "50=else|128=FIRM|", "57=else|115=FIRM|50=|128=|143="


def routed_logon(client, more="", *, heartbeat=30, password=PASSWORD):
    more += "1137=9|" if client.version == FIX50 else ""
    client.send("A", f"{SENT}98=0|108={heartbeat}|{more}554={password}|")


@pytest.fixture
def routed(newcomer):
    client = newcomer()
    routed_logon(client)
    client.expect(f"35=A|{BACK}")
    return client


@in_every_version
@pytest.mark.parametrize(
    ("kind", "body", "answer"),
    [("1", "112=t|", "35=0|112=t"), ("5", "", "35=5"), ("D", order("a", lots="x"), "35=3")],
    ids=["TestRequest", "Logout", "malformed"],
)
def test_an_answer_has_the_routing_of_what_it_answers(routed, kind, body, answer):
    routed.send(kind, OTHER + body)
    routed.expect(f"{answer}|{OTHER_BACK}")


@in_every_version
def test_what_answers_nothing_has_the_routing_of_the_logon(routed):
    routed.send("2", "7=1|16=0|")
    routed.expect(f"35=4|43=Y|{BACK}")
    routed.send("0", OTHER, number=9)
    routed.expect(f"35=2|{BACK}")
    routed.send("0", number=1)
    routed.expect(f"35=5|{BACK}")


def test_heartbeats_and_test_requests_have_the_routing_of_the_logon(newcomer):
    client = newcomer()
    routed_logon(client, heartbeat=2)
    told = [client.expect(BACK)[35]]
    while told[-1] != "1":
        told.append(client.expect(BACK)[35])
    assert told[0] == "A"


def test_answers_behind_a_gap_keep_their_own_routing_byte_for_byte(routed):
    names = [name.encode("shift_jis").decode("latin-1") for name in "金銀"]
    routed.next_out = 3
    for name in names:
        routed.send("1", f"50={name}|112=same|")
    routed.send("5", OTHER)
    routed.expect("35=2")
    routed.fill_gap(2, 3)
    assert [routed.expect("35=0")[57] for _ in names] == names
    routed.expect(f"35=5|{OTHER_BACK}")


@pytest.mark.parametrize("fault", [{"password": "guess"}, {"more": "141=Y|925=new|"}], ids=str)
def test_a_refusal_of_a_logon_is_routed(newcomer, fault):
    client = newcomer()
    routed_logon(client, **{"more": "141=Y|"} | fault)
    client.expect(f"35=5|{BACK}")


def test_a_reject_of_our_own_is_routed(routed):
    routed.send("D", f"{OTHER}43=Y|{order('a1')}")
    routed.expect(f"35=3|371=122|{OTHER_BACK}")


def test_a_later_connection_does_not_get_the_routing_of_an_earlier(shared_exchange, routed):
    routed.hang_up()
    routed.connect(shared_exchange.fix_address).write(routed.logon())
    routed.expect("35=A|57=|128=")
    routed.send("0", sent_at=utc(-300))
    routed.expect("35=3|57=|128=")
    routed.expect("35=5|57=|128=")
