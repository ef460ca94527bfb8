"""Calendar spreads. Both months have the base price 20000."""

import pytest

from tests.support.marks import in_one_version

pytestmark = in_one_version

NEAR, FAR, SPREAD = "GOLD-202610", "GOLD-202612", "GOLD-202610-202612"
LEGS = f"555=2 600={NEAR} 600={FAR}"


@pytest.mark.parametrize(("price", "far_price"), [(25, 19975), (0, 20000), (-25, 20025)])
def test_a_fill_is_followed_by_its_two_legs(a, b, price, far_price):
    a.rests(f"buy 5@{price}", "a1", f"55={SPREAD}")
    b.send(f"35=D 11=b1 55={SPREAD} 54=2 38=2 44={price} 59=3")
    a.expect(
        f"150=F 442=3 55={SPREAD} 54=1 32=2 31={price} 14=2 151=3 6={price}",
        f"150=F 442=2 55={NEAR} 54=1 32=2 31=20000 77=O",
        f"150=F 442=2 55={FAR} 54=2 32=2 31={far_price} 77=O",
    )
    b.expect("150=0 442=3", "442=3 54=2 39=2", f"442=2 55={NEAR} 54=2", f"442=2 55={FAR} 54=1")


def test_a_sweep_through_zero_has_a_signed_mean(a, b):
    b.rests("sell 1@-2", more=f"55={SPREAD}")
    assert b.rests("sell 2@-0.0", more=f"55={SPREAD}")[44] == "0"
    a.send(f"35=D 11=a1 55={SPREAD} 200=202610 54=1 38=3 44=1")
    a.expect("150=0", "31=-2 6=-2", "442=2", "442=2", "31=0 6=-0.66666667", "442=2", "442=2")


def test_a_multileg_order_rolls_a_position_with_a_flag_on_each_leg(a, b):
    a.rests("buy 3@20000", more="1=ACC1")
    b.sells("3@20000")
    a.take()
    b.rests("buy 3@-10", more=f"55={SPREAD}")
    legs = f"555=2 600=GOLD 610=202610 623=1.0 624=2 564=C 600={FAR} 624=1 687=3"
    a.send(f"35=AB 11=a1 1=ACC1 54=2 55=GOLD {legs} 38=3 44=-10")
    a.send(f"35=AB 11=a2 1=ACC1 54=2 55=GOLD 555=2 600={NEAR} 600=GOLD-202708 564=C 38=1 44=0")
    a.expect(
        f"150=0 55={SPREAD} 442=3",
        "442=3 39=2",
        f"442=2 55={NEAR} 54=2 77=C",
        f"442=2 55={FAR} 54=1 77=O 31=20010",
        "150=8 103=3 58~GOLD-202708",
    )


@pytest.mark.parametrize("order", [f"35=D 11=a1 55={SPREAD}", f"35=AB 11=a1 55=[N/A] {LEGS}"])
def test_a_spread_order_is_amended_shown_and_cancelled(a, order):
    a.send(f"{order} 54=1 38=5 44=3")
    a.send(f"35=G 11=a2 41=a1 55={SPREAD} 54=1 38=4 44=-3")
    a.send(f"35=V 262=m1 263=0 264=0 267=4 269=0 269=4 269=6 269=B 146=1 55={SPREAD}")
    a.send("35=F 11=a3 41=a2")
    a.expect("150=0 44=3", "150=5 442=3 38=4 44=-3", "35=W 268=1 270=-3 271=4", "150=4 442=3")


@pytest.mark.parametrize(
    ("terms", "answer"),
    [
        ("40=1 44= 59=3", "103=11 58~market"),
        ("59=1", "103=11"),
        ("59=6 432=20261015", "103=11"),
        ("44=-2001", "103=99 58~-2000"),
        ("44=-0.5", "103=99 58~tick"),
        ("55=GOLD-202612-202610", "103=1"),
        ("200=202702", "103=1"),
    ],
)
def test_what_a_spread_does_not_take(a, terms, answer):
    a.send(f"35=D 11=a1 55={SPREAD} 54=1 38=1 44=0 {terms}")
    a.expect(f"150=8 {answer}")


@pytest.mark.parametrize(
    ("terms", "answer"),
    [
        (f"55=GOLD 555=1 600={NEAR}", "103=11 58~two"),
        (f"55=GOLD 555=3 600={NEAR} 600={FAR} 600=GOLD-202702", "103=11 58~two"),
        (f"55=GOLD 555=2 600={NEAR} 600=SILVER-202612", "103=1 58~product"),
        ("55=[N/A] 555=2 600=GO 600=LDR", "103=1 58~product"),
        (f"55=GOLD 555=2 600={FAR} 600={NEAR}", "103=1"),
        (f"55=SILVER {LEGS}", "103=1 58~SILVER"),
        (f"55=GOLD {LEGS} 624=1", "103=11 58~624"),
        (f"55=GOLD {LEGS} 624=X", "103=11 58~624"),
        (f"55=GOLD {LEGS} 623=1.5", "103=11 58~623"),
        (f"55=GOLD {LEGS} 623=10", "103=11 58~623"),
        (f"55=GOLD {LEGS} 687=2", "103=11 58~687"),
        (f"55=GOLD {LEGS} 566=20000", "103=11 58~566"),
        (f"55=GOLD {LEGS} 564=R", "103=11 58~PositionEffect"),
    ],
)
def test_legs_that_are_not_a_calendar_spread_are_refused(a, terms, answer):
    a.send(f"35=AB 11=a1 54=1 {terms} 38=1 44=0")
    a.expect(f"150=8 37=NONE {answer}")
