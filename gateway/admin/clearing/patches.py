"""The clearing requests that change standing terms. Each is a patch of the request in force.

The core takes a request whole, so the keys that a body leaves out are filled in here.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from fastapi import HTTPException

from gateway.admin.clearing.request_keys import Terms, flattened
from matching.model.clearing import directives, filings
from matching.model.clearing.filings import ClearingRequest
from matching.query import ClearingHouse


@dataclass(frozen=True)
class Patch:
    subject: tuple[str, ...]  # The keys that say whose terms they are. `find` is given them.
    find: Callable[..., ClearingRequest | None]
    # Adjusts the terms that are kept, given those named. It may refuse.
    reconcile: Callable[[Terms, Terms], None] = lambda kept, named: None
    implied: Terms = field(default_factory=dict)  # By a first request that names no term.

    def is_term(self, key: str) -> bool:
        """A filing's participant and day are its own, and never those of the one before."""
        return key not in (*self.subject, "participant", "day")

    def applied(self, house: ClearingHouse, named: Terms) -> Terms:
        """The terms in force, with those that are named in their place."""
        earlier = self.find(house, *[named[key] for key in self.subject])
        if earlier is None:
            is_bare = not any(map(self.is_term, named.keys() - {"reason"}))
            return self.implied | named if is_bare else named
        kept = {key: value for key, value in flattened(earlier).items() if self.is_term(key)}
        if isinstance(earlier, directives.Directive) and kept.keys().isdisjoint(named):
            raise HTTPException(422, "body: give a key to change, or null for one to be reset")
        self.reconcile(kept, named)
        return kept | named


def _fund_requirement(house: ClearingHouse, firm: str, name: str) -> ClearingRequest | None:
    fund, text = house.state.funds.get(name), house.money.text
    if fund is None or firm not in fund.required:
        return None
    amount, cash = text(fund.required[firm]), text(fund.required_cash.get(firm, 0))
    return directives.SetFundRequirement(participant=firm, fund=name, amount=amount, cash=cash)


def _reserves(house: ClearingHouse, name: str) -> ClearingRequest:
    fund, text = house.state.funds.get(name), house.money.text
    if fund is None:
        return directives.SetReserves(fund=name)
    third_party, reserve = text(fund.third_party), text(fund.reserve)
    return directives.SetReserves(fund=name, third_party=third_party, reserve=reserve)


def _tender(house: ClearingHouse, account: str, symbol: str) -> ClearingRequest | None:
    return house.state.tenders.get(symbol, {}).get(account)


def _end_loss_limit(kept: Terms, named: Terms) -> None:
    if named.get("end"):
        kept.clear()


def _reconcile_final_terms(kept: Terms, named: Terms) -> None:
    def is_removed(key: str) -> bool:
        return key in named and named[key] is None and kept.get(key) is not None

    if is_removed("settle_on"):
        text = f"the final settlement has been put off to {kept['settle_on']}, and cannot come back"
        raise HTTPException(409, text)
    if named.get("settle_on") and any(map(is_removed, named)):
        raise HTTPException(
            422, "body: remove a figure in one request, and move the day in another"
        )
    sources = ("value", "index", "survey_price")  # Each comes before those after it.
    given = [key for key in named if named[key] is not None]
    for place, source in enumerate(sources[:-1]):
        later = [key for key in given if key in sources[place + 1 :] or key.startswith("survey_")]
        if later and kept.get(source) is not None and source not in named:
            raise HTTPException(
                409,
                f"the {source} {kept[source]} stands, and comes before {later[0]}; "
                f"to replace it, give {source} as null too",
            )
    if is_removed("survey_price"):
        kept |= dict.fromkeys(key for key in kept if key.startswith("survey_"))
    kept["settle_on"] = None  # The core keeps it.


def _from(table: str) -> Callable[[ClearingHouse, str], Any]:
    return lambda house, key: getattr(house.state, table).get(key)


PATCHES: dict[type[ClearingRequest], Patch] = {
    directives.SetMarginRates: Patch(("product",), _from("margin_rates")),
    directives.ListAsset: Patch(("asset",), _from("assets")),
    directives.SetFundRequirement: Patch(("participant", "fund"), _fund_requirement),
    directives.SetReserves: Patch(("fund",), _reserves),
    directives.SetFinalTerms: Patch(
        ("symbol",), _from("final_terms"), _reconcile_final_terms, {"by_fallback": True}
    ),
    filings.Tender: Patch(("account", "symbol"), _tender),
    filings.RegisterLossLimit: Patch(("account",), _from("loss_limits"), _end_loss_limit),
}
