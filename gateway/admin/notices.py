"""A measure that has been taken, as the API shows it."""

import re
from typing import Any

from pydantic import BaseModel

from gateway.clock import from_ns
from gateway.journal.measure_rows import measure_row
from matching.measures import Notice
from matching.venue import Venue


class NoticeView(BaseModel):
    time: str
    operator: str
    measure: str
    terms: dict[str, Any]
    reason: str


def notice_view(venue: Venue, notice: Notice) -> NoticeView:
    name, terms = measure_row(notice.measure)
    scope = {key: value for key, value in terms.pop("scope", {}).items() if value is not None}
    return NoticeView(
        time=local_time(venue, notice.time_ns),
        operator=notice.operator,
        measure=re.sub(r"(?<!^)(?=[A-Z])", "_", name).lower(),
        terms=scope | terms,
        reason=notice.reason,
    )


def local_time(venue: Venue, time_ns: int) -> str:
    return from_ns(time_ns, venue.schedule.utc_offset_s(time_ns)).isoformat()
