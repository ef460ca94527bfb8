"""No request passes over a filter or an instruction: it is applied, or the request is refused."""

import pytest

from tests.gateway.fix.clearing.messages import (
    allocation,
    in_both_versions,
    open_market,
    party,
    positions,
    side,
    trade,
    trade_report,
)
from tests.support.exchange import GOLD
from tests.support.fix_harness import assert_reads
from tests.support.marks import in_every_version
from tests.support.versions import FIX50

pytestmark = in_both_versions

BOOKS = "35=V 262=m1 263=0 264=0 267=1 269=0"


def assert_refused(trader, tag):
    (answer,) = trader.take()
    assert f"({tag})" in answer[58], answer


def test_a_mass_cancel_takes_nothing_on_a_filter_that_is_not_applied(harness, a):
    a.rests("buy 5@20000")
    for terms, tag in {
        "530=7 55=SILVER": 55,
        "530=7 22=8 48=GOLD-202612": 55,
        "530=7 200=202612": 200,
        "530=7 167=OPT": 167,
        "530=7 336=5": 336,
        "530=7 1300=RICE": 1300,
        "530=7 311=SILVER": 311,
        "530=7 44=19000": 44,
        "530=7 59=1": 59,
        "530=7 1461=1 1462=T1 1464=12": 1462,
        f"530=7 {party('K1', 3)}": 452,
        "530=1 55=GOLD 167=MLEG": 167,
        "530=1 55=GOLD 541=20261222": 541,
        "530=1 55=GOLD 22=4 48=JP0000000001": 48,
        "530=1 55=GOLD 107=December": 107,
        "530=1 55=GOLD 201=0": 201,
    }.items():
        a.send(f"35=q 11=m1 {terms}")
        assert_refused(a, tag)
    assert harness.book() == ("5@20000", "")


def test_a_mass_cancel_selects_by_a_security_id_and_by_an_account_among_its_parties(harness, a):
    a.rests("buy 5@20000")
    a.rests("buy 3@19999", more="1=ACC1")
    a.send(f"35=q 11=m1 530=1 22=8 48={GOLD} 167=FUT 336=1 {party('ACC1', 24)}")
    a.expect("35=r 533=1", "150=4 1=ACC1")
    assert harness.book() == ("5@20000", "")


def test_a_mass_status_request_is_held_to_its_filters(a):
    a.send("35=AF 584=m1 585=7 55=SILVER")
    assert_refused(a, 55)
    a.send("35=AF 584=m1 585=1 55=GOLD 167=OPT")
    assert_refused(a, 167)


def test_each_contract_of_a_market_data_request_is_judged(a):
    for terms, tag in {"167=OPT": 167, "541=20261222": 541, "48=GOLD-202612 22=8": 48}.items():
        a.send(f"{BOOKS} 146=2 55={GOLD} {terms} 55=GOLD-202612 167=FUT")
        assert_refused(a, tag)
    a.send(f"{BOOKS} 146=2 55={GOLD} 167=FUT 541=20261027 55=GOLD-202612 167=FUT 207=XOSE")
    a.expect(f"35=W 55={GOLD}", "35=W 55=GOLD-202612")


@pytest.mark.versions(FIX50)
def test_an_entry_without_a_symbol_is_judged_by_its_own_security_id(a):
    near, far = f"48={GOLD} 22=8 541=20261027", "48=GOLD-202612 22=8"
    a.send(f"{BOOKS} 146=2 {near} {far} 541=20261027")
    assert_refused(a, 541)
    a.send(f"{BOOKS} 146=2 {near} {far} 667=202612")
    a.expect(f"35=W 55={GOLD}", "35=W 55=GOLD-202612")


@pytest.mark.parametrize(
    ("request_text", "tag"),
    [
        (f"35=e 324=s1 263=0 55={GOLD} 167=OPT", 167),
        (f"35=c 320=s1 321=1 55={GOLD} 202=19000", 202),
        ("35=c 320=s1 321=3 541=20261027", 541),
        ("35=g 335=s1 263=0 625=2", 625),
        (f"35=B 148=x 33=1 58=x 146=1 55={GOLD}", 55),
    ],
)
def test_reference_data_and_news_are_judged(a, request_text, tag):
    a.send(request_text)
    assert_refused(a, tag)


@in_every_version
def test_each_version_refuses_in_the_requests_own_message(a):
    a.rests("buy 5@20000", "a1")
    for request_text, kinds in {
        f"{BOOKS} 146=1 55={GOLD} 202=19000": "Y",
        f"35=c 320=s1 321=1 55={GOLD} 202=19000": "d",
        f"35=e 324=s1 263=0 55={GOLD} 202=19000": "f j",
        "35=F 11=a2 41=a1 202=19000": "9",
    }.items():
        a.send(request_text)
        (answer,) = a.take()
        assert answer.type in kinds.split()
        assert "(202)" in answer[58]


def test_a_clearing_request_is_refused_for_what_would_not_be_done(open_harness, fix_version):
    harness = open_market(open_harness, fix_version)
    a, b = harness.trader("A"), harness.trader("B")
    trade_id = trade(a, b, "5@20000")
    ours = side(1, party("B", 17))
    terms = {"symbol": GOLD, "lots": 50, "price": 20000}
    for text, tag in (
        (trade_report("828=1 167=OPT", ours, **terms), 167),
        (trade_report("828=1 63=2", ours, **terms), 63),
        (trade_report("828=1", f"{ours} 15=USD", **terms), 15),
        (trade_report("828=1", side(1, party("ACC1", 41)), side(2, "1=ACC1"), **terms), 452),
        (trade_report("828=1 1116=1 1117=ACC1 1119=24", ours, **terms), 1119),
        (allocation("78=1 79=ACC1 366=19000", trade_id, symbol=GOLD), 366),
        (allocation("700=Y 78=1 79=ACC1", trade_id, symbol=GOLD), 700),
        ("35=AD 568=r1 569=1 580=1 75=20260901 60=20260901-00:00:00", 60),
        (f"35=AD 568=r1 569=1 {party('B', 17)}", 452),
        ("35=AD 568=r1 569=1 442=3", 442),
        (positions(more="200=202612"), 200),
        (positions(more=party("K1", 3)), 452),
    ):
        a.send(text)
        assert_refused(a, tag)


def test_positions_are_selected_by_an_account_among_the_parties(open_harness, fix_version):
    harness = open_market(open_harness, fix_version)
    a, b = harness.trader("A"), harness.trader("B")
    trade(a, b, "5@20000")
    trade(a, b, "2@20000", "1=ACC1")
    a.send(positions(more=party("ACC1", 38)))
    a.expect("35=AO 727=1", "35=AP 1=ACC1 704=2")


def test_a_party_that_could_be_meant_to_select_is_refused(open_harness, fix_version):
    harness = open_market(open_harness, fix_version)
    a = harness.trader("A")
    a.rests("buy 5@20000", more="115=Y")
    for request in ("35=q 11=m 530=7", "35=AF 584=m 585=7", "35=AD 568=r 569=0"):
        a.send(f"{request} {party('X', 13)}")
        assert_refused(a, 115)
    for name, role in (("T1", 11), ("NOBODY", 1)):
        a.send(f"35=AD 568=r 569=0 {party(name, role)}")
        assert_refused(a, 452)
    a.send(f"35=q 115=X 11=m 530=7 {party('X', 13)}")
    a.send(f"35=q 11=m 530=7 {party('T1', 11)}")
    a.expect("35=r 533=0 531=7", "35=r 533=1", "150=4")


def test_a_request_passes_with_what_is_true_of_all_that_it_asks_for(open_harness, fix_version):
    a = open_market(open_harness, fix_version).trader("A")
    for request, answer in {
        positions(more="716=ITD 573=0"): "35=AO 729=0",
        "35=AD 568=r 569=0 60=20260901-00:30:00 580=1 75=20260901": "35=AQ 750=0",
        "35=AD 568=r 569=0 150=F 573=0 55=NA": "35=AQ 750=0",
        "35=AD 568=r 569=2 150=F": "35=AQ 750=2",
        f"{BOOKS} 146=1 55={GOLD} 63=0": "35=W",
        f"35=c 320=s 321=1 55={GOLD} 827=0": "35=d 323=1",
        "35=q 11=m 530=7 55=NA": "35=r 531=7",
        "35=q 11=m 530=7 55=NA 541=20261027": "35=r 531=0",
    }.items():
        a.send(request)
        assert_reads(a.take()[:1], [answer], fix_version)


def test_an_allocation_gives_the_trades_price_or_none(open_harness, fix_version):
    harness = open_market(open_harness, fix_version)
    a, b = harness.trader("A"), harness.trader("B")
    true = allocation("78=1 79=ACC1 366=20000.0 153=20000", trade(a, b, "5@20000"), symbol=GOLD)
    for tag, old in ((6, " 6=0"), (153, " 153=20000")):
        a.send(true.replace(old, f" {tag}=19000"))
        assert_refused(a, tag)
    a.send(true)
    a.expect("35=P 87=0", "35=AS", "35=AE")


def test_a_trade_report_that_says_it_is_no_trade_of_today_books_nothing(open_harness, fix_version):
    harness = open_market(open_harness, fix_version)
    a, b = harness.trader("A"), harness.trader("B")
    terms = {"symbol": GOLD, "lots": 50, "price": 20000}
    b.send(trade_report("828=1", side(2, party("A", 17)), **terms))
    a.expect("35=AE 856=1")
    denials = ("150=H", "150=4", "150=8", "939=1", "751=99", "39=8", "75=20260825", "75=20260902")
    heads = [f"{head} {field}" for head in ("828=1", "856=2 881=1") for field in denials]
    for head in (*heads, "828=1 572=C1"):
        a.send(trade_report(head, side(1, party("B", 17)), **terms))
        assert_refused(a, head.split()[-1].partition("=")[0])
    a.send(trade_report("828=1 150=F 939=0", side(1, party("B", 17)), **terms))
    a.expect("35=AR 939=0 818=1", "35=AE 150=F")


@pytest.mark.parametrize("scope", ["1 55=GOLD", "7"])
def test_futures_are_months_and_not_spreads_in_a_mass_request(harness, a, scope):
    spread = f"{GOLD}-202612"
    a.rests("buy 5@20000")
    a.rests("buy 1@-5", more=f"55={spread}")
    a.send(f"35=AF 584=m 585={scope} 167=FUT")
    a.send(f"35=q 11=m 530={scope} 167=FUT")
    a.expect(f"150=I 911=1 55={GOLD}", "35=r 533=1", f"150=4 55={GOLD}")
    harness.restart(kill=True)
    a.send(f"35=q 11=m 530=1 55={spread} 167=FUT")
    a.expect("35=r 533=1", f"150=4 55={spread}")
