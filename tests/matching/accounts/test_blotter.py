"""A session's orders and ids give the same answers however they are kept, at a bounded cost."""

import gc
import random
import sys
from datetime import date
from typing import Any

import pytest

from gateway.journal.packing import pack, unpack
from matching.accounts.blotter import PACKED_A_PASS, PACKING_STARTS_AT
from matching.accounts.recent_requests import MOST_REMEMBERED
from matching.base.rejects import Reject
from matching.base.work import STEP
from matching.engine import Engine
from matching.model.commands import AmendOrder, CancelAll, CancelOrder, EnterOrder, UpgradeLogic
from matching.model.events import ChangeRejected, OrderEvent, OrderRejected
from matching.model.operator_actions import BustTrade
from matching.model.orders import Order, PositionEffect, Side, TimeInForce
from matching.model.reference_data import Account, AccountKind, OrderLimits
from matching.snapshot.rows import order_row
from matching.snapshot.venue import export_overrides, export_venue, restore_venue
from matching.trading.order_entry import MOST_PARTIES_AN_ID
from tests.support.core_rig import ACCOUNTS, GOLD, THEM, TRADERS, US, CoreRig

FAK, GTC, GTD = TimeInForce.FAK, TimeInForce.GTC, TimeInForce.GTD
DAYS = [f"2026-09-{day} 09:30" for day in ("02", "03", "04", "07", "08")]


def run(core, command):
    return core.engine.execute(command, core.engine.time_ns)


def enter(core, name, time_in_force=FAK, party="", echo="", side=Side.BUY, price="13000", lots=1):
    good_till = date(2026, 9, 3) if time_in_force is GTD else None
    terms = (side, price, lots, time_in_force, PositionEffect.OPEN, None, good_till)
    return run(core, EnterOrder(US, name, None, GOLD, *terms, "", party, echo))


def replace(core, name, target, party="", is_own_id=False):
    terms = ("12990", 3, None, None, None, None, None, None)
    return run(core, AmendOrder(US, name, target, *terms, party, "", is_own_id))


def cancel(core, name, target, party="", is_own_id=False):
    return run(core, CancelOrder(US, name, target, None, None, party, "", is_own_id))


def refusal(events):
    (event,) = events
    assert isinstance(event, OrderRejected | ChangeRejected)
    return event


def restart(core):
    venue = core.venue
    overrides, state = unpack(pack((export_overrides(venue), export_venue(venue))), Any)
    core.engine = Engine(restore_venue(venue.reference_data, overrides, state))


def tidy(core):
    while core.venue.tidying.is_due:
        core.engine.tidy()


def pack_all(core):
    core.venue.blotters[US].start_packing()
    tidy(core)


def terms_of(order):
    return order and order_row(order, order.contract.symbol)[:20]


class SlowBlotter:
    """Every order as an object, under each party and id that it has had."""

    def __init__(self):
        self.orders, self.ended, self.used = {}, set(), {}

    def take(self, party, name, order):
        self.orders[party, name] = order
        self.used[name] = order

    def roll(self):
        self.ended = {key for key, order in self.orders.items() if not order.leaves_lots}
        self.orders = {key: order for key, order in self.orders.items() if order.leaves_lots}

    def check(self, blotter, name, parties):
        held = [self.orders.get((party, name)) for party in parties]
        for party, order in zip(parties, held, strict=True):
            assert terms_of(blotter.named(party, name)) == terms_of(order)
            assert blotter.ids.ended_yesterday(party, name) == ((party, name) in self.ended)
            assert not order or terms_of(blotter.find(order.order_id)) == terms_of(order)
        holders = list(filter(None, held))
        if held[0] is None and len(holders) > 1:
            with pytest.raises(Reject, match="more than one party"):
                blotter.resolve("", name)
        else:
            assert terms_of(blotter.resolve("", name)[0]) == terms_of(next(iter(holders), None))
        if not any(self.used[name] is order for order in holders):
            last = blotter.find(self.used[name].order_id)
            assert last is None or self.used[name] in self.orders.values()


@pytest.mark.parametrize("seed", range(2))
def test_the_answers_are_those_of_a_blotter_that_packs_nothing_and_rolls_at_once(seed):
    """One exchange gives the slow blotter its orders. The other packs, and restarts."""
    dice, plain, core, slow = random.Random(seed), CoreRig(), CoreRig(), SlowBlotter()
    parties, working = ["", "P", "Qé"], []

    def both(request, *terms):
        events = request(plain, *terms)
        assert list(map(type, request(core, *terms))) == list(map(type, events))
        return events[0].order

    for day in DAYS:
        for _ in range(1500):
            party = dice.choice(parties)
            name = (
                f"{dice.choice(['', '1', 'ÿ', chr(0)])}{dice.randrange(600)}{chr(0) * (seed % 2)}"
            )
            order = working.pop(dice.randrange(len(working))) if working else None
            if order and order.leaves_lots and dice.random() < 0.3:
                party = order.on_behalf_of
                is_own = bool(party) and ("", name) not in slow.orders and dice.random() < 0.3
                if (party, name) not in slow.orders:
                    both(dice.choice([cancel, replace]), name, order.client_id, party, is_own)
                    slow.take(party, name, order)
                    if is_own:
                        slow.take("", name, order)
            elif (party, name) in slow.orders:
                assert refusal(enter(core, name, party=party)).reason == "duplicate_id"
            else:
                side, echo = dice.choice(list(Side)), dice.choice(["", "50=T\x01", f"48={name}"])
                price = str(13000 + dice.randrange(-2, 20) * (1 if side is Side.SELL else -1))
                lasting = dice.choice(
                    [FAK, FAK, TimeInForce.FAS, GTC, GTD if day < DAYS[2] else FAK]
                )
                new = both(enter, name, lasting, party, echo, side, price, dice.randint(1, 3))
                slow.take(party, name, new)
                working.append(new)
            working += [order] if order and order.leaves_lots else []
            if dice.random() < 0.005:
                core.venue.blotters[US].start_packing()
            if dice.random() < 0.0007:
                restart(core)
        for rolls in (False, True):
            if rolls:
                plain.move_to(day)
                core.move_to(day)
                slow.roll()
            for name in dice.sample(list(slow.used), 400):
                slow.check(core.venue.blotters[US], name, parties)
    assert len(core.venue.blotters[US].ids._ranges) > 3


def test_an_id_that_nothing_has_looked_at_for_days_is_forgotten_on_the_right_day(core):
    enter(core, "fak")
    enter(core, "lasts", GTC)
    blotter = core.venue.blotters[US]
    blotter.forget_finished_orders()
    core.venue.tidying.is_due = False
    (order,) = blotter.working()
    order.end(order.status.CANCELLED)
    blotter.note_end(order)
    blotter.forget_finished_orders()
    assert [blotter.ids.ended_yesterday("", name) for name in ("fak", "lasts")] == [False, True]
    assert blotter.named("", "lasts") is blotter.find(order.order_id) is None


def test_a_trade_can_be_busted_after_packing_and_its_orders_are_then_packed_too(core):
    core.enter("S sell 1 @ 13000", by=THEM)
    core.enter("B buy 2 @ 13000 FaK")
    pack_all(core)
    core.take(BustTrade(core.venue.trades[0].trade_id))
    blotter = core.venue.blotters[US]
    order = blotter.named("", "B")
    pack_all(core)
    assert blotter.unpacked_orders() == []
    assert (order.filled_lots, terms_of(blotter.named("", "B"))) == (0, terms_of(order))


def test_a_bust_on_the_next_day_does_not_bring_an_order_back(core):
    core.enter("S sell 1 @ 13000", by=THEM)
    core.enter("B buy 1 @ 13000")
    blotter = core.venue.blotters[US]
    order = blotter.named("", "B")
    blotter.forget_finished_orders()
    core.venue.tidying.is_due = False
    sink, trade = core.venue.sink, core.venue.trades[0]
    sink.bust(trade, [], core.venue.trading_day.date, [order])
    core.venue.record(sink.take())
    assert (blotter.named("", "B"), blotter.ids.ended_yesterday("", "B")) == (None, True)


def size_of(blotter):
    """In bytes, with all that only it refers to."""
    seen, unseen = {}, [blotter.ids]
    while unseen:
        each = unseen.pop()
        is_ours = type(each).__module__.startswith(("builtins", "matching.accounts"))
        if id(each) not in seen and (is_ours or type(each) is Order) and not callable(each):
            seen[id(each)] = each
            unseen += gc.get_referents(each) + (list(each) if type(each) is dict else [])
    return sum(map(sys.getsizeof, seen.values()))


def test_many_unfilled_orders_are_packed_by_themselves_in_small_steps(core):
    blotter, work, most = core.venue.blotters[US], core.venue.work, 0
    names = random.Random(0).sample(range(10**11, 10**12), PACKING_STARTS_AT + 2000)
    for name in names:
        before = work.units
        enter(core, str(name))
        most = max(most, work.units - before)
    assert most < STEP
    assert len(blotter.unpacked_orders()) < 2 * PACKED_A_PASS
    pack_all(core)
    assert size_of(blotter) < 90 * len(names)
    assert refusal(enter(core, str(names[0]))).reason == "duplicate_id"


def live_orders():
    return sum(type(each) is Order for each in gc.get_objects())


@pytest.mark.parametrize("is_removed", [False, True])
def test_the_roll_or_a_removal_frees_no_order_itself_and_later_steps_free_them_all(
    core, is_removed
):
    gc.collect()
    before = live_orders()
    for number in range(5000):
        enter(core, str(number))
    venue, units = core.venue, core.venue.work.units
    if is_removed:
        core.adopt(traders=TRADERS[1:])
    else:
        venue.blotters[US].forget_finished_orders()
        assert venue.work.units == units
        assert venue.blotters[US].named("", "1") is None
    assert live_orders() - before > 4000
    tidy(core)
    assert live_orders() == before


def test_an_order_that_never_filled_leaves_no_customer_behind():
    core = CoreRig(accounts=(*ACCOUNTS, Account("OMNI", US, AccountKind.CUSTOMER_OMNIBUS)))
    core.enter("rests buy 1 @ 13000", account="OMNI", customer="stays")
    for name in ("stays", "goes"):
        core.enter(f"{name} buy 1 @ 13000 FaK", account="OMNI", customer=name)
    assert list(core.venue.portfolios["OMNI"].customers) == ["stays"]


def test_refused_ids_and_mass_cancels_push_out_the_oldest_one_at_a_time(core):
    enter(core, "A", GTC, None)
    blotter = core.venue.blotters[US]
    (order,) = blotter.working()
    for number in range(MOST_REMEMBERED + 1):
        blotter.note_refusal(f"party {number}", "refused", order)
        blotter.note_mass_cancel(CancelAll(US, str(number), None, None, None), [number, 0])
    assert [blotter.resolve(f"party {n}", "refused")[0] for n in (0, 1)] == [None, order]
    outcomes = [blotter.outcome_of(CancelAll(US, name, None, None, None)) for name in "01"]
    assert outcomes == [None, [1, 0]]


def test_only_so_many_parties_may_share_an_id(core):
    for number in range(MOST_PARTIES_AN_ID):
        assert isinstance(enter(core, "1", party=str(number))[0], OrderEvent)
        if number == MOST_PARTIES_AN_ID // 2:
            pack_all(core)
    assert f"{MOST_PARTIES_AN_ID} parties" in refusal(enter(core, "1", party="late")).text
    assert isinstance(enter(core, "2", party="late")[0], OrderEvent)


# The limit for the day


def room_left(core):
    answers = (enter(core, f"{core.engine.time_ns} {number}")[0] for number in range(20))
    return sum(isinstance(answer, OrderEvent) for answer in answers)


def test_at_the_limit_of_ids_orders_and_replaces_are_refused_and_cancels_are_not():
    core = CoreRig(limits=OrderLimits(daily_ids=3))
    enter(core, "A", GTC)
    enter(core, "B", GTC)
    replace(core, "A2", "A")
    restart(core)
    for events in (enter(core, "C"), replace(core, "A3", "A2")):
        assert "limit of 3 orders and replaces in a trading day (daily_ids)" in refusal(events).text
    assert core.enter("T buy 1 @ 13000 FaK", by=THEM)[0] == "T accepted"
    cancel(core, "A3", "A2")
    assert core.leaves() == {"B": 1}
    run(core, CancelAll(US, "all", None, None, None))
    core.move_to(DAYS[0])
    assert (core.book(), room_left(core)) == ([], 3)


def test_the_replaces_of_an_order_count_for_as_long_as_it_keeps_their_ids():
    core = CoreRig(limits=OrderLimits(daily_ids=5))
    enter(core, "A", GTC)
    replace(core, "A2", "A")
    replace(core, "A3", "A2")
    restart(core)
    core.move_to(DAYS[0])
    assert room_left(core) == 3
    cancel(core, "A4", "A3")
    core.move_to(DAYS[1])
    assert room_left(core) == 5


def test_a_long_echo_counts_for_more():
    core = CoreRig(limits=OrderLimits(daily_ids=10))
    enter(core, "short", echo="x" * 255)
    enter(core, "long", echo="x" * 1024)
    assert room_left(core) == 10 - 1 - 5


def test_an_old_journal_has_no_limit_of_ids():
    core = CoreRig(limits=OrderLimits(daily_ids=2))
    core.venue.logic_version = 1
    assert all(isinstance(enter(core, name)[0], OrderEvent) for name in "ABC")
    run(core, UpgradeLogic(2))
    assert room_left(core) == 2
