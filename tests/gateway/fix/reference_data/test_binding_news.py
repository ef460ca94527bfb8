"""What binds a member reaches it, whether or not it is logged on at the time."""

from dataclasses import replace
from pathlib import Path

import pytest

from gateway.fix.reference_data.news_terms import changed_reference_data
from tests.gateway.fix.clearing.messages import (
    allocation,
    open_market,
    party,
    side,
    trade,
    trade_report,
    traders,
)
from tests.support.core_rig import CoreRig
from tests.support.exchange import GOLD, PASSWORD
from tests.support.versions import FIX44


@pytest.fixture
def market(open_harness):
    return open_market(open_harness, FIX44)


def told(trader):
    return [(news[148], *news.all(58)) for news in trader.take()]


def headlines(trader):
    return [news[148] for news in trader.take()]


def sessions_of(harness):
    return harness.exchange.rig.exchange.acceptor.sessions


@pytest.mark.parametrize("reset", [False, True])
@pytest.mark.parametrize("crash", [False, True])
def test_news_waits_for_a_member_that_is_away(harness, a, reset, crash):
    a.client.logout()
    harness.action("contract-dates", symbol=GOLD, last_trading_day="2026-10-26")
    harness.action("limit-width", symbol=GOLD, width="500")
    harness.action("suspend", participant="B")
    harness.admin("announce", {"headline": "お知らせ", "text": "金"})
    if crash:
        harness.exchange.kill()
        harness.exchange.start()
    a.client.logon(reset=reset)
    news = a.take()
    wanted = ["Schedule changed", "Price limits changed", "Participant suspended", "????"]
    assert [each[148] for each in news] == wanted
    assert news[0].all(58)[0] == f"{GOLD}: last trading day 2026-10-26"
    a.client.logout()
    a.client.logon(reset=True)
    a.expect_nothing()


def test_news_is_kept_for_every_role_that_it_binds(market):
    sessions = traders(market, "A COPY DMA DATA")
    for trader in sessions:
        trader.client.logout()
    market.action("limit-width", symbol=GOLD, width="500")
    for trader in sessions:
        trader.client.logon()
    assert [len(trader.take()) for trader in sessions] == [1, 1, 1, 0]


def test_a_first_logon_is_number_one_and_is_followed_by_what_still_holds(market):
    market.admin("announce", {"headline": "Drill", "text": "At noon"})
    market.action("contract-dates", symbol=GOLD, last_trading_day="2026-10-26")
    for width in ("400", "500"):
        market.action("limit-width", symbol=GOLD, width=width)
    market.action("margin-rates", product="GOLD", rate="900000")
    market.action("close-only", participant="A")
    market.action("close-only", participant="B")
    market.restart(kill=True)
    assert sessions_of(market)["A"].outbox.undelivered_reports() == 0

    client = market.exchange.client("A", version=FIX44).logon()
    assert client.transcript[0].matches({35: "A", 34: 1})
    assert [(news[148], *news.all(58)) for news in client.sync()] == [
        ("Drill", "At noon"),
        (
            "Schedule changed",
            f"{GOLD}: last trading day 2026-10-26",
            "GOLDM-202610: last trading day 2026-10-23",
        ),
        ("Price limits changed", f"{GOLD}: the limit width is now 500"),
        ("Margin changed", "Margin for GOLD: rate 900000, spread rate as in the rulebook"),
        (
            "Restriction imposed",
            "Only orders that close a position are taken",
            "For: participant A",
        ),
    ]
    market.exchange.restart()
    assert client.logon().sync() == []


def test_nothing_piles_up_for_hundreds_of_unused_sessions(open_harness):
    names = [f"S{number}" for number in range(500)]
    members = "".join(
        f'[[session]]\ncomp_id = "{name}"\npassword = "{PASSWORD}"\n' for name in names
    )
    harness = open_harness(members=members, journal="sync = false")
    for number in range(3):
        harness.admin("announce", {"headline": f"N{number}", "text": "text"})
    assert {each.outbox.next_out for each in sessions_of(harness).values()} == {1}
    assert headlines(harness.trader("S499")) == ["N0", "N1", "N2"]


def test_a_restriction_is_told_to_those_it_binds_and_its_reason_to_nobody(market):
    a, dma, feed, b = traders(market, "A DMA DATA B")
    market.action("cap", account="ACC1", capped="order-size", lots=5, reason="a secret")
    market.action("bar", account="HOUSE-A")
    market.action("lift", number=1)
    cap = ("A cap on order-size of 5 lots", "For: account ACC1")
    imposed, lifted = ("Restriction imposed", *cap), ("Restriction lifted", *cap)
    barred = ("Restriction imposed", "No orders are taken", "For: account HOUSE-A")
    assert told(a) == [imposed, barred, lifted]
    assert told(dma) == [imposed, lifted]
    assert told(b) == told(feed) == []


def test_the_clearing_houses_terms_are_told_to_those_they_bind(market):
    a, b = traders(market, "A B")
    market.action("raise-margin", participant="A", percent="150")
    market.action("raise-margin", participant="A", percent="100")
    market.action("risk-limit", participant="A", amount="1000000")
    for approved in (True, False):
        market.action("arrangements", kind="give-up", agent="A", principal="C", approved=approved)
    market.action("filing-suspensions", kind="efp")
    everyone = "Filings of efp trades in every product: suspended"
    assert [news[1] for news in told(a)] == [
        "Margin of participant A: 150% of the requirement",
        "Margin of participant A: no longer raised",
        "Risk limit of A: 1000000",
        "The give-up arrangement of A with C: ended",
        everyone,
    ]
    assert told(b) == [("Clearing terms changed", everyone)]


def test_a_firm_is_told_when_its_terms_change(market):
    a, b = traders(market, "A B")
    change = {"position_limits": {"GOLD": 7}, "reason": "a test"}
    market.admin("accounts/ACC1", change, "PATCH")
    assert told(a) == [("Terms changed", "Account ACC1: position limits now GOLD 7")]
    b.expect_nothing()


def test_a_new_rulebook_is_told_once(market, tmp_path):
    a = market.trader("A")
    market.restart()
    a.expect_nothing()
    shipped = (Path(__file__).parents[4] / "config/rulebooks/ose.toml").read_text()
    rulebook = tmp_path / "amended.toml"
    rulebook.write_text(shipped.replace("depth_levels = 10", "depth_levels = 5"))
    config = market.exchange.config
    config.write_text(config.read_text().replace('"ose"', f'"{rulebook}"'))
    market.restart()
    assert told(a) == [("Rulebook changed", "Every product: depth levels now 5")]
    market.restart()
    a.expect_nothing()


@pytest.mark.parametrize("reset", [False, True])
def test_clearing_notices_and_the_kill_switch_wait_for_a_member_too(market, reset):
    copy, dma, b = traders(market, "COPY DMA B")
    for trader in (copy, dma):
        trader.client.logout()
    b.send(trade_report("828=1", side(1, party("A", 17)), symbol=GOLD, lots=50, price=20010))
    market.action("kill-switch", participant="A")
    market.exchange.kill()
    market.exchange.start()
    for trader in (copy, dma):
        trader.client.logon(reset=reset)
    copy.expect("35=AE 856=1", "35=B")
    assert headlines(dma) == ["DMA KILLED"]


@pytest.mark.parametrize("reset", [False, True])
def test_a_taker_that_is_away_is_told_of_a_correction_and_of_a_bust_after_the_roll(market, reset):
    market.action("arrangements", kind="give-up", agent="C", principal="A")
    a, old, b, c = traders(market, "A OLD B C")
    trade_id = trade(c, b, "6@20000")
    c.send(allocation(party("A", 14), trade_id, symbol=GOLD))
    c.take()
    a.send(allocation("793=1 808=4", symbol=GOLD))
    a.take()
    for trader in (a, old):
        trader.client.logout()
    market.move_clock("2026-09-01T17:10:00+09:00")
    market.action("correct", trade_id=int(trade_id), price="20010")
    market.action("bust", trade_id=int(trade_id))
    market.exchange.kill()
    market.exchange.start()
    for trader in (a, old):
        trader.client.logon(reset=reset)
    a.expect("35=AE 150=G 31=20010", "35=AS 71=2", f"35=AE 150=H 880={trade_id} 32=6")
    lots = f"on-book trade of 20260901: the buy of 6 lots of {GOLD} at 20010 in account HOUSE-A"
    assert told(old) == [
        ("TRADE CORRECTED", trade_id, f"{lots} has been corrected to that price"),
        ("TRADE CANCELLED", trade_id, f"{lots} has been cancelled"),
    ]


def test_a_default_is_told_to_a_member_that_is_away(market):
    b = market.trader("B")
    b.client.logout()
    market.action("declare-default", participant="A")
    market.exchange.restart()
    b.client.logon(reset=True)
    assert "Default" in headlines(b)


def test_a_session_cut_off_in_the_turn_of_its_first_logon_gets_what_holds(market, monkeypatch):
    market.action("limit-width", symbol=GOLD, width="500")
    acceptor = market.exchange.rig.exchange.acceptor

    def cut_off_and_settle():  # As an admin task may.
        acceptor.read(lambda: False)
        acceptor._expel(acceptor.sessions["A"], "by the operator")
        monkeypatch.undo()
        market.exchange.settle()

    monkeypatch.setattr(market.exchange, "settle", cut_off_and_settle)
    client = market.exchange.client("A", version=FIX44)
    with pytest.raises(AssertionError, match="logon failed"):
        client.logon()
    assert [message.type for message in client.transcript] == ["A", "5"]
    market.exchange.restart()
    assert [news[148] for news in client.logon(reset=True).sync()] == ["Price limits changed"]


def test_a_reversal_is_news_where_there_is_no_trade_report(market):
    a, old, b = traders(market, "A OLD B")
    trade_id = int(trade(a, b, "6@20000"))
    market.move_clock("2026-09-02T10:00:00+09:00")
    old.take()
    reversal = market.action("reverse-trade", day="2026-09-01", trade_id=trade_id)["trade_id"]
    [(headline, first, line)] = told(old)
    assert (headline, first) == ("TRADE REVERSED", str(reversal))
    assert line.startswith(f"reversal trade of 20260902: the sell of 6 lots of {GOLD} at 20000")


def test_a_rulebook_that_changes_no_day_is_no_news_of_the_calendar():
    new = CoreRig().venue.reference_data

    def news_since(**terms):
        rulebook = replace(new.rulebook, calendar=replace(new.rulebook.calendar, **terms))
        return changed_reference_data(replace(new, rulebook=rulebook), new)

    assert new.rulebook.calendar.never_open_on
    assert news_since(never_open_on=()) == []
    assert len(news_since(closed_days=())) == 1
