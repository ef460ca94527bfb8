"""An hour of NASDAQ's orders in AAPL, as LOBSTER recorded them, gives NASDAQ's own fills."""

import csv
import json
from collections import Counter

import pytest

from tests.support.exchange import exchange_in
from tests.support.fix_harness import SIDES, FixHarness
from tests.support.forked_exchange import zaraba
from tests.support.shared import shared_file

IN_FLIGHT = 5000


def requests(rows):
    latest_ids, filled = {}, Counter()
    for number, row in enumerate(rows):
        action, order, lots = row["action"], row["order"], int(row["qty"])
        terms = f"54={SIDES[row['side']]} 44={row['price']}"
        if action in ("new", "take"):
            yield f"35=D 11={order} {terms} 38={lots} 59={3 if action == 'take' else 0}"
            filled.update(dict(fills_in(row)))
            continue
        ids = f"11={order}.{number} 41={latest_ids.get(order, order)}"
        latest_ids[order] = f"{order}.{number}"
        # The recording gives what is to remain, and FIX wants the total.
        yield (
            f"35=F {ids}" if action == "cancel" else f"35=G {ids} {terms} 38={filled[order] + lots}"
        )


def fills_in(row):
    pairs = (pair.split(":") for pair in row["fills"].split())
    return [(resting, int(lots)) for resting, lots in pairs]


@pytest.fixture
def harness(tmp_path):
    """A real process, so that thousands of requests are in flight over a socket."""
    tables = {"rulebook": "plain", "base_prices": "", "journal": "sync = true"}
    with exchange_in(tmp_path, **tables) as exchange, FixHarness(exchange, "AAPL") as harness:
        yield harness


def test_recorded_flow_gives_the_venues_fills_and_replays_to_the_same_digest(harness):
    with shared_file("data/aapl-tape.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    a = harness.trader("A")

    reports = []
    for number, request in enumerate(requests(rows), 1):
        a.send(request)
        if number % IN_FLIGHT == 0 or number == len(rows):
            reports += a.take()

    assert [str(report) for report in reports if report.type != "8" or report[150] == "8"] == []
    fills = [report for report in reports if report[150] == "F"]
    trades = [
        (aggressor[11], resting[11].partition(".")[0], int(resting[32]))
        for aggressor, resting in zip(fills[::2], fills[1::2], strict=True)
    ]
    assert trades == [(row["order"], *fill) for row in rows for fill in fills_in(row)]
    assert len(trades) == 4038

    replayed = json.loads(zaraba("replay", "-c", harness.exchange.config, "--format=json").stdout)
    assert replayed["digest"] == harness.admin("digest")["digest"]
