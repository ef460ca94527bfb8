"""Opening and closing, and the limit on an account's position in a product."""

from random import Random

import pytest

from matching.model.reference_data import Account, CloseOut
from tests.support.core_rig import GOLD, THEM, US, CoreRig
from tests.support.order_flow import OrderFlow

FAR = "GOLD-202612"
OVER_THE_LIMIT = ["refused: position_limit"]
NOTHING_TO_CLOSE = ["refused: nothing_to_close"]


def limited(close_out=CloseOut.DECLARED, lots=10):
    ours = Account(US, US, close_out=close_out, position_limits={"GOLD": lots})
    return (ours, Account("CLIENT", US), Account(THEM, THEM))


@pytest.fixture
def gross():
    return CoreRig(accounts=limited())


@pytest.fixture
def netting():
    return CoreRig(accounts=limited(CloseOut.AUTOMATIC))


@pytest.mark.parametrize("side", ["buy", "sell"])
def test_the_limit_counts_the_position_and_working_orders_over_all_months(gross, side):
    gross.trade(f"{side} 4 @ 13000", symbol=FAR)
    gross.enter(f"A {side} 3 @ 13000")
    answer = gross.enter(f"B {side} 4 @ 13000")
    assert answer == OVER_THE_LIMIT
    assert "limit of 10 lots in GOLD" in answer.refusal_text
    assert "4, working 3, requested 4" in answer.refusal_text
    assert gross.enter(f"B {side} 3 @ 13000") == ["B accepted"]


def test_the_other_side_other_products_and_other_accounts_do_not_count(gross):
    gross.trade("buy 10 @ 13000")
    assert gross.enter("A sell 10 @ 13010") == ["A accepted"]
    assert gross.enter("B buy 11 @ 13000", symbol="GOLDM-202610") == ["B accepted"]
    assert gross.enter("C buy 11 @ 13000", account="CLIENT") == ["C accepted"]


def test_a_fill_moves_lots_from_working_to_held_and_frees_none(gross):
    gross.enter("A buy 9 @ 13000")
    gross.enter("B sell 4 @ 13000", by=THEM)
    assert gross.enter("C buy 2 @ 13000") == OVER_THE_LIMIT
    assert gross.enter("C buy 1 @ 13000") == ["C accepted"]


@pytest.mark.parametrize(
    "release",
    [
        lambda core: core.cancel("A"),
        lambda core: core.amend("A", "1 @ 13000"),
        lambda core: core.move_to("17:00"),
    ],
    ids=["cancel", "decrease", "expiry"],
)
def test_lots_that_stop_working_stop_counting(gross, release):
    gross.enter("A buy 10 @ 13000")
    release(gross)
    assert gross.enter("B buy 9 @ 13000") == ["B accepted"]


@pytest.mark.parametrize("time_in_force", ["FaK", "FoK"])
def test_a_killed_order_is_checked_and_then_stops_counting(gross, time_in_force):
    assert gross.enter(f"A buy 11 MKT {time_in_force}") == OVER_THE_LIMIT
    gross.enter(f"A buy 10 MKT {time_in_force}")
    assert gross.enter("B buy 10 @ 13000") == ["B accepted"]


def test_an_amendment_is_checked_for_what_it_adds(gross):
    gross.enter("A buy 8 @ 13000")
    gross.enter("B sell 3 @ 13000", by=THEM)
    assert gross.amend("A", "11 @ 13000") == OVER_THE_LIMIT
    assert gross.amend("A", "10 @ 12999") == ["A amended, leaves 7"]


def test_a_lowered_limit_cancels_opening_orders_and_the_account_can_still_close(gross):
    gross.trade("buy 5 @ 13000")
    gross.enter("A buy 5 @ 12990")
    assert "A cancelled 5, restricted" in gross.adopt(accounts=limited(lots=0))
    assert gross.enter("B buy 1 @ 12990") == OVER_THE_LIMIT
    assert gross.enter("C sell 5 @ 13010 to close") == ["C accepted"]


def test_positions_are_gross_unless_an_order_closes(gross):
    gross.trade("buy 5 @ 13000")
    gross.trade("sell 3 @ 13000")
    assert gross.position() == (5, 3)
    gross.enter("A buy 2 @ 13000 to close")
    gross.enter("B sell 2 @ 13000", by=THEM)
    assert gross.position() == (5, 1)


def test_a_close_may_not_exceed_the_opposite_position_less_working_closes(gross):
    gross.trade("buy 5 @ 13000")
    gross.enter("A sell 3 @ 13010 to close")
    assert gross.enter("B sell 3 @ 13010 to close") == NOTHING_TO_CLOSE
    assert gross.amend("A", "6 @ 13010") == NOTHING_TO_CLOSE
    assert gross.enter("B sell 2 @ 13010 to close") == ["B accepted"]
    gross.cancel("A")
    assert gross.amend("B", "5 @ 13010") == ["B amended, leaves 5"]


def test_a_close_needs_the_position_on_that_side_in_that_month_and_account(gross):
    gross.trade("buy 5 @ 13000")
    assert gross.enter("A buy 1 @ 13000 to close") == NOTHING_TO_CLOSE
    assert gross.enter("A sell 1 @ 13000 to close", symbol=FAR) == NOTHING_TO_CLOSE
    assert gross.enter("A sell 1 @ 13000 to close", account="CLIENT") == NOTHING_TO_CLOSE


def test_a_close_frees_room_when_it_fills_and_not_before(gross):
    gross.trade("buy 10 @ 13000")
    gross.enter("A sell 4 @ 13010 to close")
    assert gross.enter("B buy 1 @ 13000") == OVER_THE_LIMIT
    gross.enter("C buy 4 @ 13010", by=THEM)
    assert gross.enter("B buy 4 @ 13000") == ["B accepted"]


def test_automatic_close_out_offsets_within_a_month_as_it_trades(netting):
    netting.trade("buy 5 @ 13000")
    netting.trade("sell 8 @ 13000")
    netting.trade("buy 2 @ 13000", symbol=FAR)
    assert (netting.position(), netting.position(symbol=FAR)) == ((0, 3), (2, 0))


def test_automatic_close_out_needs_no_position_for_a_close_flag(netting):
    assert netting.enter("A sell 11 @ 13000 to close") == OVER_THE_LIMIT
    netting.enter("A sell 2 @ 13000 to close")
    netting.enter("B buy 2 @ 13000", by=THEM)
    assert netting.position() == (0, 2)


def test_under_automatic_close_out_only_what_would_not_offset_counts(netting):
    netting.trade("buy 10 @ 13000")
    assert netting.enter("A sell 11 @ 13000", symbol=FAR) == OVER_THE_LIMIT
    assert netting.enter("A sell 21 @ 13000") == OVER_THE_LIMIT
    assert netting.enter("A sell 20 @ 13000") == ["A accepted"]


def test_under_automatic_close_out_an_account_over_its_limit_can_still_reduce(netting):
    netting.trade("buy 5 @ 13000")
    netting.trade("sell 5 @ 13000", symbol=FAR)
    netting.adopt(accounts=limited(CloseOut.AUTOMATIC, lots=1))
    assert netting.enter("A sell 5 @ 13000") == ["A accepted"]
    assert netting.enter("B sell 1 @ 13000") == OVER_THE_LIMIT


@pytest.mark.parametrize("close_out", CloseOut)
@pytest.mark.parametrize("seed", range(3))
def test_no_flow_of_orders_takes_an_account_past_its_limit(seed, close_out):
    core, dice = CoreRig(accounts=limited(close_out, lots=25)), Random(seed)
    flow = OrderFlow(dice, closing_share=0.3)
    most = 0
    for _ in range(1500):
        core.execute(flow.draw(core.venue, dice.choice([GOLD, FAR])))
        near, far = core.position(), core.position(symbol=FAR)
        assert min(*near, *far) >= 0
        most = max(most, near[0] + far[0], near[1] + far[1])
    assert 15 < most <= 25
    for symbol in (GOLD, FAR):
        longs, shorts = zip(core.position(US, symbol), core.position(THEM, symbol), strict=True)
        assert sum(longs) == sum(shorts)
