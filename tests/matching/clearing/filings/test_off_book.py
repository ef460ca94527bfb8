import re
from dataclasses import replace
from datetime import date

import pytest

from matching.clearing.filings.off_book import MOST_PENDING
from matching.model.clearing.directives import Approve, SuspendFilings
from matching.model.clearing.filings import (
    Booking,
    Consent,
    OffBookTrade,
    RegisterLossLimit,
    Withdraw,
)
from matching.model.commands import Lodge
from matching.model.member_actions import Cap, Capped, Party, Suspend
from matching.model.operator_actions import BustTrade, Halt, Scope
from matching.model.orders import Effect, Side
from matching.rulebook.clearing_terms import TradeKind
from tests.support.clearing_rig import BackOffice
from tests.support.core_rig import GOLD

SOY, RICE = "SOY-202610", "RICE-202612"  # SOY last trades on Tuesday 27 October.


def filing(kind, symbol, text, price=None, *, close=False, **terms):
    """As in "A buy 5 B": the account, its side, the lots, and the other firm or own account."""
    account, side, lots, other = text.split()
    effect = Effect.CLOSE if close else Effect.OPEN
    against = {"other": Booking(other)} if other[0] == account[0] else {"counterparty": other}
    return OffBookTrade(
        participant=account[0],
        kind=TradeKind(kind),
        symbol=symbol,
        side=Side(side),
        lots=int(lots),
        price=price,
        booking=Booking(account, effect),
        **against | terms,
    )


def soy(at="2026-09-01 09:30", **terms):
    return BackOffice("odex", symbol=SOY, base="70000", at=at, **terms)


def test_two_filings_that_agree_clear_and_leave_the_prices_alone():
    office = BackOffice()
    office.cross("A buys 1 from B at 13010")
    first = office.lodge(filing("off-auction", GOLD, "A buy 50 B", "13100"))
    other = office.lodge(filing("off-auction", GOLD, "B sell 50 A", "13101"))
    assert office.lodge(filing("off-auction", GOLD, "B sell 50 A", "13100")) == first != other
    assert (office.position("A"), office.market().last_price) == ((51, 0), 13010)
    office.move_to("16:00")
    assert office.wait(ns=1) == [f"case {other} lapsed"]
    office.run_day()
    [row] = office.report("market", symbol=GOLD)
    assert (row["high"], row["volume"], row["off_book_volume"], row["trades"]) == (
        "13010",
        51,
        50,
        2,
    )
    assert (row["value"], row["off_book_value"]) == ("668010000", "655000000")
    assert office.variation("A") == -90 * 50 * 1000
    assert office.venue.statistics.week(date(2026, 9, 1))[0][2] == 51


@pytest.mark.parametrize(
    ("at", "symbol", "is_taken"),
    [
        ("2026-09-01 08:19", GOLD, False),
        ("2026-09-01 08:20", GOLD, True),
        ("2026-09-01 16:00", GOLD, True),
        ("2026-09-01 16:01", GOLD, False),
        ("2026-09-01 16:50", GOLD, True),
        ("2026-09-05 06:00", GOLD, True),
        ("2026-09-05 10:00", GOLD, False),
        ("2026-09-01 19:00", "RSS3-202612", True),
        ("2026-09-01 19:01", "RSS3-202612", False),
    ],
)
def test_j_net_has_its_hours(at, symbol, is_taken):
    office = BackOffice(symbol=symbol, at="2026-08-31 10:00")
    office.move_to(at)
    paper = filing("off-auction", symbol, "A buy 1 Ac", "13000")
    if is_taken:
        office.lodge(paper)
        assert office.house.today.deals
    else:
        assert re.match(
            "late: (off-auction trades are taken from|too late: the deadline for filing)",
            office.refuses(paper),
        )


def test_which_off_book_filings_are_refused():
    office, paper = BackOffice(), filing("off-auction", GOLD, "A buy 5 B", "13000")
    assert "12350 to 13650" in office.refuses(replace(paper, price="13651"))
    assert "tick" in office.refuses(replace(paper, price="13000.5"))
    assert "no efp trades" in office.refuses(replace(paper, kind=TradeKind.EFP))
    assert "no transfer trades" in office.refuses(replace(paper, kind=TradeKind.TRANSFER))
    assert "is a spread" in office.refuses(replace(paper, symbol=f"{GOLD}-202612"))
    assert "no account B" in office.refuses(replace(paper, booking=Booking("B")))
    assert "its own account" in office.refuses(replace(paper, other=Booking("B")))
    assert "is short 0" in office.refuses(replace(paper, booking=Booking("A", Effect.CLOSE)))
    office.take(Cap(Party(account="A"), Capped.GROSS_POSITION, 4))
    assert office.refuses(paper).startswith("excessive")
    office.lodge(SuspendFilings(kind=TradeKind.OFF_AUCTION, product="GOLD"))
    assert "unauthorised: off-auction filings in GOLD are suspended" in office.refuses(paper)
    office.lodge(SuspendFilings(kind=TradeKind.OFF_AUCTION, suspended=False))
    office.take(Halt(Scope()))
    assert "halted" in office.refuses(replace(paper, lots=1))


def test_j_net_stops_for_the_static_breaker_but_not_the_dynamic():
    central = "GOLD-202708"
    office, paper = (
        BackOffice(symbol=central),
        filing("off-auction", central, "A buy 5 Ac", "13000"),
    )
    office.enter("H sell 1 @ 13100", by="B")
    office.enter("I buy 1 MKT", by="C")
    assert office.phase() == "HALTED"
    office.lodge(paper)
    assert office.position("A") == (5, 0)

    office = BackOffice(symbol=central)
    office.enter("L buy 1 @ 13650", by="C")  # A bid at the upper limit.
    assert "halted" in office.refuses(paper)


def test_an_off_book_trade_can_be_cancelled_until_its_run():
    office = BackOffice()
    office.lodge(filing("off-auction", GOLD, "A buy 5 Ac", "13000"))
    office.move_to("17:50")
    office.take(BustTrade(1))
    office.run_day()
    assert (office.position("A"), office.report("market", symbol=GOLD)[0]["volume"]) == ((0, 0), 0)


@pytest.mark.parametrize(
    ("day", "opens", "closes"),
    [("21", True, True), ("22", False, True), ("23", False, True), ("26", False, False)],
)
def test_efp_needs_approval_and_ends_before_the_month_does(day, opens, closes):
    office = soy(f"2026-10-{day} 10:00")
    office.cross("A buys 10 from B at 70000")
    for is_taken, close in ((opens, False), (closes, True)):
        paper = filing("efp", SOY, "A sell 5 B", "70000", close=close)
        if not is_taken:
            assert "late: too late: the last day to" in office.refuses(paper)
            continue
        case, before = office.lodge(paper), office.position("A")
        office.consent(case, "B", effect=paper.booking.effect)
        assert office.position("A") == before
        office.approve(case)
        assert office.position("A") != before


def test_an_approval_that_never_comes_lapses_with_the_run():
    office = soy()
    case = office.lodge(filing("efp", SOY, "A sell 5 Ac", "70000"))
    office.run_day()
    assert "lapsed" in office.refuses(Approve(case=case))
    assert office.history("cases", "outcome") == [("lapsed",)]


def test_a_stop_loss_is_within_the_customers_margin_and_cannot_be_cancelled():
    office = soy()
    office.cross("Ac buys 10 from B at 70000")
    office.deposit("Ac", "100000")
    paper = filing("stop-loss", SOY, "Ac sell 10 A", "69000")
    assert "no loss-limit contract" in office.refuses(paper)
    office.lodge(RegisterLossLimit(participant="A", account="Ac", house_account="A"))
    assert "the loss, 101000" in office.refuses(replace(paper, price="68990"))
    office.lodge(replace(paper, lots=5))
    assert "the loss, 100500" in office.refuses(replace(paper, lots=5, price="68990"))
    office.lodge(replace(paper, lots=5))
    assert (office.position("Ac"), office.position("A")) == ((0, 0), (10, 0))
    assert "cannot be cancelled" in office.take(BustTrade(2)).refusal_text


def test_what_is_left_at_the_periods_end_goes_to_the_broker():
    office = soy("2026-10-13 10:00")
    for account, keep in (("Ac", ()), ("Ad", (SOY,))):
        office.lodge(
            RegisterLossLimit(participant="A", account=account, house_account="A", keep=keep)
        )
        office.cross(f"{account} buys 10 from B at 70000")
    office.run_day()
    assert office.booked("Ac") == (10, 0)
    office.run_day("70100")
    assert [office.booked(at) for at in ("Ac", "Ad", "A")] == [(0, 0), (10, 0), (10, 0)]
    assert (office.variation("Ac"), office.variation("A")) == (10_000, 0)
    assert "2026-10-14" in office.refuses(filing("stop-loss", SOY, "Ad sell 1 A", "70100"))


def test_a_special_trade_takes_the_price_just_after_the_order_came():
    office = soy()
    office.cross("B buys 1 from C at 70000")
    office.wait(60)
    paper = filing("special", SOY, "Ac buy 2 A", order_received_ns=office.engine.time_ns)
    assert "has not traded since" in office.refuses(paper)
    office.cross("B buys 1 from C at 70020")
    office.cross("B buys 1 from C at 70050")
    assert "not 70050 but 70020" in office.refuses(replace(paper, price="70050"))
    assert "for a client" in office.refuses(filing("special", SOY, "A buy 2 Ac", "70000"))
    assert "broker's own" in office.refuses(filing("special", SOY, "Ac buy 2 B", "70000"))
    office.approve(office.lodge(paper))
    office.run_day()
    assert office.variation("Ac") == 30 * 2 * 10


def test_odd_lots_and_trading_out_follow_the_last_close():
    office = soy("2026-10-27 10:00")
    office.cross("A buys 23 from B at 70000")
    odd = filing("odd-lot", SOY, "A sell 3 B", close=True)
    out = filing("trade-out", SOY, "B buy 10 C", "70500")
    for paper in (odd, out):
        assert "opens at the close of 2026-10-27" in office.refuses(paper)
    office.move_to("16:40")
    assert "it can sell 3 lots" in office.refuses(replace(odd, lots=4))
    assert "not 70010 but 70000" in office.refuses(replace(odd, price="70010"))
    for paper, account, effect in ((odd, "B", Effect.CLOSE), (out, "C", Effect.OPEN)):
        case = office.lodge(paper)
        office.consent(case, account, effect=effect)
        office.approve(case)
    office.run_day("70100")
    assert office.history("deliveries", "account", "lots", side="sell") == [("B", 10), ("C", 10)]
    assert office.history("trades", "price", kind="odd-lot") == [("70100",)] * 2


def offset_rice():
    office = BackOffice("odex", symbol=RICE, base="25000")
    office.cross("A buys 2 from B at 25000")
    office.run_day("25000")
    office.run_day("25100")
    terms = {"cash_day": date(2026, 9, 1)}
    sides = ("A sell 2 B", "B buy 2 A")
    return office, [filing("cash-offset", RICE, text, **terms) for text in sides]


def test_a_cash_market_offset_closes_at_the_price_of_the_cash_trades_date():
    office, papers = offset_rice()
    assert "is long 2" in office.refuses(replace(papers[0], lots=3))
    office.approve(*{office.lodge(paper) for paper in papers})
    office.run_day("25160")
    assert office.statement("A", "trade_variation", "mark_variation") == (-16_000, 6000)
    assert office.booked("A") == office.booked("B") == (0, 0)


def test_an_offset_has_its_hours_and_days_and_is_cancelled_only_jointly():
    office, papers = offset_rice()
    [case] = {office.lodge(paper) for paper in papers}
    office.approve(case)
    office.lodge(Withdraw(participant="B", case=case))
    assert office.position("A") == (0, 0)
    office.lodge(Withdraw(participant="A", case=case))
    assert office.position("A") == (2, 0)
    office.move_to("2026-09-04 08:44")
    assert "08:45 to 16:40" in office.refuses(papers[0])
    office.move_to("08:45")
    assert "2026-09-03 16:40" in office.refuses(papers[0])
    friday = replace(papers[0], cash_day=date(2026, 9, 4))
    office.move_to("2026-09-07 16:40")  # The second calendar day is a Sunday.
    office.lodge(friday)


def test_a_clearer_closes_its_suspended_clients_position_with_approval():
    office = BackOffice(firms={"N": {"clearers": {"metals": "A"}}})
    office.cross("N buys 3 from B at 13000")
    office.take(Suspend("N"))
    paper = filing("liquidation", GOLD, "N sell 3 C", "12990")
    assert "no account N" in office.refuses(replace(paper, participant="B"))
    case = office.lodge(replace(paper, participant="A"))
    office.consent(case, "C")
    office.approve(case)
    assert (office.position("N"), office.position("C")) == ((0, 0), (3, 0))


def test_an_offset_filed_before_its_price_is_fixed_still_takes_that_price():
    office = BackOffice("odex", symbol=RICE, base="25000")
    office.cross("A buys 2 from B at 25000")
    terms = {"cash_day": date(2026, 9, 1)}
    case = office.lodge(filing("cash-offset", RICE, "A sell 2 B", **terms))
    office.run_day("25020")
    assert office.lodge(filing("cash-offset", RICE, "B buy 2 A", **terms)) == case
    office.approve(case)
    office.run_day("25160")
    assert office.history("trades", "price", kind="cash-offset") == [("25020",)] * 2


def test_a_refusal_does_not_give_away_the_other_sides_position():
    office = BackOffice()
    office.cross("Ac buys 7 from C at 13000")
    office.lodge(filing("off-auction", GOLD, "Ac sell 5 B", "13000", close=True))
    office.enter("X sell 4 @ 13010 to close", by="A", account="Ac")
    assert office.refuses(filing("off-auction", GOLD, "B buy 5 A", "13000")) == (
        "excessive: participant A cannot take its side of this at present"
    )


def test_filings_that_wait_are_bounded_and_lapse_in_steps():
    office, paper = BackOffice(), filing("off-auction", GOLD, "A buy 1 B", "13000")
    for _ in range(MOST_PENDING):
        office.execute(Lodge(paper, "A"))
    assert "limit of 1000" in office.refuses(paper)
    office.move_to("16:00")
    assert len(office.wait(ns=1)) < MOST_PENDING
    late = Consent(participant="B", case=MOST_PENDING, booking=Booking("B"))
    assert "2026-09-01 16:00" in office.refuses(late)
    office.move_to("16:01")
    assert office.house.register.pending == {}
