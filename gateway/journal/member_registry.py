"""The members and other terms: the file's as last applied, and the API's amendments."""

from collections.abc import Iterable
from typing import Any

from msgspec import Struct

# One table's keys that are not at their defaults. `gateway/members/rows.py` makes them.
Row = dict[str, Any]
Rows = dict[str, dict[str, Row]]  # By heading, such as "account", and then by id.


class RegistryEntry(Struct, array_like=True):
    """All that the registry now says of one member. A row of None means that there is none."""

    heading: str
    id: str
    filed: Row | None
    is_amended: bool = False
    amended: Row | None = None


def registry_entry(
    heading: str, name: str, filed: Row | None, in_force: Row | None
) -> RegistryEntry:
    if in_force == filed:
        return RegistryEntry(heading, name, filed)
    return RegistryEntry(heading, name, filed, True, in_force)


class MemberRegistry(Struct):
    """A row is never changed once it is here, only replaced."""

    filed: Rows = {}
    amended: dict[str, dict[str, Row | None]] = {}  # Those that differ from the file's.

    def enter(self, entries: Iterable[RegistryEntry]) -> None:
        for entry in entries:
            filed = self.filed.setdefault(entry.heading, {})
            if entry.filed is None:
                filed.pop(entry.id, None)
            else:
                filed[entry.id] = entry.filed
            amended = self.amended.setdefault(entry.heading, {})
            if entry.is_amended:
                amended[entry.id] = entry.amended
            else:
                amended.pop(entry.id, None)

    def copy(self) -> "MemberRegistry":
        return MemberRegistry(
            {heading: dict(rows) for heading, rows in self.filed.items()},
            {heading: dict(rows) for heading, rows in self.amended.items()},
        )

    def filed_row(self, heading: str, name: str) -> Row | None:
        return self.filed.get(heading, {}).get(name)

    def row(self, heading: str, name: str) -> Row | None:
        """The one in force."""
        return self.amended.get(heading, {}).get(name, self.filed_row(heading, name))

    def in_force(self, heading: str) -> dict[str, Row]:
        rows = {**self.filed.get(heading, {}), **self.amended.get(heading, {})}
        return {name: row for name, row in rows.items() if row is not None}
