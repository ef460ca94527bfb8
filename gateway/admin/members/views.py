"""The members in force, as the admin API shows them."""

from collections.abc import Iterable, Iterator
from typing import Any, Literal

from fastapi import HTTPException
from pydantic import BaseModel, Field

from gateway.admin.members import terms
from gateway.exchange.exchange import Exchange
from gateway.journal.member_registry import Row
from gateway.members.checks import title
from gateway.members.rows import (
    ACCOUNT,
    ID_KEYS,
    PARTICIPANT,
    PASSWORD,
    SESSION,
    TOKEN,
    defaults,
    nested,
)

Source = Literal["file", "api", "file and api", "session"]


class Sourced(BaseModel):
    source: Source = Field(description="What gives it its terms. A session may imply a member.")


class Identified(BaseModel):
    id: str  # As a base, so that it is shown first.


class WithCompId(BaseModel):
    comp_id: str


class ParticipantInForce(Sourced, terms.ParticipantTerms, Identified):
    has_token: bool


class IntermediaryInForce(Sourced, terms.IntermediaryTerms, Identified):
    pass


class AccountInForce(Sourced, terms.AccountTerms, Identified):
    pass


class SessionInForce(Sourced, terms.SessionTerms, WithCompId):
    has_password: bool


class LimitsInForce(terms.LimitTerms):
    fixed: dict[str, int] = Field(description="Those that only the file and a restart can change.")


class MembersInForce(BaseModel):
    participants: list[ParticipantInForce]
    intermediaries: list[IntermediaryInForce]
    accounts: list[AccountInForce]
    sessions: list[SessionInForce]
    limits: LimitsInForce


def row_of(exchange: Exchange, heading: str, name: str) -> Row | None:
    """Also of a participant or an account that only a session implies."""
    row, house = exchange.registry.row(heading, name), exchange.venue.house
    if row is None and heading == PARTICIPANT and name in house.participants:
        return {}
    if row is None and heading == ACCOUNT and name in house.accounts:
        return {PARTICIPANT: name}
    return row


def require_row(exchange: Exchange, heading: str, name: str) -> Row:
    row = row_of(exchange, heading, name)
    if row is None:
        raise HTTPException(404, f"there is no {title(heading, name)}")
    return row


def view_of(exchange: Exchange, heading: str, name: str) -> dict[str, Any]:
    row = require_row(exchange, heading, name)
    view = {ID_KEYS[heading]: name} | defaults(heading) | nested(row)
    if heading == SESSION:
        view["has_password"] = view.pop(PASSWORD) is not None
    if heading == PARTICIPANT:
        view["has_token"] = view.pop(TOKEN, None) is not None
    return view | {"source": source(exchange, heading, name)}


def views_of(exchange: Exchange, heading: str) -> Iterator[dict[str, Any]]:
    house = exchange.venue.house
    implying: dict[str, Iterable[str]] = {PARTICIPANT: house.participants, ACCOUNT: house.accounts}
    names = implying[heading] if heading in implying else exchange.registry.in_force(heading)
    return (view_of(exchange, heading, name) for name in names)


def source(exchange: Exchange, heading: str, name: str) -> Source:
    registry = exchange.registry
    if registry.row(heading, name) is None:
        return "session"
    if registry.filed_row(heading, name) is None:
        return "api"
    return "file and api" if name in registry.amended.get(heading, {}) else "file"
