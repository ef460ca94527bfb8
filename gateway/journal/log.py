"""What the journal asks of the log that keeps its records."""

from collections.abc import Callable, Iterator
from typing import Protocol


class Log(Protocol):
    """Records in order. A position names a record, rises along the log, and starts at 0."""

    @property
    def start(self) -> int:
        """The earliest position from which the log is still unbroken."""

    @property
    def end(self) -> int:
        """The position after the last committed record, once `records` has been read through."""

    def where(self, position: int) -> str:
        """The place of a record, for an operator."""

    def records(self, start: int) -> Iterator[tuple[int, bytes]]:
        """Each record from `start` on, with its position. Raises `JournalError` at damage."""

    def check(self, position: int) -> None:
        """Raise `JournalError` if a record before `position`, and not yet retired, is damaged."""

    def read(self, position: int) -> bytes | None:
        """One record, or None if it is no longer kept."""

    def open_for_append(self) -> None:
        """Call once `records` has been read through."""

    def append(
        self, record: bytes, committed: Callable[[int], None], *, more_to_come: bool = False
    ) -> None:
        """Call `committed` with the record's position when it is safe, and in order.

        That is now, or in a later call of `append`, `collect` or `settle`. A log that has put it
        off wakes the loop once it is safe. `more_to_come` says that the loop has work meanwhile.
        """

    def collect(self) -> None:
        """Commit the records that have become safe, without waiting for others."""

    def settle(self) -> None:
        """Wait until every record is committed."""

    def flush(self) -> None:
        """Make everything committed durable, whatever the log promises for a single record."""

    def retire(self, position: int) -> None:
        """No restart will need the records before `position` again."""
