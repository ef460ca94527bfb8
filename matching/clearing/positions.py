"""What each account holds, and has working, in each contract."""

from typing import Final, final

from matching.charter import Account, AccountKind, CloseOut
from matching.orders import Effect, Order, Side, Trade, stakes_of
from matching.rulebook.contracts import Contract


@final
class Leg:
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
        self.long: Final = Leg()
        self.short: Final = Leg()
        self.traded_lots = 0  # Bought and sold, this trading day.
        self.offset_lots = 0  # Those of them that closed a position.

    def opened_by(self, side: Side) -> Leg:
        return self.long if side is Side.BUY else self.short

    def closed_by(self, side: Side) -> Leg:
        return self.short if side is Side.BUY else self.long

    def working_lots(self, side: Side) -> int:
        return self.opened_by(side).opening_lots + self.closed_by(side).closing_lots

    def is_empty(self) -> bool:
        return self.long.is_empty() and self.short.is_empty()


@final
class Portfolio:
    """An account and its positions, by symbol."""

    def __init__(self, account: Account) -> None:
        self.id: Final[str] = account.id
        self.participant: Final[str] = account.participant
        self.is_house: Final = account.kind is AccountKind.HOUSE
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

    def closes(self, effect: Effect) -> bool:
        """An account that nets needs no flag: whatever can offset, does."""
        return effect is Effect.CLOSE and not self.nets

    def follow(self, order: Order, leaves_change_lots: int, filled_lots: int) -> None:
        """Take in a change to one of the account's orders."""
        if order.contract.legs is None:
            self._move(order.contract, order.side, order.effect, leaves_change_lots, filled_lots)
        else:
            for leg in stakes_of(order):
                self._move(leg.contract, leg.side, leg.effect, leaves_change_lots, filled_lots)

    def start_day(self) -> None:
        for position in self.positions.values():
            position.offset_lots = 0

    def take_out(self, busted: Trade, trades: list[Trade]) -> None:
        """Go back to the start of the day, and take in its `trades` in that month but for one.

        Reversing the one would not do: what later fills closed may have depended on it.
        """
        contract = busted.contract
        position = self.position(contract.symbol)
        fills = [(at, order) for at in trades for order in at.orders() if order.account == self.id]
        position.long.held_lots += position.offset_lots
        position.short.held_lots += position.offset_lots
        position.offset_lots = 0
        for trade, order in fills:
            leg = position.long if order is trade.buy else position.short
            leg.held_lots -= trade.lots
            position.traded_lots -= trade.lots
        for trade, order in fills:
            for stake in stakes_of(order):
                if trade is not busted and stake.contract.symbol == contract.symbol:
                    self._move(contract, stake.side, stake.effect, 0, trade.lots)

    def _move(
        self, contract: Contract, side: Side, effect: Effect, working_lots: int, filled_lots: int
    ) -> None:
        position = self.position(contract.symbol)
        same, opposite = position.opened_by(side), position.closed_by(side)
        if self.closes(effect):
            opposite.closing_lots += working_lots
        else:
            same.opening_lots += working_lots
        closed = min(filled_lots, opposite.held_lots) if self.nets or effect is Effect.CLOSE else 0
        opposite.held_lots -= closed
        same.held_lots += filled_lots - closed
        position.traded_lots += filled_lots
        position.offset_lots += closed
