"""Which simulated traders there are, what they trade, and whose turn it is."""

from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from random import Random
from typing import Any

from gateway.cli.demo.traders import DEEP_TICKS, FairValue, Maker, Novice, Taker
from gateway.parsing.toml_file import read_toml
from gateway.system.shipped import shipped
from zaraba import Client, Disconnected

MAKERS = ("MAKER1", "MAKER2", "MAKER3")
TAKERS = ("TAKER1", "TAKER2")
NOVICE = "NOVICE"
TRADERS = (*MAKERS, *TAKERS, NOVICE)

FEATURED = "GOLDR"

_FEATURED_WEIGHT = 6  # It gets this many turns to another contract's one.
_TAKING_CHANCE = 0.5


class Simulation:
    """Traders act one at a time, so with no guest a seed always gives the same trades."""

    def __init__(self, clients: Mapping[str, Client], seed: int) -> None:
        self._clients = clients
        self._contracts: dict[str, FairValue] = {}
        self._open: list[FairValue] = []
        self._rng = Random(seed)
        self._makers = [
            Maker(clients[name], self._rng, rank, DEEP_TICKS[rank - 1 :: len(MAKERS)])
            for rank, name in enumerate(MAKERS, start=1)
        ]
        self._takers = [Taker(clients[name], self._rng) for name in TAKERS]
        self._novice = Novice(clients[NOVICE], self._rng)
        products = read_toml(shipped("demo/rulebook.toml"))["product"]
        self._ticks = {product["code"]: Decimal(product["tick"]) for product in products}

    def follow(self, listing: list[dict[str, str]]) -> None:
        """Trade the contracts that the exchange now has open, and quote any that are new."""
        self._open = []
        for listed in listing:
            if listed["phase"] != "CONTINUOUS":
                continue
            symbol, base_price = listed["symbol"], Decimal(listed["base_price"])
            if symbol not in self._contracts or self._contracts[symbol].base_price != base_price:
                tick = self._ticks[symbol.partition("-")[0]]
                self._contracts[symbol] = FairValue(symbol, tick, base_price)
                self._quote(self._contracts[symbol])
            self._open.append(self._contracts[symbol])

    def readmit(self, sessions: list[dict[str, Any]]) -> None:
        """Log on any trader whose session was disabled, and is now enabled."""
        for session in sessions:
            client = self._clients.get(session["session"])
            if client is not None and not client.logged_on and session["disabled"] is None:
                with suppress(Disconnected):
                    client.logon()

    def turn(self) -> None:
        """One contract's fair value moves, the makers follow it, and someone may trade."""
        if not self._open:
            return
        weights = [_FEATURED_WEIGHT if value.symbol == FEATURED else 1 for value in self._open]
        [contract] = self._rng.choices(self._open, weights)
        contract.wander(self._rng)
        self._quote(contract)
        if self._rng.random() < _TAKING_CHANCE:
            _give_turn(self._rng.choice(self._takers), contract)

    def novice_turn(self) -> None:
        """The novice sends an order, which the exchange may well reject."""
        if self._open:
            _give_turn(self._novice, self._rng.choice(self._open))

    def _quote(self, contract: FairValue) -> None:
        for maker in self._makers:
            _give_turn(maker, contract)


def _give_turn(trader: Maker | Taker, contract: FairValue) -> None:
    with suppress(Disconnected):  # The operator may have disabled its session.
        trader.act(contract)
