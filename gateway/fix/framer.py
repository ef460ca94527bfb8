"""Cutting a stream of bytes into frames."""

from typing import Final, final

from gateway.fix.wire import SOH, GarbledError, read_count

START: Final = "8=FIX"
# Room for BeginString and BodyLength, even with the length padded out by zeros.
PREAMBLE_BYTES: Final = 40


class OversizeError(Exception):
    pass


@final
class Framer:
    def __init__(self, most_bytes: int) -> None:
        self._most_bytes: Final = most_bytes
        self._buffer = ""
        self._at = 0
        self._searched = 0  # How far past `_at` the search for the trailer has already got.

    def feed(self, chunk: bytes) -> None:
        self._buffer = self._buffer[self._at :] + chunk.decode("latin-1")
        self._at = 0

    def unread_bytes(self) -> int:
        return len(self._buffer) - self._at

    def next_frame(self) -> str | None:
        """The next frame, or None until it is all here. After a `GarbledError`, carry on."""
        buffer, start = self._buffer, self._at
        if not buffer.startswith(START, start):
            if START.startswith(buffer[start : start + len(START)]):
                return None
            raise self._skip("bytes came before the start of a message")

        length_at = buffer.find("\x019=", start, start + PREAMBLE_BYTES) + 3
        body = buffer.find(SOH, length_at, start + PREAMBLE_BYTES) + 1 if length_at > 2 else 0
        if body == 0:
            if len(buffer) - start < PREAMBLE_BYTES:
                return None
            raise self._skip("BodyLength does not follow BeginString")
        length = read_count(buffer[length_at : body - 1])
        if length == 0:
            raise self._skip("BodyLength is not a positive number")
        if body - start + length + 7 > self._most_bytes:
            raise self._oversize(f"BodyLength is {length}")

        # A wrong length still yields a frame, up to the next trailer. QuickFIX then drops it.
        limit = start + self._most_bytes
        trailer = buffer.find("\x0110=", max(body + length - 1, start + self._searched), limit)
        end = buffer.find(SOH, trailer + 4, limit) + 1 if trailer >= 0 else 0
        if end == 0:
            if len(buffer) >= limit:
                raise self._oversize("no CheckSum ends it")
            self._searched = (trailer if trailer >= 0 else len(buffer) - 4) - start
            return None
        self._at = end
        self._searched = 0
        return buffer[start:end]

    def _skip(self, cause: str) -> GarbledError:
        buffer = self._buffer
        start = buffer.find(START, self._at + 1)
        if start < 0:  # Keep whatever may be the first few bytes of a start.
            start = buffer.rfind("8", max(self._at + 1, len(buffer) - len(START)))
        self._at = len(buffer) if start < 0 else start
        return GarbledError(cause)

    def _oversize(self, cause: str) -> OversizeError:
        return OversizeError(
            f"message is over the limit of {self._most_bytes} bytes (message_bytes): {cause}"
        )
