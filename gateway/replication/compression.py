"""All that goes to NATS is compressed. FIX repeats itself, and each byte is stored many times."""

import zstandard

LEVEL = 1


def compress(content: bytes) -> bytes:
    return zstandard.compress(content, LEVEL)


def expand(content: bytes) -> bytes | None:
    """None if it is damaged."""
    try:
        return zstandard.decompress(content)
    except zstandard.ZstdError:
        return None
