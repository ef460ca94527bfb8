"""The engine and a slow, obvious market take the same commands and must agree on everything."""

from collections import Counter
from itertools import groupby
from random import Random

import pytest

from matching.model.commands import AdvanceClock, EnterOrder
from matching.model.orders import PositionEffect, Side, TimeInForce
from matching.rulebook.model import DynamicBreaker, Product, Protection, Rulebook
from tests.support.core_rig import SECOND_NS, US, CoreRig
from tests.support.order_flow import OrderFlow
from tests.support.slow_market import SlowMarket

SEEDS = range(12)
CLEARING = ("run started", "filed", "run finished")  # The slow market only matches.
COMMANDS = 700
BREAKER = DynamicBreaker(opening="9", continuous="3", closing="6", halt_seconds=30)

# The same protection, as the rulebook and as the slow market put it. The base price is 100.
PROTECTIONS = {
    "plain": (Protection(), {}),
    "limits": (Protection(("10",)), {"limit": 10}),
    "breaker": (Protection(breaker=BREAKER), {"band": 3, "halt_ns": 30 * SECOND_NS}),
    "both": (
        Protection(("6",), breaker=BREAKER),
        {"limit": 6, "band": 3, "halt_ns": 30 * SECOND_NS},
    ),
}


@pytest.mark.parametrize("name", PROTECTIONS)
def test_the_same_commands_give_the_same_events_and_book(name):
    protection, widths = PROTECTIONS[name]
    seen = Counter()
    for seed in SEEDS:
        for fact in run_both(seed, protection, widths):
            seen.update(word for word in fact if isinstance(word, str))

    # Agreement would mean little if the commands never reached the hard parts.
    expected = ["traded", "amended", "requested", "unfilled", "expired", "trading day"]
    expected += ["duplicate_id", "unknown_order", "too_late", "superseded_id", "terms_differ"]
    expected += ["unsupported", "bad_quantity", "size_limit", "off_tick", "bad_price"]
    expected += ["price_limit"] if "limit" in widths else []
    expected += ["dynamic_breaker", "auction", "wrong_phase"] if "band" in widths else []
    assert [word for word in expected if seen[word] < 5] == []


def test_small_books_uncross_alike():
    """Few lots on few prices make the ties that the auction's later steps are there to break."""
    for seed in range(1500):
        dice = Random(seed)
        core, slow = open_both(*PROTECTIONS["both"])
        orders = [(Side.SELL, "106", 1, TimeInForce.FAS), (Side.BUY, None, 1, TimeInForce.FAK)]
        for _ in range(dice.randint(2, 7)):
            price = None if dice.random() < 0.1 else str(dice.randint(97, 104))
            time_in_force = TimeInForce.FAS if price else TimeInForce.FAK
            orders.append((dice.choice(list(Side)), price, dice.randint(1, 2), time_in_force))
        now_ns = core.engine.time_ns
        for number, terms in enumerate(orders):
            order = EnterOrder(US, str(number), None, "X", *terms, PositionEffect.OPEN)
            assert of_the_book(core.execute(order)) == slow.execute(order, now_ns), f"seed {seed}"
        assert core.phase() == "HALTED"
        expected = slow.execute(AdvanceClock(), now_ns + 90 * SECOND_NS)
        assert of_the_book(core.wait(90)) == expected, f"seed {seed}"


def of_the_book(told):
    return [fact for fact in told.facts if fact[0] not in (*CLEARING, "alert")]


def open_both(protection, widths):
    rulebook = Rulebook("test", (Product("X", "1", protections=(protection,)),))
    core = CoreRig(rulebook, at="2026-09-01 23:45", symbol="X", base_prices={"X": "100"})
    return core, SlowMarket("X", core.engine.time_ns, 100, **widths)


def run_both(seed, protection, widths):
    core, slow = open_both(protection, widths)
    dice = Random(seed)
    flow = OrderFlow(dice)
    for step in range(COMMANDS):
        command = flow.draw(core.venue, "X")
        time_ns = core.engine.time_ns + dice.choices([0, 1, 5, 70], [30, 40, 29, 1])[0] * SECOND_NS
        facts = of_the_book(core.execute(command, time_ns))
        assert facts == slow.execute(command, time_ns), f"seed {seed}, command {step}"
        book = core.contract_book()
        for side, queue in ((book.bids, slow.queue("buy")), (book.asks, slow.queue("sell"))):
            assert levels_of(side) == slow_levels_of(queue), f"seed {seed}, command {step}"
        yield from facts


def levels_of(side):
    return [
        (
            (level.price, level.lots, level.order_count),
            [
                (order.order_id, order.client_id, order.lots, order.leaves_lots)
                for order in level.orders()
            ],
        )
        for level in (side.unpriced, *side.top(None))
        if level.lots or level is not side.unpriced
    ]


def slow_levels_of(queue):
    levels = [
        (price, list(orders)) for price, orders in groupby(queue, lambda order: order.price or 0)
    ]
    return [
        (
            (price, sum(order.leaves for order in orders), len(orders)),
            [(order.number, order.ids[-1], order.lots, order.leaves) for order in orders],
        )
        for price, orders in levels
    ]
