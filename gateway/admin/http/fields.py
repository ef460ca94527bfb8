"""Names, prices, times, reasons and scopes in a request, checked before they reach the engine."""

import re
import unicodedata
from typing import Annotated, Self

from fastapi import Depends, HTTPException, Request
from pydantic import (
    AwareDatetime,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    StringConstraints,
    model_validator,
)

from gateway.admin.http.access import CALLER
from gateway.admin.http.admin_gateway import AdminGateway
from matching.model.commands import RecordGatewayAction
from matching.model.gateway_actions import GatewayAction
from matching.model.operator_actions import Scope

LONGEST_NAME = 256

AS_PATCH = "A key that is left out stays, and null removes one or puts it back to its default."
# The `openapi_extra` of a POST of which that is true. `ctl` gives its command `--unset`.
IS_PATCH = {"x-patch": True}

_DECIMAL = re.compile(r"-?[0-9]+(\.[0-9]+)?")
DAY_TEXT = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


def _decimal_text(value: object) -> str:
    # A JSON fraction has been through binary floating point, so its digits cannot be trusted.
    if type(value) is int or (isinstance(value, str) and len(value) <= LONGEST_NAME):
        text = unicodedata.normalize("NFKC", str(value)).strip()
        if _DECIMAL.fullmatch(text):
            return text
    raise ValueError('must be a plain decimal number as text, such as "20000" or "100.3"')


def _time_text(value: object) -> object:
    if not (isinstance(value, str) and DAY_TEXT.match(value)):
        raise ValueError("must be a time with its offset, such as 2026-09-01T15:45:00+09:00")
    return value


# Text with any constraint on it is also refused if it is not Unicode, as the journal needs.
Name = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=LONGEST_NAME)
]
Price = Annotated[str, BeforeValidator(_decimal_text)]
Time = Annotated[AwareDatetime, BeforeValidator(_time_text)]
Reason = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=500)]


def within_digits(admin: AdminGateway, key: str, price: str) -> str:
    most = admin.exchange.config.limits.number_digits
    if sum(map(str.isdigit, price)) > most:
        raise HTTPException(422, f"body.{key}: is over the limit of {most} digits (number_digits)")
    return price


async def _refuse_a_body(request: Request) -> None:
    if (await request.body()).strip() not in (b"", b"{}", b"null"):
        raise HTTPException(422, "body: a DELETE takes none; give its keys in the query")


NO_BODY = Depends(_refuse_a_body)  # A key that narrows a removal must never be passed over.


class ActionBody(BaseModel):
    """The body of a request that changes something. Who sent it, and why, are journaled."""

    model_config = ConfigDict(extra="forbid")

    reason: Reason = Field(description="Why. It is published in the notice.")
    _operator: str = PrivateAttr(default_factory=lambda: CALLER.get().name)

    @property
    def operator(self) -> str:
        """The owner of the request's token. Nothing in the body can change it."""
        return self._operator

    def record_of(self, action: GatewayAction) -> RecordGatewayAction:
        return RecordGatewayAction(action, self.operator, self.reason)


class Scoped(ActionBody):
    """An action on part of the exchange. A forgotten key must never come to mean all of it."""

    symbol: Name | None = Field(None, description="One contract.")
    product: Name | None = Field(None, description="Every contract of a product.")
    market: Name | None = Field(None, description="Every product of a market.")
    everything: bool = Field(False, strict=True, description="The whole exchange.")

    @model_validator(mode="after")
    def _says_how_far_it_reaches(self) -> Self:
        named = [key for key, value in self.narrowing().items() if value is not None]
        if self.everything and named:
            raise ValueError(f"everything and {named[0]} contradict each other; give one")
        if not (self.everything or named):
            keys = ", ".join(self.narrowing())
            raise ValueError(f"give one of {keys}; or ask for everything")
        return self

    def narrowing(self) -> dict[str, object]:
        return {"symbol": self.symbol, "product": self.product, "market": self.market}

    def scope(self) -> Scope:
        return Scope(self.symbol, self.product, self.market)
