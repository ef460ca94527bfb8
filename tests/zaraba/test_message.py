from datetime import datetime, timedelta, timezone
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from zaraba import GarbledMessage, Message
from zaraba.message import Splitter, encode, format_value

HEARTBEAT = b"8=FIX.4.4\x019=5\x0135=0\x0110=163\x01"


def test_encoding_adds_length_and_checksum():
    assert encode("FIX.4.4", {35: "0", 112: None}) == HEARTBEAT


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (Decimal("2E+4"), "20000"),
        (Decimal("1E-7"), "0.0000001"),
        (True, "Y"),
        (0, "0"),
        (datetime(2026, 9, 1, 9, 30, tzinfo=timezone(timedelta(hours=9))), "20260901-00:30:00.000"),
    ],
)
def test_values_are_formatted_as_fix_does(value, text):
    assert format_value(44, value) == text


@pytest.mark.parametrize(
    ("value", "error"),
    [
        (100.3, TypeError),
        (Decimal("NaN"), ValueError),
        ("hunter2\x0154=2", ValueError),
        (b"hunter2\x01", ValueError),
        ("hunter2金", ValueError),
    ],
)
def test_a_value_with_no_safe_form_is_refused_without_showing_it(value, error):
    with pytest.raises(error, match="tag 554") as refusal:
        format_value(554, value)
    assert "hunter2" not in str(refusal.value)


def test_passwords_are_hidden_and_control_characters_escaped():
    logon = Message([(35, "A"), (554, "old"), (925, "new"), (96, "raw"), (58, "a\nb")])
    assert repr(logon) == r"<Message 35=A|554=***|925=***|96=***|58=a\nb>"
    with pytest.raises(KeyError, match=r"no tag 11 in 35=A\|554=\*\*\*"):
        logon[11]


def test_groups_keep_their_entries_apart():
    fields = [(35, "W"), (268, 2), (269, 0), (270, 99), (346, 2), (269, 1), (270, 101), (813, 0)]
    book = Message.parse(encode("FIX.4.4", fields))
    assert (book.type, book[270], book.all(270)) == ("W", "99", ["99", "101"])
    assert [str(level) for level in book.group(268, {269, 270, 346})] == [
        "269=0|270=99|346=2",
        "269=1|270=101",
    ]
    assert str(book.group(268)[-1]) == "269=1|270=101|813=0"
    assert book.group(453) == []


def test_a_raw_field_may_hold_soh():
    body = b"35=B\x01354=6\x01355=a\x0158=b\x0158=c\x01"
    head = b"8=FIX.4.2\x019=%d\x01" % len(body) + body
    news = Message.parse(head + b"10=%03d\x01" % (sum(head) % 256))
    assert (news[355], news.all(58)) == ("a\x0158=b", ["c"])


@pytest.mark.parametrize(
    "garbled", [HEARTBEAT.replace(b"163", b"164"), HEARTBEAT.replace(b"9=5", b"9=9"), b"hello"]
)
def test_a_garbled_message_is_dropped_and_the_next_is_read(garbled):
    with pytest.raises(GarbledMessage):
        Message.parse(garbled)
    assert [message.raw for message in Splitter().feed(garbled + HEARTBEAT)] == [HEARTBEAT]


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.lists(st.binary().map(lambda raw: raw.replace(b"\x01", b""))), st.integers(1, 80))
def test_any_bytes_survive_any_division_of_the_stream(texts, size):
    stream = b"".join(encode("FIXT.1.1", {35: "B", 58: text}) for text in texts)
    splitter = Splitter()
    chunks = [stream[start : start + size] for start in range(0, len(stream), size)]
    messages = [message for chunk in chunks for message in splitter.feed(chunk)]
    assert [message[58].encode("latin-1") for message in messages] == texts
