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
    assert (state.next_in, state.next_out) == (9, 5)
    assert state.unwritten == [Span(0, 2, 4)]
    assert state.undelivered == 2
    assert outbox.seal(9) == ([], state)


def test_a_range_does_not_run_on_over_a_report_that_has_been_written():
    outbox = outbox_with("owed", None)
    outbox.seal(1)
    send(outbox, "taken")
    outbox.seal(1)
    outbox.written(Span(0, 2, 3), [3])
    send(outbox, None, "owed too")
    state = outbox.seal(1)[1]
    assert (state.unwritten, state.undelivered) == ([Span(0, 1, 1), Span(0, 5, 5)], 2)


def test_a_reset_owes_what_was_never_written_or_is_not_confirmed():
    outbox = outbox_with(*"abcde")
    outbox.seal(1)
    assert outbox.written(Span(0, 2, 4), [2, 3, 4])
    assert not outbox.written(Span(0, 2, 4), [2, 3, 4])
    assert outbox.confirm(0, 3)
    outbox.start_epoch()
    assert (outbox.epoch, outbox.next_out) == (1, 1)
    assert outbox.backlog == [Span(0, 1, 1), Span(0, 4, 5)]


def test_only_reports_never_written_count_as_undelivered():
    outbox = outbox_with(None, "a", None, None, "b", None, "c", None)
    outbox.seal(1)
    assert outbox.undelivered_reports() == 3
    outbox.written(Span(0, 1, 3), [2])
    assert outbox.undelivered_reports() == 2
    outbox.start_epoch()
    outbox.park("d")
    outbox = outbox_with(state=outbox.seal(1)[1])
    assert outbox.undelivered_reports() == 3
    outbox.start_epoch()
    assert outbox.undelivered_reports() == 3


def test_a_write_under_old_numbers_does_not_count_for_new_ones():
    outbox = outbox_with("old")
    outbox.start_epoch()
    send(outbox, "new")
    outbox.seal(1)
    assert outbox.written(Span(0, 1, 1), [1])
    assert outbox.undelivered_reports() == 1
    assert outbox.confirm(0, 1)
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
    outbox.redelivered(2, [1, 2])
    outbox = outbox_with("a", "b", state=outbox.seal(1)[1])
    outbox.start_epoch()
    outbox.park("d")
    assert outbox.backlog == [Span(1, 1, 2), Span(0, 3, 4)]
    outbox.redelivered(2, [1, 2])
    assert outbox.backlog == [Span(0, 3, 4)]
