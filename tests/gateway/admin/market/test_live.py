import pytest

from tests.support.exchange import GOLD, MEMBERS, client_of, exchange_in
from zaraba.errors import AdminError

FAR, SPREAD = "GOLD-202612", "GOLD-202610-202612"
LIMITED = MEMBERS.replace('kind = "customer"', 'kind = "customer"\nposition_limits = { GOLD = 10 }')


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    with exchange_in(tmp_path_factory.mktemp("live"), members=LIMITED) as exchange:
        yield exchange


def trade(exchange, symbol, *cleared_trades, **terms):
    with client_of(exchange, "A", reset=True) as a, client_of(exchange, "B", reset=True) as b:
        for lots, price in cleared_trades:
            a.order(symbol, "buy", lots, price, **terms)
            a.sync()
            b.order(symbol, "sell", lots, price)
            b.sync()


def bars(exchange, symbol, seconds=60):
    found = exchange.admin(f"chart/{symbol}?seconds={seconds}")["bars"]
    return [" ".join(map(str, [bar.pop("time")[11:16], *bar.values()])) for bar in found]


def test_the_views_follow_a_day_s_trading(exchange):
    assert bars(exchange, GOLD) == []
    trade(exchange, GOLD, (1, "20010"), (2, "20030"), (1, "20005"), account="ACC1")
    assert bars(exchange, GOLD) == ["09:30 20010 20030 20005 20005 4"]
    exchange.admin("clock", {"to": "2026-09-01T09:32:30+09:00"})
    trade(exchange, GOLD, (3, "19990"))
    trade(exchange, SPREAD, (1, "-5"))
    assert bars(exchange, GOLD)[1:] == ["09:32 19990 19990 19990 19990 3"]
    assert bars(exchange, GOLD, 86_400) == ["00:00 20010 20030 19990 19990 7"]
    assert bars(exchange, SPREAD) == ["09:32 -5 -5 -5 -5 1"]
    latest = exchange.admin(f"chart/{GOLD}?limit=2")["trades"]
    assert [(row["quantity"], row["spread_leg"]) for row in latest] == [(1, True), (3, False)]

    exchange.admin("bust", {"trade_id": 2, "reason": "An error"})
    assert bars(exchange, GOLD)[0] == "09:30 20010 20010 20005 20005 2"
    for price in ("20001", "20002"):
        exchange.admin("correct", {"trade_id": 3, "price": price, "reason": "An error"})
        assert bars(exchange, GOLD)[0] == f"09:30 20010 20010 {price} {price} 2"

    with client_of(exchange, "A", reset=True) as a:
        for price in ("19900", "19950", "19940"):
            a.order(GOLD, "buy", 2, price, account="ACC1")
        a.sync()
    book = exchange.admin(f"books/{GOLD}")
    assert exchange.admin(f"depth/{GOLD}?levels=2") == book | {"bids": book["bids"][:2]}
    quotes = exchange.admin("board")["contracts"]
    for quote, contract in zip(quotes, exchange.admin("contracts"), strict=True):
        assert all(quote[key] == contract[key] for key in quote.keys() & contract.keys())
    wanted = {"change": "-10", "bid": "19950", "bid_quantity": 2, "ask": None, "volume": 6}
    assert wanted.items() <= quotes[0].items()

    exchange.admin("holder-limit", {"holder": "B", "within": [GOLD], "lots": 6, "reason": "Risk"})
    usage = exchange.admin("position-usage?limit=2")
    keys = ("kind", "owner", "symbol", "direction", "held", "working", "limit", "percent")
    assert [[row[key] for key in keys] for row in usage["rows"]] == [
        ["holder", "B", GOLD, "short", 6, 0, 6, 100],
        ["account", "ACC1", None, "long", 2, 6, 10, 80],
    ]
    rest = exchange.admin(f"position-usage?after={usage['next_after']}")
    assert (len(rest["rows"]), rest["next_after"]) == (usage["total"] - 2, None)
    assert {row["owner"] for row in exchange.admin("position-usage?owner=B")["rows"]} == {"B"}

    exchange.admin("clock", {"to": "2026-09-02T09:30:00+09:00"})
    assert bars(exchange, GOLD) == []


def test_a_chart_catches_up_with_more_trades_than_one_slice_reads(exchange):
    with client_of(exchange, "C", reset=True) as c:
        for _ in range(1500):
            c.order(FAR, "buy", 1, "20000")
        c.order(FAR, "sell", 1500, "20000")
        c.sync()
    assert exchange.admin(f"chart/{FAR}")["bars"][-1]["volume"] == 1500


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("chart/TIN", 404),
        ("depth/TIN", 404),
        (f"chart/{GOLD}?seconds=0", 422),
        ("messages?after=x", 422),
        ("messages?limit=501", 422),
        ("order-history", 422),
        ("audit?kind=nonsense", 422),
    ],
)
def test_a_bad_question_is_refused(exchange, path, status):
    with pytest.raises(AdminError) as refusal:
        exchange.admin(path)
    assert refusal.value.status == status
