"""All that a venue holds, derived figures included, as plain values that compare with ==.

It reads the live objects and not `export_venue`, so that it sees what a snapshot leaves out.
"""

from copy import deepcopy
from dataclasses import replace


def full_state(venue):
    """Neither the time nor the count of reports is in it: a refusal moves both."""
    terms = venue.reference_data
    return {
        "terms": (
            replace(terms, participants=tuple(terms.participants), accounts=tuple(terms.accounts)),
            venue.staged.export(),
            [name for name, portfolio in venue.portfolios.items() if portfolio.is_reserved],
            venue.logic_version,
            venue.sink.id_floor,
            venue.most_lots,
            venue.most_working_orders,
            venue.most_daily_ids,
        ),
        "day": (
            venue.trading_day.date,
            venue.trading_day.ends_ns,
            venue.next_due_ns,
            venue.is_settled,
        ),
        "ids": (venue.sink.last_order_id, venue.sink.last_trade_id),
        "products": [
            (
                code,
                product.period.phase,
                product.period.ends_ns,
                [_book(book) for book in product.books()],
                (
                    product.expansions_down,
                    product.expansions_up,
                    product.ladder_step,
                    product.named_central_month,
                    product.central_month,
                    product.static_test_due,
                    product.period.frozen,
                ),
                [(order.order_id, cause) for order, cause in product.leaving],
            )
            for code, product in venue.product_states.items()
        ],
        "overrides": (
            venue.halts.copy(),
            venue.limit_widths.copy(),
            venue.notices.copy(),
            venue.schedule.changes,
        ),
        "parts": deepcopy(
            [part.export() for part in (venue.statistics, venue.settlement, venue.compliance)]
        ),
        "clearing": _house(venue.house),
        "symbols": sorted(venue.books),
        "blotters": {
            name: (
                blotter.working_orders,
                blotter.ids_used,
                {key: order and _order(order) for key, order in blotter.ids.all_keys().items()},
            )
            for name, blotter in venue.blotters.items()
        },
        "positions": {
            (name, symbol): (_side(position.long), _side(position.short))
            for name, portfolio in venue.portfolios.items()
            for symbol, position in portfolio.positions.items()
            if not position.is_empty()
        },
        "offsets": {
            (name, symbol): _offsets(position)
            for name, portfolio in venue.portfolios.items()
            for symbol, position in portfolio.positions.items()
            if any(_offsets(position))
        },
        "trades": [_trade(trade) for trade in venue.trades],
        "jobs": (
            [_job(job) for job in venue.jobs.pending.values()],
            [_job(job) for job in venue.jobs.parked],
            sorted(venue.unrolled),
            [code for code, product in venue.product_states.items() if product.awaits_books],
        ),
        "revisions": venue.revisions.copy(),
    }


def _job(job):
    symbols = [book.contract.symbol for book in job.books if book.is_busy]
    return (type(job), symbols, job.time_ns, job.traders.copy(), job.terms(), job.progress())


def _house(house):
    ledger = house.ledger
    return (
        repr((house.state, house.today, house.previous_day, house.run)),
        (ledger.export(), house.money.places, house.review_due_ns, house.is_quarantined),
        [_trade(trade) for trade in house.previous_trades],
    )


def _offsets(position):
    return (
        position.flagged_lots,
        position.offset_lots,
        position.previous_long,
        position.previous_short,
        position.previous_flagged,
    )


def _trade(trade):
    return (
        (trade.trade_id, trade.contract.symbol, trade.price, trade.lots, trade.time_ns),
        [
            (_order(order), trade.exec_id_of(order), trade.completed(order))
            for order in trade.orders()
        ],
        trade.aggressor and trade.aggressor.order_id,
        trade.spread and _trade(trade.spread),
    )


def _book(book):
    ranges = [span and (span.low, span.high) for span in (book.limits, book.band())]
    prices = (book.base_price, book.last_price, book.last_lots, book.reference_price)
    levels = [
        (level.price, level.lots, level.order_count, [_order(order) for order in level.orders()])
        for side in (book.bids, book.asks)
        for level in (side.unpriced, *side.levels())
    ]
    phase = (
        book.phase,
        book.obstacle,
        book.halt_ends_ns,
        book.halt_band,
        book.is_central,
    )
    return (_contract(book.contract), phase, ranges, prices, levels)


def _contract(contract):
    return (contract.symbol, contract.tick.size, contract.month, contract.last_trading_day)


def _order(order):
    return (
        (order.order_id, order.trader, order.client_id, order.account, _contract(order.contract)),
        (
            order.side,
            order.price,
            order.lots,
            order.time_in_force,
            order.effect,
            order.far_effect,
            order.good_till,
        ),
        (order.status, order.leaves_lots, order.filled_lots, order.turnover_ticks),
    )


def _side(side):
    return (side.held_lots, side.opening_lots, side.closing_lots)
