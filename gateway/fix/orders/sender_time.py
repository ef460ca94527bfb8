"""What time it is for the sender, whose clock is real even where the exchange's has been set."""

from datetime import UTC, datetime

from gateway.fix.orders.encoding import fix_date
from gateway.fix.wire.message import timestamp
from matching.query import Venue
from matching.rulebook.local_time import SECOND_NS


def read_time_ns(text: str) -> int | None:
    """A UTCTimestamp, to the second. None if it is not one."""
    try:
        second = datetime.strptime(text.partition(".")[0], "%Y%m%d-%H:%M:%S").replace(tzinfo=UTC)
    except ValueError:
        return None
    return int(second.timestamp()) * SECOND_NS


def calendar_days(venue: Venue, fields: dict[int, str], now_ns: int) -> list[str]:
    """The dates that it may call today: by either clock, at the exchange or in UTC."""
    days: list[str] = []
    for time_ns in (now_ns, read_time_ns(fields.get(52, "")) or now_ns):
        days += [fix_date(venue.schedule.local_time.day_at(time_ns)), timestamp(time_ns)[:8]]
    return days
