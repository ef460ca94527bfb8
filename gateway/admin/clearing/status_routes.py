"""Routes for where clearing stands: the open days and their run, the funds, and terms in force."""

from datetime import date

from fastapi import APIRouter
from pydantic import BaseModel, Field

from gateway.admin.clearing.request_keys import Terms
from gateway.admin.clearing.state_rows import paper_terms
from gateway.admin.http.admin_gateway import AtDesk
from gateway.admin.http.notices import local_time
from gateway.exchange.exchange import Exchange
from matching.accounts.clearing_house import ClearingHouse
from matching.clearing.collateral import fund_vault, value_of
from matching.clearing.daily_run.stages import STAGES
from matching.clearing.margin.margin_terms import requirement_of
from matching.model.clearing.directives import Deadline
from matching.model.clearing.records import Docket, Fund
from matching.model.clearing.run import Run
from matching.state import Venue

router = APIRouter(tags=["clearing: now"])


class OpenDay(BaseModel):
    trading_day: date
    cutoff: str
    give_up: str
    take_up: str
    daily_run: str


class Progress(BaseModel):
    trading_day: date
    started: str
    stage: str | None
    stage_number: int
    stages: int
    items_left: int = Field(description="In this stage.")


class ClearingStatus(BaseModel):
    last_run: date | None
    run: Progress | None = Field(description="The daily run, while one is in progress.")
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


@router.get("/clearing-status")
async def clearing_status(desk: AtDesk) -> ClearingStatus:
    """The deadlines of each day that takes filings, and how far the daily run has got."""

    def read(exchange: Exchange) -> ClearingStatus:
        venue, house = exchange.venue, exchange.venue.house
        dockets = {docket.day: docket for docket in (house.earliest(), house.today)}
        return ClearingStatus(
            last_run=house.register.last_run,
            run=None if house.run is None else _progress(venue, house.run),
            halted=house.is_quarantined,
            default_period_ends=house.register.default_period_ends,
            open_days=[_open_day(venue, docket) for docket in dockets.values()],
        )

    return await desk.ask(read)


@router.get("/funds")
async def funds(desk: AtDesk) -> list[FundView]:
    """Each clearing fund, with its reserves and its members' requirements and deposits."""

    def read(exchange: Exchange) -> list[FundView]:
        return [_fund(exchange.venue.house, name) for name in exchange.venue.house.funds()]

    return await desk.ask(read)


@router.get("/margin-terms")
async def margin_terms(desk: AtDesk) -> MarginTerms:
    """The margin rates, raises and risk limits that the operator has set."""

    def read(exchange: Exchange) -> MarginTerms:
        venue, register = exchange.venue, exchange.venue.house.register
        return MarginTerms(
            rates=[paper_terms(venue, at) for at in register.margin_rates.values()],
            raises=[paper_terms(venue, at) for at in register.raises],
            risk_limits=[
                {"participant": firm, "amount": venue.house.money.text(amount)}
                for firm, amount in register.risk_limits.items()
            ],
        )

    return await desk.ask(read)


@router.get("/final-terms")
async def final_terms(desk: AtDesk) -> list[Terms]:
    """What has been said of the final values of months that are yet to be settled."""

    def read(exchange: Exchange) -> list[Terms]:
        venue = exchange.venue
        return [paper_terms(venue, at) for at in venue.house.register.final_terms.values()]

    return await desk.ask(read)


def _open_day(venue: Venue, docket: Docket) -> OpenDay:
    times = {
        deadline.name.lower(): local_time(venue, venue.house.deadline_ns(docket, deadline))
        for deadline in Deadline
    }
    run = local_time(venue, venue.schedule.daily_run_ns(docket.day))
    return OpenDay(trading_day=docket.day, daily_run=run, **times)


def _progress(venue: Venue, run: Run) -> Progress:
    return Progress(
        trading_day=run.day,
        started=local_time(venue, run.started_ns),
        stage=None if run.stage < 0 else STAGES[run.stage].name,
        stage_number=run.stage + 1,
        stages=len(STAGES),
        items_left=len(run.queue),
    )


def _fund(house: ClearingHouse, name: str) -> FundView:
    fund, text = house.register.funds.get(name, Fund()), house.money.text
    vaults = [fund_vault(firm, name) for firm in sorted(house.participants)]
    members = [
        FundMember(
            participant=vault.owner,
            requirement=text(fund.required.get(vault.owner, 0)),
            cash_requirement=text(fund.required_cash.get(vault.owner, 0)),
            required_now=text(requirement_of(house, vault)[0]),
            value=text(value_of(house, vault)),
            lent=text(fund.lent.get(vault.owner, 0)),
            drawn=text(fund.drawn.get(vault.owner, 0)),
            charged=text(fund.charged.get(vault.owner, 0)),
        )
        for vault in vaults
        if vault.owner in fund.required or vault in house.register.vaults
    ]
    return FundView(
        fund=name, third_party=text(fund.third_party), reserve=text(fund.reserve), members=members
    )
