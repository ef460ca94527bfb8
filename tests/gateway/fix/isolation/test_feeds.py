"""Market data, reference data and status take a bounded share of a turn, however much is asked."""

from itertools import count, pairwise

import pytest

from gateway.fix.market_data.indicative_prices import COSTLY
from matching.base.work import STEP
from matching.model.commands import EnterOrder, TakeAction
from matching.model.operator_actions import Halt, Resume, Scope
from matching.model.orders import PositionEffect, Side, TimeInForce
from matching.rulebook.local_time import SECOND_NS
from tests.gateway.fix.market_data.test_increments_fit import Copy, entries_of, picture_of
from tests.support.exchange import GOLD, PASSWORD
from tests.support.marks import in_every_version, in_one_version
from tests.support.raw_client import order, pairs

MOST_A_TURN = 6 * STEP
_ids = count()


pytestmark = in_one_version


def members(feeds, more=""):
    """M makes the book."""
    names = ["M", "A", *(f"F{number}" for number in range(feeds))]
    return (
        "".join(f'[[session]]\ncomp_id = "{name}"\npassword = "{PASSWORD}"\n' for name in names)
        + more
    )


class Market:
    def __init__(self, rig, feeds):
        self.rig, self.venue = rig, rig.exchange.venue
        self.a, *self.feeds = clients = [
            rig.dial(name) for name in ["A", *(f"F{n}" for n in range(feeds))]
        ]
        for client in clients:
            client.log_on()

    def run(self, commands):
        def task():
            for command in commands:
                self.rig.exchange.processor.submit(command)
            return lambda: None

        self.rig.exchange.sequencer.run_admin_task(task)
        self.rig.turn()

    def act(self, action):
        self.run([TakeAction(action, "sato", "a test")])

    def rest(self, side, prices, trader="M"):
        terms = (1, TimeInForce.FAS, PositionEffect.OPEN)
        self.run(
            [
                EnterOrder(trader, str(next(_ids)), None, "AAPL", side, str(price), *terms)
                for price in prices
            ]
        )

    def turn(self):
        before = self.venue.work.units
        self.rig.turn()
        return self.venue.work.units - before

    def settle(self):
        """The work of each turn."""
        costs = [self.turn()]
        while self.rig.is_awake:
            costs.append(self.turn())
        return costs


@pytest.fixture
def open_market(open_rig, fix_version):
    def open_(feeds=2, limits="", more="", **tables):
        tables = tables or {"rulebook": "plain", "base_prices": ""}
        return Market(
            open_rig(limits, members=members(feeds, more), version=fix_version, **tables),
            feeds,
        )

    return open_


def request(request_id, kinds, depth=0, kind=1, is_incremental=True):
    body = Copy("AAPL", depth, kinds).request(request_id, kind)
    return body if is_incremental else body.replace("265=1|", "")


def apple(side, lots, price):
    return order(f"o{next(_ids)}", side, lots, price).replace(GOLD, "AAPL")


def applied(client, copies):
    for frame in client.take():
        fields = dict(pairs(frame))
        copies[fields[262]].apply(fields[35], entries_of(frame))


def indicatives(client):
    """The latest volume that each subscription has been shown."""
    latest = {}
    for frame in client.take():
        for entry in entries_of(frame):
            if entry.get(286) == "5":
                latest[dict(pairs(frame))[262]] = entry.get(271)
    return latest


def test_many_subscriptions_to_the_indicative_price_delay_nobody(open_market):
    market = open_market()
    greedy, modest = market.feeds
    market.act(Halt(Scope()))
    for side in Side:
        market.rest(side, range(1, 2001))
    greedy.write(*(greedy.frame("V", request(depth, "4", depth)) for depth in range(1, 901)))
    modest.send("V", request("m", "4"))
    assert max(market.settle()) < MOST_A_TURN
    assert (set(indicatives(greedy).values()), indicatives(modest)) == ({"1000"}, {"m": "1000"})
    market.a.send("D", apple("1", 2, 2000))
    costs = [market.turn()]
    assert indicatives(modest) == {"m": "1001"}
    costs += market.settle()
    assert max(costs) < MOST_A_TURN
    assert sum(costs) < 900 * 200  # Far less than a search for each.
    assert indicatives(greedy) == {str(depth): "1001" for depth in range(1, 901)}


@pytest.mark.parametrize("is_incremental", [False, True])
def test_a_deep_snapshot_takes_many_turns_and_shows_one_moment(open_market, is_incremental):
    market = open_market()
    greedy, modest = market.feeds
    market.rest(Side.BUY, range(1, 20_001))
    modest.send("V", request("m", "0", 1))
    market.settle()
    modest.take()
    greedy.send("V", request("g", "0", is_incremental=is_incremental))
    costs, price = [], 20_000
    while not greedy.line.output:
        price += 1
        market.a.send("D", apple("1", 1, price))
        costs.append(market.turn())
        assert f"\x01270={price}\x01" in modest.take()[0]
    assert max(costs) < MOST_A_TURN
    market.settle()
    first, *later = greedy.take()
    prices = [int(float(entry[270])) for entry in entries_of(first)]
    assert prices == list(range(len(prices), 0, -1))
    assert 20_000 <= len(prices) < price
    assert float(entries_of(later[-1])[0][270]) == price


@in_every_version
def test_a_long_snapshot_is_written_in_slices_and_keeps_its_place_among_reports(open_market):
    market = open_market()
    market.rest(Side.BUY, range(1, 20_001))
    market.rest(Side.SELL, [20_000], trader="F0")
    a = market.a
    a.send("V", request("g", "02", kind=0))
    while not a.line.output:
        market.turn()
    a.send("D", apple("1", 1, 1))
    sizes = [0, len(a.line.output)]
    while market.rig.is_awake:
        market.turn()
        sizes.append(len(a.line.output))
    assert max(after - before for before, after in pairwise(sizes)) < sizes[-1] * 0.9
    snapshot, ack = a.take()
    body, _, checksum = snapshot.rpartition("10=")
    assert int(checksum[:3]) == sum(body.encode()) % 256
    fields, ack_fields = dict(pairs(snapshot)), dict(pairs(ack))
    assert int(fields[9]) == len(body) - body.index("\x0135=") - 1
    assert len(entries_of(snapshot)) == 20_000
    assert fields.get(387) == ("1" if fields[8] == "FIX.4.2" else None)
    assert (ack_fields[150], int(ack_fields[34])) == ("0", int(fields[34]) + 1)


def test_a_long_snapshot_over_the_clients_limit_is_withheld(open_market):
    market = open_market()
    market.rest(Side.BUY, range(1, 8001))
    client = market.rig.dial("M")
    client.log_on(more="383=65536|")
    client.send("V", request("g", "0", kind=0))
    market.settle()
    market.rig.let_pass(1)
    assert "over your MaxMessageSize" in client.take()[-1]


def test_an_order_in_a_deep_book_costs_its_subscribers_little(open_market):
    market = open_market()
    feed = market.feeds[0]
    market.rest(Side.BUY, range(1, 10_001))
    copies = {str(depth): Copy("AAPL", depth, "0") for depth in (0, 9000)}
    feed.write(*(feed.frame("V", copy.request(name, 1)) for name, copy in copies.items()))
    market.settle()
    market.a.send("D", apple("1", 1, 10_001))
    assert sum(market.settle()) < 3000
    assert [len(entries_of(frame)) for frame in feed.take()] == [10_000, 9000, 1, 2]


def test_a_sweeps_trades_reach_many_subscribers_whole_and_a_share_at_a_time(open_market):
    market = open_market(feeds=10)
    market.rest(Side.SELL, [100 + number // 4 for number in range(2400)])
    copies = [{str(depth): Copy("AAPL", depth, "12B") for depth in (0, 5)} for _ in market.feeds]
    for feed, own in zip(market.feeds, copies, strict=True):
        feed.write(*(feed.frame("V", copy.request(name, 1)) for name, copy in own.items()))
        market.settle()
        feed.line.is_read = False
        feed.line.output, own["read"] = bytearray(2**20), feed.line.output
    market.a.send("D", apple("1", 2300, 9000))
    market.settle()
    for feed, own in zip(market.feeds, copies, strict=True):
        feed.line.output, feed.line.is_read = own.pop("read"), True
    assert max(market.settle()) < MOST_A_TURN
    fresh = {}
    for depth in (0, 5):
        market.a.take()
        market.a.send("V", request("fresh", "12B", depth, kind=0))
        market.settle()
        fresh[depth] = picture_of(entries_of(market.a.take()[0]))
    trade_ids = [trade.trade_id for trade in market.venue.trades]
    assert len(trade_ids) == 2300
    for feed, own in zip(market.feeds, copies, strict=True):
        applied(feed, own)
        for copy in own.values():
            assert [trade[1] for trade in copy.trades] == trade_ids
            assert copy.picture == fresh[copy.depth]


def test_a_subscription_too_many_trades_behind_is_ended_rather_than_given_a_gap(open_market):
    market = open_market(limits='unsent_bytes = "288 KiB"')
    stalled, reading = market.feeds
    for feed in market.feeds:
        feed.send("V", request("m", "2"))
        feed.expect("35=W")
    stalled.line.is_read, stalled.line.output = False, bytearray(2**18)
    trades = 0
    for _ in range(11):
        for side in Side:
            market.rest(side, [100] * 1000, trader="M" if side is Side.BUY else "A")
        market.settle()
        trades += sum(frame.count("\x01278=") for frame in reading.take())
    assert trades == 11_000
    del stalled.line.output[: 2**18]
    stalled.line.resume()
    assert "over 9216 trades are waiting" in stalled.expect("35=Y|262=m|281=2")[58]


def test_security_lists_are_sent_in_order_a_share_at_a_time_and_are_not_journaled(
    open_market, tmp_path
):
    market = open_market(rulebook="ose")
    feed = market.feeds[0]

    def journal_bytes():
        return sum(path.stat().st_size for path in tmp_path.rglob("*") if path.is_file())

    spreads = sum(book.legs is not None for book in market.venue.books.values())
    before, first = journal_bytes(), feed.next_out
    feed.write(*(feed.frame("c", f"320={number}|321=3|167=MLEG|") for number in range(30)))
    assert max(market.settle()) < MOST_A_TURN
    frames = feed.take()
    assert [dict(pairs(frame))[320] for frame in frames] == [
        str(number) for number in range(30) for _ in range(spreads)
    ]
    assert journal_bytes() - before < sum(map(len, frames)) // 20
    feed.send("2", f"7={first}|16=0|")
    feed.expect(f"35=4|123=Y|36={first + len(frames)}")


def test_requests_for_security_lists_wait_while_their_answers_are_unread(open_market):
    market = open_market(rulebook="ose")
    feed = market.feeds[0]
    feed.line.is_read = False
    feed.write(*(feed.frame("x", f"320={number}|559=1|167=MLEG|") for number in range(100)))
    market.settle()
    assert b"\x01320=99\x01" not in feed.line.output
    feed.line.resume()
    market.settle()
    assert "\x01320=99\x01" in feed.take()[-1]


def test_a_halt_reaches_many_status_subscriptions_in_order_and_a_share_at_a_time(open_market):
    market = open_market(feeds=6)
    *greedy, modest = market.feeds
    for feed in greedy:
        feed.write(*(feed.frame("e", f"324={number}|55=AAPL|263=1|") for number in range(1000)))
    market.settle()
    modest.send("e", "324=m|55=AAPL|263=1|")
    modest.expect("35=f|326=17")
    before = market.venue.work.units
    market.act(Halt(Scope()))
    costs = [market.venue.work.units - before, market.turn()]
    assert "\x01326=2\x01" in modest.take()[0]
    market.act(Resume(Scope()))
    greedy[0].send("e", "324=999|55=AAPL|263=2|")
    assert max(costs + market.settle()) < 3 * STEP
    for feed in greedy:
        states = {}
        for fields in (dict(pairs(frame)) for frame in feed.take()):
            states.setdefault(fields[324], []).append(fields[326])
        assert states.pop("999") == (["17"] if feed is greedy[0] else ["17", "2", "3"])
        assert list(states.values()) == [["17", "2", "3"]] * 999


def self_crossed(open_market, orders):
    account = '[[account]]\nid = "OWN"\nparticipant = "P"\nself_trade_prevention = true\n'
    owner = f'[[session]]\ncomp_id = "P"\npassword = "{PASSWORD}"\naccount = "OWN"\n'
    market = open_market(more=owner + account)
    market.act(Halt(Scope()))
    for side in Side:
        market.rest(side, [100] * orders, trader="P")
    market.rest(Side.SELL, [100])
    return market


def test_an_indicative_price_too_costly_for_a_turn_is_absent_until_it_is_found(open_market):
    market = self_crossed(open_market, 10_000)
    watcher, copies = market.feeds[0], {"w": Copy("AAPL", 0, "14")}
    watcher.send("V", copies["w"].request("w", 1))
    costs = [market.turn() for _ in range(3)]
    market.a.send("D", apple("2", 1, 100))
    costs += market.settle()
    market.rig.now_ns += SECOND_NS
    costs += [market.turn() for _ in range(3)]
    applied(watcher, copies)
    assert copies["w"].picture == {("1", "100"): ["100", "10002", None, "10002"]}
    assert max(costs + market.settle()) < MOST_A_TURN
    assert indicatives(watcher) == {"w": "2"}


def test_a_costly_indicative_price_is_found_less_often_and_holds_up_no_other_view(open_market):
    market = self_crossed(open_market, 500)
    watcher, other = market.feeds
    watcher.send("V", request("w", "4"))
    other.send("V", request("o", "1"))
    assert max(market.settle()) > COSTLY
    assert indicatives(watcher) == {"w": "1"}
    other.take()
    for _ in range(5):
        market.a.send("D", apple("2", 1, 100))
        assert sum(market.settle()) < COSTLY
        assert (len(watcher.take()), len(other.take())) == (0, 1)
    market.rig.let_pass(SECOND_NS)
    assert indicatives(watcher) == {"w": "6"}


def test_a_long_auction_shows_its_trades_and_never_a_half_done_book(open_market):
    market = open_market()
    follower, asker = market.feeds
    market.act(Halt(Scope()))
    for side in Side:
        market.rest(side, [100] * 3000)
    copies = {"m": Copy("AAPL", 0, "0124")}
    follower.send("V", copies["m"].request("m", 1))
    market.settle()
    applied(follower, copies)
    book, before = market.venue.books["AAPL"], dict(copies["m"].picture)
    market.act(Resume(Scope()))
    while not book.is_busy:
        market.turn()
    asker.send("V", request("once", "014", kind=0))
    trades_meanwhile = 0
    while book.is_busy:
        applied(follower, copies)
        trades_meanwhile = len(copies["m"].trades)
        assert before.items() <= copies["m"].picture.items()
        assert not asker.take()
        market.turn()
    market.settle()
    applied(follower, copies)
    assert 0 < trades_meanwhile < len(copies["m"].trades) == 3000
    assert set(copies["m"].picture) == {("2", False), ("4", False)}
    assert [entry[269] for entry in entries_of(asker.take()[0])] == ["4"]


def test_the_book_is_shown_between_one_long_sweep_and_the_next(open_market):
    market = open_market()
    feed = market.feeds[0]
    market.rest(Side.SELL, [100] * 6000)
    feed.send("V", request("m", "1", is_incremental=False))
    feed.expect("35=W|271=6000")
    market.a.write(*(market.a.frame("D", apple("1", 1500, 100)) for _ in range(3)))
    market.settle()
    assert [entries_of(frame)[0][271] for frame in feed.take()] == ["4500", "3000", "1500"]


def test_those_who_subscribe_one_by_one_are_all_served_in_each_turn_of_a_flood(open_rig):
    market = Market(open_rig(members=members(50)), 50)
    for feed in market.feeds:
        feed.send("V", f"262=m|263=1|264=0|265=1|267=3|269=0|269=1|269=2|146=1|55={GOLD}|")
        feed.expect("35=W")
    a = market.a
    for _ in range(3):
        a.write(*(a.frame("D", order(next(_ids), side=side)) for side in "12" * 150))
        market.rig.turn()
        assert all(feed.take() for feed in market.feeds)
