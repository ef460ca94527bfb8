"""Long work stops no input at a move of the clock or at the roll, and starves nothing."""

import asyncio
import json
from datetime import datetime
from itertools import count

import pytest

from gateway.system.clock import to_ns
from matching.base.work import STEP
from matching.model.commands import EnterOrder
from matching.model.orders import PositionEffect, Side, TimeInForce
from tests.gateway.fix.isolation.test_steps import MEMBERS, MOST_A_TURN, NEXT, ORDERS, messages
from tests.matching.snapshot.test_venue import restored
from tests.support.admin_rig import AdminRig, customers
from tests.support.exchange import GOLD
from tests.support.in_process import rig_in
from tests.support.machine import SECOND, machine_in
from tests.support.raw_client import order, utc

PLATINUM = "PLATM-202610"
PRICES = 'GOLD = "20000"\nPLATM = "20000"'
ALWAYS_OPEN = 'name = "two"\ntimezone = "UTC"\n' + "".join(
    f'[[product]]\ncode = "{code}"\ntick = "1"\n' for code in ("ONE", "TWO")
)


class Market:
    """M has the offers, A and B sweep them, and C is the neighbour."""

    def __init__(self, rig):
        self.rig, self.admin, self.venue = rig, AdminRig(rig), rig.exchange.venue
        self.processor = rig.exchange.processor
        self.a, self.b, self.c, self.m = clients = [rig.dial(name) for name in "ABCM"]
        self._ids = count()
        for client in clients:
            client.log_on()

    def enter(self, trader, symbol, side, lots=1, account=None, time_in_force=TimeInForce.FAS):
        terms = (symbol, side, "20000", lots, time_in_force, PositionEffect.OPEN)
        self.processor.submit(EnterOrder(trader, f"o{next(self._ids)}", account, *terms))

    def offer(self, symbol=GOLD, orders=ORDERS, **terms):
        for _ in range(orders):
            self.enter("M", symbol, Side.SELL, **terms)
        self.rig.turn()
        self.rig.settle()
        self.m.line.output.clear()

    def buy(self, client, symbol, lots=1):
        name = f"o{next(self._ids)}"
        client.send("D", order(name, lots=lots).replace(GOLD, symbol))
        return name

    def keep_sweeping(self):
        """Two sweeps that would overlap until the books are empty."""
        self.offer(GOLD, 3 * ORDERS)
        self.offer(NEXT, 3 * ORDERS)
        self.buy(self.a, GOLD, 700)
        for _ in range(7):
            self.buy(self.a, GOLD, 1500)
            self.buy(self.b, NEXT, 1500)

    def answer_to_neighbour(self, symbol):
        """It takes three turns at most, and none is long."""
        name = self.buy(self.c, symbol)
        for _ in range(3):
            before = self.venue.work.units
            self.rig.turn()
            assert self.venue.work.units - before < MOST_A_TURN
            if found := [fields for fields in messages(self.c) if fields.get(11) == name]:
                return found[0]
        raise AssertionError("the neighbour is kept waiting")

    def move_clock(self, time):
        self.processor.clock.move_to(instant(time))
        self.rig.turn()

    def turn_until(self, is_done):
        for _ in range(1000):
            if is_done():
                return
            self.rig.turn()
        raise AssertionError("it never came")

    def call_in_turn(self, *calls):
        """Each is sent a few turns after the last. Gives their paths as they were answered."""
        answered = []

        async def call(path, body=None, method=None):
            status, answer = await self.admin.request(path, body, method)
            assert status == 200, answer
            answered.append((path, json.loads(answer), bool(self.venue.jobs.pending)))

        async def main():
            tasks, unsent = [], list(calls)
            while unsent or not all(task.done() for task in tasks):
                if unsent:
                    tasks.append(asyncio.create_task(call(*unsent.pop(0))))
                for _ in range(2):
                    await asyncio.sleep(0.002)
                    self.rig.turn()
            await asyncio.gather(*tasks)

        asyncio.run(main())
        return answered


def instant(time):
    return to_ns(datetime.fromisoformat(f"2026-09-{time}+09:00"))


@pytest.fixture
def market(open_rig):
    return Market(open_rig(members=MEMBERS, base_prices=PRICES))


@pytest.fixture
def slow_market(open_rig):
    """Its work takes many turns, for few orders."""
    return Market(open_rig("step_orders = 4", members=MEMBERS, base_prices=PRICES))


@pytest.mark.parametrize("to", ["01T15:46", "01T19:30", "02T09:30"])
def test_a_move_past_the_close_answers_requests_as_of_the_close(market, to):
    market.offer()
    market.move_clock(to)
    answers = []
    while market.venue.blotters["M"].working_orders > ORDERS // 4:
        answers.append(market.answer_to_neighbour(PLATINUM))
    assert len(answers) >= 4
    assert {(each[150], each[60][:17]) for each in answers} == {("8", "20260901-06:45:00")}
    market.rig.settle()
    assert (market.processor.now_ns, market.venue.books[GOLD].is_empty()) == (instant(to), True)


def test_a_move_past_an_opening_lets_the_other_months_trade(market):
    market.move_clock("02T08:30")
    market.rig.settle()
    market.offer()
    market.enter("A", GOLD, Side.BUY, ORDERS)
    market.enter("B", NEXT, Side.SELL)
    market.move_clock("02T12:00")
    assert market.answer_to_neighbour(NEXT)[60].startswith("20260901-23:45:00")
    assert (market.venue.books[GOLD].is_busy, market.venue.books[NEXT].last_lots) == (True, 1)


def test_a_move_past_a_long_daily_run_lets_the_night_session_trade(market):
    market.admin.import_accounts(customers(1500))
    for number in range(1500):
        market.enter("M", GOLD, Side.SELL)
        market.enter("A", GOLD, Side.BUY, account=f"K{number}")
    market.move_clock("01T17:30")
    market.rig.settle()
    market.move_clock("02T09:30")
    market.turn_until(lambda: market.venue.house.run is not None)
    answers = [market.answer_to_neighbour(NEXT) for _ in range(3)]
    assert market.venue.house.run is not None
    assert {(each[150], each[60][:17]) for each in answers} == {("0", "20260901-10:00:00")}
    market.rig.settle()
    assert str(market.venue.house.state.last_run) == "2026-09-01"
    assert market.processor.now_ns == instant("02T09:30")


def test_heartbeats_and_reads_leave_a_move_just_as_it_is_without_a_hold(tmp_path):
    outcomes = []
    for may_hold in (True, False):
        (folder := tmp_path / str(may_hold)).mkdir()
        with rig_in(folder, members=MEMBERS, base_prices=PRICES) as rig:
            market, holds = Market(rig), 0
            market.processor.may_hold = may_hold
            market.offer(GOLD, ORDERS // 2)
            market.offer(PLATINUM, ORDERS // 2)
            market.move_clock("03T09:30")
            while rig.is_awake:
                if market.processor.is_holding:
                    holds += 1
                    market.c.send("0")
                    assert market.admin.call("status")[0] == 200
                rig.turn()
            assert bool(holds) == may_hold
            reports = [(each[11], each[17], each[60]) for each in messages(market.m)]
            outcomes.append((reports, market.admin.call("digest")))
    assert outcomes[0] == outcomes[1]


def test_a_read_is_answered_in_mid_move_and_the_move_only_at_its_end(slow_market):
    slow_market.offer(orders=2 * ORDERS)
    read, move = slow_market.call_in_turn(("clock", {"to": "2026-09-02T09:30+09:00"}), ("status",))
    assert (read[0], read[1]["time"][:19]) == ("status", "2026-09-01T15:45:00")
    assert (move[1]["time"][:19], move[2]) == ("2026-09-02T09:30:00", False)


def test_sweeps_that_overlap_do_not_stall_a_move(market):
    market.keep_sweeping()
    market.rig.turn()
    left = []

    def note_orders():
        left.append(market.venue.blotters["M"].working_orders)
        market.buy(market.c, PLATINUM)

    status, _ = market.admin.call("clock", {"to": "2026-09-01T15:41+09:00"}, each_turn=note_orders)
    assert (status, left[-1] > 4 * ORDERS) == (200, True)


@pytest.mark.parametrize("heavy", ["sweep", "mass cancel"])
def test_a_market_that_stays_open_trades_on_while_the_roll_waits(tmp_path, open_rig, heavy):
    (tmp_path / "two.toml").write_text(ALWAYS_OPEN)
    market = Market(open_rig(members=MEMBERS, rulebook="two.toml", base_prices=""))
    market.move_clock("02T08:59:59")
    market.offer("ONE", 2 * ORDERS)
    if heavy == "sweep":
        market.buy(market.a, "ONE", 2 * ORDERS)
    else:
        market.m.send("q", f"11=all|530=7|60={utc()}|")
    market.rig.turn()
    market.move_clock("02T09:00:01")
    answers = []
    while market.venue.blotters["M"].working_orders > ORDERS // 2:
        answers.append(market.answer_to_neighbour("TWO"))
    assert len(answers) >= 4
    assert {(each[150], each[60][:17]) for each in answers} == {("0", "20260901-23:59:59")}
    market.rig.settle()
    assert (str(market.venue.trading_day.date), market.venue.trades) == ("2026-09-02", [])
    assert market.venue.books["TWO"].is_empty()  # They were orders of the day that has ended.


def test_on_the_wall_clock_what_happens_while_the_roll_waits_bears_its_true_time(tmp_path):
    (tmp_path / "two.toml").write_text(ALWAYS_OPEN)
    tables = {"members": MEMBERS, "rulebook": "two.toml", "base_prices": ""}
    with machine_in(tmp_path, "02 08:59:59", **tables) as machine:
        market = Market(machine.rig)
        market.offer("ONE", 8 * ORDERS)
        market.offer("TWO", 1)
        market.buy(market.a, "ONE", 8 * ORDERS)
        market.rig.turn()
        machine.true_ns += 2 * SECOND
        assert market.answer_to_neighbour("TWO")[60] == "20260902-00:00:01.000"
        (trade,) = [each for each in market.venue.trades if each.contract.symbol == "TWO"]
        assert (trade.time_ns, market.processor.is_holding) == (machine.true_ns, True)
        for _ in range(5):  # The hold is given up after 10 s, and the day then ends first.
            machine.true_ns += 2 * SECOND
            market.rig.turn()
        assert not market.processor.is_holding
        market.rig.settle()
        assert str(market.venue.trading_day.date) == "2026-09-02"


def test_settlement_waits_over_a_minute_for_an_auction_with_input_read(market):
    market.offer(orders=2 * ORDERS)
    market.move_clock("01T15:44:59")
    market.enter("A", GOLD, Side.BUY, 2 * ORDERS)
    market.move_clock("01T15:45")
    for minute in range(45, 48):
        for second in ("09", "55"):
            market.move_clock(f"01T15:{minute}:{second}")
            assert not market.processor.has_work_due()
            assert not market.processor.is_holding
    assert (market.answer_to_neighbour(NEXT)[150], market.venue.is_settled) == ("8", False)
    market.rig.settle()
    assert market.venue.is_settled


def close_out(client, symbol):
    terms = f"709=3|712=1|715=20260901|1=C|581=1|55={symbol}|60={utc()}|702=1|703=PA|704=1|705=1|"
    client.send("AL", f"710={symbol}|{terms}")


def is_answered(client):
    return "AM" in [fields[35] for fields in messages(client)]


def test_a_filing_waits_only_for_its_own_product_and_then_gets_its_turn(market):
    market.keep_sweeping()
    market.rig.turn()
    close_out(market.c, PLATINUM)
    market.rig.turn()
    assert is_answered(market.c)
    close_out(market.c, GOLD)
    market.rig.turn()
    assert not is_answered(market.c)
    market.turn_until(lambda: is_answered(market.c))
    assert len(market.venue.trades) < 5000
    market.rig.settle()
    assert len(market.venue.trades) == 700 + 14 * 1500


def test_the_daily_run_gets_its_turn_among_sweeps(market):
    market.move_clock("01T17:59:59")
    market.rig.settle()
    market.keep_sweeping()
    market.rig.turn()
    market.move_clock("01T18:00")
    market.turn_until(lambda: market.venue.house.state.last_run)
    assert len(market.venue.trades) < 5000


def test_only_the_changes_that_a_sweep_touches_wait_and_the_rest_pass_them(slow_market):
    market = slow_market
    market.enter("B", PLATINUM, Side.SELL)
    market.enter("C", PLATINUM, Side.BUY)
    bust = ("bust", {"trade_id": market.venue.trades[0].trade_id})
    market.offer(orders=4 * ORDERS)
    market.buy(market.a, GOLD, 4 * ORDERS)
    market.rig.turn()
    waiting = ("base-price", {"symbol": GOLD, "price": "20010"})
    passing = [
        ("halt", {"product": "PLATM"}),
        ("status",),
        bust,
        ("reference-price", {"symbol": PLATINUM, "price": "20010"}),
        ("imports/accounts", b"id,participant,kind\nK,A,customer"),
    ]
    answered = {path: was_busy for path, _, was_busy in market.call_in_turn(waiting, *passing)}
    assert answered == {waiting[0]: False} | {call[0]: True for call in passing}


@pytest.mark.parametrize(
    "call",
    [
        ("base-price", {"symbol": GOLD, "price": "20010"}),
        ("accounts/M", {"self_trade_prevention": True}, "PATCH"),
    ],
    ids=["price", "account"],
)
def test_an_operators_change_gets_its_turn_among_sweeps(market, call):
    market.keep_sweeping()
    market.rig.turn()
    turns = []
    status, answer = market.admin.call(
        *call, each_turn=lambda: turns.append(market.venue.work.units)
    )
    assert status == 200, answer
    assert len(market.venue.trades) < 12_000
    assert max(map(int.__sub__, turns[1:], turns)) < 6 * STEP


@pytest.fixture
def at_its_limit(tmp_path, open_rig):
    """The day has rolled, and M's orders of yesterday, which fill its limit, are expiring."""
    months = 'months = { cycle = "even", count = 2, last_trading_day = { date = "end" } }\n'
    rulebook = ALWAYS_OPEN.replace("ONE", "GOLD").replace('tick = "1"\n', f'tick = "1"\n{months}')
    (tmp_path / "two.toml").write_text(f'{rulebook}[date.end]\nday = "last"\n')
    tables = [f'[[participant]]\nid = "{name}"\n[[account]]\nid = "{name}"\n' for name in "ABCM"]
    limit = f"position_limits = {{ GOLD = {2 * ORDERS + 1} }}\n"
    members = MEMBERS + "".join(tables) + limit
    market = Market(open_rig(members=members, rulebook="two.toml", base_prices=""))
    market.move_clock("02T08:59:59")
    market.offer(GOLD, 2 * ORDERS)
    market.move_clock("02T09:00:01")
    market.m.send("D", order("fits", side="2").replace(GOLD, NEXT))
    market.turn_until(market.venue.books[NEXT].order_count)
    assert market.venue.books[GOLD].is_busy
    return market


@pytest.mark.parametrize(("kind", "terms", "accepted"), [("D", "", "0"), ("G", "41=fits|", "5")])
@pytest.mark.parametrize("excess", [0, 2])
def test_yesterdays_orders_count_against_no_position_limit(
    at_its_limit, kind, terms, accepted, excess
):
    market, lots = at_its_limit, 2 * ORDERS + excess
    market.m.send(kind, terms + order("new", side="2", lots=lots).replace(GOLD, NEXT))
    market.c.send("D", order("bid", price=19000).replace(GOLD, NEXT))
    market.turn_until(lambda: market.venue.blotters["C"].working_orders)
    assert market.venue.books[GOLD].is_busy
    market.rig.settle()
    [answer] = [fields for fields in messages(market.m) if fields.get(11) == "new"]
    assert "short 0, working 1," in answer[58] if excess else answer[150] == accepted


def test_a_filing_waits_for_the_expiries_in_its_product(at_its_limit):
    market = at_its_limit
    close_out(market.c, NEXT)
    market.turn_until(lambda: is_answered(market.c))
    assert not market.venue.books[GOLD].is_busy


def test_a_session_with_an_order_still_to_expire_trades_elsewhere_after_the_roll(
    tmp_path, open_rig
):
    (tmp_path / "two.toml").write_text(ALWAYS_OPEN)
    market = Market(open_rig(members=MEMBERS, rulebook="two.toml", base_prices=""))
    market.move_clock("02T08:59:59")
    market.offer("ONE", 2 * ORDERS)
    market.c.send("D", order("old", side="2").replace(GOLD, "ONE"))
    market.rig.settle()
    market.move_clock("02T09:00:01")
    answer = market.answer_to_neighbour("TWO")
    assert (answer[150], answer[60][:8], market.venue.books["ONE"].is_busy) == (
        "0",
        "20260902",
        True,
    )
    market.c.send("F", f"11=gone|41={answer[11]}|55=TWO|54=1|38=1|60={utc()}|")
    for name in ("old", answer[11]):
        market.c.send("D", order(name).replace(GOLD, "TWO"))
    market.rig.settle()
    told = [(fields[11], fields[150]) for fields in messages(market.c)]
    assert told == [("gone", "4"), ("old", "C"), ("old", "0"), (answer[11], "8")]


def test_the_contracts_of_a_self_crossing_account_are_read_off_the_loop(market):
    market.admin.call("accounts/M", {"self_trade_prevention": True}, "PATCH")
    market.move_clock("01T15:41")
    for number in range(ORDERS):
        market.enter("M", GOLD, [Side.BUY, Side.SELL][number % 2])
    with market.admin.counting():
        assert market.admin.call("contracts")[0] == 200
    assert market.admin.forks == 1


def test_a_limit_lowered_while_orders_expire_cancels_only_what_then_passes_it(at_its_limit):
    market = at_its_limit
    path, limit = "accounts/M", {"position_limits": {"GOLD": 5}}
    copies = []

    def snapshot():
        if len(market.venue.jobs.of_book(NEXT)) and not copies:
            copies.append(restored(market.processor.engine).venue)

    assert market.admin.call(path, limit, "PATCH", each_turn=snapshot)[0] == 200
    market.rig.settle()
    assert copies[0].jobs.of_book(NEXT)[0] in copies[0].jobs.of_book(GOLD)
    assert [market.venue.books[each].order_count() for each in (GOLD, NEXT)] == [0, 1]
