"""A snapshot and the increments that follow it are always the same as a fresh snapshot."""

from collections import Counter
from random import Random

import pytest

from gateway.fix.market_data.updates import ENTRIES_A_MESSAGE
from gateway.fix.session.fan_out import BYTES_A_TURN
from gateway.fix.transport.connection import IN_HAND_BYTES
from matching.model.commands import TakeAction
from matching.model.events import PhaseChanged, Traded, TradeRevised
from matching.model.operator_actions import BustTrade, CorrectTrade, Halt, Resume, Scope
from matching.rulebook.local_time import SECOND_NS
from tests.support.exchange import GOLD
from tests.support.in_process import rig_in
from tests.support.raw_client import pairs, utc

EVERYTHING = "01245678BC"
MINUTE_NS = 60 * SECOND_NS


def entries_of(frame):
    fields = pairs(frame)[:-1]
    body = fields[[tag for tag, _ in fields].index(268) :]
    entries = []
    for tag, value in body[1:]:
        if tag == body[1][0]:
            entries.append({})
        entries[-1][tag] = value
    assert len(entries) == int(body[0][1])
    return entries


def key_of(entry):
    return entry[269], entry[270] if entry[269] in "01" else entry.get(286) == "5"


def picture_of(entries):
    return {key_of(entry): [entry.get(tag) for tag in (270, 271, 286, 346)] for entry in entries}


class Copy:
    """What a strict subscriber makes of its messages."""

    def __init__(self, symbol, depth, kinds):
        self.symbol, self.depth, self.kinds = symbol, depth, kinds
        self.picture = None
        self.trades = []
        self.refusal = None

    def request(self, request_id, kind):
        types = "".join(f"269={kind}|" for kind in self.kinds)
        return (
            f"262={request_id}|263={kind}|264={self.depth}|265=1|"
            f"267={len(self.kinds)}|{types}146=1|55={self.symbol}|"
        )

    def apply(self, kind, entries):
        assert kind == ("W" if self.picture is None else "X")
        if kind == "W":
            self.picture = picture_of(entries)
            return
        assert 0 < len(entries) <= ENTRIES_A_MESSAGE
        for entry in entries:
            assert entry[55] == self.symbol
            self._apply(entry, entry[279], key_of(entry))

    def _apply(self, entry, action, key):
        if 278 in entry:
            self.trades.append((action, int(entry[278]), entry[270], int(entry[271])))
            if action != "0":
                return
        elif entry[269] != "2":
            assert (action == "0") == (key not in self.picture), entry
            assert self.picture.get(key) != picture_of([entry])[key], entry
        if action == "2":
            del self.picture[key]
        else:
            self.picture |= picture_of([entry])
        if self.depth and key[0] in "01":
            assert sum(kind == key[0] for kind, _ in self.picture) <= self.depth


class Scenario:
    """A trades, and B subscribes and may trade too, so that it joins in the middle of a turn."""

    def __init__(self, rig, symbols):
        self.rig, self.symbols, self.venue = rig, symbols, rig.exchange.venue
        self.a, self.b, self.c = clients = [rig.dial(name) for name in "ABC"]
        for client in clients:
            client.log_on()
        self.copies = {}
        self.trades = []
        self.seen = Counter()
        self.orders = 0
        self._checked = {}
        rig.exchange.processor.listeners.append(self._observe)

    def _observe(self, events):
        for event in events:
            if isinstance(event, Traded):
                self._record("0", event.trade)
            elif isinstance(event, TradeRevised):
                self._record("2" if event.new is None else "1", event.new or event.old)
            elif isinstance(event, PhaseChanged) and event.symbol == self.symbols[0]:
                self.seen[event.phase.name] += 1

    def _record(self, action, trade):
        self.seen[action] += 1
        if not trade.is_leg():
            price = trade.contract.tick.text(trade.price)
            self.trades.append((trade.contract.symbol, (action, trade.trade_id, price, trade.lots)))

    def order(self, side, lots, price, more="", symbol=None, client=None):
        self.orders += 1
        terms = f"55={symbol or self.symbols[0]}|54={side}|38={lots}|40=2|44={price}|60={utc()}|"
        (client or self.a).send("D", f"11={self.orders}|{terms}{more}")

    def join(self, request_id, copy):
        self.copies[request_id] = copy
        self.b.send("V", copy.request(request_id, 1))

    def action(self, action):
        def task():
            self.rig.exchange.processor.submit(TakeAction(action, "sato", "a test"))
            return lambda: None

        self.rig.exchange.sequencer.run_admin_task(task)

    def turn(self):
        """The market data of one turn."""
        self.rig.turn()
        self.a.line.output.clear()
        frames = [frame for frame in self.b.take() if "\x01262=" in frame]
        for frame in frames:
            fields = dict(pairs(frame))
            if fields[35] == "Y":
                self.copies.pop(fields[262]).refusal = fields
            elif fields[262] in self.copies:
                self.copies[fields[262]].apply(fields[35], entries_of(frame))
        return frames

    def check(self):
        quiet_turns = 0
        while quiet_turns < 10:  # A long message is paid for over several turns.
            quiet_turns = 0 if self.turn() or self.rig.is_awake else quiet_turns + 1
        for copy in self.copies.values():
            self.c.send("V", copy.request("fresh", 0))
            while not (frames := self.c.take()):
                self.rig.turn()
            assert copy.picture == picture_of(entries_of(frames[0])), vars(copy)
            trades = [trade for symbol, trade in self.trades if symbol == copy.symbol]
            assert copy.trades == trades[len(trades) - len(copy.trades) :]
            if "2" in copy.kinds:  # It has received at least all since its first check.
                assert len(copy.trades) >= len(trades) - self._checked.get(copy, len(trades))
                self._checked.setdefault(copy, len(trades))


def trade_at_random(scenario, random):
    symbol, side = (
        random.choice([scenario.symbols[0], *scenario.symbols] * 2),
        random.choice([1, 2]),
    )
    centre = 0 if symbol.count("-") == 2 else 20000
    price = centre + random.randint(-4, 16) * (-1 if side == 1 else 1)
    working = scenario.venue.blotters["A"].working()
    if working and random.random() < 0.3:
        order = random.choice(working)
        scenario.orders += 1
        side = 1 if order.side.name == "BUY" else 2
        change = f"11={scenario.orders}|41={order.client_id}|55={order.contract.symbol}|54={side}|"
        change += f"38={random.randint(1, 6)}|60={utc()}|"
        price = int(float(order.contract.tick.text(order.price))) + random.randint(-3, 3)
        scenario.a.send(*random.choice([("F", change), ("G", f"{change}40=2|44={price}|")]))
    else:
        time_in_force = f"59={random.choice('00000034')}|"
        scenario.order(
            side,
            random.randint(1, 6),
            price,
            time_in_force,
            symbol,
            random.choice([scenario.a, scenario.b]),
        )


def subscribe_at_random(scenario, random, prefix):
    if len(scenario.copies) > 13:
        leaver = random.choice(list(scenario.copies))
        scenario.b.send("V", scenario.copies.pop(leaver).request(leaver, 2))
    kinds = random.choice([EVERYTHING, EVERYTHING, "012", "".join(random.sample(EVERYTHING, 3))])
    copy = Copy(
        random.choice([scenario.symbols[0], *scenario.symbols]), random.randint(0, 10), kinds
    )
    if scenario.copies and random.random() < 0.4:
        twin = random.choice(list(scenario.copies.values()))
        copy = Copy(twin.symbol, twin.depth, twin.kinds)
    scenario.join(f"{prefix}{scenario.orders}", copy)


def supervise(scenario, random, step):
    trades = scenario.venue.trades[-3:]
    trade_id = random.choice(trades).trade_id if trades else 1
    actions = {
        1: Halt(Scope()),
        5: Resume(Scope()),
        8: BustTrade(trade_id),
        11: CorrectTrade(trade_id, "20002"),
    }
    if step % 14 in actions:
        scenario.action(actions[step % 14])


@pytest.mark.parametrize(("rulebook", "padding"), [("ose", 0), ("ose", 20_000), ("plain", 0)])
def test_at_every_depth_through_auctions_and_halts(tmp_path, rulebook, padding):
    """Long request ids use up the share of a turn, so that snapshots and increments wait."""
    random = Random(f"{rulebook} {padding}")
    is_ose = rulebook == "ose"
    symbols = [GOLD, f"{GOLD}-202612"] if is_ose else ["AAPL"]
    tables = {"clock": "start = 2026-09-01T08:30:00+09:00\nspeed = 0", "rulebook": rulebook}
    # The opening auction, the pre-close, the closing auction, and the next trading day's.
    minutes = {10: 15, 42: 416, 48: 5, 50: 64, 56: 15}
    with rig_in(tmp_path, **tables, **({} if is_ose else {"base_prices": ""})) as rig:
        scenario = Scenario(rig, symbols)
        scenario.join("first", Copy(symbols[0], 0, EVERYTHING))
        for step in range(66):
            for _ in range(random.randint(1, 8)):
                trade_at_random(scenario, random)
                if random.random() < 0.1:
                    subscribe_at_random(scenario, random, "m" * padding)
            if step in minutes:
                scenario.action(Resume(Scope()))
                scenario.turn()
                clock = rig.exchange.processor.clock
                clock.move_to(clock.now_ns() + minutes[step] * MINUTE_NS)
            else:
                supervise(scenario, random, step)
            scenario.turn()
            if step % 6 == 5:
                scenario.check()
    phases = ["PRE_OPEN", "PRE_CLOSE", "CLOSED"] if is_ose else []
    assert all(scenario.seen[key] for key in ["0", "1", "2", "HALTED", "CONTINUOUS", *phases]), (
        scenario.seen
    )


@pytest.fixture
def scenario(tmp_path):
    with rig_in(tmp_path, rulebook="plain", base_prices="") as rig:
        yield Scenario(rig, ["AAPL"])


def test_a_subscriber_that_joins_between_two_trades_of_a_turn_gets_only_the_second(scenario):
    scenario.join("early", early := Copy("AAPL", 0, "012"))
    scenario.order(2, 9, 100)
    scenario.turn()
    scenario.order(1, 1, 100, client=scenario.b)
    scenario.join("late", late := Copy("AAPL", 0, "012"))
    scenario.order(1, 2, 100, client=scenario.b)
    scenario.check()
    assert [[lots for *_, lots in copy.trades] for copy in (early, late)] == [[1, 2], [2]]


def test_one_message_carries_the_entries_of_a_turns_orders_in_order(scenario):
    scenario.join("m1", Copy("AAPL", 0, "012"))
    scenario.check()
    for side, lots in [(2, 4), (1, 1), (1, 3)]:
        scenario.order(side, lots, 100)
    (message,) = scenario.turn()
    entries = [(entry[279], entry[269], entry.get(271)) for entry in entries_of(message)]
    rested, first, second = ("0", "1", "4"), ("0", "2", "1"), ("0", "2", "3")
    assert entries == [rested, first, ("1", "1", "3"), second, ("2", "1", None)]


def sweep(scenario, subscriptions, levels=600):
    for price in range(1, levels + 1):
        scenario.order(1, 1, price)
    scenario.check()
    copies = [Copy("AAPL", 0, "02") for _ in range(subscriptions)]
    for number, copy in enumerate(copies):
        scenario.join(str(number), copy)
    scenario.check()
    scenario.order(2, levels, 1)
    return copies


def test_a_sweep_is_sent_a_share_at_a_time_and_whole(scenario):
    copies = sweep(scenario, 6)
    turns = [scenario.turn() for _ in range(20)]
    assert all(sum(map(len, frames[:-1])) <= BYTES_A_TURN for frames in turns)
    assert sum(map(bool, turns)) > 1
    scenario.check()
    assert [len(copy.trades) for copy in copies] == [600] * 6


def test_subscriptions_with_long_messages_fall_behind_and_catch_up(scenario):
    long_id = 60_000  # Each message then weighs so much that few fit in a turn.
    copies = [Copy("AAPL", 0, "02") for _ in range(60)]
    for number, copy in enumerate(copies):
        scenario.join(str(number).zfill(long_id), copy)
    scenario.check()
    for number in range(30):
        scenario.order(1 + number % 2, 2 - number % 2, 100)
        scenario.turn()
    scenario.check()
    assert [len(copy.trades) for copy in copies] == [15] * 60


def test_a_subscriber_that_stops_reading_is_sent_no_more_and_then_catches_up(scenario):
    scenario.join("m" * 30_000, copy := Copy("AAPL", 0, "02"))
    scenario.check()
    scenario.b.line.is_read = False
    for price in range(1, 50):
        scenario.order(1, 2, price)
        scenario.order(2, 1, price)
        scenario.rig.settle()
    assert len(scenario.b.line.output) < IN_HAND_BYTES + BYTES_A_TURN
    scenario.b.line.is_read = True
    scenario.check()
    assert len(copy.trades) == 49


@pytest.mark.parametrize("depth", [0, 300, 700])
def test_a_deep_book_that_changes_while_it_is_being_sent(scenario, depth):
    random = Random(depth)
    for price in range(1, 1000):
        scenario.order(1, 1, price)
        scenario.order(2, 1, 1000 + price)
    scenario.check()
    for step in range(60):
        if step % 10 == 0:
            scenario.join(str(step), Copy("AAPL", depth and depth + step, "012B"))
        for _ in range(10):
            side, lots = random.choice([1, 2]), random.choice([1, 1, 1, 40])
            distance = random.randint(-50_000 if lots > 1 else 0, 100_000)
            scenario.order(side, lots, (100_001 + distance * (2 * side - 3)) / 100)
        scenario.turn()
    scenario.check()
    assert scenario.trades
