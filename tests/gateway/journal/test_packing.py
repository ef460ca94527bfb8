from typing import Any

import msgspec
import pytest

from gateway.journal.packing import pack, unpack
from gateway.journal.records import SessionState, Span, Turn


@pytest.mark.parametrize("number", [0, -(2**63), -(2**63) - 1, 2**64 - 1, 2**64, -(10**80), 10**80])
def test_integers_of_any_size_survive(number):
    state = SessionState(1, 2, 3, [Span(1, 2, 2)])
    turn = unpack(
        pack(Turn(commands=[("enter", 1, {"lots": number})], sessions={"A": state})), Turn
    )
    assert turn.commands == [["enter", 1, {"lots": number}]]
    assert turn.sessions == {"A": state}


def test_every_byte_of_a_frame_survives():
    frame = bytes(range(256)).decode("latin-1")
    assert unpack(pack(Turn(inbound=[("A", [frame])])), Turn).inbound == [("A", [frame])]


def test_unknown_extension_is_an_error():
    with pytest.raises(msgspec.DecodeError, match="extension type 9"):
        unpack(pack([msgspec.msgpack.Ext(9, b"x")]), list[Any])


@pytest.mark.parametrize("packed", [b"\x91" * 100_000, b"\xa1\xff", b"\x81\x80\x00"], ids=len)
def test_whatever_is_malformed_is_a_decode_error(packed):
    with pytest.raises(msgspec.DecodeError):
        unpack(packed, object)
