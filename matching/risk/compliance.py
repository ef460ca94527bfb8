"""Who may trade what, and how much: eligibility, restrictions, controls and position limits."""

from datetime import date
from typing import Any, Final, final

from matching.accounts.positions import Portfolio
from matching.base.rejects import Reject
from matching.book.contract_book import ContractBook
from matching.model.events import Alert
from matching.model.member_actions import Restriction
from matching.model.orders import Order, OrderLeg, PositionEffect, Side, legs_of
from matching.model.reference_data import ReferenceData
from matching.risk.context import RiskContext
from matching.risk.dma import Dma
from matching.risk.holder_limits import HolderLimits
from matching.risk.position_limits import (
    check_closing,
    check_opening,
    has_lots_to_close,
    lots_opened,
    rests_to_open,
)
from matching.risk.position_reports import ReportRow
from matching.risk.restriction_checks import LegRequest, RestrictionChecks
from matching.risk.restrictions import Restrictions
from matching.risk.session_controls import Controls, controls_by_session
from matching.rulebook.contracts import Contract
from matching.rulebook.schedule import TradingDay


@final
class Compliance:
    def __init__(self) -> None:
        self.restrictions: Final = Restrictions()
        self.dma: Final = Dma()
        self.controls: dict[str, Controls] = {}  # By session.
        self.report_day: date | None = None  # Of the position report made by the last daily run.
        self.report: list[ReportRow] = []
        self._is_adopted = False
        self._has_member_checks = False
        self._has_holder_checks = False

    def adopt(self, reference_data: ReferenceData, context: RiskContext) -> None:
        """Called first of all, and whenever either is replaced. It keeps what is stored."""
        limits = HolderLimits(context, self.restrictions)
        if self._is_adopted:
            limits.restore(self.limits.export())
            limits.release_all()
        self.context: RiskContext = context
        self.limits: HolderLimits = limits
        self.dma.adopt(reference_data)
        self.controls = controls_by_session(reference_data, context.portfolios)
        self._is_adopted = True
        self._choose_checks()

    def check(
        self,
        trader: str,
        portfolio: Portfolio,
        legs: list[OrderLeg],
        book: ContractBook,
        price: int | None,
        lots: int,
        amended: Order | None,
    ) -> None:
        """A new order, or an amendment, of `lots` in all."""
        added_lots = lots if amended is None else lots - amended.lots
        if self._has_member_checks:
            product = book.contract.product
            self.context.eligibility.check_session(trader, portfolio)
            self._check_participant(portfolio, product, legs, added_lots)
            self.dma.check_alive(trader)
        if self.controls and trader in self.controls:
            controls, months = self.controls[trader], self.context.months[book.contract.product]
            controls.check_order(book, price, lots, amended)
            controls.check_position(portfolio, legs, months, added_lots)
        if added_lots <= 0:  # What may rest may also shrink.
            return
        if self._has_holder_checks:
            self._check_holder(portfolio, legs, lots, added_lots)
        else:
            self._check_account(portfolio, legs, added_lots)

    def check_off_book(
        self,
        portfolio: Portfolio,
        contract: Contract,
        side: Side,
        effect: PositionEffect,
        lots: int,
    ) -> None:
        """Lots that reach an account through no order of its own."""
        legs = [OrderLeg(contract, side, effect)]
        self._check_participant(portfolio, contract.product, legs, lots)
        self._check_holder(portfolio, legs, lots, lots)

    def has_restrictions(self) -> bool:
        """False only if `forbids` is sure to be false of every resting order."""
        return (
            bool(self.restrictions.in_force)
            or self.context.eligibility.has_exceptions()
            or self.limits.has_blocks()
        )

    def forbids(self, order: Order) -> bool:
        """Whether a resting order must be cancelled."""
        portfolio, eligibility = self.context.portfolios[order.account], self.context.eligibility
        try:
            self.dma.check_alive(order.trader)
            eligibility.check_session(order.trader, portfolio)
            for leg in legs_of(order):
                opens = rests_to_open(portfolio, leg)
                eligibility.check_participant(portfolio, order.contract.product, not opens)
                request = LegRequest(portfolio, leg, order.lots, 0, 0, opens)
                self._restriction_checks.check(request)
                if opens and self.limits.forbids(request):
                    return True
        except Reject:
            return True
        return False

    def impose(self, restriction: Restriction) -> None:
        self.restrictions.add(restriction, self.context)
        self.limits.release_all()
        self._choose_checks()

    def lift(self, number: int) -> None:
        self.restrictions.lift(number)
        self.limits.release_all()
        self._choose_checks()

    def start_day(self, day: TradingDay) -> list[Alert]:
        self.limits.release_all()
        earlier = self.limits.note_limits()
        self.context.turn_to(day.date)
        self.restrictions.expire(day.date)
        for portfolio in self.context.portfolios.values():
            for position in portfolio.positions.values():
                position.traded_lots = 0
        self._choose_checks()
        return self.limits.start_day(earlier)

    def export(self) -> Any:
        traded = [
            [account, symbol, position.traded_lots]
            for account, portfolio in self.context.portfolios.items()
            for symbol, position in portfolio.positions.items()
            if position.traded_lots
        ]
        return {
            "rulings": self.restrictions.export(),
            "limits": self.limits.export(),
            "report_day": None if self.report_day is None else self.report_day.isoformat(),
            "report": [list(row) for row in self.report],
            "traded": sorted(traded),
            "dma": self.dma.export(),
        }

    def restore(self, state: Any) -> None:
        """Called after `adopt`, once the portfolios hold their positions and working lots."""
        self.restrictions.restore(state["rulings"])
        self.limits.restore(state["limits"])
        self.dma.restore(state["dma"])
        day = state["report_day"]
        self.report_day = None if day is None else date.fromisoformat(day)
        self.report = [tuple(row) for row in state["report"]]
        for account, symbol, lots in state["traded"]:
            self.context.portfolios[account].position(symbol).traded_lots = lots
        self._choose_checks()

    def _choose_checks(self) -> None:
        self._restriction_checks = RestrictionChecks(self.context, self.restrictions)
        self._has_holder_checks = (
            bool(self.context.rules or self.restrictions.in_force) or self.limits.has_blocks()
        )
        self._has_member_checks = bool(self.context.rules) or self.has_restrictions()

    def _check_participant(
        self, portfolio: Portfolio, product: str, legs: list[OrderLeg], added_lots: int
    ) -> None:
        if not self.context.eligibility.may_open(portfolio, product):
            closes = _only_closes(portfolio, legs, added_lots)
            self.context.eligibility.check_participant(portfolio, product, closes)

    def _check_holder(
        self, portfolio: Portfolio, legs: list[OrderLeg], lots: int, added_lots: int
    ) -> None:
        for leg in legs:
            opened = lots_opened(portfolio, leg, added_lots)
            request = LegRequest(portfolio, leg, lots, added_lots, opened, opened > 0)
            self._restriction_checks.check(request)
            if request.opens:
                self.limits.check(request)
        self._check_account(portfolio, legs, added_lots)
        self.limits.release(portfolio.id)

    def _check_account(self, portfolio: Portfolio, legs: list[OrderLeg], added_lots: int) -> None:
        for leg in legs:
            contract = leg.contract
            if portfolio.closes(leg.effect):
                check_closing(portfolio, contract, leg.side, added_lots)
            elif portfolio.position_limits:
                months = self.context.months[contract.product]
                check_opening(portfolio, contract, months, leg.side, added_lots)


def _only_closes(portfolio: Portfolio, legs: list[OrderLeg], added_lots: int) -> bool:
    return all(
        has_lots_to_close(portfolio, leg) and lots_opened(portfolio, leg, added_lots) <= 0
        for leg in legs
    )
