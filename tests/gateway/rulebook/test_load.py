import re
from datetime import date
from pathlib import Path

import msgspec
import pytest

from gateway.rulebook import load_rulebook, shipped_rulebooks
from gateway.system.errors import UsageError
from matching.rulebook.model import DynamicBreaker, Product, Rulebook
from matching.rulebook.schedule import Schedule

DOCS = Path(__file__).resolve().parents[3] / "docs" / "rulebooks.md"

OWN = """
name = "own"  # 試験用
timezone = "America/Chicago"

[calendar]
closed_weekdays = ["Saturday", "Sunday"]
public_holidays = "US"
closed_every_year = ["02-29"]
closed_days = [2025-08-05]
open_days = [2025-07-04]

[[timetable.main]]
day = { pre_open = "08:00", open = "08:30", close = "15:00" }
night = { open = "17:00", close = "06:00" }

[[timetable.main]]
effective = 2026-01-05
day = { open = "09:00", close = "15:30" }

[timetable.late]
day = { open = "10:00", close = "16:00" }

[protection.main]
limit_percents = [5, 10]
limit_rounding = "half-up"
breaker = { continuous = 4, halt_seconds = 30 }

[date.expiry]
day = 15
exception = [{ months = [12], day = 10 }]

[[product]]
code = "BIG"
tick = "0.25"
timetable = "main"
protection = "main"
months = { cycle = "even", count = 3, last_trading_day = { date = "expiry" } }

[[product]]
code = "MINI"
tick = "0.5"
timetable = "late"
base_from = "BIG"
months = { cycle = [6, 12], count = 1, last_trading_day = { date = "expiry", business_days = -1 } }
"""


def edited(old, new):
    assert old in OWN
    return OWN.replace(old, new, 1)


def test_the_plain_rulebook_adds_no_rule():
    assert load_rulebook("plain", Path()) == Rulebook("plain", (Product("AAPL", "0.01", "plain"),))


@pytest.mark.parametrize("name", shipped_rulebooks())
def test_a_shipped_rulebook_loads_by_name_in_any_case_or_by_path(name):
    rulebook = load_rulebook(name, Path())
    assert rulebook.name == name
    assert load_rulebook(name.upper(), Path()) == rulebook
    assert load_rulebook(str(shipped_rulebooks()[name]), Path("elsewhere")) == rulebook


def test_a_rulebook_survives_the_journals_encoding(ose, load_text):
    for rulebook in (ose, load_text(OWN)):
        packed = msgspec.msgpack.encode(msgspec.to_builtins(rulebook))
        assert msgspec.convert(msgspec.msgpack.decode(packed), Rulebook) == rulebook


def test_months_follow_one_another_unless_a_table_says_otherwise(load_text):
    steps = [product.settlement.steps for product in load_text(OWN).products]
    assert steps == [("last-trade", "nearest-month"), ("last-trade",)]


def test_an_unknown_name_suggests_a_shipped_one(tmp_path):
    with pytest.raises(UsageError, match=r'"osee" is neither .* did you mean "ose"'):
        load_rulebook("osee", tmp_path)


def test_the_operator_can_open_and_close_days(load_text):
    business_days = Schedule(load_text(OWN)).business_days
    assert business_days.includes(date(2025, 7, 4))
    for closed in (date(2024, 7, 4), date(2025, 8, 5), date(2028, 2, 29)):
        assert not business_days.includes(closed)


def test_auction_bands_default_to_the_continuous_one(load_text):
    assert load_text(OWN).products[0].protections[0].breaker == DynamicBreaker("4", "4", "4", 30)


def test_the_manuals_example_loads(load_text):
    rulebook = load_text(re.search(r"```toml\n(.*?)```", DOCS.read_text("utf-8"), re.DOTALL)[1])
    front = Schedule(rulebook).contracts_on("COCOA", date(2025, 4, 1))[0]
    assert (front.symbol, front.last_trading_day) == ("COCOA-202505", date(2025, 5, 14))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp932", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(load_text, encoding):
    assert load_text(OWN.replace("\n", "\r\n"), encoding) == load_text(OWN)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('tick = "0.25"', "TICK = 0.250"),
        ('"08:30"', "08:30:00"),
        ('"08:30"', '"８：３０"'),
        ("2025-08-05", '"2025/8/5"'),
        ("[5, 10]", '["5%", "10.0"]'),
        ('"half-up"', '"HALF_UP"'),
        ('"Saturday"', '"SAT"'),
        ('"US"', '"us"'),
        ('"even"', "[12, 2, 4, 6, 8, 10]"),
        ("America/Chicago", "america/chicago"),
        ('code = "MINI"', 'code = "ＭＩＮＩ"'),
    ],
)
def test_another_spelling_reads_the_same(load_text, old, new):
    assert load_text(edited(old, new)) == load_text(OWN)


@pytest.mark.parametrize(
    ("old", "new", "key", "advice"),
    [
        ("America/Chicago", "America/Chicgo", "timezone", "America/Chicago"),
        ("America/Chicago", "America", "timezone", "not a known time zone"),
        ('"US"', '"XX"', "calendar.public_holidays", "ISO 3166"),
        ('"US"', '"US-ZZ"', "calendar.public_holidays", "ISO 3166"),
        ('"Sunday"', '"Sun", "Mon", "Tue", "Wed", "Thu", "Fri"', "closed_weekdays", "whole week"),
        ('"02-29"', '"02-30"', "calendar.closed_every_year[1]", "12-31"),
        ("2025-08-05", '"05/08/2025"', "calendar.closed_days[1]", "year first"),
        ("2025-08-05", "2025-07-04", "calendar.open_days", "closed_days too"),
        ('"08:30"', '"25:00"', "timetable.main[1].day.open", "24:00"),
        ('"08:30"', '"07:30"', "timetable.main[1].day", "order"),
        ('close = "16:00"', 'close = "09:00"', "timetable.late[1].day", "before it starts"),
        ('close = "16:00"', 'close = "10:00"', "timetable.late[1].day", "order"),
        ('close = "16:00"', 'close = "17:30"', "timetable.main[1].night", "timetable.late[1].day"),
        ('"06:00"', '"08:15"', "timetable.main[1].night", "start at 08:00"),
        ('open = "09:00"', 'open = "05:00"', "timetable.main[1].night", "start at 05:00"),
        ("effective = 2026-01-05", "", "timetable.main", "effective"),
        ("[5, 10]", "[10, 5]", "protection.main[1].limit_percents", "must rise"),
        ("[5, 10]", "[5, 100]", "protection.main[1].limit_percents[2]", "below 100"),
        ("continuous = 4", "continuous = 4.1", "breaker.continuous", "BIG's tick, 0.25"),
        ("day = 15", "day = 32", "date.expiry.day", "1 to 31"),
        ("day = 10 }", "day = 10 }, { months = 12, day = 9 }", "date.expiry.exception", "twice"),
        ('"0.25"', '"0"', "product[1].tick", "above zero"),
        ('tick = "0.25"', 'tik = "0.25"', "product[1].tik", 'did you mean "tick"'),
        ('code = "MINI"', 'code = "big"', "product[2].code", "product[1] has that code"),
        ('code = "MINI"', 'code = "A/B"', "product[2].code", "ASCII letters"),
        ('code = "MINI"', 'code = "BIG-202512"', "product[2].code", "contract month"),
        ('code = "MINI"', 'code = "MINI"\nmarket = "=1+1"', "product[2].market", "starting with"),
        ('timetable = "late"', 'timetable = "lat"', "product[2].timetable", 'mean "late"'),
        ('protection = "main"', 'protection = "x"', "product[1].protection", "not defined"),
        ('"expiry" }', '"expire" }', "product[1].months.last_trading_day.date", 'mean "expiry"'),
        ("count = 3", "count = 91", "product[1].months.count", "at most 90"),
        ("[6, 12]", "[6, 13]", "product[2].months.cycle[2]", "12"),
        ("[6, 12]", "[5, 12]", "product[2].base_from", "every month"),
        ("count = 1", "count = 2", "product[2].base_from", "every month"),
        ('base_from = "BIG"', 'base_from = "MINI"', "product[2].base_from", "base_from itself"),
        ('base_from = "BIG"', 'base_from = "BIGG"', "product[2].base_from", 'mean "BIG"'),
    ],
)
def test_a_fault_is_refused_with_file_key_and_advice(load_text, old, new, key, advice):
    with pytest.raises(UsageError) as refusal:
        load_text(edited(old, new))
    assert re.search(
        rf"own\.toml: \S*{re.escape(key)}[ :].*{re.escape(advice)}", str(refusal.value)
    )


def test_a_name_reads_the_same_with_its_accents_stored_apart(load_text):
    assert load_text(edited('"own"', '"cafe\u0301"')).name == "caf\u00e9"


@pytest.mark.parametrize(
    ("name", "old", "new", "key"),
    [
        ("ose", "till_orders = true", "till_orders = false", "orders.good_till_days"),
        ("ose", 'run = "18:00"', 'run = "15:00"', "daily_run"),
        ("ose", "trading_days = []", "trading_days = [2025-07-22]", "holiday_trading_days"),
        ("ose", "trading_days = []", "trading_days = [2026-01-01]", "holiday_trading_days"),
        ("ose", "before_open = 60", "before_open = 6000", "day.no_cancel_before_open"),
        ("ose", "before_close = 60", "before_close = 600", "night.no_cancel_before_close"),
        ("ose", "[5, 10, 15]", "[5]", "gold[1].static_breaker"),
        ("ose", "halt_seconds = 60\n", "halt_seconds = 0\n", "breaker.holiday_halt_seconds"),
        ("ose", 'source = "GOLD"', "", "gold-mini.source"),
        ("ose", 'source = "GOLD"', 'source = "GOLDM"', "gold-mini.source"),
        ("ose", 'source = "GOLD"', 'source = "CORN"', "gold-mini.source"),
        ("ose", "[2, 6]", "[2, 7]", "gold-spot.source_months"),
        ("ose", "[2, 6]", "[2, 6]\nstale_minutes = 5", "gold-spot.stale_minutes"),
        ("ose", "[2, 6]", "[2, 6]\nquote_lots = 0", "gold-spot.quote_lots"),
        ("odex", "[final.rice]", "[final.rice]\nopening_minutes = 5", "rice.opening_minutes"),
        ("ose", "count = 6", "count = 1", "product[1].spreads"),
        ("ose", "cash = true,", "cash = true, unit_lots = 2,", "delivery.cash"),
        ("ose", "true, business_days = 2", "true, business_days = -2", "months.delivery"),
        ("ose", "{ business_days = 3,", "{ business_days = 30,", "delivery.until"),
        ("odex", "width = 2000", "width = 2005", "soybeans[1].limit_width"),
        ("odex", "width = 2000", "width = 2000\nlimit_percents = 5", "soybeans[1].limit_width"),
        ("odex", "limit_width = 2000", "", "soybeans[1].limit_ceiling_percent"),
        ("odex", "width = 4000", "width = 4000, unlimited = true", "soybeans[1].front_month"),
        ("odex", 'protection = "silver"', 'protection = "azuki"', "product[7].protection"),
        ("odex", "[2, 2.5, 3]", "[2, 3, 2.5]", "ladder.percents"),
        ("odex", "at_limit = 2", "at_limit = 7", "ladder.months_at_limit"),
        ("odex", 'positions = "rice"', 'positions = "rye"', "product[1].positions"),
        ("odex", 'settlement = "cash"', 'settlement = "x"', "product[1].settlement"),
        ("odex", "by_rank = [350, 500, 1000, 2000]", "total = 9", "general.in_contract_month"),
        ("odex", "[202510]", "[202508]", "months.table"),
        ("odex", "2024-11-01", "2025-11-01", "table[3].first_day"),
        ("odex", "# [market.precious-metals]", "[market.tin]", "market.tin"),
        ("dojima-2018", "seconds = 1800", "seconds = 80000", "window_seconds"),
        ("dojima-2018", "business_days = 2 }", "date = 'x' }", "months.delivery.date"),
    ],
)
def test_a_shipped_rulebook_edited_to_contradict_itself_is_refused(load_text, name, old, new, key):
    text = shipped_rulebooks()[name].read_text("utf-8")
    assert old in text
    with pytest.raises(UsageError, match=rf"own\.toml: \S*{re.escape(key)}[ :]"):
        load_text(text.replace(old, new, 1))


def test_a_currency_is_a_three_letter_code_or_absent(load_text):
    assert load_text(OWN).currency is None
    assert load_text(f'currency = "usd"{OWN}').currency == "USD"
    with pytest.raises(UsageError, match=r"currency.*ISO 4217"):
        load_text(f'currency = "dollars"{OWN}')
