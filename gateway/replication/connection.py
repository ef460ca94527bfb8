"""A connection to each NATS server, of which one at a time is in use.

Left to itself, nats-py reconnects to a random server, which may be the one that has hung, does not
say which server an error came from, and gives up for good when one withdraws a login. So each of
its clients here has one server, and lives for one connection.
"""

import asyncio
import ssl
import time
from collections.abc import Awaitable, Callable
from typing import NamedTuple
from urllib.parse import urlsplit

import structlog
from nats import errors
from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.aio.transport import TcpTransport
from nats.js.errors import ServiceUnavailableError
from pydantic import SecretStr

from gateway.config.exposure import needs_tls
from gateway.config.tables import JournalConfig
from gateway.system.errors import UsageError

REQUEST_S = 1.0
PING_S, MISSED_PINGS = 0.5, 4
RECONNECT_S, SPARE_RECONNECT_S = 0.2, 1.0  # With no server connected, and with another.
# A server that is cut off from its peers still answers pings. It is left if a request fails and
# it has served none for this long.
SILENT_S = 0.5
# The other servers go on sending a share of the direct gets to one that has hung, for minutes.
SUSPECT_S = 30.0
FIRST_TO_SYNC = (2, 10)

log = structlog.get_logger()


class _Address(NamedTuple):
    url: str  # It may hold a password.
    tls_name: str | None = None

    @property
    def name(self) -> str:
        return urlsplit(self.url).netloc.rpartition("@")[2]


class _Fault(NamedTuple):
    cause: str
    is_refusal: bool = False  # The server and this node's keys disagree: waiting will not help.


class ServerClient(Client):
    """All that is used of nats-py's private parts."""

    def __init__(self) -> None:
        super().__init__()
        self.js = self.jetstream(timeout=REQUEST_S)
        self.cause: Exception | None = None  # The last error that it reported.

    def announces(self, key: str) -> bool:
        return bool(self._server_info.get(key))

    @property
    def server_id(self) -> str:
        return str(self._server_info["server_id"])

    def advertised(self, url: str) -> list[_Address]:
        """The other servers that this one has named, to be reached with the login in `url`."""
        start = url.removesuffix(_Address(url).name)
        found = (server for server in self._server_pool if server.discovered)
        return [_Address(start + server.uri.netloc, server.tls_name) for server in found]

    async def discard(self) -> None:
        """Close it, and break its cycles: the collector never looks at what has been frozen."""
        await self.close()
        tasks = ("_reading_task", "_flusher_task", "_ping_interval_task")
        for name in ("js", "cause", "_ps", "_err", "_error_cb", "_transport", *tasks):
            setattr(self, name, None)

    async def _close(self, status: int, do_cbs: bool = True) -> None:
        # The library would wait for the server to read what is unsent, and to end the TLS session.
        self._pending, self._pending_data_size = [], 0
        if isinstance(self._transport, TcpTransport) and self._transport._io_writer is not None:
            self._transport._io_writer.transport.abort()
        await super()._close(status, do_cbs)


class NatsConnections:
    """Use it on the NATS thread alone."""

    def __init__(self, config: JournalConfig) -> None:
        self.max_payload = 1 << 30  # The least of any server's.
        self._config = config
        self._tls = config.nats_tls.context() if config.nats_tls else None
        urls = dict.fromkeys(url.get_secret_value() for url in config.nats or ())
        self._listed = [_Address(url) for url in urls]
        self._clients: list[ServerClient] = []  # The first is in use.
        self._faults: dict[_Address, _Fault] = {}
        self._unsynced: set[_Address] = set()
        self._subscriptions: dict[str, Callable[[Msg], Awaitable[None]]] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self._served_s = self._failed_s = -SUSPECT_S

    async def open(self) -> None:
        """Return once a server is connected, or after a moment."""
        self._tasks = [asyncio.create_task(self._keep(address)) for address in self._listed]
        deadline_s = time.monotonic() + REQUEST_S
        while not self._clients and time.monotonic() < deadline_s:  # noqa: ASYNC110
            await asyncio.sleep(0.005)

    async def close(self) -> None:
        while running := [task for task in self._tasks if task.cancel()]:
            await asyncio.wait(running, timeout=RECONNECT_S)  # The library can swallow a cancel.

    async def subscribe(self, subject: str, on_message: Callable[[Msg], Awaitable[None]]) -> None:
        """On every server, so a message may come more than once."""
        self._subscriptions[subject] = on_message
        for client in self._clients.copy():
            if client.is_connected:
                await client.subscribe(subject, cb=on_message)

    @property
    def in_use(self) -> ServerClient | None:
        return self._clients[0] if self._clients else None

    @property
    def server_ids(self) -> frozenset[str]:
        """Any thread may ask."""
        return frozenset(each.server_id for each in self._clients.copy() if each.is_connected)

    @property
    def are_all_well(self) -> bool:
        has_all = len(self._clients) == len(self._listed)
        return has_all and time.monotonic() - self._failed_s > SUSPECT_S

    def note_served(self) -> None:
        self._served_s = time.monotonic()

    def note_failed(self, client: ServerClient) -> None:
        self._failed_s = time.monotonic()
        if client is self.in_use and self._failed_s - self._served_s > SILENT_S:
            self._clients.append(self._clients.pop(0))

    def faults(self) -> str:
        known = (f"{address.name}: {fault.cause}" for address, fault in self._faults.items())
        return "; ".join(known) or "connecting"

    def check_not_refused(self) -> None:
        faults = map(self._faults.get, self._listed)
        if not self._clients and all(fault and fault.is_refusal for fault in faults):
            raise UsageError(f"journal.nats: no server will serve this node. {self.faults()}")

    async def _keep(self, listed: _Address) -> None:
        advertised: list[_Address] = []
        while True:
            advertised = await self._connect_until_lost(listed) or advertised
            for address in advertised:
                if not self._clients:
                    await self._connect_until_lost(address)
            await asyncio.sleep(SPARE_RECONNECT_S if self._clients else RECONNECT_S)

    async def _connect_until_lost(self, address: _Address) -> list[_Address]:
        """The other servers that it advertised."""
        client, lost = ServerClient(), asyncio.Event()
        try:
            await self._connect(client, address, lost)
            await self._check(client, address)
            self.max_payload = min(self.max_payload, client.max_payload)
            self._clients.append(client)
            for subject, on_message in list(self._subscriptions.items()):
                await client.subscribe(subject, cb=on_message)
            if self._faults.pop(address, None) is not None:
                log.info("nats_server_regained", server=address.name)
            await lost.wait()
            self._note_fault(address, client.last_error)
        except Exception as error:  # Whatever one server does, there are the others.
            is_wrapped = isinstance(error, errors.NoServersError)
            self._note_fault(address, client.cause if is_wrapped else error)
        finally:
            if client in self._clients:
                self._clients.remove(client)
            await client.discard()
        return client.advertised(address.url)

    async def _connect(self, client: ServerClient, address: _Address, lost: asyncio.Event) -> None:
        async def on_error(error: Exception) -> None:
            client.cause = error.with_traceback(None)  # Which would be a cycle.

        async def on_closed() -> None:
            lost.set()

        config, url = self._config, address.url
        await client.connect(
            urlsplit(url)._replace(scheme="tls").geturl() if needs_tls(url, config) else url,
            name=f"zaraba {config.stream}",
            error_cb=on_error,
            closed_cb=on_closed,
            allow_reconnect=False,
            max_reconnect_attempts=1,  # Even so, it would try the first connection 60 times.
            reconnect_time_wait=0,
            ping_interval=PING_S,  # type: ignore[arg-type]
            max_outstanding_pings=MISSED_PINGS,
            pending_size=0,  # No request waits for a flush: each has its own timeout.
            tls=self._tls,
            tls_hostname=address.tls_name,
            user=config.nats_user,
            password=_revealed(config.nats_password),
            token=_revealed(config.nats_token),
            user_credentials=config.nats_credentials and str(config.nats_credentials),
        )
        if not client.is_connected:
            raise errors.UnexpectedEOF

    async def _check(self, client: ServerClient, address: _Address) -> None:
        replicas, version = self._config.replicas, client.connected_server_version
        if not client.announces("jetstream"):  # It may yet lead to servers that have it.
            try:
                await client.js.account_info()
            except ServiceUnavailableError:
                raise errors.Error("it has no JetStream; enable that in its file") from None
        elif replicas > 1 and not client.announces("cluster"):
            raise UsageError(
                f"it is in no cluster, so it cannot keep {replicas} replicas; "
                "start a cluster, or set journal.replicas = 1"
            )
        # Whether a later one is set to sync, only its system account is told.
        elif (version.major, version.minor) < FIRST_TO_SYNC and address not in self._unsynced:
            self._unsynced.add(address)
            advice = "a power cut of every server can lose orders; use nats-server 2.10 or later"
            log.warning("nats_server_does_not_sync", server=address.name, advice=advice)

    def _note_fault(self, address: _Address, error: Exception | None) -> None:
        fault = _explained(error or errors.UnexpectedEOF())
        if fault != self._faults.get(address):
            log.warning("nats_server_failed", server=address.name, cause=fault.cause)
        self._faults[address] = fault


def _explained(error: Exception) -> _Fault:
    if isinstance(error, TimeoutError | errors.StaleConnectionError):
        return _Fault("it does not answer")
    if isinstance(error, ssl.SSLEOFError | errors.UnexpectedEOF):
        return _Fault("it closed the connection")
    if isinstance(error, errors.SecureConnWantedError):
        cause = (
            "TLS to NATS failed, as it offers none; every server needs it if the file has a tls:// "
            "or journal.nats_tls, and so does one off loopback unless journal.plaintext is set"
        )
    elif isinstance(error, ssl.SSLError | errors.SecureConnRequiredError):
        cause = f"TLS to NATS failed ({error}); check journal.nats_tls and its files"
    elif "authoriz" in str(error).lower():
        cause = (
            "it refused these credentials; check journal.nats_user and nats_password, "
            "nats_token or nats_credentials"
        )
    elif isinstance(error, errors.Error | OSError):
        return _Fault(str(error) or type(error).__name__)
    elif isinstance(error, UsageError):
        cause = str(error)
    else:
        cause = f"cannot connect ({type(error).__name__}: {error})"
    return _Fault(cause, is_refusal=True)


def _revealed(secret: SecretStr | None) -> str | None:
    return None if secret is None else secret.get_secret_value()
