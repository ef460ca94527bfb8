"""The rules that make one product depend on another.

Spreads, position limits and margin offsets are not among them: each stays within one product.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from matching.rulebook.model import Rulebook


@dataclass(frozen=True)
class Dependency:
    product: str
    other: str
    rule: str  # A clause that names both, with the rulebook's key.


def dependencies_of(rulebook: Rulebook) -> Iterator[Dependency]:
    for product in rulebook.products:
        code, final, cascade = product.code, product.clearing.final, product.clearing.cascade
        if product.underlying and any(at.static_breaker for at in product.protections):
            for kin in rulebook.products:
                if kin.underlying == product.underlying and kin is not product:
                    rule = f"the static breaker of {code} also halts {kin.code} (underlying)"
                    yield Dependency(code, kin.code, rule)
        for other, verb, key in (
            (product.base_from, "takes its base price from", "base_from"),
            (product.settlement.source, "takes its settlement price from", "settlement"),
            (final.source if final else None, "takes its final value from", "final"),
            (cascade.into if cascade else None, "cascades into", "cascade"),
        ):
            if other is not None:
                yield Dependency(code, other, f"{code} {verb} {other} ({key})")
