"""Which totals each account counts towards: its firm's, and those of any large group."""

from typing import Final, final

from matching.accounts.positions import AllPositions, Portfolio
from matching.base.work import Work
from matching.model.reference_data import Account

MOST_ADDED_UP: Final = 8  # A group of more accounts keeps totals.


@final
class FirmTotals:
    """Each firm's house accounts, and its other accounts."""

    def __init__(self, work: Work) -> None:
        self.all_positions: Final = AllPositions(work)
        self._totals: Final[dict[tuple[str, bool], list[Portfolio]]] = {}  # One in each list.

    def open_account(self, account: Account, earlier: Portfolio | None) -> Portfolio:
        """It takes the place, and the positions, of any that the account had under other terms."""
        portfolio = Portfolio(account, self.all_positions)
        key = (portfolio.participant, portfolio.is_house)
        if key not in self._totals:
            self._totals[key] = [portfolio.new_total()]
        if earlier is None:
            portfolio.join(self._totals[key], [])
        else:
            portfolio.take_over(earlier, self._totals[key])
        return portfolio

    def of(self, firm: str) -> list[Portfolio]:
        return self._totals.get((firm, True), []) + self._totals.get((firm, False), [])

    def every(self) -> list[Portfolio]:
        return [totals[0] for totals in self._totals.values()]


@final
class AccountGroup:
    """Accounts whose lots are wanted together."""

    def __init__(self) -> None:
        self.accounts: Final[dict[str, Portfolio]] = {}
        # For accounts of one firm, business and intermediary: all their lots, and the untagged.
        self._totals: dict[tuple[str, bool, str | None], tuple[Portfolio, Portfolio]] | None = None

    def is_large(self) -> bool:
        return len(self.accounts) > MOST_ADDED_UP

    def add(self, portfolio: Portfolio) -> None:
        self.accounts[portfolio.id] = portfolio
        if self._totals is not None:
            self._join(portfolio)
        elif self.is_large():
            self._totals = {}
            for each in self.accounts.values():
                self._join(each)

    def replace(self, portfolio: Portfolio) -> None:
        """It has taken over from a member, and with that its totals."""
        self.accounts[portfolio.id] = portfolio

    def lots(self) -> list[Portfolio]:
        """A few portfolios that add up to the same as the accounts."""
        if self._totals is None:
            return list(self.accounts.values())
        return [pair[0] for pair in self._totals.values()]

    def untagged_lots(self) -> list[Portfolio]:
        if self._totals is None:
            return [portfolio.owner("") for portfolio in self.accounts.values()]
        return [pair[1] for pair in self._totals.values()]

    def _join(self, portfolio: Portfolio) -> None:
        assert self._totals is not None
        key = (portfolio.participant, portfolio.is_house, portfolio.account.intermediary)
        if key not in self._totals:
            self._totals[key] = (portfolio.new_total(), portfolio.new_total())
        total, untagged_total = self._totals[key]
        portfolio.join_also(total, untagged_total)
