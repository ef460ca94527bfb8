"""What a cluster does on an ordinary day. One NATS server will do for that."""

import json
import os
import shutil
import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from gateway.config.starter import write_starter
from tests.gateway.fix.test_stock_initiator import BID, initiator
from tests.support import faulty
from tests.support.cluster import STREAM, is_ready, logged, site_in
from tests.support.exchange import GOLD, MEMBERS, PASSWORD, client_of
from tests.support.forked_exchange import ForkedExchange, zaraba
from tests.support.nats_admin import delete_stream, purge_stream
from tests.support.partitions import PRICES, RUBBER, SPLIT, name_partition
from tests.support.small_exchange import small_exchange
from zaraba import AdminError, ExchangeError, ExchangeProcess
from zaraba.connection import host_and_port

QUICK = "lease_seconds = 1"
UPLOADING = 'snapshot_bytes = "20 KiB"\nhistory_bytes = '
NEXT_DAY = {"to": "2026-09-02T09:30:00+09:00"}


@pytest.fixture
def cluster(tmp_path):
    # The reference data and a snapshot are larger than this, so each goes in parts.
    with site_in(tmp_path, servers=1, settings="max_payload: 3000\n") as cluster:
        yield cluster


def trade(node, lots=1, times=1):
    with client_of(node, "A", reset=True) as buyer, client_of(node, "B", reset=True) as seller:
        for _ in range(times):
            buyer.order(GOLD, "buy", lots, "20000")
            seller.order(GOLD, "sell", lots, "20000")
            buyer.flush()
        seller.flush()


def long_lots(node):
    return sum(position["long"] for position in node.admin("positions"))


def refusal(node, path, body=None):
    with pytest.raises(AdminError) as error:
        node.admin(path, body)
    return error.value.status, error.value.answer["detail"]


def status_of(node, path):
    try:
        node.admin(path)
    except AdminError as error:
        return error.status
    return 200


def test_a_standby_counts_undelivered_reports_as_the_primary_does(cluster):
    one, two = cluster.start("one"), cluster.start("two")
    with client_of(one, "A") as away:
        away.report(away.order(GOLD, "buy", 1, "20000"))
    one.admin("cancel-orders", {"session": "A", "reason": "a test"})

    def counts(node):
        return [row["undelivered_reports"] for row in node.admin("sessions")]

    cluster.until(lambda: counts(one) == counts(two) == [1, 0, 0])
    assert two.admin("messages?session=A")["rows"][0]["delivery"] == "owed"
    with client_of(one, "A", reset=True) as back:
        back.flush()
    cluster.until(lambda: counts(one) == counts(two) == [0, 0, 0])


def test_a_standby_takes_a_participants_token(cluster):
    members = MEMBERS.replace('id = "FIRM-A"', 'id = "FIRM-A"\ntoken = "of-a"')
    one, two = cluster.start("one", members=members), cluster.start("two", members=members)
    trade(one, 3)
    cluster.caught_up(two, one)
    address, token = f"http://{two.admin_address}/api/v1", {"Authorization": "Bearer of-a"}
    with httpx.Client(base_url=address, headers=token, trust_env=False, timeout=60) as broker:
        assert [row["account"] for row in broker.get("positions").json()] == ["HOUSE-A"]
        assert {row["session"] for row in broker.get("messages").json()["rows"]} == {"A"}
    assert "of-a" not in cluster.logs()


def test_a_standby_follows_and_only_reads(cluster):
    one, two = cluster.start("one"), cluster.start("two")
    assert [node.admin("status")["role"] for node in (one, two)] == ["primary", "standby"]
    assert (is_ready(one), is_ready(two)) == (True, False)
    assert [node.metric("zaraba_primary") for node in (one, two)] == [1, 0]
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(host_and_port(two.fix_address))

    trade(one, 3)
    one.admin("sessions/disable", {"session": "C", "reason": "a test"})
    one.admin("sessions", {"comp_id": "NEW", "password": PASSWORD, "reason": "a test"})
    one.admin("clock", NEXT_DAY)
    cluster.caught_up(two, one)
    for route in ("positions", "sessions", "contracts", "statements/2026-09-01", f"books/{GOLD}"):
        assert two.admin(route) == one.admin(route), route
    assert two.admin("status")["time"] == NEXT_DAY["to"]
    assert two.metric("zaraba_standby_file_differs") == 0
    one.admin("sessions/enable", {"session": "C", "reason": "a test"})
    cluster.until(lambda: two.admin("sessions") == one.admin("sessions"))

    paths = two.admin("/openapi.json")["paths"]
    for path in (
        path for path in paths if "get" in paths[path] and "{" not in path and path != "/readyz"
    ):
        assert status_of(two, path) == status_of(one, path), path
    digest = two.admin("digest")
    expected = (409, "this node is a standby; send changes to the primary, one")
    assert refusal(two, "clock", {"to": "2026-09-03T09:30:00+09:00"}) == expected
    assert refusal(two, "announce", {"headline": "a", "text": "b"}) == expected
    assert refusal(two, "switchover", {}) == expected
    assert two.admin("digest") == digest
    assert two.stop() == one.stop() == 0


def test_a_switchover_is_one_command_and_a_stop_hands_over_too(cluster):
    one = cluster.start("one", journal="lease_seconds = 600")
    assert refusal(one, "switchover", {})[0] == 409
    two = cluster.start("two", journal="lease_seconds = 600")
    assert "no standby named three" in refusal(one, "switchover", {"to": "three"})[1]

    client = client_of(one, "A").logon()
    order = client.order(GOLD, "buy", 5, "19990")
    client.report(order)
    one.config.write_text(one.config.read_text().replace("127.0.0.1:0", one.admin_address))
    done = zaraba("ctl", "--config", one.config, "switchover", "--format", "json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout).items() >= {"role": "standby", "primary": "two"}.items()
    assert "moving to its standby" in client.wait_closed()

    cluster.until(lambda: is_ready(two))
    client.address = two.fix_address
    order = client.logon().amend(order, quantity=4)
    assert client.report(order)[151] == "4"

    assert two.stop() == 0
    cluster.until(lambda: is_ready(one))
    client.address = one.fix_address
    with client:
        assert client.report(client.cancel(order))[39] == "4"
    assert one.admin("cluster")["epoch"] == 3


def test_cancel_on_disconnect_applies_at_a_takeover(cluster):
    members = MEMBERS + "cancel_on_disconnect = true\n"
    one, two = (cluster.start(name, members=members, journal=QUICK) for name in ("one", "two"))
    client = client_of(one, "C").logon()
    client.report(client.order(GOLD, "buy", 5, "19990"))
    one.kill()
    cluster.until(lambda: is_ready(two))
    assert two.admin(f"books/{GOLD}")["bids"] == []
    client.address = two.fix_address
    with client:
        assert client.wait("8")[150] == "4"


def test_a_stock_quickfix_initiator_with_two_addresses_carries_on(cluster, tmp_path):
    members = '[[session]]\ncomp_id = "BROKER1"\n'
    tables = {"members": members, "journal": QUICK, "base_prices": 'GOLDR = "20000"'}
    one, two = (cluster.start(name, **tables) for name in ("one", "two"))
    write_starter(tmp_path / "broker", "ose")
    settings = tmp_path / "broker" / "client.cfg"
    first, second = (host_and_port(node.fix_address)[1] for node in (one, two))
    text = settings.read_text().replace("=9878", f"={first}").replace("Interval=5", "Interval=1")
    settings.write_text(f"{text}SocketConnectHost1=127.0.0.1\nSocketConnectPort1={second}\n")
    with initiator(settings) as broker:
        broker.send(f"35=D 11=a1 {BID} 38=5 44=19990")
        broker.expect("150=0 11=a1 34=2")
        one.kill()
        broker.wait_until_ready()
        broker.send("35=F 11=a2 41=a1 55=GOLDR 54=1 60=20260901-00:30:00")
        [cancelled] = broker.expect("150=4 11=a2 41=a1")
        assert int(cancelled[34]) > 3


def test_a_primary_that_has_only_lost_its_lease_carries_on(cluster):
    one = cluster.start("one")
    with client_of(one, "A") as client:
        delete_stream(cluster.nats, f"KV_{STREAM}")
        one.wait_for_event("lease_not_renewed")
        assert client.report(client.order(GOLD, "buy", 1, "19990"))[150] == "0"
    assert is_ready(one)


def test_a_fault_on_the_primary_is_recovered_from_in_its_own_epoch(cluster):
    one = cluster.configure("one")
    with ForkedExchange(one.config, script=faulty.SCRIPT) as one:
        two = cluster.start("two")
        trade(one)
        with client_of(one, "A", reset=True) as client:
            client.order(GOLD, "buy", 1, "19990", cl_ord_id="poison-1")
            client.wait_closed()
        one.wait_for_event("recovered")
        trade(one)
        cluster.caught_up(two, one)
        assert (long_lots(two), one.admin("cluster")["epoch"]) == (2, 1)


def test_of_three_nodes_started_at_once_one_is_ever_the_primary(cluster):
    nodes = [cluster.configure(name, journal=QUICK) for name in ("one", "two", "three")]
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(ExchangeProcess.start, nodes))
    for lots in (1, 2, 3):
        [primary] = cluster.until(lambda: [node for node in nodes if is_ready(node)])
        trade(primary)
        assert long_lots(primary) == lots
        primary.kill()


@pytest.mark.parametrize(
    "later",
    [
        "from gateway.journal import envelope; envelope.FORMAT_VERSION += 1",
        "from gateway.replication import fenced_log; fenced_log.STREAM_VERSION += 1",
    ],
)
def test_a_switchover_to_a_later_format_is_answered_before_the_old_primary_stops(cluster, later):
    one = cluster.start("one", journal="lease_seconds = 600")
    config = cluster.configure("two", journal="lease_seconds = 600").config
    (path := config.with_name("later.py")).write_text(
        f"{later}\nfrom gateway.cli.main import main; main()"
    )
    with ForkedExchange(config, script=[path]) as two:
        cluster.caught_up(two, one)
        assert one.admin("switchover", {}).items() >= {"role": "standby", "primary": "two"}.items()
        assert one.wait() == 1
        assert "run the newer release" in one.log[-1]
        assert not [line for line in one.log if "Traceback" in line]
        cluster.until(lambda: is_ready(two))
        trade(two)


def test_a_standby_stops_at_a_record_that_it_decides_differently(cluster):
    one, two = cluster.start("one"), cluster.configure("two")
    script = (
        "from gateway.cli import main as cli\n"
        "from gateway.journal import recovery; read = recovery.read_turn\n"
        "from gateway.journal import journal\n"
        "def altered(*given):\n"
        "    turn = read(*given)\n"
        "    turn.decisions += any(row[0] == 'enter' for row in turn.commands)\n"
        "    return turn\n"
        "journal.read_turn = altered; cli.main()"
    )
    (path := two.config.with_name("altered.py")).write_text(script)
    with ForkedExchange(two.config, script=[path]) as two:
        trade(one)
        assert two.wait() == 1
        assert "does not replay as it ran" in two.log[-1]


def test_partitions_have_a_stream_each_and_standbys_can_combine_their_statements(cluster):
    standbys, trade_ids = [], []
    for name, symbol, price in (("metals", GOLD, "20000"), ("softs", RUBBER, "300")):
        nodes = [
            cluster.configure(f"{name}-{n}", stream=name, base_prices=PRICES, more=SPLIT)
            for n in "12"
        ]
        for node in nodes:
            name_partition(node.config, name)
            node.start()
        with client_of(nodes[0], "A") as buyer, client_of(nodes[0], "B") as seller:
            buyer.report(buyer.order(symbol, "buy", 1, price))
            trade_ids.append(seller.report(seller.order(symbol, "sell", 1, price), {150: "F"})[527])
        nodes[0].admin("clock", NEXT_DAY)
        cluster.caught_up(nodes[1], nodes[0])
        standbys.append(nodes[1])
    assert trade_ids == ["7800000000000001", "6900000000000001"]
    files = [word for node in standbys for word in ("-c", node.config)]
    combined = zaraba("statements", "--date=2026-09-01", "--format=json", *files)
    assert combined.returncode == 0, combined.stderr

    def margin(rows):
        return next(int(row["margin"]) for row in rows if row["account"] == "B")

    margins = [margin(node.admin("statements/2026-09-01")) for node in standbys]
    assert min(margins) > 0
    assert margin(json.loads(combined.stdout)) == sum(margins)


# The object store


def trade_until_purged(cluster, node, beyond):
    def is_purged():
        trade(node, times=20)
        return cluster.nats.streams(0)[STREAM]["state"]["first_seq"] > beyond + 1

    cluster.until(is_purged)


def test_a_new_standby_gets_statements_and_resends_that_the_stream_has_forgotten(cluster):
    journal = f'{QUICK}\n{UPLOADING}"400 KiB"'
    one = cluster.start("one", journal=journal)
    with client_of(one, "C") as early:
        first_report = early.report(early.order(GOLD, "buy", 1, "19000"))
    trade(one)
    one.admin("clock", NEXT_DAY)
    trade_until_purged(cluster, one, cluster.nats.streams(0)[STREAM]["state"]["last_seq"])

    two = cluster.start("two", journal=journal)
    assert logged(two, "restored_from_object_store")
    cluster.caught_up(two, one)
    statements = one.admin("statements/2026-09-01")
    assert statements
    one.kill()
    cluster.until(lambda: is_ready(two))
    assert two.admin("statements/2026-09-01") == statements
    with client_of(two, "C", next_out=early.session.next_out) as forgetful:
        assert forgetful.wait("8").matches({17: first_report[17], 43: "Y"})
    digest = two.admin("digest")["digest"]
    assert (
        json.loads(zaraba("replay", "--config", two.config, "--format=json").stdout)["digest"]
        == digest
    )


def test_a_new_standby_names_the_reports_that_the_object_store_has_forgotten(cluster):
    journal = f'{QUICK}\n{UPLOADING}"40 KiB"'
    one = cluster.start("one", journal=journal)
    with client_of(one, "C") as early:
        early.report(early.order(GOLD, "buy", 1, "19000"))
    for _ in range(3):
        trade_until_purged(cluster, one, cluster.nats.streams(0)[STREAM]["state"]["last_seq"])
    two = cluster.start("two", journal=journal)
    cluster.caught_up(two, one)
    one.kill()
    cluster.until(lambda: is_ready(two))
    with client_of(two, "C", next_out=early.session.next_out) as forgetful:
        assert "numbered 1 to 2 are no longer kept" in str(forgetful.wait("B"))


def test_a_standby_left_far_behind_starts_again_and_keeps_its_old_files(cluster):
    journal = f'{QUICK}\n{UPLOADING}"40 KiB"'
    one, two = (cluster.start(name, journal=journal) for name in ("one", "two"))
    os.kill(two.pid, signal.SIGSTOP)
    try:
        for _ in range(3):
            trade_until_purged(cluster, one, cluster.nats.streams(0)[STREAM]["state"]["last_seq"])
    finally:
        os.kill(two.pid, signal.SIGCONT)
    two.wait_for_event("restored_from_object_store")
    cluster.until(lambda: len(logged(two, "standby")) == 2)
    cluster.caught_up(two, one)
    data = two.config.parent / "data"
    assert list(data.glob("behind-*/journal/*.log"))
    assert not list(data.glob(f"*/{0:020}.log")), "the object store keeps only recent history"

    one.kill()
    cluster.until(lambda: is_ready(two))
    lots = long_lots(two)
    trade(two)
    two.kill()
    two.start()
    assert long_lots(two) == lots + 1


# Moving


def test_a_file_journal_moves_into_a_stream_and_back(cluster):
    with small_exchange(cluster.configure("one", stream=None).config) as alone:
        trade(alone, times=40)
        alone.admin("clock", NEXT_DAY)
        digest = alone.admin("digest")

    one, two = (cluster.start(name, journal=QUICK) for name in ("one", "two"))
    assert logged(one, "journal_moved_to_stream")
    assert not logged(one, "stream_was_empty")
    assert one.admin("digest") == two.admin("digest") == digest
    assert two.admin("statements/2026-09-01") == one.admin("statements/2026-09-01")
    assert two.stop() == 0
    trade(one, 7)
    early = zaraba("journal", "--config", two.config, "--leave-stream")
    assert (early.returncode, "still has a primary" in early.stderr) == (2, True)
    trade(one, 2)
    digest = one.admin("digest")
    assert one.stop() == 0

    in_cluster = two.config.read_text()
    with pytest.raises(ExchangeError, match=r"(?s)code 2.*--leave-stream"):
        cluster.start("two", stream=None)
    two.config.write_text(in_cluster)
    left = zaraba("journal", "--config", two.config, "--leave-stream")
    assert left.returncode == 0, left.stderr
    alone = cluster.start("two", stream=None)
    assert (alone.admin("digest"), long_lots(alone)) == (digest, 49)
    second = zaraba("journal", "--config", one.config, "--leave-stream")
    assert (second.returncode, "to files on two" in second.stderr) == (2, True)
    with pytest.raises(ExchangeError, match="has moved out of the stream"):
        one.start()


def test_another_exchanges_journal_is_refused_and_left_as_it_is(cluster):
    with cluster.start("other", stream=None) as other:
        trade(other)
    data = other.config.parent / "data"
    before = {path: path.read_bytes() for path in data.glob("*/*")}
    one = cluster.start("one")
    trade(one, 2)
    with pytest.raises(ExchangeError, match=r"(?s)code 2.*does not continue"):
        cluster.start("other")
    assert {path: path.read_bytes() for path in data.glob("*/*")} == before
    assert not (data / "stream").exists()


def test_a_stream_that_has_lost_records_is_never_carried_on_from(cluster, tmp_path):
    """As after a power cut of every replica. The primary's folder has all, and starts a new one."""
    store, earlier = tmp_path / "nats" / "0", tmp_path / "earlier"
    one = cluster.start("one", journal=QUICK)
    trade(one)
    cluster.nats.servers[0].terminate()
    cluster.nats.servers[0].wait()
    shutil.copytree(store, earlier)
    one.wait_for_event("quorum_lost")
    assert refusal(one, "status")[0] == 503
    cluster.nats.start(0)
    one.wait_for_event("quorum_regained")
    cluster.until(lambda: is_ready(one))
    trade(one, 5)

    standby = cluster.start("standby", journal=QUICK)
    cluster.nats.kill(0)
    shutil.rmtree(store)
    earlier.rename(store)
    cluster.nats.start(0)
    for node in (one, standby):
        assert node.wait() == 1
        assert "lacks records that were committed" in node.log[-1]

    with pytest.raises(ExchangeError, match="the stream AFTER is empty"):
        cluster.start("one", stream="AFTER")
    (one.config.parent / "data" / "stream").unlink()
    cluster.start("one", stream="AFTER")
    assert long_lots(cluster.start("two", stream="AFTER")) == 6


def test_a_purged_stream_is_named(cluster):
    one = cluster.start("one")
    trade(one)
    one.kill()
    purge_stream(cluster.nats, STREAM)
    with pytest.raises(ExchangeError, match=r"(?s)code 1.*has been purged"):
        one.start()
