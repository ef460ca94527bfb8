import pytest

from tests.support.exchange import GOLD

with_mass_requests = pytest.mark.versions("FIX.4.4", "FIX.5.0SP2")


def test_an_order_answers_to_any_of_its_ids_and_only_to_its_owner(a, b):
    order_id = a.rests("buy 10@20000", "a1")[37]
    b.sells("4@20000")
    a.take()
    a.send(f"35=H 11=a1 55={GOLD} 54=1")
    a.expect(f"150=I 39=1 17=0 37={order_id} 11=a1 38=10 14=4 151=6 6=20000")
    a.send("35=F 11=a2 41=a1")
    a.send(f"35=H 11=a1 55={GOLD} 54=1")
    a.expect("150=4", "150=I 39=4 17=0 11=a2 14=4 151=0")
    b.send(f"35=H 11=a1 37={order_id} 55={GOLD} 54=1")
    b.expect("150=I 39=8 17=0 37=NONE 11=a1 14=0 151=0 6=0 103=5 58~a1")


@with_mass_requests
def test_mass_status_lists_the_working_orders_that_fit(a, b):
    a.send("35=AF 584=m0 585=7")
    a.expect("150=I 39=8 17=0 37=NONE 55=[N/A] 54=7 584=m0 911=0 912=Y 14=0 151=0 6=0")
    a.rests("buy 10@20000", "a1")
    b.sells("4@20000")
    a.take()
    a.rests("sell 1@20010", "a2", "1=ACC1")
    a.send("35=AF 584=m1 585=7")
    a.send(f"35=H 11=a1 55={GOLD} 54=1 790=s1")
    a.expect(
        "150=I 39=1 17=0 11=a1 584=m1 911=2 912=N 38=10 14=4 151=6 6=20000",
        "150=I 39=0 17=0 11=a2 584=m1 911=2 912=Y 38=1 14=0 151=1 6=0",
        "150=I 11=a1 790=s1 584=",
    )
    for narrowing in ("585=7 54=2", "585=7 1=ACC1", "585=1 55=GOLD 54=2"):
        a.send(f"35=AF 584=m2 {narrowing}")
        a.expect("11=a2 911=1 912=Y")
    for fault, code in (("585=1 55=NOPE", 2), ("585=1", 2), ("585=3", 0), ("585=7 54=5", 0)):
        a.send(f"35=AF 584=m3 {fault}")
        a.expect(f"35=j 372=AF 379=m3 380={code}")


@pytest.mark.versions("FIX.5.0SP2")
def test_an_order_is_found_by_its_order_id_alone(a, b):
    order_id = a.rests("buy 10@20000", "a1")[37]
    b.send(f"35=F 11=b1 37={order_id} 54=1")
    b.send("35=G 11=b2 54=1 38=1 44=20000")
    b.send("35=H 54=1")
    b.expect(
        "35=9 37=NONE 11=b1 39=8 434=1 102=1",
        "35=9 37=NONE 11=b2 39=8 434=2 102=1 58~OrderID",
        "150=I 39=8 37=NONE 103=5 58~OrderID",
    )
    a.send(f"35=G 11=a2 37={order_id} 54=1 38=8 44=20000")
    a.send(f"35=G 11=a3 37={order_id} 54=1 38=1.5 44=20000")
    a.send(f"35=H 37={order_id} 54=1")
    a.send(f"35=F 11=a4 37={order_id} 54=1")
    a.send(f"35=F 11=a5 37={order_id} 54=1")
    a.expect(
        "150=5 11=a2 41=a1 38=8",
        "35=9 11=a3 41=a2 102=99",
        "150=I 11=a2 151=8",
        "150=4 11=a4 41=a2",
        "35=9 11=a5 41=a4 39=4 102=0",
    )
