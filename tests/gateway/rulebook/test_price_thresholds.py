"""The thresholds of settlement prices and final values are the rulebook's."""

from pathlib import Path

import pytest

from gateway.rulebook import load_rulebook
from tests.support.clearing_rig import ClearingRig
from tests.support.core_rig import GOLD

OSE = Path(__file__).resolve().parents[3] / "config" / "rulebooks" / "ose.toml"


def ose_with(folder, table, keys):
    text = OSE.read_text(encoding="utf-8").replace(f"[{table}]", f"[{table}]\n{keys}")
    path = folder / "own.toml"
    path.write_text(text, encoding="utf-8")
    return load_rulebook(path.name, folder)


def gold_price(rig):
    rig.move_to("15:50")
    day = rig.venue.trading_day.date
    return {row[0]: row[1] for row in rig.venue.settlement.published(day)}[GOLD]


@pytest.mark.parametrize(("minutes", "price"), [(29, "13020"), (30, "13010")])
def test_stale_minutes(tmp_path, minutes, price):
    rig = ClearingRig(ose_with(tmp_path, "settlement.physical", f"stale_minutes = {minutes}"))
    rig.cross("A buys 1 from B at 13020", "GOLD-202612")
    rig.move_to("09:48")
    rig.cross("A buys 1 from B at 13010")
    rig.move_to("10:18")
    rig.cross("A buys 1 from B at 13030", "GOLD-202612")
    assert gold_price(rig) == price


@pytest.mark.parametrize(
    ("keys", "price"),
    [
        ("", "13000"),
        ("quote_lots = 5", "13020"),
        ("quote_lots = 5\nquote_percent = 6.5", "13000"),
    ],
)
def test_the_size_of_a_closing_quote(tmp_path, keys, price):
    rig = ClearingRig(ose_with(tmp_path, "settlement.physical", keys))
    rig.cross("A buys 100 from B at 13000")
    rig.run_day()
    rig.enter("X buy 5 @ 13020", by="C")
    assert gold_price(rig) == price


@pytest.mark.parametrize(("minutes", "value"), [(59, "15310"), (60, "15290")])
def test_opening_minutes(tmp_path, minutes, value):
    rulebook = ose_with(tmp_path, "final.gold-mini", f"opening_minutes = {minutes}")
    mini = "GOLDM-202504"
    rig = ClearingRig(rulebook, symbol=mini, at="2025-04-23 10:00", base_prices={"GOLD": "15310"})
    rig.cross("A buys 7 from B at 15310")
    rig.move_to("2025-04-24 09:45")
    rig.cross("B buys 1 from C at 15290", "GOLD-202504")
    rig.run_day()
    assert rig.history("final-values", "value", symbol=mini) == [(value,)]
