"""A venue restored from a snapshot must be, and go on behaving, exactly as the original."""

from collections import Counter
from dataclasses import replace
from random import Random
from typing import Any

import pytest

from gateway.journal.packing import pack, unpack
from matching.base.codec import from_fields, to_fields
from matching.engine import Engine
from matching.model.commands import (
    AdoptReferenceData,
    AdvanceClock,
    AdvanceRun,
    EnterOrder,
    RunDue,
    TakeAction,
)
from matching.model.operator_actions import (
    CancelOrders,
    Halt,
    OverrideSettlement,
    Resume,
    Scope,
    SetBasePrice,
    SetCentralMonth,
    SetLimitWidth,
    SetReferencePrice,
)
from matching.model.orders import PositionEffect, Side, TimeInForce
from matching.model.reference_data import Account, CloseOut, OrderLimits, ReferenceData
from matching.rulebook.model import DynamicBreaker, Protection
from matching.snapshot.digest_rows import digest_rows
from matching.snapshot.venue import export_overrides, export_venue, restore_venue
from tests.support.core_rig import SECOND_NS, STEP_ORDERS, THEM, US, CoreRig, shipped, with_product
from tests.support.full_state import full_state
from tests.support.order_flow import OrderFlow
from tests.support.transcript import Transcript


def restored(engine):
    venue = engine.venue
    parts = (to_fields(venue.reference_data), export_overrides(venue), export_venue(venue))
    reference_data, overrides, state = unpack(pack(parts), Any)
    copy = Engine(restore_venue(from_fields(ReferenceData, reference_data), overrides, state))
    assert_alike(engine, copy)
    return copy


def assert_alike(original, copy):
    assert copy.time_ns == original.time_ns
    assert full_state(copy.venue) == full_state(original.venue)
    assert list(digest_rows(copy.venue)) == list(digest_rows(original.venue))


def execute_on_both(core, copy, command, time_ns):
    expected = core.execute(command, time_ns)
    actual = Transcript(copy.execute(command, time_ns), core.symbol)
    assert (actual, actual.facts) == (expected, expected.facts)
    assert actual.refusal_text == expected.refusal_text
    return expected


def jumpy_metals():
    """Gold and its mini, a day before their last trading days, with a breaker easy to trip."""
    protections = (Protection(("5",), breaker=DynamicBreaker("9", "3", "6", 30)),)
    rulebook = replace(shipped("ose"), products=shipped("ose").products[:2])
    for product in rulebook.products:
        rulebook = with_product(rulebook, product.code, protections=protections, spreads=False)
    return CoreRig(
        rulebook,
        at="2026-10-26 15:20",
        base_prices={"GOLD": "300"},
        accounts=(
            Account(US, US, position_limits={"GOLD": 60}),
            Account(THEM, THEM, close_out=CloseOut.AUTOMATIC, position_limits={"GOLDM": 30}),
        ),
        limits=OrderLimits(resting_orders=25),
    )


def next_command(core, dice, flow):
    engine, roll = core.engine, dice.random()
    if engine.has_clearing_work and dice.random() < 0.5:
        return AdvanceRun(), engine.time_ns
    if roll < (0.02 if core.phase("GOLD-202612") in ("CONTINUOUS", "HALTED") else 0.3):
        return RunDue(), engine.next_due_ns
    if roll > 0.99:
        base_prices = {"GOLD": str(dice.randint(290, 310))}
        return AdoptReferenceData(
            replace(core.venue.reference_data, base_prices=base_prices)
        ), engine.time_ns
    front = dice.choice(list(core.venue.product_states.values())).months[0].contract.symbol
    return flow.draw(core.venue, front), engine.time_ns + dice.randint(0, 3) * SECOND_NS


@pytest.mark.parametrize("seed", range(6))
def test_a_venue_restored_at_random_points_behaves_as_the_original(seed):
    core, dice = jumpy_metals(), Random(seed)
    flow = OrderFlow(dice, closing_share=0.2)
    copy, phases = restored(core.engine), Counter()
    for _ in range(1500):
        if dice.random() < (0.2 if core.phase("GOLD-202612") == "CLOSED" else 0.04):
            assert_alike(core.engine, copy)
            copy = restored(copy)  # So that a loss is carried forward, as it is in life.
            phases.update({book.phase for book in core.venue.books.values()})
        execute_on_both(core, copy, *next_command(core, dice, flow))
    assert_alike(core.engine, copy)
    assert min(phases[phase] for phase in ("CONTINUOUS", "HALTED", "CLOSED")) > 0
    assert core.months("GOLD")[0] > 202610


# A few products of each rulebook, from just before a front month's last close.
VENUES = {
    "ose": ("2026-10-27 14:00", {"GOLD": "300", "GOLDR": "300"}),
    "odex": ("2026-10-28 14:00", {"RICE": "20000", "GOLDR": "300"}),
    "dojima-2018": ("2019-02-20 14:00", {"RICE_NIIGATA": "15000", "RICE_TOKYO": "14000"}),
}


def any_action(core, dice, book):
    symbol, tick = book.contract.symbol, book.contract.tick
    scope = dice.choice([Scope(symbol=symbol), Scope(product=book.contract.product)])
    price = tick.text((book.base_price or 0) + dice.randint(-5, 5))
    return dice.choice(
        [
            Halt(scope),
            *[Resume(Scope())] * 3,
            SetBasePrice(symbol, price),
            SetReferencePrice(symbol, price),
            SetLimitWidth(scope, tick.text(dice.randint(1, 9))),
            *[SetLimitWidth(Scope(), None)] * 2,
            SetCentralMonth(symbol),
            CancelOrders(scope, participant=US),
            OverrideSettlement(core.venue.trading_day.date, {symbol: price}),
        ]
    )


def any_command(core, dice, flow):
    """Due work goes a step at a time, so that a snapshot can fall between any two steps."""
    venue, now, roll = core.venue, core.engine.time_ns, dice.random()
    product_state = dice.choice(list(venue.product_states.values()))
    book = dice.choice(
        product_state.months[:1] + product_state.months[-1:] + product_state.spreads[:1]
    )
    if venue.next_due_ns == now or roll < (0.5 if book.phase == "CLOSED" else 0.04):
        return RunDue(), venue.next_due_ns
    if roll > 0.94:
        return TakeAction(any_action(core, dice, book), "operator", "a test"), now
    if roll > 0.8 and book.is_central:
        bid = (book.contract.symbol, Side.BUY, book.contract.tick.text(book.limits.high), 1)
        return EnterOrder(US, f"L{roll}", None, *bid, TimeInForce.FAS, PositionEffect.OPEN), now
    return flow.draw(venue, book.contract.symbol), now + dice.randint(0, 3) * SECOND_NS


def features(venue):
    """What a snapshot taken now has to carry."""
    orders = [order for book in venue.books.values() for order in book.orders()]
    present = {
        "spread order": any(order.contract.legs for order in orders),
        "leg": any(trade.is_leg() for trade in venue.trades),
        "GTD": any(order.good_till for order in orders),
        "static halt": any(book.phase_cause == "static_breaker" for book in venue.books.values()),
        "leaving": any(product_state.leaving for product_state in venue.product_states.values()),
        "halt": venue.halts,
        "width": venue.limit_widths,
        "settled": venue.is_settled,
        "mid-roll": any(
            product.protected_day != venue.trading_day.date
            for product in venue.product_states.values()
        ),
    }
    return {name for name in present if present[name]}


@pytest.mark.parametrize("name", VENUES)
def test_every_part_of_the_trading_day_survives_a_snapshot(name):
    (at, prices), rulebook = VENUES[name], shipped(name)
    products = tuple(product for product in rulebook.products if product.code in prices)
    core = CoreRig(replace(rulebook, products=products), at=at, base_prices=prices)
    dice, seen = Random(name), Counter()
    flow = OrderFlow(dice, closing_share=0.1, good_till_share=0.2)
    copy = restored(core.engine)
    for _ in range(2000):
        present = features(core.venue)
        if dice.random() < 0.01 or any(seen[feature] < 6 for feature in present):
            assert_alike(core.engine, copy)
            copy = restored(copy)
            seen.update(present)
        execute_on_both(core, copy, *any_command(core, dice, flow))
    assert_alike(core.engine, copy)
    expected = {"leaving", "halt", "width", "settled", "mid-roll"}
    if name == "ose":
        expected |= {"spread order", "leg", "GTD", "static halt"}
    assert set(seen) == expected


def test_a_repeating_halt_is_restored_with_its_reference_and_waiting_orders(core):
    core.enter("A sell 2 @ 13100")
    core.enter("B buy 1 @ 13100")
    core.enter("C buy 1 MKT")
    core.wait(45)
    assert execute_on_both(
        core, restored(core.engine), AdvanceClock(), core.instant_ns("10:00")
    ) == [
        "C buys 1 @ 13100 from A",
        "B buys 1 @ 13100 from A",
        "CONTINUOUS",
    ]


@pytest.mark.parametrize("steps", [1, 2])
@pytest.mark.parametrize(
    ("rulebook", "symbol", "at"),
    [("ose", "GOLD-202610", "2026-10-27 15:39"), ("plain", "AAPL", "2026-09-01 23:59")],
    ids=["a month's last close", "midnight"],
)
def test_an_expiry_carries_on_from_the_middle(rulebook, symbol, at, steps):
    core = CoreRig(rulebook, at=at, symbol=symbol)
    core.trade("buy 1 @ 13000")
    for number in range(2 * STEP_ORDERS + 7):
        core.enter(f"O{number} buy 1 @ {13000 - number % 5}")
    while not core.engine.has_busy_books:
        core.execute(RunDue(), core.engine.next_due_ns)
    now = core.engine.time_ns
    for _ in range(steps):
        while not any("expired" in line for line in core.execute(core.next_step(now))):
            pass
    left = len(core.book())
    assert 0 < left < (3 - steps) * STEP_ORDERS

    copy, expired = restored(core.engine), 0
    while command := core.next_step(now):
        expired += sum("expired" in line for line in execute_on_both(core, copy, command, now))
    assert expired == left
    assert_alike(core.engine, copy)


def test_figures_beyond_64_bits_survive():
    core = CoreRig("plain", symbol="AAPL")
    core.enter("A sell 1000000 @ 999999999999999999")
    core.enter("B buy 999999 MKT")
    (order,) = restored(core.engine).venue.books["AAPL"].orders()
    assert order.turnover_ticks == 99_999_999_999_999_999_900 * 999_999


def test_finished_orders_keep_the_tick_they_had_and_outlive_their_product(core):
    core.enter("A buy 1 @ 13001 FaK")
    core.enter("B buy 1 @ 13000.5 FaK", symbol="GOLDM-202610")
    rulebook = with_product(shipped("ose"), "GOLD", tick="5")
    core.adopt(rulebook=replace(rulebook, products=rulebook.products[:1]))
    orders = restored(core.engine).venue.blotters[US].ids.all_keys().values()
    assert [order.contract.tick.text(order.price) for order in orders] == ["13001", "13000.5"]


def test_a_snapshot_row_from_before_its_last_fields_takes_their_defaults():
    core = CoreRig()
    core.enter("A buy 1 @ 13000")
    venue = core.venue
    overrides, state = unpack(pack((export_overrides(venue), export_venue(venue))), Any)
    (row,) = state["orders"]
    assert row[16:] == ["", None, "", 0, 0]
    del row[16:]
    assert_alike(core.engine, Engine(restore_venue(venue.reference_data, overrides, state)))
