"""The clearing house's terms as news. A directive publishes no notice, so they are compared."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from gateway.fix.reference_data.news_item import NewsItem
from matching.model.clearing import directives
from matching.query import ClearingHouse

MARGIN_CHANGED = "Margin changed"
TERMS_CHANGED = "Clearing terms changed"


class Term(NamedTuple):
    headline: str
    subject: str
    firms: frozenset[str] | None
    otherwise: str  # What holds once it has gone.


# Gives a key and value of a table as a term and its text. An empty text binds nobody until the
# term is taken away.
Wording = Callable[[Any, Any], tuple[Term, str]]


class ClearingTerms:
    """What the operator has set. Only what has changed is put into words again."""

    def __init__(self, house: ClearingHouse) -> None:
        self._house = house
        self._seen: dict[str, dict[Any, Any]] = {}  # Each table, as it was last published.
        self._worded: dict[str, dict[Any, tuple[Term, str]]] = {}  # By table, and then its key.
        self.take_changes()

    def in_force(self) -> list[NewsItem]:
        return _news({}, dict(each for table in self._worded.values() for each in table.values()))

    def take_changes(self) -> list[NewsItem]:
        old: dict[Term, str] = {}
        new: dict[Term, str] = {}
        for name, table, word in self._tables():
            seen, worded = self._seen.get(name, {}), self._worded.setdefault(name, {})
            if table == seen:
                continue
            old.update(worded.pop(key) for key in [key for key in seen if key not in table])
            for key in [key for key, value in table.items() if seen.get(key) != value]:
                if key in worded:
                    old.update([worded[key]])
                worded[key] = word(key, table[key])
                new.update([worded[key]])
            self._seen[name] = dict(table)
        return _news(old, new)

    def _tables(self) -> Iterator[tuple[str, dict[Any, Any], Wording]]:
        state = self._house.state
        yield "rates", state.margin_rates, _rates
        yield "raises", _by_identity(state.raises), _raise
        yield "assets", state.assets, _asset
        yield "risk limits", state.risk_limits, self._risk_limit
        for name, fund in state.funds.items():
            amounts = zip(
                fund.required.values(), map(fund.required_cash.get, fund.required), strict=True
            )
            yield (
                f"fund {name}",
                dict(zip(fund.required, amounts, strict=True)),
                partial(self._deposit, name),
            )
        yield "suspensions", _by_identity(state.suspensions), _suspension
        yield "arrangements", _by_identity(state.arrangements), _arrangement

    def _risk_limit(self, firm: str, amount: int) -> tuple[Term, str]:
        term = Term(TERMS_CHANGED, f"Risk limit of {firm}", frozenset([firm]), "none")
        return term, self._house.money.text(amount)

    def _deposit(self, fund: str, firm: str, amounts: tuple[int, int | None]) -> tuple[Term, str]:
        term = Term(TERMS_CHANGED, f"Deposit of {firm} in {fund}", frozenset([firm]), "none")
        money = self._house.money.text
        return term, f"{money(amounts[0])}, {money(amounts[1] or 0)} of it in cash"


def _by_identity(entries: list[Any]) -> dict[Any, Any]:
    """They never change, and hashing them would take longer."""
    return dict(zip(map(id, entries), entries, strict=True))


def _rates(product: str, rates: directives.SetMarginRates) -> tuple[Term, str]:
    usual = "as in the rulebook"
    advance = "; buyers pay for deliveries in advance" if rates.pay_in_advance else ""
    text = f"rate {rates.rate or usual}, spread rate {rates.spread_rate or usual}{advance}"
    return Term(MARGIN_CHANGED, f"Margin for {product}", None, usual), text


def _raise(_: int, raised: directives.RaiseMargin) -> tuple[Term, str]:
    firm = raised.participant
    whose = f"account {raised.account}" if raised.account else f"participant {firm}"
    subject = f"Margin of {whose}{', for a late report' if raised.late_report else ''}"
    term = Term(MARGIN_CHANGED, subject, frozenset([firm]), "no longer raised")
    return term, f"{raised.percent}% of the requirement"


def _asset(name: str, asset: directives.ListAsset) -> tuple[Term, str]:
    term = Term(TERMS_CHANGED, f"Collateral in {name}", None, "not taken")
    return term, "barred" if asset.barred else f"counts at {asset.percent}%"


def _suspension(_: int, stop: directives.SuspendFilings) -> tuple[Term, str]:
    subject = f"Filings of {stop.kind} trades in {stop.product or 'every product'}"
    return Term(TERMS_CHANGED, subject, None, "that suspension has ended"), "suspended"


def _arrangement(_: int, each: directives.SetArrangement) -> tuple[Term, str]:
    subject = f"The {each.kind} arrangement of {each.agent} with {each.principal}"
    return Term(TERMS_CHANGED, subject, frozenset([each.agent, each.principal]), "ended"), ""


def _news(old: dict[Term, str], new: dict[Term, str]) -> list[NewsItem]:
    changed = {term: term.otherwise for term in old if term not in new}
    changed |= {term: text for term, text in new.items() if text and old.get(term) != text}
    return [
        NewsItem(term.headline, (f"{term.subject}: {text}",), term.firms)
        for term, text in changed.items()
    ]
