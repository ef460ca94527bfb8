"""The form of the field table, and how its rows are found for a field of a request."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import StrEnum

from gateway.fix.fields.request import Request
from gateway.fix.wire.dictionaries import standard_fields
from matching.base.rejects import RejectReason

# What is wrong with the value, as the rest of a sentence that begins with it. Empty if nothing.
Check = Callable[[Request, str], str]

EVERY_FIELD = "*"


class Kind(StrEnum):
    ACTED = "acted on"
    CHECKED = "checked"
    ECHOED = "echoed"
    HARMLESS = "harmless"
    REFUSED = "refused"


@dataclass(frozen=True)
class Row:
    """Lists are words with spaces between. A component is written `<Name>`."""

    kind: Kind
    requests: str
    fields: str
    note: str = ""  # On a refusal, what to send instead. The client is told it.
    values: str = ""  # If given, the row is for these values alone.
    unless: str = ""  # Values that a refusal spares, as they ask for what happens anyway.
    check: Check | None = None
    reason: RejectReason = RejectReason.UNSUPPORTED
    by_service: bool = False  # The service checks or refuses it, as it reads the field.

    def may_refuse(self) -> bool:
        return self.check is not None or (self.kind is Kind.REFUSED and not self.by_service)


class Index:
    def __init__(self, rows: Iterable[Row]) -> None:
        self._rows: dict[int, list[Row]] = {}
        fields = standard_fields()
        for row in rows:
            for name in row.fields.split():
                for tag in fields.names if name == EVERY_FIELD else fields.tags_of(name):
                    self._rows.setdefault(tag, []).append(row)

    def rows_for(self, request: str, tag: int) -> list[Row]:
        """In the table's order, up to the first that is for every value that is left."""
        found: list[Row] = []
        for row in self._rows.get(tag, ()):
            if request in row.requests.split():
                found.append(row)
                if not row.values:
                    break
        return found
