"""All that a cluster asks of NATS: one stream, a few keys and an object store."""

import asyncio
import ssl
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from typing import TypeVar

import structlog
from nats import errors
from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.js import errors as js_errors
from nats.js.api import (
    DiscardPolicy,
    ObjectMeta,
    ObjectMetaOptions,
    RetentionPolicy,
    StorageType,
    StreamConfig,
)
from pydantic import SecretStr

from gateway.config.tables import JournalConfig
from gateway.replication.compression import compress, expand
from gateway.system.errors import JournalError, UsageError

REQUEST_S = 1.0
RETRY_S = 0.1
WARN_EVERY_S = 10.0
# A server that is cut off from its peers still answers pings, so try another.
SAME_SERVER_S = 5.0
OBJECT_S, OBJECT_BYTES_A_SECOND = 15.0, 1024 * 1024  # The slowest transfer that is waited for.
LARGEST_PART = 128 * 1024  # The lease, and all else on the connection, waits behind a few.
HEADROOM = 1024  # For our header, and for what a server adds when it hands a message back.
NOT_CLUSTERED, OVERLAPPING_SUBJECTS = 10074, 10065  # JetStream's error codes.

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
        self._client = Client()
        self._js = self._client.jetstream(timeout=REQUEST_S)
        self._connecting: asyncio.Task[None] | None = None
        self._last_error: BaseException | None = None
        self._failing_since: float | None = None
        self._reconnecting: asyncio.Task[None] | None = None  # Or the loop might drop the task.

    async def open(self) -> None:
        """Connect, and create what is missing. Raises `UsageError` if waiting cannot help."""
        config = self._config
        assert config.nats is not None
        self._connecting = asyncio.create_task(
            self._client.connect(
                [url.get_secret_value() for url in config.nats],
                name=f"zaraba {self.name}",
                error_cb=self._note_error,
                max_reconnect_attempts=-1,
                reconnect_time_wait=0.2,  # type: ignore[arg-type]
                ping_interval=1,
                pending_size=0,  # Hold nothing for a reconnection: each caller has its own retry.
                tls=config.nats_tls.context() if config.nats_tls else None,
                user=config.nats_user,
                password=_revealed(config.nats_password),
                token=_revealed(config.nats_token),
                user_credentials=config.nats_credentials and str(config.nats_credentials),
            )
        )
        await retrying(self._create_missing)

    async def close(self) -> None:
        if self._connecting is not None:
            self._connecting.cancel()
            with suppress(errors.Error, OSError, TimeoutError):
                await asyncio.wait_for(self._client.close(), REQUEST_S)

    # The stream

    @property
    def part_bytes(self) -> int:
        return min(self._client.max_payload, LARGEST_PART) - HEADROOM

    async def append(self, message: bytes) -> int:
        """Its sequence number, once a majority of the replicas has it."""
        with self._request():
            return (await self._js.publish(self._subject, message)).seq

    async def bounds(self) -> tuple[int, int]:
        """The first and last sequence numbers, according to the stream's leader."""
        with self._request():
            info = await self._js.stream_info(self.name)
            if info.cluster is not None and not info.cluster.leader:
                raise TimeoutError
            return info.state.first_seq, info.state.last_seq

    async def peek(self, sequence: int) -> bytes | None:
        """A message from the nearest replica, which may not have it yet."""
        with self._request(), suppress(js_errors.NotFoundError):
            return (await self._js.get_msg(self.name, sequence, direct=True)).data or b""
        return None

    async def read(self, sequence: int) -> bytes | None:
        """As `peek`, but None only if the leader does not have it either."""
        with suppress(Unavailable):
            if (message := await self.peek(sequence)) is not None:
                return message
        with self._request(), suppress(js_errors.NotFoundError):
            return (await self._js.get_msg(self.name, sequence)).data or b""
        return None

    async def purge_before(self, sequence: int) -> None:
        if sequence > 1:  # To the server, 0 means all.
            with self._request():
                await self._js.purge_stream(self.name, seq=sequence)

    # Keys

    async def get(self, key: str) -> tuple[int, bytes | None]:
        """The revision and the value."""
        with self._request(), suppress(js_errors.KeyNotFoundError):
            entry = await self._keys.get(key)
            return entry.revision or 0, entry.value
        return 0, None

    async def put(self, key: str, value: bytes) -> None:
        with self._request():
            await self._keys.put(key, value)

    async def replace(self, key: str, value: bytes, revision: int) -> bool:
        """False if the key has changed since that revision."""
        with self._request(), suppress(js_errors.KeyWrongLastSequenceError):
            if revision:
                await self._keys.update(key, value, revision)
            else:
                await self._keys.create(key, value)
            return True
        return False

    # Objects

    async def object_names(self) -> set[str]:
        with self._request(), suppress(js_errors.NotFoundError):
            async with asyncio.timeout(OBJECT_S):
                return {info.name for info in await self._objects.list(ignore_deletes=True)}
        return set()

    async def upload(self, name: str, content: bytes) -> None:
        packed = await asyncio.to_thread(compress, content)
        chunks = ObjectMetaOptions(max_chunk_size=self.part_bytes)
        with self._request():
            await self._objects.put(name, packed, ObjectMeta(name, options=chunks))

    async def download(self, name: str) -> bytes:
        with self._request():
            size = (await self._objects.get_info(name)).size or 0
            async with asyncio.timeout(OBJECT_S + size / OBJECT_BYTES_A_SECOND):
                content = BytesIO()  # Left to itself, the library joins chunks in quadratic time.
                await self._objects.get(name, content)
        if (expanded := expand(content.getvalue())) is None:
            raise JournalError(f"the object {name} in the store {self.name} is damaged")
        return expanded

    async def delete(self, name: str) -> None:
        with self._request(), suppress(js_errors.NotFoundError):
            await self._objects.delete(name)

    # Calls between nodes

    async def answer_calls(self, answer: Callable[[str], Awaitable[str | None]]) -> None:
        """`answer` is given the name called, or none for any standby, and may keep silent."""

        async def on_call(call: Msg) -> None:
            if (reply := await answer(call.data.decode(errors="replace"))) is not None:
                await call.respond(reply.encode())

        await self._client.subscribe(self._standbys, cb=on_call)

    async def call_standby(self, name: str) -> str | None:
        with suppress(errors.Error, TimeoutError):
            reply = await self._client.request(self._standbys, name.encode(), REQUEST_S)
            return reply.data.decode(errors="replace")
        return None

    async def _create_missing(self) -> None:
        self._check_connection()
        js, name, replicas = self._js, self.name, self._config.replicas
        with self._request():
            try:
                found = (await js.stream_info(name)).config
            except js_errors.NotFoundError:
                found = await self._create_stream()
            self._check_stream(found, is_journal=True)
            try:
                self._keys = await js.key_value(name)
            except js_errors.BucketNotFoundError:
                self._keys = await js.create_key_value(bucket=name, replicas=replicas)
            try:
                self._objects = await js.object_store(name)
            except js_errors.BucketNotFoundError:
                self._objects = await js.create_object_store(name, replicas=replicas)
            for bucket in (f"KV_{name}", f"OBJ_{name}"):
                self._check_stream((await js.stream_info(bucket)).config, is_journal=False)

    async def _create_stream(self) -> StreamConfig:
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
            return (await self._js.add_stream(wanted)).config
        except js_errors.APIError as error:
            if error.err_code == NOT_CLUSTERED:
                raise UsageError(
                    f"journal.nats: this server is in no cluster, so it cannot keep "
                    f"{wanted.num_replicas} replicas; start a cluster, or set journal.replicas = 1"
                ) from None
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

    def _check_connection(self) -> None:
        error, connecting = self._last_error, self._connecting
        if connecting is not None and connecting.done():
            error = connecting.exception()
        if isinstance(
            error, ssl.SSLError | errors.SecureConnRequiredError | errors.SecureConnWantedError
        ):
            raise UsageError(f"journal.nats_tls: TLS to NATS failed ({error}); check its files")
        if error is not None and "authoriz" in str(error).lower():
            raise UsageError(
                "journal.nats: the server refused these credentials; check journal.nats_user and "
                "nats_password, nats_token or nats_credentials"
            )
        if error is not None and connecting is not None and connecting.done():
            raise UsageError(f"journal.nats: cannot connect ({type(error).__name__}: {error})")

    async def _note_error(self, error: Exception) -> None:
        self._last_error = error

    @contextmanager
    def _request(self) -> Iterator[None]:
        if self._client.is_closed and self._connecting is not None and self._connecting.done():
            raise JournalError(f"NATS has closed the connection ({self._client.last_error})")
        if not self._client.is_connected:
            raise Unavailable(f"no server can be reached: {self._last_error or 'connecting'}")
        try:
            yield
        except (errors.Error, TimeoutError, OSError) as error:
            self._note_failure()
            is_silence = isinstance(error, TimeoutError | js_errors.NoStreamResponseError)
            raise Unavailable("the stream has no leader" if is_silence else str(error)) from error
        self._failing_since = None

    def _note_failure(self) -> None:
        now = time.monotonic()
        if self._failing_since is None:
            self._failing_since = now
        elif now - self._failing_since > SAME_SERVER_S:
            self._failing_since = None
            self._reconnecting = asyncio.create_task(self._client.force_reconnect())


def _revealed(secret: SecretStr | None) -> str | None:
    return None if secret is None else secret.get_secret_value()
