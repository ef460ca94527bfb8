from decimal import Decimal
from pathlib import Path

import pytest

from gateway.parsing.fields import Count, DecimalText, TomlTable
from gateway.parsing.toml_file import validate
from gateway.system.errors import UsageError


class Row(TomlTable):
    price: DecimalText = "1"
    order_lots: Count = 1


def read(**keys):
    return validate(Row, keys, Path("file.toml"))


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        (20000, "20000"),
        (Decimal("0.10"), "0.1"),
        (Decimal("2E+4"), "20000"),
        (" ２０，０００．５ ", "20000.5"),
        ("1 234 567", "1234567"),
        ("\N{MINUS SIGN}.5", "-0.5"),
        ("-0.0", "0"),
        ("1234567890123456789012345678901.5", "1234567890123456789012345678901.5"),
    ],
)
def test_a_number_becomes_plain_decimal_text(typed, plain):
    assert read(price=typed).price == plain


@pytest.mark.parametrize(
    "typed",
    ["0,010", "1,5", "1.234,5", "12,34,567", "", "10²", True, "9" * 41, Decimal("nan"), [1]],
)
def test_a_doubtful_number_is_refused(typed):
    with pytest.raises(UsageError, match=r"file\.toml: price.*: must"):
        read(price=typed)


def test_a_vast_exponent_is_refused_before_it_is_written_out():
    with pytest.raises(UsageError, match="at most 40 digits"):
        read(price=Decimal("1e999999999999"))


@pytest.mark.parametrize("typed", ["1.000", Decimal("1.000"), Decimal("1.5"), 0, True])
def test_a_count_is_plainly_whole_and_above_zero(typed):
    with pytest.raises(UsageError, match="order_lots = "):
        read(order_lots=typed)


def test_keys_may_be_in_any_case_but_not_in_two():
    assert read(**{"Order-Lots": "1,000"}).order_lots == 1000
    with pytest.raises(UsageError, match="price: is given twice"):
        read(price=1, PRICE=2)


def test_an_unknown_key_suggests_the_nearest_or_else_lists_them():
    with pytest.raises(UsageError, match='prize: unknown key; did you mean "price"'):
        read(prize=1)
    with pytest.raises(UsageError, match="choose from price, order_lots"):
        read(zzz=1)


def test_a_message_cannot_steer_the_terminal():
    with pytest.raises(UsageError) as raised:
        read(price="\x1b[2J\n" + "x" * 10_000)
    assert str(raised.value).isprintable()
    assert len(str(raised.value)) < 200
