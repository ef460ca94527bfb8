"""A record of any size goes to the stream at the pace at which that commits."""

import asyncio
import random

from gateway.config import load_config
from gateway.exchange.node_status import NodeStatus
from gateway.journal.envelope import HEADER_BYTES, envelop
from gateway.replication.fenced_log import ORIGIN, Bookmark, FencedLog, MessageKind
from gateway.replication.follower import Follower
from gateway.replication.jetstream import LARGEST_PART, JetStream
from gateway.replication.publisher import WINDOW_BYTES, Publisher
from tests.support.cluster import PATIENCE_S, STREAM, site_in


class WatchedStream(JetStream):
    in_flight = most_in_flight = 0

    async def append(self, message):
        self.in_flight += len(message)
        self.most_in_flight = max(self.most_in_flight, self.in_flight)
        try:
            return await super().append(message)
        finally:
            self.in_flight -= len(message)


async def publish_and_follow(stream, records):
    await stream.open()
    publisher = Publisher(stream, FencedLog(), NodeStatus("one", STREAM))
    await publisher.begin(MessageKind.EPOCH, "one")
    stored, position = asyncio.Queue(), 0
    publisher.on_record = lambda sequence, _: stored.put_nowait(sequence)
    running = asyncio.create_task(publisher.run())
    for record in records:
        publisher.submit(envelop(record, position))
        position += HEADER_BYTES + len(record)
    *_, last = [await stored.get() for _ in records]
    running.cancel()
    follower, copies = Follower(stream, Bookmark(0, ORIGIN, 0)), []
    while len(copies) < len(records):
        copies += [record for record, _, _ in await follower.read(last)]
    await stream.close()
    return copies


def test_only_a_window_is_in_flight_and_every_record_arrives_whole(tmp_path):
    noise = random.Random(1).randbytes
    records = [b"small", noise(8 << 20), b"x" * (8 << 20), noise(LARGEST_PART), b"last"]
    with site_in(tmp_path, servers=1) as cluster:
        stream = WatchedStream(load_config(cluster.configure("one").config).journal)
        copies = asyncio.run(asyncio.wait_for(publish_and_follow(stream, records), PATIENCE_S))
    assert copies == records
    assert stream.most_in_flight < WINDOW_BYTES + LARGEST_PART
