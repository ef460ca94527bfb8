"""A trader's orders, and the ids by which its requests name them.

A trader may act on behalf of others, each of whom has ids of its own. "" is the trader itself.
"""

from typing import Any, Final, final

from matching.accounts.working_orders import WorkingOrders
from matching.base.rejects import Reject, RejectReason
from matching.model.commands import CancelAll
from matching.model.orders import Order
from matching.model.reference_data import Trader

SEPARATOR: Final = "\x01"  # No id holds it.
# Of refused changes and of mass cancels, at least this many of the latest are remembered.
MOST_REMEMBERED: Final = 10_000
LONGEST_REMEMBERED_ID: Final = 256  # A request may have been refused for the length of its id.


@final
class Blotter:
    def __init__(self, trader: Trader) -> None:
        self.id: Final[str] = trader.id
        self.participant: Final[str] = trader.participant
        self.default_account: Final[str | None] = trader.default_account
        # Under every id that each has had. The first to use an id has it as its key, and any
        # other order a `_key`, so that a trader who acts for nobody pays for none of this.
        self.orders: dict[str, Order] = {}
        self.working_orders = 0
        self.by_contract = WorkingOrders()
        self._shared_ids: set[str] = set()
        self._by_id: dict[int, Order] | None = None  # Made when first needed, as few traders do.
        # By the id of a refused change, and then by whose it was: the id that its order kept.
        self._refused: dict[str, dict[str, str]] = {}
        # The keys of the orders that ended on the previous trading day, and whose they were.
        self._ended: dict[str, str | None] = {}
        self._mass_cancels: dict[str, list[int]] = {}

    def take_over(self, earlier: "Blotter") -> None:
        self.orders, self._shared_ids = earlier.orders, earlier._shared_ids
        self.working_orders, self.by_contract = earlier.working_orders, earlier.by_contract
        self._refused, self._ended = earlier._refused, earlier._ended
        self._mass_cancels = earlier._mass_cancels

    def add(self, order: Order) -> None:
        self.take_id(order.client_id, order)
        if self._by_id is not None:
            self._by_id[order.order_id] = order

    def take_id(self, client_id: str, order: Order) -> None:
        if self.orders.setdefault(client_id, order) is not order:
            self.orders[_key(order.on_behalf_of or "", client_id)] = order
            self._shared_ids.add(client_id)
        if self._refused:
            self.forget_refusal(order.on_behalf_of or "", client_id)

    def take_own_id(self, client_id: str, order: Order) -> None:
        """After `take_id`, if it was the trader itself that gave this id to another's order."""
        self.orders[_key("", client_id)] = order
        self.forget_refusal("", client_id)

    def named(self, on_behalf_of: str, client_id: str) -> Order | None:
        """The order that has taken this id among that party's."""
        order = self.orders.get(client_id)
        if order is None or order.on_behalf_of is None or order.on_behalf_of == on_behalf_of:
            return order
        return self.orders.get(_key(on_behalf_of, client_id))

    def find(self, order_id: int) -> Order | None:
        if self._by_id is None:
            self._by_id = {order.order_id: order for order in self.orders.values()}
        return self._by_id.get(order_id)

    def holder(self, client_id: str, order_id: int) -> Order | None:
        """As `find`, but an id that the order has had mostly spares making the index."""
        order = self.find(order_id) if client_id in self._shared_ids else self.orders.get(client_id)
        return order if order is not None and order.order_id == order_id else None

    def resolve(self, on_behalf_of: str, client_id: str) -> tuple[Order | None, str]:
        """The order that a request means by this id, and the accepted id that it stands for.

        The trader itself may name anyone's order. If that leaves a doubt, it raises `Reject`.
        """
        order = self.named(on_behalf_of, client_id)
        if order is not None:
            return order, client_id
        meanings = self._refused.get(client_id[:LONGEST_REMEMBERED_ID], {})
        if on_behalf_of in meanings:
            return self.named(on_behalf_of, meanings[on_behalf_of]), meanings[on_behalf_of]
        if on_behalf_of:
            return None, client_id
        order = self.orders.get(client_id)
        if client_id in self._shared_ids or len(meanings) + (order is not None) > 1:
            text = f"the id {client_id} has been used on behalf of more than one party"
            raise Reject(text, RejectReason.AMBIGUOUS_ID)
        for party, kept_id in meanings.items():
            return self.named(party, kept_id), kept_id
        return order, client_id

    def working(self) -> list[Order]:
        """Oldest first."""
        return self.by_contract.oldest_first()

    def note_refusal(self, on_behalf_of: str, client_id: str, order: Order) -> None:
        """The next request may have been sent already, and name the order by this id."""
        if self.named(on_behalf_of, client_id) is None:
            name = client_id[:LONGEST_REMEMBERED_ID]
            meanings = self._refused.pop(name, {})
            meanings[on_behalf_of] = order.client_id
            self._refused[name] = meanings
            if len(self._refused) >= 2 * MOST_REMEMBERED:
                self._refused = dict(list(self._refused.items())[MOST_REMEMBERED:])

    def forget_refusal(self, on_behalf_of: str, client_id: str) -> None:
        name = client_id[:LONGEST_REMEMBERED_ID]
        meanings = self._refused.get(name)
        if meanings is not None:
            meanings.pop(on_behalf_of, None)
            if not meanings:
                del self._refused[name]

    def ended_yesterday(self, on_behalf_of: str, client_id: str) -> bool:
        """Whether an order with this id ended on the previous trading day."""
        if client_id in self._ended and self._ended[client_id] in (None, on_behalf_of):
            return True
        return _key(on_behalf_of, client_id) in self._ended

    def note_mass_cancel(self, command: CancelAll, outcome: list[int]) -> None:
        self._mass_cancels.pop(_mass_cancel_key(command), None)
        self._mass_cancels[_mass_cancel_key(command)] = outcome
        if len(self._mass_cancels) >= 2 * MOST_REMEMBERED:
            self._mass_cancels = dict(list(self._mass_cancels.items())[MOST_REMEMBERED:])

    def outcome_of(self, command: CancelAll) -> list[int] | None:
        """If just this has run today: its report's id, and the number of orders it took."""
        return self._mass_cancels.get(_mass_cancel_key(command))

    def forget_finished_orders(self) -> None:
        orders, refused = self.orders, self._refused
        self._ended = dict.fromkeys(orders, "")  # Far quicker than a key at a time.
        self.orders, self._shared_ids, self._by_id = {}, set(), None
        self._refused, self._mass_cancels = {}, {}
        for key, order in orders.items():
            if order.leaves_lots:
                del self._ended[key]
                if SEPARATOR in key:
                    party, _, client_id = key.rpartition(SEPARATOR)
                    self.take_id(client_id, order)
                    if order.on_behalf_of and not party:
                        self.take_own_id(client_id, order)
                else:
                    self.take_id(key, order)
            elif order.on_behalf_of != "":
                self._ended[key] = order.on_behalf_of
        for name, meanings in refused.items():
            for party, kept_id in meanings.items():
                if self.named(party, kept_id) is not None:
                    self._refused.setdefault(name, {})[party] = kept_id

    def export(self) -> list[Any]:
        """All but its orders."""
        return [
            sorted(self._shared_ids),
            [[name, dict(meanings)] for name, meanings in self._refused.items()],
            [list(self._ended), list(self._ended.values())],
            [[key, outcome] for key, outcome in self._mass_cancels.items()],
        ]

    def restore(self, row: Any) -> None:
        self._shared_ids, self._refused = set(row[0]), dict(row[1])
        self._ended = dict(zip(row[2][0], row[2][1], strict=True))
        self._mass_cancels = dict(row[3])


def _key(on_behalf_of: str, client_id: str) -> str:
    return f"{on_behalf_of}{SEPARATOR}{client_id}"


def _mass_cancel_key(command: CancelAll) -> str:
    terms = [command.on_behalf_of, command.client_id, command.symbol, command.side, command.account]
    if command.months_only:
        terms.append("months")
    return SEPARATOR.join([(term or "")[:LONGEST_REMEMBERED_ID] for term in terms])
