from dataclasses import replace
from datetime import date

import pytest

from matching.clearing.delivery.pairing import add_account, cut_unit, next_pair
from matching.model.clearing.directives import (
    ApproveCase,
    AwardDiscount,
    FailDelivery,
    RecordDelivery,
    ScheduleDelivery,
    SetFinalTerms,
    Survey,
)
from matching.model.clearing.filings import (
    AlternativeDelivery,
    ClaimQuality,
    Consent,
    NameAddressee,
    OfferEarlyDelivery,
    Receipt,
    Tender,
)
from matching.model.clearing.run import Pairing
from matching.model.member_actions import Direction
from matching.model.operator_actions import BustTrade
from matching.model.orders import Side
from matching.model.reference_data import PaymentMode
from matching.rulebook.clearing_terms import Cascade, ProductClearing
from matching.rulebook.counted_days import CountedDay, DateRule
from matching.rulebook.model import Listing
from tests.support.clearing_rig import ClearingRig
from tests.support.core_rig import GOLD, shipped

MINI, STANDARD, RICE = "GOLDM-202504", "GOLD-202504", "RICE-202502"
SOY, AKITA = "SOY-202610", "RICE_AKITA-202610"


def mini():
    clearing = ClearingRig(symbol=MINI, at="2025-04-23 10:00", base_prices={"GOLD": "15310"})
    clearing.cross("A buys 7 from B at 15310")
    clearing.move_to("17:30")
    clearing.cross("B buys 1 from C at 15300", STANDARD)  # The night's opening does not count.
    return clearing


def finals(clearing):
    return clearing.history("final-values", "value", "method", symbol=clearing.symbol)


def test_a_mini_settles_at_its_standards_next_opening():
    clearing = mini()
    clearing.move_to("2025-04-24 08:30")
    assert clearing.position("A") == (7, 0)
    clearing.enter("S sell 1 @ 15262", by="B", symbol=STANDARD)
    clearing.enter("B buy 1 @ 15262", by="C", symbol=STANDARD)
    clearing.move_to("10:00")
    clearing.cross("B buys 1 from C at 15280", STANDARD)
    clearing.run_day()
    assert clearing.statement("A", "mark_variation", "final_settlement", "margin") == (
        0,
        -33_600,
        0,
    )
    assert ("A", "house", -33_600, "2025-04-25 11:00") in clearing.owed()
    assert (finals(clearing), clearing.position("A")) == ([("15262", "opening")], (0, 0))


@pytest.mark.parametrize(
    ("time", "is_night_busted", "final"),
    [
        ("09:15", False, ("15290", "opening")),
        ("09:16", False, ("15300", "standard-night")),
        ("15:30", True, ("15310", "standard-previous")),
    ],
)
def test_with_no_early_trade_the_nights_last_serves_or_else_the_day_before(
    time, is_night_busted, final
):
    clearing = mini()
    clearing.move_to(f"2025-04-24 {time}")
    if is_night_busted:
        clearing.take(BustTrade(2))
    clearing.cross("B buys 1 from C at 15290", STANDARD)
    clearing.run_day()
    assert finals(clearing) == [final]
    assert len(clearing.history("alerts", "text", rule="missing-opening")) == (time != "09:15")


@pytest.mark.parametrize("time", ["10:00", "15:50", "17:10"])
def test_a_bust_of_the_opening_raises_one_alert_before_or_after_the_close(time):
    clearing = mini()
    clearing.move_to("2025-04-24 09:00")
    clearing.cross("B buys 1 from C at 15290", STANDARD)
    clearing.move_to("09:30")
    clearing.cross("B buys 1 from C at 15280", STANDARD)
    clearing.move_to(time)
    clearing.take(BustTrade(3))
    clearing.take(BustTrade(4))
    clearing.move_to("19:00")
    assert finals(clearing) == [("15300", "standard-night")]
    assert len(clearing.history("alerts", "text", rule="missing-opening")) == 1


def test_taking_back_a_minis_value_after_the_close_raises_the_alert():
    clearing = mini()
    clearing.submit(SetFinalTerms(symbol=MINI, value="15280"))
    clearing.move_to("2025-04-24 15:50")
    clearing.submit(SetFinalTerms(symbol=MINI))
    assert len(clearing.history("alerts", "text", rule="missing-opening")) == 1


def rice(last_day_trades=(), bid=None):
    """On the morning after its last day, with 27,000 on the day before that."""
    clearing = ClearingRig("odex", symbol=RICE, base="27000", at="2025-02-26 10:00")
    clearing.cross("A buys 4 from B at 27000")
    clearing.run_day()
    for lots, price in last_day_trades:
        clearing.cross(f"B buys {lots} from C at {price}")
    if bid:
        clearing.enter(f"X buy 1 @ {bid}", by="C")
    clearing.run_day("27100")
    return clearing


@pytest.mark.parametrize(
    ("figures", "index", "value"),
    [
        (("25927", "82", "77"), 27_242, "27240"),
        (("25876", "73", "55"), 26_333, "26330"),
        (("27613", "43", "35"), 27_532, "27530"),
    ],
)
def test_the_index_is_as_published(figures, index, value):
    clearing = rice()
    survey = Survey(figures[0], supply_outlook=figures[1], price_outlook=figures[2])
    lacking = SetFinalTerms(symbol=RICE, survey=replace(survey, price_outlook=None))
    assert "lacks price_outlook" in clearing.refuses(lacking)
    clearing.submit(SetFinalTerms(symbol=RICE, survey=survey))
    clearing.run_day()
    [row] = clearing.report("final-values", symbol=RICE)
    assert row["value"] == value
    assert abs(int(row["index"]) - index) <= 1


@pytest.mark.parametrize(
    ("price", "index", "value"),
    [("25902", "27215", "27210"), ("25903", "27216", "27220")],  # 27,214.88 and 27,215.98
)
def test_a_computed_index_is_rounded_once(price, index, value):
    clearing = rice()
    survey = Survey(price, supply_outlook="82", price_outlook="77")
    clearing.submit(SetFinalTerms(symbol=RICE, survey=survey))
    clearing.run_day()
    assert clearing.history("final-values", "index", "value", symbol=RICE) == [(index, value)]


def test_an_entered_index_rules_and_is_paid_two_days_after_the_last():
    clearing = rice()
    survey = Survey("20000", supply_outlook="50", price_outlook="50")
    clearing.move_to("17:59")
    clearing.submit(SetFinalTerms(symbol=RICE, index="27235", survey=survey))
    clearing.run_day()
    assert ("A", "house", 28_000, "2025-03-03 13:00") in clearing.owed()
    assert "2025-02-28 18:00" in clearing.refuses(SetFinalTerms(symbol=RICE, value="27000"))


@pytest.mark.parametrize(
    ("trades", "terms", "final"),
    [
        ([(2, 27050), (1, 27100)], {"by_fallback": True}, ("27070", "last-day-average")),
        ([], {"by_fallback": True}, ("27000", "eve-settlement")),
        ([], {"by_quotes": True}, ("27030", "best-bid")),
        ([], {"value": "26500"}, ("26500", "override")),
    ],
)
def test_a_final_price_has_its_fallbacks(trades, terms, final):
    clearing = rice(trades, bid=27030)
    clearing.submit(SetFinalTerms(symbol=RICE, **terms))
    clearing.run_day()
    assert finals(clearing) == [final]


def notices(clearing, *columns, **cells):
    return clearing.history(
        "deliveries", *columns, **{"progress": "allocated", "side": "sell"} | cells
    )


def tender(account, symbol, *receipts, **terms):
    receipts = tuple(Receipt(*receipt) for receipt in receipts)
    return Tender(
        participant=account[0], account=account, symbol=symbol, receipts=receipts, **terms
    )


def akita(**terms):
    clearing = ClearingRig("dojima-2018", symbol=AKITA, base="14230", **terms)
    clearing.run_until(str(clearing.house.specification(AKITA).last_day))
    clearing.cross("A buys 3 from B at 14230")
    clearing.submit(tender("B", AKITA, (3, "second")))
    clearing.run_day()
    return clearing


def test_tax_is_floored_for_each_unit():
    clearing = akita()
    assert notices(clearing, "amount", "tax", "margin") == [("8525160", "682011", "0")]
    clearing.run_day()
    clearing.move_to("13:00")
    assert clearing.history(
        "payments", "participant", "amount", kind="delivery", state="settled"
    ) == [
        ("A", "-9207171"),
        ("B", "9207171"),
    ]


def test_gold_goes_to_delivery_at_its_last_price():
    clearing = ClearingRig(at="2026-10-27 10:00")
    clearing.cross("A buys 3 from B at 13004")
    clearing.cross("B buys 1 from A at 13004")
    clearing.run_day()
    assert notices(clearing, "lots", "amount", "tax", "margin", "day") == [
        (2, "26008000", "2600800", "1300400", "2026-10-30")
    ]
    assert clearing.statement("A", "margin", "delivery_margin") == (1_300_400, 1_300_400)
    assert clearing.owed("delivery-margin-call")[0] == (
        "A",
        "house",
        -1_300_400,
        "2026-10-28 12:00",
    )
    assert clearing.position("A") == clearing.booked("A") == (0, 0)
    clearing.run_until("2026-11-02")
    assert (clearing.statement("A", "margin"), clearing.house.state.deliveries) == ((0,), {})


@pytest.mark.parametrize(
    ("symbol", "last_day", "price", "amount", "margin"),
    [
        ("CORN-201901", "2018-12-14", "30000", 1_475_000, 73_750),
        ("RICE_OSAKA-201812", "2018-12-10", "14000", 685_000, 34_250),
    ],
)
def test_in_2018_the_margin_is_on_the_amount_paid(symbol, last_day, price, amount, margin):
    clearing = ClearingRig("dojima-2018", symbol=symbol, base=price, at=f"{last_day} 10:00")
    clearing.cross(f"A buys 1 from B at {price}")
    clearing.submit(tender("B", symbol, (1, "second")))
    clearing.run_day()
    assert notices(clearing, "amount", "margin") == [(str(amount), str(margin))]
    assert [clearing.statement(firm, "delivery_margin") for firm in "AB"] == [(margin,), (margin,)]


def soy(at="2026-10-27 10:00", **terms):
    return ClearingRig("odex", symbol=SOY, base="70000", at=at, **terms)


def test_soybeans_are_graded_and_invoiced():
    clearing = soy()
    clearing.cross("A buys 10 from B at 70000")
    clearing.cross("C buys 10 from B at 70000")
    assert "2 delivery units, not 3" in clearing.refuses(tender("B", SOY, (3,)))
    assert "no grade x" in clearing.refuses(tender("B", SOY, (1, "x")))
    clearing.submit(tender("B", SOY, (1, "second", "R1"), invoice_number="T1"))
    clearing.submit(NameAddressee(participant="A", account="A", symbol=SOY, addressee="甲商事"))
    clearing.move_to("16:41")
    assert "2026-10-27 16:40" in clearing.refuses(tender("B", SOY, invoice_number="T2"))
    clearing.run_until("2026-10-30")
    assert notices(clearing, "counterparty", "receipt", "amount", "tax", "margin") == [
        ("A", "R1", "6850000", "548000", "350000"),
        ("C", "", "7000000", "560000", "350000"),
    ]
    clearing.submit(AwardDiscount(case=claim(clearing), amount="1010"))
    assert clearing.history("invoices", "kind", "participant", "addressee", "amount", "tax") == [
        ("invoice", "A", "甲商事", "6850000", "548000"),
        ("invoice-copy", "B", "", "6850000", "548000"),
        ("credit-note", "A", "甲商事", "-1010", "-80"),
        ("credit-note-copy", "B", "", "-1010", "-80"),
    ]


def claim(clearing):
    return clearing.submit(ClaimQuality(participant="A", delivery=1, complaint="damp"))


def allocate(sellers, buyers):
    pairing = Pairing()
    for side in (sellers, buyers):
        for account, units in side.items():
            add_account(pairing, account, units, is_seller=side is sellers)
    while pairing.excess:
        cut_unit(pairing)
    return list(iter(lambda: next_pair(pairing), None))


def test_the_largest_are_paired_first():
    assert allocate({"D2": 2, "D1": 5}, {"R3": 1, "R2": 3, "R1": 3}) == [
        ("D1", "R1", 3),
        ("D1", "R2", 2),
        ("D2", "R2", 1),
        ("D2", "R3", 1),
    ]


def test_the_larger_side_loses_units_from_its_largest_holder():
    assert allocate({"a": 2, "b": 4, "c": 3}, {"x": 6}) == [(name, "x", 2) for name in "abc"]


def test_odd_lots_are_closed_and_receipts_go_out_in_order():
    clearing = soy()
    for buyer, lots in (("A", 25), ("Ac", 17), ("C", 8)):
        clearing.cross(f"{buyer} buys {lots} from B at 70000")
    clearing.submit(tender("B", SOY, (1, "", "R1"), (3, "second", "R2"), invoice_number="T1"))
    clearing.run_day()
    assert notices(clearing, "units", "receipt") == [(1, "R1"), (1, "R2"), (1, "R2")]
    assert [
        (account, text.split()[0])
        for account, text in clearing.history("alerts", "account", "text")
    ] == [
        ("A", "5"),
        ("Ac", "7"),
        ("C", "8"),
        ("B", "20"),
    ]


def test_a_delivery_within_a_range_is_on_the_day_named():
    corn = "CORN-202611"
    clearing = ClearingRig(symbol=corn, base="30000", at="2026-10-15 10:00")
    clearing.cross("A buys 1 from B at 30000")
    late = tender("B", corn, delivery_day=date(2026, 12, 1))
    assert "from 2026-11-02 to 2026-11-30" in clearing.refuses(late)
    clearing.submit(replace(late, delivery_day=date(2026, 11, 10)))
    clearing.run_day()
    clearing.submit(ScheduleDelivery(delivery=1, day=date(2026, 11, 4)))
    clearing.move_to("2026-11-04 13:00")
    assert clearing.history("deliveries", "progress", "day", "tax", side="buy") == [
        ("allocated", "2026-11-10", "0"),
        ("allocated", "2026-11-04", "0"),
        ("delivered", "2026-11-04", "0"),
    ]


def overdue():
    clearing = akita(firms={"B": {"payments": PaymentMode.CONFIRMED}})
    clearing.run_day()
    clearing.move_to("13:00")
    assert clearing.wait(ns=1) == ["alert: B: delivery 1 still lacks its documents"]
    assert clearing.history("payments", "amount", kind="delivery") == []
    return clearing


def test_nothing_is_released_until_both_sides_are_in():
    clearing = overdue()
    clearing.submit(RecordDelivery(delivery=1, side=Side.SELL))
    assert len(clearing.history("payments", "amount", kind="delivery", state="settled")) == 2


def test_the_side_that_fails_pays_the_other():
    clearing = overdue()
    clearing.submit(FailDelivery(delivery=1, side=Side.SELL, penalty="5000"))
    assert [(payment[0], payment[2]) for payment in clearing.owed("penalty")] == [
        ("B", -5000),
        ("A", 5000),
    ]
    assert "is failed" in clearing.refuses(RecordDelivery(delivery=1, side=Side.SELL))


def test_an_alternative_delivery_is_complete_on_approval():
    clearing = akita()
    assert "no open delivery" in clearing.refuses(AlternativeDelivery(participant="C", delivery=1))
    case = clearing.submit(AlternativeDelivery(participant="A", delivery=1))
    clearing.submit(Consent(participant="B", case=case))
    clearing.approve(case)
    clearing.run_day()
    clearing.run_day()
    assert (clearing.house.state.deliveries, clearing.history("payments", "amount")) == ({}, [])


def test_a_claim_has_seven_days_and_its_discount_two():
    clearing = akita()
    clearing.run_day()
    days, request = (
        clearing.venue.schedule.business_days,
        ClaimQuality(participant="A", delivery=1, complaint="damp"),
    )
    assert "is allocated" in clearing.refuses(request)
    last = days.add(clearing.venue.trading_day.date, 7)
    clearing.move_to(f"{last} 14:00")
    assert "cannot claim" in clearing.refuses(replace(request, participant="B"))
    case = clearing.submit(request)
    clearing.wait(ns=1)
    assert f"{last} 14:00" in clearing.refuses(request)
    clearing.run_day()
    assert "awarding a discount" in clearing.refuses(ApproveCase(case=case))
    assert "no more than" in clearing.refuses(AwardDiscount(case=case, amount="9000000"))
    clearing.submit(AwardDiscount(case=case, amount="10000"))
    assert clearing.owed("discount")[0] == ("B", "house", -10_800, f"{days.add(last, 3)} 12:00")


def early(symbol, day, **terms):
    return OfferEarlyDelivery(
        participant="B",
        account="B",
        symbol=symbol,
        direction=Direction.SHORT,
        units=1,
        delivery_day=date.fromisoformat(day),
        counterparty="A",
        **terms,
    )


def test_soybeans_delivered_early_take_the_price_of_the_day_before():
    clearing = soy("2026-10-05 10:00")
    clearing.cross("A buys 15 from B at 70000")
    assert "only SOY-202610" in clearing.refuses(early("SOY-202612", "2026-10-08"))
    assert "by no one" in clearing.refuses(early(SOY, "2026-10-08", price="70000"))
    clearing.consent(clearing.submit(early(SOY, "2026-10-08")), "A")
    assert "10 promised to delivery" in clearing.refuses(early(SOY, "2026-10-08"))
    for price in ("70100", "70200", "70300"):
        assert clearing.position("A") == (15, 0)
        clearing.run_day(price)
    assert (clearing.booked("A"), clearing.booked("B")) == ((5, 0), (0, 5))
    clearing.move_to("13:00")
    assert notices(clearing, "price", "amount", progress="delivered") == [("70300", "7030000")]
    assert clearing.history("market", "volume", symbol=SOY) == [(15,), (0,), (0,)]


def test_corn_takes_the_price_of_its_acceptance_and_2018_rice_may_agree_one():
    corn = ClearingRig("odex", symbol="CORN-202611", base="30000", at="2026-10-05 10:00")
    rice = ClearingRig("dojima-2018", symbol=AKITA, base="30000", at="2026-10-05 10:00")
    for clearing, terms, price in ((corn, {}, "30100"), (rice, {"price": "29000"}, "29000")):
        clearing.cross("A buys 1 from B at 30000")
        case = clearing.submit(early(clearing.symbol, "2026-10-08", **terms))
        clearing.consent(case, "A")
        if terms:
            clearing.approve(case)
        clearing.run_day("30100")
        assert (clearing.booked("A"), notices(clearing, "price")) == ((0, 0), [(price,)])
    assert "no early delivery" in ClearingRig().refuses(early(GOLD, "2026-09-03"))


def test_an_addressee_may_be_named_until_an_early_delivery_is_made():
    clearing = soy("2026-10-05 10:00")
    clearing.cross("A buys 10 from B at 70000")
    clearing.submit(tender("B", SOY, invoice_number="T1"))
    clearing.consent(clearing.submit(early(SOY, "2026-10-08")), "A")
    request = NameAddressee(participant="A", account="A", symbol=SOY, addressee="甲商事")
    clearing.submit(request)
    clearing.submit(replace(request, account="Ac", addressee="another account's"))
    clearing.submit(replace(request, symbol="SOY-202612", addressee="another month's"))
    clearing.run_until("2026-10-09")
    clearing.submit(replace(request, addressee="too late"))
    clearing.submit(AwardDiscount(case=claim(clearing), amount="1000"))
    assert clearing.history("invoices", "kind", "addressee", "amount", participant="A") == [
        ("invoice", "甲商事", "7000000"),
        ("credit-note", "甲商事", "-1000"),
    ]


@pytest.mark.parametrize(("terms", "left"), [({"price": "29000"}, (1, 0)), ({}, (0, 0))])
def test_only_an_agreed_price_lapses_without_approval(terms, left):
    clearing = ClearingRig("dojima-2018", symbol=AKITA, base="30000", at="2026-10-05 10:00")
    clearing.cross("A buys 1 from B at 30000")
    clearing.consent(clearing.submit(early(AKITA, "2026-10-08", **terms)), "A")
    clearing.run_until("2026-10-09")
    assert (clearing.booked("A"), clearing.house.state.pending) == (left, {})


def test_a_year_turns_into_its_months_each_marked_to_its_own_price():
    rulebook = shipped("dojima-2018")
    like = replace(rulebook.products[0], tick="0.01", protections=(), clearing=ProductClearing())
    months = Listing(tuple(range(1, 13)), 24, (DateRule(),))
    march_31 = DateRule(month_offset=-1, day=31)
    cascade = Cascade("POWER", 12, CountedDay((replace(march_31, business_days=-2),)))
    year = replace(
        like,
        code="YEAR",
        multiplier="1200",
        listing=Listing((4,), 2, (replace(march_31, business_days=-3),)),
        clearing=ProductClearing(cascade=cascade),
    )
    power = replace(like, code="POWER", multiplier="100", listing=months)
    clearing = ClearingRig(
        replace(rulebook, products=(year, power)),
        symbol="YEAR-202704",
        at="2027-03-26 10:00",
        base_prices={"YEAR": "12", "POWER": "12", "POWER-202708": "15.5", "POWER-202803": "11"},
    )
    clearing.cross("A buys 2 from B at 12")
    clearing.cross("A buys 1 from C at 15.5", "POWER-202708")
    clearing.run_day()
    assert clearing.position("A") == (2, 0)
    clearing.run_day()
    assert clearing.house.state.last_run == date(2027, 3, 29)
    assert clearing.variation("A") == 2 * (350 - 100)
    held = {
        symbol: clearing.position("A", symbol) for symbol in clearing.house.ledger.holdings["A"]
    }
    assert (len(held), min(held), max(held)) == (12, "POWER-202704", "POWER-202803")
    assert (held["POWER-202705"], held["POWER-202708"]) == ((2, 0), (3, 0))
    clearing.run_day()
    assert (clearing.variation("A"), clearing.booked("B", "POWER-202712")) == (0, (0, 2))


def test_an_early_delivery_can_fail_before_it_is_priced():
    clearing = soy("2026-10-05 10:00")
    clearing.cross("A buys 10 from B at 70000")
    clearing.consent(clearing.submit(early(SOY, "2026-10-08")), "A")
    clearing.submit(FailDelivery(delivery=1, side=Side.SELL, penalty="0"))
    clearing.run_until("2026-10-09")
    assert (clearing.booked("A"), clearing.house.state.deliveries) == ((10, 0), {})


def test_large_positions_are_reported_as_the_run_has_them():
    clearing = ClearingRig("odex", symbol="RICE-202612", base="25000")
    clearing.cross("A buys 21 from B at 25000")
    clearing.cross("Cc buys 1 from C at 25000")
    clearing.cross("B buys 1 from C at 25000", close="B")
    clearing.run_day()
    assert clearing.history("large-positions", "holder", "long", "short") == [
        ("A", 21, 0),
        ("Cc", 1, 0),
    ]
