"""MessagePack that takes integers of any size."""

from typing import Any, TypeVar

import msgspec
from msgspec.msgpack import Ext

BIG_INTEGER = 1  # The extension type: two's complement, big-endian.

T = TypeVar("T")

_encoder = msgspec.msgpack.Encoder()


def pack(value: object) -> bytes:
    try:
        return _encoder.encode(value)
    except OverflowError:
        return _encoder.encode(_widen(msgspec.to_builtins(value, builtin_types=(bytes,))))


def unpack(packed: bytes | memoryview, shape: type[T]) -> T:
    """Raises `msgspec.DecodeError`. Big integers may stand only where `shape` says `Any`."""
    try:
        return msgspec.msgpack.decode(packed, type=shape, ext_hook=_narrow)
    except (RecursionError, UnicodeDecodeError, TypeError, OverflowError) as error:
        raise msgspec.DecodeError(f"malformed MessagePack ({type(error).__name__})") from error


def _widen(value: Any) -> Any:
    if isinstance(value, int) and not -(2**63) <= value < 2**64:
        return Ext(BIG_INTEGER, value.to_bytes(value.bit_length() // 8 + 1, "big", signed=True))
    if isinstance(value, list | tuple):
        return [_widen(item) for item in value]
    if isinstance(value, dict):
        return {key: _widen(item) for key, item in value.items()}
    return value


def _narrow(code: int, content: memoryview) -> int:
    if code != BIG_INTEGER:
        raise msgspec.DecodeError(f"unknown extension type {code}")
    return int.from_bytes(content, "big", signed=True)
