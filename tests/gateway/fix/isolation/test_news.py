"""A change of one firm's clearing terms puts no other's into words again."""

from gateway.fix.reference_data.news_clearing import ClearingTerms
from matching.model.clearing.records import Fund
from tests.gateway.fix.isolation.test_clearing import lines_run
from tests.support.core_rig import CoreRig

FIRMS = [f"F{number}" for number in range(1000)]


def test_the_terms_that_stay_are_not_worded_again():
    house, news = CoreRig().venue.house, []
    house.state.risk_limits.update(dict.fromkeys(FIRMS, 5))
    house.state.funds["general"] = Fund(required=dict.fromkeys(FIRMS, 7))
    terms = ClearingTerms(house)
    assert lines_run(lambda: news.extend(terms.take_changes())) < 100
    house.state.risk_limits["F1"] = 6
    del house.state.risk_limits["F2"]
    assert [item.paragraphs for item in news + terms.take_changes()] == [
        ("Risk limit of F2: none",),
        ("Risk limit of F1: 6",),
    ]
    assert len(terms.in_force()) == 2 * len(FIRMS) - 1
