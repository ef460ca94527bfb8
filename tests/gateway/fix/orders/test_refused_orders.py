"""An order that cannot be taken is rejected, with a code and its cause."""

import pytest

from tests.support.marks import in_every_version, in_one_version
from tests.support.versions import FIX42

pytestmark = in_one_version

ORDER = "35=D 11=a1 54=1 38=1 44=20000"


@in_every_version
@pytest.mark.parametrize(
    ("fault", "answer"),
    [
        ("55=NOPE", "103=1 55=NOPE 38=1 58~NOPE"),
        ("55=", "103=1 55=[N/A] 58~Symbol"),
        ("55=GOLD", "103=1"),
        ("55=GOLD 200=202611", "103=1 55=GOLD 200=202611 58~GOLD-202611"),
        ("200=202612", "103=1 58~MaturityMonthYear"),
        ("55=PLAT-202610 44=10000", "103=2 58~base"),
        ("38=1000001", "103=3 58~order_lots"),
        ("40=3 99=20000", "103=11 58~OrdType"),
        ("54=5", "103=11 58~Side"),
        ("59=2", "103=11 58~TimeInForce"),
        ("77=R", "103=11 77=R 58~PositionEffect"),
        ("40=1 44= 59=0", "103=11 58~market"),
        ("38=5 110=2", "103=11 58~MinQty"),
        ("38=5 111=2", "103=11 58~MaxFloor"),
        ("38=5 210=2", "103=11 58~MaxShow"),
        ("18=G", "103=11 58~ExecInst"),
        ("18=6", "103=11 58~ExecInst"),
        ("38=0", "103=13"),
        ("38=-1", "103=13"),
        ("38=1.5", "103=13 58~whole"),
        ("38=", "103=13 58~OrderQty"),
        ("1=NOPE", "103=15 58~NOPE"),
        ("1=B", "103=15"),
        ("44=", "103=99 58~Price"),
        ("44=0", "103=99 58~zero"),
        ("44=-20000", "103=99 58~zero"),
        ("44=20000.5", "103=99 58~tick"),
        ("44=21001", "103=99 58~19000 58~21000"),
        ("44=18999", "103=99 58~limits"),
        ("40=1 59=3", "103=99 58~market"),
    ],
)
def test_a_faulty_order_is_rejected_and_nothing_rests(harness, a, fault, answer):
    a.send(f"{ORDER} {fault}")
    if a.version == FIX42 and fault == "55=":  # Its dictionary requires it.
        a.expect("35=3 371=55")
    elif a.version == FIX42 and fault == "77=R":  # Its dictionary lacks R, so that is not echoed.
        a.expect("150=8 39=8 11=a1 77= 58~PositionEffect")
    else:
        a.expect(f"150=8 39=8 11=a1 37=NONE 14=0 151=0 6=0 {answer}")
    assert harness.book() == ("", "")


@pytest.mark.parametrize(
    "edge", ["44=19000", "44=21000", "38=1000000", "110=0 111=0 210=0", "18=1", "21=1 9999=x"]
)
def test_an_order_just_inside_the_rules_is_taken(a, edge):
    a.send(f"{ORDER} {edge}")
    a.expect("150=0")


def test_an_instruction_that_cannot_be_kept_is_found_among_others(a):
    a.send(ORDER, _18="1 G")
    a.expect("150=8 103=11 58~ExecInst")


@in_every_version
@pytest.mark.parametrize("more", ["", "97=Y", "55=NOPE", "40=3"])
def test_a_duplicate_id_is_rejected_with_the_state_of_the_first_order(a, b, more):
    first = a.rests("buy 10@20000", "a1")
    b.sells("4@20000")
    a.send(f"35=D 11=a1 54=1 38=20 44=19990 {more}")
    a.expect("150=F", f"150=8 39=1 37={first[37]} 11=a1 38=10 14=4 151=6 6=20000 103=6")


def test_two_sessions_may_use_the_same_id(a, b):
    assert a.rests("buy 1@20000", "a1")[37] != b.rests("buy 1@20000", "a1")[37]


def test_the_ids_of_a_finished_order_stay_taken(a):
    a.rests("buy 1@20000", "a1")
    a.send("35=F 11=a2 41=a1")
    a.send(ORDER)
    a.send(f"{ORDER} 11=a2")
    a.expect("150=4", "150=8 39=4 11=a1 103=6", "150=8 39=4 11=a2 103=6")


def test_the_id_of_a_rejected_order_stays_free(a):
    a.send(f"{ORDER} 38=0")
    a.send(ORDER)
    a.expect("150=8", "150=0")


@pytest.mark.parametrize(
    ("fault", "answer"),
    [
        ("11=", "371=11 373=1"),
        ("40=", "371=40 373=1"),
        ("54=Z", "371=54 373=5"),
        ("44=2e4", "371=44 373=6"),
        ("44=20,000", "371=44 373=6"),
        ("44=NaN", "371=44 373=6"),
        ("38=+1", "371=38 373=6"),
        ("38=.", "371=38 373=6"),
    ],
)
def test_an_order_that_breaks_the_dictionary_gets_a_session_reject(a, fault, answer):
    a.send(f"{ORDER} {fault}")
    a.expect(f"35=3 372=D {answer}")


def test_a_message_type_that_is_not_offered_gets_a_business_reject(a):
    number = a.client.session.next_out
    a.send("35=R 131=q1 146=1 55=GOLDR")
    a.expect(f"35=j 45={number} 372=R 380=3")


def test_a_business_reject_from_the_client_is_not_answered(a):
    a.send("35=j 372=8 380=0")
    a.expect_nothing()
