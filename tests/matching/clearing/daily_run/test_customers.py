"""An omnibus account with many customers is run a page at a time, to the same end."""

import random

import pytest

from matching.accounts.tidying import ITEMS_A_STEP
from matching.base.work import STEP
from matching.clearing.daily_run.stages import ROWS_A_STEP
from matching.clearing.paging import PAGE_LENGTH
from matching.model.clearing.directives import RaiseMargin
from matching.model.clearing.filings import DeclareCloseOut
from matching.model.commands import AdvanceRun, RunDue
from matching.model.events import ReportRowsAdded
from matching.model.reference_data import OrderLimits
from matching.trading.trading_day import start_trading_day
from tests.matching.snapshot.test_venue import assert_alike, restored
from tests.support.clearing_rig import ClearingRig

MARKETS = {  # A month whose last day it is, and the next.
    "delivered": ("ose", "2026-10-27", "GOLD-202610", "GOLD-202612", 13000),
    "with position rules": ("odex", "2026-09-01", "RICE-202612", "RICE-202702", 20000),
}


def run_in_steps(clearing, day, each_step):
    """Gives the day's rows by table."""
    engine, end_ns, rows = clearing.engine, clearing.instant_ns(f"{day} 23:00"), {}
    while engine.has_clearing_work or engine.next_due_ns < end_ns:
        if clearing.venue.jobs.pending:
            clearing.finish_jobs()
            continue
        is_due = engine.next_due_ns <= engine.time_ns or not engine.has_clearing_work
        step = (RunDue(), engine.next_due_ns) if is_due else (AdvanceRun(), engine.time_ns)
        for event in each_step(*step):
            if isinstance(event, ReportRowsAdded):
                rows.setdefault(event.table, []).extend(event.rows)
    return rows


def owners_lots(venue):
    return {
        (name, symbol): lots
        for name, owner in venue.portfolios["Ao"].customers.items()
        for symbol, own in owner.positions.items()
        if any(lots := (*owner.held(symbol, False), *owner.held(symbol, True), own.flagged_lots))
    }


def two_days(market, step_orders):
    rulebook, last_day, *symbols, price = MARKETS[market]
    first_day = "2026-10-26" if market == "delivered" else "2026-08-31"
    clearing = ClearingRig(
        rulebook,
        symbol=symbols[0],
        base=str(price),
        at=f"{first_day} 09:30",
        limits=OrderLimits(step_orders=step_orders),
    )
    dice, engine, venue, paused = random.Random(1), clearing.engine, clearing.venue, set()

    def step_with_a_copy(*step):
        run = venue.house.run
        progress = run and (run.pages.marks or run.pages.margins)
        if not progress:
            return engine.execute(*step)
        paused.add(type(progress))
        copy = restored(engine)
        assert owners_lots(copy.venue) == owners_lots(venue)
        copy.execute(*step)
        events = engine.execute(*step)
        assert_alike(engine, copy)
        venue.tidying.run(STEP)
        return events

    results = []
    for day in (first_day, last_day):
        clearing.move_to(f"{day} 09:30")
        for _ in range(30):
            name, symbol = dice.choice(["", *"abcdefghi"]), dice.choice(symbols)
            terms = f"buys {dice.randint(1, 3)} from", f"at {price + 10 * dice.randint(0, 5)}"
            if dice.random() < 0.5:
                clearing.cross(f"Ao {terms[0]} B {terms[1]}", symbol, customers=(name, ""))
            else:
                clearing.cross(f"C {terms[0]} Ao {terms[1]}", symbol, customers=("", name))
            both = min(venue.portfolios["Ao"].owner(name).held(symbol, False))
            if both and dice.random() < 0.6:
                clearing.submit(
                    DeclareCloseOut(
                        participant="A", account="Ao", symbol=symbol, lots=both, customer=name
                    )
                )
        clearing.deposit("Ao", "900000", customer="b")
        rows = run_in_steps(clearing, day, step_with_a_copy)
        results.append((rows, repr(venue.house.state), venue.house.ledger.export()))
        results.append(owners_lots(venue))
        clearing.submit(RaiseMargin(participant="A", percent="133.3"))
    return results, paused


@pytest.mark.parametrize("market", MARKETS)
def test_pages_of_customers_give_the_same_books_and_resume_from_a_snapshot(market):
    (whole, never), (paged, paused) = two_days(market, 256), two_days(market, 2)
    assert (len(never), len(paused)) == (0, 2)
    assert len(whole[0][0]["customer-positions"]) > 10
    assert paged == whole


def with_customers(count):
    clearing = ClearingRig()
    names = [f"c{number * 7919 % count}" for number in range(count)]
    for name in names:
        clearing.cross("Ao buys 1 from B at 13000", customers=(name, ""))
    return clearing, names


def test_no_step_grows_with_the_customers():
    clearing, names = with_customers(15 * PAGE_LENGTH)
    clearing.settle_at("13010")
    venue = clearing.venue

    def bounded_step(*step):
        before, run = venue.work.units, venue.house.run
        margins = run and run.pages.margins
        done = len(margins.by_customer) if margins else 0
        events = clearing.engine.execute(*step)
        assert venue.work.units - before < 2 * STEP
        assert not margins or len(margins.by_customer) <= done + PAGE_LENGTH
        for event in events:
            if isinstance(event, ReportRowsAdded) and event.table == "customer-positions":
                assert len(event.rows) <= ROWS_A_STEP
        return events

    rows = run_in_steps(clearing, "2026-09-01", bounded_step)
    assert [row[3] for row in rows["customer-positions"]] == sorted(names)
    assert list(venue.house.state.customer_margins["Ao"]) == sorted(names)
    [payment] = [each for each in venue.house.state.payments.values() if each.customer_shares]
    assert payment.customer_shares == {"Ao": dict.fromkeys(names, 10_000)}


def test_a_margin_that_is_raised_between_pages_is_raised_for_every_customer():
    clearing, names = with_customers(3 * PAGE_LENGTH)
    house = clearing.house

    def raise_midway(*step):
        if house.run and house.run.pages.margins and not house.state.raises:
            clearing.submit(RaiseMargin(participant="A", percent="200"))
        return clearing.engine.execute(*step)

    run_in_steps(clearing, "2026-09-01", raise_midway)
    assert house.state.customer_margins["Ao"] == dict.fromkeys(names, 2 * 650_000)
    assert house.ledger.margins["Ao"] == len(names) * 2 * 650_000


def test_customers_that_have_closed_are_forgotten_a_few_at_a_time():
    clearing, names = with_customers(6 * PAGE_LENGTH)
    for name in names[1:]:
        clearing.cross("B buys 1 from Ao at 13000", close="Ao", customers=("", name))
    clearing.move_to("2026-09-01 17:00")
    customers = clearing.venue.portfolios["Ao"].customers

    def forget_a_few(*step):
        before = len(customers)
        events = clearing.engine.execute(*step)
        assert before - len(customers) <= ITEMS_A_STEP
        return events

    run_in_steps(clearing, "2026-09-01", forget_a_few)
    clearing.venue.tidying.run(100 * STEP)
    assert list(customers) == names[:1]


@pytest.mark.parametrize("rolls_midway", [False, True])
def test_a_run_that_begins_before_the_roll_copies_the_trades_in_pages(rolls_midway):
    clearing = ClearingRig(
        "dojima-2018", symbol="RICE_AKITA-202610", base="13000", limits=OrderLimits(step_orders=1)
    )
    trades = [clearing.cross("Ao buys 1 from B at 13000", customers=("a", "")) for _ in range(250)]
    engine, venue, house = clearing.engine, clearing.venue, clearing.house
    while house.run is None:
        engine.execute(RunDue(), engine.next_due_ns)
        clearing.finish_jobs()
    assert (len(house.previous_trades), len(venue.trades)) == (100, 250)
    assert owners_lots(restored(engine).venue) == owners_lots(venue)
    if rolls_midway:
        start_trading_day(venue)
    clearing.move_to("2026-09-02 09:30")
    assert [row["trade_id"] for row in clearing.report("trades", account="Ao")] == trades
