"""Where the simulated firms and the operator hand things in, and what they look up first.

They read the exchange's state to choose what to ask for. The audit never does.
"""

from itertools import count

from matching.clearing.trades import cleared_trades
from matching.model.clearing.filings import Booking, OffBookTrade
from matching.model.commands import EnterOrder, SubmitClearingRequest, TakeAction
from matching.model.events import ClearingAccepted
from matching.model.orders import PositionEffect, Side, TimeInForce
from tests.simulation.clearing.members import ACCOUNTS, BY_ID, CUSTOMERS, accounts_of
from tests.simulation.clearing.replayer import answer_of


class Submitter:
    def __init__(self, world):
        self.random = world.random
        self.products = list(world.house.products)
        self.answers = {}  # Of the turn in progress, by serial.
        self.corrupted = set()  # The kinds of request that have been, so that none is missed.
        self.refusal = ""  # The text of the latest.
        self._world = world
        self._serials = count(1)

    @property
    def exchange(self):
        return self._world.process.exchange

    @property
    def venue(self):
        return self.exchange.venue

    @property
    def house(self):
        return self.venue.house

    @property
    def state(self):
        return self.house.state

    @property
    def now_ns(self):
        return self.exchange.processor.now_ns

    # Handing in

    def submit(self, request, reference=""):
        """Gives `ClearingAccepted`, or None."""
        serial, trace = str(next(self._serials)), self._world.trace
        trace.note("submitted:", request)
        answer = self._submit(
            serial, SubmitClearingRequest(request, "simulator", reference, serial)
        )[-1]
        is_accepted = isinstance(answer, ClearingAccepted)
        trace.note(" ", f"accepted: case {answer.case}" if is_accepted else answer.text)
        verdict = "accepted" if is_accepted else "refused"
        trace.count(f"{verdict}: {request.title()}")
        if isinstance(request, OffBookTrade):
            trace.count(f"{verdict}: {request.kind}")
        if not is_accepted:
            self.refusal = answer.text
            trace.count(f"refused as {answer.reason}")
        trace.count(
            "requests between a run's steps", self.exchange.processor.engine.has_clearing_work
        )
        return answer if is_accepted else None

    def take(self, action):
        serial = str(next(self._serials))
        self._world.trace.note("operator:", action)
        self._submit(serial, TakeAction(action, "simulator", serial))

    def enter(self, booking, symbol, side, price, lots, time_in_force=TimeInForce.FAS):
        serial, firm = str(next(self._serials)), self.firm_of(booking.account)
        terms = (booking.account, symbol, side, price, lots, time_in_force, booking.effect)
        self._world.trace.note("order:", *terms, booking.customer)
        self._submit(serial, EnterOrder(firm, serial, *terms, customer=booking.customer))
        is_running = self.exchange.processor.engine.has_clearing_work
        self._world.trace.count("orders between a run's steps", is_running)

    def _submit(self, serial, command):
        events = self.exchange.processor.submit(command)
        self.answers[serial] = answer_of(events)
        while not self.exchange.processor.run_due():
            pass
        return events

    # Choosing

    def chance(self, probability):
        return self.random.random() < probability

    def any(self, choices):
        choices = list(choices)
        return self.random.choice(choices) if choices else None

    def firm_of(self, account):
        return BY_ID[account].participant

    def booking(self, firm=None, *, account=None, effect=PositionEffect.OPEN):
        account = account or self.any(accounts_of(firm) if firm else BY_ID)
        customer = self.any(CUSTOMERS) if BY_ID[account].kind.is_omnibus() else ""
        return Booking(account, effect, customer)

    def book(self):
        """Mostly the month that expires next."""
        while not (books := self.venue.product_states[self.any(self.products)].months):
            pass
        return books[0] if self.chance(0.8) else self.any(books[:2])

    def price(self, symbol, reach=10):
        book = self.venue.books.get(symbol)
        near = (book and book.last_or_base_price()) or self.house.ledger.marks.get(symbol, 2000)
        return self.house.specification(symbol).text(near + self.random.randint(-reach, reach))

    def holdings(self, fits=lambda _account, _contract: True):
        """The account, the contract, the side that would close, and the lots."""
        return [
            (account.id, contract, side, leg.held_lots)
            for account in ACCOUNTS
            for symbol, position in sorted(self.venue.portfolios[account.id].positions.items())
            if not position.is_empty()
            and fits(account, contract := self.house.specification(symbol))
            for side, leg in ((Side.SELL, position.long), (Side.BUY, position.short))
            if leg.held_lots
        ]

    def opposite_holder(self, account, contract, side):
        others = self.holdings(lambda other, held: held is contract and other.id != account)
        return self.any(holding[0] for holding in others if holding[2] is not side)

    def open_trades(self):
        clearing_days = {day.day: day for day in (self.house.earliest(), self.house.today)}
        return [
            cleared for day in clearing_days.values() for cleared in cleared_trades(self.venue, day)
        ]
