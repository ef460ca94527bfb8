"""Three NATS servers and two nodes under load: whatever fails, the clients lose nothing.

ZARABA_FAILURES sets how often each failure is made to happen.
"""

import os
import signal
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from itertools import count, cycle

import pytest

from tests.support.brokers import SYMBOL, Broker, BrokerRecords
from tests.support.cluster import STREAM, is_ready, logged, site_in
from tests.support.exchange import MEMBERS, PASSWORD, client_of
from tests.support.relay import Relay
from zaraba import Disconnected

FAILURES = int(os.environ.get("ZARABA_FAILURES", "1"))
# Small, so that snapshots are uploaded and the stream is purged among the failures.
JOURNAL = 'snapshot_bytes = "1 MiB"\nhistory_bytes = "32 MiB"'
PATIENT = f'[[session]]\ncomp_id = "PATIENT"\npassword = "{PASSWORD}"\n'


class Pace(threading.Event):
    """Asked before each of a broker's steps. Flat out, brokers would starve a node that starts."""

    def is_set(self):
        return self.wait(0.002)


class Ordeal:
    def __init__(self, cluster, stack):
        self.cluster, self.nats = cluster, cluster.nats
        self.relays = {}
        for name in ("one", "two"):
            relay = stack.enter_context(closing(Relay(cluster.nats.ports)))
            tables = {"rulebook": "plain", "base_prices": "", "members": MEMBERS + PATIENT}
            self.relays[cluster.start(name, urls=relay.urls, journal=JOURNAL, **tables)] = relay
        self.records = BrokerRecords()
        self.brokers = [Broker(cluster.nodes[0], comp_id, self.records) for comp_id in "ABC"]
        self._threads = stack.enter_context(ThreadPoolExecutor(len(self.brokers)))
        self._stop = Pace()
        stack.callback(self._stop.set)
        self._trading = []
        self._outages = count()

    def undergo(self, failure):
        self.nats.leader(STREAM)
        primary = self._until(self._primary)
        [standby] = [node for node in self.cluster.nodes if node is not primary]
        self._stop.clear()
        self._trading = [self._threads.submit(self._trade, each) for each in self.brokers]
        self._let_pass()
        failure(self, primary, standby)
        self._let_pass()
        self._stop.set()
        for trading in self._trading:
            trading.result()
        self._audit()

    # The failures

    def the_primary_is_killed(self, primary, standby):
        primary.kill()
        self._until(lambda: is_ready(standby))
        self._let_pass()
        primary.start()

    def the_primary_is_stopped_with_publishes_in_flight(self, primary, standby):
        relay = self.relays[primary]
        patient, order = self._strand_an_order(primary, relay.hold)
        os.kill(primary.pid, signal.SIGSTOP)
        try:
            self._until(lambda: is_ready(standby))
            self._let_pass()
            relay.mend()  # They now arrive, behind the new primary's records.
            self._let_pass()
        finally:
            os.kill(primary.pid, signal.SIGCONT)
        self._expect_silence(patient, order, primary, standby)

    def the_primary_is_cut_off_from_nats(self, primary, standby):
        relay = self.relays[primary]
        patient, order = self._strand_an_order(primary, relay.cut)
        self._until(lambda: is_ready(standby) and not is_ready(primary))
        self._let_pass()
        assert patient.logged_on, "only the stream deposes a primary"
        assert primary.metric("zaraba_cluster_quorum") == 0
        relay.mend()
        self._expect_silence(patient, order, primary, standby)

    def the_streams_leader_is_lost(self, _primary, _standby):
        leader = self.nats.leader(STREAM)
        self.nats.kill(leader)
        self._let_pass()
        self.nats.start(leader)

    def the_quorum_is_lost_and_returns(self, primary, standby):
        spared = next(self._outages) % 3  # The leader, in one round of three or so.
        lost = [number for number in range(3) if number != spared]
        losses = len(logged(primary, "quorum_lost"))
        for number in lost:
            self.nats.kill(number)
        self._until(lambda: primary.metric("zaraba_cluster_quorum") == 0)
        position = primary.admin("cluster")["position"]
        self._until(lambda: not any(each.client.logged_on for each in self.brokers))
        assert primary.admin("cluster")["position"] == position
        assert not is_ready(primary)
        assert not is_ready(standby)
        assert len(logged(primary, "quorum_lost")) > losses
        for number in lost:
            self.nats.start(number)

    # The rest

    def _strand_an_order(self, primary, hold):
        """From a client that has no heartbeats, and so never gives up on this node."""
        patient = self._until(lambda: self._log_patient_on(primary))
        relay = self.relays[primary]
        hold()
        order = patient.order(SYMBOL, "buy", 1, "1")
        # Two different messages, unless a snapshot is waiting for the first and it is retried.
        self._until(lambda: relay.held.count(b"\xffL") >= 2)
        return patient, order

    def _log_patient_on(self, node):
        """On a busy machine, NATS can be slow enough for a Logon to be turned away."""
        with suppress(Disconnected):
            return client_of(node, "PATIENT", heartbeat=0, reset=True, timeout=60).logon()
        return None

    def _expect_silence(self, patient, order, deposed, successor):
        patient.wait_closed()
        assert patient.drain() == []
        self._until(lambda: deposed.admin("cluster")["role"] == "standby")
        with self._until(lambda: self._log_patient_on(successor)) as again:
            assert again.status(order, symbol=SYMBOL, side="buy")[39] == "8"

    def _trade(self, broker):
        """As an initiator with two addresses does."""
        client, addresses = broker.client, cycle(node.fix_address for node in self.cluster.nodes)
        client.heartbeat = 1
        while not self._stop.is_set():
            try:
                if not client.logged_on:
                    client.address, client.timeout = next(addresses), 2
                    client.logon()
                    client.timeout = 60
                broker.trade(self._stop)
            except (ConnectionError, TimeoutError) as trouble:
                if "too low" in str(trouble):
                    raise
                broker.receive(client.drain())
                time.sleep(0.05)

    def _primary(self):
        ready = [node for node in self.cluster.nodes if is_ready(node)]
        return ready[0] if len(ready) == 1 else None

    def _let_pass(self):
        """Until every broker has been answered many times more."""
        targets = [(each, each.answers + 100) for each in self.brokers]
        self._until(lambda: all(each.answers >= target for each, target in targets))

    def _until(self, condition):
        def checked():
            for trading in self._trading:
                if trading.done():
                    trading.result()
            return condition()

        return self.cluster.until(checked)

    def _audit(self):
        self._until(self._all_is_received)
        primary = self._until(self._primary)
        self.records.audit.conclude(lambda symbol: primary.admin(f"books/{symbol}"))
        held = Counter()
        for position in primary.admin("positions"):
            held.update({(position["account"], side): position[side] for side in ("long", "short")})
        assert held == self.records.lots
        for node in self.cluster.nodes:
            self.cluster.caught_up(node, primary)

    def _all_is_received(self):
        primary = self._until(self._primary)
        try:
            for broker in self.brokers * 2:  # The last one's orders may fill the first one's.
                if not broker.client.logged_on:
                    broker.client.address = primary.fix_address
                    broker.client.logon()
                broker.receive(broker.client.sync())
        except (ConnectionError, TimeoutError) as trouble:
            if "too low" in str(trouble):
                raise
            return False
        return True


@pytest.mark.parametrize(
    "failure",
    [
        Ordeal.the_primary_is_killed,
        Ordeal.the_primary_is_stopped_with_publishes_in_flight,
        Ordeal.the_streams_leader_is_lost,
        Ordeal.the_primary_is_cut_off_from_nats,
        Ordeal.the_quorum_is_lost_and_returns,
    ],
    ids=lambda failure: failure.__name__,
)
def test_nothing_is_lost_or_doubled_when(failure, tmp_path):
    with site_in(tmp_path) as cluster, ExitStack() as stack:
        ordeal = Ordeal(cluster, stack)
        try:
            for _ in range(FAILURES):
                ordeal.undergo(failure)
        except BaseException:
            print(cluster.logs())
            raise
        epoch = cluster.nodes[0].admin("cluster")["epoch"]
        print(f"{FAILURES} times, {epoch} epochs, {ordeal.records.count} reports")
        assert ordeal.records.seen["150=F"] > 0
