"""A contract's bars and latest trades, kept up to date by reading only the trades that are new."""

from collections import deque
from typing import Any

import msgspec

from gateway.admin.http.admin_gateway import Steps
from gateway.admin.http.notices import local_time
from gateway.exchange.exchange import Exchange
from matching.model.orders import Trade
from matching.query import Bar, Venue
from matching.rulebook.local_time import SECOND_NS
from matching.rulebook.ticks import Tick

MOST_BARS = 1500
MOST_TRADES = 200
CHARTS_KEPT = 128  # Those most lately asked for.
TRADES_A_STEP = 100


class Chart:
    def __init__(self, symbol: str, seconds: int) -> None:
        self._symbol = symbol
        self._width_ns = seconds * SECOND_NS
        self._begin(None)

    def follow(self, exchange: Exchange) -> Steps[None]:
        """Several requests may be doing this at once."""
        venue = exchange.venue
        while True:
            # Only these change a trade that has been read.
            revisions = sum(exchange.counters.revisions.values())
            basis = (venue.trading_day.date, exchange.faults.count, revisions)
            if basis != self._basis:
                self._begin(basis)
            trades = venue.trades[self._read : self._read + TRADES_A_STEP]
            self._read += len(trades)
            for trade in trades:
                self._add(venue, trade)
            if len(trades) < TRADES_A_STEP:
                return
            yield

    def view(self, venue: Venue, most_trades: int) -> dict[str, Any]:
        bars = [*self._closed, self._bar_view(venue)] if self._bar.trades else []
        trades = list(reversed(self._trades))[:most_trades]
        return {"bars": bars, "trades": [_trade_view(venue, trade) for trade in trades]}

    def _begin(self, basis: object) -> None:
        self._basis = basis
        self._read = 0
        self._closed: deque[msgspec.Raw] = deque(maxlen=MOST_BARS - 1)
        self._bar = Bar()
        self._starts_ns = 0
        self._tick = Tick("1")
        self._trades: deque[Trade] = deque(maxlen=MOST_TRADES)

    def _add(self, venue: Venue, trade: Trade) -> None:
        if trade.contract.symbol != self._symbol:
            spread = trade.spread
            if spread is None or spread.contract.symbol != self._symbol:
                return
            if self._trades and self._trades[-1].trade_id == spread.trade_id:
                return  # This is its second leg.
            trade = spread
        self._trades.append(trade)
        if trade.is_leg():
            return
        if trade.time_ns >= self._starts_ns + self._width_ns or not self._bar.trades:
            if self._bar.trades:
                self._closed.append(self._bar_view(venue))
            local_ns = trade.time_ns + venue.schedule.utc_offset_s(trade.time_ns) * SECOND_NS
            self._bar, self._starts_ns = Bar(), trade.time_ns - local_ns % self._width_ns
            self._tick = trade.contract.tick
        self._bar.mark(trade.price)
        self._bar.volume_lots += trade.lots
        self._bar.trades += 1

    def _bar_view(self, venue: Venue) -> msgspec.Raw:
        prices = [self._tick.text(price) for price in self._bar.prices() if price is not None]
        view = {
            "time": local_time(venue, self._starts_ns),
            **dict(zip(("open", "high", "low", "close"), prices, strict=True)),
            "volume": self._bar.volume_lots,
        }
        return msgspec.Raw(msgspec.json.encode(view))


def _trade_view(venue: Venue, trade: Trade) -> dict[str, Any]:
    aggressor = trade.aggressor
    return {
        "trade_id": trade.trade_id,
        "time": local_time(venue, trade.time_ns),
        "price": trade.contract.tick.text(trade.price),
        "quantity": trade.lots,
        "aggressor": None if aggressor is None else "buy" if aggressor is trade.buy else "sell",
        "spread_leg": trade.is_leg(),
    }
