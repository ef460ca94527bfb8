"""The referee notices when one of the checks on lots is taken out."""

import pytest

from matching.base import old_decisions
from matching.clearing.delivery import deliveries
from matching.clearing.filings import gate
from matching.control import recount
from matching.risk import position_limits
from tests.simulation.run import FailedRun, Plan, simulate

NEVER_CORRECTED = old_decisions.LOGIC_VERSION + 1


@pytest.mark.parametrize(
    ("where", "name", "value", "complaint"),
    [
        (gate, "FILINGS_SKIP_LIMITS", NEVER_CORRECTED, "barred party|close-only party|a close has"),
        (recount, "RESTING_ORDERS_ARE_NOT_REVIEWED", NEVER_CORRECTED, "a close has opened"),
        (recount, "OMNIBUS_LOTS_ARE_POOLED", NEVER_CORRECTED, "a close has opened|not its own"),
        (deliveries, "PROMISED_LOTS_ARE_FREE", NEVER_CORRECTED, "promised to delivery have gone"),
        (position_limits.PositionBound, "check", lambda *_: None, "a limit has been passed"),
    ],
)
def test_it_catches_a_way_round(monkeypatch, where, name, value, complaint):
    if not position_limits.__file__.endswith(".py"):
        pytest.skip("compiled code cannot be patched")
    monkeypatch.setattr(where, name, value)

    def search():
        for seed in range(20):
            simulate(seed, Plan(260, "odex", is_clearing=True))

    with pytest.raises(FailedRun, match=complaint):
        search()
