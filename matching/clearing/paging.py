"""Long lists of the clearing house's work are made a page at a time, as its steps need them."""

from typing import Final

from matching.base.old_decisions import CLEARING_WORK_IS_LISTED_AT_ONCE
from matching.state import Venue

PAGE_LENGTH: Final = 100


def page_length(venue: Venue) -> int:
    """How many customers, close-outs or pairs a step of the run takes from one item."""
    return min(PAGE_LENGTH, venue.reference_data.limits.step_orders)


def page_size(venue: Venue, size: int) -> int | None:
    """None for a list that is made whole. A journal replays step by step, so that is a decision."""
    return None if venue.keeps(CLEARING_WORK_IS_LISTED_AT_ONCE) else size
