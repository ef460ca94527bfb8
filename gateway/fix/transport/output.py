"""What waits in a connection's queue."""

from typing import Final, final

from gateway.journal.records import Span

Written = tuple[Span, list[int]]  # A chunk's numbers, and those of its reports.


class Output:
    def __init__(self, unsent_bytes: int, held_bytes: int) -> None:
        self.unsent_bytes = unsent_bytes
        self.held_bytes = held_bytes  # Those that could not be read back from the journal.

    def absorb(self, later: "Output") -> bool:
        """Take on the output that comes next, with its bytes, or say that it cannot."""
        return False


@final
class Chunk(Output):
    """Frames that cover a run of numbers. `reports` are the numbers of those in the journal."""

    def __init__(self, frames: list[str], span: Span, reports: list[int]) -> None:
        size = 0
        for frame in frames:
            size += len(frame)
        super().__init__(size, 0 if reports else size)
        self.frames: Final = frames
        self.span: Final = span
        self.reports: Final = reports


class SlicedOutput(Output):
    """Output that is read from the journal only as the socket takes it."""

    def next_slice(self) -> Chunk:
        raise NotImplementedError

    def is_finished(self) -> bool:
        raise NotImplementedError
