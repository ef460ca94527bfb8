"""Real NATS servers, and nodes of one exchange on them."""

import json
import os
import re
import signal
import ssl
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from gateway.replication.local_nats import LocalNats, find_nats_server
from gateway.system.ports import free_port
from tests.support.certificates import write_certificates
from tests.support.exchange import write_config
from tests.support.forked_exchange import ForkedExchange
from tests.support.nats_admin import step_down
from tests.support.programs import require_that
from tests.support.wall_clock import at_real_time
from zaraba import AdminError

STREAM = "TEST"
PATIENCE_S = 60
NATS_PASSWORD = "nats-password-of-the-tests"
SHIPPED = Path(__file__).parents[2] / "deploy/cluster/nats-server.conf"


def require_nats():
    require_that(find_nats_server(), "nats-server is not installed")


def until(condition, explain=lambda: ""):
    deadline = time.monotonic() + PATIENCE_S
    while not (outcome := condition()):
        assert time.monotonic() < deadline, explain()
        time.sleep(0.02)
    return outcome


def is_ready(node):
    with suppress(OSError, AdminError):
        return bool(node.admin("/readyz"))
    return False


def logged(node, event):
    return [record for record in node.events if record["event"] == event]


class Cluster:
    def __init__(self, folder, nats, stack, *, has_tls=False):
        self.nats = nats
        self.has_tls = has_tls
        self.nodes = []
        self._folder = folder
        self._stack = stack

    def configure(self, name, *, journal="", urls=None, stream=STREAM, **tables):
        """Its FIX port is fixed, so that clients find it again after a restart."""
        folder = self._folder / name
        folder.mkdir(exist_ok=True)
        if stream is not None:
            journal += (
                f'\nnats = {json.dumps(urls or self.nats.urls)}\nstream = "{stream}"\n'
                f'node = "{name}"\nreplicas = {len(self.nats.ports)}'
            )
        if self.has_tls:
            journal += (
                f'\nnats_user = "zaraba"\nnats_password = "{NATS_PASSWORD}"\n'
                'nats_tls = { ca = "../ca.pem" }'
            )
        config = write_config(folder, journal=journal, **tables)
        fix = f'[fix]\nlisten = "127.0.0.1:{free_port()}"'
        config.write_text(config.read_text().replace('[fix]\nlisten = "127.0.0.1:0"', fix))
        node = ForkedExchange(config, timeout=PATIENCE_S)
        self._stack.callback(lambda: node.running and node.kill())
        self.nodes.append(node)
        return node

    def start(self, name, **options):
        return self.configure(name, **options).start()

    def on_wall_clock(self, name, moment, **options):
        """A node, not yet started, whose clock reads `moment` now."""
        node, _ = at_real_time(self.configure(name, clock=None, **options).config, moment)
        self._stack.callback(lambda: node.running and node.kill())
        self.nodes[-1] = node
        return node

    @contextmanager
    def hung(self, number):
        """That NATS server keeps its connections open, and answers nothing."""
        os.kill(self.nats.servers[number].pid, signal.SIGSTOP)
        try:
            yield
        finally:
            os.kill(self.nats.servers[number].pid, signal.SIGCONT)

    def move_leader(self, stream, numbers):
        """To one of those NATS servers."""
        login = {}
        if self.has_tls:
            trust = ssl.create_default_context(cafile=self._folder / "ca.pem")
            login = {"user": "zaraba", "password": NATS_PASSWORD, "tls": trust}

        def has_moved():
            leader = self.nats.streams(self.nats.leader(STREAM))[stream]["cluster"].get("leader")
            if leader in [f"nats-{number}" for number in numbers]:
                return True
            with suppress(TimeoutError):
                step_down(self.nats, stream, **login)
            return False

        self.until(has_moved)

    def logs(self):
        lines = [[f"-- {node.config.parent.name}", *node.log[-25:]] for node in self.nodes]
        return "\n".join(line for each in lines for line in each)

    def until(self, condition):
        return until(condition, self.logs)

    def caught_up(self, standby, primary):
        position = primary.admin("cluster")["position"]
        self.until(lambda: standby.admin("cluster")["position"] >= position)
        assert standby.admin("digest") == primary.admin("digest")


@contextmanager
def site_in(folder, servers=3, settings=""):
    require_nats()
    with ExitStack() as stack:
        nats = stack.enter_context(LocalNats(folder / "nats", servers, settings))
        yield Cluster(folder, nats, stack)


@contextmanager
def shipped_site_in(folder, adapt=lambda text: text):
    """Three servers with the shipped file, and so with TLS and a password."""
    require_nats()
    write_certificates(folder)
    nats = LocalNats(folder / "nats")
    for number in range(3):
        text = SHIPPED.read_text().replace('"nats-1"', f'"nats-{number}"')
        text = re.sub(r'(?<=listen: ")nats-1', f"nats-{number + 1}", text)
        changes = {
            "32GB": "1GB",
            "/etc/nats": str(folder),
            "/var/lib/nats": str(nats.folder / str(number)),
            "$NATS_PASSWORD": f'"{NATS_PASSWORD}"',
        }
        for other in range(3):
            host = f"nats-{other + 1}.example.com"
            changes[f"{host}:4222"] = f"127.0.0.1:{nats.ports[other]}"
            changes[f"{host}:6222"] = f"127.0.0.1:{nats.route_ports[other]}"
        for old, new in changes.items():
            text = text.replace(old, new)
        text += f'http: "127.0.0.1:{nats.monitor_ports[number]}"\n'
        (nats.folder / f"{number}.conf").write_text(adapt(text))
    with nats, ExitStack() as stack:
        yield Cluster(folder, nats, stack, has_tls=True)
