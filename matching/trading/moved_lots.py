"""What follows when lots reach or leave an account other than by a fill.

Resting orders were accepted against the position as it was. Those that would now open where they
were to close, or pass a limit, are cancelled or cut before anything more can trade.
"""

from matching.accounts.positions import Portfolio
from matching.book.product_state import ProductState
from matching.model.clearing import rule_codes
from matching.model.events import CancelCause
from matching.model.orders import Order, Side, legs_of
from matching.risk.holder_limits import SIDES
from matching.risk.position_limits import direction, lots_lacking, rests_to_open
from matching.rulebook.contracts import Contract
from matching.state import Venue


def review_moves(venue: Venue) -> None:
    moved, venue.moved = venue.moved, {}
    if not venue.compliance.reviews_orders:
        return
    lacking: set[str] = set()  # Products. Only these have their books searched.
    restricted: set[str] = set()
    over_limit: dict[str, set[tuple[str, Side]]] = {}  # By product: DMA sessions, and the side.
    for (account, customer, symbol), before in sorted(moved.items()):
        owner = venue.portfolios[account].owner(customer)
        position, month = owner.positions.get(symbol), venue.house.specification(symbol).contract
        if position is None:
            continue
        for side in SIDES:
            _alert(venue, owner, month, side, before[0] if side is Side.BUY else before[1])
            is_working = position.working_lots(side) > 0
            if is_working and lots_lacking(owner, position, side, 0, 0):
                lacking.add(month.product)
            if (is_working and owner.nets and venue.compliance.has_restrictions()) or any(
                bound.used_lots() > max(bound.lots, bound.held_lots())
                for bound in venue.compliance.bounds(owner, month, side)
            ):
                restricted.add(month.product)
            months = venue.compliance.context.months[month.product]
            for session in venue.compliance.sessions_limiting(account, months, side):
                over_limit.setdefault(month.product, set()).add((session, side))
    for product in venue.product_states.values():
        if product.code in restricted:
            product.remove(venue.compliance.forbidden(_orders(product)), CancelCause.RESTRICTED)
        if product.code in over_limit:
            _cancel_opening(venue, product, over_limit[product.code])
        if product.code in lacking:
            _cut_closes(venue, product)
    venue.house.emit_rows()
    venue.find_next_due()


def _alert(venue: Venue, owner: Portfolio, month: Contract, side: Side, held_before: int) -> None:
    """A member's own request would have been refused, so this is the operator's or a default's."""
    held, firm = owner.positions[month.symbol].opened_by(side), owner.participant
    if held.held_lots < min(held_before, held.promised_lots):
        text = (
            f"{owner.title()} is left {direction(side)} {held.held_lots} of {month.symbol}, with "
            f"{held.promised_lots} promised to delivery; replace them, or it ends with the opposite"
        )
        venue.house.alert(rule_codes.PROMISED_LOTS, firm, text, owner.id)
    if held.held_lots > held_before:
        for bound in venue.compliance.bounds(owner, month, side):
            if bound.held_lots() > bound.lots:
                text = f"left over the {bound.text(firm, 0, 0)}"
                venue.house.alert(rule_codes.OVER_LIMIT, firm, text, owner.id)


def _orders(product: ProductState) -> list[Order]:
    return [order for book in product.books() for order in book.orders()]


def _cancel_opening(venue: Venue, product: ProductState, sides: set[tuple[str, Side]]) -> None:
    """Of those sessions, on those sides."""
    leaving = {order.order_id for order, _ in product.leaving}
    orders = [
        order
        for order in _orders(product)
        if order.order_id not in leaving
        and any(
            (order.trader, leg.side) in sides
            and rests_to_open(venue.portfolios[order.account].owner(order.customer), leg)
            for leg in legs_of(order)
        )
    ]
    product.remove(orders, CancelCause.RESTRICTED)


def _cut_closes(venue: Venue, product: ProductState) -> None:
    """The oldest orders keep the lots that there are."""
    leaving = {order.order_id for order, _ in product.leaving}
    taken: dict[tuple[str, str, str, Side], tuple[int, int]] = {}  # Closing and opening lots kept.
    for order in sorted(_orders(product), key=lambda order: order.order_id):
        if order.order_id in leaving:
            continue
        owner = venue.portfolios[order.account].owner(order.customer)
        legs, kept = legs_of(order), order.leaves_lots
        keys = [(owner.id, owner.customer, leg.contract.symbol, leg.side) for leg in legs]
        for leg, key in zip(legs, keys, strict=True):
            position = owner.positions[leg.contract.symbol]
            held, (closing, opening) = position.closed_by(leg.side), taken.get(key, (0, 0))
            offsettable = opening + kept if owner.nets else position.unmatched_lots()
            free = max(held.held_lots - held.promised_lots, 0)
            if owner.closes(leg.effect):
                # Every opening order may fill first, unless deliveries make them wait their turn.
                ahead = opening if held.promised_lots else position.opened_by(leg.side).opening_lots
                kept = min(kept, max(free - closing - min(ahead, offsettable), 0))
            elif held.promised_lots and offsettable > free - closing:
                kept = min(kept, max(free - closing - opening, 0))
        for leg, key in zip(legs, keys, strict=True):
            closing, opening = taken.get(key, (0, 0))
            is_close = owner.closes(leg.effect)
            taken[key] = (closing + kept, opening) if is_close else (closing, opening + kept)
        if kept == 0:
            product.remove([order], CancelCause.NOTHING_TO_CLOSE)
        elif kept < order.leaves_lots:
            lots = order.leaves_lots - kept
            venue.sink.cut(order, lots, CancelCause.NOTHING_TO_CLOSE)
            venue.books[order.contract.symbol].side(order.side).reduce(order, lots)
