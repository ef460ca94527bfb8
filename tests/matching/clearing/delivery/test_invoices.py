"""Who is on the invoice for beans, and when there is none (ODEX Art. 49-3 and 53-2)."""

from dataclasses import replace

import pytest

from matching.model.clearing.filings import NameAddressee, Tender, WithdrawInvoiceNumber
from tests.support.clearing_rig import ClearingRig

SOY = "SOY-202610"  # Its last day is 27 October, and it is delivered on the 29th.
NUMBER = Tender(participant="B", account="B", symbol=SOY, invoice_number="T1")
ADDRESSEE = NameAddressee(participant="A", account="A", symbol=SOY, addressee="甲商事")
WITHDRAWAL = WithdrawInvoiceNumber(participant="B", account="B", symbol=SOY)
NO_NUMBER = ("B", "delivery 1 has no issuer's number, so it will have no invoice")


@pytest.fixture
def clearing():
    clearing = ClearingRig("odex", symbol=SOY, base="70000", at="2026-10-27 10:00")
    clearing.cross("A buys 10 from B at 70000")
    return clearing


def deliver(clearing):
    """Gives the invoices' addressees, and the alerts."""
    clearing.move_to("2026-10-29 13:00")
    assert clearing.history("deliveries", "delivery", progress="delivered") == [(1,), (1,)]
    invoices = clearing.history("invoices", "addressee", kind="invoice")
    return invoices, clearing.history("alerts", "account", "text", rule="C-DEL-7")


@pytest.mark.parametrize("time", ["2026-10-27 16:41", "2026-10-28 10:00", "2026-10-29 12:59"])
def test_the_buyer_may_name_its_addressee_until_the_delivery_is_made(clearing, time):
    clearing.submit(NUMBER)
    clearing.move_to(time)
    clearing.submit(ADDRESSEE)
    assert deliver(clearing) == ([("甲商事",)], [])
    assert "A awaits no delivery" in clearing.refuses(ADDRESSEE)
    clearing.run_day()
    assert clearing.house.state.addressees == {}


def test_after_the_last_day_only_a_buyer_names_an_addressee(clearing):
    clearing.run_day()
    assert "Ac awaits no delivery" in clearing.refuses(replace(ADDRESSEE, account="Ac"))
    assert "no invoice is issued" in clearing.refuses(replace(ADDRESSEE, symbol="CORN-202701"))


def test_a_seller_that_files_no_number_is_reported_and_delivers_with_no_invoice(clearing):
    clearing.submit(ADDRESSEE)
    assert deliver(clearing) == ([], [NO_NUMBER])


@pytest.mark.parametrize("time", ["2026-10-27 16:41", "2026-10-29 12:59"])
def test_a_number_withdrawn_before_the_delivery_counts_as_never_filed(clearing, time):
    clearing.submit(NUMBER)
    clearing.submit(ADDRESSEE)
    clearing.move_to(time)
    assert "no number on file" in clearing.refuses(replace(WITHDRAWAL, account="Bc"))
    clearing.submit(WITHDRAWAL)
    assert "no number on file" in clearing.refuses(WITHDRAWAL)
    assert deliver(clearing) == ([], [NO_NUMBER])


def test_a_number_cannot_be_withdrawn_from_a_delivery_that_has_been_made(clearing):
    clearing.submit(NUMBER)
    deliver(clearing)
    assert "no number on file" in clearing.refuses(WITHDRAWAL)
