"""Who may trade what, and how much: participants' standing, and position limits."""

from typing import Any, final

from matching.charter import Charter
from matching.clearing.positions import Portfolio
from matching.events import Alert
from matching.measures import MemberMeasure
from matching.orders import Order, Stake
from matching.refusals import Refusal
from matching.risk.position_limits import check_closing, check_opening
from matching.rulebook.schedule import Schedule, TradingDay


@final
class Compliance:
    def adopt(
        self,
        charter: Charter,
        schedule: Schedule,
        day: TradingDay,
        portfolios: dict[str, Portfolio],
    ) -> None:
        """Called first of all, and whenever any of these is replaced. It keeps what is stored."""
        self._schedule = schedule
        self._day = day

    def check(
        self, trader: str, portfolio: Portfolio, stakes: list[Stake], lots: int, added_lots: int
    ) -> Refusal | None:
        """A new order, or an amendment, of `lots` in all. `added_lots` may be zero or less."""
        if added_lots <= 0:
            return None
        for stake in stakes:
            contract = stake.contract
            if portfolio.closes(stake.effect):
                refusal = check_closing(portfolio, contract, stake.side, added_lots)
            else:
                months = self._schedule.contracts_on(contract.product, self._day.date)
                refusal = check_opening(portfolio, contract, months, stake.side, added_lots)
            if refusal is not None:
                return refusal
        return None

    def has_restrictions(self) -> bool:
        """False only if `forbids` is sure to be false of every resting order."""
        return False

    def forbids(self, order: Order) -> bool:
        """Whether a resting order must be cancelled."""
        return False

    def take(self, measure: MemberMeasure) -> str | None:
        """Put a measure in force, or change nothing and say why."""
        raise NotImplementedError

    def close_day(self) -> None:
        """The trading day's last session has closed."""

    def start_day(self, day: TradingDay) -> list[Alert]:
        self._day = day
        return []

    def export(self) -> Any:
        return None

    def restore(self, state: Any) -> None:
        """Called after `adopt`, once the portfolios hold their positions and working lots."""
