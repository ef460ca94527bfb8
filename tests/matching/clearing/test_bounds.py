"""What a firm can pile up has limits, and the clearing house's long work goes in small steps."""

import pytest

from matching.base.work import STEP
from matching.clearing import procedures
from matching.clearing.daily_run import pages
from matching.clearing.daily_run.stages import ROWS_A_STEP
from matching.clearing.due_work import ITEMS_A_PAGE
from matching.clearing.filings.trade_changes import MOST_ALLOCATIONS
from matching.clearing.paging import PAGE_LENGTH
from matching.model.clearing.filings import Booking, CorrectAccount, GiveUp, Withdraw
from matching.model.commands import AdvanceRun, RunDue
from matching.model.events import ReportRowsAdded
from matching.model.reference_data import Account, AccountKind, Participant
from tests.matching.snapshot.test_venue import assert_alike, restored
from tests.support.clearing_rig import ClearingRig
from tests.support.core_rig import ACCOUNTS, THEM, US, CoreRig

RICE = "RICE-202612"


@pytest.mark.parametrize(
    ("limit", "words"),
    [("MOST_PENDING_CASES", "pending cases"), ("MOST_FILINGS_A_DAY", "filings in a day")],
)
def test_a_firms_cases_have_limits(monkeypatch, limit, words):
    monkeypatch.setattr(procedures, limit, 2)
    clearing = ClearingRig()
    clearing.arrange("A", "C")
    trade = clearing.cross("A buys 5 from B at 13000")
    give_up = GiveUp(participant="A", trade_id=trade, lots=1, taker="C")
    cases = [clearing.submit(give_up, reference) for reference in ("g1", "g2")]
    assert clearing.refuses(give_up, "g3").endswith(f"A is at the limit of 2 {words}")
    clearing.submit(Withdraw(participant="A", case=cases[0]))
    if limit == "MOST_PENDING_CASES":
        assert clearing.submit(give_up, "g3") == cases[1] + 1


def test_a_side_of_a_trade_can_be_split_only_so_far():
    clearing = ClearingRig()
    trade = clearing.cross("A buys 300 from B at 13000")

    def correction(customer):
        booking = Booking("Ao", customer=customer)
        return CorrectAccount(
            participant="A", trade_id=trade, lots=1, from_account="A", booking=booking
        )

    for number in range(MOST_ALLOCATIONS - 1):
        clearing.submit(correction(f"c{number}"))
    assert f"limit of {MOST_ALLOCATIONS} allocations" in clearing.refuses(correction("new"))
    clearing.submit(correction("c0"))


def test_no_step_of_a_day_grows_with_the_accounts_and_a_run_resumes_from_its_pages():
    size = pages.LISTED_A_STEP + 500
    names = [f"K{number * 7919 % size}" for number in range(size)]
    core = CoreRig(
        "odex",
        symbol=RICE,
        base_prices={"RICE": "20000"},
        participants=(Participant(US, pays_by_account=True), Participant(THEM)),
        accounts=(*ACCOUNTS, *[Account(name, US, AccountKind.CUSTOMER) for name in names]),
    )
    traded = sorted(names[: 2 * ITEMS_A_PAGE])
    for number, name in enumerate(names[: len(traded)]):
        core.enter(
            f"{name} {('buy', 'sell')[number % 2]} 1 @ {20000 + number // 2 % 2 * 10}", account=name
        )
    engine, venue, end_ns = core.engine, core.venue, core.instant_ns("2026-09-02 14:00")
    rows, resumed = {}, set()
    while engine.has_clearing_work or engine.next_due_ns < end_ns:
        is_due = engine.next_due_ns <= engine.time_ns or not engine.has_clearing_work
        step = (RunDue(), engine.next_due_ns) if is_due else (AdvanceRun(), engine.time_ns)
        run, before = venue.house.run, venue.work.units
        copy = None
        if run is not None and run.pages.listed and not resumed:
            resumed.add(copy := restored(engine))
            copy.execute(*step)
        events = [each for each in engine.execute(*step) if isinstance(each, ReportRowsAdded)]
        if copy is not None:
            assert_alike(engine, copy)
        assert venue.work.units - before < 2 * STEP
        assert len(venue.house.state.due_items) <= ITEMS_A_PAGE
        assert run is None or len(run.queue) <= pages.ITEMS_A_PAGE
        for event in events:
            assert len(event.rows) <= (1000 if event.table == "trades" else ROWS_A_STEP + 10)
            rows.setdefault(event.table, []).extend(event.rows)
    assert resumed
    assert [row[2] for row in rows["statements"]] == sorted([US, THEM, *names])
    assert [row[2] for row in rows["positions"]] == traded
    assert [row[0] for row in rows["large-positions"]] == traded
    settled = [row[0] for row in rows["payments"] if row[2] == "settled"]
    assert len(settled) > len(traded)
    assert not venue.house.state.payments


def test_no_step_of_a_months_delivery_grows_with_its_accounts():
    names = [f"K{number:04}" for number in range(3000)]
    core = CoreRig(
        at="2026-10-27 09:30",
        accounts=(*ACCOUNTS, *[Account(name, US, AccountKind.CUSTOMER) for name in names]),
    )
    for number, name in enumerate(names):
        core.enter(f"{name} {('buy', 'sell')[number % 2]} 1 @ 13000", account=name)
    engine, venue, end_ns = core.engine, core.venue, core.instant_ns("2026-11-02 14:00")
    notices, resumed = [], set()
    while engine.has_clearing_work or engine.next_due_ns < end_ns:
        is_due = engine.next_due_ns <= engine.time_ns or not engine.has_clearing_work
        step = (RunDue(), engine.next_due_ns) if is_due else (AdvanceRun(), engine.time_ns)
        run, before, copy = venue.house.run, venue.work.units, None
        pairs = len(run.pairs) if run else 0
        work = "pairing" if pairs else "delivering" if len(notices) > len(names) else None
        if work and work not in resumed:
            resumed.add(work)
            copy = restored(engine)
            copy.execute(*step)
        for event in engine.execute(*step):
            if isinstance(event, ReportRowsAdded) and event.table == "deliveries":
                notices += event.rows
        if copy is not None:
            assert_alike(engine, copy)
        assert venue.work.units - before < 2 * STEP
        assert len(venue.house.state.due_items) <= ITEMS_A_PAGE
        assert run is None or len(run.pairs) <= pairs + PAGE_LENGTH
    assert resumed == {"pairing", "delivering"}
    assert [(row[2], row[7]) for row in notices] == [
        (status, name) for status in ("allocated", "delivered") for name in names
    ]
