"""When a file was made. Unlike its other times, no copy keeps this one and no chmod moves it."""

import ctypes
import os
import struct
from pathlib import Path

# Python has no statx(2). Its structure is the same on every Linux architecture.
_AT_FDCWD = -100
_STATX_BTIME = 0x800
_STATX_BYTES = 256
_MASK_AND_BIRTH = struct.Struct("=I76xqI")


def birth_ns(path: Path) -> int:
    """0 if the system or the file system does not say."""
    statx = getattr(ctypes.CDLL(None), "statx", None)
    if statx is None:
        return int(getattr(path.stat(), "st_birthtime", 0) * 1e9)
    answer = ctypes.create_string_buffer(_STATX_BYTES)
    if statx(_AT_FDCWD, os.fsencode(path), 0, _STATX_BTIME, answer) != 0:
        return 0
    mask, seconds, nanoseconds = _MASK_AND_BIRTH.unpack_from(answer)
    return int(seconds * 10**9 + nanoseconds) if mask & _STATX_BTIME else 0
