"""Turning a paper that may be in order into one that is not."""

from dataclasses import replace
from datetime import date

from matching.model.clearing import directives, filings
from matching.model.clearing.directives import Purpose, Vault
from tests.simulation.clearing.members import BY_ID, FIRMS

# By field: values for which any paper must be refused.
WRONG = {
    "participant": ("NOBODY",),
    "agent": ("NOBODY",),
    "account": ("NOWHERE",),
    "vault": (Vault(Purpose.MARGIN, "NOWHERE"), Vault(Purpose.FUND, "A", "none")),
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


def spoil(desk, paper):
    """One that is late, excessive, unauthorised or unreadable, whatever the state of things."""
    changes = [{name: value} for name in vars(paper) for value in WRONG.get(name, ())]
    if isinstance(paper, DATED):
        changes += [{"day": desk.house.final_day() or date(2000, 1, 4)}] * 2
    if isinstance(paper, OF_OWN_ACCOUNTS):
        changes += [{"participant": desk.any(FIRMS.replace(paper.participant, ""))}] * 2
    return replace(paper, **desk.any(changes))


def jumble(desk, paper):
    """One with a term that is real but someone else's, which may or may not do."""
    others = {
        "participant": desk.any(FIRMS),
        "account": desk.any(BY_ID),
        "booking": desk.booking(),
        "symbol": desk.market().contract.symbol,
        "case": desk.random.randint(0, desk.register.last_case),
    }
    name = desk.any(name for name in others if hasattr(paper, name))
    if name is None or isinstance(paper, directives.ReverseTrade):
        return paper
    return replace(paper, **{name: others[name]})
