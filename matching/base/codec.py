"""Stored classes as plain values, and back. A field that is missing takes its default.

There are two shapes. `to_fields` leaves types to the annotations, for commands and the API.
`to_plain` puts each value's tag before it, for clearing state, which has keys that are not text
and a queue of any type. Left uncompiled, as are the classes whose annotations it reads.
"""

from collections.abc import Callable, Collection, ValuesView
from dataclasses import fields, is_dataclass
from datetime import date
from enum import Enum
from functools import cache, partial
from types import GenericAlias, UnionType
from typing import Any, TypeVar, cast, get_args, get_origin, get_type_hints

import msgspec

from matching.base.tags import class_of, field_tags, tag_of

T = TypeVar("T")

_SCALARS = (str, int, bool, type(None))


def to_fields(value: Any) -> Any:
    """A dataclass becomes a dictionary by tag, and a date or an enum's member becomes text."""
    kind: type = type(value)
    if kind in _SCALARS:
        return value
    if kind in (list, tuple):
        return list(map(to_fields, value))
    if kind is dict:
        return {key: to_fields(item) for key, item in value.items()}
    if is_dataclass(kind):
        return {tag: to_fields(getattr(value, name)) for name, tag in field_tags(kind).items()}
    return (
        list(map(to_fields, value)) if isinstance(value, ValuesView) else msgspec.to_builtins(value)
    )


def from_fields(kind: type[T], written: Any) -> T:
    return cast(T, _reader(cast(type, kind))(written))


def to_tagged(value: object) -> tuple[str, Any]:
    """With its class's tag, for a place that takes any of several classes."""
    return tag_of(type(value)), to_fields(value)


def from_tagged(base: type[T], row: Any) -> T:
    value = from_fields(class_of(row[0]), row[1])
    assert isinstance(value, base), f"{row[0]} does not belong here"
    return value


def to_plain(value: Any) -> Any:
    """Anything but text, a whole number, a flag or None becomes a list that starts with a tag."""
    kind: type = type(value)
    if kind in _SCALARS:
        return value
    if kind in (list, tuple):
        return ["list" if kind is list else "tuple", *map(to_plain, value)]
    if kind is dict:
        return ["dict", list(map(to_plain, value)), list(map(to_plain, value.values()))]
    if kind is date:
        return ["date", value.isoformat()]
    if isinstance(value, Enum):
        return [tag_of(kind), value.value]
    written = {tag: to_plain(getattr(value, name)) for name, tag in field_tags(kind).items()}
    for tag, default in _added_fields(kind):
        if written[tag] == default:
            del written[tag]
    return [tag_of(kind), written]


def from_plain(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    tag, *parts = value
    if tag in ("list", "tuple"):
        items = map(from_plain, parts)
        return list(items) if tag == "list" else tuple(items)
    if tag == "dict":
        return dict(zip(map(from_plain, parts[0]), map(from_plain, parts[1]), strict=True))
    if tag == "date":
        return date.fromisoformat(parts[0])
    kind: type = class_of(tag)
    if not isinstance(parts[0], dict):
        return kind(parts[0])
    names = _names_by_tag(kind)
    return kind(**{names[key]: from_plain(item) for key, item in parts[0].items()})


@cache
def _added_fields(kind: type) -> list[tuple[str, Any]]:
    added = [field for field in fields(kind) if field.metadata.get("added")]
    return [(field_tags(kind)[field.name], to_plain(field.default)) for field in added]


@cache
def _names_by_tag(kind: type) -> dict[str, str]:
    return {tag: name for name, tag in field_tags(kind).items()}


@cache
def _reader(annotation: Any) -> Callable[[Any], Any]:
    """msgspec checks and converts all that it can. It knows a field only by its Python name."""
    if get_origin(annotation) is Collection:
        return _reader(GenericAlias(tuple, (*get_args(annotation), ...)))
    if not _has_own_tags(annotation):
        return partial(msgspec.convert, type=annotation)
    if isinstance(annotation, type):
        hints = get_type_hints(annotation)
        known = [(name, tag, _reader(hints[name])) for name, tag in field_tags(annotation).items()]
        return lambda row: annotation(
            **{name: read(row[tag]) for name, tag, read in known if tag in row}
        )
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is dict:
        return lambda items: {key: _reader(parts[1])(item) for key, item in items.items()}
    if origin is UnionType:  # Something, or None.
        return lambda item: None if item is None else _reader(parts[0])(item)
    if origin is list or parts[-1] is ...:
        return lambda items: origin(map(_reader(parts[0]), items))
    return lambda items: tuple(_reader(part)(item) for part, item in zip(parts, items, strict=True))


def _has_own_tags(annotation: Any) -> bool:
    """Whether a field anywhere inside it has a tag that is not its name."""
    if not (isinstance(annotation, type) and is_dataclass(annotation)):
        return any(map(_has_own_tags, get_args(annotation)))
    is_renamed = any(name != tag for name, tag in field_tags(annotation).items())
    return is_renamed or any(map(_has_own_tags, get_type_hints(annotation).values()))
