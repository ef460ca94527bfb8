"""A shipped rulebook never changes, and reading one takes longer than most tests do."""

from functools import cache
from pathlib import Path

from gateway.rulebook import load_rulebook, shipped_rulebooks

NAMES = frozenset(shipped_rulebooks())


def load_once(name_or_path, relative_to):
    """Stands in for `load_rulebook`."""
    if name_or_path in NAMES:
        return shipped(name_or_path)
    return load_rulebook(name_or_path, relative_to)


@cache
def shipped(name):
    return load_rulebook(name, Path())
