"""QuickFIX's dictionary files, for readers that need not wait for QuickFIX to load.

`standard_fields` reads them all as the exchange starts, so that no request has to.
"""

import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree as ET

from gateway.fix.wire.versions import VERSIONS, Version
from gateway.system.errors import UsageError

# What a message or a component holds: a field, a group's count, or the name of a component; each
# with whether it is inside a group.
_Members = list[tuple[int | str, bool]]


def dictionary_path(file_name: str) -> Path:
    name = Path("share", "quickfix", file_name)
    package = find_spec("quickfix")
    beside = list(Path(package.origin).parents) if package and package.origin else []
    for prefix in [Path(sys.prefix), *beside]:
        if (prefix / name).is_file():
            return prefix / name
    raise UsageError(f"{Path(sys.prefix, name)} is missing; install the quickfix package again")


class Dictionary:
    def __init__(self, file_name: str) -> None:
        root = ET.parse(dictionary_path(file_name)).getroot()
        self.tags: dict[str, int] = {}
        self.field_types: dict[int, str] = {}
        self.values: dict[int, frozenset[str]] = {}
        self.lists: set[int] = set()  # Fields that hold several values, with spaces between.
        for field in root.iterfind("fields/field"):
            tag = self.tags[field.attrib["name"]] = int(field.attrib["number"])
            self.field_types[tag] = field.attrib["type"]
            if len(field):
                self.values[tag] = frozenset(value.attrib["enum"] for value in field)
            if field.attrib["type"].startswith("MULTIPLE"):
                self.lists.add(tag)
        self.components = {
            node.attrib["name"]: self._members(node) for node in root.iterfind("components/*")
        }
        self._types = {
            node.attrib["msgtype"]: self._members(node) for node in root.iterfind("messages/*")
        }
        self._tags_of: dict[str, dict[int, bool]] = {}
        ends = [*root.iterfind("header"), *root.iterfind("trailer")]
        self.envelope = self._expanded([one for end in ends for one in self._members(end)])

    def has_type(self, kind: str) -> bool:
        return kind in self._types

    def tags_of(self, kind: str) -> dict[int, bool]:
        """Each tag of a message type, and whether it is inside a group."""
        if kind not in self._tags_of:
            self._tags_of[kind] = self._expanded(self._types.get(kind, []))
        return self._tags_of[kind]

    def _expanded(self, members: _Members, *, in_group: bool = False) -> dict[int, bool]:
        tags: dict[int, bool] = {}
        for member, repeats in members:
            if isinstance(member, int):
                tags[member] = in_group or repeats
            else:
                tags |= self._expanded(self.components[member], in_group=in_group or repeats)
        return tags

    def _members(self, node: ET.Element, *, in_group: bool = False) -> _Members:
        members: _Members = []
        for child in node:
            name = child.attrib["name"]
            members.append((name if child.tag == "component" else self.tags[name], in_group))
            if child.tag == "group":
                members += self._members(child, in_group=True)
        return members


@cache
def read_dictionary(file_name: str) -> Dictionary:
    return Dictionary(file_name)


def every_dictionary() -> list[Dictionary]:
    """Each version's, of its application messages."""
    return [read_dictionary(version.dictionary) for version in VERSIONS.values()]


def _dictionaries_of(version: Version) -> list[Dictionary]:
    names = (version.transport_dictionary, version.dictionary)
    return [read_dictionary(name) for name in names if name]


@cache
def raw_tags(version_name: str) -> frozenset[int]:
    """The version's data fields."""
    return frozenset(
        tag
        for dictionary in _dictionaries_of(VERSIONS[version_name])
        for tag, kind in dictionary.field_types.items()
        if kind == "DATA"
    )


class StandardFields:
    """The fields of all the versions together, each under the name that the latest gives it."""

    def __init__(self) -> None:
        self.names: dict[int, str] = {}
        self._tags: dict[str, list[int]] = {}  # By `Field`, `<TYPE>` and, once read, `<Component>`.
        self._components: dict[str, _Members] = {}
        types: dict[int, str] = {}
        for version in VERSIONS.values():
            for dictionary in _dictionaries_of(version):
                types |= dictionary.field_types
                for name, tag in dictionary.tags.items():
                    self.names[tag], self._tags[name] = name, [tag]
                for name, members in dictionary.components.items():
                    self._components.setdefault(f"<{name}>", []).extend(members)
        for tag, kind in types.items():
            self._tags.setdefault(f"<{kind}>", []).append(tag)

    def tags_of(self, name: str) -> list[int]:
        """A field's tag, or all those of a `<Component>` or a `<TYPE>`."""
        if name not in self._tags:
            tags: list[int] = []
            for member, _ in self._components[name]:
                tags += [member] if isinstance(member, int) else self.tags_of(f"<{member}>")
            self._tags[name] = list(dict.fromkeys(tags))
        return self._tags[name]


@cache
def standard_fields() -> StandardFields:
    return StandardFields()
