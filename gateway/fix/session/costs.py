"""What the session layer's own work costs, in the units of `matching/base/work.py`."""

from typing import Final

from matching.base.work import BYTES_A_UNIT, MESSAGE

# A message that QuickFIX sends of its own accord is built there, and taken apart and rebuilt here.
SESSION_MESSAGE: Final = 10 * MESSAGE
# Serving a connection at all: its state in the record, and a write to its socket.
VISIT: Final = 5 * MESSAGE
TIMERS: Final = MESSAGE // 2  # A look at one session's.
LOGON_CHECKS: Final = 50 * MESSAGE
# What is published is only copied and summed. Its text is paid for once, however many get it.
PUBLISHED_BYTES_A_UNIT: Final = 8 * BYTES_A_UNIT
# `MESSAGE` pays for the fields of this many bytes. More may hold a field in every four.
_PLAIN_BYTES: Final = 256


def reading_cost(size: int) -> int:
    return MESSAGE + size // BYTES_A_UNIT + max(size - _PLAIN_BYTES, 0) // 2
