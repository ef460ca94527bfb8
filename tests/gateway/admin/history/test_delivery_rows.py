"""The message log and the audit trail tell a report that was written from one that is owed."""

from tests.support.exchange import exchange_in
from tests.support.raw_client import RawClient, order


def fills(exchange, route):
    rows = exchange.admin(route)["rows"]
    return [(row["delivery"], row["redelivery"]) for row in rows if "filled" in row["summary"]]


def test_each_route_follows_a_report_from_owed_to_resent_or_redelivered(tmp_path):
    with (
        exchange_in(tmp_path) as exchange,
        RawClient(exchange.fix_address, "A") as a,
        RawClient(exchange.fix_address, "B") as b,
    ):
        a.log_on()
        b.log_on()
        a.send("D", order("a1", lots=5))
        a.expect("35=8|150=0")
        a.hang_up()
        for name in ("b1", "b2"):
            b.send("D", order(name, side="2"))
            b.expect("35=8|150=0")
            b.expect("35=8|150=F")
        assert fills(exchange, "messages?session=B") == [("written", False)] * 2
        for route in ("messages?session=A", "audit?session=A", "order-history?order=a1"):
            assert fills(exchange, route) == [("owed", False)] * 2

        a.connect(exchange.fix_address).log_on()
        a.send("2", "7=3|16=3|")
        a.expect("35=8|34=3|43=Y")
        a.expect_nothing()
        assert fills(exchange, "messages?session=A") == [("owed", False), ("written", False)]
        _, resend, request, *_ = exchange.admin("messages?session=A")["rows"]
        assert (request["type"], request["delivery"]) == ("2", None)
        assert [resend[key] for key in ("type", "direction", "sequence")] == ["resend", "out", 3]
        (entry,) = exchange.admin("audit?kind=resend")["rows"]
        assert (entry["session"], entry["terms"]) == ("A", {"first": 3, "last": 3})

        a.hang_up()
        a.connect(exchange.fix_address).log_on(reset=True)
        a.expect("35=8|97=Y|14=2")
        a.expect_nothing()
        assert fills(exchange, "messages?session=A") == [
            *(("written", True), ("redelivered", False), ("written", False))
        ]
