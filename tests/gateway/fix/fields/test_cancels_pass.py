"""Nothing that is accepted on an order stands in the way of its cancel or its status."""

import pytest

from gateway.fix.fields.gate import FieldGate
from gateway.fix.fields.rows import Index
from gateway.fix.fields.table import ROWS
from gateway.fix.wire.dictionaries import standard_fields
from gateway.fix.wire.message import Message, compose
from matching.base.rejects import Reject
from tests.gateway.fix.fields.test_table import stock
from tests.support.exchange import GOLD
from tests.support.marks import in_every_version, in_one_version
from tests.support.versions import FIX44, FIX50

SPREAD = f"{GOLD}-202612"
LEGS = f"555=2 600={GOLD} 600=GOLD-202612"
# Beside those that the dictionaries and the table list, values that some check lets through.
TRUE_VALUES = (
    f"0 1 5 27 1000 77 N JPY FCXXXX FMXXXX P HOUSE-A GOLD {GOLD} {SPREAD} 202610 20260901 20261027 "
    "20260901-00:30:00 20260901-23:00:00"
)


@in_one_version
@pytest.mark.parametrize(
    ("symbol", "price", "head"),
    [(GOLD, 20000, f"55={GOLD} 59=4"), (SPREAD, -10, f"55=GOLD 59=0 {LEGS}")],
)
def test_every_field_and_value_that_passes_on_an_order_passes_on_its_cancel(
    harness, a, symbol, price, head
):
    a.rests(f"buy 5@{price}", "a1", f"55={symbol}")
    exchange = harness.exchange.rig.exchange
    gate, session = FieldGate(exchange.processor), exchange.acceptor.sessions["A"]

    def passes(kind, field):
        body = f"35={kind} 41=a1 38=5 {head} 448=HOUSE-A 524=HOUSE-A {field} ".replace(" ", "\x01")
        try:
            gate.admit(session, Message(compose("FIX.4.4", body), frozenset()))
        except Reject:
            return False
        return True

    index, accepted, blocking = Index(ROWS), set(), set()
    for tag in standard_fields().names.keys() - {8, 9, 10, 35, 41, 55, 600}:
        rows = [row for kind in ("D", "AB", "G") for row in index.rows_for(kind, tag)]
        values = {"77", *[value for row in rows for value in f"{row.values} {row.unless}".split()]}
        if any(row.check for row in rows):
            values |= {*TRUE_VALUES.split(), *stock()[1].get(tag, ())}
        for field in [f"{tag}={value}" for value in values if rows]:
            if any(passes(kind, field) for kind in ("D", "AB", "G")):
                accepted.add(field)
                blocking |= {f"{kind} {field}" for kind in "FH" if not passes(kind, field)}
    assert {"211=0", "563=1", "1390=1", "15=JPY", "126=20260901-23:00:00"} <= accepted
    assert blocking == set()


@in_every_version
def test_a_cancel_and_a_status_request_may_repeat_the_orders_neutral_values(a):
    terms = "211=0 389=0 427=0 589=0 563=1 1089=0 1390=1 192=0"
    a.rests("buy 5@20000", "a1", terms)
    a.send(f"35=H 11=a1 {terms}")
    a.send(f"35=F 11=a2 41=a1 {terms}")
    a.expect("150=I 39=0", "150=4")


@pytest.mark.versions(FIX44, FIX50)
@pytest.mark.parametrize("named", ["55=GOLD", "55=[N/A] 167=MLEG", "55=GOLD 200=202610"])
def test_a_spread_is_cancelled_as_it_was_named_with_or_without_its_legs(a, named):
    for number, legs in enumerate((LEGS, "")):
        a.send(f"35=AB 11=s{number} 54=1 38=3 44=-10 {named} {LEGS}")
        body = f"11=c{number} 41=s{number} 54=1 38=3 60=20260901-00:30:00 {named} {legs}"
        a.send_bytes("F", "".join(f"{field}\x01" for field in body.split()).encode())
        a.expect("150=0", f"150=4 55={SPREAD}")


@in_every_version
def test_a_change_may_name_the_product_alone_but_not_another_contract(a):
    a.rests("buy 5@20000", "a1", "55=GOLD 200=202610")
    for other in ("55=PLAT", "55=GOLD 200=202612", "55=GOLD-202612", "55=GOLD 48=GOLD-202612"):
        a.send(f"35=F 11=a2 41=a1 {other}")
        a.expect("35=9 39=0")
    a.send("35=G 11=a2 41=a1 55=GOLD 38=4")
    a.send("35=F 11=a3 41=a2 55=GOLD")
    a.expect("150=5", f"150=4 55={GOLD}")
