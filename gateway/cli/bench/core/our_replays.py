"""The tape through zaraba's book alone, and through its whole engine."""

from time import perf_counter

from gateway.cli.bench.core.engine import TIME_NS, TRADER, bench_engine
from gateway.cli.bench.core.order_tape import Action, Fill, OrderTape
from gateway.cli.bench.measure import BenchError
from matching.book.contract_book import ContractBook
from matching.book.event_sink import EventSink
from matching.model.commands import AmendOrder, CancelOrder, Command, EnterOrder
from matching.model.events import CancelCause, ChangeRejected, OrderRejected, PhaseCause, Traded
from matching.model.orders import Order, PositionEffect, TimeInForce, Trade
from matching.rulebook.contracts import Contract
from matching.rulebook.model import Product, Rulebook
from matching.rulebook.schedule import Phase
from matching.rulebook.ticks import Tick

_SYMBOL = "TAPE"


def replay_book(tape: OrderTape) -> tuple[float, list[Fill]]:
    contract = Contract(_SYMBOL, _SYMBOL, Tick(tape.tick), None, None)
    events = EventSink(TIME_NS)
    book = ContractBook(contract, events, set())
    book.set_phase(Phase.CONTINUOUS, PhaseCause.TIMETABLE)
    events.take()
    orders: dict[str, Order] = {}
    trades: list[Trade] = []
    # Every side keeps its constants in locals: looking up an enum's member is slow in Python.
    new, take, cancel = Action.NEW, Action.TAKE, Action.CANCEL
    fas, fak = TimeInForce.FAS, TimeInForce.FAK
    opening, requested = PositionEffect.OPEN, CancelCause.REQUESTED

    start = perf_counter()
    for action, name, side, _, ticks, lots, total, _, client_id, _ in tape.rows:
        if action is new or action is take:
            time_in_force = fas if action is new else fak
            order = orders[name] = Order(
                events.next_order_id(), TRADER, name, "", contract, side, ticks, lots,
                time_in_force, opening, opening, None,
            )  # fmt: skip
            events.accept(order)
            book.enter(order, False)
        elif not (order := orders[name]).leaves_lots:
            raise BenchError(f"order {name} has traded, though the tape still has it in the book")
        elif action is cancel:
            book.cancel(order, requested, client_id)
        else:
            book.amend(order, client_id, ticks, total, False)
        for event in events.take():
            if type(event) is Traded:
                trades.append(event.trade)
    return perf_counter() - start, _fills(trades)


def replay_engine(tape: OrderTape) -> tuple[float, list[Fill]]:
    # Always open and with no price limits, as a tape may come from any market.
    execute = bench_engine(Rulebook("tape", (Product(_SYMBOL, tape.tick),)), _SYMBOL).execute
    trades: list[Trade] = []
    new, take, cancel = Action.NEW, Action.TAKE, Action.CANCEL
    fas, fak, opening = TimeInForce.FAS, TimeInForce.FAK, PositionEffect.OPEN
    command: Command

    start = perf_counter()
    for action, name, side, price, _, lots, total, _, client_id, target_id in tape.rows:
        if action is new or action is take:
            time_in_force = fas if action is new else fak
            command = EnterOrder(
                TRADER, name, None, _SYMBOL, side, price, lots, time_in_force, opening,
                None, None, "", "",
            )  # fmt: skip
        elif action is cancel:
            command = CancelOrder(TRADER, client_id, target_id, _SYMBOL, side)
        else:
            command = AmendOrder(
                TRADER, client_id, target_id, price, total, _SYMBOL, side, None, None, None
            )
        for event in execute(command, TIME_NS):
            if type(event) is Traded:
                trades.append(event.trade)
            elif type(event) is OrderRejected or type(event) is ChangeRejected:
                raise BenchError(f"the {action} of order {name} was refused: {event.text}")
    return perf_counter() - start, _fills(trades)


def _fills(trades: list[Trade]) -> list[Fill]:
    fills = []
    for trade in trades:
        aggressor, resting = (order.client_id.partition(".")[0] for order in trade.orders())
        fills.append((aggressor, resting, trade.lots))
    return fills
