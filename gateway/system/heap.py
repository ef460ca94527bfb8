"""Memory that the process has freed but not given back, which the system counts as in use.

Only the allocators know, and each walks its lists to tell: a few milliseconds for a gigabyte.
"""

import ctypes
import re
from contextlib import suppress
from typing import NamedTuple

_REPORT_BYTES = 16 * 1024
_MALLINFO = "arena ordblks smblks hblks hblkhd usmblks fsmblks uordblks fordblks keepcost"

_libc = ctypes.CDLL(None)


class Freed(NamedTuple):
    reusable_bytes: int = 0  # For objects of any kind.
    scattered_bytes: int = 0  # Among objects that are in use, for others of the same size.


class _Mallinfo(ctypes.Structure):
    _fields_ = tuple((name, ctypes.c_size_t) for name in _MALLINFO.split())


def freed_memory() -> Freed:
    """An allocator that does not say is taken to have freed nothing."""
    report = _pymalloc_report()
    pools = _figure(report, rb"unused pools \* \d+ bytes")
    return Freed(pools + _freed_by_malloc(), _figure(report, rb"bytes in available blocks"))


def _freed_by_malloc() -> int:
    with suppress(AttributeError):  # It came with glibc 2.33.
        _libc.mallinfo2.restype = _Mallinfo
        return int(_libc.mallinfo2().fordblks)
    return 0


def _pymalloc_report() -> bytes:
    """What `sys._debugmallocstats` would write to standard error, where the log is."""
    text = ctypes.create_string_buffer(_REPORT_BYTES)
    with suppress(AttributeError):
        write = ctypes.pythonapi["_PyObject_DebugMallocStats"]
        _libc.fmemopen.restype = ctypes.c_void_p
        if file := ctypes.c_void_p(_libc.fmemopen(text, ctypes.c_size_t(len(text) - 1), b"w")):
            write(file)
            _libc.fclose(file)
    return text.value


def _figure(report: bytes, label: bytes) -> int:
    match = re.search(label + rb"\s*=\s*([\d,]+)", report)
    return int(match[1].replace(b",", b"")) if match else 0
