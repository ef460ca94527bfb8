"""Self-trade prevention in an auction: its price, and the orders that must go before it is held."""

from collections import deque
from collections.abc import Iterator
from typing import Final, final

from matching.base.work import LOOK
from matching.book.contract_book import ContractBook
from matching.book.itayose import Exclusions, Uncrossing, find_uncrossing
from matching.book.price_limits import PriceRange
from matching.model.orders import Order, Side

# Taking orders out moves the price, which may bring others in. After this many rounds, every
# order goes that could meet its own account at any price, so that the work stays bounded.
ROUNDS: Final = 4
LOOK_COST: Final = 4 * LOOK  # Of one order or account, in one pass.
BLOCK_BITS: Final = 10  # Orders are sorted by id a block at a time.


@final
class AuctionPlan:
    """Worked out a look at a time, on a book that does not change meanwhile."""

    def __init__(self, book: ContractBook, limits: PriceRange | None) -> None:
        self.limits: Final = limits
        self.uncrossing: Uncrossing | None = None
        self.excluded: Final[deque[Order]] = deque()  # They are left out to find it.
        self.looks = 0
        self._book: Final = book
        self._gone: Final[dict[int, set[int]]] = {}  # The ids of those, by block.
        self._exclusions: Final = Exclusions()
        self._rest: Iterator[None] = self._work_out()

    def advance(self, most_looks: int) -> bool:
        """Says whether it is complete."""
        for _ in range(most_looks):
            if next(self._rest, True):
                self.stop()
                return True
            self.looks += 1
            self._book.sink.work.add(LOOK_COST)
        return False

    def stop(self) -> None:
        self._rest = iter(())  # It refers back to the plan, which would never be freed.

    def _work_out(self) -> Iterator[None]:
        book, reference = self._book, self._book.last_or_base_price()
        self.uncrossing = find_uncrossing(book, self.limits, reference)
        accounts: list[str] = []
        for account in [] if self.uncrossing is None else book.bids.stp_accounts_here():
            if _crosses_itself(book, account):
                accounts.append(account)
            yield None
        for number in range(ROUNDS + 1 if accounts else 0):
            uncrossing, earlier = self.uncrossing, len(self.excluded)
            if uncrossing is None:
                break
            yield from self._exclude(accounts, uncrossing.price if number < ROUNDS else None)
            if len(self.excluded) == earlier:
                break
            self.uncrossing = find_uncrossing(book, self.limits, reference, self._exclusions)

    def _exclude(self, accounts: list[str], price: int | None) -> Iterator[None]:
        """Of the orders that accept the price, each that crosses an earlier one of its account."""
        blocks: dict[int, list[Order]] = {}
        for account in accounts:
            for side in (self._book.bids, self._book.asks):
                for order in side.orders_of(account):
                    yield None
                    if price is not None and not order.accepts(price):
                        break
                    blocks.setdefault(order.order_id >> BLOCK_BITS, []).append(order)
        bids: dict[str, Order] = {}  # Each account's best that stays.
        asks: dict[str, Order] = {}
        for number in sorted(blocks):
            gone = self._gone.setdefault(number, set())
            for order in sorted(blocks.pop(number), key=_order_id):
                if order.order_id not in gone and _meets_own(order, bids, asks):
                    gone.add(order.order_id)
                    self.excluded.append(order)
                    self._exclusions.add(order)
                yield None


def _order_id(order: Order) -> int:
    return order.order_id


def _crosses_itself(book: ContractBook, account: str) -> bool:
    ask = book.asks.first_of(account)
    bid = None if ask is None else book.bids.first_of(account)
    return ask is not None and bid is not None and _reaches(bid, ask)


def _meets_own(order: Order, bids: dict[str, Order], asks: dict[str, Order]) -> bool:
    """If it does not, it stays, and may become its account's best."""
    own, other = (bids, asks) if order.side is Side.BUY else (asks, bids)
    rival, best = other.get(order.account), own.get(order.account)
    if rival is not None and _reaches(order, rival):
        return True
    if best is None or (best.price is not None and order.accepts(best.price)):
        own[order.account] = order
    return False


def _reaches(order: Order, opposite: Order) -> bool:
    return opposite.price is None or order.accepts(opposite.price)
