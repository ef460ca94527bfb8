import ctypes
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tools import batched_build

SOURCES = {
    "c/a.c": "int a(void) { return 1; }",
    "c/deeper/b.c": "int b(void) { return 20; }",
    "c/large.c": "int large(void) { return 300; }".ljust(500),
    "c/sum.c": "int a(void), b(void), large(void); int sum(void) { return a() + b() + large(); }",
}
ROOT = str(Path(__file__).parents[2])
SETUP = f"""
import os
from setuptools import Extension, setup
from tools import batched_build

os.cpu_count = lambda: 2
batched_build.BATCH_BYTES = 200
setup(
    ext_modules=[Extension("sums", {list(SOURCES)})],
    cmdclass=dict(build_ext=batched_build.BatchedBuild),
    script_args=["build_ext"],
)
"""


@pytest.fixture(autouse=True)
def sources(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(batched_build, "BATCH_BYTES", 200)
    for path, text in SOURCES.items():
        Path(path).parent.mkdir(exist_ok=True)
        Path(path).write_text(text)


def build():
    subprocess.run([sys.executable, "-c", SETUP], check=True, env=os.environ | {"PYTHONPATH": ROOT})
    return next(Path("build").rglob("sums*.so")).resolve()


def test_neighbours_share_a_batch_and_a_large_file_has_its_own():
    assert [Path(batch).read_text() for batch in batched_build.batches(list(SOURCES))] == [
        '#include "a.c"\n#include "deeper/b.c"\n',
        '#include "large.c"\n',
        '#include "sum.c"\n',
    ]


def test_every_file_reaches_the_library_in_one_compile_for_each_batch():
    assert ctypes.CDLL(build()).sum() == 321
    assert len(list(Path("build").rglob("*.o"))) == 3


def test_batches_are_compiled_at_the_same_time(monkeypatch):
    # Two of the compilers meet at a pipe, which neither can open until the other does.
    os.mkfifo("pipe")
    meet = (
        "case $* in *large.c*) timeout 60 cp /dev/null pipe;; *sum.c*) timeout 60 cat pipe;; esac"
    )
    Path("meet").write_text(f'{meet} && exec {os.environ["CC"]} "$@"')
    monkeypatch.setenv("CC", "sh meet")
    assert ctypes.CDLL(build()).sum() == 321


def test_an_error_in_a_batch_fails_the_build_and_names_the_file(capfd):
    Path("c/deeper/b.c").write_text("not C")
    with pytest.raises(subprocess.CalledProcessError):
        build()
    assert "deeper/b.c:1" in capfd.readouterr().err
