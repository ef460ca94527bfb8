import re
from dataclasses import replace
from datetime import date

import pytest

from matching.clearing.filings.off_book import MOST_PENDING
from matching.model.clearing.directives import ApproveCase, SuspendFilings
from matching.model.clearing.filings import (
    Booking,
    Consent,
    GiveUp,
    OffBookTrade,
    RegisterLossLimit,
    Withdraw,
)
from matching.model.commands import SubmitClearingRequest
from matching.model.member_actions import Cap, CapKind, Party, Suspend
from matching.model.operator_actions import BustTrade, CorrectTrade, Halt, Scope
from matching.model.orders import PositionEffect, Side
from matching.rulebook.clearing_terms import TradeKind
from tests.matching.clearing.margin.test_withdrawals import step_the_run_until
from tests.support.clearing_rig import ClearingRig
from tests.support.core_rig import GOLD

SOY, RICE = "SOY-202610", "RICE-202612"  # SOY last trades on Tuesday 27 October.


def filing(kind, symbol, text, price=None, *, close=False, **terms):
    """As in "A buy 5 B": the account, its side, the lots, and the other firm or own account."""
    account, side, lots, other = text.split()
    effect = PositionEffect.CLOSE if close else PositionEffect.OPEN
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
    return ClearingRig("odex", symbol=SOY, base="70000", at=at, **terms)


def test_two_filings_that_agree_clear_and_leave_the_prices_alone():
    clearing = ClearingRig()
    clearing.cross("A buys 1 from B at 13010")
    first = clearing.submit(filing("off-auction", GOLD, "A buy 50 B", "13100"))
    other = clearing.submit(filing("off-auction", GOLD, "B sell 50 A", "13101"))
    assert clearing.submit(filing("off-auction", GOLD, "B sell 50 A", "13100")) == first != other
    assert (clearing.position("A"), clearing.contract_book().last_price) == ((51, 0), 13010)
    clearing.move_to("16:00")
    assert clearing.wait(ns=1) == [f"case {other} lapsed"]
    clearing.run_day()
    [row] = clearing.report("market", symbol=GOLD)
    assert (row["high"], row["volume"], row["off_book_volume"], row["trades"]) == (
        "13010",
        51,
        50,
        2,
    )
    assert (row["value"], row["off_book_value"]) == ("668010000", "655000000")
    assert clearing.variation("A") == -90 * 50 * 1000
    assert clearing.venue.statistics.week(date(2026, 9, 1))[0][2] == 51


@pytest.mark.parametrize(
    ("time", "symbol", "is_taken"),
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
def test_j_net_has_its_hours(time, symbol, is_taken):
    clearing = ClearingRig(symbol=symbol, at="2026-08-31 10:00")
    clearing.move_to(time)
    request = filing("off-auction", symbol, "A buy 1 Ac", "13000")
    if is_taken:
        clearing.submit(request)
        assert clearing.house.today.cleared_trades
    else:
        assert re.match(
            "late: (off-auction trades are taken from|too late: the deadline for filing)",
            clearing.refuses(request),
        )


def test_which_off_book_filings_are_refused():
    clearing, request = ClearingRig(), filing("off-auction", GOLD, "A buy 5 B", "13000")
    assert "12350 to 13650" in clearing.refuses(replace(request, price="13651"))
    assert "tick" in clearing.refuses(replace(request, price="13000.5"))
    assert "no efp trades" in clearing.refuses(replace(request, kind=TradeKind.EFP))
    assert "no transfer trades" in clearing.refuses(replace(request, kind=TradeKind.TRANSFER))
    assert "is a spread" in clearing.refuses(replace(request, symbol=f"{GOLD}-202612"))
    assert "no account B" in clearing.refuses(replace(request, booking=Booking("B")))
    assert "its own account" in clearing.refuses(replace(request, other=Booking("B")))
    assert "is short 0" in clearing.refuses(
        replace(request, booking=Booking("A", PositionEffect.CLOSE))
    )
    clearing.take(Cap(Party(account="A"), CapKind.GROSS_POSITION, 4))
    assert clearing.refuses(request).startswith("excessive")
    clearing.submit(SuspendFilings(kind=TradeKind.OFF_AUCTION, product="GOLD"))
    assert "unauthorised: off-auction filings in GOLD are suspended" in clearing.refuses(request)
    clearing.submit(SuspendFilings(kind=TradeKind.OFF_AUCTION, suspended=False))
    clearing.take(Halt(Scope()))
    assert "halted" in clearing.refuses(replace(request, lots=1))


def test_j_net_stops_for_the_static_breaker_but_not_the_dynamic():
    central = "GOLD-202708"
    clearing, request = (
        ClearingRig(symbol=central),
        filing("off-auction", central, "A buy 5 Ac", "13000"),
    )
    clearing.enter("H sell 1 @ 13100", by="B")
    clearing.enter("I buy 1 MKT", by="C")
    assert clearing.phase() == "HALTED"
    clearing.submit(request)
    assert clearing.position("A") == (5, 0)

    clearing = ClearingRig(symbol=central)
    clearing.enter("L buy 1 @ 13650", by="C")  # A bid at the upper limit.
    assert "halted" in clearing.refuses(request)


def test_an_off_book_trade_can_be_cancelled_until_its_run():
    clearing = ClearingRig()
    clearing.submit(filing("off-auction", GOLD, "A buy 5 Ac", "13000"))
    clearing.move_to("17:50")
    clearing.take(BustTrade(1))
    clearing.run_day()
    assert (clearing.position("A"), clearing.report("market", symbol=GOLD)[0]["volume"]) == (
        (0, 0),
        0,
    )


@pytest.mark.parametrize(
    ("day", "opens", "closes"),
    [("21", True, True), ("22", False, True), ("23", False, True), ("26", False, False)],
)
def test_efp_needs_approval_and_ends_before_the_month_does(day, opens, closes):
    clearing = soy(f"2026-10-{day} 10:00")
    clearing.cross("A buys 10 from B at 70000")
    for is_taken, close in ((opens, False), (closes, True)):
        request = filing("efp", SOY, "A sell 5 B", "70000", close=close)
        if not is_taken:
            assert "late: too late: the last day to" in clearing.refuses(request)
            continue
        case, before = clearing.submit(request), clearing.position("A")
        clearing.consent(case, "B", effect=request.booking.effect)
        assert clearing.position("A") == before
        clearing.approve(case)
        assert clearing.position("A") != before


def test_an_approval_that_never_comes_lapses_with_the_run():
    clearing = soy()
    case = clearing.submit(filing("efp", SOY, "A sell 5 Ac", "70000"))
    clearing.run_day()
    assert "lapsed" in clearing.refuses(ApproveCase(case=case))
    assert clearing.history("cases", "outcome") == [("lapsed",)]


def test_a_stop_loss_is_within_the_customers_margin_and_cannot_be_cancelled():
    clearing = soy()
    clearing.cross("Ac buys 10 from B at 70000")
    clearing.deposit("Ac", "100000")
    request = filing("stop-loss", SOY, "Ac sell 10 A", "69000")
    assert "no loss-limit contract" in clearing.refuses(request)
    clearing.submit(RegisterLossLimit(participant="A", account="Ac", house_account="A"))
    assert "the loss, 101000" in clearing.refuses(replace(request, price="68990"))
    clearing.submit(replace(request, lots=5))
    assert "the loss, 100500" in clearing.refuses(replace(request, lots=5, price="68990"))
    clearing.submit(replace(request, lots=5))
    assert (clearing.position("Ac"), clearing.position("A")) == ((0, 0), (10, 0))
    assert "cannot be cancelled" in clearing.take(BustTrade(2)).refusal_text


def loss_limited():
    clearing = soy()
    clearing.deposit("Ac", "100000")
    clearing.submit(RegisterLossLimit(participant="A", account="Ac", house_account="A"))
    return clearing


@pytest.mark.parametrize("opened", [70500, 69500])
@pytest.mark.parametrize(
    ("opening", "side", "worse"),
    [("Ac buys 10 from B", "sell", -1), ("B buys 10 from Ac", "buy", 1)],
)
def test_a_stop_loss_of_todays_lots_loses_from_their_own_price(opened, opening, side, worse):
    clearing = loss_limited()
    clearing.cross(f"{opening} at {opened}")
    request = filing("stop-loss", SOY, f"Ac {side} 10 A", str(opened + worse * 1000))
    beyond = replace(request, price=str(opened + worse * 1010))
    assert "the loss, 101000," in clearing.refuses(beyond)
    clearing.submit(request)
    clearing.run_day()
    assert clearing.variation("Ac") == -100_000


def test_an_earlier_stop_loss_in_another_month_counts_from_its_lots_own_price():
    clearing, far = loss_limited(), "SOY-202612"
    clearing.cross("Ac buys 10 from B at 70500")
    clearing.cross("Ac buys 10 from B at 70000", far)
    clearing.submit(filing("stop-loss", SOY, "Ac sell 10 A", "69900"))
    request = filing("stop-loss", far, "Ac sell 10 A", "69600")
    assert "the loss, 101000," in clearing.refuses(replace(request, price="69590"))
    clearing.submit(request)


def test_before_version_2_a_stop_loss_lost_from_the_last_settlement_price():
    clearing = loss_limited()
    clearing.venue.logic_version = 1
    clearing.cross("Ac buys 10 from B at 70500")
    request = filing("stop-loss", SOY, "Ac sell 10 A", "69000")
    assert "the loss, 101000," in clearing.refuses(replace(request, price="68990"))
    clearing.submit(request)


def test_what_is_left_at_the_periods_end_goes_to_the_broker():
    clearing = soy("2026-10-13 10:00")
    for account, keep in (("Ac", ()), ("Ad", (SOY,))):
        clearing.submit(
            RegisterLossLimit(participant="A", account=account, house_account="A", keep=keep)
        )
        clearing.cross(f"{account} buys 10 from B at 70000")
    clearing.run_day()
    assert clearing.booked("Ac") == (10, 0)
    clearing.run_day("70100")
    assert [clearing.booked(account) for account in ("Ac", "Ad", "A")] == [(0, 0), (10, 0), (10, 0)]
    assert (clearing.variation("Ac"), clearing.variation("A")) == (10_000, 0)
    assert "2026-10-14" in clearing.refuses(filing("stop-loss", SOY, "Ad sell 1 A", "70100"))


def test_a_special_trade_takes_the_price_just_after_the_order_came():
    clearing = soy()
    clearing.cross("B buys 1 from C at 70000")
    clearing.wait(60)
    request = filing("special", SOY, "Ac buy 2 A", order_received_ns=clearing.engine.time_ns)
    assert "has not traded since" in clearing.refuses(request)
    clearing.cross("B buys 1 from C at 70020")
    clearing.cross("B buys 1 from C at 70050")
    assert "not 70050 but 70020" in clearing.refuses(replace(request, price="70050"))
    assert "for a client" in clearing.refuses(filing("special", SOY, "A buy 2 Ac", "70000"))
    assert "broker's own" in clearing.refuses(filing("special", SOY, "Ac buy 2 B", "70000"))
    clearing.approve(clearing.submit(request))
    clearing.run_day()
    assert clearing.variation("Ac") == 30 * 2 * 10


def test_odd_lots_and_trading_out_follow_the_last_close():
    clearing = soy("2026-10-27 10:00")
    clearing.cross("A buys 23 from B at 70000")
    odd = filing("odd-lot", SOY, "A sell 3 B", close=True)
    out = filing("trade-out", SOY, "B buy 10 C", "70500")
    for request in (odd, out):
        assert "opens at the close of 2026-10-27" in clearing.refuses(request)
    clearing.move_to("16:40")
    assert "it can sell 3 lots" in clearing.refuses(replace(odd, lots=4))
    assert "not 70010 but 70000" in clearing.refuses(replace(odd, price="70010"))
    for request, account, effect in (
        (odd, "B", PositionEffect.CLOSE),
        (out, "C", PositionEffect.OPEN),
    ):
        case = clearing.submit(request)
        clearing.consent(case, account, effect=effect)
        clearing.approve(case)
    clearing.run_day("70100")
    assert clearing.history("deliveries", "account", "lots", side="sell") == [("B", 10), ("C", 10)]
    assert clearing.history("trades", "price", kind="odd-lot") == [("70100",)] * 2


def offset_rice():
    clearing = ClearingRig("odex", symbol=RICE, base="25000")
    clearing.cross("A buys 2 from B at 25000")
    clearing.run_day("25000")
    clearing.run_day("25100")
    terms = {"cash_day": date(2026, 9, 1)}
    sides = ("A sell 2 B", "B buy 2 A")
    return clearing, [filing("cash-offset", RICE, text, **terms) for text in sides]


def test_a_cash_market_offset_closes_at_the_price_of_the_cash_trades_date():
    clearing, requests = offset_rice()
    assert "is long 2" in clearing.refuses(replace(requests[0], lots=3))
    clearing.approve(*{clearing.submit(request) for request in requests})
    clearing.run_day("25160")
    assert clearing.statement("A", "trade_variation", "mark_variation") == (-16_000, 6000)
    assert clearing.booked("A") == clearing.booked("B") == (0, 0)


def test_an_offset_of_todays_cash_trade_follows_todays_price_until_the_run():
    clearing, requests = offset_rice()
    clearing.move_to("16:00")
    today = clearing.venue.trading_day.date
    clearing.approve(*{clearing.submit(replace(each, cash_day=today)) for each in requests})
    clearing.settle_at("25160")
    [row] = [row for row in clearing.venue.statistics.report(today) if row[0] == RICE]
    assert row[-2] == str(2 * 25160 * 50)  # The value traded off the book.
    clearing.run_day()
    assert clearing.history("trades", "price", kind="cash-offset") == [("25160",)] * 2


def test_an_offset_has_its_hours_and_days_and_is_cancelled_only_jointly():
    clearing, requests = offset_rice()
    [case] = {clearing.submit(request) for request in requests}
    clearing.approve(case)
    clearing.submit(Withdraw(participant="B", case=case))
    assert clearing.position("A") == (0, 0)
    clearing.submit(Withdraw(participant="A", case=case))
    assert clearing.position("A") == (2, 0)
    clearing.move_to("2026-09-04 08:44")
    assert "08:45 to 16:40" in clearing.refuses(requests[0])
    clearing.move_to("08:45")
    assert "2026-09-03 16:40" in clearing.refuses(requests[0])
    friday = replace(requests[0], cash_day=date(2026, 9, 4))
    clearing.move_to("2026-09-07 16:40")  # The second calendar day is a Sunday.
    clearing.submit(friday)


def test_a_clearer_closes_its_suspended_clients_position_with_approval():
    clearing = ClearingRig(firms={"N": {"clearers": {"metals": "A"}}})
    clearing.cross("N buys 3 from B at 13000")
    clearing.take(Suspend("N"))
    request = filing("liquidation", GOLD, "N sell 3 C", "12990")
    assert "no account N" in clearing.refuses(replace(request, participant="B"))
    case = clearing.submit(replace(request, participant="A"))
    clearing.consent(case, "C")
    clearing.approve(case)
    assert (clearing.position("N"), clearing.position("C")) == ((0, 0), (3, 0))


def test_an_offset_filed_before_its_price_is_fixed_still_takes_that_price():
    clearing = ClearingRig("odex", symbol=RICE, base="25000")
    clearing.cross("A buys 2 from B at 25000")
    terms = {"cash_day": date(2026, 9, 1)}
    case = clearing.submit(filing("cash-offset", RICE, "A sell 2 B", **terms))
    clearing.run_day("25020")
    assert clearing.submit(filing("cash-offset", RICE, "B buy 2 A", **terms)) == case
    clearing.approve(case)
    clearing.run_day("25160")
    assert clearing.history("trades", "price", kind="cash-offset") == [("25020",)] * 2


def test_a_refusal_does_not_give_away_the_other_sides_position():
    clearing = ClearingRig()
    clearing.cross("Ac buys 7 from C at 13000")
    clearing.submit(filing("off-auction", GOLD, "Ac sell 5 B", "13000", close=True))
    clearing.enter("X sell 4 @ 13010 to close", by="A", account="Ac")
    assert clearing.refuses(filing("off-auction", GOLD, "B buy 5 A", "13000")) == (
        "excessive: participant A cannot take its side of this at present"
    )


def test_filings_that_wait_are_bounded_and_lapse_in_steps():
    clearing, request = ClearingRig(), filing("off-auction", GOLD, "A buy 1 B", "13000")
    for _ in range(MOST_PENDING):
        clearing.execute(SubmitClearingRequest(request, "A"))
    assert "limit of 1000" in clearing.refuses(request)
    clearing.move_to("16:00")
    assert len(clearing.wait(ns=1)) < MOST_PENDING
    late = Consent(participant="B", case=MOST_PENDING, booking=Booking("B"))
    assert "2026-09-01 16:00" in clearing.refuses(late)
    clearing.move_to("16:01")
    assert clearing.house.state.pending == {}


def test_stop_losses_in_all_months_count_against_the_same_margin():
    clearing, far = soy(), "SOY-202612"
    clearing.deposit("Ac", "100000")
    clearing.submit(RegisterLossLimit(participant="A", account="Ac", house_account="A"))
    for symbol in (SOY, far):
        clearing.cross("Ac buys 10 from B at 70000", symbol)
    clearing.submit(filing("stop-loss", SOY, "Ac sell 10 A", "69400"))
    assert "the loss, 120000," in clearing.refuses(
        filing("stop-loss", far, "Ac sell 10 A", "69400")
    )
    clearing.run_day()
    clearing.move_to("2026-09-02 09:30")
    assert "the loss, 120000," in clearing.refuses(
        filing("stop-loss", far, "Ac sell 10 A", "69400")
    )
    clearing.submit(filing("stop-loss", far, "Ac sell 10 A", "69600"))


def test_a_stop_loss_waits_while_the_run_has_booked_a_loss_and_not_billed_it():
    clearing = soy()
    clearing.deposit("Ac", "100000")
    clearing.submit(RegisterLossLimit(participant="A", account="Ac", house_account="A"))
    clearing.cross("Ac buys 10 from B at 70500")
    clearing.cross("C buys 1 from B at 70000")
    submit = step_the_run_until(clearing, date(2026, 9, 1), lambda run: run.by_account)
    answer = submit(filing("stop-loss", SOY, "Ac sell 10 A", "69200"))
    assert "file it again when that ends" in answer.text


@pytest.mark.parametrize("is_approved_first", [False, True])
@pytest.mark.parametrize(("corrected", "price"), [(None, "70020"), ("70100", "70100")])
def test_a_special_trade_follows_the_trade_that_gave_its_price(is_approved_first, corrected, price):
    clearing = soy()
    request = filing("special", SOY, "Ac buy 2 A", order_received_ns=clearing.engine.time_ns)
    wrong = clearing.cross("B buys 1 from C at 71000")
    clearing.cross("B buys 1 from C at 70020")
    case = clearing.submit(request)
    if is_approved_first:
        clearing.approve(case)
    clearing.take(BustTrade(wrong) if corrected is None else CorrectTrade(wrong, corrected))
    if not is_approved_first:
        clearing.approve(case)
    clearing.run_day()
    assert [row["price"] for row in clearing.report("trades", kind="special")] == [price] * 2


def test_a_special_trade_goes_with_the_only_trade_that_could_price_it():
    clearing = soy()
    request = filing("special", SOY, "Ac buy 2 A", order_received_ns=clearing.engine.time_ns)
    wrong = clearing.cross("B buys 1 from C at 71000")
    clearing.approve(clearing.submit(request))
    waiting = clearing.submit(request)
    clearing.take(BustTrade(wrong))
    assert clearing.position("Ac") == (0, 0)
    assert "has not traded since" in clearing.refuses(ApproveCase(case=waiting))


def test_a_special_trade_is_never_given_up_so_it_is_booked_anew_to_its_own_accounts():
    clearing = soy()
    clearing.arrange("A", "C")
    request = filing("special", SOY, "Ac buy 2 A", order_received_ns=clearing.engine.time_ns)
    wrong = clearing.cross("A buys 1 from B at 71000")
    clearing.consent(clearing.submit(GiveUp(participant="A", trade_id=wrong, taker="C")), "C")
    clearing.approve(clearing.submit(request))
    for price in ("70020", "70040"):
        special = clearing.venue.sink.last_trade_id
        give_up = GiveUp(participant="A", trade_id=special, side=Side.BUY, taker="C")
        assert "only an on-book trade can be moved, and this is special" in clearing.refuses(
            give_up
        )
        clearing.take(CorrectTrade(wrong, price))
    clearing.run_day()
    assert [row["price"] for row in clearing.report("trades", kind="special")] == ["70040"] * 2
    assert [clearing.booked(account) for account in ("Ac", "A", "C")] == [(2, 0), (0, 2), (1, 0)]


def test_an_operators_halt_stops_j_net_after_the_close_too():
    clearing = ClearingRig()
    clearing.take(Halt(Scope(product="GOLD")))
    clearing.move_to("15:50")
    assert "is halted" in clearing.refuses(filing("off-auction", GOLD, "A buy 1 B", "13000"))
