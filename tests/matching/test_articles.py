"""Articles on docs/rule-coverage.md that the tests of each part do not reach."""

from dataclasses import replace
from datetime import date
from math import exp, log

import pytest

from matching.clearing.delivery.rice_index import compute_index
from matching.model.clearing import directives as do
from matching.model.clearing.filings import Booking, OffBookTrade
from matching.model.member_actions import SetHolderLimit
from matching.model.orders import Side
from matching.model.reference_data import (
    Account,
    AccountKind,
    Intermediary,
    Participant,
    ParticipantType,
    Trader,
)
from matching.rulebook.clearing_terms import IndexFormula, TradeKind
from matching.rulebook.schedule import Schedule
from tests.support.clearing_rig import ClearingRig, collateral_account
from tests.support.core_rig import ACCOUNTS, GOLD, THEM, TRADERS, US, CoreRig, shipped, with_product

day = date.fromisoformat


def off_book(kind, symbol, **terms):
    """A sells 1 to B."""
    sides = {"participant": "A", "booking": Booking("A"), "counterparty": "B"}
    return OffBookTrade(kind=kind, symbol=symbol, side=Side.SELL, lots=1, **sides, **terms)


# Products


@pytest.mark.parametrize(
    ("name", "code", "lot_g", "quoted_g", "tick", "unit_lots"),
    [
        ("odex", "SOY", 10_000_000, 1_000_000, "10", 10),
        ("odex", "AZUKI", 1_200_000, 30_000, "10", 1),
        ("odex", "CORN", 50_000_000, 1_000_000, "10", 1),
        ("odex", "SUGAR", 10_000_000, 1_000_000, "10", 10),
        ("odex", "RICE", 3_000_000, 60_000, "10", 1),
        ("odex", "GOLDR", 10, 1, "0.1", None),
        ("odex", "SILVERR", 1000, 1, "0.01", None),
        ("odex", "PLATR", 10, 1, "0.1", None),
        ("dojima-2018", "RICE_TOKYO", 12_000_000, 60_000, "10", 1),
        ("dojima-2018", "RICE_NIIGATA", 1_500_000, 60_000, "10", 1),
        ("dojima-2018", "RICE_AKITA", 12_240_000, 60_000, "10", 1),
        ("dojima-2018", "RICE_OSAKA", 3_000_000, 60_000, "10", 1),
    ],
)
def test_dojima_lots_and_ticks(name, code, lot_g, quoted_g, tick, unit_lots):
    [product] = [product for product in shipped(name).products if product.code == code]
    assert (int(product.multiplier) * quoted_g, product.tick) == (lot_g, tick)
    assert (product.listing and product.listing.delivery.unit_lots) == unit_lots


@pytest.mark.parametrize(
    ("symbol", "first", "last", "unit_lots"),
    [
        ("RSS3-202611", "2026-11-30", None, 1),
        ("TSR20-202606", "2026-06-24", "2026-07-28", 4),  # Loading ends from 12 June to 15 July.
        ("CORN-202611", "2026-11-02", "2026-11-30", 1),
        ("SOY-202610", "2026-10-20", "2026-10-30", 1),
        ("SOY-202612", "2026-12-18", "2026-12-25", 1),
        ("AZUKI-202611", "2026-11-27", None, 1),
        ("AZUKI-202612", "2026-12-24", None, 1),
    ],
)
def test_ose_delivery_days_and_units(symbol, first, last, unit_lots):
    listed = Schedule(shipped("ose")).listed_contract(symbol)
    assert (listed.delivery_day, listed.delivery_until) == (day(first), last and day(last))
    [product] = [
        product for product in shipped("ose").products if product.code == symbol.split("-")[0]
    ]
    assert product.listing.delivery.unit_lots == unit_lots


def test_a_market_that_ends_closes_its_positions_at_the_last_days_price():
    rulebook = with_product(shipped("odex"), "GOLDR", last_day=day("2026-09-02"))
    clearing = ClearingRig(rulebook, symbol="GOLDR")
    clearing.cross("A buys 3 from B at 13000")
    clearing.run_day("13000")
    assert clearing.booked("A") == (3, 0)
    clearing.run_day("13020")
    assert (clearing.booked("A"), clearing.variation("A")) == ((0, 0), 3 * 20 * 10)


def test_rolling_spot_settles_at_its_theoretical_price_which_is_the_next_base():
    core = CoreRig(base_prices={"GOLD": "13000", "GOLD-202708": "13240", "GOLDR": "13000"})
    core.trade("buy 1 @ 13010", symbol="GOLDR")
    core.move_to("17:00")
    today, second, sixth = day("2026-09-01"), day("2026-12-23"), day("2027-08-26")
    rate = log(13240 / 13000) / (sixth - second).days
    assert core.contract_book("GOLDR").base_price == round(
        13000 * exp(-rate * (second - today).days)
    )


# Who may trade, and how much


@pytest.mark.parametrize("terms", [{"offers_dma": False}, {"type": ParticipantType.REMOTE_BROKER}])
def test_only_a_domestic_broker_under_contract_offers_dma(terms):
    core = CoreRig(
        participants=(Participant(US, **terms), Participant(THEM)),
        accounts=(*ACCOUNTS, Account("C", US, AccountKind.CUSTOMER)),
        traders=(*TRADERS, Trader("DMA", US, "C", ("C",))),
    )
    assert "may not offer DMA" in core.enter("A buy 1 @ 13000", by="DMA").refusal_text
    assert core.enter("B buy 1 @ 13000", account="C") == ["B accepted"]


def test_a_clearer_must_be_qualified_to_clear_for_others():
    client = {"clearers": {"metals": "A"}}
    clearing = ClearingRig(firms={"A": {"clears_for_others": False}, "N": client})
    assert "not qualified to clear for others" in clearing.enter("X buy 1 MKT", by="N").refusal_text
    assert clearing.enter("Y buy 1 @ 13000", by="A") == ["Y accepted"]


def rice(at, *, broker=(), customer=(), **terms):
    """With a customer C of ours, and THEM free to take the other side of anything."""
    core = CoreRig(
        "odex",
        at=f"{at} 09:30",
        symbol="RICE-202504",
        base_prices={"RICE": "20000"},
        participants=(Participant(US, **dict(broker)), Participant(THEM)),
        accounts=(*ACCOUNTS, Account("C", US, **{"kind": AccountKind.CUSTOMER} | dict(customer))),
        **terms,
    )
    core.take(SetHolderLimit(THEM, 10**6))
    return core


@pytest.mark.parametrize(
    ("at", "ranks"),
    [
        ("2024-08-30", [4, 5, 6]),
        ("2024-09-02", [3, 4, 5, 6]),
        ("2024-10-31", [3, 4, 5, 6]),
        ("2024-11-01", [2, 3, 4, 5, 6]),
        ("2024-12-30", [2, 3, 4, 5, 6]),
    ],
)
def test_the_first_rice_months_rank_as_if_the_nearer_ones_were_listed(at, ranks):
    schedule = Schedule(shipped("odex"))
    months = schedule.contracts_on("RICE", day(at))
    assert [schedule.rank(month, day(at)) for month in months] == ranks


def test_an_individual_limit_replaces_the_rulebooks():
    core = rice("2025-03-03")
    core.take(SetHolderLimit("C", 5))
    assert "limit of 5 lots" in core.enter("A buy 6 @ 20000", account="C").refusal_text
    assert core.enter("B buy 5 @ 20000", account="C") == ["B accepted"]


@pytest.mark.parametrize(
    ("account", "lots", "terms", "is_reported"),
    [
        ("C", 400, {"intermediaries": (Intermediary("I"),)}, False),
        ("C", 700, {"intermediaries": (Intermediary("I", foreign=True),)}, True),
        ("C", 700, {"customer": {"category": "fund"}}, False),
        (US, 700, {"broker": {"type": ParticipantType.REMOTE_BROKER}}, False),
    ],
    ids=["intermediary", "foreign broker", "fund", "remote participant"],
)
def test_a_roll_blocks_firms_and_funds_too(account, lots, terms, is_reported):
    omnibus = {"kind": AccountKind.CUSTOMER_OMNIBUS, "intermediary": "I"}
    core = rice(
        "2025-02-28", **({"customer": omnibus} if "intermediaries" in terms else {}), **terms
    )
    core.enter(f"S sell {lots} @ 20000", by=THEM)
    assert core.enter(f"B buy {lots} @ 20000", account=account).trades
    told = core.move_to("2025-03-03 09:30")
    assert any("its broker must report" in line for line in told) is is_reported
    answer = core.enter("A sell 1 @ 20000", account=account, symbol="RICE-202512")
    assert "over the position limit by roll" in answer.refusal_text


# Off-book trades and final settlement


def test_efp_is_held_to_the_limits_and_can_be_suspended_alone():
    clearing = ClearingRig("odex", symbol="SOY-202612", base="70000")
    request = off_book(TradeKind.EFP, clearing.symbol, price="72000")
    assert "68000 to 72000" in clearing.refuses(replace(request, price="72010"))
    clearing.submit(request)
    clearing.submit(do.SuspendFilings(kind=TradeKind.EFP))
    assert "suspended" in clearing.refuses(request)
    clearing.submit(replace(request, kind=TradeKind.OFF_AUCTION))


def test_a_cash_offset_in_the_expiring_month_must_be_filed_by_its_last_day():
    clearing = ClearingRig("odex", symbol="RICE-202502", base="27000", at="2025-02-26 10:00")
    clearing.cross("A buys 1 from B at 27000")
    clearing.run_day()
    case = clearing.submit(
        off_book(TradeKind.CASH_OFFSET, clearing.symbol, cash_day=day("2025-02-26"))
    )
    clearing.move_to("16:40")
    assert clearing.wait(ns=1) == [f"case {case} lapsed"]


def test_the_index_has_all_six_terms():
    betas = ("0.3", "1.01", "0.02", "-0.05", "-0.07", "0.11")
    survey = do.Survey(
        price="26000",
        previous_price="25000",
        supply_now="80",
        supply_outlook="70",
        price_now="90",
        price_outlook="60",
    )
    terms = (1000 / 25000, *map(log, (26000, 80, 70, 90, 60)))
    expected = exp(-0.1 + sum(float(beta) * term for beta, term in zip(betas, terms, strict=True)))
    formula = IndexFormula(from_month=202502, alpha="-0.1", betas=betas)
    assert float(compute_index(formula, survey)) == pytest.approx(expected)


def test_the_final_value_can_be_the_lowest_offer_below_the_price_of_the_day_before():
    clearing = ClearingRig("odex", symbol="RICE-202502", base="27000", at="2025-02-26 10:00")
    clearing.cross("A buys 1 from B at 27000")
    clearing.run_day()
    for price in (26980, 26960):
        clearing.enter(f"X{price} sell 1 @ {price}", by="C")
    clearing.run_day()
    clearing.submit(do.SetFinalTerms(symbol=clearing.symbol, by_quotes=True))
    clearing.run_day()
    assert clearing.history("final-values", "value", "method") == [("26960", "best-offer")]


# Margin, payment and default


def test_a_bank_guarantee_stands_in_for_margin_up_to_its_amount():
    clearing = ClearingRig()
    clearing.submit(do.ListAsset(asset="G", kind=do.AssetKind.BANK_GUARANTEE, percent="100"))
    clearing.deposit("A", "600000", asset="G")
    clearing.cross("A buys 1 from B at 13000")
    clearing.run_day()
    assert clearing.statement("A", "margin", "collateral", "call") == (650_000, 600_000, 50_000)


def test_a_lower_rate_for_an_asset_leaves_a_call():
    clearing, bond = ClearingRig(), do.AssetKind.GOVERNMENT_BOND
    clearing.submit(do.ListAsset(asset="JGB", kind=bond, percent="100"))
    clearing.submit(do.PriceAsset(asset="JGB", day=day("2026-08-28"), price="100"))
    clearing.deposit("A", "6500", asset="JGB")
    clearing.cross("A buys 1 from B at 13000")
    clearing.submit(do.ListAsset(asset="JGB", kind=bond, percent="90"))
    clearing.run_day()
    assert clearing.statement("A", "call") == (65_000,)


def test_over_two_percent_of_a_share_issue_raises_an_alert():
    clearing = ClearingRig()
    clearing.submit(
        do.ListAsset(asset="S", kind=do.AssetKind.SHARE, percent="70", listed_shares=1000)
    )
    clearing.deposit("A", "20", asset="S")
    clearing.deposit("B", "21", asset="S")
    clearing.run_day()
    assert clearing.history("alerts", "participant", "text", rule="C-MAR-9") == [
        ("B", "it has lodged over 2% of S")
    ]


def test_a_payment_can_be_brought_forward():
    clearing = ClearingRig()
    clearing.cross("A buys 1 from B at 13000")
    clearing.run_day()
    [call] = [
        payment for payment in clearing.house.state.payments.values() if payment.participant == "A"
    ]
    clearing.submit(do.MovePayments(payment=call.number, to_ns=clearing.instant_ns("10:00")))
    clearing.move_to("10:00")
    assert [row[0] for row in clearing.owed("margin-call")] == ["B"]


def test_a_buyer_can_be_made_to_deposit_the_price_ahead_of_the_delivery_day():
    clearing, price_and_tax = ClearingRig(at="2026-10-27 10:00"), 13_000_000 + 1_300_000
    clearing.cross("A buys 1 from B at 13000")
    clearing.submit(do.SetMarginRates(product="GOLD", pay_in_advance=True))
    clearing.run_day()
    assert clearing.owed("delivery-margin-call") == [
        ("A", "house", -price_and_tax, "2026-10-28 12:00"),
        ("B", "house", -650_000, "2026-10-28 12:00"),
    ]
    assert clearing.history("deliveries", "margin") == [(str(price_and_tax),), ("650000",)]
    clearing.run_until("2026-10-30")
    withdrawal = do.WithdrawCollateral(
        collateral_account=collateral_account("A"), quantity=str(price_and_tax)
    )
    assert "only the excess, 0" in clearing.refuses(withdrawal)
    clearing.run_day()
    clearing.submit(withdrawal)


def test_a_client_that_starts_to_clear_takes_its_positions_from_its_clearer():
    clearing = ClearingRig(firms={"N": {"clearers": {"metals": "A"}}})
    clearing.cross("N buys 1 from B at 13000")
    clearing.run_day("13000")
    clearing.adopt(
        participants=(*list(clearing.venue.reference_data.participants)[:3], Participant("N"))
    )
    clearing.run_day("13010")
    assert [row[:3] for row in clearing.owed()] == [("B", "house", -10_000), ("N", "house", 10_000)]
    assert clearing.booked("N", GOLD) == (1, 0)


def test_fund_cash_that_the_house_has_borrowed_is_not_returned_until_it_is_repaid():
    clearing = ClearingRig(firms={"D": {}})
    required = do.SetFundRequirement(participant="A", fund="general", amount="100", cash="100")
    clearing.submit(required)
    clearing.deposit("A", "100", "general")
    clearing.submit(do.DeclareDefault(participant="D"))
    loan = do.BorrowFund(fund="general", amount="60")
    clearing.submit(loan)
    clearing.submit(replace(required, amount="0", cash="0"))
    withdrawal = do.WithdrawCollateral(
        collateral_account=collateral_account("A", "general"), quantity="100"
    )
    assert "only the excess, 40" in clearing.refuses(withdrawal)
    clearing.submit(replace(loan, repay=True))
    clearing.submit(withdrawal)


def test_a_second_default_keeps_the_period_open_until_it_is_resolved():
    clearing = ClearingRig(firms={"D": {}, "E": {}})
    clearing.submit(do.DeclareDefault(participant="D", insolvent=True))
    ends = clearing.house.state.default_period_ends
    clearing.run_day()
    clearing.submit(do.AllocateLoss(participant="D"))
    clearing.submit(do.DeclareDefault(participant="E", insolvent=True))
    clearing.run_until(str(clearing.venue.schedule.business_days.add(ends, 2)))
    assert clearing.house.state.default_period_ends is not None
    clearing.submit(do.AllocateLoss(participant="E"))
    clearing.run_day()
    assert clearing.house.state.default_period_ends is None


def test_a_customer_left_short_comes_first_in_the_guarantee_deposit():
    clearing = ClearingRig("odex", symbol="GOLDR", firms={"D": {"qualifications": ("sugar",)}})
    clearing.submit(do.ListAsset(asset="S", kind=do.AssetKind.SHARE, percent="100"))
    clearing.submit(do.PriceAsset(asset="S", day=day("2026-08-27"), price="10"))
    terms = {"source": do.CollateralSource.CUSTOMER_SUBSTITUTED, "received": "3000000"}
    clearing.submit(do.SetFundRequirement(participant="D", fund="sugar", amount="1"))
    clearing.deposit("Dc", "300000", asset="S", **terms)
    clearing.submit(do.PriceAsset(asset="S", day=day("2026-08-28"), price="9"))
    clearing.submit(do.DeclareDefault(participant="D", insolvent=True))
    clearing.run_day()
    clearing.submit(do.AllocateLoss(participant="D", costs="5000000"))
    assert sorted(clearing.history("claims", "kind", "amount")) == [
        ("guarantee-deposit", "300000"),
        ("substituted-margin", "2700000"),
    ]
    assert sum(draw.amount for draw in clearing.house.state.defaults["D"].draws) == 700_000


def test_a_customer_that_is_a_participant_comes_after_the_others_in_the_guarantee_deposit():
    clearing = ClearingRig("odex", symbol="GOLDR", firms={"D": {"qualifications": ("sugar",)}})
    accounts = clearing.venue.reference_data.accounts
    clearing.adopt(
        accounts=tuple(
            replace(account, holder="A") if account.id == "Dc" else account for account in accounts
        )
    )
    clearing.submit(do.ListAsset(asset="S", kind=do.AssetKind.SHARE, percent="100"))
    clearing.submit(do.PriceAsset(asset="S", day=day("2026-08-27"), price="10"))
    terms = {"source": do.CollateralSource.CUSTOMER_SUBSTITUTED, "received": "1000000"}
    for account in ("Dc", "Dd"):
        clearing.deposit(account, "100000", asset="S", **terms)
    clearing.submit(do.PriceAsset(asset="S", day=day("2026-08-28"), price="3"))
    clearing.submit(do.DeclareDefault(participant="D", insolvent=True))
    clearing.run_day()
    clearing.submit(do.AllocateLoss(participant="D", weights={"sugar": 1}))
    made_good = clearing.history("claims", "account", "amount", kind="guarantee-deposit")
    assert made_good == [("Dc", "300000"), ("Dd", "700000")]
