"""Brokers that trade without pause, and audit all that they are told."""

import os
import random
import threading
from collections import Counter
from datetime import UTC, datetime
from itertools import count, filterfalse

from tests.support.audit import Audit
from tests.support.exchange import client_of
from tests.support.fix_harness import is_clearing_notice
from zaraba import Disconnected, Message

SEED = int(os.environ.get("ZARABA_SEED", "1"))

SYMBOL = "AAPL"
IN_FLIGHT = 12  # Requests that a broker keeps unanswered, so that the exchange is never idle.
PATIENCE_S = 60


class BrokerRecords:
    """All that the brokers have been told, audited as it comes."""

    def __init__(self):
        self.audit = Audit()
        self.lock = threading.Lock()
        self.count = 0
        self.seen = Counter()
        self.lots = Counter()  # By account and side.

    def received(self, comp_id, message):
        with self.lock:
            assert message.type in ("8", "9"), message
            assert message.get(150) != "8", f"a sound order was refused: {message}"
            self.audit.received(comp_id, message)
            self.count += 1
            self.seen[f"150={message[150]}" if 150 in message else "35=9"] += 1
            self.seen["resent to a client"] += message.get(43) == "Y"
            if message.get(150) == "F":
                self.lots[message[1], "long" if message[54] == "1" else "short"] += int(message[32])


class Broker:
    """One FIX session, whose sequence numbers are never reset."""

    def __init__(self, exchange, comp_id, records):
        self.client = client_of(exchange, comp_id, timeout=PATIENCE_S)
        self.answers = 0
        self._comp_id = comp_id
        self._records = records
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
                    self.receive([self.client.wait(), *self.client.drain()])
        except Disconnected as ending:
            if "connection" not in str(ending) and "disconnected" not in str(ending):
                raise  # A Logout or a number that went back, which no kill explains.
            self.receive(self.client.drain())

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
                self._records.audit.sent(self._comp_id, number, request)

    def receive(self, messages):
        for message in filterfalse(is_clearing_notice, messages):
            self._records.received(self._comp_id, message)
            self.answers += message[11] in self._unanswered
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
            time_in_force = chance.choice("00000034") if kind == "D" else "0"
            fields |= {38: str(chance.randint(1, 9)), 40: "2", 44: str(price), 59: time_in_force}
        return kind, fields
