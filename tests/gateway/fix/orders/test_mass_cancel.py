import pytest

from tests.support.exchange import GOLD

pytestmark = pytest.mark.versions("FIX.4.4", "FIX.5.0SP2")

NOW = "60=20260901-00:30:00"


def test_a_mass_cancel_takes_only_its_own_sessions_orders(harness, a, b):
    a.rests("buy 10@20000", "a1")
    a.rests("buy 1@19990", "a2", "59=1")
    b.rests("buy 2@19995")
    a.send(f"35=q 11=m1 530=7 {NOW}")
    a.send(f"35=q 11=m2 530=7 {NOW}")
    a.expect(
        "35=r 11=m1 530=7 531=7 533=2",
        "150=4 39=4 11=a1 41= 38=10 14=0 151=0 6=0",
        "150=4 39=4 11=a2 41= 38=1 14=0 151=0 6=0",
        "35=r 11=m2 531=7 533=0",
    )
    assert harness.book() == ("2@19995", "")


def test_it_narrows_by_symbol_side_and_product_or_is_refused_whole(a):
    a.rests("buy 1@20000", "bid")
    a.rests("sell 1@20010", "offer")
    a.rests("buy 1@20000", "far", "55=GOLD-202612")
    a.rests("buy 1@100", "silver", "55=SILVER-202610")
    for fault, code in (("530=1 55=NOPE", 1), ("530=1", 1), ("530=3", 0), ("530=7 54=5", 0)):
        a.send(f"35=q 11=m0 {fault} {NOW}")
        a.expect(f"35=r 37=NONE 11=m0 531=0 532={code}")
    a.send(f"35=q 11={'m' * 65} 530=7 {NOW}")
    a.expect("35=r 531=0 532=99 58~client_id_length")
    for narrowing, taken in (
        (f"55={GOLD} 54=2", "offer"),
        ("55=GOLD 200=202610", "bid"),
        ("55=GOLD", "far"),
        ("55=SILVER", "silver"),
    ):
        a.send(f"35=q 11=m1 530=1 {narrowing} {NOW}")
        a.expect("35=r 531=1 533=1", f"150=4 11={taken}")
