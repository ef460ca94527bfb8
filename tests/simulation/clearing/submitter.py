"""Where the simulated firms and the operator hand things in, and what they look up first.

They read the exchange's state to choose what to ask for. The audit never does.
"""

from itertools import count

from matching.clearing.trades import every_deal
from matching.model.clearing.filings import Booking, OffBookTrade
from matching.model.commands import EnterOrder, Lodge, TakeMeasure
from matching.model.events import PaperAccepted
from matching.model.orders import Condition, Effect, Side
from tests.simulation.clearing.members import ACCOUNTS, BY_ID, CUSTOMERS, accounts_of
from tests.simulation.clearing.replayer import answer_of


class Desk:
    def __init__(self, world):
        self.random = world.random
        self.products = list(world.house.products)
        self.answers = {}  # Of the turn in progress, by serial.
        self.spoilt = set()  # The kinds of paper that have been, so that none is missed.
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
    def register(self):
        return self.house.register

    @property
    def now_ns(self):
        return self.exchange.clerk.now_ns

    # Handing in

    def lodge(self, paper, reference=""):
        """Gives `PaperAccepted`, or None."""
        serial, trace = str(next(self._serials)), self._world.trace
        trace.note("lodged:", paper)
        answer = self._submit(serial, Lodge(paper, "simulator", reference, serial))[-1]
        is_accepted = isinstance(answer, PaperAccepted)
        trace.note(" ", f"accepted: case {answer.case}" if is_accepted else answer.text)
        verdict = "accepted" if is_accepted else "refused"
        trace.count(f"{verdict}: {paper.title()}")
        if isinstance(paper, OffBookTrade):
            trace.count(f"{verdict}: {paper.kind}")
        if not is_accepted:
            trace.count(f"refused as {answer.reason}")
        trace.count("papers between a run's steps", self.exchange.clerk.engine.is_running)
        return answer if is_accepted else None

    def take(self, measure):
        serial = str(next(self._serials))
        self._world.trace.note("operator:", measure)
        self._submit(serial, TakeMeasure(measure, "simulator", serial))

    def enter(self, booking, symbol, side, price, lots, condition=Condition.FAS):
        serial, firm = str(next(self._serials)), self.firm_of(booking.account)
        terms = (booking.account, symbol, side, price, lots, condition, booking.effect)
        self._world.trace.note("order:", *terms, booking.customer)
        self._submit(serial, EnterOrder(firm, serial, *terms, customer=booking.customer))
        is_running = self.exchange.clerk.engine.is_running
        self._world.trace.count("orders between a run's steps", is_running)

    def _submit(self, serial, command):
        events = self.exchange.clerk.submit(command)
        self.answers[serial] = answer_of(events)
        while not self.exchange.clerk.run_due():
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

    def booking(self, firm=None, *, account=None, effect=Effect.OPEN):
        account = account or self.any(accounts_of(firm) if firm else BY_ID)
        customer = self.any(CUSTOMERS) if BY_ID[account].kind.is_omnibus() else ""
        return Booking(account, effect, customer)

    def market(self):
        """Mostly the month that expires next."""
        while not (markets := self.venue.boards[self.any(self.products)].markets):
            pass
        return markets[0] if self.chance(0.8) else self.any(markets[:2])

    def price(self, symbol, reach=10):
        market = self.venue.markets.get(symbol)
        near = (market and market.last_or_base_price()) or self.house.ledger.marks.get(symbol, 2000)
        return self.house.specification(symbol).text(near + self.random.randint(-reach, reach))

    def holdings(self, fits=lambda _account, _contract: True):
        """The account, the contract, the side that would close, and the lots."""
        return [
            (account.id, contract, side, leg.held_lots)
            for account in ACCOUNTS
            for symbol, at in sorted(self.venue.portfolios[account.id].positions.items())
            if not at.is_empty() and fits(account, contract := self.house.specification(symbol))
            for side, leg in ((Side.SELL, at.long), (Side.BUY, at.short))
            if leg.held_lots
        ]

    def opposite_holder(self, account, contract, side):
        others = self.holdings(lambda other, at: at is contract and other.id != account)
        return self.any(holding[0] for holding in others if holding[2] is not side)

    def open_deals(self):
        dockets = {at.day: at for at in (self.house.earliest(), self.house.today)}
        return [deal for at in dockets.values() for deal in every_deal(self.venue, at)]
