"""Off-book trades, and who may file and see what."""

from tests.gateway.fix.clearing.messages import (
    DAY,
    RICE,
    TIME,
    allocation,
    in_both_versions,
    maintenance,
    on_the_wire,
    open_rice_market,
    party,
    positions,
    side,
    trade,
    trade_report,
    traders,
)
from tests.support.versions import FIX44, FIX50

WITH_A, WITH_B = party("A", 17), party("B", 17)
SOY = "SOY-202610"


def approved(harness, ack):
    harness.action(f"cases/{ack[818]}/approve")


@in_both_versions
def test_each_kind_is_filed_answered_and_reported(open_harness, fix_version, subtests):
    harness = open_rice_market(open_harness, fix_version)
    a, b, c, n = traders(harness, "A B C N")

    with subtests.test("off-auction: alleged, then accepted"):
        a.send(trade_report("571=f1 487=0 856=0 828=1", side(1, f"{WITH_B} 1=ACC1")))
        ack, _ = a.expect("35=AR 571=f1 939=0 880=", "35=AE 856=0 150=A 572=f1 573=1 1=ACC1")
        (alleged,) = b.expect(f"35=AE 856=1 818={ack[818]} 54=2 32=3 31=25000 1= 448=B 448=A")
        b.send("35=AD 568=r1 569=2")
        b.expect("35=AQ 750=0", "35=AE 856=1 568=r1 912=Y", "35=AQ 750=1 748=1")
        c.send("35=AD 568=r1 569=2")
        c.send(trade_report(f"856=2 572={alleged[571]}", side(2)))
        c.expect("35=AQ 750=0", "35=AQ 748=0", "35=AR 939=1 58~no")
        b.send(trade_report(f"856=2 572={alleged[571]}", side(2), price=25010))
        b.send(trade_report(f"856=2 572={alleged[571]}", side(1)))
        b.expect("35=AR 939=1 58~25000", "35=AR 939=1 58~side")
        b.send(trade_report(f"571=y1 856=2 572={alleged[571]}", side(2)))
        ack, _ = b.expect("35=AR 939=0", "35=AE 150=F 572=y1 573=0 54=2 1=HOUSE-B 830=off-auction")
        a.expect(f"35=AE 150=F 880={ack[880]} 1003={ack[880]} 572=f1 828=1 54=1 1=ACC1")
        harness.action("bust", trade_id=int(ack[880]))
        for trader in (a, b):
            trader.expect(f"35=AE 150=H 487=1 880={ack[880]}")

    with subtests.test("declined, and withdrawn"):
        a.send(trade_report("571=f2 828=1", side(2, party("B", 1)), side(1, "1=ACC1")))
        ack, _ = a.expect("35=AR 939=0", "35=AE 54=1 1=ACC1")
        b.send(trade_report(f"856=3 881={ack[818]}", side(2, "58=unknown")))
        b.expect("35=AE 856=1", "35=AR 939=0", "35=AE 856=3")
        a.expect("35=AE 856=3 150=8 572=f2 58~unknown")
        a.send(trade_report("571=f3 828=1", side(1, WITH_B), side(2)))
        a.send(trade_report("487=1 572=f3", side(1)))
        a.expect("35=AR 939=0", "35=AE 150=A", "35=AR 939=0", "35=AE 150=4 856=6")
        b.expect("35=AE 856=1", "35=AE 150=4")

    with subtests.test("EFP: both sides file, and the operator approves"):
        a.send(trade_report("828=2", side(1, f"{WITH_B} 1=ACC1"), lots=9))
        a.expect("35=AR 939=0", "35=AE 150=A")
        b.send(trade_report("828=2", side(2, WITH_A), lots=9))
        _, ack, _ = b.expect("35=AE 856=1", "35=AR 939=0", "35=AE 856=2 573=0 58~approval")
        approved(harness, ack)
        a.expect("35=AE 856=2 1=ACC1", "35=AE 150=F 828=2 830=efp 32=9")
        b.expect("35=AE 150=F 1=HOUSE-B")

    with subtests.test("special: a cross at the price after the order was received"):
        trade(b, c, "1@25020")
        client = side(1, f"{party(on_the_wire('田中'), 3)} 1=OMNI 483=20260901-00:30:00")
        a.send(trade_report("828=9", client, side(2, "1=HOUSE-A"), price=0))
        ack, *_ = a.expect("35=AR 939=0", "35=AE 54=1 31=25020 1=OMNI", "35=AE 54=2 1=HOUSE-A")
        approved(harness, ack)
        a.expect(f"35=AE 150=F 830=special 448=A 448={on_the_wire('田中')}", "35=AE 150=F 54=2")

    with subtests.test("stop-loss"):
        cross = (side(2, "1=ACC1"), side(1, "1=HOUSE-A"))
        a.send(trade_report("830=stop-loss", *cross, lots=1))
        a.expect("35=AR 939=1 751=3 58~loss-limit 58~contract")
        harness.action("loss-limits", participant="A", account="ACC1", house_account="HOUSE-A")
        a.send(trade_report("830=stop-loss", *cross, lots=1))
        a.expect("35=AR 939=0", "35=AE 150=F 54=1 77=O", "35=AE 150=F 54=2 77=C 830=stop-loss")

    with subtests.test("a clearer liquidates its client, which is told"):
        trade(n, b, "2@25000")
        c.send(trade_report("830=liquidation", side(2, "1=HOUSE-N"), side(1, "1=HOUSE-C"), lots=2))
        ack, *_ = c.expect("35=AR 939=0", "35=AE 1=HOUSE-N", "35=AE 1=HOUSE-C")
        approved(harness, ack)
        n.expect("35=AE 150=A 1=HOUSE-N", "35=AE 150=F 1=HOUSE-N 77=C")
        c.expect("35=AE 150=F 1=HOUSE-C")

    with subtests.test("cash-market offset: priced later, and cancelled only jointly"):
        head = f"830=cash-offset 75={DAY}"
        a.send(trade_report(f"571=o1 {head}", side(2, f"{WITH_B} 1=ACC1"), price=0))
        ack, _ = a.expect("35=AR 939=0", "35=AE 31=0 58~2026-09-01")
        b.send(trade_report(f"856=2 881={ack[818]}", side(1), price=0))
        approved(harness, ack)
        a.send(trade_report("856=6 572=o1", side(2)))
        a.expect("35=AE 856=2", "35=AE 150=F", "35=AR 939=0", "35=AE 150=6 58~cancel")
        b.take()
        b.send(trade_report(f"856=6 881={ack[818]}", side(1)))
        b.expect("35=AR 939=0", "35=AE 150=H")
        a.expect("35=AE 150=H 58~jointly")

    refused = {
        trade_report("828=5", side(1, WITH_B)): "751=4",
        trade_report("828=1 487=2", side(1, WITH_B)): "751=99 58~withdraw",
        trade_report("828=1", side(1)): "751=1 58~counterparty",
        trade_report("828=1", side(1, party("NOBODY", 17))): "751=1",
        trade_report("828=1", side(1, party("X" * 999, 17))): "751=1 58~999",
        trade_report("828=1", side(1, f"{WITH_B} 1=HOUSE-B")): "751=1 58~HOUSE-B",
        trade_report("828=1", side(1, "1=ACC1"), side(2, "1=HOUSE-B")): "751=1 58~HOUSE-B",
        trade_report("828=1", side(1, "1=ACC1"), side(1, "1=OMNI")): "751=99 58~sell",
        trade_report("828=1", side(1, WITH_B), symbol="NOPE"): "751=2",
        trade_report("828=1", side(1, WITH_B), price=30000): "751=99 58~outside 58~limits 58~25500",
        trade_report("828=1", side(1, WITH_B), lots="1.5"): "751=99 58~whole",
        trade_report("828=1", side(1, WITH_B), lots="9" * 18): "751=99 58~order_lots",
        trade_report("828=1", side(1, WITH_B), price="9" * 19): "751=99 58~number_digits",
        trade_report("828=1", side(1, f"{WITH_B} 77=C"), lots=50): "751=99 58~close",
        trade_report("828=1 715=20260831", side(1, WITH_B)): "751=99 58~final",
        trade_report(f"571={'x' * 65} 828=1", side(1, WITH_B)): "751=99 58~client_id_length",
        trade_report("571=f1 828=1", side(1, WITH_B)): "751=99 58~duplicate",
    }
    digest = harness.admin("digest")
    for request, answer in refused.items():
        with subtests.test(request[:120]):
            a.send(request)
            a.expect(f"35=AR 150=8 939=1 {answer}")
    assert harness.admin("digest") == digest

    with subtests.test("what is unanswered at the cutoff lapses"):
        a.send(trade_report("828=22" if fix_version == FIX50 else "828=1", side(1, WITH_B)))
        ack, _ = a.expect("35=AR 939=0", "35=AE 828=1")
        harness.move_clock("2026-09-01T16:40:01+09:00")
        a.expect("35=AE 150=C 58~16:40")
        b.send(trade_report(f"856=2 881={ack[818]}", side(2)))
        b.send(trade_report(f"828=1 715={DAY}", side(2, WITH_A)))
        b.expect(
            "35=AE 856=1",
            "35=AE 150=C",
            "35=AR 939=1 58~lapsed 58~answer 58~16:40",
            "35=AR 939=1 58~filing 58~off-auction 58~16:40",
        )

    with subtests.test("odd lots and trading out, after the last close"):
        harness.move_clock("2026-10-27T10:00:00+09:00")
        trade(a, b, "13@70000", f"55={SOY}", f"55={SOY}")
        harness.move_clock("2026-10-27T16:00:00+09:00")
        for head, lots, price in (("828=10", 3, 0), ("830=trade-out", 10, 70000)):
            terms = {"symbol": SOY, "lots": lots, "price": price}
            a.send(trade_report(f"{head} 75=20261027", side(2, f"{WITH_B} 77=C"), **terms))
            ack, _ = a.expect("35=AR 939=0", "35=AE 150=A 828=10")
            b.send(trade_report(f"856=2 881={ack[818]} 75=20261027", side(1, "77=C"), **terms))
            approved(harness, ack)
            a.expect("35=AE 856=2", f"35=AE 150=F 32={lots} 31=70000")
        a.send(positions("20261027", more=f"55={SOY}"))
        a.expect("35=AO 728=2 727=0")


def test_a_session_sees_and_does_only_what_its_role_allows(open_harness, subtests):
    harness = open_rice_market(open_harness, FIX44)  # B speaks 5.0 SP2.
    a, b, copy, dma, data, old = traders(harness, "A B COPY DMA DATA OLD")
    filing = trade_report("828=1", side(1, WITH_B))
    instruction = allocation("78=1 79=OMNI", 1)
    close_out = maintenance("702=1 703=PA 704=1 705=1", "ACC1", DAY, symbol=RICE)

    def listed(trader, more, *lines):
        trader.send(f"35=AD 568=r 569=1 {more}")
        ending = f"35=AQ 568=r 750=1 748={len(lines)}"
        return trader.expect("35=AQ 750=0", *[f"35=AE 568=r {line}" for line in lines], ending)

    with subtests.test("only a trading session files"):
        for trader in (copy, dma, data):
            for request in (filing, instruction, close_out, f"35=AT 755=C1 70=x {TIME} 87=1"):
                trader.send(request)
                trader.expect("35=j 380=6")
        data.send("35=AD 568=r 569=0 11=an-order")
        data.send(positions())
        data.expect("35=j 380=6 379=r", "35=j 380=6")

    with subtests.test("FIX 4.2 is told what to use"):
        for request in (filing, "35=AD 568=r 569=0", positions(), close_out):
            old.send(request)
            old.expect(f"35=j 380=3 372={request[3:5]} 58~4.4")
        old.send(f"35=J 70=x 71=0 54=1 55={RICE} 53=1 6=0 75={DAY}")
        old.expect("35=j 379=x 380=3 58~4.4")

    with subtests.test("an order names its customer"):
        yamada = on_the_wire("山田", "cp932")
        b.sells("6@25000")
        a.buys("1@25000", "1=OMNI " + party("K1", 3))
        a.send(f"35=D 11=x 54=1 38=1 44=25000 1=OMNI {party('x' * 65, 3)}")
        a.expect("150=8 58~ClientID 58~client_id_length")
        two = f"453=2 448=A 447=D 452=1 448={yamada} 447=D 452=3"
        body = f"11=y 55={RICE} 54=1 38=2 40=2 44=25000 1=OMNI {two} {TIME} "
        a.send_bytes("D", body.replace(" ", "\x01").encode("latin-1"))
        a.expect("150=0", "150=F")
        dma.buys("3@25000")
        listed(a, party("K1", 3), "32=1 1=OMNI")
        listed(a, party(on_the_wire("山田"), 3), "32=2 11=y")
        b.take()
        b.sells("4@25000")
        old.buys("4@25000", "1=OMNI 109=K2")
        copy.take()
        b.take()
        listed(a, party("K2", 3), "32=4")

    with subtests.test("trades"):
        first = listed(copy, "", "32=1 912=N", "32=2 912=N", "32=3 1=ACC1", "32=4 912=Y")[1]
        listed(dma, "", "32=3 1=ACC1 570=Y 912=Y")
        listed(b, "55=RICE", *["54=2 1=HOUSE-B 448=B"] * 4)
        listed(b, "55=SOY")
        listed(b, "54=1")
        listed(a, party("ACC1", 24), "32=3")
        listed(a, f"880={first[880]}", f"32=1 37={first[37]} 17={first[17]}")
        listed(dma, f"880={first[880]}")
        for more, code in {
            f"569=1 {party('OMNI', 24)}": 3,
            "569=1 55=NOPE": 1,
            "569=3": 8,
            "569=1 11=y": 99,
            "569=1 715=20260831": 99,
            "569=1 580=2 75=20260901 75=20260902": 99,
            "569=0 263=2": 99,
        }.items():
            dma.send(f"35=AD 568=r {more}")
            dma.expect(f"35=AQ 750=2 749={code}")

    with subtests.test("positions"):
        copy.send(positions())
        copy.expect("35=AO 727=2", "35=AP 1=ACC1 704=3 912=N", "35=AP 1=OMNI 704=7 731=2 912=Y")
        dma.send(positions(more="263=1"))
        dma.expect("35=AO 727=1 729=1", "35=AP 1=ACC1")
        for trader, account in ((dma, "OMNI"), (b, "OMNI"), (b, "NOPE")):
            trader.send(positions(account=account))
            trader.expect("35=AO 728=3 729=2")

    with subtests.test("notices go to the trading session and the drop copy"):
        b.send(trade_report("828=1", side(2, WITH_A)))
        ack, _ = b.expect("35=AR 939=0", "35=AE")
        a.send(trade_report(f"856=2 881={ack[818]}", side(1, "1=ACC1")))
        a.expect("35=AE 856=1", "35=AR 939=0", "35=AE 150=F")
        _, report = copy.expect("35=AE 856=1", "35=AE 150=F 325=Y")
        copy.send(f"35=AR 571={report[571]} 150=F 55={RICE}")
        for trader in (copy, dma, data, old):
            trader.expect_nothing()
        listed(dma, "828=1", "830=off-auction")
        b.take()

    with subtests.test("a subscriber is told of ordinary trades, and nobody else is"):
        listed(dma, "263=1 828=0", "32=3")
        trade(a, b, "1@25000")
        trade_id = trade(a, b, "5@25000", "1=ACC1")
        harness.action("bust", trade_id=int(trade_id))
        dma.expect(f"35=AE 568=r 325=Y 150=F 880={trade_id}", "35=AE 568=r 150=H 32=5")
        a.expect("150=H", "150=4")
        b.expect("150=H", "150=4")
        dma.send("35=AD 568=r 569=0 263=1")
        dma.send("35=AD 568=r 569=0 263=2")
        dma.expect("35=AQ 750=2 58~already", "35=AQ 750=1")
        trade(a, b, "1@25000", "1=ACC1")
        dma.expect_nothing()

    with subtests.test("a finished day is as private"):
        harness.move_clock("2026-09-02T09:30:00+09:00")
        assert {message.type for message in copy.take()} == {"8"}
        listed(dma, "")
        listed(dma, f"580=1 75={DAY}", "32=3 828=0 37=NONE", "32=1", "32=3 828=1 912=Y")
        listed(a, f"715={DAY} {party(yamada, 3)}", f"32=2 448=A 448={on_the_wire('山田')}")
        dma.send(positions())
        dma.expect("35=AO 727=1", "35=AP 1=ACC1 731=1")
        rows = harness.admin("reports/2026-09-01/customer-positions")["rows"]
        assert {row["customer"]: row["long"] for row in rows} == {"K1": 1, "山田": 2, "K2": 4}

    with subtests.test("a forced closing is notified, and waits for a session that is away"):
        a.take()
        a.client.logout()
        harness.action("unwind", symbol=RICE, everything=True)
        copy.expect(*["35=AE 150=F 830=forced 54=2 77=C"] * 5)  # Two accounts, three customers.
        a.client.logon()
        assert [message.type for message in a.take() if 43 in message or 97 in message] == [
            "AE"
        ] * 5
