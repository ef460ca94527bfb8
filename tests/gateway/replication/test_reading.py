"""Cases too narrow to arrange with real servers: what is read, and what is copied."""

import asyncio
from collections import deque
from contextlib import closing

import pytest

from gateway.journal.disk import LocalDisk
from gateway.journal.envelope import HEADER_BYTES, envelop
from gateway.journal.writer import JournalWriter
from gateway.pipeline.faults import Fault
from gateway.replication.compression import compress
from gateway.replication.fenced_log import ORIGIN, Bookmark, MessageId, MessageKind, StreamMessage
from gateway.replication.follower import Follower
from gateway.replication.replicated_log import ReplicatedLog
from gateway.system.errors import JournalError


class Stream(list):
    name = "S"

    def add(self, kind, writer, body=b""):
        after = self[-1].id if self else ORIGIN
        self.append(StreamMessage(kind, MessageId(writer, writer, len(self)), after, body))

    async def read(self, sequence):
        return self[sequence - 1].encode() if sequence <= len(self) else None

    peek = read


def read_on(follower, stream):
    return [record for record, _, _ in asyncio.run(follower.read(len(stream)))]


def test_a_record_whose_primary_died_between_its_parts_is_dropped():
    stream, whole = Stream(), compress(envelop(b"whole", 0))
    stream.add(MessageKind.EPOCH, 1)
    stream.add(MessageKind.PART, 1, envelop(b"never finished", 0)[:30])
    stream.add(MessageKind.EPOCH, 2)
    stream.add(MessageKind.PART, 2, whole[:10])
    stream.add(MessageKind.RECORD, 2, whole[10:])
    assert read_on(Follower(stream, Bookmark(0, ORIGIN, 0)), stream) == [b"whole"]


def test_a_stream_that_was_cut_short_and_has_grown_again_is_noticed():
    stream = Stream()
    stream.add(MessageKind.EPOCH, 1)
    stream.add(MessageKind.RECORD, 1, compress(envelop(b"lost", 0)))
    follower = Follower(stream, Bookmark(0, ORIGIN, 0))
    assert read_on(follower, stream) == [b"lost"]
    stream.pop()
    stream.add(MessageKind.EPOCH, 2)
    stream.add(MessageKind.RECORD, 2, compress(envelop(b"other", 0)))
    with pytest.raises(JournalError, match="message 2 has changed"):
        read_on(follower, stream)


class PromptLeaderTerm:
    def __init__(self):
        self._receipts = deque()
        self.has_receipt = lambda: bool(self._receipts)
        self.take_receipt = self._receipts.popleft

    def submit(self, _record):
        self._receipts.append((0, ORIGIN))

    def wait_for_receipt(self):
        assert self._receipts


def test_a_fault_in_one_turns_output_costs_the_copy_no_later_record(tmp_path):
    def fail(_position):
        raise Fault

    with closing(JournalWriter(tmp_path, lambda: None)) as writer:
        log, positions = ReplicatedLog(LocalDisk(tmp_path), writer), []
        log.open_for_append()
        log.leader_term = PromptLeaderTerm()
        log.append(b"1", fail)
        log.append(b"2", positions.append)
        log.append(b"3", positions.append)
        with pytest.raises(Fault):
            log.collect()
        log.drain()
    assert [record for _, record in log.records(0)] == [b"1", b"2", b"3"]
    assert positions == [HEADER_BYTES + 1, 2 * (HEADER_BYTES + 1)]
