"""Which totals each account counts towards: its firm's, and any large group's or session's."""

from typing import Final, final

from matching.accounts.positions import AllPositions, Portfolio
from matching.base.work import Work
from matching.model.reference_data import Account

MOST_ADDED_UP: Final = 8  # A group of more accounts keeps totals.

GroupKey = tuple[str, bool, str | None]


@final
class FirmTotals:
    """Each firm's house accounts, and its other accounts."""

    def __init__(self, work: Work) -> None:
        self.all_positions: Final = AllPositions(work)
        # For so many more clearing days, a trade may have been counted under an earlier category.
        self.recategorised_days = 0
        self._totals: Final[dict[tuple[str, bool], list[Portfolio]]] = {}  # One in each list.
        self._sizes: Final[dict[tuple[str, bool], int]] = {}  # How many accounts each has.
        self._last_place = 0

    def next_place(self) -> int:
        self._last_place += 1
        return self._last_place

    def open_account(self, account: Account, earlier: Portfolio | None) -> Portfolio:
        """It takes the place, and the positions, of any that the account had under other terms."""
        portfolio = Portfolio(account, self.all_positions)
        key = (portfolio.participant, portfolio.is_house)
        if key not in self._totals:
            self._totals[key] = [portfolio.new_total()]
        portfolio.place = self.next_place() if earlier is None else earlier.place
        self._sizes[key] = self._sizes.get(key, 0) + 1
        if earlier is None:
            portfolio.join(self._totals[key], [])
        else:
            self._sizes[earlier.participant, earlier.is_house] -= 1
            portfolio.take_over(earlier, self._totals[key])
            if earlier.account.category != account.category:
                self.recategorised_days = 2
        return portfolio

    def close_account(self, portfolio: Portfolio) -> None:
        self._sizes[portfolio.participant, portfolio.is_house] -= 1
        portfolio.leave()

    def has_accounts(self, firm: str, is_house: bool) -> bool:
        return self._sizes.get((firm, is_house), 0) > 0

    def turn_clearing_day(self) -> None:
        self.all_positions.turn_clearing_day()
        self.recategorised_days = max(self.recategorised_days - 1, 0)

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
        self._totals: dict[GroupKey, tuple[Portfolio, Portfolio]] | None = None
        self._sizes: dict[GroupKey, int] | None = None  # How many accounts each pair adds up.

    def is_large(self) -> bool:
        return len(self.accounts) > MOST_ADDED_UP

    def add(self, portfolio: Portfolio) -> None:
        self.accounts[portfolio.id] = portfolio
        if self._totals is not None:
            self._join(portfolio)
        elif self.is_large():
            self._totals, self._sizes = {}, {}
            for each in self.accounts.values():
                self._join(each)

    def remove(self, portfolio: Portfolio) -> None:
        """The caller has it leave the totals."""
        del self.accounts[portfolio.id]
        if self._totals is not None and self._sizes is not None:
            key = _key_of(portfolio)
            self._sizes[key] -= 1
            if not self._sizes[key]:
                del self._totals[key], self._sizes[key]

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
        assert self._sizes is not None
        key = _key_of(portfolio)
        self._sizes[key] = self._sizes.get(key, 0) + 1
        if key not in self._totals:
            self._totals[key] = (portfolio.new_total(), portfolio.new_total())
        total, untagged_total = self._totals[key]
        portfolio.join_also(total, untagged_total)


@final
class SessionTotals:
    """The accounts of each DMA session that has many, and a limit on them all."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[Portfolio, set[str]]] = {}  # By session: total and accounts.

    def follow(
        self, sessions: dict[str, list[Portfolio]], portfolios: dict[str, Portfolio]
    ) -> dict[str, list[Portfolio]]:
        """Gives, for each session, a few portfolios that add up to the same as its accounts."""
        earlier, self._kept = self._kept, {}
        lots = dict(sessions)
        for name, accounts in sessions.items():
            ids = {portfolio.id for portfolio in accounts}
            if MOST_ADDED_UP < len(ids) == len(accounts):
                total = earlier[name][0] if name in earlier else accounts[0].new_total()
                for portfolio in accounts:
                    portfolio.set_in_session(total, True)
                self._kept[name], lots[name] = (total, ids), [total]
        for name, (total, ids) in earlier.items():
            for account in ids - self._kept[name][1] if name in self._kept else ids:
                if account in portfolios:
                    portfolios[account].set_in_session(total, False)
        return lots


def _key_of(portfolio: Portfolio) -> GroupKey:
    return portfolio.participant, portfolio.is_house, portfolio.account.intermediary
