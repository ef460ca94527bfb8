"""FaS, FaK and FoK, for limit and market orders, in continuous trading and in a halt."""

import pytest

from tests.support.ladder import ladder

OFFERS = """
    sell | price | buy
    B:3  | 13001 |
    A:2  | 13000 |
"""


def test_what_a_fas_order_cannot_fill_rests(core):
    core.rest(OFFERS)
    assert core.enter("C buy 5 @ 13000 FaS") == ["C accepted", "C buys 2 @ 13000 from A"]
    assert core.book() == ladder("""
        sell | price | buy
        B:3  | 13001 |
             | 13000 | C:3
    """)


def test_what_a_fak_order_cannot_fill_is_cancelled(core):
    core.rest(OFFERS)
    assert core.enter("C buy 5 @ 13000 FaK") == [
        "C accepted",
        "C buys 2 @ 13000 from A",
        "C cancelled 3, unfilled",
    ]
    assert core.leaves() == {"B": 3}


def test_a_market_order_takes_every_price(core):
    core.rest(OFFERS)
    assert core.enter("C buy 6 MKT") == [
        "C accepted",
        "C buys 2 @ 13000 from A",
        "C buys 3 @ 13001 from B",
        "C cancelled 1, unfilled",
    ]


@pytest.mark.parametrize("terms", ["@ 13001 FoK", "MKT FoK"])
def test_a_fok_order_fills_whole_across_prices(core, terms):
    core.rest(OFFERS)
    assert core.enter(f"C buy 5 {terms}") == [
        "C accepted",
        "C buys 2 @ 13000 from A",
        "C buys 3 @ 13001 from B",
    ]


@pytest.mark.parametrize(("lots", "price"), [(3, "@ 13000"), (6, "@ 13001"), (6, "MKT")])
def test_a_fok_order_one_lot_short_does_nothing_to_the_book(core, lots, price):
    core.rest(OFFERS)
    assert core.enter(f"C buy {lots} {price} FoK") == [
        "C accepted",
        f"C cancelled {lots}, unfilled",
    ]
    assert core.book() == ladder(OFFERS)


@pytest.mark.parametrize("terms", ["@ 13000 FaK", "@ 13000 FoK", "MKT FaK", "MKT FoK"])
def test_an_order_that_cannot_rest_never_touches_an_empty_book(core, terms):
    revision = core.contract_book().revision()
    assert core.enter(f"A sell 5 {terms}") == ["A accepted", "A cancelled 5, unfilled"]
    assert core.contract_book().revision() == revision


@pytest.mark.parametrize("terms", ["@ 13000 FaS", "@ 13000 FaK", "MKT FaK"])
def test_in_a_halt_fas_and_fak_orders_wait_for_the_auction(core, terms):
    core.halt()
    core.enter("A sell 1 @ 13000")
    assert core.enter(f"B buy 1 {terms}") == ["B accepted"]
    assert core.wait(30) == ["B buys 1 @ 13000 from A", "CONTINUOUS"]


@pytest.mark.parametrize(
    ("terms", "reason"),
    [("@ 13000 FoK", "wrong_phase"), ("MKT FoK", "wrong_phase"), ("MKT FaS", "unsupported")],
)
def test_in_a_halt_fok_and_market_fas_orders_are_refused(core, terms, reason):
    core.halt()
    assert core.enter(f"A buy 1 {terms}") == [f"refused: {reason}"]


def test_in_a_halt_orders_can_be_amended_and_cancelled_without_trading(core):
    core.halt()
    core.rest("""
        sell | price | buy
             | MKT   | A:2  B:2  C:2
        D:1  | 13005 |
             | 13000 | E:1
    """)
    assert core.amend("E", "1 @ 13005") == ["E amended, leaves 1"]
    assert core.amend("A", "3 MKT") == ["A amended, leaves 3"]
    assert core.amend("B", "1 MKT") == ["B amended, leaves 1"]
    assert core.cancel("C") == ["C cancelled 2, requested"]
    assert core.book() == ladder("""
        sell | price | buy
             | MKT   | B:1  A:3
        D:1  | 13005 | E:1
    """)
