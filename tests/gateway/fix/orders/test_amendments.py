"""A replace changes an order's price or total quantity, whole or not at all."""

import pytest

from tests.support.marks import in_every_version, in_one_version

pytestmark = in_one_version


@pytest.fixture
def part_filled(a, b):
    """A's bid a1, for 10 at 20000, has filled 4."""
    a.rests("buy 10@20000", "a1")
    b.sells("4@20000")
    a.expect("150=F 14=4")


@in_every_version
@pytest.mark.usefixtures("part_filled")
class TestAfterAFill:
    @pytest.mark.parametrize(("total", "leaves"), [(12, 8), (7, 3)], ids=["up", "down"])
    def test_the_quantity_is_the_new_total(self, a, total, leaves):
        a.send(f"35=G 11=a2 41=a1 38={total}")
        a.expect(f"150=5 39=1 11=a2 41=a1 38={total} 14=4 151={leaves} 6=20000")

    @pytest.mark.parametrize("terms", ["38=4", "38=3", "38=3 44=19999"])
    def test_a_total_that_is_already_filled_ends_the_order(self, harness, a, terms):
        a.send(f"35=G 11=a2 41=a1 {terms}")
        a.expect("150=5 39=2 11=a2 41=a1 38=4 14=4 151=0 6=20000")
        assert harness.book() == ("", "")

    def test_a_new_price_does_not_bring_filled_lots_back(self, harness, a, b):
        a.send("35=G 11=a2 41=a1 38=10 44=19999")
        b.sells("10@19999")
        a.expect(
            "150=5 39=1 11=a2 41=a1 38=10 14=4 151=6 6=20000",
            "150=F 39=2 11=a2 38=10 32=6 31=19999 14=10 151=0 6=19999.4",
        )
        assert harness.book() == ("", "4@19999")


def test_a_fill_just_before_a_replace_counts_against_the_new_total(a, b):
    a.rests("buy 10@20000", "a1")
    b.sells("3@20000")
    a.send("35=G 11=a2 41=a1 38=8")
    a.expect(
        "150=F 39=1 11=a1 38=10 32=3 31=20000 14=3 151=7 6=20000",
        "150=5 39=1 11=a2 41=a1 38=8 14=3 151=5 6=20000",
    )


@pytest.mark.parametrize(
    ("total", "first"), [(6, "a2"), (3, "a3"), (5, "a3")], ids=["larger", "smaller", "unchanged"]
)
def test_only_a_larger_order_loses_its_place(a, b, total, first):
    a.rests("buy 5@20000", "a1")
    a.rests("buy 5@20000", "a2")
    a.send(f"35=G 11=a3 41=a1 38={total}")
    b.sells(f"{min(total, 5)}@20000")
    a.expect("150=5", f"150=F 39=2 11={first}")


@in_every_version
@pytest.mark.parametrize("kill", [False, True], ids=["stopped", "killed"])
def test_the_queue_survives_a_restart(open_harness, fix_version, kill):
    harness = open_harness(version=fix_version)
    a, b = harness.trader("A"), harness.trader("B")
    a.rests("buy 5@20000", "a1")
    a.rests("buy 5@20000", "a2")
    a.send("35=G 11=a3 41=a1 38=6")
    a.send("35=D 11=a4 54=1 38=0 44=20000")  # A rejection's ExecID is not used again either.
    a.expect("150=5", "150=8")
    harness.restart(kill=kill)
    b.sells("5@20000")
    a.expect("150=F 39=2 11=a2")


@in_every_version
def test_a_new_price_joins_the_back_of_its_level(a, b):
    a.rests("buy 10@20000", "a1")
    a.rests("buy 1@19995", "earlier")
    a.send("35=G 11=a2 41=a1 38=10 44=19995")
    b.sells("1@19995")
    a.expect("150=5 39=0 11=a2 41=a1 44=19995 38=10 14=0 151=10 6=0", "150=F 11=earlier")


def test_a_replace_that_crosses_is_acknowledged_before_it_trades(a, b):
    a.rests("buy 10@20000", "a1")
    b.rests("sell 3@20002")
    a.send("35=G 11=a2 41=a1 38=10 44=20005")
    a.expect("150=5 39=0 11=a2 14=0 151=10", "150=F 39=1 11=a2 32=3 31=20002")


def test_replaces_may_be_chained_without_waiting(a, b):
    a.rests("buy 10@20000", "a1")
    a.send("35=G 11=a2 41=a1 38=8")
    a.send("35=G 11=a3 41=a2 38=6")
    b.sells("1@20000")
    a.send("35=F 11=a4 41=a3")
    a.expect(
        "150=5 39=0 11=a2 41=a1 38=8 14=0 151=8 6=0",
        "150=5 39=0 11=a3 41=a2 38=6 14=0 151=6 6=0",
        "150=F 39=1 11=a3 38=6 32=1 31=20000 14=1 151=5 6=20000",
        "150=4 39=4 11=a4 41=a3 38=6 14=1 151=0 6=20000",
    )


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("54=2", "side"),
        ("55=GOLD-202612", "symbol"),
        ("1=ACC1", "account"),
        ("59=3", "force"),
        ("77=C", "effect"),
        ("40=1 44=", "type"),
        ("44=20000.5", "tick"),
        ("44=21001", "limits"),
        ("44=", "Price"),
        ("38=0", "zero"),
        ("38=1.5", "whole"),
        ("38=1000001", "order_lots"),
        ("111=1", "MaxFloor"),
    ],
)
def test_a_refused_replace_leaves_the_order_as_it_was(a, fault, cause):
    a.rests("buy 10@20000", "a1")
    a.send(f"35=G 11=a2 41=a1 38=5 44=20001 {fault}")
    a.send("35=F 11=a3 41=a1")
    a.expect(
        f"35=9 11=a2 41=a1 39=0 434=2 102=99 58~{cause}",
        "150=4 39=4 11=a3 41=a1 44=20000 38=10 14=0 151=0 6=0",
    )
