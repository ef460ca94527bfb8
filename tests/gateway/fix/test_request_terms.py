"""What a request for market data, reference data or clearing says is done, or it is refused."""

import pytest

from tests.gateway.fix.clearing.messages import (
    DAY,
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
from tests.support.marks import in_one_version
from tests.support.versions import FIX50

BY_ID = f"55=[N/A] 48={GOLD} 22=8"


@pytest.fixture
def market(open_harness, fix_version):
    return open_market(open_harness, fix_version)


def parties(*named):
    return f"453={len(named)} " + " ".join(f"448={name} 447=D 452={role}" for name, role in named)


def filing(head, *sides):
    return trade_report(head, *sides, symbol=GOLD, lots=50, price=20010)


def test_a_request_gets_those_of_its_entry_types_that_exist(a, b):
    b.rests("buy 2@19999")
    every = " ".join(f"269={kind}" for kind in range(10))
    a.send(f"35=V 262=m 263=0 264=0 267=10 {every} 146=1 55={GOLD}")
    (snapshot,) = a.expect("35=W")
    assert (snapshot.all(269)[0], snapshot.all(270)[0]) == ("0", "19999")
    a.send(f"35=V 262=m 263=0 264=0 267=2 269=3 269=9 146=1 55={GOLD}")
    a.expect("35=Y 281=8 58~269")


def test_security_id_names_a_contract_in_market_and_reference_data(a):
    head = "35=V 262=m 263=0 264=0 267=1 269=0"
    a.send(f"{head} 146=3 {BY_ID} 55=GOLD 48=GOLD-202612 22=8 55=GOLD 200=202702")
    a.expect(f"35=W 55={GOLD}", "35=W 55=GOLD-202612", "35=W 55=GOLD-202702")
    a.send(f"{head} 146=2 55={GOLD} 48=GOLD-202612 22=8 55=GOLD-202702")
    a.expect(f"35=Y 281=0 58~{GOLD} 58~GOLD-202612")
    a.send(f"35=e 324=s {BY_ID} 263=0")
    a.send(f"35=c 320=q 321=1 {BY_ID}")
    a.expect(f"35=f 55={GOLD} 326=17", f"35=d 323=1 55={GOLD}")


@pytest.mark.versions(FIX50)
def test_security_id_needs_no_symbol(a):
    a.send(f"35=V 262=m 263=0 264=0 267=1 269=0 146=2 48={GOLD} 22=8 48=GOLD-202612 22=8")
    a.expect(f"35=W 55={GOLD}", "35=W 55=GOLD-202612")
    a.send(f"35=x 320=q 559=0 48={GOLD} 22=8")
    a.send(f"35=e 324=s 48={GOLD} 22=8 263=0")
    a.expect(f"35=y 55={GOLD}", f"35=f 55={GOLD} 326=17")


@in_both_versions
def test_every_criterion_narrows_a_security_list(a):
    def listed(terms):
        a.send(f"35=x 320=q {terms}")
        return [symbol for answer in a.take() for symbol in answer.all(55)]

    everything = listed("559=4")
    assert listed("559=4 55=*") == everything
    assert listed(f"559=4 55={GOLD}") == [GOLD]
    october = [symbol for symbol in everything if symbol.endswith("-202610")]
    assert listed("559=1 55=[N/A] 167=FUT 200=202610") == october
    a.send("35=x 320=q 559=4 336=3")
    a.expect("35=y 560=1 58~336")
    a.send(f"35=c 320=q 321=1 55={GOLD} 167=MLEG")
    a.expect("35=d 323=6")


@in_both_versions
def test_security_id_names_a_contract_in_clearing(market):
    a, b = traders(market, "A B")
    trade(a, b, "1@20000")
    trade(a, b, "2@20000", "55=GOLD-202612", "55=GOLD-202612")
    a.send(f"35=AD 568=r 569=1 {BY_ID}")
    a.expect("35=AQ", f"35=AE 55={GOLD}", "35=AQ 748=1")
    a.send(positions(more=BY_ID))
    a.expect("35=AO 727=1", f"35=AP 55={GOLD}")
    a.send(filing("828=1", side(1, party("B", 17))).replace(f"55={GOLD}", BY_ID))
    a.expect(f"35=AR 939=0 55={GOLD}", "35=AE")


@in_both_versions
def test_an_account_may_be_a_party_and_is_never_taken_for_the_default(market):
    a = market.trader("A")
    named = parties(("B", 17), ("ACC1", 24))
    a.send(filing("828=1", side(1, named)))
    a.expect("35=AR 939=0", "35=AE 1=ACC1")
    a.send(filing("828=1", side(1, f"{named} 1=OMNI")))
    a.expect("35=AR 939=1 58~ACC1 58~OMNI")
    a.send(filing("828=1", side(1, parties(("B", 17), ("our-code", 24)) + " 1=OMNI")))
    a.expect("35=AR 939=0", "35=AE 1=OMNI")


@in_both_versions
def test_a_query_is_narrowed_by_its_parties_or_refused(market):
    a, b, c, n = traders(market, "A B C N")
    trade(a, b, "1@20000")
    trade(a, b, "2@20000", "1=ACC1")
    trade(n, c, "3@20000")
    a.send(positions(more=party("ACC1", 38)))
    a.expect("35=AO 727=1", "35=AP 1=ACC1")
    c.send(positions(more=party("N", 1)))
    c.expect("35=AO 727=1", "35=AP 1=HOUSE-N")
    for terms in (party("K-1", 3), "263=2", "55=* 200=202612"):
        a.send(positions(more=terms))
        a.expect("35=AO 729=2")
    for terms in (party("B", 17), party("B", 1), parties(("ACC1", 24), ("OMNI", 24))):
        a.send(f"35=AD 568=r 569=1 {terms}")
        a.expect("35=AQ 750=2 58~PartyRole")


@in_one_version
def test_a_subscription_to_pending_filings_follows_them(market):
    a, b = traders(market, "A B")
    b.send("35=AD 568=r 569=2 263=1")
    b.expect("35=AQ 750=0", "35=AQ 750=1")
    trade(a, market.trader("C"), "1@20000")
    a.send(filing("828=1", side(1, party("B", 17))))
    b.expect("35=AE 568=r 150=A")
    b.send("35=AD 568=r 569=2 263=2")
    b.expect("35=AQ 750=1")


@in_one_version
def test_an_off_book_message_that_contradicts_itself_or_its_case_is_refused(market):
    a, b = traders(market, "A B")
    for name in ("t1", "t2"):
        a.send(filing(f"571={name} 828=1", side(1, party("B", 17))))
    a.take(), b.take()
    for trader, request, word in (
        (a, filing("828=1", side(1, parties(("B", 17), ("C", 17)))), "counterparty"),
        (a, filing("828=1", side(1, party("B", 17)), side(2, party("C", 1))), "counterparty"),
        (a, filing("828=1", side(2, parties(("B", 1), ("B", 17)))), "own"),
        (a, filing("856=6 572=t1 881=2", side(1)), "both"),
        (b, filing("487=4 856=2 881=1", side(2)), "487"),
        (b, filing("856=2 881=1 828=2", side(2)), "828"),
        (b, filing("856=2 881=1", side(2, party("C", 17))), "17"),
        (b, filing("856=2 881=1", side(8)), "54"),
        (b, filing("856=2 881=1", side(2), side(2, "1=OMNI-B")), "once"),
    ):
        trader.send(request)
        trader.expect(f"35=AR 939=1 58~{word}")
    b.send(filing("856=2 881=1 828=1", side(2, party("A", 17))))
    b.expect("35=AR 939=0", "35=AE 150=F")


@in_one_version
def test_an_answer_to_a_give_up_is_for_all_of_it_as_it_was_filed(market):
    market.action("arrangements", kind="give-up", agent="A", principal="C")
    a, b, c = traders(market, "A B C")
    trade_id = trade(a, b, "6@20000")
    a.send(allocation(party("C", 14), trade_id, symbol=GOLD))
    a.take(), c.take()
    for request in (
        allocation("793=1 808=4", side=2, symbol=GOLD),
        allocation("793=1 808=4", int(trade_id) + 1, symbol=GOLD),
        allocation(f"793=1 808=4 {party('NOPE', 24)}", symbol=GOLD),
    ):
        c.send(request)
        c.expect("35=P 87=1")
    a.send(allocation("793=1", lots=2, action=2, symbol=GOLD))
    a.expect("35=P 87=1 58~53")
    c.send(allocation("793=1 808=4", trade_id, symbol=GOLD))
    c.expect("35=P 87=0", "35=AS", "35=AE 32=6")


@in_one_version
def test_only_a_consent_to_a_transfers_own_terms_is_one(market):
    a, b = traders(market, "A B")
    trade(a, market.trader("C"), "5@20000")
    market.move_clock("2026-09-02T09:30:00+09:00")
    day = str(int(DAY) + 1)
    a.send(maintenance(f"{party('B', 17)} 702=1 703=TRF 704=5", "HOUSE-A", day, kind=4))
    a.expect("35=AM 722=0")
    b.take()
    for terms, action in (("704=5", 2), ("705=5", 1)):
        b.send(maintenance(f"714=C1 702=1 703=TRF {terms}", "HOUSE-B", day, kind=4, action=action))
        b.expect("35=AM 722=2")
    a.send(maintenance("702=1 703=EX 704=1 705=1", "HOUSE-A", day))
    a.expect("35=AM 722=2 58~703")
    b.send(maintenance("714=C1 702=1 703=TRF 704=5", "HOUSE-B", day, kind=4))
    b.expect("35=AM 722=0 1=HOUSE-B")


@pytest.mark.versions(FIX50)
def test_an_allocation_that_asks_for_something_else_moves_nothing(market):
    a, b = traders(market, "A B")
    trade_id = trade(a, b, "6@20000")
    for kind in ("626=8 808=2", "626=13", "626=17", "626=22", "626=24"):
        a.send(allocation("78=1 79=ACC1", trade_id, symbol=GOLD).replace("626=8", kind))
        a.expect("35=P 87=1 58~626")
    a.send(maintenance("702=1 703=PA 704=1 705=1 718=4", "HOUSE-A", DAY))
    a.expect("35=AM 722=2 58~718")
