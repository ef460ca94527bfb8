"""Busts and corrections leave the venue as the remaining trades alone would have."""

from collections import Counter
from random import Random

import pytest

from gateway.journal.digests import state_digest
from matching.model.commands import TakeAction
from matching.model.operator_actions import BustTrade, CorrectTrade
from matching.model.reference_data import Account, CloseOut
from tests.matching.snapshot.test_venue import execute_on_both, restored
from tests.support.clearing_rig import ClearingRig
from tests.support.core_rig import GOLD, THEM, US, CoreRig
from tests.support.full_state import full_state
from tests.support.order_flow import OrderFlow

FAR = "GOLD-202612"
SPREAD = "GOLD-202610-202612"


def day_so_far(core, symbol=GOLD):
    bar = core.venue.statistics.today(symbol)
    return (*bar.prices(), bar.volume_lots, core.contract_book(symbol).last_price)


def test_a_working_order_shrinks_and_keeps_its_place(core):
    core.enter("A buy 10 @ 13000")
    core.enter("B buy 1 @ 13000")
    core.enter("C sell 4 @ 13000", by=THEM)
    assert core.take(BustTrade(1)) == [
        "C busted, leaves 4",
        "C cancelled 4, busted",
        "A busted, leaves 10",
        "A restated, leaves 6",
        "action taken",
    ]
    assert list(core.leaves().items()) == [("A", 6), ("B", 1)]
    assert (core.position(US), core.position(THEM), core.venue.trades) == ((0, 0), (0, 0), [])
    assert [core.venue.blotters[trader].working_orders for trader in (US, THEM)] == [2, 0]


def test_prices_follow_the_trades_that_stand(core):
    for terms in ("1 @ 13000", "2 @ 13020", "3 @ 13010"):
        core.trade(f"buy {terms}")
    core.take(BustTrade(2))
    assert day_so_far(core) == (13000, 13010, 13000, 13010, 4, 13010)
    digest = state_digest(core.venue)
    core.take(CorrectTrade(3, "12990"))
    assert day_so_far(core) == (13000, 13000, 12990, 12990, 4, 12990)
    assert (core.band(), state_digest(core.venue) != digest) == ("12950 to 13030", True)
    core.take(BustTrade(3))
    core.take(BustTrade(1))
    assert (day_so_far(core), core.band()) == ((None, None, None, None, 0, None), "12960 to 13040")


@pytest.mark.parametrize(
    ("busts", "position"), [([1], (0, 3)), ([2], (5, 0)), ([1, 2], (0, 0)), ([2, 1], (0, 0))]
)
def test_an_opening_trade_and_the_one_that_closed_it(core, busts, position):
    core.trade("buy 5 @ 13000")
    core.enter("A sell 3 @ 13000 to close")
    core.enter("B buy 3 @ 13000", by=THEM)
    for trade_id in busts:
        core.take(BustTrade(trade_id))
    assert core.position() == position


def test_yesterday_is_out_of_reach_and_its_position_comes_back():
    core = CoreRig(accounts=(Account(US, US, close_out=CloseOut.AUTOMATIC), Account(THEM, THEM)))
    core.trade("buy 5 @ 13000")
    core.trade("sell 1 @ 13000")
    core.move_to("2026-09-02 09:30")
    core.trade("sell 7 @ 13000")
    assert "are final; reverse the trade instead" in core.take(BustTrade(1)).refusal_text
    core.take(BustTrade(3))
    assert (core.position(US), core.position(THEM)) == ((4, 0), (1, 5))


def test_after_the_close_open_interest_and_the_settlement_price_follow(core):
    core.enter("A buy 5 @ 13020")
    core.enter("B sell 2 @ 13020", by=THEM)
    core.move_to("15:50")
    venue = core.venue
    assert venue.settlement.published(venue.trading_day.date)[0] == [GOLD, "13020", "last-trade"]
    assert venue.statistics.open_interest(GOLD) == 2
    assert core.take(BustTrade(1))[2:] == ["A busted, leaves 0", "action taken"]
    assert venue.statistics.open_interest(GOLD) == 0
    assert venue.settlement.published(venue.trading_day.date)[0] == [GOLD, "13000", "base-price"]


@pytest.mark.parametrize("trade_id", [1, 2, 3])
def test_a_spread_is_revised_whole(core, trade_id):
    core.enter("A buy 2 @ 5", symbol=SPREAD)
    core.enter("B sell 2 @ 5", symbol=SPREAD, by=THEM)
    assert "is a leg" in core.take(CorrectTrade(2, "13001")).refusal_text
    core.take(CorrectTrade(1, "-3"))
    assert [trade.price for trade in core.venue.trades] == [13000, 13003]
    assert core.contract_book(SPREAD).last_price == -3
    core.take(BustTrade(trade_id))
    assert (core.venue.trades, core.contract_book(SPREAD).last_price) == ([], None)
    assert {core.position(firm, month) for firm in (US, THEM) for month in (GOLD, FAR)} == {(0, 0)}


@pytest.mark.parametrize(
    ("action", "cause"),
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
def test_a_refusal_changes_nothing(core, action, cause):
    core.trade("buy 1 @ 13000")
    core.trade("buy 1 @ 13000")
    core.take(BustTrade(1))
    before = full_state(core.venue)
    assert cause in core.take(action).refusal_text
    assert full_state(core.venue) == before


def test_after_the_roll_a_correction_keeps_to_the_limits_of_its_own_day_and_is_cleared():
    clearing = ClearingRig("ose", symbol=GOLD)
    clearing.cross("A buys 1 from B at 13000")
    limits = clearing.contract_book().limits
    clearing.settle_at("13050")
    clearing.move_to("17:10")
    assert "outside its limits" in clearing.take(CorrectTrade(1, str(limits.high + 1))).refusal_text
    clearing.take(CorrectTrade(1, str(limits.low)))
    clearing.move_to("18:00")
    assert clearing.variation("A") == (13050 - limits.low) * 1000
    assert "reverse the trade instead" in clearing.take(CorrectTrade(1, "13000")).refusal_text


def test_an_old_journal_s_revisions_after_the_roll_are_decided_as_they_were(core):
    core.venue.logic_version = 1
    core.trade("buy 1 @ 13000")
    core.move_to("17:10")
    assert "has ended" in core.take(CorrectTrade(1, "13001")).refusal_text
    exec_id = core.venue.sink.last_exec_id
    core.take(BustTrade(1))
    assert (core.position(US), core.venue.sink.last_exec_id) == ((0, 0), exec_id)


def test_any_mix_of_revisions_survives_snapshots_and_can_be_undone():
    core = CoreRig(accounts=(Account(US, US), Account(THEM, THEM, close_out=CloseOut.AUTOMATIC)))
    dice, seen, now = Random(5), Counter(), core.engine.time_ns
    flow, copy = OrderFlow(dice, closing_share=0.3), restored(core.engine)
    for step in range(500):
        command = flow.draw(core.venue, dice.choice([GOLD, GOLD, SPREAD]))
        if core.venue.trades and dice.random() < 0.06:
            trade = dice.choice(core.venue.trades)
            whole = trade.spread or trade
            correction = CorrectTrade(whole.trade_id, str(whole.price + 1))
            action = dice.choice([BustTrade(trade.trade_id), correction])
            command = TakeAction(action, "operator", "a test")
        seen.update(fact[0] for fact in execute_on_both(core, copy, command, now).facts)
        if step % 100 == 50:
            copy = restored(core.engine)
    assert min(seen[kind] for kind in ("busted", "corrected", "leg revised")) > 0
    while core.venue.trades:
        core.take(BustTrade(dice.choice(core.venue.trades).trade_id))
    assert {core.position(firm, month) for firm in (US, THEM) for month in (GOLD, FAR)} == {(0, 0)}
    restored(core.engine)
