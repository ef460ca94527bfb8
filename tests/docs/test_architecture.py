"""The architecture page sends a maintainer only to files and names that are there."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/architecture.md").read_text("utf-8")
QUOTED = set(re.findall(r"`([^`\n]+)`", PAGE))
PATHS = {text for text in QUOTED if re.search(r"/|\.\w+$|^Dockerfile$", text)}


def test_every_path_exists():
    linked = {f"docs/{name}" for name in re.findall(r"\]\(([^)#]+)", PAGE)}
    assert PATHS
    assert sorted(path for path in PATHS | linked if not (ROOT / path).exists()) == []


def test_every_step_of_a_walk_starts_at_a_function_in_its_file():
    steps = re.findall(r"(?m)^\| \d+ \| `(.+?)` \| `(.+?)` \|", PAGE)
    assert len(steps) == len(re.findall(r"(?m)^\| \d+ \|", PAGE)) > 0
    steps += re.findall(r"(?m)^\| [^|]+ \| `(\S+\.py)` \| `(\w+)` \|$", PAGE)
    missing = [
        (path, name)
        for path, name in steps
        if f"def {name}(" not in (ROOT / path).read_text("utf-8")
    ]
    assert missing == []


def test_every_other_name_is_in_the_code():
    sources = [*ROOT.glob("gateway/**/*.py"), *ROOT.glob("matching/**/*.py")]
    words = set(re.findall(r"\w+", " ".join(path.read_text("utf-8") for path in sources)))
    names = {word for text in QUOTED - PATHS for word in re.findall(r"^\w+$", text)}
    assert sorted(names - words) == []


def test_the_layout_lists_the_layers_in_the_order_that_is_enforced():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    layers = {
        contract["containers"][0]: re.findall(r"\w+", " ".join(contract["layers"]))
        for contract in project["tool"]["importlinter"]["contracts"]
        if "layers" in contract
    }
    for package in ("matching", "gateway"):
        assert re.findall(rf"(?m)^\| `{package}/(\w+)", PAGE) == layers[package]
