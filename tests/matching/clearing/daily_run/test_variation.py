import re
from dataclasses import replace
from datetime import date

import pytest

from matching.accounts.money import capped_pro_rata, pro_rata
from matching.clearing.due_work import PAPERS_A_STEP
from matching.model.clearing.directives import ConfirmPayment, MovePayments
from matching.model.clearing.filings import Booking, CorrectAccount, DeclareCloseOut
from matching.model.commands import AdvanceClock, AdvanceRun
from matching.model.operator_actions import BustTrade, ChangeSchedule
from matching.model.reference_data import CloseOut, Paying
from matching.rulebook.model import DayChange, DayStatus, Product, Rulebook, ScheduleChanges
from tests.support.clearing_rig import BackOffice
from tests.support.core_rig import GOLD

METALS = {"clearers": {"metals": "A"}}
TODAY = date(2026, 9, 1)


def close_out(account, lots, **terms):
    return DeclareCloseOut(participant=account[0], account=account, symbol=GOLD, lots=lots, **terms)


def day_of(office, account):
    return (*office.statement(account, "trade_variation", "mark_variation"), office.booked(account))


def test_variation_follows_three_days_of_trades_and_a_close_out():
    office = BackOffice()
    office.cross("A buys 5 from B at 13000")
    office.run_day("13040")
    assert [day_of(office, at) for at in "ABC"] == [
        (200_000, 0, (5, 0)),
        (-200_000, 0, (0, 5)),
        (0, 0, (0, 0)),
    ]
    office.cross("C buys 2 from A at 13100")
    office.run_day("13070")
    assert [day_of(office, at) for at in "ABC"] == [
        (60_000, 150_000, (5, 2)),
        (0, -150_000, (0, 5)),
        (-60_000, 0, (2, 0)),
    ]
    office.cross("B buys 3 from A at 12980", close="A B")
    office.lodge(close_out("A", 2))
    office.run_day("12950")
    assert [day_of(office, at) for at in "ABC"] == [
        (90_000, -360_000, (0, 0)),
        (-90_000, 600_000, (0, 2)),
        (0, -240_000, (2, 0)),
    ]
    assert office.history("market", "open_interest", symbol=GOLD) == [(5,), (7,), (2,)]
    assert [office.position(at) for at in "ABC"] == [(0, 0), (0, 2), (2, 0)]


def test_two_net_payments_and_never_one():
    office = BackOffice(firms={"A": {"clients_pay_s": 36000}, "N": METALS})
    for account, gain in (("A", 300), ("Af", -120), ("Ao", -500), ("Ac", 50), ("N", 70)):
        office.cross(f"{account} buys 1 from B at {13000 - gain}")
    office.run_day("13000")
    assert [at for at in office.owed() if at[0] == "A"] == [
        ("A", "customer", -380_000, "2026-09-02 11:00"),
        ("A", "house", 180_000, "2026-09-02 13:00"),
    ]
    assert sum(at[2] for at in office.owed()) == 0
    [client] = office.report("payments", participant="N", kind="variation")
    assert (client["payment"], client["clearer"], client["amount"]) == (None, "A", "70000")
    columns = ("business", "trade_variation")
    assert office.history("variations", *columns, participant="A", market="metals") == [
        ("customer", "-570000"),
        ("own", "300000"),
    ]
    office.move_to("11:00")
    assert [at[2] > 0 for at in office.owed()] == [True, True]
    office.move_to("13:00")
    assert office.owed() == []
    assert not [name for name in office.house.ledger.balances if name.startswith("participant")]


def test_a_client_pays_its_clearer_by_the_clearers_time_and_follows_a_new_one():
    office = BackOffice(firms={"A": {"clients_pay_s": 36000}, "N": METALS})
    office.cross("B buys 1 from N at 13000")
    office.run_day("13010")
    [row] = office.report("payments", participant="N", kind="variation")
    assert row["due_ns"] == office.instant_ns("10:00")
    firms = office.venue.charter.participants
    office.adopt(participants=(*firms[:3], replace(firms[3], clearers={"metals": "C"})))
    office.run_day("13030")
    assert ("C", "customer", -20_000, "2026-09-03 11:00") in office.owed()


def test_payment_by_account_is_an_option():
    office = BackOffice(firms={"A": {"pays_by_account": True}})
    office.cross("Ac buys 1 from Ad at 13000")
    office.run_day("13010")
    assert [at[2] for at in office.owed()] == [10_000, -10_000]


def test_a_payment_may_be_postponed_and_one_that_is_missed_is_a_default():
    office = BackOffice(firms={"B": {"payments": Paying.CONFIRMED}})
    office.deposit("B", "9000000")
    office.cross("A buys 1 from B at 13000")
    office.run_day("13010")
    assert "ahead" in office.refuses(MovePayments(due_on=date(2026, 9, 2), to_day=TODAY))
    office.lodge(MovePayments(due_on=date(2026, 9, 2), to_day=date(2026, 9, 3)))
    assert "2026-09-03" in office.venue.notices[-1].measure.text
    office.run_day("13010")
    assert [at[3] for at in office.owed()] == ["2026-09-03 13:00", "2026-09-03 11:00"]
    assert "not by it" in office.refuses(ConfirmPayment(payment=2))
    office.move_to("11:00")
    assert not office.house.register.defaults
    assert re.fullmatch(r"alert: B: variation payment \d+ of \d+ was missed", office.wait(ns=1)[0])
    assert list(office.house.register.defaults) == ["B"]


def test_a_confirmed_payment_is_no_default():
    office = BackOffice(firms={"B": {"payments": Paying.CONFIRMED}})
    office.cross("A buys 1 from B at 13000")
    office.run_day("13010")
    office.move_to("11:00")
    for payment in list(office.house.register.payments.values()):
        if payment.participant == "B":
            office.lodge(ConfirmPayment(payment=payment.number))
    office.move_to("14:00")
    assert office.house.register.defaults == office.house.register.payments == {}


def test_rolling_spot_is_carried_at_the_settlement_price():
    office = BackOffice("odex", symbol="GOLDR")
    office.cross("A buys 3 from B at 13000")
    office.run_day("13000")
    office.cross("A buys 2 from B at 13010.5")
    office.cross("B buys 1 from A at 13030.2", close="A")
    office.run_day("13025.4")
    assert day_of(office, "A") == (346, 762, (4, 0))
    office.run_until("2026-11-04")
    assert day_of(office, "A") == (0, 0, (4, 0))


def test_night_trades_stay_out_of_the_run_that_they_precede():
    office = BackOffice()
    office.cross("A buys 5 from B at 13000")
    office.move_to("17:30")
    office.cross("B buys 2 from A at 13020", close="A B")
    office.run_day("13010")
    assert (day_of(office, "A"), office.position("A")) == ((50_000, 0, (5, 0)), (3, 0))
    office.run_day("13010")
    assert day_of(office, "A") == (20_000, 0, (3, 0))


def test_orders_trade_between_the_steps_of_a_run_which_falls_due_if_it_is_left():
    office = BackOffice()
    office.cross("A buys 5 from B at 13000")
    office.execute(AdvanceClock(), office.instant_ns("18:00"))
    for _ in range(3):
        office.cross("A buys 1 from B at 13000")
        office.execute(AdvanceRun())
    assert office.engine.is_running
    assert "in progress" in office.adopt(base_prices={}).refusal_text
    office.wait(3600)
    assert (office.engine.is_running, office.booked("A"), office.position("A")) == (
        False,
        (5, 0),
        (8, 0),
    )
    assert office.execute(AdvanceRun()).facts == []


def test_a_declaration_is_held_to_what_is_left_and_to_the_run():
    office = BackOffice()
    office.cross("A buys 5 from B at 13000")
    office.cross("B buys 3 from A at 13000")
    assert "leaves 3 to offset" in office.refuses(close_out("A", 4))
    assert "no account A" in office.refuses(replace(close_out("A", 1), participant="B"))
    office.lodge(close_out("A", 1), "x")
    assert "duplicate" in office.refuses(close_out("A", 1), "x")
    office.move_to("17:59")
    office.cross("B buys 1 from A at 13000", close="A")
    office.lodge(close_out("A", 2))
    assert "leaves 0" in office.refuses(close_out("A", 1))
    office.move_to("18:00")
    assert f"late: trading day {TODAY} is final" in office.refuses(close_out("B", 1, day=TODAY))
    assert (office.booked("A"), office.position("A")) == ((2, 0), (1, 0))


def test_a_close_with_nothing_to_offset_stays_open_and_is_reported():
    office = BackOffice()
    office.cross("A buys 2 from B at 13000")
    office.cross("B buys 2 from A at 13000")
    office.enter("X sell 2 @ 13005 to close", by="A")
    office.lodge(close_out("A", 2))
    office.enter("Y buy 2 @ 13005", by="C")
    office.run_day()
    [row] = office.report("positions", account="A")
    assert (row["closed"], row["excess"], row["long"], row["short"]) == (2, 2, 0, 2)
    assert office.history("alerts", "rule", "account") == [("C-POS-3", "A")]


def test_an_account_that_nets_needs_no_declaration():
    office = BackOffice()
    first, *others = office.venue.charter.accounts
    office.adopt(accounts=(replace(first, close_out=CloseOut.AUTOMATIC), *others))
    office.cross("A buys 5 from B at 13000")
    office.cross("B buys 3 from A at 13000")
    office.run_day()
    assert (office.booked("A"), office.booked("B")) == ((2, 0), (3, 5))


def test_an_omnibus_account_is_broken_down_by_customer():
    office = BackOffice()
    for customer, lots in (("x", 4), ("y", 2), ("", 1)):
        office.cross(f"Ao buys {lots} from B at 13000", customers=(customer, "ignored"))
    office.cross("B buys 1 from Ao at 13000", close="Ao", customers=("", "x"))
    office.cross("B buys 2 from Ao at 13000", close="Ao", customers=("", "z"))
    office.run_day()
    rows = office.history("customer-positions", "customer", "long", "short")
    assert office.booked("Ao") == (4, 0)
    assert rows == [("x", 2, 0), ("y", 2, 0)]


def test_money_is_exact_where_a_tick_is_worth_less_than_a_unit():
    office = BackOffice(Rulebook("plain", (Product("X", "0.01"),)), symbol="X", base="10")
    office.cross("A buys 3 from B at 10.01")
    office.cross("A buys 1 from B at 10.04")
    office.move_to("2026-09-02 00:00")
    assert [at["trade_variation"] for at in office.report("statements")[:1]] == ["0.09"]
    finer = Rulebook("plain", (Product("X", "0.01"), Product("Y", "0.001")))
    assert "units of 0.01" in office.adopt(rulebook=finer).refusal_text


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
    office = BackOffice()
    office.cross("Ac buys 1 from B at 13000")
    office.cross("B buys 1 from Ac at 13010", close="Ac B")
    others = tuple(at for at in office.venue.charter.accounts if at.id != "Ac")
    assert "trades that have not been run" in office.adopt(accounts=others).refusal_text
    rulebook = office.venue.charter.rulebook
    gold = replace(rulebook.products[0], multiplier="10")
    changed = replace(rulebook, products=(gold, *rulebook.products[1:]))
    assert "multiplier must stay" in office.adopt(rulebook=changed).refusal_text
    office.run_day()
    assert "a payment to settle" in office.adopt(accounts=others).refusal_text
    office.move_to("13:00")
    assert office.adopt(accounts=others, rulebook=changed).refusal_text is None


def test_many_payments_that_fall_due_together_give_way_to_orders():
    office = BackOffice(firms={chr(0x4E00 + number): {} for number in range(PAPERS_A_STEP)})
    for firm in list(office.house.participants)[3:]:
        office.cross(f"{firm} buys 1 from B at 13000")
    office.run_day()
    office.execute(AdvanceClock(), office.instant_ns("11:00"))
    office.cross("A buys 1 from B at 13000")
    assert (office.engine.is_running, len(office.owed("margin-call"))) == (True, 1)
    office.wait(3600)
    assert (office.engine.is_running, office.owed("margin-call")) == (False, [])


def test_a_declaration_outlives_neither_its_trades_nor_its_contract():
    office = BackOffice(at="2026-10-27 10:00")
    office.cross("A buys 2 from A at 13000")
    office.cross("B buys 2 from B at 13000")
    office.lodge(close_out("B", 2))
    office.take(BustTrade(2))
    office.move_to("17:00")
    assert "end before 2026-10-28" in office.refuses(close_out("A", 1, day=date(2026, 10, 28)))
    office.run_day()
    assert office.history("alerts", "rule", "account") == [("C-POS-3", "B")]


def test_a_close_out_takes_only_its_own_customers_lots():
    office = BackOffice()
    office.cross("Ao buys 4 from Ao at 13000", customers=("x", "y"))
    office.run_day()
    office.cross("B buys 1 from Ao at 13000", customers=("", "x"))
    assert "is long 0 and short 0" in office.refuses(close_out("Ao", 1, customer="typo"))
    assert "is long 4 and short 1" in office.refuses(close_out("Ao", 2, customer="x"))
    office.lodge(close_out("Ao", 1, customer="x"))


def test_closing_a_day_moves_its_payments_on_and_its_deliveries_back():
    office = BackOffice(
        at="2026-10-27 10:00", firms={"N": {"clearers": {"metals": "C", "agricultural": "A"}}}
    )
    office.cross("N buys 1 from B at 13000")
    office.move_to("18:00")
    assert "not a business day" in office.refuses(MovePayments(payment=1, to_day=date(2026, 11, 1)))
    office.lodge(MovePayments(due_on=date(2026, 10, 28), to_day=date(2026, 10, 30)))
    office.take(
        ChangeSchedule(ScheduleChanges(days=(DayChange(date(2026, 10, 30), DayStatus.CLOSED),)))
    )
    assert office.owed("delivery-margin-call")[1] == ("C", "customer", -650_000, "2026-11-02 12:00")
    assert office.house.register.deliveries[1].day == date(2026, 10, 29)


def test_the_house_stands_between_the_two_sides_and_an_emptied_account_must_stay():
    office = BackOffice()
    office.cross("Ac buys 1 from B at 13000")
    office.lodge(CorrectAccount(participant="A", trade_id=1, booking=Booking("A")))
    others = tuple(at for at in office.venue.charter.accounts if at.id != "Ac")
    assert "must stay" in office.adopt(accounts=others).refusal_text
    office.run_day("13010")
    assert office.history("ledger", "debit", "credit", kind="trade-variation") == [
        (f"contract:{GOLD}", "account:A"),
        ("account:B", f"contract:{GOLD}"),
    ]
