"""A contract's trades, busts and corrections, kept until every subscriber has been sent them."""

from typing import Final, final

from gateway.fix.market_data.book_entries import CHANGE, DELETE, NEW, TRADE
from gateway.fix.market_data.updates import ENTRIES_A_MESSAGE, INCREMENTAL_REFRESH, Update
from matching.base.work import ENTRY, Work
from matching.model.events import TradeRevised
from matching.model.orders import Trade

BATCHES_KEPT: Final = 16


@final
class TradeBatch:
    """A message of trades alone, for subscribers that are more than a message behind."""

    def __init__(self, update: Update, end: int, last_trade: str) -> None:
        self.update: Final = update
        self.end: Final = end
        self.last_trade: Final = last_trade


@final
class TradeLog:
    """A subscriber's place in it is the count of those that came before."""

    def __init__(self, symbol: str, work: Work) -> None:
        self.count = 0
        self._symbol: Final = symbol
        self._work: Final = work
        self._trades: Final[list[Trade | TradeRevised]] = []
        self._batches: Final[dict[int, TradeBatch]] = {}

    def append(self, trade: Trade | TradeRevised) -> None:
        self._trades.append(trade)
        self.count += 1

    def forget_before(self, place: int) -> None:
        del self._trades[: max(place - self._start(), 0)]

    def add_entries(self, start: int, end: int, entries: list[str]) -> str:
        """Returns the price and size of the last new trade among them, if there is one."""
        last_trade, offset = "", self._start()
        assert start >= offset
        self._work.add((end - start) * ENTRY)
        for logged in self._trades[start - offset : end - offset]:
            if isinstance(logged, Trade):
                trade, action = logged, NEW
            else:
                trade, action = logged.new or logged.old, DELETE if logged.new is None else CHANGE
            fields = f"270={trade.contract.tick.text(trade.price)}\x01271={trade.lots}\x01"
            entries.append(
                f"279={action}\x01269={TRADE}\x01278={trade.trade_id}\x01"
                f"55={self._symbol}\x01{fields}"
            )
            if action == NEW:
                last_trade = fields
        return last_trade

    def batch_from(self, start: int) -> TradeBatch:
        """Batches end at round places, so that subscribers come to share them."""
        batch = self._batches.get(start)
        if batch is None:
            end = start - start % ENTRIES_A_MESSAGE + ENTRIES_A_MESSAGE
            entries: list[str] = []
            last_trade = self.add_entries(start, end, entries)
            batch = TradeBatch(Update(INCREMENTAL_REFRESH, entries), end, last_trade)
            self._batches[start] = batch
            if len(self._batches) > BATCHES_KEPT:
                del self._batches[next(iter(self._batches))]
        return batch

    def _start(self) -> int:
        return self.count - len(self._trades)
