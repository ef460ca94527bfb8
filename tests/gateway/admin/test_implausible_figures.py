"""A price or a rate that is far from the last is refused, by every way in, unless confirmed."""

import pytest

from gateway.admin.app import api_document
from gateway.admin.http.access import API
from tests.support.amending import refused
from tests.support.exchange import GOLD, write_config
from tests.support.in_process_exchange import InProcessExchange

DAY, RICE = "2026-09-01", "RICE-202612"
CROSS = {"participant": "FIRM-A", "kind": "off-auction", "symbol": GOLD, "side": "buy", "lots": 1}
CROSS |= {"account": "HOUSE-A", "other_account": "ACC1"}
JGB = {"asset": "JGB", "kind": "government-bond", "percent": "95"}
EARLY = {"participant": "B", "account": "B", "symbol": GOLD, "direction": "short", "units": 1}
EARLY |= {"delivery_day": "2026-10-05", "counterparty": "C"}
CLOSE = {"account": "B", "symbol": GOLD, "side": "buy", "lots": 1, "taker_account": "C"}


def call(exchange, path, body):
    if path.startswith("settlement-prices"):
        return exchange.admin(path, body, method="PUT")
    return exchange.admin(path, body if isinstance(body, bytes) else body | {"reason": "a test"})


@pytest.fixture(scope="module")
def untouched(tmp_path_factory):
    with InProcessExchange(write_config(tmp_path_factory.mktemp("untouched"))) as exchange:
        call(exchange, "off-book-trade", CROSS | {"price": "20010"})
        call(exchange, "assets", JGB)
        call(exchange, "price-asset", {"asset": "JGB", "day": "2026-08-31", "price": "99.5"})
        yield exchange


@pytest.fixture
def exchange(tmp_path):
    with InProcessExchange(write_config(tmp_path)) as exchange:
        yield exchange


MISTYPED = [
    (f"settlement-prices/{DAY}", {GOLD: "20.000"}, "20, .* 20000"),
    (f"settlement-prices/{DAY}", {"GOLD-202612": "20000", GOLD: "2000"}, "2000, .* 20000"),
    (f"imports/settlement-prices/{DAY}", b"symbol,price\nGOLD-202610,40001", "40001, .* 20000"),
    ("imports/base-prices", b"symbol,price\nGOLD-202610,9999", "9999, .* 20000"),
    ("base-price", {"symbol": GOLD, "price": "20.000"}, "20.000, .* 20000"),
    ("base-price", {"symbol": "GOLDR", "price": "2000"}, "2000, .* 20000"),  # It has none yet.
    ("reference-price", {"symbol": GOLD, "price": "2000"}, "2000, .* 20000"),
    ("correct", {"trade_id": 1, "price": "200100"}, "200100, .* 20010"),
    ("limit-width", {"product": "GOLD", "width": "1.000"}, "1.000, .* 1000"),
    ("limit-width", {"product": "GOLD", "width": "50000"}, "50000, .* base price, 20000"),
    ("off-book-trade", CROSS | {"price": "2000"}, "2000, .* 20000"),
    ("offer-early-delivery", EARLY | {"price": "2000"}, "2000, .* 20000"),
    ("unwind", {"symbol": GOLD, "lots": 1, "price": "2000"}, "2000, .* 20000"),
    ("close-defaulted", CLOSE | {"price": "2000"}, "2000, .* 20000"),
    ("final-terms", {"symbol": "GOLDM-202610", "value": "2000"}, "2000, .* 20000"),
    ("price-asset", {"asset": "JGB", "day": DAY, "price": "995"}, "995, .* 99.5"),
    ("assets", {"asset": "JGB", "percent": "0.95"}, "0.95, .* 95"),
    ("margin-rates", {"product": "GOLD", "rate": "900.000"}, "900.000, .* 1000000"),
    ("margin-rates", {"product": "GOLD", "spread_rate": "2000000"}, "2000000, .* 200000"),
    ("raise-margin", {"participant": "B", "percent": "1500"}, "1500, .* 100"),
]


@pytest.mark.parametrize(("path", "body", "figures"), MISTYPED)
def test_it_is_refused_with_both_figures(untouched, path, body, figures):
    before = untouched.admin("digest")
    with refused(409, f"{figures}.*confirm=true"):
        call(untouched, path, body)
    assert untouched.admin("digest") == before


def test_those_are_the_routes_that_take_confirm():
    confirmable = {
        path.removeprefix(f"{API}/").replace("{day}", DAY)
        for path, operations in api_document()["paths"].items()
        for operation in operations.values()
        if any(given["name"] == "confirm" for given in operation.get("parameters", ()))
    }
    assert confirmable == {"apply-file", *(path for path, _, _ in MISTYPED)}


def test_a_confirmed_price_is_taken_but_the_market_stays_the_measure(exchange):
    def settled(query, price):
        rows = call(exchange, f"settlement-prices/{DAY}{query}", {GOLD: price})
        return next(row["price"] for row in rows if row["symbol"] == GOLD)

    assert settled("", "10000") == "10000"  # Half is not under half.
    assert settled("?confirm=true", "2000") == "2000"
    assert settled("", "20010") == "20010"
    exchange.admin("clock", {"to": f"{DAY}T15:50:00+09:00"})
    assert settled("", "39000") == "39000"
    with refused(409, "77000, .* 20000"):
        settled("", "77000")
    call(exchange, "base-price?confirm=true", {"symbol": GOLD, "price": "50000"})
    call(exchange, "base-price", {"symbol": GOLD, "price": "39000"})
    file = b"symbol,price\nGOLD-202610,77000"
    assert "20000" in call(exchange, "imports/base-prices?dry_run=true", file)["warnings"][0]
    assert call(exchange, "imports/base-prices?confirm=true", file)["applied"]


def test_a_confirmed_rate_is_not_questioned_again_when_another_term_changes(exchange):
    call(exchange, "margin-rates", {"product": "GOLD", "rate": "900000"})
    with refused(409, "90000, .* 900000"):
        call(exchange, "margin-rates", {"product": "GOLD", "rate": "90000"})
    call(exchange, "margin-rates?confirm=true", {"product": "GOLD", "rate": "90000"})
    call(exchange, "margin-rates", {"product": "GOLD", "pay_in_advance": True})
    assert exchange.admin("margin-terms")["rates"][0]["rate"] == "90000"


def test_an_index_and_a_survey_are_held_to_the_months_price(tmp_path):
    config = write_config(tmp_path, rulebook="odex", base_prices='RICE = "25000"')
    survey = dict.fromkeys(("supply_now", "supply_outlook", "price_now", "price_outlook"), "50")
    survey |= {"price": "25.000", "previous_price": "25.100"}
    with InProcessExchange(config) as exchange:
        for terms in ({"index": "25.000"}, {f"survey_{key}": each for key, each in survey.items()}):
            with refused(409, "index.*the last, 25000"):
                call(exchange, "final-terms", {"symbol": RICE, **terms})
