"""A deep side's sums and searches against a plain list of its orders."""

from itertools import accumulate
from random import Random

import pytest

from matching.base.work import Work
from matching.book.book import BookSide
from matching.book.sorted_levels import BLOCK
from matching.model.orders import Order, PositionEffect, Side, TimeInForce
from tests.matching.book.test_uncrossing_search import CONTRACT

TERMS = (TimeInForce.FAS, PositionEffect.OPEN, PositionEffect.OPEN, None)


def totals_of(frozen):
    return [(level.price, level.lots, level.order_count) for block in frozen for level in block]


def check(side, plain, dice, sign):
    queue = sorted(plain, key=lambda order: -sign * order.price)
    assert list(side.orders()) == queue
    assert side.first() is (queue[0] if queue else None)
    price = dice.randint(-5000, 5000)
    through = sum(order.leaves_lots for order in queue if sign * order.price >= sign * price)
    assert side.priced.lots_through(price) == through
    ends = list(accumulate(order.leaves_lots for order in queue))
    lots = dice.randint(1, ends[-1] + 50 if ends else 1)
    reached = [order.price for order, end in zip(queue, ends, strict=True) if end >= lots]
    assert side.priced.price_for(lots) == (reached[0] if reached else None)
    for account in ("indexed", "rare", "unindexed"):
        own = [
            end - o.leaves_lots for o, end in zip(queue, ends, strict=True) if o.account == account
        ]
        ahead = own[0] if own else 10**9
        assert not side.is_among_first(account, ahead)
        assert side.is_among_first(account, ahead + 1) == bool(own)
    depth = dice.choice([1, 10, 3 * BLOCK, 10**9])
    expected = [(level.price, level.lots, level.order_count) for level in side.top(depth)]
    frozen = side.priced.freeze(depth)
    assert totals_of(frozen) == expected
    return frozen, expected


@pytest.mark.parametrize("which", Side)
@pytest.mark.parametrize("widest", [1, 5000], ids=["long queues", "many levels"])
def test_a_side_agrees_with_a_list_as_it_fills_and_is_swept(which, widest):
    dice, plain, sign = Random(widest), [], 1 if which is Side.BUY else -1
    side = BookSide(which, Work(), {"indexed", "rare"})
    pictures = []
    for adding in (0.9, 0.1, 0.8, 0.0):
        for number in range(10 * BLOCK):
            if dice.random() < adding:
                account = dice.choices(["other", "indexed", "rare", "unindexed"], [900, 50, 1, 3])[
                    0
                ]
                price, lots = dice.randint(-widest, widest), dice.randint(1, 5)
                plain.append(Order(number, "T", "", account, CONTRACT, which, price, lots, *TERMS))
                side.add(plain[-1])
            elif plain:
                order = dice.choice([side.first(), dice.choice(plain)])
                if dice.random() < 0.5:
                    side.remove(order)
                    order.leaves_lots = 0
                else:
                    lots = dice.randint(1, order.leaves_lots)
                    order.fill(order.price, lots)
                    side.reduce(order, lots)
                if order.leaves_lots == 0:
                    plain.remove(order)
            if number % 37 == 0:
                pictures.append(check(side, plain, dice, sign))
    assert all(totals_of(frozen) == expected for frozen, expected in pictures)
