"""All that a cluster asks of NATS: one stream, a few keys and an object store."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

import structlog
from nats import errors
from nats.aio.msg import Msg
from nats.js import JetStreamContext
from nats.js import errors as js_errors
from nats.js.api import DiscardPolicy, RetentionPolicy, StorageType, StreamConfig
from nats.js.kv import KeyValue

from gateway.config.tables import JournalConfig
from gateway.replication.compression import compress, expand
from gateway.replication.connection import REQUEST_S, NatsConnections
from gateway.replication.object_store import ObjectStore
from gateway.system.clock import to_ns
from gateway.system.errors import JournalError, UsageError

RETRY_S = 0.1
WARN_EVERY_S = 10.0
LARGEST_PART = 128 * 1024  # The lease, and all else on the connection, waits behind a few.
HEADROOM = 1024  # For our header, and for what a server adds when it hands a message back.
OVERLAPPING_SUBJECTS = 10065  # JetStream's error code.

T = TypeVar("T")

log = structlog.get_logger()


class Unavailable(Exception):
    """NATS did not do it, or did not say so in time. It may yet."""


async def retrying(attempt: Callable[[], Awaitable[T]]) -> T:
    """Try until NATS answers."""
    warn_at = time.monotonic() + REQUEST_S
    while True:
        try:
            return await attempt()
        except Unavailable as error:
            if time.monotonic() >= warn_at:
                warn_at = time.monotonic() + WARN_EVERY_S
                log.warning("waiting_for_nats", cause=str(error))
            await asyncio.sleep(RETRY_S)


class JetStream:
    def __init__(self, config: JournalConfig) -> None:
        assert config.stream is not None
        self.name = config.stream
        self._config = config
        self._subject = f"zaraba.{self.name}.journal"
        self._standbys = f"zaraba.{self.name}.standbys"
        self._connections = NatsConnections(config)
        self._objects = ObjectStore(self.name)

    async def open(self) -> None:
        """Connect, and create what is missing. Raises `UsageError` if waiting cannot help."""
        await self._connections.open()
        await retrying(self._create_missing)

    async def close(self) -> None:
        await self._connections.close()

    @property
    def server_ids(self) -> frozenset[str]:
        """Of those that are connected. A server has a new one each time it starts."""
        return self._connections.server_ids

    # The stream

    @property
    def part_bytes(self) -> int:
        return min(self._connections.max_payload, LARGEST_PART) - HEADROOM

    async def append(self, message: bytes) -> int:
        """Its sequence number, once a majority of the replicas has it."""
        with self._request() as js:
            return (await js.publish(self._subject, message)).seq

    async def bounds(self) -> tuple[int, int]:
        """The first and last sequence numbers, according to the stream's leader."""
        with self._request() as js:
            info = await js.stream_info(self.name)
            if info.cluster is not None and not info.cluster.leader:
                raise TimeoutError
            return info.state.first_seq, info.state.last_seq

    async def wait_for_leader(self) -> None:
        """What is sent to a hung leader is lost, so ask again without waiting for a timeout."""
        asked: list[asyncio.Task[bool]] = []
        try:
            while not any(task.done() and task.result() for task in asked):
                asked = [task for task in asked if not task.done()]
                asked.append(asyncio.create_task(self._has_leader()))
                await asyncio.sleep(RETRY_S)
        finally:
            for task in asked:
                task.cancel()

    async def peek(self, sequence: int) -> bytes | None:
        """A message from any replica, which may not have it yet."""
        return await self._get_message(sequence, direct=self._connections.are_all_well)

    async def read(self, sequence: int) -> bytes | None:
        """As `peek`, but None only if the leader does not have it either."""
        if self._connections.are_all_well:
            with suppress(Unavailable):
                if (message := await self.peek(sequence)) is not None:
                    return message
        return await self._get_message(sequence, direct=False)

    async def stored_ns(self, sequence: int) -> int:
        """When that message was stored, by NATS's clock. 0 if it has been purged."""
        with self._request() as js, suppress(js_errors.NotFoundError):
            if (stored := (await js.get_msg(self.name, sequence)).time) is not None:
                return to_ns(stored)
        return 0

    async def purge_before(self, sequence: int) -> None:
        if sequence > 1:  # To the server, 0 means all.
            with self._request() as js:
                await js.purge_stream(self.name, seq=sequence)

    async def _has_leader(self) -> bool:
        with suppress(Unavailable):
            await self.bounds()
            return True
        return False

    async def _get_message(self, sequence: int, *, direct: bool) -> bytes | None:
        with self._request() as js, suppress(js_errors.NotFoundError):
            return (await js.get_msg(self.name, sequence, direct=direct)).data or b""
        return None

    # Keys

    async def get(self, key: str) -> tuple[int, bytes | None]:
        """The revision and the value."""
        with self._request() as js, suppress(js_errors.KeyNotFoundError):
            entry = await self._keys(js).get(key)
            return entry.revision or 0, entry.value
        return 0, None

    async def get_dated(self, key: str) -> tuple[bytes | None, int]:
        """The value, and when it was stored by NATS's clock."""
        with self._request() as js, suppress(js_errors.NotFoundError):
            stored = await js.get_last_msg(f"KV_{self.name}", f"$KV.{self.name}.{key}")
            if stored.time is not None:
                return stored.data, to_ns(stored.time)
        return None, 0

    async def put(self, key: str, value: bytes) -> None:
        with self._request() as js:
            await self._keys(js).put(key, value)

    async def replace(self, key: str, value: bytes, revision: int) -> bool:
        """False if the key has changed since that revision."""
        with self._request() as js, suppress(js_errors.KeyWrongLastSequenceError):
            if revision:
                await self._keys(js).update(key, value, revision)
            else:
                await self._keys(js).create(key, value)
            return True
        return False

    def _keys(self, js: JetStreamContext) -> KeyValue:
        return KeyValue(self.name, f"KV_{self.name}", f"$KV.{self.name}.", js, direct=False)

    # Objects

    async def survey_objects(self) -> None:
        """Call it before `has_object`, `upload` and `keep_only`."""
        with self._request() as js:
            await self._objects.survey(js)

    async def has_object(self, name: str) -> bool:
        with self._request() as js:
            return await self._objects.has(js, name)

    async def upload(self, name: str, content: bytes) -> None:
        packed = await asyncio.to_thread(compress, content)
        with self._request() as js:
            await self._objects.put(js, name, packed, self.part_bytes)

    async def download(self, name: str) -> bytes:
        with self._request() as js:
            packed = await self._objects.get(js, name)
        if packed is None or (expanded := expand(packed)) is None:
            raise JournalError(f"the object {name} in the store {self.name} is damaged")
        return expanded

    async def keep_only(self, names: set[str]) -> None:
        """Purge all else that the store held when it was surveyed."""
        with self._request() as js:
            await self._objects.keep_only(js, names)

    # Calls between nodes

    async def answer_calls(self, answer: Callable[[str], Awaitable[str | None]]) -> None:
        """`answer` is given the name called, or none for any standby, and may keep silent."""

        async def on_call(call: Msg) -> None:
            if (reply := await answer(call.data.decode(errors="replace"))) is not None:
                await call.respond(reply.encode())

        await self._connections.subscribe(self._standbys, on_call)

    async def call_standby(self, name: str) -> str | None:
        if (client := self._connections.in_use) is not None:
            with suppress(errors.Error, TimeoutError):
                reply = await client.request(self._standbys, name.encode(), REQUEST_S)
                return reply.data.decode(errors="replace")
        return None

    async def call_all(self, call: str) -> list[str]:
        """Every answer that comes in the time that a request is given."""
        replies: list[str] = []

        async def on_reply(reply: Msg) -> None:
            if reply.data:  # The server's own, that nobody is listening, is empty.
                replies.append(reply.data.decode(errors="replace"))

        with suppress(Unavailable), self._request():
            client = self._connections.in_use
            assert client is not None
            inbox = await client.subscribe(client.new_inbox(), cb=on_reply)
            await client.publish(self._standbys, call.encode(), reply=inbox.subject)
            await asyncio.sleep(REQUEST_S)
            await inbox.unsubscribe()
        return replies

    async def _create_missing(self) -> None:
        self._connections.check_not_refused()
        name, replicas = self.name, self._config.replicas
        with self._request() as js:
            try:
                found = (await js.stream_info(name)).config
            except js_errors.NotFoundError:
                found = await self._create_stream(js)
            self._check_stream(found, is_journal=True)
            try:
                await js.key_value(name)
            except js_errors.BucketNotFoundError:
                await js.create_key_value(bucket=name, replicas=replicas)
            try:
                await js.object_store(name)
            except js_errors.BucketNotFoundError:
                await js.create_object_store(name, replicas=replicas)
            for bucket in (f"KV_{name}", f"OBJ_{name}"):
                self._check_stream((await js.stream_info(bucket)).config, is_journal=False)

    async def _create_stream(self, js: JetStreamContext) -> StreamConfig:
        wanted = StreamConfig(
            self.name,
            subjects=[self._subject],
            num_replicas=self._config.replicas,
            storage=StorageType.FILE,
            discard=DiscardPolicy.NEW,
            allow_direct=True,
            deny_delete=True,
        )
        try:
            return (await js.add_stream(wanted)).config
        except js_errors.APIError as error:
            if error.err_code == OVERLAPPING_SUBJECTS:
                raise UsageError(
                    f"journal.stream: another stream already takes the subject {self._subject}; "
                    "narrow that stream's subjects"
                ) from None
            raise

    def _check_stream(self, found: StreamConfig, *, is_journal: bool) -> None:
        """One that an operator has made beforehand must keep the same promises."""
        limits = (found.max_age, found.max_msgs, found.max_bytes, found.max_msgs_per_subject)
        faults = {
            "has fewer replicas than journal.replicas": (
                (found.num_replicas or 1) < self._config.replicas
            ),
            "is kept in memory": found.storage != StorageType.FILE,
            "limits the size of a message": (found.max_msg_size or 0) > 0,
            "discards messages by itself": found.retention != RetentionPolicy.LIMITS
            or bool(found.max_age)
            or (found.discard != DiscardPolicy.NEW and any((limit or 0) > 0 for limit in limits)),
        }
        if is_journal:
            faults[f"does not take just {self._subject}"] = found.subjects != [self._subject]
            faults["does not allow direct gets"] = not found.allow_direct
        if causes := [fault for fault, is_so in faults.items() if is_so]:
            raise UsageError(
                f"journal.stream: the stream {found.name} {' and '.join(causes)}; "
                "correct it, or choose a new name"
            )

    @contextmanager
    def _request(self) -> Iterator[JetStreamContext]:
        connections = self._connections
        if (client := connections.in_use) is None:
            raise Unavailable(f"no server can be reached: {connections.faults()}")
        try:
            yield client.js
        # uvloop raises RuntimeError at a write to a connection that has just been lost.
        except (errors.Error, TimeoutError, OSError, RuntimeError) as error:
            connections.note_failed(client)
            is_silence = isinstance(error, TimeoutError | js_errors.NoStreamResponseError)
            raise Unavailable("the stream has no leader" if is_silence else str(error)) from error
        finally:
            # The library waits with `wait_for`, which in Python 3.11 swallows a cancel that comes
            # with the answer. A former primary would go on renewing its lease.
            if (task := asyncio.current_task()) is not None and task.cancelling():
                raise asyncio.CancelledError
        connections.note_served()
