"""The engine alone, driven in the market's words. Every change goes through `Engine.execute`."""

import re
from dataclasses import replace
from datetime import date, datetime, time
from itertools import count
from zoneinfo import ZoneInfo

from matching.base.old_decisions import LOGIC_VERSION
from matching.engine import new_engine
from matching.model.clearing.reports import COLUMNS, Report
from matching.model.commands import (
    AdoptReferenceData,
    AdvanceBook,
    AdvanceClock,
    AdvanceRun,
    AmendOrder,
    CancelOrder,
    EnterOrder,
    RunDue,
    TakeAction,
    UpgradeLogic,
)
from matching.model.events import ReportRowsAdded
from matching.model.orders import PositionEffect, Side, TimeInForce
from matching.model.reference_data import Account, OrderLimits, Participant, ReferenceData, Trader
from matching.rulebook.schedule import Phase
from matching.snapshot.digest_rows import position_rows
from tests.support.ladder import MARKET, ladder, rungs_of
from tests.support.shipped_rulebooks import shipped
from tests.support.transcript import Transcript

SECOND_NS = 10**9
GOLD = "GOLD-202610"
STEP_ORDERS = OrderLimits.step_orders

# Two firms, each with a trader and a house account under its own name.
US, THEM = "US", "THEM"
PARTICIPANTS = (Participant(US), Participant(THEM))
ACCOUNTS = (Account(US, US), Account(THEM, THEM))
TRADERS = (Trader(US, US, US), Trader(THEM, THEM, THEM))

ORDER = re.compile(
    r"(?P<name>\S+) (?P<side>buy|sell) (?P<lots>-?\d+) (?:@ (?P<price>\S+)|MKT)"
    r"(?: (?P<time_in_force>Fa[SK]|FoK|GT[CD])(?: (?P<date>[-0-9]+))?)?(?P<close> to close)?"
)


def with_product(rulebook, code, **changes):
    products = (
        replace(product, **changes) if product.code == code else product
        for product in rulebook.products
    )
    return replace(rulebook, products=tuple(products))


class CoreRig:
    """By default, as the rules' worked examples assume: a month of `ose` gold with a base price
    of 13,000, in continuous trading on a Tuesday morning.

    `rulebook` is a shipped one's name or a `Rulebook`, times are on its wall clock, and `terms`
    are the other fields of the `ReferenceData`. Orders go to `symbol` unless they name another.
    """

    def __init__(self, rulebook="ose", *, at="2026-09-01 09:30", symbol=GOLD, **terms):
        if isinstance(rulebook, str):
            rulebook = shipped(rulebook)
        reference_data = ReferenceData(rulebook, PARTICIPANTS, ACCOUNTS, TRADERS, {"GOLD": "13000"})
        self.symbol = symbol
        self._zone = ZoneInfo(rulebook.zone.name)
        self._serials = count(1)
        self._reports = {}
        self.engine = new_engine(replace(reference_data, **terms), self.instant_ns(at))
        self.execute(UpgradeLogic(LOGIC_VERSION))

    def execute(self, command, time_ns=None):
        time_ns = self.engine.time_ns if time_ns is None else time_ns
        return self._note(self.engine.execute(command, time_ns))

    # Orders

    def enter(self, text, *, by=US, account=None, symbol=None, far_effect=None, customer=""):
        """As in "A buy 6 @ 13000", "B sell 2 MKT FoK", "C sell 1 @ 13000 to close" or
        "D buy 1 @ 13000 GTD 2026-09-30".

        A limit order is FaS, and a market order FaK, unless it says otherwise.
        """
        order = ORDER.fullmatch(text)
        assert order, f"cannot read the order {text!r}"
        return self.execute(
            EnterOrder(
                by,
                order["name"],
                account,
                symbol or self.symbol,
                Side(order["side"]),
                order["price"],
                int(order["lots"]),
                TimeInForce(order["time_in_force"] or ("FaS" if order["price"] else "FaK")),
                PositionEffect.CLOSE if order["close"] else PositionEffect.OPEN,
                far_effect,
                order["date"] and date.fromisoformat(order["date"]),
                customer,
            )
        )

    def rest(self, drawing, **options):
        """Enter a ladder's orders, none of which may trade or be refused."""
        for side, price, name, lots in ladder(drawing):
            terms = MARKET if price == MARKET else f"@ {price}"
            assert self.enter(f"{name} {side} {lots} {terms}", **options) == [f"{name} accepted"]

    def amend(self, name, text, *, by=US, **terms):
        """Give the order a new total and price: "6 @ 13000" or "6 MKT"."""
        lots, *_, price = text.split()
        same = [
            terms.pop(term, None)
            for term in ("symbol", "side", "account", "time_in_force", "effect", "good_till")
        ]
        assert not terms
        limit = None if price == MARKET else price
        return self.execute(AmendOrder(by, *self._ids(name, by), limit, int(lots), *same))

    def cancel(self, name, *, by=US, symbol=None, side=None):
        return self.execute(CancelOrder(by, *self._ids(name, by), symbol, side))

    def trade(self, text, *, symbol=None):
        """Have our house account trade with theirs, on an empty book: "buy 5 @ 13000"."""
        side, terms = text.split(maxsplit=1)
        name, opposite = f"T{next(self._serials)}", "sell" if side == "buy" else "buy"
        self.enter(f"{name} {opposite} {terms}", by=THEM, symbol=symbol)
        assert len(self.enter(f"{name} {text} FoK", symbol=symbol).trades) == 1

    def halt(self):
        """Trip the dynamic breaker on an empty book, and leave it empty."""
        name, book = f"H{next(self._serials)}", self.contract_book()
        beyond = book.contract.tick.text(book.band().high + 1)
        self.enter(f"{name} sell 1 @ {beyond}", by=THEM)
        self.enter(f"{name} buy 1 MKT")
        self.cancel(name, by=THEM)
        assert (self.phase(), self.book()) == (Phase.HALTED, [])

    # Time and terms

    def instant_ns(self, text):
        """Read "2026-09-01 15:45", or "15:45" for that time on the engine's own date."""
        if "-" in text:
            moment = datetime.fromisoformat(text)
        else:
            today = datetime.fromtimestamp(self.engine.time_ns // SECOND_NS, self._zone)
            moment = datetime.combine(today, time.fromisoformat(text))
        return int(moment.replace(tzinfo=self._zone).timestamp()) * SECOND_NS

    def move_to(self, text):
        """A daily run that has begun by then is seen through."""
        now = self.instant_ns(text)
        events = self.engine.execute(AdvanceClock(), now)
        events += self._finish_jobs()
        while self.engine.has_clearing_work:
            events += self.engine.execute(AdvanceRun(), now) + self._finish_jobs()
        return self._note(events)

    def wait(self, seconds=0, *, ns=0):
        return self.execute(AdvanceClock(), self.engine.time_ns + seconds * SECOND_NS + ns)

    def adopt(self, **changes):
        return self._see_through(AdoptReferenceData(replace(self.venue.reference_data, **changes)))

    def take(self, action):
        return self._see_through(TakeAction(action, "operator", "a test"))

    def _see_through(self, command):
        """The command, and the work that it makes due at once."""
        now = self.engine.time_ns
        events = self.engine.execute(command, now) + self.engine.execute(AdvanceClock(), now)
        return self._note(events + self._finish_jobs())

    def next_step(self, time_ns):
        """The command for what is due by then, or else for the oldest job, if there is either."""
        job = self.venue.jobs.oldest()
        if self.engine.next_due_ns <= time_ns:
            return RunDue()
        return job and AdvanceBook(job.book.contract.symbol)

    def finish_jobs(self):
        return self._note(self._finish_jobs())

    def _finish_jobs(self):
        engine, events = self.engine, []
        while job := self.venue.jobs.oldest():
            events += engine.execute(AdvanceBook(job.book.contract.symbol), engine.time_ns)
            if not engine.has_busy_books:
                events += engine.execute(AdvanceClock(), engine.time_ns)
        return events

    def _note(self, events):
        for event in events:
            if isinstance(event, ReportRowsAdded):
                self._reports.setdefault((str(event.trading_day), event.table), []).extend(
                    event.rows
                )
        return Transcript(events, self.symbol)

    # What can be seen

    def report(self, table, day=None, **cells):
        """The rows of a day's report that have these cells. The day defaults to the last run's."""
        table, day = Report(table), day or self.venue.house.state.last_run
        added = self._reports.get((str(day), table), [])
        rows = [dict(zip(COLUMNS[table], row, strict=True)) for row in added]
        return [row for row in rows if cells.items() <= row.items()]

    @property
    def venue(self):
        return self.engine.venue

    def contract_book(self, symbol=None):
        return self.venue.books[symbol or self.symbol]

    def book(self, symbol=None):
        return rungs_of(self.contract_book(symbol))

    def leaves(self, symbol=None):
        return {rung.name: rung.lots for rung in self.book(symbol)}

    def phase(self, symbol=None):
        return self.contract_book(symbol).phase

    def limits(self, symbol=None):
        return self._span(self.contract_book(symbol).limits, symbol)

    def band(self, symbol=None):
        return self._span(self.contract_book(symbol).band(), symbol)

    def months(self, product):
        return [book.contract.month for book in self.venue.product_states[product].months]

    def position(self, account=US, symbol=None):
        """Long and short."""
        held = {row[:2]: row[2:] for row in position_rows(self.venue.portfolios.values())}
        return held.get((account, symbol or self.symbol), (0, 0))

    def _span(self, prices, symbol):
        text = self.contract_book(symbol).contract.tick.text
        return None if prices is None else f"{text(prices.low)} to {text(prices.high)}"

    def _ids(self, name, trader):
        """A fresh id for a request, and the id that the order has now."""
        order = self.venue.blotters[trader].ids.first(name)
        return f"{name}.{next(self._serials)}", name if order is None else order.client_id
