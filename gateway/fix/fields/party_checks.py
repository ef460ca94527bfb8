"""Whether the accounts and firms that a request names are those that its lots will go to."""

from gateway.fix.fields.request import Request
from gateway.fix.orders.decoding import NO_VALUE
from gateway.fix.wire.names import read_name
from matching.query import plain_name


def chosen_account(request: Request, role: str) -> str:
    """It stands in for a missing Account (1), so the two can only differ if both were sent."""
    if not request.party:
        return "names no account: give PartyID (448) before it"
    given = request.given_account()
    if given is None or request.party in NO_VALUE or read_name(request.party) == given:
        return ""
    return f"names the account {request.party}, but the request's is {given}: send only one"


def one_customer(request: Request, role: str) -> str:
    """The first is booked. Only an omnibus account keeps its customers' positions apart."""
    first = request.customer = request.customer or request.party
    account = request.account() or ""
    portfolio = request.venue.portfolios.get(account) if _is_own(request, account) else None
    is_same = plain_name(read_name(request.party)) == plain_name(read_name(first))
    if is_same or portfolio is None or not portfolio.is_omnibus:
        return ""
    return f"names both {first} and {request.party}, but the lots are one customer's: send one"


def booked_party(request: Request, role: str) -> str:
    fault = booked_account(request, request.party)
    return fault and f"names {request.party}, which {fault}"


def booked_account(request: Request, value: str) -> str:
    account = request.account()
    if read_name(value) == account:
        return ""
    return f"is not the account that is booked, {account or 'none'}: send it in Account (1)"


def other_party(request: Request, role: str) -> str:
    fault = other_account(request, request.party)
    return fault and f"names {request.party}, which {fault}"


def other_account(request: Request, value: str) -> str:
    """A number in the firm's own books passes, but not another of its accounts here."""
    return booked_account(request, value) if _is_own(request, read_name(value)) else ""


def allocated_party(request: Request, role: str) -> str:
    if request.party == request.fields.get(79, request.party):
        return ""
    return f"names {request.party}, but lots go to AllocAccount (79): send it there"


def clearing_party(request: Request, role: str) -> str:
    fault = clearing_firm(request, request.party)
    return fault and f"names {request.party}, which {fault}"


def clearing_firm(request: Request, value: str) -> str:
    """A code in the firm's own books passes, but not another participant."""
    if value not in request.venue.house.participants or _is_firm_or_clearer(request, value):
        return ""
    return "does not clear this firm's trades: leave it out, and give the trade up with 35=J"


def taker(request: Request, role: str) -> str:
    if _is_firm_or_clearer(request, request.party):
        return ""
    return f"asks for a give-up to {request.party}: leave it out, and give the trade up with 35=J"


def asking_firm(request: Request, role: str) -> str:
    firm = request.party
    if firm not in request.venue.house.participants or _is_firm_or_clearer(request, firm):
        return ""
    return f"names {firm}, but a firm cannot be selected: select by Account (1)"


def own_firm(request: Request, role: str) -> str:
    if _is_firm_or_clearer(request, request.party):
        return ""
    own = request.session.participant
    return f"names {request.party}, but only the trades of {own} are sent: name it, or leave it out"


def asking_client(request: Request, role: str) -> str:
    """A drop copy names a hub's client in this role, so it could be meant to select one."""
    if request.party in (request.fields.get(115), request.session.participant):
        return ""
    return f"names {request.party}, but selects nothing: send a client in OnBehalfOfCompID (115)"


def _is_own(request: Request, account: str) -> bool:
    """Any other must read as unknown: another firm's, or to a DMA customer its broker's."""
    session, venue = request.session, request.venue
    if session.config.role == "dma":
        return venue.compliance.context.eligibility.is_registered(session.comp_id, account)
    terms = venue.house.accounts.get(account)
    return terms is not None and terms.participant == session.participant


def _is_firm_or_clearer(request: Request, firm: str) -> bool:
    own = request.venue.house.participants.get(request.session.participant)
    return own is not None and (firm == own.id or firm in own.clearers.values())
