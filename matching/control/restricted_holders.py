"""A change of accounts may give a customer another holder's id, but not to escape a restriction."""

from dataclasses import replace

from matching.accounts.positions import AllPositions, Portfolio
from matching.base.names import holder_name
from matching.base.old_decisions import NEW_HOLDER_ESCAPES_RESTRICTION
from matching.base.rejects import Reject
from matching.model.reference_data import ReferenceData
from matching.risk.holders import Holders
from matching.risk.restrictions import party_of
from matching.state import Venue


def check_restrictions_hold(venue: Venue, reference_data: ReferenceData) -> None:
    """Whoever a restriction or a block reaches by its holder must still be reached."""
    causes = _causes(venue)
    if not causes or venue.keeps(NEW_HOLDER_ESCAPES_RESTRICTION):
        return
    holders = venue.compliance.context.holders
    reached = [(holder, owner) for holder in causes for owner in holders.owners_held_by(holder)]
    # Only these accounts decide whose those lots would be, and there may be very many others.
    ids = {owner.id for _, owner in reached}
    names = {holder_name(owner.customer) for _, owner in reached}
    accounts = [
        account
        for account in reference_data.accounts
        if account.id in ids or holder_name(account.holder or account.id) in names
    ]
    unused = AllPositions(venue.work)
    portfolios = {account.id: Portfolio(account, unused) for account in accounts}
    proposed = Holders(replace(reference_data, accounts=tuple(accounts)), portfolios)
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


def _causes(venue: Venue) -> dict[str, str]:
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
