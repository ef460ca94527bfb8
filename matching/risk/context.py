"""The members and the months of one trading day, looked up once rather than for each order."""

from datetime import date
from typing import Final, final

from matching.accounts.positions import Portfolio
from matching.accounts.totals import FirmTotals
from matching.model.member_actions import Business, Party, Restriction
from matching.model.reference_data import ReferenceData
from matching.risk.eligibility import Eligibility
from matching.risk.holders import Holders
from matching.rulebook.contracts import Contract
from matching.rulebook.schedule import Schedule


@final
class RiskContext:
    def __init__(
        self,
        reference_data: ReferenceData,
        schedule: Schedule,
        day: date,
        portfolios: dict[str, Portfolio],
        totals: FirmTotals,
    ) -> None:
        self.schedule = schedule
        self.portfolios: Final = portfolios
        self.totals: Final = totals
        self.eligibility: Final = Eligibility(reference_data)
        self.holders: Final[Holders] = Holders(reference_data, portfolios)
        self.market_of: Final[dict[str, str]] = {
            product.code: product.market for product in reference_data.rulebook.products
        }
        self.turn_to(day)

    def turn_to(self, day: date) -> None:
        schedule, codes = self.schedule, self.market_of
        self.day = day
        self.months = {code: schedule.contracts_on(code, day) for code in codes}  # By product.
        found = {code: schedule.position_rules_on(code, day) for code in codes}
        self.rules = {code: rules for code, rules in found.items() if rules is not None}

    def every_month(self) -> list[Contract]:
        return [month for months in self.months.values() for month in months]

    def reaches(self, restriction: Restriction, month: Contract) -> bool:
        within = restriction.within
        return (
            not within
            or month.symbol in within
            or month.product in within
            or self.market_of[month.product] in within
        )

    def includes(self, party: Party, portfolio: Portfolio) -> bool:
        return (
            party.participant in (None, portfolio.participant)
            and party.account in (None, portfolio.id)
            and (party.business is None or (party.business is Business.OWN) == portfolio.is_house)
            and (party.holder is None or self.holders.is_held_by(party.holder, portfolio))
        )

    def accounts_of(self, party: Party) -> list[Portfolio]:
        """For a named customer, the accounts that it may be in."""
        naming = [] if party.holder is None else self.holders.accounts_naming(party.holder)
        if naming:
            rest = Party(party.participant, party.business, None, party.account)
            return [each for each in naming if self.includes(rest, each)]
        if party.account is not None:
            found = [self.portfolios[party.account]] if party.account in self.portfolios else []
        elif party.holder is not None:
            found = self.holders.accounts_held_by(party.holder)
        else:
            found = list(self.portfolios.values())
        return [each for each in found if self.includes(party, each)]

    def firms_of(self, party: Party) -> set[str]:
        """The participants of `accounts_of`, without going through those."""
        is_wide = party.account is None and party.holder is None
        found = (
            self.totals.every() if is_wide and party.participant is None else self.lots_of(party)
        )
        rest = Party(party.participant, party.business)
        return {
            each.participant
            for each in found
            if self.includes(rest, each)
            and self.totals.has_accounts(each.participant, each.is_house)
        }

    def has_account(self, party: Party, account: str) -> bool:
        """Whether it is among `accounts_of`."""
        portfolio = self.portfolios.get(account)
        if portfolio is None:
            return False
        if party.holder is not None and self.holders.accounts_naming(party.holder):
            return portfolio in self.accounts_of(party)
        return self.includes(party, portfolio)

    def lots_of(self, party: Party) -> list[Portfolio]:
        """A few portfolios that add up to the same as `accounts_of`."""
        holder = party.holder
        if party.account is None and holder is None and party.participant is not None:
            found = self.totals.of(party.participant)
        elif party.account is None and holder and not self.holders.accounts_naming(holder):
            found = self.holders.lots_held_by(holder)
        else:
            return self.accounts_of(party)
        rest = Party(party.participant, party.business)
        return [each for each in found if self.includes(rest, each)]
