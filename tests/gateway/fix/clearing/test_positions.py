"""Position reports, close-outs and transfers, with the rules' worked examples."""

from tests.gateway.fix.clearing.messages import (
    in_both_versions,
    maintenance,
    open_market,
    party,
    positions,
    settle,
    trade,
    traders,
    variation,
)
from tests.support.exchange import GOLD

PLAT = "PLAT-202610"


def expect_day(trader, day, symbol, held, amounts, more=""):
    """`held` is the long and the short that the day ended with."""
    trader.send(positions(day, more=f"55={symbol}"))
    _, report = trader.expect("35=AO 728=0 727=1", f"35=AP 715={day} 731=1 {more}")
    ending = next(entry for entry in report.group(702, (703, 704, 705)) if entry[703] == "FIN")
    assert (int(ending[704]), int(ending[705])) == held
    assert tuple(map(int, report.all(708))) == amounts


def close_out(lots, day):
    return maintenance(f"702=1 703=PA 704={lots} 705={lots}", "HOUSE-A", day)


def transfer(more, account, *, day="20260902", action=1):
    return maintenance(more, account, day, symbol=PLAT, kind=4, action=action)


@in_both_versions
def test_variation_follows_three_days_of_trades_and_a_close_out(open_harness, fix_version):
    harness = open_market(open_harness, fix_version, base_prices='GOLD = "13000"')
    a, b, c = traders(harness, "A B C")

    def end_day(day, price, **expected):
        statements = settle(harness, f"2026-09-0{day}", {GOLD: price})
        for name, (amounts, held) in expected.items():
            assert variation(statements, f"HOUSE-{name}") == amounts
            expect_day(harness.trader(name), f"2026090{day}", GOLD, held, amounts, f"730={price}")
        harness.move_clock(f"2026-09-0{day + 1}T09:30:00+09:00")

    trade(a, b, "5@13000")
    end_day(1, "13040", A=((200_000, 0), (5, 0)), B=((-200_000, 0), (0, 5)))

    harness.action("reference-price", symbol=GOLD, price="13100")  # Or the breaker would trip.
    trade(c, a, "2@13100")
    a.send(positions("20260902"))
    a.expect("35=AO 727=1", "35=AP 703=TOT 704=5 705=2 730=13040 731=2 734=13040 581=3 753=")
    end_day(
        2,
        "13070",
        A=((60_000, 150_000), (5, 2)),
        B=((0, -150_000), (0, 5)),
        C=((-60_000, 0), (2, 0)),
    )

    harness.action("reference-price", symbol=GOLD, price="12980")
    trade(b, a, "3@12980", "77=C", "77=C")
    a.send(close_out(3, "20260903"))
    a.send(close_out(2, "20260902"))
    a.send(maintenance("702=1 703=PA 704=2 705=1", "HOUSE-A", "20260903"))
    a.send(maintenance("702=1 703=PA 704=2 718=3", "HOUSE-A", "20260903"))
    a.send(maintenance("702=1 703=EX 704=2", "HOUSE-A", "20260903", kind=1))
    a.expect(
        "35=AM 722=2 723=1 58~cannot 58~close 58~offset 58~2",
        "35=AM 722=2 58~day 58~final",
        "35=AM 722=2 58~LongQty",
        "35=AM 722=2 58~AdjustmentType",
        "35=AM 722=2 58~PosTransType",
    )
    b.send(close_out(2, "20260903"))
    b.expect("35=AM 722=2 58~HOUSE-A")
    harness.move_clock("2026-09-03T17:59:00+09:00")  # The next day's night session has begun.
    a.send(close_out(2, "20260903"))
    a.expect("35=AM 722=3 723=0 704=2 705=2 715=20260903")
    a.send(positions("20260903"))
    a.expect("35=AO 728=2 727=0")
    end_day(
        3,
        "12950",
        A=((90_000, -360_000), (0, 0)),
        B=((-90_000, 600_000), (0, 2)),
        C=((0, -240_000), (2, 0)),
    )
    expect_day(a, "20260901", GOLD, (5, 0), (200_000, 0))
    a.send(positions("20260910"))
    a.expect("35=AO 728=1 729=2 58~2026-09-04")


@in_both_versions
def test_a_mini_settles_at_the_standard_contracts_opening_price(open_harness, fix_version):
    mini, standard = "GOLDM-202504", "GOLD-202504"
    clock = "start = 2025-04-23T09:30:00+09:00\nspeed = 0"
    harness = open_market(
        open_harness, fix_version, mini, clock=clock, base_prices='GOLD = "15300"'
    )
    a, b, c = traders(harness, "A B C")
    trade(a, b, "7@15310")
    settle(harness, "2025-04-23", {standard: "15310"})

    harness.move_clock("2025-04-24T08:30:00+09:00")
    b.rests("buy 1@15262", more=f"55={standard}")
    c.rests("sell 1@15262", more=f"55={standard}")
    harness.move_clock("2025-04-24T19:30:00+09:00")
    expect_day(
        a, "20250424", mini, (7, 0), (0, 0, -33_600), "730=15262 734=15310 58~final-settlement"
    )
    statement = next(
        row for row in harness.admin("statements/2025-04-24") if row["account"] == "HOUSE-A"
    )
    assert statement["final_settlement"] == "-33600"
    (payment,) = [
        row
        for row in harness.admin("reports/2025-04-24/payments")["rows"]
        if (row["participant"], row["kind"], row["state"]) == ("A", "variation", "due")
    ]
    assert (payment["amount"], payment["due"]) == ("-33600", "2025-04-25T11:00:00+09:00")
    a.send(positions("20250425"))
    a.expect("35=AO 728=2")


@in_both_versions
def test_a_transfer_needs_every_consent(open_harness, fix_version, subtests):
    harness = open_market(open_harness, fix_version, PLAT, base_prices='PLAT = "4500"')
    a, b, c, n = traders(harness, "A B C N")
    trade(a, c, "10@4500")
    trade(n, c, "3@4500")
    four_to_b = f"{party('B', 17)} 702=1 703=TRF 704=4"
    a.send(transfer(four_to_b, "HOUSE-A", day="20260901"))
    a.expect("35=AM 722=2 58~held 58~transferred 58~0")
    settle(harness, "2026-09-01", {PLAT: "4500"})
    harness.move_clock("2026-09-02T09:30:00+09:00")

    with subtests.test("declined, and withdrawn"):
        a.send(transfer(f"710=x1 {four_to_b}", "HOUSE-A"))
        (notice,) = b.expect("35=AM 722=0 706=0 1=[N/A] 710= 448=A 448=B")
        b.send(transfer(f"714={notice[721]} 702=1 703=TRF 706=2", "HOUSE-B"))
        b.expect("35=AM 722=2 58~declined")
        a.send(transfer(f"710=x2 {four_to_b}", "HOUSE-A"))
        a.send(transfer("713=x2", "HOUSE-A", action=3))
        a.expect("35=AM 710=x1 706=1", "35=AM 713=x1 722=2", "35=AM 710=x2", "35=AM 712=3 722=3")
        b.expect("35=AM 722=0", "35=AM 712=3")

    a.send(transfer(four_to_b, "HOUSE-A"))
    (notice,) = b.expect("35=AM 722=0 703=TRF 704=4")
    n.send(transfer(f"714={notice[721]}", "HOUSE-N"))
    n.expect("35=AM 722=2 58~no")
    b.send(transfer(f"714={notice[721]}", "HOUSE-B"))
    b.expect("35=AM 722=0 1=HOUSE-B 58~approval")
    harness.action(f"cases/{notice[713].removeprefix('C')}/approve")
    a.expect(*["35=AM 722=0 1=HOUSE-A"] * 2, "35=AM 722=3", "35=AE 828=3 54=2 77=C 31=4500")
    b.expect("35=AM 722=3", "35=AE 828=3 54=1 32=4 1=HOUSE-B")

    with subtests.test("a clearer consents for its client, and sees its positions"):
        into = "539=2 524=A 525=D 538=17 524=ACC1 525=D 538=38"
        n.send(transfer(f"702=1 703=TRF 704=1 {into}", "HOUSE-N"))
        n.expect("35=AM 722=0 58~A, 58~C")
        (notice,) = a.expect("35=AM 706=0 1=ACC1")
        a.send(transfer(f"714={notice[721]}", "[N/A]"))
        notice, _ = c.expect(*["35=AM 706=0 1=HOUSE-N"] * 2)
        c.send(transfer(f"714={notice[721]}", "HOUSE-C"))
        c.expect("35=AM 706=1 58~approval")
        harness.action(f"cases/{notice[713].removeprefix('C')}/approve")
        c.expect("35=AM 722=3")
        for day, long in (("20260902", "704=2"), ("20260901", "731=1")):
            c.send(positions(day))
            c.expect("35=AO 727=2", "35=AP 1=HOUSE-C", f"35=AP 1=HOUSE-N 448=N 448=C {long}")
        c.send("35=AD 568=r 569=0 715=20260901")
        c.expect("35=AQ", *["35=AE 1=HOUSE-C"] * 2, "35=AQ 748=2")
        n.take()
        n.send(positions("20260901"))
        n.expect("35=AO 727=1", "35=AP 1=HOUSE-N")
        a.take()

    harness.move_clock("2026-09-02T16:00:01+09:00")
    a.send(transfer(four_to_b, "HOUSE-A"))
    a.expect("35=AM 722=2 58~deadline 58~transfer 58~16:00")
    statements = settle(harness, "2026-09-02", {PLAT: "4530"})
    assert sum(variation(statements, "HOUSE-A")) == 90_000
    assert sum(variation(statements, "HOUSE-B")) == 60_000
    a.send(positions("20260902", "HOUSE-A"))
    a.expect("35=AO 727=1", "35=AP 704=10 704=0 704=4 704=6 708=-60000 708=150000 734=4500")
    expect_day(b, "20260902", PLAT, (4, 0), (60_000, 0))
