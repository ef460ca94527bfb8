"""Real NATS servers, and nodes of one exchange on them."""

import json
import time
from contextlib import ExitStack, contextmanager, suppress

from gateway.replication.local_nats import LocalNats, find_nats_server
from gateway.system.ports import free_port
from tests.support.exchange import write_config
from tests.support.forked_exchange import ForkedExchange
from tests.support.programs import require_that
from tests.support.wall_clock import at_real_time
from zaraba import AdminError

STREAM = "TEST"
PATIENCE_S = 60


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
    def __init__(self, folder, nats, stack):
        self.nats = nats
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
