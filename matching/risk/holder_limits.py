"""The rulebook's position limits on holders, and the block on one that a roll leaves over them."""

from typing import Any, Final, final

from matching.accounts.positions import Portfolio
from matching.base.rejects import Reject, RejectReason
from matching.base.work import ENTRY
from matching.model.events import Alert
from matching.model.member_actions import ApproveHedge, SetHolderLimit
from matching.model.money import percent_down
from matching.model.orders import Side
from matching.risk.context import RiskContext
from matching.risk.holders import Holder, HolderKind
from matching.risk.position_limits import ELSEWHERE, Exposure, PositionBound, direction, of_firm
from matching.risk.restriction_checks import LegRequest
from matching.risk.restrictions import Restrictions
from matching.rulebook.contracts import Contract
from matching.rulebook.model import PositionLimit

SIDES: Final = (Side.BUY, Side.SELL)


@final
class Limit:
    def __init__(self, lots: int, source: str, is_individual: bool = False) -> None:
        self.lots: Final = lots
        self.source: Final = source
        self.is_individual: Final = is_individual


@final
class HolderLimits:
    def __init__(self, context: RiskContext, restrictions: Restrictions) -> None:
        self._context: Final = context
        self._restrictions: Final = restrictions
        self._open_interest: dict[str, int] = {}  # By symbol, at the previous close.
        # By holder, each month and side that a roll left over its limit.
        self._excesses: dict[str, list[tuple[str, Side]]] = {}

    def limit(self, holder: Holder, month: Contract, side: Side) -> Limit | None:
        limit = self._rulebook_limit(holder, month)
        for number, restriction in self._restrictions.on_holder(holder.id):
            if not isinstance(restriction, (SetHolderLimit, ApproveHedge)):
                continue
            if not self._context.reaches(restriction, month):
                continue
            lots = restriction.lots
            if isinstance(restriction, SetHolderLimit):
                limit = Limit(lots, f"individual limit, restriction {number}", True)
            elif restriction.direction == direction(side) and limit and lots > limit.lots:
                limit = Limit(lots, f"hedge approval, restriction {number}", True)
        return limit

    def total_limit(self, holder: Holder, product: str) -> int | None:
        row = self._row(holder, product)
        return None if row is None else row.total

    def check(self, request: LegRequest, rolled_lots: int | None) -> None:
        """For an order that opens."""
        owner, month = request.owner, request.leg.contract
        self.check_blocks(owner, month)
        for bound in self.bounds(owner, month, request.leg.side):
            bound.check(owner.participant, request.opened_lots, request.added_lots, rolled_lots)

    def check_blocks(self, owner: Portfolio, month: Contract) -> None:
        for holder in self._context.holders.of(owner) if self._excesses else []:
            block = self.block(holder, month.product, owner.participant)
            if block is not None:
                raise Reject(block, RejectReason.POSITION_LIMIT)

    def bounds(self, owner: Portfolio, month: Contract, side: Side) -> list[PositionBound]:
        bounds: list[PositionBound] = []
        for holder in self._context.holders.of(owner):
            limit = self.limit(holder, month, side)
            if limit is not None:
                bounds.append(_bound(holder, [month], side, limit))
            total = self.total_limit(holder, month.product)
            months = self._context.months[month.product]
            if total is not None and months:
                bounds.append(_bound(holder, months, side, Limit(total, "all months")))
        return bounds

    def is_past_individual_limit(self, owner: Portfolio, month: Contract, side: Side) -> bool:
        for holder in self._context.holders.of(owner):
            limit = self.limit(holder, month, side)
            if limit is None or not limit.is_individual:
                continue
            if Exposure(holder.counted_lots(), [month], side).exceeds(limit.lots, 0):
                return True
        return False

    def blocked_holders(self) -> list[str]:
        """Those that have not worked their blocks off."""
        months = {month.symbol: month for month in self._context.every_month()}
        return [
            name
            for name in sorted(self._excesses)
            if (holder := self._context.holders.find(name)) is not None
            and any(
                symbol in months and self._limit_reached(holder, months[symbol], side) is not None
                for symbol, side in self._excesses[name]
            )
        ]

    def has_blocks(self) -> bool:
        return bool(self._excesses)

    def block(self, holder: Holder, product: str, firm: str | None = None) -> str | None:
        """Why the holder may open nothing in the product, if that is so, in that firm's figures."""
        for symbol, side in self._excesses.get(holder.id, []):
            for month in self._context.months[product]:
                limit = self._limit_reached(holder, month, side) if month.symbol == symbol else None
                if limit is not None:
                    counted = holder.counted_lots()
                    seen = counted if firm is None else of_firm(counted, firm)
                    exposure = Exposure(seen, [month], side)
                    return (
                        f"{_excess_text(holder, month, exposure, limit)}, working "
                        f"{exposure.working_lots}; it may open nothing in {product} until that is "
                        f"below the limit{ELSEWHERE if exposure.held_lots < limit.lots else ''}"
                    )
        return None

    def release(self, owner: Portfolio) -> None:
        """Before a position can grow again, end for good the blocks that have been worked off."""
        for holder in self._context.holders.of(owner) if self._excesses else []:
            self._release(holder.id)

    def by_category(self) -> dict[str, dict[str, int | None]]:
        """The rulebook's limits, by symbol."""
        context, limits = self._context, {}
        for code, rules in context.rules.items():
            for month in context.months[code]:
                found = {row.category: self._row_limit(row, month) for row in rules.limits[::-1]}
                limits[month.symbol] = {
                    category: None if limit is None else limit.lots
                    for category, limit in found.items()
                }
        return limits

    def holders_to_review(self, following: dict[str, dict[str, int | None]]) -> list[Holder]:
        """All that a roll to those limits could leave over one, in order."""
        holders, present = self._context.holders, self.by_category()
        names = [*holders.firms(), *self._restrictions.holders()] if following else []
        for symbol, limits in following.items():
            figures = [lots for lots in limits.values() if lots is not None]
            if figures and limits != present.get(symbol):
                positions = self._context.totals.all_positions
                names += holders.perhaps_over(positions, symbol, min(figures))
        found = [holders.find(name) for name in dict.fromkeys(names)]
        by_id = {holder.id: holder for holder in found if holder is not None}
        return [by_id[name] for name in sorted(by_id)]

    def note_limits(self, holders: list[Holder]) -> dict[tuple[str, str, Side], int]:
        """The limit on each position that has one, by holder, symbol and side."""
        return {
            (holder.id, month.symbol, side): limit.lots
            for holder, month, side, limit in self._limited_positions(holders)
        }

    def release_all(self) -> None:
        for name in sorted(self._excesses):
            self._release(name)

    def start_day(
        self, holders: list[Holder], earlier: dict[tuple[str, str, Side], int]
    ) -> list[Alert]:
        """Start a trading day, given what `note_limits` said of the one before."""
        self._count_open_interest()
        alerts: list[Alert] = []
        for holder, month, side, limit in self._limited_positions(holders):
            before = earlier.get((holder.id, month.symbol, side))
            if before is not None and limit.lots >= before:
                continue
            exposure = Exposure(holder.counted_lots(), [month], side)
            if exposure.held_lots <= limit.lots:
                continue
            excess = _excess_text(holder, month, exposure, limit)
            if holder.is_domestic_participant:
                alerts.append(Alert(f"{excess}; it must try to reduce the position"))
                continue
            if holder.kind is HolderKind.FOREIGN_BROKER:
                alerts.append(Alert(f"{excess}; its broker must report this"))
            excesses = self._excesses.setdefault(holder.id, [])
            if (month.symbol, side) not in excesses:
                excesses.append((month.symbol, side))
        self.release_all()
        return alerts

    def export(self) -> list[Any]:
        excesses = [
            [name, symbol, side.value]
            for name in sorted(self._excesses)
            for symbol, side in self._excesses[name]
        ]
        return [[list(entry) for entry in sorted(self._open_interest.items())], excesses]

    def restore(self, state: Any) -> None:
        self._open_interest = dict(state[0])
        self._excesses = {}
        for name, symbol, side in state[1]:
            self._excesses.setdefault(name, []).append((symbol, Side(side)))

    def _row(self, holder: Holder, product: str) -> PositionLimit | None:
        rules = self._context.rules.get(product)
        if rules is not None:
            for category in holder.categories:
                for row in rules.limits:
                    if row.category == category:
                        return row
        return None

    def _row_limit(self, row: PositionLimit, month: Contract) -> Limit | None:
        day = self._context.day
        rank = self._context.schedule.rank(month, day)
        has_begun = month.month is not None and month.month <= day.year * 100 + day.month
        if has_begun and row.in_contract_month is not None:
            return Limit(row.in_contract_month, f"{row.category}, in the contract month")
        if not row.by_rank:
            return None
        return Limit(row.by_rank[min(rank, len(row.by_rank)) - 1], f"{row.category}, rank {rank}")

    def _rulebook_limit(self, holder: Holder, month: Contract) -> Limit | None:
        row = self._row(holder, month.product)
        limit = None if row is None else self._row_limit(row, month)
        if limit is None:
            return None
        percent = self._context.rules[month.product].open_interest_percent
        if percent is not None and holder.kind is HolderKind.BROKER_PARTICIPANT:
            share = percent_down(self._open_interest.get(month.symbol, 0), percent)
            if share > limit.lots:
                return Limit(share, f"{percent}% of open interest")
        return limit

    def _limited_positions(
        self, holders: list[Holder]
    ) -> list[tuple[Holder, Contract, Side, Limit]]:
        context = self._context
        months = [month for code in context.rules for month in context.months[code]]
        found: list[tuple[Holder, Contract, Side, Limit]] = []
        for holder in holders:
            counted = holder.counted_lots()
            context.totals.all_positions.work.add(len(counted) * ENTRY)
            symbols = {symbol for portfolio in counted for symbol in portfolio.positions}
            found += [
                (holder, month, side, limit)
                for month in months
                if month.symbol in symbols
                for side in SIDES
                if Exposure(counted, [month], side).held_lots
                and (limit := self.limit(holder, month, side)) is not None
            ]
        return found

    def _count_open_interest(self) -> None:
        interest = {month.symbol: 0 for month in self._context.every_month()}
        for portfolio in self._context.totals.every():
            for symbol, position in portfolio.positions.items():
                if symbol in interest:
                    interest[symbol] += position.long.held_lots
        self._open_interest = {symbol: lots for symbol, lots in interest.items() if lots}

    def _release(self, name: str) -> None:
        excesses = self._excesses.pop(name, None)
        holder = None if excesses is None else self._context.holders.find(name)
        if excesses is None or holder is None:
            return
        months = {month.symbol: month for month in self._context.every_month()}
        kept = [
            (symbol, side)
            for symbol, side in excesses
            if symbol in months and self._limit_reached(holder, months[symbol], side) is not None
        ]
        if kept:
            self._excesses[holder.id] = kept

    def _limit_reached(self, holder: Holder, month: Contract, side: Side) -> Limit | None:
        """The limit, unless the position is below it. Holding nothing is below even 0."""
        limit = self.limit(holder, month, side)
        held = Exposure(holder.counted_lots(), [month], side).held_lots
        return limit if limit is not None and held >= max(limit.lots, 1) else None


def _excess_text(holder: Holder, month: Contract, exposure: Exposure, limit: Limit) -> str:
    return (
        f"over the position limit by roll: holder {holder.id} is {direction(exposure.side)} "
        f"{exposure.held_lots} of {month.symbol}, with a limit of {limit.lots} lots "
        f"({limit.source})"
    )


def _bound(holder: Holder, months: list[Contract], side: Side, limit: Limit) -> PositionBound:
    where = months[0].symbol if len(months) == 1 else months[0].product
    title = (
        f"position limit of {limit.lots} lots in {where} for holder {holder.id} ({limit.source})"
    )
    return PositionBound(title, limit.lots, holder.counted_lots(), months, side)
