"""Where ids carry on after a restore.

A backup cannot know how far the lost history went, nor that it has been restored before. The real
time can: it gives a floor that rises faster than an exchange uses ids.
"""

from datetime import UTC, datetime

from gateway.system.clock import from_ns, to_ns
from gateway.system.errors import UsageError
from matching.model.reference_data import IDS_A_PARTITION
from matching.query import Venue

ORIGIN_NS = to_ns(datetime(2025, 1, 1, tzinfo=UTC))
NS_AN_ID = 10_000  # 100,000 ids a second, day and night. A partition's last until 2056.
IDS_KEPT_FREE = 10**12  # Above the highest floor, so that no id reaches the next partition's.


def id_floor_at(real_ns: int, venue: Venue) -> int:
    sink, offset = venue.sink, (real_ns - ORIGIN_NS) // NS_AN_ID
    used = max(sink.id_floor, sink.last_order_id, sink.last_exec_id, sink.last_trade_id)
    is_early = sink.id_base + offset <= used
    if is_early or offset > IDS_A_PARTITION - IDS_KEPT_FREE:
        raise UsageError(
            "the data folder is a copy, so new ids are taken from the machine's clock, but "
            f"{from_ns(real_ns):%Y-%m-%d %H:%M:%S} UTC is too {'early' if is_early else 'late'} "
            "to give unused ones; correct the clock, and start again"
        )
    return sink.id_base + offset
