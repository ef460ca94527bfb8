"""The header that goes before every record and snapshot: its version, length and checksums."""

import struct
import zlib
from typing import NamedTuple

FORMAT_VERSION = 2

# 0xFF is in no UTF-8 text, so nothing that a client sends can pass for a header.
MAGIC = b"\xffZ"
_FIELDS = struct.Struct(">2sHIQI")
HEADER_BYTES = _FIELDS.size + 4


class Header(NamedTuple):
    version: int
    length: int
    position: int
    checksum: int

    def describes(self, payload: bytes | memoryview) -> bool:
        return len(payload) == self.length and zlib.crc32(payload) == self.checksum


def envelop(payload: bytes, position: int, version: int | None = None) -> bytes:
    version = version or FORMAT_VERSION
    fields = _FIELDS.pack(MAGIC, version, len(payload), position, zlib.crc32(payload))
    return b"".join((fields, zlib.crc32(fields).to_bytes(4, "big"), payload))


def read_header(content: bytes, offset: int = 0) -> Header | None:
    """The header at `offset`, or None if there is no sound one."""
    raw = content[offset : offset + HEADER_BYTES]
    if len(raw) < HEADER_BYTES or zlib.crc32(raw[:-4]) != int.from_bytes(raw[-4:], "big"):
        return None
    magic, *fields = _FIELDS.unpack(raw[:-4])
    return Header(*fields) if magic == MAGIC else None


def too_new(where: str, version: int) -> str:
    return (
        f"{where} is in format version {version}, and this program reads up to {FORMAT_VERSION}; "
        "run the newer release of zaraba that wrote it"
    )
