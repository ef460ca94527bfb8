import pytest

from tests.support.exchange import client_of, exchange_in
from zaraba import AdminError

RICE = "RICE-202612"


def test_restrictions_limits_and_reports_through_a_restart(tmp_path):
    terms = {"rulebook": "odex", "base_prices": 'RICE = "20000"'}
    with exchange_in(tmp_path, **terms) as exchange:

        def post(route, **body):
            return exchange.admin(route, {"reason": "a test", **body})

        with client_of(exchange, "A") as a, client_of(exchange, "B") as b:
            a.order(RICE, "buy", 30, "20000")
            a.sync()
            b.order(RICE, "sell", 25, "20000")
            b.sync()
        [row] = exchange.admin("holders?holder=FIRM-A")
        assert (row["held"], row["working"], row["limit"]) == (25, 5, 1000)

        assert post("close-only", participant="FIRM-A", business="own")["number"] == 1
        assert exchange.admin(f"books/{RICE}")["bids"] == []
        post("suspend", participant="B", within=["RICE"])
        post("bar", account="ACC1")
        post("cap", everyone=True, capped="volume", lots=100)
        post("holder-limit", holder="FIRM-A", lots=40)
        hedge = {"direction": "long", "lots": 50, "within": [RICE], "until": "2026-09-30"}
        post("hedge-approval", holder="FIRM-A", **hedge)
        post("lift", number=3)
        with pytest.raises(AdminError, match="no restriction in force"):
            post("lift", number=3)
        with pytest.raises(AdminError, match="or else everyone"):
            post("bar")
        assert len(exchange.admin("position-report?now=true")["positions"]) == 2
        exchange.admin("clock", {"to": "2026-09-02T09:30:00+09:00"})

    with exchange_in(tmp_path, **terms) as exchange:
        numbers = {
            firm["id"]: [each["number"] for each in firm["rulings"]]
            for firm in exchange.admin("participants")
        }
        assert numbers == {"FIRM-A": [1, 4, 5, 6], "B": [2, 4], "C": [4]}
        assert exchange.admin("holders?holder=FIRM-A")[0]["limit"] == 50
        report = exchange.admin("position-report")
        assert (report["trading_day"], report["due"]) == ("2026-09-01", "2026-09-02")
        assert [(row["holder"], row["long"]) for row in report["positions"]] == [
            ("B", 0),
            ("FIRM-A", 25),
        ]
