import http.client
import json

import pytest

from tests.support.exchange import GOLD, START, TOKEN, client_of, exchange_in
from tests.support.jpx import published_prices, standard_prices

PRICES = "settlement-prices/2026-09-01"


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    """An exchange after the close of a day with one trade."""
    with exchange_in(tmp_path_factory.mktemp("closed")) as exchange:
        with client_of(exchange, "A") as a, client_of(exchange, "B") as b:
            a.order(GOLD, "buy", 4, "20010")
            a.sync()
            b.order(GOLD, "sell", 4, "20010")
            b.sync()
        exchange.admin("clock", {"to": "2026-09-01T16:00:00+09:00"})
        yield exchange


def call(exchange, method, path, body=None):
    connection = http.client.HTTPConnection(exchange.admin_address, timeout=30)
    connection.request(method, f"/api/v1/{path}", body, {"Authorization": f"Bearer {TOKEN}"})
    answer = connection.getresponse()
    content = json.loads(answer.read())
    connection.close()
    return answer.status, content


def test_prices_are_text_or_exact_numbers_and_derived_ones_follow(closed):
    body = '\ufeff{"GOLD-202612": "２００４０", "SILVER-202610": 160.1, "PLAT-202610": 5e3}'
    status, prices = call(closed, "PUT", f"{PRICES}?reason=fixing", body.encode())
    assert (status, prices) == (200, closed.admin(PRICES))
    for symbol, price, method in (
        (GOLD, "20010", "last-trade"),
        ("GOLDM-202612", "20040", "standard"),
        ("SILVER-202610", "160.1", "override"),
        ("PLAT-202610", "5000", "override"),
    ):
        assert {"symbol": symbol, "price": price, "method": method} in prices


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        (b"{", 422, "not JSON"),
        (b"\xff", 422, "JSON object"),
        (b"[]", 422, "JSON object"),
        (b"{}", 422, "JSON object"),
        (b'{"GOLDR": 1, "GOLDR": 2}', 422, "GOLDR is given twice"),
        (b'{"GOLDR": true}', 422, "price of GOLDR"),
        (b'{"GOLDR": null}', 422, "price of GOLDR"),
        (b'{"GOLDR": NaN}', 422, "price of GOLDR"),
        (b'{"GOLDR": 1e999999999}', 422, "price of GOLDR"),
        (b'{"GOLDR": "\\ud800"}', 422, "price of GOLDR"),
        (b'{"\\ud800": 1}', 422, "not a symbol"),
        (b'{"GOLDR": 20000.0000000000001}', 409, "tick"),
        (b'{"GOLDR": "1000000000000000000"}', 422, "number_digits"),
        (b'{"GOLDR": 20000, "TIN": 1}', 409, "TIN is not a contract"),
    ],
)
def test_a_refused_override_names_the_cause_and_changes_nothing(closed, body, status, cause):
    before = closed.admin(PRICES)
    answer = call(closed, "PUT", PRICES, body)
    assert answer[0] == status
    assert cause in answer[1]["detail"]
    assert closed.admin(PRICES) == before


def test_overrides_are_withdrawn_one_at_a_time_or_all_together(closed):
    before = closed.admin(PRICES)
    call(closed, "PUT", PRICES, json.dumps({GOLD: "20020", "GOLD-202702": "20030"}))
    status, prices = call(closed, "DELETE", f"{PRICES}?symbol={GOLD}&reason=mistaken")
    assert (status, prices[0]) == (200, {"symbol": GOLD, "price": "20010", "method": "last-trade"})
    assert {"symbol": "GOLD-202702", "price": "20030", "method": "override"} in prices
    assert call(closed, "DELETE", f"{PRICES}?symbol={GOLD}")[0] == 409
    assert "override" not in {row["method"] for row in call(closed, "DELETE", PRICES)[1]}
    if kept := {row["symbol"]: row["price"] for row in before if row["method"] == "override"}:
        call(closed, "PUT", PRICES, json.dumps(kept))


def test_the_market_report(closed):
    report = closed.admin("market-report/2026-09-01")
    turnover = {"volume": 4, "value": "80040000", "trades": 1}
    nothing = {"volume": 0, "value": "0", "trades": 0}
    prices = dict.fromkeys(("open", "high", "low", "close"), "20010")
    parts = {"night": nothing, "day": turnover, "off_book": nothing}
    assert report["total"] == {**turnover, "open_interest": 4, **parts}
    assert (report["closed"], report["final"]) == (True, False)
    assert report["contracts"][0] == {
        "symbol": GOLD,
        "product": "GOLD",
        **prices,
        **turnover,
        "open_interest": 4,
        "settlement_price": "20010",
        "night": {**dict.fromkeys(prices), **nothing},
        "day": {**prices, **turnover},
        "off_book": nothing,
    }


def test_published_reports_as_csv(closed):
    def lines(path):
        return closed.admin(f"{path}?format=csv").removeprefix("\ufeff").split("\r\n")

    assert lines(f"trades/{GOLD}")[:2] == [
        "trade_id,time,price,quantity,spread_leg",
        f"1,{START},20010,4,false",
    ]
    assert f"{GOLD},20010,last-trade" in lines(PRICES)
    assert f"{GOLD},FIRM-A,4,0,0,0" in lines("open-interest")
    assert f"B,{GOLD},0,4" in lines("positions")
    for span in ("weekly", "monthly"):
        assert "GOLD,general,4,80040000,4,80040000" in lines(f"investor-volumes/{span}/2026-09-01")
    _, gold, *_, total, _ = lines("market-report/2026-09-01")
    assert gold.startswith(f"{GOLD},GOLD,4,20010,20010,20010,20010,4,80040000,1,")
    assert gold.endswith(",20010,")
    assert total.startswith("total,,4,,,,,4,80040000,1,")


def test_trades_name_no_participant(closed):
    assert closed.admin(f"trades/{GOLD}") == [
        {"trade_id": 1, "time": START, "price": "20010", "quantity": 4, "spread_leg": False}
    ]


def test_the_open_interest_report(closed):
    report = closed.admin("open-interest")
    assert (report["trading_day"], report["total"]) == ("2026-09-01", 4)
    assert report["contracts"] == [{"symbol": GOLD, "open_interest": 4}]
    held = {
        row["participant"]: (row["own_long"], row["own_short"]) for row in report["participants"]
    }
    assert held == {"FIRM-A": (4, 0), "B": (0, 4)}


@pytest.mark.parametrize(("span", "period"), [("weekly", "2026-W36"), ("monthly", "2026-09")])
def test_the_report_of_volumes_by_investor(closed, span, period):
    sides = {"buy_volume": 4, "buy_value": "80040000", "sell_volume": 4, "sell_value": "80040000"}
    assert closed.admin(f"investor-volumes/{span}/2026-09-04") == {
        "period": period,
        "volumes": [{"product": "GOLD", "category": "general", **sides}],
    }


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("settlement-prices/2026-09-02", "no record of trading day 2026-09-02"),
        ("market-report/2026-08-31", "no record of trading day 2026-08-31"),
        ("investor-volumes/monthly/2026-08-31", "no record of 2026-08"),
        ("trades/TIN", "TIN is not listed"),
    ],
)
def test_what_is_not_on_record_is_404(closed, path, cause):
    status, answer = call(closed, "GET", path)
    assert status == 404
    assert cause in answer["detail"]


def test_jpxs_prices_through_an_expiry(tmp_path):
    days = {
        day: prices
        for day, prices in published_prices().items()
        if "2025-04-22" <= day <= "2025-04-28"
    }
    clock = f"start = {min(days)}T09:00:00+09:00\nspeed = 0"
    with exchange_in(tmp_path, clock=clock) as exchange:
        for day, prices in days.items():
            exchange.admin("clock", {"to": f"{day}T16:00:00+09:00"})
            exchange.admin(f"settlement-prices/{day}", standard_prices(prices), method="PUT")
        for day, prices in days.items():
            settled = exchange.admin(f"settlement-prices/{day}")
            assert {row["symbol"]: row["price"] for row in settled} == prices
