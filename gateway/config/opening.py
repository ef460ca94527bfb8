"""When a rulebook's market is open, for those who would otherwise wonder why nothing trades."""

from datetime import datetime

from gateway.system.clock import from_ns
from matching.rulebook.schedule import Phase, Schedule


def next_trading(schedule: Schedule, time_ns: int) -> datetime | None:
    """When a product next trades continuously, if none does at that time."""
    if not schedule.first_ns <= time_ns <= schedule.last_ns:
        return None
    codes = [product.code for product in schedule.rulebook.products if not product.suspended]
    opens_ns = min((_opens_ns(schedule, code, time_ns) for code in codes), default=time_ns)
    return local_moment(schedule, opens_ns) if time_ns < opens_ns <= schedule.last_ns else None


def local_moment(schedule: Schedule, time_ns: int) -> datetime:
    return from_ns(time_ns, schedule.utc_offset_s(time_ns)).replace(microsecond=0)


def _opens_ns(schedule: Schedule, code: str, time_ns: int) -> int:
    while time_ns <= schedule.last_ns:
        period = schedule.period_at(code, time_ns)
        if period.phase is Phase.CONTINUOUS:
            break
        time_ns = period.ends_ns
    return time_ns
