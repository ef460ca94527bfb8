"""Public holidays, from the `holidays` package. A rulebook that names none never imports it."""

import re
from collections.abc import Iterable
from datetime import date


def known_region(region: str) -> str:
    """An ISO 3166 country or subdivision code for which holidays are known, in capitals."""
    region = region.upper()
    if re.fullmatch(r"[A-Z]{2}(-[A-Z0-9]{1,3})?", region):
        try:
            public_holidays(region, ())
        except NotImplementedError:
            pass
        else:
            return region
    raise ValueError(
        'is not a region with known holidays; write an ISO 3166 code such as "JP" or "GB-ENG", '
        "or list the days in closed_days"
    )


def public_holidays(region: str, years: Iterable[int]) -> set[date]:
    import holidays

    country, _, subdivision = region.partition("-")
    return set(holidays.country_holidays(country, subdiv=subdivision or None, years=years))
