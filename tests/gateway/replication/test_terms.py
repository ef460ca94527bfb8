"""A takeover changes nothing but the node, and a file is applied only when that is meant."""

import json
import shutil
from datetime import UTC, datetime, timedelta

import httpx
import pytest

from gateway.rulebook import shipped_rulebooks
from tests.gateway.replication.test_nodes import QUICK, long_lots, refusal, trade
from tests.support import faulty
from tests.support.cluster import is_ready, logged, site_in
from tests.support.exchange import GOLD, MEMBERS, PASSWORD, START, TOKEN, client_of
from tests.support.forked_exchange import ForkedExchange, zaraba
from zaraba import Disconnected, Refused

WHY = {"reason": "a test"}
LIMIT = "position_limits = { GOLD = 5 }"
OLD_PASSWORD, GONE, SATO = "last-years-password", "token-of-the-leaver", "token-of-sato"
NOW = MEMBERS.replace('id = "HOUSE-A"', f'id = "HOUSE-A"\n{LIMIT}') + (
    f'[[operator]]\nname = "sato"\ntoken = "{SATO}"\n'
)
OLD = MEMBERS.replace(PASSWORD, OLD_PASSWORD, 1) + (
    f'[[operator]]\nname = "leaver"\ntoken = "{GONE}"\nrights = "full"\n'
)
DIFFERENCES = [
    'account "HOUSE-A".position_limits.GOLD',
    'session "A".password',
    'operator "leaver"',
    'operator "sato"',
    "clock.speed",
]


@pytest.fixture
def cluster(tmp_path):
    with site_in(tmp_path, servers=1) as cluster:
        yield cluster


def status_with(node, token):
    headers = {"Authorization": f"Bearer {token}"}
    address = f"http://{node.admin_address}/api/v1/whoami"
    return httpx.get(address, headers=headers, trust_env=False, timeout=60).status_code


def differences(node):
    return node.admin("cluster")["file_differs"]


def takes_lots(node, lots, password=PASSWORD):
    with client_of(node, "A", reset=True, password=password) as client:
        return client.report(client.order(GOLD, "buy", lots, "19000"))[150] == "0"


def edit(node, old, new):
    assert old in node.config.read_text()
    node.config.write_text(node.config.read_text().replace(old, new, 1))


def assert_on_the_terms_in_force(node):
    assert [status_with(node, token) for token in (GONE, SATO)] == [401, 200]
    with pytest.raises((Refused, Disconnected)):
        takes_lots(node, 1, OLD_PASSWORD)
    assert not takes_lots(node, 6)
    status = node.admin("status")
    assert (status["time"], status["clock"], status["doubts"]) == (START, "movable", [])
    assert differences(node) == DIFFERENCES
    assert node.metric("zaraba_standby_file_differs") == 1


def test_a_standby_with_an_old_file_is_not_fit_and_takes_over_on_the_terms_in_force(cluster):
    one = cluster.start("one", members=NOW, journal=QUICK)
    two = cluster.configure("two", members=OLD, clock=None, journal=QUICK)
    with ForkedExchange(two.config, script=faulty.SCRIPT) as two:
        assert two.wait_for_event("configuration_differs")["keys"] == DIFFERENCES
        assert (differences(two), differences(one)) == (DIFFERENCES, [])
        assert two.metric("zaraba_standby_file_differs") == 1
        assert [status_with(two, token) for token in (GONE, SATO)] == [401, 200]
        status, detail = refusal(one, "switchover", {})
        assert (status, "apply-file" in detail) == (409, True)
        assert f"two has a file that differs in {', '.join(DIFFERENCES)}" in detail

        one.kill()
        cluster.until(lambda: is_ready(two))
        assert_on_the_terms_in_force(two)

        with client_of(two, "B", reset=True) as client:
            client.order(GOLD, "buy", 1, "19990", cl_ord_id="poison-1")
            client.wait_closed()
        two.wait_for_event("recovered")
        assert_on_the_terms_in_force(two)

        two.kill()
        assert_on_the_terms_in_force(two.start())
        two.admin("sessions", {"comp_id": "NEW", **WHY})
        assert_on_the_terms_in_force(two)
        stored = [path.read_bytes() for path in two.config.parent.glob("data/*/*")]
        written = b"".join([*stored, *(line.encode() for line in one.log + two.log)])
    assert not [
        each for each in (PASSWORD, OLD_PASSWORD, TOKEN, GONE, SATO) if each.encode() in written
    ]


def test_a_node_that_starts_after_the_primary_has_stopped_does_not_apply_its_file(cluster):
    one = cluster.start("one", members=NOW)
    assert one.stop() == 0
    two = cluster.start("two", members=OLD, clock=None)
    assert differences(two) == DIFFERENCES
    assert [status_with(two, token) for token in (GONE, SATO)] == [401, 200]
    assert two.admin("status")["time"] == START


def test_the_last_primary_applies_its_edited_file_unless_another_has_taken_over(cluster):
    one = cluster.start("one", members=NOW, journal=QUICK)
    one.kill()
    edit(one, "GOLD = 5", "GOLD = 6")
    assert takes_lots(one.start(), 6)

    two = cluster.start("two", members=NOW.replace("GOLD = 5", "GOLD = 6"), journal=QUICK)
    assert one.stop() == 0
    cluster.until(lambda: is_ready(two))
    assert two.stop() == 0
    edit(one, "GOLD = 6", "GOLD = 60")
    assert differences(one.start()) == ['account "HOUSE-A".position_limits.GOLD']
    assert one.admin("accounts/HOUSE-A")["position_limits"] == {"GOLD": 6}


@pytest.mark.parametrize("folder", ["emptied", "journal emptied", "copied"])
def test_the_last_primarys_name_on_another_folder_does_not_apply_its_file(cluster, folder):
    one = cluster.start("one", members=NOW)
    assert one.stop() == 0
    data = one.config.parent / "data"
    if folder == "copied":
        shutil.copytree(data.rename(data.with_name("original")), data)
    else:
        emptied = (
            [data] if folder == "emptied" else [each for each in data.iterdir() if each.is_dir()]
        )
        for each in emptied:
            shutil.rmtree(each)
    for _ in range(2):
        one = cluster.start("one", members=OLD, clock=None)
        assert_on_the_terms_in_force(one)
        assert one.stop() == 0


# A primary that journals no more of its terms than format 1 does, and gives the lease no time.
AS_FORMAT_1 = """
from gateway.exchange import exchange
def starting_terms(*given, real=exchange.starting_terms, **named):
    terms = real(*given, **named)
    untold = ("operator", "settings", "salt", "primary")
    terms.entries = [each for each in terms.entries if each.heading not in untold]
    return terms
exchange.starting_terms = starting_terms
from gateway.server.cluster_node import Node
Node._known_time_ns = lambda _: 0
from gateway.cli.main import main; main()
"""


def run_as_format_1(cluster, **options):
    config = cluster.configure("one", **options).config
    (script := config.with_name("format_1.py")).write_text(AS_FORMAT_1)
    with ForkedExchange(config, script=[script]) as one:
        assert one.stop() == 0
    return one


def test_a_rebuilt_primary_does_not_apply_its_file_to_a_stream_of_format_1(cluster):
    shutil.rmtree(run_as_format_1(cluster, members=NOW).config.parent / "data")
    one = cluster.start("one", members=NOW.replace("GOLD = 5", "GOLD = 6"))
    assert one.admin("accounts/HOUSE-A")["position_limits"] == {"GOLD": 5}
    assert [doubt["cause"] for doubt in one.admin("status")["doubts"]] == ["terms"]


def test_format_1_that_ran_on_the_wall_clock_needs_nobody_after_days_stopped(cluster):
    terms = {"rulebook": "plain", "base_prices": ""}
    run_as_format_1(cluster, clock=None, **terms)
    later = datetime.now(UTC) + timedelta(days=5)
    two = cluster.on_wall_clock("two", later.isoformat(), **terms).start()
    status = two.admin("status")
    assert (status["clock"], status["doubts"], differences(two)) == ("wall", [], [])


def test_two_running_nodes_with_one_name_both_say_so(cluster):
    one, three = cluster.start("one"), cluster.start("three")
    two = cluster.configure("two")
    edit(two, 'node = "two"', 'node = "one"')
    for node in (two.start(), one):
        assert node.wait_for_event("node_name_in_use")["node"] == "one"
    assert "one has this node's name" in refusal(one, "switchover", {"to": "one"})[1]
    assert (is_ready(one), logged(three, "node_name_in_use")) == (True, [])


def test_a_file_that_differs_cannot_leave_the_stream(cluster):
    assert cluster.start("one", members=NOW).stop() == 0
    two = cluster.configure("two", members=OLD, clock=None)
    refused = zaraba("journal", "--config", two.config, "--leave-stream")
    assert (refused.returncode, ", ".join(DIFFERENCES) in refused.stderr) == (2, True)
    two = cluster.configure("two", members=NOW)
    assert zaraba("journal", "--config", two.config, "--leave-stream").returncode == 0
    assert cluster.start("two", members=NOW, stream=None).admin("status")["doubts"] == []


def test_apply_file_puts_the_primarys_file_and_rulebook_in_force(cluster, tmp_path):
    one, two = (cluster.start(name, members=NOW, journal=QUICK) for name in ("one", "two"))
    trade(one)
    assert refusal(two, "apply-file", WHY)[0] == 409
    client = client_of(one, "C").logon()
    order = client.order(GOLD, "buy", 1, "19000")
    client.report(order)

    original = one.config.read_text()
    for old, new, status, cause in (
        ("GOLD = 5", "GOLD = -5", 422, "position_limits"),
        ('comp_id = "B"', 'comp_id = "OTHER"', 409, "B"),
        ('GOLD = "20000"', 'GOLD = "20000"\n"GOLD-202612" = "2000"', 409, "--confirm"),
    ):
        edit(one, old, new)
        found, detail = refusal(one, "apply-file", WHY)
        assert (found, cause in detail) == (status, True), detail
        one.config.write_text(original)
    client.flush()

    shipped = (tmp_path / "own.toml", shipped_rulebooks()["ose"].read_text())
    shipped[0].write_text(shipped[1].replace('name = "', 'name = "New ', 1))
    edit(one, 'rulebook = "ose"', f'rulebook = "{shipped[0]}"\ncomp_id = "VENUE"')
    edit(one, "GOLD = 5", "GOLD = 50")
    edit(one, "busy_poll_us = 0", "busy_poll_us = 1")
    words = ("-c", one.config, "--url", one.admin_address, "--format=json")
    done = zaraba("ctl", *words, "apply-file", "--reason", "a new name")
    changed = ['account "HOUSE-A".position_limits.GOLD', "exchange.comp_id", "exchange.rulebook"]
    assert json.loads(done.stdout) == {"changed": changed, "needs_restart": ["fix.busy_poll_us"]}
    assert "new terms" in client.wait_closed()
    [row] = one.admin("audit?kind=operator")["rows"]
    assert (row["operator"], row["reason"]) == ("admin", "a new name")
    assert (differences(one), one.admin("cluster")["epoch"]) == ([], 1)
    cluster.until(lambda: differences(two) == changed)

    one.kill()
    cluster.until(lambda: is_ready(two))
    assert two.admin("status")["rulebook"].startswith("New ")
    assert (long_lots(two), len(two.admin(f"books/{GOLD}")["bids"])) == (1, 1)
    with client_of(two, "A", reset=True, target="VENUE") as client:
        assert client.report(client.order(GOLD, "buy", 40, "19000"))[150] == "0"


def test_a_standby_follows_changes_of_tokens_and_they_are_no_difference(cluster):
    one, two = (cluster.start(name, members=NOW, journal=QUICK) for name in ("one", "two"))
    added = one.admin("operators", {"name": "ito", "rights": "full", **WHY})["token"]
    one.admin("operators/sato?reason=left", method="DELETE")
    cluster.caught_up(two, one)
    assert [status_with(two, token) for token in (SATO, added)] == [401, 200]
    assert one.admin("switchover", {})["primary"] == "two"
    for node in (one, two):
        assert [status_with(node, token) for token in (SATO, added)] == [401, 200]
        assert (differences(node), logged(node, "configuration_differs")) == ([], [])
        assert len(logged(node, "revoked_token_in_file")) == 1
