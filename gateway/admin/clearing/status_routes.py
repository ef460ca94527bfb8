"""Routes for where clearing stands: the open days and their run, the funds, and terms in force."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter
from pydantic import BaseModel, Field

from gateway.admin.clearing.request_keys import Terms
from gateway.admin.clearing.state_routes import request_terms
from gateway.admin.http.access import OWN_ROWS, PUBLIC
from gateway.admin.http.admin_gateway import get_in_turn
from gateway.admin.http.filters import Filters, OfContracts, filtered_by
from gateway.admin.http.notices import local_time
from gateway.exchange.exchange import Exchange
from matching.model.clearing.directives import Deadline
from matching.model.clearing.records import ClearingDay, Fund
from matching.model.clearing.run import DailyRun
from matching.query import (
    STAGES,
    ClearingHouse,
    Venue,
    fund_collateral,
    items_left,
    requirement_of,
    value_of,
)

router = APIRouter(tags=["clearing: now"])


class OpenDay(BaseModel):
    trading_day: date
    cutoff: str
    give_up: str
    take_up: str
    daily_run: str


class RunProgress(BaseModel):
    trading_day: date
    started: str
    stage: str | None
    stage_number: int
    stages: int
    items_left: int | None = Field(description="In this stage. A participant is not told.")


class ClearingStatus(BaseModel):
    last_run: date | None
    run: RunProgress | None = Field(description="The daily run, while one is in progress.")
    halted: bool = Field(description="By a fault, until a restart.")
    default_period_ends: date | None
    open_days: list[OpenDay]


class FundMember(BaseModel):
    participant: str
    requirement: str = Field(description="As the operator has set it.")
    cash_requirement: str
    required_now: str = Field(description="In a default period, frozen and less what is drawn.")
    value: str
    lent: str
    drawn: str
    charged: str


class FundView(BaseModel):
    fund: str
    third_party: str
    reserve: str
    members: list[FundMember]


class MarginTerms(BaseModel):
    rates: list[Terms]
    raises: list[Terms]
    risk_limits: list[Terms]


@get_in_turn(router, "/clearing-status", PUBLIC)
def clearing_status(
    exchange: Exchange, filters: Annotated[Filters, filtered_by()]
) -> ClearingStatus:
    """The deadlines of each day that takes filings, and how far the daily run has got."""
    venue, house = exchange.venue, exchange.venue.house
    days = {day.day: day for day in (house.earliest(), house.today)}
    return ClearingStatus(
        last_run=house.state.last_run,
        run=None if house.run is None else _progress(venue, house.run, filters.firm),
        halted=house.is_quarantined,
        default_period_ends=house.state.default_period_ends,
        open_days=[_open_day(venue, day) for day in days.values()],
    )


def _funds_size(exchange: Exchange, filters: Filters) -> int:
    house = exchange.venue.house
    firms = 1 if filters.firm or "participant" in filters.given else len(house.participants)
    return len(house.funds()) * (3 * firms + len(house.participants) // 10)


def _terms_size(exchange: Exchange, **_: object) -> int:
    state = exchange.venue.house.state
    return 5 * (len(state.margin_rates) + len(state.raises)) + len(state.risk_limits)


@get_in_turn(router, "/funds", OWN_ROWS, _funds_size)
def funds(
    exchange: Exchange, filters: Annotated[Filters, filtered_by("participant", "fund")]
) -> list[FundView]:
    """Each clearing fund, with its reserves and its members' requirements and deposits."""
    house, chosen = exchange.venue.house, filters.only("fund")
    names = [name for name in house.funds() if chosen.keeps_public(fund=name)]
    return [_fund(house, name, filters) for name in names]


@get_in_turn(router, "/margin-terms", OWN_ROWS, _terms_size)
def margin_terms(
    exchange: Exchange, filters: Annotated[Filters, filtered_by("participant", "product")]
) -> MarginTerms:
    """The margin rates, raises and risk limits that the operator has set."""
    venue, state = exchange.venue, exchange.venue.house.state
    products, firms = filters.only("product"), filters.only("participant")
    return MarginTerms(
        rates=[
            request_terms(venue, request)
            for code, request in state.margin_rates.items()
            if products.keeps_public(product=code)
        ],
        raises=[
            request_terms(venue, each) for each in state.raises if firms.keeps(each.participant)
        ],
        risk_limits=[
            {"participant": firm, "amount": venue.house.money.text(amount)}
            for firm, amount in state.risk_limits.items()
            if firms.keeps(firm)
        ],
    )


@get_in_turn(router, "/final-terms")
def final_terms(exchange: Exchange, filters: OfContracts) -> list[Terms]:
    """What has been said of the final values of months that are yet to be settled."""
    venue = exchange.venue
    return [
        request_terms(venue, request)
        for symbol, request in venue.house.state.final_terms.items()
        if filters.keeps_public(symbol=symbol)
    ]


def _open_day(venue: Venue, day: ClearingDay) -> OpenDay:
    times = {
        deadline.name.lower(): local_time(venue, venue.house.deadline_ns(day, deadline))
        for deadline in Deadline
    }
    run = local_time(venue, venue.house.run_ns(day.day))
    return OpenDay(trading_day=day.day, daily_run=run, **times)


def _progress(venue: Venue, run: DailyRun, firm: str | None) -> RunProgress:
    return RunProgress(
        trading_day=run.day,
        started=local_time(venue, run.started_ns),
        stage=None if run.stage < 0 else STAGES[run.stage].name,
        stage_number=run.stage + 1,
        stages=len(STAGES),
        items_left=items_left(run) if firm is None else None,
    )


def _fund(house: ClearingHouse, name: str, filters: Filters) -> FundView:
    fund, text = house.state.funds.get(name, Fund()), house.money.text
    firms = [firm for firm in sorted(house.participants) if filters.keeps(firm, fund=name)]
    accounts = {firm: fund_collateral(firm, name) for firm in firms}
    members = [
        FundMember(
            participant=firm,
            requirement=text(fund.required.get(firm, 0)),
            cash_requirement=text(fund.required_cash.get(firm, 0)),
            required_now=text(requirement_of(house, account)[0]),
            value=text(value_of(house, account)),
            lent=text(fund.lent.get(firm, 0)),
            drawn=text(fund.drawn.get(firm, 0)),
            charged=text(fund.charged.get(firm, 0)),
        )
        for firm, account in accounts.items()
        if firm in fund.required or account in house.state.collateral_accounts
    ]
    return FundView(
        fund=name, third_party=text(fund.third_party), reserve=text(fund.reserve), members=members
    )
