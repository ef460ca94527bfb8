"""matching/ gives the same events for the same commands on any machine, at any time."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCES = sorted(path.relative_to(ROOT).as_posix() for path in ROOT.glob("matching/**/*.py"))

# A list of what is allowed, so that a new import is a decision.
PURE_MODULES = {
    *(
        "__future__",
        "abc",
        "array",
        "bisect",
        "collections",
        "dataclasses",
        "datetime",
        "decimal",
        "enum",
    ),
    *("fractions", "functools", "heapq", "itertools", "matching", "operator", "sortedcontainers"),
    *("msgspec", "re", "types", "typing", "unicodedata", "zlib"),
}
INEXACT_TYPES = {"float", "complex"}
IMPURE_BUILTINS = {"hash", "id", "open", "print", "input", "eval", "exec", "__import__"}
# Of datetime and decimal: these read the clock, the machine's zone or the thread's context,
# or give a float.
IMPURE_METHODS = {
    *("now", "utcnow", "today", "astimezone", "timestamp", "fromtimestamp", "utcfromtimestamp"),
    *("total_seconds", "getcontext", "setcontext", "__hash__"),
}


def is_set(node):
    match node:
        case ast.Set() | ast.SetComp() | ast.Call(func=ast.Name(id="set" | "frozenset")):
            return True
        case ast.BinOp(left=left, right=right):
            return is_set(left) or is_set(right)
    return False


def impurity(node):
    match node:
        case ast.Import(names=names) if foreign := [
            alias.name for alias in names if alias.name.partition(".")[0] not in PURE_MODULES
        ]:
            return f"imports {foreign[0]}"
        case ast.ImportFrom(module=module, level=0) if module.partition(".")[0] not in PURE_MODULES:
            return f"imports {module}"
        case ast.Name(id=name) if name in INEXACT_TYPES:
            return f"uses {name}"
        case ast.Constant(value=float() | complex()):
            return "has a float literal"
        case ast.BinOp(op=ast.Div()) | ast.AugAssign(op=ast.Div()):
            return "divides with /; use //, or the divide() of a fixed decimal context"
        case ast.Call(func=ast.Name(id=name)) if name in IMPURE_BUILTINS | IMPURE_METHODS:
            return f"calls {name}()"
        case ast.Call(func=ast.Attribute(attr=name)) if name in IMPURE_METHODS:
            return f"calls {name}()"
        case ast.keyword(arg="key", value=ast.Name(id="hash" | "id" as name)):
            return f"orders by {name}()"
        case ast.For(iter=items) | ast.comprehension(iter=items) if is_set(items):
            return "iterates over a set"
    return None


def impurities(source):
    return [
        f"line {getattr(node, 'iter', node).lineno} {fault}"
        for node in ast.walk(ast.parse(source))
        if (fault := impurity(node))
    ]


@pytest.mark.parametrize("path", SOURCES)
def test_the_core_is_pure(path):
    assert impurities((ROOT / path).read_bytes()) == []


@pytest.mark.parametrize(
    "source",
    [
        "import math",
        "import enum, os.path",
        "from zoneinfo import ZoneInfo",
        "from time import time_ns",
        "def draw():\n    import random",
        "import logging",
        "import structlog",
        "price: float",
        "half = lots * 0.5",
        "half = lots / 2",
        "lots /= 2",
        "hash(symbol)",
        "sorted(orders, key=id)",
        "open(path)",
        "print(order)",
        "datetime.now()",
        "length.total_seconds()",
        "for symbol in set(symbols): pass",
        "[symbol for symbol in {a, b} - halted]",
    ],
)
def test_the_check_finds(source):
    assert len(impurities(source)) == 1


def test_the_check_allows_exact_and_ordered_work():
    source = "from datetime import date\nfor id in sorted(set(ids)): lots = order.id // 2"
    assert impurities(source) == []
