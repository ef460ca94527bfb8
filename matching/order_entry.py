"""Orders, cancels and amendments: checked in full first, so that a refusal changes nothing."""

from datetime import date

from matching.board import Board
from matching.commands import AmendOrder, CancelOrder, EnterOrder, RefuseRequest
from matching.events import CancelCause
from matching.market.market import Market
from matching.orders import Condition, Order, stakes, stakes_of
from matching.protection import align_spreads, try_static_breaker
from matching.refusals import Reason, Refusal
from matching.risk.order_checks import (
    check_condition,
    check_good_till,
    check_lots,
    check_not_frozen,
    check_open,
    check_price,
)
from matching.rulebook.schedule import Phase
from matching.venue import Blotter, Venue


def enter_order(venue: Venue, command: EnterOrder) -> None:
    tape = venue.tape
    blotter = venue.blotters[command.trader]
    if _refuse_duplicate_order(venue, blotter, command.client_id):
        return
    market = venue.markets.get(command.symbol)
    if market is None:
        cause = venue.charter.why_unlisted(command.symbol)
        tape.refuse_order(Refusal(Reason.UNKNOWN_SYMBOL, cause))
        return
    account = command.account or blotter.default_account
    portfolio = None if account is None else venue.portfolios.get(account)
    # Another firm's account reads as unknown, so that its existence is not given away.
    if portfolio is None or portfolio.participant != blotter.participant:
        tape.refuse_order(_unknown_account(blotter, account))
        return

    contract, text, condition = market.contract, command.price, command.condition
    board = venue.boards[contract.product]
    price = None if text is None else contract.tick.count(text)
    far_effect = command.far_effect or command.effect
    refusal = (
        check_open(board, market, venue.order_rules)
        or check_condition(market, venue.order_rules, condition, text is not None)
        or check_lots(command.lots, venue.most_lots)
        or (None if text is None else check_price(market, text, price))
        or (_check_date(venue, command.good_till) if condition is Condition.GTD else None)
        or _check_order_count(venue, blotter, market, condition)
        or venue.compliance.check(
            blotter.id,
            portfolio,
            stakes(contract, command.side, command.effect, far_effect),
            market,
            price,
            command.lots,
            None,
        )
    )
    if refusal is not None:
        tape.refuse_order(refusal)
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
    order = _find_working_order(venue, blotter, command.client_id, command.target_id)
    if order is None:
        return
    market = venue.markets[order.contract.symbol]
    refusal = (
        _check_same("symbol", command.symbol, order.contract.symbol)
        or _check_same("side", command.side, order.side)
        or check_not_frozen(venue.boards[order.contract.product], market)
    )
    if refusal is not None:
        venue.tape.refuse_change(refusal, order)
        return
    blotter.orders[command.client_id] = order
    market.cancel(order, CancelCause.REQUESTED, command.client_id)


def amend_order(venue: Venue, command: AmendOrder) -> None:
    blotter = venue.blotters[command.trader]
    order = _find_working_order(venue, blotter, command.client_id, command.target_id)
    if order is None:
        return
    market = venue.markets[order.contract.symbol]
    board = venue.boards[order.contract.product]
    text, good_till = command.price, command.good_till or order.good_till
    price = None if text is None else market.contract.tick.count(text)
    refusal = (
        _check_fixed_terms(command, order)
        or check_open(board, market, venue.order_rules)
        or check_not_frozen(board, market)
        or check_lots(command.lots, max(venue.most_lots, order.lots))
        or (None if text is None else check_price(market, text, price))
        or (None if good_till == order.good_till else _check_date(venue, good_till))
        or venue.compliance.check(
            blotter.id,
            venue.portfolios[order.account],
            stakes_of(order),
            market,
            price,
            command.lots,
            order,
        )
    )
    if refusal is not None:
        venue.tape.refuse_change(refusal, order)
        return
    blotter.orders[command.client_id] = order
    order.good_till = good_till
    phase = market.phase
    guarded = venue.portfolios[order.account].prevents_self_trades
    market.amend(order, command.client_id, price, command.lots, guarded)
    _follow_match(venue, board, market, phase)


def refuse_request(venue: Venue, command: RefuseRequest) -> None:
    blotter = venue.blotters[command.trader]
    refusal = Refusal(command.reason, command.text)
    if command.target_id is None:
        if not _refuse_duplicate_order(venue, blotter, command.client_id):
            venue.tape.refuse_order(refusal)
        return
    if command.reason is Reason.UNKNOWN_ORDER:
        venue.tape.refuse_change(refusal, None)
        return
    order = _find_working_order(venue, blotter, command.client_id, command.target_id)
    if order is not None:
        venue.tape.refuse_change(refusal, order)


def _follow_match(venue: Venue, board: Board, market: Market, phase_before: Phase) -> None:
    if market.phase is not phase_before:
        align_spreads(venue, board)
        venue.find_next_due()
    if market.is_central:
        try_static_breaker(venue, board, market)


def _refuse_duplicate_order(venue: Venue, blotter: Blotter, client_id: str) -> bool:
    # This comes before any other fault: a plain refusal under a live order's id would make its
    # owner think that order was dead.
    namesake = blotter.orders.get(client_id)
    if namesake is not None:
        venue.tape.refuse_order(_duplicate_id(client_id), namesake)
    return namesake is not None


def _find_working_order(
    venue: Venue, blotter: Blotter, client_id: str, target_id: str
) -> Order | None:
    """The order that a request may change, or None once the request has been refused."""
    order = blotter.orders.get(target_id)
    if order is None:
        refusal = Refusal(Reason.UNKNOWN_ORDER, f"no order has the id {target_id}")
    elif client_id in blotter.orders:
        refusal = _duplicate_id(client_id)
    elif order.leaves_lots == 0:
        refusal = Refusal(Reason.TOO_LATE, f"too late: the order is already {order.status}")
    elif order.client_id != target_id:
        refusal = Refusal(
            Reason.SUPERSEDED_ID, f"order {target_id} has been replaced by {order.client_id}"
        )
    else:
        return order
    venue.tape.refuse_change(refusal, order)
    return None


def _check_fixed_terms(command: AmendOrder, order: Order) -> Refusal | None:
    return (
        _check_same("symbol", command.symbol, order.contract.symbol)
        or _check_same("side", command.side, order.side)
        or _check_same("account", command.account, order.account)
        or _check_same("type", _type(command.price is not None), _type(order.price is not None))
        or _check_same("condition", command.condition, order.condition)
        or _check_same("condition", Condition.GTD if command.good_till else None, order.condition)
        or _check_same("position effect", command.effect, order.effect)
    )


def _check_same(term: str, requested: str | None, actual: str) -> Refusal | None:
    if requested is None or requested == actual:
        return None
    return Refusal(
        Reason.TERMS_DIFFER, f"the order's {term} is {actual}, not {requested}, and cannot change"
    )


def _check_order_count(
    venue: Venue, blotter: Blotter, market: Market, condition: Condition
) -> Refusal | None:
    if blotter.working_orders < venue.most_working_orders:
        return None
    if market.phase is Phase.CONTINUOUS and condition in (Condition.FAK, Condition.FOK):
        return None
    return Refusal(
        Reason.ORDER_COUNT_LIMIT,
        f"{blotter.id} is at the limit of {venue.most_working_orders} resting orders "
        "(resting_orders)",
    )


def _check_date(venue: Venue, good_till: date | None) -> Refusal | None:
    return check_good_till(good_till, venue.trading_day.date, venue.order_rules)


def _type(priced: bool) -> str:
    return "limit" if priced else "market"


def _duplicate_id(client_id: str) -> Refusal:
    return Refusal(Reason.DUPLICATE_ID, f"duplicate id: {client_id} has been used already")


def _unknown_account(blotter: Blotter, account: str | None) -> Refusal:
    if account is None:
        text = f"no account given, and {blotter.id} has no default account"
    else:
        text = f"participant {blotter.participant} has no account {account}"
    return Refusal(Reason.UNKNOWN_ACCOUNT, text)
