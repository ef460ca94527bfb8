"""Who may trade what, and how much: eligibility, restrictions, controls and position limits."""

from datetime import date
from typing import Any, Final, final

from matching.accounts.positions import Portfolio
from matching.accounts.totals import SessionTotals
from matching.base.rejects import Reject
from matching.book.contract_book import ContractBook
from matching.model.events import Alert
from matching.model.member_actions import Restriction
from matching.model.orders import Order, OrderLeg, PositionEffect, Side, legs_of, order_legs
from matching.model.reference_data import ReferenceData
from matching.risk.context import RiskContext
from matching.risk.dma import Dma
from matching.risk.holder_limits import HolderLimits
from matching.risk.position_limits import (
    PositionBound,
    account_bound,
    cannot_close,
    has_lots_to_close,
    lots_lacking,
    lots_opened,
    lots_rolled,
    rests_to_open,
)
from matching.risk.position_reports import ReportRow
from matching.risk.restriction_checks import LegRequest, RestrictionChecks
from matching.risk.restrictions import Restrictions
from matching.risk.session_controls import Controls, controls_by_session
from matching.rulebook.contracts import Contract
from matching.rulebook.schedule import Schedule, TradingDay

ANY_SIZE: Final = 2**61


@final
class Compliance:
    def __init__(self) -> None:
        self.restrictions: Final = Restrictions()
        self.dma: Final = Dma()
        self.controls: dict[str, Controls] = {}  # By session.
        self._session_totals: Final = SessionTotals()
        self._controlled: dict[str, list[str]] = {}  # The DMA sessions among those, by account.
        self.report_day: date | None = None  # Of the position report made by the last daily run.
        self.report: list[ReportRow] = []
        self.reviews_orders = False  # False only while an old journal is replayed.
        self.nets_rolls = False  # Likewise.
        self._is_adopted = False
        self._has_member_checks = False
        self._has_holder_checks = False

    def adopt(self, reference_data: ReferenceData, context: RiskContext) -> None:
        """Called first of all, and for new reference data. It keeps what is stored."""
        limits = HolderLimits(context, self.restrictions)
        if self._is_adopted:
            limits.restore(self.limits.export())
        self.context: RiskContext = context
        self.limits: HolderLimits = limits
        self.adopt_traders(reference_data)
        self._is_adopted = True
        self.choose_checks()

    def adopt_traders(self, reference_data: ReferenceData) -> None:
        self.dma.adopt(reference_data)
        self.context.eligibility.adopt_traders(reference_data)
        self.controls = controls_by_session(
            reference_data, self.context.portfolios, self._session_totals
        )
        self._controlled = {}
        for name in self.controls:
            trader = self.dma.traders.get(name)
            for account in () if trader is None else trader.dma_accounts or ():
                self._controlled.setdefault(account, []).append(name)

    def sessions_limiting(self, account: str, months: list[Contract], side: Side) -> list[str]:
        """Those whose position limits the account counts towards, and working orders could pass."""
        sessions = self._controlled.get(account, [])
        return [name for name in sessions if self.controls[name].could_pass_limit(months, side)]

    def follow_schedule(self, schedule: Schedule, day: date) -> None:
        self.context.schedule = schedule
        self.context.turn_to(day)
        self.release_blocks()

    def release_blocks(self) -> None:
        self.limits.release_all()
        self.choose_checks()

    def check(
        self,
        trader: str,
        owner: Portfolio,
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
            self.context.eligibility.check_session(trader, owner)
            self._check_participant(owner, product, legs, added_lots)
            self.dma.check_alive(trader)
        if self.controls and trader in self.controls:
            controls, months = self.controls[trader], self.context.months[book.contract.product]
            controls.check_order(book, price, lots, amended)
            controls.check_position(owner, legs, months, added_lots, self.nets_rolls)
        if added_lots <= 0:  # What may rest may also shrink.
            return
        if self._has_holder_checks:
            self._check_holder(owner, legs, lots, added_lots)
            self.limits.release(owner)
        else:
            self._check_account(owner, legs, added_lots)

    def check_as_order(self, owner: Portfolio, leg: OrderLeg, lots: int) -> None:
        self._check_participant(owner, leg.contract.product, [leg], lots)
        self._check_holder(owner, [leg], lots, lots)
        self.limits.release(owner)

    def has_room(self, trader: str, owner: Portfolio, legs: list[OrderLeg], lots: int) -> bool:
        """Whether the checks that count working orders pass these lots more. It changes nothing."""
        try:
            if trader in self.controls:
                months = self.context.months[legs[0].contract.product]
                self.controls[trader].check_position(owner, legs, months, lots, self.nets_rolls)
            self._check_holder(owner, legs, lots, lots)
        except Reject:
            return False
        return True

    def check_move(self, request: LegRequest, is_forced: bool) -> None:
        """Lots that reach or leave an owner by no order: all but the limits that `bounds` gives."""
        owner, month = request.owner, request.leg.contract
        if request.opens or request.added_lots:
            self.context.eligibility.check_participant(owner, month.product, not request.opens)
        if request.opens or not is_forced:
            self._restriction_checks.check_allowed(request, is_forced)
        if request.opens and not is_forced:
            self.limits.check_blocks(owner, month)

    def bounds(self, owner: Portfolio, month: Contract, side: Side) -> list[PositionBound]:
        """Every limit and cap that the owner's lots on that side count towards."""
        portfolio, months = self.context.portfolios[owner.id], self.context.months[month.product]
        bounds = self._restriction_checks.bounds(owner, month, side)
        bounds += self.limits.bounds(owner, month, side)
        own = account_bound(portfolio, months, side)
        return bounds if own is None else [*bounds, own]

    def has_restrictions(self) -> bool:
        """Whether anything but a position limit may forbid an order."""
        return (
            bool(self.restrictions.in_force)
            or self.context.eligibility.has_exceptions()
            or self.limits.has_blocks()
        )

    def forbidden(self, orders: list[Order]) -> list[Order]:
        """Those of the resting orders that must be cancelled."""
        verdicts: dict[tuple[str, str, str, Side], bool] = {}
        is_restricted = self.has_restrictions()
        return [order for order in orders if self._forbids(order, is_restricted, verdicts)]

    def may_forbid(self, trader: str, owner: Portfolio, contract: Contract, side: Side) -> bool:
        """False if `forbidden` would pass any such order, whatever its size and effect."""
        legs = order_legs(contract, side, PositionEffect.OPEN, PositionEffect.OPEN)
        return any(
            self._forbids_leg(trader, owner, leg, ANY_SIZE, opens, {})
            for leg in legs
            for opens in (True, False)
        )

    def impose(self, restriction: Restriction) -> None:
        self.restrictions.add(restriction, self.context)
        self.limits.release_all()
        self.choose_checks()

    def lift(self, number: int) -> None:
        self.restrictions.lift(number)
        self.limits.release_all()
        self.choose_checks()

    def start_day(self, day: TradingDay) -> list[Alert]:
        self.limits.release_all()
        context, ended = self.context, self.context.day
        context.turn_to(day.date)
        following = self.limits.by_category()
        context.turn_to(ended)
        holders = self.limits.holders_to_review(following)
        earlier = self.limits.note_limits(holders)
        context.turn_to(day.date)
        self.restrictions.expire(day.date)
        context.totals.all_positions.start_trading_day()
        self.choose_checks()
        return self.limits.start_day(holders, earlier)

    def export(self) -> Any:
        traded = [
            [account, symbol, position.traded_lots]
            for account, portfolio in self.context.portfolios.items()
            for symbol, position in portfolio.positions.items()
            if position.traded_lots
        ]
        customers_traded = [
            [account, name, symbol, position.traded_lots]
            for account, portfolio in self.context.portfolios.items()
            for name, owner in (portfolio.customers or {}).items()
            for symbol, position in owner.positions.items()
            if position.traded_lots
        ]
        return {
            "rulings": self.restrictions.export(),
            "limits": self.limits.export(),
            "report_day": None if self.report_day is None else self.report_day.isoformat(),
            "report": [list(row) for row in self.report],
            "traded": sorted(traded),
            "customers_traded": sorted(customers_traded),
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
            self.context.portfolios[account].set_volume(symbol, lots)
        for account, name, symbol, lots in state.get("customers_traded", []):
            self.context.portfolios[account].add_owner(name).set_volume(symbol, lots)
        self.choose_checks()

    def choose_checks(self) -> None:
        self._restriction_checks = RestrictionChecks(self.context, self.restrictions)
        self._has_holder_checks = (
            bool(self.context.rules or self.restrictions.in_force) or self.limits.has_blocks()
        )
        self._has_member_checks = bool(self.context.rules) or self.has_restrictions()

    def _forbids(
        self, order: Order, is_restricted: bool, verdicts: dict[tuple[str, str, str, Side], bool]
    ) -> bool:
        """`verdicts` spares adding up a holder's accounts for each of its orders."""
        owner = self.context.portfolios[order.account].owner(order.customer)
        if not (is_restricted or self.context.rules or owner.position_limits):
            return False
        return any(
            self._forbids_leg(
                order.trader, owner, leg, order.lots, rests_to_open(owner, leg), verdicts
            )
            for leg in legs_of(order)
        )

    def _forbids_leg(
        self,
        trader: str,
        owner: Portfolio,
        leg: OrderLeg,
        lots: int,
        opens: bool,
        verdicts: dict[tuple[str, str, str, Side], bool],
    ) -> bool:
        eligibility = self.context.eligibility
        try:
            self.dma.check_alive(trader)
            eligibility.check_session(trader, owner)
            eligibility.check_participant(owner, leg.contract.product, not opens)
            self._restriction_checks.check(LegRequest(owner, leg, lots, 0, 0, opens))
            if not opens:
                return False
            self.limits.check_blocks(owner, leg.contract)
        except Reject:
            return True
        key = (owner.id, owner.customer, leg.contract.symbol, leg.side)
        if key not in verdicts:
            verdicts[key] = self._is_past_limit(owner, leg.contract, leg.side)
        return verdicts[key]

    def _is_past_limit(self, owner: Portfolio, month: Contract, side: Side) -> bool:
        if not self.reviews_orders:
            return self.limits.is_past_individual_limit(owner, month, side)
        return any(bound.used_lots() > bound.lots for bound in self.bounds(owner, month, side))

    def _check_participant(
        self, owner: Portfolio, product: str, legs: list[OrderLeg], added_lots: int
    ) -> None:
        if not self.context.eligibility.may_open(owner, product):
            closes = _only_closes(owner, legs, added_lots)
            self.context.eligibility.check_participant(owner, product, closes)

    def _check_holder(
        self, owner: Portfolio, legs: list[OrderLeg], lots: int, added_lots: int
    ) -> None:
        for leg in legs:
            opened = lots_opened(owner, leg, added_lots)
            request = LegRequest(owner, leg, lots, added_lots, opened, opened > 0)
            self._restriction_checks.check(request)
            if request.opens:
                self.limits.check(request, self._rolled(owner, legs, leg, added_lots))
        self._check_account(owner, legs, added_lots)

    def _check_account(self, owner: Portfolio, legs: list[OrderLeg], added_lots: int) -> None:
        for leg in legs:
            contract, side = leg.contract, leg.side
            closed = added_lots if owner.closes(leg.effect) else 0
            position = owner.positions.get(contract.symbol)
            if position is None:
                lacking = closed
            elif self.reviews_orders:
                lacking = lots_lacking(owner, position, side, closed, added_lots - closed)
            else:
                held = position.closed_by(side)
                lacking = held.closing_lots + closed - held.held_lots if closed else 0
            if lacking > 0:
                raise cannot_close(owner, contract.symbol, side, added_lots)
            if owner.position_limits:
                months = self.context.months[contract.product]
                bound = account_bound(self.context.portfolios[owner.id], months, side)
                opened = lots_opened(owner, leg, added_lots)
                if bound is not None and opened:
                    rolled = self._rolled(owner, legs, leg, added_lots)
                    bound.check(owner.participant, opened, added_lots, rolled)

    def _rolled(
        self, owner: Portfolio, legs: list[OrderLeg], leg: OrderLeg, lots: int
    ) -> int | None:
        return lots_rolled(owner, legs, leg, lots) if self.nets_rolls else None


def _only_closes(portfolio: Portfolio, legs: list[OrderLeg], added_lots: int) -> bool:
    return all(
        has_lots_to_close(portfolio, leg) and lots_opened(portfolio, leg, added_lots) <= 0
        for leg in legs
    )
