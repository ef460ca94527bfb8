"""The simulated traders. Each has a FIX session of its own, and acts when it is given a turn."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from random import Random

from zaraba import Client
from zaraba.client import Side

# With the widest quote, this keeps every trade inside the demo rulebook's breaker bands.
_MAX_DRIFT_TICKS = 12
_TAKER_REACH_TICKS = 4
# From the base price: past all that a simulated trader reaches, and still inside those bands.
DEEP_TICKS = range(17, 24)


@dataclass
class FairValue:
    """A contract, and what the traders agree it is worth."""

    symbol: str
    tick: Decimal
    base_price: Decimal
    drift_ticks: int = 0

    def wander(self, rng: Random) -> None:
        """Move a tick, more likely towards the base price the further away it is."""
        up = rng.random() < 0.5 - self.drift_ticks / (2 * _MAX_DRIFT_TICKS)
        self.drift_ticks += 1 if up else -1

    def price(self, ticks_above_value: int) -> Decimal:
        return self.base_price + (self.drift_ticks + ticks_above_value) * self.tick


@dataclass
class _Quote:
    cl_ord_id: str
    price: Decimal


@dataclass
class Maker:
    """Keeps a bid and an offer in each contract, amending them as its fair value moves.

    It also keeps one of each at `deep_ticks` from the base price, which gives the book its depth.
    """

    client: Client
    rng: Random
    half_spread_ticks: int
    deep_ticks: Sequence[int]
    # By symbol, side and depth; 0 is the front.
    _quotes: dict[tuple[str, Side, int], _Quote] = field(default_factory=dict)

    def act(self, contract: FairValue) -> None:
        sides: list[tuple[Side, Decimal]] = [
            ("buy", contract.price(-self.half_spread_ticks)),
            ("sell", contract.price(self.half_spread_ticks)),
        ]
        offer = self._quotes.get((contract.symbol, "sell", 0))
        if offer and offer.price < sides[1][1]:
            sides.reverse()  # The offer moves up first, or the bid might trade with it.
        self._read_reports()
        for side, price in sides:
            self._quote(contract.symbol, side, 0, price)
        for depth in self.deep_ticks:
            self._quote(contract.symbol, "buy", depth, contract.base_price - depth * contract.tick)
            self._quote(contract.symbol, "sell", depth, contract.base_price + depth * contract.tick)
        self._read_reports()

    def _quote(self, symbol: str, side: Side, depth: int, price: Decimal) -> None:
        quote = self._quotes.get((symbol, side, depth))
        if quote is None:
            cl_ord_id = self.client.order(symbol, side, self.rng.randint(5, 20), price)
            self._quotes[symbol, side, depth] = _Quote(cl_ord_id, price)
        elif quote.price != price:
            cl_ord_id = self.client.amend(quote.cl_ord_id, price=price)
            self._quotes[symbol, side, depth] = _Quote(cl_ord_id, price)

    def _read_reports(self) -> None:
        """Forget the quotes that are finished, so that the next turn replaces them."""
        for report in self.client.sync():
            for key, quote in list(self._quotes.items()):
                if report.get(11) != quote.cl_ord_id:
                    continue
                if report.type == "9" and report[39] in ("0", "1"):
                    # The amendment was refused, and the order lives on under its old id.
                    self.client.cancel(report[41], symbol=key[0], side=key[1])
                if report.type == "9" or report.get(151) == "0":
                    del self._quotes[key]


@dataclass
class Taker:
    """Buys or sells a few lots at once, at whatever is quoted nearby."""

    client: Client
    rng: Random

    def act(self, contract: FairValue) -> None:
        side: Side = "buy" if self.rng.random() < 0.5 else "sell"
        reach = contract.price(_TAKER_REACH_TICKS if side == "buy" else -_TAKER_REACH_TICKS)
        lots, price = self._terms(contract, reach)
        self.client.order(contract.symbol, side, lots, price, time_in_force="FaK")
        self.client.sync()

    def _terms(self, contract: FairValue, price: Decimal) -> tuple[int, Decimal]:
        return self.rng.randint(1, 8), price


class Novice(Taker):
    """Makes each of the usual mistakes in turn, and in between buys or sells a lot."""

    _turns = 0

    def _terms(self, contract: FairValue, price: Decimal) -> tuple[int, Decimal]:
        attempts = [
            (1, price * 10),  # Beyond the price limits.
            (1, price),
            (100, price),  # Over its position limit.
            (2, price),
            (1, price + contract.tick / 2),  # Off the tick.
            (1, price),
        ]
        self._turns += 1
        return attempts[(self._turns - 1) % len(attempts)]
