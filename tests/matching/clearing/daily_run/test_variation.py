import re
from dataclasses import replace
from datetime import date

import pytest

from matching.clearing.due_work import ITEMS_A_STEP
from matching.model.clearing.directives import ConfirmPayment, MovePayments
from matching.model.clearing.filings import Booking, CorrectAccount, DeclareCloseOut
from matching.model.commands import AdvanceClock, AdvanceRun
from matching.model.money import capped_pro_rata, pro_rata
from matching.model.operator_actions import BustTrade, ChangeSchedule
from matching.model.reference_data import CloseOut, PaymentMode
from matching.rulebook.model import DayChange, DayStatus, Product, Rulebook, ScheduleChanges
from tests.support.clearing_rig import ClearingRig
from tests.support.core_rig import GOLD

METALS = {"clearers": {"metals": "A"}}
TODAY = date(2026, 9, 1)


def close_out(account, lots, **terms):
    return DeclareCloseOut(participant=account[0], account=account, symbol=GOLD, lots=lots, **terms)


def day_of(clearing, account):
    return (
        *clearing.statement(account, "trade_variation", "mark_variation"),
        clearing.booked(account),
    )


def test_variation_follows_three_days_of_trades_and_a_close_out():
    clearing = ClearingRig()
    clearing.cross("A buys 5 from B at 13000")
    clearing.run_day("13040")
    assert [day_of(clearing, firm) for firm in "ABC"] == [
        (200_000, 0, (5, 0)),
        (-200_000, 0, (0, 5)),
        (0, 0, (0, 0)),
    ]
    clearing.cross("C buys 2 from A at 13100")
    clearing.run_day("13070")
    assert [day_of(clearing, firm) for firm in "ABC"] == [
        (60_000, 150_000, (5, 2)),
        (0, -150_000, (0, 5)),
        (-60_000, 0, (2, 0)),
    ]
    clearing.cross("B buys 3 from A at 12980", close="A B")
    clearing.submit(close_out("A", 2))
    clearing.run_day("12950")
    assert [day_of(clearing, firm) for firm in "ABC"] == [
        (90_000, -360_000, (0, 0)),
        (-90_000, 600_000, (0, 2)),
        (0, -240_000, (2, 0)),
    ]
    assert clearing.history("market", "open_interest", symbol=GOLD) == [(5,), (7,), (2,)]
    assert [clearing.position(firm) for firm in "ABC"] == [(0, 0), (0, 2), (2, 0)]


def test_two_net_payments_and_never_one():
    clearing = ClearingRig(firms={"A": {"clients_pay_s": 36000}, "N": METALS})
    for account, gain in (("A", 300), ("Af", -120), ("Ao", -500), ("Ac", 50), ("N", 70)):
        clearing.cross(f"{account} buys 1 from B at {13000 - gain}")
    clearing.run_day("13000")
    assert [payment for payment in clearing.owed() if payment[0] == "A"] == [
        ("A", "customer", -380_000, "2026-09-02 11:00"),
        ("A", "house", 180_000, "2026-09-02 13:00"),
    ]
    assert sum(payment[2] for payment in clearing.owed()) == 0
    [client] = clearing.report("payments", participant="N", kind="variation")
    assert (client["payment"], client["clearer"], client["amount"]) == (None, "A", "70000")
    columns = ("business", "trade_variation")
    assert clearing.history("variations", *columns, participant="A", market="metals") == [
        ("customer", "-570000"),
        ("own", "300000"),
    ]
    clearing.move_to("11:00")
    assert [payment[2] > 0 for payment in clearing.owed()] == [True, True]
    clearing.move_to("13:00")
    assert clearing.owed() == []
    assert not [name for name in clearing.house.ledger.balances if name.startswith("participant")]


def test_a_client_pays_its_clearer_by_the_clearers_time_and_follows_a_new_one():
    clearing = ClearingRig(firms={"A": {"clients_pay_s": 36000}, "N": METALS})
    clearing.cross("B buys 1 from N at 13000")
    clearing.run_day("13010")
    [row] = clearing.report("payments", participant="N", kind="variation")
    assert row["due_ns"] == clearing.instant_ns("10:00")
    firms = list(clearing.venue.reference_data.participants)
    clearing.adopt(participants=(*firms[:3], replace(firms[3], clearers={"metals": "C"})))
    clearing.run_day("13030")
    assert ("C", "customer", -20_000, "2026-09-03 11:00") in clearing.owed()


def test_payment_by_account_is_an_option():
    clearing = ClearingRig(firms={"A": {"pays_by_account": True}})
    clearing.cross("Ac buys 1 from Ad at 13000")
    clearing.run_day("13010")
    assert [payment[2] for payment in clearing.owed()] == [10_000, -10_000]


def test_a_payment_may_be_postponed_and_one_that_is_missed_is_a_default():
    clearing = ClearingRig(firms={"B": {"payments": PaymentMode.CONFIRMED}})
    clearing.deposit("B", "9000000")
    clearing.cross("A buys 1 from B at 13000")
    clearing.run_day("13010")
    assert "ahead" in clearing.refuses(MovePayments(due_on=date(2026, 9, 2), to_day=TODAY))
    clearing.submit(MovePayments(due_on=date(2026, 9, 2), to_day=date(2026, 9, 3)))
    assert "2026-09-03" in clearing.venue.notices[-1].action.text
    clearing.run_day("13010")
    assert [payment[3] for payment in clearing.owed()] == ["2026-09-03 13:00", "2026-09-03 11:00"]
    assert "not by it" in clearing.refuses(ConfirmPayment(payment=2))
    clearing.move_to("11:00")
    assert not clearing.house.state.defaults
    assert re.fullmatch(
        r"alert: B: variation payment \d+ of \d+ was missed", clearing.wait(ns=1)[0]
    )
    assert list(clearing.house.state.defaults) == ["B"]


def test_a_confirmed_payment_is_no_default():
    clearing = ClearingRig(firms={"B": {"payments": PaymentMode.CONFIRMED}})
    clearing.cross("A buys 1 from B at 13000")
    clearing.run_day("13010")
    clearing.move_to("11:00")
    for payment in list(clearing.house.state.payments.values()):
        if payment.participant == "B":
            clearing.submit(ConfirmPayment(payment=payment.number))
    clearing.move_to("14:00")
    assert clearing.house.state.defaults == clearing.house.state.payments == {}


def test_rolling_spot_is_carried_at_the_settlement_price():
    clearing = ClearingRig("odex", symbol="GOLDR")
    clearing.cross("A buys 3 from B at 13000")
    clearing.run_day("13000")
    clearing.cross("A buys 2 from B at 13010.5")
    clearing.cross("B buys 1 from A at 13030.2", close="A")
    clearing.run_day("13025.4")
    assert day_of(clearing, "A") == (346, 762, (4, 0))
    clearing.run_until("2026-11-04")
    assert day_of(clearing, "A") == (0, 0, (4, 0))


def test_night_trades_stay_out_of_the_run_that_they_precede():
    clearing = ClearingRig()
    clearing.cross("A buys 5 from B at 13000")
    clearing.move_to("17:30")
    clearing.cross("B buys 2 from A at 13020", close="A B")
    clearing.run_day("13010")
    assert (day_of(clearing, "A"), clearing.position("A")) == ((50_000, 0, (5, 0)), (3, 0))
    clearing.run_day("13010")
    assert day_of(clearing, "A") == (20_000, 0, (3, 0))


def test_orders_trade_between_the_steps_of_a_run_which_falls_due_if_it_is_left():
    clearing = ClearingRig()
    clearing.cross("A buys 5 from B at 13000")
    clearing.execute(AdvanceClock(), clearing.instant_ns("18:00"))
    for _ in range(3):
        clearing.cross("A buys 1 from B at 13000")
        clearing.execute(AdvanceRun())
    assert clearing.engine.has_clearing_work
    assert "in progress" in clearing.adopt(base_prices={}).refusal_text
    clearing.wait(3600)
    assert (clearing.engine.has_clearing_work, clearing.booked("A"), clearing.position("A")) == (
        False,
        (5, 0),
        (8, 0),
    )
    assert clearing.execute(AdvanceRun()).facts == []


def test_a_declaration_is_held_to_what_is_left_and_to_the_run():
    clearing = ClearingRig()
    clearing.cross("A buys 5 from B at 13000")
    clearing.cross("B buys 3 from A at 13000")
    assert "leaves 3 to offset" in clearing.refuses(close_out("A", 4))
    assert "no account A" in clearing.refuses(replace(close_out("A", 1), participant="B"))
    clearing.submit(close_out("A", 1), "x")
    assert "duplicate" in clearing.refuses(close_out("A", 1), "x")
    clearing.move_to("17:59")
    clearing.cross("B buys 1 from A at 13000", close="A")
    clearing.submit(close_out("A", 2))
    assert "leaves 0" in clearing.refuses(close_out("A", 1))
    clearing.move_to("18:00")
    assert f"late: trading day {TODAY} is final" in clearing.refuses(close_out("B", 1, day=TODAY))
    assert (clearing.booked("A"), clearing.position("A")) == ((2, 0), (1, 0))


def test_a_close_with_nothing_to_offset_stays_open_and_is_reported():
    clearing = ClearingRig()
    opening = clearing.cross("A buys 2 from B at 13000")
    clearing.cross("A buys 2 from B at 13000")
    clearing.cross("C buys 4 from A at 13000", close="A")
    clearing.take(BustTrade(opening))
    clearing.run_day()
    [row] = clearing.report("positions", account="A")
    assert (row["closed"], row["excess"], row["long"], row["short"]) == (2, 2, 0, 2)
    assert clearing.history("alerts", "rule", "account") == [("C-POS-3", "A")]


def test_an_account_that_nets_needs_no_declaration():
    clearing = ClearingRig()
    first, *others = clearing.venue.reference_data.accounts
    clearing.adopt(accounts=(replace(first, close_out=CloseOut.AUTOMATIC), *others))
    clearing.cross("A buys 5 from B at 13000")
    clearing.cross("B buys 3 from A at 13000")
    clearing.run_day()
    assert (clearing.booked("A"), clearing.booked("B")) == ((2, 0), (3, 5))


def test_an_omnibus_account_is_broken_down_by_customer():
    clearing = ClearingRig()
    for customer, lots in (("x", 4), ("y", 2), ("", 1)):
        clearing.cross(f"Ao buys {lots} from B at 13000", customers=(customer, "ignored"))
    clearing.cross("B buys 1 from Ao at 13000", close="Ao", customers=("", "x"))
    clearing.cross("B buys 1 from Ao at 13000", close="Ao")
    clearing.run_day()
    rows = clearing.history("customer-positions", "customer", "long", "short")
    assert clearing.booked("Ao") == (5, 0)
    assert rows == [("x", 3, 0), ("y", 2, 0)]


def test_money_is_exact_where_a_tick_is_worth_less_than_a_unit():
    clearing = ClearingRig(Rulebook("plain", (Product("X", "0.01"),)), symbol="X", base="10")
    clearing.cross("A buys 3 from B at 10.01")
    clearing.cross("A buys 1 from B at 10.04")
    clearing.move_to("2026-09-02 00:00")
    assert [row["trade_variation"] for row in clearing.report("statements")[:1]] == ["0.09"]
    finer = Rulebook("plain", (Product("X", "0.01"), Product("Y", "0.001")))
    assert "units of 0.01" in clearing.adopt(rulebook=finer).refusal_text


@pytest.mark.parametrize(
    ("total", "weights", "shares"),
    [
        (100, (1, 1, 1), (34, 33, 33)),
        (10, (1, 2, 4), (1, 3, 6)),
        (2, (0, 5, 5), (0, 1, 1)),
        (0, (0, 0, 0), (0, 0, 0)),
    ],
)
def test_amounts_are_shared_pro_rata(total, weights, shares):
    assert tuple(pro_rata(total, dict(zip("abc", weights, strict=True))).values()) == shares


def test_what_one_has_no_room_for_falls_on_the_others():
    weights, caps = {"a": 3, "b": 1, "c": 1}, {"a": 10, "b": 50, "c": 15}
    assert capped_pro_rata(50, weights, caps) == {"a": 10, "b": 25, "c": 15}
    assert capped_pro_rata(99, weights, caps) == caps


def test_nothing_that_has_yet_to_be_cleared_can_be_configured_away():
    clearing = ClearingRig()
    clearing.cross("Ac buys 1 from B at 13000")
    clearing.cross("B buys 1 from Ac at 13010", close="Ac B")
    others = tuple(
        account for account in clearing.venue.reference_data.accounts if account.id != "Ac"
    )
    assert "trades that have not been run" in clearing.adopt(accounts=others).refusal_text
    rulebook = clearing.venue.reference_data.rulebook
    gold = replace(rulebook.products[0], multiplier="10")
    changed = replace(rulebook, products=(gold, *rulebook.products[1:]))
    assert "multiplier must stay" in clearing.adopt(rulebook=changed).refusal_text
    clearing.run_day()
    assert "a payment to settle" in clearing.adopt(accounts=others).refusal_text
    clearing.move_to("13:00")
    assert clearing.adopt(accounts=others, rulebook=changed).refusal_text is None


def test_many_payments_that_fall_due_together_give_way_to_orders():
    clearing = ClearingRig(firms={chr(0x4E00 + number): {} for number in range(ITEMS_A_STEP)})
    for firm in list(clearing.house.participants)[3:]:
        clearing.cross(f"{firm} buys 1 from B at 13000")
    clearing.run_day()
    clearing.execute(AdvanceClock(), clearing.instant_ns("11:00"))
    clearing.cross("A buys 1 from B at 13000")
    assert (clearing.engine.has_clearing_work, len(clearing.owed("margin-call"))) == (True, 1)
    clearing.wait(3600)
    assert (clearing.engine.has_clearing_work, clearing.owed("margin-call")) == (False, [])


def test_a_declaration_outlives_neither_its_trades_nor_its_contract():
    clearing = ClearingRig(at="2026-10-27 10:00")
    clearing.cross("A buys 2 from A at 13000")
    clearing.cross("B buys 2 from B at 13000")
    clearing.submit(close_out("B", 2))
    clearing.take(BustTrade(2))
    clearing.move_to("17:00")
    assert "end before 2026-10-28" in clearing.refuses(close_out("A", 1, day=date(2026, 10, 28)))
    clearing.run_day()
    assert clearing.history("alerts", "account", rule="C-POS-3") == [("B",)]


def test_a_close_out_takes_only_its_own_customers_lots():
    clearing = ClearingRig()
    clearing.cross("Ao buys 4 from Ao at 13000", customers=("x", "y"))
    clearing.run_day()
    clearing.cross("B buys 1 from Ao at 13000", customers=("", "x"))
    assert "is long 0 and short 0" in clearing.refuses(close_out("Ao", 1, customer="typo"))
    assert "is long 4 and short 1" in clearing.refuses(close_out("Ao", 2, customer="x"))
    clearing.submit(close_out("Ao", 1, customer="x"))


def test_closing_a_day_moves_its_payments_on_and_its_deliveries_back():
    clearing = ClearingRig(
        at="2026-10-27 10:00", firms={"N": {"clearers": {"metals": "C", "agricultural": "A"}}}
    )
    clearing.cross("N buys 1 from B at 13000")
    clearing.move_to("18:00")
    assert "not a business day" in clearing.refuses(
        MovePayments(payment=1, to_day=date(2026, 11, 1))
    )
    clearing.submit(MovePayments(due_on=date(2026, 10, 28), to_day=date(2026, 10, 30)))
    clearing.take(
        ChangeSchedule(ScheduleChanges(days=(DayChange(date(2026, 10, 30), DayStatus.CLOSED),)))
    )
    assert clearing.owed("delivery-margin-call")[1] == (
        "C",
        "customer",
        -650_000,
        "2026-11-02 12:00",
    )
    assert clearing.house.state.deliveries[1].day == date(2026, 10, 29)


def test_the_house_stands_between_the_two_sides_and_an_emptied_account_must_stay():
    clearing = ClearingRig()
    clearing.cross("Ac buys 1 from B at 13000")
    clearing.submit(CorrectAccount(participant="A", trade_id=1, booking=Booking("A")))
    others = tuple(
        account for account in clearing.venue.reference_data.accounts if account.id != "Ac"
    )
    assert "must stay" in clearing.adopt(accounts=others).refusal_text
    clearing.run_day("13010")
    assert clearing.history("ledger", "debit", "credit", kind="trade-variation") == [
        (f"contract:{GOLD}", "account:A"),
        ("account:B", f"contract:{GOLD}"),
    ]
