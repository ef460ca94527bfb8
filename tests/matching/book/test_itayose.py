"""The call auction, held here to end a halt."""

import pytest

from tests.support.core_rig import CoreRig


def auction(drawing, last_trade=13000):
    core = CoreRig()
    if last_trade is not None:
        core.trade(f"buy 1 @ {last_trade}")
    core.halt()
    core.rest(drawing)
    outcome = core.wait(30)
    assert outcome.pop() == "CONTINUOUS"
    return outcome


def test_the_largest_volume_decides_first():
    assert auction("""
        sell | price | buy
        D:4  | 13002 | A:10
        C:8  | 13000 | B:5
    """) == ["A buys 8 @ 13002 from C", "A buys 2 @ 13002 from D"]


def test_then_the_smallest_imbalance():
    assert auction("""
        sell | price | buy
        D:2  | 13001 | A:10
        C:10 | 13000 | B:5
    """) == ["A buys 10 @ 13001 from C"]


@pytest.mark.parametrize("last_trade", [12990, 13010])
@pytest.mark.parametrize(("bid", "offered", "price"), [(5, 8, 13001), (8, 5, 13003)])
def test_a_sell_surplus_takes_the_lowest_price_and_a_buy_surplus_the_highest(
    bid, offered, price, last_trade
):
    book = f"""
        sell        | price | buy
                    | 13003 | A:{bid}
        B:{offered} | 13001 |
    """
    assert auction(book, last_trade) == [f"A buys 5 @ {price} from B"]


@pytest.mark.parametrize(("last_trade", "price"), [(13002, 13002), (12990, 13000), (13010, 13005)])
def test_with_no_surplus_the_price_nearest_the_last_trade_is_taken(last_trade, price):
    book = """
        sell | price | buy
             | 13005 | A:5
        B:5  | 13000 |
    """
    assert auction(book, last_trade) == [f"A buys 5 @ {price} from B"]


def test_before_any_trade_the_base_price_is_the_reference():
    book = """
        sell | price | buy
             | 13020 | A:5
        B:5  | 12995 |
    """
    assert auction(book, last_trade=None) == ["A buys 5 @ 13000 from B"]


@pytest.mark.parametrize(("last_trade", "price"), [(12990, 13001), (13010, 13002)])
def test_with_both_surpluses_no_better_priced_order_is_left_unfilled(last_trade, price):
    book = """
        sell | price | buy
             | 13003 | A:10
        D:5  | 13002 |
             | 13001 | B:5
        C:10 | 13000 |
    """
    assert auction(book, last_trade) == [f"A buys 10 @ {price} from C"]


def test_a_surplus_of_market_buys_trades_a_tick_above_the_highest_order():
    assert auction("""
        sell | price | buy
             | MKT   | A:10
        B:6  | 13000 |
    """) == ["A buys 6 @ 13001 from B", "A cancelled 4, unfilled"]


def test_a_surplus_of_market_sells_trades_a_tick_below_the_lowest_order():
    assert auction("""
        sell | price | buy
        B:10 | MKT   |
             | 13000 | A:6
    """) == ["A buys 6 @ 12999 from B", "B cancelled 4, unfilled"]


def test_market_orders_alone_find_no_price_and_are_cancelled():
    assert auction("""
        sell | price | buy
        B:5  | MKT   | A:5
    """) == ["A cancelled 5, unfilled", "B cancelled 5, unfilled"]


def test_a_book_that_does_not_cross_trades_nothing():
    book = """
        sell | price | buy
        B:5  | 13001 |
             | 13000 | A:5
    """
    assert auction(book) == []


def test_market_orders_fill_first_then_by_price_then_by_time(core):
    core.halt()
    for order in ("A buy 4 @ 13000", "B buy 4 @ 13000", "C buy 3 @ 13001", "D buy 2 MKT"):
        core.enter(order)
    core.enter("E sell 7 @ 13000")
    assert core.wait(30).trades == [
        "D buys 2 @ 13000 from E",
        "C buys 3 @ 13000 from E",
        "A buys 2 @ 13000 from E",
    ]
    assert core.leaves() == {"A": 2, "B": 4}


@pytest.mark.parametrize(
    ("limit_order", "market_order", "trade"),
    [
        ("B sell 1 @ 13650", "A buy 2 MKT", "A buys 1 @ 13650 from B"),
        ("A buy 1 @ 12350", "B sell 2 MKT", "A buys 1 @ 12350 from B"),
    ],
)
def test_the_price_never_passes_the_daily_limits(core, limit_order, market_order, trade):
    core.halt()
    core.enter(limit_order)
    core.enter(market_order)
    assert core.wait(3600).trades == [trade]
