"""A client's timestamps, which may be cut to anything from a second to a nanosecond."""

import calendar
import re
from typing import Final, final

from matching.rulebook.local_time import SECOND_NS

_FORM: Final = re.compile(r"(\d{4})(\d\d)(\d\d)-(\d\d):(\d\d):(\d\d)(?:\.(\d{0,9})\d*)?", re.ASCII)


@final
class Stamp:
    def __init__(self, time_ns: int, precision_ns: int) -> None:
        self.time_ns: Final = time_ns
        self.precision_ns: Final = precision_ns

    def is_before(self, time_ns: int) -> bool:
        """Whatever was cut from it."""
        return self.time_ns + self.precision_ns <= time_ns


def read_stamp(text: str) -> Stamp | None:
    found = _FORM.fullmatch(text)
    if found is None:
        return None
    year, month, day, hour, minute, second = [int(part) for part in found.groups()[:6]]
    if not 1 <= month <= 12:
        return None
    seconds = calendar.timegm((max(year, 1), month, day, hour, minute, second))
    fraction = found[7] or ""
    precision_ns = SECOND_NS // int("1" + "0" * len(fraction))
    return Stamp(seconds * SECOND_NS + int(fraction or "0") * precision_ns, precision_ns)
