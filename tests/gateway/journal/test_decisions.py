"""The checksum of a turn's decisions, under each version of the logic."""

import re
from datetime import date
from pathlib import Path

import pytest

import matching
from gateway.journal.digests import Decisions
from gateway.journal.disk import LocalDisk
from gateway.journal.file_log import FileLog
from gateway.journal.recovery import History, read_turns
from gateway.system.errors import JournalError
from matching.base import old_decisions
from matching.model.clearing.reports import COLUMNS, Report
from matching.model.events import ReportRowsAdded
from tests.support.core_rig import CoreRig
from tests.support.exchange import GOLD, client_of, exchange_in

MONEY = [
    (Report.SETTLEMENT_PRICES, "price"),
    (Report.STATEMENTS, "margin"),
    (Report.PAYMENTS, "amount"),
    (Report.CASES, "price"),
]


def checksum(logic_version, table, column, value):
    venue = CoreRig().venue
    venue.logic_version = logic_version
    row = tuple(value if name == column else "0" for name in COLUMNS[table])
    decisions = Decisions()
    decisions.add([ReportRowsAdded(date(2026, 9, 1), table, [row])], venue)
    return decisions.take()


@pytest.mark.parametrize(("table", "column"), MONEY)
def test_money_counts_from_version_2_on(table, column):
    assert checksum(1, table, column, "100") == checksum(1, table, column, "101")
    assert checksum(2, table, column, "100") != checksum(2, table, column, "101")


@pytest.mark.parametrize(("table", "column"), [(Report.ALERTS, "text"), (Report.CASES, "remark")])
def test_wording_never_counts(table, column):
    assert checksum(2, table, column, "late") == checksum(2, table, column, "too late")


@pytest.fixture(scope="module")
def cleared_day(tmp_path_factory):
    """The log of an exchange that has traded one month, and run that day."""
    with exchange_in(tmp_path_factory.mktemp("day")) as exchange:
        with client_of(exchange, "A") as buyer, client_of(exchange, "B") as seller:
            buyer.report(buyer.order(GOLD, "buy", 1, "20000"))
            seller.report(seller.order(GOLD, "sell", 1, "20000"))
        exchange.admin("clock", {"to": "2026-09-01T19:30:00+09:00"})
    return FileLog(LocalDisk(exchange.config.parent / "data"))


def replay_with(source, change):
    """As by a program that comes to other amounts from the same orders."""
    history = History()
    for position, turn in read_turns(source, 0):
        for row in turn.commands:
            if row[0] == "charter":
                change(row[2])
        history.replay(turn, source, position)
    return history


def raise_margins(reference_data):
    for product in reference_data["rulebook"]["products"]:
        product["clearing"]["margin_rate"] = "1234000"


def raise_base_prices(reference_data):
    """A month that has not traded keeps its difference from the one that has."""
    reference_data["base_prices"][GOLD] = "20010"


def test_a_replay_that_comes_to_the_same_amounts_passes(cleared_day):
    assert replay_with(cleared_day, lambda _: None).last_run() == date(2026, 9, 1)


@pytest.mark.parametrize("change", [raise_margins, raise_base_prices])
def test_a_replay_that_comes_to_other_amounts_stops(cleared_day, change):
    with pytest.raises(JournalError, match="decided differently"):
        replay_with(cleared_day, change)


def test_each_old_decision_is_kept_in_one_place():
    root = Path(matching.__file__).parents[1]
    paths = [*root.glob("matching/**/*.py"), *root.glob("gateway/**/*.py")]
    source = "".join(path.read_text("utf-8") for path in paths)
    used = re.findall(r"\.keeps\(\s*([A-Z_]+)\s*\)", source)
    table = {name: value for name, value in vars(old_decisions).items() if name.isupper()}
    newest = table.pop("LOGIC_VERSION")
    assert sorted(used) == sorted(table)
    assert set(table.values()) == set(range(2, newest + 1))
