"""The names under which classes and their fields are stored, which the API shows too.

A tag never changes, so the Python name beside it may. Nothing stored, hashed or shown comes from a
class's own name or module.
"""

import re
from collections.abc import Callable
from dataclasses import field, fields
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")

_CLASSES: dict[str, type[Any]] = {}
_TAGS: dict[type[Any], str] = {}
_FIELD_TAGS: dict[type[Any], dict[str, str]] = {}


def stored(tag: str | None = None, /, **renamed: str) -> Callable[[type[T]], type[T]]:
    """As in `@stored("Halt", reach="scope")`: the class's tag, then any field's that has its own.

    A class needs no tag if its place always tells what it is, as in a rulebook.
    """

    def declare(kind: type[T]) -> type[T]:
        if tag is not None:
            assert tag not in _CLASSES, f"two classes have the tag {tag}"
            _CLASSES[tag], _TAGS[kind] = kind, tag
        assert all(name in kind.__annotations__ for name in renamed), f"{kind} lacks a field"
        _FIELD_TAGS[kind] = renamed
        return kind

    return declare


def added(default: T) -> T:
    """The default of a field that clearing state has gained since format 1, as in `added("")`.

    While it has this value it is not written, so the digest of old state stays as it was.
    """
    return field(default=default, metadata={"added": True})


def tag_of(kind: type[Any]) -> str:
    return _TAGS[kind]


def class_of(tag: str) -> type[Any]:
    return _CLASSES[tag]


def tagged_classes(base: type[T]) -> dict[str, type[T]]:
    """By tag, from the modules that have been imported."""
    return {tag: kind for tag, kind in _CLASSES.items() if issubclass(kind, base)}


@cache
def field_tags(kind: type[Any]) -> dict[str, str]:
    """A dataclass's fields in order, each with its tag: its name, unless `stored` gave another."""
    declared = {
        name: tag for base in kind.__mro__ for name, tag in _FIELD_TAGS.get(base, {}).items()
    }
    return {each.name: declared.get(each.name, each.name) for each in fields(kind)}


def api_name(tag: str, separator: str = "_") -> str:
    """`GiveUp` as the API and `ctl` spell it: `give_up`, or `give-up`."""
    return re.sub(r"(?<!^)(?=[A-Z])", separator, tag).lower()
