"""Turning a time zone's name into a table of UTC offsets."""

from bisect import bisect_left
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from gateway.parsing.fields import suggest
from matching.rulebook.local_time import DAY_S
from matching.rulebook.model import OffsetChange, Zone

# zoneinfo does not list its changes, so they are searched for. Since 2000, no offset has lasted
# less than a week.
PROBE_INTERVAL_S = 5 * DAY_S


def known_zone(name: str) -> str:
    """The zone's name as the time zone database has it."""
    with suppress(ZoneInfoNotFoundError, ValueError, OSError):
        return ZoneInfo(name).key
    zones = sorted(available_timezones())
    for zone in zones:
        if zone.lower() == name.lower():
            return zone
    advice = suggest(name, zones)
    if not advice.endswith("?"):
        advice = 'write a name such as "Asia/Tokyo" or "UTC"'
    raise ValueError(f"is not a known time zone; {advice}")


@cache
def resolve_zone(name: str, years: range) -> Zone:
    zone = ZoneInfo(name)

    def offset_s(time_s: int) -> int:
        offset = datetime.fromtimestamp(time_s, zone).utcoffset()
        assert offset is not None
        return offset // timedelta(seconds=1)

    start_s, end_s = (
        int(datetime(year, 1, 1, tzinfo=UTC).timestamp()) for year in (years.start, years.stop)
    )
    first_offset_s = current_s = offset_s(start_s)
    changes = []
    for probe_s in range(start_s, end_s, PROBE_INTERVAL_S):
        if (found_s := offset_s(probe_s)) != current_s:
            seconds = range(probe_s - PROBE_INTERVAL_S, probe_s + 1)
            change = bisect_left(seconds, True, key=lambda time_s: offset_s(time_s) != current_s)
            changes.append(OffsetChange(seconds[change], found_s))
            current_s = found_s
    return Zone(name, first_offset_s, tuple(changes))
