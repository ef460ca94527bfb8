"""The venue as plain rows, for snapshots and digests, and back again.

Only what cannot be worked out is kept: limits, working lots and the like are rebuilt.
"""

from collections.abc import Iterator
from datetime import date
from typing import Any, Final

from matching.charter import Charter
from matching.configuration import admit_members
from matching.market.market import Market
from matching.orders import Condition, Effect, Order, Side, Status, Trade
from matching.rulebook.contracts import Contract
from matching.rulebook.schedule import Period, Phase
from matching.rulebook.ticks import Tick
from matching.trading_day import protect
from matching.venue import Board, Venue

Row = tuple[Any, ...]

# Looking a member up here is several times quicker than calling its enum.
SIDES: Final = {member.value: member for member in Side}
CONDITIONS: Final = {member.value: member for member in Condition}
EFFECTS: Final = {member.value: member for member in Effect}
STATUSES: Final = {member.value: member for member in Status}


def market_rows(venue: Venue) -> Iterator[Row]:
    """The books and positions, in a fixed order. Neither time nor a refusal shows in them."""
    for symbol in sorted(venue.markets):
        for order in venue.markets[symbol].book.orders():
            yield _order_row(order, symbol)
    yield from position_rows(venue)
    yield (venue.tape.last_order_id, venue.tape.last_trade_id)


def position_rows(venue: Venue) -> list[Row]:
    """Account, symbol, long and short, for every position that is not flat."""
    rows: list[Row] = []
    for account in sorted(venue.portfolios):
        positions = venue.portfolios[account].positions
        for symbol in sorted(positions):
            long, short = positions[symbol].long.held_lots, positions[symbol].short.held_lots
            if long or short:
                rows.append((account, symbol, long, short))
    return rows


def export_venue(venue: Venue) -> dict[str, Any]:
    """Everything but the charter, which `restore_venue` is given separately."""
    tape = venue.tape
    markets = [market for board in venue.boards.values() for market in board.markets]
    # Resting orders come first and in priority, so adding them in turn rebuilds each queue.
    orders = {order.order_id: order for market in markets for order in market.book.orders()}
    for blotter in venue.blotters.values():
        for order in blotter.orders.values():
            orders[order.order_id] = order
    for trade in venue.trades:
        orders[trade.buy.order_id] = trade.buy
        orders[trade.sell.order_id] = trade.sell

    # Finished orders may belong to contracts that are no longer listed.
    contracts: dict[Contract, int] = {}
    market_table = [_market_row(market, _number(contracts, market.contract)) for market in markets]
    order_table = [
        _order_row(order, _number(contracts, order.contract)) for order in orders.values()
    ]
    return {
        "logic_version": venue.logic_version,
        "time_ns": tape.time_ns,
        "trading_day_ns": venue.trading_day.starts_ns,
        "boards": [_board_row(board) for board in venue.boards.values()],
        "last_ids": (tape.last_order_id, tape.last_exec_id, tape.last_trade_id),
        "contracts": [_contract_row(contract) for contract in contracts],
        "markets": market_table,
        "orders": order_table,
        "client_ids": {
            name: (list(blotter.orders), [order.order_id for order in blotter.orders.values()])
            for name, blotter in venue.blotters.items()
        },
        "trades": [
            (at.trade_id, at.buy.order_id, at.sell.order_id, at.price, at.lots, at.time_ns)
            for at in venue.trades
        ],
        "positions": position_rows(venue),
    }


def restore_venue(charter: Charter, state: dict[str, Any]) -> Venue:
    venue = Venue(charter, state["trading_day_ns"])
    tape = venue.tape
    venue.logic_version = state["logic_version"]
    tape.time_ns = state["time_ns"]
    tape.last_order_id, tape.last_exec_id, tape.last_trade_id = state["last_ids"]
    admit_members(venue)
    venue.boards = {row[0]: _restore_board(row) for row in state["boards"]}

    contracts = [_restore_contract(row) for row in state["contracts"]]
    for row in state["markets"]:
        _restore_market(venue, contracts[row[0]], row)
    orders: dict[int, Order] = {}
    names: dict[str, str] = {}
    for row in state["orders"]:
        order = _restore_order(contracts, names, row)
        orders[order.order_id] = order
        if order.leaves_lots:
            venue.markets[order.contract.symbol].book.side(order.side).add(order)
            venue.portfolios[order.account].change_working(order, order.leaves_lots)
            venue.blotters[order.trader].working_orders += 1
    for name, (client_ids, order_ids) in state["client_ids"].items():
        blotter = venue.blotters[name]
        for client_id, order_id in zip(client_ids, order_ids, strict=True):
            order = orders[order_id]
            blotter.orders[order.client_id if order.client_id == client_id else client_id] = order
    for trade_id, buy_id, sell_id, price, lots, time_ns in state["trades"]:
        venue.trades.append(Trade(trade_id, orders[buy_id], orders[sell_id], price, lots, time_ns))
    for account, symbol, long, short in state["positions"]:
        position = venue.portfolios[account].position(symbol)
        position.long.held_lots, position.short.held_lots = long, short
    venue.find_next_due()
    return venue


def _number(contracts: dict[Contract, int], contract: Contract) -> int:
    return contracts.setdefault(contract, len(contracts))


def _board_row(board: Board) -> Row:
    at = board.period
    return (board.product, at.phase, at.ends_ns, at.session_ends_ns, at.night, board.quarantined)


def _restore_board(row: Any) -> Board:
    board = Board(row[0], Period(Phase(row[1]), row[2], row[3], row[4]))
    board.quarantined = row[5]
    return board


def _contract_row(contract: Contract) -> Row:
    day = contract.last_trading_day
    last = None if day is None else day.isoformat()
    return (contract.symbol, contract.product, contract.tick.size, contract.month, last)


def _restore_contract(row: Any) -> Contract:
    symbol, product, tick, month, last = row
    return Contract(symbol, product, Tick(tick), month, date.fromisoformat(last) if last else None)


def _market_row(market: Market, contract: int) -> Row:
    return (
        contract,
        market.phase,
        market.last_price,
        market.last_lots,
        market.reference_price,
        market.halt_ends_ns,
    )


def _restore_market(venue: Venue, contract: Contract, row: Any) -> None:
    market = Market(contract, venue.tape)
    market.phase = Phase(row[1])
    market.last_price, market.last_lots, market.reference_price, market.halt_ends_ns = row[2:]
    market.quarantined = venue.boards[contract.product].quarantined
    protect(venue, market)
    venue.markets[contract.symbol] = market
    venue.boards[contract.product].markets.append(market)


def _order_row(order: Order, contract: int | str) -> Row:
    return (
        order.order_id,
        order.trader,
        order.client_id,
        order.account,
        contract,
        order.side,
        order.price,
        order.lots,
        order.condition,
        order.effect,
        order.status,
        order.leaves_lots,
        order.filled_lots,
        order.turnover_ticks,
    )


def _restore_order(contracts: list[Contract], names: dict[str, str], row: Any) -> Order:
    """`names` lets a million orders share one copy of each trader's and account's id."""
    order = Order(
        row[0],
        names.setdefault(row[1], row[1]),
        row[2],
        names.setdefault(row[3], row[3]),
        contracts[row[4]],
        SIDES[row[5]],
        row[6],
        row[7],
        CONDITIONS[row[8]],
        EFFECTS[row[9]],
    )
    order.status = STATUSES[row[10]]
    order.leaves_lots = row[11]
    order.filled_lots = row[12]
    order.turnover_ticks = row[13]
    return order
