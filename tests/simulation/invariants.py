"""What must hold of the exchange. The clients check the rest as their reports arrive."""

from collections import Counter

from gateway.journal.digests import state_digest
from gateway.journal.verification import verify
from matching.rulebook.schedule import Phase
from tests.simulation.violation import require


def nothing_told_is_forgotten(world):
    told, known = world.report_log.highest_exec_id, world.venue.sink.last_exec_id
    require(told <= known, f"a client has ExecID {told}, but the exchange recovered only {known}")


def no_open_book_is_crossed(world):
    for book in world.books():
        bid, ask = book.bids.best, book.asks.best
        if book.phase is Phase.CONTINUOUS and bid and ask:
            require(bid.price < ask.price, f"{book.contract.symbol} is crossed")


def every_request_is_answered(world):
    for trader in world.traders:
        unanswered = trader.requests.unanswered
        require(not unanswered, "requests were never answered", *unanswered.values())


def every_report_arrived(world):
    received, made = world.report_log.complete_to, world.venue.sink.last_exec_id
    require(received == made, f"the clients have reports up to ExecID {received}, of {made}")
    require(not world.report_log.half_trade, "a trade has one side", world.report_log.half_trade)


def nothing_is_counted_as_undelivered(world):
    """A crash can lose the record of a write, so this holds only after a resend of everything."""
    for comp_id, session in world.process.exchange.acceptor.sessions.items():
        owed = session.outbox.undelivered_reports()
        require(not owed, f"{comp_id} has all its reports, but {owed} count as undelivered")


def books_are_as_clients_believe(world):
    queues, orders = {}, {}
    for symbol, book in world.venue.books.items():
        for code, side in (("1", book.bids), ("2", book.asks)):
            for order in side.orders():
                queues.setdefault((symbol, code), []).append(str(order.order_id))
                price = None if order.price is None else order.contract.tick.text(order.price)
                terms = (order.client_id, price, str(order.filled_lots), str(order.leaves_lots))
                orders[order.trader, str(order.order_id)] = terms
    believed = {
        (trader.comp_id, order_id): (report[11], report.get(44), report[14], report[151])
        for trader in world.traders
        for order_id, report in trader.working.items()
    }
    require(orders == believed, "the working orders differ", orders, believed)
    require(
        queues == world.report_log.queues(), "the queues differ", queues, world.report_log.queues()
    )


def positions_are_as_clients_believe(world):
    held, believed = Counter(), Counter()
    for account, portfolio in world.venue.portfolios.items():
        for symbol, position in portfolio.positions.items():
            held[account, symbol, "1"] = position.long.held_lots
            held[account, symbol, "2"] = position.short.held_lots
    for trader in world.traders:
        believed += trader.filled_lots
    for account, symbol, _ in list(believed):
        if _has_expired(world.venue.house, symbol):
            believed[account, symbol, "1"] = believed[account, symbol, "2"] = 0
        elif world.venue.portfolios[account].nets:
            offset = min(believed[account, symbol, side] for side in "12")
            believed.subtract({(account, symbol, side): offset for side in "12"})
    require(held == believed, "the positions differ", +held, +believed)


def the_journal_replays_to_the_same_state(world):
    verdict = verify(world.disk)
    require(verdict.from_the_start, "the journal no longer reaches back to its start")
    require(verdict.digest == state_digest(world.venue), "a replay ends in another state")


def _has_expired(house, symbol):
    """A month that settles in cash stays open for a day after its last, or until its index."""
    contract, last_run = house.specification(symbol), house.state.last_run
    if last_run is None:
        return False
    if contract.is_cash and symbol in house.state.final_terms:
        return False
    return last_run > contract.last_day if contract.is_cash else last_run >= contract.last_day


AFTER_A_START = [nothing_told_is_forgotten]
AFTER_A_TURN = [no_open_book_is_crossed]
# Once the trouble has stopped, and every client has caught up.
OF_THE_CLIENTS = [
    every_request_is_answered,
    every_report_arrived,
    books_are_as_clients_believe,
    positions_are_as_clients_believe,
]
AT_THE_END = [
    *OF_THE_CLIENTS,
    nothing_is_counted_as_undelivered,
    the_journal_replays_to_the_same_state,
]
