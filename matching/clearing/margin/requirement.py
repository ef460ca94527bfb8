"""The margin that positions require."""

from collections import defaultdict
from typing import Final, final

from matching.accounts.clearing_house import ClearingHouse
from matching.accounts.ledger import Holding
from matching.model.clearing.records import Pool
from matching.model.money import compare, percent_up


@final
class _Exposure:
    """One owner's lots in one product, with each month netted."""

    def __init__(self) -> None:
        self.long = 0
        self.short = 0
        self.gross = 0  # Lots whose owners are unknown, so that nothing offsets them.

    def add(self, net: int) -> None:
        if net > 0:
            self.long += net
        else:
            self.short -= net

    def margin(self, rate: int, spread_rate: int) -> int:
        outright = abs(self.long - self.short) + self.gross
        return outright * rate + min(self.long, self.short) * spread_rate


@final
class Requirement:
    """Gathers one account's positions. No customer offsets another, and no product another."""

    def __init__(self, is_omnibus: bool) -> None:
        self._is_omnibus: Final = is_omnibus
        self._exposures: Final[dict[tuple[str, str], _Exposure]] = defaultdict(_Exposure)

    def add(self, product: str, holding: Holding) -> None:
        if not self._is_omnibus:
            self._exposures[product, ""].add(holding.long - holding.short)
            return
        long, short = holding.untagged()
        self.add_untagged(product, long + short)
        for customer, own in (holding.customers or {}).items():
            self.add_customer(product, customer, own)

    def add_untagged(self, product: str, lots: int) -> None:
        self._exposures[product, ""].gross += lots

    def add_customer(self, product: str, customer: str, own: Holding) -> None:
        self._exposures[product, customer].add(own.long - own.short)

    def by_product(self, rates: dict[str, tuple[int, int]]) -> dict[str, int]:
        """`rates` are for an outright lot and for a pair of lots spread across months."""
        amounts: dict[str, int] = {}
        for (product, _), exposure in self._exposures.items():
            amounts[product] = amounts.get(product, 0) + exposure.margin(*rates[product])
        return amounts

    def by_customer(self, rates: dict[str, tuple[int, int]], percent: str) -> dict[str, int]:
        """Raised to that percentage, with the untagged lots' under no name."""
        amounts: dict[str, int] = {}
        for (product, customer), exposure in self._exposures.items():
            amounts[customer] = amounts.get(customer, 0) + exposure.margin(*rates[product])
        return {name: percent_up(amounts[name], percent) for name in sorted(amounts)}


def rates_of(house: ClearingHouse, code: str, top_value: int) -> tuple[int, int]:
    """The operator's, else the product's, else a share of the highest value of a lot."""
    money, rules = house.money, house.rules
    terms, chosen = house.products[code].clearing, house.state.margin_rates.get(code)
    rate_text = (chosen.rate if chosen else None) or terms.margin_rate
    spread_text = (chosen.spread_rate if chosen else None) or terms.spread_rate
    step = max(money.floor(rules.margin_step), 1)
    rate = -(-percent_up(top_value, rules.margin_percent) // step) * step
    if rate_text is not None:
        rate = money.floor(rate_text)
    spread = money.floor(spread_text) if spread_text else percent_up(rate, rules.spread_percent)
    return rate, spread


def raised_to(house: ClearingHouse, account: str, clearer: str) -> str:
    """The highest percentage that the operator has set for it."""
    percent, firm = "100", house.firm_of(account)
    for raised in house.state.raises:
        applies = raised.participant == firm
        if raised.late_report:
            is_client = house.pool(account, raised.participant) is Pool.CUSTOMER
            applies = is_client and raised.participant in (firm, clearer)
        if applies and raised.account in (None, account) and compare(raised.percent, percent) > 0:
            percent = raised.percent
    return percent
