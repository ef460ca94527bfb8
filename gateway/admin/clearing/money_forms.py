"""Directives on payments, margin, collateral and the clearing funds."""

from fastapi import APIRouter, HTTPException
from pydantic import Field

from gateway.admin.clearing.fields import Count, Day, Figure, Flag, Label, Time
from gateway.admin.clearing.forms import Form, Terms, either, lodges
from matching.paperwork import directives
from matching.paperwork.directives import CASH, AssetKind, Purpose, Source, Vault

router = APIRouter(tags=["clearing: money"])


@lodges(router, "/payments/{payment}/confirm", directives.ConfirmPayment)
class Confirmation(Form):
    """Record that a participant has paid."""


@lodges(router, "/move-payments", directives.MovePayments)
class NewDueTime(Form):
    """Advance or postpone one payment, or all that are due on a day."""

    payment: Count | None = Field(None, description="One payment's number.")
    due_on: Day | None = Field(None, description="All that are due that day.")
    to: Time | None = Field(None, description="A new time.")
    to_day: Day | None = Field(None, description="The same time of day, on this one.")

    def arrange(self, terms: Terms) -> None:
        terms["to_ns"] = terms.pop("to")


@lodges(router, "/margin-rates", directives.SetMarginRates)
class NewRates(Form):
    """Set a product's margin from the next run on. A rate left out goes back to the rulebook's."""

    product: Label
    rate: Figure | None = Field(None, description="For each net lot.")
    spread_rate: Figure | None = Field(None, description="For each lot offset in another month.")
    pay_in_advance: Flag = Field(
        False, description="Each delivery's buyer lodges its amount and tax as margin."
    )


@lodges(router, "/raise-margin", directives.RaiseMargin)
class MarginRaise(Form):
    """Raise a participant's margin from the next run on."""

    participant: Label
    percent: Figure = Field(description="Of the requirement. 100 ends the raise.")
    account: Label | None = Field(None, description="Only this account's.")
    late_report: Flag = Field(
        False, description="For an overdue report: only its customers' and its clients' margin."
    )


@lodges(router, "/risk-limit", directives.SetRiskLimit)
class RiskLimit(Form):
    """Suspend a participant whenever a run leaves more than an amount uncovered."""

    participant: Label
    amount: Figure | None = None
    end: Flag = Field(False, description="End the limit.")

    def arrange(self, terms: Terms) -> None:
        either(terms, "amount", "end")


@lodges(router, "/assets", directives.ListAsset)
class Listing(Form):
    """Approve an asset as collateral, change its terms, or bar it."""

    asset: Label = Field(description="Its name.")
    kind: AssetKind
    percent: Figure = Field(description="Of its price, at which it counts.")
    barred: Flag = Field(False, description="It counts for nothing, and cannot be deposited.")
    issuer_group: Label | None = Field(None, description="The participant whose group issued it.")
    listed_shares: Count | None = Field(None, description="Of a share issue, for the alerts.")


@lodges(router, "/price-asset", directives.PriceAsset)
class AssetPrice(Form):
    """Give an asset's price on a day. Collateral is valued at the prices of some days before."""

    asset: Label
    day: Day
    price: Figure = Field(description="For a quantity of 1.")


class Movement(Form):
    account: Label | None = Field(None, description="Whose margin it is.")
    participant: Label | None = Field(None, description="Whose fund deposit it is.")
    fund: Label | None = Field(None, description="In which clearing fund.")
    quantity: Figure = Field(description="For cash, the amount.")
    asset: Label = CASH
    source: Source | None = Field(
        None, description="If not own, or customer-direct in a customer's account."
    )
    customer: Label | None = Field(None, description="Whose it is, in an omnibus account.")

    def arrange(self, terms: Terms) -> None:
        account, firm, fund = [terms.pop(key) for key in ("account", "participant", "fund")]
        if account and not (firm or fund):
            terms["vault"] = Vault(Purpose.MARGIN, account)
        elif firm and fund and not account:
            terms["vault"] = Vault(Purpose.FUND, firm, fund)
        else:
            raise HTTPException(422, "body: give either an account, or a participant and a fund")


@lodges(router, "/collateral/deposit", directives.DepositCollateral)
class Deposit(Movement):
    """Lodge an account's margin, or a participant's fund deposit. It goes towards their calls."""

    received: Figure | None = Field(None, description="What the customer gave, if substituted.")


@lodges(router, "/collateral/withdraw", directives.WithdrawCollateral)
class Withdrawal(Movement):
    """Take out collateral that is beyond the requirement."""


@lodges(router, "/fund-requirement", directives.SetFundRequirement)
class FundRequirement(Form):
    """Set what a clearing participant must keep in a fund. The next run calls any shortfall."""

    participant: Label
    fund: Label
    amount: Figure
    cash: Figure = Field("0", description="The part of it that must be in cash.")
