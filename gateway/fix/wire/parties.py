"""The Parties group: read from a request, and written as a version's dictionary allows."""

from typing import Final, final

from gateway.fix.wire.versions import Version

# Those of an entry. The counts are left out, and worked out again.
PARTY_TAGS: Final = frozenset([448, 447, 452, 2376, 523, 803])

# PartyRole (452).
FIRM: Final = "1"
CUSTOMER: Final = "3"
ORIGINATING_TRADER: Final = "11"
EXECUTING_TRADER: Final = "12"
ORIGINATING_FIRM: Final = "13"
ENTERING_TRADER: Final = "36"

PROPRIETARY: Final = "D"  # PartyIDSource (447).


@final
class PartyEntry:
    def __init__(self, name: str, role: str = "", source: str = "") -> None:
        self.name: Final = name
        self.role = role
        self.source = source
        self.qualifier = ""
        self.sub_ids: Final[list[tuple[str, str]]] = []  # Each with its type.


def read_parties(pairs: list[tuple[int, str]]) -> list[PartyEntry]:
    parties: list[PartyEntry] = []
    for tag, value in pairs:
        if tag == 448:
            parties.append(PartyEntry(value))
        elif parties:
            party = parties[-1]
            if tag == 447:
                party.source = value
            elif tag == 452:
                party.role = value.lstrip("0")
            elif tag == 2376 and value.isascii() and value.isdigit() and len(value) < 10:
                party.qualifier = value
            elif tag == 523:
                party.sub_ids.append((value, ""))
            elif tag == 803 and party.sub_ids:
                party.sub_ids[-1] = (party.sub_ids[-1][0], value.lstrip("0"))
    return [party for party in parties if party.name]


def name_in(parties: list[PartyEntry], role: str) -> str:
    """Of the first that has the role, if any does."""
    for party in parties:
        if party.role == role:
            return party.name
    return ""


def write_parties(parties: list[PartyEntry], version: Version, kind: str) -> str:
    if version.customer_tag == 109:
        customer = name_in(parties, CUSTOMER)
        return f"109={customer}\x01" if customer else ""
    # Without its role, a party would read as someone else.
    parties = [party for party in parties if not party.role or party.role in version.party_roles]
    if not parties or kind not in version.types_with_parties:
        return ""
    return f"453={len(parties)}\x01" + "".join([_entry(party, version) for party in parties])


def _entry(party: PartyEntry, version: Version) -> str:
    """A code of a later version is left out, or for a source, called proprietary."""
    text = f"448={party.name}\x01"
    if party.source:
        text += f"447={party.source if party.source in version.party_sources else PROPRIETARY}\x01"
    if party.role:
        text += f"452={party.role}\x01"
    if party.qualifier and version.has_role_qualifier:
        text += f"2376={party.qualifier}\x01"
    sub_ids = [
        f"523={name}\x01803={kind}\x01" if kind in version.party_sub_types else f"523={name}\x01"
        for name, kind in party.sub_ids
        if name
    ]
    return f"{text}802={len(sub_ids)}\x01{''.join(sub_ids)}" if sub_ids else text
