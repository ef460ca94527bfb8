"""Requests that come once the day session has ended."""

from datetime import datetime

from gateway.system.clock import to_ns
from tests.support.raw_client import order


def test_an_order_is_refused_and_an_expired_one_is_past_changing(open_rig):
    rig = open_rig()
    a = rig.dial("A")
    a.log_on()
    a.send("D", order("a1", lots=10))
    order_id = a.expect("150=0")[37]
    rig.exchange.processor.clock.move_to(to_ns(datetime.fromisoformat("2026-09-01T15:50:00+09:00")))
    rig.turn()
    a.expect("150=C|39=C|11=a1|151=0")
    a.send("D", order("a2"))
    assert "hours" in a.expect("150=8|39=8|11=a2|37=NONE|103=2")[58]
    for kind, response_to in (("F", 1), ("G", 2)):
        a.send(kind, "41=a1|" + order(kind, lots=12))
        a.expect(f"35=9|37={order_id}|41=a1|39=C|434={response_to}|102=0")
