"""How long a read would be. This is asked on the loop, so counting stops once it is long."""

from collections.abc import Iterable

from gateway.admin.http import admin_gateway
from gateway.admin.http.filters import Filters
from matching.query import Portfolio, Venue


def rows_in(counts: Iterable[int]) -> int:
    total = 0
    for count in counts:
        total += count
        if total > admin_gateway.ROWS_ON_THE_LOOP:
            break
    return total


def positions_in(portfolios: Iterable[Portfolio]) -> int:
    """With a row for each account, and for each named customer."""
    return rows_in(1 + len(each.positions) + len(each.customers or ()) for each in portfolios)


def accounts_to_read(
    venue: Venue, filters: Filters, *, with_clients: bool = False
) -> Iterable[str]:
    """All that the filters could keep, in order for each firm. A small firm's read is short."""
    house, firm = venue.house, filters.given.get("participant", filters.firm)
    if "account" in filters.given:
        return house.accounts.keys() & {filters.given["account"]}
    if firm is None:
        return house.accounts
    firms = [firm]
    if with_clients and "participant" not in filters.given:
        firms += venue.compliance.context.eligibility.clients_of(firm)
    return (name for each in firms for name in house.accounts_of.get(each, ()))
