"""A port that the exchange listens on, and that another program may have for a moment."""

import errno
import select
import socket
import time
from contextlib import suppress

import structlog

from gateway.config.address import Address
from gateway.system.errors import PassingError, UsageError

BACKLOG = 1024
PATIENCE_S, RETRY_S = 10.0, 0.1
PASSING_CAUSES = (errno.EADDRINUSE, socket.EAI_AGAIN)

log = structlog.get_logger()


class ListeningPort:
    def __init__(self, address: Address, key: str) -> None:
        """`key` says where the address was set."""
        self.address = address  # Once it has been bound, never port 0.
        self._key = key
        self._socket: socket.socket | None = None
        self._is_listening = self._is_unavailable = False

    def wait_for(self, *, listening: bool) -> None:
        """At a start. Until it listens, a client is refused at once."""
        deadline_s = time.monotonic() + PATIENCE_S
        while True:
            try:
                self.open(listening=listening)
            except PassingError:
                if time.monotonic() > deadline_s:
                    raise
                select.select([], [], [], RETRY_S)  # `time.sleep` fails under libfaketime.
            else:
                return

    def open(self, *, listening: bool = True) -> socket.socket:
        """A port that is only bound is not safe: another program can still listen on it."""
        try:
            port = self._socket or self._bind()
            if listening:
                port.listen(BACKLOG)
                self._is_listening = True
        except OSError as error:
            self.close()
            raise self._refusal(error) from None
        self._is_unavailable = False
        return port

    def try_to_listen(self) -> bool:
        try:
            self.open()
        except PassingError:
            return False
        return True

    def is_free(self) -> bool:
        """Whether it could listen, or does."""
        if self._is_listening:
            return True
        is_free = self.try_to_listen()
        self.stop_listening()
        return is_free

    def is_taken(self) -> bool:
        """Of a port that is not to listen. Unlike `is_free`, it lets no client connect."""
        with suppress(UsageError):
            self.stop_listening()
        return self._socket is None

    def stop_listening(self) -> None:
        """It is bound again if it can be, or an outgoing connection might be given the port."""
        self.close()
        with suppress(PassingError):
            self.open(listening=False)

    def close(self) -> None:
        if self._socket is not None:
            self._socket.close()
        self._socket, self._is_listening = None, False

    def _bind(self) -> socket.socket:
        host, number = self.address.host, self.address.port
        family = socket.getaddrinfo(host, number, type=socket.SOCK_STREAM)[0][0]
        self._socket = port = socket.socket(family)
        port.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if family == socket.AF_INET6:
            port.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
        port.bind((host, number))
        self.address = bound_address(port)
        return port

    def _refusal(self, error: OSError) -> Exception:
        text = (
            f"{self._key}: cannot listen on {self.address} ({error.strerror}); "
            "stop what is using it, or choose another address"
        )
        if error.errno not in PASSING_CAUSES:
            return UsageError(text)
        if not self._is_unavailable:
            self._is_unavailable = True
            log.warning("waiting_for_port", cause=text)
        return PassingError(text)


def bound_address(listener: socket.socket) -> Address:
    return Address(*listener.getsockname()[:2])
