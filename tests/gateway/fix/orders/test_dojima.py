"""The narrower service of the Dojima rulebooks."""

import pytest

from tests.gateway.fix.market_data.test_market_data import ONCE, request


@pytest.fixture(params=[("odex", "GOLDR", "2026-09-01"), ("dojima-2018", "CORN", "2018-11-01")])
def harness(open_harness, request):
    rulebook, product, day = request.param
    harness = open_harness(
        rulebook=rulebook,
        base_prices=f'{product} = "20000"',
        clock=f"start = {day}T10:00:00+09:00\nspeed = 0",
    )
    trading = [row["symbol"] for row in harness.admin("contracts") if row["phase"] == "CONTINUOUS"]
    harness.symbol = trading[-1]
    return harness


def test_only_limit_day_orders_are_taken_and_only_the_best_prices_shown(harness, a):
    for terms in ("40=1 44= 59=3", "59=1", f"59=6 432={harness.now():%Y%m%d}"):
        a.send(f"35=D 11=a1 54=1 38=1 44=20000 {terms}")
        a.expect("150=8 103=11 58~take")

    for order in ("buy 1@19900", "buy 2@19900", "buy 1@19800", "sell 4@20100", "sell 1@20200"):
        a.rests(order)
    # Only the best bid and offer are published.
    for depth in (0, 1, 2):
        a.send(request(ONCE, terms=f"264={depth}", symbols=[harness.symbol]))
    best = "35=W 268=2 270=19900 271=3 270=20100 271=4"
    a.expect(best, best, "35=Y 281=5")

    a.rests("buy 1@20000", "a1")
    # A halt takes only cancels.
    harness.action("halt", symbol=harness.symbol)
    a.send("35=D 11=a2 54=1 38=1 44=20000")
    a.send("35=G 11=a2 41=a1 38=2 44=20000")
    a.send("35=F 11=a2 41=a1")
    a.expect("150=8 103=2 58~halted", "35=9 102=99 58~halted", "150=4 41=a1")
