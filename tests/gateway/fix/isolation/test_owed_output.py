"""What a session is owed costs a turn nothing, and a client is dropped only for not reading."""

import pytest
from structlog.testing import capture_logs

from gateway.fix.session.outbound import STALL_NS, WRITE
from gateway.fix.session.outbox import MOST_RANGES
from gateway.fix.transport.connection import IN_HAND_BYTES, QUEUED_BYTES
from gateway.journal.journal import BYTES_A_SLICE
from gateway.journal.packing import pack
from matching.base.work import STEP
from tests.support.exchange import GOLD, PASSWORD
from tests.support.raw_client import order, pairs
from tests.support.versions import FIX42

SMALL_LIMIT = 'unsent_bytes = "64 KiB"'
BOOK = f"262=m|263=1|264=1|267=1|269=0|146=1|55={GOLD}|"


def logged_on(rig, *comp_ids):
    clients = []
    for comp_id in comp_ids:
        clients.append(rig.dial(comp_id))
        clients[-1].log_on()
    return clients


def sessions(count, terms=""):
    return "".join(
        f'[[session]]\ncomp_id = "S{number}"\npassword = "{PASSWORD}"\n{terms}'
        for number in range(count)
    )


def taken(client):
    return [dict(pairs(frame)) for frame in client.take()]


def read_all(rig, client):
    """A socket's worth at a time."""
    messages = []
    while some := taken(client):
        messages += some
        rig.exchange.acceptor.resume_output(client.line._connection)
        rig.settle()
    return messages


def fills_in(messages):
    return [int(message[14]) for message in messages if message.get(150) == "F"]


def sell(rig, seller, times, at_once=1):
    """Returns the size of the largest record."""
    log, largest = rig.exchange.journal.log, 0
    for _ in range(times):
        before = log.end
        seller.write(*(seller.frame("D", order(seller.next_out, "2")) for _ in range(at_once)))
        rig.settle()
        seller.line.output.clear()
        largest = max(largest, log.end - before)
    return largest


def undelivered(rig, comp_id):
    return rig.exchange.acceptor.sessions[comp_id].outbox.undelivered_reports()


def costs_of_turns(rig):
    work, costs = rig.exchange.venue.work, []
    while rig.is_awake:
        before = work.units
        rig.turn()
        costs.append(work.units - before)
    return costs


def hung_buyer(rig):
    """B has a large bid and the book on one session, and stops reading."""
    a, b = logged_on(rig, "A", "B")
    b.send("D", order("bid", lots=100_000))
    b.send("V", BOOK)
    rig.settle()
    b.take()
    b.line.is_read = False
    return a, b


def test_a_record_does_not_grow_with_what_a_hung_or_absent_client_is_owed(open_rig):
    rig = open_rig()
    a, b = hung_buyer(rig)
    early = sell(rig, a, 20)
    assert sell(rig, a, 300) < early + 60
    assert undelivered(rig, "B") == 320
    b.line.close()
    assert sell(rig, a, 20) < early + 60

    again = rig.dial("B")
    again.line.is_read = False
    again.write(again.logon(reset=True))
    rig.settle()
    assert sell(rig, a, 20) < early + 60
    assert undelivered(rig, "B") == 361  # The ack was never confirmed, and is on its way again.
    assert fills_in(read_all(rig, again)) == list(range(1, 361))
    assert undelivered(rig, "B") == 0


def test_resends_of_scattered_numbers_keep_records_small_and_the_count_exact(open_rig):
    rig = open_rig()
    a, b = hung_buyer(rig)
    b.line.close()
    sell(rig, a, 1, at_once=1200)
    again = rig.dial("B")
    again.next_out = b.next_out
    first = int(again.log_on()[34]) - 1200
    sizes, fills = [], set()
    for number in 2 * list(range(first, first + 1200, 2)):
        again.send("2", f"7={number}|16={number}|")
        rig.settle()
        sell(rig, a, 1)
        sizes.append(len(pack(rig.exchange.journal.history.sessions["B"])))
        fills |= set(fills_in(taken(again)))
        assert undelivered(rig, "B") == 1200 + len(sizes) - len(fills)
    assert max(sizes) < 10 * MOST_RANGES
    again.send("2", f"7={first}|16=0|")
    rig.settle()
    assert undelivered(rig, "B") == 0


def test_resets_add_nothing_to_what_is_recorded_of_a_backlog(open_rig):
    rig = open_rig(version=FIX42)
    a, b = hung_buyer(rig)
    sell(rig, a, 1, at_once=1500)
    ranges = []
    for _ in range(30):
        b.write(b.logon(reset=True), b.frame("AN", "710=p|"))  # QuickFIX itself refuses this.
        rig.settle()
        sell(rig, a, 1)
        ranges.append(len(rig.exchange.journal.history.sessions["B"].backlog))
    assert ranges[-1] == ranges[2]
    assert undelivered(rig, "B") == 1530
    assert {int(message.get(14, 0)) for message in read_all(rig, b)} == set(range(1531))
    assert undelivered(rig, "B") == 0


def test_a_client_that_reads_is_not_dropped_however_far_behind_it_falls(open_rig):
    rig = open_rig(SMALL_LIMIT)
    a, b = hung_buyer(rig)
    for _ in range(12):
        sell(rig, a, 1, at_once=500)
        b.send("1", "112=between|")
    rig.settle()
    connection = b.line._connection
    assert connection.unsent_bytes() > QUEUED_BYTES
    assert len(b.line.output) + connection.held_bytes < IN_HAND_BYTES + 2 * BYTES_A_SLICE

    messages = []
    while some := taken(b):
        messages += some
        rig.exchange.acceptor.resume_output(connection)
        rig.let_pass(0)
        rig.let_pass(STALL_NS - 1)
    assert not b.line.is_closed
    assert fills_in(messages) == list(range(1, 6001))
    assert [int(message[34]) for message in messages] == list(range(4, 4 + len(messages)))
    assert not any(43 in message or 97 in message for message in messages)
    heartbeats = [place for place, message in enumerate(messages) if 112 in message]
    assert len(heartbeats) == 12
    assert all(len(fills_in(messages[:p])) >= 500 * n for n, p in enumerate(heartbeats, 1))
    assert (undelivered(rig, "B"), connection.unsent_bytes(), connection.held_bytes) == (0, 0, 0)


def test_output_that_has_waited_is_stamped_when_it_goes(open_rig):
    rig = open_rig(SMALL_LIMIT)
    a, b = hung_buyer(rig)
    sell(rig, a, 4, at_once=500)
    b.send("1", "112=last|")
    rig.settle()
    b.take()
    a.send("1", "112=now|")
    now = a.expect("112=now")[52]
    rig.exchange.acceptor.resume_output(b.line._connection)
    rig.settle()
    messages = read_all(rig, b)
    assert fills_in(messages)[-1] == 2000
    assert min(message[52] for message in messages) >= now


def test_a_client_that_has_stopped_reading_is_dropped_and_loses_no_report(open_rig):
    rig = open_rig(SMALL_LIMIT)
    a, b = hung_buyer(rig)
    sell(rig, a, 4, at_once=500)
    rig.let_pass(STALL_NS - 1)
    assert not b.line.is_closed
    rig.let_pass(1)
    assert b.line.is_closed
    assert (rig.exchange.counters.slow_readers, undelivered(rig, "B")) == (1, 2000)
    again = rig.dial("B")
    again.log_on(reset=True)
    rig.settle()
    assert fills_in(taken(again)) == list(range(1, 2001))


def test_what_cannot_be_read_back_is_limited_at_once(open_rig):
    rig = open_rig('unsent_bytes = "1 MiB"')
    (a,) = logged_on(rig, "A")
    a.line.is_read = False
    a.write(*(a.frame("2", "7=1|16=0|") for _ in range(5000)))
    with capture_logs() as log:
        rig.settle()
    assert a.line.is_closed
    assert "slow_reader_dropped" in [entry["event"] for entry in log]


def test_reports_lost_from_the_journal_while_they_wait_are_gap_filled(open_rig, tmp_path):
    rig = open_rig(SMALL_LIMIT)
    a, b = hung_buyer(rig)
    sell(rig, a, 4, at_once=500)
    (segment,) = tmp_path.rglob("*.log")
    segment.write_bytes(segment.read_bytes().replace(b"\x0114=1900\x01", b"\x0114=9100\x01"))
    messages = read_all(rig, b)
    assert [int(message[34]) for message in messages] == list(range(4, 4 + len(messages)))
    lost = set(range(1, 2001)) - set(fills_in(messages))
    assert 1900 in lost
    assert len(lost) == sum(message[35] == "4" for message in messages) < 200


@pytest.mark.parametrize("resets", [False, True], ids=["resends", "redeliveries"])
def test_many_sessions_that_catch_up_at_once_share_a_step_of_each_turn(open_rig, resets):
    copies = sessions(40, 'role = "drop-copy"\nparticipant = "T"\n')
    rig = open_rig(members=f'[[session]]\ncomp_id = "T"\npassword = "{PASSWORD}"\n{copies}')
    (trader,) = logged_on(rig, "T")
    sell(rig, trader, 1, at_once=300)
    clients = [rig.dial(f"S{number}") for number in range(40)]
    for client in clients:
        client.write(client.logon("" if resets else "789=1|", reset=resets))
    assert max(costs_of_turns(rig)) < 6 * STEP
    for client in clients:
        assert [message[35] for message in taken(client)].count("8") == 300


def test_a_turn_writes_to_only_so_many_sockets_and_first_to_who_asked(open_rig):
    count = 3 * STEP // WRITE
    copies = sessions(count, 'role = "drop-copy"\nparticipant = "T"\n')
    rig = open_rig(members=f'[[session]]\ncomp_id = "T"\npassword = "{PASSWORD}"\n{copies}')
    *clients, trader = logged_on(rig, *(f"S{number}" for number in range(count)), "T")
    rig.settle()
    trader.send("D", order("a"))
    rig.turn()
    assert trader.line.output
    assert sum(bool(client.line.output) for client in clients) <= 2 * STEP // WRITE
    rig.settle()
    assert all(client.line.output for client in clients)


def test_each_drop_copy_is_charged_to_the_turn(open_rig):
    copies = sessions(50, 'role = "drop-copy"\nparticipant = "T"\n')
    rig = open_rig(members=f'[[session]]\ncomp_id = "T"\npassword = "{PASSWORD}"\n{copies}')
    (trader,) = logged_on(rig, "T")
    trader.write(*(trader.frame("D", order(number)) for number in range(200)))
    rig.turn()
    assert 0 < len(trader.take()) < 30


def test_an_answer_to_our_logout_does_not_vouch_for_what_came_after_that(open_rig):
    rig = open_rig()
    (a,) = logged_on(rig, "A")
    a.expect_nothing()
    session = rig.exchange.acceptor.sessions["A"]
    session.log_out("goodbye")
    a.write(a.frame("D", order("late")), a.frame("5"))
    rig.turn()
    assert [message[35] for message in taken(a)] == ["5", "8"]
    assert session.outbox.unconfirmed_from <= session.outbox.last_report


def test_the_records_of_a_sweep_do_not_grow_with_the_drop_copies(open_rig):
    copies = sessions(40, 'role = "drop-copy"\nparticipant = "T"\n')
    rig = open_rig(members=f'[[session]]\ncomp_id = "T"\npassword = "{PASSWORD}"\n{copies}')
    (trader,) = logged_on(rig, "T")
    sell(rig, trader, 1, at_once=300)
    trader.send("D", order("sweep", lots=300))
    log, sizes = rig.exchange.journal.log, []
    while rig.is_awake:
        before = log.end
        rig.turn()
        sizes.append(log.end - before)
    assert len(fills_in(taken(trader))) == 600
    assert max(sizes) < 1 << 20 < sum(sizes) // 4
