"""Long work on a book goes in steps, to the same effect, and holds up only what it touches."""

from collections import Counter, defaultdict
from dataclasses import replace
from random import Random

import pytest

from matching.base.work import STEP
from matching.engine import new_engine
from matching.model.clearing.reports import Report
from matching.model.commands import (
    AdvanceBook,
    AdvanceClock,
    AmendMembers,
    CancelAll,
    CancelOnDisconnect,
    QuarantineProduct,
    RunDue,
    TakeAction,
)
from matching.model.events import OrderEvent, Traded
from matching.model.member_actions import Cap, CapKind, KillDma, Party, Suspend
from matching.model.operator_actions import (
    BustTrade,
    CancelOrders,
    Halt,
    Resume,
    Scope,
    SetLimitWidth,
)
from matching.model.orders import Side
from matching.model.reference_data import Account, AccountKind, MemberAmendment, OrderLimits, Trader
from matching.rulebook.model import DynamicBreaker, Protection
from matching.trading.waiting import would_sweep
from tests.matching.snapshot.test_venue import VENUES, assert_alike, execute_on_both, restored
from tests.matching.snapshot.test_venue import any_command as any_command_of_a_day
from tests.support.core_rig import (
    ACCOUNTS,
    GOLD,
    SECOND_NS,
    THEM,
    TRADERS,
    US,
    CoreRig,
    with_product,
)
from tests.support.order_flow import OrderFlow
from tests.support.shipped_rulebooks import shipped

NEXT = "GOLD-202612"
SPREAD = "GOLD-202610-202612"
TINY, WHOLE = OrderLimits(step_orders=1), OrderLimits(step_orders=10**9)
PREVENTING = (Account(US, US, self_trade_prevention=True), Account(THEM, THEM))


def gold(limits, at="2026-09-01 15:20"):
    protections = (Protection(("9",), breaker=DynamicBreaker("12", "6", "9", 30)),)
    rulebook = replace(shipped("ose"), products=shipped("ose").products[:1])
    rulebook = with_product(rulebook, "GOLD", protections=protections)
    return CoreRig(rulebook, at=at, base_prices={"GOLD": "300"}, accounts=PREVENTING, limits=limits)


def small_steps(orders=30, **terms):
    """With that many of their offers of one lot."""
    core = CoreRig(limits=OrderLimits(step_orders=4), **terms)
    for number in range(orders):
        core.enter(f"S{number} sell 1 @ 13000", by=THEM)
    return core


def busy(core):
    return [symbol for symbol, book in core.venue.books.items() if book.is_busy]


def positions_of(core):
    return [core.position(account, symbol) for account in (US, THEM) for symbol in (GOLD, NEXT)]


def step(core, symbol=GOLD):
    return core.execute(AdvanceBook(symbol))


class Stories(defaultdict):
    """By contract, all that happens to its orders, without the ids that contracts share."""

    def __init__(self):
        super().__init__(list)

    def add(self, events):
        for event in events:
            if isinstance(event, OrderEvent):
                story = (type(event), event.order.order_id, event.leaves_lots, event.turnover_ticks)
                self[event.order.contract.symbol].append(story)
            elif isinstance(event, Traded):
                trade = event.trade
                ids = [
                    order and order.order_id for order in (trade.buy, trade.sell, trade.aggressor)
                ]
                self[trade.contract.symbol].append((ids, trade.price, trade.lots, trade.time_ns))


def any_command(venue, dice, flow):
    symbol, roll, trader = dice.choice([GOLD, NEXT, SPREAD]), dice.random(), dice.choice([US, THEM])
    if roll < 0.01:
        return CancelAll(trader, str(roll), dice.choice([None, symbol]), dice.choice([*Side]), None)
    if roll < 0.015:
        return CancelOnDisconnect(trader)
    if roll < 0.06:
        scope = Scope(symbol=dice.choice([GOLD, NEXT]))
        actions = [Halt(scope), Resume(scope), Resume(scope), CancelOrders(scope, trader)]
        widths = [SetLimitWidth(scope, width) for width in ("3", None)]
        cap = Cap(party=Party(), capped=CapKind.ORDER_SIZE, lots=dice.randint(10**6, 10**7))
        return TakeAction(dice.choice([*actions, *widths, cap]), "operator", "a test")
    return flow.draw(venue, symbol)


def next_time_ns(core, dice):
    now, due = core.engine.time_ns, core.engine.next_due_ns
    is_open = core.phase() != "CLOSED"
    return due if dice.random() < (0.005 if is_open else 0.3) else now + dice.randint(0, 1000)


def compare_stories(seed):
    """Says which jobs had steps between other commands."""
    whole, stepped, dice = gold(WHOLE), gold(TINY), Random(seed)
    flow = OrderFlow(dice, good_till_share=0.2)
    expected, actual, seen = Stories(), Stories(), Counter()
    for _ in range(1500):
        now = next_time_ns(whole, dice)
        if now > whole.engine.time_ns + SECOND_NS:  # No job lasts as long as a halt.
            while job := stepped.venue.jobs.oldest():
                command = AdvanceBook(job.book.contract.symbol)
                actual.add(stepped.engine.execute(command, stepped.engine.time_ns))
                actual.add(stepped.engine.execute(AdvanceClock(), stepped.engine.time_ns))
        for core, stories in ((whole, expected), (stepped, actual)):
            stories.add(core.engine.execute(AdvanceClock(), now))
        command = any_command(whole.venue, dice, flow)
        for core, stories in ((whole, expected), (stepped, actual)):
            stories.add(core.engine.execute(command, now))
            stories.add(core.engine.execute(AdvanceClock(), now))
        while (ready := stepped.venue.jobs.ready()) and dice.random() < 0.4:
            job = dice.choice(ready)
            seen[type(job).__name__] += 1
            if dice.random() < 0.2:
                stepped.engine = restored(stepped.engine)
            actual.add(stepped.engine.execute(AdvanceBook(job.book.contract.symbol), now))
            actual.add(stepped.engine.execute(AdvanceClock(), now))
    for core, stories in ((whole, expected), (stepped, actual)):
        stories.add(core.engine.execute(AdvanceClock(), now + 3 * 86_400 * SECOND_NS))
    assert actual == expected
    assert positions_of(stepped) == positions_of(whole)
    assert stepped.venue.settlement.export() == whole.venue.settlement.export()
    return seen


def test_each_contract_has_the_same_story_in_tiny_steps_among_others_and_over_restarts():
    seen = sum(map(compare_stories, range(10)), Counter())
    removals = {"TraderRemoval", "OperatorRemoval", "OutsideLimitsRemoval", "ForbiddenRemoval"}
    assert {"Sweep", "TimetabledChange", "BookClose", "Expiry", *removals} <= set(seen)


def test_a_jump_of_the_clock_has_the_same_events_in_the_same_order():
    facts = []
    for core in (gold(WHOLE, "2026-09-01 08:30"), gold(TINY, "2026-09-01 08:30")):
        dice = Random(1)
        flow = OrderFlow(dice, good_till_share=0.3)
        for _ in range(400):
            core.execute(flow.draw(core.venue, dice.choice([GOLD, NEXT])))
        jump = core.execute(AdvanceClock(), core.instant_ns("2026-09-04 12:00"))
        # An alert ends the command that caused it, and an idle book's phase waits for no other.
        alerts = [fact for fact in jump.facts if fact[0] == "alert" or Report.ALERTS in fact]
        facts.append([fact for fact in jump.facts if fact[0] != "phase" and fact not in alerts])
    assert facts[0] == facts[1]
    assert {"traded", "cancelled", "expired", "run finished"} <= {fact[0] for fact in facts[0]}


def test_a_sweep_holds_its_contract_and_its_session_but_not_another_month():
    core = small_steps()
    assert len(core.enter("B buy 31 @ 13000").trades) == 4
    assert core.enter("N sell 1 @ 13000", by=THEM, symbol=NEXT) == ["N accepted"]
    assert (len(step(core).trades), busy(core)) == (4, [GOLD])
    late = core.enter("L sell 1 @ 12999", by=THEM)
    assert late.trades[:-1] == [f"B buys 1 @ 13000 from S{number}" for number in range(8, 30)]
    assert (late[-2:], busy(core)) == (["L accepted", "B buys 1 @ 13000 from L"], [])


def test_an_auctions_self_trades_are_found_in_steps():
    core = small_steps(0, at="2026-09-01 08:30", accounts=PREVENTING)
    for number in range(200):
        core.enter(f"O{number} {('buy', 'sell')[number % 2]} 1 @ 13000")
    core.enter("T sell 3 @ 13000", by=THEM)
    core.execute(AdvanceClock(), core.instant_ns("08:45"))
    lines, costs = [], []
    while busy(core):
        core.engine = restored(core.engine)
        before = core.venue.work.units
        lines += step(core)
        costs.append(core.venue.work.units - before)
    assert lines[:100] == [f"O{number} cancelled 1, self_trade" for number in range(1, 200, 2)]
    assert lines[100:] == [*(f"O{n} buys 1 @ 13000 from T" for n in (0, 2, 4)), "CONTINUOUS"]
    assert max(costs) < min(costs) + 400 < 200 * 4 * 2


def test_an_old_journals_sweep_and_close_replay_as_they_were_decided():
    core = small_steps(0)
    core.engine = new_engine(core.venue.reference_data, core.engine.time_ns)
    for number in range(1130):
        core.enter(f"S{number} sell 1 @ 13000", by=THEM)
    assert len(core.enter("B buy 30 @ 13000").trades) == 30
    core.move_to("15:44")
    steps = [core.execute(RunDue(), core.instant_ns("15:45")) for _ in range(2)]
    assert [sum("expired" in line for line in each) for each in steps] == [1000, 100]


def test_a_spreads_sweep_holds_its_months():
    core = small_steps(0, symbol=SPREAD)
    for number in range(5):
        core.enter(f"S{number} sell 1 @ 0", by=THEM)
    core.enter("B buy 5 @ 0")
    assert busy(core) == [GOLD, NEXT, SPREAD]


def test_a_mass_cancel_counts_at_once_and_holds_only_the_contract_with_many():
    core = small_steps()
    core.enter("N sell 1 @ 13000", by=THEM, symbol=NEXT)
    assert core.execute(CancelAll(THEM, "all", None, None, None)) == ["mass cancel of 31"]
    assert (core.wait(), busy(core)) == (["N cancelled 1, mass_cancel"], [GOLD])
    assert core.enter("B buy 1 @ 13000", symbol=NEXT) == ["B accepted"]
    after = core.enter("C buy 1 @ 13000")
    assert (len(after), after.trades) == (31, [])


def test_a_part_of_a_mass_cancel_leaves_busy_books_and_is_counted_after_a_snapshot():
    core = small_steps()
    core.enter("N sell 1 @ 13000", by=THEM, symbol=NEXT)
    core.enter("B buy 28 @ 13000")
    whole = CancelAll(THEM, "all", None, None, None)
    assert core.execute(CancelAll(THEM, "all", None, None, None, is_part=True)) == []
    assert (core.wait(), busy(core)) == (["N cancelled 1, mass_cancel"], [GOLD])
    assert core.venue.blotters[THEM].outcome_of(whole) is None  # So a resend of it is run.
    core.engine = restored(core.engine)
    assert core.execute(whole)[-1] == "mass cancel of 3"


@pytest.mark.parametrize(("symbol", "price"), [(NEXT, "13000"), (SPREAD, "0")])
def test_a_sweep_is_foreseen_exactly(symbol, price):
    outcomes = set()
    for lots in range(1, 14):
        core = small_steps()
        for number in range(12):
            core.enter(f"N{number} sell 1 @ {price}", by=THEM, symbol=symbol)
        is_foreseen = would_sweep(core.venue, symbol, Side.BUY, price, lots)
        core.enter(f"B buy {lots} @ {price}", symbol=symbol)
        outcomes.add((is_foreseen, bool(busy(core))))
    assert outcomes == {(False, False), (True, True)}


def test_a_narrow_mass_cancel_looks_only_at_the_orders_that_fit():
    core = small_steps(1000, accounts=(Account(US, US), Account(THEM, THEM), Account("X", THEM)))
    core.enter("X sell 1 @ 13000", by=THEM, account="X")
    before = core.venue.work.units
    assert core.execute(CancelAll(THEM, "some", None, None, "X")) == ["mass cancel of 1"]
    assert core.wait() == ["X cancelled 1, mass_cancel"]
    assert core.venue.work.units - before < 100


def test_a_disconnection_in_mid_sweep_cancels_what_the_sweep_leaves():
    core = small_steps()
    core.enter("B buy 40 @ 13000")
    core.execute(CancelOnDisconnect(US))
    rest = core.finish_jobs()
    assert (len(rest.trades), rest[-1], core.book()) == (26, "B cancelled 10, disconnect", [])


def test_disconnections_during_a_cancel_add_no_work():
    core = small_steps()
    for _ in range(3):
        core.execute(CancelOnDisconnect(THEM))
    assert len(core.venue.jobs.pending) == 1


def test_a_kill_switch_holds_no_book_in_which_its_sessions_have_nothing():
    accounts = (*ACCOUNTS, Account("C", US, AccountKind.CUSTOMER))
    traders = (*TRADERS, Trader("DMA", US, "C", dma_accounts=("C",)))
    core = small_steps(100, accounts=accounts, traders=traders)
    assert core.enter("D buy 1 @ 13000", by="DMA", symbol=NEXT) == ["D accepted"]
    core.execute(TakeAction(KillDma(US, None, by_broker=True), US, "a test"))
    assert (core.wait(), busy(core)) == (["D cancelled 1, restricted"], [])


def test_a_halt_in_mid_sweep_comes_after_it_and_at_once_elsewhere():
    core = small_steps()
    core.enter("B buy 30 @ 13000")
    core.execute(TakeAction(Halt(Scope(product="GOLD")), "operator", "a test"))
    core.wait()
    assert (core.phase(), core.phase(NEXT)) == ("CONTINUOUS", "HALTED")
    assert core.finish_jobs()[-2:] == ["B buys 1 @ 13000 from S29", "HALTED"]


def test_the_static_breaker_halts_a_busy_month_once_its_sweep_is_done():
    core = small_steps()
    central = core.venue.product_states["GOLD"].central_month
    core.enter("B buy 30 @ 13000")
    limit = core.contract_book(central).limits.high
    core.enter(f"L buy 1 @ {limit}", by=THEM, symbol=central)
    assert (core.phase(), core.phase(NEXT)) == ("CONTINUOUS", "HALTED")
    core.engine = restored(core.engine)
    assert core.finish_jobs()[-2:] == ["B buys 1 @ 13000 from S29", "HALTED"]


def test_settlement_follows_a_long_closing_auction_and_nobody_else_waits_for_it():
    core = small_steps()
    core.move_to("15:41")
    core.enter("B buy 30 @ 13000")
    close_ns = core.instant_ns("15:45")
    core.execute(AdvanceClock(), close_ns)
    assert core.wait(1) == []
    assert core.enter("N buy 1 @ 13000", symbol=NEXT) == ["refused: market_closed"]
    assert (busy(core), core.venue.is_settled) == ([GOLD], False)
    core.finish_jobs()
    assert core.venue.is_settled
    assert [trade.time_ns for trade in core.venue.trades] == [close_ns] * 30


def test_the_day_rolls_for_others_while_orders_expire_and_their_ids_are_free_afterwards():
    plain, other = shipped("plain"), "MSFT"
    rulebook = replace(plain, products=(*plain.products, replace(plain.products[0], code=other)))
    core = small_steps(rulebook=rulebook, at="2026-09-01 23:59", symbol="AAPL", base_prices={})
    core.execute(AdvanceClock(), core.instant_ns("2026-09-02 00:00"))
    assert core.enter("B buy 1 @ 100", symbol=other) == ["B accepted"]
    assert (str(core.venue.trading_day.date), busy(core)) == ("2026-09-02", ["AAPL"])
    core.engine = restored(core.engine)
    assert core.enter("S29 sell 1 @ 101", by=THEM, symbol=other)[-1] == "S29 accepted"


def test_a_month_is_delisted_once_its_orders_have_expired():
    core = small_steps(at="2026-10-27 15:30")
    core.execute(AdvanceClock(), core.instant_ns("15:45"))
    assert (busy(core), core.engine.next_due_ns > core.engine.time_ns) == ([GOLD], True)
    core.engine = restored(core.engine)
    assert sum("expired" in line for line in core.move_to("17:00")) == 30
    assert GOLD not in core.venue.books


def test_closing_orders_are_cut_in_steps_after_a_bust():
    core = small_steps(0)
    core.trade("buy 15 @ 13000")
    core.trade("buy 5 @ 13000")
    for number in range(10):
        core.enter(f"C{number} sell 2 @ 13010 to close")
    core.execute(TakeAction(BustTrade(core.venue.trades[0].trade_id), "operator", "a test"))
    steps = 0
    while command := core.next_step(core.engine.time_ns):
        copy, steps = restored(core.engine), steps + isinstance(command, AdvanceBook)
        execute_on_both(core, copy, command, core.engine.time_ns)
        assert_alike(core.engine, copy)
    assert (core.leaves(), steps > 2) == ({"C0": 2, "C1": 2, "C2": 1}, True)


def test_a_quarantine_ends_a_sweep_and_keeps_a_cancel_for_later():
    core = small_steps()
    core.enter("B buy 30 @ 13000")
    core.execute(CancelOnDisconnect(THEM))
    assert core.execute(QuarantineProduct("GOLD", True)) == ["B cancelled 26, unfilled", "HALTED"]
    assert core.cancel("S9", by=THEM) == ["S9 cancelled 1, requested"]
    core.engine = restored(core.engine)
    core.execute(QuarantineProduct("GOLD", False))
    core.wait()
    core.finish_jobs()
    assert (core.book(), core.phase()) == ([], "CONTINUOUS")


@pytest.mark.parametrize(("symbol", "price"), [(GOLD, "13000"), (SPREAD, "0")])
def test_a_quarantine_busts_the_fills_of_a_fok_and_no_other_trade(symbol, price):
    omnibus = Account("OMNI", US, AccountKind.CUSTOMER_OMNIBUS)
    core = small_steps(0, symbol=symbol, accounts=(*ACCOUNTS, omnibus))
    for number in range(30):
        core.enter(f"S{number} sell 1 @ {price}", by=THEM)
    core.enter(f"E buy 1 @ {price}")
    before = positions_of(core)
    core.enter(f"B buy 29 @ {price} FoK", account="OMNI", customer="x")
    for name, side in (("N", "sell"), ("O", "buy")):
        core.enter(f"{name} {side} 1 @ 13000", by=THEM, symbol="GOLD-202702")
    step(core, symbol)
    core.engine = restored(core.engine)
    order = core.venue.blotters[US].named("", "B")
    sellers = [f"S{number}" for number in range(order.filled_lots, 0, -1)]
    told = core.execute(QuarantineProduct("GOLD", True))
    busted = [line.split()[0] for line in told if " busted, " in line]
    assert (busted.count("B"), [name for name in busted if name != "B"]) == (len(sellers), sellers)
    assert (order.filled_lots, order.leaves_lots, positions_of(core)) == (0, 0, before)
    assert {trade.aggressor.client_id for trade in core.venue.trades} == {"E", "O"}
    assert_alike(core.engine, restored(core.engine))
    core.execute(QuarantineProduct("GOLD", False))
    assert "run finished" in {fact[0] for fact in core.move_to("2026-09-02 10:00").facts}


def test_an_auction_that_a_quarantine_ends_leaves_the_rest_in_priority_for_the_next():
    core = small_steps(at="2026-09-01 08:30")
    core.enter("B buy 30 @ 13000")
    core.execute(AdvanceClock(), core.instant_ns("08:45"))
    while not core.venue.trades:
        step(core)
    assert core.execute(QuarantineProduct("GOLD", True)) == ["HALTED"]
    assert len(core.venue.trades) < 30
    core.execute(QuarantineProduct("GOLD", False))
    core.wait()
    core.finish_jobs()
    assert [trade.sell.client_id for trade in core.venue.trades] == [f"S{n}" for n in range(30)]


def check_restarts(name, seed):
    """Through whole days, with jobs left unfinished for any length of time."""
    (at, prices), rulebook = VENUES[name], shipped(name)
    products = tuple(product for product in rulebook.products if product.code in prices)
    core = CoreRig(replace(rulebook, products=products), at=at, base_prices=prices, limits=TINY)
    dice, restarts = Random(seed), 0
    flow = OrderFlow(dice, closing_share=0.1, good_till_share=0.3)
    copy = restored(core.engine)
    for _ in range(1500):
        jobs = core.venue.jobs
        if jobs.pending and dice.random() < 0.05:
            assert_alike(core.engine, copy)
            copy, restarts = restored(copy), restarts + 1
        if jobs.pending and dice.random() < 0.4:
            symbol = dice.choice(jobs.ready()).book.contract.symbol
            execute_on_both(core, copy, AdvanceBook(symbol), core.engine.time_ns)
        else:
            execute_on_both(core, copy, *any_command_of_a_day(core, dice, flow))
    assert_alike(core.engine, copy)
    assert restarts


@pytest.mark.parametrize("name", VENUES)
def test_a_venue_restored_in_mid_work_goes_on_as_the_original(name):
    check_restarts(name, 0)


def many_lasting_orders(**terms):
    core = CoreRig(**terms)
    for number in range(6000):
        core.enter(f"S{number} sell 1 @ 13000 GTC", by=THEM)
    return core


def test_orders_that_cannot_be_affected_keep_no_book_busy():
    core = many_lasting_orders()
    core.enter("B buy 1 @ 12999 GTC", symbol=NEXT)
    assert core.take(Suspend(participant=US)).count("B cancelled 1, restricted") == 1
    core.move_to("2026-09-03 09:30")
    assert (core.venue.jobs.last_number, core.contract_book().order_count()) == (0, 6000)
    core.take(Suspend(participant=THEM))
    assert core.book() == []


def test_a_change_of_self_trade_prevention_is_followed_in_steps():
    core = many_lasting_orders()
    for prevents in (True, False):
        change = MemberAmendment(
            accounts={THEM: Account(THEM, THEM, self_trade_prevention=prevents)}
        )
        before = core.venue.work.units
        core.execute(AmendMembers(change, "", "operator", "a test"))
        assert (core.venue.work.units - before < 2 * STEP, busy(core)) == (True, [GOLD])
        step(core)
        copy = restored(core.engine)
        while busy(core):
            execute_on_both(core, copy, AdvanceBook(GOLD), core.engine.time_ns)
        for venue in (core.venue, copy.venue):
            asks = venue.books[GOLD].asks
            indexed = [order for name in asks.stp_accounts_here() for order in asks.orders_of(name)]
            assert indexed == (list(asks.orders()) if prevents else [])


def test_what_ends_after_the_roll_is_the_new_days_while_older_orders_expire():
    plain, other = shipped("plain"), "MSFT"
    rulebook = replace(plain, products=(*plain.products, replace(plain.products[0], code=other)))
    core = small_steps(rulebook=rulebook, at="2026-09-01 23:59", symbol="AAPL", base_prices={})
    core.execute(AdvanceClock(), core.instant_ns("2026-09-02 00:00"))
    assert core.enter("N sell 1 @ 101 FaK", by=THEM, symbol=other)[0] == "N accepted"
    assert busy(core) == ["AAPL"]
    core.engine = restored(core.engine)
    core.finish_jobs()
    blotter = core.venue.blotters[THEM]
    known = [name for name in ("S0", "S29", "N") if blotter.named("", name)]
    assert (known, blotter.ids_used) == (["N"], 1)
