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

    def append(self, record: bytes, committed: Callable[[int], None]) -> None:
        """Call `committed` with the record's position when it is safe: now or later, in order."""

    def flush(self) -> None:
        """Make everything committed durable, whatever the log promises for a single record."""

    def retire(self, position: int) -> None:
        """No restart will need the records before `position` again."""
