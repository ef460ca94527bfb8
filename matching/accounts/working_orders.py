"""A trader's working orders by contract, to be counted at once and read a few at a time."""

from typing import Final, final

from matching.model.orders import Order, Side

# Orders are kept in blocks of ids, so that no dictionary grows large and a reader can resume.
BLOCK_BITS: Final = 10


@final
class OrderSelection:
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


EVERY_ORDER: Final = OrderSelection(None, None, "")


@final
class OrdersByAge:
    def __init__(self) -> None:
        self.size = 0
        self._blocks: Final[dict[int, dict[int, Order]]] = {}  # Oldest first, as is each block.
        # The block that was last added to, if it is still there. Most orders come and go in it.
        self._latest: dict[int, Order] | None = None
        self._latest_number = -1

    def add(self, order: Order) -> None:
        number, block = order.order_id >> BLOCK_BITS, self._latest
        if block is None or number != self._latest_number:
            block = self._latest = self._blocks.setdefault(number, {})
            self._latest_number = number
        block[order.order_id] = order
        self.size += 1

    def remove(self, order: Order) -> None:
        number, block = order.order_id >> BLOCK_BITS, self._latest
        if block is None or number != self._latest_number:
            block = self._blocks[number]
        del block[order.order_id]
        if not block:
            del self._blocks[number]
            self._latest = None
        self.size -= 1

    def put_in_order(self, order: Order) -> None:
        """After adding this one, which may be older than others."""
        self._latest = None
        for number in sorted(self._blocks):
            block = self._blocks.pop(number)
            is_changed = number == order.order_id >> BLOCK_BITS
            self._blocks[number] = dict(sorted(block.items())) if is_changed else block

    def find(self, order_id: int) -> Order | None:
        block = self._blocks.get(order_id >> BLOCK_BITS)
        return None if block is None else block.get(order_id)

    def after(self, order_id: int, most: int) -> list[Order]:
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


@final
class SideOrders:
    """Some orders of one side: all together, and by account."""

    def __init__(self) -> None:
        self.together: Final = OrdersByAge()
        self.by_account: Final[dict[str, OrdersByAge]] = {}

    def add(self, order: Order) -> None:
        self.together.add(order)
        own = self.by_account.get(order.account)
        if own is None:
            own = self.by_account[order.account] = OrdersByAge()
        own.add(order)

    def remove(self, order: Order) -> None:
        self.together.remove(order)
        own = self.by_account[order.account]
        own.remove(order)
        if own.size == 0:
            del self.by_account[order.account]


@final
class ContractOrders:
    """Those of one trader in one contract."""

    def __init__(self) -> None:
        self._buys: Final = SideOrders()
        self._sells: Final = SideOrders()
        # Those for others, again. None is for those from before their party was recorded.
        self._by_party: Final[dict[tuple[str | None, Side], SideOrders]] = {}

    def size(self) -> int:
        return self._buys.together.size + self._sells.together.size

    def count(self, wanted: OrderSelection) -> int:
        return sum([orders.size for orders in self._lists(wanted)])

    def by_account(self, side: Side) -> dict[str, OrdersByAge]:
        return (self._buys if side is Side.BUY else self._sells).by_account

    def find(self, order_id: int) -> Order | None:
        return self._buys.together.find(order_id) or self._sells.together.find(order_id)

    def after(self, order_id: int, most: int, wanted: OrderSelection = EVERY_ORDER) -> list[Order]:
        """Of those that fit, the oldest `most` whose ids are above this one."""
        lists = self._lists(wanted)
        orders = [order for each in lists for order in each.after(order_id, most)]
        return oldest_first(orders)[:most] if len(lists) > 1 else orders

    def add(self, order: Order) -> None:
        (self._buys if order.side is Side.BUY else self._sells).add(order)
        if order.on_behalf_of != "":
            self._of_party(order).add(order)

    def remove(self, order: Order) -> None:
        (self._buys if order.side is Side.BUY else self._sells).remove(order)
        if order.on_behalf_of != "":
            self._leave_party(order)

    def give_party(self, order: Order, on_behalf_of: str) -> None:
        """To an order from before those were recorded."""
        self._leave_party(order)
        order.on_behalf_of = on_behalf_of
        orders = self._of_party(order)
        orders.add(order)
        orders.together.put_in_order(order)
        orders.by_account[order.account].put_in_order(order)

    def _of_party(self, order: Order) -> SideOrders:
        key = (order.on_behalf_of, order.side)
        orders = self._by_party.get(key)
        if orders is None:
            orders = self._by_party[key] = SideOrders()
        return orders

    def _leave_party(self, order: Order) -> None:
        orders = self._of_party(order)
        orders.remove(order)
        if orders.together.size == 0:
            del self._by_party[order.on_behalf_of, order.side]

    def _lists(self, wanted: OrderSelection) -> list[OrdersByAge]:
        groups: list[SideOrders | None] = []
        for side in [Side.BUY, Side.SELL] if wanted.side is None else [wanted.side]:
            if wanted.on_behalf_of:
                groups.append(self._by_party.get((wanted.on_behalf_of, side)))
                groups.append(self._by_party.get((None, side)))
            else:
                groups.append(self._buys if side is Side.BUY else self._sells)
        account = wanted.account
        lists = [
            group.together if account is None else group.by_account.get(account)
            for group in groups
            if group is not None
        ]
        return [orders for orders in lists if orders is not None and orders.size]


@final
class WorkingOrders:
    def __init__(self) -> None:
        self._by_symbol: Final[dict[str, ContractOrders]] = {}
        self._unlisted: Order | None = None

    def add(self, order: Order) -> None:
        """Events are followed after their command. If that ended the order, `remove` is to come."""
        if order.leaves_lots == 0 and self._unlisted is None:
            self._unlisted = order
        else:
            self.of(order.contract.symbol).add(order)

    def remove(self, order: Order) -> None:
        if order is self._unlisted:
            self._unlisted = None
        else:
            self.of(order.contract.symbol).remove(order)

    def by_symbol(self) -> dict[str, ContractOrders]:
        """Only of the contracts in which it has any. The dictionary is the caller's own."""
        return {symbol: orders for symbol, orders in self._by_symbol.items() if orders.size()}

    def get(self, symbol: str) -> ContractOrders | None:
        return self._by_symbol.get(symbol)

    def of(self, symbol: str) -> ContractOrders:
        orders = self._by_symbol.get(symbol)
        if orders is None:
            orders = self._by_symbol[symbol] = ContractOrders()
        return orders

    def find(self, order_id: int) -> Order | None:
        for orders in self._by_symbol.values():
            order = orders.find(order_id)
            if order is not None:
                return order
        return None

    def oldest_first(self) -> list[Order]:
        """All at once, however many they are."""
        lists = [orders.after(0, orders.size()) for orders in self._by_symbol.values()]
        return oldest_first([order for each in lists for order in each])

    def forget_empty_contracts(self) -> None:
        for symbol in [symbol for symbol, orders in self._by_symbol.items() if not orders.size()]:
            del self._by_symbol[symbol]


def oldest_first(orders: list[Order]) -> list[Order]:
    return sorted(orders, key=lambda order: order.order_id)
