"""A network between one node and NATS that a test can hold up or cut."""

import socket
import threading
from contextlib import suppress


class Relay:
    """Stands in front of each port. `urls` reach them through it."""

    def __init__(self, ports):
        self.held = b""  # What the node has sent since `hold`, as far as it has been read.
        self.sent = [0] * len(ports)  # Bytes from the node, to each.
        self._may_send, self._may_receive = threading.Event(), threading.Event()
        self._sockets = [socket.create_server(("127.0.0.1", 0)) for _ in ports]
        self.urls = [f"nats://127.0.0.1:{port.getsockname()[1]}" for port in self._sockets]
        self.mend()
        for number, port in enumerate(ports):
            _run(self._accept, self._sockets[number], number, port)

    def hold(self):
        """What the node sends waits on the way, and arrives after `mend`."""
        self.held = b""
        self._may_send.clear()

    def cut(self):
        """Nothing passes, and neither end is told."""
        self.hold()
        self._may_receive.clear()

    def mend(self):
        self._may_send.set()
        self._may_receive.set()

    def close(self):
        self.mend()
        for each in self._sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def _accept(self, listener, number, port):
        with suppress(OSError):
            while True:
                node, _ = listener.accept()
                try:
                    server = socket.create_connection(("127.0.0.1", port))
                except OSError:
                    node.close()
                    continue
                self._sockets += (node, server)
                _run(self._pass, node, server, self._may_send, number)
                _run(self._pass, server, node, self._may_receive)

    def _pass(self, source, sink, gate, number=None):
        with suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            waiting = b""
            while True:
                source.settimeout(0.05 if waiting else None)
                with suppress(TimeoutError):
                    if not (chunk := source.recv(1 << 18)):
                        break
                    waiting += chunk
                    if number is not None:
                        self.sent[number] += len(chunk)
                    if not gate.is_set():
                        self.held += chunk
                if gate.is_set():
                    sink.sendall(waiting)
                    waiting = b""
            gate.wait()
            sink.sendall(waiting)
        for each in (source, sink):
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)


def _run(work, *arguments):
    threading.Thread(target=work, args=arguments, daemon=True).start()
