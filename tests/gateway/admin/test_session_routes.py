import pytest

from tests.support.exchange import exchange_in
from tests.support.raw_client import RawClient, order
from zaraba import AdminError

WHY = {"session": "A", "operator": "night desk", "reason": "runaway orders"}


def status_of(exchange, path, body):
    with pytest.raises(AdminError) as refusal:
        exchange.admin(path, body)
    return refusal.value.status


def test_s16_a_disabled_session_stays_out_across_restarts_until_it_is_enabled(tmp_path):
    with exchange_in(tmp_path) as exchange, RawClient(exchange.fix_address) as a:
        a.log_on()
        a.send("D", order("a1"))
        a.expect("150=0")
        assert [at["session"] for at in exchange.admin("sessions") if at["logged_on"]] == ["A"]
        assert status_of(exchange, "sessions/enable", WHY) == 409
        assert status_of(exchange, "sessions/disable", WHY | {"session": "NOPE"}) == 404

        view = exchange.admin("sessions/disable", WHY)
        assert "runaway orders" in a.expect("35=5")[58]
        a.expect_close()
        assert (view["logged_on"], view["working_orders"]) == (False, 1)
        assert view["disabled"] == {
            "time": "2026-09-01T09:30:00+09:00",
            "operator": "night desk",
            "reason": "runaway orders",
        }
        assert status_of(exchange, "sessions/disable", WHY) == 409

        exchange.restart()
        a.connect(exchange.fix_address).write(a.logon(number=a.next_out))
        a.expect_close()
        assert view in exchange.admin("sessions")

        assert exchange.admin("sessions/enable", WHY)["disabled"] is None
        assert a.connect(exchange.fix_address).log_on()[34] == "4"
        a.send("5")
        a.expect("35=5")
