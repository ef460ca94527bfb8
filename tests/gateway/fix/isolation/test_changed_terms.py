"""A change of one member's terms costs nothing for the terms and orders of others."""

from gateway.fix.reference_data.news_clearing import ClearingTerms
from matching.model.clearing.records import Fund
from matching.model.commands import AmendMembers
from matching.model.orders import Side
from matching.model.reference_data import Account, AccountKind, MemberAmendment
from tests.gateway.fix.isolation.test_clearing import lines_run
from tests.support.core_rig import ACCOUNTS, GOLD, THEM, US, CoreRig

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


def test_an_account_that_becomes_an_omnibus_one_has_only_its_own_orders_looked_at():
    core = CoreRig(accounts=(*ACCOUNTS, Account("C", US, AccountKind.CUSTOMER)))
    for number in range(3000):
        core.enter(f"S{number} sell 1 @ 13000", by=THEM)
    core.enter("B buy 3 @ 12999", account="C")
    change = MemberAmendment(accounts={"C": Account("C", US, AccountKind.CUSTOMER_OMNIBUS)})
    assert lines_run(lambda: core.execute(AmendMembers(change, "", "operator", "a test"))) < 15_000
    assert core.venue.portfolios["C"].owner("").positions[GOLD].working_lots(Side.BUY) == 3
