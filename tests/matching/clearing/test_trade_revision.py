"""Busts and corrections leave the venue as the standing trades alone would have."""

from collections import Counter
from random import Random

import pytest

from gateway.journal.digests import state_digest
from matching.model.commands import TakeMeasure
from matching.model.operator_actions import BustTrade, CorrectTrade
from matching.model.reference_data import Account, CloseOut
from tests.matching.snapshot.test_venue import execute_on_both, restored
from tests.support.core_rig import GOLD, THEM, US, Pit
from tests.support.full_state import census
from tests.support.order_flow import OrderFlow

FAR = "GOLD-202612"
SPREAD = "GOLD-202610-202612"


def day_so_far(pit, symbol=GOLD):
    bar = pit.venue.statistics.today(symbol)
    return (*bar.prices(), bar.volume_lots, pit.market(symbol).last_price)


def test_a_working_order_shrinks_and_keeps_its_place(pit):
    pit.enter("A buy 10 @ 13000")
    pit.enter("B buy 1 @ 13000")
    pit.enter("C sell 4 @ 13000", by=THEM)
    assert pit.take(BustTrade(1)) == [
        "C busted, leaves 4",
        "C cancelled 4, busted",
        "A busted, leaves 10",
        "A restated, leaves 6",
        "measure taken",
    ]
    assert list(pit.leaves().items()) == [("A", 6), ("B", 1)]
    assert (pit.position(US), pit.position(THEM), pit.venue.trades) == ((0, 0), (0, 0), [])
    assert [pit.venue.blotters[at].working_orders for at in (US, THEM)] == [2, 0]


def test_prices_follow_the_trades_that_stand(pit):
    for terms in ("1 @ 13000", "2 @ 13020", "3 @ 13010"):
        pit.trade(f"buy {terms}")
    pit.take(BustTrade(2))
    assert day_so_far(pit) == (13000, 13010, 13000, 13010, 4, 13010)
    digest = state_digest(pit.venue)
    pit.take(CorrectTrade(3, "12990"))
    assert day_so_far(pit) == (13000, 13000, 12990, 12990, 4, 12990)
    assert (pit.band(), state_digest(pit.venue) != digest) == ("12950 to 13030", True)
    pit.take(BustTrade(3))
    pit.take(BustTrade(1))
    assert (day_so_far(pit), pit.band()) == ((None, None, None, None, 0, None), "12960 to 13040")


@pytest.mark.parametrize(
    ("busts", "position"), [([1], (0, 3)), ([2], (5, 0)), ([1, 2], (0, 0)), ([2, 1], (0, 0))]
)
def test_an_opening_trade_and_the_one_that_closed_it(pit, busts, position):
    pit.trade("buy 5 @ 13000")
    pit.enter("A sell 3 @ 13000 to close")
    pit.enter("B buy 3 @ 13000", by=THEM)
    for trade_id in busts:
        pit.take(BustTrade(trade_id))
    assert pit.position() == position


def test_yesterday_is_out_of_reach_and_its_position_comes_back():
    pit = Pit(accounts=(Account(US, US, close_out=CloseOut.AUTOMATIC), Account(THEM, THEM)))
    pit.trade("buy 5 @ 13000")
    pit.trade("sell 1 @ 13000")
    pit.move_to("2026-09-02 09:30")
    pit.trade("sell 7 @ 13000")
    assert "are final; reverse the trade instead" in pit.take(BustTrade(1)).refusal_text
    pit.take(BustTrade(3))
    assert (pit.position(US), pit.position(THEM)) == ((4, 0), (1, 5))


def test_after_the_close_open_interest_follows_and_the_settlement_price_stands(pit):
    pit.enter("A buy 5 @ 13020")
    pit.enter("B sell 2 @ 13020", by=THEM)
    pit.move_to("15:50")
    venue = pit.venue
    published = venue.settlement.published(venue.trading_day.date)
    assert venue.statistics.open_interest(GOLD) == 2
    assert pit.take(BustTrade(1))[2:] == ["A busted, leaves 0", "measure taken"]
    assert venue.statistics.open_interest(GOLD) == 0
    assert venue.settlement.published(venue.trading_day.date) == published


@pytest.mark.parametrize("trade_id", [1, 2, 3])
def test_a_spread_is_revised_whole(pit, trade_id):
    pit.enter("A buy 2 @ 5", symbol=SPREAD)
    pit.enter("B sell 2 @ 5", symbol=SPREAD, by=THEM)
    assert "is a leg" in pit.take(CorrectTrade(2, "13001")).refusal_text
    pit.take(CorrectTrade(1, "-3"))
    assert [at.price for at in pit.venue.trades] == [13000, 13003]
    assert pit.market(SPREAD).last_price == -3
    pit.take(BustTrade(trade_id))
    assert (pit.venue.trades, pit.market(SPREAD).last_price) == ([], None)
    assert {pit.position(at, month) for at in (US, THEM) for month in (GOLD, FAR)} == {(0, 0)}


@pytest.mark.parametrize(
    ("measure", "cause"),
    [
        (BustTrade(1), "busted already"),
        (CorrectTrade(1, "13001"), "busted already"),
        (BustTrade(0), "no standing trade"),
        (BustTrade(3), "no standing trade"),
        (CorrectTrade(2, "13000"), "13000 already"),
        (CorrectTrade(2, "13000.5"), "tick"),
        (CorrectTrade(2, "1e3"), "decimal"),
        (CorrectTrade(2, "0"), "above zero"),
        (CorrectTrade(2, "130000"), "outside its limits"),
    ],
)
def test_a_refusal_changes_nothing(pit, measure, cause):
    pit.trade("buy 1 @ 13000")
    pit.trade("buy 1 @ 13000")
    pit.take(BustTrade(1))
    before = census(pit.venue)
    assert cause in pit.take(measure).refusal_text
    assert census(pit.venue) == before


def test_any_mix_of_revisions_survives_snapshots_and_can_be_undone():
    pit = Pit(accounts=(Account(US, US), Account(THEM, THEM, close_out=CloseOut.AUTOMATIC)))
    dice, seen, now = Random(5), Counter(), pit.engine.time_ns
    flow, copy = OrderFlow(dice, closing_share=0.3), restored(pit.engine)
    for step in range(500):
        command = flow.draw(pit.venue, dice.choice([GOLD, GOLD, SPREAD]))
        if pit.venue.trades and dice.random() < 0.06:
            trade = dice.choice(pit.venue.trades)
            whole = trade.spread or trade
            correction = CorrectTrade(whole.trade_id, str(whole.price + 1))
            measure = dice.choice([BustTrade(trade.trade_id), correction])
            command = TakeMeasure(measure, "operator", "a test")
        seen.update(fact[0] for fact in execute_on_both(pit, copy, command, now).facts)
        if step % 100 == 50:
            copy = restored(pit.engine)
    assert min(seen[at] for at in ("busted", "corrected", "leg revised")) > 0
    while pit.venue.trades:
        pit.take(BustTrade(dice.choice(pit.venue.trades).trade_id))
    assert {pit.position(at, month) for at in (US, THEM) for month in (GOLD, FAR)} == {(0, 0)}
    restored(pit.engine)
