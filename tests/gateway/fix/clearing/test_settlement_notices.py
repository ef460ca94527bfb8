"""What a firm is told unasked of its variation, calls, payments and deliveries (ODEX Art. 43)."""

from datetime import date, datetime

from gateway.fix.clearing.row_notices import MOST_PAYMENTS
from gateway.system.clock import to_ns
from matching.model.clearing.directives import MovePayments
from matching.model.commands import EnterOrder, SubmitClearingRequest
from matching.model.orders import PositionEffect, Side, TimeInForce
from tests.gateway.fix.clearing.messages import (
    in_both_versions,
    maintenance,
    members,
    open_market,
    party,
    settle,
    trade,
    traders,
)
from tests.support.exchange import GOLD, PASSWORD, write_config
from tests.support.fix_harness import is_clearing_notice
from tests.support.in_process import rig_of
from tests.support.raw_client import order, pairs
from tests.support.versions import FIX44

AT_11, AT_13 = "20260902-02:00:00.000", "20260902-04:00:00.000"


def lines_of(notices):
    return [(notice[148], line) for notice in notices for line in notice.all(58)]


@in_both_versions
def test_a_firm_is_told_of_the_run_and_of_each_change_to_its_payments(open_harness, fix_version):
    harness = open_market(open_harness, fix_version)
    a, copy, dma, data, old, b, c, n = traders(harness, "A COPY DMA DATA OLD B C N")
    trade(a, b, "3@20000", "1=ACC1")
    trade(n, b, "2@20000")
    settle(harness, "2026-09-01", {GOLD: "19900"})

    told = (
        "35=AP 325=Y 724=0 710= 715=20260901 1=ACC1 581=1 730=19900 708=-300000 708=0 15=JPY",
        "35=BA 909= 1=ACC1 910=0 899=-2985000 900=0 901=-2985000 715=20260901 58~-300000,",
        f"35=AX 895=3 717=margin-call 1=ACC1 899=-2985000 901=-2985000 126={AT_11} 64=20260902",
        f"35=AX 895=1 717=variation 1= 581=1 899= 901=-300000 126={AT_11}",
    )
    _, _, call, net = a.expect_notices(*told)
    copy.expect_notices(*told)
    news = old.take_notices()
    assert [headline for headline, _ in lines_of(news)] == [
        "Variation of 2026-09-01",
        "Margin of 2026-09-01",
        "Payments",
        "Payments",
    ]
    assert "300000 from A to the clearing house by 2026-09-02" in news[3][58]
    b.expect_notices("35=AP", "35=BA", "35=AX 895=3", f"35=AX 581=3 901=500000 126={AT_13}")

    of_n = ("35=AP 448=N 448=C 1=HOUSE-N", "35=BA 1=HOUSE-N", "35=AX 895=3 1=HOUSE-N")
    with_clearer = "35=AX 894=20260901-N-C 448=N 448=C 581= 901=-200000"
    n.expect_notices(*of_n, with_clearer)
    c.expect_notices(*of_n, "35=AX 448=C 448=C 581=1 901=-200000", with_clearer)

    harness.action("collateral/deposit", account="ACC1", asset="cash", quantity="1000000")
    harness.action("move-payments", payment=int(net[894]), to_day="2026-09-03")
    a.expect_notices(
        f"35=AX 894={call[894]} 901=-1985000 58~reduced",
        f"35=AX 894={net[894]} 126=20260903-02:00:00.000 58~moved",
    )

    a.send("35=BB 909=k1")
    a.send("35=BB 909=k2 1=HOUSE-A 263=1")
    a.expect(
        "35=BG 909=k1 945=0 911=1",
        "35=BA 909=k1 912=Y 1=ACC1 910=1 899=-1985000 900=1000000 901=-1985000 311=cash",
        "35=BG 909=k2 945=1 911=1",
        "35=BA 1=HOUSE-A 910=3 899=0 900=0 901=0 711=",
    )
    harness.move_clock("2026-09-02T11:00:00+09:00")
    a.expect_notices(f"35=AZ 894={call[894]} 905=1 901=0 1=ACC1")
    for outsider in (dma, data):
        outsider.expect_notices()


@in_both_versions
def test_collateral_is_shown_to_its_firm_and_its_clearer_alone(open_harness, fix_version):
    harness = open_market(open_harness, fix_version)
    a, dma, old, c, n = traders(harness, "A DMA OLD C N")
    (fund, *_) = harness.exchange.rig.exchange.venue.house.funds()
    harness.action("collateral/deposit", account="HOUSE-N", asset="cash", quantity="700")
    harness.action("fund-requirement", participant="C", fund=fund, amount="900", cash="0")
    c.take()
    c.send("35=BB 909=k1 1=*")
    c.send(f"35=BB 909=k2 {party('N', 1)}")
    of_n = "35=BA 448=N 448=C 1=HOUSE-N 900=700"
    c.expect("35=BG 911=2", f"35=BA 1= 717={fund} 899=-900 912=N", of_n, "35=BG 911=1", of_n)
    n.send("35=BB 909=k1")
    n.expect("35=BG 911=1", of_n)

    refusals = {
        "1=HOUSE-N": 3,
        "1=NONE": 3,
        party("HOUSE-N", 24): 3,
        party("N", 1): 3,
        party("K", 3): 8,
        f"55={GOLD}": 8,
        "938=1 896=4": 8,
        "15=USD": 8,
        "715=20260831": 99,
        "263=2": 99,
    }
    for terms, code in refusals.items():
        a.send(f"35=BB 909=k {terms}")
        a.expect(f"35=BG 909=k 945=4 946={code}")
    a.send("35=BB 909=k 1=* 55=[N/A] 15=JPY 715=20260901")
    a.expect("35=BG 945=0 911=0")
    dma.send("35=BB 909=k 1=ACC1")
    dma.expect("35=j 380=6 379=k")
    old.send("35=BB 909=k")
    old.expect("35=j 380=3")


@in_both_versions
def test_a_tender_decides_what_each_side_is_told_to_deliver(open_harness, fix_version):
    harness = open_market(open_harness, fix_version)
    a, copy, old, b = traders(harness, "A COPY OLD B")
    harness.move_clock("2026-10-27T09:30:00+09:00")
    trade(b, a, "3@20000")
    for trader in (a, copy):
        trader.take()

    def tender(more, lots="705=3", account="HOUSE-A", **terms):
        text = f"{more} 702=1 703=DLV {lots}"
        a.send(maintenance(text, account, "20261027", **{"kind": 4, **terms}))

    for more, lots, terms, word in (
        ("", "705=4", {}, "short"),
        ("", "704=3 705=0", {}, "long"),
        ("", "705=3", {"action": 3}, "replaces"),
        ("", "705=3", {"account": "HOUSE-B"}, "account"),
        ("", "705=3", {"symbol": "GOLDR"}, "delivered"),
        ("711=1 311=G 763=best", "705=3", {}, "grade"),
        ("711=1 311=G 879=4", "705=3", {}, "receipts"),
        ("711=2 311=G 311=G", "705=3", {}, "879"),
        ("64=20261029", "705=3", {}, "2026-10-30"),
        (party("B", 17), "705=3", {}, "counterparty"),
    ):
        tender(more, lots, **terms)
        a.expect(f"35=AM 722=2 58~{word}")
    a.send(maintenance("64=20261030 702=1 703=PA 704=1 705=1", "HOUSE-A", "20261027"))
    a.expect("35=AM 722=2 58~tender")

    tender("711=1 311=G 309=OLD")
    tender(f"{party('A', 1)} 802=1 523=T123 803=11 711=1 311=G 309=W-1 879=2", action=2)
    for trader in (a, copy):
        trader.expect(*["35=AM 722=3 703=DLV 705=3"] * 2)
    assert "T123" in str(harness.admin("tenders"))
    settle(harness, "2026-10-27", {GOLD: "20000"})

    def deliveries(trader):
        found = [each for each in trader.take_notices() if each.get(724) == "3"]
        return [
            (each[717], each.get(704), each.get(705), each[708], each[743], "W-1" in each[58])
            for each in found
        ]

    assert deliveries(a) == [
        ("allocated", None, "2", "44000000", "20261030", True),
        ("allocated", None, "1", "22000000", "20261030", False),
    ]
    assert [each[1:4] for each in deliveries(b)] == [
        ("2", None, "-44000000"),
        ("1", None, "-22000000"),
    ]
    told = [line for headline, line in lines_of(old.take_notices()) if headline == "Deliveries"]
    assert f"HOUSE-A delivers 2 lots of {GOLD} on 2026-10-30" in told[0]
    harness.move_clock("2026-10-30T13:00:00+09:00")
    assert [each[0] for each in deliveries(b)] == ["delivered"] * 2


def test_a_missed_payment_is_told_with_its_alert(open_harness):
    text, versions = members(FIX44)
    confirmed = text.replace('id = "A"\n', 'id = "A"\npayments = "confirmed"\n', 1)
    harness = open_harness(members=confirmed, journal="sync = false")
    harness.speak(versions)
    a, b = traders(harness, "A B")
    trade(a, b, "1@20000")
    settle(harness, "2026-09-01", {GOLD: "20000"})
    a.take_notices()
    harness.move_clock("2026-09-02T11:00:01+09:00")
    alert, missed = sorted(a.take_notices(), key=lambda notice: notice.type != "B")
    assert (alert[148], alert[58][:8]) == ("Clearing alert", "C-PAY-3,")
    assert missed.matches({35: "AX", 895: "6", 901: "-1000000"})


ACCOUNTS = MOST_PAYMENTS + 100


def large_firm(folder, more=""):
    text = '[[participant]]\nid = "A"\n' + "".join(
        f'[[account]]\nid = "K{number}"\nparticipant = "A"\nkind = "customer"\n'
        for number in range(ACCOUNTS)
    )
    for name, terms in (("A", 'participant = "A"'), ("B", ""), ("C", "")):
        text += f'[[session]]\ncomp_id = "{name}"\npassword = "{PASSWORD}"\n{terms}\n'
    return write_config(folder, members=text + more)


def buy_for_every_account(rig):
    terms = ("20000", 1, TimeInForce.FAS, PositionEffect.OPEN)
    for number in range(ACCOUNTS):
        for trader, account, side in (("A", f"K{number}", Side.BUY), ("B", None, Side.SELL)):
            rig.exchange.processor.submit(
                EnterOrder(trader, f"o{number}", account, GOLD, side, *terms)
            )
    rig.turn()


def move_clock(rig, to):
    rig.exchange.processor.clock.move_to(to_ns(datetime.fromisoformat(f"{to}+09:00")))
    rig.turn()


def logged_on(rig, comp_id):
    caller = rig.dial(comp_id)
    caller.write(caller.logon(reset=True))
    rig.settle()
    return caller


def notices(caller):
    return list(filter(is_clearing_notice, [dict(pairs(frame)) for frame in caller.take()]))


def test_a_large_firm_is_told_a_little_at_a_time_between_orders(tmp_path):
    with rig_of(large_firm(tmp_path)) as rig:
        a, c = logged_on(rig, "A"), logged_on(rig, "C")
        buy_for_every_account(rig)
        move_clock(rig, "2026-09-01T17:59:00")
        rig.settle()
        move_clock(rig, "2026-09-01T18:00:00")
        c.take()
        slices = [notices(a)]
        while rig.exchange.venue.house.run is not None:
            c.send("D", order(f"c{len(slices)}"))
            rig.turn()
            assert [dict(pairs(frame))[150] for frame in c.take()] == ["0"]
            slices.append(notices(a))
        assert max(map(len, slices)) <= 100
        assert sum(map(len, slices)) == 3 * ACCOUNTS

        days = {"due_on": date(2026, 9, 2), "to_day": date(2026, 9, 3)}
        rig.exchange.processor.submit(
            SubmitClearingRequest(MovePayments(**days), "op", "", "a test")
        )
        rig.turn()
        (summary,) = notices(a)
        assert summary[58].startswith(
            f"{ACCOUNTS} payments of margin-call, moved: -600000000 in all"
        )


def test_a_crash_in_mid_run_loses_and_repeats_nothing_for_a_firm_that_is_away(tmp_path):
    dma = '[[session]]\ncomp_id = "DMA"\nparticipant = "A"\nrole = "dma"\naccount = "K0"\n'
    path = large_firm(tmp_path, dma)
    with rig_of(path) as rig:
        buy_for_every_account(rig)
        move_clock(rig, "2026-09-01T18:00:00")
        while not rig.exchange.venue.house.state.payments:
            rig.turn()
        assert len(rig.exchange.venue.house.state.payments) < ACCOUNTS
    # A session that has been dropped is still there while the start finishes the run.
    with rig_of(large_firm(tmp_path)) as rig:
        assert rig.exchange.venue.house.run is None
        assert rig.exchange.journal.session_state("DMA").next_out == 1
    with rig_of(path) as rig:
        told = [(each[35], each[1]) for each in notices(logged_on(rig, "A"))]
    wanted = [(kind, f"K{number}") for kind in ("AP", "AX", "BA") for number in range(ACCOUNTS)]
    assert sorted(told) == sorted(wanted)
