"""The auction's price against a search of every tick, and what finding it costs."""

from collections import Counter
from random import Random

import pytest

from matching.base.work import Work
from matching.book.book import Book
from matching.book.itayose import Exclusions, find_uncrossing
from matching.book.price_limits import PriceRange
from matching.model.orders import Order, PositionEffect, Side, TimeInForce
from matching.rulebook.contracts import Contract
from matching.rulebook.ticks import Tick

CONTRACT = Contract("X", "X", Tick("1"), None, None)


def book_of(orders, work=None):
    book = Book(work or Work(), set())
    for number, (side, price, lots) in enumerate(orders):
        terms = (side, price, lots, TimeInForce.FAK, PositionEffect.OPEN, PositionEffect.OPEN, None)
        book.side(side).add(Order(number, "T", str(number), "A", CONTRACT, *terms))
    return book


def search(orders, limits, reference):
    """The rule that decided, and the price and volume."""
    named = [price for _, price, _ in orders if price is not None]
    volume, surplus = {}, {}
    for candidate in range(max(min(named) - 1, 1), max(named) + 2) if named else ():
        demand = sum(
            n for side, price, n in orders if side is Side.BUY and (price or candidate) >= candidate
        )
        supply = sum(
            n
            for side, price, n in orders
            if side is Side.SELL and (price or candidate) <= candidate
        )
        if demand and supply and (limits is None or limits.low <= candidate <= limits.high):
            volume[candidate], surplus[candidate] = min(demand, supply), demand - supply
    if not volume:
        return "nothing crosses", None
    lots = max(volume.values())
    prices = [price for price in volume if volume[price] == lots]
    if len(prices) == 1:
        return "most lots", (prices[0], lots)
    least = min(abs(surplus[price]) for price in prices)
    prices = [price for price in prices if abs(surplus[price]) == least]
    if len(prices) == 1:
        return "least left over", (prices[0], lots)
    buyers_left = [price for price in prices if surplus[price] > 0]
    sellers_left = [price for price in prices if surplus[price] < 0]
    if prices in (buyers_left, sellers_left):
        return "one side left over", (max(prices) if buyers_left else min(prices), lots)
    if least:
        prices = [max(buyers_left), min(sellers_left)]
    nearest = min(prices, key=lambda price: abs(price - reference))
    return "nearest, both sides left over" if least else "nearest", (nearest, lots)


def random_auction(dice):
    low = dice.choice([1, 100])
    high = low + dice.choice([2, 6, 40])
    most_lots = dice.choice([1, 2, 20])
    orders = [
        (
            dice.choice(list(Side)),
            None if dice.random() < 0.15 else dice.randint(low, high),
            dice.randint(1, most_lots),
        )
        for _ in range(dice.randint(0, 10))
    ]
    narrow = PriceRange(*sorted(dice.randint(low, high) for _ in range(2)))
    limits = dice.choice([None, PriceRange(low, high), narrow])
    return orders, limits, dice.randint(max(low - 3, 1), high + 3)


def outcome(orders, limits, reference):
    found = find_uncrossing(book_of(orders), limits, reference)
    return found and (found.price, found.lots)


def test_the_auction_finds_what_a_search_of_every_tick_finds():
    deciders = Counter()
    for seed in range(4000):
        auction = random_auction(Random(seed))
        rule, expected = search(*auction)
        assert outcome(*auction) == expected, f"seed {seed}"
        deciders[rule] += 1
    assert len(deciders) == 6
    assert min(deciders.values()) >= 25


def test_orders_that_are_left_out_count_as_if_they_were_not_there():
    for seed in range(2000):
        dice = Random(seed)
        orders, limits, reference = random_auction(dice)
        book = book_of(orders)
        excluded = [order for order in book.orders() if dice.random() < 0.3]
        gone = {order.order_id for order in excluded}
        rest = [order for number, order in enumerate(orders) if number not in gone]
        exclusions = Exclusions()
        for each in excluded:
            exclusions.add(each)
        found = find_uncrossing(book, limits, reference, exclusions)
        assert (found and (found.price, found.lots)) == search(rest, limits, reference)[1], seed


@pytest.mark.parametrize("gap", [2, 1000, 10**15])
def test_the_search_is_short_however_far_apart_the_levels_are(gap):
    """A search by ticks would never finish the widest of these."""
    levels = 20
    orders = [(side, rung * gap, 1) for rung in range(1, levels + 1) for side in Side]
    work = Work()
    find_uncrossing(book_of(orders, work), None, None)
    assert work.units <= 16 * (levels * gap).bit_length()
    assert outcome(orders, None, 1) == (10 * gap + 1, 10)
    assert outcome(orders, None, 10**18) == (11 * gap - 1, 10)
