"""The operator's restrictions that are in force, and the checks on a new one."""

from dataclasses import replace
from datetime import date
from typing import Any, final

from matching.accounts.positions import Portfolio
from matching.base.codec import from_tagged, to_tagged
from matching.base.rejects import Reject
from matching.base.work import LOOK
from matching.model.member_actions import (
    ApproveHedge,
    BarOrders,
    Cap,
    CloseOnly,
    Party,
    Restriction,
    SetHolderLimit,
    Suspend,
)
from matching.risk.context import RiskContext


@final
class Restrictions:
    def __init__(self) -> None:
        self.in_force: dict[int, Restriction] = {}  # By number, earliest first.
        self.last_number = 0
        # Their numbers, under the narrowest thing that each names.
        self._by_account: dict[str, list[int]] = {}
        self._by_holder: dict[str, list[int]] = {}
        self._by_firm: dict[str, list[int]] = {}
        self._general: list[int] = []

    def on_holder(self, holder: str) -> list[tuple[int, Restriction]]:
        return [(number, self.in_force[number]) for number in self._by_holder.get(holder, [])]

    def holders(self) -> list[str]:
        return list(self._by_holder)

    def near(self, owner: Portfolio, context: RiskContext) -> list[tuple[int, Restriction]]:
        """All that reach the owner, and perhaps others, earliest first."""
        if not self.in_force:
            return []
        numbers = self._general + self._by_account.get(owner.id, [])
        if self._by_firm:
            clearers = context.eligibility.participants[owner.participant].clearers
            for firm in [owner.participant, *clearers.values()]:
                numbers += self._by_firm.get(firm, [])
        if self._by_holder:
            holders = context.holders
            for holder in [*holders.ids_by_account[owner.id], holders.id_of(owner)]:
                numbers += self._by_holder.get(holder, [])
        owner.all_positions.work.add(len(numbers) * LOOK)
        return [(number, self.in_force[number]) for number in sorted(set(numbers))]

    def add(self, restriction: Restriction, context: RiskContext) -> None:
        restriction = _with_holders_id(restriction, context)
        _check_reach(restriction, context)
        _check_terms(restriction, context)
        for number, earlier in self.in_force.items():
            if earlier == restriction:
                raise Reject(f"that is in force already, as restriction {number}")
        self.last_number += 1
        self.in_force[self.last_number] = restriction
        self._numbers_like(restriction).append(self.last_number)

    def lift(self, number: int) -> None:
        if number not in self.in_force:
            raise Reject(f"no restriction in force has the number {number}")
        self._numbers_like(self.in_force.pop(number)).remove(number)

    def expire(self, today: date) -> None:
        self.in_force = {
            number: restriction
            for number, restriction in self.in_force.items()
            if restriction.until is None or restriction.until >= today
        }
        self._index()

    def export(self) -> list[Any]:
        rows = [[number, to_tagged(restriction)] for number, restriction in self.in_force.items()]
        return [self.last_number, rows]

    def restore(self, state: Any) -> None:
        self.last_number = state[0]
        self.in_force = {row[0]: from_tagged(Restriction, row[1]) for row in state[1]}
        self._index()

    def _index(self) -> None:
        self._by_account, self._by_holder, self._by_firm, self._general = {}, {}, {}, []
        for number, restriction in self.in_force.items():
            self._numbers_like(restriction).append(number)

    def _numbers_like(self, restriction: Restriction) -> list[int]:
        party = party_of(restriction)
        if party.account is not None:
            return self._by_account.setdefault(party.account, [])
        if party.holder is not None:
            return self._by_holder.setdefault(party.holder, [])
        if party.participant is not None:
            return self._by_firm.setdefault(party.participant, [])
        return self._general


def party_of(restriction: Restriction) -> Party:
    if isinstance(restriction, Suspend):
        return Party(participant=restriction.participant)
    if isinstance(restriction, (SetHolderLimit, ApproveHedge)):
        return Party(holder=restriction.holder)
    assert isinstance(restriction, (CloseOnly, BarOrders, Cap))
    return restriction.party


def _with_holders_id(restriction: Restriction, context: RiskContext) -> Restriction:
    """However the name of an omnibus account's customer was typed."""
    party = party_of(restriction)
    holder = None if party.holder is None else context.holders.find(party.holder)
    if holder is None or holder.id == party.holder:
        return restriction
    if isinstance(restriction, (SetHolderLimit, ApproveHedge)):
        return replace(restriction, holder=holder.id)
    assert isinstance(restriction, (CloseOnly, BarOrders, Cap))
    return replace(restriction, party=replace(party, holder=holder.id))


def _check_reach(restriction: Restriction, context: RiskContext) -> None:
    symbols = [month.symbol for month in context.every_month()]
    known = [*context.market_of.values(), *context.market_of, *symbols]
    for name in restriction.within:
        if not name or name not in known:
            raise Reject(f"{name} is not a market, a product or a listed contract month")
    until = restriction.until
    if until is not None and until < context.day:
        raise Reject(f"its last day, {until}, is past: the trading day is {context.day}")


def _check_terms(restriction: Restriction, context: RiskContext) -> None:
    party = party_of(restriction)
    if party.participant is not None and party.participant not in context.eligibility.participants:
        raise Reject(f"there is no participant {party.participant}")
    if party.holder is not None and context.holders.find(party.holder) is None:
        raise Reject(f"there is no holder {party.holder}")
    if party.account is not None and party.account not in context.portfolios:
        raise Reject(f"there is no account {party.account}")
    if isinstance(restriction, (CloseOnly, BarOrders, Cap)) and not context.firms_of(party):
        raise Reject("no account fits all that is given")
    if isinstance(restriction, (Cap, SetHolderLimit, ApproveHedge)) and restriction.lots < 0:
        raise Reject(f"{restriction.lots} lots is below zero")
    if isinstance(restriction, ApproveHedge):
        if not restriction.within or restriction.until is None:
            raise Reject("a hedge approval must name its contract months and its last day")
        holder = context.holders.find(restriction.holder)
        if holder is not None and not holder.may_hedge:
            text = f"holder {holder.id} is neither commercial nor designated, so cannot hedge"
            raise Reject(text)
