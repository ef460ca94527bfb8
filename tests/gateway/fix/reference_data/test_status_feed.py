"""Security status and trading session status."""

from gateway.fix.reference_data.status_feed import CHANGES_A_JUMP
from tests.support.exchange import GOLD


def move_to(harness, hour, minute):
    harness.move_clock(harness.now().replace(hour=hour, minute=minute).isoformat())


def test_halts_resumptions_and_new_limits_are_pushed(harness, a):
    a.send(f"35=e 324=t1 55={GOLD} 263=1")
    harness.action("halt", symbol=GOLD)
    harness.action("resume", symbol=GOLD)
    harness.action("base-price", symbol=GOLD, price="20100")
    a.expect(
        f"35=f 324=t1 55={GOLD} 325= 326=17 332=21000 333=19000",
        f"35=f 324=t1 55={GOLD} 325=Y 326=2",
        f"35=f 324=t1 55={GOLD} 325=Y 326=3",
        "35=f 324=t1 325=Y 326=17 332=21105 333=19095",
    )
    a.send(f"35=e 324=t1 55={GOLD} 263=2")
    a.send(f"35=e 324=t2 55={GOLD} 263=0")
    harness.action("base-price", symbol=GOLD, price="20000")
    a.expect("35=f 324=t2 326=17")


def test_each_phase_of_the_day_is_pushed(harness, a, b):
    a.send("35=g 335=g1 263=1")
    a.expect("35=h 335=g1 336=1 340=2 325=")
    harness.action("halt", product="GOLD")
    a.expect_nothing()
    harness.action("halt", everything=True)
    harness.action("resume", everything=True)
    a.expect("35=h 336=1 325=Y 340=1", "35=h 336=1 325=Y 340=2")
    b.send(f"35=e 324=t1 55={GOLD} 263=1")
    collecting = 18 if b.expect("35=f 326=17")[0][8] == "FIX.4.2" else 21
    move_to(harness, 17, 30)
    a.expect(
        "35=h 335=g1 336=1 325=Y 340=5",
        "35=h 335=g1 336=1 325=Y 340=3",
        "35=h 335=g1 336=5 325=Y 340=4",
        "35=h 335=g1 336=5 325=Y 340=2",
    )
    b.expect(*[f"35=f 325=Y 326={code}" for code in (collecting, 18, collecting, 17)])
    a.send("35=g 335=g1 263=2")
    a.send("35=g 335=g2 263=0 336=1")
    a.expect("35=h 335=g2 336=1 340=3")
    harness.let_pass(hours=16)
    a.expect_nothing()


def test_a_bad_status_request_is_answered(a):
    a.send("35=e 324=t1 55=NOPE 263=1")
    a.send(f"35=e 324=t1 55={GOLD} 263=2")
    a.send("35=g 335=g1 263=1")
    a.send("35=g 335=g1 263=1")
    first, *_ = a.expect(
        "35=f 324=t1 55=NOPE 326=20", "35=j 372=e 379=t1 380=1", "35=h", "35=j 379=g1 58~use"
    )
    a.send("35=g 335=g2 263=0 336=3")
    a.expect("35=j 372=g 379=g2" if first[8] == "FIX.4.2" else "35=h 335=g2 336=1 340=6 567=1")


def test_subscriptions_are_bounded_in_number_life_and_output(open_harness):
    harness = open_harness(more="[limits]\nsubscriptions = 1")
    a = harness.trader("A")
    a.send(f"35=e 324=t1 55={GOLD} 263=1")
    a.send("35=g 335=g1 263=1")
    a.expect("35=f", "35=j 379=g1 58~subscriptions")
    a.client.logout()
    a.client.logon()
    a.send("35=g 335=g1 263=1")
    a.expect("35=h 340=2")
    harness.move_clock("2026-09-15T16:00:00+09:00")
    pushed = a.take() + a.take()
    assert len(pushed) == CHANGES_A_JUMP + 1
    assert pushed[-1][340] == "3"
