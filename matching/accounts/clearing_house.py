"""All the state of the clearing house. `matching/backoffice/` is what can be done to it."""

from datetime import date
from typing import Any, Final, final

from matching.accounts.ledger import Ledger
from matching.accounts.money import Money, places_needed
from matching.accounts.specification import Specification
from matching.base.codec import from_plain, to_plain
from matching.book.event_sink import Tape
from matching.model.clearing.directives import Deadline
from matching.model.clearing.records import Docket, Pool, Register
from matching.model.clearing.reports import Row, Table
from matching.model.clearing.run import Fate, Run
from matching.model.events import Alert, Filed
from matching.model.orders import Trade
from matching.model.reference_data import Account, AccountKind, Charter, Participant
from matching.rulebook.clearing_terms import ClearingRules
from matching.rulebook.local_time import NEVER_NS, SECOND_NS
from matching.rulebook.model import Product
from matching.rulebook.schedule import Schedule, TradingDay

# What stands for the clearing house among quarantined products. No product has such a code.
CLEARING: Final = "(clearing)"
HOUSE: Final = "clearing house"  # The author of an action that no operator has asked for.
# Long work gives way to orders for this long. Past that, as when the clock jumps, it goes first.
ALLOWANCE_NS: Final = 3600 * SECOND_NS

_OWN_GROUP: Final = (AccountKind.HOUSE, AccountKind.AFFILIATE, AccountKind.AFFILIATE_OMNIBUS)


@final
class ClearingHouse:
    def __init__(self, tape: Tape, day: date) -> None:
        self._tape: Final = tape
        base = tape.id_base
        self.register = Register(last_case=base, last_payment=base, last_delivery=base)
        self.ledger: Final = Ledger()
        self.money = Money(0)
        # A day becomes the eve when the next one begins or its run does, whichever is first.
        self.today = Docket(day)
        self.eve: Docket | None = None
        self.eve_trades: list[Trade] = []  # In id order until the run, which consumes them.
        self.run: Run | None = None
        self.papers_due_ns = NEVER_NS  # Nothing in the register falls due before this.
        self.is_quarantined = False
        self._rows: dict[Table, list[Row]] = {}

    def adopt(self, charter: Charter, schedule: Schedule) -> None:
        """Called first of all, and whenever either is replaced. It keeps what is stored."""
        rulebook = charter.rulebook
        self.schedule: Schedule = schedule
        self.rules: ClearingRules = rulebook.clearing
        self.products: dict[str, Product] = {at.code: at for at in rulebook.products}
        self.participants: dict[str, Participant] = {at.id: at for at in charter.participants}
        self.accounts: dict[str, Account] = {at.id: at for at in charter.accounts}
        self.accounts_of: dict[str, list[str]] = {name: [] for name in self.participants}
        for account in charter.accounts:
            self.accounts_of.setdefault(account.participant, []).append(account.id)
        self._specifications: dict[str, Specification] = {}
        if not self.holds_money():
            self.money = Money(places_needed(rulebook))

    # Contracts and members

    def find(self, symbol: str) -> Specification | None:
        """Any contract of the rulebook, listed or not, but for spreads."""
        found = self._specifications.get(symbol)
        if found is None:
            term = self.schedule.any_term(symbol)
            if term is not None:
                product = self.products[term.contract.product]
                found = Specification(product, term, self.schedule, self.money)
                self._specifications[symbol] = found
        return found

    def specification(self, symbol: str) -> Specification:
        found = self.find(symbol)
        assert found is not None
        return found

    def settles_on(self, contract: Specification) -> date:
        """The day whose run ends a month that is settled in cash."""
        days, terms = self.schedule.business_days, self.register.final_terms.get(contract.symbol)
        ruled = days.add(contract.last_day, 1)
        return ruled if terms is None else days.on_or_after(max(ruled, terms.settle_on or ruled))

    def fate(self, contract: Specification, day: date) -> Fate | None:
        """As the rulebook has it, unless the operator has put its final settlement off."""
        fate = contract.fate(day)
        return None if fate is Fate.FINAL and day < self.settles_on(contract) else fate

    def firm_of(self, account: str) -> str:
        return self.accounts[account].participant

    def clearer(self, participant: str, market: str) -> str:
        """Who faces the house for it. Positions are never tied to one, so they follow."""
        return self.participants[participant].clearers.get(market, participant)

    def sole_clearer(self, participant: str) -> str:
        """The participant itself, unless one other firm clears all that it may trade."""
        member = self.participants[participant]
        if not member.clearers:
            return participant
        traded = [at.market for at in self.products.values() if member.is_qualified(at)]
        clearers = [self.clearer(participant, market) for market in traded]
        clearers = clearers or list(member.clearers.values())  # It may only be closing, now.
        return clearers[0] if min(clearers) == max(clearers) else participant

    def pool(self, account: str, clearer: str) -> Pool:
        terms = self.accounts[account]
        is_own = terms.participant == clearer and terms.kind in _OWN_GROUP
        return Pool.HOUSE if is_own else Pool.CUSTOMER

    def funds(self) -> list[str]:
        return sorted({product.clearing.fund: None for product in self.products.values()})

    def holds_money(self) -> bool:
        """Whether any amount is stored, so that the unit of money can no longer change."""
        register = self.register
        return bool(
            self.ledger.last_entry
            or register.last_payment > self._tape.id_base
            or register.last_delivery > self._tape.id_base
            or register.vaults
            or register.funds
            or register.risk_limits
            or register.defaults
        )

    # Days and deadlines

    def earliest(self) -> Docket:
        """The earliest day that still takes filings."""
        return self.today if self.eve is None or self.run is not None else self.eve

    def dockets(self) -> list[Docket]:
        """Of the days whose run has not ended, earliest first."""
        return [self.today] if self.eve is None else [self.eve, self.today]

    def docket(self, day: date) -> Docket | None:
        """None unless the day takes filings."""
        for docket in (self.earliest(), self.today):
            if docket.day == day:
                return docket
        return None

    def final_day(self) -> date | None:
        """The latest day whose run has begun."""
        return self.register.last_run if self.run is None else self.run.day

    def deadline_ns(self, docket: Docket, deadline: Deadline) -> int:
        run_ns, rules = self.schedule.daily_run_ns(docket.day), self.rules
        clock_s = {
            Deadline.CUTOFF: rules.cutoff_s,
            Deadline.GIVE_UP: rules.give_up_s,
            Deadline.TAKE_UP: rules.take_up_s,
        }[deadline]
        ruled_ns = run_ns if clock_s is None else self.instant_ns(docket.day, clock_s)
        return min(docket.moved_ns.get(deadline, ruled_ns), run_ns)

    def instant_ns(self, day: date, clock_s: int) -> int:
        return self.schedule.local_time.instant_ns(day, clock_s)

    def next_day_ns(self, day: date, clock_s: int) -> int:
        """That time on the next business day, or on a later one if it has passed."""
        while True:
            day = self.schedule.business_days.add(day, 1)
            if self.instant_ns(day, clock_s) > self._tape.time_ns:
                return self.instant_ns(day, clock_s)

    def remind(self, due_ns: int) -> None:
        self.papers_due_ns = min(self.papers_due_ns, due_ns)

    def is_busy(self) -> bool:
        """Whether it has long work in hand: a daily run, or many payments that fell due at once."""
        return self.run is not None or bool(self.register.maturing)

    def due_ns(self, trading_day: TradingDay, is_settled: bool) -> int:
        if self.is_quarantined:
            return NEVER_NS
        maturing = self.register.maturing
        matured_ns = maturing[-1][0] + ALLOWANCE_NS if maturing else NEVER_NS
        return min(self.papers_due_ns, matured_ns, self._run_due_ns(trading_day, is_settled))

    def _run_due_ns(self, trading_day: TradingDay, is_settled: bool) -> int:
        """When the next run must begin or, if it has, be over. No two days await theirs."""
        eve, run = self.eve, self.run
        if eve is None:
            has_closed = is_settled and self.today.day == trading_day.date
            return self.schedule.daily_run_ns(self.today.day) if has_closed else NEVER_NS
        due_ns = (
            self.schedule.daily_run_ns(eve.day) if run is None else run.started_ns + ALLOWANCE_NS
        )
        return min(due_ns, trading_day.closes_ns) if eve.day < trading_day.date else due_ns

    # What it writes down

    def post(self, kind: str, debit: str, credit: str, amount: int) -> None:
        """An amount below zero runs the other way."""
        if amount < 0:
            debit, credit, amount = credit, debit, -amount
        if amount:
            entry, text = self.ledger.enter(debit, credit, amount), self.money.text(amount)
            self.file(Table.LEDGER, (entry, self._tape.time_ns, kind, debit, credit, text))

    def alert(self, rule: str, participant: str, account: str, text: str) -> None:
        """For the operator's log, and for the participant's report."""
        self.remark(rule, participant, account, text)
        self._tape.note(Alert(f"{account or participant}: {text}"))

    def remark(self, rule: str, participant: str, account: str, text: str) -> None:
        self.file(Table.ALERTS, (self._tape.time_ns, rule, participant, account, text))

    def file(self, table: Table, row: Row) -> None:
        rows = self._rows.get(table)
        if rows is None:
            rows = []
            self._rows[table] = rows
        rows.append(row)

    def hand_out(self) -> None:
        """Pass on the rows filed during this command."""
        day = (self.eve or self.today).day
        for table, rows in self._rows.items():
            self._tape.note(Filed(day, table, rows))
        self._rows = {}

    def export(self) -> dict[str, Any]:
        """All but `eve_trades`, which point at orders."""
        return {
            "papers": to_plain((self.register, self.today, self.eve, self.run)),
            "ledger": self.ledger.export(),
            "money_places": self.money.places,
            "papers_due_ns": self.papers_due_ns,
            "is_quarantined": self.is_quarantined,
        }

    def restore(self, state: Any) -> None:
        """Called after `adopt`."""
        self.register, self.today, self.eve, self.run = from_plain(state["papers"])
        self.ledger.restore(state["ledger"])
        self.money = Money(state["money_places"])
        self._specifications = {}
        self.papers_due_ns, self.is_quarantined = state["papers_due_ns"], state["is_quarantined"]
