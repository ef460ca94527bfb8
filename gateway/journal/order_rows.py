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
    if not isinstance(command, EnterOrder):
        return command_row(command, time_ns)
    far_effect = command.far_effect
    return (
        "enter",
        time_ns,
        command.trader,
        command.client_id,
        command.account,
        command.symbol,
        _WORDS[command.side],
        command.price,
        command.lots,
        _WORDS[command.time_in_force],
        _WORDS[command.effect],
        None if far_effect is None else _WORDS[far_effect],
        command.good_till,
        command.customer,
    )
