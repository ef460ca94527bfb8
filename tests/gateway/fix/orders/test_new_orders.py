"""Orders are acknowledged, and then trade by price and time."""

import pytest

from tests.support.exchange import GOLD
from tests.support.marks import in_every_version, in_one_version

pytestmark = in_one_version


@in_every_version
def test_an_order_is_acknowledged_with_its_terms(a):
    a.send("35=D 11=a1 1=ACC1 54=1 38=10 44=20000")
    a.expect(f"150=0 39=0 11=a1 1=ACC1 55={GOLD} 38=10 14=0 151=10 6=0")


def test_an_order_is_for_the_day_and_the_sessions_account_unless_it_says(a):
    a.send("35=D 11=a1 54=1 38=10 44=20000 59=")
    a.expect("150=0 1=HOUSE-A 59=0 77=")


@in_every_version
def test_each_fill_of_a_resting_order_is_reported(a, b):
    a.rests("buy 10@20000", "a1")
    b.sells("4@20000")
    b.sells("6@20000")
    a.expect(
        "150=F 39=1 11=a1 38=10 32=4 31=20000 14=4 151=6 6=20000",
        "150=F 39=2 11=a1 38=10 32=6 31=20000 14=10 151=0 6=20000",
    )


def test_an_order_trades_at_each_resting_price_in_turn(a, b):
    b.rests("sell 1@20000")
    b.rests("sell 3@20001")
    a.send("35=D 11=a1 54=1 38=4 44=20001")
    a.expect(
        "150=0 39=0 11=a1 38=4 14=0 151=4 6=0",
        "150=F 39=1 11=a1 38=4 32=1 31=20000 14=1 151=3 6=20000",
        "150=F 39=2 11=a1 38=4 32=3 31=20001 14=4 151=0 6=20000.75",
    )


def test_a_better_price_trades_before_an_older_order(a, b):
    b.rests("sell 1@20002")
    b.rests("sell 1@20001")
    a.send("35=D 11=a1 54=1 38=1 44=20002")
    a.expect("150=0", "150=F 39=2 11=a1 38=1 32=1 31=20001 14=1 151=0 6=20001")


def test_a_price_that_no_binary_float_holds_is_exact(a, b):
    b.rests("sell 1@100.3", more="55=SILVER-202610")
    a.send("35=D 11=a1 55=SILVER-202610 54=1 38=1 44=100.3")
    a.expect("150=0 44=100.3", "150=F 31=100.3 6=100.3")


def test_a_mean_that_never_ends_is_rounded_eight_places_past_the_tick(a, b):
    b.rests("sell 1@20000")
    b.rests("sell 2@20001")
    a.send("35=D 11=a1 54=1 38=3 44=20001")
    a.expect("150=0", "150=F 6=20000", "150=F 6=20000.66666667")


@in_every_version
@pytest.mark.parametrize(("on_offer", "fills"), [(0, []), (3, ["150=F 39=1 32=3 14=3 151=2"])])
def test_fill_and_kill_takes_what_there_is_and_cancels_the_rest(a, b, on_offer, fills):
    if on_offer:
        b.rests(f"sell {on_offer}@20000")
    a.send("35=D 11=a1 54=1 38=5 44=20000 59=3")
    a.expect("150=0 39=0 38=5 151=5", *fills, f"150=4 39=4 11=a1 41= 38=5 14={on_offer} 151=0")


def test_fill_or_kill_fills_across_prices(a, b):
    b.rests("sell 2@20000")
    b.rests("sell 3@20001")
    a.send("35=D 11=a1 54=1 38=5 44=20001 59=4")
    a.expect(
        "150=0 39=0 11=a1 38=5 14=0 151=5 6=0",
        "150=F 39=1 11=a1 38=5 32=2 31=20000 14=2 151=3 6=20000",
        "150=F 39=2 11=a1 38=5 32=3 31=20001 14=5 151=0 6=20000.6",
    )


@in_every_version
def test_fill_or_kill_that_is_a_lot_short_trades_nothing(a, b):
    b.rests("sell 2@20000")
    b.rests("sell 2@20001")
    a.send("35=D 11=a1 54=1 38=5 44=20001 59=4")
    a.expect("150=0", "150=4 39=4 11=a1 38=5 14=0 151=0 6=0")
    b.expect_nothing()


@pytest.mark.parametrize("terms", ["59=", "59=3", "59=3 44=0", "59= 44=0.00"])
def test_a_market_order_is_fill_and_kill(a, b, terms):
    b.rests("sell 1@20000")
    b.rests("sell 1@20030")
    a.send(f"35=D 11=a1 54=1 38=3 40=1 {terms}")
    a.expect("150=0 40=1 44= 59=3", "150=F 31=20000", "150=F 31=20030", "150=4 14=2 6=20015")


def test_a_market_order_may_be_fill_or_kill(a, b):
    b.rests("buy 2@20000")
    a.send("35=D 11=a1 54=2 38=3 40=1 59=4")
    a.send("35=D 11=a2 54=2 38=2 40=1 59=4")
    a.expect("150=0 11=a1", "150=4 11=a1 14=0", "150=0 11=a2", "150=F 11=a2 39=2")


@pytest.mark.parametrize(
    "name", ["55=GOLD 200=202612", "55=GOLD 200=20261223", "55=GOLD-202612 200=202612"]
)
def test_a_product_code_and_a_month_name_a_contract(a, name):
    a.send(f"35=D 11=a1 {name} 54=1 38=1 44=20000")
    a.send(f"35=G 11=a2 41=a1 {name} 38=2")
    a.send(f"35=F 11=a3 41=a2 {name}")
    a.expect("150=0 55=GOLD-202612", "150=5 55=GOLD-202612", "150=4 55=GOLD-202612")


def test_months_do_not_trade_with_each_other(a, b):
    a.rests("buy 1@20000", more="55=GOLD-202612")
    b.rests("sell 1@20000")
    a.expect_nothing()
