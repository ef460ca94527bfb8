"""A trader's orders by their ids, in pages, so that nothing is ever done to them all at once.

An order that ended without a fill can never change again, so it can be packed into a few bytes.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from datetime import date
from typing import Any, Final, final

from matching.base.work import BYTES_A_UNIT, ENTRY, LOOK, Work
from matching.model.orders import Order, OrderStatus, PositionEffect, Side, TimeInForce
from matching.rulebook.contracts import Contract

ORDERS_A_PAGE: Final = 512
START: Final = b"\xff"  # Of a packed record. No UTF-8 text holds this byte.
SEPARATOR: Final = "\x01"  # No id or name holds it.

_KINDS: Final = [
    (side, time_in_force, effect, far_effect, status)
    for side in Side
    for time_in_force in TimeInForce
    for effect in PositionEffect
    for far_effect in PositionEffect
    for status in OrderStatus
]
_KIND_NUMBERS: Final = {kind: number for number, kind in enumerate(_KINDS)}


def is_packable(order: Order) -> bool:
    """No trade refers to it, so no bust or correction can reach it."""
    return order.leaves_lots == 0 and order.filled_lots == 0


def party_text(on_behalf_of: str | None) -> str:
    return "" if on_behalf_of is None else f"={on_behalf_of}"


@final
class StoredPage:
    def __init__(self, first_id: int, day: int) -> None:
        self.first_id: Final = first_id
        self.day = day  # It is brought up to date when it is next used.
        self.added = 0
        self.orders: list[Order] = []  # In id order, but for those that are packed.
        self.packed = b""
        # What the packed orders share, each with its number.
        self.contracts: dict[Contract, int] = {}
        self.echoes: dict[str, int] = {}

    def pack(self, order: Order) -> bytes:
        kind = (order.side, order.time_in_force, order.effect, order.far_effect, order.status)
        price, good_till = order.price, order.good_till
        fields = [
            str(order.order_id - self.first_id),
            order.client_id,
            order.account,
            str(self.contracts.setdefault(order.contract, len(self.contracts))),
            str(_KIND_NUMBERS[kind]),
            "" if price is None else str(price),
            str(order.lots),
            "" if good_till is None else good_till.isoformat(),
            party_text(order.on_behalf_of),
            str(self.echoes.setdefault(order.echo, len(self.echoes))),
            str(order.busted_lots) if order.busted_lots else "",
            order.customer,
        ]
        return START + SEPARATOR.join(fields).encode()

    def unpack(self, trader: str, order_id: int) -> Order | None:
        start = self.packed.find(START + f"{order_id - self.first_id}{SEPARATOR}".encode())
        if start < 0:
            return None
        end = self.packed.find(START, start + 1)
        record = self.packed[start + 1 : len(self.packed) if end < 0 else end]
        fields = record.decode().split(SEPARATOR, 11)
        side, time_in_force, effect, far_effect, status = _KINDS[int(fields[4])]
        order = Order(
            order_id,
            trader,
            fields[1],
            fields[2],
            list(self.contracts)[int(fields[3])],
            side,
            int(fields[5]) if fields[5] else None,
            int(fields[6]),
            time_in_force,
            effect,
            far_effect,
            date.fromisoformat(fields[7]) if fields[7] else None,
            fields[11],
            fields[8][1:] if fields[8] else None,
            list(self.echoes)[int(fields[9])],
        )
        order.end(status)
        order.busted_lots, order.ended_day = int(fields[10] or "0"), self.day
        return order


@final
class OrderStore:
    """Those that are working, or ended on this trading day."""

    def __init__(self, trader: str, work: Work) -> None:
        self.day = 0
        self.unpacked = 0  # How many orders its pages hold as objects.
        self._trader: Final = trader
        self._work: Final = work
        self._pages: Final[list[StoredPage]] = []
        self._first_ids: Final[list[int]] = []

    def add(self, order: Order) -> None:
        """Its id is above all the others."""
        pages = self._pages
        if not pages or pages[-1].added == ORDERS_A_PAGE:
            self._open_page(order.order_id)
        page = pages[-1]
        page.orders.append(order)
        page.added += 1
        self.unpacked += 1

    def find(self, order_id: int) -> Order | None:
        """A packed order comes as a new copy each time, so compare orders by their ids."""
        number = bisect_right(self._first_ids, order_id) - 1
        if number < 0:
            return None
        page = self._page(number)
        place = bisect_left(page.orders, order_id, key=_id_of)
        if place < len(page.orders) and page.orders[place].order_id == order_id:
            return page.orders[place]
        self._work.add(ENTRY + len(page.packed) // BYTES_A_UNIT)
        return page.unpack(self._trader, order_id)

    def unpacked_orders(self) -> list[Order]:
        """Oldest first."""
        return [order for number in range(len(self._pages)) for order in self._page(number).orders]

    def tidy(self, number: int, packs: bool) -> int:
        """Bring that page up to date, and give the number of the next, or -1 after the last."""
        if number >= len(self._pages):
            return -1
        page = self._page(number)
        self._work.add(LOOK + len(page.orders) * LOOK)
        if not page.orders and not page.packed:
            del self._pages[number], self._first_ids[number]
            return number
        records = [page.pack(order) for order in page.orders if packs and is_packable(order)]
        if records:
            added = b"".join(records)
            page.orders = [order for order in page.orders if not is_packable(order)]
            page.packed += added
            self.unpacked -= len(records)
            self._work.add(len(records) * ENTRY + len(page.packed) // (8 * BYTES_A_UNIT))
        return number + 1

    def export(self, number_of: Callable[[Contract], int]) -> list[Any]:
        pages = [self._page(number) for number in range(len(self._pages))]
        return [
            [
                page.first_id,
                page.added,
                [order.order_id for order in page.orders],
                page.packed,
                [number_of(contract) for contract in page.contracts],
                list(page.echoes),
            ]
            for page in pages
        ]

    def restore(self, rows: Any, orders: dict[int, Order], contracts: list[Contract]) -> None:
        for first_id, added, order_ids, packed, contract_numbers, echoes in rows:
            page = self._open_page(first_id)
            page.added, page.packed = added, packed
            page.orders = [orders[order_id] for order_id in order_ids]
            page.contracts = {contracts[each]: place for place, each in enumerate(contract_numbers)}
            page.echoes = {echo: place for place, echo in enumerate(echoes)}
            self.unpacked += len(order_ids)

    def _open_page(self, first_id: int) -> StoredPage:
        page = StoredPage(first_id, self.day)
        self._pages.append(page)
        self._first_ids.append(first_id)
        return page

    def _page(self, number: int) -> StoredPage:
        page, day = self._pages[number], self.day
        if page.day != day:
            kept = [order for order in page.orders if order.lasted_into(day)]
            self._work.add(len(page.orders) * 2 * LOOK)
            self.unpacked -= len(page.orders) - len(kept)
            page.day, page.orders = day, kept
            page.packed, page.contracts, page.echoes = b"", {}, {}
        return page


def _id_of(order: Order) -> int:
    return order.order_id
