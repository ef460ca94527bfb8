"""The fixture as a broker meets it: in a project of their own, with nothing to configure."""

import os
import re
import subprocess
import sys
from pathlib import Path

MANUAL = Path(__file__).parents[2] / "docs/client.md"

THEIR_TESTS = """
import sys
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import pytest

import gateway

pytestmark = pytest.mark.zaraba(version="FIX.4.2", start="2027-01-04T00:00:00+00:00")


def test_nothing_is_loaded_until_it_is_wanted():
    assert [name for name in sys.modules if "zaraba." in name] == ["zaraba.pytest_plugin"]


@pytest.mark.zaraba(
    rulebook="tea.toml",
    start="2026-10-01T12:00:00+00:00",
    base_prices={"TEA": Decimal("100.5")},
    sessions={"OLD": {"password": "pass"}, "NEW": "FIX.5.0SP2"},
    tables={"exchange": {"comp_id": "TEAHOUSE"}},
)
def test_it_is_set_up_by_marks(zaraba_exchange):
    assert gateway.THEIRS
    old, new = zaraba_exchange.client("OLD"), zaraba_exchange.client("NEW")
    order = old.order("TEA", "buy", 1, "100")
    assert old.report(order).matches({8: "FIX.4.2", 49: "TEAHOUSE", 39: "0"})
    assert zaraba_exchange.admin("contracts")[0]["base_price"] == "100.5"

    zaraba_exchange.restart()
    new = zaraba_exchange.client("NEW")
    assert new.report(new.order("TEA", "sell", 1), {39: "2"})[8] == "FIXT.1.1"
    assert zaraba_exchange.client("OLD").report(order)[39] == "2"

    zaraba_exchange.move_clock(timedelta(hours=1))
    assert zaraba_exchange.now.isoformat() == "2026-10-01T13:00:00+00:00"
    Path("pid").write_text(str(zaraba_exchange.pid))
    pytest.fail("on purpose")
"""


def test_a_project_with_its_own_gateway_package_gets_the_fixture(tmp_path):
    (tmp_path / "gateway").mkdir()
    (tmp_path / "gateway/__init__.py").write_text("THEIRS = True")
    (tmp_path / "tea.toml").write_text(
        'name = "tea"\ntimezone = "UTC"\n[[product]]\ncode = "TEA"\ntick = "0.1"\n'
    )
    (tmp_path / "test_1_theirs.py").write_text(THEIR_TESTS)
    examples = re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    (tmp_path / "test_2_manual.py").write_text(next(e for e in examples if "zaraba_exchange" in e))

    run = subprocess.run(
        [sys.executable, "-m", "pytest", "--strict-markers", "--tb=short", "--basetemp=tmp"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(tmp_path), "PYTEST_ADDOPTS": ""},
        capture_output=True,
        text=True,
        check=False,
    )

    assert "Failed: on purpose" in run.stdout, run.stdout + run.stderr
    assert "1 failed, 2 passed in" in run.stdout, run.stdout
    assert re.search(r"Captured zaraba log.*logged_on", run.stdout, re.DOTALL)
    assert not Path("/proc", (tmp_path / "pid").read_text()).exists()
