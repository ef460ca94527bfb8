"""What each account holds, and has working, in each contract, as of this instant.

The ledger books a day only in its run. These follow the same rule trade by trade.
"""

from typing import Final, final

from matching.model.orders import Order, PositionEffect, Side, legs_of
from matching.model.reference_data import Account, AccountKind, CloseOut
from matching.rulebook.contracts import Contract


@final
class PositionSide:
    """The long or the short side of a position."""

    def __init__(self) -> None:
        self.held_lots = 0
        self.opening_lots = 0  # Working orders that would add to it.
        self.closing_lots = 0  # Working orders that would take from it.

    def is_empty(self) -> bool:
        return self.held_lots == 0 and self.opening_lots == 0 and self.closing_lots == 0


@final
class Position:
    """Positions are gross: an account can be long and short of one contract at once."""

    def __init__(self) -> None:
        self.long: Final = PositionSide()
        self.short: Final = PositionSide()
        self.traded_lots = 0  # Bought and sold, this trading day.
        self.flagged_lots = 0  # Flagged as closing, or declared closed, this day.
        self.offset_lots = 0  # Taken from both sides for that.
        # The day that awaits its run, before any offset. It can still change, and today with it.
        self.previous_long = 0
        self.previous_short = 0
        self.previous_flagged = 0

    def opened_by(self, side: Side) -> PositionSide:
        return self.long if side is Side.BUY else self.short

    def closed_by(self, side: Side) -> PositionSide:
        return self.short if side is Side.BUY else self.long

    def working_lots(self, side: Side) -> int:
        return self.opened_by(side).opening_lots + self.closed_by(side).closing_lots

    def is_empty(self) -> bool:
        return self.long.is_empty() and self.short.is_empty()

    def has_lots(self) -> bool:
        """Held now, or left for a daily run to book."""
        held = self.long.held_lots or self.short.held_lots
        return bool(held or self.offset_lots or self.previous_long or self.previous_short)

    def is_idle(self) -> bool:
        return self.is_empty() and not self.has_lots()

    def move(self, long_lots: int, short_lots: int, flagged_lots: int, nets: bool) -> None:
        """Any may be below zero. What is offset is worked out afresh, so order never matters."""
        long = self.long.held_lots + self.offset_lots + long_lots
        short = self.short.held_lots + self.offset_lots + short_lots
        self.flagged_lots += flagged_lots
        self.offset_lots = offset = _offset(long, short, self.flagged_lots, nets)
        self.long.held_lots, self.short.held_lots = long - offset, short - offset

    def move_previous_day(
        self, long_lots: int, short_lots: int, flagged_lots: int, nets: bool
    ) -> None:
        long, short = self.previous_lots(nets)
        self.previous_long += long_lots
        self.previous_short += short_lots
        self.previous_flagged += flagged_lots
        new_long, new_short = self.previous_lots(nets)
        self.move(new_long - long, new_short - short, 0, nets)

    def previous_lots(self, nets: bool) -> tuple[int, int]:
        offset = _offset(self.previous_long, self.previous_short, self.previous_flagged, nets)
        return self.previous_long - offset, self.previous_short - offset

    def turn_day(self) -> None:
        self.previous_long = self.long.held_lots + self.offset_lots
        self.previous_short = self.short.held_lots + self.offset_lots
        self.previous_flagged = self.flagged_lots
        self.flagged_lots = self.offset_lots = 0


def _offset(long: int, short: int, flagged: int, nets: bool) -> int:
    both = min(long, short)
    return both if nets else min(both, flagged)


@final
class Portfolio:
    """An account and its positions, by symbol."""

    def __init__(self, account: Account) -> None:
        self.account: Final = account
        self.id: Final[str] = account.id
        self.participant: Final[str] = account.participant
        self.is_house: Final = account.kind is AccountKind.HOUSE
        self.is_omnibus: Final[bool] = account.kind.is_omnibus()
        self.nets: Final = account.close_out is CloseOut.AUTOMATIC
        self.prevents_self_trades: Final[bool] = account.self_trade_prevention
        self.position_limits: Final[dict[str, int]] = account.position_limits
        self.positions: dict[str, Position] = {}

    def position(self, symbol: str) -> Position:
        position = self.positions.get(symbol)
        if position is None:
            position = Position()
            self.positions[symbol] = position
        return position

    def closes(self, effect: PositionEffect) -> bool:
        """An account that nets needs no flag: whatever can offset, does."""
        return effect is PositionEffect.CLOSE and not self.nets

    def follow(self, order: Order, leaves_change_lots: int, filled_lots: int) -> None:
        """Take in a change to one of the account's orders."""
        if order.contract.legs is None:
            self._move(order.contract, order.side, order.effect, leaves_change_lots, filled_lots)
        else:
            for leg in legs_of(order):
                self._move(leg.contract, leg.side, leg.effect, leaves_change_lots, filled_lots)

    def held(self, symbol: str, on_previous_day: bool) -> tuple[int, int]:
        """Long and short: now, or at the end of the day that awaits its run."""
        position = self.positions.get(symbol)
        if position is None:
            return 0, 0
        if on_previous_day:
            return position.previous_lots(self.nets)
        return position.long.held_lots, position.short.held_lots

    def book(
        self, symbol: str, side: Side, effect: PositionEffect, lots: int, on_previous_day: bool
    ) -> None:
        """Take in lots that no order of its own has brought or, below zero, give some up."""
        position, flagged = self.position(symbol), lots if effect is PositionEffect.CLOSE else 0
        long, short = (lots, 0) if side is Side.BUY else (0, lots)
        if on_previous_day:
            position.move_previous_day(long, short, flagged, self.nets)
        else:
            position.move(long, short, flagged, self.nets)

    def declare(self, symbol: str, lots: int, on_previous_day: bool) -> None:
        if on_previous_day:
            self.position(symbol).move_previous_day(0, 0, lots, self.nets)
        else:
            self.position(symbol).move(0, 0, lots, self.nets)

    def conclude_previous_day(self, symbol: str) -> tuple[int, int]:
        """The run has booked it. Gives the long and short that the day ended with."""
        position = self.position(symbol)
        lots = position.previous_lots(self.nets)
        position.previous_long = position.previous_short = position.previous_flagged = 0
        return lots

    def restate(self, symbol: str, long_lots: int, short_lots: int) -> None:
        """Change what today began with, as when a contract expires."""
        self.position(symbol).move(long_lots, short_lots, 0, self.nets)

    def forget_idle_positions(self) -> None:
        self.positions = {
            symbol: position
            for symbol, position in self.positions.items()
            if position.traded_lots or not position.is_idle()
        }

    def _move(
        self,
        contract: Contract,
        side: Side,
        effect: PositionEffect,
        working_lots: int,
        filled_lots: int,
    ) -> None:
        position = self.position(contract.symbol)
        if self.closes(effect):
            position.closed_by(side).closing_lots += working_lots
        else:
            position.opened_by(side).opening_lots += working_lots
        if filled_lots:
            long = filled_lots if side is Side.BUY else 0
            flagged = filled_lots if effect is PositionEffect.CLOSE else 0
            position.move(long, filled_lots - long, flagged, self.nets)
            position.traded_lots += filled_lots
