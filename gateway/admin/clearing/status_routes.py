"""Routes for where clearing stands: the open days and their run, the funds, and terms in force."""

from datetime import date

from fastapi import APIRouter
from pydantic import BaseModel, Field

from gateway.admin.clearing.request_keys import Terms
from gateway.admin.clearing.state_routes import request_terms
from gateway.admin.http.admin_gateway import get_in_turn
from gateway.admin.http.notices import local_time
from gateway.exchange.exchange import Exchange
from matching.model.clearing.directives import Deadline
from matching.model.clearing.records import ClearingDay, Fund
from matching.model.clearing.run import DailyRun
from matching.query import STAGES, ClearingHouse, Venue, fund_collateral, requirement_of, value_of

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
    items_left: int = Field(description="In this stage.")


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


@get_in_turn(router, "/clearing-status")
def clearing_status(exchange: Exchange) -> ClearingStatus:
    """The deadlines of each day that takes filings, and how far the daily run has got."""
    venue, house = exchange.venue, exchange.venue.house
    days = {day.day: day for day in (house.earliest(), house.today)}
    return ClearingStatus(
        last_run=house.state.last_run,
        run=None if house.run is None else _progress(venue, house.run),
        halted=house.is_quarantined,
        default_period_ends=house.state.default_period_ends,
        open_days=[_open_day(venue, day) for day in days.values()],
    )


@get_in_turn(router, "/funds")
def funds(exchange: Exchange) -> list[FundView]:
    """Each clearing fund, with its reserves and its members' requirements and deposits."""
    return [_fund(exchange.venue.house, name) for name in exchange.venue.house.funds()]


@get_in_turn(router, "/margin-terms")
def margin_terms(exchange: Exchange) -> MarginTerms:
    """The margin rates, raises and risk limits that the operator has set."""
    venue, state = exchange.venue, exchange.venue.house.state
    return MarginTerms(
        rates=[request_terms(venue, request) for request in state.margin_rates.values()],
        raises=[request_terms(venue, request) for request in state.raises],
        risk_limits=[
            {"participant": firm, "amount": venue.house.money.text(amount)}
            for firm, amount in state.risk_limits.items()
        ],
    )


@get_in_turn(router, "/final-terms")
def final_terms(exchange: Exchange) -> list[Terms]:
    """What has been said of the final values of months that are yet to be settled."""
    venue = exchange.venue
    return [request_terms(venue, request) for request in venue.house.state.final_terms.values()]


def _open_day(venue: Venue, day: ClearingDay) -> OpenDay:
    times = {
        deadline.name.lower(): local_time(venue, venue.house.deadline_ns(day, deadline))
        for deadline in Deadline
    }
    run = local_time(venue, venue.schedule.daily_run_ns(day.day))
    return OpenDay(trading_day=day.day, daily_run=run, **times)


def _progress(venue: Venue, run: DailyRun) -> RunProgress:
    return RunProgress(
        trading_day=run.day,
        started=local_time(venue, run.started_ns),
        stage=None if run.stage < 0 else STAGES[run.stage].name,
        stage_number=run.stage + 1,
        stages=len(STAGES),
        items_left=len(run.queue),
    )


def _fund(house: ClearingHouse, name: str) -> FundView:
    fund, text = house.state.funds.get(name, Fund()), house.money.text
    accounts = {firm: fund_collateral(firm, name) for firm in sorted(house.participants)}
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
