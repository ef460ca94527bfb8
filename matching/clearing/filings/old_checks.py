"""The checks that filings had before `gate.py`, by which old journals are replayed."""

from enum import Flag, auto

from matching.accounts.position import Position
from matching.accounts.specification import Specification
from matching.base.rejects import Reject
from matching.clearing.checks import check_solvent
from matching.model.clearing.filings import Booking
from matching.model.orders import OrderLeg, Side, opposite
from matching.state import Venue


class OldCheck(Flag):
    NONE = 0
    HELD = auto()
    UNPROMISED = auto()  # With `HELD`.
    ELIGIBLE = auto()
    AS_ORDER = auto()


def check_as_before(
    venue: Venue, checks: OldCheck, contract: Specification, booking: Booking, side: Side, lots: int
) -> None:
    portfolio, compliance = venue.portfolios[booking.account], venue.compliance
    if OldCheck.HELD in checks:
        held = portfolio.positions.get(contract.symbol, Position()).closed_by(side)
        promised = sum(
            delivery.lots
            for delivery in venue.house.state.deliveries.values()
            if OldCheck.UNPROMISED in checks
            and (delivery.account(opposite(side)), delivery.symbol)
            == (portfolio.id, contract.symbol)
            and delivery.awaits_its_lots()
        )
        if lots > held.held_lots - held.closing_lots - promised:
            raise Reject(f"cannot close {lots} lots of {contract.symbol}")
    if checks & (OldCheck.ELIGIBLE | OldCheck.AS_ORDER):
        check_solvent(venue, portfolio.participant, contract.market)
    if OldCheck.ELIGIBLE in checks:
        compliance.context.eligibility.check_participant(portfolio, contract.product.code, False)
    if OldCheck.AS_ORDER in checks:
        compliance.check_as_order(
            portfolio, OrderLeg(contract.contract, side, booking.effect), lots
        )
