"""Imports a checkout's compiled core only while it matches the sources.

`make install` copies this file into .venv, where every Python process loads it at start-up.
That is why it imports almost nothing until the core is asked for.
"""

from __future__ import annotations

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from importlib.machinery import ModuleSpec

STAMP = f"build/core/{sys.implementation.cache_tag}/stamp.json"
PACKAGES = ("matching.", "gateway.")
LIBRARY = "zaraba__mypyc"  # Holds all the compiled code; each module's own file only loads it.


def fingerprint(source: bytes) -> str:
    import hashlib

    return hashlib.sha256(source).hexdigest()


def current_extensions(root: str) -> dict[str, str]:
    """The compiled files by module, or none at all if any source has changed since the build.

    Compiled modules call each other directly, so a fresh source cannot stand in for just one.
    """
    import json

    try:
        with open(os.path.join(root, STAMP), "rb") as file:
            stamp = json.load(file)
        for path, built_from in stamp["sources"].items():
            with open(os.path.join(root, path), "rb") as file:
                if fingerprint(file.read()) != built_from:
                    return {}
        extensions = {name: os.path.join(root, path) for name, path in stamp["extensions"].items()}
    except (OSError, ValueError, KeyError):
        return {}
    return extensions if all(map(os.path.isfile, extensions.values())) else {}


class CoreFinder:
    def __init__(self, root: str) -> None:
        self._root = root
        self._extensions: dict[str, str] | None = {} if os.environ.get("ZARABA_SOURCES") else None

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        if name != LIBRARY and not (name.startswith(PACKAGES) and self._is_ours(name, path)):
            return None
        from importlib.util import spec_from_file_location

        if self._extensions is None:  # Decided once, so that a process never mixes two builds.
            self._extensions = current_extensions(self._root)
        # Naming the source also passes over any extension that was built beside it by hand.
        source = os.path.join(self._root, *name.split(".")) + ".py"
        if name in self._extensions or os.path.isfile(source):
            return spec_from_file_location(name, self._extensions.get(name, source))
        return None

    def _is_ours(self, name: str, path: Sequence[str] | None) -> bool:
        """False for another checkout's package, or for a stranger's with the same name."""
        ours = os.path.realpath(os.path.join(self._root, *name.split(".")[:-1]))
        return any(os.path.realpath(folder) == ours for folder in path or ())


def install(root: str) -> None:
    # In a virtual environment, Python may read a .pth file twice.
    if not any(isinstance(finder, CoreFinder) for finder in sys.meta_path):
        sys.meta_path.insert(0, CoreFinder(root))
