"""A trader's orders, and the ids by which its requests name them.

A trader may act on behalf of others, each of whom has ids of its own. "" is the trader itself.
"""

from collections.abc import Callable
from typing import Any, Final, final

from matching.accounts.client_ids import ClientIds
from matching.accounts.order_store import OrderStore
from matching.accounts.recent_requests import MassCancels, RefusedIds
from matching.accounts.tidying import Tidying, TidyingPass
from matching.accounts.working_orders import WorkingOrders
from matching.base.rejects import Reject, RejectReason
from matching.base.work import LOOK
from matching.model.commands import CancelAll
from matching.model.orders import Order
from matching.model.reference_data import Trader
from matching.rulebook.contracts import Contract

# Packing costs a little time, so it begins only when this many orders have ended unfilled in a day.
PACKING_STARTS_AT: Final = 50_000
PACKED_A_PASS: Final = 4096  # At least. More if the pass has many others to look at.
LOOKS_A_PACKED_ORDER: Final = 8


@final
class Blotter:
    def __init__(self, trader: Trader, tidying: Tidying) -> None:
        self.id: Final[str] = trader.id
        self.participant: Final[str] = trader.participant
        self.default_account: str | None = trader.default_account
        self.working_orders = 0
        self.by_contract: Final = WorkingOrders()
        self._store: Final = OrderStore(trader.id, tidying.work)
        self.ids: Final = ClientIds(self._store, tidying.work)
        self.ids_used = 0  # Of its limit for the day.
        self._replaces = 0  # Of its working orders, which carry those ids into the next day.
        self.refused = RefusedIds()
        self.mass_cancels: Final = MassCancels()
        self._tidying: Final = tidying
        self._pass: Final = TidyingPass(self.ids, self._store)
        self._awaits_roll = False  # The next day has begun, but this one's ids are still known.
        self._until_packing = PACKING_STARTS_AT  # How many more orders may end unfilled.
        self._may_have_packable = False

    def add(self, order: Order) -> None:
        self._store.add(order)
        self.take_id(order.client_id, order)

    def take_id(self, client_id: str, order: Order) -> None:
        self.ids.take(client_id, order)
        if self.refused.count:
            self.refused.forget(order.on_behalf_of or "", client_id)

    def take_own_id(self, client_id: str, order: Order) -> None:
        """After `take_id`, if it was the trader itself that gave this id to another's order."""
        self.ids.take_own(client_id, order)
        self.refused.forget("", client_id)

    def note_replace(self, order: Order) -> None:
        order.replaces += 1
        self._replaces += 1

    def note_end(self, order: Order, is_yesterdays: bool = False) -> None:
        """`is_yesterdays` if it leaves by work that was left over from before the roll."""
        if order.ended_day >= 0:  # A bust has opened it for an instant.
            return
        order.ended_day = self._store.day
        self._replaces -= order.replaces
        if self._awaits_roll:
            if is_yesterdays:
                self.ids_used -= order.replaces
            else:
                order.ended_day += 1
        elif order.filled_lots == 0:
            self._may_have_packable = True
            self._until_packing -= 1
            if self._until_packing <= 0:
                self.start_packing()

    def start_packing(self) -> None:
        self._until_packing = max(PACKED_A_PASS, self._store.unpacked // LOOKS_A_PACKED_ORDER)
        self._pass.packs = True
        self._tidying.ask_for(self._pass)

    def pack_early(self) -> None:
        """For when memory is short."""
        if self._may_have_packable and not (self._awaits_roll or self._pass.is_queued):
            self._may_have_packable, self._pass.packs = False, True
            self._tidying.ask_for(self._pass)

    def named(self, on_behalf_of: str, client_id: str) -> Order | None:
        """The order that has taken this id among that party's. Like `find`, it may give a copy."""
        order = self.ids.first(client_id)
        if order is None or order.on_behalf_of is None or order.on_behalf_of == on_behalf_of:
            return order
        return self.ids.later(on_behalf_of, client_id)

    def find(self, order_id: int) -> Order | None:
        """One that ended without a fill may come as a new copy each time."""
        return self._store.find(order_id)

    def resolve(self, on_behalf_of: str, client_id: str) -> tuple[Order | None, str]:
        """The order that a request means by this id, and the accepted id that it stands for.

        The trader itself may name anyone's order. If that leaves a doubt, it raises `Reject`.
        """
        order = self.named(on_behalf_of, client_id)
        if order is not None:
            return order, client_id
        kept_id = self.refused.kept_id(on_behalf_of, client_id, self._store.day)
        if kept_id is not None:
            return self.named(on_behalf_of, kept_id), kept_id
        if on_behalf_of:
            return None, client_id
        order = self.ids.first(client_id)
        meanings = self.refused.meanings(client_id, self._store.day)
        self._tidying.work.add(len(meanings) * LOOK)
        if self.ids.is_shared(client_id) or len(meanings) + (order is not None) > 1:
            text = f"the id {client_id} has been used on behalf of more than one party"
            raise Reject(text, RejectReason.AMBIGUOUS_ID)
        for party, meant_id in meanings:
            return self.named(party, meant_id), meant_id
        return order, client_id

    def working(self) -> list[Order]:
        """Oldest first."""
        return self.by_contract.oldest_first()

    def note_refusal(self, on_behalf_of: str, client_id: str, order: Order) -> None:
        if self.named(on_behalf_of, client_id) is None:
            self.refused.note(on_behalf_of, client_id, order.client_id, order)

    def note_mass_cancel(self, command: CancelAll, outcome: list[int]) -> None:
        self.mass_cancels.note(command, outcome, self._store.day)

    def outcome_of(self, command: CancelAll) -> list[int] | None:
        """If just this has run today: its report's id, and the number of orders it took."""
        return self.mass_cancels.outcome_of(command, self._store.day)

    def await_roll(self) -> None:
        """What it does from here on counts as the next day's. Packing would lose that."""
        self._awaits_roll, self._pass.packs, self.ids_used = True, False, self._replaces

    def is_to_be_forgotten(self, order: Order) -> bool:
        return not order.lasted_into(self._store.day + 1)

    def forget_finished_orders(self) -> None:
        """No answer has them from this moment, though their memory is freed later."""
        self._store.day += 1
        if not self._awaits_roll:
            self.ids_used = self._replaces
        self._awaits_roll = False
        self._until_packing, self._pass.packs = PACKING_STARTS_AT, False
        self._tidying.ask_for(self._pass)

    def discard(self) -> None:
        """For a trader that has gone. It has no working order, so two days empty it."""
        self.forget_finished_orders()
        self.forget_finished_orders()

    def unpacked_orders(self) -> list[Order]:
        """Those that `export` names by their ids, some more than once."""
        return self._store.unpacked_orders() + self.ids.unpacked_orders()

    def export(self, number_of: Callable[[Contract], int]) -> list[Any]:
        day = self._store.day
        return [
            self._store.export(number_of),
            self.ids.export(),
            self.ids_used,
            self._until_packing,
            self.refused.export(day),
            self.mass_cancels.export(day),
            self._ended_since_roll() if self._awaits_roll else None,
        ]

    def restore(self, row: Any, orders: dict[int, Order], contracts: list[Contract]) -> None:
        self._awaits_roll, self._may_have_packable = row[6] is not None, True
        for order_id in row[6] or []:
            orders[order_id].ended_day = 1
        self._store.restore(row[0], orders, contracts)
        self.ids.restore(row[1], orders)
        self.ids_used, self._until_packing = row[2], row[3]
        self._replaces = sum(
            [order.replaces for order in self._store.unpacked_orders() if order.leaves_lots]
        )
        self.refused.restore(row[4], self.named)
        self.mass_cancels.restore(row[5])

    def restore_ids(self, client_ids: list[str], orders: list[Order]) -> None:
        """From format 1, which has only each id and its order."""
        self._may_have_packable = True
        by_id = {order.order_id: order for order in orders}
        for order_id in sorted(by_id):
            self._store.add(by_id[order_id])
        for client_id, order in zip(client_ids, orders, strict=True):
            self.ids.take(order.client_id if order.client_id == client_id else client_id, order)

    def _ended_since_roll(self) -> list[int]:
        store = self._store
        return [order.order_id for order in store.unpacked_orders() if order.ended_day > store.day]
