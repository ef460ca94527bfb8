"""Every answer that is not about an order finds its way back through a hub."""

import pytest

from gateway.fix.wire.message import Message
from matching.base.rejects import Reject, RejectReason
from tests.gateway.fix.clearing.messages import (
    DAY,
    TIME,
    allocation,
    in_both_versions,
    maintenance,
    open_market,
    party,
    positions,
    side,
    trade,
    trade_report,
    traders,
)
from tests.support.exchange import GOLD
from tests.support.versions import FIX42, FIX44

ROUTING = "115=C1 116=DESK 144=OSAKA 50=JO 142=TOKYO 57=FUT"
REVERSED = {128: "C1", 129: "DESK", 145: "OSAKA", 57: "JO", 143: "TOKYO", 50: "FUT"}
BOOK = f"264=0 267=1 269=0 146=1 55={GOLD}"


def filing(head="", lots=50):
    own = side(1, party("B", 17))
    return trade_report(f"{head} 828=1", own, symbol=GOLD, lots=lots, price=20010)


def withdrawal(name):
    return trade_report(f"856=6 572={name}", side(1), symbol=GOLD)


def via(routing, request):
    kind, _, rest = request.partition(" ")
    return f"{kind} {routing} {rest}"


def routed(trader):
    """The types of what has come, all of which must be addressed to the hub's client."""
    messages = trader.take()
    for message in messages:
        assert message.matches(REVERSED), message
    return " ".join(message.type for message in messages)


def addresses(trader):
    return [(message.type, message.get(128)) for message in trader.take()]


@pytest.fixture
def market(open_harness, fix_version):
    return open_market(open_harness, FIX44 if fix_version == FIX42 else fix_version)


@pytest.fixture
def hub(market, fix_version):
    return market.trader("OLD" if fix_version == FIX42 else "A")


def test_every_answer_has_its_requests_routing_reversed(market, hub, fix_version):
    is_old = fix_version == FIX42
    walk = [
        (f"35=V 262=m 263=0 {BOOK}", "W"),
        ("35=V 262=m 263=0 264=0 267=1 269=0 146=1 55=NOPE", "Y"),
        (f"35=V 262=m 263=2 {BOOK}", "Y"),
        (f"35=c 320=q 321=1 55={GOLD}", "d"),
        ("35=c 320=q 321=3 55=GOLD", "d d d d d d"),
        ("35=c 320=q 321=1 55=NOPE", "d"),
        ("35=c 320=q 321=2", "d"),
        (f"35=e 324=s 55={GOLD} 263=0", "f"),
        ("35=e 324=s 55=NOPE 263=0", "f"),
        (f"35=e 324=s 55={GOLD} 263=2", "j"),
        ("35=g 335=g 263=0", "h"),
        ("35=g 335=g 336=3 263=0", "j" if is_old else "h"),
        ("35=B 148=Hello 33=1 58=DMA", "j"),
        (f"35=R 131=r 146=1 55={GOLD}", "j"),
    ]
    if not is_old:
        trade_id = trade(hub, market.trader("B"), "4@20000", "115=C1")
        trade(market.trader("B"), hub, "1@20000", selling="115=C1")
        hub.take()
        walk += [
            ("35=x 320=q 559=0 55=GOLD", "y"),
            ("35=x 320=q 559=0 55=NOPE", "y"),
            ("35=x 320=q 559=0", "y"),
            ("35=AD 568=r 569=1", "AQ AE AE AQ"),
            ("35=AD 568=r 569=3", "AQ"),
            (positions(), "AO AP"),
            (positions(account="NOPE"), "AO"),
            (filing("571=t1"), "AR AE"),
            (withdrawal("t1"), "AR AE"),
            (filing(lots=0), "AR"),
            (allocation("78=1 79=ACC1", trade_id, lots=1, symbol=GOLD), "P AS AE AE"),
            (allocation("78=1 79=NOPE", trade_id, symbol=GOLD), "P"),
            (f"35=AT 755=C99 70=u {TIME} 87=1", "P"),
            (maintenance("702=1 703=PA 704=1 705=1", "HOUSE-A", DAY), "AM"),
            (maintenance("702=1 703=PA 704=9 705=9", "HOUSE-A", DAY), "AM"),
        ]
    for request, answers in walk:
        hub.send(via(ROUTING, request))
        assert routed(hub) == answers, request
    for headline in ("DMA KILL", "DMA RELEASE"):
        switch = [(148, headline), (33, 1), (58, "DMA")]
        hub.client.send("B", [*(pair.split("=") for pair in ROUTING.split()), *switch])
        assert routed(hub) == "B"


def test_updates_are_routed_as_their_subscriptions_were(market, hub):
    hub.send(via(ROUTING, f"35=V 262=full 263=1 {BOOK}"))
    hub.send(via(ROUTING, f"35=V 262=changes 263=1 265=1 {BOOK}"))
    hub.send(via(ROUTING, f"35=e 324=s 55={GOLD} 263=1"))
    hub.send(via(ROUTING, "35=g 335=g 263=1"))
    assert routed(hub) == "W W f h"
    market.trader("B").rests("buy 1@19999")
    assert routed(hub) == "W X"
    market.action("halt", everything=True)
    assert sorted(routed(hub).split()) == ["f", "h"]


def test_clients_of_a_hub_share_an_id_and_end_only_their_own_subscriptions(market, hub):
    for request, answer, refusal in (
        (f"35=V 262=1 263=? {BOOK}", "W", "Y"),
        (f"35=e 324=1 55={GOLD} 263=?", "f", "j"),
        ("35=g 335=1 263=?", "h", "j"),
    ):
        for client, kind in (("C1", "1"), ("C2", "1"), ("C3", "2"), ("C1", "2")):
            hub.send(via(f"115={client}", request.replace("?", kind)))
        assert addresses(hub) == [(answer, "C1"), (answer, "C2"), (refusal, "C3")]
    market.trader("B").rests("buy 1@19999")
    market.action("halt", everything=True)
    assert sorted(addresses(hub)) == [("W", "C2"), ("f", "C2"), ("h", "C2")]


@in_both_versions
def test_each_client_that_subscribes_to_trades_gets_them_once(market, hub):
    for client, kind in (("C1", 1), ("C2", 1), ("C3", 1), ("C3", 2), ("C4", 2)):
        hub.send(f"35=AD 115={client} 568=1 569=1 263={kind}")
    assert [each[750] for each in hub.take()] == list("01010112")
    for client in ("C1", "C2", "C3"):
        trade(market.trader("OLD"), market.trader("B"), "1@20000", f"115={client}")
    assert addresses(hub) == [("AE", "C1"), ("AE", "C2")]


@in_both_versions
def test_a_long_answer_is_routed_to_its_end(market, hub):
    old, b = traders(market, "OLD B")
    b.sells("200@20000")
    for number in range(200):
        old.send(f"35=D 115=C1 11=o{number} 54=1 38=1 44=20000")
    hub.send(via(ROUTING, "35=AD 568=r 569=1"))
    assert routed(hub).split() == ["AQ", *["AE"] * 200, "AQ"]


@in_both_versions
def test_a_filings_id_and_notices_are_its_clients_own_even_after_a_restart(market, hub):
    hub.send(via("115=C1", filing("571=t1")))
    hub.send(via("115=C2", filing("571=t1", lots=60)))
    hub.send(via("115=C3", withdrawal("t1")))
    hub.expect(
        "35=AR 128=C1 939=0 818=1",
        "35=AE 128=C1 572=t1",
        "35=AR 128=C2 939=0 818=2",
        "35=AE 128=C2 572=t1",
        "35=AR 128=C3 939=1",
    )
    market.restart(kill=True)
    hub.send(via("115=C2", withdrawal("t1")))
    hub.expect("35=AR 128=C2 939=0 818=2", "35=AE 128=C2 150=4 32=60")
    market.trader("B").send(trade_report("856=2 881=1", side(2), symbol=GOLD, lots=0, price=0))
    hub.expect("35=AE 128=C1 150=F 572=t1 32=50")


def refuse(market, trader, request, reason=RejectReason.UNSUPPORTED):
    """As a check that runs before the service would."""
    exchange = market.exchange.rig.exchange
    words = f"{via(ROUTING, request)} 34=7".split()
    message = Message("".join(f"{word}\x01" for word in words), frozenset())
    services = exchange._application._services
    (service,) = [each for each in services if message.type in each.answers()]
    service.refuse(exchange.acceptor.sessions[trader.comp_id], message, Reject("tag 9", reason))


@pytest.mark.parametrize("reason", [RejectReason.STALE, RejectReason.UNKNOWN_SYMBOL])
def test_each_type_is_refused_in_its_own_way_with_the_cause(market, hub, fix_version, reason):
    is_old, is_unknown = fix_version == FIX42, reason is RejectReason.UNKNOWN_SYMBOL
    refusals = {
        "35=V 262=i 263=1": "35=Y 262=i",
        "35=c 320=i 321=1": f"35=d 320=i 323={6 if is_unknown else 5}",
        "35=e 324=i 263=0": "35=j 379=i" if is_old else "35=f 324=i 326=20",
        "35=g 335=i 263=0": "35=j 379=i" if is_old else "35=h 335=i 340=6 567=99",
        "35=B 148=i": "35=j 45=7 372=B",
    }
    if not is_old:
        refusals |= {
            "35=x 320=i 559=4": f"35=y 320=i 560={2 if is_unknown else 1}",
            "35=AE 571=i": "35=AR 571=i 939=1",
            "35=AD 568=i 569=1": "35=AQ 568=i 750=2",
            "35=J 70=i 71=0": "35=P 70=i 87=1",
            "35=AT 755=C1 70=i 87=1": "35=P 70=i 87=1",
            "35=AN 710=i 724=0": "35=AO 710=i 729=2",
            "35=BB 909=i": "35=BG 909=i 945=4",
            "35=AL 710=i 709=3 712=1": "35=AM 710=i 722=2",
        }
    for request, answer in refusals.items():
        refuse(market, hub, request, reason)
        (refusal,) = hub.expect(f"{answer} 58~tag")
        assert refusal.matches(REVERSED)


@in_both_versions
def test_a_refusal_checks_the_role_first_and_never_answers_a_receipt(market, hub):
    copy, old = traders(market, "COPY OLD")
    for request in ("35=AR 571=i", "35=AT 755=C1 70=i 87=0"):
        refuse(market, hub, request)
    hub.expect_nothing()
    for request in ("35=AE 571=i", "35=B 148=i"):
        refuse(market, copy, request)
        copy.expect("35=j 380=6")
    refuse(market, old, "35=J 70=i 71=0")
    old.expect("35=j 380=3 379=i")


@in_both_versions
def test_a_refusal_never_passes_for_the_state_of_a_subscription(market, hub):
    hub.send(via(ROUTING, f"35=e 324=s 55={GOLD} 263=1"))
    hub.send(via(ROUTING, "35=e 324=s 55=NOPE 263=1"))
    hub.expect("35=f 326=17", "35=j 379=s 380=2")
    refuse(market, hub, "35=e 324=s 263=2")
    hub.expect("35=j 379=s")
