"""Nothing public goes away, and nothing becomes public unnoticed."""

import re
from pathlib import Path

import pytest

from tests.compatibility.listing import SURFACE, breaks, extend, read
from tests.compatibility.probes import PROBES

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(scope="module", params=PROBES)
def surface(request, tmp_path_factory):
    """What is listed, and what the product has."""
    found = set(PROBES[request.param](tmp_path_factory.mktemp(request.param)))
    return read(SURFACE / f"{request.param}.txt"), found


def test_what_is_listed_still_works(surface):
    if faults := breaks(*surface):
        pytest.fail("\n".join(["users rely on these; see docs/compatibility.md", *faults]), False)


def test_what_is_public_is_listed(surface):
    listed, found = surface
    if added := sorted(found - listed):
        advice = "if these are meant to last for good, run `python -m tests.compatibility`"
        pytest.fail("\n".join([advice, *added]), False)


def test_every_list_has_its_probe():
    assert {path.stem for path in SURFACE.iterdir()} == set(PROBES)


def test_the_manual_names_all_that_is_public_in_the_package():
    code = " ".join(re.findall(r"`+([^`]+)`+", (DOCS / "client.md").read_text()))
    names = [line.partition(":")[0] for line in read(SURFACE / "package.txt")]
    words = re.findall(
        r"\b[A-Za-z]\w*", " ".join(name for name in names if name.startswith("zaraba"))
    )
    assert set(words) - set(re.findall(r"\w+", code)) <= {"required"}


LISTED = {"go", "go --fast", "go --to: string (required)", "go tls.cert (required)"}


@pytest.mark.parametrize(
    ("gone", "new", "fault"),
    [
        ("go --fast", "go --quick", "has gone: go --fast"),
        ("go --fast", "go --fast (required)", "has become required: go --fast"),
        ("", "go --by (required)", "is new and required: go --by"),
        ("", "go tls.key: string (required)", "is new and required: go tls.key"),
        (
            "go --to: string (required)",
            "go --to: integer (required)",
            "has gone: go --to: string (required)",
        ),
    ],
)
def test_a_break_is_named_and_is_never_written_down(tmp_path, gone, new, fault):
    path, found = tmp_path / "list.txt", LISTED - {gone} | {new}
    extend(path, LISTED)
    assert breaks(LISTED, found) == [fault]
    assert extend(path, found) == []
    assert read(path) == LISTED


@pytest.mark.parametrize(
    ("gone", "new"),
    [
        ("", "go --slow"),
        ("", "go --to: integer (required)"),
        ("", "go proxy.host (required)"),
        ("", "stop --at (required)"),
        ("go --to: string (required)", "go --to: string"),
    ],
)
def test_what_breaks_nobody_is_added_and_nothing_is_removed(tmp_path, gone, new):
    path, found = tmp_path / "list.txt", LISTED - {gone} | {new}
    extend(path, LISTED)
    assert extend(path, found) == [new]
    assert path.read_text().splitlines() == sorted(LISTED | {new})
    assert breaks(read(path), found) == []
