"""A trader's working orders by contract, to be counted at once and read a few at a time."""

from typing import Final, final

from matching.model.orders import Order, Side

# Orders are kept in blocks of ids, so that no dictionary grows large and a reader can resume.
BLOCK_BITS: Final = 10


@final
class OrderFilter:
    """Which of a trader's orders a mass request is for. None, or a party of "", is any."""

    def __init__(self, side: Side | None, account: str | None, on_behalf_of: str) -> None:
        self.side: Final = side
        self.account: Final = account
        self.on_behalf_of: Final = on_behalf_of

    def fits(self, order: Order) -> bool:
        return (
            (self.side is None or self.side is order.side)
            and (self.account is None or self.account == order.account)
            and order.is_open_to(self.on_behalf_of)
        )


@final
class SideCounts:
    def __init__(self) -> None:
        self.buys = 0
        self.sells = 0

    def add(self, side: Side, change: int) -> None:
        if side is Side.BUY:
            self.buys += change
        else:
            self.sells += change

    def on(self, side: Side | None) -> int:
        if side is None:
            return self.buys + self.sells
        return self.buys if side is Side.BUY else self.sells


@final
class AccountCounts:
    def __init__(self) -> None:
        self.total: Final = SideCounts()
        self._by_account: Final[dict[str, SideCounts]] = {}

    def add(self, order: Order, change: int) -> None:
        self.total.add(order.side, change)
        counts = self._by_account.get(order.account)
        if counts is None:
            counts = self._by_account[order.account] = SideCounts()
        counts.add(order.side, change)

    def of(self, side: Side | None, account: str | None) -> int:
        counts = self.total if account is None else self._by_account.get(account)
        return 0 if counts is None else counts.on(side)


@final
class ContractOrders:
    """Those of one trader in one contract."""

    def __init__(self) -> None:
        self._blocks: Final[dict[int, dict[int, Order]]] = {}  # Oldest first, as is each block.
        self._counts: Final = AccountCounts()
        # Of orders for others. None is for those from before their party was recorded.
        self._by_party: Final[dict[str | None, AccountCounts]] = {}

    def size(self) -> int:
        return self._counts.total.on(None)

    def count(self, wanted: OrderFilter) -> int:
        side, account, party = wanted.side, wanted.account, wanted.on_behalf_of
        if not party:
            return self._counts.of(side, account)
        tallies = [self._by_party.get(party), self._by_party.get(None)]
        return sum([counts.of(side, account) for counts in tallies if counts is not None])

    def find(self, order_id: int) -> Order | None:
        block = self._blocks.get(order_id >> BLOCK_BITS)
        return None if block is None else block.get(order_id)

    def after(self, order_id: int, most: int) -> list[Order]:
        """The oldest `most` whose ids are above this one."""
        orders: list[Order] = []
        first = order_id >> BLOCK_BITS
        for number, block in self._blocks.items():
            if number >= first:
                for order in block.values():
                    if len(orders) >= most:
                        return orders
                    if order.order_id > order_id:
                        orders.append(order)
        return orders

    def add(self, order: Order) -> None:
        number = order.order_id >> BLOCK_BITS
        block = self._blocks.get(number)
        if block is None:
            block = self._blocks[number] = {}
        block[order.order_id] = order
        self.tally(order, 1)

    def remove(self, order: Order) -> None:
        number = order.order_id >> BLOCK_BITS
        block = self._blocks[number]
        del block[order.order_id]
        if not block:
            del self._blocks[number]
        self.tally(order, -1)

    def tally(self, order: Order, change: int) -> None:
        self._counts.add(order, change)
        party = order.on_behalf_of
        if party is None or party:
            counts = self._by_party.get(party)
            if counts is None:
                counts = self._by_party[party] = AccountCounts()
            counts.add(order, change)
            if counts.total.on(None) == 0:
                del self._by_party[party]


@final
class WorkingOrders:
    def __init__(self) -> None:
        self._by_symbol: Final[dict[str, ContractOrders]] = {}

    def by_symbol(self) -> dict[str, ContractOrders]:
        """Only of the contracts in which it has any. The dictionary is the caller's own."""
        return {symbol: orders for symbol, orders in self._by_symbol.items() if orders.size()}

    def of(self, symbol: str) -> ContractOrders:
        orders = self._by_symbol.get(symbol)
        if orders is None:
            orders = self._by_symbol[symbol] = ContractOrders()
        return orders

    def oldest_first(self) -> list[Order]:
        """All at once, however many they are."""
        lists = [orders.after(0, orders.size()) for orders in self._by_symbol.values()]
        return sorted([order for each in lists for order in each], key=lambda order: order.order_id)

    def give_party(self, order: Order, on_behalf_of: str) -> None:
        orders = self.of(order.contract.symbol)
        orders.tally(order, -1)
        order.on_behalf_of = on_behalf_of
        orders.tally(order, 1)

    def forget_empty_contracts(self) -> None:
        for symbol in [symbol for symbol, orders in self._by_symbol.items() if not orders.size()]:
            del self._by_symbol[symbol]
