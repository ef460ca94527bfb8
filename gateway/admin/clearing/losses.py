"""Routes for what a default has cost, and for what one would cost."""

from collections import Counter
from datetime import date

from fastapi import APIRouter, HTTPException, Response
from pydantic import BaseModel, ConfigDict, Field

from gateway.admin.clearing.fields import Figure, Figures, Label, Labels, Weights
from gateway.admin.clearing.forms import terms_of
from gateway.admin.http.admin_gateway import Admin, always_long, get_in_turn
from gateway.admin.http.filters import OfParticipant
from gateway.admin.http.notices import local_time
from gateway.admin.http.sizes import rows_in
from gateway.exchange.exchange import Exchange
from matching.base.rejects import Reject
from matching.model.clearing.records import Default, Layer
from matching.model.money import Money
from matching.query import CHARGES, DEPOSITS, Venue, check_amount, simulate_default

router = APIRouter(tags=["clearing: default"])


class Rehearsal(BaseModel):
    model_config = ConfigDict(extra="forbid")

    participant: Label = Field(description="Who would default.")
    loss: Figure = Field(description="Before any of its own resources are used.")
    weights: Weights = Field({}, description="By fund, if not as its fund requirements are.")
    winners: Labels | None = Field(None, description="Of the default auction.")
    gains: Figures | None = Field(
        None, description="Each survivor's net variation over the close-out, in each fund."
    )


class DrawView(BaseModel):
    fund: str
    layer: Layer
    payer: str | None = Field(description="Null for the clearing house and its insurer.")
    amount: str


class LayerView(BaseModel):
    layer: Layer
    amount: str


class SurvivorView(BaseModel):
    participant: str
    deposit: str
    first_charge: str
    second_charge: str
    loss_plan: str
    total: str


class FundLoss(BaseModel):
    fund: str
    loss: str
    uncovered: str


class Waterfall(BaseModel):
    participant: str
    loss: str
    uncovered: str
    funds: list[FundLoss]
    layers: list[LayerView] = Field(description="Over all funds, in the order of their use.")
    survivors: list[SurvivorView] = Field(description="Those that pay anything.")
    draws: list[DrawView]


class DefaultView(Waterfall):
    declared_on: date
    insolvent_on: date | None
    port_by: str | None
    unportable: list[str]
    winners: list[str]
    withheld: str = Field(description="Variation since the default, if not yet allocated.")
    closed_out: bool
    allocated: bool


def _size(exchange: Exchange, **_: object) -> int:
    defaults = exchange.venue.house.state.defaults.values()
    return rows_in(50 + 3 * len(each.draws) + len(each.withheld) for each in defaults)


@get_in_turn(router, "/defaults", rows=_size)
def defaults(exchange: Exchange, filters: OfParticipant) -> list[DefaultView]:
    """Each participant in default: how far it has been wound up, and who has borne its loss."""
    venue = exchange.venue
    return [
        _default(venue, default)
        for firm, default in venue.house.state.defaults.items()
        if filters.keeps(firm)
    ]


@router.post("/rehearse-default", response_model=Waterfall)
async def rehearse(body: Rehearsal, admin: Admin) -> Response:
    """What a default with this loss would cost each survivor now. It changes nothing."""
    terms = terms_of(admin, body)

    def read(exchange: Exchange) -> Waterfall:
        venue, firm, loss, gains = exchange.venue, body.participant, terms["loss"], terms["gains"]
        try:
            gains = gains and {name: _signed(venue, name, gain) for name, gain in gains.items()}
            default = simulate_default(venue, firm, loss, body.weights, body.winners, gains)
        except Reject as reject:
            raise HTTPException(409, reject.text) from None
        return _waterfall(venue.house.money, default)

    return await admin.read_json(read, always_long)


def _signed(venue: Venue, firm: str, text: str) -> int:
    amount = check_amount(venue, text.removeprefix("-"), f"the gain of {firm}", may_be_zero=True)
    return -amount if text.startswith("-") else amount


def _default(venue: Venue, default: Default) -> DefaultView:
    money = venue.house.money
    return DefaultView(
        **dict(_waterfall(money, default)),
        declared_on=default.day,
        insolvent_on=default.insolvent_on,
        port_by=None if default.port_by_ns is None else local_time(venue, default.port_by_ns),
        unportable=default.unportable,
        winners=default.winners,
        withheld=money.text(sum(default.withheld.values())),
        closed_out=default.is_closed_out,
        allocated=default.is_allocated,
    )


def _waterfall(money: Money, default: Default) -> Waterfall:
    text = money.text
    by_layer: Counter[Layer] = Counter()
    by_survivor: dict[str, Counter[Layer]] = {}
    for draw in default.draws:
        by_layer[draw.layer] += draw.amount
        if draw.layer in DEPOSITS + CHARGES:
            by_survivor.setdefault(draw.payer, Counter())[draw.layer] += draw.amount
    loss = sum(default.losses.values())
    return Waterfall(
        participant=default.participant,
        loss=text(loss),
        uncovered=text(loss - by_layer.total()),
        funds=[
            FundLoss(fund=fund, loss=text(amount), uncovered=text(default.uncovered(fund)))
            for fund, amount in default.losses.items()
        ],
        layers=[LayerView(layer=layer, amount=text(by_layer[layer])) for layer in Layer],
        survivors=[
            SurvivorView(
                participant=firm,
                deposit=text(sum(paid[layer] for layer in DEPOSITS)),
                first_charge=text(paid[Layer.FIRST_CHARGE]),
                second_charge=text(paid[Layer.SECOND_CHARGE]),
                loss_plan=text(paid[Layer.LOSS_PLAN]),
                total=text(paid.total()),
            )
            for firm, paid in sorted(by_survivor.items())
        ],
        draws=[
            DrawView(
                fund=draw.fund, layer=draw.layer, payer=draw.payer or None, amount=text(draw.amount)
            )
            for draw in default.draws
        ],
    )
