"""What each account holds, and has working, in each contract, as of this instant.

The ledger books a day only in its run. These follow the same rule trade by trade.

Lots are offset only within an *owner*: an account or, in an omnibus account, one customer. An
omnibus account holds the sum of its customers' lots, and its untagged lots are one more owner's.

A *total* is a portfolio that follows the sum of many owners, so that a limit on them all costs no
more to check than a limit on one.
"""

from typing import Final, final

from matching.accounts.ledger import Holding
from matching.accounts.position import Position
from matching.base.names import holder_name
from matching.base.rejects import Reject
from matching.base.work import Work
from matching.model.orders import Order, PositionEffect, Side, legs_of
from matching.model.reference_data import Account, AccountKind, CloseOut
from matching.rulebook.contracts import Contract

LEAST_LISTED_LOTS: Final = 8  # Smaller positions are too many, and too changeable, to list.
_NO_TOTALS: Final["list[Portfolio]"] = []


@final
class AllPositions:
    """What every portfolio shares, so that nothing has to visit them all."""

    def __init__(self, work: Work) -> None:
        self.work: Final = work
        # Each portfolio follows these when it is next used.
        self.clearing_days = 0
        self.trading_days = 0
        self.days = 0  # Their sum.
        self.most_spellings = 1  # Of one holder's name in one account, ever.
        # By symbol, and then by the bit length of the position's larger side.
        self._owners: Final[dict[str, dict[int, dict[Portfolio, None]]]] = {}

    def turn_clearing_day(self) -> None:
        self.clearing_days += 1
        self.days += 1

    def start_trading_day(self) -> None:
        self.trading_days += 1
        self.days += 1

    def owners_with(self, symbol: str, least_lots: int) -> "list[Portfolio]":
        """Every owner that is long or short that much, and some that have half as much."""
        assert least_lots >= LEAST_LISTED_LOTS
        by_size, least = self._owners.get(symbol, {}), least_lots.bit_length()
        return [owner for size, owners in by_size.items() if size >= least for owner in owners]

    def note_lots(self, owner: "Portfolio", symbol: str, position: Position, lots: int) -> None:
        size = lots.bit_length() if lots >= LEAST_LISTED_LOTS else 0
        if size != position.size:
            by_size = self._owners.setdefault(symbol, {})
            if position.size:
                del by_size[position.size][owner]
            if size:
                by_size.setdefault(size, {})[owner] = None
            position.size = size


@final
class Portfolio:
    """The positions, by symbol, of an account, of one customer in it, or of a total."""

    def __init__(
        self,
        account: Account,
        all_positions: AllPositions,
        customer: str | None = None,
        is_total: bool = False,
    ) -> None:
        """A total has the account of one of its members, for the terms that they share."""
        self.all_positions: Final = all_positions
        self.is_customer: Final = customer is not None
        self.customer: Final[str] = customer or ""
        self.account: Final = account
        self.id: Final[str] = account.id
        self.place = 0  # An account's, in the order of the reference data. There may be gaps.
        self.is_reserved = False  # A staged change of members needs it to stay unused.
        self.participant: Final[str] = account.participant
        self.is_house: Final = account.kind is AccountKind.HOUSE
        self.is_omnibus: Final[bool] = account.kind.is_omnibus()
        self.nets: Final = account.close_out is CloseOut.AUTOMATIC and not is_total
        self.prevents_self_trades: Final[bool] = account.self_trade_prevention
        self.position_limits: Final[dict[str, int]] = account.position_limits
        # By name, with the untagged lots under "". None where the account is the only owner.
        self.customers: dict[str, Portfolio] | None = None
        self.customers_total: Portfolio | None = None
        # The same customers, for going through them while they come and go. Each has its `place`.
        self.customer_list: list[Portfolio] | None = None
        # Of a total, the members that have spreads working which would roll a position.
        self.rollers: Final[dict[Portfolio, None] | None] = {} if is_total else None
        self._positions: dict[str, Position] = {}
        self._names: dict[str, list[str]] | None = None  # The customers', by holder's name.
        self._rolling_lots = 0
        self._days = all_positions.days
        self._clearing_days = all_positions.clearing_days
        # These lists are shared, and so are replaced rather than changed.
        self._totals = _NO_TOTALS  # Those that it is a member of.
        self._untagged_totals = _NO_TOTALS  # Those that leave its named customers out.
        self._session_totals = _NO_TOTALS  # Those of DMA sessions, which outlast its ties.
        self._added_to = _NO_TOTALS  # Of an owner: its own totals, and its account's.

    @property
    def positions(self) -> dict[str, Position]:
        if self._days != self.all_positions.days:
            self._follow_days()
        return self._positions

    def new_total(self) -> "Portfolio":
        return Portfolio(self.account, self.all_positions, None, True)

    def join(self, totals: "list[Portfolio]", untagged_totals: "list[Portfolio]") -> None:
        """Make these the account's totals, in place of those that it had."""
        if totals != self._totals or untagged_totals != self._untagged_totals:
            self._count_all(-1)
            self._totals, self._untagged_totals = totals, untagged_totals
            self._count_all(1)

    def join_also(self, total: "Portfolio", untagged_total: "Portfolio") -> None:
        self.join([*self._totals, total], [*self._untagged_totals, untagged_total])

    def set_in_session(self, total: "Portfolio", is_member: bool) -> None:
        if (total in self._session_totals) != is_member:
            self._count_all(-1)
            others = [each for each in self._session_totals if each is not total]
            self._session_totals = [*others, total] if is_member else others
            self._count_all(1)

    def keep_firms_total(self) -> None:
        """Leave all the others. It comes first."""
        self.join(self._totals[:1], _NO_TOTALS)

    def leave(self) -> None:
        """The account has gone, or another portfolio takes its place."""
        self._count_all(-1)

    def take_over(self, earlier: "Portfolio", firms_totals: "list[Portfolio]") -> None:
        """Its positions and, under the same firm's total, its other totals."""
        earlier.leave()
        self._positions, self._rolling_lots = earlier.positions, earlier._rolling_lots
        self._totals, self._session_totals = firms_totals, earlier._session_totals
        if earlier._totals[:1] == firms_totals:
            self._totals, self._untagged_totals = earlier._totals, earlier._untagged_totals
        if self.is_omnibus and earlier.customers is not None:
            self.customers, self.customers_total, self.customer_list = {}, self.new_total(), []
            for name, owner in earlier.customers.items():
                successor = self.add_owner(name)
                successor._positions, successor._rolling_lots = owner.positions, owner._rolling_lots
            earlier.customer_list = None  # So that no tidying touches the positions through it.
        self._count_all(1)

    def set_divided(self, is_divided: bool) -> None:
        """Start with no customers, whose lots the caller then counts in; or forget them."""
        self._count_all(-1)
        self.customers = {} if is_divided else None
        self.customers_total = self.new_total() if is_divided else None
        self.customer_list = [] if is_divided else None
        self._names = None
        self._count_all(1)

    def owner(self, customer: str) -> "Portfolio":
        """Whose lots those under this name are. It is for reading: a newcomer is not kept."""
        if self.customers is None:
            return self
        owner = self.customers.get(customer)
        return Portfolio(self.account, self.all_positions, customer) if owner is None else owner

    def add_owner(self, customer: str) -> "Portfolio":
        owner = self.owner(customer)
        if self.customers is not None and customer not in self.customers:
            self.customers[customer] = owner
            assert self.customer_list is not None
            owner.place = len(self.customer_list)
            self.customer_list.append(owner)
            self._link(owner)
            if self._names is None:
                self._names = {}
            names = self._names.setdefault(holder_name(customer), [])
            names.append(customer)
            self.all_positions.most_spellings = max(self.all_positions.most_spellings, len(names))
        return owner

    def forget_if_empty(self, customer: str) -> None:
        if self.customers is None or self._names is None or self.customers[customer].positions:
            return
        assert self.customer_list is not None
        owner, last = self.customers.pop(customer), self.customer_list.pop()
        if last is not owner:
            last.place = owner.place
            self.customer_list[last.place] = last
        name = holder_name(customer)
        self._names[name].remove(customer)
        if not self._names[name]:
            del self._names[name]

    def forget_if_unused(self, customer: str) -> None:
        """Or each order that never filled could leave one behind, under a new name."""
        owner = None if self.customers is None else self.customers.get(customer)
        if owner is not None and all(each.is_unused() for each in owner.positions.values()):
            self.forget_idle_positions_of(customer)

    def forget_idle_positions_of(self, customer: str) -> None:
        if self.customers is not None and customer in self.customers:
            self.customers[customer].forget_idle_positions()
            self.forget_if_empty(customer)

    def owners_named(self, name: str) -> "list[Portfolio]":
        """The customers whose `holder_name` this is."""
        if self.customers is None or self._names is None:
            return []
        return [self.customers[each] for each in self._names.get(name, []) if each]

    def is_idle(self) -> bool:
        return all(position.is_idle() for position in self.positions.values())

    def owners(self) -> "list[Portfolio]":
        return [self] if self.customers is None else list(self.customers.values())

    def check_not_reserved(self) -> None:
        if self.is_reserved:
            raise Reject(f"account {self.id} is being changed by an import; try again shortly")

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
                    self._roll(contract.symbol, side, leaves_change_lots)
                    if self.customers is not None:
                        owner = self.add_owner(order.customer)
                        owner._roll(contract.symbol, side, leaves_change_lots)

    def held(self, symbol: str, on_previous_day: bool) -> tuple[int, int]:
        """Long and short: now, or at the end of the day that awaits its run."""
        position = self.positions.get(symbol)
        if position is None:
            return 0, 0
        if not on_previous_day:
            return position.long.held_lots, position.short.held_lots
        if self.customers_total is not None:
            return self.customers_total.held(symbol, True)
        return position.previous_lots(self.nets)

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
            return
        self._count(symbol, position, -1)
        if on_previous_day:
            position.move_previous_day(long, short, flagged, self.nets)
        else:
            position.move(long, short, flagged, self.nets)
        self._count(symbol, position, 1)

    def count_fill(
        self,
        symbol: str,
        customer: str,
        side: Side,
        lots: int,
        price: int | None,
        on_previous_day: bool,
    ) -> None:
        self.add_owner(customer).position(symbol).add_fill(side, lots, price, on_previous_day)

    def count_volume(self, symbol: str, customer: str, lots: int) -> None:
        self.set_volume(symbol, self.position(symbol).traded_lots + lots)
        if self.customers is not None:
            self.add_owner(customer).count_volume(symbol, "", lots)

    def set_volume(self, symbol: str, lots: int) -> None:
        """Its own figure, and no customer's."""
        position = self.position(symbol)
        self._count(symbol, position, -1)
        position.traded_lots = lots
        self._count(symbol, position, 1)

    def restore_held(self, symbol: str, long: int, short: int) -> None:
        position = self.position(symbol)
        self._count(symbol, position, -1)
        position.long.held_lots, position.short.held_lots = long, short
        self._count(symbol, position, 1)

    def restore_previous_day(self, symbol: str, long: int, short: int, flagged: int) -> None:
        position = self.position(symbol)
        self._count(symbol, position, -1)
        position.previous_long, position.previous_short = long, short
        position.previous_flagged = flagged
        self._count(symbol, position, 1)

    def conclude_previous_day(self, symbol: str, customers: list[str]) -> tuple[int, int]:
        """The run has booked it, for the untagged lots and those customers. Gives the long and
        short that the day ended with, less any that were concluded earlier."""
        lots = self.held(symbol, True)
        if self.customers is not None:
            for name in ["", *customers]:
                self.conclude_customer(symbol, name)
        if symbol in self.positions:
            self.restore_previous_day(symbol, 0, 0, 0)
        return lots

    def conclude_customer(self, symbol: str, customer: str) -> tuple[int, int]:
        owner = None if self.customers is None else self.customers.get(customer)
        if owner is None or symbol not in owner.positions:
            return 0, 0
        position = self.position(symbol)
        position.add(owner.position(symbol), -1)
        lots = owner.conclude_previous_day(symbol, [])
        position.add(owner.position(symbol), 1)
        return lots

    def restate(self, symbol: str, holding: Holding, sign: int) -> None:
        """Add to what today began with or, as when a contract expires, take from it."""
        if self.customers is None:
            self.move(symbol, "", sign * holding.long, sign * holding.short, 0, False)
            return
        for customer, (long, short) in holding.lots_by_customer().items():
            self.move(symbol, customer, sign * long, sign * short, 0, False)

    def forget_idle_positions(self) -> None:
        """Its own, and no customer's. Theirs may go at any moment, so a close-out must not."""
        keeps_flags = self.is_customer or self.customers is not None
        self._positions = {
            symbol: position
            for symbol, position in self.positions.items()
            if not position.is_unused() or (keeps_flags and position.has_flags())
        }

    def _follow_days(self) -> None:
        shared = self.all_positions
        turns = shared.clearing_days - self._clearing_days
        has_rolled = shared.days - self._days > turns
        self._days, self._clearing_days = shared.days, shared.clearing_days
        for position in self._positions.values():
            for _ in range(min(turns, 2)):  # A third would change nothing.
                position.turn_day()
            if has_rolled:
                position.traded_lots = 0
        if self.rollers is not None:
            self.forget_idle_positions()

    def _all_totals(self) -> "list[Portfolio]":
        """Those that all its lots count towards."""
        return self._totals + self._session_totals if self._session_totals else self._totals

    def _link(self, owner: "Portfolio") -> None:
        assert self.customers_total is not None
        owner._totals = [self.customers_total]
        owner._untagged_totals = _NO_TOTALS if owner.customer else self._untagged_totals
        owner._added_to = owner._totals + owner._untagged_totals + self._all_totals()

    def _count_all(self, sign: int) -> None:
        """Count an account into its totals or, with -1, out."""
        self._added_to = self._all_totals()
        if self._untagged_totals:
            self._added_to = self._added_to + self._untagged_totals
        self._list_as_roller(sign > 0)
        for owner in self.owners():
            if owner is not self:
                self._link(owner)
                owner._list_as_roller(sign > 0)
            for symbol, position in owner.positions.items():
                owner._count(symbol, position, sign)
                if sign < 0:
                    self.all_positions.note_lots(owner, symbol, position, 0)

    def _count(self, symbol: str, position: Position, sign: int) -> None:
        """Call with -1 before an owner's position changes, and with 1 after."""
        if self.customers is None:
            for total in self._added_to:
                position.add_to_total(total.position(symbol), sign, self.nets)
            if sign > 0:
                lots = max(position.long.held_lots, position.short.held_lots)
                self.all_positions.note_lots(self, symbol, position, lots)

    def _roll(self, symbol: str, side: Side, lots: int) -> None:
        self.position(symbol).closed_by(side).rolling_lots += lots
        self._rolling_lots += lots
        self._list_as_roller(True)

    def _list_as_roller(self, is_member: bool) -> None:
        totals = self._all_totals()
        for total in totals + self._untagged_totals if self.customers is None else totals:
            assert total.rollers is not None
            if is_member and self._rolling_lots:
                total.rollers[self] = None
            else:
                total.rollers.pop(self, None)

    def _follow(
        self,
        contract: Contract,
        side: Side,
        effect: PositionEffect,
        customer: str,
        working_lots: int,
        filled_lots: int,
    ) -> None:
        symbol = contract.symbol
        position, closes = self.position(symbol), self.closes(effect)
        if not (filled_lots or self.nets) and self.customers is None:  # The usual case, sooner.
            position.add_working(side, closes, working_lots)
            for total in self._added_to:
                total.position(symbol).add_working(side, closes, working_lots)
            return
        self._count(symbol, position, -1)
        position.add_working(side, closes, working_lots)
        if self.customers is not None:
            owner = self.add_owner(customer)
            position.add(owner.position(symbol), -1)
            owner._follow(contract, side, effect, "", working_lots, filled_lots)
            position.add(owner.position(symbol), 1)
        elif filled_lots:
            long = filled_lots if side is Side.BUY else 0
            flagged = filled_lots if effect is PositionEffect.CLOSE else 0
            position.move(long, filled_lots - long, flagged, self.nets)
        position.traded_lots += filled_lots
        self._count(symbol, position, 1)


def place_of_account(portfolio: Portfolio) -> int:
    return portfolio.place
