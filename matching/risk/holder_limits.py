"""The rulebook's position limits on holders, and the block on one that a roll leaves over them."""

from typing import Any, Final, final

from matching.base.rejects import Reject, RejectReason
from matching.model.events import Alert
from matching.model.member_actions import ApproveHedge, SetHolderLimit
from matching.model.orders import Side
from matching.risk.context import RiskContext
from matching.risk.exposure import Exposure
from matching.risk.holders import Holder, HolderKind
from matching.risk.position_limits import direction
from matching.risk.restriction_checks import LegRequest
from matching.risk.restrictions import Restrictions
from matching.rulebook.contracts import Contract
from matching.rulebook.model import PositionLimit
from matching.rulebook.ticks import split_decimal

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
        for number, restriction in self._restrictions.in_force.items():
            if isinstance(restriction, SetHolderLimit):
                if restriction.holder == holder.id and self._context.reaches(restriction, month):
                    limit = Limit(restriction.lots, f"individual limit, ruling {number}", True)
            elif (
                isinstance(restriction, ApproveHedge)
                and restriction.holder == holder.id
                and restriction.direction == direction(side)
                and self._context.reaches(restriction, month)
                and limit is not None
                and restriction.lots > limit.lots
            ):
                limit = Limit(restriction.lots, f"hedge approval, ruling {number}", True)
        return limit

    def total_limit(self, holder: Holder, product: str) -> int | None:
        row = self._row(holder, product)
        return None if row is None else row.total

    def check(self, request: LegRequest) -> None:
        """For an order that opens."""
        month, side = request.leg.contract, request.leg.side
        for holder in self._context.holders.of_account[request.portfolio.id]:
            block = self.block(holder, month.product)
            if block is not None:
                raise Reject(block, RejectReason.POSITION_LIMIT)
            limit = self.limit(holder, month, side)
            if limit is not None:
                _check(holder, [month], limit, request)
            total = self.total_limit(holder, month.product)
            if total is not None:
                months = self._context.months[month.product]
                _check(holder, months, Limit(total, "all months"), request)

    def forbids(self, request: LegRequest) -> bool:
        """For a resting order that opens. The rulebook's own limits were met when it came."""
        month, side = request.leg.contract, request.leg.side
        for holder in self._context.holders.of_account[request.portfolio.id]:
            if self.block(holder, month.product) is not None:
                return True
            limit = self.limit(holder, month, side)
            if limit is None or not limit.is_individual:
                continue
            if Exposure(holder.counted, [month], side).exceeds(limit.lots, 0):
                return True
        return False

    def has_blocks(self) -> bool:
        return bool(self._excesses)

    def block(self, holder: Holder, product: str) -> str | None:
        """Why the holder may open nothing in the product, if that is so."""
        for symbol, side in self._excesses.get(holder.id, []):
            for month in self._context.months[product]:
                if month.symbol == symbol and self._is_still_over(holder, month, side):
                    working = Exposure(holder.counted, [month], side).working_lots
                    return (
                        f"{self._excess(holder, month, side)}, working {working}; it may open "
                        f"nothing in {product} until that is below the limit"
                    )
        return None

    def release(self, account: str) -> None:
        """Before a position can grow again, end for good the blocks that have been worked off."""
        for holder in self._context.holders.of_account[account]:
            self._release(holder)

    def note_limits(self) -> dict[tuple[str, str, Side], int]:
        """The limit on each position that has one, by holder, symbol and side."""
        noted: dict[tuple[str, str, Side], int] = {}
        for holder, month, side in self._positions():
            limit = self.limit(holder, month, side)
            if limit is not None:
                noted[holder.id, month.symbol, side] = limit.lots
        return noted

    def release_all(self) -> None:
        holders = self._context.holders.by_id
        self._excesses = {name: at for name, at in self._excesses.items() if name in holders}
        for name in sorted(self._excesses):
            self._release(holders[name])

    def roll(self, earlier: dict[tuple[str, str, Side], int]) -> list[Alert]:
        """Start a trading day, given what `note_limits` said of the one before."""
        self._count_open_interest()
        alerts: list[Alert] = []
        for holder, month, side in self._positions():
            limit = self.limit(holder, month, side)
            before = earlier.get((holder.id, month.symbol, side))
            if limit is None or (before is not None and limit.lots >= before):
                continue
            if Exposure(holder.counted, [month], side).held_lots <= limit.lots:
                continue
            excess = self._excess(holder, month, side)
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
        interest = [[symbol, self._open_interest[symbol]] for symbol in sorted(self._open_interest)]
        excesses = [
            [name, symbol, side.value]
            for name in sorted(self._excesses)
            for symbol, side in self._excesses[name]
        ]
        return [interest, excesses]

    def restore(self, state: Any) -> None:
        self._open_interest = {row[0]: row[1] for row in state[0]}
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

    def _rulebook_limit(self, holder: Holder, month: Contract) -> Limit | None:
        row, day = self._row(holder, month.product), self._context.day
        if row is None:
            return None
        rank = self._context.schedule.rank(month, day)
        has_begun = month.month is not None and month.month <= day.year * 100 + day.month
        if has_begun and row.in_contract_month is not None:
            limit = Limit(row.in_contract_month, f"{row.category}, in the contract month")
        elif row.by_rank:
            lots = row.by_rank[min(rank, len(row.by_rank)) - 1]
            limit = Limit(lots, f"{row.category}, rank {rank}")
        else:
            return None
        percent = self._context.rules[month.product].open_interest_percent
        if percent is not None and holder.kind is HolderKind.BROKER_PARTICIPANT:
            share = _share(self._open_interest.get(month.symbol, 0), percent)
            if share > limit.lots:
                return Limit(share, f"{percent}% of open interest")
        return limit

    def _positions(self) -> list[tuple[Holder, Contract, Side]]:
        found: list[tuple[Holder, Contract, Side]] = []
        context = self._context
        months = [month for code in context.rules for month in context.months[code]]
        for holder in context.holders.in_order() if months else []:
            for month in months:
                for side in SIDES:
                    if Exposure(holder.counted, [month], side).held_lots:
                        found.append((holder, month, side))
        return found

    def _count_open_interest(self) -> None:
        interest = {month.symbol: 0 for month in self._context.every_month()}
        for portfolio in self._context.portfolios.values():
            for symbol, position in portfolio.positions.items():
                if symbol in interest:
                    interest[symbol] += position.long.held_lots
        self._open_interest = {symbol: lots for symbol, lots in interest.items() if lots}

    def _release(self, holder: Holder) -> None:
        excesses = self._excesses.pop(holder.id, None)
        if excesses is None:
            return
        months = {month.symbol: month for month in self._context.every_month()}
        kept = [
            (symbol, side)
            for symbol, side in excesses
            if symbol in months and self._is_still_over(holder, months[symbol], side)
        ]
        if kept:
            self._excesses[holder.id] = kept

    def _is_still_over(self, holder: Holder, month: Contract, side: Side) -> bool:
        limit = self.limit(holder, month, side)
        held = Exposure(holder.counted, [month], side).held_lots
        return limit is not None and held >= max(limit.lots, 1)  # Nothing is below a limit of 0.

    def _excess(self, holder: Holder, month: Contract, side: Side) -> str:
        limit = self.limit(holder, month, side)
        assert limit is not None
        held = Exposure(holder.counted, [month], side).held_lots
        return (
            f"over the position limit by roll: holder {holder.id} is {direction(side)} {held} of "
            f"{month.symbol}, with a limit of {limit.lots} lots ({limit.source})"
        )


def _check(holder: Holder, months: list[Contract], limit: Limit, request: LegRequest) -> None:
    exposure = Exposure(holder.counted, months, request.leg.side)
    if not exposure.exceeds(limit.lots, request.opened_lots):
        return
    where = months[0].symbol if len(months) == 1 else request.leg.contract.product
    raise Reject(
        f"position limit of {limit.lots} lots in {where} for holder {holder.id} ({limit.source}): "
        f"{exposure.figures(request.added_lots)}",
        RejectReason.POSITION_LIMIT,
    )


def _share(lots: int, percent: str) -> int:
    digits, places = split_decimal(percent)
    share: int = lots * digits // (100 * 10**places)
    return share
