from decimal import Decimal

import pytest

from gateway.parsing.toml_file import MAX_FILE_BYTES, read_toml
from gateway.system.errors import UsageError

# The second byte of 表 in Shift_JIS is a backslash.
TEXT = '# 金の設定\nname = "一覧表"\ntick = 0.1\n'


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file.toml"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp932"])
def test_a_file_reads_the_same_however_it_was_saved(path, encoding, line_end):
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_toml(path) == {"name": "一覧表", "tick": Decimal("0.1")}


def test_valid_toml_is_taken_as_toml_says(path):
    path.write_text("a = [1,500]\nb = 0x1F\nc = 'd = True, “１”, 2026/9/1,'")
    assert read_toml(path) == {"a": [1, 500], "b": 31, "c": "d = True, “１”, 2026/9/1,"}


def test_a_comment_may_be_in_any_encoding(path):
    path.write_bytes("# Société, Zürich\na = '#1'".encode("cp1252"))
    assert read_toml(path) == {"a": "#1"}


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("b = True", "true or false in lower case"),
        ("b = { c = FALSE }", "true or false in lower case"),
        ("b\u3000= 12", "half-width"),
        ("b =\xa012", "no-break or invisible space"),
        ("b = １２", "half-width"),
        ("［b］", "half-width"),
        ("b = “hunter2”", "not curly ones"),
        ('b = "hunter2”', "not curly ones"),
        ("; note", "start a comment with #"),
        (r'dir = "C:\data"', "single quotes"),
        ("a = 2", "give each key once"),
        *((f"b = {number}", "numbers without commas") for number in ("20,000", "0,5")),
        *((f"b = {text}", 'in "quotes"') for text in ("hunter2", "007", "8:45", "2026/9/1")),
    ],
)
def test_what_is_not_toml_is_refused_with_its_line_and_the_fix(path, line, fix):
    path.write_text(f"a = 1\n{line}\nz = 1\n")
    with pytest.raises(UsageError, match=f"file.toml: not valid TOML: .*line 2.*{fix}") as refusal:
        read_toml(path)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"[session]\n[session]", "double brackets"),
        (b"a = 1\nb = '\x81'", "line 2 has a damaged character"),
        (b"PK\x03\x04\x14\x00", "a workbook.*save it as text in UTF-8"),
        ("a = 1".encode("utf-16-be"), "unmarked UTF-16; save it as text in UTF-8"),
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


def test_half_width_kana_may_follow_latin_letters(path):
    path.write_bytes("name = 'ABCｼｮｳｹﾝ'".encode("cp932"))
    assert read_toml(path) == {"name": "ABCｼｮｳｹﾝ"}
