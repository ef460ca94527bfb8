"""The tape through two other order books. Each is optional, and imported only when it is run."""

from time import perf_counter
from typing import Any

from gateway.cli.bench.core.order_tape import Action, Fill, OrderTape
from matching.model.orders import Side

_SYMBOL = "TAPE"


def replay_liquibook(tape: OrderTape) -> tuple[float, list[Fill]]:
    import liquibook

    trades: list[tuple[Any, Any, int]] = []

    class Listener(liquibook.OrderListener):  # type: ignore[misc]
        def on_fill(self, aggressor: Any, resting: Any, lots: int, price: int) -> None:
            trades.append((aggressor, resting, lots))

        def on_replace(self, order: Any, change_lots: int, price: int) -> None:
            order.replace(change_lots, price)  # The book finds an order by the price it states.

        def on_accept(self, order: Any) -> None:
            pass

        def on_cancel(self, order: Any) -> None:
            pass

        def on_reject(self, order: Any, reason: str) -> None:
            pass

        on_cancel_reject = on_replace_reject = on_reject

    book, listener = liquibook.DepthOrderBook(), Listener()
    book.set_order_listener(listener)
    orders: dict[str, Any] = {}
    new, take, cancel, buy = Action.NEW, Action.TAKE, Action.CANCEL, Side.BUY
    simple_order, fak = liquibook.SimpleOrder, liquibook.oc_immediate_or_cancel

    start = perf_counter()
    for action, name, side, _, ticks, lots, _, change, _, _ in tape.rows:
        if action is new:
            order = orders[name] = simple_order(side is buy, ticks, lots)
            book.add(order)
        elif action is take:
            order = orders[name] = simple_order(side is buy, ticks, lots, 0, fak)
            book.add(order, fak)
        elif action is cancel:
            book.cancel(orders[name])
        else:
            book.replace(orders[name], change, ticks)
    seconds = perf_counter() - start

    names = {order.order_id_: name for name, order in orders.items()}
    return seconds, [(names[a.order_id_], names[b.order_id_], lots) for a, b, lots in trades]


def replay_lightmatchingengine(tape: OrderTape) -> tuple[float, list[Fill]]:
    """It has neither amendments nor FaK, so both are made of an order and a cancel."""
    from lightmatchingengine import lightmatchingengine as light

    book = light.LightMatchingEngine()
    orders: dict[str, Any] = {}
    replaced: list[tuple[str, Any]] = []
    trades: list[tuple[str, Any]] = []
    take, cancel, replace, buy = Action.TAKE, Action.CANCEL, Action.REPLACE, Side.BUY
    bid, offer = light.Side.BUY, light.Side.SELL

    start = perf_counter()
    for action, name, side, _, ticks, lots, _, _, _, _ in tape.rows:
        if action is cancel or action is replace:
            order = orders[name]
            if not order.leaves_qty:  # With its queues in another order, it has traded.
                continue
            book.cancel_order(order.order_id, _SYMBOL)
            if action is cancel:
                continue
            replaced.append((name, order))
        order, made = book.add_order(_SYMBOL, ticks, lots, bid if side is buy else offer)
        orders[name] = order
        for trade in made:
            if trade.order_id != order.order_id:
                trades.append((name, trade))
        if action is take and order.leaves_qty:
            book.cancel_order(order.order_id, _SYMBOL)
    seconds = perf_counter() - start

    names = {order.order_id: name for name, order in [*replaced, *orders.items()]}
    return seconds, [(name, names[trade.order_id], trade.trade_qty) for name, trade in trades]
