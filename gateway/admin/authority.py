"""Who is taking a measure, and why. Both go into the journal with it."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

Operator = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=64)]
Justification = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=500)
]


class Authority(BaseModel):
    """The body of a request for a measure extends this."""

    model_config = ConfigDict(extra="forbid")

    reason: Justification = Field(description="Why. It is published in the notice.")
    operator: Operator = Field("admin", description="Who.")
