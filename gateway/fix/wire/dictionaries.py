"""QuickFIX's dictionary files, for readers that need not wait for QuickFIX to load."""

import re
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from gateway.fix.wire.versions import VERSIONS
from gateway.system.errors import UsageError

_FIELD = re.compile(r"<field number=.(\d+). name=.(\w+). type=.(\w+)")
_COMPONENT = re.compile(r"<component name=.(\w+).>")
_MEMBER = re.compile(r"<(field|group|component) name=.(\w+)")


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


class StandardFields:
    """The fields of all the versions together, each under the name that the latest gives it."""

    def __init__(self) -> None:
        self.names: dict[int, str] = {}
        self._tags: dict[str, list[int]] = {}  # By `Field`, `<TYPE>` and, once read, `<Component>`.
        self._components: dict[str, str] = {}
        types: dict[int, str] = {}
        for version in VERSIONS.values():
            for file_name in filter(None, (version.transport_dictionary, version.dictionary)):
                layouts, _, fields = dictionary_path(file_name).read_text().rpartition("<fields>")
                for number, name, kind in _FIELD.findall(fields):
                    tag = int(number)
                    self.names[tag], types[tag], self._tags[name] = name, kind, [tag]
                for text in layouts.partition("<components>")[2].split("</component>"):
                    if found := _COMPONENT.search(text):
                        name = f"<{found[1]}>"
                        self._components[name] = (
                            self._components.get(name, "") + text[found.end() :]
                        )
        for tag, kind in types.items():
            self._tags.setdefault(f"<{kind}>", []).append(tag)

    def tags_of(self, name: str) -> list[int]:
        """A field's tag, or all those of a `<Component>` or a `<TYPE>`."""
        if name not in self._tags:
            tags: list[int] = []
            for element, member in _MEMBER.findall(self._components[name]):
                tags += self.tags_of(f"<{member}>" if element == "component" else member)
            self._tags[name] = list(dict.fromkeys(tags))
        return self._tags[name]


@cache
def standard_fields() -> StandardFields:
    return StandardFields()
