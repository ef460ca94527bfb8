"""What a drop copy adds to a report: the firm, the session, the trader and the customer."""

from functools import lru_cache
from typing import Final

from gateway.fix.orders.echo import Echo
from gateway.fix.orders.encoding import EXECUTION_REPORT
from gateway.fix.wire.message import plain_text
from gateway.fix.wire.names import write_name
from gateway.fix.wire.parties import (
    CUSTOMER,
    ENTERING_TRADER,
    EXECUTING_TRADER,
    FIRM,
    ORIGINATING_FIRM,
    ORIGINATING_TRADER,
    PROPRIETARY,
    PartyEntry,
    name_in,
    write_parties,
)
from gateway.fix.wire.versions import Version

# The header fields of a request that name someone, each with the role that it has on a copy.
_HEADER_ROLES: Final = [(115, ORIGINATING_FIRM), (116, ORIGINATING_TRADER), (50, EXECUTING_TRADER)]
_TRADER_ROLES: Final = [ORIGINATING_TRADER, EXECUTING_TRADER, ENTERING_TRADER]


@lru_cache(maxsize=1024)
def copy_fields(
    version: Version, kind: str, firm: str, session: str, echo: Echo, customer: str
) -> tuple[str, str]:
    """Those of the header, and those that end the body. `customer` is whom the order books to."""
    firm, session = plain_text(firm), plain_text(session)
    named = _named_by_order(echo, customer)
    if kind in version.types_with_parties:
        ours = [
            PartyEntry(firm, FIRM, PROPRIETARY),
            PartyEntry(session, version.session_role, PROPRIETARY),
        ]
        theirs = [party for party in named if not _is_among(party, ours)]
        return "", write_parties(ours + theirs, version, kind)

    traders = [name for name in [name_in(named, role) for role in _TRADER_ROLES] if name]
    header = f"115={session}\x01116={traders[0]}\x01" if traders else f"115={session}\x01"
    if kind != EXECUTION_REPORT:
        return header, ""
    client = name_in(named, CUSTOMER) or name_in(named, ORIGINATING_FIRM)
    return header, f"109={firm}\x01440={client}\x01" if client else f"109={firm}\x01"


def _named_by_order(echo: Echo, customer: str) -> list[PartyEntry]:
    parties = list(echo.parties)
    if customer and not name_in(parties, CUSTOMER):
        parties.append(PartyEntry(write_name(customer), CUSTOMER, PROPRIETARY))
    for tag, role in _HEADER_ROLES:
        party = PartyEntry(echo.fields.get(tag, ""), role, PROPRIETARY)
        if party.name and not _is_among(party, parties):
            parties.append(party)
    return parties


def _is_among(party: PartyEntry, others: list[PartyEntry]) -> bool:
    return any(other.name == party.name and other.role == party.role for other in others)
