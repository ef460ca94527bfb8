"""Tables and values for TOML files, read the way people type them."""

import difflib
import re
from collections.abc import Callable, Collection
from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic_core import PydanticCustomError

from gateway.parsing.toml_file import FormattedInteger, shown

MAX_DIGITS = 40
MAX_CHOICES_SHOWN = 15

# Full-width forms and look-alikes only. Unicode's own folding would also read 10² as 102.
_TO_ASCII = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)} | str.maketrans(
    "\N{IDEOGRAPHIC SPACE}\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}"
    "\N{MINUS SIGN}\N{HYPHEN}\N{NON-BREAKING HYPHEN}\N{EN DASH}",
    "   ----",
    "\N{ZERO WIDTH SPACE}\N{ZERO WIDTH NO-BREAK SPACE}",
)
# What the hyphen key gives while typing Japanese.
_LONG_VOWEL = re.compile("(?<=[A-Za-z0-9])[ーｰ](?=[A-Za-z0-9])")
_PLAIN_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)")
# Only whole groups of three, after a first that is not zero: "0,010" and "1,5" are not thousands.
_GROUPED_NUMBER = re.compile(r"[+-]?[1-9][0-9]{0,2}([,_' ])[0-9]{3}(?:\1[0-9]{3})*(?:\.[0-9]+)?")
# 20.040 and 160,100 are each two numbers, a thousand times apart.
TWO_READINGS = re.compile(r"([+-]?[1-9][0-9]{0,2})([.,])([0-9]{3})")


def narrow(text: str) -> str:
    """Text with full-width letters and digits made ASCII, and no space around it."""
    return _LONG_VOWEL.sub("-", text.translate(_TO_ASCII)).strip()


def suggest(word: str, known: Collection[str]) -> str:
    """What to write instead of an unknown word: the nearest known one, or else the choices."""
    by_folded = {each.casefold(): each for each in known}
    if nearest := difflib.get_close_matches(word[:100].casefold(), by_folded, n=1):
        return f"did you mean {shown(by_folded[nearest[0]])}?"
    if not known:
        return "none is defined"
    choices = ", ".join(list(known)[:MAX_CHOICES_SHOWN])
    return f"choose from {choices}{', ...' if len(known) > MAX_CHOICES_SHOWN else ''}"


def key_fault(key: str, advice: str) -> PydanticCustomError:
    """An error that a table's validator raises about one of its keys."""
    return PydanticCustomError("table_key", "{advice}", {"key": key, "advice": advice})


def must(advice: str, is_met: Callable[[Any], object]) -> AfterValidator:
    """Annotates a type with a condition: `must("be even", lambda number: number % 2 == 0)`."""

    def check(value: object) -> object:
        if not is_met(value):
            raise ValueError(f"must {advice}")
        return value

    return AfterValidator(check)


def decimal_text(value: object) -> str:
    """The shortest plain decimal text for a number, however it was written."""
    if isinstance(value, str):
        text = narrow(value)
        if grouped := _GROUPED_NUMBER.fullmatch(text):
            text = text.replace(grouped[1], "")
        if not _PLAIN_NUMBER.fullmatch(text):
            raise ValueError("must be a number such as 1234.5, with a point for decimals")
        value = Decimal(text)
    if isinstance(value, bool) or not isinstance(value, int | Decimal):
        raise ValueError("must be a number such as 1234.5")
    too_long = ValueError(f"must have at most {MAX_DIGITS} digits")
    if isinstance(value, int) and abs(value) >= 10**MAX_DIGITS:
        raise too_long
    number = Decimal(value)
    if not number.is_finite():
        raise ValueError("must be a finite number")
    if abs(number.adjusted()) > MAX_DIGITS:  # Before 1e999999999 is written out.
        raise too_long
    text = f"{number:f}" if number else "0"
    if "." in text:
        text = text.rstrip("0").removesuffix(".")
    if sum(map(str.isdigit, text)) > MAX_DIGITS:
        raise too_long
    return text


def usual_marks(text: str, decimals: int) -> str:
    """Those that are clear in it, where the point is usual and it may have so many decimals."""
    may_be_fraction = decimals >= len("000") or 0 < len(text[-3:].rstrip("0")) <= decimals
    return ("." if decimals else "") + ("" if may_be_fraction else ",")


def refuse_two_readings(text: str, clear_marks: str) -> None:
    """Refuses a number such as 160,100, unless the meaning of its mark is clear."""
    if (found := TWO_READINGS.fullmatch(text)) and found[2] not in clear_marks:
        small = decimal_text(f"{found[1]}.{found[3]}")
        small += "0" if TWO_READINGS.fullmatch(small) else ""
        raise ValueError(f"could be {found[1]}{found[3]} or {small}; write the one that you mean")


def _whole_number(value: object) -> int:
    text = decimal_text(value)
    # "1.000" is a thousand to some writers and one to others.
    if "." in text or re.search(r"\.[0-9]{3}$", narrow(str(value))):
        raise ValueError("must be a whole number, written without a point")
    return int(text)


def digits_as_text(value: object) -> object:
    """`id = 123` means "123". Any other value is returned as it is."""
    if isinstance(value, FormattedInteger):
        raise ValueError(
            f"line {value.line} gives it as a number, which changes its characters; "
            "put it in quotes"
        )
    return str(value) if type(value) is int else value


def _text(value: object) -> object:
    return narrow(value) if isinstance(value, str) else digits_as_text(value)


def _keyword(value: object) -> object:
    return re.sub("[_ ]", "-", narrow(value).lower()) if isinstance(value, str) else value


DecimalText = Annotated[str, BeforeValidator(decimal_text)]
NotNegative = Annotated[DecimalText, must("be zero or more", lambda text: Decimal(text) >= 0)]
WholeNumber = Annotated[int, BeforeValidator(_whole_number)]
Count = Annotated[int, Field(gt=0), BeforeValidator(_whole_number)]
# A name, which may have been typed in full width or as a bare number.
Text = Annotated[str, BeforeValidator(_text)]
# Annotates an enum or Literal of lower-case, hyphenated words: "Remote_Broker" is "remote-broker".
ANY_CASE = BeforeValidator(_keyword)


class TomlTable(BaseModel):
    """A TOML table. Keys may be in any letter case, and one that is not known is refused."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    def check(self) -> None:
        """A table overrides this to raise a `key_fault` where its keys contradict each other."""

    def as_fields(self, *, without: Collection[str] = (), **others: object) -> dict[str, Any]:
        """The arguments for a record whose fields are named as the keys are, but for a few."""
        return {key: value for key, value in self if key not in without} | others

    @model_validator(mode="before")
    @classmethod
    def _normalize_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        known, normalized = cls.model_fields, {}
        for typed, value in table.items():
            key = typed if typed in known else re.sub("[- ]", "_", narrow(typed).lower())
            if key not in known:
                raise key_fault(typed, f"unknown key; {suggest(key, known)}")
            if key in normalized:
                raise key_fault(key, "is given twice, in different spellings; keep one")
            normalized[key] = value
        return normalized

    @model_validator(mode="after")
    def _checked(self) -> Self:
        self.check()
        return self
