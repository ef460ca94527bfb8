"""The files in deploy/prometheus and deploy/grafana, against a real Prometheus and the demo."""

import json
import math
import re
import shutil
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import httpx

from gateway.system.ports import free_port
from tests.support import forked_exchange
from tests.support.demo import DEMO, welcome_of
from tests.support.exchange import GOLD
from tests.support.programs import require
from tests.support.raw_client import RawClient, order

ROOT = Path(__file__).parents[2]
PROMETHEUS = ROOT / "deploy/prometheus"
RULES = (PROMETHEUS / "alerts.yml").read_text()
ALERTS = re.findall(r"- alert: (\w+)", RULES)
DASHBOARD = json.loads((ROOT / "deploy/grafana/dashboards/zaraba.json").read_text())
MANUAL = (ROOT / "docs/operations.md").read_text()
PATIENCE_S = 60


def promtool(*arguments, given=None):
    done = subprocess.run(
        [require("promtool"), *arguments], input=given, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def wait_until_none(find_faults):
    deadline = time.monotonic() + PATIENCE_S
    while faults := find_faults():
        assert time.monotonic() < deadline, faults
        time.sleep(0.2)


@contextmanager
def running(command, **options):
    with subprocess.Popen(command, text=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def demo_in(folder):
    """Its FIX address, and a client of its admin port."""
    with forked_exchange.running(*DEMO, TMPDIR=str(folder)) as demo:
        welcome = welcome_of(demo)
        token, url = re.search(r"Bearer (\w+)' (http://[\d.:]+)", welcome).groups()
        headers = {"Authorization": f"Bearer {token}"}
        with httpx.Client(base_url=url, headers=headers, trust_env=False, timeout=30) as admin:
            yield re.search(r'Client\("([\d.:]+)"', welcome)[1], admin


@contextmanager
def prometheus_in(folder, target):
    """It has the shipped files, with only the address and the intervals changed."""
    shutil.copytree(PROMETHEUS, folder)
    config = folder / "prometheus.yml"
    config.write_text(config.read_text().replace("zaraba:9880", target).replace("15s", "1s"))
    address = f"127.0.0.1:{free_port()}"
    command = [
        require("prometheus"),
        f"--config.file={config}",
        f"--storage.tsdb.path={folder / 'tsdb'}",
        f"--web.listen-address={address}",
    ]
    with running(command, stderr=subprocess.PIPE) as server:
        log = ""
        while "Server is ready" not in log:
            line = server.stderr.readline()
            assert line, log
            log += line
        with httpx.Client(base_url=f"http://{address}/api/v1", trust_env=False, timeout=30) as api:
            yield lambda path, **params: api.get(path, params=params).raise_for_status().json()


def dashboard_queries(instance):
    """Each panel's title and query, with the variables filled in as Grafana would."""
    for panel in DASHBOARD["panels"]:
        for target in panel.get("targets", []):
            query = target["expr"].replace("$instance", instance).replace("$__rate_interval", "1m")
            yield panel["title"], query


def lowest_bid(admin):
    """A contract that is trading, and a price at which a bid will rest."""
    contracts = admin.get("/api/v1/board").json()["contracts"]
    contract = next(each for each in contracts if each["phase"] == "CONTINUOUS")
    return contract["symbol"], contract["lower_limit"]


def metrics_in(text):
    return set(re.findall(r"\bzaraba_\w+", text))


def test_prometheus_scrapes_the_demo_for_all_that_the_dashboard_and_the_rules_need(tmp_path):
    require("prometheus", "promtool")
    with (
        demo_in(tmp_path) as (fix_address, admin),
        prometheus_in(tmp_path / "prometheus", target := admin.base_url.netloc.decode()) as ask,
    ):

        def has_data(query):
            series = ask("query", query=query)["data"]["result"]
            return any(math.isfinite(float(each["value"][1])) for each in series)

        wait_until_none(lambda: not has_data('up{job="zaraba"} == 1'))

        # Some panels show only trouble, so make some.
        admin.post("/api/v1/halt", json={"product": "CORN", "reason": "Drill"}).raise_for_status()
        with RawClient(fix_address, "BROKER1") as guest:  # It leaves with no Logout.
            guest.log_on(password="demo")
            guest.send("D", order("g1", lots=0))
            guest.expect("35=8|39=8")
            symbol, bid = lowest_bid(admin)
            guest.send("D", order("g2", price=bid).replace(GOLD, symbol))
            guest.expect("35=8|39=0")
        wait_until_none(lambda: not has_data('zaraba_session_lost{session="BROKER1"} == 1'))
        cancel = {"session": "BROKER1", "reason": "It is owed the report"}
        assert admin.post("/api/v1/cancel-orders", json=cancel).json()["cancelled"] == 1

        wait_until_none(
            lambda: [panel for panel in dashboard_queries(target) if not has_data(panel[1])]
        )
        # Prometheus evaluates each group of rules at a time of its own.
        alerts = [
            'ALERTS{alertname="SessionLost", session="BROKER1"}',
            'ALERTS{alertname="ReportsUndelivered", session="BROKER1"}',
            'ALERTS{alertname="TradingHalted", product="CORN", cause="operator"}',
        ]
        wait_until_none(lambda: [alert for alert in alerts if not has_data(alert)])
        assert not has_data('ALERTS{alertname="ReportsUndelivered", session!="BROKER1"}')

        [choice] = [item for item in DASHBOARD["templating"]["list"] if item["name"] == "instance"]
        selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", choice["query"]).groups()
        assert ask(f"label/{label}/values", **{"match[]": selector})["data"] == [target]

        scraped = set(ask("label/__name__/values")["data"])
        assert metrics_in(RULES) - scraped == set()

        def health():
            groups = ask("rules")["data"]["groups"]
            return {rule["name"]: rule["health"] for group in groups for rule in group["rules"]}

        wait_until_none(lambda: [name for name, state in health().items() if state == "unknown"])
        assert health() == dict.fromkeys(ALERTS, "ok")

        exposition = admin.get("/metrics").text
    assert promtool("check", "metrics", given=exposition) == ""
    served = set(re.findall(r"^# TYPE (?!zaraba_process_)(\w+)", exposition, re.MULTILINE))
    assert served - metrics_in(MANUAL) == set()


def test_promtool_passes_the_configuration_and_the_rules():
    said = promtool("check", "config", "--lint-fatal", PROMETHEUS / "prometheus.yml")
    assert f"SUCCESS: {len(ALERTS)} rules found" in said


def test_promtool_passes_the_rule_tests():
    assert "SUCCESS" in promtool("test", "rules", PROMETHEUS / "alerts.test.yml")


def test_the_rule_tests_show_every_alert_both_firing_and_quiet():
    cases = (PROMETHEUS / "alerts.test.yml").read_text()
    firing = re.findall(r"alertname: (\w+)\n.*\n +exp_alerts:\n", cases)
    quiet = re.findall(r"alertname: (\w+),.*exp_alerts: \[\]", cases)
    assert set(firing) == set(quiet) == set(ALERTS)


def test_every_alert_links_to_a_runbook_entry_of_its_own():
    links = re.findall(r"runbook_url: (\S+)", RULES)
    assert links == [f"docs/operations.md#{alert.lower()}" for alert in ALERTS]
    runbook = MANUAL.partition("\n## Alerts\n")[2].partition("\n## ")[0]
    entries = dict(entry.split("\n", 1) for entry in runbook.split("\n### ")[1:])
    assert sorted(entries) == sorted(ALERTS)
    for alert, entry in entries.items():
        assert "**Look:**" in entry, alert
        assert "**Do:**" in entry, alert


def test_the_panels_fill_the_page_and_do_not_overlap():
    cells = [
        (x, y)
        for place in (panel["gridPos"] for panel in DASHBOARD["panels"])
        for x in range(place["x"], place["x"] + place["w"])
        for y in range(place["y"], place["y"] + place["h"])
    ]
    assert sorted(cells) == [(x, y) for x in range(24) for y in range(len(cells) // 24)]
