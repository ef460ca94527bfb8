"""A recorded order flow, read and checked in full so that no side parses it on the clock."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from gateway.imports import table
from gateway.imports.numbers import decimal_places
from gateway.system.errors import UsageError
from matching.model.orders import Side
from matching.rulebook.ticks import Tick, join_decimal

COLUMNS = table.Columns(
    ("action", "order", "side", "price", "qty", "fills"),
    allows_others=True,
    numbers=("order", "price", "qty"),
    most_rows=10_000_000,
)
MOST_LOTS = 1_000_000
_MOST_TICKS = 2**31 - 1  # What every side can hold.


class Action(StrEnum):
    NEW = "new"
    CANCEL = "cancel"
    REPLACE = "replace"
    TAKE = "take"


class TapeRow(NamedTuple):
    """One request, in each of the forms that some side wants."""

    action: Action
    order: str
    side: Side
    price: str
    ticks: int
    leaves_lots: int
    total_lots: int  # Fills included.
    change_lots: int  # In the leaves.
    client_id: str
    target_id: str  # The order's client id before this request.


Fill = tuple[str, str, int]  # The aggressor, the resting order and the lots.


@dataclass(frozen=True)
class OrderTape:
    tick: str
    rows: list[TapeRow]
    fills: list[Fill]


@dataclass
class _OrderState:
    client_id: str
    leaves_lots: int
    filled_lots: int = 0


def read_tape(path: Path) -> OrderTape:
    """The tick is the last decimal place that any price uses."""
    try:
        return _tape_of(table.read_table(path.read_bytes(), COLUMNS).rows)
    except OSError as error:
        raise UsageError(f"--tape: cannot read {path}: {error.strerror}") from None
    except table.TableError as error:
        raise UsageError(f"--tape: {path}: {error}") from None


def _tape_of(lines: list[table.CsvRow]) -> OrderTape:
    prices = [line.number("price") for line in lines]
    tape = OrderTape(join_decimal(1, max(map(decimal_places, prices))), [], [])
    orders: dict[str, _OrderState] = {}
    for line, price in zip(lines, prices, strict=True):
        try:
            _add_row(tape, orders, line, price)
        except ValueError as error:
            raise table.TableError(f"row {line.line}: {error}") from None
    return tape


def _add_row(
    tape: OrderTape, orders: dict[str, _OrderState], line: table.CsvRow, price: str
) -> None:
    verb, side, order = line.text("action").lower(), line.text("side").lower(), line.text("order")
    if verb not in list(Action):
        raise ValueError(f"action {verb!r} is not one of {', '.join(Action)}")
    if side not in list(Side):
        raise ValueError(f"side {side!r} is neither buy nor sell")
    if not order.isalnum():
        raise ValueError(f"order {order!r} is not an id of letters and digits")
    action, lots = Action(verb), _lots(str(line.whole_number("qty")))
    ticks = Tick(tape.tick).floor(price)
    if not 0 < ticks <= _MOST_TICKS:
        raise ValueError(f"price {price} is not from 1 to {_MOST_TICKS:,} ticks of {tape.tick}")

    if action in (Action.NEW, Action.TAKE):
        if order in orders:
            raise ValueError(f"order {order} has been entered already")
        state = orders[order] = _OrderState(order, 0)
        client_id = order
    else:
        state = _resting(orders, order)
        client_id = f"{order}.{len(tape.rows)}"
    total, change, target = state.filled_lots + lots, lots - state.leaves_lots, state.client_id
    tape.rows.append(
        TapeRow(action, order, Side(side), price, ticks, lots, total, change, client_id, target)
    )
    state.client_id, state.leaves_lots = client_id, lots

    for pair in line.text("fills").split():
        resting, _, quantity = pair.partition(":")
        traded = _lots(quantity)
        for party in (state, _resting(orders, resting)):
            party.leaves_lots -= traded
            party.filled_lots += traded
        tape.fills.append((order, resting, traded))
    if action in (Action.CANCEL, Action.TAKE):
        state.leaves_lots = 0


def _resting(orders: dict[str, _OrderState], order: str) -> _OrderState:
    state = orders.get(order)
    if state is None or state.leaves_lots <= 0:
        raise ValueError(f"order {order} is not in the book")
    return state


def _lots(text: str) -> int:
    if not (text.isascii() and text.isdigit() and 0 < int(text) <= MOST_LOTS):
        raise ValueError(f"quantity {text!r} is not a whole number from 1 to {MOST_LOTS:,}")
    return int(text)
