import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.fix.wire.names import read_name
from gateway.parsing.encoding import decode

WESTERN = ["Müller", "Société X", "Conceição Müller", "O’Neill – £"]
KANA = ["ﾔﾏﾀﾞ", "ｽｽﾞｷ", "ﾎﾝﾀﾞ", "ｺﾞｰﾙﾄﾞ", "ﾀﾅｶ", "ｶ)ABC", "ABC(ｶ)", "ｻｲﾄｳ", "Aｶ ﾔﾏﾀﾞ"]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *((name, "utf-8") for name in ("Fund б", "Müller", "Fund β", "да", "رجب", "½ ¥", "A")),
        *((name, "cp932") for name in ("山田", "髙島屋", "一覧表", "金", *KANA)),
        *((name, "windows-1252") for name in WESTERN),
    ],
)
def test_text_comes_with_the_encoding_that_it_was_read_in(name, encoding):
    text = f"id,name\nK1,{name}\n"
    assert decode(text.encode(encoding)) == (text, encoding)


@pytest.mark.parametrize(
    ("sound", "damaged"),
    [
        ("山田太郎".encode("cp932"), "山田".encode("cp932")[:-1]),
        ("山田商事".encode(), "山田".encode()[:-1]),
        ("山田商事".encode(), "山田".encode("cp932")),
        ("pässword".encode(), "Müller".encode("cp1252")),
        (b"Ivanov", "Иванов я".encode("cp1251")),
    ],
)
def test_one_damaged_line_does_not_garble_the_rest(sound, damaged):
    with pytest.raises(ValueError, match="damaged character, or another encoding, in line 3"):
        decode(b"id,name\nK1," + sound + b"\nK2," + damaged + b"\n")


@settings(derandomize=True, deadline=None, database=None)
@given(st.text(st.characters(codec="utf-8", exclude_characters="\0\r"), max_size=8))
def test_valid_utf8_always_reads_as_itself(name):
    assert decode(f"K1,{name}\n".encode()) == (f"K1,{name}\n", "utf-8")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Hélène", "cp1252"), ("山田", "euc-jp"), ("ﾓﾘ", "cp932"), ("金", "utf-16-le")],
)
def test_an_encoding_that_is_named_is_the_one_used(name, encoding):
    assert decode(name.encode(encoding), encoding) == (name, encoding)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Fund б", "utf-8"), ("\ufeffK1", "utf-8"), ("髙島屋", "cp932"), ("ÿþMüller", "latin-1")],
)
def test_a_name_in_a_fix_field_is_read_as_text(name, encoding):
    assert read_name(name.encode(encoding).decode("latin-1")) == name
