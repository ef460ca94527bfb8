"""The `odex` and `dojima-2018` rulebooks, and the dates and limits of all three."""

from dataclasses import astuple
from datetime import date

import pytest

from gateway.config import load_config
from gateway.config.starter import write_starter
from matching.book.price_limits import PriceRange, daily_limits, next_ladder_step
from matching.rulebook.model import OrderRules
from matching.rulebook.schedule import Schedule
from tests.support.core_rig import CoreRig, shipped

OLD = "dojima-2018"
day = date.fromisoformat


def schedule(name):
    return Schedule(shipped(name))


@pytest.mark.parametrize(
    ("name", "symbol", "first", "last", "delivery"),
    [
        ("ose", "GOLD-202604", "2025-04-25", "2026-04-24", "2026-04-30"),
        ("ose", "GOLDM-202604", "2025-04-25", "2026-04-23", "2026-04-27"),
        ("ose", "GOLD-202512", "2024-12-25", "2025-12-23", "2025-12-26"),
        ("ose", "GOLD-202912", "2028-12-26", "2029-12-24", "2029-12-27"),
        ("odex", "RICE-202512", "2025-01-06", "2025-12-29", "2025-12-30"),
        ("odex", "RICE-202602", "2025-03-03", "2026-02-26", "2026-02-27"),
        ("odex", "SOY-202512", "2024-12-23", "2025-12-22", "2025-12-24"),
        ("odex", "AZUKI-202511", "2025-05-28", "2025-11-25", "2025-11-27"),
        ("odex", "CORN-202507", "2024-06-17", "2025-06-13", "2025-07-01"),
        ("odex", "SUGAR-202603", "2025-02-03", "2026-01-30", "2026-02-13"),
        (OLD, "RICE_TOKYO-201811", "2018-09-25", "2018-11-20", "2018-11-28"),
        (OLD, "RICE_TOKYO-202004", "2019-04-22", "2020-04-20", "2020-04-22"),
        (OLD, "RICE_NIIGATA-201910", "2018-10-22", "2019-10-18", "2019-10-23"),
        (OLD, "RICE_AKITA-201912", "2018-12-21", "2019-12-20", "2019-12-24"),
        (OLD, "RICE_OSAKA-201903", "2018-09-25", "2019-03-08", "2019-03-15"),
        (OLD, "SOY-202512", "2024-12-23", "2025-12-22", "2025-12-24"),
    ],
)
def test_a_months_dates(name, symbol, first, last, delivery):
    listed = schedule(name).listed_contract(symbol)
    assert (listed.first_day, listed.last_day, listed.delivery_day) == (
        day(first),
        day(last),
        day(delivery),
    )


@pytest.mark.parametrize(
    ("name", "code", "on", "months"),
    [
        ("odex", "RICE", "2024-08-09", []),
        ("odex", "RICE", "2024-09-02", [202502, 202504, 202506, 202508]),
        ("odex", "RICE", "2025-02-28", [202504, 202506, 202508, 202510, 202512]),
        (OLD, "RICE_TOKYO", "2019-02-21", [201903, 201904, 201906, 201908, 201910, 201912]),
        (OLD, "RICE_OSAKA", "2019-03-11", []),
    ],
)
def test_a_listing_table_overrides_the_cycle(name, code, on, months):
    assert [contract.month for contract in schedule(name).contracts_on(code, day(on))] == months


@pytest.mark.parametrize(
    ("name", "symbol", "on", "base", "width"),
    [
        ("ose", "GOLD-202512", "2025-04-01", "13019", "650"),
        ("ose", "GOLDM-202512", "2025-04-01", "13019", "650.5"),
        ("ose", "RSS3-202512", "2025-04-01", "345.6", "34.5"),
        ("ose", "AZUKI-202506", "2025-04-01", "12340", "980"),
        ("odex", "RICE-202506", "2025-03-03", "17250", "350"),
        ("odex", "RICE-202506", "2025-03-03", "17240", "340"),
        ("odex", "RICE-202504", "2025-02-28", "17250", "350"),
        ("odex", "RICE-202504", "2025-03-03", "17250", "690"),
        ("odex", "SOY-202504", "2025-04-14", "64000", "2000"),
        ("odex", "SOY-202504", "2025-04-15", "64000", "4000"),
        ("odex", "SOY-202504", "2025-04-14", "10050", "1500"),
        ("odex", "SOY-202504", "2025-04-15", "10050", "3010"),
        ("odex", "CORN-202505", "2025-03-31", "40000", "6000"),
        ("odex", "CORN-202505", "2025-04-01", "40000", "12000"),
        ("odex", "SILVERR", "2025-04-01", "150.01", "67.5"),
        (OLD, "RICE_NIIGATA-201812", "2018-12-10", "16000", "2400"),
        (OLD, "RICE_NIIGATA-201812", "2018-12-11", "16000", "4800"),
        (OLD, "RICE_OSAKA-201811", "2018-10-31", "14000", "2100"),
        (OLD, "RICE_OSAKA-201811", "2018-11-01", "14000", None),
    ],
)
def test_the_width_of_the_limits(name, symbol, on, base, width):
    rules, code = schedule(name), symbol.split("-")[0]
    (contract,) = (
        contract for contract in rules.contracts_on(code, day(on)) if contract.symbol == symbol
    )
    ticks = contract.tick.count(base)
    limits = daily_limits(rules.protection_on(code, day(on)), contract, ticks, day(on), 0, 0, 0)
    widths = limits and {contract.tick.text(abs(end - ticks)) for end in (limits.low, limits.high)}
    assert widths == (width and {width})


def test_the_rice_ladder():
    rules, today = schedule("odex"), day("2025-03-03")
    protection, months = rules.protection_on("RICE", today), rules.contracts_on("RICE", today)
    step, widths = 0, []
    for hits, base in zip((2, 3, 2, 1, 0, 0), (2000, 2040, 2091, 2154, 2154, 2154), strict=True):
        widths.append(daily_limits(protection, months[1], base, today, step, 0, 0).high - base)
        # The front month is always at its limit, and never counts.
        prices = [9, *[9, 1, 9][:hits], *[5] * (5 - hits)]
        settled = [
            (month, PriceRange(1, 9), price) for month, price in zip(months, prices, strict=True)
        ]
        step = next_ladder_step(protection, step, today, settled)
    assert widths == [40, 51, 63, 65, 54, 43]


@pytest.mark.parametrize(
    ("name", "code", "hours"),
    [
        ("odex", "GOLDR", [8.75, 15.75, 17, 30]),
        ("odex", "RICE", [8.75, 15.75]),
        (OLD, "CORN", [9, 15]),
    ],
)
def test_sessions_have_no_auctions_and_take_only_limit_orders(name, code, hours):
    rulebook = shipped(name)
    (timetable,) = next(product for product in rulebook.products if product.code == code).timetables
    times = [
        time_s for each in (timetable.day, timetable.night) if each for time_s in astuple(each)[:4]
    ]
    assert times == [hour * 3600 for hour in hours for _ in range(2)]
    assert rulebook.orders == OrderRules(False, False, None, False)
    assert rulebook.depth_levels == 1


def test_rices_position_limits():
    rules = schedule("odex").position_rules_on("RICE", day("2025-03-03"))
    assert {
        limit.category: (limit.in_contract_month, *limit.by_rank) for limit in rules.limits
    } == {
        "general": (200, 350, 500, 1000, 2000),
        "commercial": (400, 700, 1000, 2000, 3000),
        "participant": (400, 700, 1000, 2000, 3000),
        "foreign": (200, 600, 1000, 2000, 3000),
    }
    assert astuple(rules)[1:5] == ("10", 0, 20, 120)


@pytest.mark.parametrize(("name", "at"), [("odex", "2025-04-01 10:00"), (OLD, "2018-11-01 10:00")])
def test_a_new_exchange_trades_every_product_that_is_not_suspended(tmp_path, name, at):
    prices = load_config(write_starter(tmp_path, name)[0]).reference_data.base_prices
    core = CoreRig(name, at=at, base_prices=prices)
    for code, price in prices.items():
        core.symbol = core.venue.product_states[code].months[-1].contract.symbol
        core.enter(f"B{code} buy 1 @ {price}")
        core.enter(f"S{code} sell 1 @ {price}")
    traded = {trade.contract.product for trade in core.venue.trades}
    assert set(prices) - traded == ({"SUGAR"} if name == "odex" else set())
