import random

import pytest

from gateway.replication import fenced_log
from gateway.replication.fenced_log import (
    ORIGIN,
    FencedLog,
    MessageId,
    MessageKind,
    StreamMessage,
    decode_message,
)
from gateway.system.errors import JournalError


def messages_of(epoch, writer, previous, count):
    ids = [MessageId(epoch, writer, number) for number in range(count)]
    kinds = [MessageKind.EPOCH, *[MessageKind.RECORD] * (count - 1)]
    return [
        StreamMessage(*fields, b"") for fields in zip(kinds, ids, [previous, *ids], strict=False)
    ]


def valid(stream):
    reader = FencedLog()
    return [message for message in stream if reader.admit(decode_message(message.encode()))]


def test_both_publishes_in_flight_are_void_behind_a_new_epoch():
    old = messages_of(1, 11, ORIGIN, 4)
    new = messages_of(2, 22, old[1].id, 2)
    assert valid([*old[:2], new[0], *old[2:], new[1]]) == [*old[:2], *new]


def test_a_claim_is_void_if_the_primary_got_a_record_in_first():
    old = messages_of(1, 11, ORIGIN, 4)
    [claim] = messages_of(2, 22, old[1].id, 1)
    assert valid([*old[:3], claim, old[3]]) == old


def test_of_two_claims_for_one_epoch_the_first_stands():
    first, second = messages_of(1, 11, ORIGIN, 2), messages_of(1, 22, ORIGIN, 2)
    assert valid([first[0], second[0], second[1], first[1]]) == first


def test_retries_in_any_order_never_double_or_skip_a_record():
    messages = messages_of(1, 11, ORIGIN, 8)
    for seed in range(300):
        noise = random.Random(seed).choices(messages, k=30)
        found = valid(noise)
        assert found == messages[: len(found)], f"seed {seed}"
        assert valid(noise + messages) == messages, f"seed {seed}"


def test_a_strangers_message_is_void_and_a_newer_format_is_refused(monkeypatch):
    assert not FencedLog().admit(decode_message(b"hello"))
    monkeypatch.setattr(fenced_log, "STREAM_VERSION", 2)
    message = messages_of(1, 11, ORIGIN, 1)[0].encode()
    monkeypatch.undo()
    with pytest.raises(JournalError, match="run the newer release"):
        decode_message(message)
