"""The project's own packaging files, around a core small enough to compile in moments."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CONSOLE = "gateway/admin/console/static"
COPIED = ["pyproject.toml", "setup.py", "MANIFEST.in", "gateway/system/shipped.py"]
WRITTEN = {
    "README.md": "",
    "config/rulebooks/small.toml": "name = 'small'",
    "gateway/__init__.py": "",
    "gateway/system/__init__.py": "",
    "matching/__init__.py": "",
    "matching/book.py": "def depth() -> int: return 7",
    "zaraba/__init__.py": "",
    "zaraba/py.typed": "",
}
PROBE = """
from gateway.system.shipped import shipped
from matching import book
print(book.depth(), book.__file__[-2:], shipped("rulebooks/small.toml").read_text())
"""


@pytest.fixture
def project(tmp_path):
    root = tmp_path / "a project"
    for folder in ("tools", "gateway/admin/console"):
        shutil.copytree(ROOT / folder, root / folder)
    for path, text in (WRITTEN | {path: (ROOT / path).read_text() for path in COPIED}).items():
        (root / path).parent.mkdir(parents=True, exist_ok=True)
        (root / path).write_text(text)
    return root


def build(kind, project):
    code = f"from setuptools import build_meta; build_meta.build_{kind}('dist')"
    subprocess.run([sys.executable, "-P", "-c", code], cwd=project, check=True)
    [result] = (project / "dist").iterdir()
    return result


def files_in(folder):
    return {path.relative_to(folder) for path in folder.rglob("*")}


def test_a_wheel_built_from_the_sdist_is_compiled_and_complete(project, tmp_path):
    subprocess.run(["tar", "xf", build("sdist", project)], cwd=tmp_path, check=True)
    wheel = build("wheel", next(tmp_path.glob("zaraba-*")))
    assert not wheel.name.endswith("-any.whl")

    installed = tmp_path / "installed"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(installed)
    said = subprocess.check_output([sys.executable, "-S", "-c", PROBE], cwd=installed, text=True)
    assert said == "7 so name = 'small'\n"
    assert files_in(installed / CONSOLE) == files_in(ROOT / CONSOLE) > {Path("index.html")}
    assert (installed / "zaraba/py.typed").exists()
    assert not (installed / "tools").exists()


def test_an_editable_install_compiles_nothing(project):
    build("editable", project)
    assert list(project.rglob("*.so")) == []
