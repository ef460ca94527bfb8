"""Chromium, and an exchange for it to look at."""

import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.exchange import MEMBERS, TOKEN, exchange_in
from tests.support.programs import require

PATIENCE_MS = 30_000
MORE = """
[[operator]]
name = "auditor"
token = "read+token/="
rights = "read-only"

[[account]]
id = "LIMITED"
name = "<i>北浜</i>"
participant = "FIRM-A"
kind = "customer"
position_limits = { GOLD = 10 }
"""


@pytest.fixture(scope="module")
def browser():
    # The same engine without a window around it, at half the cost.
    chromium = shutil.which("chromium-headless-shell") or require("chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=["--disable-gpu", "--disable-quic"]
        )


@pytest.fixture(scope="session")
def exchange(tmp_path_factory):
    """The tests share it, so no two trade in the same contract."""
    folder = tmp_path_factory.mktemp("console")
    with exchange_in(folder, members=MEMBERS + MORE, journal="sync = false") as running:
        yield running


@pytest.fixture
def page(browser):
    """Fails its test on a script's error, a breach of the policy or a request off loopback."""
    # A zone far from the exchange's, which must make no difference.
    context = browser.new_context(timezone_id="America/Chicago")
    context.set_default_timeout(PATIENCE_MS)
    page, faults = context.new_page(), []

    def on_message(message):
        # Chromium logs each refusal by the API, which is an answer like any other.
        is_answer = "/api/v1/" in message.location["url"] and "status of 5" not in message.text
        if message.type == "error" and not is_answer:
            faults.append(message.text)

    def on_request(request):
        if urlsplit(request.url.removeprefix("blob:")).hostname != "127.0.0.1":
            faults.append(request.url)

    page.on("console", on_message)
    page.on("request", on_request)
    page.on("pageerror", faults.append)
    yield page
    context.close()
    assert faults == []


@pytest.fixture
def console(page, exchange):
    """Opens a view, such as "orders?status=rejected", signed in."""

    def open_view(view, token=TOKEN):
        page.goto(f"http://{exchange.admin_address}/#token={token}")
        expect(page.locator(".page")).to_be_visible()
        page.goto(f"http://{exchange.admin_address}/#/{view}")
        expect(page.locator(f".{view.partition('?')[0]}-page")).to_be_visible()

    return open_view


@pytest.fixture
def act(page):
    """Presses a button, fills in its dialog by label, and confirms."""

    def press(within, button, reason="A test", **fields):
        within.get_by_role("button", name=button, exact=True).click()
        dialog = page.get_by_role("dialog")
        for name, value in {**fields, "reason": reason}.items():
            field = dialog.locator(f"[name={name}]")
            if isinstance(value, bytes):
                field.set_input_files({"name": "in.csv", "mimeType": "text/csv", "buffer": value})
            elif field.evaluate("field => field.tagName") == "SELECT":
                field.select_option(label=value)
            else:
                field.fill(value)
        dialog.get_by_role("button").last.click()
        return dialog

    return press
