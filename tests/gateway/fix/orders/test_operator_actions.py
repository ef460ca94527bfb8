"""What a client sees of the operator's actions."""

from tests.support.exchange import GOLD
from tests.support.marks import in_every_version, in_one_version

pytestmark = in_one_version


@in_every_version
def test_in_a_halt_nothing_trades_and_a_cancel_works(harness, a, b):
    a.rests("buy 10@20000", "a1")
    a.rests("buy 1@20000", "stays")
    harness.action("halt", symbol=GOLD)
    b.rests("sell 4@20000")
    a.send("35=F 11=a2 41=a1")
    a.expect("150=4 39=4 11=a2 41=a1 38=10 14=0 151=0 6=0")
    harness.action("resume", symbol=GOLD)
    harness.let_pass(minutes=15)
    a.expect("150=F 11=stays 32=1 31=20000")


def test_an_operators_cancel_is_reported_unasked(harness, a, b):
    a.rests("buy 10@20000", "a1")
    b.sells("4@20000")
    harness.action("cancel-orders", symbol=GOLD)
    a.expect("150=F", "150=4 39=4 11=a1 41= 38=10 14=4 151=0 58~operator")
