"""What moves with an operator's change, and the checks that it shares with a rulebook file."""

import pytest

from gateway.rulebook import load_rulebook, shipped_rulebooks
from gateway.system.errors import UsageError
from tests.support.amending import add, refused
from tests.support.exchange import GOLD, write_config
from tests.support.in_process_exchange import InProcessExchange

MINI, TOMORROW = "GOLDM-202610", "2026-09-02"
TIMES = ("pre_open", "open", "pre_close", "close", "non_cancel_before_open")


@pytest.fixture
def exchange(tmp_path):
    prices = 'GOLD = "20000"\nGOLDR = "20000"\nPLAT = "5000"'
    with InProcessExchange(write_config(tmp_path, base_prices=prices)) as exchange:
        yield exchange


def hours(exchange, code="GOLD", **terms):
    changed = add(exchange, "hours", **terms)["terms"]["hours"]
    (row,) = [row for row in changed if code in (row["products"] or [code])]
    return " ".join(str(row[key]) for key in TIMES)


def shown(exchange, key, *symbols):
    contracts = {row["symbol"]: row for row in exchange.admin("contracts")}
    return [contracts[symbol][key] for symbol in symbols]


def test_the_auctions_and_the_non_cancel_period_move_with_the_hours(exchange):
    assert (
        hours(exchange, day=TOMORROW, open="10:00", close="14:00") == "09:15 10:00 13:55 14:00 60"
    )
    night = {"day": TOMORROW, "session": "night"}
    assert hours(exchange, **night, close="02:00") == "16:45 17:00 01:55 02:00 60"
    assert hours(exchange, **night, pre_open=None) == "17:00 17:00 01:55 02:00 0"
    for time, phase in (("09:59:30", ["PRE_OPEN", True]), ("13:56:00", ["PRE_CLOSE", False])):
        exchange.admin("clock", {"to": f"{TOMORROW}T{time}+09:00"})
        assert shown(exchange, "phase", GOLD) + shown(exchange, "non_cancel", GOLD) == phase


def test_each_product_keeps_its_own_times(exchange):
    rubber = hours(exchange, "RSS3", day=TOMORROW, close="15:00")
    assert rubber.split()[1:4] == ["09:00", "14:55", "15:00"]


def test_an_auction_that_has_begun_keeps_its_start_and_none_starts_in_the_past(exchange):
    assert hours(exchange, day="2026-09-01", close="09:33") == "08:00 08:45 09:30:01 09:33 60"
    exchange.admin("clock", {"to": f"{TOMORROW}T08:30:00+09:00"})
    assert hours(exchange, day=TOMORROW, open="11:00") == "08:00 11:00 15:40 15:45 60"


def test_a_width_reaches_the_mini_and_the_rolling_spot(exchange):
    def upper_limits():
        return [float(each) for each in shown(exchange, "upper_limit", GOLD, MINI, "GOLDR")]

    add(exchange, "limit-width", symbol=GOLD, width="400")
    assert upper_limits() == [20400, 20400, 21000]
    platinum = shown(exchange, "upper_limit", "PLATM-202610")
    add(exchange, "limit-width", product="GOLD", width="300")
    assert upper_limits() == [20300, 20300, 20300]
    assert shown(exchange, "upper_limit", "PLATM-202610") == platinum
    add(exchange, "limit-width", product="GOLDR", width="200")
    add(exchange, "limit-width", product="GOLD", width="500")
    assert upper_limits() == [20500, 20500, 20200]
    exchange.restart()
    add(exchange, "limit-width", product="GOLD", restore=True)
    assert upper_limits() == [21000, 21000, 20200]


def test_the_naming_of_a_central_month_can_be_taken_back(exchange):
    add(exchange, "central-month", symbol=GOLD)
    assert shown(exchange, "central_month", GOLD, "GOLD-202708") == [True, False]
    add(exchange, "central-month", symbol=GOLD, restore=True)
    assert shown(exchange, "central_month", GOLD, "GOLD-202708") == [False, True]
    with refused(409, "has not named"):
        add(exchange, "central-month", symbol=GOLD, restore=True)


def test_a_minis_last_day_stays_the_day_before_its_standards(exchange):
    add(exchange, "contract-dates", symbol=GOLD, last_trading_day="2026-10-19")
    assert shown(exchange, "last_trading_day", GOLD, MINI) == ["2026-10-19", "2026-10-16"]


def test_what_a_rulebook_file_could_not_say_is_refused(exchange):
    for path, terms, cause in (
        ("calendar", {"day": "2027-01-01", "status": "holiday-trading"}, "forbids 2027-01-01"),
        ("calendar", {"day": "2027-01-01", "status": "business"}, "forbids 2027-01-01"),
        ("calendar", {"day": TOMORROW, "status": "holiday-trading"}, "is a business day"),
        ("hours", {"day": TOMORROW, "non_cancel_before_close": 301}, "longer than the pre-close"),
        ("contract-dates", {"symbol": GOLD, "last_trading_day": "2026-11-05"}, "delivery"),
        ("contract-dates", {"symbol": MINI, "last_trading_day": "2026-10-28"}, "does not trade"),
    ):
        with refused(409, cause):
            add(exchange, path, **terms)
    assert exchange.admin("notices") == []


@pytest.mark.parametrize("key", ["open_days", "holiday_trading_days"])
def test_a_rulebook_file_cannot_open_new_years_day(tmp_path, key):
    text = (
        shipped_rulebooks()["ose"].read_text().replace(f"\n{key} = []", f"\n{key} = [2027-01-01]")
    )
    (tmp_path / "own.toml").write_text(text)
    with pytest.raises(UsageError, match="forbids 2027-01-01"):
        load_rulebook("own.toml", tmp_path)
