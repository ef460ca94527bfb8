"""What this process knows of its machine's clock, for the SendingTime of FIX messages.

Each side ends a session whose other side is minutes out, and then nobody could cancel in doubt.
"""

from typing import Final, final


@final
class RealTime:
    def __init__(self) -> None:
        self.is_doubted = False
        self.error_ns = 0  # How far ahead the clock is, if that is known.

    def trust(self) -> None:
        self.is_doubted, self.error_ns = False, 0


REAL_TIME: Final = RealTime()
