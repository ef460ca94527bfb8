"""What things cost, in counts that are the same on every machine.

A turn is shared out by these. No decision depends on the count, so it is not stored.
"""

from typing import Final, final

# A unit is about a fifth of a microsecond of the compiled core.
LOOK: Final = 1  # An order, a level or an account is looked at.
ENTRY: Final = 10  # An entry of a message, or a row of a report, is built.
MESSAGE: Final = 20  # A message is read or sent.
BYTES_A_UNIT: Final = 64  # Of a message, beyond the above.

# Long work stops after about this much, and goes on in a later turn.
STEP: Final = 10_000


@final
class Work:
    def __init__(self) -> None:
        self.units = 0

    def add(self, units: int) -> None:
        self.units += units
