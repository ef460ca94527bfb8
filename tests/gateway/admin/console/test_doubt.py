"""The banner of a doubt and of the pre-open after it, in a real browser."""

import pytest
from playwright.sync_api import expect

from tests.support.exchange import GOLD, MEMBERS, TOKEN, client_of, exchange_in
from tests.support.restoring import restart_on_a_copy

READER = '[[operator]]\nname = "auditor"\ntoken = "reader"\n'


@pytest.fixture
def exchange(tmp_path):
    with exchange_in(tmp_path, members=MEMBERS + READER, journal="sync = false") as running:
        with client_of(running, "A") as client:
            client.report(client.order(GOLD, "buy", 1, "20000"))
        yield restart_on_a_copy(running)


def test_every_page_says_why_and_an_operator_ends_it_through_a_pre_open(
    page, console, exchange, act
):
    [doubt] = exchange.admin("status")["doubts"]
    banner = page.locator("#interruption")
    console("market", token="reader")
    tabs = page.get_by_role("navigation").get_by_role("link")
    expect(tabs).to_have_count(8)
    for tab in tabs.all():
        tab.click()
        expect(tab).to_have_attribute("aria-current", "page")
        expect(banner.get_by_role("alert")).to_contain_text(
            f"Its history, since 2026-09-01 09:30:00: {doubt['text']}"
        )
    expect(banner.get_by_role("button")).to_have_count(0)
    page.get_by_role("button", name="Sign out").click()
    expect(banner).to_be_empty()

    console(f"contract?symbol={GOLD}", token=TOKEN)
    dialog = act(banner, "End doubt", "Positions agree", seconds="two minutes")
    expect(dialog).to_contain_text("You vouch for the exchange's history.")
    expect(dialog.get_by_role("alert")).to_contain_text("must be a number")
    dialog.get_by_label("Pre-open").fill("120")
    page.keyboard.press("Enter")
    expect(banner).to_have_text(
        "Pre-open after an outage. Orders collect for an auction at 2026-09-01 09:32:00."
    )
    expect(page.get_by_text("Outage, until 09:32:00")).to_be_visible()

    act(page, "Move clock", to="2026-09-01 09:32:00+09:00")
    expect(page.get_by_text("Continuous", exact=True)).to_be_visible()
    expect(banner).to_be_empty()
    page.get_by_role("link", name="Audit").click()
    row = page.locator("tbody tr").filter(has_text="Positions agree")
    expect(row.locator("td")).to_contain_text(["admin", "End doubt"])


def test_a_doubt_that_comes_while_the_dialog_is_open_is_not_ended_unread(page, console, exchange):
    def add_a_doubt(route):
        status = route.fetch().json()
        status["doubts"].append(status["doubts"][0] | {"cause": "clock", "text": "it is ahead"})
        route.fulfill(json=status)

    console("market")
    page.get_by_role("button", name="End doubt").click()
    page.route("**/api/v1/status", add_a_doubt)
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Reason").fill("Positions agree")
    page.keyboard.press("Enter")
    expect(dialog.get_by_role("alert")).to_contain_text("there is a new doubt")
    expect(page.locator("#interruption li")).to_have_count(2)
    assert len(exchange.admin("status")["doubts"]) == 1
    page.unroute_all(behavior="wait")


def test_a_standby_says_where_to_end_it(page, console):
    def as_a_standby(route):
        route.fulfill(json=route.fetch().json() | {"role": "standby"})

    page.route("**/api/v1/status", as_a_standby)
    console("market")
    expect(page.locator("#interruption")).to_contain_text("only on the primary")
    expect(page.get_by_role("button", name="End doubt")).to_have_count(0)
    page.unroute_all(behavior="wait")


@pytest.mark.parametrize(("choice", "left"), [({}, 0), ({"orders": "Keep"}, 1)])
def test_a_session_that_must_reconcile_is_marked_and_may_keep_its_orders(
    page, console, exchange, act, choice, left
):
    console("sessions")
    marked = page.locator("tbody tr").filter(has_text="Must reconcile")
    expect(marked).to_have_count(3)
    with client_of(exchange, "B", reset=True):
        expect(marked).to_have_count(2)
    expect(marked.locator(":scope > :first-child")).to_have_text(["A", "C"])
    act(page, "End doubt", **choice)
    expect(page.locator("#interruption")).to_contain_text("Pre-open")
    assert len(exchange.admin(f"books/{GOLD}")["bids"]) == left
