"""The report log catches each thing that a market must not do."""

import pytest

from tests.simulation.report_log import ReportLog
from tests.simulation.trace import Trace
from tests.simulation.violation import Violation

BOOK = ["150=0 37=1 54=1", "150=0 37=2 54=1", "150=0 37=3 54=2"]
SALE = "150=F 37=3 54=2"
TERMS = "55=X 44=100 38=5 151=4 31=100 32=1 527=1 60=now 75=today"


def play(lines):
    trace = Trace()
    report_log = ReportLog(trace)
    for exec_id, line in enumerate(lines, 1):
        pairs = (word.split("=") for word in f"17={exec_id} {TERMS} {line}".split())
        report_log.add({int(tag): value for tag, value in pairs})
    return trace.figures["trades"]


def test_the_earlier_order_may_trade_even_after_a_reduction():
    assert play([*BOOK, "150=5 37=1 54=1 38=4", SALE, "150=F 37=1 54=1"]) == 1


@pytest.mark.parametrize(
    ("lines", "promise"),
    [
        ([SALE, "150=F 37=2 54=1"], "lost its place"),
        (["150=5 37=1 54=1 38=6", SALE, "150=F 37=1 54=1"], "lost its place"),
        ([SALE, "150=F 37=1 54=1 32=2"], "sides disagree"),
        ([SALE, "150=4 37=1 54=1"], "one side"),
        ([f"{SALE} 31=99"], "worse than its limit"),
        ([f"{SALE} 17=2"], "ExecID was used twice"),
    ],
)
def test_it_objects(lines, promise):
    with pytest.raises(Violation, match=promise):
        play([*BOOK, *lines])
