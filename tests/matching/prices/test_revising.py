"""A bust or a correction leaves the statistics that the standing trades alone would give."""

from dataclasses import replace
from random import Random

import pytest

from matching.model.operator_actions import BustTrade, CorrectTrade
from matching.model.reference_data import Account
from tests.matching.snapshot.test_venue import restored
from tests.support.core_rig import GOLD, THEM, US, CoreRig

FAR = "GOLD-202612"


def recounted(core, day, trades):
    copy = restored(core.engine).venue
    for symbol in (GOLD, FAR):
        if copy.statistics.activity(day, symbol) is not None:
            own = [trade for trade in trades if trade.contract.symbol == symbol]
            copy.statistics.recount(day, copy.books[symbol].contract, own)
    return copy.statistics.export()


@pytest.mark.parametrize("revised_at", ["09:40", "17:10"])
@pytest.mark.parametrize("is_recategorised", [False, True])
def test_revising_trades_one_by_one_gives_what_a_recount_does(revised_at, is_recategorised):
    dice, core = Random(1), CoreRig(at="2026-08-31 20:00")
    spread = next(name for name, book in core.venue.books.items() if book.legs and GOLD in name)
    for number in range(60):
        core.move_to("2026-09-01 09:30") if number == 25 else core.wait(
            dice.choice((0, 1, 40)) // 2
        )
        symbol = dice.choice((GOLD, GOLD, GOLD, spread))
        price = dice.randint(-5, 5) + (13000 if symbol == GOLD else 0)
        terms = f"{dice.randint(1, 3)} @ {price}"
        core.enter(f"S{number} sell {terms}", by=dice.choice((THEM, THEM, US)), symbol=symbol)
        assert core.enter(f"B{number} buy {terms} FaK", symbol=symbol).trades
    day, trades = core.venue.trading_day.date, core.venue.trades
    if is_recategorised:
        core.adopt(accounts=(replace(Account(US, US), category="fund"), Account(THEM, THEM)))
    core.move_to(revised_at)
    while trades:
        core.engine = restored(core.engine) if dice.random() < 0.2 else core.engine
        trades = core.venue.house.previous_trades or core.venue.trades
        trade = dice.choice(trades)
        whole = trade.spread or trade
        corrected = CorrectTrade(whole.trade_id, str(whole.price + dice.choice((-4, 4))))
        assert core.take(dice.choice((BustTrade(trade.trade_id), corrected))).refusal_text is None
        if is_recategorised:  # Only the month that is revised takes the new categories.
            activity = core.venue.statistics.activity(day, trade.contract.symbol)
            assert activity is None or list(activity.bought) == ["fund"] or trade.spread
        else:
            assert core.venue.statistics.export() == recounted(core, day, trades)
    assert core.venue.statistics.activity(day, GOLD) is None


def test_a_bust_costs_the_same_however_many_trades_there_are():
    def cost(size):
        core = CoreRig()
        for _ in range(size):
            core.trade("buy 1 @ 13000")
        before = core.venue.work.units
        assert core.take(BustTrade(3)).refusal_text is None
        return core.venue.work.units - before

    assert cost(10) == cost(100)
