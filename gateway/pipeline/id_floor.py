"""Where ids carry on when history may have been lost.

A backup cannot know how far the lost history went, nor that it has been restored before. The real
time can: it gives a floor that rises faster than an exchange uses ids.
"""

import secrets
from datetime import UTC, datetime

import structlog

from gateway.system.clock import from_ns, to_ns
from gateway.system.errors import UsageError
from matching.model.reference_data import IDS_A_PARTITION
from matching.query import Venue

ORIGIN_NS = to_ns(datetime(2025, 1, 1, tzinfo=UTC))
NS_AN_ID = 10_000  # 100,000 ids a second, day and night. A partition's last until 2056.
IDS_KEPT_FREE = 10**12  # Above the highest floor, so that no id reaches the next partition's.
# With no clock to go by, ids skip at least so many, and by chance up to so many more.
LEAST_SKIP, CHANCE_SKIP = 10**10, 10**11

log = structlog.get_logger()


def id_floor_at(real_ns: int, venue: Venue, known_ns: int = 0) -> int:
    """`known_ns` is the latest real time that the records show, if they show one."""
    base = venue.sink.id_base
    used, most = _highest_id(venue) - base, IDS_A_PARTITION - IDS_KEPT_FREE
    floor = (real_ns - ORIGIN_NS) // NS_AN_ID
    if known_ns > ORIGIN_NS:  # A wrong clock may have left the ids ahead of the right one.
        floor = max(floor, used + (real_ns - known_ns) // NS_AN_ID)
    if real_ns >= known_ns and used < floor <= most:
        return base + floor
    log.warning("ids_skipped_by_chance", clock=from_ns(real_ns).isoformat())
    # The lost history may itself have skipped to the time that the records show.
    reached = max(used, (known_ns - ORIGIN_NS) // NS_AN_ID)
    floor = (reached if reached < most else used) + LEAST_SKIP + secrets.randbelow(CHANCE_SKIP)
    if floor > most:
        raise UsageError(
            f"ids cannot skip ahead of {base + used}, as a partition has {IDS_A_PARTITION}; "
            "set journal.dir to a new folder to start afresh"
        )
    return base + floor


def _highest_id(venue: Venue) -> int:
    sink, state = venue.sink, venue.house.state
    return max(
        sink.id_floor,
        sink.last_order_id,
        sink.last_exec_id,
        sink.last_trade_id,
        state.last_case,
        state.last_payment,
        state.last_delivery,
        venue.house.ledger.last_entry,
        venue.compliance.restrictions.last_number,
    )
