"""Orders, cancels and amendments: checked in full first, so that a refusal changes nothing."""

from matching.accounts.positions import Portfolio
from matching.base.rejects import Reject, RejectReason
from matching.book.contract_book import Market
from matching.book.product_state import Board
from matching.model.commands import AmendOrder, CancelOrder, EnterOrder, RefuseRequest
from matching.model.events import CancelCause, ChangeRefused, OrderRefused
from matching.model.orders import Condition, Order, stakes, stakes_of
from matching.risk.order_checks import (
    check_condition,
    check_good_till,
    check_lots,
    check_not_frozen,
    check_open,
    check_price,
)
from matching.rulebook.schedule import Phase
from matching.state import Blotter, Venue
from matching.trading.protection import align_spreads, try_static_breaker


def enter_order(venue: Venue, command: EnterOrder) -> None:
    tape, blotter = venue.tape, venue.blotters[command.trader]
    text, condition = command.price, command.condition
    far_effect = command.far_effect or command.effect
    try:
        _check_new_id(blotter, command.client_id)
        market = _find_market(venue, command.symbol)
        portfolio = _find_portfolio(venue, blotter, command.account)
        contract = market.contract
        board = venue.boards[contract.product]
        check_open(board, market, venue.order_rules)
        check_condition(market, venue.order_rules, condition, text is not None)
        check_lots(command.lots, venue.most_lots)
        price = None if text is None else check_price(market, text)
        if condition is Condition.GTD:
            check_good_till(command.good_till, venue.trading_day.date, venue.order_rules)
        _check_order_count(venue, blotter, market, condition)
        legs = stakes(contract, command.side, command.effect, far_effect)
        venue.compliance.check(blotter.id, portfolio, legs, market, price, command.lots, None)
    except Reject as reject:
        tape.note(OrderRefused(tape.next_exec_id(), reject, blotter.orders.get(command.client_id)))
        return

    order = Order(
        tape.next_order_id(),
        blotter.id,
        command.client_id,
        portfolio.id,
        contract,
        command.side,
        price,
        command.lots,
        condition,
        command.effect,
        far_effect,
        command.good_till if condition is Condition.GTD else None,
        command.customer,
    )
    blotter.add(order)
    tape.accept(order)
    phase = market.phase
    market.enter(order, portfolio.prevents_self_trades)
    _follow_match(venue, board, market, phase)


def cancel_order(venue: Venue, command: CancelOrder) -> None:
    blotter = venue.blotters[command.trader]
    try:
        order = _find_working_order(blotter, command.client_id, command.target_id)
        market = venue.markets[order.contract.symbol]
        _check_same("symbol", command.symbol, order.contract.symbol)
        _check_same("side", command.side, order.side)
        check_not_frozen(venue.boards[order.contract.product], market)
    except Reject as reject:
        venue.tape.note(ChangeRefused(reject, blotter.orders.get(command.target_id)))
        return
    blotter.orders[command.client_id] = order
    market.cancel(order, CancelCause.REQUESTED, command.client_id)


def amend_order(venue: Venue, command: AmendOrder) -> None:
    blotter, text, lots = venue.blotters[command.trader], command.price, command.lots
    try:
        order = _find_working_order(blotter, command.client_id, command.target_id)
        market = venue.markets[order.contract.symbol]
        board, portfolio = venue.boards[order.contract.product], venue.portfolios[order.account]
        _check_fixed_terms(command, order)
        check_open(board, market, venue.order_rules)
        check_not_frozen(board, market)
        check_lots(lots, max(venue.most_lots, order.lots))
        price = None if text is None else check_price(market, text)
        good_till = command.good_till or order.good_till
        if good_till != order.good_till:
            check_good_till(good_till, venue.trading_day.date, venue.order_rules)
        venue.compliance.check(blotter.id, portfolio, stakes_of(order), market, price, lots, order)
    except Reject as reject:
        venue.tape.note(ChangeRefused(reject, blotter.orders.get(command.target_id)))
        return
    blotter.orders[command.client_id] = order
    order.good_till = good_till
    phase = market.phase
    market.amend(order, command.client_id, price, lots, portfolio.prevents_self_trades)
    _follow_match(venue, board, market, phase)


def refuse_request(venue: Venue, command: RefuseRequest) -> None:
    """A fault in its ids comes before the one that the gateway found."""
    tape, blotter, target_id = venue.tape, venue.blotters[command.trader], command.target_id
    reject, target = Reject(command.text, command.reason), None
    try:
        if target_id is None:
            _check_new_id(blotter, command.client_id)
        elif command.reason is not RejectReason.UNKNOWN_ORDER:
            target = blotter.orders.get(target_id)
            _find_working_order(blotter, command.client_id, target_id)
    except Reject as first:
        reject = Reject(first.text, first.reason)
    if target_id is None:
        tape.note(OrderRefused(tape.next_exec_id(), reject, blotter.orders.get(command.client_id)))
    else:
        tape.note(ChangeRefused(reject, target))


def _follow_match(venue: Venue, board: Board, market: Market, phase_before: Phase) -> None:
    if market.phase is not phase_before:
        align_spreads(venue, board)
        venue.find_next_due()
    if market.is_central:
        try_static_breaker(venue, board, market)


def _check_new_id(blotter: Blotter, client_id: str) -> None:
    # For an order this comes before any other fault: a plain refusal under a live order's id would
    # make its owner think that order was dead.
    if client_id in blotter.orders:
        raise Reject(f"duplicate id: {client_id} has been used already", RejectReason.DUPLICATE_ID)


def _find_market(venue: Venue, symbol: str) -> Market:
    market = venue.markets.get(symbol)
    if market is None:
        raise Reject(venue.charter.why_unlisted(symbol), RejectReason.UNKNOWN_SYMBOL)
    return market


def _find_portfolio(venue: Venue, blotter: Blotter, given: str | None) -> Portfolio:
    account = given or blotter.default_account
    if account is None:
        text = f"no account given, and {blotter.id} has no default account"
        raise Reject(text, RejectReason.UNKNOWN_ACCOUNT)
    portfolio = venue.portfolios.get(account)
    # Another firm's account reads as unknown, so that its existence is not given away.
    if portfolio is None or portfolio.participant != blotter.participant:
        text = f"participant {blotter.participant} has no account {account}"
        raise Reject(text, RejectReason.UNKNOWN_ACCOUNT)
    return portfolio


def _find_working_order(blotter: Blotter, client_id: str, target_id: str) -> Order:
    order = blotter.orders.get(target_id)
    if order is None:
        raise Reject(f"no order has the id {target_id}", RejectReason.UNKNOWN_ORDER)
    _check_new_id(blotter, client_id)
    if order.leaves_lots == 0:
        raise Reject(f"too late: the order is already {order.status}", RejectReason.TOO_LATE)
    if order.client_id != target_id:
        text = f"order {target_id} has been replaced by {order.client_id}"
        raise Reject(text, RejectReason.SUPERSEDED_ID)
    return order


def _check_fixed_terms(command: AmendOrder, order: Order) -> None:
    _check_same("symbol", command.symbol, order.contract.symbol)
    _check_same("side", command.side, order.side)
    _check_same("account", command.account, order.account)
    _check_same("type", _type(command.price is not None), _type(order.price is not None))
    _check_same("condition", command.condition, order.condition)
    _check_same("condition", Condition.GTD if command.good_till else None, order.condition)
    _check_same("position effect", command.effect, order.effect)


def _check_same(term: str, requested: str | None, actual: str) -> None:
    if requested is not None and requested != actual:
        text = f"the order's {term} is {actual}, not {requested}, and cannot change"
        raise Reject(text, RejectReason.TERMS_DIFFER)


def _check_order_count(
    venue: Venue, blotter: Blotter, market: Market, condition: Condition
) -> None:
    if blotter.working_orders < venue.most_working_orders:
        return
    if market.phase is Phase.CONTINUOUS and condition in (Condition.FAK, Condition.FOK):
        return
    raise Reject(
        f"{blotter.id} is at the limit of {venue.most_working_orders} resting orders "
        "(resting_orders)",
        RejectReason.ORDER_COUNT_LIMIT,
    )


def _type(priced: bool) -> str:
    return "limit" if priced else "market"
