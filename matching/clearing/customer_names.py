"""The name under which a request's customer is booked, however it was typed."""

from dataclasses import replace
from typing import Any

from matching.base.names import plain_name
from matching.base.old_decisions import NAMES_ARE_TAKEN_AS_TYPED
from matching.clearing.collateral import deposits_in, margin_collateral
from matching.model.clearing.directives import MoveCollateral
from matching.model.clearing.filings import Booking, ClearingRequest
from matching.state import Venue


def booked_name(venue: Venue, account: str, typed: str) -> str:
    """Its plain form, unless the customer was stored in another before names were made plain."""
    portfolio = venue.portfolios.get(account)
    if portfolio is None or not portfolio.is_omnibus or venue.keeps(NAMES_ARE_TAKEN_AS_TYPED):
        return typed
    plain, by_account = plain_name(typed), venue.house.state.old_spellings
    if by_account is None:
        return plain
    spellings = by_account.get(account, {}).get(plain, [plain])
    # A transfer or a porting takes a name to another account as it is.
    is_stored = typed in spellings or (typed != plain and _is_in_use(venue, account, typed))
    return typed if is_stored else spellings[0]


def with_booked_names(venue: Venue, request: ClearingRequest) -> ClearingRequest:
    changes: dict[str, Any] = {}
    terms = vars(request)
    for key, term in terms.items():
        if isinstance(term, Booking) and term.customer:
            changes[key] = replace(term, customer=booked_name(venue, term.account, term.customer))
    if terms.get("customer"):
        if isinstance(request, MoveCollateral):
            account = request.collateral_account.owner
        else:
            account = terms["account"]
        changes["customer"] = booked_name(venue, account, terms["customer"])
    return replace(request, **changes) if changes else request


def note_old_spellings(venue: Venue) -> None:
    """At the upgrade, so that names which are not plain go on matching their lots and deposits."""
    by_account: dict[str, dict[str, list[str]]] = {}
    for account, portfolio in venue.portfolios.items():
        names = {held.customer for held in deposits_in(venue.house, margin_collateral(account))}
        names.update(name for name, own in (portfolio.customers or {}).items() if not own.is_idle())
        for day in venue.house.clearing_days():  # A bust may give these their lots back.
            for pooled in (day.pooled or {}).get(account, {}).values():
                names.update(pooled.passed)
        spellings: dict[str, list[str]] = {}
        for name in sorted(names):
            spellings.setdefault(plain_name(name), []).append(name)
        odd = {plain: found for plain, found in spellings.items() if found != [plain]}
        if odd:
            by_account[account] = odd
    # A pending case may yet book a name as it was typed.
    if by_account or venue.house.state.pending:
        venue.house.state.old_spellings = by_account


def _is_in_use(venue: Venue, account: str, name: str) -> bool:
    return not venue.portfolios[account].owner(name).is_idle() or any(
        held.customer == name for held in deposits_in(venue.house, margin_collateral(account))
    )
