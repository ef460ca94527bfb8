"""The route of each clearing request, and the few keys that its dataclass cannot give."""

from fastapi import APIRouter, HTTPException
from pydantic import Field

from gateway.admin.clearing.fields import Flag, Label
from gateway.admin.clearing.forms import Form, add_route
from gateway.admin.clearing.request_keys import Terms
from matching.base.codec import to_fields
from matching.model.clearing import directives, filings
from matching.model.clearing.directives import CollateralAccount, CollateralPurpose
from matching.model.clearing.filings import ClearingRequest
from matching.query import RULES
from matching.rulebook.clearing_terms import TradeKind

# By heading in the OpenAPI document. A number in a path is the request's field of that name.
ROUTES: dict[str, dict[str, type[ClearingRequest]]] = {
    "clearing: cases": {
        "/cases/{case}/approve": directives.ApproveCase,
        "/cases/{case}/reject": directives.RejectCase,
        "/cases/{case}/consent": filings.Consent,
        "/cases/{case}/decline": filings.Decline,
        "/cases/{case}/withdraw": filings.Withdraw,
        "/cases/{case}/return": filings.ReturnGiveUp,
        "/arrangements": directives.SetArrangement,
        "/filing-suspensions": directives.SuspendFilings,
        "/move-deadline": directives.MoveDeadline,
    },
    "clearing: trades": {
        "/declare-close-out": filings.DeclareCloseOut,
        "/correct-account": filings.CorrectAccount,
        "/reassign-proxy": filings.ReassignProxy,
        "/give-up": filings.GiveUp,
        "/off-book-trade": filings.OffBookTrade,
        "/loss-limits": filings.RegisterLossLimit,
        "/transfer": filings.Transfer,
        "/unwind": directives.Unwind,
    },
    "clearing: money": {
        "/payments/{payment}/confirm": directives.ConfirmPayment,
        "/move-payments": directives.MovePayments,
        "/margin-rates": directives.SetMarginRates,
        "/raise-margin": directives.RaiseMargin,
        "/risk-limit": directives.SetRiskLimit,
        "/assets": directives.ListAsset,
        "/price-asset": directives.PriceAsset,
        "/collateral/deposit": directives.DepositCollateral,
        "/collateral/withdraw": directives.WithdrawCollateral,
        "/fund-requirement": directives.SetFundRequirement,
    },
    "clearing: expiry": {
        "/final-terms": directives.SetFinalTerms,
        "/tenders": filings.Tender,
        "/addressees": filings.NameAddressee,
        "/withdraw-invoice-number": filings.WithdrawInvoiceNumber,
        "/offer-early-delivery": filings.OfferEarlyDelivery,
        "/deliveries/{delivery}/schedule": directives.ScheduleDelivery,
        "/deliveries/{delivery}/record": directives.RecordDelivery,
        "/deliveries/{delivery}/fail": directives.FailDelivery,
        "/deliveries/{delivery}/alternative": filings.AlternativeDelivery,
        "/deliveries/{delivery}/claim": filings.ClaimQuality,
        "/cases/{case}/award": directives.AwardDiscount,
    },
    "clearing: default": {
        "/declare-default": directives.DeclareDefault,
        "/reinstate": directives.Reinstate,
        "/port-customer": filings.PortCustomer,
        "/close-defaulted": directives.CloseDefaulted,
        "/tear-up": directives.TearUp,
        "/reserves": directives.SetReserves,
        "/allocate-loss": directives.AllocateLoss,
        "/adopt-loss-plan": directives.AdoptLossPlan,
        "/recover": directives.Recover,
        "/borrow-fund": directives.BorrowFund,
    },
}


class _SuspensionKeys(Form):
    kind: TradeKind = Field(json_schema_extra={"enum": list(RULES)})


class _OffBookKeys(Form):
    kind: TradeKind = Field(
        json_schema_extra={"enum": [kind for kind in RULES if kind is not TradeKind.TRANSFER]}
    )


class _LossLimitKeys(Form):
    either = ("house_account", "end")
    end: Flag = Field(False, description="End the contract.")


class _UnwindKeys(Form):
    either = ("lots", "everything")
    everything: Flag = Field(False, description="Close them all.")


class _RiskLimitKeys(Form):
    either = ("amount", "end")
    end: Flag = Field(False, description="End the limit.")


class _CollateralKeys(Form):
    arranged = ("vault",)

    account: Label | None = Field(None, description="Whose margin it is.")
    participant: Label | None = Field(None, description="Whose fund deposit it is.")
    fund: Label | None = Field(None, description="In which clearing fund.")

    def arrange(self, terms: Terms) -> None:
        if self.account and not (self.participant or self.fund):
            collateral = CollateralAccount(CollateralPurpose.MARGIN, self.account)
        elif self.participant and self.fund and not self.account:
            collateral = CollateralAccount(CollateralPurpose.FUND, self.participant, self.fund)
        else:
            raise HTTPException(422, "body: give either an account, or a participant and a fund")
        terms["vault"] = to_fields(collateral)


_OWN_KEYS: dict[type[ClearingRequest], type[Form]] = {
    directives.SuspendFilings: _SuspensionKeys,
    filings.OffBookTrade: _OffBookKeys,
    filings.RegisterLossLimit: _LossLimitKeys,
    directives.Unwind: _UnwindKeys,
    directives.SetRiskLimit: _RiskLimitKeys,
    directives.DepositCollateral: _CollateralKeys,
    directives.WithdrawCollateral: _CollateralKeys,
}

router = APIRouter()

for _heading, _requests in ROUTES.items():
    for _path, _kind in _requests.items():
        add_route(router, _path, _heading, _kind, _OWN_KEYS.get(_kind))
