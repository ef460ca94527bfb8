import http.client
import json

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.exchange import GOLD, PASSWORD, START, TOKEN, client_of, exchange_in


@pytest.fixture(scope="module")
def traded(tmp_path_factory):
    """An exchange that the tests only read: one trade, three resting orders, one refusal."""
    folder = tmp_path_factory.mktemp("traded")
    with exchange_in(folder, more="[limits]\nadmin_body_bytes = 100") as exchange:
        with client_of(exchange, "A") as a, client_of(exchange, "B") as b:
            a.order(GOLD, "buy", 2, "19999")
            a.order(GOLD, "buy", 3, "19999")
            a.order(GOLD, "buy", 10, "20000")
            a.order(GOLD, "buy", 1, "21001")
            a.sync()
            b.order(GOLD, "sell", 4, "20000")
            b.sync()
        yield exchange


def call(exchange, method, path, body=None, token=TOKEN, **options):
    connection = http.client.HTTPConnection(exchange.admin_address, timeout=30)
    headers = {} if token is None else {"Authorization": f"Bearer {token}"}
    connection.request(method, path, body, headers, **options)
    answer = connection.getresponse()
    content = json.loads(answer.read())
    connection.close()
    return answer.status, content


def test_status(traded):
    assert traded.admin("status") == {
        "time": START,
        "trading_day": "2026-09-01",
        "role": "primary",
        "rulebook": "ose",
        "partition": None,
        "clock": "movable",
        "short_of": [],
        "doubts": [],
        "reopens": None,
    }


def test_contracts_show_the_prices_in_force(traded):
    contracts = {contract["symbol"]: contract for contract in traded.admin("contracts")}
    assert contracts[GOLD] == {
        "symbol": GOLD,
        "product": "GOLD",
        "tick": "1",
        "phase": "CONTINUOUS",
        "base_price": "20000",
        "lower_limit": "19000",
        "upper_limit": "21000",
        "last_price": "20000",
        "last_trading_day": "2026-10-27",
        "phase_cause": "timetable",
        "halt_ends": None,
        "reference_price": "20000",
        "lower_band": "19960",
        "upper_band": "20040",
        "central_month": False,
        "non_cancel": False,
        "indicative_price": None,
        "indicative_volume": None,
    }
    rolling = contracts["PLATR"]
    assert (rolling["phase"], rolling["base_price"], rolling["last_trading_day"]) == (
        "CLOSED",
        None,
        None,
    )


def test_book_is_by_level_best_first(traded):
    book = traded.admin(f"books/{GOLD}")
    assert book["bids"] == [
        {"price": "20000", "quantity": 6, "orders": 1},
        {"price": "19999", "quantity": 5, "orders": 2},
    ]
    assert book["asks"] == []
    assert call(traded, "GET", "/api/v1/books/NOPE") == (
        404,
        {"detail": "symbol NOPE is not listed; see /api/v1/contracts"},
    )


def test_positions(traded):
    assert traded.admin("positions") == [
        {"account": "B", "symbol": GOLD, "long": 0, "short": 4},
        {"account": "HOUSE-A", "symbol": GOLD, "long": 4, "short": 0},
    ]


def test_metrics_count_what_happened(traded):
    samples = {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(traded.admin("/metrics"))
        for sample in family.samples
    }
    assert all(name.startswith("zaraba_") for name, *_ in samples)
    assert samples["zaraba_orders_total",] == 4
    assert samples["zaraba_rejects_total", "price_limit"] == 1
    assert samples["zaraba_trades_total",] == 1
    assert samples["zaraba_traded_lots_total",] == 4
    assert samples["zaraba_resting_orders",] == 3
    assert samples["zaraba_session_logged_on", "C"] == 0
    assert samples["zaraba_order_latency_seconds_count",] == 5
    assert samples["zaraba_commit_seconds_count",] > 0


def test_log_is_json_with_no_orders_and_no_secrets(traded):
    assert len(traded.events) == len(traded.log)
    assert {event["event"] for event in traded.events} == {"listening", "logged_on", "logged_off"}
    assert not any(secret in line for line in traded.log for secret in (PASSWORD, TOKEN))


@pytest.mark.parametrize("path", ["/healthz", "/readyz"])
def test_probes_are_open(traded, path):
    assert call(traded, "GET", path, token=None)[0] == 200


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        ('{"to": "2026-09-01T09:29:59+09:00"}', 409, "only moves forward"),
        ('{"to": "9999-12-31T23:59:59-12:00"}', 422, "past the calendar's last day"),
        ('{"to": "2026-09-01T10:00:00"}', 422, "body.to: must be a time with its offset"),
        ('{"to": 1788224400}', 422, "with its offset"),
        ('{"too": "2026-09-01T10:00:00+09:00"}', 422, "body.to: is required"),
        ("not json", 422, "the body is not JSON"),
        ("[]", 422, "must be a JSON object"),
        (" " * 98 + "{}", 422, "is required"),
        (" " * 99 + "{}", 413, "over the limit of 100 bytes (admin_body_bytes)"),
    ],
)
def test_bad_clock_move_changes_nothing(traded, body, status, cause):
    answer = call(traded, "POST", "/api/v1/clock", body)
    assert answer[0] == status
    assert cause in answer[1]["detail"]
    assert traded.admin("status")["time"] == START


def test_body_limit_holds_without_a_length(traded):
    assert call(traded, "POST", "/api/v1/clock", iter([b" " * 101]), encode_chunked=True)[0] == 413


def test_clock_runs_what_is_due_before_it_answers(tmp_path):
    with exchange_in(tmp_path) as exchange, client_of(exchange, "A") as a:
        order = a.order(GOLD, "buy", 1, "20000")
        a.report(order)
        status = exchange.admin("clock", {"to": "2027-03-01T01:00:00Z"})
        assert (status["time"], status["trading_day"]) == (
            "2027-03-01T10:00:00+09:00",
            "2027-03-01",
        )
        expiry = a.report(order)
        assert (expiry[150], expiry[60]) == ("C", "20260901-06:45:00.000")
        assert GOLD not in [contract["symbol"] for contract in exchange.admin("contracts")]


def test_wall_clock_cannot_be_moved(tmp_path):
    with exchange_in(tmp_path, clock=None) as exchange:
        status, answer = call(exchange, "POST", "/api/v1/clock", '{"to": "2070-01-01T00:00:00Z"}')
    assert status == 409
    assert "wall clock" in answer["detail"]


def test_long_reads_give_the_same_answers_off_the_loop(tmp_path):
    prices = [*range(19001, 20000), *range(20001, 20100)]
    with exchange_in(tmp_path) as exchange, client_of(exchange, "A") as a:
        for price in prices:
            a.order(GOLD, "buy" if price < 20000 else "sell", 1, str(price))
        a.sync()
        book = exchange.admin(f"books/{GOLD}")
        assert [int(level["price"]) for level in book["bids"][::-1] + book["asks"]] == prices
        digest = exchange.admin("digest")
        a.report(a.order(GOLD, "buy", 1, "19001"))
        assert exchange.admin("digest") != digest
