"""The names of message types, tags and values, from QuickFIX's stock dictionaries."""

import xml.etree.ElementTree as ET
from functools import cache

from gateway.audit.entries import Entry
from gateway.fix.wire.dictionaries import dictionary_path
from gateway.fix.wire.versions import FIX44, VERSIONS

_BY_BEGIN_STRING = {version.begin_string: version for version in VERSIONS.values()}


class NamedDictionary:
    def __init__(self, version_name: str) -> None:
        version = VERSIONS[version_name]
        self.types: dict[str, str] = {}
        self.names: dict[int, str] = {}
        self._meanings: dict[tuple[int, str], str] = {}
        for file_name in filter(None, (version.transport_dictionary, version.dictionary)):
            root = ET.parse(dictionary_path(file_name)).getroot()
            for message in root.iterfind("messages/message"):
                self.types[message.attrib["msgtype"]] = message.attrib["name"]
            for field in root.iterfind("fields/field"):
                tag = int(field.attrib["number"])
                self.names[tag] = field.attrib["name"]
                for value in field:
                    words = value.attrib["description"].replace("_", " ").lower()
                    self._meanings[tag, value.attrib["enum"]] = words

    def meaning(self, tag: int, value: str) -> str | None:
        return self.types.get(value) if tag in (35, 372) else self._meanings.get((tag, value))


load_dictionary = cache(NamedDictionary)


def dictionary_of(entry: Entry) -> NamedDictionary:
    return load_dictionary(_BY_BEGIN_STRING.get(entry.fields.get(8, ""), FIX44).name)
