"""A new order's row, written out: going by its layout cost a twentieth of the order's time."""

from typing import Any, Final

from gateway.journal.command_rows import command_row
from matching.model.commands import Command, EnterOrder
from matching.model.orders import PositionEffect, Side, TimeInForce

# Plain text is packed several times faster than an enum's member.
_WORDS: Final[dict[object, str]] = {
    member: str(member) for member in (*Side, *TimeInForce, *PositionEffect)
}


def row_of(command: Command, time_ns: int) -> tuple[Any, ...]:
    """As `command_row` gives it."""
    if isinstance(command, EnterOrder):
        return _new_order_row(command, time_ns)
    return command_row(command, time_ns)


def _new_order_row(order: EnterOrder, time_ns: int) -> tuple[Any, ...]:
    far_effect = order.far_effect
    return (
        "enter",
        time_ns,
        order.trader,
        order.client_id,
        order.account,
        order.symbol,
        _WORDS[order.side],
        order.price,
        order.lots,
        _WORDS[order.time_in_force],
        _WORDS[order.effect],
        None if far_effect is None else _WORDS[far_effect],
        order.good_till,
        order.customer,
        order.on_behalf_of,
        order.echo,
    )
