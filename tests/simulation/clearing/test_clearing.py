"""Clearing keeps its invariants through crashes, and the simulator notices when it does not."""

import re
from collections import Counter

import pytest

from gateway.journal.report_store import ReportStore
from matching.base.rejects import CLEARING_REASONS, Reject
from matching.clearing.dispatch import HANDLERS
from matching.clearing.margin import withdrawal_limits
from matching.clearing.procedures import PROCEDURES
from matching.model.clearing import directives, filings
from matching.model.clearing.records import PaymentKind
from matching.rulebook.clearing_terms import TradeKind
from tests.simulation.clearing.terms import HOUSES
from tests.simulation.run import FailedRun, Plan, simulate

STEPS = 1100
REQUESTS = [
    object.__new__(kind).title()
    for module in (filings, directives)
    for kind in vars(module).values()
    if isinstance(kind, type)
    and issubclass(kind, filings.ClearingRequest)
    and not kind.__subclasses__()
]
OFF_BOOK = ("efp", "stop-loss", "off-auction", "special", "odd-lot", "trade-out", "cash-offset")
FILINGS = [object.__new__(kind).title() for kind in PROCEDURES]
TO_BE_REACHED = [
    *[
        f"{verdict}: {kind}"
        for verdict in ("accepted", "refused")
        for kind in (*REQUESTS, *OFF_BOOK, "liquidation")
    ],
    *[f"carried out: {kind}" for kind in FILINGS],
    *[f"payments of {kind}" for kind in PaymentKind],
    *[f"refused as {reason}" for reason in CLEARING_REASONS],
    *[f"trades: {kind}" for kind in TradeKind],
    *[
        f"trades {change} {when} the roll"
        for change in ("rebooked", "cancelled")
        for when in ("before", "after")
    ],
    *[
        f"{end} in a run, from a snapshot taken {when} it"
        for end in ("kills", "power cuts")
        for when in ("before", "in")
    ],
    *[
        f"deliveries {status}"
        for status in ("unpriced", "overdue", "delivered", "alternative", "failed")
    ],
    *[
        f"draws on {layer}"
        for layer in ("defaulter", "reserve", "survivors-deposits", "second-charge")
    ],
    *[
        f"{change} priced {when} the roll"
        for change in ("busts", "corrections", "overrides", "withdrawals")
        for when in ("before", "after")
    ],
    "self-trades",
    *[
        f"lots checked after {act}"
        for act in (
            *("fills", "correct-account", "reassign-proxy", "give-up", "return-give-up"),
            *("transfer", "declare-close-out", "off-book-trade", "offer-early-delivery"),
        )
    ],
    "named customers' lots checked",
    "orders cut as nothing_to_close",
    "orders cut as restricted",
    "draws returned",
    "losses uncovered",
    "payments missed",
    "cases lapsed",
    "positions ended by delivery",
    "positions ended by final-settlement",
    "positions settled on a later day",
    "invoices issued",
    "invoices not issued",
    "credit-notes issued",
    "deliveries paid in advance",
    "late ships delivered",
    "wind-downs begun",
    "wind-downs overdue",
    "risk limits passed in holidays",
    "loans repaid",
    "withdrawals held by the day's trades",
    "withdrawals held by a loss",
    "withdrawals from a fund",
    "default periods begun on a day that changed a requirement",
    "crashes in reports/",
    "orders between a run's steps",
    "requests between a run's steps",
]


def test_the_invariants_hold_through_every_kind_of_request_and_crashes_inside_runs():
    figures = Counter()
    for seed in range(30):
        rulebook = list(HOUSES)[(seed + seed // 3) % 3]  # Each meets each of its starting days.
        figures += simulate(seed, Plan(STEPS, rulebook, is_clearing=True)).figures
        unmet = [what for what in TO_BE_REACHED if not figures[what]]
        if seed + 1 >= len(HOUSES) and not unmet:
            break
    assert not unmet


def account_of_a_failure():
    for seed in range(20):
        try:
            simulate(seed, Plan(260, "dojima-2018", is_clearing=True))
        except FailedRun as failure:
            account = str(failure)
            assert f"--seed {seed} --steps 260 --rulebook dojima-2018 --clearing" in account
            return account
    pytest.fail("the simulator noticed nothing")


def test_it_catches_reports_that_are_never_synced(monkeypatch):
    monkeypatch.setattr(ReportStore, "sync", lambda _: None)
    assert re.search("is missing or damaged|are lost, doubled", account_of_a_failure())


def test_it_catches_rows_that_are_filed_twice(monkeypatch):
    observe = ReportStore.observe
    monkeypatch.setattr(
        ReportStore, "observe", lambda self, events: observe(self, events[:1] + events)
    )
    assert "are lost, doubled or changed" in account_of_a_failure()


def test_it_catches_a_refusal_that_changes_something(monkeypatch):
    def refuse_too_late(venue, _request, _command):
        venue.house.state.risk_limits["E"] = 10**12
        raise Reject("no")

    monkeypatch.setitem(HANDLERS, directives.SetReserves, refuse_too_late)
    assert "a refused request has changed something" in account_of_a_failure()


def test_it_catches_a_withdrawal_of_what_the_days_trades_need(monkeypatch):
    monkeypatch.setattr(withdrawal_limits, "margin_by_customer", lambda *_: {})
    assert "collateral that is needed has left" in account_of_a_failure()
