"""A change of accounts may give a customer another holder's id, but not to escape a restriction."""

from dataclasses import replace

from matching.accounts.positions import AllPositions, Portfolio, place_of_account
from matching.base.names import holder_name
from matching.base.old_decisions import NEW_HOLDER_ESCAPES_RESTRICTION
from matching.base.rejects import Reject
from matching.model.reference_data import Account, MemberAmendment, ReferenceData, amended
from matching.risk.holders import Holders, ties_of
from matching.risk.restrictions import party_of
from matching.state import Venue


def check_restrictions_hold(venue: Venue, amendment: MemberAmendment) -> None:
    """Whoever a restriction or a block reaches by its holder must still be reached."""
    causes = restricted_holders(venue) if _may_rename_holders(venue, amendment) else {}
    if not causes or venue.keeps(NEW_HOLDER_ESCAPES_RESTRICTION):
        return
    holders = venue.compliance.context.holders
    reached = [(holder, owner) for holder in causes for owner in holders.owners_held_by(holder)]
    # Only these accounts decide whose those lots would be, and there may be very many others.
    deciding = [venue.portfolios[owner.id] for _, owner in reached]
    for name in sorted({holder_name(owner.customer) for _, owner in reached}):
        deciding += holders.accounts_of_customer(name)
    accounts = {each.id: each.account for each in sorted(deciding, key=place_of_account)}
    reference_data = _amended(venue.reference_data, tuple(accounts.values()), amendment)
    unused = AllPositions(venue.work)
    portfolios = {account.id: Portfolio(account, unused) for account in reference_data.accounts}
    for place, portfolio in enumerate(portfolios.values(), 1):
        portfolio.place = place
    proposed = Holders(reference_data, portfolios)
    for holder, owner in reached:
        if owner.id not in portfolios:
            continue
        account = portfolios[owner.id].account
        customer = owner.customer if account.kind.is_omnibus() else None
        successor = Portfolio(account, unused, customer)
        if not proposed.is_held_by(holder, successor):
            name = proposed.id_of(successor)
            raise Reject(
                f"{owner.title()} would be held by {name} and no longer by {holder}, "
                f"and so escape {causes[holder]}"
            )


def _may_rename_holders(venue: Venue, amendment: MemberAmendment) -> bool:
    known = venue.house.accounts
    return bool(amendment.participants or amendment.intermediaries) or any(
        account is None or name not in known or ties_of(account) != ties_of(known[name])
        for name, account in amendment.accounts.items()
    )


def _amended(
    reference_data: ReferenceData, accounts: tuple[Account, ...], amendment: MemberAmendment
) -> ReferenceData:
    return replace(
        reference_data,
        participants=amended(tuple(reference_data.participants), amendment.participants),
        intermediaries=amended(reference_data.intermediaries, amendment.intermediaries),
        accounts=amended(accounts, amendment.accounts),
    )


def restricted_holders(venue: Venue) -> dict[str, str]:
    """By holder: what binds it, and what to do about that."""
    numbers: dict[str, list[str]] = {}
    for number, restriction in venue.compliance.restrictions.in_force.items():
        holder = party_of(restriction).holder
        if holder is not None:
            numbers.setdefault(holder, []).append(str(number))
    block = "its block after a roll; wait until the position is below the limit"
    return dict.fromkeys(venue.compliance.limits.blocked_holders(), block) | {
        holder: f"restriction {', '.join(own)}; lift that, make the change, and impose it again"
        for holder, own in numbers.items()
    }
