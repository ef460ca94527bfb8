"""The Osaka Exchange's real settlement prices. Without them, a test that asks is skipped."""

import csv
from decimal import Decimal

from tests.support.shared import shared_file

DERIVED = ("GOLDM", "GOLDR", "PLATM", "PLATR")


def published_prices():
    """By date, then by symbol."""
    days = {}
    with shared_file("data/ose-settlements.csv").open() as file:
        for row in csv.DictReader(file):
            price = format(Decimal(row["settlement"]).normalize(), "f")
            days.setdefault(row["date"], {})[row["symbol"]] = price
    return days


def standard_prices(prices):
    return {symbol: price for symbol, price in prices.items() if not symbol.startswith(DERIVED)}
