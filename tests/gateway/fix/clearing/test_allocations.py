"""Give-ups, account corrections and proxy trades."""

from tests.gateway.fix.clearing.messages import (
    RICE,
    TIME,
    allocation,
    in_both_versions,
    on_the_wire,
    open_rice_market,
    party,
    positions,
    settle,
    side,
    trade,
    trade_report,
    traders,
    variation,
)
from tests.support.versions import FIX44, FIX50

TO_B = party("B", 14)


@in_both_versions
def test_a_give_up_outlasts_a_crash_and_moves_its_variation(open_harness, fix_version):
    harness = open_rice_market(open_harness, fix_version)
    a, b, c = traders(harness, "A B C")
    trade_id = trade(a, c, "10@25000")

    a.send(allocation(TO_B, trade_id, lots=6))
    a.expect("35=P 87=1 88=7 58~give-up 58~arrangement")
    harness.action("arrangements", kind="give-up", agent="A", principal="B")
    a.send(allocation(TO_B, trade_id, lots=11))
    a.expect("35=P 87=1 88=1 58~moved 58~10 58~11")
    a.send(allocation(f"70=g1 {TO_B}", trade_id, lots=6))
    ack, _ = a.expect("35=P 70=g1 87=3", f"35=AS 70=g1 87=3 808=1 527={trade_id} 53=6 58~awaits")
    (offer,) = b.expect(f"35=AS 793={ack[793]} 87=3 54=1 55={RICE} 53=6 6=25000 448=A 448=B 79=")
    a.send(allocation(f"70=g1 {TO_B}", trade_id, lots=1))
    a.expect("35=P 87=1 58~duplicate")

    if fix_version == FIX44:  # B speaks the other, so once tries both.
        harness.restart(kill=True)
    b.send(f"35=AT 755={offer[755]} 70={offer[70]} {TIME} 87=0")  # A mere receipt.
    b.send(f"35=AT 755={offer[755]} 70={offer[70]} {TIME} 87=0 78=1 79=HOUSE-A")
    b.expect("35=P 87=1 88=0")
    b.send(f"35=AT 755={offer[755]} 70={offer[70]} {TIME} 87=0 78=1 79=HOUSE-B")
    _, taken, _ = b.expect(
        "35=P 87=0",
        "35=AS 87=0 808=4 79=HOUSE-B 80=6",
        f"35=AE 150=D 880={trade_id} 32=6 31=25000 1=HOUSE-B 37=NONE 11= 748=1 912=Y",
    )
    assert taken[755] != offer[755]
    a.expect("35=AS 70=g1 87=0 79=", "35=AE 150=D 32=4 1=HOUSE-A 748=1")

    # The rest is offered in time, and not taken up in time.
    harness.move_clock("2026-09-01T17:30:00+09:00")
    a.send(allocation(TO_B, trade_id, lots=3))
    late = a.expect("35=P 87=3", "35=AS 87=3")[0][793]
    harness.move_clock("2026-09-01T17:45:01+09:00")
    a.send(allocation(TO_B, trade_id, lots=1))
    a.expect("35=AS 87=5 58~lapsed", "35=P 87=1 88=7 58~deadline 58~give-up 58~17:30")
    b.send(allocation(f"808=4 793={late}"))
    b.expect("35=AS 87=3", "35=AS 87=5", "35=P 87=1 58~deadline 58~answer 58~17:45")

    statements = settle(harness, "2026-09-01", {RICE: "25080"})
    for account, amount in {"HOUSE-A": 16_000, "HOUSE-B": 24_000, "HOUSE-C": -40_000}.items():
        assert variation(statements, account) == (amount, 0)
    c.expect_nothing()  # The other side of the trade is never told.
    for trader, lots, amount in ((a, 4, 16_000), (b, 6, 24_000)):
        trader.send(positions())
        trader.expect(
            "35=AO 727=1", f"35=AP 704=0 704={lots} 704=0 704={lots} 708={amount} 708=0 730=25080"
        )
    a.send(allocation("78=1 79=ACC1", trade_id))
    a.expect("35=P 87=1 58~final")


def test_lots_move_only_as_their_owners_ask(open_harness, subtests):
    harness = open_rice_market(open_harness, FIX50)  # B speaks 4.4.
    a, b, c = traders(harness, "A B C")
    for kind in ("give-up", "proxy"):
        harness.action("arrangements", kind=kind, agent="A", principal="B")

    def offer(name):
        trade_id = trade(a, c, "10@25000")
        a.send(allocation(f"70={name} {TO_B}", trade_id))
        a.expect("35=P 87=3", "35=AS 53=10")
        return trade_id, b.expect("35=AS 87=3")[0]

    with subtests.test("refused, with a reason in Japanese"):
        _, report = offer("g1")
        reason = on_the_wire("口座違い", "cp932")
        b.send(f"35=AT 755={report[755]} 70={report[70]} {TIME} 87=1 354=8 355={reason}")
        b.expect("35=P 87=0", "35=AS 87=1")
        (refusal,) = a.expect("35=AS 70=g1 87=1 88=7 808=5 347=UTF-8 58~declined")
        assert refusal[355].endswith(on_the_wire("口座違い"))

    with subtests.test("a stranger sees no case and no trade, and the giver cancels"):
        trade_id, report = offer("g2")
        c.send(allocation(f"808=4 793={report[793]}"))
        c.send(allocation("808=4 72=g2"))
        c.expect(*["35=P 87=1 88=10 58~no"] * 2)
        b.send(allocation("78=1 79=HOUSE-B", trade_id, symbol="SOY-202612"))
        b.send(trade_report(f"856=2 881={report[793]}", side(2)))
        b.send(allocation(f"808=4 72={report[70]}", lots=9))
        b.send(allocation(f"72={report[70]}", action=2))
        b.expect("35=P 88=10", "35=AR 939=1 58~give-up", "35=P 87=1 58~10", "35=P 87=1 58~only")
        a.send(allocation("72=g2", action=2))
        a.expect("35=P 87=0", "35=AS 71=2 58~withdrawn")
        b.expect("35=AS 71=2")

    with subtests.test("taken up for a customer, and returned once the operator approves"):
        trade_id, report = offer("g3")
        customer = f"539=1 524={on_the_wire('山田')} 525=D 538=3"
        b.send(allocation(f"70=t3 808=4 72={report[755]} 78=1 79=OMNI-B {customer}"))
        b.expect("35=P 87=0", f"35=AS 70=t3 {customer}", "35=AE 1=OMNI-B 77=O 32=10")
        a.expect("35=AS 87=0 524=", "35=AE 150=D 32=0 1=")
        b.send(allocation("72=t3", action=2))
        ack, _ = b.expect("35=P 87=3", f"35=AS 87=3 808=3 72={report[70]}")
        a.expect("35=AS 87=3 808=3 58~approval")
        harness.action(f"cases/{ack[793]}/approve")
        a.expect("35=AS 70=g3 71=2", "35=AS 87=0 808=3", "35=AE 32=10 1=HOUSE-A")
        b.expect("35=AS 70=t3 71=2", "35=AS 87=0 808=3", "35=AE 32=0")

    with subtests.test("a resting close is cut, and then cancelled, as its lots move away"):
        trade_id = trade(a, c, "5@25000", "1=OMNI 109=ito")
        a.sells("5@25010", "1=OMNI 109=ito 77=C")
        for lots, report in ((2, {150: "D", 38: "3", 151: "3"}), (3, {150: "4", 151: "0"})):
            a.send(
                allocation(f"{party('OMNI', 38)} 78=1 79=HOUSE-A 80={lots}", trade_id, lots=lots)
            )
            [told] = [message for message in a.take() if message.type == "8"]
            assert told.matches(report)
            assert "no longer there to be closed" in told[58]

    with subtests.test("corrected in parts"):
        trade(c, a, "4@25000", "", "1=ACC1")
        trade_id = trade(a, c, "10@25000")
        customer = on_the_wire("佐藤", "cp932")
        a.send(allocation(f"{party(customer, 3)} 78=1 79=OMNI 80=4", trade_id, lots=4))
        a.expect(
            "35=P 87=0",
            f"35=AS 79=OMNI 524={on_the_wire('佐藤')}",
            "35=AE 32=6 1=HOUSE-A 748=2 912=N",
            f"35=AE 32=4 1=OMNI 448=A 448={on_the_wire('佐藤')} 912=Y",
        )
        a.send(allocation(f"{party('OMNI', 38)} 77=C 78=1 79=ACC1", trade_id))
        a.expect("35=P 87=0", "35=AS 53=4 77=C", "35=AE 32=6", "35=AE 32=4 1=ACC1 77=C")
        a.send(allocation("78=1 79=HOUSE-B", trade_id))
        a.send(allocation("78=2 79=ACC1 80=1 79=OMNI 80=1", trade_id))
        a.send(allocation("78=1 79=ACC1 80=1", trade_id, lots=2))
        a.send(allocation("78=1 79=ACC1", trade_id, symbol="SOY-202612"))
        a.send(allocation("78=1 79=ACC1", "9" * 19))
        a.send(allocation("78=1 79=ACC1", trade_id, action=1))
        a.expect(
            "35=P 87=1 88=0",
            "35=P 87=1 58~split",
            "35=P 87=1 88=1",
            f"35=P 87=1 58~{RICE}",
            "35=P 87=1 58~number_digits",
            "35=P 87=1 58~replaced",
        )

    with subtests.test("a proxy's principal is told of a correction and a bust"):
        trade_id = trade(a, c, "2@25000")
        a.send(allocation(f"{party('C', 13)} 78=1 79=HOUSE-B", trade_id))
        a.expect("35=P 87=1 88=0")
        a.send(allocation(f"{party('B', 13)} 78=1 79=HOUSE-B", trade_id))
        a.expect("35=P 87=0", "35=AS 87=0 452=1 452=13", "35=AE 32=0")
        b.expect("35=AS 87=0 79=HOUSE-B", "35=AE 32=2 1=HOUSE-B")
        harness.action("correct", trade_id=int(trade_id), price="25010")
        b.expect(f"35=AE 150=G 487=2 880={trade_id} 31=25010")
        harness.action("bust", trade_id=int(trade_id))
        b.expect(f"35=AE 150=H 487=1 880={trade_id} 32=2")
        for trader in (a, c):
            trader.expect("150=G", "150=H", "150=4")
