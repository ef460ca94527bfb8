"""The files in deploy/cluster, with only their addresses and paths changed."""

import re
from pathlib import Path

from gateway.replication.local_nats import LocalNats
from tests.deploy.test_monitoring import MANUAL, metrics_in, promtool
from tests.support.certificates import write_certificates
from tests.support.cluster import is_ready, require_nats
from tests.support.forked_exchange import ForkedExchange

ROOT = Path(__file__).parents[2]
CLUSTER = ROOT / "deploy/cluster"
RULES = (CLUSTER / "alerts.yml").read_text()


def test_the_files_make_a_cluster_that_serves_what_its_alerts_need(tmp_path, monkeypatch):
    require_nats()
    write_certificates(tmp_path)
    (tmp_path / "secrets").mkdir()
    for name in ("nats-password", "admin-token", "broker1-password"):
        (tmp_path / "secrets" / name).write_text("secret\n")
    monkeypatch.setenv("NATS_PASSWORD", "secret")
    nats = LocalNats(tmp_path / "nats")

    def here(text):
        for number in range(3):
            host = f"nats-{number + 1}.example.com"
            text = text.replace(f"{host}:4222", f"127.0.0.1:{nats.ports[number]}")
            text = text.replace(f"{host}:6222", f"127.0.0.1:{nats.route_ports[number]}")
        return re.sub(r"0\.0\.0\.0:\d+", "127.0.0.1:0", text).replace("/etc/nats", str(tmp_path))

    for number in range(3):
        text = (CLUSTER / "nats-server.conf").read_text().replace("32GB", "1GB")
        text = re.sub(r'(?<=: ")nats-1', f"nats-{number + 1}", text)
        text = text.replace("/var/lib/nats", str(tmp_path / "nats" / str(number)))
        (tmp_path / "nats" / f"{number}.conf").write_text(here(text))
    config = tmp_path / "exchange.toml"
    config.write_text(here((CLUSTER / "exchange.toml").read_text()).replace("/var/lib/zaraba/", ""))
    with nats, ForkedExchange(config) as node:
        assert is_ready(node)
        exposition = node.admin("/metrics")
    served = set(re.findall(r"^# TYPE (?!zaraba_process_)(\w+)", exposition, re.MULTILINE))
    assert metrics_in(RULES) - served == set()
    assert served - metrics_in(MANUAL) == set()


def test_every_alert_is_tested_and_explained():
    assert "SUCCESS" in promtool("test", "rules", CLUSTER / "alerts.test.yml")
    alerts = set(re.findall(r"- alert: (\w+)", RULES))
    cases = (CLUSTER / "alerts.test.yml").read_text()
    assert set(re.findall(r"- alertname: (\w+)", cases)) == alerts
    manual = (ROOT / "docs/clustering.md").read_text().partition("\n## Alerts\n")[2]
    assert set(re.findall(r"^\| `(\w+)`", manual.partition("\n## ")[0], re.MULTILINE)) == alerts
