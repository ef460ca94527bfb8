"""The signs that a delimiter in text with no quotes, as in `Acme, Inc`, has cut a cell in two."""

import re
from collections.abc import Sequence

from gateway.imports.numbers import is_number

_END_OF_A_NAME = re.compile(
    r"(inc|incorporated|ltd|limited|llc|llp|plc|corp|gmbh|jr)\b\.?|co\.( .*)?|([a-z]\.){2,}",
    re.IGNORECASE,
)
_IN_QUOTES = re.compile(r'"[^"]*"')


def is_cut(
    pair: Sequence[str], written: str, delimiter: str, *, is_long: bool, is_unchecked: bool
) -> bool:
    """Whether two neighbours in the row that was `written` may be one cell.

    The row `is_long` if it has more cells than the header. Unless the second's column
    `is_unchecked`, what strays into it is refused there, so only the plainest case counts.
    """
    first, second = pair
    rests = written.split(first + delimiter)[1:]
    rest = next((at for at in rests if at.lstrip(" ").startswith(second)), None)
    if rest is None:
        return False  # Quotes show where one of them ends.
    has_space = rest[0].isspace()
    ends_a_name = _END_OF_A_NAME.fullmatch(second.strip()) is not None
    if not is_unchecked:
        return has_space and ends_a_name
    others = _IN_QUOTES.sub('""', written).split(delimiter)[1:]
    is_tight_elsewhere = any(at and not at[0].isspace() for at in others)
    return ends_a_name or (has_space and is_tight_elsewhere) or (is_long and not is_number(second))
