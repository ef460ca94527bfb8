"""Cutting a stream of bytes into frames."""

from typing import Final, final

from gateway.fix.wire.message import GarbledError, field_end, read_count

START: Final = "8=FIX"
LENGTH: Final = "\x019="
TRAILER: Final = "\x0110="
# Room for BeginString and BodyLength, even with the length padded out by zeros.
PREAMBLE_BYTES: Final = 40


class OversizeError(Exception):
    pass


@final
class Framer:
    def __init__(self, most_bytes: int) -> None:
        self._most_bytes: Final = most_bytes
        self._buffer = ""
        self._start = 0
        self._searched = 0  # How far past `_start` the search for the trailer has already got.

    def feed(self, chunk: bytes) -> None:
        self._buffer = self._buffer[self._start :] + chunk.decode("latin-1")
        self._start = 0

    def unread_bytes(self) -> int:
        return len(self._buffer) - self._start

    def may_hold_logout(self) -> bool:
        return self._buffer.find("\x0135=5\x01", self._start) >= 0

    def next_frame(self) -> str | None:
        """The next frame, or None until it is all here. After a `GarbledError`, carry on."""
        buffer, start = self._buffer, self._start
        if not _has_at(buffer, start, START):
            if START.startswith(buffer[start : start + len(START)]):
                return None
            raise self._skip("bytes came before the start of a message")

        limit = min(start + PREAMBLE_BYTES, len(buffer))
        length_at = _find(buffer, LENGTH, start, limit) + len(LENGTH)
        body = field_end(buffer, length_at, limit) + 1
        if body > limit:
            if len(buffer) - start < PREAMBLE_BYTES:
                return None
            raise self._skip("BodyLength does not follow BeginString")
        length = read_count(buffer[length_at : body - 1])
        if length == 0:
            raise self._skip("BodyLength is not a positive number")
        if body - start + length + 7 > self._most_bytes:
            raise self._oversize(f"BodyLength is {length}")

        # A wrong length still yields a frame, up to the next trailer. QuickFIX then drops it.
        limit = min(start + self._most_bytes, len(buffer))
        trailer = _find(buffer, TRAILER, max(body + length - 1, start + self._searched), limit)
        end = field_end(buffer, trailer + len(TRAILER), limit) + 1
        if end > limit:
            if limit - start == self._most_bytes:
                raise self._oversize("no CheckSum ends it")
            self._searched = min(trailer, limit - len(TRAILER)) - start
            return None
        self._start = end
        self._searched = 0
        return buffer[start:end]

    def _skip(self, cause: str) -> GarbledError:
        buffer = self._buffer
        start = buffer.find(START, self._start + 1)
        if start < 0:  # Keep whatever may be the first few bytes of a start.
            start = buffer.rfind("8", max(self._start + 1, len(buffer) - len(START)))
        self._start = len(buffer) if start < 0 else start
        return GarbledError(cause)

    def _oversize(self, cause: str) -> OversizeError:
        return OversizeError(
            f"message is over the limit of {self._most_bytes} bytes (message_bytes): {cause}"
        )


def _has_at(buffer: str, offset: int, wanted: str) -> bool:
    return buffer[offset : offset + len(wanted)] == wanted  # Compiled, quicker than `startswith`.


def _find(buffer: str, mark: str, offset: int, limit: int) -> int:
    """Where a mark that begins with SOH is, or `limit`. It nearly always has the first SOH."""
    offset = field_end(buffer, offset, limit)
    if offset + len(mark) > limit or not _has_at(buffer, offset, mark):
        offset = buffer.find(mark, offset, limit)
    return limit if offset < 0 else offset
