"""A copy of deploy/ on loopback, a real Prometheus that reads it, and the dashboard's queries."""

import json
import math
import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from secrets import token_hex

import httpx

from gateway.system.ports import free_port
from tests.support import as_if_exposed
from tests.support.forked_exchange import ForkedExchange
from tests.support.programs import require

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
DOCKERFILE = (ROOT / "Dockerfile").read_text()
DASHBOARD = json.loads((DEPLOY / "grafana/dashboards/zaraba.json").read_text())
MANUAL = (ROOT / "docs/operations.md").read_text()
PATIENCE_S = 60


def copy_with_secrets(folder):
    """Those of Compose are the ones that the manual says to make."""
    shutil.copytree(DEPLOY, folder, ignore=shutil.ignore_patterns("secrets"))
    listed = re.search(r"for name in (.*?); do", (ROOT / "docs/deployment.md").read_text())[1]
    of_cluster = re.findall(r"secrets/([\w-]+)", (DEPLOY / "cluster/exchange.toml").read_text())
    for place, names in (("secrets", listed.split()), ("cluster/secrets", of_cluster)):
        (folder / place).mkdir()
        for name in names:
            (folder / place / name).write_text(f"secret-{token_hex(8)}\n")
    return folder


def exchange_on(config, text, **options):
    """It is on loopback, under the rules of the addresses that `text` has."""
    text = re.sub(r"0\.0\.0\.0:\d+", "127.0.0.1:0", text)
    config.write_text(text.replace("/var/lib/zaraba/", ""))
    return ForkedExchange(config, script=as_if_exposed.SCRIPT, **options)


def is_healthy(address):
    """By the image's health check."""
    _, *words = json.loads(re.search(r"HEALTHCHECK .*\n +CMD (.*)", DOCKERFILE)[1])
    source, target = re.search(r"install --mode 644 (\S+) (\S+)", DOCKERFILE).groups()
    assert f"!{source}" in (ROOT / ".dockerignore").read_text().splitlines()
    here = {target: ROOT / source, "127.0.0.1:9880": address}
    command = [sys.executable, *(here.get(word, word) for word in words)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode in (0, 1)
    assert "Traceback" not in done.stderr
    return done.returncode == 0


def promtool(*arguments, given=None):
    done = subprocess.run(
        [require("promtool"), *arguments], input=given, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def metrics_in(text):
    return set(re.findall(r"\bzaraba_\w+", text))


def wait_until_none(find_faults):
    deadline = time.monotonic() + PATIENCE_S
    while faults := find_faults():
        assert time.monotonic() < deadline, faults
        time.sleep(0.2)


def panels():
    """Each with the title of its row."""
    for panel in DASHBOARD["panels"]:
        if panel["type"] == "row":
            row = panel["title"]
        else:
            yield row, panel


class Prometheus:
    def __init__(self, api):
        self._api = api

    def ask(self, path, **params):
        answer = self._api.get(path, params=params)
        assert answer.is_success, answer.text
        return answer.json()["data"]

    def series(self, query, instance=".*", partition=".*"):
        """Labels and values, with the dashboard's variables filled in as Grafana would."""
        given = {"instance": instance, "partition": partition, "__rate_interval": "1m"}
        query = re.sub(r"\$(\w+)", lambda name: (given | {"__range": "3h"})[name[1]], query)
        found = self.ask("query", query=query)["result"]
        pairs = [(each["metric"], float(each["value"][1])) for each in found]
        return [pair for pair in pairs if math.isfinite(pair[1])]

    def shown(self, title, **chosen):
        """A panel's values, by their legends."""
        [panel] = [panel for _, panel in panels() if panel["title"] == title]
        pairs = [
            (re.sub(r"\{(\{\w+\})\}", r"\1", target["legendFormat"]).format(**labels), value)
            for target in panel["targets"]
            for labels, value in self.series(target["expr"], **chosen)
        ]
        assert len(dict(pairs)) == len(pairs), f"{title} shows a line twice: {pairs}"
        return dict(pairs)

    def wait_to_show(self, expected):
        def wrong():
            found = {title: self.shown(title) for title in expected}
            return {title: found[title] for title in found if found[title] != expected[title]}

        wait_until_none(wrong)

    def empty_panels(self):
        return {
            (row, panel["title"])
            for row, panel in panels()
            if not all(self.series(target["expr"]) for target in panel["targets"])
        }

    def choices(self, variable):
        [choice] = [each for each in DASHBOARD["templating"]["list"] if each["name"] == variable]
        assert choice["allValue"] == ".*"
        selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", choice["query"]).groups()
        return self.ask(
            f"label/{label}/values", **{"match[]": selector.replace("$partition", ".*")}
        )

    def rules_health(self):
        def health():
            groups = self.ask("rules")["groups"]
            return {rule["name"]: rule["health"] for group in groups for rule in group["rules"]}

        wait_until_none(lambda: [name for name, state in health().items() if state == "unknown"])
        return health()


@contextmanager
def prometheus_on(config, *targets):
    """It has the shipped file, with only the addresses and the intervals changed."""
    text = re.sub(r"targets: .*", f"targets: {json.dumps(targets)}", config.read_text())
    config.write_text(text.replace("15s", "1s"))
    address = f"127.0.0.1:{free_port()}"
    command = [
        require("prometheus"),
        f"--config.file={config}",
        f"--storage.tsdb.path={config.parent / 'tsdb'}",
        f"--web.listen-address={address}",
    ]
    with subprocess.Popen(command, text=True, stderr=subprocess.PIPE) as server:
        try:
            log = ""
            while "Server is ready" not in log:
                line = server.stderr.readline()
                assert line, log
                log += line
            url = f"http://{address}/api/v1"
            with httpx.Client(base_url=url, trust_env=False, timeout=30) as api:
                yield Prometheus(api)
        finally:
            server.terminate()
