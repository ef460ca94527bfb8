"""Self-trade prevention, the throttle and roles."""

import pytest

from matching.rulebook.local_time import SECOND_NS
from tests.support.exchange import GOLD
from tests.support.raw_client import order, utc
from tests.support.versions import FIX42


def both(rig):
    a, b = rig.dial("A"), rig.dial("B")
    a.log_on()
    b.log_on()
    return a, b


def rest(client, body):
    client.send("D", body)
    client.expect("35=8|150=0")


def test_the_newer_order_of_an_account_is_cancelled_but_two_accounts_trade(open_rig):
    a, _ = both(open_rig())
    rest(a, order("a1", "2", 5))
    rest(a, order("a2", "1", 3))
    assert "self-trade" in a.expect("150=4|39=4|11=a2|38=3|14=0|151=0|6=0")[58]
    rest(a, order("a3", "1", 3, 19999))
    a.send("G", "41=a3|" + order("a4", "1", 3))
    a.expect("150=5|11=a4")
    a.expect("150=4|11=a4|14=0")
    rest(a, "1=OTHER|" + order("a5", "1", 5))
    assert {a.expect("150=F|39=2|32=5")[11] for _ in range(2)} == {"a1", "a5"}


def test_only_the_lots_ahead_of_an_accounts_own_can_fill_it(open_rig):
    a, b = both(open_rig())
    rest(b, order("b1", "2", 3))
    rest(a, order("a1", "2", 2))
    rest(b, order("b2", "2", 9))
    rest(a, order("a2", "1", 5) + "59=4|")
    a.expect("150=4|39=4|11=a2|38=5|14=0|151=0|6=0")
    b.expect_nothing()
    rest(a, order("a3", "1", 1) + "59=4|")
    a.expect("150=F|39=2|11=a3")
    rest(a, order("a4", "1", 5))
    a.expect("150=F|11=a4|32=2")
    a.expect("150=4|11=a4|14=2|151=0")
    a.send("H", f"11=a1|55={GOLD}|54=2|")
    a.expect("150=I|39=0|151=2")


def test_the_throttle_counts_orders_and_replaces_over_a_sliding_second(open_rig):
    rig = open_rig("max_orders_per_second = 10")
    a, b = both(rig)
    rest(a, order("a1"))
    rig.now_ns += SECOND_NS // 2
    a.write(*(a.frame("D", order(f"a{number}")) for number in range(2, 13)))
    for number in range(2, 11):
        a.expect(f"150=0|11=a{number}")
    for number in (11, 12):
        refusal = a.expect(f"150=8|39=8|11=a{number}|37=NONE|38=1|14=0|151=0|6=0|103=99")
        assert "10 orders a second (max_orders_per_second)" in refusal[58]
    a.send("F", "41=a1|" + order("c1"))
    a.expect("150=4|11=c1")
    rest(b, order("b1"))

    rig.now_ns += SECOND_NS // 2 - 1
    a.send("G", "41=a2|" + order("g1", lots=2))
    a.expect("35=9|11=g1|39=0|434=2|102=99")
    rig.now_ns += 1  # The first order, and only that, is now a second old.
    a.send("G", "41=a2|" + order("g1", lots=2))
    a.expect("150=5|11=g1")
    a.send("D", order("a11"))
    a.expect("150=8|103=99")
    if a.version != FIX42:
        a.send("q", f"11=m1|530=7|60={utc()}|")
        a.expect("35=r|533=9")


@pytest.mark.parametrize("comp_id", ["COPY", "FEED"])
def test_a_non_trading_session_may_ask_nothing_about_orders(open_rig, comp_id):
    a = open_rig().dial(comp_id)
    a.log_on()
    for kind, body in (
        ("D", order("d1")),
        ("F", "41=d0|" + order("d1")),
        ("G", "41=d0|" + order("d1")),
        ("H", f"11=d1|55={GOLD}|54=1|"),
    ):
        a.send(kind, body)
        a.expect(f"35=j|372={kind}|379=d1|380=6")
    if a.version != FIX42:
        a.send("q", f"11=d1|530=7|60={utc()}|")
        a.expect("35=j|372=q|379=d1|380=6")
        a.send("AF", "584=m1|585=7|")
        a.expect("35=j|372=AF|380=6")
    a.send("V", f"262=m1|263=0|264=0|267=1|269=0|146=1|55={GOLD}|")
    a.expect("35=W|268=0")
