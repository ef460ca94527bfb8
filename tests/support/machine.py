"""An exchange in the test's own process, on a machine whose wall clock the test sets."""

import json
from contextlib import closing, contextmanager
from datetime import datetime
from unittest.mock import patch

from gateway.config import load_config
from gateway.journal.disk import LocalDisk
from gateway.system.clock import WallClock, to_ns
from tests.support.admin_rig import AdminRig
from tests.support.exchange import GOLD, write_config
from tests.support.in_process import Rig
from tests.support.shipped_rulebooks import load_once

SECOND = 10**9
HOUR_S = 3600


def at(moment):
    """A time in September 2026, in Tokyo: "01 09:30:00"."""
    return to_ns(datetime.fromisoformat(f"2026-09-{moment}+09:00"))


@contextmanager
def machine_in(folder, moment, **tables):
    with patch("gateway.rulebook.load_rulebook", load_once):
        config = load_config(write_config(folder, clock=None, **tables))
    with closing(LocalDisk(config.journal.dir)) as disk:
        disk.lock()
        yield Machine(config, disk, at(moment))


class Machine:
    def __init__(self, config, disk, true_ns):
        self.true_ns = true_ns
        self.off_s = 0  # By how much the wall clock is wrong.
        self.while_asleep = lambda: None
        self._config, self._disk = config, disk
        self._clients = {}
        self.start()

    def start(self, moment=None):
        """After a kill, if it was running."""
        self.true_ns = self.true_ns if moment is None else at(moment)
        clock = WallClock(self._wall_ns, lambda: self.true_ns, self._sleep)
        self.rig = Rig(self._config, self._disk, wall_clock=clock)
        self.venue, self._admin = self.rig.exchange.venue, None

    def run_for(self, seconds):
        for _ in range(seconds):
            self.true_ns += SECOND
            self.turn()

    def run_to(self, moment):
        self.run_for((at(moment) - self.true_ns) // SECOND)

    def turn(self):
        self.rig.turn()
        self.rig.settle()

    def log_on(self, comp_id):
        """With the numbers that it had."""
        client, earlier = self.rig.dial(comp_id), self._clients.get(comp_id)
        client.next_out = 1 if earlier is None else earlier.next_out
        client.log_on(heartbeat=0)
        self._clients[comp_id] = client
        return client

    def call(self, path, body=None):
        self._admin = self._admin or AdminRig(self.rig)
        status, answer = self._admin.call(path, body)
        self.rig.settle()
        return status, json.loads(answer)

    def phase(self, symbol=GOLD):
        book = self.venue.books[symbol]
        return f"{book.phase} {book.phase_cause}"

    def doubts(self):
        return [doubt.cause for doubt in self.venue.doubts]

    def trade_times(self):
        trades = self.venue.house.previous_trades + self.venue.trades
        return [trade.time_ns for trade in trades]

    def _wall_ns(self):
        return self.true_ns + self.off_s * SECOND

    def _sleep(self, seconds):
        self.true_ns += seconds * SECOND
        self.while_asleep()
