"""The register of the operator's rulings that are in force, and what may be entered in it."""

from datetime import date
from typing import Any, final

from matching.base.codec import from_tagged, to_tagged
from matching.base.rejects import Reject
from matching.model.member_actions import (
    ApproveHedge,
    Bar,
    Cap,
    CloseOnly,
    Party,
    Ruling,
    SetHolderLimit,
    Suspend,
)
from matching.risk.context import Roster


@final
class Rulings:
    def __init__(self) -> None:
        self.in_force: dict[int, Ruling] = {}  # By number, earliest first.
        self.last_number = 0

    def enter(self, ruling: Ruling, roster: Roster) -> None:
        _check_reach(ruling, roster)
        _check_terms(ruling, roster)
        for number, earlier in self.in_force.items():
            if earlier == ruling:
                raise Reject(f"that is in force already, as ruling {number}")
        self.last_number += 1
        self.in_force[self.last_number] = ruling

    def lift(self, number: int) -> None:
        if number not in self.in_force:
            raise Reject(f"no ruling in force has the number {number}")
        del self.in_force[number]

    def expire(self, today: date) -> None:
        self.in_force = {
            number: ruling
            for number, ruling in self.in_force.items()
            if ruling.until is None or ruling.until >= today
        }

    def export(self) -> list[Any]:
        rows = [[number, to_tagged(ruling)] for number, ruling in self.in_force.items()]
        return [self.last_number, rows]

    def restore(self, state: Any) -> None:
        self.last_number = state[0]
        self.in_force = {row[0]: from_tagged(Ruling, row[1]) for row in state[1]}


def party_of(ruling: Ruling) -> Party:
    if isinstance(ruling, Suspend):
        return Party(participant=ruling.participant)
    if isinstance(ruling, (SetHolderLimit, ApproveHedge)):
        return Party(holder=ruling.holder)
    assert isinstance(ruling, (CloseOnly, Bar, Cap))
    return ruling.party


def _check_reach(ruling: Ruling, roster: Roster) -> None:
    symbols = [month.symbol for month in roster.every_month()]
    known = [*roster.market_of.values(), *roster.market_of, *symbols]
    for name in ruling.within:
        if not name or name not in known:
            raise Reject(f"{name} is not a market, a product or a listed contract month")
    if ruling.until is not None and ruling.until < roster.day:
        raise Reject(f"its last day, {ruling.until}, is past: the trading day is {roster.day}")


def _check_terms(ruling: Ruling, roster: Roster) -> None:
    party = party_of(ruling)
    if party.participant is not None and party.participant not in roster.standing.participants:
        raise Reject(f"there is no participant {party.participant}")
    if party.holder is not None and party.holder not in roster.holders.by_id:
        raise Reject(f"there is no holder {party.holder}")
    if party.account is not None and party.account not in roster.portfolios:
        raise Reject(f"there is no account {party.account}")
    if isinstance(ruling, (CloseOnly, Bar, Cap)) and not roster.accounts_of(party):
        raise Reject("no account fits all that is given")
    if isinstance(ruling, (Cap, SetHolderLimit, ApproveHedge)) and ruling.lots < 0:
        raise Reject(f"{ruling.lots} lots is below zero")
    if isinstance(ruling, ApproveHedge):
        if not ruling.within or ruling.until is None:
            raise Reject("a hedge approval must name its contract months and its last day")
        if not roster.holders.by_id[ruling.holder].may_hedge:
            text = f"holder {ruling.holder} is neither commercial nor designated, so cannot hedge"
            raise Reject(text)
