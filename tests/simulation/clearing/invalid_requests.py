"""Turning a request that may be in order into one that is not."""

from dataclasses import replace
from datetime import date

from matching.model.clearing import directives, filings
from matching.model.clearing.directives import CollateralAccount, CollateralPurpose
from tests.simulation.clearing.members import BY_ID, FIRMS

# By field: values for which any request must be refused.
WRONG = {
    "participant": ("NOBODY",),
    "agent": ("NOBODY",),
    "account": ("NOWHERE",),
    "collateral_account": (
        CollateralAccount(CollateralPurpose.MARGIN, "NOWHERE"),
        CollateralAccount(CollateralPurpose.FUND, "A", "none"),
    ),
    "symbol": ("NOTHING-202601", ""),
    "product": ("NOTHING",),
    "fund": ("none",),
    "lots": (0, -1, 10**9),
    "units": (0, 10**9),
    "price": ("-10", "1e", ""),
    "amount": ("-1", "0.5", "much"),
    "quantity": ("-1", "0"),
    "percent": ("-1",),
    "to_ns": (1,),
    **dict.fromkeys(("case", "payment", "delivery"), (0, 10**6)),
}
DATED = (
    filings.DeclareCloseOut,
    filings.TradeChange,
    filings.OffBookTrade,
    filings.Transfer,
    filings.Tender,
    filings.NameAddressee,
    filings.WithdrawInvoiceNumber,
    filings.OfferEarlyDelivery,
    directives.MoveDeadline,
)
OF_OWN_ACCOUNTS = (
    filings.DeclareCloseOut,
    filings.RegisterLossLimit,
    filings.Transfer,
    filings.Tender,
    filings.NameAddressee,
    filings.WithdrawInvoiceNumber,
    filings.OfferEarlyDelivery,
)


def corrupt(submitter, request):
    """One that is late, excessive, unauthorised or unreadable, whatever the state of things."""
    changes = [{name: value} for name in vars(request) for value in WRONG.get(name, ())]
    if isinstance(request, DATED):
        changes += [{"day": submitter.house.final_day() or date(2000, 1, 4)}] * 2
    if isinstance(request, OF_OWN_ACCOUNTS):
        changes += [{"participant": submitter.any(FIRMS.replace(request.participant, ""))}] * 2
    return replace(request, **submitter.any(changes))


def jumble(submitter, request):
    """One with a term that is real but someone else's, which may or may not do."""
    others = {
        "participant": submitter.any(FIRMS),
        "account": submitter.any(BY_ID),
        "booking": submitter.booking(),
        "symbol": submitter.book().contract.symbol,
        "case": submitter.random.randint(0, submitter.state.last_case),
    }
    name = submitter.any(name for name in others if hasattr(request, name))
    if name is None or isinstance(request, directives.ReverseTrade):
        return request
    return replace(request, **{name: others[name]})
