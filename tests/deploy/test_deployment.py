"""The Dockerfile, the Compose file and the systemd unit, as far as they go with no engine."""

import os
import re
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import httpx
import pytest

from gateway.config.password_hash import make_hash
from tests.deploy.shipped import DEPLOY, DOCKERFILE, ROOT, exchange_on, is_healthy, prometheus_on
from tests.support.certificates import TLS, write_certificates
from tests.support.cluster import is_ready, site_in
from tests.support.exchange import PASSWORD, client_of, exchange_in, write_config
from tests.support.programs import require
from tests.support.restoring import restart_on_a_copy
from tools.quickfix_build import QUICK_FLAGS
from zaraba import ExchangeProcess

UNIT = DEPLOY / "systemd/zaraba.service"
ZARABA = Path(sys.executable).with_name("zaraba")


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def test_the_example_configuration_is_valid_with_no_warning(deploy):
    checked = run(ZARABA, "check", "--config", deploy / "exchange.toml")
    assert "is valid" in checked.stdout
    assert [line for line in checked.stderr.splitlines() if "calendar" not in line] == []


def test_compose_accepts_its_file_and_repeats_no_secret(deploy):
    resolved = run(require("docker-compose"), "--file", deploy / "compose.yaml", "config").stdout
    assert {"zaraba", "prometheus", "grafana"} <= set(
        re.findall(r"^  (\w+):$", resolved, re.MULTILINE)
    )
    assert "secret-" not in resolved


def test_compose_pins_its_images_publishes_on_loopback_and_mounts_what_exists(deploy):
    compose = (deploy / "compose.yaml").read_text()
    images = re.findall(r"image: (\S+)", compose)
    assert [bool(re.search(r":v?\d+\.\d+\.\d+$", image)) for image in images] == [True, True]
    assert re.findall(r"- (\S*?):?\d+:\d+\s", compose) == ["127.0.0.1"] * 4
    paths = re.findall(r" \./([\w./-]+)", compose)
    assert "exchange.toml" in paths
    assert [path for path in paths if not (deploy / path).exists()] == []

    wanted = re.findall(r'file = "(.*?)"', (deploy / "exchange.toml").read_text())
    assert re.findall(r"target: /etc/zaraba/(\S+)", compose) == wanted
    token = re.search(
        r"credentials_file: (\S+)", (deploy / "prometheus/prometheus.yml").read_text()
    )
    service = compose.partition("\n  prometheus:\n")[2].partition("\n\n")[0]
    mounted = re.findall(r"source: (\S+), target: (\S+)", service)
    assert mounted == [("metrics-token", os.path.normpath(f"/etc/prometheus/{token[1]}"))]


def test_prometheus_sees_a_doubt_with_a_token_of_its_own_that_can_change_nothing(deploy):
    config = deploy / "exchange.toml"
    token = (deploy / "secrets/metrics-token").read_text().strip()
    with exchange_on(config, config.read_text()) as exchange:
        address = restart_on_a_copy(exchange).admin_address
        with httpx.Client(base_url=f"http://{address}", trust_env=False) as admin:
            assert admin.get("/metrics").status_code == 401
            admin.headers["Authorization"] = f"Bearer {token}"
            assert admin.post("/api/v1/end-doubt", json={"reason": "No"}).status_code == 403
        assert is_healthy(address)
        with prometheus_on(deploy / "prometheus/prometheus.yml", address) as prometheus:
            doubts = {"clock": 0, "history": 1, "terms": 0}
            prometheus.wait_to_show({"Doubt": doubts, "Alerts": {"InDoubt": 2}})
            exchange.admin("end-doubt", {"reason": "Positions agree"})
            prometheus.wait_to_show({"Doubt": dict.fromkeys(doubts, 0), "Alerts": {"Outage": 2}})


def test_the_image_builds_quickfix_as_an_install_does():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert re.search(r"quickfix==\S+", DOCKERFILE)[0] in project["dependencies"]
    assert f'CXXFLAGS="{QUICK_FLAGS}"' in DOCKERFILE


@pytest.mark.parametrize(
    "tls", ["", TLS.replace(', client_ca = "ca.pem"', ""), TLS], ids=["plain", "tls", "client_ca"]
)
def test_the_images_health_check_passes_only_while_the_exchange_runs(tmp_path, tls):
    write_certificates(tmp_path)
    exchange = exchange_in(tmp_path)
    exchange.config.write_text(exchange.config.read_text().replace("[admin]", f"[admin]\n{tls}"))
    with exchange:
        assert is_healthy(exchange.admin_address)
    assert [event for event in exchange.events if event["level"] != "info"] == []
    assert not is_healthy(exchange.admin_address)


def test_the_images_health_check_passes_on_a_standby_without_tls(tmp_path):
    with site_in(tmp_path, servers=1) as cluster:
        cluster.start("one")
        standby = cluster.start("two")
        assert not is_ready(standby)
        assert is_healthy(standby.admin_address)


def test_the_images_health_check_fails_while_the_exchange_hangs(tmp_path):
    with exchange_in(tmp_path) as exchange:
        os.kill(exchange.pid, signal.SIGSTOP)
        try:
            assert not is_healthy(exchange.admin_address)
        finally:
            os.kill(exchange.pid, signal.SIGCONT)


def test_systemd_finds_nothing_wrong_with_the_unit(tmp_path):
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/opt/zaraba/bin/zaraba", f'"{ZARABA}"'))
    # It exits 0 after a key that it does not know, and may speak of the machine's other units.
    assert UNIT.name not in run(require("systemd-analyze"), "verify", unit).stderr


def test_systemd_rates_the_units_exposure_under_two_in_ten():
    report = run(require("systemd-analyze"), "security", "--offline=true", "--threshold=20", UNIT)
    assert f"Overall exposure level for {UNIT.name}" in report.stdout


def calls_in(group):
    listing = run("systemd-analyze", "syscall-filter", group).stdout
    names = re.findall(r"^ +([@\w-]+)$", listing, re.MULTILINE)
    return {call for name in names for call in (calls_in(name) if name[0] == "@" else [name])}


def test_the_unit_allows_every_system_call_that_the_exchange_makes(tmp_path):
    require("strace", "systemd-analyze")
    hashed = f'[[session]]\ncomp_id = "A"\npassword = "{make_hash(PASSWORD.encode())}"\n'
    trace = tmp_path / "trace"
    command = ["strace", "--follow-forks", f"--output={trace}", str(ZARABA)]
    with ExchangeProcess(write_config(tmp_path, members=hashed), command=command) as exchange:
        with client_of(exchange, "A") as client:  # A helper process checks the hash.
            client.order("GOLD-202610", "buy", 1, "20000")
            client.sync()
        exchange.admin("clock", {"to": "2026-09-01T18:30:00+09:00"})
        exchange.wait_for_event("snapshot_taken")  # A forked child writes it.
        exchange.admin("/metrics")
        os.kill(int(trace.read_text().split(maxsplit=1)[0]), signal.SIGTERM)
        assert exchange.wait() == 0

    unit, traced = UNIT.read_text(), trace.read_text()
    allowed = set()
    for negation, group in re.findall(r"^SystemCallFilter=(~?)(\S+)$", unit, re.MULTILINE):
        allowed = allowed - calls_in(group) if negation else allowed | calls_in(group)
    made = set(re.findall(r"^\d+ +(\w+)\(", traced, re.MULTILINE))
    assert {"fdatasync", "setpriority"} <= made
    assert made - allowed == set()
    families = re.search(r"^RestrictAddressFamilies=(.*)", unit, re.MULTILINE)[1].split()
    assert set(re.findall(r"socket\((AF_\w+)", traced)) <= set(families)
    # What MemoryDenyWriteExecute refuses.
    assert re.findall(r"PROT_WRITE\|PROT_EXEC|mprotect\(.*PROT_EXEC", traced) == []
