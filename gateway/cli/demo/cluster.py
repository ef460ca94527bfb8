"""The demo on a whole local cluster, which starts again whatever its user kills."""

import json
import tempfile
import time
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from gateway.cli.demo import screen
from gateway.cli.demo.files import Secrets, write_client_settings, write_config
from gateway.cli.demo.history import play_history
from gateway.cli.demo.run import TURN_SECONDS, interruptions, traders
from gateway.cli.demo.simulation import Simulation
from gateway.replication.local_nats import LocalNats
from gateway.system.ports import free_port
from zaraba import AdminError, Client, ExchangeError, ExchangeProcess
from zaraba.connection import host_and_port

STREAM = "DEMO"
NODES = ("tokyo", "osaka")
DOWN_SECONDS = 15
CHECK_SECONDS = 1


class _Cluster:
    def __init__(self, nats: LocalNats, nodes: dict[str, ExchangeProcess]) -> None:
        self._nats = nats
        self._nodes = nodes
        self._down_since: dict[str | int, float] = {}

    def primary(self) -> ExchangeProcess | None:
        for node in self._nodes.values():
            with suppress(OSError, AdminError):
                node.admin("/readyz")
                return node
        return None

    def describe(self, primary: ExchangeProcess | None) -> str:
        return screen.cluster(self._nodes, self._nats.servers, primary)

    def restart_dead(self) -> None:
        for number, server in self._nats.servers.items():
            if self._is_due(number, is_down=server.poll() is not None):
                self._nats.start(number)
        # A node waits for a quorum before it listens, and that would hold up everything here.
        if all(server.poll() is None for server in self._nats.servers.values()):
            for name, node in self._nodes.items():
                if self._is_due(name, is_down=not node.running):
                    _start(node)

    def _is_due(self, name: str | int, *, is_down: bool) -> bool:
        if not is_down:
            self._down_since.pop(name, None)
            return False
        return time.monotonic() - self._down_since.setdefault(name, time.monotonic()) > DOWN_SECONDS


def run_cluster_demo(seconds: float | None, seed: int, fix_port: int, admin_port: int) -> None:
    with interruptions() as interrupted, ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="zaraba-demo-")))
        nats, keys = stack.enter_context(LocalNats(folder / "nats")), Secrets()
        ports = [(fix_port, admin_port), (0, 0)]
        nodes = {
            name: _node(folder / name, nats, keys, *pair)
            for name, pair in zip(NODES, ports, strict=True)
        }
        for node in nodes.values():
            _start(node)
            stack.callback(node.kill)  # Nothing is kept, and no standby need take over.
        first, second = nodes.values()
        clients = stack.enter_context(traders(first, keys.trader_password))
        simulation, cluster = Simulation(clients, seed), _Cluster(nats, nodes)
        play_history(first, simulation)
        settings = write_client_settings(folder, first.fix_address)
        host, port = host_and_port(second.fix_address)
        with settings.open("a") as file:
            file.write(f"SocketConnectHost1={host}\nSocketConnectPort1={port}\n")
        print(screen.welcome(first, keys.token, settings), flush=True)
        print(screen.cluster_advice(first, DOWN_SECONDS), flush=True)

        started, checked, shown = time.monotonic(), 0.0, ""
        while not interrupted() and (seconds is None or time.monotonic() - started < seconds):
            if time.monotonic() - checked >= CHECK_SECONDS:
                cluster.restart_dead()
                primary = cluster.primary()
                if (status := cluster.describe(primary)) != shown:
                    print(shown := status, flush=True)
                _follow(primary, clients, simulation)
                checked = time.monotonic()
            try:
                simulation.turn()
            except TimeoutError:
                for client in clients.values():
                    client.disconnect()
            time.sleep(TURN_SECONDS)
        if (primary := cluster.primary()) is not None:
            summary = screen.summary(primary, time.monotonic() - started)
            print(f"{summary} The last primary counts from when it took over.", flush=True)


def _node(folder: Path, nats: LocalNats, keys: Secrets, fix: int, admin: int) -> ExchangeProcess:
    """Its ports are fixed, as it may be started again."""
    folder.mkdir()
    yesterday = datetime.now(UTC) - timedelta(days=1)
    config = write_config(folder, yesterday, keys, fix, admin, free_port)
    with config.open("a") as file:
        file.write(
            f'\n[journal]\nnats = {json.dumps(nats.urls)}\nstream = "{STREAM}"\n'
            f'node = "{folder.name}"\n'
        )
    return ExchangeProcess(config, token=keys.token)


def _start(node: ExchangeProcess) -> None:
    """It is then given little time to answer, as the user may have stopped it."""
    node.timeout = 60
    try:
        node.start()
    except ExchangeError as error:
        raise ExchangeError(f"{node.config.parent.name}: {error}") from None
    node.timeout = 5


def _follow(
    primary: ExchangeProcess | None, clients: dict[str, Client], simulation: Simulation
) -> None:
    if primary is None:
        return
    for client in clients.values():
        if client.address != primary.fix_address:
            client.disconnect()
            client.address = primary.fix_address
    with suppress(OSError, AdminError):
        simulation.readmit(primary.admin("sessions"))
        simulation.follow(primary.admin("contracts"))
