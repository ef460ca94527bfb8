import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.support.programs import require
from tools.prerequisites import require_prerequisites
from tools.steps import InstallError

ROOT = Path(__file__).parents[2]


@pytest.fixture
def empty_path(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "environ", {"PATH": str(tmp_path)})
    return tmp_path


def test_everything_missing_is_named_at_once(empty_path, monkeypatch):
    monkeypatch.setattr(sysconfig, "get_path", lambda name: str(empty_path))
    monkeypatch.setitem(sys.modules, "venv", None)
    with pytest.raises(InstallError, match=r"(?s)C\+\+ compiler.*C headers.*venv module"):
        require_prerequisites()


def test_another_compiler_than_python_s_own_will_do(empty_path):
    for name in ("cc", "c++"):
        (empty_path / name).touch(mode=0o755)
    require_prerequisites()
    assert os.environ.get("CXX", sysconfig.get_config_var("CXX")).split()[0] == "c++"


def test_a_chosen_compiler_that_is_absent_is_named(monkeypatch):
    monkeypatch.setenv("CXX", "g++-99")
    with pytest.raises(InstallError, match=r"CXX=g\+\+-99"):
        require_prerequisites()


def test_make_says_which_python_it_needs(tmp_path):
    shutil.copy(ROOT / "Makefile", tmp_path)
    made = subprocess.run(
        [require("make"), "install"],
        cwd=tmp_path,
        env={"PATH": str(tmp_path)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert made.returncode != 0
    assert "needs Python 3.11 or later" in made.stderr
