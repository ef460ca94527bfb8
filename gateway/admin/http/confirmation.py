"""The query parameter `confirm`, without which an implausible price or rate is refused."""

from typing import Annotated

from fastapi import HTTPException, Query

from gateway.exchange.plausibility import implausible_figures
from matching.query import Venue

CONFIRM = "Take a price or rate that would otherwise be refused as implausible."
# The console and `ctl` know such a refusal by these words.
ADVICE = "correct it, or if it is meant, repeat it with confirm=true"

Confirm = Annotated[bool, Query(description=CONFIRM)]


def require_plausible(venue: Venue, change: object, *, confirm: bool) -> None:
    if not confirm and (figures := implausible_figures(venue, change)):
        raise HTTPException(409, f"{figures}; {ADVICE}")
