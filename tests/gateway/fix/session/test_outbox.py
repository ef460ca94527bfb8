from gateway.fix.session.outbox import Outbox
from gateway.journal.records import Batch, SessionState, Span


def outbox_with(*frames, state=None):
    outbox = Outbox("A", state or SessionState())
    send(outbox, *frames)
    return outbox


def send(outbox, *frames):
    """None is a message that only uses a number."""
    for frame in frames:
        if frame is not None:
            outbox.keep(frame)
        outbox.next_out += 1


def test_sealing_hands_over_each_report_once():
    outbox = outbox_with(None, "ack", None, "fill")
    batches, state = outbox.seal(9)
    assert batches == [Batch("A", 0, [2, 4], ["ack", "fill"])]
    assert state == SessionState(next_in=9, next_out=5, unwritten=[Span(0, 2, 2), Span(0, 4, 4)])
    assert outbox.seal(9) == ([], state)


def test_a_reset_owes_only_what_was_never_written():
    outbox = outbox_with(*"abcde")
    outbox.seal(1)
    assert outbox.written(Span(0, 2, 3))
    assert not outbox.written(Span(0, 2, 3))
    outbox.start_epoch()
    assert (outbox.epoch, outbox.next_out) == (1, 1)
    assert outbox.backlog == [Span(0, 1, 1), Span(0, 4, 5)]


def test_a_write_under_old_numbers_does_not_count_for_new_ones():
    outbox = outbox_with("old")
    outbox.start_epoch()
    send(outbox, "new")
    outbox.seal(1)
    assert outbox.written(Span(0, 1, 1))
    assert outbox.backlog == []
    assert outbox.seal(1)[1].unwritten == [Span(1, 1, 1)]


def test_a_parked_report_joins_the_end_of_the_backlog():
    outbox = outbox_with("a", "b")
    outbox.start_epoch()
    outbox.park("c")
    batches, state = outbox.seal(1)
    assert batches == [Batch("A", 0, [1, 2, 3], ["a", "b", "c"])]
    assert state.backlog == [Span(0, 1, 3)]


def test_a_second_reset_puts_unwritten_redeliveries_first_even_after_a_restart():
    outbox = outbox_with(*"abc")
    outbox.start_epoch()
    outbox.redelivered(2)
    outbox = outbox_with("a", "b", state=outbox.seal(1)[1])
    outbox.start_epoch()
    outbox.park("d")
    assert outbox.backlog == [Span(1, 1, 2), Span(0, 3, 3), Span(1, 3, 3)]
    outbox.redelivered(2)
    assert outbox.backlog == [Span(0, 3, 3), Span(1, 3, 3)]
