"""The clearing figures of the shipped rulebooks, against the rules that they come from."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from matching.clearing.delivery.rice_index import compute_index, formula_for, published_index
from matching.model.clearing.directives import Survey
from matching.model.money import places_needed
from matching.rulebook.clearing_terms import FinalMethod, FinalRule, GoodsRule, TradeKind
from matching.rulebook.local_time import clock_text
from matching.rulebook.schedule import Schedule
from tests.support.core_rig import shipped

OLD = "dojima-2018"
EXCHANGES = ("ose", "odex", OLD)
RICE_2018 = "RICE_TOKYO RICE_NIIGATA RICE_AKITA RICE_OSAKA"
EVE = "eve-of-delivery"


def terms(name):
    return {product.code: product.clearing for product in shipped(name).products}


def rule(name, code, kind):
    [found] = [each for each in terms(name)[code].off_book if each.kind == kind]
    return found


def by_code(groups):
    return {code: value for codes, value in groups.items() for code in codes.split()}


@pytest.mark.parametrize(("name", "cutoff"), [("ose", "16:00"), ("odex", "16:40"), (OLD, "16:00")])
def test_the_order_of_the_day(name, cutoff):
    rules = shipped(name).clearing
    times = (rules.cutoff_s, rules.give_up_s, rules.take_up_s, shipped(name).daily_run_s)
    assert list(map(clock_text, times)) == [cutoff, "17:30", "17:45", "18:00"]


@pytest.mark.parametrize("name", EXCHANGES)
def test_the_times_of_payment(name):
    rules = shipped(name).clearing
    times = (
        rules.pay_s,
        rules.delivery_margin_s,
        rules.receive_s,
        rules.fund_s,
        rules.delivery_s,
        rules.claim_s,
    )
    assert list(map(clock_text, times)) == ["11:00", "12:00", "13:00", "14:00", "13:00", "14:00"]
    assert (rules.discount_days, clock_text(rules.discount_s)) == (2, "12:00")


@pytest.mark.parametrize("name", EXCHANGES)
def test_margin_is_in_whole_yen(name):
    rules = shipped(name).clearing
    assert places_needed(shipped(name)) == 0
    assert (rules.margin_percent, rules.margin_step, rules.spread_percent) == ("5", "1000", "20")
    assert (rules.collateral_price_days, rules.late_report_percent) == (2, "130")
    assert (rules.issue_alert_percents, rules.liquid_alert_percent) == (("2", "5"), "80")


@pytest.mark.parametrize(("name", "close_out_days"), [("ose", None), ("odex", None), (OLD, 3)])
def test_the_terms_of_a_default(name, close_out_days):
    rules = shipped(name).clearing
    assert (rules.default_period_days, rules.first_charge_multiple) == (30, 3)
    assert rules.close_out_days == close_out_days


def test_only_odex_has_three_funds_and_guarantee_deposits():
    assert {code: each.fund for code, each in terms("odex").items()} == by_code(
        {"RICE SOY AZUKI CORN": "farm", "SUGAR": "sugar", "GOLDR SILVERR PLATR": "metals"}
    )
    rules = shipped("odex").clearing
    assert rules.guarantee_deposit == "1000000"
    assert rules.own_account_deposits == {"rice-index": "100000"}
    for name in ("ose", OLD):
        assert {each.fund for each in terms(name).values()} == {"general"}
        assert shipped(name).clearing.guarantee_deposit == "0"


def test_each_product_has_its_off_book_kinds():
    def kinds(name):
        return {
            code: {filing.kind for filing in each.off_book} for code, each in terms(name).items()
        }

    dojima = {"efp", "stop-loss", "off-auction", "special"}
    physical = dojima | {"odd-lot", "trade-out"}
    assert kinds("ose") == {code: {"off-auction"} for code in terms("ose")} | {
        "TSR20": {"off-auction", "odd-lot"}
    }
    assert kinds("odex") == by_code(
        {
            "RICE": dojima | {"cash-offset"},
            "SOY AZUKI CORN SUGAR": physical,
            "GOLDR SILVERR PLATR": dojima,
        }
    )
    assert kinds(OLD) == dict.fromkeys(terms(OLD), physical)


def test_only_j_net_and_the_cash_offset_have_hours():
    hours = {
        (name, code, filing.kind): [
            (clock_text(w.start_s), clock_text(w.end_s)) for w in filing.windows
        ]
        for name in EXCHANGES
        for code, each in terms(name).items()
        for filing in each.off_book
        if filing.windows
    }
    assert hours.pop(("odex", "RICE", TradeKind.CASH_OFFSET)) == [("08:45", "16:40")]
    for code in terms("ose"):
        evening = ("16:15", "19:00" if code in ("RSS3", "TSR20") else "06:00")
        assert hours.pop(("ose", code, TradeKind.OFF_AUCTION)) == [("08:20", "16:00"), evening]
    assert hours == {}


def months_listed(name, code):
    """Enough of them for each date to fall on every day of the week."""
    schedule = Schedule(shipped(name))
    symbols = [f"{code}-{year}{month:02}" for year in range(2018, 2036) for month in range(1, 13)]
    found = list(filter(None, map(schedule.listed_contract, symbols)))
    assert len(found) >= 6
    return schedule, found


@pytest.mark.parametrize(
    ("name", "codes", "kind", "opening_refused", "closing_refused"),
    [
        ("odex", "SOY AZUKI CORN SUGAR", "efp", -3, -1),
        (OLD, f"{RICE_2018} SOY AZUKI CORN SUGAR", "efp", -3, -1),
        ("odex", "RICE", "efp", 0, 0),
        ("odex", "RICE", "special", -1, -1),
    ],
)
def test_filings_end_before_the_last_trading_day(
    name, codes, kind, opening_refused, closing_refused
):
    for code in codes.split():
        (schedule, months), filing = months_listed(name, code), rule(name, code, kind)
        add = schedule.business_days.add
        for listed in months:
            assert add(schedule.count(listed, filing.opening_until), 1) == add(
                listed.last_day, opening_refused
            )
            assert add(schedule.count(listed, filing.closing_until), 1) == add(
                listed.last_day, closing_refused
            )


@pytest.mark.parametrize(
    ("name", "codes", "months_before", "day"),
    [
        ("odex", "SOY AZUKI", 0, 15),
        ("odex", "CORN SUGAR", 0, 1),
        ("odex", "RICE", 1, 1),
        (OLD, "SOY AZUKI", 0, 15),
        (OLD, "CORN SUGAR RICE_OSAKA", 0, 1),
        (OLD, "RICE_TOKYO RICE_NIIGATA RICE_AKITA", 0, 11),
    ],
)
def test_stop_loss_ends_the_business_day_before_the_limit_widens(name, codes, months_before, day):
    for code in codes.split():
        (schedule, months), filing = months_listed(name, code), rule(name, code, "stop-loss")
        assert filing.opening_until == filing.closing_until
        for listed in months:
            widens = (listed.last_day.replace(day=15) - timedelta(30 * months_before)).replace(
                day=day
            )
            assert schedule.count(listed, filing.closing_until) == schedule.business_days.add(
                widens, -1
            )


def test_a_closed_fifteenth_does_not_end_stop_loss_a_day_early():
    schedule = Schedule(shipped("odex"))
    until = rule("odex", "SOY", "stop-loss").closing_until
    assert schedule.count(schedule.listed_contract("SOY-202506"), until) == date(2025, 6, 13)


def test_only_the_minis_and_the_rice_index_have_final_rules():
    every = {(name, code): each for name in EXCHANGES for code, each in terms(name).items()}
    finals = {key: each.final for key, each in every.items() if each.final}
    assert finals.pop(("odex", "RICE")).method is FinalMethod.INDEX
    assert finals == {
        ("ose", "GOLDM"): FinalRule(FinalMethod.OPENING, "GOLD"),
        ("ose", "PLATM"): FinalRule(FinalMethod.OPENING, "PLAT"),
    }
    assert {each.cascade for each in every.values()} == {None}


@pytest.mark.parametrize(
    ("price", "supply", "outlook", "index"),
    [
        ("25927", "82", "77", "27242"),
        ("25876", "73", "55", "26332"),
        ("27613", "43", "35", "27532"),
    ],
)
def test_the_rice_coefficients_give_the_worked_index(price, supply, outlook, index):
    formula = formula_for(terms("odex")["RICE"].final.formulas, 202502)
    survey = Survey(price=price, supply_outlook=supply, price_outlook=outlook)
    assert published_index(compute_index(formula, survey)) == index


@pytest.mark.parametrize(
    ("name", "codes", "graded", "tax", "margin", "early", "agreed", "invoices", "claim_days"),
    [
        ("ose", "GOLD SILVER PLAT PALL", False, "10", "5", None, False, False, 0),
        ("ose", "RSS3", True, "10", "5", None, False, False, 0),
        ("ose", "TSR20", False, "0", "5", None, False, False, 0),
        ("ose", "CORN", True, "0", "5", None, False, False, 0),
        ("ose", "SOY AZUKI", True, "8", "5", None, False, False, 0),
        ("odex", "SOY AZUKI", True, "8", "5", EVE, False, True, 7),
        ("odex", "CORN", True, "0", "5", "acceptance", False, False, 0),
        ("odex", "SUGAR", False, "0", "5", "acceptance", False, False, 0),
        (OLD, "RICE_TOKYO RICE_NIIGATA RICE_AKITA", True, "8", "0", EVE, True, False, 7),
        (OLD, "RICE_OSAKA", True, "8", "5", EVE, True, False, 7),
        (OLD, "SOY AZUKI", True, "8", "0", EVE, False, False, 0),
        (OLD, "CORN", True, "0", "5", "acceptance", False, False, 0),
        (OLD, "SUGAR", False, "0", "5", "acceptance", False, False, 0),
    ],
)
def test_the_terms_of_delivery(
    name, codes, graded, tax, margin, early, agreed, invoices, claim_days
):
    for code in codes.split():
        goods = terms(name)[code].goods
        assert bool(goods.grades) is graded
        on_amount = name == OLD and margin != "0"
        late_ships = name == "odex" and code in ("CORN", "SUGAR")
        assert goods == GoodsRule(
            goods.grades, tax, margin, early, agreed, invoices, claim_days, on_amount, late_ships
        )


@pytest.mark.parametrize(
    ("name", "code", "price", "unit_amount"),
    [(OLD, "RICE_AKITA", 14_230, 2_841_720), ("odex", "SOY", 70_000, 6_850_000)],
)
def test_the_second_grade_gives_the_worked_amount(name, code, price, unit_amount):
    [product] = [each for each in shipped(name).products if each.code == code]
    graded = price + Decimal(product.clearing.goods.grades["second"])
    assert graded * Decimal(product.multiplier) * product.listing.delivery.unit_lots == unit_amount
