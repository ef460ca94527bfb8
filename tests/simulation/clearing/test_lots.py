"""The referee notices when one of the checks on lots is taken out."""

import pytest

from matching.base.old_decisions import LOGIC_VERSION
from matching.clearing.delivery import deliveries
from matching.clearing.filings import gate
from matching.control import actions, recount
from matching.model.member_actions import SetHolderLimit
from tests.simulation.run import FailedRun, Plan, simulate


def search():
    for seed in range(20):
        simulate(seed, Plan(260, "odex", is_clearing=True))


@pytest.mark.parametrize(
    ("module", "old_decision", "complaint"),
    [
        (gate, "FILINGS_SKIP_LIMITS", "barred party|close-only party|a close has opened"),
        (recount, "RESTING_ORDERS_ARE_NOT_REVIEWED", "a close has opened"),
        (recount, "OMNIBUS_LOTS_ARE_POOLED", "a close has opened|not its own"),
        (deliveries, "PROMISED_LOTS_ARE_FREE", "promised to delivery have gone"),
    ],
)
def test_it_catches_an_old_way_round(monkeypatch, module, old_decision, complaint):
    monkeypatch.setattr(module, old_decision, LOGIC_VERSION + 1)
    with pytest.raises(FailedRun, match=complaint):
        search()


def test_it_catches_a_limit_that_is_not_applied(monkeypatch):
    def only_number_it(venue, _action):
        venue.compliance.restrictions.last_number += 1

    monkeypatch.setitem(actions.HANDLERS, SetHolderLimit, only_number_it)
    with pytest.raises(FailedRun, match="a limit has been passed"):
        search()
