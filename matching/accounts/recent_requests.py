"""A trader's latest refused changes and mass cancels. Each new one may push out the oldest."""

from collections import OrderedDict
from collections.abc import Callable
from typing import Any, Final, final

from matching.accounts.order_store import SEPARATOR
from matching.model.commands import CancelAll
from matching.model.orders import Order, Side

MOST_REMEMBERED: Final = 10_000
LONGEST_REMEMBERED_ID: Final = 256  # A request may have been refused for the length of its id.


@final
class RefusedIds:
    """The next request may have been sent already, and name an order by a refused change's id."""

    def __init__(self) -> None:
        self.count = 0
        # By that id, and then by whose it was: the id that the order kept, and the order.
        self._ids: Final[OrderedDict[str, dict[str, tuple[str, Order]]]] = OrderedDict()

    def note(self, on_behalf_of: str, client_id: str, kept_id: str, order: Order) -> None:
        self.forget(on_behalf_of, client_id)
        name = client_id[:LONGEST_REMEMBERED_ID]
        self._ids.setdefault(name, {})[on_behalf_of] = (kept_id, order)
        self._ids.move_to_end(name)
        self.count += 1
        if self.count > MOST_REMEMBERED:
            oldest = next(iter(self._ids))
            self.forget(next(iter(self._ids[oldest])), oldest)

    def forget(self, on_behalf_of: str, client_id: str) -> None:
        name = client_id[:LONGEST_REMEMBERED_ID]
        meanings = self._ids.get(name)
        if meanings is not None and meanings.pop(on_behalf_of, None) is not None:
            self.count -= 1
            if not meanings:
                del self._ids[name]

    def kept_id(self, on_behalf_of: str, client_id: str, day: int) -> str | None:
        meaning = self._ids.get(client_id[:LONGEST_REMEMBERED_ID], {}).get(on_behalf_of)
        return meaning[0] if meaning is not None and meaning[1].lasted_into(day) else None

    def meanings(self, client_id: str, day: int) -> list[tuple[str, str]]:
        """Each party that had it refused, with the id that it stands for."""
        meanings = self._ids.get(client_id[:LONGEST_REMEMBERED_ID], {})
        return [(party, kept[0]) for party, kept in meanings.items() if kept[1].lasted_into(day)]

    def export(self, day: int) -> list[Any]:
        return [[name, *meaning] for name in self._ids for meaning in self.meanings(name, day)]

    def restore(self, rows: Any, named: Callable[[str, str], Order | None]) -> None:
        for name, party, kept_id in rows:
            order = named(party, kept_id)
            if order is not None:
                self.note(party, name, kept_id, order)


@final
class MassCancels:
    def __init__(self) -> None:
        # By the terms of each: the day on which it ran, and its outcome.
        self._outcomes: Final[OrderedDict[str, tuple[int, list[int]]]] = OrderedDict()
        self.begun: CancelAll | None = None  # A part of one whose whole has yet to run.
        self._taken_by_parts = 0

    def note_part(self, part: CancelAll, taken: int) -> None:
        self.begun, self._taken_by_parts = part, taken

    def note(self, command: CancelAll, outcome: list[int], day: int) -> None:
        key, self.begun = _key_of(command), None
        self._outcomes[key] = (day, outcome)
        self._outcomes.move_to_end(key)
        if len(self._outcomes) > MOST_REMEMBERED:
            self._outcomes.popitem(last=False)

    def outcome_of(self, command: CancelAll, day: int) -> list[int] | None:
        noted = self._outcomes.get(_key_of(command))
        return noted[1] if noted is not None and noted[0] == day else None

    def taken_by_parts(self, command: CancelAll) -> int | None:
        """None unless it has begun. That may be on any day, as the day may end while it waits."""
        is_begun = self.begun is not None and _key_of(self.begun) == _key_of(command)
        return self._taken_by_parts if is_begun else None

    def export(self, day: int) -> list[Any]:
        rows = [
            [key, outcome] for key, (ran_on, outcome) in self._outcomes.items() if ran_on == day
        ]
        part = self.begun
        if part is None:
            return [rows, None]
        terms = [part.symbol, part.side, part.account, part.on_behalf_of, part.months_only]
        return [rows, [part.trader, part.client_id, terms, part.echo, self._taken_by_parts]]

    def restore(self, exported: Any) -> None:
        for key, outcome in exported[0]:
            self._outcomes[key] = (0, outcome)
        if exported[1] is not None:
            trader, client_id, (symbol, side, account, party, months), echo, taken = exported[1]
            side = side and Side(side)
            part = CancelAll(trader, client_id, symbol, side, account, party, months, True, echo)
            self.note_part(part, taken)


def _key_of(command: CancelAll) -> str:
    terms = [command.on_behalf_of, command.client_id, command.symbol, command.side, command.account]
    if command.months_only:
        terms.append("months")
    return SEPARATOR.join([(term or "")[:LONGEST_REMEMBERED_ID] for term in terms])
