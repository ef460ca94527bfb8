"""The keys of a clearing request's flat body, derived from its dataclass; and the way back.

A key is its field's tag, less any `_ns`. A field that is itself a dataclass is spread over several
keys, such as `survey_price`. Text in a field's `Annotated` describes its key.
"""

from collections.abc import Collection
from dataclasses import MISSING, fields, is_dataclass
from datetime import date
from enum import EnumType
from types import NoneType, UnionType
from typing import Annotated, Any, NamedTuple, get_args, get_origin

from fastapi import HTTPException
from pydantic import ConfigDict, Field, conlist, create_model

from gateway.admin.clearing import fields as checked
from gateway.admin.http.fields import Time
from matching.base.codec import to_fields
from matching.base.tags import field_tags, tag_of
from matching.model.clearing.filings import DecimalText, TextKind

Terms = dict[str, Any]

_CHECKED: dict[Any, Any] = {
    str: checked.Label,
    int: checked.Count,
    bool: checked.Flag,
    date: checked.Day,
    dict[str, int]: checked.Weights,
    dict[str, DecimalText]: checked.Figures,
    TextKind.DECIMAL: checked.Figure,
    TextKind.PROSE: checked.Prose,
}


class _RequestField(NamedTuple):
    tag: str
    annotation: Any
    default: Any
    description: str | None
    part: type | None  # The dataclass that it holds, if any.

    @property
    def key(self) -> str:
        return self.tag.removesuffix("_ns")

    @property
    def prefix(self) -> str:
        """Of its part's keys."""
        return "" if self.tag == "booking" else f"{self.tag}_"


def keys_of(kind: type, without: Collection[str] = ()) -> dict[str, Any]:
    """As pydantic's `create_model` takes them."""
    keys = {}
    for field in _fields(kind):
        if field.tag in without:
            continue
        if field.part is None:
            keys[field.key] = _key(field)
            continue
        first, *rest = _fields(field.part)
        first = first._replace(description=field.description or first.description)
        for inner in (first, *rest):
            default = field.default if inner.default is MISSING else inner.default
            keys[field.prefix + inner.key] = _key(inner._replace(default=default))
    return keys


def nested(kind: type, terms: Terms, prefix: str = "") -> Terms:
    """The fields by tag, for `from_fields`. A key that is None leaves its field to its default."""
    row = {}
    for field in _fields(kind):
        key = prefix + field.key
        value = terms[key] if key in terms else _part_of(field, terms)
        if value is not None or field.default is MISSING:
            row[field.tag] = value
    return row


def flattened(request: object, prefix: str = "") -> Terms:
    """The keys that would give this request."""
    kind: type = type(request)
    terms, written = {}, to_fields(request)
    for field, own in zip(_fields(kind), field_tags(kind), strict=True):
        if field.part is None:
            terms[prefix + field.key] = written[field.tag]
        elif (part := getattr(request, own)) is not None:
            terms |= flattened(part, field.prefix)
    return terms


def _part_of(field: _RequestField, terms: Terms) -> Terms | None:
    assert field.part is not None
    row = nested(field.part, terms, field.prefix)
    missing = next((tag for tag, value in row.items() if value is None), None)
    if missing is None:
        return row
    for inner in _fields(field.part):
        if row.get(inner.tag) not in (None, inner.default):
            needed, given = field.prefix + missing, field.prefix + inner.key
            raise HTTPException(422, f"body.{needed}: is needed with {given}")
    return None


def _fields(kind: type) -> list[_RequestField]:
    found = []
    for field in fields(kind):
        bare, *notes = get_args(field.type) if get_origin(field.type) is Annotated else [field.type]
        bare = get_args(bare)[0] if isinstance(bare, UnionType) else bare
        found.append(
            _RequestField(
                field_tags(kind)[field.name],
                field.type,
                field.default if field.default_factory is MISSING else field.default_factory(),
                next((note for note in reversed(notes) if isinstance(note, str)), None),
                bare if isinstance(bare, type) and is_dataclass(bare) else None,
            )
        )
    return found


def _key(field: _RequestField) -> tuple[Any, Any]:
    kind = Time if field.tag.endswith("_ns") else _checked(field.annotation)
    if field.default in (None, "") or NoneType in get_args(kind):
        return kind | None, Field(None, description=field.description)
    default = ... if field.default is MISSING else field.default
    return kind, Field(default, description=field.description)


def _checked(annotation: Any) -> Any:
    """The type that bounds such a value. One with no bounds has no key: it fails on import."""
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _CHECKED[inner[1]] if isinstance(inner[1], TextKind) else _checked(inner[0])
    if NoneType in inner:
        return _checked(inner[0]) | None
    if origin is tuple:
        return conlist(_checked(inner[0]), max_length=checked.LONGEST_LIST)
    if isinstance(annotation, type) and is_dataclass(annotation):
        config = ConfigDict(extra="forbid")
        return create_model(tag_of(annotation), __config__=config, **keys_of(annotation))
    return annotation if isinstance(annotation, EnumType) else _CHECKED[annotation]
