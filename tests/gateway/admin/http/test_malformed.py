from datetime import date

import pytest
from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from gateway.admin.http.malformed import cause_of


class Form(BaseModel, extra="forbid"):
    to: AwareDatetime | None = None
    day: date | None = None
    lots: int = Field(1, gt=0)
    reason: str = Field("none", min_length=1)
    products: list[str] = Field([], max_length=1)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"to": "2026-09-01T10:00:00"}, "to: must be a time with its offset, such as"),
        ({"day": "2026-02-30"}, "day: must be a day of the calendar, such as"),
        ({"lots": "many"}, "lots: must be a whole number"),
        ({"lots": 0}, "lots: must be greater than 0"),
        ({"reason": ""}, "reason: must not be empty"),
        ({"products": ["A", "B"]}, "products: must have at most 1 item, not 2"),
        ({"dryrun": True}, "dryrun: is not known; /openapi.json"),
    ],
)
def test_a_fault_names_its_key_and_what_belongs_there(body, cause):
    with pytest.raises(ValidationError) as refused:
        Form.model_validate(body)
    assert cause_of(refused.value.errors()[0]).startswith(cause)
