"""QuickFIX's dictionary files, for readers that need not wait for QuickFIX to load."""

import re
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from gateway.fix.wire.versions import VERSIONS
from gateway.system.errors import UsageError


def dictionary_path(file_name: str) -> Path:
    name = Path("share", "quickfix", file_name)
    package = find_spec("quickfix")
    beside = list(Path(package.origin).parents) if package and package.origin else []
    for prefix in [Path(sys.prefix), *beside]:
        if (prefix / name).is_file():
            return prefix / name
    raise UsageError(f"{Path(sys.prefix, name)} is missing; install the quickfix package again")


@cache
def raw_tags(version_name: str) -> frozenset[int]:
    """The version's data fields. Searching its dictionaries is far cheaper than loading them."""
    version = VERSIONS[version_name]
    names = [name for name in (version.dictionary, version.transport_dictionary) if name]
    text = b"".join([dictionary_path(name).read_bytes() for name in names])
    found = re.findall(rb"<field number=.(\d+). name=.\w+. type=.DATA\b", text)
    return frozenset([int(tag) for tag in found])
