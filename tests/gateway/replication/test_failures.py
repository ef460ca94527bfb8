"""Three NATS servers and two nodes under load: whatever fails, the clients lose nothing.

Each failure happens once, either plain or under the shipped file with its TLS. ZARABA_FAILURES
makes each happen that often in both. ZARABA_OUTAGES names a file that gets a JSON line each time.
"""

import json
import os
import re
import signal
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from datetime import datetime
from itertools import chain, count, cycle, product
from pathlib import Path

import pytest

from tests.support.brokers import SYMBOL, Broker, BrokerRecords
from tests.support.cluster import STREAM, is_ready, logged, shipped_site_in, site_in
from tests.support.exchange import MEMBERS, PASSWORD, client_of
from tests.support.relay import Relay
from zaraba import Disconnected

FAILURES = os.environ.get("ZARABA_FAILURES")
OUTAGES = os.environ.get("ZARABA_OUTAGES", os.devnull)
# What the server that hangs is to the primary, round by round.
HUNG = (("in use", "stream", "lease"), ("stream",), ("in use",), ("lease",))
ELECTED = re.compile(rf"(\S+ \S+) \[INF\] .* new stream leader for '\$G > {STREAM}'")
# Small, so that snapshots are uploaded and the stream is purged among the failures.
JOURNAL = 'snapshot_bytes = "1 MiB"\nhistory_bytes = "32 MiB"'
PATIENT = f'[[session]]\ncomp_id = "PATIENT"\npassword = "{PASSWORD}"\n'


class Pace(threading.Event):
    """Asked before each of a broker's steps. Flat out, brokers would starve a node that starts."""

    def __init__(self, brokers):
        super().__init__()
        self._brokers, self._answers = brokers, 0
        self.start_timing()

    def start_timing(self):
        self._answered_s = time.time()
        self.longest_wait = (0.0, self._answered_s)  # Its length and its start.

    def is_set(self):
        if (answers := sum(each.answers for each in self._brokers)) > self._answers:
            now_s = time.time()
            self.longest_wait = max(self.longest_wait, (now_s - self._answered_s, self._answered_s))
            self._answers, self._answered_s = answers, now_s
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
        self._stop = Pace(self.brokers)
        stack.callback(self._stop.set)
        self._trading = []
        self._outages, self._hangs = count(), cycle(HUNG)

    def undergo(self, failure):
        self.nats.leader(STREAM)
        primary = self._until(self._primary)
        [standby] = [node for node in self.cluster.nodes if node is not primary]
        self._stop.clear()
        self._trading = [self._threads.submit(self._trade, each) for each in self.brokers]
        self._let_pass()
        self._stop.start_timing()
        hang = failure(self, primary, standby)
        self._let_pass()
        self._stop.set()
        for trading in self._trading:
            trading.result()
        self._audit()
        outage = hang | {"on_waking": self._outage()} if hang else self._outage()
        with Path(OUTAGES).open("a") as file:
            line = {"failure": failure.__name__, "tls": self.cluster.has_tls, **outage}
            print(json.dumps(line), file=file)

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

    def a_nats_server_hangs(self, primary, _standby):
        roles = next(self._hangs)
        hung = self._server_in_use(primary)
        if "in use" not in roles:
            hung = (hung + 1) % 3
        for role, stream in (("stream", STREAM), ("lease", f"KV_{STREAM}")):
            self.cluster.move_leader(stream, {hung} if role in roles else {0, 1, 2} - {hung})
        if ("in use" in roles) != (self._server_in_use(primary) == hung):  # A move has moved it.
            self._hangs = chain([roles], self._hangs)
            return self.a_nats_server_hangs(primary, _standby)
        self._stop.start_timing()
        with self.cluster.hung(hung):
            self._until(lambda: self._has_other_leaders(hung))
            self._let_pass()
            outage = self._outage()
            self._stop.start_timing()
        self.nats.leader(STREAM)  # Its election timer has run out, so it may unseat the leader.
        return {"hung": ", ".join(roles), **outage}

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
        self._stop.start_timing()

    # The rest

    def _has_other_leaders(self, hung):
        streams = self.nats.streams((hung + 1) % 3)
        leaders = {streams[name]["cluster"].get("leader") for name in (STREAM, f"KV_{STREAM}")}
        return leaders.isdisjoint({None, f"nats-{hung}"})

    def _server_in_use(self, node):
        before = self.relays[node].sent.copy()
        self._let_pass()
        return max(range(3), key=lambda number: self.relays[node].sent[number] - before[number])

    def _outage(self):
        """The longest that no broker had an answer, and how much of that NATS's election took."""
        length_s, start_s = self._stop.longest_wait
        logs = "".join(path.read_text() for path in self.nats.folder.glob("*.log"))
        elected = (datetime.fromisoformat(at.replace("/", "-")) for at in ELECTED.findall(logs))
        after_s = (at.timestamp() - start_s for at in elected)
        within_s = [round(each, 2) for each in after_s if 0 < each < length_s]
        return {"resumed_s": round(length_s, 2), "elected_s": max(within_s, default=None)}

    def _strand_an_order(self, primary, hold):
        """From a client that has no heartbeats, and so never gives up on this node."""
        patient = self._until(lambda: self._log_patient_on(primary))
        relay = self.relays[primary]
        hold()
        order = patient.order(SYMBOL, "buy", 1, "1")
        # Two messages, or one that has timed out: a snapshot may wait for it, and TLS hides them.
        self._until(lambda: relay.held.count(b"\xffL") >= 2 or not is_ready(primary))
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


ONCE = {
    Ordeal.the_primary_is_killed: shipped_site_in,
    Ordeal.the_primary_is_stopped_with_publishes_in_flight: site_in,
    Ordeal.the_streams_leader_is_lost: site_in,
    Ordeal.the_primary_is_cut_off_from_nats: shipped_site_in,
    Ordeal.the_quorum_is_lost_and_returns: site_in,
    Ordeal.a_nats_server_hangs: shipped_site_in,
}


@pytest.mark.parametrize(
    ("failure", "site"),
    list(product(reversed(ONCE), (site_in, shipped_site_in)) if FAILURES else ONCE.items()),
    ids=lambda each: {site_in: "plain", shipped_site_in: "tls"}.get(each, each.__name__),
)
def test_nothing_is_lost_or_doubled_when(failure, site, tmp_path):
    with site(tmp_path) as cluster, ExitStack() as stack:
        ordeal = Ordeal(cluster, stack)
        try:
            for _ in range(int(FAILURES or 1)):
                ordeal.undergo(failure)
        except BaseException:
            print(cluster.logs())
            raise
        epoch = cluster.nodes[0].admin("cluster")["epoch"]
        print(f"{epoch} epochs, {ordeal.records.count} reports")
        assert ordeal.records.seen["150=F"] > 0
