"""Each limit at its edge, on an exchange whose turns and clock the test controls.

`admin_body_bytes` is with the admin routes.
"""

import pytest
from structlog.testing import capture_logs

from gateway.fix.session import gap
from gateway.fix.session.binding import QuickFixSession
from gateway.fix.session.outbound import STALL_NS
from tests.support.exchange import GOLD
from tests.support.raw_client import order, pairs

SECOND_NS = 10**9


def logged_on(rig, comp_id="A"):
    client = rig.dial(comp_id)
    client.log_on()
    return client


def padded(client, size, number):
    """A TestRequest of exactly that many bytes."""
    over = len(client.frame("1", f"112={'x' * size}|", number=number)) - size
    frames = (
        client.frame("1", f"112={'x' * (size - over + extra)}|", number=number) for extra in (0, 1)
    )
    return next(frame for frame in frames if len(frame) == size)


def causes(log):
    return [entry["cause"] for entry in log if "cause" in entry]


def test_message_bytes(open_rig):
    a = logged_on(open_rig())
    a.write(padded(a, 65536, 2))
    a.expect("35=0")
    a.write(padded(a, 65537, 3))
    assert "65536 bytes (message_bytes)" in a.expect("35=5")[58]
    a.expect_close()


def test_logon_seconds(open_rig):
    rig = open_rig()
    prompt, late = rig.dial("A"), rig.dial("B")
    late.write(late.logon()[:-1])
    rig.let_pass(10 * SECOND_NS - 1)
    prompt.log_on()
    assert not late.line.is_closed
    with capture_logs() as log:
        rig.let_pass(1)
    late.expect_close()
    prompt.expect_nothing()
    assert causes(log) == ["no Logon within 10 s (logon_seconds)"]


def test_pending_logons(open_rig):
    rig = open_rig()
    a = logged_on(rig)
    waiting = [rig.dial("B") for _ in range(256)]
    assert not any(each.line.is_closed for each in waiting)
    with capture_logs() as log:
        newest = rig.dial("B")
    assert [each for each in waiting if each.line.is_closed] == waiting[:1]
    assert causes(log) == ["more than 256 connections wait to log on (pending_logons)"]
    newest.log_on()
    a.expect_nothing()


@pytest.mark.parametrize("over", [0, 1])
def test_unsent_bytes(open_rig, over):
    rig = open_rig("unsent_bytes = 2000")
    a = logged_on(rig)
    a.line.is_read = False
    a.send("D", order("a1"))
    rig.settle()
    # The Heartbeat that answers a TestRequest is as long as it.
    a.write(padded(a, 2000 + over - len(a.line.output), 3))
    rig.settle()
    rig.let_pass(STALL_NS - 1)
    assert not a.line.is_closed
    with capture_logs() as log:
        rig.let_pass(1)
    assert len(a.line.output) == 2000 + over
    assert a.line.is_closed == bool(over)
    assert ("over 2000 bytes are unsent (unsent_bytes)" in causes(log)) == bool(over)
    if over:
        again = rig.dial("A")
        again.next_out = 4
        again.log_on()
        again.send("2", "7=2|16=2|")
        again.expect("35=8|43=Y|11=a1|150=0")


@pytest.mark.parametrize(
    ("limit", "sizes", "refusal"),
    [
        ("gap_messages = 130", [200] * 130, None),
        ("gap_messages = 130", [200] * 131, "130 messages wait behind a gap (gap_messages)"),
        ("gap_bytes = 900", [300, 300, 300], None),
        ("gap_bytes = 900", [300, 300, 301], "900 bytes wait behind a gap (gap_bytes)"),
    ],
)
def test_gap_messages_and_gap_bytes(open_rig, limit, sizes, refusal):
    a = logged_on(open_rig(limit))
    a.write(*(padded(a, size, number) for number, size in enumerate(sizes, 3)))
    a.fill_gap(2, 3)
    a.expect("35=2|7=2")
    if refusal:
        assert refusal in a.expect("35=5")[58]
        a.expect_close()
    else:
        for _ in sizes:
            a.expect("35=0")


def test_messages_that_a_reset_skips_stop_counting(open_rig):
    a = logged_on(open_rig("gap_messages = 3\ngap_bytes = 900"))
    for first in range(2, 42, 4):
        a.write(*(padded(a, 300, first + ahead) for ahead in (1, 2, 3)))
        a.expect(f"35=2|7={first}")
        a.fill_gap(first, first + 4)
        a.next_out = first + 4
    a.expect_nothing()


def test_quickfix_is_rid_of_skipped_messages_unseen_by_the_client(open_rig, monkeypatch):
    emptied, empty_queue = [], QuickFixSession.empty_queue
    if hasattr(QuickFixSession, "__mypyc_attrs__"):
        emptied = None  # A compiled class cannot be patched.
    else:
        monkeypatch.setattr(
            QuickFixSession,
            "empty_queue",
            lambda self: (emptied.append(self), empty_queue(self)),
        )
    a = logged_on(rig := open_rig())
    after = 3 + gap.SKIPPED_BYTES // 2000 + 1
    a.write(*(padded(a, 2000, number) for number in range(3, after)))
    a.next_out = after + 1
    a.send("D", order("a1"))
    a.send("D", order("a2"))
    a.expect("35=2|34=2|7=2")
    a.fill_gap(2, after)
    a.send_again("D", order("a0"), number=after)
    for number in range(3):
        a.expect(f"35=8|34={3 + number}|11=a{number}|150=0")
    a.expect_nothing()
    assert emptied is None or len(emptied) == 1
    rig.let_pass(31 * 10**9)
    a.expect("35=0|112=")  # Its HeartBtInt still holds.


def test_subscriptions(open_rig):
    a = logged_on(open_rig())

    def ask(request_id, kind):
        a.send("V", f"262={request_id}|263={kind}|264=0|267=1|269=0|146=1|55={GOLD}|")

    for number in range(1000):
        ask(number, 1)
        a.expect(f"35=W|262={number}")
    ask("more", 1)
    assert "1000 books (subscriptions)" in a.expect("35=Y|281=2")[58]
    ask(0, 2)
    ask("more", 1)
    a.expect("35=W|262=more")


@pytest.mark.parametrize(
    ("within", "past", "refusal"),
    [
        ({"lots": 1_000_000}, {"lots": 1_000_001}, "1000000 lots (order_lots)"),
        ({"lots": "1".zfill(18)}, {"lots": "1".zfill(19)}, "18 digits (number_digits)"),
        ({"price": f"20000.{0:013}"}, {"price": f"20000.{0:014}"}, "18 digits (number_digits)"),
        ({"client_id": "x" * 64}, {"client_id": "x" * 65}, "64 (client_id_length)"),
    ],
)
def test_the_limits_on_one_order(open_rig, within, past, refusal):
    a = logged_on(open_rig())
    a.send("D", order(**{"client_id": "a1"} | within))
    a.expect("35=8|150=0")
    a.send("D", order(**{"client_id": "a2"} | past))
    assert refusal in a.expect("35=8|150=8")[58].replace(",", "")


def test_daily_ids(open_rig):
    rig = open_rig("daily_ids = 1")
    a = logged_on(rig)
    a.send("D", order("a1"))
    a.expect("35=8|150=0")
    a.send("D", order("a2"))
    assert "(daily_ids)" in a.expect("35=8|150=8|103=3")[58]


def test_resting_orders(open_rig):
    rig = open_rig("resting_orders = 3")
    a, b = logged_on(rig), logged_on(rig, "B")
    a.write(*(a.frame("D", order(number)) for number in range(4)))
    rig.settle()
    reports = [dict(pairs(frame)) for frame in a.take()]
    assert [report[150] for report in reports] == ["0", "0", "0", "8"]
    assert " 3 " in reports[3][58]
    assert "(resting_orders)" in reports[3][58]
    b.send("D", order("b1"))
    b.expect("35=8|150=0")
