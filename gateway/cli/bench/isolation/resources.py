"""Jobs that use up something of the process's: its log, files, memory or time."""

import os
import resource
import signal
import socket
import time
from collections import deque
from pathlib import Path

from gateway.cli.bench.isolation.trading import FAK
from gateway.cli.bench.isolation.trial import BUY, HeavyJob, Trial, catch_up
from zaraba.connection import host_and_port

_MIB = 1 << 20
_MOST_OPEN = 600  # Of the idle connections, as this process has a limit too.
# The log is passed on as far as the line that says that the exchange is up, and then never read.
_UNREAD_LOG = """exec 2> >(sed '/"listening"/q'; exec sleep 86400)"""


def unread_log(trial: Trial, requests: int) -> None:
    trial.start(shell=_UNREAD_LOG)
    client = trial.client("A")
    with trial.measured():
        client.expect("35=r", requests, (f"q|11=q{n}|530=7|60=NOW|" for n in range(requests)))


def idle_connections(trial: Trial, connections: int) -> None:
    trial.start(shell="ulimit -n 256")
    addresses = [trial.exchange.fix_address, trial.exchange.admin_address]
    idle: deque[socket.socket] = deque()
    with trial.measured():
        for number in range(connections):
            idle.append(socket.create_connection(host_and_port(addresses[number % 2])))
            if len(idle) > _MOST_OPEN:
                idle.popleft().close()
        trial.client("A")
        trial.request("status")
    for link in idle:
        link.close()


def memory_cap(trial: Trial, mebibytes: int) -> None:
    """Orders rest until they are refused. They are then cancelled."""
    trial.start()
    client, pid = trial.client("B"), trial.exchange.pid
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[0])
    cap = pages * resource.getpagesize() + mebibytes * _MIB
    resource.prlimit(pid, resource.RLIMIT_AS, (cap, cap))
    acks, refusals = client.count("150=0"), client.count("150=8")
    with trial.measured():
        while not refusals.count:  # A client that floods regardless is logged out.
            client.queue([trial.order(BUY, -1) for _ in range(2000)])
            catch_up([client])
        client.expect("150=4", acks.count, ["q|11=all|530=7|60=NOW|"])


def pause(trial: Trial, milliseconds: int) -> None:
    trial.start()
    client = trial.client("A")
    with trial.measured():
        os.kill(trial.exchange.pid, signal.SIGSTOP)
        time.sleep(milliseconds / 1000)
        os.kill(trial.exchange.pid, signal.SIGCONT)
        client.expect("150=4", 1, [trial.order(BUY, more=FAK)])


def session_messages(trial: Trial, messages: int) -> None:
    trial.start()
    client = trial.client("A")
    with trial.measured():
        client.expect("112=t", messages, ("1|112=t|" for _ in range(messages)))
        client.expect("123=Y", messages // 10, ("2|7=1|16=1|" for _ in range(messages // 10)))
        client.queue_bytes(b"8=FIX.4.4\x019=5\x0135=0\x0110=000\x01" * messages)
        catch_up([client])


JOBS = [
    HeavyJob(
        "session-messages", "{size} TestRequests and garbled frames", 50_000, session_messages
    ),
    HeavyJob("unread-log", "{size} mass cancels, and nobody reads the log", 5_000, unread_log),
    HeavyJob("idle", "{size} idle connections, and 256 files", 1_000, idle_connections),
    HeavyJob(
        "memory-cap",
        "Orders rest until a cap {size} MiB away",
        400,
        memory_cap,
        _MIB,
        may_refuse=True,
    ),
    HeavyJob("pause", "The exchange is stopped for {size} ms", 5_000, pause, is_paused=True),
]
