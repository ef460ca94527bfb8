"""The header that goes before every record and snapshot: its version, length and checksums."""

import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from gateway.system.errors import JournalError

FORMAT_VERSION = 2

# 0xFF is in no UTF-8 text, so nothing that a client sends can pass for a header.
MAGIC = b"\xffZ"
_FIELDS = struct.Struct(">2sHIQI")
HEADER_BYTES = _FIELDS.size + 4
LENGTHS = 2**32  # A snapshot may be longer, and its file's size says by how much.


class Header(NamedTuple):
    version: int
    length: int
    position: int
    checksum: int

    def is_too_new(self) -> bool:
        return self.version > FORMAT_VERSION

    def describes(self, payload: bytes | memoryview) -> bool:
        return len(payload) % LENGTHS == self.length and zlib.crc32(payload) == self.checksum


def envelop(payload: bytes, position: int, version: int | None = None) -> bytes:
    return header_of(payload, position, version) + payload


def header_of(payload: bytes, position: int, version: int | None = None) -> bytes:
    version = version or FORMAT_VERSION
    fields = _FIELDS.pack(MAGIC, version, len(payload) % LENGTHS, position, zlib.crc32(payload))
    return fields + zlib.crc32(fields).to_bytes(4, "big")


def read_header(content: bytes, offset: int = 0) -> Header | None:
    """The header at `offset`, or None if there is no sound one."""
    raw = content[offset : offset + HEADER_BYTES]
    if len(raw) < HEADER_BYTES or zlib.crc32(raw[:-4]) != int.from_bytes(raw[-4:], "big"):
        return None
    magic, *fields = _FIELDS.unpack(raw[:-4])
    return Header(*fields) if magic == MAGIC else None


def headers_in(content: bytes, start: int = 0) -> Iterator[tuple[int, Header]]:
    """Search for sound headers, and give each with its offset."""
    offset = start - 1
    while (offset := content.find(MAGIC, offset + 1)) >= 0:
        if (header := read_header(content, offset)) is not None:
            yield offset, header


def too_new(where: str, version: int, newest: int = FORMAT_VERSION) -> JournalError:
    return JournalError(
        f"{where} is in format version {version}, and this program reads up to {newest}; "
        "run the newer release of zaraba that wrote it"
    )
