"""The files in deploy/prometheus and deploy/grafana, against a real Prometheus and the demo."""

import re
from contextlib import contextmanager

import httpx

from tests.deploy.shipped import (
    DASHBOARD,
    DEPLOY,
    MANUAL,
    metrics_in,
    panels,
    prometheus_on,
    promtool,
    wait_until_none,
)
from tests.support import forked_exchange
from tests.support.demo import DEMO, welcome_of
from tests.support.exchange import GOLD
from tests.support.programs import require
from tests.support.raw_client import RawClient, order

PROMETHEUS = DEPLOY / "prometheus"
RULES = (PROMETHEUS / "alerts.yml").read_text()
ALERTS = re.findall(r"- alert: (\w+)", RULES)


@contextmanager
def demo_in(folder):
    """Its FIX address, and a client of its admin port."""
    with forked_exchange.running(*DEMO, TMPDIR=str(folder)) as demo:
        welcome = welcome_of(demo)
        token, url = re.search(r"Bearer (\w+)' (http://[\d.:]+)", welcome).groups()
        headers = {"Authorization": f"Bearer {token}"}
        with httpx.Client(base_url=url, headers=headers, trust_env=False, timeout=30) as admin:
            yield re.search(r'Client\("([\d.:]+)"', welcome)[1], admin


def lowest_bid(admin):
    """A contract that is trading, and a price at which a bid will rest."""
    contracts = admin.get("/api/v1/board").json()["contracts"]
    contract = next(each for each in contracts if each["phase"] == "CONTINUOUS")
    return contract["symbol"], contract["lower_limit"]


def test_prometheus_scrapes_the_demo_for_all_that_the_dashboard_and_the_rules_need(
    tmp_path, deploy
):
    require("prometheus", "promtool")
    with (
        demo_in(tmp_path) as (fix_address, admin),
        prometheus_on(
            deploy / "prometheus/prometheus.yml", target := admin.base_url.netloc.decode()
        ) as prometheus,
    ):
        has_data = prometheus.series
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

        of_cluster = {(row, panel["title"]) for row, panel in panels() if row == "Cluster"}
        wait_until_none(lambda: prometheus.empty_panels() ^ of_cluster)
        prometheus.wait_to_show({"Exchange": {"": 1}, "Roles": {target: 3}})
        # Prometheus evaluates each group of rules at a time of its own.
        alerts = [
            'ALERTS{alertname="SessionLost", session="BROKER1"}',
            'ALERTS{alertname="ReportsUndelivered", session="BROKER1"}',
            'ALERTS{alertname="TradingHalted", product="CORN", cause="operator"}',
        ]
        wait_until_none(lambda: [alert for alert in alerts if not has_data(alert)])
        assert not has_data('ALERTS{alertname="ReportsUndelivered", session!="BROKER1"}')

        assert {"SessionLost", "TradingHalted"} <= set(prometheus.shown("Alerts"))
        assert (prometheus.choices("instance"), prometheus.choices("partition")) == ([target], [])
        assert metrics_in(RULES) - set(prometheus.ask("label/__name__/values")) == set()
        assert prometheus.rules_health() == dict.fromkeys(ALERTS, "ok")

        exposition = admin.get("/metrics").text
    assert promtool("check", "metrics", given=exposition) == ""
    served = set(re.findall(r"^# TYPE (?!zaraba_process_)(\w+)", exposition, re.MULTILINE))
    assert served - metrics_in(MANUAL) == set()


def test_promtool_passes_the_configuration_and_the_rules(deploy):
    said = promtool("check", "config", "--lint-fatal", deploy / "prometheus/prometheus.yml")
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
