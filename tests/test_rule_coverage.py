"""Every file, test and rulebook key that docs/rule-coverage.md names must exist."""

import ast
import re
import tomllib
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "rule-coverage.md").read_text(encoding="utf-8")
CODE = re.compile(r"`([^`]+)`")
COVERAGE_HEAD = "| Article | Requires | Where | Test |"


@cache
def defined_in(path):
    nodes = ast.parse(path.read_text(encoding="utf-8")).body
    return {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)}


@cache
def rulebook(path):
    return tomllib.loads(path.read_text(encoding="utf-8"))


def has_key(table, names):
    """In an array of tables, such as the products, any one may have it."""
    if not names:
        return True
    if isinstance(table, list):
        return any(has_key(entry, names) for entry in table)
    return isinstance(table, dict) and names[0] in table and has_key(table[names[0]], names[1:])


def exists(reference):
    if "::" in reference:
        file, name = reference.split("::")
        return (
            (ROOT / file).is_file() and name.startswith("test_") and name in defined_in(ROOT / file)
        )
    if ":" in reference:
        name, key = reference.split(":")
        path = ROOT / "config" / "rulebooks" / f"{name}.toml"
        return path.is_file() and has_key(rulebook(path), key.split("."))
    return (ROOT / reference).is_file()


def coverage_rows():
    tables = [block for block in PAGE.split("\n\n") if block.startswith(COVERAGE_HEAD)]
    return [line.strip("| ").split(" | ") for table in tables for line in table.splitlines()[2:]]


def test_everything_that_the_page_names_exists():
    in_cells = [name for row in coverage_rows() for cell in row[2:] for name in CODE.findall(cell)]
    in_prose = [name for name in CODE.findall(PAGE) if "/" in name or ":" in name]
    links = [f"docs/{link}" for link in re.findall(r"\]\(([^)#]+)", PAGE)]
    assert sorted({name for name in in_cells + in_prose + links if not exists(name)}) == []


def test_every_row_names_its_source_and_a_test():
    rows = coverage_rows()
    assert rows
    assert [row[0] for row in rows if not (CODE.search(row[2]) and "::test_" in row[3])] == []


@pytest.mark.parametrize(
    "reference",
    [
        "matching/nowhere.py",
        "tests/test_nowhere.py::test_every_row_names_its_source_and_a_test",
        "tests/test_rule_coverage.py::test_nothing",
        "tests/test_rule_coverage.py::exists",
        "nowhere:calendar",
        "ose:product.months.nothing",
    ],
)
def test_a_stale_reference_is_noticed(reference):
    assert not exists(reference)
