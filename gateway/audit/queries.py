"""What the exchange asks of the process that reads its journal, and what comes back."""

from typing import Any

from msgspec import Struct

from matching.rulebook.model import Zone

Row = dict[str, Any]


class Paged(Struct, kw_only=True):
    limit: int
    after: str
    session: str | None = None


class Messages(Paged):
    rejected: bool = False
    order: str | None = None  # Either kind of id.
    order_id: int | None = None
    client_id: str | None = None


class Orders(Paged):
    name: str | None = None
    account: str | None = None
    symbol: str | None = None
    status: str | None = None


class Commands(Paged):
    kind: str | None = None


class Outcomes(Struct):
    """How these rows of an order search ended."""

    rows: list[Row]


Topic = Messages | Orders | Commands | Outcomes


class Question(Struct):
    topic: Topic
    end: int  # Of what is committed.
    zone: Zone
    drop_copies: frozenset[str]
    caught_up: frozenset[str] = frozenset()  # The sessions that are owed no report.
    participant: str | None = None  # Only what was this firm's at the time.
    is_for_participant: bool = False  # Its own token is asking.


class Page(Struct):
    rows: list[Row]
    next_after: str | None = None
    searched_to: str | None = None
    kept_from: str | None = None
