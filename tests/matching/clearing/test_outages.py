"""What an outage does to clearing's deadlines (JSCC Art. 85)."""

from datetime import date

import pytest

from matching.engine import Engine
from matching.model.clearing import directives as do
from matching.model.clearing.filings import ClaimQuality, GiveUp
from matching.model.commands import RaiseDoubt, RecordOutage, SubmitClearingRequest
from matching.model.doubt import DoubtCause
from matching.model.reference_data import PaymentMode
from matching.snapshot.venue import export_overrides, export_venue, restore_venue
from tests.matching.clearing.daily_run.test_expiry import SOY, akita, mini, soy, tender
from tests.matching.clearing.margin.test_holiday_risk import WARNING, outcome, over_the_limit
from tests.support.clearing_rig import ClearingRig
from tests.support.core_rig import SECOND_NS

CONFIRMED = {"B": {"payments": PaymentMode.CONFIRMED}}


def out_until(clearing, moment, *, catch_up=True):
    """What it has put off must outlast a snapshot."""
    ends_ns = clearing.instant_ns(moment)
    is_long = ends_ns - clearing.engine.time_ns > 60 * SECOND_NS
    clearing.execute(RecordOutage(ends_ns, 30 * SECOND_NS, is_long))
    venue = clearing.venue
    venue = restore_venue(venue.reference_data, export_overrides(venue), export_venue(venue))
    clearing.engine = Engine(venue)
    if catch_up:
        clearing.move_to(moment)


def news(clearing):
    texts = [getattr(notice.action, "text", "") for notice in clearing.venue.notices]
    return [text for text in texts if "is now" in text]


def b_has_lost():
    clearing = ClearingRig(firms=CONFIRMED)
    clearing.cross("A buys 1 from B at 13000")
    clearing.settle_at("13010")
    return clearing


def due(clearing, kind="variation"):
    return {firm: time[5:] for firm, _, _, time in clearing.owed(kind)}


@pytest.mark.parametrize(
    ("down", "back", "pays", "is_paid"),
    [
        ("02 10:00", "02 11:30", "09-02 12:30", "09-02 13:00"),
        ("02 10:00", "02 10:50", "09-02 11:50", "09-02 13:00"),
        ("02 10:00", "02 13:30", "09-02 14:30", "09-02 14:40"),
        ("02 10:00", "02 16:00", "09-03 11:00", "09-03 13:00"),
        ("02 10:00", "05 12:00", "09-07 11:00", "09-07 13:00"),
        ("02 10:59:58", "02 11:00:03", "09-02 11:05:03", "09-02 13:00"),
        ("02 03:00", "02 09:00", "09-02 11:00", "09-02 13:00"),
        ("01 12:00", "04 11:30", "09-04 12:30", "09-04 13:00"),  # The run is inside it.
    ],
)
def test_a_payment_is_put_off_and_receivers_wait_for_the_payers(down, back, pays, is_paid):
    clearing = b_has_lost()
    clearing.move_to(f"2026-09-{down}")
    out_until(clearing, f"2026-09-{back}")
    assert due(clearing) == {"A": is_paid, "B": pays}
    assert due(clearing, "margin-call")["B"] == pays
    clearing.move_to(f"2026-{pays}")
    assert not clearing.house.state.defaults
    clearing.wait(ns=1)
    assert list(clearing.house.state.defaults) == ["B"]


def test_members_are_told_of_what_has_moved():
    clearing = b_has_lost()
    clearing.run_day()
    out_until(clearing, "11:30")
    assert "put off to 2026-09-02 12:30" in clearing.venue.notices[-1].action.text
    moved = clearing.history("payments", "kind", participant="B", state="moved")
    assert sorted(moved) == [("margin-call",), ("variation",)]


@pytest.mark.parametrize("catch_up", [False, True])
def test_a_second_outage_puts_it_off_again(catch_up):
    clearing = b_has_lost()
    out_until(clearing, "2026-09-02 11:30", catch_up=catch_up)
    out_until(clearing, "2026-09-02 13:30")
    assert due(clearing) == {"A": "09-02 14:40", "B": "09-02 14:30"}


def test_a_payment_that_was_missed_before_it_stays_missed():
    clearing = b_has_lost()
    clearing.move_to("2026-09-02 11:01")
    out_until(clearing, "12:00")
    assert due(clearing)["B"] == "09-02 11:00"


def offered():
    clearing = b_has_lost()
    clearing.arrange("A", "C")
    return clearing, clearing.submit(GiveUp(participant="A", trade_id=1, taker="C"))


@pytest.mark.parametrize(
    ("back", "cutoff", "run", "pays"),
    [
        ("01 18:30", "01 19:30", "01 20:00", "09-02 11:00"),
        ("02 03:00", "02 11:00", "02 11:30", "09-02 12:30"),
        ("02 13:30", "02 14:30", "02 15:00", "09-03 11:00"),
    ],
)
def test_the_run_waits_for_a_case_and_its_payments_for_the_run(back, cutoff, run, pays):
    clearing, case = offered()
    out_until(clearing, f"2026-09-{back}")
    assert f"The cutoff deadline of 2026-09-01 is now 2026-09-{cutoff}" in news(clearing)
    assert f"The daily run of 2026-09-01 is now 2026-09-{run}" in news(clearing)
    clearing.move_to(f"2026-09-{cutoff}")
    clearing.consent(case, "C")
    clearing.move_to(f"2026-09-{run}")
    assert due(clearing) == {"B": pays, "C": f"{pays[:5]} 13:00"}


def test_a_few_seconds_across_a_deadline_move_only_that():
    clearing, case = offered()
    clearing.move_to("17:44:58")
    out_until(clearing, "17:45:02")
    assert news(clearing) == [
        "The daily run of 2026-09-01 is now 2026-09-01 18:00:02",
        "The take-up deadline of 2026-09-01 is now 2026-09-01 17:50:02",
    ]
    clearing.consent(case, "C")


def test_no_day_waits_beyond_the_next_close():
    clearing, _ = offered()
    out_until(clearing, "2026-09-03 10:00")
    assert (clearing.house.state.last_run, news(clearing)) == (date(2026, 9, 2), [])
    assert clearing.history("cases", "outcome", participant="A") == [("lapsed",)]


def test_a_seller_can_still_tender_on_a_last_day_that_began_inside_the_outage():
    clearing = soy(at="2026-10-23 10:00")
    clearing.cross("A buys 10 from B at 70000")
    out_until(clearing, "2026-10-27 18:30")
    clearing.submit(tender("B", SOY, (1, "second", "R1")))
    clearing.move_to("2026-10-27 20:00")
    assert clearing.history("deliveries", "receipt", side="sell") == [("R1",)]


def test_a_delivery_and_then_the_claim_on_it_are_put_off():
    clearing = akita(firms=CONFIRMED)
    for payment in list(clearing.house.state.payments.values()):
        if payment.participant == "B" and payment.amount < 0:
            clearing.submit(do.ConfirmPayment(payment=payment.number))
    days, ruled = clearing.venue.schedule.business_days, clearing.house.state.deliveries[1].day
    day = days.add(ruled, 1)
    out_until(clearing, f"{ruled} 16:00")
    clearing.submit(do.RecordDelivery(delivery=1, side=do.Side.SELL))
    clearing.move_to(f"{day} 13:00")
    progress = clearing.history("deliveries", "progress", "day", side="sell")
    assert progress[1:] == [("allocated", str(day)), ("delivered", str(day))]
    out_until(clearing, f"{days.add(day, 8)} 09:00")
    clearing.submit(ClaimQuality(participant="A", delivery=1, complaint="damp"))


def test_a_final_value_that_the_operator_could_not_give_waits():
    clearing = mini()
    day = clearing.house.settles_on(clearing.house.specification(clearing.symbol))
    following = clearing.venue.schedule.business_days.add(day, 1)
    out_until(clearing, f"{following} 16:00")
    assert clearing.history("final-values", "value") == []
    clearing.submit(do.SetFinalTerms(symbol=clearing.symbol, value="15000"))
    clearing.move_to("20:00")
    assert clearing.history("final-values", "value") == [("15000",)]


def test_a_book_that_never_opened_gives_no_quote():
    clearing = ClearingRig("odex", symbol="RICE-202502", base="27000", at="2025-02-26 10:00")
    clearing.cross("A buys 1 from B at 27000")
    clearing.move_to("2025-02-27 08:20")
    clearing.enter("X sell 1 @ 26900", by="C")
    clearing.enter("Y buy 1 @ 27100", by="A")
    out_until(clearing, "2025-02-28 09:00")
    clearing.submit(do.SetFinalTerms(symbol=clearing.symbol, by_quotes=True))
    clearing.move_to("20:00")
    assert clearing.history("final-values", "value", "method") == [("27000", "eve-settlement")]


def test_nobody_is_suspended_for_a_risk_limit_that_it_could_not_meet():
    clearing = over_the_limit()
    out_until(clearing, "2026-09-22 10:55")
    assert outcome(clearing) == ([WARNING], True)


@pytest.mark.parametrize(("down", "back"), [("01 10:00", "02 09:00"), ("02 10:00", "02 16:00")])
def test_nor_by_a_run_inside_the_outage_or_before_its_calls_are_due(down, back):
    clearing = b_has_lost()
    clearing.move_to(f"2026-09-{down}")
    clearing.submit(do.SetRiskLimit(participant="B", amount="1"))
    out_until(clearing, f"2026-09-{back}")
    clearing.move_to("2026-09-02 " + ("10:00" if back < "02 11" else "19:00"))
    assert clearing.enter("X buy 1 @ 12990", by="B") == ["X accepted"]


def test_a_defaulters_customers_can_still_be_moved():
    clearing = ClearingRig("dojima-2018", symbol="RICE_TOKYO-202610")
    clearing.cross("Bc buys 6 from A at 13000")
    port_by_ns = clearing.instant_ns("2026-09-02 12:00")
    clearing.submit(do.DeclareDefault(participant="B", insolvent=True, port_by_ns=port_by_ns))
    out_until(clearing, "2026-09-07 09:00")
    assert "The deadline for moving B's customers is now 2026-09-07 11:00" in news(clearing)
    clearing.move_to("13:00")
    assert clearing.booked("Bc") == (6, 0)


def test_in_doubt_only_a_members_filings_are_refused():
    clearing = b_has_lost()
    clearing.arrange("A", "C")
    clearing.execute(RaiseDoubt(DoubtCause.HISTORY, "a test"))
    filing = GiveUp(participant="A", trade_id=1, taker="C")
    assert "in doubt" in clearing.execute(SubmitClearingRequest(filing, "A", "", "")).refusal_text
    directive = do.SetRiskLimit(participant="B", amount="1")
    assert not clearing.execute(SubmitClearingRequest(directive, "A", "", "")).refusal_text


@pytest.mark.parametrize(
    ("back", "times"),
    [("17:00", ["17:40", "17:50", "18:00"]), ("17:45", ["17:50", "17:55", "18:00"])],
)
def test_deadlines_stay_apart_before_a_run_that_does_not_wait(back, times):
    clearing = b_has_lost()
    out_until(clearing, back)
    assert [text[-5:] for text in news(clearing)] == times
    clearing.arrange("A", "C")
    clearing.move_to(times[1])
    case = clearing.submit(GiveUp(participant="A", trade_id=1, taker="C"))
    clearing.wait(ns=240 * SECOND_NS)
    clearing.consent(case, "C")
    clearing.move_to("19:00")
    assert set(due(clearing)) == {"B", "C"}
