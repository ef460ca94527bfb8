import random

import pytest

from gateway.fix.wire.message import (
    GarbledError,
    Message,
    Route,
    Sent,
    ascii_frame,
    compose,
    plain_text,
    read_count,
    split_fields,
    tag_bits,
    timestamp,
    with_trailer,
)
from tests.support.raw_client import framed

RAW_TAGS = frozenset({96})
ROUTE = Route("FIX.4.4", "US", "THEM")


def message(body):
    return Message(framed(body), RAW_TAGS)


def test_length_and_checksum_count_bytes():
    assert compose("FIX.4.4", "35=0\x0158=\x8b\xe0\x01") == framed("35=0|58=\x8b\xe0|")


def test_a_repeated_tag_keeps_all_its_values():
    request = message("35=V|34=7|269=0|269=1|20001=a=b|")
    assert (request.type, request.number()) == ("V", 7)
    assert request.values(269) == ["0", "1"]
    assert request.fields[20001] == "a=b"


@pytest.mark.parametrize("data", ["", "95=1|96=a|", "-7=x|"])
@pytest.mark.parametrize("tag", [1, 60, 61, 62, 448, 999_999_999])
def test_the_quick_test_for_a_tag_never_misses_one(tag, data):
    assert message(f"35=D|{tag}=x|{data}").may_have(tag_bits([2, tag]))
    assert not message(f"35=D|{tag}=x|{data}").may_have(tag_bits([2, 59]))
    assert not message("35=D|").may_have(tag_bits([tag]))


def test_a_data_field_may_hold_separators():
    logon = message("35=A|95=6|96=a|35=5|98=0|")
    assert (logon.type, logon.fields[96]) == ("A", "a\x0135=5")


@pytest.mark.parametrize(
    "fields", ["x=1|", "=1|", "58|", "|", "²=1|", "96=a|", "95=2|96=a|", "95=999|96=a|"]
)
def test_a_field_that_cannot_be_read_garbles_the_message(fields):
    with pytest.raises(GarbledError):
        message(f"35=A|{fields}")


@pytest.mark.parametrize("text", ["", "-1", "1.0", " 1", "²", "9" * 5000])
def test_what_is_not_a_count_reads_as_zero(text):
    assert read_count(text) == 0


def test_secrets_are_starred_to_a_fixed_length():
    logon = message("35=A|95=5|96=ab|cd|553=user|554=long-password|")
    assert logon.without_secrets() == framed("35=A|95=3|96=***|553=user|554=***|")


def test_a_changed_byte_or_length_is_not_intact():
    frame = framed("35=0|58=ab|")
    assert Message(frame, RAW_TAGS).is_intact()
    assert not Message(frame.replace("ab", "ac"), RAW_TAGS).is_intact()
    assert not Message(frame.replace("9=11", "9=20"), RAW_TAGS).is_intact()


def test_an_ascii_frame_has_the_same_length_and_mends_nothing():
    frame = framed("35=0|58=\x8b\xe0|")
    assert ascii_frame(frame) == framed("35=0|58=??|")
    with pytest.raises(GarbledError):
        ascii_frame(frame.replace("\x8b", "\x8c"))


def test_timestamps_are_utc_cut_to_the_millisecond():
    assert timestamp(86_400_007_999_999) == "19700102-00:00:00.007"


def test_plain_text_is_short_printable_ascii():
    assert plain_text("a\x01b\n金") == "a?b??"
    assert len(plain_text("x" * 10_000)) <= 300


def test_a_duplicate_keeps_its_number_its_body_and_its_first_time():
    sent = Sent(ROUTE.frame("8", 5, "before", "97=Y\x0111=a\x01"))
    assert (sent.type, sent.body) == ("8", "11=a\x01")
    assert sent.as_duplicate("now") == framed(
        "35=8|34=5|43=Y|49=US|52=now|56=THEM|122=before|97=Y|11=a|"
    )


def test_a_gap_fill_is_a_duplicate():
    assert ROUTE.gap_fill(2, 9, "now") == framed(
        "35=4|34=2|43=Y|49=US|52=now|56=THEM|122=now|36=9|123=Y|"
    )


@pytest.mark.parametrize("length", [0, 1, 256, 257, 512, 513, 70_000])
@pytest.mark.parametrize("byte", [0x01, 0x7F, 0xFF])
def test_the_checksum_is_the_sum_of_the_bytes_at_any_length(length, byte):
    assert with_trailer(chr(byte) * length)[-7:] == f"10={byte * length % 256:03}\x01"


def read_by(reader, frame):
    try:
        return dict(reader(frame))
    except GarbledError as error:
        return str(error)


def test_the_quick_reader_agrees_with_the_thorough_one_on_any_frame():
    pieces = ["35=D", "58=a=b", "95=1", "96=a", "0", "007=x", "12345=y", "-1=z", "=", "7", "\xb2"]
    pieces += ["0" * 21 + "7=x", "123456=y"]
    outcomes = set()
    for seed in range(3000):
        chance = random.Random(seed)
        fields = chance.choices(pieces, k=chance.randint(1, 4))
        frame = "".join(field + chance.choice(["\x01", "\x01", "\x01", ""]) for field in fields)
        quick = read_by(lambda text: Message(text, RAW_TAGS).fields, frame)
        assert quick == read_by(lambda text: split_fields(text, RAW_TAGS), frame), repr(frame)
        outcomes.add(type(quick))
    assert outcomes == {dict, str}


def test_timestamps_are_right_in_any_order():
    seconds = [0, 0.999, 1, 0.5, 61.001, 1.001, 86_400]
    texts = ["00:00:00.000", "00:00:00.999", "00:00:01.000", "00:00:00.500", "00:01:01.001"]
    expected = [f"19700101-{text}" for text in (*texts, "00:00:01.001")] + ["19700102-00:00:00.000"]
    assert [timestamp(round(second * 1000) * 1_000_000) for second in seconds] == expected
