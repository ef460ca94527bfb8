"""The audit passes a history as it was, and fails it once a report has been doctored."""

from dataclasses import replace

import pytest
from structlog.testing import capture_logs

from matching.model.clearing.reports import Report
from tests.simulation.clearing.world import ClearingWorld
from tests.simulation.run import Plan
from tests.simulation.trace import Trace
from tests.simulation.violation import Violation

NEEDED = ("deliveries delivered", "draws on survivors-deposits", "draws on reserve")


@pytest.fixture(scope="module")
def world():
    plan = Plan(800, "dojima-2018", is_clearing=True)
    for seed in range(27, 90, 3):  # These start a few days before an expiry, and the first will do.
        world = ClearingWorld(seed, plan, Trace())
        with capture_logs():
            world.live(plan)
        if all(world.trace.figures[what] for what in NEEDED):
            return world
    pytest.fail(f"no run reached all of {NEEDED}")


def audit(world, steps):
    auditor = world.new_auditor(lambda *_: None)
    for step in steps:
        auditor.observe(step)


def falsified(steps, table, cells, change):
    """`change` gives what takes the place of the first row that has these cells."""
    place, step, row = next(
        (place, step, row)
        for place, step in enumerate(steps)
        for row in step.rows[table]
        if cells.items() <= row.items()
    )
    rows = step.rows.copy()
    rows[table] = [new for old in rows[table] for new in (change(old) if old is row else [old])]
    return [*steps[:place], replace(step, rows=rows), *steps[place + 1 :]]


def more(column, by=1):
    return lambda row: [row | {column: type(row[column])(int(row[column]) + by)}]


def lost(_row):
    return []


def doubled(row):
    return [row, row]


FALSIFICATIONS = {
    "a yen on a trade": (Report.TRADES, {}, more("variation"), "a trade's variation is wrong"),
    "a trade lost": (Report.TRADES, {}, lost, "the trades are not as told"),
    "a lot held": (Report.POSITIONS, {}, more("long"), "a position is not the trades'"),
    "a yen marked": (Report.POSITIONS, {}, more("mark_variation"), "a position is not the trades'"),
    "a yen on a statement": (Report.STATEMENTS, {}, more("trade_variation"), "does not add up"),
    "a customer lost": (Report.CUSTOMER_POSITIONS, {}, lost, "customers do not add up"),
    "open interest": (Report.MARKET, {}, more("open_interest"), "open interest is not the longs"),
    "volume": (Report.MARKET, {}, more("volume"), "the volume is not the trades'"),
    "a yen paid": (
        Report.PAYMENTS,
        {"kind": "variation", "pool": "house"},
        more("amount"),
        "net payments are not the variation",
    ),
    "settled twice": (Report.PAYMENTS, {"state": "settled"}, doubled, "settled twice"),
    "an entry doubled": (Report.LEDGER, {}, doubled, "an entry is lost, doubled or empty"),
    "an entry astray": (
        Report.LEDGER,
        {"kind": "netting"},
        lambda row: [row | {"credit": "bank"}],
        "money is astray",
    ),
    "a yen of tax": (
        Report.DELIVERIES,
        {"progress": "delivered"},
        more("tax"),
        "the two notices differ",
    ),
    "a yen of delivery margin": (Report.DELIVERIES, {}, more("margin"), "margin is wrong"),
    "a yen margined": (Report.STATEMENTS, {}, more("delivery_margin"), "delivery margin is wrong"),
    "a draw too large": (
        Report.DRAWS,
        {"layer": "reserve"},
        more("amount", 10**9),
        "cap is exceeded",
    ),
    "a layer skipped": (Report.DRAWS, {"layer": "reserve"}, lost, "a layer had room"),
    "a case unreported": (Report.CASES, {"filing": "declare-close-out"}, lost, "is not reported"),
}


def test_each_doctored_report_is_caught(world):
    audit(world, world.steps)
    for name, (*falsification, promise) in FALSIFICATIONS.items():
        with pytest.raises(Violation) as caught:
            audit(world, falsified(world.steps, *falsification))
        assert promise in str(caught.value), name


def test_a_day_that_is_run_twice_is_caught(world):
    first, last = (
        next(place for place, step in enumerate(world.steps) if getattr(step, edge))
        for edge in ("run_started", "run_finished")
    )
    with pytest.raises(Violation, match="a day is run twice"):
        audit(world, world.steps[: last + 1] + world.steps[first:])
