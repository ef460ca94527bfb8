"""NATS servers on loopback, for the demo, the benchmark and the tests."""

import json
import shutil
import subprocess
import time
import urllib.request
from pathlib import Path
from typing import Any, Self

from gateway.system.errors import UsageError
from gateway.system.ports import free_ports
from zaraba.process import WATCHDOG

PATIENCE_S = 60.0

_SETTINGS = """\
server_name: "nats-{number}"
listen: "127.0.0.1:{port}"
http: "127.0.0.1:{monitor}"
jetstream {{ store_dir: {store} }}
"""
_CLUSTER = """\
cluster {{
  name: "zaraba"
  listen: "127.0.0.1:{port}"
  routes: {routes}
  no_advertise: true
}}
"""


def find_nats_server() -> str | None:
    return shutil.which("nats-server") or shutil.which("nats-server", path="/usr/sbin")


class LocalNats:
    """Use it in a `with` statement. No server outlives this process."""

    def __init__(self, folder: Path, count: int = 3, more_settings: str = "") -> None:
        program = find_nats_server()
        if program is None:
            raise UsageError("nats-server is not installed; on Debian: apt install nats-server")
        self._program = program
        self.folder = folder
        ports = free_ports(3 * count)
        self.ports, self.route_ports, self.monitor_ports = (ports[first::3] for first in range(3))
        self.servers: dict[int, subprocess.Popen[bytes]] = {}
        folder.mkdir(parents=True, exist_ok=True)
        for number in range(count):
            text = _SETTINGS.format(
                number=number,
                port=self.ports[number],
                monitor=self.monitor_ports[number],
                store=json.dumps(str(folder / str(number)), ensure_ascii=False),
            )
            if count > 1:
                urls = json.dumps([f"nats://127.0.0.1:{port}" for port in self.route_ports])
                text += _CLUSTER.format(port=self.route_ports[number], routes=urls)
            (folder / f"{number}.conf").write_text(text + more_settings, "utf-8")

    def __enter__(self) -> Self:
        self._watchdog = subprocess.Popen(WATCHDOG, stdin=subprocess.PIPE, process_group=0)
        for number in range(len(self.ports)):
            self.start(number)
        return self

    def __exit__(self, *_: object) -> None:
        self._watchdog.communicate()
        for server in self.servers.values():
            server.wait()

    @property
    def urls(self) -> list[str]:
        return [f"nats://127.0.0.1:{port}" for port in self.ports]

    def start(self, number: int) -> None:
        with (self.folder / f"{number}.log").open("ab") as log:
            self.servers[number] = subprocess.Popen(
                [self._program, "--config", self.folder / f"{number}.conf"],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                process_group=self._watchdog.pid,
            )

    def kill(self, number: int) -> None:
        self.servers[number].kill()
        self.servers[number].wait()

    def jetstream(self, number: int) -> dict[str, Any]:
        """What that server says of itself; nothing if it does not answer."""
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        url = f"http://127.0.0.1:{self.monitor_ports[number]}/jsz?streams=true&accounts=true"
        try:
            with direct.open(url, timeout=5) as answer:
                return dict(json.load(answer))
        except OSError:
            return {}

    def streams(self, number: int) -> dict[str, Any]:
        accounts = self.jetstream(number).get("account_details", [])
        details = (detail for account in accounts for detail in account.get("stream_detail", []))
        return {detail["name"]: detail for detail in details}

    def leader(self, stream: str) -> int:
        """Wait until every server is up, and each of the streams is whole on all of them."""
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            views = [self.streams(number) for number in range(len(self.ports))]
            names = (f"KV_{stream}", f"OBJ_{stream}", stream)
            leaders = [_agreed_leader([view.get(name) for view in views]) for name in names]
            if None not in leaders and leaders[-1] is not None:
                return leaders[-1]
            time.sleep(0.1)
        raise TimeoutError(f"the replicas of {stream} are not all current after {PATIENCE_S} s")


def _agreed_leader(views: list[dict[str, Any] | None]) -> int | None:
    groups = [(view or {}).get("cluster", {}) for view in views]
    leaders = {group.get("leader") for group in groups}
    if len(leaders) > 1 or (leader := leaders.pop()) is None:
        return None
    number = int(leader.removeprefix("nats-"))
    return number if all(peer["current"] for peer in groups[number].get("replicas", [])) else None
