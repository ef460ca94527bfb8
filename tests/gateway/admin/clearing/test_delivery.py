"""Soybeans on ODEX, from the tender to the credit note; and the rice position report."""

from tests.gateway.admin.clearing.shell import cells, firm

SOY, RICE, LAST_DAY, DELIVERY_DAY = "SOY-202610", "RICE-202612", "2026-10-27", "2026-10-29"


def test_deliveries_are_made_failed_settled_otherwise_and_disputed(open_shell):
    members = (
        firm("A", 'payments = "confirmed"') + firm("B") + firm("C", ONE="customer") + firm("D")
    )
    prices = 'SOY = "70000"\nRICE = "25000"'
    shell = open_shell("2026-10-26T10:00", rulebook="odex", members=members, base_prices=prices)
    shell("collateral-deposit --account A --quantity 99000000")
    for buyer, lots in (("B", 20), ("C", 10), ("D", 10)):
        shell.trade(buyer, "A", lots, SOY, 70000)
    shell.trade("C", "D", 1, RICE, 25000, buying="--account ONE")
    shell(
        f"tender --participant A --account A --symbol {SOY} --invoice-number T1234567890123 "
        """--receipts '{"units": 1, "grade": "second", "number": "W-1"}'"""
    )
    shell(f"name-addressee --participant B --account B --symbol {SOY} --addressee @北浜食品")
    assert shell("tenders")[0]["receipts"] == [{"units": 1, "grade": "second", "number": "W-1"}]
    assert cells(shell("addressees --participant B"), "addressee") == ["@北浜食品"]
    offer = shell(
        f"offer-early-delivery --participant A --account A --symbol {SOY} --direction short "
        f"--units 1 --delivery-day {LAST_DAY} --counterparty B"
    )
    assert shell(f"cases-decline {offer['case']} --participant B")["outcome"] == "declined"
    shell.run_day(LAST_DAY)

    report = shell("position-report --day 2026-10-26")
    assert (report["due"], cells(report["positions"], "holder long")) == (LAST_DAY, ["ONE 1"])
    assert shell.csv("position-report --day 2026-10-26")[1][:4] == ["ONE", RICE, "1", "0"]
    columns = "delivery grade amount tax margin day"
    notices = [
        f"1 second -6850000 -548000 350000 {DELIVERY_DAY}",
        f"2  -7000000 -560000 350000 {DELIVERY_DAY}",
    ]
    assert cells(shell(f"delivery-notices {LAST_DAY} --participant B"), columns) == notices
    assert cells(shell("deliveries --participant B"), columns) == notices

    assert DELIVERY_DAY in shell.refusal("deliveries-schedule 1 --day 2026-10-30")
    shell(f"deliveries-schedule 1 --day {DELIVERY_DAY}")
    shell("deliveries-record 1 --side sell")
    shell("deliveries-fail 3 --side buy --penalty 1000")
    case = shell("deliveries-alternative 4 --participant A")["case"]
    shell(f"cases-consent {case} --participant D")
    shell(f"cases-approve {case}")
    assert cells(shell("deliveries --account A"), "progress is_in") == [
        *("allocated True", "allocated False", "failed False", "alternative False"),
    ]
    shell.at(f"{DELIVERY_DAY}T14:00")
    case = shell("deliveries-claim 1 --participant B --complaint 水濡れ")["case"]
    assert shell(f"cases-award {case} --amount 50000")["outcome"] == "done"

    invoices = shell(f"invoices {DELIVERY_DAY} --so-far")
    assert cells(invoices, "kind participant addressee amount tax") == [
        "invoice B @北浜食品 6850000 548000",
        "invoice-copy A  6850000 548000",
        "credit-note B @北浜食品 -50000 -4000",
        "credit-note-copy A  -50000 -4000",
    ]
    shell(f"withdraw-invoice-number --participant A --account A --symbol {SOY}")
    assert "delivery 2 has no" in shell.table(DELIVERY_DAY, "alerts", "--so-far")[-1]["text"]
    shell.run_day(DELIVERY_DAY)
    *_, credit_note = shell.csv(f"invoices {DELIVERY_DAY} --participant B")
    assert credit_note[6:] == ["'@北浜食品", "", SOY, DELIVERY_DAY, "-50000", "8", "-4000"]
