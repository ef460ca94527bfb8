"""The operator's actions, in a real browser."""

from playwright.sync_api import expect

from tests.support.exchange import GOLD, client_of, exchange_in


def row(page, text):
    return page.locator("tbody tr").filter(has_text=text)


def listed(exchange, symbol):
    return next(each for each in exchange.admin("contracts") if each["symbol"] == symbol)


def test_a_contract_is_halted_and_resumed_with_reasons(page, console, exchange, act):
    console(f"contract?symbol={GOLD}")
    page.get_by_role("button", name="Halt").click()
    dialog = page.get_by_role("dialog")
    expect(dialog).to_contain_text(f"Matching stops in {GOLD}")
    dialog.get_by_role("button", name="Halt").click()  # With no reason, it goes nowhere.
    expect(dialog.get_by_label("Reason")).to_be_focused()
    page.keyboard.press("Escape")
    assert listed(exchange, GOLD)["phase"] == "CONTINUOUS"

    act(page, "Halt", "The feed is down")
    expect(page.get_by_text("Halted", exact=True)).to_be_visible()
    assert listed(exchange, GOLD)["phase"] == "HALTED"
    act(page, "Resume", "The feed is back")
    expect(page.get_by_text("Continuous", exact=True)).to_be_visible()
    assert listed(exchange, GOLD)["phase"] == "CONTINUOUS"

    page.get_by_role("link", name="Audit").click()
    expect(row(page, "The feed is down").locator("td")).to_contain_text(["admin", "Halt", GOLD])


def test_prices_trades_and_orders_are_put_right(page, console, exchange, act):
    symbol = "GOLD-202612"
    with client_of(exchange, "A", reset=True) as a, client_of(exchange, "B", reset=True) as b:
        a.report(a.order(symbol, "sell", 5, "20010"))
        b.report(b.order(symbol, "buy", 2, "20010"))
    console(f"contract?symbol={symbol}")
    refused = act(page, "Correct", price="99999")
    expect(refused.get_by_role("alert")).to_contain_text("The exchange refused: ")
    refused.get_by_label("New price").fill("20005")
    page.keyboard.press("Enter")
    act(row(page, "20,005"), "Bust")
    expect(page.get_by_text("No trade yet")).to_be_visible()

    act(page, "Base price", price="20100")
    act(page, "Limit width", width="300")
    expect(page.get_by_text("19,800 to 20,400")).to_be_visible()
    act(page, "Restore")
    expect(page.get_by_text("19,095 to 21,105")).to_be_visible()
    act(page, "Cancel orders", owner="One session's", id="A")
    expect(page.get_by_text("Cancelled 1 order.")).to_be_visible()

    doubted = act(page, "Base price", price="2010")
    expect(doubted.get_by_role("alert")).to_contain_text("2010, is under half or over twice")
    doubted.get_by_label("it is meant").check()
    doubted.get_by_role("button", name="Set base price").click()
    expect(page.get_by_text("1,910 to 2,110")).to_be_visible()


def test_members_are_shut_out_and_let_in_again(page, console, exchange, act):
    console("sessions")
    session = page.get_by_role("region", name="Sessions").locator("tbody tr").last
    act(session, "Disable", "It loops")
    expect(session).to_contain_text("Disabled by admin, 2026-09-01 09:30:00: It loops")
    act(session, "Enable")
    expect(session).to_contain_text("Logged off")

    page.get_by_role("link", name="Members").click()
    act(row(page, "HOUSE-A"), "Suspend")
    expect(row(page, "HOUSE-A")).to_contain_text("Suspended")
    act(page, "Lift")
    expect(row(page, "HOUSE-A")).to_contain_text("May trade")
    assert exchange.admin("rulings") == []


def test_an_import_is_checked_before_it_is_made(page, console, exchange, act):
    console("market")
    dialog = act(page, "Import base prices", file=b"symbol,price\nGOLD-202702,dear\n")
    expect(dialog.get_by_role("alert")).to_contain_text("row 2")
    page.keyboard.press("Escape")
    act(page, "Import base prices", file=b"symbol,price\nGOLD-202702,20200\n")
    expect(dialog).to_contain_text("GOLD-202702 20,200 (base price now 20,000)")
    assert listed(exchange, "GOLD-202702")["base_price"] == "20000"
    dialog.get_by_role("button", name="Import").click()
    expect(row(page, "GOLD-202702")).to_contain_text("20,200")

    page.get_by_role("link", name="Members").click()
    act(page, "Import participants", file="id,name\nNEW,<b>堂島</b>\n".encode())
    dialog.get_by_role("button", name="Import").click()
    expect(row(page, "NEW")).to_contain_text("<b>堂島</b>")


def test_a_day_is_cleared_by_moving_the_clock(page, tmp_path, act):
    with exchange_in(tmp_path, journal="sync = false") as exchange:
        with client_of(exchange, "A") as a, client_of(exchange, "B") as b:
            a.report(a.order(GOLD, "sell", 2, "20010"))
            b.report(b.order(GOLD, "buy", 2, "20010"))
        page.goto(f"http://{exchange.admin_address}/#token=admin-token")
        page.get_by_role("link", name="Clearing").click()
        act(page, "Override", symbol=GOLD, price="20040")
        expect(row(page, GOLD).locator("td")).to_have_text([GOLD, "20,040", "Override"])
        act(page, "Move clock", to="2026-09-01 18:30:00+09:00")
        expect(page.get_by_role("banner")).to_contain_text("2026-09-01 18:30:00 +09:00")
        statements = page.get_by_role("region", name="Statements")
        expect(row(statements, "HOUSE-A")).to_contain_text("−60,000")
        with page.expect_download() as download:
            statements.get_by_role("button", name="All as CSV").click()
        assert download.value.suggested_filename == "statements-2026-09-01.csv"
        assert b",-60000," in download.value.path().read_bytes()

        transfer = {"account": "HOUSE-A", "symbol": GOLD, "direction": "short", "lots": 1}
        for number in (1, 2):
            filing = {**transfer, "participant": "FIRM-A", "receiver": "C", "reason": "A test"}
            exchange.admin("transfer", filing)
            consent = {"participant": "C", "account": "C", "reason": "A test"}
            exchange.admin(f"cases/{number}/consent", consent)
        cases = page.get_by_role("region", name="Pending cases").locator("tbody tr")
        act(cases.nth(1), "Reject")
        expect(cases).to_have_count(1)
        act(cases, "Approve")
        expect(cases).to_have_count(0)
        assert {"account": "C", "symbol": GOLD, "long": 0, "short": 1} in exchange.admin(
            "positions"
        )


def test_an_announcement_reaches_a_session(page, console, exchange, act):
    with client_of(exchange, "B", reset=True) as client:
        console("market")
        act(page, "Announce", headline="Early close", text="At noon")
        assert client.wait("B", {148: "Early close"})[58] == "At noon"
