"""Who is taking a measure, and why. Both go into the journal with it."""

from contextvars import ContextVar
from typing import Annotated

from fastapi import Depends
from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, StringConstraints

from gateway.config.tables import OperatorConfig

# Set by the guard. Only the request's own task may read it: an errand runs in another context.
CALLER: ContextVar[OperatorConfig] = ContextVar("caller")
IS_CHANGE = ContextVar("is_change", default=False)


async def _name_of_caller() -> str:
    return CALLER.get().name


# For a route whose body is no `Authority`.
Operator = Annotated[str, Depends(_name_of_caller)]
Justification = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=500)
]


class Authority(BaseModel):
    """The body of a request for a measure extends this."""

    model_config = ConfigDict(extra="forbid")

    reason: Justification = Field(description="Why. It is published in the notice.")
    _operator: str = PrivateAttr(default_factory=lambda: CALLER.get().name)

    @property
    def operator(self) -> str:
        """The owner of the request's token. Nothing in the body can change it."""
        return self._operator
