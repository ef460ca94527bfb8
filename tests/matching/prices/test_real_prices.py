"""Seeded trading at the prices that JPX published, against a calculation that never marks a day.

An account's total is what it sold for, less what it bought for, with what it still held at each
expiry, and on the last day, counted as sold at that price.
"""

import csv
from collections import Counter
from datetime import date
from decimal import Decimal
from random import Random
from typing import NamedTuple

import pytest

from matching.model.operator_actions import OverrideSettlement
from matching.model.reference_data import Account, AccountKind, CloseOut, Participant, Trader
from tests.support.core_rig import CoreRig
from tests.support.jpx import published_prices, standard_prices
from tests.support.shared import shared_file

SEED = 2025
TRADES_A_DAY = 12  # Besides one in each month that is about to expire.
MULTIPLIERS = {
    "GOLD": 1000,
    "GOLDM": 100,
    "GOLDR": 100,
    "SILVER": 30000,
    "PALL": 3000,
    "PLAT": 500,
    "PLATM": 100,
    "PLATR": 100,
    "RSS3": 5000,
    "TSR20": 5000,
    "CORN": 50,
    "SOY": 25,
    "AZUKI": 80,
}
STANDARDS = {"GOLDM": "GOLD", "PLATM": "PLAT"}
AMOUNTS = ("trade_variation", "mark_variation", "final_settlement")

CLEARERS = {"A": "A", "B": "B", "C": "C", "N": "A"}
ACCOUNTS = (
    *[Account(firm, firm) for firm in CLEARERS],
    Account("A-one", "A", AccountKind.CUSTOMER),
    Account("B-many", "B", AccountKind.CUSTOMER_OMNIBUS),
    Account("C-nets", "C", AccountKind.CUSTOMER, close_out=CloseOut.AUTOMATIC),
    Account("C-group", "C", AccountKind.AFFILIATE),
)


class Fill(NamedTuple):
    day: str
    is_at_night: bool
    symbol: str
    buyer: str
    seller: str
    price: Decimal
    lots: int


def product_of(symbol):
    return symbol.partition("-")[0]


def last_trading_days():
    with shared_file("data/ose-contracts.csv").open() as file:
        return {
            f"{row['product']}-{row['contract_month']}": row["last_trading_day"]
            for row in csv.DictReader(file)
        }


class Season:
    """The days of the file, traded through. It keeps the fills, and the reports' rows."""

    def __init__(self):
        self.prices, self.last_days = published_prices(), last_trading_days()
        self.fills = []
        self._random = Random(SEED)
        first, markets = min(self.prices), ("metals", "rubber", "agricultural")
        self.core = CoreRig(
            at=f"{first} 09:00",
            participants=tuple(
                Participant(firm, clearers={} if firm == own else dict.fromkeys(markets, own))
                for firm, own in CLEARERS.items()
            ),
            accounts=ACCOUNTS,
            traders=tuple(Trader(firm, firm) for firm in CLEARERS),
            base_prices=standard_prices(self.prices[first])
            | {code: self.prices[first][code] for code in ("GOLDR", "PLATR")},
        )
        for day, prices in self.prices.items():
            self._live(day, prices)

    def rows(self, table):
        return [row for day in self.prices for row in self.core.report(table, day)]

    def _live(self, day, prices):
        core, random = self.core, self._random
        core.move_to(f"{day} 09:05")
        expiring = [symbol for symbol in prices if self.last_days.get(symbol) == day]
        for symbol in expiring + random.sample(list(prices), TRADES_A_DAY):
            self._trade(day, symbol)
        core.take(OverrideSettlement(date.fromisoformat(day), standard_prices(prices)))
        core.move_to("17:30")
        following = str(core.venue.trading_day.date)
        if following in self.prices:  # Made before this day's run, it belongs to the next.
            symbol = random.choice(
                [symbol for symbol in prices if symbol in self.prices[following]]
            )
            self._trade(following, symbol, is_at_night=True)
        core.move_to("18:00")

    def _trade(self, day, symbol, *, is_at_night=False):
        core, random = self.core, self._random
        market, lots = core.contract_book(symbol), random.randint(1, 9)
        price = market.contract.tick.text(market.last_or_base_price() + random.randint(-5, 5))
        (buyer, seller), serial = random.sample(ACCOUNTS, 2), len(self.fills)
        for account, side in ((buyer, "buy"), (seller, "sell")):
            customer = random.choice(("", "ito", "kato"))
            held = (
                core.venue.portfolios[account.id].owner(customer).held(symbol, False)[side == "buy"]
            )
            flag = " to close" if held >= lots and random.random() < 0.7 else ""
            told = core.enter(
                f"{side}{serial} {side} {lots} @ {price}{flag}",
                by=account.participant,
                account=account.id,
                symbol=symbol,
                customer=customer,
            )
        assert told.trades == [f"buy{serial} buys {lots} @ {price} from sell{serial}"], told
        self.fills.append(Fill(day, is_at_night, symbol, buyer.id, seller.id, Decimal(price), lots))


@pytest.fixture(scope="module")
def season():
    return Season()


def ending_price(season, symbol):
    """A mini's final value is its standard month's opening on the next day (OSE I-8(2))."""
    days = [day for day, prices in season.prices.items() if symbol in prices]
    product, _, month = symbol.partition("-")
    if product in STANDARDS and days[-1] != max(season.prices):
        standard = f"{STANDARDS[product]}-{month}"
        session = season.last_days[standard], False, standard
        return next(
            fill.price
            for fill in season.fills
            if (fill.day, fill.is_at_night, fill.symbol) == session
        )
    return Decimal(season.prices[days[-1]][symbol])


def profits(season):
    """By account and symbol."""
    ends = {
        symbol: ending_price(season, symbol) for symbol in {fill.symbol for fill in season.fills}
    }
    totals = Counter()
    for fill in season.fills:
        gain = (ends[fill.symbol] - fill.price) * MULTIPLIERS[product_of(fill.symbol)] * fill.lots
        totals[fill.buyer, fill.symbol] += gain
        totals[fill.seller, fill.symbol] -= gain
    return totals


def summed(pairs):
    totals = Counter()
    for key, amount in pairs:
        totals[key] += amount
    return totals


def variation_in(row):
    return sum(int(row[column]) for column in AMOUNTS)


def test_every_product_is_traded_and_every_expiry_is_met_with_positions(season):
    assert len(season.prices) == 186
    assert {product_of(fill.symbol) for fill in season.fills} == MULTIPLIERS.keys()
    expired = {symbol for symbol, day in season.last_days.items() if day < max(season.prices)}
    methods = {
        symbol: "final-settlement" if product_of(symbol) in STANDARDS else "delivery"
        for symbol in expired
    }
    ended = [row for row in season.rows("positions") if row["fate"] and row["long"]]
    assert methods.items() <= {row["symbol"]: row["fate"] for row in ended}.items()
    assert {product_of(symbol) for symbol in expired} == MULTIPLIERS.keys() - {"GOLDR", "PLATR"}


def test_each_accounts_variation_in_each_contract_is_its_profit_to_the_yen(season):
    rows = season.rows("positions")
    told = summed(((row["account"], row["symbol"]), variation_in(row)) for row in rows)
    assert told == profits(season)


def test_each_accounts_statements_add_up_to_its_profit(season):
    own = summed((account, amount) for (account, _), amount in profits(season).items())
    assert all(own[account.id] for account in ACCOUNTS)
    assert summed((row["account"], variation_in(row)) for row in season.rows("statements")) == own


def test_each_clearer_is_paid_the_profit_of_the_accounts_that_it_carries(season):
    clearers = {account.id: CLEARERS[account.participant] for account in ACCOUNTS}
    own = summed((clearers[account], amount) for (account, _), amount in profits(season).items())
    instructed = [
        (row["clearer"], int(row["amount"]))
        for row in season.rows("payments")
        if row["payment"] and (row["kind"], row["state"]) == ("variation", "due")
    ]
    assert summed(instructed) == own


def test_goods_are_delivered_at_the_last_days_published_price(season):
    notices = [row for row in season.rows("deliveries") if row["side"] == "sell"]
    physical = MULTIPLIERS.keys() - {*STANDARDS, "GOLDR", "PLATR"}
    assert {
        product_of(notice["symbol"]) for notice in notices if notice["progress"] == "delivered"
    } == physical
    for row in notices:
        lot = ending_price(season, row["symbol"]) * MULTIPLIERS[product_of(row["symbol"])]
        assert int(row["amount"]) == lot * row["lots"], row
