"""The operator's actions, through a real exchange."""

import pytest

from gateway.audit.formats import as_document, as_text
from gateway.audit.trail import Query, read_trail
from gateway.journal.disk import LocalDisk
from gateway.journal.file_log import FileLog
from gateway.system.clock import from_ns
from tests.support.exchange import GOLD, START, client_of, exchange_in
from zaraba.errors import AdminError

FAR = "GOLD-202612"
SPREAD = "GOLD-202610-202612"
UTC = from_ns(0).tzinfo
HOURS = {"day": "2026-09-02", "open": "10:00", "close": "15:00"}


@pytest.fixture
def exchange(tmp_path):
    with exchange_in(tmp_path) as exchange:
        yield exchange
        assert exchange.metric("zaraba_faults_total") == 0


@pytest.fixture(scope="module")
def untouched(tmp_path_factory):
    with exchange_in(tmp_path_factory.mktemp("untouched")) as exchange:
        yield exchange


def take(exchange, route, **terms):
    return exchange.admin(route, {"reason": "drill", **terms})


def shows(exchange, symbol, *keys):
    (row,) = [row for row in exchange.admin("contracts") if row["symbol"] == symbol]
    return [row[key] for key in keys]


def trail(exchange, **query):
    return list(read_trail(FileLog(LocalDisk(exchange.config.parent / "data")), Query(**query)))


def test_a_halt_collects_orders_and_shows_the_auction_to_come(exchange):
    notice = take(exchange, "halt", product="GOLD")
    assert notice == {
        "time": START,
        "operator": "admin",
        "measure": "halt",
        "terms": {"product": "GOLD"},
        "reason": "drill",
    }
    exchange.wait_for_event("measure_taken", action="Halt", operator="admin", reason="drill")
    exchange.wait_for_event("phase_changed", symbol=GOLD, phase="HALTED", cause="operator")
    assert exchange.metric("zaraba_operator_halts") == exchange.metric("zaraba_measures_total") == 1
    with client_of(exchange, "A") as a, client_of(exchange, "B") as b:
        a.report(a.order(GOLD, "buy", 5, "20010"))
        b.report(b.order(GOLD, "sell", 3, time_in_force="FaK"))
        keys = ("phase", "phase_cause", "halt_ends", "indicative_price", "indicative_volume")
        assert shows(exchange, GOLD, *keys) == ["HALTED", "operator", None, "20010", 3]
        waiting = exchange.admin(f"books/{GOLD}")["market_orders"]
        assert waiting == [{"side": "sell", "quantity": 3, "orders": 1}]
        take(exchange, "resume", everything=True)
        assert shows(exchange, GOLD, "phase", "last_price") == ["CONTINUOUS", "20010"]

        take(exchange, "reference-price", symbol=GOLD, price="19000")
        b.report(b.order(GOLD, "sell", 1, "20010"))
        halt = shows(exchange, GOLD, "phase_cause", "halt_ends")
        assert halt == ["dynamic_breaker", "2026-09-01T09:30:30+09:00"]

        take(exchange, "central-month", symbol=FAR)
        take(exchange, "reference-price", symbol=FAR, price="21000")
        a.report(a.order(FAR, "buy", 1, "21000"))
        exchange.wait_for_event("phase_changed", symbol=FAR, cause="static_breaker")
    for cause in ("static_breaker", "operator"):
        assert f'zaraba_halts_total{{cause="{cause}"}} 0.0' not in exchange.admin("/metrics")

    # A notice is kept for five days.
    exchange.admin("clock", {"to": "2026-09-06T09:29:59+09:00"})
    assert exchange.admin("notices")[0] == notice
    exchange.admin("clock", {"to": "2026-09-06T09:30:00+09:00"})
    assert exchange.admin("notices") == []


def test_every_action_survives_a_kill_and_a_snapshot(exchange):
    with client_of(exchange, "A") as a:
        orders = [a.order(GOLD, "buy", 1, price) for price in ("19100", "20000", "20001")]
        a.sync()
        take(exchange, "base-price", symbol=GOLD, price="２０１００")
        take(exchange, "limit-width", symbol=GOLD, width=300)
        assert a.report(orders[0])[150] == "4"
        assert take(exchange, "cancel-orders", order_id=2)["cancelled"] == 1
        assert a.report(orders[1])[150] == "4"
    take(exchange, "reference-price", symbol=GOLD, price="20200")
    take(exchange, "central-month", symbol=FAR)
    take(exchange, "halt", everything=True)
    take(exchange, "resume", everything=True)
    take(exchange, "halt", symbol=FAR)
    take(exchange, "hours", **HOURS, pre_open="09:00", non_cancel_before_open=120)
    take(exchange, "hours", day="2026-09-01", session="night", open="18:00", close="02:00")
    take(exchange, "calendar", day="2026-09-03", status="closed")
    take(exchange, "contract-dates", symbol=GOLD, last_trading_day="2026-10-20")

    def state():
        return [exchange.admin(path) for path in ("measures", "notices", "contracts", "orders")]

    before = in_force, notices, _, resting = state()
    assert in_force["halts"] == [{"symbol": FAR}]
    assert in_force["limit_widths"] == [{"symbol": GOLD, "width": "300"}]
    assert in_force["central_months"] == [FAR]
    assert in_force["calendar"] == [{"day": "2026-09-03", "status": "closed"}]
    assert [row["close"] for row in in_force["hours"]] == ["15:00", "02:00", "02:00"]
    assert (len(notices), resting["total"]) == (12, 1)
    keys = ("lower_limit", "upper_limit", "reference_price", "last_trading_day")
    assert shows(exchange, GOLD, *keys) == ["19800", "20400", "20200", "2026-10-20"]
    exchange.kill()
    exchange.start()
    assert state() == before
    exchange.restart()
    assert list((exchange.config.parent / "data" / "snapshots").iterdir())
    assert state() == before

    take(exchange, "limit-width", symbol=GOLD, restore=True)
    assert shows(exchange, GOLD, "upper_limit") == ["21105"]
    for time, expected in {
        "02T01:54": ["CONTINUOUS", False],
        "02T01:59": ["PRE_CLOSE", True],
        "02T02:00": ["CLOSED", False],
        "02T09:58": ["PRE_OPEN", True],
        "03T11:00": ["CLOSED", False],
    }.items():
        exchange.admin("clock", {"to": f"2026-09-{time}:00+09:00"})
        assert shows(exchange, GOLD, "phase", "non_cancel") == expected


def test_orders_are_found_cancelled_and_audited(exchange):
    def found(query):
        page = exchange.admin(f"orders?{query}")
        return [row["order_id"] for row in page["orders"]], page["total"], page["next_after"]

    def spread_order(client, side):
        legs = [(555, 2), (600, GOLD), (624, side), (600, FAR), (624, "2" if side == "1" else "1")]
        terms = [(38, 2 if side == "1" else 1), (40, "2"), (44, "-5"), (60, "20260901-00:30:00")]
        client.send("AB", [(11, "s"), (54, side), (55, SPREAD), *legs, *terms])
        assert client.report("s")[150] == "0"

    with client_of(exchange, "A") as a, client_of(exchange, "B") as b:
        spread_order(a, "1")
        spread_order(b, "2")
        for account in ("ACC1", None, "ACC1"):
            a.report(a.order(GOLD, "buy", 1, "19990", account=account))
        assert exchange.admin(f"books/{SPREAD}")["bids"][0]["price"] == "-5"
        assert SPREAD not in [row["symbol"] for row in exchange.admin("contracts")]
        (row,) = [row for row in exchange.admin("spreads") if row["symbol"] == SPREAD]
        assert (row["near"], row["far"], row["last_price"]) == (GOLD, FAR, "-5")
        assert found("limit=2") == ([1, 3], 4, 3)
        assert found("limit=2&after=3") == ([4, 5], 4, None)
        assert found("account=ACC1")[0] == [3, 5]
        assert found("client_id=s&participant=FIRM-A")[0] == found(f"symbol={SPREAD}")[0] == [1]
        assert take(exchange, "cancel-orders", session="B")["cancelled"] == 0
        assert take(exchange, "cancel-orders", account="ACC1", product="GOLD")["cancelled"] == 2
        assert take(exchange, "cancel-orders", order_id=1)["cancelled"] == 1
        assert found("")[0] == [4]
    take(exchange, "halt", product="PLAT", reason='x" operator="y\x1b[2J\n')
    with pytest.raises(AdminError):
        take(exchange, "halt", symbol="金")

    def story(**query):
        return [
            entry.terms.get("measure") or entry.fields.get(442, entry.name)
            for entry in trail(exchange, **query)
            if entry.name != "1"
        ]

    assert story(order="1") == ["AB", "3", "3", "2", "2", "CancelOrders", "3"]
    assert story(symbol=SPREAD, session="B") == ["AB", "3", "3", "2", "2", "CancelOrders"]
    assert story(symbol=FAR) == ["2", "2", *["CancelOrders"] * 3]
    assert story(symbol="PLAT-202610") == ["CancelOrders", "CancelOrders", "Halt"]
    request = trail(exchange, order="1")[0]
    assert "NewOrderMultileg" in as_text(request, UTC)
    assert [leg["600"] for leg in as_document(request, UTC)["legs"]] == [GOLD, FAR]
    assert as_text(trail(exchange, symbol="PLAT-202610")[-1], UTC).endswith(
        r'measure Halt product="PLAT" operator="admin" reason="x\" operator=\"y\u001b[2J"'
    )
    assert all(as_document(entry, UTC) for entry in trail(exchange))


@pytest.mark.parametrize(
    ("route", "terms", "status", "cause"),
    [
        ("halt", {}, 422, "ask for everything"),
        ("halt", {"symbol": None}, 422, "ask for everything"),
        ("halt", {"symbol": GOLD, "everything": True}, 422, "contradict"),
        ("halt", {"symbol": GOLD, "reason": " "}, 422, "body.reason"),
        ("halt", {"symbol": GOLD, "reason": "x" * 501}, 422, "at most 500"),
        ("halt", {"product": "TIN"}, 409, "nothing is listed under product TIN"),
        ("resume", {"symbol": GOLD}, 409, "has not halted"),
        ("base-price", {"symbol": GOLD, "price": "1" * 19}, 422, "number_digits"),
        ("base-price", {"symbol": GOLD, "price": 20000.5}, 422, "decimal number"),
        ("base-price", {"symbol": GOLD, "price": "0"}, 409, "above zero"),
        ("base-price", {"symbol": SPREAD, "price": "5"}, 409, "is a spread"),
        ("limit-width", {"symbol": GOLD}, 422, "either a width"),
        ("limit-width", {"symbol": GOLD, "width": "1" * 19}, 422, "number_digits"),
        ("cancel-orders", {}, 422, "ask for everything"),
        ("cancel-orders", {"order_id": 7}, 409, "no resting order"),
        ("hours", HOURS | {"close": "09:00"}, 409, "order"),
        ("hours", HOURS | {"products": []}, 422, "body.products"),
        ("calendar", {"day": "9999-12-31", "status": "closed"}, 409, "outside the calendar"),
        ("contract-dates", {"symbol": GOLD}, 409, "a last day"),
    ],
)
def test_a_refusal_names_its_cause(untouched, route, terms, status, cause):
    with pytest.raises(AdminError, match=f"answered {status}.*{cause}"):
        take(untouched, route, **terms)
    assert untouched.admin("notices") == []


def test_no_value_of_any_key_makes_the_exchange_fail(exchange):
    sound = {
        "halt": {"symbol": FAR, "reason": "x"},
        "base-price": {"symbol": GOLD, "price": "20000"},
        "reference-price": {"symbol": GOLD, "price": "20000"},
        "limit-width": {"product": "GOLD", "width": "100"},
        "cancel-orders": {"order_id": 1, "session": "A"},
        "hours": HOURS | {"products": ["GOLD"], "non_cancel_before_open": 0},
        "calendar": {"day": "2026-09-03", "status": "closed"},
        "contract-dates": {"symbol": GOLD, "first_trading_day": "2025-10-01"},
    }
    odd = ["\ud800", ["\ud800"], "", "9" * 18, "9" * 5000, 2**64, -1, True, {}, "²", "24:00"]
    odd += ["0001-01-01", "2079-12-31", "2026-09-01", "GOLD-999999", "GOLD-000000"]
    failures = []
    for route, terms in sound.items():
        for body in [terms | {key: value} for key in terms for value in odd]:
            try:
                take(exchange, route, **body)
            except AdminError as refusal:
                failures += [(route, body)] if refusal.status not in (409, 422) else []
    assert failures == []
    assert exchange.admin("notices")
    assert exchange.admin("measures")


def test_hours_that_a_later_change_has_replaced_are_not_listed(exchange):
    def listed():
        rows = exchange.admin("measures")["hours"]
        return {(row["close"], row["products"] and "GOLD" in row["products"]) for row in rows}

    take(exchange, "hours", **HOURS)
    take(exchange, "hours", day=HOURS["day"], products=["GOLD"], close="14:00")
    assert listed() == {("15:00", False), ("14:00", True)}
    take(exchange, "hours", day=HOURS["day"], close="13:00")
    assert {close for close, _ in listed()} == {"13:00"}
