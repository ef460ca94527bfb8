"""A request that needs several contracts gets its turn, and freezes none that is idle."""

import pytest

from tests.gateway.fix.isolation.test_holds import PLATINUM, PRICES, Market, close_out
from tests.gateway.fix.isolation.test_steps import MEMBERS, NEXT, messages
from tests.support.exchange import GOLD, PASSWORD
from tests.support.marks import in_one_version
from tests.support.raw_client import order, utc
from tests.support.versions import FIX44, FIX50

pytestmark = in_one_version

SPREAD = f"{GOLD}-202612"
STEP_ORDERS = 16
SWEEP = 900  # It takes a few turns.
OTHERS = [f"S{number}" for number in range(6)]
by_order_id_alone = pytest.mark.parametrize("market", [FIX50], indirect=True, ids=["5.0"])


@pytest.fixture
def market(request, open_rig):
    more = "".join(f'[[session]]\ncomp_id = "{name}"\npassword = "{PASSWORD}"\n' for name in OTHERS)
    tables = {"base_prices": PRICES, "version": getattr(request, "param", FIX44)}
    rig = open_rig(f"step_orders = {STEP_ORDERS}", members=more + MEMBERS, **tables)
    market = Market(rig)
    market.others = [rig.dial(name) for name in OTHERS]
    for client in market.others:
        client.log_on()
    return market


def limit(name, symbol, side, price, lots=1):
    return f"11={name}|55={symbol}|54={side}|38={lots}|40=2|44={price}|60={utc()}|"


def cancel_all(client, terms="530=7"):
    client.send("q", f"11=x|{terms}|60={utc()}|")


def rest(market, client, *orders):
    """Gives the OrderID of the last."""
    for terms in orders:
        client.send("D", limit(*terms))
    market.rig.settle()
    reports = messages(client)
    assert [fields[150] for fields in reports] == ["0"] * len(orders)
    return reports[-1][37]


def begin_sweep(market, orders=4 * SWEEP):
    market.offer(GOLD, orders)
    market.buy(market.a, GOLD, orders)
    market.rig.turn()


def told(client):
    return [(each[35], each.get(11), each.get(150) or each.get(533)) for each in messages(client)]


LEGS = f"555=2|600={GOLD}|624=1|600={NEXT}|624=2"
REQUESTS = {
    "spread": lambda c: c.send("D", limit("x", SPREAD, 1, -60)),
    "legs": lambda c: c.send("AB", f"11=x|55=[N/A]|54=1|{LEGS}|38=1|40=2|44=-60|60={utc()}|"),
    "cancel": lambda c: c.send("F", f"11=x|41=s|55={SPREAD}|54=1|38=1|60={utc()}|"),
    "cancel by product": lambda c: c.send("F", f"11=x|41=s|55=GOLD|54=1|38=1|60={utc()}|"),
    "mass cancel": cancel_all,
    "product": lambda c: cancel_all(c, "530=1|55=GOLD"),
    "filing": lambda c: close_out(c, "GOLD-202704"),
}


@pytest.mark.parametrize("kind", REQUESTS)
def test_sessions_that_take_turns_to_sweep_do_not_overtake(market, kind):
    for symbol in (GOLD, NEXT):
        market.offer(symbol, 4 * SWEEP)
    bids = [("g", GOLD, 1, 19900), ("n", NEXT, 1, 19900), ("s", SPREAD, 1, -50)]
    rest(market, market.c, *bids)
    market.buy(market.a, GOLD, SWEEP // 2)
    market.buy(market.b, NEXT, SWEEP)
    market.turn_until(lambda: len(market.venue.jobs.pending) == 2)
    REQUESTS[kind](market.c)
    market.rig.turn()
    for client, symbol in zip(market.others, [GOLD, NEXT] * 3, strict=True):
        market.buy(client, symbol, SWEEP)
    answers, entered = [], []
    market.processor.listeners.append(
        lambda _: entered.append((market.venue.jobs.last_number, is_run(market)))
    )
    market.turn_until(lambda: answers.extend(told(market.c)) or is_answered(answers))
    assert not {"3", "9", "j"} & {answer[0] for answer in answers}
    # A mass cancel lets the month that it has left go on.
    assert len(market.venue.trades) <= 3 * SWEEP
    if kind not in ("mass cancel", "product"):
        assert max(last for last, has_run in entered if not has_run) == 2
    market.rig.settle()
    assert len(market.venue.trades) == SWEEP // 2 + 7 * SWEEP


def is_run(market):
    return not market.rig.exchange.acceptor.sessions["C"].unrun


def is_answered(answers):
    return any(name == "x" or kind == "AM" for kind, name, _ in answers)


@pytest.mark.parametrize("kind", REQUESTS)
def test_a_waiting_request_stops_only_sweeps_and_only_in_its_contracts(market, kind):
    market.offer(NEXT, 100)
    market.offer(PLATINUM, 100)
    rest(market, market.c, ("g", GOLD, 1, 19900), ("s", SPREAD, 1, -50))
    begin_sweep(market)
    REQUESTS[kind](market.c)
    market.rig.turn()
    passing = [(NEXT, 1, 20000, STEP_ORDERS), (NEXT, 1, 19990, 500), (PLATINUM, 1, 20000, 100)]
    for client, terms in zip(market.others, passing, strict=False):
        client.send("D", limit("passes", *terms))
    market.b.send("D", limit("sweep", NEXT, 1, 20000, STEP_ORDERS + 1))
    market.rig.turn()
    assert [told(client)[:1] for client in market.others[:3]] == [[("8", "passes", "0")]] * 3
    assert bool(told(market.b)) == (kind in ("mass cancel", "product"))  # C has no order there.
    assert not is_answered(told(market.c))


@by_order_id_alone
def test_a_replace_that_would_sweep_waits_however_it_names_its_order(market):
    market.offer(NEXT, 100)
    number = rest(market, market.b, ("b", NEXT, 1, 19900))
    begin_sweep(market)
    market.c.send("D", limit("x", SPREAD, 1, -60))
    market.rig.turn()
    market.b.send("G", f"37={number}|" + limit("up", "GOLD", 1, 20000, 50))
    market.rig.turn()
    assert told(market.b) == []
    market.rig.settle()
    (ack,), (replaced, *fills) = messages(market.c), messages(market.b)
    assert (int(ack[17]) < int(replaced[17]), len(fills)) == (True, 50)


def test_a_session_gets_in_the_way_with_other_long_work_only_once(market):
    market.offer(NEXT, 4 * SWEEP)
    rest(market, market.b, *[(f"b{n}", GOLD, 1, 19900) for n in range(2 * SWEEP)])
    market.buy(market.a, NEXT, SWEEP // 2)
    market.rig.turn()
    market.c.send("D", limit("x", SPREAD, 1, -60))
    cancel_all(market.b)
    market.b.send("D", order("again"))
    market.turn_until(lambda: not market.venue.books[NEXT].is_busy)
    market.rig.turn()
    cancel_all(market.m)
    market.turn_until(lambda: not market.venue.books[GOLD].is_busy)
    for _ in range(2):
        market.rig.turn()
    assert market.venue.books[NEXT].is_busy
    assert market.venue.blotters["B"].working_orders == 0
    market.rig.settle()
    assert market.venue.blotters["B"].working_orders == 1


@pytest.mark.parametrize("orders", [1, SWEEP])
def test_a_mass_cancel_takes_effect_in_each_contract_as_it_comes_free(market, orders):
    offers = [(f"n{number}", NEXT, 2, 20000) for number in range(orders)]
    rest(market, market.c, ("g", GOLD, 2, 20001), ("bid", NEXT, 1, 19900), *offers)
    begin_sweep(market, 8 * SWEEP)
    cancel_all(market.c, "530=7|54=2")
    market.buy(market.b, NEXT)
    market.others[0].send("D", limit("later", GOLD, 1, 20001))
    market.turn_until(lambda: market.venue.blotters["B"].working_orders)
    assert market.venue.books[GOLD].is_busy
    market.rig.settle()
    early = [("8", name, "4") for name, *_ in offers]
    assert told(market.c) == [*early, ("r", "x", str(orders + 1)), ("8", "g", "4")]
    cancel_all(market.c, "530=7|54=2")
    market.rig.settle()
    assert told(market.c) == [("r", "x", "0")]


def test_a_mass_cancel_waits_for_no_contract_in_which_none_of_its_orders_fits(market):
    rest(market, market.c, ("g", GOLD, 1, 19900), ("n", NEXT, 2, 20000))
    begin_sweep(market)
    cancel_all(market.c, "530=7|54=2")
    market.rig.turn()
    assert told(market.c) == [("r", "x", "1"), ("8", "n", "4")]


def test_a_mass_cancel_that_is_refused_cancels_nothing_meanwhile(market):
    rest(market, market.c, ("g", GOLD, 1, 19900), ("n", NEXT, 1, 19900))
    begin_sweep(market)
    cancel_all(market.c, "530=7|55=GOLD")
    market.rig.settle()
    assert (told(market.c), market.venue.blotters["C"].working_orders) == ([("r", "x", None)], 2)


@by_order_id_alone
def test_waiters_that_overflow_a_turn_are_not_overtaken(market):
    numbers = [rest(market, client, ("o", GOLD, 2, 20001)) for client in market.others]
    begin_sweep(market)
    for client, number in zip(market.others, numbers, strict=True):
        client.send("F", f"11=x|37={number}|55=GOLD|54=2|38=1|60={utc()}|")
    market.turn_until(lambda: not market.venue.jobs.pending)
    # Each cancel costs a whole turn.
    market.processor.listeners.append(lambda _: market.venue.work.add(14_000))
    market.b.send("D", limit("later", GOLD, 1, 20001, 6))
    market.buy(market.c, NEXT)
    market.rig.turn()
    assert (len(told(market.c)), told(market.b)) == (1, [])
    market.rig.settle()
    assert [told(client) for client in market.others] == [[("8", "x", "4")]] * len(OTHERS)


@pytest.mark.parametrize("first", ["cancel", "security list"])
def test_what_was_read_is_run_though_the_link_breaks_with_output_unread(market, first):
    b = market.b
    rest(market, b, ("cancelled", GOLD, 1, 19900), ("kept", NEXT, 1, 19900))
    begin_sweep(market)
    b.line.is_read = False
    b.line.output += bytes(2**20)
    for number in range(3 if first == "security list" else 0):
        b.send("x", f"320={number}|559=4|")
    b.send("F", f"11=x|41=cancelled|55={GOLD}|54=1|38=1|60={utc()}|")
    b.send("5")
    market.rig.turn()
    b.line.abort()
    for _ in range(4):  # Nor is it timed out.
        market.rig.now_ns += 100 * 10**9
        market.rig.exchange.acceptor.keep_time()
        market.rig.turn()
    assert market.venue.books[GOLD].is_busy
    market.rig.settle()
    assert list(market.venue.blotters["B"].by_contract.by_symbol()) == [NEXT]
    assert market.rig.exchange.journal.session_state("B").next_in == b.next_out
