"""A change of members that is too long for one turn.

Each of its parts is first checked and staged. Once the first has been put in force, nothing can
refuse the rest, so a crash leaves either all of the change or none.
"""

from collections import deque
from typing import Any, Final, final


@final
class StagedPart:
    def __init__(self, packed: bytes, reserved: list[str]) -> None:
        self.packed: Final = packed  # Only the gateway reads it.
        self.reserved: Final = reserved  # Accounts that must stay unused until it is in force.


@final
class StagedChange:
    def __init__(self) -> None:
        self.parts: Final[deque[StagedPart]] = deque()
        self.is_begun = False
        # What follows from a change waits for its last part, as only the whole need be sound.
        self.changes_firms = False
        self.may_forbid_orders = False

    def export(self) -> list[Any]:
        parts = [[part.packed, part.reserved] for part in self.parts]
        return [parts, self.is_begun, self.changes_firms, self.may_forbid_orders]

    def restore(self, row: Any) -> None:
        parts, self.is_begun, self.changes_firms, self.may_forbid_orders = row
        self.parts.extend([StagedPart(packed, reserved) for packed, reserved in parts])
