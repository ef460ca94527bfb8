"""Fields and values that a session's dictionary lacks, hidden from QuickFIX so that it passes them.

The application reads the original frame, and judges them by what they mean.
"""

from functools import cache
from xml.etree import ElementTree as ET

from gateway.fix.wire.dictionaries import dictionary_path
from gateway.fix.wire.message import Message, compose
from gateway.fix.wire.versions import VERSIONS, Version

# Even a refusal repeats these, and could not do so in the session's version.
_SIDE = 54
_REPEATED_IN_ANSWER = {"q": (530,), "AE": (856,), "AL": (581, 709, 712), "AN": (581, 724)}

# What a message or a component holds: a field, a group's count, or the name of a component; each
# with whether it is inside a group.
_Members = list[tuple[int | str, bool]]


def within_dictionary(message: Message, version: Version) -> str:
    """The frame as its version could have said it. What is wrong in every version stays wrong."""
    own = _dictionary(version.dictionary)
    if not own.has_type(message.type):
        return message.frame
    envelope = _dictionary(version.transport_dictionary or version.dictionary).envelope
    known = own.tags_of(message.type)
    pairs = message.pairs()[2:-1]
    kept: list[tuple[int, str]] = []
    repeated = (_SIDE, *_REPEATED_IN_ANSWER.get(message.type, ()))
    for tag, value in pairs:
        if tag in envelope or tag in repeated or tag <= 0 or not value:
            kept.append((tag, value))
        elif tag in known or _is_single(tag, message.type):
            kept.append((tag, _own_value(own, tag, value)))
    if kept == pairs or not message.is_intact():
        return message.frame
    return compose(message.fields.get(8, ""), "".join(f"{t}={value}\x01" for t, value in kept))


def is_allowed(version: Version, tag: int, value: str) -> bool:
    """Whether an answer in this version may repeat the value."""
    allowed = _dictionary(version.dictionary).values.get(tag)
    return not allowed or value in allowed


def _is_single(tag: int, kind: str) -> bool:
    """Whether some version gives it to this type and none repeats it, so that twice is an error."""
    places = [other.tags_of(kind).get(tag) for other in _every_dictionary()]
    return False in places and True not in places


def _own_value(own: "_Dictionary", tag: int, value: str) -> str:
    allowed = own.values.get(tag)
    if not allowed or value in allowed:
        return value
    others = _every_dictionary()
    is_list = any(tag in other.lists for other in others)
    for part in value.split(" ") if is_list else [value]:
        if not any(part in other.values.get(tag, ()) for other in others):
            return value
    return min(allowed)


class _Dictionary:
    def __init__(self, file_name: str) -> None:
        root = ET.parse(dictionary_path(file_name)).getroot()
        self.values: dict[int, frozenset[str]] = {}
        self.lists: set[int] = set()  # Fields that hold several values, with spaces between.
        tags: dict[str, int] = {}
        for field in root.iterfind("fields/field"):
            tag = tags[field.attrib["name"]] = int(field.attrib["number"])
            if len(field):
                self.values[tag] = frozenset(value.attrib["enum"] for value in field)
            if field.attrib["type"].startswith("MULTIPLE"):
                self.lists.add(tag)
        self._components = {
            node.attrib["name"]: _members(node, tags) for node in root.iterfind("components/*")
        }
        self._types = {
            node.attrib["msgtype"]: _members(node, tags) for node in root.iterfind("messages/*")
        }
        self._tags_of: dict[str, dict[int, bool]] = {}
        ends = [*root.iterfind("header"), *root.iterfind("trailer")]
        self.envelope = self._expanded([one for end in ends for one in _members(end, tags)])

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
                tags |= self._expanded(self._components[member], in_group=in_group or repeats)
        return tags


def _members(node: ET.Element, tags: dict[str, int], *, in_group: bool = False) -> _Members:
    members: _Members = []
    for child in node:
        name = child.attrib["name"]
        members.append((name if child.tag == "component" else tags[name], in_group))
        if child.tag == "group":
            members += _members(child, tags, in_group=True)
    return members


@cache
def _dictionary(file_name: str) -> _Dictionary:
    return _Dictionary(file_name)


def _every_dictionary() -> list[_Dictionary]:
    return [_dictionary(version.dictionary) for version in VERSIONS.values()]
