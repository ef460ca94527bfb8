"""Doubt, outages and restores do no harm in the simulator, and it notices when they do."""

from collections import Counter

import pytest

from gateway.system import clock
from matching.base.rejects import Reject
from matching.clearing import outages, payments
from matching.control import doubts
from matching.engine import HANDLERS
from matching.model import commands
from matching.model.events import ChangeRejected, PhaseCause, SettlementFixed
from matching.rulebook.schedule import Phase
from tests.simulation.clearing.audit.facts import Facts
from tests.simulation.run import FailedRun, Plan, simulate
from tests.simulation.violation import Violation
from tests.simulation.wall.process import WallProcess

ORDERS = Plan(600, is_on_wall_clock=True)
CLEARING = Plan(400, is_clearing=True, is_on_wall_clock=True)
IN_BOTH = [
    *[f"steps {way} while running" for way in ("forward", "back")],
    *[f"outages across {what}" for what in ("settlements", "rolls", "runs", "expiries of orders")],
    *[f"doubts of the {cause}{end}" for cause in ("clock", "history") for end in ("", " ended")],
    *[f"{kind} ids given after a skip" for kind in ("ExecID", "OrderID", "trade", "payment")],
    "pauses",
    "restores",
    "trouble in a start's catch-up",
    "doubts ended by the operator",
    "orders refused in doubt",
    "payments put off",
    "trades at the end of a pre-open",
]
WITH_ORDERS = [
    *[f"steps {way} while down" for way in ("forward", "back")],
    *[
        f"{end} in {state}"
        for end in ("kills", "power cuts", "clean stops")
        for state in ("doubt", "the pre-open")
    ],
    "snapshots",
    "clocks corrected during a start",
    "wrong clocks accepted",
    "clocks too far behind to accept",
    "doubts in the midst of work",
    "trades of work begun before",
    "auctions held late",
    "cancels in doubt",
    "backups restored again",
    "orders listed after a restore",
]
WITH_CLEARING = [
    *[f"{kind} ids given after a skip" for kind in ("case", "delivery", "entry")],
    "daily runs put off",
    "payments missed",
    "cases lapsed",
    "deliveries delivered",
    "positions ended by delivery",
    "positions ended by final-settlement",
]


@pytest.mark.parametrize(
    ("plan", "more"), [(ORDERS, WITH_ORDERS), (CLEARING, WITH_CLEARING)], ids=["orders", "clearing"]
)
def test_no_promise_is_broken_by_any_kind_of_interruption(plan, more):
    figures = Counter()
    for seed in range(100):
        figures += simulate(seed, plan).figures
        unmet = [what for what in (*IN_BOTH, *more) if not figures[what]]
        if seed >= 3 and not unmet:
            break
    assert not unmet


def test_a_seed_gives_the_same_run():
    runs = [], []
    for lines in runs:
        simulate(8, ORDERS, lines.append)
    assert len(runs[0]) > ORDERS.steps
    assert runs[0] == runs[1]


# Compiled code cannot be patched, so each of these changes a table or what a check goes by.


def before_each_turn(patch, spoil):
    turn = WallProcess.turn
    patch.setattr(WallProcess, "turn", lambda process: (spoil(process), turn(process)))


def after_each(patch, kind, spoil):
    handle = HANDLERS[kind]
    patch.setitem(HANDLERS, kind, lambda *terms: (handle(*terms), spoil(terms[0])))


def no_eye_for_a_pause(patch):
    def spoil(process):
        processor = process.exchange.processor
        processor.clock_ns = max(processor.clock_ns, process.machine.true_ns)

    before_each_turn(patch, spoil)


def a_short_pre_open(patch):
    def spoil(process):
        process.exchange.processor.interruptions.pre_open_ns = 10**9

    before_each_turn(patch, spoil)


def an_opening_without_an_auction(patch):
    def spoil(venue):
        for book in venue.books.values():
            if book.phase_cause is PhaseCause.DOUBT:
                book.set_phase(Phase.CONTINUOUS, PhaseCause.AUCTION)

    after_each(patch, commands.ClearDoubt, spoil)


def crossed_books_that_open(patch):
    def spoil(venue):
        for book in venue.books.values():
            bid, ask = book.bids.best, book.asks.best
            if bid and ask and bid.price >= ask.price:
                book.set_phase(Phase.CONTINUOUS, PhaseCause.AUCTION)

    after_each(patch, commands.CancelOrder, spoil)


def faith_in_any_clock(patch):
    patch.setattr(clock, "STEP_TOLERANCE_NS", 10**18)


def no_faith_in_a_corrected_clock(patch):
    now_ns = clock.WallClock.now_ns

    def doubting_now_ns(wall):
        step_ns, time_ns = wall.step_ns, now_ns(wall)
        wall.step_ns = wall.step_ns or step_ns
        return time_ns

    patch.setattr(clock.WallClock, "now_ns", doubting_now_ns)


def a_schedule_that_runs_in_doubt(patch):
    def spoil(process):
        processor = process.exchange.processor
        if process.doubts and processor.engine.next_due_ns < process.machine.true_ns:
            processor._execute(commands.RunDue(), processor.engine.next_due_ns)

    before_each_turn(patch, spoil)


def a_settlement_in_doubt(patch):
    def spoil(venue):
        venue.sink.emit(SettlementFixed(venue.trading_day.date))

    after_each(patch, commands.RaiseDoubt, spoil)


def books_that_stay_open_in_doubt(patch):
    patch.setattr(doubts, "_review_phases", lambda _: None)


def no_cancels_in_doubt(patch):
    cancel = HANDLERS[commands.CancelOrder]

    def refuse(venue, command):
        order = venue.blotters[command.trader].named(command.on_behalf_of, command.target_id)
        if venue.doubts:
            venue.sink.emit(ChangeRejected(Reject("halted"), order))
        else:
            cancel(venue, command)

    patch.setitem(HANDLERS, commands.CancelOrder, refuse)


def ids_that_do_not_skip(patch):
    patch.setitem(HANDLERS, commands.SkipIds, lambda *_: None)
    patch.setattr(Facts, "id_after", lambda _, last: last + 1)  # Or the audit would speak first.


def deadlines_that_stay(patch):
    patch.setattr(outages, "_add_grace", lambda _: outages.Grace(0, 0, 0))


def receivers_that_do_not_wait(patch):
    move = payments.move_payment
    patch.setattr(payments, "move_payment", lambda *terms: terms[1].amount < 0 and move(*terms))


def runs_that_do_not_wait(patch):
    patch.setattr(outages, "_has_much_to_lose", lambda *_: False)


@pytest.mark.parametrize(
    ("plant", "plan", "wording"),
    [
        (no_eye_for_a_pause, ORDERS, "a trade is dated inside an outage"),
        (a_short_pre_open, ORDERS, "a trade comes before the pre-open is over"),
        (an_opening_without_an_auction, ORDERS, "a book opens before the pre-open is over"),
        (crossed_books_that_open, ORDERS, "crossed"),
        (faith_in_any_clock, ORDERS, "a wrong clock raises no doubt"),
        (no_faith_in_a_corrected_clock, ORDERS, "a doubt goes on though the clock is right"),
        (a_schedule_that_runs_in_doubt, ORDERS, "the schedule runs on in doubt"),
        (a_settlement_in_doubt, ORDERS, "something irreversible begins in doubt"),
        (books_that_stay_open_in_doubt, ORDERS, "an order is taken in doubt"),
        (no_cancels_in_doubt, ORDERS, "a cancel is refused in doubt"),
        (ids_that_do_not_skip, ORDERS, "a client is given an id twice"),
        (ids_that_do_not_skip, CLEARING, "an id is given twice"),
        (deadlines_that_stay, CLEARING, "a firm defaults by an outage"),
        (receivers_that_do_not_wait, CLEARING, "a member is paid before the payers"),
        (runs_that_do_not_wait, CLEARING, "a case lapses by an outage"),
    ],
    ids=lambda term: getattr(term, "__name__", ""),
)
def test_it_catches_an_exchange_with(plant, plan, wording, monkeypatch):
    plant(monkeypatch)
    for seed in range(40):
        try:
            simulate(seed, plan)
        except FailedRun as failure:
            if isinstance(failure.__cause__, Violation) and wording in str(failure.__cause__):
                account = str(failure)
                break
    else:
        pytest.fail("the simulator noticed nothing")
    assert "--wall-clock" in account
