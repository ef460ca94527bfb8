"""How the file divides the rulebook's markets among partitions, and this one's share."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from gateway.config.participants import folded, resolve_name
from gateway.config.tables import ConfigFile
from gateway.parsing.fields import suggest
from gateway.parsing.toml_file import key_path, shown
from matching.model.money import places_needed
from matching.model.reference_data import (
    IDS_A_PARTITION,
    MOST_PARTITIONS,
    Participant,
    Partition,
    ReferenceData,
)
from matching.rulebook.model import Rulebook


@dataclass(frozen=True)
class Split:
    markets: dict[str, tuple[str, ...]]  # By partition, in the order of their numbers.
    own: str

    def homes(self, rulebook: Rulebook) -> dict[str, str]:
        """Each product's partition, by its code."""
        names = {market: name for name, markets in self.markets.items() for market in markets}
        placed = (product for product in rulebook.products if product.market in names)
        return {product.code: names[product.market] for product in placed}

    def share_of(self, whole: ReferenceData) -> ReferenceData:
        rulebook = whole.rulebook
        elsewhere = {code: home for code, home in self.homes(rulebook).items() if home != self.own}
        products = tuple(product for product in rulebook.products if product.code not in elsewhere)
        codes = {product.code for product in products}
        # Money is rounded to one unit in every partition, whichever has the finest tick.
        clearing = replace(rulebook.clearing, money_places=places_needed(rulebook))
        return replace(
            whole,
            rulebook=replace(rulebook, products=products, clearing=clearing),
            participants=tuple(map(self._with_own_clearers, whole.participants)),
            base_prices={
                name: price
                for name, price in whole.base_prices.items()
                if name in codes or name.rpartition("-")[0] in codes
            },
            partition=Partition(self.own, number_of(self.own), elsewhere),
        )

    def _with_own_clearers(self, firm: Participant) -> Participant:
        """Its clearer in another partition's market has no say over it here."""
        own = self.markets[self.own]
        clearers = {market: name for market, name in firm.clearers.items() if market in own}
        return replace(firm, clearers=clearers)


def number_of(name: str) -> int:
    """It sets a partition's ids. No partition sees another's file, so only its name can decide.

    Journals hold the number, so this must never change. As the divisor is prime, names that
    differ only in one letter or digit never share a number.
    """
    return int.from_bytes(folded(name).encode(), "big") % MOST_PARTITIONS + 1


def read_split(file: ConfigFile, rulebook: Rulebook, faults: list[str]) -> Split | None:
    """None if the file has no partitions. It adds to `faults`."""
    own = file.exchange.partition
    if not file.partition:
        if own is not None:
            faults.append(
                f"exchange.partition = {shown(own)}: no [[partition]] is listed; "
                "add one for each, or remove this"
            )
        return None
    markets = _read_markets(file, rulebook, faults)
    by_folded = {folded(name): name for name in markets}
    split = Split(markets, "" if own is None else by_folded.get(folded(own), own))
    faults += _own_faults(split)
    faults += _split_faults(split, rulebook)
    # A filing quotes a trade's id, which is read as any other number is.
    digits = len(str(MOST_PARTITIONS * IDS_A_PARTITION))
    if file.limits.number_digits < digits:
        faults.append(
            f"limits.number_digits = {file.limits.number_digits}: a partition's ids have up to "
            f"{digits} digits; allow at least that many"
        )
    return split


def _read_markets(
    file: ConfigFile, rulebook: Rulebook, faults: list[str]
) -> dict[str, tuple[str, ...]]:
    known = list(dict.fromkeys(product.market for product in rulebook.products))
    markets: dict[str, tuple[str, ...]] = {}
    homes: dict[str, str] = {}
    names: dict[int, str] = {}
    for index, table in enumerate(file.partition):
        name = table.name
        where = f"{key_path('partition', index, 'name')} = {shown(name)}"
        if folded(name) in map(folded, markets):
            faults.append(f"{where}: is listed twice; give each its own name")
            continue
        if (other := names.setdefault(number_of(name), name)) != name:
            faults.append(
                f"{where}: a name sets its partition's ids, and this gives the same as "
                f"{shown(other)}; rename the one that has not yet run"
            )
        where = key_path("partition", index, "markets")
        typed = (name,) if table.markets is None else table.markets
        resolved = (resolve_name(where, market, known, faults) for market in typed)
        markets[name] = tuple(dict.fromkeys(resolved))
        for market in markets[name]:
            if homes.setdefault(market, name) != name:
                faults.append(
                    f"{where} = {shown(market)}: that market is in partition {homes[market]} too; "
                    "keep it in one"
                )
    return {name: markets[name] for name in sorted(markets, key=number_of)}


def _own_faults(split: Split) -> Iterator[str]:
    where = f"exchange.partition = {shown(split.own)}"
    if not split.own:
        names = ", ".join(sorted(split.markets))
        yield f"exchange.partition: is required; say which of {names} this is"
    elif split.own not in split.markets:
        yield f"{where}: no [[partition]] has this name; {suggest(split.own, split.markets)}"
    elif not split.markets[split.own]:
        yield f"{where}: that partition has no markets; give it some"


def _split_faults(split: Split, rulebook: Rulebook) -> Iterator[str]:
    homes = split.homes(rulebook)
    markets = {product.code: product.market for product in rulebook.products}
    for market in dict.fromkeys(market for code, market in markets.items() if code not in homes):
        yield f"partition: market {shown(market)} is in none; add it to one's markets"
    for code, other, rule in _dependencies(rulebook):
        first, second = homes.get(code), homes.get(other)
        if first and second and first != second:
            yield (
                f"partition: {rule}, so they cannot be in {first} and {second}; "
                f"put markets {markets[code]} and {markets[other]} in one partition"
            )


def _dependencies(rulebook: Rulebook) -> Iterator[tuple[str, str, str]]:
    """The codes of two products that a rule joins, and a clause that names the rule and its key.

    Spreads, position limits and margin offsets are not among them: each stays within one product.
    """
    for product in rulebook.products:
        code, final, cascade = product.code, product.clearing.final, product.clearing.cascade
        if product.underlying and any(rules.static_breaker for rules in product.protections):
            for halted in rulebook.products:
                if halted.underlying == product.underlying and halted is not product:
                    rule = f"the static breaker of {code} also halts {halted.code} (underlying)"
                    yield code, halted.code, rule
        for other, verb, key in (
            (product.base_from, "takes its base price from", "base_from"),
            (product.settlement.source, "takes its settlement price from", "settlement"),
            (final.source if final else None, "takes its final value from", "final"),
            (cascade.into if cascade else None, "cascades into", "cascade"),
        ):
            if other is not None:
                yield code, other, f"{code} {verb} {other} ({key})"
