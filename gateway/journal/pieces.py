"""Where a record holds each session's reports, so that a few can be read without the rest.

A piece is a run of one batch's frames, as they lie in the log, with a checksum of its own.
"""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple
from zlib import crc32

from msgspec import Raw, Struct
from msgspec.msgpack import Decoder

from gateway.journal.envelope import HEADER_BYTES
from gateway.journal.records import Batch

PIECE_BYTES = 32 * 1024  # Unless one frame is longer.

PieceFields = tuple[int, int, int, int, int]  # Far quicker to make than a `Piece`.


class Piece(NamedTuple):
    last_number: int
    position: int
    size: int
    frames: int
    checksum: int

    def reports_in(self, content: bytes) -> list[tuple[int, str]] | None:
        """Each frame with its number, or None if these are not the piece's bytes."""
        if len(content) != self.size or crc32(content) != self.checksum:
            return None
        frames = _FRAMES.decode(b"\xdd" + self.frames.to_bytes(4, "big") + content)
        return [(number_of(frame), frame) for frame in frames]


class _RawTurn(Struct, array_like=True):
    """The first fields of a `Turn`, as they are stored."""

    time_ns: Raw
    inbound: Raw
    commands: Raw
    decisions: Raw
    reports: list[tuple[Raw, Raw, Raw, Raw]]


_RAW_TURN, _RAW_FRAMES, _FRAMES = Decoder(_RawTurn), Decoder(list[Raw]), Decoder(list[str])


def number_of(frame: str) -> int:
    """MsgSeqNum is the fourth field of each frame of ours."""
    return int(frame.split("\x01", 4)[3][3:])


def pieces_of(
    record: bytes, batches: list[Batch], position: int
) -> Iterator[tuple[Batch, PieceFields]]:
    """`batches` are those of the record, which is at `position`."""
    raw = _RAW_TURN.decode(record)
    end = len(raw.time_ns) + len(raw.inbound) + len(raw.commands) + len(raw.decisions)
    end += _heading_bytes(record, 0)
    end += _heading_bytes(record, end)
    content, base = memoryview(record), position + HEADER_BYTES
    for batch, (comp_id, epoch, numbers, frames) in zip(batches, raw.reports, strict=True):
        start = end + 1 + len(comp_id) + len(epoch) + len(numbers)
        end = start + len(frames)
        start += _heading_bytes(record, start)
        cuts = [(len(batch.frames), end)] if end - start <= PIECE_BYTES else _cuts(frames, start)
        done = 0
        for count, cut in cuts:
            number, checksum = batch.numbers[count - 1], crc32(content[start:cut])
            yield batch, (number, base + start, cut - start, count - done, checksum)
            done, start = count, cut


def _cuts(frames: Raw, start: int) -> list[tuple[int, int]]:
    """For the end of each piece, how many frames come before it, and its offset."""
    offsets = list(accumulate(map(len, _RAW_FRAMES.decode(frames)), initial=start))
    cuts, count = [], 0
    while count < len(offsets) - 1:
        count = max(bisect_right(offsets, offsets[count] + PIECE_BYTES) - 1, count + 1)
        cuts.append((count, offsets[count]))
    return cuts


def _heading_bytes(record: bytes, offset: int) -> int:
    """Of the MessagePack array that begins there."""
    return 1 if record[offset] < 0xDC else 3 if record[offset] == 0xDC else 5
