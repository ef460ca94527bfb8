"""Public holidays, from the `holidays` package. A rulebook that names none never imports it."""

import re
from datetime import date
from functools import cache


def known_region(region: str) -> str:
    """An ISO 3166 country or subdivision code for which holidays are known, in capitals."""
    region = region.upper()
    if re.fullmatch(r"[A-Z]{2}(-[A-Z0-9]{1,3})?", region):
        try:
            public_holidays(region, range(0))
        except NotImplementedError:
            pass
        else:
            return region
    raise ValueError(
        'is not a region with known holidays; write an ISO 3166 code such as "JP" or "GB-ENG", '
        "or list the days in closed_days"
    )


@cache
def public_holidays(region: str, years: range) -> frozenset[date]:
    import holidays

    country, _, subdivision = region.partition("-")
    return frozenset(holidays.country_holidays(country, subdiv=subdivision or None, years=years))
