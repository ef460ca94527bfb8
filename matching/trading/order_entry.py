"""Orders, cancels and amendments: checked in full first, so that a refusal changes nothing."""

from typing import Final

from matching.accounts.blotter import Blotter
from matching.accounts.positions import Portfolio
from matching.base.old_decisions import (
    DAILY_IDS_ARE_NOT_COUNTED,
    MARKET_ORDER_PASSES_PRICE_DISTANCE,
)
from matching.base.rejects import Reject, RejectReason
from matching.book.contract_book import ContractBook
from matching.book.product_state import ProductState
from matching.book.sweep import Sweep
from matching.clearing.customer_names import booked_name
from matching.model.commands import AmendOrder, CancelOrder, EnterOrder, RejectRequest
from matching.model.events import CancelCause, ChangeRejected, OrderRejected
from matching.model.orders import Order, TimeInForce, legs_of, order_legs
from matching.risk.order_checks import (
    check_good_till,
    check_lots,
    check_not_frozen,
    check_open,
    check_price,
    check_time_in_force,
)
from matching.rulebook.schedule import Phase
from matching.state import Venue
from matching.trading.protection import align_spreads, try_static_breaker

ECHO_BYTES_AN_ID: Final = 256  # An order keeps its echo all day, so a long one counts for more.
MOST_PARTIES_AN_ID: Final = 10_000  # Their orders are looked through together.


def enter_order(venue: Venue, command: EnterOrder) -> None:
    sink, blotter = venue.sink, venue.blotters[command.trader]
    text, time_in_force = command.price, command.time_in_force
    far_effect = command.far_effect or command.effect
    on_behalf_of = command.on_behalf_of or ""
    try:
        _check_new_id(blotter, on_behalf_of, command.client_id)
        book = _find_book(venue, command.symbol)
        portfolio = _find_portfolio(venue, blotter, command.account)
        contract = book.contract
        product = venue.product_states[contract.product]
        check_open(product, book, venue.order_rules)
        check_time_in_force(book, venue.order_rules, time_in_force, text is not None)
        check_lots(command.lots, venue.most_lots)
        price = None if text is None else check_price(book, text)
        if time_in_force is TimeInForce.GTD:
            check_good_till(command.good_till, venue.trading_day.date, venue.order_rules)
        _check_order_count(venue, blotter, book, time_in_force)
        _check_id_count(venue, blotter)
        legs = order_legs(contract, command.side, command.effect, far_effect)
        customer = command.customer and booked_name(venue, portfolio.id, command.customer)
        owner = portfolio.owner(customer)
        venue.compliance.check(blotter.id, owner, legs, book, price, command.lots, None)
        if price is None and blotter.id in venue.compliance.controls:
            _check_market_order(venue, blotter, book, command)
    except Reject as reject:
        _refuse_order(venue, blotter, on_behalf_of, command.client_id, reject)
        return

    order = Order(
        sink.next_order_id(),
        blotter.id,
        command.client_id,
        portfolio.id,
        contract,
        command.side,
        price,
        command.lots,
        time_in_force,
        command.effect,
        far_effect,
        command.good_till if time_in_force is TimeInForce.GTD else None,
        customer,
        command.on_behalf_of,
        command.echo,
    )
    blotter.add(order)
    _count_ids(venue, blotter, 1, command.echo)
    sink.accept(order)
    phase = book.phase
    if book.enter(order, portfolio.prevents_self_trades):
        _follow_match(venue, product, book, phase)
    else:
        _sweep_on(venue, book, order, portfolio)


def cancel_order(venue: Venue, command: CancelOrder) -> None:
    blotter, on_behalf_of = venue.blotters[command.trader], command.on_behalf_of
    try:
        order = _find_working_order(blotter, on_behalf_of, command.client_id, command.target_id)
        book = venue.books[order.contract.symbol]
        _check_same("symbol", command.symbol, order.contract.symbol)
        _check_same("side", command.side, order.side)
        check_not_frozen(venue.product_states[order.contract.product], book)
    except Reject as reject:
        _refuse_change(venue, blotter, on_behalf_of, command.client_id, command.target_id, reject)
        return
    _take_request(blotter, order, on_behalf_of, command.client_id, command.echo, command.is_own_id)
    _count_ids(venue, blotter, 0, command.echo)
    book.cancel(order, CancelCause.REQUESTED, command.client_id)


def amend_order(venue: Venue, command: AmendOrder) -> None:
    blotter, text, lots = venue.blotters[command.trader], command.price, command.lots
    on_behalf_of = command.on_behalf_of
    try:
        order = _find_working_order(blotter, on_behalf_of, command.client_id, command.target_id)
        book = venue.books[order.contract.symbol]
        product = venue.product_states[order.contract.product]
        portfolio = venue.portfolios[order.account]
        _check_fixed_terms(command, order)
        check_open(product, book, venue.order_rules)
        check_not_frozen(product, book)
        _check_id_count(venue, blotter)
        check_lots(lots, max(venue.most_lots, order.lots))
        price = None if text is None else check_price(book, text)
        good_till = command.good_till or order.good_till
        if good_till != order.good_till:
            check_good_till(good_till, venue.trading_day.date, venue.order_rules)
        owner = portfolio.owner(order.customer)
        venue.compliance.check(blotter.id, owner, legs_of(order), book, price, lots, order)
    except Reject as reject:
        _refuse_change(venue, blotter, on_behalf_of, command.client_id, command.target_id, reject)
        return
    _take_request(blotter, order, on_behalf_of, command.client_id, command.echo, command.is_own_id)
    if _count_ids(venue, blotter, 1, command.echo):
        blotter.note_replace(order)
    if good_till != order.good_till:
        book.side(order.side).change_good_till(order, good_till)
    order.busted_lots = 0
    phase = book.phase
    if book.amend(order, command.client_id, price, lots, portfolio.prevents_self_trades):
        _follow_match(venue, product, book, phase)
    else:
        _sweep_on(venue, book, order, portfolio)


def reject_request(venue: Venue, command: RejectRequest) -> None:
    """A fault in its ids comes before the one that the gateway found."""
    blotter, on_behalf_of = venue.blotters[command.trader], command.on_behalf_of
    client_id, target_id = command.client_id, command.target_id
    reject = Reject(command.text, command.reason)
    if command.reason in (RejectReason.UNKNOWN_ORDER, RejectReason.AMBIGUOUS_ID) and target_id:
        venue.sink.emit(ChangeRejected(reject, None))
        return
    try:
        if target_id is None:
            _check_new_id(blotter, on_behalf_of, client_id)
        else:
            _find_working_order(blotter, on_behalf_of, client_id, target_id)
    except Reject as first:
        reject = Reject(first.text, first.reason)
    if target_id is None:
        _refuse_order(venue, blotter, on_behalf_of, client_id, reject)
    else:
        _refuse_change(venue, blotter, on_behalf_of, client_id, target_id, reject)


def _refuse_order(
    venue: Venue, blotter: Blotter, on_behalf_of: str, client_id: str, reject: Reject
) -> None:
    blotter.refused.forget(on_behalf_of, client_id)  # The id now means this order.
    holder = blotter.named(on_behalf_of, client_id)
    venue.sink.emit(OrderRejected(venue.sink.next_exec_id(), reject, holder))


def _refuse_change(
    venue: Venue,
    blotter: Blotter,
    on_behalf_of: str,
    client_id: str,
    target_id: str,
    reject: Reject,
) -> None:
    order = blotter.named(on_behalf_of, target_id)
    if order is None:
        blotter.refused.forget(on_behalf_of, client_id)
    else:
        blotter.note_refusal(on_behalf_of, client_id, order)
    venue.sink.emit(ChangeRejected(reject, order))


def _take_request(
    blotter: Blotter, order: Order, on_behalf_of: str, client_id: str, echo: str, is_own_id: bool
) -> None:
    if on_behalf_of and order.on_behalf_of is None:  # It is from before those were kept.
        blotter.by_contract.of(order.contract.symbol).give_party(order, on_behalf_of)
    if echo:
        order.echo = echo
    blotter.take_id(client_id, order)
    if is_own_id:
        blotter.take_own_id(client_id, order)


def _follow_match(
    venue: Venue, product: ProductState, book: ContractBook, phase_before: Phase
) -> None:
    if book.phase is not phase_before:
        align_spreads(venue, product)
        venue.find_next_due()
    if book.is_central:
        try_static_breaker(venue, product, book)


def _sweep_on(venue: Venue, book: ContractBook, order: Order, portfolio: Portfolio) -> None:
    venue.jobs.queue(Sweep(book, order, book.sweep_band, portfolio.prevents_self_trades))
    venue.find_next_due()


def _check_new_id(blotter: Blotter, on_behalf_of: str, client_id: str) -> None:
    # For an order this comes before any other fault: a plain refusal under a live order's id would
    # make its owner think that order was dead.
    if blotter.named(on_behalf_of, client_id) is not None:
        raise Reject(f"duplicate id: {client_id} has been used already", RejectReason.DUPLICATE_ID)
    if on_behalf_of and blotter.ids.is_shared_by(client_id, MOST_PARTIES_AN_ID):
        text = f"{MOST_PARTIES_AN_ID} parties have used the id {client_id}, the most that may"
        raise Reject(text, RejectReason.BAD_ID)


def _check_id_count(venue: Venue, blotter: Blotter) -> None:
    if blotter.ids_used >= venue.most_daily_ids:
        raise Reject(
            f"{blotter.id} is at the limit of {venue.most_daily_ids} orders and replaces in a "
            "trading day (daily_ids)",
            RejectReason.ORDER_COUNT_LIMIT,
        )


def _count_ids(venue: Venue, blotter: Blotter, ids: int, echo: str) -> bool:
    """Whether they count."""
    if venue.keeps(DAILY_IDS_ARE_NOT_COUNTED):
        return False
    blotter.ids_used += ids + len(echo) // ECHO_BYTES_AN_ID
    return True


def _find_book(venue: Venue, symbol: str) -> ContractBook:
    book = venue.books.get(symbol)
    if book is None:
        raise Reject(venue.reference_data.why_unlisted(symbol), RejectReason.UNKNOWN_SYMBOL)
    return book


def _find_portfolio(venue: Venue, blotter: Blotter, given: str | None) -> Portfolio:
    account = given or blotter.default_account
    if account is None:
        text = f"no account given, and {blotter.id} has no default account"
        raise Reject(text, RejectReason.UNKNOWN_ACCOUNT)
    venue.compliance.context.eligibility.check_registered(blotter.id, account)
    portfolio = venue.portfolios.get(account)
    # Another firm's account reads as unknown, so that its existence is not given away.
    if portfolio is None or portfolio.participant != blotter.participant:
        text = f"participant {blotter.participant} has no account {account}"
        raise Reject(text, RejectReason.UNKNOWN_ACCOUNT)
    portfolio.check_not_reserved()
    return portfolio


def _find_working_order(
    blotter: Blotter, on_behalf_of: str, client_id: str, target_id: str
) -> Order:
    order = blotter.named(on_behalf_of, target_id)
    if order is None:
        raise Reject(f"no order has the id {target_id}", RejectReason.UNKNOWN_ORDER)
    _check_new_id(blotter, on_behalf_of, client_id)
    if order.leaves_lots == 0:
        raise Reject(f"too late: the order is already {order.status}", RejectReason.TOO_LATE)
    if order.client_id != target_id:
        text = f"order {target_id} has been replaced by {order.client_id}"
        raise Reject(text, RejectReason.SUPERSEDED_ID)
    return order


def _check_market_order(
    venue: Venue, blotter: Blotter, book: ContractBook, command: EnterOrder
) -> None:
    if not venue.keeps(MARKET_ORDER_PASSES_PRICE_DISTANCE):
        venue.compliance.controls[blotter.id].check_market_order(book, command.side, command.lots)


def _check_fixed_terms(command: AmendOrder, order: Order) -> None:
    _check_same("symbol", command.symbol, order.contract.symbol)
    _check_same("side", command.side, order.side)
    _check_same("account", command.account, order.account)
    _check_same("type", _type(command.price is not None), _type(order.price is not None))
    _check_same("time in force", command.time_in_force, order.time_in_force)
    _check_same(
        "time in force", TimeInForce.GTD if command.good_till else None, order.time_in_force
    )
    _check_same("position effect", command.effect, order.effect)


def _check_same(term: str, requested: str | None, actual: str) -> None:
    if requested is not None and requested != actual:
        text = f"the order's {term} is {actual}, not {requested}, and cannot change"
        raise Reject(text, RejectReason.TERMS_DIFFER)


def _check_order_count(
    venue: Venue, blotter: Blotter, book: ContractBook, time_in_force: TimeInForce
) -> None:
    if blotter.working_orders < venue.most_working_orders:
        return
    if book.phase is Phase.CONTINUOUS and time_in_force in (TimeInForce.FAK, TimeInForce.FOK):
        return
    raise Reject(
        f"{blotter.id} is at the limit of {venue.most_working_orders} resting orders "
        "(resting_orders)",
        RejectReason.ORDER_COUNT_LIMIT,
    )


def _type(priced: bool) -> str:
    return "limit" if priced else "market"
