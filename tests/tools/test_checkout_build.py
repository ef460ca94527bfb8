"""A small checkout is really compiled, then imported by an environment linked to it."""

import os
import shutil
import subprocess
import sysconfig
import venv

import pytest

from tools.checkout_build import build_core, link_checkout
from tools.steps import InstallError

FILES = {
    "pyproject.toml": '[tool.zaraba.mypyc]\ninclude = ["matching/[bf]*.py"]\nexclude = []',
    "matching/__init__.py": "",
    "matching/rates.py": "from typing import Final\nRATE: Final = 2",
    "matching/fees.py": "from matching.rates import RATE\ndef fee() -> int: return RATE * 10",
    "matching/book.py": "from matching.fees import fee\ndef cost() -> int: return 100 + fee()",
    # mypyc keeps the C for this apart from the rest of its library, and adds it only when needed.
    "matching/frames.py": "def first_byte(text: str) -> int: return ord(text[0])",
    "matching/unrelated.py": "",
}
PROBE = (
    "from matching import book, fees; print(book.cost(), book.__file__[-2:], fees.__file__[-2:])"
)


class Checkout:
    def __init__(self, root):
        self.root = root
        venv.create(root / ".venv", symlinks=True)
        link_checkout(root, next(root.glob(".venv/lib/*/site-packages")))

    def edit(self, path, old, new):
        """Keeps the size and the time, as a quick edit or a change of branch may."""
        file = self.root / path
        before = file.stat()
        file.write_text(file.read_text().replace(old, new))
        os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))

    def probe(self, cwd=None, **env):
        command = [self.root / ".venv/bin/python", "-B", "-c", PROBE]
        cwd = cwd or self.root / ".venv"
        return subprocess.check_output(command, cwd=cwd, env=env, text=True).strip()


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    root = tmp_path_factory.mktemp("built")
    (root / "matching").mkdir()
    for path, text in FILES.items():
        (root / path).write_text(text)
    build_core(root, toolchain="")
    return root


@pytest.fixture
def checkout(built, tmp_path):
    return Checkout(shutil.copytree(built, tmp_path / "a clone's folder"))


def test_a_fresh_build_is_imported_and_lies_apart_from_the_sources(checkout):
    assert checkout.probe() == "120 so so"
    assert checkout.probe(cwd=checkout.root) == "120 so so"
    assert list(checkout.root.glob("matching/**/*.so")) == []


def test_one_edit_sends_every_module_back_to_its_source(checkout):
    checkout.edit("matching/fees.py", "10", "30")
    assert checkout.probe() == "160 py py"


def test_an_edit_to_an_uncompiled_dependency_counts_too(checkout):
    checkout.edit("matching/rates.py", "2", "3")
    assert checkout.probe() == "130 py py"


def test_an_edit_elsewhere_keeps_the_build_and_compiles_nothing(checkout, capsys):
    checkout.edit("matching/unrelated.py", "", "NEW = 1")
    assert checkout.probe() == "120 so so"
    build_core(checkout.root, toolchain="")
    assert capsys.readouterr().err == ""


def test_the_next_build_takes_the_edit_and_the_last_is_kept_to_go_back_to(checkout, capsys):
    checkout.edit("matching/fees.py", "10", "30")
    build_core(checkout.root, toolchain="")
    assert checkout.probe() == "160 so so"
    checkout.edit("matching/fees.py", "30", "10")
    build_core(checkout.root, toolchain="")
    assert checkout.probe() == "120 so so"
    assert capsys.readouterr().err.count("Compiling") == 1


def test_a_failed_build_says_why_and_leaves_the_sources_in_use(checkout):
    checkout.edit("matching/book.py", "-> int", "-> str")
    with pytest.raises(InstallError, match=r"matching/book\.py:2.*Incompatible return"):
        build_core(checkout.root, toolchain="")
    assert checkout.probe() == "120 py py"


def test_a_variable_forces_the_sources(checkout):
    assert checkout.probe(ZARABA_SOURCES="1") == "120 py py"


@pytest.mark.parametrize("lost", ["stamp.json", "fees.*.so"])
def test_a_damaged_build_is_not_used(checkout, lost):
    next((checkout.root / "build").rglob(lost)).unlink()
    assert checkout.probe() == "120 py py"


def test_an_extension_left_beside_a_source_is_passed_over(checkout):
    (checkout.root / f"matching/fees{sysconfig.get_config_var('EXT_SUFFIX')}").write_text("stale")
    checkout.edit("matching/fees.py", "10", "30")
    assert checkout.probe() == "160 py py"


def test_another_checkout_does_not_get_this_one_s_build(checkout, built):
    assert checkout.probe(cwd=built) == "120 py py"
