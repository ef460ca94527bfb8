"""QuickFIX's stock dictionaries, with every check on, as the judge of what the exchange sends."""

import sys
from functools import cache
from pathlib import Path
from xml.etree import ElementTree as ET

import quickfix

# By BeginString: the dictionary of the session layer, and that of the application.
FILES = {
    "FIX.4.2": ("FIX42.xml", "FIX42.xml"),
    "FIX.4.4": ("FIX44.xml", "FIX44.xml"),
    "FIXT.1.1": ("FIXT11.xml", "FIX50SP2.xml"),
}
SESSION_TYPES = frozenset("012345A")
CLEARING_TYPES = frozenset(("AE", "AR", "AQ", "P", "AS", "AO", "AP", "AM"))

_AS_ASCII = bytes(range(128)) + b"?" * 128


def validate(message):
    """Fail unless a client with all validation on would take this `zaraba.Message`."""
    names = FILES[message[8]]
    transport = stock_dictionary(names[0])
    application = transport if message.type in SESSION_TYPES else stock_dictionary(names[1])
    # QuickFIX's binding would re-encode other bytes. The real checksum was checked on arrival.
    text = message.raw[: -len("10=000|")].translate(_AS_ASCII)
    frame = f"{text.decode()}10={sum(text) % 256:03}\x01"
    try:
        parsed = quickfix.Message(frame, transport, application, True)
        quickfix.DataDictionary.validate(parsed, transport, application)
    except quickfix.FIXException as error:
        raise AssertionError(f"the dictionary refuses {message.raw}: {error}") from None
    if message.type in CLEARING_TYPES:
        _check_groups(message, names[1])


def _check_groups(message, name):
    """QuickFIX looks at neither the order nor the values inside a group. Other engines do."""
    layouts, values = _layouts(name)
    fields = list(message)[::-1]
    for tag, value in fields:
        assert value in values.get(tag, (value,)), f"{tag}={value} is not in {name}: {message}"

    def take_group(count, layout):
        order = list(layout)
        for _ in range(count):
            assert fields[-1][0] == order[0], f"an entry must start with {order[0]}: {message}"
            place = -1
            while fields[-1][0] in layout and order.index(fields[-1][0]) > place:
                place = order.index(take_field(layout))
        assert fields[-1][0] not in layout, f"{fields[-1][0]} is out of order: {message}"

    def take_field(layout):
        tag, value = fields.pop()
        if layout.get(tag):
            take_group(int(value), layout[tag])
        return tag

    while fields:
        take_field(layouts[message.type])


@cache
def _layouts(name):
    """Each type's tags in order, where a group's count has the group's; and each tag's values."""
    root = ET.parse(Path(sys.prefix, "share/quickfix", name)).getroot()
    tags = {field.get("name"): int(field.get("number")) for field in root.find("fields")}
    components = {component.get("name"): component for component in root.find("components")}

    @cache
    def layout_of(node):
        layout = {}
        for child in node:
            if child.tag == "component":
                layout |= layout_of(components[child.get("name")])
            else:
                layout[tags[child.get("name")]] = layout_of(child)
        return layout

    messages = [node for node in root.find("messages") if node.get("msgtype") in CLEARING_TYPES]
    values = {
        int(field.get("number")): {value.get("enum") for value in field}
        for field in root.find("fields")
        if len(field)
    }
    return {message.get("msgtype"): layout_of(message) for message in messages}, values


@cache
def stock_dictionary(name):
    dictionary = quickfix.DataDictionary(str(Path(sys.prefix, "share/quickfix", name)))
    dictionary.checkFieldsOutOfOrder(True)
    dictionary.checkFieldsHaveValues(True)
    dictionary.checkUserDefinedFields(True)
    dictionary.allowUnknownMsgFields(False)
    return dictionary
