"""Self-trade prevention in auctions."""

from random import Random

import pytest

from matching.book.phases import indicative
from matching.model.operator_actions import Halt, Resume, Scope
from matching.model.reference_data import Account
from tests.support.core_rig import THEM, US, CoreRig


def collecting(at="15:41"):
    accounts = (Account(US, US, self_trade_prevention=True), Account(THEM, THEM))
    return CoreRig(at=f"2026-09-01 {at}", accounts=accounts)


@pytest.mark.parametrize("auction", ["closing", "opening", "reopening"])
def test_the_later_of_two_orders_that_would_meet_is_cancelled(auction):
    core = collecting({"closing": "15:41", "opening": "08:30", "reopening": "10:00"}[auction])
    if auction == "reopening":
        core.take(Halt(Scope()))
    core.enter("A buy 5 @ 13010")
    core.enter("B sell 5 @ 13000")
    assert indicative(core.contract_book()) is None
    core.enter("C sell 2 @ 13005", by=THEM)
    assert indicative(core.contract_book()).lots == 2
    told = core.take(Resume(Scope())) if auction == "reopening" else core.wait(15 * 60)
    assert "B cancelled 5, self_trade" in told
    assert told.trades == ["A buys 2 @ 13010 from C"]


def test_an_order_that_the_auction_does_not_reach_stops_no_other():
    core = collecting("08:30")
    core.enter("A sell 5 @ 13100")
    core.enter("B buy 2 MKT")
    core.enter("C sell 2 @ 13000", by=THEM)
    assert core.move_to("08:45").trades == ["B buys 2 @ 13000 from C"]
    assert core.leaves() == {"A": 5}


def test_no_auction_fills_an_account_against_itself_or_leaves_the_book_crossed():
    core, dice = collecting("10:00"), Random(1)
    for auction in range(150):
        core.take(Halt(Scope()))
        for number in range(dice.randint(2, 12)):
            price = "MKT" if dice.random() < 0.1 else f"@ {dice.randint(12995, 13005)}"
            order = (
                f"{auction}-{number} {dice.choice(['buy', 'sell'])} {dice.randint(1, 4)} {price}"
            )
            core.enter(order, by=dice.choice([US, US, THEM]))
        book, first = core.contract_book(), len(core.venue.trades)
        shown = indicative(book)
        core.take(Resume(Scope()))
        trades = core.venue.trades[first:]
        assert all(THEM in (trade.buy.account, trade.sell.account) for trade in trades)
        assert sum(trade.lots for trade in trades) == (shown.lots if shown else 0)
        bid, ask = book.bids.best, book.asks.best
        assert bid is None or ask is None or bid.price < ask.price


def test_orders_that_would_meet_one_after_another_are_all_cancelled():
    core = collecting("08:30")
    core.enter("A buy 100 @ 13020")
    for step in range(20):
        core.enter(f"S{step} sell 100 @ {13000 + step}")
    assert core.move_to("08:45").trades == []
    assert core.leaves() == {"A": 100}
