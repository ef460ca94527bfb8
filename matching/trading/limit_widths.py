"""Which of the operator's widths of the price limits a contract is under."""

from matching.base.old_decisions import WIDTH_SKIPS_FOLLOWERS
from matching.book.product_state import ProductState
from matching.state import Venue


def operator_width(venue: Venue, product: ProductState, symbol: str) -> str | None:
    """The latest that was set for it or for its standard. One that names it comes first."""
    own = [entry for entry in venue.limit_widths if product.covers(entry[0], symbol)]
    if own and own[-1][1] is not None and (own[-1][0].symbol or own[-1][0].product):
        return own[-1][1]
    standard = venue.product_states.get(product.terms.standard() or "")
    if standard is None or venue.keeps(WIDTH_SKIPS_FOLLOWERS):
        return own[-1][1] if own else None
    # A rolling spot has no month, so only a width of its whole standard reaches it.
    same_month = standard.code + symbol.removeprefix(product.code)
    for scope, width in reversed(venue.limit_widths):
        if product.covers(scope, symbol) or standard.covers(scope, same_month):
            return width
    return None
