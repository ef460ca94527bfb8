"""Position limits on holders, under ODEX's figures for rice."""

from dataclasses import replace
from datetime import date

import pytest

from matching.model.member_actions import ApproveHedge, Direction, SetHolderLimit
from matching.model.reference_data import AccountKind, CloseOut, Intermediary, ParticipantType
from matching.risk.position_reports import reportable_positions
from matching.rulebook.model import PositionLimit, PositionRules
from tests.support.core_rig import US, shipped, with_product

APRIL, JUNE, DECEMBER = "RICE-202504", "RICE-202506", "RICE-202512"
MONTHS = [APRIL, JUNE, "RICE-202508", "RICE-202510", DECEMBER, "RICE-202602"]
FRIDAY, MONDAY = "2025-02-28 09:30", "2025-03-03 09:30"


@pytest.mark.parametrize(("day", "limit"), [("02-28", 500), ("03-03", 350), ("04-01", 200)])
def test_the_limit_falls_as_the_month_draws_near(rice, day, limit):
    assert rice(rice.customer("C"), at=f"2025-{day} 09:30").room("C", APRIL) == limit


def test_each_kind_of_holder_has_its_row(rice):
    customers = [rice.customer(name, category=name) for name in ("general", "commercial", "fund")]
    core = rice(*customers, b2={"type": ParticipantType.REMOTE_MARKET})
    for account, limits in {
        "general": [350, 500, 1000, 2000, 2000, 2000],
        "commercial": [700, 1000, 2000, 3000, 3000, 3000],
        US: [700, 1000, 2000, 3000, 3000, 3000],
        "fund": [600, 1000, 2000, 3000, 3000, 3000],
        "B2": [600, 1000, 2000, 3000, 3000, 3000],
    }.items():
        assert [core.room(account, month) for month in MONTHS] == limits


def test_a_holder_is_summed_over_its_brokers(rice):
    core = rice(rice.customer("C1", holder="H"), rice.customer("C2", "B2", holder="H"))
    core.fill("C2", "buy 450")
    assert core.takes("C2", "buy 30")
    assert core.order("C1", "buy 21").refusal_text == (
        "position limit of 500 lots in RICE-202506 for holder H (general, rank 2): "
        "long 0, working 0, requested 21; lots with other brokers count too"
    )
    assert core.order("C2", "buy 21").refusal_text.endswith("long 450, working 30, requested 21")
    assert core.takes("C1", "buy 20")
    assert core.takes("C1", "sell 500")
    assert core.takes("C2", "sell 450 to close")
    assert not core.takes("C1", "sell 1 to close")


def test_an_account_that_nets_counts_only_what_would_not_offset(rice):
    core = rice(rice.customer("C", close_out=CloseOut.AUTOMATIC))
    core.fill("C", "buy 500")
    assert core.takes("C", "sell 600")
    assert not core.takes("C", "sell 401")
    assert core.takes("C", "sell 400")


@pytest.mark.parametrize(("interest", "limit"), [(8000, 1000), (12345, 1234)])
def test_a_broker_may_hold_a_share_of_open_interest(rice, interest, limit):
    core = rice(rice.customer("C"), b2={"type": ParticipantType.MARKET})
    core.take(SetHolderLimit("C", interest))
    core.fill("C", f"buy {interest}")
    assert core.room(US) == 1000
    core.move_to("2025-03-04 09:30")
    assert (core.room(US), core.room("B2")) == (limit, 1000)


@pytest.mark.parametrize("pledged", [False, True])
@pytest.mark.parametrize(("foreign", "total"), [(False, 350), (True, 600)])
def test_a_pledge_lifts_an_intermediarys_total(rice, foreign, total, pledged):
    core = rice(
        rice.customer("C1", intermediary="I"),
        rice.customer("C2", "B2", intermediary="I"),
        intermediaries=(Intermediary("I", foreign, pledged),),
    )
    assert not core.takes("C1", "buy 351", APRIL)
    assert core.takes("C1", "buy 300", APRIL)
    assert core.takes("C2", f"buy {total - 300}", APRIL)
    assert core.takes("C2", "buy 1", APRIL) is pledged


@pytest.mark.parametrize("pledged", [False, True])
def test_a_remote_brokers_omnibus_counts_towards_its_total(rice, pledged):
    omnibus = rice.customer("ALL", "B2", kind=AccountKind.CUSTOMER_OMNIBUS)
    core = rice(omnibus, b2={"type": ParticipantType.REMOTE_BROKER, "pledged": pledged})
    assert core.takes("ALL", "buy 600", APRIL)
    assert core.takes("B2", "buy 1", APRIL) is pledged


def test_a_hedge_approval_raises_one_side_of_one_month_for_a_time(rice):
    core = rice(rice.customer("C", category="commercial"), rice.customer("G"))
    hedge = ApproveHedge("C", Direction.SHORT, 5000, within=(JUNE,), until=date(2025, 3, 4))
    assert "neither commercial" in core.take(replace(hedge, holder="G")).refusal_text
    core.take(hedge)
    core.move_to("2025-03-04 09:30")
    assert core.room("C", side="sell") == 5000
    assert (core.room("C"), core.room("C", APRIL, "sell")) == (1000, 700)
    core.move_to("2025-03-05 09:30")
    assert core.room("C", side="sell") == 1000


def test_a_roll_blocks_opening_until_below_the_limit(rice):
    core = rice(rice.customer("C"), at=FRIDAY)
    core.fill("C", "buy 400", APRIL)
    core.move_to(MONDAY)
    assert "long 400 of RICE-202504" in core.order("C", "sell 1", DECEMBER).refusal_text
    core.fill("C", "sell 50 to close", APRIL)
    assert not core.takes("C", "buy 1", DECEMBER)
    core.fill("C", "sell 1 to close", APRIL)
    core.fill("C", "buy 1", APRIL)  # Back at the limit, which is no new block.
    assert core.takes("C", "buy 1", DECEMBER)


def test_a_roll_cancels_working_opening_orders(rice):
    odex = shipped("odex")
    rulebook = replace(odex, orders=replace(odex.orders, good_till_orders=True))
    core = rice(rice.customer("C"), at=FRIDAY, rulebook=rulebook)
    core.fill("C", "buy 400", APRIL)
    core.enter("A sell 1 @ 20010 GTC", account="C", symbol=APRIL)
    core.enter("B sell 2 @ 20010 GTC to close", account="C", symbol=APRIL)
    assert "A cancelled 1, restricted" in core.move_to(MONDAY)
    assert core.leaves(APRIL) == {"B": 2}


def test_a_participants_own_excess_is_only_an_alert(rice):
    core = rice(at=FRIDAY)
    core.fill(US, "buy 800", APRIL)
    [alert] = [line for line in core.move_to(MONDAY) if line.startswith("alert")]
    assert "holder US is long 800 of RICE-202504, with a limit of 700" in alert
    assert not core.takes(US, "buy 1", APRIL)
    assert core.takes(US, "buy 1", DECEMBER)


def test_reports(rice):
    core = rice(rice.customer("C"), rice.customer("VIA", "B2", holder=US))

    def ours(rows=None):
        rows = rows or reportable_positions(core.venue.compliance.context)
        return [row for row in rows if row[0] != "THEM"]

    for month in MONTHS:
        core.fill(US, "buy 20", month)
    assert ours() == []
    core.fill("VIA", "sell 21")
    core.fill("C", "buy 1")
    assert ours() == [("C", JUNE, 1, 0), (US, JUNE, 20, 21)]
    core.fill(US, "buy 1", APRIL)
    core.move_to("2025-03-04 09:30")
    assert [row[1] for row in ours(core.venue.compliance.report) if row[0] == US] == MONTHS


def test_a_total_over_all_months_and_both_legs_of_a_spread(rice):
    rules = PositionRules((PositionLimit("general", (10,), total=15),))
    rulebook = with_product(shipped("odex"), "RICE", position_rules=(rules,), spreads=True)
    core = rice(rice.customer("C"), rulebook=rulebook)
    core.fill("C", "sell 8")
    assert "15 lots in RICE for" in core.order("C", "sell 8", APRIL).refusal_text
    answer = core.enter("S buy 3 @ 0", account="C", symbol=f"{APRIL}-202506")
    assert "10 lots in RICE-202506" in answer.refusal_text
    assert core.enter("S buy 2 @ 0", account="C", symbol=f"{APRIL}-202506") == ["S accepted"]
