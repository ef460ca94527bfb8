"""Clearing queries go in bounded steps, and a filing costs only what it touches."""

import sys
from datetime import datetime
from itertools import count

import pytest

from gateway.fix.clearing.costs import PASS_WORK
from gateway.system.clock import to_ns
from matching.base.work import STEP
from matching.model.clearing.directives import Arrangement, SetArrangement
from matching.model.commands import EnterOrder, SubmitClearingRequest
from matching.model.orders import PositionEffect, Side, TimeInForce
from tests.gateway.fix.clearing.messages import (
    DAY,
    RICE,
    TIME,
    allocation,
    maintenance,
    party,
    side,
    trade_report,
)
from tests.support.exchange import MEMBERS
from tests.support.in_process import rig_in
from tests.support.raw_client import pairs

NEXT_DAY = "20260902"
_ids = count()


class Market:
    """A has that many more accounts, of which the first so many have each bought a lot from B."""

    def __init__(self, rig, trades):
        self.rig, self.venue = rig, rig.exchange.venue
        self.a, self.b = rig.dial("A"), rig.dial("B")
        self.a.log_on()
        self.b.log_on()
        arrangement = SetArrangement(kind=Arrangement.GIVE_UP, agent="FIRM-A", principal="B")
        rig.exchange.processor.submit(SubmitClearingRequest(arrangement, "operator", "", "a test"))
        self.trade(trades)

    def trade(self, trades):
        for number in range(trades):
            for trader, account, way in (("A", f"K{number}", Side.BUY), ("B", "OMNI", Side.SELL)):
                terms = (RICE, way, "25000", 1, TimeInForce.FAS, PositionEffect.OPEN, None, None)
                order = EnterOrder(trader, f"o{next(_ids)}", account, *terms, f"c{number}")
                self.rig.exchange.processor.submit(order)
        self.settle()

    def move_to(self, time):
        self.rig.exchange.processor.clock.move_to(to_ns(datetime.fromisoformat(f"{time}+09:00")))
        self.settle()

    def settle(self):
        self.rig.turn()
        self.rig.settle()
        self.a.take()
        self.b.take()


def open_market(folder, accounts):
    folder.mkdir()
    members = MEMBERS + '[[account]]\nid = "OMNI"\nparticipant = "B"\nkind = "customer-omnibus"\n'
    members += "".join(
        f'[[account]]\nid = "K{number}"\nparticipant = "FIRM-A"\nkind = "customer"\n'
        for number in range(accounts)
    )
    return rig_in(folder, rulebook="odex", base_prices='RICE = "25000"', members=members)


def send(client, text):
    kind, *fields = text.split()
    client.send(kind.removeprefix("35="), "|".join(fields) + "|")


def received(client):
    return [dict(pairs(frame)) for frame in client.take()]


def test_a_query_takes_a_bounded_part_of_each_turn_and_is_not_journaled(tmp_path):
    accounts, trades = 3 * STEP // PASS_WORK, 700
    queries = {  # With the number of messages in the answer.
        f"35=AN 710=p 724=0 1=* 581=1 715={DAY} {TIME}": 1 + trades,
        f"35=AN 710=p 724=0 1=K5 581=1 715={DAY} {TIME}": 2,
        f"35=AD 568=r 569=0 715={DAY}": 2 + trades,
        f"35=AD 568=r 569=1 715={DAY} 54=2": 2,
    }
    with open_market(tmp_path / "market", accounts) as rig:
        market = Market(rig, trades)

        def answer(query):
            send(market.a, query)
            while rig.is_awake:
                before = market.venue.work.units
                rig.turn()
                assert market.venue.work.units - before < 2.5 * STEP, query
            return received(market.a)

        for time in ("2026-09-01T09:31", "2026-09-02T09:30"):  # Open, and then read from the disk.
            market.move_to(time)
            for query, messages in queries.items():
                assert len(answer(query)) == messages, query
        before = market.venue.work.units
        first, *reports = answer("35=BB 909=c")
        assert len(reports) == int(first[911]) == trades
        assert market.venue.work.units - before > accounts * PASS_WORK

        (gap_fill,) = answer(f"35=2 7={first[34]} 16=0")
        assert (gap_fill[35], gap_fill[36]) == ("4", str(int(reports[-1][34]) + 1))


def lines_run(act):
    """Of Python. Filings are not compiled, so a loop in them shows even if it is not charged."""
    lines = 0

    def trace(_frame, _event, _argument):
        nonlocal lines
        lines += 1
        return trace

    earlier = sys.gettrace()
    sys.settrace(trace)
    try:
        act()
    finally:
        sys.settrace(earlier)
    return lines


def off_book(head, *sides, lots=1):
    return trade_report(f"{head} 75={NEXT_DAY}", *sides, lots=lots)


def give_up(trade_id):
    return allocation(party("B", 14), trade_id, lots=1)


def transfer(account):
    more = f"{party('B', 17)} 702=1 703=TRF 704=1"
    return maintenance(more, account, NEXT_DAY, symbol=RICE, kind=4)


def costs_of_filings(folder, size):
    """With that many accounts, trades, changed trades, off-book trades and cases of each kind."""
    with open_market(folder, size) as rig:
        market = Market(rig, size)
        market.move_to("2026-09-02T09:30")
        first = market.venue.sink.last_trade_id + 1
        market.trade(size)
        for number in range(3, size):
            send(market.a, give_up(first + number))
            send(market.a, off_book("828=1", side(1, party("B", 17)), lots=2))
            send(market.a, off_book("828=1", side(1, f"1=K{number}"), side(2, "1=K2")))
        market.settle()
        assert len(market.venue.house.state.pending) == 2 * (size - 3)
        special = f"828=9 483={NEXT_DAY}-00:31:00"
        filings = {
            "filed": (market.a, off_book("571=mine 828=1", side(1, party("B", 17))), 939, "0"),
            "matched": (market.b, off_book("828=1", side(2, party("FIRM-A", 17))), 939, "0"),
            "unknown": (market.a, off_book("856=6 572=none", side(1)), 939, "1"),
            "special": (market.a, off_book(special, side(1, "1=K0"), side(2, "1=K1")), 939, "1"),
            "give-up": (market.a, give_up(first), 87, "3"),
            "correction": (market.a, allocation("78=1 79=K2 80=1", first + 1, lots=1), 87, "0"),
            "no trade": (market.a, give_up(10**6), 87, "1"),
            "no take-up": (market.b, f"35=AT 755=none 70=t {TIME} 87=1", 87, "1"),
            "transfer": (market.a, transfer("K0"), 722, "0"),
            "close-out": (
                market.b,
                maintenance("702=1 703=PA 704=1 705=1", "OMNI", NEXT_DAY, symbol=RICE),
                722,
                "2",
            ),
        }
        costs = {}
        for name, (client, text, tag, value) in filings.items():
            send(client, text)
            before = market.venue.work.units
            costs[name] = lines_run(rig.settle)
            assert STEP // 20 <= market.venue.work.units - before < STEP
            answer = received(client)[0]
            assert answer[tag] == value, (name, answer.get(58))
            market.settle()
        return costs


def test_a_filing_costs_the_same_in_a_larger_exchange(tmp_path):
    small, large = (costs_of_filings(tmp_path / str(size), size) for size in (10, 200))
    assert large == pytest.approx(small, rel=0.1)  # Finding a trade takes a binary search.
