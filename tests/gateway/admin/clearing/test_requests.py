"""Clearing requests on trades, positions and margin, from the shell to the day's reports."""

from collections import Counter

import pytest

from gateway.audit.formats import as_text
from gateway.audit.trail import Query, read_trail
from gateway.journal.disk import LocalDisk
from gateway.journal.file_log import FileLog
from gateway.system.clock import EPOCH
from tests.gateway.admin.clearing.shell import cells, firm
from tests.support.exchange import GOLD, client_of
from zaraba import AdminError

MEMBERS = firm("A", OMNI="customer-omnibus", ONE="customer") + firm("B") + firm("C")
DAY, NEXT_DAY = "2026-09-01", "2026-09-02"
PLAT = "PLAT-202610"


def cross(shell, symbol, lots, price):
    """On the book: A buys from B."""
    with client_of(shell.exchange, "A") as a, client_of(shell.exchange, "B") as b:
        a.order(symbol, "buy", lots, price)
        a.sync()
        b.order(symbol, "sell", lots, price)
        b.sync()


def lots_by_owner(rows):
    lots = Counter()
    for owner, row in zip(cells(rows, "account customer side"), rows, strict=True):
        lots[owner] += row["lots"]
    return lots


def test_a_trade_is_given_up_returned_corrected_and_reversed(open_shell):
    shell = open_shell(f"{DAY}T09:30", members=MEMBERS)
    cross(shell, GOLD, 10, "20000")
    give_up = "give-up --participant A --trade-id 1 --taker C --lots 6"
    before = shell("digest")
    assert "no give-up arrangement" in shell.refusal(give_up)
    assert shell("digest") == before
    for kind in ("give-up", "proxy"):
        shell(f"set-arrangement --kind {kind} --agent A --principal C")

    assert shell(give_up)["awaits"] == ["C"]
    (case,) = shell("cases --participant C")
    assert (case["filing"], case["lapses"]) == ("give-up", f"{DAY}T17:45:00+09:00")
    assert case["terms"] == {"participant": "A", "trade_id": 1, "lots": 6, "taker": "C"}
    assert shell("cases --participant B") == []
    assert sorted(cells(shell("open-trades --participant A")["rows"], "lots offered_in")) == [
        "4 None",
        "6 1",
    ]
    assert shell("cases-decline 1 --participant C")["outcome"] == "declined"
    shell(give_up)
    assert shell("cases-withdraw 2 --participant A")["outcome"] == "withdrawn"
    shell(give_up)
    assert shell("cases-consent 3 --participant C --account C")["outcome"] == "done"
    assert shell("cases-return 3 --participant C")["awaits_approval"]
    assert shell("cases-reject 4")["outcome"] == "rejected"
    shell("cases-return 3 --participant A")
    shell("cases-approve 5")
    with pytest.raises(AdminError) as refused:
        shell.exchange.admin("cases/99/approve", {"reason": "a slip"})
    assert refused.value.status == 404

    shell("reassign-proxy --participant A --trade-id 1 --lots 1 --account C")
    shell("correct-account --participant A --trade-id 1 --lots 2 --account OMNI --customer 山田")
    parts = {"A  buy": 7, "B  sell": 10, "C  buy": 1, "OMNI 山田 buy": 2}
    assert lots_by_owner(shell("open-trades")["rows"]) == parts
    shell("set-arrangement --kind proxy --agent A --principal C --no-approved")
    assert shell("arrangements") == [{"kind": "give-up", "agent": "A", "principal": "C"}]

    shell(f"move-deadline --deadline give-up --to {DAY}T10:00:00+09:00")
    assert shell("clearing-status")["open_days"][0]["give_up"] == f"{DAY}T10:00:00+09:00"
    shell.at(f"{DAY}T10:01")
    assert f"was {DAY} 10:00" in shell.refusal(give_up)
    reversal = f"reverse-trade --day {DAY} --trade-id 1"
    assert "its daily run is at" in shell.refusal(reversal)
    shell.run_day(DAY, f"{GOLD}=20010")
    assert lots_by_owner(shell.table(DAY, "trades")) == parts

    assert shell(reversal)["trade_id"] == 2
    assert "cancelled already" in shell.refusal(reversal)
    shell.run_day(NEXT_DAY)
    assert shell("positions") == []
    assert cells(shell(f"statements {NEXT_DAY} --account B"), "trade_variation") == ["100000"]
    assert "cannot be reversed" in shell.refusal(f"reverse-trade --day {NEXT_DAY} --trade-id 2")

    exchange = shell.exchange
    exchange.wait_for_event("daily_run_finished", trading_day=NEXT_DAY)
    exchange.wait_for_event("case_changed", case=1, outcome="declined", remark="a test")
    exchange.wait_for_event("paper_refused", ground="late")
    exchange.wait_for_event("paper_lodged", paper="reverse-trade", reason="a test")
    assert {
        "zaraba_daily_runs_total 2.0",
        'zaraba_refused_papers_total{ground="late"} 1.0',
        'zaraba_ended_cases_total{outcome="undone"} 1.0',
        'zaraba_pending_cases{awaits="approval"} 0.0',
    } <= set(exchange.admin("/metrics").splitlines())
    entries = read_trail(FileLog(LocalDisk(exchange.config.parent / "data")), Query())
    said = [as_text(entry, EPOCH.tzinfo).split(maxsplit=3)[-1] for entry in entries]
    place = said.index('lodge Approve case=99 author="admin" reason="a slip"')
    assert said[place + 1] == "refusal text=there is no open case 99"


def test_margin_and_collateral_and_then_a_transfer(open_shell):
    shell = open_shell(f"{DAY}T09:30", members=MEMBERS, base_prices='GOLD = "20000"\nPLAT = "4500"')
    shell("margin-rates --product GOLD --rate 600000 --spread-rate 120000 --pay-in-advance")
    shell("list-asset --asset JGB --kind government-bond --percent 95")
    shell("price-asset --asset JGB --day 2026-08-28 --price 100")
    shell("collateral-deposit --account C --asset JGB --quantity 10000")
    shell("collateral-deposit --account C --quantity 600000")
    shell("collateral-withdraw --account C --quantity 100000")
    shell.trade("C", "B", 6, GOLD, 20000)
    shell.trade("B", "C", 1, GOLD, 20000)
    shell.trade("B", "C", 3, "GOLD-202612", 20000)
    shell.trade("A", "B", 4, GOLD, 20000, buying="--account OMNI --customer one")
    shell.trade("B", "A", 4, GOLD, 20000, selling="--account OMNI --customer two")
    shell.trade("A", "B", 10, PLAT, 4500)
    assert "needs 1560000" in shell.refusal("collateral-withdraw --account C --quantity 1")
    assert cells(shell("assets"), "asset percent price priced_on") == ["JGB 95 100 2026-08-28"]
    assert cells(shell("lodgings --account C"), "asset value") == ["JGB 950000", "cash 500000"]
    shell.run_day(DAY)

    margins = cells(shell(f"statements {DAY}"), "account margin collateral call")
    assert {"C 1560000 1450000 110000", "OMNI 4800000 0 4800000"} <= set(margins)
    assert cells(shell("collateral --account C"), "required value shortfall") == [
        "1560000 1450000 110000"
    ]
    assert "only the excess" in shell.refusal("collateral-withdraw --account C --quantity 1")
    (call,) = shell("payments --participant C")
    assert cells([call], "kind amount due") == [f"margin-call -110000 {NEXT_DAY}T11:00:00+09:00"]
    shell(f"move-payments --payment {call['payment']} --to {NEXT_DAY}T10:00:00+09:00")
    assert shell("payments --account C")[0]["due"] == f"{NEXT_DAY}T10:00:00+09:00"
    shell(f"payments-confirm {call['payment']}")
    assert {"ledger_account": "margin:C", "balance": "610000"} in shell("ledger-balances")
    so_far = shell.table(NEXT_DAY, "payments", "--so-far --participant C")
    assert cells(so_far, "state") == ["moved", "settled"]

    shell.at(f"{NEXT_DAY}T10:00")
    transfer = f"transfer --participant A --account A --symbol {PLAT} --direction long --lots 4 "
    shell("suspend-filings --kind transfer")
    assert shell("filing-suspensions") == [{"kind": "transfer", "product": None}]
    assert "suspended" in shell.refusal(f"{transfer} --receiver C")
    shell("suspend-filings --kind transfer --no-suspended")
    case = shell(f"{transfer} --receiver C")["case"]
    assert "awaits C" in shell.refusal(f"cases-approve {case}")
    shell(f"cases-consent {case} --participant C --account C")
    shell(f"cases-approve {case}")
    shell("raise-margin --participant A --percent 130 --late-report")
    shell("risk-limit --participant B --amount 99000000")
    assert shell("margin-terms") == {
        "rates": [
            {"product": "GOLD", "rate": "600000", "spread_rate": "120000", "pay_in_advance": True}
        ],
        "raises": [{"participant": "A", "percent": "130", "late_report": True}],
        "risk_limits": [{"participant": "B", "amount": "99000000"}],
    }
    shell("register-loss-limit --participant A --account ONE --house-account A")
    assert cells(shell("loss-limits"), "account house_account") == ["ONE A"]
    shell("register-loss-limit --participant A --account ONE --end")
    assert shell("loss-limits") == []
    shell.run_day(NEXT_DAY, f"{PLAT}=4530")

    positions = shell.table(NEXT_DAY, "positions", f"--symbol {PLAT}")
    gains = {
        row["account"]: int(row["trade_variation"]) + int(row["mark_variation"])
        for row in positions
    }
    assert gains == {"A": 90_000, "B": -150_000, "C": 60_000}
    assert cells(positions, "long short") == ["6 0", "0 10", "4 0"]
    assert shell(f"statements {NEXT_DAY} --account OMNI")[0]["margin"] == "6240000"
    shell(f"unwind --symbol {PLAT} --everything --price 4530")
    assert PLAT not in cells(shell("positions"), "symbol")


def test_a_mini_settles_at_the_standards_opening_price(open_shell):
    mini, prices = "GOLDM-202504", 'GOLD = "15300"\nPLAT = "4500"'
    shell = open_shell("2025-04-23T10:00", members=MEMBERS, base_prices=prices)
    shell.trade("C", "B", 7, mini, 15310)
    shell.run_day("2025-04-23", "GOLD-202504=15310")
    shell.at("2025-04-24T08:30")
    cross(shell, "GOLD-202504", 1, "15262")
    shell("set-final-terms --symbol PLATM-202504 --value 4400")
    assert cells(shell("final-terms"), "symbol value") == ["PLATM-202504 4400"]
    shell.run_day("2025-04-24")

    finals = cells(shell("market-report 2025-04-24")["final_values"], "symbol value method")
    assert finals == [f"{mini} 15262 opening", "PLATM-202504 4400 override"]
    assert [mini, "15262"] in [[row[0], row[-1]] for row in shell.csv("market-report 2025-04-24")]
    statement = shell("statement 2025-04-24 C")
    assert cells(statement["accounts"], "final_settlement") == ["-33600"]
    assert cells(statement["net_payments"], "amount due") == ["-33600 2025-04-25T11:00:00+09:00"]
