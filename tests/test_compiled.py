"""`make test` and CI must be testing the compiled core."""

import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from tools.core import compiled_paths, module_name

MODULES = [module_name(path) for path in compiled_paths(Path(__file__).parents[1])]

pytestmark = pytest.mark.skipif(
    not os.environ.get("ZARABA_REQUIRE_COMPILED"), reason="only `make test` promises a compile"
)


def test_every_module_of_the_core_is_compiled():
    assert MODULES
    assert [name for name in MODULES if not import_module(name).__file__.endswith(".so")] == []


def test_a_child_process_gets_the_compiled_core_too(tmp_path):
    code = f"import {MODULES[0]} as module; print(module.__file__)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert loaded.strip().endswith(".so")
