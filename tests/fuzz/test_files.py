"""A spoilt configuration or rulebook either loads, or is refused with a `UsageError`."""

import re

import pytest

from gateway.config import load_config
from gateway.rulebook import shipped_rulebooks
from gateway.system.errors import UsageError
from matching.engine import new_engine
from tests.support.exchange import write_config
from tests.support.mutation import corrupt_bytes

VALUES = [
    *("0", "-1", "1", "13", "31", "366", "1e999999999", "1e-999999999", "nan", "inf", "0.5"),
    *("9" * 30, "9" * 5000, "0x" + "f" * 5000, "true", "[]", "[[]]", "{}", "[{}]", "[1, 1]"),
    *("[" * 2000, "{ a = 1 }", '{ env = "" }', '{ file = "" }', '{ file = "\\u0000" }'),
    *("0001-01-01", "9999-12-31", "0001-01-01T00:00:00+23:00", "9999-12-31T23:59:59-23:00"),
    *("00:00:00", '"24:00"', '"00:00"', '""', '" "', '"\\u0000"', '"."', '"²"', '"٣"', '"１２"'),
    *('"1e9"', '"0.' + "0" * 38 + '1"', '"' + "x" * 5000 + '"', '"last"', '"all"', '"Asia"'),
]
TOKENS = [b"[", b"]]", b'"', b"'''", b"\\", b"=", b"\n", b"\x00", b"\xff\xfe", b"\x81", b"a." * 99]
VALUE = re.compile(r'(?<== )(?:"[^"\n]*"|\[[^\[\]\n]*\]|\{[^{}\n]*\}|[\w:+.-]+)')
MORE = """
[limits]
message_bytes = "64 KiB"
logon_seconds = 10
order_lots = 100
[log]
level = "info"
[[account]]
id = "LIMITED"
participant = "FIRM-A"
position_limits = { GOLD = 5 }
"""


def corrupt(random, text):
    text = re.sub(r"(?m)^#.*\n", "", text)
    if random.random() < 0.2:
        return corrupt_bytes(random, text.encode(random.choice(["utf-8", "utf-16"])), TOKENS)
    if random.random() < 0.2:
        lines = text.splitlines()
        lines[random.randrange(len(lines))] = random.choice(["", random.choice(lines)])
        return "\n".join(lines).encode()
    found = list(VALUE.finditer(text))
    victim = random.choice(found)
    value = random.choice(VALUES) if random.random() < 0.75 else random.choice(found)[0]
    return (text[: victim.start()] + value + text[victim.end() :]).encode()


def loads(path):
    try:
        config = load_config(path)
    except UsageError as error:
        refusal = str(error)
    else:
        new_engine(config.reference_data, 1_788_222_600 * 10**9)  # September 2026.
        return True
    assert path.name in refusal
    assert len(refusal) < 20_000
    return False


def test_configurations(cases, tmp_path):
    (tmp_path / "rules.toml").write_text(
        'name = "small"\ntimezone = "UTC"\n[[product]]\ncode = "GOLD"\ntick = "1"\n'
    )
    path = write_config(tmp_path, rulebook="rules.toml", journal="sync = true", more=MORE)
    sound, outcomes = path.read_text(), set()
    for random in cases(150):
        path.write_bytes(corrupt(random, sound))
        outcomes.add(loads(path))
    assert outcomes == {True, False}


@pytest.mark.parametrize("name", shipped_rulebooks())
def test_rulebooks(cases, tmp_path, name):
    path = write_config(tmp_path, rulebook="rules.toml", base_prices="")
    sound, outcomes = shipped_rulebooks()[name].read_text(), set()
    for random in cases(50):
        (tmp_path / "rules.toml").write_bytes(corrupt(random, sound))
        outcomes.add(loads(path))
    assert outcomes == {True, False}
