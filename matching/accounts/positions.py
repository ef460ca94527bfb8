"""What each account holds, and has working, in each contract, as of this instant.

The ledger books a day only in its run. These follow the same rule trade by trade.

Lots are offset only within an *owner*: an account or, in an omnibus account, one customer. An
omnibus account holds the sum of its customers' lots, and its untagged lots are one more owner's.
"""

from typing import Final, final

from matching.accounts.ledger import Holding
from matching.base.names import holder_name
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
        self.rolling_lots = 0  # Working spreads that would move it to another month.
        self.promised_lots = 0  # Those held that an early delivery is yet to take.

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
        is_promised = self.long.promised_lots > 0 or self.short.promised_lots > 0
        return self.is_empty() and not (self.has_lots() or is_promised)

    def is_unused(self) -> bool:
        return self.is_idle() and self.traded_lots == 0

    def unmatched_lots(self) -> int:
        """Flagged as closing today, with nothing to offset. They take the next lots that can."""
        return max(self.flagged_lots - self.offset_lots, 0)

    def add(self, part: "Position", sign: int) -> None:
        """Count an owner's lots into its account's or, with -1, out."""
        self.long.held_lots += sign * part.long.held_lots
        self.short.held_lots += sign * part.short.held_lots
        self.flagged_lots += sign * part.flagged_lots
        self.offset_lots += sign * part.offset_lots
        self.previous_long += sign * part.previous_long
        self.previous_short += sign * part.previous_short
        self.previous_flagged += sign * part.previous_flagged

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
    """The positions, by symbol, of an account or of one customer in it."""

    def __init__(self, account: Account, customer: str | None = None) -> None:
        self.is_customer: Final = customer is not None
        self.customer: Final[str] = customer or ""
        self.account: Final = account
        self.id: Final[str] = account.id
        self.participant: Final[str] = account.participant
        self.is_house: Final = account.kind is AccountKind.HOUSE
        self.is_omnibus: Final[bool] = account.kind.is_omnibus()
        self.nets: Final = account.close_out is CloseOut.AUTOMATIC
        self.prevents_self_trades: Final[bool] = account.self_trade_prevention
        self.position_limits: Final[dict[str, int]] = account.position_limits
        self.positions: dict[str, Position] = {}
        # By name, with the untagged lots under "". None where the account is the only owner.
        self.customers: dict[str, Portfolio] | None = None
        self._names: dict[str, list[str]] = {}  # By holder's name. Some may have left `customers`.

    def take_over(self, earlier: "Portfolio") -> None:
        self.positions = earlier.positions
        if self.is_omnibus and earlier.customers is not None:
            self.customers = {}
            for name, owner in earlier.customers.items():
                self.add_owner(name).positions = owner.positions

    def owner(self, customer: str) -> "Portfolio":
        """Whose lots those under this name are. It is for reading: a newcomer is not kept."""
        if self.customers is None:
            return self
        owner = self.customers.get(customer)
        return Portfolio(self.account, customer) if owner is None else owner

    def add_owner(self, customer: str) -> "Portfolio":
        owner = self.owner(customer)
        if self.customers is not None and customer not in self.customers:
            self.customers[customer] = owner
            self._index(customer)
        return owner

    def owners_named(self, name: str) -> "list[Portfolio]":
        """The customers whose `holder_name` this is."""
        customers = self.customers or {}
        return [customers[each] for each in self._names.get(name, []) if each and each in customers]

    def is_idle(self) -> bool:
        return all(position.is_idle() for position in self.positions.values())

    def _index(self, customer: str) -> None:
        names = self._names.setdefault(holder_name(customer), [])
        if customer not in names:
            names.append(customer)

    def owners(self) -> "list[Portfolio]":
        return [self] if self.customers is None else list(self.customers.values())

    def with_customers(self) -> "list[Portfolio]":
        return [self] if self.customers is None else [self, *self.customers.values()]

    def title(self) -> str:
        account = f"account {self.id}"
        return f"customer {self.customer} of {account}" if self.customer else account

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
            contract, side, effect = order.contract, order.side, order.effect
            self._follow(contract, side, effect, order.customer, leaves_change_lots, filled_lots)
        else:
            legs = legs_of(order)
            for leg in legs:
                contract, side, effect = leg.contract, leg.side, leg.effect
                self._follow(
                    contract, side, effect, order.customer, leaves_change_lots, filled_lots
                )
                if self.nets or (self.closes(effect) and legs[0].effect is not legs[1].effect):
                    self.position(contract.symbol).closed_by(
                        side
                    ).rolling_lots += leaves_change_lots
                    if self.customers is not None:
                        position = self.add_owner(order.customer).position(contract.symbol)
                        position.closed_by(side).rolling_lots += leaves_change_lots

    def held(self, symbol: str, on_previous_day: bool) -> tuple[int, int]:
        """Long and short: now, or at the end of the day that awaits its run."""
        position = self.positions.get(symbol)
        if position is None:
            return 0, 0
        if not on_previous_day:
            return position.long.held_lots, position.short.held_lots
        if self.customers is None:
            return position.previous_lots(self.nets)
        lots = [owner.held(symbol, True) for owner in self.customers.values()]
        return sum([long for long, _ in lots]), sum([short for _, short in lots])

    def book(
        self,
        symbol: str,
        customer: str,
        side: Side,
        effect: PositionEffect,
        lots: int,
        on_previous_day: bool,
    ) -> None:
        """Take in lots that no order of its own has brought or, below zero, give some up."""
        long = lots if side is Side.BUY else 0
        flagged = lots if effect is PositionEffect.CLOSE else 0
        self.move(symbol, customer, long, lots - long, flagged, on_previous_day)

    def move(
        self, symbol: str, customer: str, long: int, short: int, flagged: int, on_previous_day: bool
    ) -> None:
        position = self.position(symbol)
        if self.customers is not None:
            owner = self.add_owner(customer)
            position.add(owner.position(symbol), -1)
            owner.move(symbol, "", long, short, flagged, on_previous_day)
            position.add(owner.position(symbol), 1)
        elif on_previous_day:
            position.move_previous_day(long, short, flagged, self.nets)
        else:
            position.move(long, short, flagged, self.nets)

    def count_volume(self, symbol: str, customer: str, lots: int) -> None:
        self.position(symbol).traded_lots += lots
        if self.customers is not None:
            self.add_owner(customer).position(symbol).traded_lots += lots

    def turn_day(self) -> None:
        for portfolio in self.with_customers():
            for position in portfolio.positions.values():
                position.turn_day()

    def conclude_previous_day(self, symbol: str) -> tuple[int, int]:
        """The run has booked it. Gives the long and short that the day ended with."""
        lots = self.held(symbol, True)
        for portfolio in self.with_customers():
            position = portfolio.positions.get(symbol)
            if position is not None:
                position.previous_long = position.previous_short = position.previous_flagged = 0
        return lots

    def restate(self, symbol: str, holding: Holding, sign: int) -> None:
        """Add to what today began with or, as when a contract expires, take from it."""
        if self.customers is None:
            self.move(symbol, "", sign * holding.long, sign * holding.short, 0, False)
            return
        for customer, (long, short) in holding.lots_by_customer().items():
            self.move(symbol, customer, sign * long, sign * short, 0, False)

    def forget_idle_positions(self) -> None:
        for portfolio in self.with_customers():
            portfolio.positions = {
                symbol: position
                for symbol, position in portfolio.positions.items()
                if not position.is_unused()
            }
        if self.customers is not None:
            self.customers = {name: own for name, own in self.customers.items() if own.positions}
            self._names = {}
            for name in self.customers:
                self._index(name)

    def _follow(
        self,
        contract: Contract,
        side: Side,
        effect: PositionEffect,
        customer: str,
        working_lots: int,
        filled_lots: int,
    ) -> None:
        position = self.position(contract.symbol)
        if self.closes(effect):
            position.closed_by(side).closing_lots += working_lots
        else:
            position.opened_by(side).opening_lots += working_lots
        if self.customers is not None:
            owner = self.add_owner(customer)
            position.add(owner.position(contract.symbol), -1)
            owner._follow(contract, side, effect, "", working_lots, filled_lots)
            position.add(owner.position(contract.symbol), 1)
        elif filled_lots:
            long = filled_lots if side is Side.BUY else 0
            flagged = filled_lots if effect is PositionEffect.CLOSE else 0
            position.move(long, filled_lots - long, flagged, self.nets)
        position.traded_lots += filled_lots
