"""The clearing keys of a rulebook: what they build, and what is refused."""

import re
from dataclasses import fields
from pathlib import Path

import msgspec
import pytest

from gateway.parsing.fields import TomlTable
from gateway.system.errors import UsageError
from matching.rulebook.clearing_terms import (
    Cascade,
    ClearingRules,
    EarlyPrice,
    FinalMethod,
    FinalRule,
    GoodsRule,
    IndexFormula,
    OffBookRule,
    ProductClearing,
    TradeKind,
    Window,
)
from matching.rulebook.counted_days import CountedDay, DateRule
from matching.rulebook.model import Rulebook

MANUAL = Path(__file__).resolve().parents[3] / "docs" / "rulebooks.md"
SMALLEST = 'name = "own"\ntimezone = "UTC"\nproduct = { code = "A", tick = "0.01" }\n'

OWN = """
name = "own"
timezone = "Asia/Tokyo"
daily_run = "18:00"

[calendar]
closed_weekdays = ["Saturday", "Sunday"]

[timetable.main]
day = { open = "09:00", close = "15:00" }
night = { open = "17:00", close = "06:00" }

[clearing]
money_places = 1
cutoff = "16:00"
give_up_by = "16:30"
take_up_by = "17:15"
pay_by = "09:00"
delivery_margin_by = "09:30"
receive_at = "10:00"
fund_by = "10:30"
deliver_by = "11:00"
claim_by = "11:30"
discount_by = "12:30"
discount_days = 3
cash_offset_days = 4
margin_percent = 7.5
margin_step = 500
spread_percent = 25
late_report_percent = 150
collateral_price_days = 1
collateral_grace_days = 3
issue_alert_percents = [3, 6]
liquid_alert_percent = 70
guarantee_deposit = 2000000
own_account_deposits = { power = 50000 }
wind_down_months = 2
default_period_days = 20
first_charge_multiple = 2
close_out_days = 5

[date.end]
day = "last"

[date.eve]
month_offset = -1
day = "last"

[date.tenth]
day = 10

[off_book.grain]
efp = { opening_until.business_days = -4, closing_until.business_days = -2 }
stop_loss.until.date = "tenth"
off_auction.windows = ["08:20-16:00", "17:00-06:00"]
special = false
odd_lot = true

[off_book.spot]
special = true

[final.mini]
method = "opening"
source = "RICE"

[final.survey]
method = "index"
formula = [
    { from_month = 202702, alpha = 0.5, betas = [1] },
    { from_month = 202502, alpha = -0.7, betas = [0, 1.05] },
]

[goods.rice]
grades = { second = -300, "特等" = 150.5 }
tax_percent = 8
margin_percent = 4
early_price = "eve-of-delivery"
agreed_prices = true
invoices = true
claim_days = 7

[[product]]
code = "RICE"
tick = "10"
timetable = "main"
margin_rate = 60000
spread_rate = 1200.5
off_book = "grain"
goods = "rice"
months = { cycle = "even", count = 3, last_trading_day.date = "end", delivery.business_days = 2 }

[[product]]
code = "MINI"
tick = "10"
timetable = "main"
final = "mini"
months.cycle = [6, 12]
months.count = 1
months.last_trading_day = { date = "end", business_days = -1 }
months.delivery = { cash = true, business_days = 2 }

[[product]]
code = "MONTH"
market = "power"
fund = "energy"
tick = "0.5"
multiplier = 100
timetable = "main"
final = "survey"
months = { cycle = "all", count = 15, last_trading_day.date = "end", delivery.cash = true }

[[product]]
code = "YEAR"
market = "power"
fund = 'energy'
tick = 0.5
multiplier = 1200
timetable = "main"
months = { cycle = [4], count = 2, last_trading_day = { date = "eve", business_days = -3 } }
cascade = { into = "MONTH", day = { date = "eve", business_days = -2 } }

[[product]]
code = "SPOT"
tick = "1"
timetable = "main"
off_book = "spot"
"""


def edited(old, new):
    assert old in OWN
    return OWN.replace(old, new, 1)


def at(hours, minutes=0):
    return hours * 3600 + minutes * 60


def test_each_key_of_the_clearing_table_sets_its_own_rule(load_text):
    rules = load_text(OWN).clearing
    assert rules == ClearingRules(
        money_places=1,
        cutoff_s=at(16),
        give_up_s=at(16, 30),
        take_up_s=at(17, 15),
        pay_s=at(9),
        delivery_margin_s=at(9, 30),
        receive_s=at(10),
        fund_s=at(10, 30),
        delivery_s=at(11),
        claim_s=at(11, 30),
        discount_s=at(12, 30),
        discount_days=3,
        cash_offset_days=4,
        margin_percent="7.5",
        margin_step="500",
        spread_percent="25",
        late_report_percent="150",
        collateral_price_days=1,
        collateral_grace_days=3,
        issue_alert_percents=("3", "6"),
        liquid_alert_percent="70",
        guarantee_deposit="2000000",
        own_account_deposits={"power": "50000"},
        wind_down_months=2,
        default_period_days=20,
        first_charge_multiple=2,
        close_out_days=5,
    )
    # A rule that the core gains must get a key too.
    names = [field.name for field in fields(ClearingRules)]
    assert [name for name in names if getattr(rules, name) == getattr(ClearingRules(), name)] == []


def test_a_product_gets_the_tables_that_it_names(load_text):
    rice, mini, month, year, spot = (product.clearing for product in load_text(OWN).products)
    tenth = CountedDay((DateRule(day=10),))
    assert rice == ProductClearing(
        margin_rate="60000",
        spread_rate="1200.5",
        off_book=(
            OffBookRule(TradeKind.EFP, (), CountedDay((), -4), CountedDay((), -2)),
            OffBookRule(TradeKind.STOP_LOSS, (), tenth, tenth),
            OffBookRule(TradeKind.OFF_AUCTION, (Window(at(8, 20), at(16)), Window(at(17), at(6)))),
            OffBookRule(TradeKind.ODD_LOT),
        ),
        goods=GoodsRule(
            {"second": "-300", "特等": "150.5"},
            "8",
            "4",
            EarlyPrice.DAY_BEFORE_DELIVERY,
            True,
            True,
            7,
        ),
    )
    assert mini == ProductClearing(final=FinalRule(FinalMethod.OPENING, "RICE"))
    earliest_first = (
        IndexFormula(202502, "-0.7", ("0", "1.05")),
        IndexFormula(202702, "0.5", ("1",)),
    )
    assert month == ProductClearing(
        fund="energy", final=FinalRule(FinalMethod.INDEX, None, earliest_first)
    )
    assert year.cascade == Cascade("MONTH", 12, CountedDay((DateRule(month_offset=-1),), -2))
    assert spot == ProductClearing(off_book=(OffBookRule(TradeKind.SPECIAL),))


def test_clearing_terms_survive_the_journals_encoding(load_text):
    rulebook = load_text(OWN)
    assert msgspec.msgpack.decode(msgspec.msgpack.encode(rulebook), type=Rulebook) == rulebook


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("odd_lot = true", "Odd-Lot = {}"),
        ("odd_lot = true", 'odd_lot = "TRUE"'),
        ("special = false", ""),
        ('"08:20-16:00"', '"８：２０〜１６：００"'),
        ('"08:20-16:00"', '"8:20～16:00"'),
        ('"08:20-16:00"', '"08:20:00 to 16:00"'),
        ('"08:20-16:00", "17:00-06:00"', '"17:00 – 06:00", "08:20 - 16:00"'),
        ('cutoff = "16:00"', "cutoff = 16:00:00"),
        ("tax_percent = 8", 'tax_percent = "8％"'),
        ("report_percent = 150", 'report_percent = "150%"'),
        ("= 2000000", '= "2,000,000"'),
        ("-300", '"−300"'),
        ('"eve-of-delivery"', '"Eve of delivery"'),
        ("202502", '"2025-02"'),
        ("betas = [1]", "betas = 1.0"),
    ],
)
def test_another_spelling_reads_the_same(load_text, old, new):
    assert load_text(edited(old, new)) == load_text(OWN)


SPOT = 'off_book = "spot"'


@pytest.mark.parametrize(
    ("old", "new", "key", "advice"),
    [
        # Deadlines.
        ('cutoff = "16:00"', 'cutoff = "14:59"', "clearing.cutoff", "closes at 15:00"),
        ('cutoff = "16:00"', 'cutoff = "16:45"', "clearing.give_up_by", "before cutoff, 16:45"),
        ('"17:15"', '"16:15"', "clearing.take_up_by", "before give_up_by, 16:30"),
        ('"17:15"', '"18:01"', "clearing.take_up_by", "after the daily run, at 18:00"),
        ('daily_run = "18:00"', "", "clearing.take_up_by", "after the daily run, at 17:00"),
        ('give_up_by = "16:30"', "", "clearing.take_up_by", "set give_up_by too"),
        ('pay_by = "09:00"', 'pay_by = "10:01"', "clearing.receive_at", "pay_by, 10:01"),
        ("cutoff =", "cut_off =", "clearing.cut_off", 'did you mean "cutoff"'),
        # Amounts.
        ("= 1200.5", "= 1200.55", "product[1].spread_rate", "unit of money, 0.1"),
        ("= 60000", "= 0.01", "product[1].margin_rate", "raise clearing.money_places"),
        ("= 60000", "= -1", "product[1].margin_rate", "zero or more"),
        ("money_places = 1", "", "product[1].spread_rate", "unit of money, 1;"),
        ("step = 500", "step = 0.05", "clearing.margin_step", "unit of money"),
        ("step = 500", "step = 0", "clearing.margin_step", "above zero"),
        ("= 2000000", "= 0.25", "clearing.guarantee_deposit", "unit of money"),
        ("= 50000", "= 0.25", "clearing.own_account_deposits.power", "unit of money"),
        ("{ power =", "{ powr =", "clearing.own_account_deposits.powr", 'mean "power"'),
        ("'energy'", "'other'", "product[4].fund", "the same fund"),
        ("report_percent = 150", "report_percent = 30", "clearing.late_report_percent", "100 or"),
        ("[3, 6]", "[6, 3]", "clearing.issue_alert_percents", "must rise"),
        ("out_days = 5", "out_days = 0", "clearing.close_out_days", "greater than 0"),
        # Off-book kinds.
        (SPOT, 'off_book = "spt"', "product[5].off_book", 'mean "spot"'),
        (SPOT, 'off_book = "grain"', "product[5].off_book", "SPOT has no physical delivery"),
        ("special = true", "efp.until.date = 'end'", "product[5].off_book", "SPOT has no months"),
        ("special = true", "forced = true", "off_book.spot.forced", "choose from efp, stop-loss"),
        ("special = true", "on-book = true", "off_book.spot.on-book", "can be filed"),
        ("special = true", "transfer = true", "off_book.spot.transfer", "every rulebook; drop"),
        ("special = true", "speshal = true", "off_book.spot.speshal", 'mean "special"'),
        ("special = true", "special = 3", "off_book.spot.special", "true, false or a table"),
        ('date = "tenth"', 'date = "tent"', "off_book.grain.stop_loss.until.date", '"tenth"'),
        ("days = -4", "days = 4", "off_book.grain.efp.opening_until", "negative business_days"),
        ("{ opening_until", "{ until", "off_book.grain.efp.closing_until", "keep one"),
        ("odd_lot = true", "odd_lot.until.date = 'end'", "off_book.grain.odd_lot", "drop until"),
        ('"08:20-16:00"', '"08:20"', "off_book.grain.off_auction.windows[1]", "two times"),
        ('"08:20-16:00"', '"8:20-8:20"', "off_book.grain.off_auction.windows[1]", "whole day"),
        ("off_auction.", "cash_offset.", "off_book.grain.cash_offset", "by 24:00"),
        # Final values.
        ('final = "mini"', 'final = "min"', "product[2].final", 'mean "mini"'),
        ('goods = "rice"', 'final = "survey"', "product[1].final", "not settled in cash"),
        (SPOT, 'final = "survey"', "product[5].final", "not settled in cash"),
        ('source = "RICE"', 'source = "RISE"', "final.mini.source", 'mean "RICE"'),
        ('source = "RICE"', 'source = "YEAR"', "final.mini.source", "every month of MINI"),
        ('source = "RICE"', 'source = "MINI"', "final.mini.source", "does not trade on"),
        ("business_days = -1", "business_days = 0", "final.mini.source", "earlier last_trading"),
        ('source = "RICE"', "", "final.mini.source", 'goes with method = "opening"'),
        ('"opening"\nsource = "RICE"', '"index"', "final.mini.formula", 'method = "index"'),
        ('"opening"', '"closing"', "final.mini.method", "'opening' or 'index'"),
        ("betas = [1]", "betas = []", "final.survey.formula[1].betas", "give 1 to 6"),
        ("[1]", "[1, 2, 3, 4, 5, 6, 7]", "final.survey.formula[1].betas", "has 7; give 1 to 6"),
        ("202702", "202502", "final.survey.formula", "two from 202502"),
        # Goods.
        ('goods = "rice"', 'goods = "rye"', "product[1].goods", "not defined"),
        ('final = "mini"', 'goods = "rice"', "product[2].goods", "no physical delivery"),
        (SPOT, 'goods = "rice"', "product[5].goods", "no physical delivery"),
        ('early_price = "eve-of-delivery"', "", "goods.rice.agreed_prices", "set early_price"),
        ("tax_percent = 8", "tax_percent = 108", "goods.rice.tax_percent", "at most 100"),
        ("second =", '"=SUM(A1)" =', 'goods.rice.grades."=SUM(A1)"', "starting with a letter"),
        ('"特等"', '"ｓｅｃｏｎｄ"', "goods.rice.grades", "twice"),
        # Cascades.
        ('into = "MONTH"', 'into = "MONTHS"', "product[4].cascade.into", 'mean "MONTH"'),
        ('into = "MONTH"', 'into = "YEAR"', "product[4].cascade.into", "cascade itself"),
        ("tick = 0.5", "tick = 1", "product[4].cascade.into", "tick of 0.5, not 1"),
        ('cycle = "all"', 'cycle = "odd"', "product[4].cascade.into", "every month"),
        ("multiplier = 1200", "multiplier = 1000", "product[4].cascade.into", "add up to 1200"),
        ('"MONTH", day', '"MONTH", months = 3, day', "product[4].cascade.into", "add up to 300"),
        ("count = 15", "count = 12", "product[4].cascade.into", "MONTH-207103 is not listed"),
        ("days = -2 } }", "days = -4 } }", "product[4].cascade.day", "before its last trading"),
        ("days = -2 } }", "days = 30 } }", "product[4].cascade.day", "MONTH-207004 ends on"),
        (', day = { date = "eve"', ', day = { date = "ev"', "product[4].cascade.day.date", '"eve"'),
        ("cycle = [4],", "cycle = [4], delivery = {},", "product[4].cascade", "keep one"),
        (SPOT, 'cascade.into = "MONTH"', "product[5].cascade", "never expires"),
    ],
)
def test_a_fault_is_refused_with_file_key_and_advice(load_text, old, new, key, advice):
    with pytest.raises(UsageError, match=rf"own\.toml: {re.escape(key)}[ :].*{re.escape(advice)}"):
        load_text(edited(old, new))


def test_deadlines_may_fall_at_the_close_and_at_the_run(load_text):
    rules = load_text(edited('"17:15"', '"18:00"').replace('f = "16:00"', 'f = "15:00"')).clearing
    assert (rules.cutoff_s, rules.take_up_s) == (at(15), at(18))


def test_a_market_that_never_closes_has_no_cutoff(load_text):
    with pytest.raises(UsageError, match=r"clearing\.cutoff.*no product has a timetable; drop it"):
        load_text(f'{SMALLEST}clearing.cutoff = "16:00"')


def test_a_tick_can_make_the_unit_of_money_finer(load_text):
    assert load_text(f"{SMALLEST}clearing.margin_step = 0.05").clearing.margin_step == "0.05"
    with pytest.raises(UsageError, match=r"margin_step = 0\.005: .* unit of money, 0\.01"):
        load_text(f"{SMALLEST}clearing.margin_step = 0.005")


def test_a_market_without_a_guarantee_deposit_may_have_two_funds(load_text):
    text = re.sub(r"(?m)^\w+_deposits? = .*", "", edited("'energy'", "'other'"))
    assert [each.clearing.fund for each in load_text(text).products[2:4]] == ["energy", "other"]


def test_the_manuals_clearing_examples_load(load_text):
    examples = re.findall(
        r"```toml\n(\[(?:off_book|final)\..*?)```", MANUAL.read_text("utf-8"), re.DOTALL
    )
    text = re.sub(
        r"(?s)\[off_book\.grain\].*?\n\n", "", edited('final = "survey"', 'final = "rice"')
    )
    rice, _, month, *_ = load_text(text + "".join(examples)).products
    assert [rule.kind for rule in rice.clearing.off_book] == ["efp", "off-auction", "odd-lot"]
    assert month.clearing.final.formulas[0].alpha == "-0.71308"


def test_the_manual_names_every_key():
    tables = [each for each in TomlTable.__subclasses__() if "gateway.rulebook." in each.__module__]
    tables += [child for each in tables for child in each.__subclasses__()]
    keys = {key for table in tables for key in table.model_fields}
    quoted = set(
        re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", MANUAL.read_text("utf-8"))))
    )
    assert {"take_up_by", "limit_percents"} <= keys
    assert keys - quoted == set()
