from contextlib import ExitStack

import pytest

from tests.support.exchange import EVERY_VERSION, exchange_in
from tests.support.raw_client import RawClient, order
from tests.support.versions import VERSIONS, comp_id_in
from zaraba import AdminError

WHY = {"reason": "runaway orders"}


def status_of(exchange, path, body):
    with pytest.raises(AdminError) as refusal:
        exchange.admin(path, body)
    return refusal.value.status


def trade_and_be_disabled(exchange, a):
    why = WHY | {"session": a.comp_id}
    a.log_on()
    a.send("D", order("a1"))
    a.expect("150=0")
    assert [row["session"] for row in exchange.admin("sessions") if row["logged_on"]] == [a.comp_id]
    assert status_of(exchange, "sessions/enable", why) == 409

    view = exchange.admin("sessions/disable", why)
    assert "runaway orders" in a.expect("35=5")[58]
    a.expect_close()
    assert (view["logged_on"], view["working_orders"]) == (False, 1)
    assert view["disabled"] == {"time": "2026-09-01T09:30:00+09:00", "operator": "admin", **WHY}
    assert status_of(exchange, "sessions/disable", why) == 409
    return view


def test_a_disabled_session_stays_out_across_restarts_until_it_is_enabled(tmp_path):
    with exchange_in(tmp_path, members=EVERY_VERSION) as exchange, ExitStack() as stack:
        assert status_of(exchange, "sessions/disable", WHY | {"session": "NOPE"}) == 404
        views = {}
        for version in VERSIONS:
            a = RawClient(exchange.fix_address, comp_id_in(version, "A"), version=version)
            views[a] = trade_and_be_disabled(exchange, stack.enter_context(a))

        exchange.restart()
        for a, view in views.items():
            a.connect(exchange.fix_address).write(a.logon(number=a.next_out))
            a.expect_close()
            assert view in exchange.admin("sessions")

            enabled = exchange.admin("sessions/enable", WHY | {"session": a.comp_id})
            assert enabled["disabled"] is None
            assert a.connect(exchange.fix_address).log_on()[34] == "4"
            a.send("5")
            a.expect("35=5")

        drop_copy = exchange.admin("sessions/disable", WHY | {"session": "D"})
        assert (drop_copy["participant"], drop_copy["working_orders"]) == ("FIRM-A", 0)
