"""One message that is too long to put together in a turn, such as the snapshot of a deep book."""

from collections import deque
from typing import Final, final

from gateway.fix.transport.output import Chunk, SlicedOutput
from gateway.fix.wire.message import Route, byte_sum, sending_time, trailer
from gateway.journal.records import Span
from matching.base.work import BYTES_A_UNIT, Work

SLICE_BYTES: Final = 64 * 1024


@final
class LongFrame(SlicedOutput):
    def __init__(self, route: Route, kind: str, span: Span, pieces: list[str], work: Work) -> None:
        """`span` is its one number, and `pieces` its body."""
        # It counts for none held, or a deep enough book would drop a client that is reading.
        super().__init__(sum([len(piece) for piece in pieces]), 0)
        self._route: Final = route
        self._kind: Final = kind
        self._span: Final = span
        self._pieces: Final = deque(pieces)
        self._work: Final = work
        self._sum = 0

    def is_finished(self) -> bool:
        return not self._pieces

    def next_slice(self) -> Chunk:
        span, pieces, text = self._span, self._pieces, ""
        if self._sum == 0:
            text = self._route.header(
                self._kind, span.first, sending_time(self._route.theirs), self.unsent_bytes
            )
        while pieces and len(text) < SLICE_BYTES:
            self.unsent_bytes -= len(pieces[0])
            text += pieces.popleft()
        self._sum += byte_sum(text.encode("latin-1"))
        self._work.add(2 * len(text) // BYTES_A_UNIT)  # It is copied, and then summed.
        if pieces:
            return Chunk([text], Span(span.epoch, span.first, span.first - 1), [])
        return Chunk([text + trailer(self._sum)], span, [])
