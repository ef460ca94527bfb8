"""What the console shows, in a real browser."""

import re

from playwright.sync_api import expect

from tests.support.exchange import GOLD, TOKEN, client_of

PAGES = ["Market", "Contract", "Sessions", "Orders", "Positions", "Members", "Clearing", "Audit"]
MARKUP = "<img src=x onerror=alert(1)><b>bold</b>"


def rows(page, panel):
    return page.get_by_role("region", name=panel, exact=True).locator("tbody tr")


def test_a_trade_appears_in_the_list_the_ladder_and_the_chart(page, console, exchange):
    console(f"contract?symbol={GOLD}")
    expect(page.get_by_text("No trade yet")).to_be_visible()
    with client_of(exchange, "A", reset=True) as a, client_of(exchange, "B", reset=True) as b:
        a.report(a.order(GOLD, "sell", 9, "20010", account="LIMITED"))
        b.report(b.order(GOLD, "buy", 4, "20010"))
    trade = rows(page, "Trades").locator("td")
    expect(trade).to_contain_text(["09:30:00", "20,010", "4", "Buy"])
    expect(rows(page, "Depth").filter(has_text="20,010").locator(".lots")).to_have_text("5")
    last_tick = page.locator(".chart .xtick").last
    expect(last_tick).to_have_text("09:30")
    assert page.locator(".chart .boxlayer path").first.bounding_box()["width"] > 4
    chart = page.locator(".chart .nsewdrag").first
    x, y = chart.bounding_box()["x"], chart.bounding_box()["y"] + 50
    page.mouse.move(x + 20, y)
    page.mouse.down()
    page.mouse.move(x + 200, y, steps=3)
    page.mouse.up()
    expect(last_tick).not_to_have_text("09:30")
    page.mouse.dblclick(x + 20, y)
    expect(last_tick).to_have_text("09:30")

    page.get_by_role("link", name="Positions").click()
    usage = rows(page, "Positions against limits").first.locator("td")
    expect(usage).to_contain_text(["LIMITED", "Short", "4", "5", "10", "90%", "Near the limit"])


def test_a_rejected_order_is_found_with_its_reason(page, console, exchange):
    with client_of(exchange, "B", reset=True) as client:
        reason = client.report(client.order(GOLD, "buy", 1, "99999", cl_ord_id="dear"))[58]
    console("orders")
    page.keyboard.press("/")
    page.keyboard.type("dear\n")
    expect(rows(page, "Orders")).to_contain_text([reason])
    expect(rows(page, "Orders")).to_have_count(1)
    rows(page, "Orders").click()
    steps = page.get_by_role("region", name="History").locator("summary")
    expect(steps).to_contain_text(["NewOrderSingle", f"Rejected: {reason}"])

    page.get_by_role("link", name="Sessions").click()
    page.get_by_label("Only rejects").check()
    expect(rows(page, "Messages").filter(has_text="Logon")).to_have_count(0)
    rows(page, "Messages").filter(has_text="dear").click()
    expect(rows(page, "Message").filter(has_text="ClOrdID")).to_contain_text("dear")
    expect(page.get_by_role("region", name="Message", exact=True)).to_contain_text(reason)


def test_a_report_that_is_owed_is_counted_and_marked(page, console, exchange):
    with client_of(exchange, "C", reset=True) as client:
        order_id = client.report(client.order(GOLD, "buy", 1, "19900", cl_ord_id="left"))[37]
    exchange.admin("cancel-orders", {"order_id": int(order_id), "reason": "A test"})
    console("sessions?session=C")
    chosen = rows(page, "Sessions").and_(page.locator("[aria-current]"))
    expect(chosen.locator(".number .mark")).to_have_text("1")
    expect(rows(page, "Messages").filter(has_text="Owed")).to_contain_text(["left: cancelled"])
    console("audit?kind=out&session=C")
    expect(rows(page, "Audit trail").filter(has_text="Owed")).to_contain_text(["left: cancelled"])


def test_markup_and_hidden_characters_from_a_client_are_shown_as_text(page, console, exchange):
    with client_of(exchange, "C", reset=True) as client:
        text = {58: "pay\N{RIGHT-TO-LEFT OVERRIDE}lla".encode()}
        client.report(client.order("GOLD-202612", "buy", 1, "19990", cl_ord_id=MARKUP, extra=text))
    console("orders?session=C")
    page.get_by_text(MARKUP, exact=True).click()
    page.locator("summary").first.click()
    expect(rows(page, "History").get_by_text(MARKUP, exact=True).first).to_be_visible()
    expect(rows(page, "History").get_by_text("pay‹U+202E›lla")).to_be_visible()
    assert page.locator("main img, main b").count() == 0
    page.get_by_role("link", name="Sessions").click()
    expect(rows(page, "Messages").filter(has_text=MARKUP)).to_have_count(2)
    assert page.locator("main img, main b").count() == 0


def test_a_read_only_operator_signs_in_and_sees_every_page_but_no_action(page, exchange):
    page.goto(f"http://{exchange.admin_address}/")
    page.get_by_label("Token").fill("wrong")
    page.keyboard.press("Enter")
    expect(page.get_by_text("The exchange does not know that token.")).to_be_visible()
    page.get_by_label("Token").fill("read+token/=")
    page.keyboard.press("Enter")
    expect(page.get_by_role("banner")).to_contain_text("auditor (read-only)")
    for key, title in enumerate(PAGES, start=1):
        page.keyboard.press(str(key))
        expect(page).to_have_title(f"{title} · zaraba")
        assert set(page.get_by_role("button").all_inner_texts()) == {"Sign out"}
        expect(page.locator("#trouble")).to_be_empty()
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_label("Token")).to_be_visible()
    assert page.evaluate("sessionStorage.length") == 0


def test_an_update_disturbs_nothing_and_a_lost_exchange_is_plain(page, exchange):
    page.goto(f"http://{exchange.admin_address}/#token={TOKEN}")
    contracts = rows(page, "Contracts")
    expect(contracts).to_have_count(len(exchange.admin("contracts")))
    assert page.url == f"http://{exchange.admin_address}/"
    assert page.evaluate("window.Plotly") is None
    body = page.locator(".body")
    body.evaluate("body => body.scrollTop = 60")
    page.get_by_label("Find").fill("half typ")
    exchange.admin("halt", {"symbol": "GOLD-202708", "reason": "A test"})
    expect(contracts.filter(has_text="GOLD-202708")).to_contain_text("Halted")
    expect(page.get_by_label("Find")).to_be_focused()
    expect(page.get_by_label("Find")).to_have_value("half typ")
    assert body.evaluate("body => body.scrollTop") == 60

    page.context.set_offline(True)
    expect(page.get_by_role("alert")).to_contain_text(re.compile("not answering.*09:30:00"))
    page.context.set_offline(False)
    expect(page.locator("#trouble")).to_be_empty()


def test_figures_stay_exact_beyond_the_reach_of_a_float(page, exchange):
    page.goto(f"http://{exchange.admin_address}/")
    figures = page.evaluate("""async () => {
        const { sum, difference } = await import("/console/core/decimal.js");
        const { signed } = await import("/console/core/format.js");
        const results = [sum(["9007199254740993", "0.10"]), difference("0.1", "0.3"), sum([])];
        return results.map((text) => signed(text));
    }""")
    assert figures == ["+9,007,199,254,740,993.10", "−0.2", "0"]
