"""All that goes to NATS is compressed. FIX repeats itself, and each byte is stored many times."""

from collections.abc import Iterator

import zstandard

LEVEL = 1


def compress(content: bytes) -> bytes:
    return zstandard.compress(content, LEVEL)


class PartCompressor:
    def __init__(self) -> None:
        self._compressor = zstandard.ZstdCompressor(LEVEL)

    def parts(self, content: bytes, part_bytes: int) -> Iterator[bytes]:
        """One frame in all, made as it is asked for. Read it to its end before the next."""
        chunker = self._compressor.chunker(len(content), part_bytes)
        yield from chunker.compress(content)
        yield from chunker.finish()  # type: ignore[no-untyped-call]


def expand(content: bytes) -> bytes | None:
    """None if it is damaged."""
    try:
        return zstandard.decompress(content)
    except zstandard.ZstdError:
        return None
