"""A plan, cut into parts that each fit in a turn and in a record of the journal."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from gateway.journal.member_registry import RegistryEntry
from gateway.journal.packing import pack, unpack
from gateway.members.edits import Plan
from gateway.members.rows import ACCOUNT, PARTICIPANT
from matching.base.codec import from_fields, to_fields
from matching.model.reference_data import MemberAmendment, needs_idle
from matching.query import Venue

MEMBERS_A_PART = 50
# A member counts once more for each of these in the text of its change,
CHARACTERS_A_MEMBER = 1000
# and an account that changes hands for each of these, as it leaves its firm's list.
ACCOUNTS_A_MEMBER = 200_000

Key = tuple[str, str]  # A heading and an id.


@dataclass(frozen=True)
class Part:
    amendment: MemberAmendment
    entries: list[RegistryEntry]
    changes: str  # For the audit trail.
    operator: str
    reason: str

    def packed(self) -> bytes:
        fields = to_fields(self.amendment)
        return pack((fields, self.entries, self.changes, self.operator, self.reason))

    def to_check(self, venue: Venue) -> MemberAmendment:
        """Those of its members whose change could yet be made unsound by trading."""
        known, amendment = venue.house.accounts, self.amendment
        accounts = {
            name: account
            for name, account in amendment.accounts.items()
            if name in known and needs_idle(known[name], account)
        }
        leaving = {name: firm for name, firm in amendment.participants.items() if firm is None}
        return MemberAmendment({**leaving}, {}, accounts, amendment.traders)


def unpack_part(packed: bytes) -> Part:
    fields, *rest = unpack(packed, tuple[Any, list[RegistryEntry], str, str, str])
    return Part(from_fields(MemberAmendment, fields), *rest)  # type: ignore[arg-type]


def parts_of(plan: Plan, venue: Venue, operator: str, reason: str) -> Iterator[Part]:
    """At least one. What is in force after each is sound, though not yet what was asked for."""
    whole = plan.amendment
    pairs = zip(plan.entries, plan.changes, strict=True)
    entries = {(entry.heading, entry.id): (entry, str(change)) for entry, change in pairs}
    keys = dict.fromkeys([(PARTICIPANT, name) for name in whole.participants])
    keys |= dict.fromkeys([*[(ACCOUNT, name) for name in whole.accounts], *entries])
    places = {key: place for place, key in enumerate(entries)}

    def part(members: list[Key], *, is_first: bool) -> Part:
        firms = [name for heading, name in members if heading == PARTICIPANT]
        accounts = [name for heading, name in members if heading == ACCOUNT]
        amendment = MemberAmendment(
            {name: whole.participants[name] for name in firms if name in whole.participants},
            whole.intermediaries if is_first else {},
            {name: whole.accounts[name] for name in accounts if name in whole.accounts},
            whole.traders if is_first else {},
            whole.limits if is_first else None,
        )
        own = [entries[key] for key in sorted(places.keys() & members, key=places.__getitem__)]
        changes = "; ".join(text for _, text in own)
        revoked = plan.revoked if is_first else []
        return Part(amendment, [entry for entry, _ in own] + revoked, changes, operator, reason)

    tied, accounts = _tied(whole, venue), venue.house.accounts
    members = [key for key in keys if key in tied or key[0] not in (PARTICIPANT, ACCOUNT)]
    for key in members:
        del keys[key]
    room, is_first = MEMBERS_A_PART - len(members), True
    for key in _by_firm(keys, venue):
        if room <= 0:
            yield part(members, is_first=is_first)
            members, room, is_first = [], MEMBERS_A_PART, False
        members.append(key)
        room -= 1 + (len(entries[key][1]) // CHARACTERS_A_MEMBER if key in entries else 0)
        old, new = accounts.get(key[1]), whole.accounts.get(key[1])
        if key[0] == ACCOUNT and old and new and old.participant != new.participant:
            room -= len(accounts) // ACCOUNTS_A_MEMBER
    yield part(members, is_first=is_first)


def _tied(amendment: MemberAmendment, venue: Venue) -> set[Key]:
    """Those that go in the first part, as another member there or later depends on them."""
    tied = {(PARTICIPANT, name) for name, firm in amendment.participants.items() if firm is None}
    tied |= {(ACCOUNT, name) for name, account in amendment.accounts.items() if account is None}
    for name, firm in amendment.participants.items():
        earlier = venue.house.participants.get(name)
        named = [clearer for each in (earlier, firm) if each for clearer in each.clearers.values()]
        changing = [clearer for clearer in named if clearer in amendment.participants]
        tied |= {(PARTICIPANT, clearer) for clearer in changing}
        if earlier is not None and any(clearer in venue.house.participants for clearer in changing):
            tied.add((PARTICIPANT, name))
    for trader in filter(None, amendment.traders.values()):
        owned = [trader.default_account, *(trader.dma_accounts or ())]
        tied |= {(PARTICIPANT, trader.participant), *[(ACCOUNT, name) for name in owned if name]}
    return tied


def _by_firm(keys: dict[Key, None], venue: Venue) -> list[Key]:
    """A firm gets News for each part that changes its accounts, so those are kept together."""
    known = venue.house.accounts
    by_firm: defaultdict[str, list[Key]] = defaultdict(list, {"": []})
    for key in keys:
        is_known = key[0] == ACCOUNT and key[1] in known
        by_firm[known[key[1]].participant if is_known else ""].append(key)
    return [key for own in by_firm.values() for key in own]
