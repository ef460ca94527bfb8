"""Papers on a default, from its declaration to the last recovery."""

from fastapi import APIRouter
from pydantic import Field

from gateway.admin.clearing.fields import Count, Figure, Figures, Flag, Label, Labels, Time, Weights
from gateway.admin.clearing.forms import FilingForm, Form, Terms, lodges, take_booking
from matching.orders import Effect, Side
from matching.paperwork import directives, filings

router = APIRouter(tags=["clearing: default"])


class OnDefaulter(Form):
    participant: Label = Field(description="The defaulter.")


@lodges(router, "/declare-default", directives.DeclareDefault)
class Declaration(OnDefaulter):
    """Stop a participant's trading and withhold what it is owed. Give it again to add terms."""

    insolvent: Flag = Field(False, description="It starts the default period, and is final.")
    port_by: Time | None = Field(None, description="The deadline for moving its customers.")
    unportable: Labels = Field([], description="Accounts that must be closed, not moved.")

    def arrange(self, terms: Terms) -> None:
        terms["port_by_ns"] = terms.pop("port_by")


@lodges(router, "/reinstate", directives.Reinstate)
class Reinstatement(OnDefaulter):
    """End the default of a participant that has paid up and is not insolvent."""


@lodges(router, "/port-customer", filings.PortCustomer)
class Porting(FilingForm):
    """Ask, for a broker, to take on a defaulter's customer with its margin. It awaits approval."""

    account: Label = Field(description="At the defaulter.")
    to_account: Label = Field(description="At this participant.")
    customer: Label | None = Field(None, description="Only this one, of an omnibus account.")


@lodges(router, "/close-defaulted", directives.CloseDefaulted)
class Closing(Form):
    """Trade a defaulter's account with a survivor's: to close, to hedge, or by auction."""

    account: Label = Field(description="One that the defaulter carries.")
    symbol: Label = Field(description="A contract month.")
    side: Side = Field(description="The defaulter's.")
    lots: Count
    price: Figure
    taker_account: Label = Field(description="The survivor's.")
    taker_effect: Effect = Effect.OPEN
    taker_customer: Label | None = None
    auction: Flag = Field(False, description="The taker won, so its deposit is drawn last.")

    def arrange(self, terms: Terms) -> None:
        terms["taker"] = take_booking(terms, "taker_")


@lodges(router, "/tear-up", directives.TearUp)
class TearingUp(OnDefaulter):
    """End a defaulter's positions against the other side, pro rata, at the settlement price."""

    symbol: Label | None = Field(None, description="Only in this contract.")


@lodges(router, "/reserves", directives.SetReserves)
class Reserves(Form):
    """Set what stands between a defaulter's resources and the survivors' deposits."""

    fund: Label
    third_party: Figure = Field(description="Third-party loss compensation.")
    reserve: Figure = Field(description="The clearing house's settlement guarantee reserve.")


@lodges(router, "/allocate-loss", directives.AllocateLoss)
class Allocation(OnDefaulter):
    """Send what a defaulter owes down the waterfall. Give it again for further costs."""

    costs: Figure = Field("0", description="Beyond what the ledger shows.")
    selling_costs: Figure = Field("0", description="Of the margin lodged in place of customers'.")
    weights: Weights = Field({}, description="By fund, if not as its fund requirements are.")


@lodges(router, "/adopt-loss-plan", directives.AdoptLossPlan)
class LossPlan(OnDefaulter):
    """Cover what the waterfall could not, by a plan that enough survivors support."""

    fund: Label
    contributions: Figures = Field(description="By survivor.")
    supporters: Labels = Field(description="The survivors that consent.")


@lodges(router, "/recover", directives.Recover)
class Recovery(OnDefaulter):
    """Return money got back from a defaulter, or drawn in excess, last layer first."""

    fund: Label
    amount: Figure


@lodges(router, "/borrow-fund", directives.BorrowFund)
class Loan(Form):
    """Borrow survivors' cash deposits to finish a day's payments, or repay them."""

    fund: Label
    amount: Figure
    repay: Flag = False
    fee: Figure = Field("0", description="Paid with a repayment, pro rata to its lenders.")
