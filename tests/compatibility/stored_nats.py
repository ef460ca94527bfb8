"""What a NATS server stores, kept in one JSON file, behind the few calls that a cluster makes."""

import json
from base64 import b64decode, b64encode
from contextlib import asynccontextmanager
from types import SimpleNamespace
from unittest import mock

from nats.js import errors
from nats.js.api import DiscardPolicy, RetentionPolicy, StorageType, StreamConfig

from gateway.config.tables import JournalConfig
from gateway.replication import jetstream

# Where a running cluster's data is. A release that looked elsewhere would find none.
STREAM = "SAMPLE"
SUBJECT = "zaraba.SAMPLE.journal"


class StoredNats:
    """It stands for the connections, the one in use, and that one's JetStream context."""

    are_all_well = True
    max_payload = jetstream.HEADROOM + 256  # So that a small record goes in parts.

    def __init__(self):
        self.messages, self.keys, self.objects = [], Keys(), Objects()
        self.in_use = self.js = self

    @classmethod
    def load(cls, path):
        nats, stored = cls(), json.loads(path.read_text())
        nats.messages = [message and b64decode(message) for message in stored["messages"]]
        nats.keys.values = {key: value.encode() for key, value in stored["keys"].items()}
        nats.objects.contents = {name: b64decode(text) for name, text in stored["objects"].items()}
        return nats

    def save(self, path):
        stored = {
            "keys": {key: value.decode() for key, value in self.keys.values.items()},
            "objects": {
                name: b64encode(raw).decode() for name, raw in self.objects.contents.items()
            },
            "messages": [message and b64encode(message).decode() for message in self.messages],
        }
        path.write_text(json.dumps(stored, indent=1) + "\n")

    @asynccontextmanager
    async def opened(self):
        config = JournalConfig(nats="nats://127.0.0.1:1", stream=STREAM, replicas=1)
        with mock.patch.multiple(
            jetstream,
            NatsConnections=lambda _: self,
            KeyValue=lambda name, *_, **__: {STREAM: self.keys}[name],
            ObjectStore=lambda name: {STREAM: self.objects}[name],
        ):
            stream = jetstream.JetStream(config)
            await stream.open()
            yield stream

    async def open(self):
        pass

    def note_served(self):
        pass

    check_not_refused = note_served

    async def stream_info(self, name):
        assert name in (STREAM, f"KV_{STREAM}", f"OBJ_{STREAM}")
        config = StreamConfig(
            name,
            subjects=[SUBJECT],
            storage=StorageType.FILE,
            retention=RetentionPolicy.LIMITS,
            discard=DiscardPolicy.NEW,
            allow_direct=True,
        )
        state = SimpleNamespace(
            first_seq=self.messages.count(None) + 1, last_seq=len(self.messages)
        )
        return SimpleNamespace(config=config, cluster=None, state=state)

    async def key_value(self, name):
        assert name == STREAM

    async def object_store(self, name):
        assert name == STREAM

    async def publish(self, subject, message):
        assert subject == SUBJECT
        self.messages.append(message)
        return SimpleNamespace(seq=len(self.messages))

    async def get_msg(self, _name, sequence, **_):
        if sequence > len(self.messages) or self.messages[sequence - 1] is None:
            raise errors.NotFoundError
        return SimpleNamespace(data=self.messages[sequence - 1])

    async def purge_stream(self, _name, seq):
        self.messages[: seq - 1] = [None] * (seq - 1)


class Keys:
    def __init__(self):
        self.values = {}

    async def get(self, key):
        if key not in self.values:
            raise errors.KeyNotFoundError
        return SimpleNamespace(revision=1, value=self.values[key])

    async def put(self, key, value, _revision=None):
        self.values[key] = value

    create = update = put


class Objects:
    def __init__(self):
        self.contents = {}

    async def survey(self, *_):
        pass

    keep_only = survey

    async def has(self, _js, name):
        return name in self.contents

    async def put(self, _js, name, content, _chunk_bytes):
        self.contents[name] = content

    async def get(self, _js, name):
        return self.contents[name]
