"""QuickFIX's stock dictionaries, with every check on, as the judge of what the exchange sends."""

import sys
from functools import cache
from pathlib import Path

import quickfix

# By BeginString: the dictionary of the session layer, and that of the application.
FILES = {
    "FIX.4.2": ("FIX42.xml", "FIX42.xml"),
    "FIX.4.4": ("FIX44.xml", "FIX44.xml"),
    "FIXT.1.1": ("FIXT11.xml", "FIX50SP2.xml"),
}
SESSION_TYPES = frozenset("012345A")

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


@cache
def stock_dictionary(name):
    dictionary = quickfix.DataDictionary(str(Path(sys.prefix, "share/quickfix", name)))
    dictionary.checkFieldsOutOfOrder(True)
    dictionary.checkFieldsHaveValues(True)
    dictionary.checkUserDefinedFields(True)
    dictionary.allowUnknownMsgFields(False)
    return dictionary
