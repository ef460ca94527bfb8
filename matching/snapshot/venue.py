"""The whole venue, for a snapshot. What can be worked out again, such as working lots, is."""

from dataclasses import replace
from datetime import date
from typing import Any

from matching.base.codec import from_fields, from_tagged, to_fields
from matching.base.tags import tag_of
from matching.control.adoption import admit_members, share_terms
from matching.model.events import CancelCause
from matching.model.operator_actions import Decrees, Measure
from matching.model.orders import Order
from matching.model.reference_data import Charter
from matching.rulebook.contracts import Contract
from matching.rulebook.schedule import TradingDay
from matching.snapshot import rows
from matching.snapshot.digest_rows import position_rows
from matching.state import Venue
from matching.trading.listing import seat
from matching.trading.protection import arm


def export_decrees(venue: Venue) -> tuple[Any, list[str]]:
    """Their fields, and beside those the tag of each notice's action."""
    decrees = Decrees(
        venue.schedule.changes, tuple(venue.halts), tuple(venue.limit_widths), tuple(venue.notices)
    )
    return to_fields(decrees), [tag_of(type(notice.measure)) for notice in venue.notices]


def export_venue(venue: Venue) -> dict[str, Any]:
    """Everything but the charter and the decrees, which `restore_venue` is given separately."""
    tape, day, boards = venue.tape, venue.trading_day, list(venue.boards.values())
    markets = [market for board in boards for market in board.every_market()]
    orders = _orders(venue)
    # Finished orders may belong to contracts that are no longer listed.
    numbers: dict[Contract, int] = {}
    market_table = [rows.market_row(at, _number(numbers, at.contract)) for at in markets]
    order_table = [rows.order_row(at, _number(numbers, at.contract)) for at in orders]
    trade_table, eve_table = [
        [rows.trade_row(at, _number(numbers, at.contract)) for at in trades]
        for trades in (venue.trades, venue.house.eve_trades)
    ]
    return {
        "logic_version": venue.logic_version,
        "time_ns": tape.time_ns,
        "last_ids": (tape.last_order_id, tape.last_exec_id, tape.last_trade_id),
        "day": (day.date.isoformat(), day.starts_ns, day.closes_ns, day.ends_ns, venue.is_settled),
        "boards": [rows.board_row(board) for board in boards],
        "contracts": [rows.contract_row(contract, numbers) for contract in numbers],
        "markets": market_table,
        "orders": order_table,
        "leaving": [(order.order_id, cause) for board in boards for order, cause in board.leaving],
        "client_ids": {
            name: (list(blotter.orders), [order.order_id for order in blotter.orders.values()])
            for name, blotter in venue.blotters.items()
        },
        "trades": trade_table,
        "eve_trades": eve_table,
        "revisions": list(venue.revisions.items()),
        "positions": position_rows(venue),
        "offsets": _offset_rows(venue),
        "statistics": venue.statistics.export(),
        "settlement": venue.settlement.export(),
        "clearing": venue.house.export(),
        "compliance": venue.compliance.export(),
    }


def restore_venue(charter: Charter, decrees_row: Any, state: dict[str, Any]) -> Venue:
    fields, tags = decrees_row
    decrees = from_fields(Decrees, fields)
    venue = Venue(charter, decrees.schedule_changes, state["time_ns"])
    tape = venue.tape
    venue.logic_version = state["logic_version"]
    tape.last_order_id, tape.last_exec_id, tape.last_trade_id = state["last_ids"]
    day, starts_ns, closes_ns, ends_ns, venue.is_settled = state["day"]
    venue.trading_day = TradingDay(date.fromisoformat(day), starts_ns, closes_ns, ends_ns)
    venue.halts = list(decrees.halts)
    venue.limit_widths = list(decrees.limit_widths)
    venue.notices = [
        replace(notice, measure=from_tagged(Measure, (tag, written["measure"])))
        for notice, tag, written in zip(decrees.notices, tags, fields["notices"], strict=True)
    ]
    admit_members(venue)
    share_terms(venue)

    contracts: list[Contract] = []
    for row in state["contracts"]:
        contracts.append(rows.read_contract(row, contracts))
    _restore_boards(venue, state, contracts)
    orders = _restore_orders(venue, state, contracts)
    venue.trades = [rows.read_trade(row, contracts, orders) for row in state["trades"]]
    venue.revisions = {row[0]: row[1] for row in state["revisions"]}
    venue.house.restore(state["clearing"])
    venue.house.eve_trades = [rows.read_trade(at, contracts, orders) for at in state["eve_trades"]]
    for account, symbol, today, eve in state["offsets"]:
        position = venue.portfolios[account].position(symbol)
        position.flagged_lots, position.offset_lots = today
        position.eve_long, position.eve_short, position.eve_flagged = eve
    for account, symbol, long, short in state["positions"]:
        position = venue.portfolios[account].position(symbol)
        position.long.held_lots, position.short.held_lots = long, short
    venue.statistics.restore(state["statistics"])
    venue.settlement.restore(state["settlement"])
    venue.compliance.restore(state["compliance"])
    venue.find_next_due()
    return venue


def _orders(venue: Venue) -> list[Order]:
    """Resting orders come first and in priority, so adding them in turn rebuilds each queue."""
    orders: dict[int, Order] = {}
    for board in venue.boards.values():
        for market in board.every_market():
            for order in market.book.orders():
                orders[order.order_id] = order
    for board in venue.boards.values():
        for order, _ in board.leaving:
            orders[order.order_id] = order
    for blotter in venue.blotters.values():
        for order in blotter.orders.values():
            orders[order.order_id] = order
    for trade in venue.trades + venue.house.eve_trades:
        orders[trade.buy.order_id] = trade.buy
        orders[trade.sell.order_id] = trade.sell
    return list(orders.values())


def _number(numbers: dict[Contract, int], contract: Contract) -> int:
    number = numbers.get(contract)
    if number is None:
        for leg in contract.legs or ():
            _number(numbers, leg)
        number = numbers[contract] = len(numbers)
    return number


def _offset_rows(venue: Venue) -> list[rows.Row]:
    return sorted(
        [
            (
                account,
                symbol,
                (at.flagged_lots, at.offset_lots),
                (at.eve_long, at.eve_short, at.eve_flagged),
            )
            for account, portfolio in venue.portfolios.items()
            for symbol, at in portfolio.positions.items()
            if at.flagged_lots or at.offset_lots or at.eve_long or at.eve_short
        ]
    )


def _restore_boards(venue: Venue, state: dict[str, Any], contracts: list[Contract]) -> None:
    for product, row in zip(venue.charter.rulebook.products, state["boards"], strict=True):
        venue.boards[product.code] = rows.read_board(row, product)
    for row in state["markets"]:
        market = seat(venue, contracts[row[0]])
        rows.read_market(row, market)
        board = venue.boards[market.contract.product]
        (board.markets if market.legs is None else board.spreads).append(market)
    for board in venue.boards.values():
        arm(venue, board)


def _restore_orders(
    venue: Venue, state: dict[str, Any], contracts: list[Contract]
) -> dict[int, Order]:
    orders: dict[int, Order] = {}
    names: dict[str, str] = {}
    for row in state["orders"]:
        order = rows.read_order(row, contracts, names)
        orders[order.order_id] = order
        if order.leaves_lots:
            venue.markets[order.contract.symbol].book.side(order.side).add(order)
            venue.portfolios[order.account].follow(order, order.leaves_lots, 0)
            venue.blotters[order.trader].working_orders += 1
    for order_id, cause in state["leaving"]:
        order = orders[order_id]
        venue.boards[order.contract.product].remove([order], cause and CancelCause(cause))
    for name, (client_ids, order_ids) in state["client_ids"].items():
        blotter = venue.blotters[name]
        for client_id, order_id in zip(client_ids, order_ids, strict=True):
            order = orders[order_id]
            blotter.orders[order.client_id if order.client_id == client_id else client_id] = order
    return orders
