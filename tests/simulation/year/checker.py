"""Judges a history, one command at a time, by its own account of the market."""

from collections import defaultdict

from matching.base.rejects import RejectReason
from matching.model import events as ev
from matching.model import operator_actions
from matching.model.commands import AmendOrder, EnterOrder
from matching.model.events import CancelCause, PhaseCause
from matching.model.orders import PositionEffect, Side, TimeInForce
from matching.rulebook.schedule import Phase
from tests.simulation.violation import require
from tests.simulation.year.ledger import Ledger, Working
from tests.simulation.year.prices import (
    CLOSING,
    CONTINUOUS,
    OPENING,
    Limits,
    auction_price,
    is_front,
    ticks,
)
from tests.simulation.year.timetable import MINUTE_NS, SECOND_NS, Timetable

DYNAMIC_HALT_NS = 30 * SECOND_NS
STATIC_HALT_NS = 10 * MINUTE_NS
QUIET_NS = 20 * MINUTE_NS
AUCTIONS = {Phase.PRE_OPEN: "opening", Phase.PRE_CLOSE: "closing", Phase.HALTED: "reopening"}


class MarketChecker:
    def __init__(self, year, venue, count):
        self._products, self._venue, self._count = year.products, venue, count
        self._day = venue.trading_day.date
        self._ledger = Ledger(year)
        self._timetable = Timetable(year.products)
        self._limits = Limits(year.products, self._covers)
        self._months = self._listed_months()
        self._first_months = set(self._months)
        self._limits.bases = {symbol: venue.books[symbol].base_price for symbol in self._months}
        self._phases = {symbol: book.phase for symbol, book in venue.books.items()}
        self._last_prices, self._references = {}, {}
        self._breaker_halts = {}  # By symbol: when it ends, and the band for its auction.
        self._operator_halts = []
        self._untested = defaultdict(list)  # By symbol: the prices traded at this instant.
        self._now = 0
        self._needs_review = False
        self._readers = {
            ev.OrderAccepted: self._accepted,
            ev.OrderAmended: self._amended,
            ev.OrderFilled: self._filled,
            ev.OrderCancelled: self._cancelled,
            ev.OrderExpired: self._expired,
            ev.OrderRejected: self._refused,
            ev.ChangeRejected: self._refused,
            ev.LegFilled: lambda _: count("leg fills"),
            ev.Traded: self._traded,
            ev.PhaseChanged: self._phase_changed,
            ev.LimitsChanged: self._limits_changed,
            ev.SettlementFixed: lambda _: self._limits.close(self._day, self._months.values()),
            ev.TradingDayStarted: self._day_started,
            ev.ActionTaken: self._action_taken,
        }

    def check(self, command, time_ns, events):
        if time_ns != self._now:
            self._untested.clear()
        self._now, self._command = time_ns, command
        self._bands, self._widened = {}, set()
        for event in events:
            if read := self._readers.get(type(event)):
                read(event)
        if isinstance(command, (EnterOrder, AmendOrder)):
            self._check_not_crossed(command.symbol)
        if self._venue.next_due_ns > time_ns:
            self._repeat_halts()
            if self._needs_review:
                self._review()

    # Orders

    def _accepted(self, event):
        order = event.order
        contract = order.contract
        session = self._timetable.session_at(contract.product, self._now)
        require(session, "an order was taken while the market was shut", contract.symbol)
        working = Working(order, order.side, None, None, 0, session.close_ns)
        self._ledger.books[contract.symbol][order.order_id] = working
        self._count(f"orders taken in {self._phases[contract.symbol]}")
        self._take_terms(event, working)

    def _amended(self, event):
        self._check_not_frozen(event.order.contract)
        self._take_terms(event, self._working(event.order))

    def _take_terms(self, event, working):
        order = event.order
        contract = order.contract
        working.price, working.good_till = order.price, order.good_till
        require(self._is_within_limits(working), "an order is outside the limits", order.client_id)
        self._count("orders under an operator's halt", self._is_held(contract))
        self._move(event)
        if event.leaves_change_lots > 0:
            self._ledger.check_opening(order, self._day)

    def _filled(self, event):
        self._move(event, event.trade.lots)
        self._ledger.lift_blocks(self._day)
        self._count("closing orders filled", event.order.effect is PositionEffect.CLOSE)

    def _cancelled(self, event):
        if event.cause is CancelCause.REQUESTED:
            self._check_not_frozen(event.order.contract)
        self._count(f"orders cancelled: {event.cause}")
        self._move(event)

    def _expired(self, event):
        order, working = event.order, self._working(event.order)
        is_due = self._has_run_out(working) or not self._is_within_limits(working)
        require(is_due, "an order expired early", order.client_id)
        is_dated = order.time_in_force in (TimeInForce.GTD, TimeInForce.GTC)
        self._count(f"{order.time_in_force if is_dated else 'day'} orders expired")
        self._move(event)

    def _refused(self, event):
        kind, command = event.reason, self._command
        if kind is RejectReason.POSITION_LIMIT:
            product = self._venue.books[command.symbol].contract.product
            kind += " of a holder" if self._products[product].is_rice_index else " of an account"
        elif kind is RejectReason.MARKET_CLOSED and command.symbol in self._months:
            is_held = self._is_held(self._months[command.symbol])
            self._count("orders under an operator's halt", is_held)
        self._count(f"refused: {kind}")

    def _working(self, order):
        return self._ledger.books[order.contract.symbol][order.order_id]

    def _move(self, event, filled=0):
        order, working = event.order, self._working(event.order)
        self._ledger.move(order, event.leaves_lots - working.leaves, filled)
        working.leaves = event.leaves_lots
        if not working.leaves:
            del self._ledger.books[order.contract.symbol][order.order_id]

    def _has_run_out(self, working):
        contract = working.order.contract
        if working.order.time_in_force not in (TimeInForce.GTD, TimeInForce.GTC):
            return working.session_ends_ns <= self._now
        days = [day for day in (working.good_till, contract.last_trading_day) if day]
        return bool(days) and self._timetable.day_close_ns(contract.product, min(days)) <= self._now

    def _is_within_limits(self, working):
        low, high = self._limits.of(working.order.contract, self._day)
        return working.price is None or low <= working.price <= high

    def _check_not_frozen(self, contract):
        terms = self._products[contract.product]
        session = self._timetable.session_at(contract.product, self._now)
        is_frozen = terms.has_non_cancel and session and session.is_non_cancel(self._now)
        is_exempt = contract.legs or self._is_held(contract)
        require(not is_frozen or is_exempt, "an order changed in a non-cancel period")

    # Trades

    def _traded(self, event):
        trade = event.trade
        contract, price = trade.contract, trade.price
        symbol, terms = contract.symbol, self._products[contract.product]
        phase, limits = self._phases[symbol], self._limits.of(contract, self._day)
        require(limits[0] <= price <= limits[1], "a trade is outside the limits", price, limits)
        self._check_open(contract, phase)
        if trade.buy.contract.legs is not None:
            require(phase is Phase.CONTINUOUS, "a spread traded outside continuous trading", symbol)
            self._count("spread trades", contract.legs is not None)
            return
        if symbol not in self._bands:  # It is fixed before the first trade.
            self._bands[symbol] = self._band(contract, self._kind_of_band(symbol))
            if phase is not Phase.CONTINUOUS:
                own = self._auction_price(contract)
                require(price == own, "an auction found the wrong price", symbol, price, own)
        low, high = self._bands[symbol]
        require(low <= price <= high, "a trade is outside the band", symbol, price, (low, high))
        self._last_prices[symbol] = self._references[symbol] = price
        self._untested[symbol].append(price)
        auction = AUCTIONS.get(phase)
        self._count(f"trades in {auction} auctions" if auction else "trades in continuous trading")
        self._count("trades at a limit", price in limits)
        self._count("trades in months listed during the year", symbol not in self._first_months)
        self._count("trades under a front-month width", is_front(terms, contract, self._day))

    def _check_open(self, contract, phase):
        now, symbol = self._now, contract.symbol
        closes = phase is Phase.PRE_CLOSE
        session = self._timetable.session_at(contract.product, now - closes)
        is_open = session and (
            now == session.close_ns if closes else session.open_ns <= now < session.pre_close_ns
        )
        require(is_open, "a trade while the market is shut", symbol)
        require(session.trading_day == self._day, "a trade is on the wrong trading day", symbol)
        require(self._day <= (contract.last_trading_day or self._day), "it has expired", symbol)
        require(not self._is_held(contract), "a trade under the operator's halt", symbol)
        ends_ns, _ = self._breaker_halts.get(symbol, (now, None))
        require(now == ends_ns, "a trade during a breaker's halt", symbol)
        self._count("trades at night", session.is_night)

    def _auction_price(self, contract):
        symbol = contract.symbol
        reference = self._last_prices.get(symbol, self._limits.bases[symbol])
        orders = self._ledger.books[symbol].values()
        return auction_price(orders, self._limits.of(contract, self._day), reference)

    # Breakers

    def _kind_of_band(self, symbol):
        if symbol in self._breaker_halts:
            return self._breaker_halts[symbol][1]
        return {Phase.CONTINUOUS: CONTINUOUS, Phase.PRE_CLOSE: CLOSING}.get(
            self._phases[symbol], OPENING
        )

    def _band(self, contract, kind):
        terms = self._products[contract.product]
        centre = self._references.get(contract.symbol, self._limits.bases[contract.symbol])
        width = ticks(terms, terms.bands[kind]) if terms.bands else float("inf")
        return centre - width, centre + width

    def _phase_changed(self, event):
        symbol = event.symbol
        contract = self._months.get(symbol) or self._new_month(symbol)
        if contract is not None:
            self._needs_review |= bool(self._ledger.books.get(symbol))
            if event.cause is PhaseCause.DYNAMIC_BREAKER:
                self._halt_dynamically(contract)
            elif event.cause is PhaseCause.STATIC_BREAKER:
                self._repeat_halts()  # An instant's auctions all come before its static test.
                self._widen(self._products[contract.product].metal)
                self._breaker_halts[symbol] = (self._now + STATIC_HALT_NS, OPENING)
            else:
                self._breaker_halts.pop(symbol, None)
        self._phases[symbol] = event.phase

    def _halt_dynamically(self, contract):
        kind = self._kind_of_band(contract.symbol)
        if self._phases[contract.symbol] is Phase.CONTINUOUS:
            self._count("dynamic halts")
        else:
            price, (low, high) = self._auction_price(contract), self._band(contract, kind)
            is_outside = price is not None and not low <= price <= high
            require(is_outside, "a halt goes on with no cause", contract.symbol, price, (low, high))
            self._references[contract.symbol] = min(max(price, low), high)
            self._count("references walked")
        self._breaker_halts[contract.symbol] = (self._now + DYNAMIC_HALT_NS, kind)

    def _repeat_halts(self):
        """A halt that repeats is no change of phase, and so has no event."""
        for symbol, (ends_ns, _) in list(self._breaker_halts.items()):
            if ends_ns <= self._now:
                self._halt_dynamically(self._months[symbol])

    def _widen(self, metal):
        if metal in self._widened:
            return
        self._widened.add(metal)
        central = self._months[self._venue.product_states[metal].central_month]
        low, high = self._limits.of(central, self._day)
        traded, resting = self._untested.pop(central.symbol, []), self._ledger.books[central.symbol]
        quotes = [(order.side, order.price) for order in resting.values()]
        if self._phases[central.symbol] is not Phase.CONTINUOUS:
            quotes = []
        hits = (
            low in traded or (Side.SELL, low) in quotes,
            high in traded or (Side.BUY, high) in quotes,
        )
        sides = [side for side in (0, 1) if hits[side] and self._limits.expansions[metal, side] < 2]
        session = self._timetable.session_at(metal, self._now)
        is_in_time = self._now < session.pre_close_ns - QUIET_NS
        require(sides and is_in_time, "a static halt has no cause", central.symbol)
        self._limits.expansions.update((metal, side) for side in sides)
        self._needs_review = True
        self._count("static halts")

    # The day, and the operator

    def _listed_months(self):
        product_states = [self._venue.product_states[code] for code in self._products]
        return {
            book.contract.symbol: book.contract
            for product_state in product_states
            for book in product_state.months
        }

    def _new_month(self, symbol):
        book = self._venue.books.get(symbol)
        if book is None or book.legs or book.contract.product not in self._products:
            return None
        self._count("months listed")
        self._months[symbol] = book.contract
        return book.contract

    def _limits_changed(self, event):
        symbol = event.symbol
        if symbol in self._months or self._new_month(symbol):
            base = self._venue.books[symbol].base_price
            has_moved = base != self._limits.bases.get(symbol, base)
            self._count("base prices moved", has_moved)
            self._limits.bases[symbol] = base
            if has_moved and symbol in self._references:
                low, high = self._limits.of(self._months[symbol], self._day)
                if not low <= self._references[symbol] <= high:  # It goes back to the base.
                    del self._references[symbol]
            self._needs_review = True

    def _day_started(self, event):
        step = self._limits.ladder_step
        self._limits.climb(event.trading_day, self._venue.settlement.published)
        self._count("steps up the ladder", self._limits.ladder_step > step)
        self._day = day = event.trading_day
        for symbol, month in list(self._months.items()):
            if (month.last_trading_day or day) < day:
                self._count("months expired")
                del self._months[symbol]
        for table in (self._last_prices, self._references, self._limits.expansions):
            table.clear()
        self._ledger.start_day(day)
        self._count("days with a holder blocked by a roll", bool(self._ledger.blocked))
        self._count("trading days")
        self._needs_review = True

    def _action_taken(self, event):
        action = event.notice.action
        self._count(f"actions: {type(action).__name__}")
        self._needs_review = True
        self._limits.climb(self._day, self._venue.settlement.published)
        if isinstance(action, operator_actions.Halt):
            self._operator_halts.append(action.scope)
        elif isinstance(action, operator_actions.Resume):
            halts = self._operator_halts
            self._operator_halts = [
                halt for halt in halts if not self._lies_within(halt, action.scope)
            ]
        elif isinstance(action, operator_actions.SetLimitWidth):
            self._limits.widths.append((action.scope, action.width))
            if action == operator_actions.SetLimitWidth(operator_actions.Scope(), None):
                self._limits.widths.clear()
        elif isinstance(action, operator_actions.ChangeSchedule):
            for change in action.changes.hours:
                self._timetable.change(change)
        elif isinstance(action, operator_actions.SetReferencePrice):
            terms = self._products[self._months[action.symbol].product]
            self._references[action.symbol] = ticks(terms, action.price)

    def _covers(self, scope, contract):
        market = self._venue.product_states[contract.product].terms.market
        named = (scope.symbol, scope.product, scope.market)
        return all(name in (None, contract.symbol, contract.product, market) for name in named)

    def _lies_within(self, inner, outer):
        product = inner.product or (inner.symbol or "").partition("-")[0]
        market = inner.market or (product and self._venue.product_states[product].terms.market)
        wider = (
            operator_actions.Scope(product=product),
            operator_actions.Scope(market=market),
            operator_actions.Scope(),
        )
        return outer in (inner, *wider)

    def _is_held(self, contract):
        return any(self._covers(scope, contract) for scope in self._operator_halts)

    # Once all that is due has been done

    def _review(self):
        self._needs_review = False
        for symbol, month in self._listed_months().items():
            told = self._venue.books[symbol].limits
            if told is not None:
                told, own = (told.low, told.high), self._limits.of(month, self._day)
                require(told == own, "the limits are not the rules'", symbol, told, own)
        for symbol, book in self._ledger.books.items():
            self._check_not_crossed(symbol)
            for working in book.values():
                name = working.order.client_id
                require(not self._has_run_out(working), "an order rests past its validity", name)
                require(self._is_within_limits(working), "an order rests outside the limits", name)
        self._ledger.compare(self._venue)

    def _check_not_crossed(self, symbol):
        orders = self._ledger.books.get(symbol, {}).values()
        if orders and self._phases[symbol] is Phase.CONTINUOUS:
            require(
                all(resting.order.can_rest() for resting in orders), "a FaK order rests", symbol
            )
            bids, asks = (
                [resting.price for resting in orders if resting.side is side] for side in Side
            )
            require(not (bids and asks) or max(bids) < min(asks), f"{symbol} is crossed")
