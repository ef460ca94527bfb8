"""The `ose` rulebook against what Japan Exchange Group really listed."""

import csv
from collections import defaultdict
from datetime import date, timedelta
from pathlib import Path

import pytest

JPX_FILES = Path(__file__).resolve().parents[3].parent / "shared" / "data"


def rows_of(name):
    path = JPX_FILES / name
    if not path.exists():
        pytest.skip(f"{name} may not be redistributed, and is not in ../shared/data")
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def listed(ose, ose_schedule):
    """The contracts of each day session from April to December 2025, by day and symbol."""
    days = (date(2025, 4, 1) + timedelta(days) for days in range(275))
    by_day = defaultdict(dict)
    for day in days:
        for product in ose.products:
            for contract in ose_schedule.contracts_on(product.code, day):
                by_day[day.isoformat()][contract.symbol] = contract
    return by_day


def test_last_trading_days(ose_schedule):
    rows = rows_of("ose-contracts.csv")
    assert len(rows) == 107
    for row in rows:
        day = date.fromisoformat(row["last_trading_day"])
        front = ose_schedule.contracts_on(row["product"], day)[0]
        assert (front.month, front.last_trading_day) == (int(row["contract_month"]), day), row


def test_business_days_and_listed_months(listed):
    settled = defaultdict(set)
    for row in rows_of("ose-settlements.csv"):
        settled[row["date"]].add(row["symbol"])
    assert len(settled) == 186
    assert {day: set(contracts) for day, contracts in listed.items()} == settled


def test_every_settlement_price_is_on_the_tick(listed):
    for row in rows_of("ose-settlements.csv"):
        assert listed[row["date"]][row["symbol"]].tick.count(row["settlement"]) is not None, row
