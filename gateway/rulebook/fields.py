"""The kinds of value in a rulebook file: times, dates, months, codes, amounts and versions."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from gateway.parsing.dates import parse_day, parse_month_and_day
from gateway.parsing.fields import (
    Count,
    DecimalText,
    NotNegative,
    Text,
    TomlTable,
    WholeNumber,
    key_fault,
    must,
    narrow,
    suggest,
)
from gateway.parsing.toml_file import shown
from matching.rulebook.clearing_terms import Window
from matching.rulebook.local_time import DAY_S

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
CYCLES = {"all": range(1, 13), "even": range(2, 13, 2), "odd": range(1, 13, 2)}
MAX_CODE_LENGTH = 32


def undefined(key: str, name: str | None, known: Collection[str]) -> Iterator[str]:
    """The fault of a key that names a table or a product which the file lacks."""
    if name is not None and name not in known:
        yield f"{key} = {shown(name)}: is not defined in this file; {suggest(name, known)}"


def require_distinct(key: str, months: Iterable[int], advice: str) -> None:
    """`advice` has a {} for the month that repeats."""
    for month, following in pairwise(sorted(months)):
        if month == following:
            raise key_fault(key, f"{advice.format(month)}; keep one")


def require_rising(key: str, percents: Sequence[str], order: str) -> None:
    if any(wider <= width for width, wider in pairwise(map(Decimal, percents))):
        raise key_fault(key, f"must rise: {order}")


def read_day(value: object) -> date:
    """A TOML date, or text that can be only one day."""
    if isinstance(value, date) and not isinstance(value, datetime):
        return value
    return parse_day(narrow(str(value)))


def _one_or_more(value: object) -> object:
    return value if isinstance(value, list) else [value]


def _clock_s(value: object) -> int:
    text = value.isoformat() if isinstance(value, time) else narrow(str(value))
    if found := re.fullmatch(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?", text):
        hours, minutes, seconds = map(int, found.groups("0"))
        if (clock_s := hours * 3600 + minutes * 60 + seconds) <= DAY_S:
            return clock_s
    raise ValueError('must be a time from "00:00" to "24:00"')


def _window(value: object) -> Window:
    ends = re.split(r"[-~\N{WAVE DASH}\N{EN DASH}]|to", narrow(str(value)))
    try:
        start_s, end_s = map(_clock_s, ends)
    except ValueError:
        raise ValueError('must be two times of day, such as "08:20-16:00"') from None
    if start_s % DAY_S == end_s:
        raise ValueError('ends as it starts; for the whole day write "00:00-24:00"')
    return Window(start_s, end_s)


def _month_and_day(value: object) -> tuple[int, int]:
    return parse_month_and_day(narrow(str(value)))


def _contract_month(value: object) -> int:
    text = narrow(str(value))
    found = re.fullmatch(r"(20\d\d)(?:[-/年]|(?=\d\d))(0?[1-9]|1[0-2])(?:月限?)?", text)
    if not found:
        raise ValueError("must be a contract month from 200001 to 209912, written YYYYMM")
    return int(found[1]) * 100 + int(found[2])


def _weekday(value: object) -> int:
    word = narrow(str(value)).lower()
    for number, name in enumerate(WEEKDAYS):
        if word in (name, name[:3]):
            return number
    raise ValueError(f"is not a day of the week; {suggest(word, WEEKDAYS)}")


def _day_of_month(value: object) -> int:
    word = narrow(str(value)).lower()
    if word == "last":
        return 31
    if not (re.fullmatch(r"\d\d?", word) and 1 <= int(word) <= 31):
        raise ValueError('must be a day of the month from 1 to 31, or "last"')
    return int(word)


def _months(value: object) -> object:
    if not isinstance(value, str):
        return _one_or_more(value)
    if cycle := CYCLES.get(narrow(value).lower()):
        return list(cycle)
    raise ValueError('must be "all", "even", "odd" or a list such as [3, 6, 9, 12]')


def _distinct(months: tuple[int, ...]) -> tuple[int, ...]:
    if not months or len(set(months)) < len(months):
        raise ValueError("must name at least one month, and none twice")
    return tuple(sorted(months))


def _product_code(code: str) -> str:
    # A code becomes a FIX symbol, a URL segment, a metric label and a spreadsheet cell.
    if len(code) > MAX_CODE_LENGTH or not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]*", code):
        raise ValueError(
            f"must be 1 to {MAX_CODE_LENGTH} ASCII letters, digits, '_', '.' or '-', "
            "starting with a letter or digit"
        )
    if re.search(r"-\d{6}(-|$)", code):
        raise ValueError("reads as a contract month's symbol; drop the month and set `months`")
    return code


def _printable(name: str) -> str:
    # A spreadsheet would take a name that starts with a sign for a formula.
    if not (len(name) <= 64 and name[:1].isalnum() and name.isprintable()):
        raise ValueError("must be 1 to 64 printable characters, starting with a letter or digit")
    return unicodedata.normalize("NFC", name)


def _distinct_names(table: object) -> object:
    """Two keys that read as one name would otherwise leave only the later."""
    keys = table if isinstance(table, dict) else ()
    names = [unicodedata.normalize("NFC", narrow(key)) for key in keys]
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"gives {shown(name)} twice, in different spellings; keep one")
    return table


def _not_thousands(value: object) -> object:
    if found := re.fullmatch(r"([1-9][0-9]{0,2})\.000", narrow(str(value))):
        raise ValueError(f"could be {found[1]} or {found[1]}000; write it without the point")
    return value


def _without_percent_sign(value: object) -> object:
    return narrow(value).removesuffix("%") if isinstance(value, str) else value


def _currency(text: str) -> str:
    code = unicodedata.normalize("NFKC", text).strip().upper()
    if not re.fullmatch("[A-Z]{3}", code):
        raise ValueError('must be a three-letter ISO 4217 code, such as "JPY"')
    return code


Value = TypeVar("Value")
OneOrMore = Annotated[tuple[Value, ...], BeforeValidator(_one_or_more)]
Currency = Annotated[Text, AfterValidator(_currency)]
Name = Annotated[Text, AfterValidator(_printable)]
ByName = Annotated[dict[Name, Value], BeforeValidator(_distinct_names)]
ProductCode = Annotated[Text, AfterValidator(_product_code)]
Amount = Annotated[DecimalText, must("be above zero", lambda text: Decimal(text) > 0)]
Multiplier = Annotated[Amount, BeforeValidator(_not_thousands)]
_PERCENT_SIGN = BeforeValidator(_without_percent_sign)
Percent = Annotated[Amount, _PERCENT_SIGN, must("be below 100", lambda text: Decimal(text) < 100)]
AnyPercent = Annotated[NotNegative, _PERCENT_SIGN]
Share = Annotated[AnyPercent, must("be at most 100", lambda text: Decimal(text) <= 100)]
Seconds = Annotated[WholeNumber, Field(ge=0, le=DAY_S)]
Minutes = Annotated[WholeNumber, Field(ge=0, le=DAY_S // 60)]
HaltSeconds = Annotated[Count, Field(le=DAY_S)]
Lots = Annotated[WholeNumber, Field(ge=0, le=10**12)]
Percents = OneOrMore[Percent]
Day = Annotated[date, BeforeValidator(read_day)]
ClockTime = Annotated[int, BeforeValidator(_clock_s)]
ClockWindow = Annotated[Window, PlainValidator(_window)]
ContractMonth = Annotated[int, BeforeValidator(_contract_month)]
MonthAndDay = Annotated[tuple[int, int], BeforeValidator(_month_and_day)]
Weekday = Annotated[int, BeforeValidator(_weekday)]
DayOfMonth = Annotated[int, BeforeValidator(_day_of_month)]
MonthsOfYear = Annotated[
    tuple[Annotated[WholeNumber, Field(ge=1, le=12)], ...],
    BeforeValidator(_months),
    AfterValidator(_distinct),
]


class DatedTable(TomlTable):
    """One version of a rule that can change over time."""

    effective: Day = date.min


def _in_date_order(versions: Sequence[DatedTable]) -> Sequence[DatedTable]:
    if not versions:
        raise ValueError("is empty; give it at least one table")
    if any(later.effective <= earlier.effective for earlier, later in pairwise(versions)):
        raise ValueError("each table after the first needs a later `effective` date than the last")
    return versions


Versions = Annotated[OneOrMore[Value], AfterValidator(_in_date_order)]  # Of a `DatedTable`.
