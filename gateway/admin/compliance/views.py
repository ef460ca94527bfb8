"""Participants, rulings, DMA sessions and holders' positions, as the admin API shows them."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any

from gateway.admin.http.columns import Cells
from matching.base.codec import to_fields
from matching.base.tags import tag_of
from matching.model.member_actions import Restriction, Suspend
from matching.model.reference_data import Participant, ParticipantType
from matching.query import (
    SIDES,
    Exposure,
    HolderKind,
    RiskContext,
    Venue,
    direction,
    offers_dma,
    party_of,
    reportable_positions,
)


@dataclass
class RestrictionView:
    number: int
    measure: str
    terms: dict[str, Any]


@dataclass
class ParticipantView:
    id: str
    name: str
    type: ParticipantType
    clearers: dict[str, str]
    offers_dma: bool
    accounts: list[str]
    dma_sessions: list[str]
    may_not_trade: dict[str, str]  # Why not, by product.
    rulings: list[RestrictionView]


@dataclass
class DmaView:
    session: str
    participant: str
    accounts: list[str]
    controls: dict[str, str]
    killed: bool


@dataclass
class HoldingView:
    holder: str
    kind: HolderKind
    symbol: str
    direction: str
    held: int
    working: int
    limit: int | None
    limit_source: str | None
    limit_over_all_months: int | None
    blocked: bool


@dataclass
class ReportedView:
    holder: str
    symbol: str
    long: int
    short: int
    brokers: list[str]
    intermediaries: list[str]


@dataclass
class ReportView:
    trading_day: date
    due: date | None
    positions: list[ReportedView]


def rulings(venue: Venue) -> list[RestrictionView]:
    in_force = venue.compliance.restrictions.in_force
    return [
        RestrictionView(number, tag_of(type(restriction)), _given(to_fields(restriction)))
        for number, restriction in in_force.items()
    ]


def _given(terms: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _given(value) if isinstance(value, dict) else value
        for key, value in terms.items()
        if value is not None
    }


def participants(venue: Venue) -> list[ParticipantView]:
    context, in_force = venue.compliance.context, venue.compliance.restrictions.in_force
    views = {
        firm.id: ParticipantView(
            id=firm.id,
            name=firm.name,
            type=firm.type,
            clearers=firm.clearers,
            offers_dma=offers_dma(firm),
            accounts=[],
            dma_sessions=[],
            may_not_trade=context.eligibility.obstacles.get(firm.id, {}),
            rulings=[],
        )
        for firm in venue.reference_data.participants
    }
    for account in venue.reference_data.accounts:
        views[account.participant].accounts.append(account.id)
    for trader in venue.reference_data.traders:
        if trader.dma_accounts is not None:
            views[trader.participant].dma_sessions.append(trader.id)
    for restriction in rulings(venue):
        for name in _firms_under(in_force[restriction.number], context):
            views[name].rulings.append(restriction)
    return list(views.values())


def dma_sessions(venue: Venue) -> list[DmaView]:
    dma = venue.compliance.dma
    return [
        DmaView(
            session=name,
            participant=trader.participant,
            accounts=list(trader.dma_accounts or ()),
            controls=dma.controls[name].terms,
            killed=dma.kill_on(name) is not None,
        )
        for name, trader in dma.traders.items()
    ]


def holdings(venue: Venue, only: str | None) -> list[HoldingView]:
    context, limits = venue.compliance.context, venue.compliance.limits
    months = context.every_month()
    views = []
    for holder in context.holders.in_order() if only is None else [context.holders.by_id[only]]:
        symbols = {symbol for portfolio in holder.counted for symbol in portfolio.positions}
        for month, side in [(at, side) for at in months if at.symbol in symbols for side in SIDES]:
            exposure = Exposure(holder.counted, [month], side)
            if not (exposure.held_lots or exposure.working_lots):
                continue
            limit = limits.limit(holder, month, side)
            views.append(
                HoldingView(
                    holder=holder.id,
                    kind=holder.kind,
                    symbol=month.symbol,
                    direction=direction(side),
                    held=exposure.held_lots,
                    working=exposure.working_lots,
                    limit=None if limit is None else limit.lots,
                    limit_source=None if limit is None else limit.source,
                    limit_over_all_months=limits.total_limit(holder, month.product),
                    blocked=limits.block(holder, month.product) is not None,
                )
            )
    return views


def report(venue: Venue, now: bool) -> ReportView:
    compliance = venue.compliance
    if now or compliance.report_day is None:
        rows = reportable_positions(compliance.context)
        return ReportView(venue.trading_day.date, None, _reported(venue, rows))
    return report_of(venue, compliance.report_day, compliance.report)


def report_of(venue: Venue, day: date, rows: Iterable[Cells]) -> ReportView:
    return ReportView(day, venue.schedule.business_days.add(day, 1), _reported(venue, rows))


def _reported(venue: Venue, rows: Iterable[Cells]) -> list[ReportedView]:
    holders = venue.compliance.context.holders.by_id
    through = {account.id: account.intermediary for account in venue.reference_data.accounts}
    positions = []
    for holder, symbol, long, short in rows:
        own = holders[holder].own if holder in holders else []
        brokers = sorted({portfolio.participant for portfolio in own})
        firms = sorted({firm for portfolio in own if (firm := through[portfolio.id])})
        positions.append(ReportedView(holder, symbol, long, short, brokers, firms))
    return positions


def _firms_under(restriction: Restriction, context: RiskContext) -> set[str]:
    if not isinstance(restriction, Suspend):
        return {portfolio.participant for portfolio in context.accounts_of(party_of(restriction))}
    months = [month for month in context.every_month() if context.reaches(restriction, month)]
    markets = {context.market_of[month.product] for month in months}

    def is_stopped(firm: Participant) -> bool:
        return restriction.participant in (firm.id, *map(firm.clearers.get, markets))

    return {firm.id for firm in context.eligibility.participants.values() if is_stopped(firm)}
