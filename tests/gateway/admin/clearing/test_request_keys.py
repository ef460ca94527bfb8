"""A clearing request's body is derived from its dataclass."""

from dataclasses import dataclass
from typing import Annotated

import pytest
from fastapi import HTTPException
from pydantic import ValidationError, create_model

from gateway.admin.clearing.request_keys import keys_of, nested
from gateway.admin.clearing.request_routes import ROUTES
from matching.base.codec import from_fields
from matching.base.tags import stored, tagged_classes
from matching.model.clearing.directives import ReverseTrade
from matching.model.clearing.filings import Booking, ClearingRequest, DecimalText
from matching.model.orders import PositionEffect

ROUTED = [kind for requests in ROUTES.values() for kind in requests.values()]


@stored(quantity="lots")
@dataclass(frozen=True, kw_only=True)
class Pledge:
    quantity: Annotated[int, "How many."]
    fee: DecimalText | None = None
    customer: str = ""
    months: tuple[str, ...] = ()
    lender: Annotated[Booking | None, "Who lends them."] = None
    until_ns: int | None = None


Body = create_model("Body", **keys_of(Pledge))


def request_of(**body):
    return from_fields(Pledge, nested(Pledge, dict(Body(**body))))


def test_every_request_has_one_route_and_its_own_description():
    concrete = {
        kind for kind in tagged_classes(ClearingRequest).values() if not kind.__subclasses__()
    }
    assert sorted(map(str, [*ROUTED, ReverseTrade])) == sorted(map(str, concrete))
    # A dataclass with no docstring is given its signature as one.
    assert [kind for kind in ROUTED if kind.__doc__.startswith(f"{kind.__name__}(")] == []


def test_keys_are_flat_and_named_by_tag():
    assert {key: field.description for key, field in Body.model_fields.items()} == {
        "lots": "How many.",
        "fee": None,
        "customer": None,
        "months": None,
        "lender_account": "Who lends them.",
        "lender_effect": "Whether they open or close a position.",
        "lender_customer": "Whose they are, in an omnibus account.",
        "until": None,
    }


def test_a_body_becomes_its_request():
    assert request_of(lots=1, customer=None) == Pledge(quantity=1)
    assert request_of(lots=2, months=["A"], lender_account="B", lender_effect="close") == Pledge(
        quantity=2, months=("A",), lender=Booking("B", PositionEffect.CLOSE)
    )


@pytest.mark.parametrize("stray", [{"lender_effect": "close"}, {"lender_customer": "one"}])
def test_half_of_a_part_is_refused_and_not_dropped(stray):
    with pytest.raises(HTTPException, match=f"lender_account: is needed with {next(iter(stray))}"):
        request_of(lots=1, **stray)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("lots", 0),
        ("lots", 10**18),
        ("lots", True),
        ("fee", "free"),
        ("fee", 0.1),
        ("customer", ""),
        ("customer", "a\x01b"),
        ("months", ["A"] * 1001),
        ("lender_account", "x" * 257),
        ("until", 1_788_000_000),
    ],
)
def test_each_kind_of_field_is_bounded(key, value):
    with pytest.raises(ValidationError) as refused:
        Body(**{"lots": 1, key: value})
    assert [fault["loc"] for fault in refused.value.errors()] == [(key,)]


def test_a_field_that_has_no_bounds_gets_no_key():
    @dataclass
    class Loose:
        ratio: float

    with pytest.raises(KeyError, match="float"):
        keys_of(Loose)
