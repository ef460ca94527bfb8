"""Code that mypy accepts and that runs as source, but that fails once it is compiled."""

import ast
from pathlib import Path

import pytest

from tools.core import compiled_paths

ROOT = Path(__file__).parents[2]


def clashes(source):
    """mypyc gives a name one type for its whole function, that of the first `except` to use it."""
    for function in ast.walk(ast.parse(source)):
        if isinstance(function, ast.FunctionDef):
            types = {}
            for node in ast.walk(function):
                if isinstance(node, ast.ExceptHandler) and node.name:
                    types.setdefault(node.name, set()).add(ast.unparse(node.type))
            yield from (function.name for kinds in types.values() if len(kinds) > 1)


def test_a_clash_is_found():
    source = "def f():\n try: pass\n except A as error: pass\n except B as error: pass"
    assert list(clashes(source)) == ["f"]


@pytest.mark.parametrize("path", compiled_paths(ROOT))
def test_no_name_catches_two_kinds_of_exception(path):
    assert list(clashes((ROOT / path).read_text())) == []
