"""The well-behaved client. It runs in a process of its own, so the heavy job's cannot delay it.

It enters an order and cancels it, over and over, and times each answer. It heartbeats every
second, and has cancel on disconnect.
"""

import gc
import json
import select
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from itertools import count
from pathlib import Path
from typing import Final

from gateway.cli.bench.isolation.heavy_client import frame, time_stamp
from gateway.cli.bench.measure import BenchError
from zaraba.connection import host_and_port
from zaraba.message import Message, Splitter

COMP_ID: Final = "NEIGHBOUR"
SYMBOL: Final = "GOLD-202612"
PAUSE_SECONDS: Final = 0.002
HEARTBEAT_SECONDS: Final = 1


@dataclass
class Waits:
    answers: int = 0
    refusals: int = 0
    worst_ms: float = 0
    worst_server_ms: float = 0  # The processor time of the exchange's loop, inside one wait.
    dropped: str = ""  # The cause, if it was.


@contextmanager
def neighbour(address: str, server_pid: int, price: int) -> Iterator[Waits]:
    """It trades for as long as the block lasts. The result is filled in at the end."""
    command = [sys.executable, "-m", __name__, address, str(server_pid), str(price)]
    waits = Waits()
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        try:
            assert child.stdout is not None
            if child.stdout.readline() != b"ready\n":
                raise BenchError("the well-behaved client could not log on and trade")
            yield waits
            vars(waits).update(json.loads(child.communicate()[0]))
        finally:
            child.kill()


class _Neighbour:
    def __init__(self, address: str, server_pid: int) -> None:
        self.waits = Waits()
        self._link = socket.create_connection(host_and_port(address))
        self._link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._schedule = Path(f"/proc/{server_pid}/schedstat")
        self._splitter = Splitter()
        self._numbers = count(1)

    def log_on(self) -> None:
        self._send(f"A|98=0|108={HEARTBEAT_SECONDS}|141=Y|")
        self._await(35, "A")

    def trade(self, number: int, price: int) -> None:
        terms = f"55={SYMBOL}|54=1|38=1|60=NOW|"
        if self._ask(f"n{number}", f"D|{terms}40=2|44={price}|")[150] == "0":
            self._ask(f"c{number}", f"F|41=n{number}|{terms}")

    def _ask(self, client_id: str, request: str) -> Message:
        time.sleep(PAUSE_SECONDS)
        server_ns, started_ns = self._server_ns(), time.perf_counter_ns()
        self._send(f"{request}11={client_id}|")
        answer = self._await(11, client_id)
        waits = self.waits
        waits.worst_ms = max(waits.worst_ms, (time.perf_counter_ns() - started_ns) / 1e6)
        waits.worst_server_ms = max(waits.worst_server_ms, (self._server_ns() - server_ns) / 1e6)
        waits.answers += 1
        waits.refusals += answer.get(150) not in ("0", "4")
        return answer

    def _await(self, tag: int, value: str) -> Message:
        found = None
        while found is None:
            if not select.select([self._link], [], [], HEARTBEAT_SECONDS)[0]:
                self._send("0|")
                continue
            if not (chunk := self._link.recv(1 << 16)):
                raise ConnectionError("the connection was closed")
            for message in self._splitter.feed(chunk):
                if message.type in ("3", "5"):
                    raise ConnectionError(str(message))
                if message.type == "1":
                    self._send(f"0|112={message[112]}|")
                elif message.get(tag) == value:
                    found = message
        return found

    def _send(self, text: str) -> None:
        self._link.sendall(frame(COMP_ID, next(self._numbers), text, time_stamp()))

    def _server_ns(self) -> int:
        return int(self._schedule.read_bytes().split()[0])


def _main(address: str, server_pid: str, price: str) -> None:
    gc.disable()  # A pause of the client's would be taken for the exchange's.
    client = _Neighbour(address, int(server_pid))
    client.log_on()
    client.trade(0, int(price))
    client.waits = Waits()
    print("ready", flush=True)
    try:
        for number in count(1):
            is_last = select.select([sys.stdin], [], [], 0)[0]
            client.trade(number, int(price))
            if is_last:
                break
    except OSError as error:
        client.waits.dropped = str(error)
    print(json.dumps(asdict(client.waits)))


if __name__ == "__main__":
    _main(*sys.argv[1:])
