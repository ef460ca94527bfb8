"""The Dockerfile, the Compose file and the systemd unit, as far as they go with no engine."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from gateway.config.password_hash import make_hash
from tests.support.exchange import PASSWORD, client_of, exchange_in, write_config
from tests.support.programs import require
from tools.quickfix_build import QUICK_FLAGS
from zaraba import ExchangeProcess

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
DOCKERFILE = (ROOT / "Dockerfile").read_text()
UNIT = DEPLOY / "systemd/zaraba.service"
ZARABA = Path(sys.executable).with_name("zaraba")
SECRETS = ("admin-token", "broker1-password", "grafana-password")


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture
def deploy(tmp_path):
    """A copy of deploy/, with its secrets made."""
    folder = tmp_path / "deploy"
    shutil.copytree(DEPLOY, folder, ignore=shutil.ignore_patterns("secrets"))
    (folder / "secrets").mkdir()
    for name in SECRETS:
        (folder / "secrets" / name).write_text(f"secret-{name}\n")
    return folder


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


def test_the_image_builds_quickfix_as_an_install_does():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert re.search(r"quickfix==\S+", DOCKERFILE)[0] in project["dependencies"]
    assert f'CXXFLAGS="{QUICK_FLAGS}"' in DOCKERFILE


def test_the_images_health_check_passes_only_while_the_exchange_runs(tmp_path):
    _, *arguments = json.loads(re.search(r"HEALTHCHECK .*\n +CMD (.*)", DOCKERFILE)[1])

    def health(port):
        command = [sys.executable, *(word.replace("9880", port) for word in arguments)]
        return subprocess.run(command, capture_output=True, check=False).returncode

    with exchange_in(tmp_path) as exchange:
        port = exchange.admin_address.rpartition(":")[2]
        assert health(port) == 0
    assert health(port) == 1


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
