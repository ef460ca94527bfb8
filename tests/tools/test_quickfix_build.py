"""The real pip, with a small stand-in for QuickFIX that is served from a folder."""

import os
import signal
import subprocess
import sysconfig
import tarfile
import time
import venv
from pathlib import Path

import pytest

from tools.quickfix_build import QUICK_FLAGS, cache_folder

ROOT = Path(__file__).parents[2]
SETUP = """
import os, sys, time
from setuptools import setup

built = setup(name="standin", version="1.0", py_modules=["standin"])
if "bdist_wheel" in sys.argv:
    with open(os.environ["BUILDS"], "a") as builds:
        command = built.get_command_class("build_ext").__name__
        print(command, os.environ["CFLAGS"], os.environ["CXXFLAGS"], file=builds)
    time.sleep(int(os.environ.get("STALL_S", 0)))
"""
INSTALL = """
import pathlib, sys
from tools.quickfix_build import installing_quickfix
with installing_quickfix("standin==1.0", pathlib.Path(sys.argv[1])): pass
"""


class Machine:
    def __init__(self, folder):
        self.folder = folder
        self.cache = folder / "user cache"
        self.builds = folder / "builds"
        source = folder / "standin-1.0"
        source.mkdir()
        (source / "setup.py").write_text(SETUP)
        (source / "standin.py").touch()
        (folder / "index/standin").mkdir(parents=True)
        (folder / "index/standin/index.html").write_text('<a href="standin-1.0.tar.gz">1.0</a>')
        with tarfile.open(folder / "index/standin/standin-1.0.tar.gz", "w:gz") as sdist:
            sdist.add(source, source.name)

    def start_install(self, environment, **variables):
        venv.create(self.folder / environment, symlinks=True)
        [packages] = (self.folder / environment).glob("lib/*/site-packages")
        (packages / "lent.pth").write_text(f"{ROOT}\n{sysconfig.get_path('purelib')}\n")  # For pip.
        variables |= {
            "PIP_CONFIG_FILE": os.devnull,
            "PIP_INDEX_URL": (self.folder / "index").as_uri(),
            "PIP_NO_CACHE_DIR": "1",
            "BUILDS": str(self.builds),
            "TMPDIR": str(self.folder),
        }
        return subprocess.Popen(
            [self.folder / environment / "bin/python", "-c", INSTALL, self.cache],
            env=variables,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def has_standin(self, environment):
        return any((self.folder / environment).glob("lib/*/site-packages/standin.py"))


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


def test_two_installs_at_once_share_one_batched_build_with_our_flags(machine):
    installs = [machine.start_install(name) for name in ("one", "two")]
    said = "".join(install.communicate(timeout=120)[1] for install in installs)
    assert machine.has_standin("one"), said
    assert machine.has_standin("two"), said
    assert machine.builds.read_text() == f"BatchedBuild {QUICK_FLAGS} {QUICK_FLAGS}\n"


def test_a_killed_build_is_not_taken(machine):
    with machine.start_install("one", STALL_S="120") as install:
        deadline = time.monotonic() + 120
        while not machine.builds.exists() and install.poll() is None:
            assert time.monotonic() < deadline
            time.sleep(0.02)
        os.killpg(install.pid, signal.SIGKILL)
    assert list(machine.cache.rglob("*.whl")) == []

    said = machine.start_install("one").communicate(timeout=120)[1]
    assert machine.has_standin("one"), said


def test_the_cache_is_in_the_user_s_cache_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", "")
    assert cache_folder(tmp_path / "build") == tmp_path / ".cache/zaraba/quickfix"
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "xdg"))
    assert cache_folder(tmp_path / "build") == tmp_path / "xdg/zaraba/quickfix"


def test_a_user_who_cannot_write_a_cache_folder_still_installs(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    assert cache_folder(tmp_path / "build") == tmp_path / "build"
