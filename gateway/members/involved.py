"""The accounts that a check of some edits must see. There may be very many others."""

from collections.abc import Collection, Iterable
from itertools import chain, islice

from gateway.journal.member_registry import Rows
from gateway.members.rows import ACCOUNT, PARTICIPANT, SESSION
from matching.query import Venue

# Where any one would show a fault, these many are enough to list the faults and suggest an id.
EXAMPLES = 1000


def accounts_involved(venue: Venue, rows: Rows, touched: Collection[tuple[str, str]]) -> list[str]:
    """Those that are in force, in order. `rows` has the edits made, and no other account."""
    of_firm, holders = venue.house.accounts_of, venue.compliance.context.holders
    edited = {name for heading, name in touched if heading == ACCOUNT}
    names = set(edited)

    def add(accounts: Iterable[str], most: int = 0) -> None:
        names.update(islice((name for name in accounts if name not in edited), most or EXAMPLES))

    def held_by(name: str) -> Iterable[str]:
        holder = holders.by_id.get(name)
        return () if holder is None else chain(holder.group.accounts, holder.clients.accounts)

    # A holder's accounts must agree.
    for holder in {row.get("holder", name) for name, row in rows[ACCOUNT].items()}:
        for name in (holder, f"{holder}/customer"):
            add(held_by(name))
    # A firm that goes must leave no account behind.
    for name in {name for heading, name in touched if heading != ACCOUNT}:
        names.add(name)
        for accounts in (of_firm.get(name, ()), held_by(name), held_by(f"{name}/customer")):
            add(accounts)
    # A session names some, and has a default if its firm has only one.
    for name, row in rows[SESSION].items():
        names.update([name, row.get(ACCOUNT, name), *row.get("accounts", ())])
        if (SESSION, name) in touched:
            add(of_firm.get(row.get(PARTICIPANT, name), ()))
    for firm in {row.get(PARTICIPANT, name) for name, row in rows[SESSION].items()}:
        add(of_firm.get(firm, ()), 2)
    return sorted(names & venue.portfolios.keys(), key=lambda name: venue.portfolios[name].place)
