"""A FIX session on a socket, kept alive by a thread while its owner does other things."""

import selectors
import socket
import ssl
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Self

from zaraba.errors import Disconnected
from zaraba.message import Fields, Message, Splitter, format_fields
from zaraba.session import ADMIN_TYPES, HEARTBEAT, LOGOUT, TEST_REQUEST, Session
from zaraba.versions import VersionName, version_named

Address = str | tuple[str, int]

MAX_TRANSCRIPT = 10_000

# Silence from the exchange, in heartbeat intervals, before a TestRequest and before we give up.
_TEST_AFTER = 1.5
_GIVE_UP_AFTER = 3
_TIMER_SECONDS = 0.2


class Connection:
    """Logs on, sends any message and waits for any message. `Client` adds the trading.

    `address` is "host:port" or a pair. `heartbeat` is in seconds, and 0 turns heartbeats off.
    `timeout` is the default for every wait, in seconds. `next_out` and `next_in` are the
    sequence numbers to start from; `reset` instead starts both sides from 1 at the first logon.
    `tls` is True to trust the system's authorities, or a context. The exchange's certificate must
    name `server_name`, which by default is the address's host.
    """

    def __init__(
        self,
        address: Address,
        comp_id: str,
        *,
        version: VersionName = "FIX.4.4",
        password: str | None = None,
        target: str = "ZARABA",
        heartbeat: int = 30,
        reset: bool = False,
        next_out: int = 1,
        next_in: int = 1,
        timeout: float = 10.0,
        tls: ssl.SSLContext | bool | None = None,
        server_name: str | None = None,
    ) -> None:
        self.address = address
        self.heartbeat = heartbeat
        self.timeout = timeout
        self.version = version
        self._version = version_named(version)
        self.session = Session(self._version.begin_string, comp_id, target, next_out, next_in)
        self._password = password
        self._tls = ssl.create_default_context() if tls is True else tls or None
        self._server_name = server_name
        self._reset_at_next_logon = reset
        self._changed = threading.Condition()  # Guards the session and everything below.
        self._unread: deque[Message] = deque()
        self._admin: deque[Message] = deque(maxlen=MAX_TRANSCRIPT)  # Unread session messages.
        self._transcript: deque[Message] = deque(maxlen=MAX_TRANSCRIPT)
        self._socket: socket.socket | None = None
        self._reader: threading.Thread | None = None
        self._ending = "not logged on yet; call logon()"
        self._last_sent = 0.0
        self._syncs = 0

    def __enter__(self) -> Self:
        if not self.logged_on:
            self.logon()
        return self

    def __exit__(self, *_: object) -> None:
        self.logout()

    @property
    def logged_on(self) -> bool:
        return self.session.logged_on

    @property
    def transcript(self) -> list[Message]:
        """The latest messages as they came off the wire, session messages and repeats included."""
        with self._changed:
            return list(self._transcript)

    def logon(self, *, reset: bool = False, extra: Fields = ()) -> Self:
        """Connect and log on. Sequence numbers carry on from the last connection unless `reset`."""
        if self.logged_on:
            raise RuntimeError(f"{self.session.sender} is already logged on")
        self.disconnect()
        reset = reset or self._reset_at_next_logon
        logon = format_fields({98: 0, 108: self.heartbeat, 141: reset or None})
        if self._password is not None:
            logon += format_fields(self._version.credentials(self.session.sender, self._password))
        logon += format_fields(self._version.on_logon) + format_fields(extra)
        link = self._open()
        try:
            with self._changed:
                self._socket = link
                self._admin.clear()
                self._reader = threading.Thread(target=self._keep_alive, args=[link], daemon=True)
                self._reader.start()
                self.session.begin(logon, reset=reset)
                self._write_queued()
                self._until(lambda: self.logged_on, "Logon", None)
        except Disconnected as error:
            self.disconnect()
            raise Disconnected(
                f"logon failed: {error}. Check the comp ids, the password and the sequence "
                "numbers, and that the session is not already connected. After wrong passwords "
                "from this address, even a right one may be closed unchecked for a while"
            ) from None
        except BaseException:
            self.disconnect()
            raise
        self._reset_at_next_logon = False
        return self

    def logout(self) -> None:
        """Exchange Logouts if logged on, then close. Unread messages can still be read."""
        with self._changed, suppress(Disconnected):
            if self.logged_on:
                self.send(LOGOUT)
                self._changed.wait_for(lambda: self._socket is None, self.timeout)
        self.disconnect()

    def disconnect(self) -> None:
        """Drop the connection without a Logout, as a failing network would."""
        with self._changed:
            self._end("this side disconnected")
        if self._reader is not None:
            self._reader.join()

    def send(self, msg_type: str, fields: Fields = ()) -> int:
        """Send any message and return its sequence number. For repeated tags, pass pairs."""
        with self._changed:
            self._require_connection()
            number = self.session.send(msg_type, fields)
            self._write_queued()
            self._require_connection()
            return number

    def send_raw(self, raw: bytes) -> None:
        """Write bytes as they are, outside the session's sequence."""
        with self._changed:
            self._require_connection()
            self._write(raw)
            self._require_connection()

    def wait(
        self,
        msg_type: str | None = None,
        where: Fields | Callable[[Message], bool] = (),
        *,
        timeout: float | None = None,
    ) -> Message:
        """Take the oldest unread message of that type with those values; others stay unread.

        With no type it is any application message or Reject. Raises TimeoutError, or
        Disconnected once no such message can come.
        """
        wanted = where if callable(where) else _having(where)
        queue = self._admin if msg_type in ADMIN_TYPES else self._unread
        with self._changed:
            searched = 0

            def found() -> bool:
                nonlocal searched
                while searched < len(queue):
                    if msg_type in (None, queue[searched].type) and wanted(queue[searched]):
                        return True
                    searched += 1
                if searched == queue.maxlen:  # A full queue shifts as it is added to.
                    searched = 0
                return False

            self._until(found, f"such 35={msg_type}" if msg_type else "such message", timeout)
            message = queue[searched]
            del queue[searched]
            return message

    def drain(self) -> list[Message]:
        """Take every unread application message and Reject, without waiting."""
        with self._changed:
            messages = list(self._unread)
            self._unread.clear()
            return messages

    def flush(self, *, timeout: float | None = None) -> int:
        """Wait until the exchange has answered all that was sent, leaving the answers unread.

        Returns the sequence number of the Heartbeat that said so.
        """
        with self._changed:
            while (number := self._round_trip(timeout)) is None:
                pass
            return number

    def sync(self, *, timeout: float | None = None) -> list[Message]:
        """Wait until the exchange has answered all that was sent, and take the unread messages.

        It sends a TestRequest; the result is what came before the answering Heartbeat.
        """
        with self._changed:
            number = self.flush(timeout=timeout)
            later: list[Message] = []
            # Unread messages from before a sequence reset may have higher numbers too.
            while self._unread and number < int(self._unread[-1][34]) < self.session.next_in:
                later.append(self._unread.pop())
            messages = self.drain()
            self._unread.extend(reversed(later))
            return messages

    def wait_closed(self, *, timeout: float | None = None) -> str:
        """Wait for the connection to end, and return how it did."""
        with self._changed:
            self._until(lambda: self._socket is None, "disconnection", timeout)
            return self._ending

    def _round_trip(self, timeout: float | None) -> int | None:
        """The sequence number of a TestRequest's answer, or None if a resend came between.

        A gap fill may cover the request, and a request held behind a gap may be answered before
        the orders that were held with it.
        """
        self._syncs += 1
        test_id, resends = f"sync-{self._syncs}", self.session.resends
        self.send(TEST_REQUEST, {112: test_id})

        def answer() -> Message | None:
            return next((m for m in reversed(self._admin) if m.get(112) == test_id), None)

        self._until(lambda: self.session.resends > resends or bool(answer()), "Heartbeat", timeout)
        if self.session.resends > resends or (heartbeat := answer()) is None:
            return None
        self._admin.remove(heartbeat)
        return int(heartbeat[34])

    def _open(self) -> socket.socket:
        host, port = host_and_port(self.address)
        link = socket.create_connection((host, port), self.timeout)
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._tls is None:
            return link
        return self._tls.wrap_socket(link, server_hostname=self._server_name or host)

    def _until(self, done: Callable[[], bool], awaited: str, timeout: float | None) -> None:
        seconds = self.timeout if timeout is None else timeout
        self._changed.wait_for(lambda: done() or self._socket is None, seconds)
        if not done():
            self._require_connection()
            latest = "".join(f"\n  {message}" for message in list(self._unread)[-5:])
            raise TimeoutError(
                f"{self.session.sender}: no {awaited} within {seconds} s; "
                f"{len(self._unread)} unread{latest}"
            )

    def _require_connection(self) -> None:
        if self._socket is None:
            raise Disconnected(f"{self.session.sender}: {self._ending}")

    def _write_queued(self) -> None:
        self._write(self.session.take_output())

    def _write(self, raw: bytes) -> None:
        if raw and self._socket is not None:
            self._last_sent = time.monotonic()
            try:
                self._socket.sendall(raw)
            except OSError as error:
                self._end(f"the connection failed ({error})")

    def _end(self, how: str) -> None:
        if self._socket is not None:
            with suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)  # Wakes the reader, which closes it.
            self._socket, self._ending = None, how
            self.session.logged_on = False
            self._changed.notify_all()

    def _keep_alive(self, link: socket.socket) -> None:
        ending = "the reading thread failed"
        try:
            self._read(link)
        except Disconnected as error:
            ending = str(error)
        except OSError as error:
            ending = f"the connection failed ({error})"
        finally:
            with self._changed:
                self._write_queued()
                self._end(ending)
            link.close()

    def _read(self, link: socket.socket) -> None:
        splitter, last_received, asked = Splitter(), time.monotonic(), False
        with selectors.DefaultSelector() as selector:
            selector.register(link, selectors.EVENT_READ)
            while self._socket is link:
                messages = []
                if selector.select(_TIMER_SECONDS) and (chunk := self._receive(link)) is not None:
                    if not chunk:
                        raise Disconnected("the exchange closed the connection")
                    messages, last_received, asked = splitter.feed(chunk), time.monotonic(), False
                with self._changed:
                    if self._socket is link:
                        self._deliver(messages)
                        asked = self._check_heartbeats(time.monotonic() - last_received, asked)
                        self._write_queued()

    def _receive(self, link: socket.socket) -> bytes | None:
        """None if what has arrived is not yet a whole TLS record of text."""
        if self._tls is None:
            return link.recv(1 << 16)
        with self._changed:  # A TLS socket cannot be read and written at once.
            if self._socket is not link:
                return None
            link.setblocking(False)
            try:
                return link.recv(1 << 16)
            except (ssl.SSLWantReadError, ssl.SSLWantWriteError):
                return None
            finally:
                link.settimeout(self.timeout)

    def _deliver(self, messages: list[Message]) -> None:
        for arrived in messages:
            self._transcript.append(arrived)
            for message in self.session.receive(arrived):
                queue = self._admin if message.type in ADMIN_TYPES else self._unread
                queue.append(message)
                if message.type == LOGOUT:
                    raise Disconnected(f"logged out ({message.get(58, 'no reason given')})")
        if messages:
            self._changed.notify_all()

    def _check_heartbeats(self, silence: float, asked: bool) -> bool:
        """Send what the heartbeat timers call for. Returns whether a TestRequest is out."""
        if not (self.heartbeat and self.logged_on):
            return asked
        if silence > _GIVE_UP_AFTER * self.heartbeat:
            raise Disconnected(f"the exchange was silent for {silence:.0f} s")
        if silence > _TEST_AFTER * self.heartbeat and not asked:
            self.session.send(TEST_REQUEST, {112: "silence"})
            return True
        if time.monotonic() - self._last_sent >= self.heartbeat - _TIMER_SECONDS:
            self.session.send(HEARTBEAT)
        return asked


def host_and_port(address: Address) -> tuple[str, int]:
    """Split "127.0.0.1:9878" or "[::1]:9878"."""
    if not isinstance(address, str):
        return address
    host, _, port = address.rpartition(":")
    if not (host and port.isdecimal() and int(port) < 65536):
        raise ValueError(f"address {address!r} is not host:port, such as 127.0.0.1:9878")
    return host.strip("[]"), int(port)


def _having(fields: Fields) -> Callable[[Message], bool]:
    wanted = fields if isinstance(fields, Mapping) else list(fields)
    return lambda message: message.matches(wanted)
