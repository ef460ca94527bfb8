"""A real exchange under load is killed again and again, and its clients lose nothing.

ZARABA_KILLS sets the number of kills, at least 4. ZARABA_SEED sets the orders and where the kills
fall. The operating system has its say in those points too, so no two runs are quite the same.
"""

import json
import os
import random
import signal
import subprocess
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from itertools import count

import pytest

from tests.support.audit import Audit
from tests.support.exchange import START, client_of, exchange_in
from zaraba import Disconnected, Message

KILLS = int(os.environ.get("ZARABA_KILLS", "4"))
SEED = int(os.environ.get("ZARABA_SEED", "1"))

SYMBOL = "AAPL"
IN_FLIGHT = 12  # Requests that a broker keeps unanswered, so that the exchange is never idle.
PATIENCE_S = 60


class BackOffice:
    """All that the brokers have been told, audited as it comes."""

    def __init__(self):
        self.audit = Audit()
        self.lock = threading.Lock()
        self.heard = 0
        self.seen = Counter()
        self.lots = Counter()  # By account and side.

    def received(self, comp_id, message):
        with self.lock:
            assert message.type in ("8", "9"), message
            assert message.get(150) != "8", f"a sound order was refused: {message}"
            self.audit.received(comp_id, message)
            self.heard += 1
            self.seen[f"150={message[150]}" if 150 in message else "35=9"] += 1
            self.seen["resent to a client"] += message.get(43) == "Y"
            if message.get(150) == "F":
                self.lots[message[1], "long" if message[54] == "1" else "short"] += int(message[32])


class Broker:
    """One FIX session, whose sequence numbers are never reset."""

    def __init__(self, exchange, comp_id, office):
        self.client = client_of(exchange, comp_id, timeout=PATIENCE_S)
        self._comp_id = comp_id
        self._office = office
        self._chance = random.Random(f"{SEED} {comp_id}")
        self._ids = count(1)
        self._unanswered = set()
        self._working = {}  # The latest report of each order.

    def trade(self, stop):
        """Until told to stop, or the connection ends."""
        try:
            while not stop.is_set():
                if len(self._unanswered) < IN_FLIGHT:
                    self.request(self.client.send)
                else:
                    self.hear([self.client.wait(), *self.client.drain()])
        except Disconnected as ending:
            if "connection" not in str(ending) and "disconnected" not in str(ending):
                raise  # A Logout or a number that went back, which no kill explains.
            self.hear(self.client.drain())

    def request(self, send):
        kind, fields = self._next_request()
        number = self.client.session.next_out
        try:
            send(kind, fields)
        finally:
            # One that took a number will be resent, even if it never reached the socket.
            if self.client.session.next_out > number:
                self._unanswered.add(fields[11])
                request = Message([(35, kind), *fields.items()])
                self._office.audit.sent(self._comp_id, number, request)

    def hear(self, messages):
        for message in messages:
            self._office.received(self._comp_id, message)
            self._unanswered.discard(message[11])
            if message.type == "8":
                self._working[message[37]] = message
                if message[151] == "0":
                    del self._working[message[37]]

    def _next_request(self):
        chance = self._chance
        kind = chance.choice("DDDGF") if self._working else "D"
        fields = {11: f"{self._comp_id}{next(self._ids)}", 55: SYMBOL, 54: chance.choice("12")}
        fields[60] = datetime.now(UTC).strftime("%Y%m%d-%H:%M:%S")
        if kind != "D":
            order = chance.choice(list(self._working.values()))
            fields |= {41: order[11], 54: order[54]}
        if kind != "F":
            price = 100 + chance.randint(-2, 6) * (-1 if fields[54] == "1" else 1)
            condition = chance.choice("00000034") if kind == "D" else "0"
            fields |= {38: str(chance.randint(1, 9)), 40: "2", 44: str(price), 59: condition}
        return kind, fields


class Ordeal:
    def __init__(self, exchange, threads):
        self.exchange = exchange
        self.office = BackOffice()
        self.brokers = [Broker(exchange, comp_id, self.office) for comp_id in "ABC"]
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
            broker.hear(broker.client.sync())
        self.office.audit.conclude(lambda symbol: self.exchange.admin(f"books/{symbol}"))
        held = Counter()
        for position in self.exchange.admin("positions"):
            held.update({(position["account"], side): position[side] for side in ("long", "short")})
        assert held == self.office.lots

        digest = self.exchange.admin("digest")["digest"]
        self.exchange.kill()
        replay = [sys.executable, "-m", "gateway.cli", "replay", "--format=json", "--config"]
        run = subprocess.run(
            [*replay, self.exchange.config], capture_output=True, text=True, check=False
        )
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
        os.waitid(os.P_PID, self.exchange.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
        if self._snapshots("draft"):
            return True
        os.kill(self.exchange.pid, signal.SIGCONT)
        moving.result()
        return False

    def _snapshots(self, suffix):
        return set(self.data.glob(f"snapshots/*.{suffix}"))

    def _let_pass(self, messages):
        target = self.office.heard + messages
        self._until(lambda: self.office.heard >= target)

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
    exchange = exchange_in(tmp_path, rulebook="plain", base_prices="", journal="sync = true")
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

    seen = ordeal.office.seen
    seen["resends by a client"] = sum(each.client.session.resends for each in ordeal.brokers)
    print(f"seed {SEED}, {KILLS} kills, {ordeal.office.heard} reports: {dict(seen)}")
    expected = {"150=0", "150=4", "150=5", "150=C", "150=F", "35=9"}
    assert set(+seen) == expected | {"resent to a client", "resends by a client"}


def test_the_clients_notice_a_journal_that_has_lost_its_end(ordeal):
    ordeal.open()
    ordeal.kill_in_full_flow()
    [segment] = ordeal.data.glob("journal/*.log")
    os.truncate(segment, segment.stat().st_size // 2)
    with pytest.raises(Disconnected, match="MsgSeqNum too low"):
        ordeal.open()
