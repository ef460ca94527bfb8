import pytest

from tools.core import compiled_paths, read_core
from tools.steps import InstallError

SETTINGS = """
[tool.zaraba.mypyc]
include = ["matching/**/*.py", "gateway/frames.py"]
exclude = ["**/__init__.py", "matching/rates.py"]
"""
FILES = {
    "pyproject.toml": SETTINGS,
    "matching/__init__.py": "",
    "matching/rates.py": "import matching.book.book",
    "matching/book/__init__.py": "",
    "matching/book/book.py": "import sortedcontainers",
    "matching/book/.#book.py": "an editor's lock file",
    "gateway/__init__.py": "",
    "gateway/frames.py": "from gateway import tags",
    "gateway/tags.py": "def later():\n    from .errors import Garbled",
    "gateway/errors.py": "",
    "gateway/unrelated.py": "",
}


@pytest.fixture
def root(tmp_path):
    for path, text in FILES.items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(text)
    return tmp_path


def test_the_globs_choose_what_is_compiled(root):
    assert compiled_paths(root) == ["gateway/frames.py", "matching/book/book.py"]


def test_the_core_depends_on_all_that_it_imports_and_nothing_else(root):
    assert list(read_core(root).sources) == [
        "gateway/__init__.py",
        "gateway/errors.py",
        "gateway/frames.py",
        "gateway/tags.py",
        "matching/__init__.py",
        "matching/book/__init__.py",
        "matching/book/book.py",
    ]


def test_a_syntax_error_is_reported_with_its_place(root):
    (root / "gateway/tags.py").write_text("\ndef (")
    with pytest.raises(InstallError, match=r"gateway/tags\.py:2"):
        read_core(root)
