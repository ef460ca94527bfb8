"""Papers on expiry: final values, and physical delivery."""

from dataclasses import fields
from typing import Annotated

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from gateway.admin.clearing.fields import LONGEST_LIST, Count, Day, Figure, Flag, Label
from gateway.admin.clearing.forms import FilingForm, Form, Terms, lodges
from gateway.admin.clearing.trade_forms import OnPosition
from matching.member_measures import Direction
from matching.orders import Side
from matching.paperwork import directives, filings
from matching.paperwork.directives import Survey

router = APIRouter(tags=["clearing: expiry"])


@lodges(router, "/final-terms", directives.SetFinalTerms)
class FinalTerms(Form):
    """Say how a cash-settled month gets its final value, in place of what was said before.

    A value comes before an index, and an index before a survey.
    """

    symbol: Label = Field(description="A contract month.")
    value: Figure | None = Field(None, description="The final value itself.")
    index: Figure | None = Field(None, description="The published index.")
    survey_price: Figure | None = Field(None, description="Last month's average price.")
    survey_previous_price: Figure | None = Field(None, description="The month before's.")
    survey_supply_now: Figure | None = Field(None, description="Supply-demand DI, current.")
    survey_supply_outlook: Figure | None = Field(None, description="Supply-demand DI, outlook.")
    survey_price_now: Figure | None = Field(None, description="Price DI, current.")
    survey_price_outlook: Figure | None = Field(None, description="Price DI, outlook.")
    by_quotes: Flag = Field(False, description="Fall back on the last close's best bid or offer.")
    settle_on: Day | None = Field(
        None,
        description="Put an index's final settlement off to this day. Later terms keep it, "
        "and given alone it keeps the earlier figures.",
    )

    def arrange(self, terms: Terms) -> None:
        survey = {field.name: terms.pop(f"survey_{field.name}") for field in fields(Survey)}
        if survey["price"] is not None:
            terms["survey"] = Survey(**survey)
        elif any(survey.values()):
            raise HTTPException(422, "body.survey_price: is needed with the rest of a survey")


class WarehouseReceipt(BaseModel):
    model_config = ConfigDict(extra="forbid")

    units: Count
    grade: Label | None = None
    number: Label | None = None


@lodges(router, "/tenders", filings.Tender)
class Tendering(OnPosition):
    """File what a short will deliver, in place of any earlier tender."""

    receipts: list[WarehouseReceipt] = Field(
        [],
        max_length=LONGEST_LIST,
        description='Each like {"units": 2, "grade": "B", "number": "W-17"}. '
        "Units beyond them are of the standard grade.",
    )
    delivery_day: Day | None = Field(None, description="Where the deliverer may choose it.")
    invoice_number: Label | None = Field(None, description="Its own, as a registered issuer.")

    def arrange(self, terms: Terms) -> None:
        terms["receipts"] = tuple(
            filings.Receipt(at.units, at.grade or "", at.number or "") for at in self.receipts
        )


@lodges(router, "/addressees", filings.NameAddressee)
class Addressing(OnPosition):
    """Say to whom a long's invoices are made out, at any time before the delivery is made."""

    addressee: Label


@lodges(router, "/withdraw-invoice-number", filings.WithdrawInvoiceNumber)
class Deregistration(OnPosition):
    """Say that a deliverer is no longer a registered issuer. What is undelivered has no invoice."""


@lodges(router, "/offer-early-delivery", filings.OfferEarlyDelivery)
class EarlyOffer(OnPosition):
    """Offer to deliver or receive before expiry. It awaits the counterparty's consent."""

    direction: Direction = Field(description="Of the position that it ends: a short delivers.")
    units: Count
    delivery_day: Day
    counterparty: Label = Field(description="A participant.")
    grade: Label | None = Field(None, description="If not the standard grade.")
    price: Figure | None = Field(None, description="Only where the rules allow agreed terms.")


@lodges(router, "/deliveries/{delivery}/schedule", directives.ScheduleDelivery)
class Scheduling(Form):
    """Name a delivery's day, within its month's range or, where a ship may be late, after it."""

    day: Day


@lodges(router, "/deliveries/{delivery}/record", directives.RecordDelivery)
class Recording(Form):
    """Record that the seller's documents, or the buyer's money, are in."""

    side: Side


@lodges(router, "/deliveries/{delivery}/fail", directives.FailDelivery)
class Failure(Form):
    """End a delivery that one side has failed to make. That side pays the other."""

    side: Side = Field(description="The one that failed.")
    penalty: Figure


@lodges(router, "/deliveries/{delivery}/alternative", filings.AlternativeDelivery)
class Alternative(FilingForm):
    """Ask that the two sides settle between themselves. It awaits consent, then approval."""


@lodges(router, "/deliveries/{delivery}/claim", filings.ClaimQuality)
class Claim(FilingForm):
    """File a receiver's claim of quality. Award a discount on its case, or reject that."""

    complaint: Annotated[
        str, StringConstraints(strip_whitespace=True, min_length=1, max_length=1000)
    ]


@lodges(router, "/cases/{case}/award", directives.AwardDiscount)
class Award(Form):
    """Uphold a claim of quality, with a discount."""

    amount: Figure = Field(description="Before tax.")
