"""How the names of an omnibus account's customers are compared."""

import re
from typing import Final
from unicodedata import normalize

# Full-width Latin and half-width kana. Unlike all of Unicode, these never change with its version.
_OTHER_WIDTH: Final = re.compile("[\u3000\uff01-\uff9f]+")


def plain_name(name: str) -> str:
    """What lots and deposits are kept under: in the usual width, with no space around it."""
    if not name.isascii():
        name = _OTHER_WIDTH.sub(lambda found: normalize("NFKC", found[0]), name)
    return name.strip()


def holder_name(name: str) -> str:
    """What limits and restrictions go by: letter case does not count either."""
    return plain_name(name).upper()
