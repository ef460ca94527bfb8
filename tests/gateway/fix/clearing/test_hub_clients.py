"""With OnBehalfOfCompID (115), a request reaches only that client's trades and filings."""

import pytest

from tests.gateway.fix.clearing.messages import (
    DAY,
    TIME,
    allocation,
    in_both_versions,
    open_market,
    party,
    positions,
    settle,
    side,
    trade,
    trade_report,
    traders,
)
from tests.gateway.fix.test_routed_answers import addresses, filing, via
from tests.support.exchange import GOLD

pytestmark = in_both_versions


@pytest.fixture
def market(open_harness, fix_version):
    return open_market(open_harness, fix_version)


def reported(hub, client, terms="569=0"):
    """The lots of each report."""
    hub.send(f"35=AD 115={client} 568=r {terms}")
    return [int(message[32]) for message in hub.take() if message.type == "AE"]


def answer(kind, case, own_side=2):
    return trade_report(f"856={kind} 881={case}", side(own_side), symbol=GOLD, lots=0, price=0)


def test_a_client_is_sent_its_own_trades_and_the_session_all(market):
    hub, b = traders(market, "A B")
    for lots, client in enumerate(("X", "Y", ""), 1):
        trade(hub, b, f"{lots}@20000", f"115={client}")
    hub.send(via("115=X", filing()))
    hub.take()
    assert [reported(hub, client, "569=2") for client in ("X", "Y", "")] == [[50], [], [50]]
    b.send(answer(2, 1))
    market.restart(kill=True)
    hub.take()
    assert [reported(hub, client) for client in ("X", "Y", "")] == [[1, 50], [2], [1, 2, 3, 50]]


def test_a_subscription_follows_only_its_clients_trades_filings_and_busts(market):
    hub, old, b = traders(market, "A OLD B")
    for client in "XY":
        hub.send(f"35=AD 115={client} 568=trades 569=0 263=1")
        hub.send(f"35=AD 115={client} 568=filings 569=2 263=1")
    hub.take()
    trade_id = trade(old, b, "2@20000", "115=X")
    hub.send(allocation("78=1 79=ACC1", trade_id, symbol=GOLD))
    market.action("bust", trade_id=int(trade_id))
    assert [each for each in addresses(hub) if each[1]] == [("AE", "X")] * 3
    hub.send(via("115=X", filing()))
    b.send(answer(2, 2))
    *_, booked = hub.expect("35=AR 128=X", "35=AE 128=X 150=A", "35=AE 128=X 150=F")
    market.action("bust", trade_id=int(booked[880]))
    hub.expect("35=AE 128=X 150=H 568=trades")
    b.send(trade_report("828=1", side(2, party("A", 17)), symbol=GOLD, lots=50, price=20010))
    hub.expect("35=AE 128= 856=1")


def test_a_client_moves_only_its_own_lots_and_keeps_them_in_view(market):
    hub, b = traders(market, "A B")
    trade_id = trade(hub, b, "2@20000", "115=X")
    hub.send(via("115=Y", allocation("78=1 79=ACC1", trade_id, symbol=GOLD)))
    hub.expect("35=P 87=1 88=10")
    hub.send(via("115=X", allocation("78=1 79=ACC1", trade_id, symbol=GOLD)))
    hub.expect("35=P 87=0", "35=AS 128=X", "35=AE 128=X 1=ACC1")
    assert [reported(hub, client) for client in "XY"] == [[2], []]
    hub.send(via("115=Y", positions()))  # Positions are an account's, and no client's.
    hub.expect("35=AO 727=1", "35=AP 1=ACC1")


def test_a_case_is_its_filers_and_one_that_awaits_the_firm_is_whoever_answers_its(market):
    hub, b, c = traders(market, "A B C")
    hub.send(via("115=X", filing()))
    hub.take()
    hub.send(via("115=Y", answer(6, 1, 1)))
    hub.send(answer(6, 1, 1))
    hub.expect("35=AR 939=1 58~open", "35=AR 939=0", "35=AE 150=4")
    b.take()
    market.action("arrangements", kind="give-up", agent="B", principal="A")
    b.send(allocation(party("A", 14), trade(b, c, "4@20000"), symbol=GOLD))
    (offer,) = hub.expect("35=AS 128=")
    hub.send(f"35=AT 115=Y 755={offer[755]} 70=u {TIME} 87=0 78=1 79=ACC1")
    hub.expect("35=P 87=0", "35=AS 128=Y", "35=AE 128=Y 32=4")
    assert [reported(hub, client) for client in "XY"] == [[], [4]]
    hub.send(via("115=X", allocation(f"793={offer[793]}", action=2, symbol=GOLD)))
    hub.expect("35=P 87=1 88=10")


def test_a_day_that_has_been_run_is_only_the_firms_to_ask_for(market):
    hub, b = traders(market, "A B")
    trade(hub, b, "2@20000", "115=X")
    settle(market, "2026-09-01", {GOLD: "20000"})
    hub.take()
    hub.send(f"35=AD 115=Y 568=r 569=0 715={DAY}")
    hub.expect("35=AQ 750=2 58~(115)")
    assert reported(hub, "", f"569=0 715={DAY}") == [2]
