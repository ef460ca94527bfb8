"""The whole venue, for a snapshot. What can be worked out again, such as working lots, is."""

from dataclasses import replace
from datetime import date
from typing import Any

from matching.base.codec import from_fields, from_tagged, to_fields
from matching.base.tags import tag_of
from matching.book.contract_book import ContractBook
from matching.book.sweep import Sweep
from matching.clearing.trades import trades_of
from matching.control.adoption import admit_members, share_terms
from matching.control.recount import recount_lots
from matching.model.doubt import Doubt, DoubtCause, Outage
from matching.model.events import CancelCause
from matching.model.operator_actions import OperatorAction, Overrides
from matching.model.orders import Order
from matching.model.reference_data import ReferenceData
from matching.rulebook.contracts import Contract
from matching.rulebook.schedule import TradingDay
from matching.snapshot import rows
from matching.snapshot.digest_rows import position_rows
from matching.snapshot.jobs import aggressor_ids, export_jobs, restore_jobs
from matching.state import Venue
from matching.trading.listing import open_book
from matching.trading.protection import set_breakers


def export_overrides(venue: Venue) -> tuple[Any, list[str]]:
    """Their fields, and beside those the tag of each notice's action."""
    overrides = Overrides(
        venue.schedule.changes, tuple(venue.halts), tuple(venue.limit_widths), tuple(venue.notices)
    )
    return to_fields(overrides), [tag_of(type(notice.action)) for notice in venue.notices]


def export_venue(venue: Venue) -> dict[str, Any]:
    """Everything but the reference data and the overrides, which `restore_venue` is given apart."""
    sink, day, products = venue.sink, venue.trading_day, list(venue.product_states.values())
    books, outage = [book for product in products for book in product.books()], sink.outage
    leaving = [entry for product in products for entry in product.leaving]
    aggressors = [job.aggressor for job in venue.jobs.pending.values() if isinstance(job, Sweep)]
    orders = _orders(venue, books, [order for order, _ in leaving] + aggressors)
    # Finished orders may belong to contracts that are no longer listed.
    numbers: dict[Contract, int] = {}
    book_table = [rows.book_row(book, _number(numbers, book.contract)) for book in books]
    order_table = [rows.order_row(order, _number(numbers, order.contract)) for order in orders]
    trade_table, previous_table = [
        [rows.trade_row(trade, _number(numbers, trade.contract)) for trade in trades]
        for trades in (venue.trades, venue.house.previous_trades)
    ]
    blotters = {
        name: blotter.export(lambda contract: _number(numbers, contract))
        for name, blotter in venue.blotters.items()
    }
    return {
        "logic_version": venue.logic_version,
        "time_ns": sink.time_ns,
        "last_ids": (sink.last_order_id, sink.last_exec_id, sink.last_trade_id),
        "id_floor": sink.id_floor,
        "dated_from_ns": sink.dated_from_ns,
        "doubts": [(each.cause, each.text, each.since_ns, each.reading_ns) for each in sink.doubts],
        "outage": (
            outage.starts_ns,
            outage.ends_ns,
            outage.reopens_ns,
            outage.is_long,
            outage.since_ns,
        ),
        "day": (day.date.isoformat(), day.starts_ns, day.closes_ns, day.ends_ns, venue.is_settled),
        "boards": [rows.product_row(product) for product in products],
        "contracts": [rows.contract_row(contract, numbers) for contract in numbers],
        "markets": book_table,
        "orders": order_table,
        "leaving": [(order.order_id, cause) for order, cause in leaving],
        "jobs": export_jobs(venue),
        "room": sink.room,
        "blotters": blotters,
        "trades": trade_table,
        "eve_trades": previous_table,
        "revisions": list(venue.revisions.items()),
        "positions": position_rows(venue.portfolios.values()),
        "offsets": _offset_rows(venue),
        "statistics": venue.statistics.export(),
        "recategorised_days": venue.totals.recategorised_days,
        "settlement": venue.settlement.export(),
        "clearing": venue.house.export(),
        "compliance": venue.compliance.export(),
        "staged": venue.staged.export(),
    }


def restore_venue(
    reference_data: ReferenceData, overrides_row: Any, state: dict[str, Any]
) -> Venue:
    fields, tags = overrides_row
    overrides = from_fields(Overrides, fields)
    venue = Venue(reference_data, overrides.schedule_changes, state["time_ns"])
    sink = venue.sink
    venue.logic_version = state["logic_version"]
    sink.last_order_id, sink.last_exec_id, sink.last_trade_id = state["last_ids"]
    sink.id_floor = state.get("id_floor", 0)  # Format 1 has none.
    if "doubts" in state:  # Nor these.
        sink.dated_from_ns, sink.outage = state["dated_from_ns"], Outage(*state["outage"])
        sink.doubts = [Doubt(DoubtCause(row[0]), *row[1:]) for row in state["doubts"]]
    day, starts_ns, closes_ns, ends_ns, venue.is_settled = state["day"]
    venue.trading_day = TradingDay(date.fromisoformat(day), starts_ns, closes_ns, ends_ns)
    venue.halts = list(overrides.halts)
    venue.limit_widths = list(overrides.limit_widths)
    venue.notices = [
        replace(notice, action=from_tagged(OperatorAction, (tag, written["measure"])))
        for notice, tag, written in zip(overrides.notices, tags, fields["notices"], strict=True)
    ]
    admit_members(venue)
    share_terms(venue)

    contracts: list[Contract] = []
    for row in state["contracts"]:
        contracts.append(rows.read_contract(row, contracts))
    _restore_products(venue, state, contracts)
    orders = _restore_orders(venue, state, contracts)
    venue.trades = [rows.read_trade(row, contracts, orders) for row in state["trades"]]
    venue.revisions = dict(state["revisions"])
    venue.house.restore(state["clearing"])
    venue.house.previous_trades = [
        rows.read_trade(row, contracts, orders) for row in state["eve_trades"]
    ]
    for account, symbol, today, previous in state["offsets"]:
        position = venue.portfolios[account].position(symbol)
        position.flagged_lots, position.offset_lots = today
        venue.portfolios[account].restore_previous_day(symbol, *previous)
    for account, symbol, long, short in state["positions"]:
        venue.portfolios[account].restore_held(symbol, long, short)
    recount_lots(venue)
    venue.statistics.restore(state["statistics"])
    for open_day in venue.house.clearing_days():
        if venue.house.clearing_day(open_day.day) is not None:
            venue.statistics.index_trades(open_day.day, trades_of(venue, open_day))
    venue.totals.recategorised_days = state.get("recategorised_days", 0)
    venue.settlement.restore(state["settlement"])
    venue.compliance.restore(state["compliance"])
    if "staged" in state:  # Format 1 has none.
        venue.staged.restore(state["staged"])
    for part in venue.staged.parts:
        for account in part.reserved:
            venue.portfolios[account].is_reserved = True
    if "jobs" in state:  # Format 1 has none.
        restore_jobs(venue, state["jobs"], orders)
        sink.room = state["room"]
    venue.find_next_due()
    return venue


def _orders(venue: Venue, books: list[ContractBook], others: list[Order]) -> list[Order]:
    """Resting orders come first and in priority, so adding them in turn rebuilds each queue."""
    orders = [order for book in books for order in book.orders()] + others
    for blotter in venue.blotters.values():
        orders.extend(blotter.unpacked_orders())
    for trade in venue.trades + venue.house.previous_trades:
        orders += [trade.buy, trade.sell]
    return list({order.order_id: order for order in orders}.values())


def _number(numbers: dict[Contract, int], contract: Contract) -> int:
    number = numbers.get(contract)
    if number is None:
        for leg in contract.legs or ():
            _number(numbers, leg)
        number = numbers[contract] = len(numbers)
    return number


def _offset_rows(venue: Venue) -> list[rows.Row]:
    table: list[rows.Row] = []
    for account, portfolio in venue.portfolios.items():
        for symbol, position in portfolio.positions.items():
            today = (position.flagged_lots, position.offset_lots)
            long, short = position.previous_long, position.previous_short
            if any(today) or long or short:
                table.append((account, symbol, today, (long, short, position.previous_flagged)))
    return sorted(table)


def _restore_products(venue: Venue, state: dict[str, Any], contracts: list[Contract]) -> None:
    for terms, row in zip(venue.reference_data.rulebook.products, state["boards"], strict=True):
        venue.product_states[terms.code] = rows.read_product(row, terms)
    for row in state["markets"]:
        book = open_book(venue, contracts[row[0]])
        rows.read_book(row, book)
        product = venue.product_states[book.contract.product]
        (product.months if book.legs is None else product.spreads).append(book)
    for product in venue.product_states.values():
        set_breakers(venue, product)


def _restore_orders(
    venue: Venue, state: dict[str, Any], contracts: list[Contract]
) -> dict[int, Order]:
    orders: dict[int, Order] = {}
    names: dict[str, str] = {}
    aggressors = aggressor_ids(state["jobs"]) if "jobs" in state else set()
    for row in state["orders"]:
        order = rows.read_order(row, contracts, names)
        orders[order.order_id] = order
        if order.leaves_lots:
            if order.order_id not in aggressors:
                venue.books[order.contract.symbol].side(order.side).add(order)
            venue.portfolios[order.account].follow(order, order.leaves_lots, 0)
            venue.blotters[order.trader].working_orders += 1
    for order_id in sorted([order.order_id for order in orders.values() if order.leaves_lots]):
        order = orders[order_id]
        venue.blotters[order.trader].by_contract.of(order.contract.symbol).add(order)
    for order_id, cause in state["leaving"]:
        order = orders[order_id]
        venue.product_states[order.contract.product].remove([order], cause and CancelCause(cause))
    for name, (client_ids, order_ids) in state.get("client_ids", {}).items():  # Format 1.
        venue.blotters[name].restore_ids(client_ids, [orders[each] for each in order_ids])
    for name, row in state.get("blotters", {}).items():
        venue.blotters[name].restore(row, orders, contracts)
    return orders
