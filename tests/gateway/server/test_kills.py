"""A real exchange under load is killed again and again, and its clients lose nothing.

ZARABA_KILLS sets the number of kills, at least 4. ZARABA_SEED sets the orders and where the kills
fall. The operating system has its say in those points too, so no two runs are quite the same.
"""

import json
import os
import random
import signal
import subprocess
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from itertools import count

import pytest

from tests.support.brokers import PATIENCE_S, SEED, Broker, BrokerRecords
from tests.support.exchange import START, write_config
from tests.support.forked_exchange import ForkedExchange, zaraba
from tests.support.programs import require
from zaraba import Disconnected

KILLS = int(os.environ.get("ZARABA_KILLS", "4"))


class Ordeal:
    def __init__(self, exchange, threads):
        self.exchange = exchange
        self.records = BrokerRecords()
        self.brokers = [Broker(exchange, comp_id, self.records) for comp_id in "ABC"]
        self.data = exchange.config.parent / "data"
        self._threads = threads
        self._chance = random.Random(SEED)
        self._days = count(1)
        self._stop = threading.Event()
        self._trading = []

    def open(self):
        """Trading starts at once, on top of the resends."""
        self.exchange.start()
        for broker in self.brokers:
            broker.client.address = self.exchange.fix_address
            broker.client.logon()
        self._trading = [self._threads.submit(each.trade, self._stop) for each in self.brokers]

    def kill_among_the_resends(self):
        self._let_pass(self._chance.randint(0, 20))
        self._kill()

    def kill_in_full_flow(self):
        self._let_pass(self._chance.randint(50, 500))
        self._kill()

    def kill_with_a_broker_away(self):
        """The others trade with its orders, so it has fills that it can get only by resend."""
        self._let_pass(self._chance.randint(200, 400))
        self._chance.choice(self.brokers).client.disconnect()
        self.kill_in_full_flow()

    def kill_during_a_snapshot(self):
        self._let_pass(self._chance.randint(50, 300))
        for _ in range(100):
            if self._freeze_during_a_snapshot():
                break
        self._kill()
        assert self._snapshots("draft"), "no kill fell while a snapshot was being written"

    def conclude(self):
        self._let_pass(200)
        self._stop.set()
        self._join()
        for broker in self.brokers * 2:  # The last one's orders may fill the first one's.
            broker.receive(broker.client.sync())
        self.records.audit.conclude(lambda symbol: self.exchange.admin(f"books/{symbol}"))
        held = Counter()
        for position in self.exchange.admin("positions"):
            held.update({(position["account"], side): position[side] for side in ("long", "short")})
        assert held == self.records.lots

        digest = self.exchange.admin("digest")["digest"]
        self.exchange.kill()
        run = zaraba("replay", "--format=json", "--config", self.exchange.config)
        assert run.returncode == 0, run.stderr
        assert json.loads(run.stdout)["digest"] == digest

    def _kill(self):
        assert self.exchange.kill() == -signal.SIGKILL, self.exchange.log[-20:]
        self._join()
        for broker in self.brokers:
            # As a FIX engine does, take requests while the line is down, to go by resend.
            for _ in range(self._chance.randint(0, 2)):
                broker.request(broker.client.session.send)

    def _freeze_during_a_snapshot(self):
        """Roll the day, and stop the process with the draft unpublished, unless it is too quick."""
        before = self._snapshots("snapshot")
        to = datetime.fromisoformat(START) + timedelta(days=next(self._days))
        moving = self._threads.submit(self.exchange.admin, "clock", {"to": to.isoformat()})
        self._until(lambda: self._snapshots("draft") or self._snapshots("snapshot") != before)
        os.kill(self.exchange.pid, signal.SIGSTOP)
        state = ["ps", "-o", "state=", "-p", str(self.exchange.pid)]
        self._until(lambda: subprocess.check_output(state).startswith(b"T"))
        if self._snapshots("draft"):
            return True
        os.kill(self.exchange.pid, signal.SIGCONT)
        moving.result()
        return False

    def _snapshots(self, suffix):
        return set(self.data.glob(f"snapshots/*.{suffix}"))

    def _let_pass(self, messages):
        target = self.records.count + messages
        self._until(lambda: self.records.count >= target)

    def _until(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            for trading in self._trading:
                if trading.done():
                    trading.result()
            assert self.exchange.running, self.exchange.log[-20:]
            assert time.monotonic() < deadline, self.exchange.log[-20:]
            time.sleep(0.0002)

    def _join(self):
        for trading in self._trading:
            trading.result()


@pytest.fixture
def ordeal(tmp_path):
    require("ps")
    config = write_config(tmp_path, rulebook="plain", base_prices="", journal="sync = true")
    exchange = ForkedExchange(config)
    with ThreadPoolExecutor(max_workers=5) as threads:
        yield Ordeal(exchange, threads)
        if exchange.running:
            exchange.kill()


def test_nothing_is_lost_or_doubled_however_often_the_exchange_is_killed(ordeal):
    kills = [
        ordeal.kill_with_a_broker_away,
        ordeal.kill_among_the_resends,
        ordeal.kill_during_a_snapshot,
        ordeal.kill_in_full_flow,
    ]
    chance = random.Random(SEED)
    for number in range(KILLS):
        ordeal.open()
        (kills[number] if number < len(kills) else chance.choice(kills))()
    ordeal.open()
    ordeal.conclude()

    seen = ordeal.records.seen
    seen["resends by a client"] = sum(each.client.session.resends for each in ordeal.brokers)
    print(f"seed {SEED}, {KILLS} kills, {ordeal.records.count} reports: {dict(seen)}")
    expected = {"150=0", "150=4", "150=5", "150=C", "150=F", "35=9"}
    assert set(+seen) == expected | {"resent to a client", "resends by a client"}


def test_the_clients_notice_a_journal_that_has_lost_its_end(ordeal):
    ordeal.open()
    ordeal.kill_in_full_flow()
    [segment] = ordeal.data.glob("journal/*.log")
    os.truncate(segment, segment.stat().st_size // 2)
    with pytest.raises(Disconnected, match="MsgSeqNum too low"):
        ordeal.open()
