"""The files in deploy/cluster, with only their addresses and paths changed."""

import re
from contextlib import ExitStack

import pytest

from gateway.replication.local_nats import LocalNats
from tests.deploy.shipped import (
    DEPLOY,
    MANUAL,
    ROOT,
    exchange_on,
    is_healthy,
    metrics_in,
    panels,
    prometheus_on,
    promtool,
    wait_until_none,
)
from tests.support.certificates import client_context, write_certificates
from tests.support.cluster import is_ready, require_nats, until
from tests.support.exchange import GOLD, START
from zaraba import Client

CLUSTER = DEPLOY / "cluster"
RULES = (CLUSTER / "alerts.yml").read_text()
DOWN, NO_QUORUM, STANDBY, PRIMARY = range(4)


@pytest.fixture
def tls(deploy):
    return client_context(write_certificates(deploy / "cluster"))


@pytest.fixture
def nats(deploy, tls, tmp_path, monkeypatch):
    require_nats()
    folder = deploy / "cluster"
    monkeypatch.setenv("NATS_PASSWORD", (folder / "secrets/nats-password").read_text().strip())
    nats = LocalNats(tmp_path / "nats")

    def here(text):
        for number in range(3):
            host = f"nats-{number + 1}.example.com"
            text = text.replace(f"{host}:4222", f"127.0.0.1:{nats.ports[number]}")
            text = text.replace(f"{host}:6222", f"127.0.0.1:{nats.route_ports[number]}")
        return text.replace("/etc/nats", str(folder))

    for number in range(3):
        text = (CLUSTER / "nats-server.conf").read_text().replace("32GB", "1GB")
        text = re.sub(r'(?<=: ")nats-1', f"nats-{number + 1}", text)
        text = text.replace("/var/lib/nats", str(tmp_path / "nats" / str(number)))
        (tmp_path / "nats" / f"{number}.conf").write_text(here(text))
    (folder / "exchange.toml").write_text(here((CLUSTER / "exchange.toml").read_text()))
    with nats:
        yield nats


@pytest.fixture
def nodes(deploy, tls, nats):
    """A primary and a standby, whose clock stands in trading hours."""
    shipped = (
        deploy / "cluster/exchange.toml"
    ).read_text() + f"[clock]\nstart = {START}\nspeed = 0"
    with ExitStack() as stack:
        nodes = []
        for name in "ab":
            text = shipped.replace('/data"', f'/{name}"\nnode = "{name}"')
            nodes.append(exchange_on(deploy / f"cluster/{name}.toml", text, tls=tls).start())
            stack.callback(nodes[-1].kill)
        yield nodes


def test_the_dashboard_follows_the_shipped_cluster_through_takeovers(deploy, tls, nats, nodes):
    first, second = nodes
    a, b = first.admin_address, second.admin_address
    password = (deploy / "cluster/secrets/broker1-password").read_text().strip()
    (deploy / "cluster/alerts.yml").write_text(RULES.replace("for: 30s", "for: 1s"))

    def broker(node):
        return Client(node.fix_address, "BROKER1", password=password, tls=tls, reset=True)

    def rest_an_order(client):
        client.report(client.order(GOLD, "buy", 1, "20000"))

    assert [(is_ready(node), is_healthy(node.admin_address)) for node in nodes] == [
        (True, True),
        (False, True),
    ]
    exposition = first.admin("/metrics")
    served = set(re.findall(r"^# TYPE (?!zaraba_process_)(\w+)", exposition, re.MULTILINE))
    assert metrics_in(RULES) - served == set()
    assert served - metrics_in(MANUAL) == set()

    with prometheus_on(deploy / "cluster/prometheus.yml", a, b) as prometheus:
        with broker(first) as client:
            prometheus.wait_to_show({"Roles": {a: PRIMARY, b: STANDBY}, "Fitness": {b: 1}})
            rest_an_order(client)
            client.report(client.order(GOLD, "buy", 1, "1"))
            first.admin("halt", {"symbol": "GOLD-202612", "reason": "Drill"})
            prometheus.wait_to_show({"Sessions logged on": {"": 1}, "Resting orders": {"": 1}})
            wait_until_none(prometheus.empty_panels)
        assert prometheus.choices("instance") == sorted([a, b])
        assert set(prometheus.rules_health().values()) == {"ok"}
        epoch = prometheus.shown("Epoch")[""]

        first.admin("switchover", {})
        until(lambda: is_ready(second))
        with broker(second) as client:
            rest_an_order(client)
            prometheus.wait_to_show(
                {
                    "Exchange": {"": 1},
                    "Roles": {a: STANDBY, b: PRIMARY},
                    "Fitness": {a: 1},
                    "Epoch": {"": epoch + 1},
                    "Takeovers": {"": 1},
                    "Sessions logged on": {"": 1},
                    "Connections": {"BROKER1": 1},
                    "Resting orders": {"": 2},
                    "Contracts halted": {"": 1},
                }
            )

        second.kill()
        prometheus.wait_to_show(
            {"Exchange": {"": 1}, "Roles": {a: PRIMARY, b: DOWN}, "Resting orders": {"": 2}}
        )
        wait_until_none(lambda: {"NoFitStandby", "Takeover"} - set(prometheus.shown("Alerts")))

        nats.kill(0)
        nats.kill(1)
        prometheus.wait_to_show(
            {"Exchange": {"": 0}, "Roles": {a: NO_QUORUM, b: DOWN}, "Quorum": {a: 0}}
        )
        wait_until_none(lambda: prometheus.shown("Alerts").get("NoPrimary") != 2)
        # It is about no one node, so it shows whichever is chosen.
        assert prometheus.shown("Alerts", instance=b)["NoPrimary"] == 2
        assert prometheus.shown("Alerts firing", instance=b)[""] >= 1
        assert prometheus.shown("Alerts", partition="another") == {}
        assert is_healthy(a)


def test_the_dashboard_and_the_alert_ask_the_same_of_a_fit_standby():
    rule = RULES.partition("- alert: NoFitStandby")[2].partition("for:")[0]
    [panel] = [panel for _, panel in panels() if panel["title"] == "Fitness"]
    assert metrics_in(panel["targets"][0]["expr"]) == metrics_in(rule)


def test_every_alert_is_tested_and_explained():
    assert "SUCCESS" in promtool("test", "rules", CLUSTER / "alerts.test.yml")
    alerts = set(re.findall(r"- alert: (\w+)", RULES))
    cases = (CLUSTER / "alerts.test.yml").read_text()
    assert set(re.findall(r"- alertname: (\w+)", cases)) == alerts
    manual = (ROOT / "docs/clustering.md").read_text().partition("\n## Alerts\n")[2]
    assert set(re.findall(r"^\| `(\w+)`", manual.partition("\n## ")[0], re.MULTILINE)) == alerts
