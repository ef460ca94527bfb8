from datetime import datetime
from fractions import Fraction

import pytest

from gateway.system.clock import MovableClock, from_ns, to_ns
from matching.rulebook.local_time import SECOND_NS


@pytest.mark.parametrize(("speed", "seconds"), [(0, 0), (1, 10), (60, 600), (Fraction(1, 2), 5)])
def test_movable_clock_runs_at_its_speed_from_where_it_was_put(speed, seconds):
    real_ns = [7]
    clock = MovableClock(1, Fraction(speed), lambda: real_ns[0])
    real_ns[0] += 3 * SECOND_NS
    clock.move_to(1000 * SECOND_NS)
    real_ns[0] += 10 * SECOND_NS
    assert clock.now_ns() == (1000 + seconds) * SECOND_NS


def test_times_convert_exactly():
    moment = datetime.fromisoformat("2026-09-01T09:30:00.000001+09:00")
    assert to_ns(moment) == 1_788_222_600_000_001_000
    assert from_ns(to_ns(moment), 9 * 3600).isoformat() == moment.isoformat()
