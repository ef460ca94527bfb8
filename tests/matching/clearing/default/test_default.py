from dataclasses import replace
from datetime import date

import pytest

from matching.clearing.default.losses import simulate_default
from matching.model.clearing import directives as do
from matching.model.clearing.filings import Booking, GiveUp, PortCustomer
from matching.model.clearing.records import Layer
from matching.model.member_actions import Lift
from matching.model.operator_actions import BustTrade
from matching.model.orders import Side
from matching.model.reference_data import ParticipantType, PaymentMode
from tests.support.clearing_rig import ClearingRig, collateral_account
from tests.support.core_rig import GOLD
from tests.support.full_state import full_state

MILLION = 1_000_000
METALS = "metals"
INSOLVENT = do.DeclareDefault(participant="D", insolvent=True)


def millions(amount):
    return str(amount * MILLION)


def fund(clearing, firm, amount, name="general"):
    terms = {"amount": millions(amount), "cash": millions(amount // 2)}
    clearing.submit(do.SetFundRequirement(participant=firm, fund=name, **terms))
    clearing.deposit(firm, millions(amount), name)


def e20():
    """D has 400 deposited and a guarantee deposit of 1; the house has 99 and 100."""
    firms = {"D": {"qualifications": ("precious-metals",)}}
    clearing = ClearingRig("odex", symbol="GOLDR", firms=firms)
    for firm, amount in (("A", 100), ("B", 60), ("C", 40), ("D", 50)):
        fund(clearing, firm, amount, METALS)
    clearing.deposit("D", millions(350))
    clearing.submit(do.SetReserves(fund=METALS, third_party=millions(99), reserve=millions(100)))
    return clearing


def by_layer(default):
    def paid(layers, payers):
        amounts = [sum(default.borne(METALS, layer, payer) for layer in layers) for payer in payers]
        return [amount / MILLION for amount in amounts]

    return (
        [
            paid([layer], [payer])[0]
            for layer, payer in zip(Layer, ["D", "D", "", ""], strict=False)
        ],
        paid([Layer.SURVIVORS, Layer.WINNERS], "ABC"),
        paid([Layer.FIRST_CHARGE], "ABC"),
        paid([Layer.SECOND_CHARGE], "ABC"),
        default.uncovered(METALS) / MILLION,
    )


FULL, NONE = [400, 1, 99, 100], [0, 0, 0]
DRAWS_BY_LOSS = {
    350: ([350, 0, 0, 0], NONE, NONE, NONE, 0),
    550: ([400, 1, 99, 50], NONE, NONE, NONE, 0),
    680: (FULL, [50, 30, 0], NONE, NONE, 0),
    780: (FULL, [100, 60, 20], NONE, NONE, 0),
    1100: (FULL, [100, 60, 40], [150, 90, 60], NONE, 0),
    1500: (FULL, [100, 60, 40], [300, 180, 120], [0, 75, 25], 0),
    1700: (FULL, [100, 60, 40], [300, 180, 120], [0, 150, 50], 100),
}


@pytest.mark.parametrize("loss", DRAWS_BY_LOSS)
def test_what_a_default_would_cost_each_survivor(loss):
    clearing = e20()
    before, gains = (
        full_state(clearing.venue),
        {"A": -20 * MILLION, "B": 150 * MILLION, "C": 50 * MILLION},
    )
    default = simulate_default(clearing.venue, "D", millions(loss), {}, ["C"], gains)
    assert by_layer(default) == DRAWS_BY_LOSS[loss]
    assert full_state(clearing.venue) == before


def closed_out():
    """The same default, by real trades: D loses 180 over the close-out, and C wins the auction."""
    clearing = e20()
    clearing.submit(do.SetMarginRates(product="GOLDR", rate="0"))
    clearing.cross("D buys 13000 from B at 13000")
    clearing.cross("A buys 2000 from B at 13000")
    clearing.cross("D buys 5000 from C at 13000")
    clearing.run_day("13000")
    clearing.submit(INSOLVENT)
    assert "close or move all" in clearing.refuses(do.AllocateLoss(participant="D"))
    terms = {"symbol": "GOLDR", "side": Side.SELL, "lots": 18000, "price": "12000"}
    clearing.submit(do.CloseDefaulted(account="D", taker=Booking("C"), auction=True, **terms))
    assert "daily run" in clearing.refuses(do.AllocateLoss(participant="D"))
    clearing.run_day("12000")
    return clearing


def allocated(loss):
    clearing = closed_out()
    clearing.submit(do.AllocateLoss(participant="D", costs=millions(loss - 180)))
    return clearing, clearing.house.state.defaults["D"]


@pytest.mark.parametrize("loss", DRAWS_BY_LOSS)
def test_a_real_default_draws_the_same(loss):
    clearing, default = allocated(loss)
    assert by_layer(default) == DRAWS_BY_LOSS[loss]
    _, deposits, first, second, uncovered = DRAWS_BY_LOSS[loss]
    balances = clearing.house.ledger.balances
    assert balances.get("estate:D", 0) == (max(400 - loss, 0) - uncovered) * MILLION
    assert balances.get("fund:A:metals", 0) == (100 - deposits[0]) * MILLION
    charges = [-payment[2] for payment in clearing.owed("special-charge") if payment[0] == "B"]
    assert sum(charges) == (first[1] + second[1]) * MILLION


def test_a_loss_plan_needs_two_thirds_and_everyone_who_pays():
    clearing, default = allocated(1700)
    shares = {"A": millions(60), "C": millions(40)}
    plan = do.AdoptLossPlan(
        participant="D", fund=METALS, contributions=shares, supporters=("A", "C")
    )
    assert "C cannot pay" in clearing.refuses(replace(plan, supporters=("A", "B")))
    minority = replace(plan, contributions={"A": "1"}, supporters=("A",))
    assert "less than two thirds" in clearing.refuses(minority)
    assert "100000000 is uncovered" in clearing.refuses(
        replace(plan, contributions={"A": millions(101)})
    )
    clearing.submit(plan)
    assert default.uncovered(METALS) == 0


def test_more_loss_goes_on_down_and_recoveries_come_back_up():
    clearing, default = allocated(680)
    clearing.submit(do.AllocateLoss(participant="D", costs=millions(1020)))
    assert by_layer(default) == DRAWS_BY_LOSS[1700]
    clearing.submit(do.Recover(participant="D", fund=METALS, amount=millions(920)))
    assert by_layer(default) == DRAWS_BY_LOSS[780]
    assert sum(payment[2] for payment in clearing.owed("refund")) == 800 * MILLION
    too_much = do.Recover(participant="D", fund=METALS, amount=millions(380))
    assert "379000000" in clearing.refuses(too_much)


def test_an_unpaid_charge_is_a_default():
    clearing = closed_out()
    clearing.move_to("13:00")
    first, *others = clearing.venue.reference_data.participants
    clearing.adopt(participants=(replace(first, payments=PaymentMode.CONFIRMED), *others))
    clearing.submit(do.AllocateLoss(participant="D", costs=millions(920)))
    clearing.move_to("2026-09-04 11:01")
    assert list(clearing.house.state.defaults) == ["D", "A"]


def test_the_period_freezes_requirements_and_asks_for_no_refill_until_it_ends():
    clearing, _ = allocated(680)
    clearing.submit(do.SetFundRequirement(participant="A", fund=METALS, amount=millions(120)))
    assert clearing.house.state.default_period_ends == date(2026, 10, 19)
    clearing.run_until("2026-10-19")
    assert clearing.history("payments", "amount", kind="fund-call") == []
    clearing.run_day()
    assert [payment[:3:2] for payment in clearing.owed("fund-call")] == [
        ("A", -70 * MILLION),
        ("B", -30 * MILLION),
    ]


def test_the_house_borrows_up_to_each_survivors_cash_requirement():
    clearing, loan = e20(), do.BorrowFund(fund=METALS, amount=millions(50))
    assert "only in a default" in clearing.refuses(loan)
    clearing.submit(do.DeclareDefault(participant="D"))
    assert "at most 100000000" in clearing.refuses(replace(loan, amount=millions(101)))
    clearing.submit(loan)
    assert clearing.house.state.funds[METALS].lent == {"A": 25e6, "B": 15e6, "C": 10e6}
    clearing.run_day()
    assert clearing.owed("fund-call") == []
    clearing.submit(replace(loan, repay=True))
    assert not [name for name in clearing.house.ledger.balances if name.startswith("loan")]


def test_lenders_are_told_and_share_a_fee_when_they_are_repaid():
    clearing, loan = e20(), do.BorrowFund(fund=METALS, amount=millions(50))
    clearing.submit(do.DeclareDefault(participant="D"))
    assert "only with a repayment" in clearing.refuses(replace(loan, fee="1001"))
    clearing.submit(loan)
    clearing.submit(replace(loan, repay=True, fee="1001"))
    assert [payment[::2] for payment in clearing.owed("loan-fee")] == [
        ("A", 501),
        ("B", 300),
        ("C", 200),
    ]
    assert clearing.history("alerts", "text", rule="C-DEF-7", participant="C") == [
        (f"10000000 of its cash in fund {METALS} has been {verb}",)
        for verb in ("borrowed", "repaid")
    ]
    clearing.run_day()
    clearing.move_to("13:00")
    assert len(clearing.history("payments", "amount", kind="loan-fee", state="settled")) == 3


def test_an_own_account_firm_deposits_less_in_the_rice_market():
    terms = {"type": ParticipantType.MARKET, "qualifications": ("rice-index", "sugar")}
    clearing = ClearingRig("odex", firms={"D": terms}, base_prices={})
    default = simulate_default(clearing.venue, "D", millions(5), {"farm": 1})
    assert [draw.amount for draw in default.draws] == [100_000, 1_000_000]


@pytest.fixture
def clearing():
    return ClearingRig(firms={"D": {}, "N": {"clearers": {"metals": "D"}}})


def test_trading_stops_receipts_are_withheld_and_others_are_told(clearing):
    clearing.arrange("D", "A")
    clearing.cross("D buys 2 from A at 13000")
    clearing.run_day("13010")
    clearing.enter("X buy 1 @ 12990", by="D")
    clearing.enter("Y buy 1 @ 12990", by="N")
    clearing.submit(
        GiveUp(participant="D", trade_id=clearing.cross("D buys 1 from A at 13010"), taker="A")
    )
    clearing.submit(do.DeclareDefault(participant="D"))
    assert clearing.book() == []
    assert not clearing.house.state.pending
    assert "clears for N" in clearing.enter("Z buy 1 @ 12990", by="N").refusal_text
    assert "Participant D is in default" in [
        getattr(notice.action, "text", "") for notice in clearing.venue.notices
    ]
    assert "in default" in clearing.refuses(
        do.WithdrawCollateral(collateral_account=collateral_account("D"), quantity="1")
    )
    clearing.run_day("13020")
    assert [payment[2] for payment in clearing.owed() if payment[0] == "D"] == [20_000]
    assert clearing.house.ledger.balances["estate:D"] == 30_000

    reinstate = do.Reinstate(participant="D")
    assert "has yet to make payment" in clearing.refuses(reinstate)
    clearing.submit(do.ConfirmPayment(payment=2))
    clearing.submit(reinstate)
    assert clearing.enter("Z buy 1 @ 12990", by="N") == ["Z accepted"]
    clearing.run_day()
    clearing.move_to("13:00")
    paid = clearing.history(
        "payments", "amount", participant="D", kind="variation", state="settled"
    )
    assert paid == [("20000",), ("30000",)]


def test_a_client_that_names_a_new_clearer_trades_on(clearing):
    clearing.submit(INSOLVENT)
    *others, client = clearing.venue.reference_data.participants
    clearing.adopt(participants=(*others, replace(client, clearers={"metals": "A"})))
    assert clearing.enter("Z buy 1 @ 12990", by="N") == ["Z accepted"]
    assert "insolvent" in clearing.refuses(do.Reinstate(participant="D"))


def test_a_customer_moves_at_the_previous_price_with_its_margin(clearing):
    for account, customer in (("Dc", ""), ("Do", "x"), ("Do", "y"), ("Df", "")):
        clearing.cross(f"{account} buys 2 from A at 13000", customers=(customer, ""))
        clearing.deposit(account, millions(2), customer=customer)
    clearing.run_day("13010")
    clearing.submit(replace(INSOLVENT, port_by_ns=clearing.instant_ns("15:00"), unportable=("Df",)))
    port = PortCustomer(participant="B", account="Dc", to_account="Bc")
    for account in ("D", "Df"):
        assert "must be closed" in clearing.refuses(replace(port, account=account))
    assert "no participant in default" in clearing.refuses(replace(port, account="Ac"))
    clearing.approve(clearing.submit(port))
    for _ in range(2):  # There is nothing more to move the second time.
        clearing.approve(
            clearing.submit(replace(port, account="Do", customer="x", to_account="Bo"))
        )
    clearing.move_to("15:01")
    assert "2026-09-02 15:00" in clearing.refuses(replace(port, account="Dd"))
    clearing.run_day("13030")
    assert [clearing.booked(account) for account in ("Dc", "Do", "Bc", "Bo")] == [
        (0, 0),
        (2, 0),
        (2, 0),
        (2, 0),
    ]
    assert (clearing.variation("Dc"), clearing.variation("Bc")) == (0, 40_000)
    assert [clearing.statement(account, "collateral")[0] for account in ("Bc", "Bo", "Do")] == [
        2 * MILLION
    ] * 3


def claims(clearing, **terms):
    clearing.submit(INSOLVENT)
    if clearing.position("Dc") != (0, 0):
        clearing.submit(do.TearUp(participant="D"))
    clearing.run_day(terms.pop("price", None))
    clearing.submit(do.AllocateLoss(participant="D", **terms))
    return clearing.history("claims", "account", "kind", "amount")


def test_substituted_margin_is_shared_pro_rata_after_the_costs_of_selling(clearing):
    clearing.submit(do.ListAsset(asset="S", kind=do.AssetKind.SHARE, percent="100"))
    clearing.submit(do.PriceAsset(asset="S", day=date(2026, 8, 27), price="10"))
    for account, amount in (("Dc", 6), ("Dd", 4)):
        terms = {"source": do.CollateralSource.CUSTOMER_SUBSTITUTED, "received": millions(amount)}
        clearing.deposit(account, str(amount * 100_000), asset="S", **terms)
    clearing.submit(do.PriceAsset(asset="S", day=date(2026, 8, 28), price="9"))
    assert claims(clearing, selling_costs="200000") == [
        ("Dc", "substituted-margin", "5280000"),
        ("Dd", "substituted-margin", "3520000"),
    ]
    assert "estate:D" not in clearing.house.ledger.balances


def test_a_customers_margin_meets_its_own_loss_and_never_the_houses(clearing):
    for account, amount in (("Dc", 2), ("Dd", 3)):
        clearing.deposit(account, millions(amount))
    clearing.cross("Dc buys 1 from A at 13000")
    clearing.cross("D buys 3 from B at 13000")
    assert claims(clearing, price="12900") == [
        ("Dc", "margin", "1900000"),
        ("Dd", "margin", "3000000"),
    ]
    assert clearing.house.state.defaults["D"].losses == {"general": 300_000}
    assert [clearing.booked(account) for account in ("A", "B", "D")] == [(0, 0)] * 3


def test_in_2018_the_net_is_closed_against_the_other_side_on_the_third_day():
    clearing = ClearingRig("dojima-2018", symbol="RICE_TOKYO-202610", firms={"D": {}})
    for text in ("D buys 6 from A", "C buys 2 from D", "C buys 2 from B", "Dc buys 2 from B"):
        clearing.cross(f"{text} at 13000")
    clearing.submit(INSOLVENT)
    clearing.run_day()
    clearing.run_day()
    assert clearing.booked("D") == (6, 2)
    clearing.run_day()
    held = [clearing.booked(account) for account in ("D", "Dc", "A", "B", "C")]
    assert held == [(0, 0), (0, 0), (0, 2), (0, 2), (4, 0)]


def test_only_a_defaulter_is_closed_by_force_and_it_may_be_hedged(clearing):
    terms = {"symbol": GOLD, "side": Side.SELL, "lots": 3, "price": "13000", "taker": Booking("A")}
    clearing.cross("D buys 1 from B at 13000")
    assert "unauthorised" in clearing.refuses(do.CloseDefaulted(account="D", **terms))
    clearing.submit(INSOLVENT)
    clearing.submit(do.CloseDefaulted(account="D", **terms))
    assert (clearing.position("D"), clearing.position("A")) == ((0, 2), (3, 0))


def test_a_defaulters_suspension_cannot_simply_be_lifted(clearing):
    clearing.deposit("N", "5")
    clearing.submit(INSOLVENT)
    assert "reinstate it instead" in clearing.take(Lift(1)).refusal_text
    assert "D is in default" in clearing.refuses(
        do.WithdrawCollateral(collateral_account=collateral_account("N"), quantity="5")
    )


def test_an_omnibus_account_moves_customer_by_customer(clearing):
    clearing.cross("Do buys 4 from Do at 13000", customers=("x", "y"))
    clearing.deposit("Do", "7", customer="x")
    clearing.submit(replace(INSOLVENT, port_by_ns=clearing.instant_ns("10:00")))
    port = PortCustomer(participant="B", account="Do", to_account="Bo")
    assert "only to another" in clearing.refuses(replace(port, to_account="Bc"))
    case = clearing.submit(port)
    clearing.move_to("11:00")
    clearing.approve(case)
    clearing.run_day()
    rows = clearing.history("customer-positions", "account", "customer", "long", "short")
    assert rows == [("Bo", "x", 4, 0), ("Bo", "y", 0, 4)]
    assert clearing.house.state.collateral_accounts[collateral_account("Bo")][0].customer == "x"


def test_a_customer_leaves_behind_what_it_owes(clearing):
    clearing.cross("Dc buys 1 from A at 13000")
    clearing.deposit("Dc", millions(3))
    clearing.run_day("12900")
    clearing.submit(INSOLVENT)
    clearing.approve(clearing.submit(PortCustomer(participant="B", account="Dc", to_account="Bc")))
    clearing.run_day()
    assert clearing.statement("Bc", "collateral") == (2_900_000,)
    clearing.submit(do.AllocateLoss(participant="D"))
    assert clearing.house.state.defaults["D"].losses == {"general": 0}


def test_a_default_leaves_alone_what_another_clearer_carries():
    clearing = ClearingRig(firms={"D": {}, "N": {"clearers": {"metals": "A", "rubber": "D"}}})
    clearing.cross("N buys 1 from B at 13000")
    clearing.deposit("N", "5")
    clearing.submit(INSOLVENT)
    terms = {"symbol": GOLD, "side": Side.SELL, "lots": 1, "price": "13000", "taker": Booking("C")}
    assert "unauthorised" in clearing.refuses(do.CloseDefaulted(account="N", **terms))
    clearing.approve(clearing.submit(PortCustomer(participant="B", account="N", to_account="Bc")))
    assert (clearing.position("N"), list(clearing.house.state.collateral_accounts)) == (
        (1, 0),
        [collateral_account("N")],
    )


def test_a_contract_that_has_never_had_a_price_can_still_be_run(clearing):
    clearing.submit(INSOLVENT)
    terms = {"symbol": "PALL-202610", "side": Side.BUY, "lots": 1, "price": "5000"}
    trade_id = clearing.submit(do.CloseDefaulted(account="D", taker=Booking("C"), **terms))
    clearing.submit(do.TearUp(participant="D"))
    clearing.take(BustTrade(trade_id))
    clearing.run_day()
    assert clearing.history("trades", "price") == [("5000",)] * 2


def test_the_defaulter_gets_its_surplus_back_when_the_period_ends():
    clearing, _ = allocated(350)
    clearing.run_until("2026-10-20")
    assert clearing.history("claims", "kind", "amount") == [("surplus", millions(50))]
    assert "estate:D" not in clearing.house.ledger.balances


def test_what_reaches_the_estate_later_relieves_the_survivors():
    clearing, default = allocated(680)
    clearing.deposit("D", millions(40))
    clearing.submit(do.AllocateLoss(participant="D"))
    assert by_layer(default) == ([440, 1, 99, 100], [25, 15, 0], NONE, NONE, 0)


def test_a_tear_up_is_at_that_days_settlement_price(clearing):
    clearing.cross("D buys 3 from A at 13000")
    clearing.run_day("12950")
    clearing.submit(INSOLVENT)
    clearing.submit(do.TearUp(participant="D"))
    clearing.run_day("12900")
    assert [row["price"] for row in clearing.report("trades", kind="forced")] == ["12900"] * 2
    assert (clearing.variation("A"), clearing.booked("A")) == (150_000, (0, 0))
