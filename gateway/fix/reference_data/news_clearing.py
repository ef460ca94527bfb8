"""The clearing house's terms as news. A directive publishes no notice, so they are compared."""

from typing import NamedTuple

from gateway.fix.reference_data.news_item import NewsItem
from matching.query import ClearingHouse

MARGIN_CHANGED = "Margin changed"
TERMS_CHANGED = "Clearing terms changed"


class Term(NamedTuple):
    headline: str
    subject: str
    firms: frozenset[str] | None
    otherwise: str  # What holds once it has gone.


def clearing_terms(house: ClearingHouse) -> dict[Term, str]:
    """What the operator has set. One that is empty binds nobody until it is taken away."""
    state, money = house.state, house.money.text
    terms: dict[Term, str] = {}
    for product, rates in state.margin_rates.items():
        usual = "as in the rulebook"
        advance = "; buyers pay for deliveries in advance" if rates.pay_in_advance else ""
        terms[Term(MARGIN_CHANGED, f"Margin for {product}", None, usual)] = (
            f"rate {rates.rate or usual}, spread rate {rates.spread_rate or usual}{advance}"
        )
    for raised in state.raises:
        firm = raised.participant
        whose = f"account {raised.account}" if raised.account else f"participant {firm}"
        subject = f"Margin of {whose}{', for a late report' if raised.late_report else ''}"
        term = Term(MARGIN_CHANGED, subject, frozenset([firm]), "no longer raised")
        terms[term] = f"{raised.percent}% of the requirement"
    for name, asset in state.assets.items():
        term = Term(TERMS_CHANGED, f"Collateral in {name}", None, "not taken")
        terms[term] = "barred" if asset.barred else f"counts at {asset.percent}%"
    for firm, amount in state.risk_limits.items():
        term = Term(TERMS_CHANGED, f"Risk limit of {firm}", frozenset([firm]), "none")
        terms[term] = money(amount)
    for name, fund in state.funds.items():
        for firm, amount in fund.required.items():
            term = Term(TERMS_CHANGED, f"Deposit of {firm} in {name}", frozenset([firm]), "none")
            terms[term] = f"{money(amount)}, {money(fund.required_cash.get(firm, 0))} of it in cash"
    for stop in state.suspensions:
        subject = f"Filings of {stop.kind} trades in {stop.product or 'every product'}"
        terms[Term(TERMS_CHANGED, subject, None, "that suspension has ended")] = "suspended"
    for each in state.arrangements:
        subject = f"The {each.kind} arrangement of {each.agent} with {each.principal}"
        terms[Term(TERMS_CHANGED, subject, frozenset([each.agent, each.principal]), "ended")] = ""
    return terms


def changed_terms(old: dict[Term, str], new: dict[Term, str]) -> list[NewsItem]:
    changed = {term: term.otherwise for term in old if term not in new}
    changed |= {term: text for term, text in new.items() if text and old.get(term) != text}
    return [
        NewsItem(term.headline, (f"{term.subject}: {text}",), term.firms)
        for term, text in changed.items()
    ]
