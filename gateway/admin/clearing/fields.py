"""The kinds of value on a form. The core puts no bounds on them, so they are bounded here."""

import re
from datetime import date, datetime
from typing import Annotated, Any

from fastapi import HTTPException
from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, StringConstraints

from gateway.admin.http.admin_gateway import AdminGateway
from gateway.admin.http.fields import DAY_TEXT, Name, Price, within_digits
from gateway.system.clock import EPOCH, to_ns

LONGEST_LIST = 1000
LARGEST_NUMBER = 10**18 - 1

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


class _Digits(str):
    """Decimal text that has yet to be held to the configured number of digits."""


def _on_one_line(text: str) -> str:
    if _CONTROL.search(text):  # It may come to stand in a FIX message.
        raise ValueError("must not hold a control character")
    return text


def _day_text(value: object) -> object:
    if not (isinstance(value, str) and DAY_TEXT.fullmatch(value)):  # A number would pass for one.
        raise ValueError("must be a date, such as 2026-09-01")
    return value


Label = Annotated[Name, AfterValidator(_on_one_line)]
Labels = Annotated[list[Label], Field(max_length=LONGEST_LIST)]
Prose = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=1000)]
Figure = Annotated[Price, AfterValidator(_Digits)]
Figures = Annotated[dict[Label, Figure], Field(max_length=LONGEST_LIST)]
Count = Annotated[int, Field(ge=1, le=LARGEST_NUMBER, strict=True)]
Weights = Annotated[
    dict[Label, Annotated[int, Field(ge=0, le=LARGEST_NUMBER, strict=True)]],
    Field(max_length=LONGEST_LIST),
]
Flag = Annotated[bool, Field(strict=True)]
Day = Annotated[date, BeforeValidator(_day_text)]


def bounded(admin: AdminGateway, key: str, value: Any) -> Any:
    """As the core takes it, once it is within the limits that depend on this exchange."""
    if isinstance(value, _Digits):
        return within_digits(admin, key, str(value))
    if isinstance(value, list):
        return tuple(bounded(admin, key, item) for item in value)
    if isinstance(value, BaseModel):
        return bounded(admin, key, {name: item for name, item in value if item is not None})
    if isinstance(value, dict):
        return {name: bounded(admin, f"{key}.{name}", item) for name, item in value.items()}
    if isinstance(value, date):
        first, last = EPOCH.date(), admin.exchange.venue.reference_data.rulebook.calendar.last_day
        if not first.toordinal() < value.toordinal() <= last.toordinal():
            raise HTTPException(422, f"body.{key}: must be after {first}, and not after {last}")
        return to_ns(value) if isinstance(value, datetime) else value
    return value
