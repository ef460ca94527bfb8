"""Which entries concern a contract, beyond those that name it."""

from typing import Any

from gateway.audit.entries import MEASURE, Entry, EntryKind
from gateway.journal.records import Turn


class SymbolFilter:
    def __init__(self, symbol: str) -> None:
        self._symbol = symbol
        self._product: str | None = None
        self._market: str | None = None

    def follow(self, turn: Turn) -> None:
        """Learn the contract's product and market from each charter that is adopted."""
        for row in turn.commands:
            if row[0] == "charter":
                products = row[2]["rulebook"]["products"]
                for product in sorted(products, key=lambda at: len(at["code"])):
                    if f"{self._symbol}-".startswith(f"{product['code']}-"):
                        self._product, self._market = product["code"], product["market"]

    def concerns(self, entry: Entry) -> bool:
        if self._symbol in (entry.symbol, entry.spread):
            return True
        is_action = entry.kind is EntryKind.COMMAND and entry.name == MEASURE
        return is_action and self._is_covered(entry.terms)

    def _is_covered(self, terms: dict[str, Any]) -> bool:
        if "scope" in terms:
            scope = terms["scope"]
            return (
                scope["symbol"] in (None, self._symbol)
                and scope["product"] in (None, self._product)
                and scope["market"] in (None, self._market)
            )
        if "changes" in terms:
            changes = terms["changes"]
            return (
                bool(changes["days"])
                or any(self._symbol == at["symbol"] for at in changes["months"])
                or any(
                    self._product in (at["products"] or [self._product]) for at in changes["hours"]
                )
            )
        return self._symbol in terms.get("prices", ())
