"""QuickFIX's stock dictionaries, with every check on, as the judge of what the exchange sends."""

import sys
from functools import cache
from pathlib import Path

import quickfix

FILES = {"FIX.4.4": "FIX44.xml"}

_AS_ASCII = bytes(range(128)) + b"?" * 128


def validate(message):
    """Fail unless a client with all validation on would take this `zaraba.Message`."""
    dictionary = _dictionary(message[8])
    # QuickFIX's binding would re-encode other bytes. The real checksum was checked on arrival.
    text = message.raw[: -len("10=000|")].translate(_AS_ASCII)
    frame = f"{text.decode()}10={sum(text) % 256:03}\x01"
    try:
        dictionary.validate(quickfix.Message(frame, dictionary, True))
    except quickfix.FIXException as error:
        raise AssertionError(f"the dictionary refuses {message}: {error}") from None


@cache
def _dictionary(version):
    dictionary = quickfix.DataDictionary(str(Path(sys.prefix, "share/quickfix", FILES[version])))
    dictionary.checkFieldsOutOfOrder(True)
    dictionary.checkFieldsHaveValues(True)
    dictionary.checkUserDefinedFields(True)
    dictionary.allowUnknownMsgFields(False)
    return dictionary
