from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.config.tomlfile import MAX_FILE_BYTES, read_toml
from gateway.errors import UsageError

# The second byte of 表 in Shift_JIS is a backslash.
TEXT = '# 金の設定\nname = "一覧表"\ntick = 0.1\n'


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file.toml"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp932"])
def test_a_file_reads_the_same_however_it_was_saved(path, encoding, line_end):
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_toml(path) == {"name": "一覧表", "tick": Decimal("0.1")}


def test_a_list_of_numbers_needs_no_spaces(path):
    path.write_text("a = [50,100,200] # b = [1,500]\nc = [1, 500]")
    assert read_toml(path) == {"a": [50, 100, 200], "c": [1, 500]}


def test_a_comment_may_be_in_any_encoding(path):
    path.write_bytes("# Société, Zürich\na = '#1'".encode("cp1252"))
    assert read_toml(path) == {"a": "#1"}


def test_a_flag_may_be_in_capitals_but_text_stays_as_typed(path):
    path.write_text("a = True\nb = { TRUE = ＦＡＬＳＥ }\nc = 'd = True, 2026/9/1,'")
    assert read_toml(path) == {"a": True, "b": {"TRUE": False}, "c": "d = True, 2026/9/1,"}


@pytest.mark.parametrize("typed", ["0x1F", "2026_01", "+123", "007"])
def test_a_secret_or_an_id_without_quotes_keeps_its_spelling(path, typed):
    path.write_text(f"Password = {typed} # Note\nid={typed}\nlots = 1_000")
    assert read_toml(path) == {"Password": typed, "id": typed, "lots": 1000}


def test_full_width_syntax_is_narrowed_but_text_stays_as_typed(path):
    path.write_text("# it's １\n［a］\nb\u3000＝\u3000１２\nc = \"Ａ\\\"１\"\nd = '''１\n２'''\n")
    assert read_toml(path) == {"a": {"b": 12, "c": 'Ａ"１', "d": "１\n２"}}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"a = 1\nb = 20,5", "line 2.*without commas"),
        (b"[session]\n[session]", "double brackets"),
        (rb'dir = "C:\data"', "single quotes"),
        (b"a = '\x81'", "save it as UTF-8"),
        ("a = 1\nb = 'Müller'".encode("cp1252"), "line 2 is not plainly UTF-8"),
        ("a = 'Ito\u2019s'".encode("cp1252"), "save it as UTF-8"),
        (b"\na = [500, 12,500]", "line 2: 12,500 in a list could be one number or two"),
        (b"a = [1,500]", "1,500 in a list"),
        (b"a = [12,500]", "12,500 in a list"),
        (b"a = [\n  1,500, # front\n  2,500,\n]", "line 1: 1,500 in a list"),
        ("a = 'L\u2019OREAL'".encode("cp1252"), "save it as UTF-8"),
        ("a = 'ÉCOLE'".encode("cp1252"), "save it as UTF-8"),
        (b"{\\rtf1 a = 1}", "rich text"),
        (b"a = 1\ntick = 0,5", "write tick = value"),
        (b"; note", "start a comment with #"),
        ('a = "x”\n'.encode(), "not a curly one"),
        ("a = “#".encode() + b"\x81" + "”".encode(), "save it as UTF-8"),
        (b"PK\x03\x04", "Excel workbook"),
        (b"a = " + b"[" * 100_000, "nested too deeply"),
        (b"a = " + b"9" * 10_000, "too many digits"),
        (b"a = 1e" + b"9" * 30, "too many digits"),
        (b"#" * (MAX_FILE_BYTES + 1), "limit of 8 MiB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(path, content, cause):
    path.write_bytes(content)
    with pytest.raises(UsageError, match=f"file.toml: .*{cause}"):
        read_toml(path)


def test_a_file_at_the_size_limit_is_read(path):
    path.write_bytes(b"a = 1 ".ljust(MAX_FILE_BYTES, b"#"))
    assert read_toml(path) == {"a": 1}


def test_a_missing_file_is_named(path):
    with pytest.raises(UsageError, match=r"file\.toml: cannot be read: No such file"):
        read_toml(path)


@settings(derandomize=True, deadline=None, database=None)
@given(st.text(alphabet="a１表 \"'#\\=", max_size=20))
def test_quoted_text_survives_the_narrowing_of_what_is_around_it(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "quoted.toml"
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    path.write_text(f'a = "{escaped}" # {text}\nb = """{escaped}"""\nc = １\n')
    assert read_toml(path) == {"a": text, "b": text, "c": 1}


def test_half_width_kana_may_follow_latin_letters(path):
    path.write_bytes("name = 'ABCｼｮｳｹﾝ'".encode("cp932"))
    assert read_toml(path) == {"name": "ABCｼｮｳｹﾝ"}


def test_a_clearer_and_a_moment_need_no_quotes(path):
    path.write_text("clearer = 007\nstart = 2026/09/01 09:30:00+09:00")
    assert read_toml(path) == {"clearer": "007", "start": "2026/09/01 09:30:00+09:00"}


def test_curly_and_full_width_quotes_are_quotes_only_around_text(path):
    path.write_text('a = “O’Neil #１”\n\u200bb = [‘x’, ＂１＂] ＃ it’s "\nc = "“d”"\nE–1 = “”\n')
    assert read_toml(path) == {"a": "O’Neil #１", "b": ["x", "１"], "c": "“d”", "E-1": ""}


@pytest.mark.parametrize(
    "typed", ["8:45", "08:45", "2026.9.1", "令和8年9月1日", "2026-09-01 09:30+09:00"]
)
def test_a_date_or_time_needs_no_quotes(path, typed):
    path.write_text(f"a = {{ b = {typed} }}\nc = [2026-09-01 09:30:00.5+09:00, 08:45:00]")
    document = read_toml(path)
    assert document["a"] == {"b": typed}
    assert list(map(str, document["c"])) == ["2026-09-01 09:30:00.500000+09:00", "08:45:00"]
