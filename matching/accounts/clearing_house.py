"""All the state of the clearing house. `matching/clearing/` is what can be done to it."""

from datetime import date
from typing import Any, Final, final

from matching.accounts.due_items import DueItems
from matching.accounts.ledger import Ledger
from matching.accounts.specification import Specification
from matching.base.codec import from_plain, to_plain
from matching.base.work import ENTRY
from matching.book.event_sink import EventSink
from matching.model.clearing.directives import CollateralAccount, Deadline
from matching.model.clearing.indexes import Numbers
from matching.model.clearing.records import (
    Case,
    ClearingDay,
    ClearingState,
    Delivery,
    Grace,
    Outcome,
    Payment,
    Pool,
)
from matching.model.clearing.reports import Report, Row
from matching.model.clearing.run import DailyRun, ExpiryMethod
from matching.model.events import Alert, ReportRowsAdded
from matching.model.money import Money, places_needed
from matching.model.orders import Trade
from matching.model.reference_data import AccountKind, PaymentMode, ReferenceData
from matching.rulebook.local_time import NEVER_NS, SECOND_NS
from matching.rulebook.schedule import Schedule, TradingDay

# What stands for the clearing house among quarantined products. No product has such a code.
CLEARING: Final = "(clearing)"
HOUSE: Final = "clearing house"  # The author of an action that no operator has asked for.
# Long work gives way to orders for this long. Past that, as when the clock jumps, it goes first.
ALLOWANCE_NS: Final = 3600 * SECOND_NS
GRACE_NS: Final = 3600 * SECOND_NS  # To act in, after a long outage or a run that it has put off.
STAGGER_NS: Final = 600 * SECOND_NS  # Between deadlines that are put off and follow each other.

_OWN_GROUP: Final = (AccountKind.HOUSE, AccountKind.AFFILIATE, AccountKind.AFFILIATE_OMNIBUS)


@final
class ClearingHouse:
    def __init__(self, sink: EventSink, day: date) -> None:
        self._sink: Final = sink
        base = sink.id_base
        self.state = ClearingState(last_case=base, last_payment=base, last_delivery=base)
        self.ledger: Final = Ledger()
        self.money = Money(0)
        # Today becomes the previous day when the next one begins or its run does, if sooner.
        self.today = ClearingDay(day)
        self.previous_day: ClearingDay | None = None
        self.previous_trades: list[Trade] = []  # In id order until the run, which consumes them.
        self.run: DailyRun | None = None
        self.review_due_ns = NEVER_NS  # Nothing in `state` falls due before this.
        self.deferred_ns = 0  # Long work in hand is not overdue before this.
        self.is_quarantined = False
        # These three follow from `state`.
        self.due = DueItems()
        self._payments = Numbers()  # By account or, if for no one account, by payer.
        self._undelivered = Numbers()  # By account, and by symbol in a tuple.
        self._rows: dict[Report, list[Row]] = {}

    def admit(self, reference_data: ReferenceData) -> None:
        """Called first of all. A change of members then keeps these up to date."""
        self.participants = {firm.id: firm for firm in reference_data.participants}
        self.accounts = {account.id: account for account in reference_data.accounts}
        self.accounts_of: dict[str, list[str]] = {name: [] for name in self.participants}
        for account in reference_data.accounts:
            self.accounts_of.setdefault(account.participant, []).append(account.id)

    def adopt(self, reference_data: ReferenceData, schedule: Schedule) -> None:
        """Called next, and whenever either is replaced. It keeps what is stored."""
        rulebook = reference_data.rulebook
        self.schedule = schedule
        self.rules = rulebook.clearing
        self.products = {product.code: product for product in rulebook.products}
        self._specifications: dict[str, Specification] = {}
        if not self.holds_money():
            self.money = Money(places_needed(rulebook))

    # Contracts and members

    def find(self, symbol: str) -> Specification | None:
        """Any contract of the rulebook, listed or not, but for spreads."""
        found = self._specifications.get(symbol)
        if found is None:
            listed = self.schedule.any_contract(symbol)
            if listed is not None:
                product = self.products[listed.contract.product]
                found = Specification(product, listed, self.schedule, self.money)
                self._specifications[symbol] = found
        return found

    def specification(self, symbol: str) -> Specification:
        found = self.find(symbol)
        assert found is not None
        return found

    def settles_on(self, contract: Specification) -> date:
        """The day whose run ends a month that is settled in cash."""
        days, terms = self.schedule.business_days, self.state.final_terms.get(contract.symbol)
        ruled = days.add(contract.last_day, 1)
        return ruled if terms is None else days.on_or_after(max(ruled, terms.settle_on or ruled))

    def expiry(self, contract: Specification, day: date) -> ExpiryMethod | None:
        """As the rulebook has it, unless the operator has put its final settlement off."""
        expiry = contract.expiry(day)
        return None if expiry is ExpiryMethod.FINAL and day < self.settles_on(contract) else expiry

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
        traded = [product for product in self.products.values() if member.is_qualified(product)]
        clearers = [self.clearer(participant, product.market) for product in traded]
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
        state = self.state
        return bool(
            self.ledger.last_entry
            or state.last_payment > self._sink.id_base
            or state.last_delivery > self._sink.id_base
            or state.collateral_accounts
            or state.funds
            or state.risk_limits
            or state.defaults
        )

    # Cases, payments and deliveries

    def keep_case(self, case: Case) -> None:
        """It is pending, in place of any earlier copy; or it is done, and can be undone."""
        state = self.state
        earlier = state.pending.get(case.number)
        if earlier is not None:
            state.cases.remove(earlier)
            self.due.discard_case(earlier)
        is_pending = case.outcome is Outcome.PENDING
        (state.pending if is_pending else state.undoable)[case.number] = case
        state.cases.add(case, is_pending=is_pending)
        if is_pending:
            self.due.add_case(case)

    def set_lapse(self, case: Case, lapses_ns: int) -> None:
        self.due.discard_case(case)
        case.lapses_ns = lapses_ns
        self.due.add_case(case)
        self.remind(lapses_ns + 1)

    def forget_case(self, number: int) -> None:
        for cases in (self.state.pending, self.state.undoable):
            case = cases.pop(number, None)
            if case is not None:
                self.state.cases.remove(case)
                self.due.discard_case(case)

    def pays_by_itself(self, participant: str) -> bool:
        is_automatic = self.participants[participant].payments is PaymentMode.AUTOMATIC
        return is_automatic and participant not in self.state.defaults

    def is_certain(self, payment: Payment) -> bool:
        return payment.amount >= 0 or self.pays_by_itself(payment.participant)

    def keep_payment(self, payment: Payment) -> None:
        self.state.payments[payment.number] = payment
        self._payments.add(payment.account or (payment.participant,), payment.number)
        self.set_payment(payment, payment.due_ns, payment.is_held)

    def set_payment(self, payment: Payment, due_ns: int, is_held: bool) -> None:
        """Call too when it may have become certain, or ceased to be."""
        self.due.discard_payment(payment)
        payment.due_ns, payment.is_held = due_ns, is_held
        if not is_held:
            self.due.add_payment(payment, self.is_certain(payment))

    def forget_payment(self, payment: Payment) -> None:
        del self.state.payments[payment.number]
        self._payments.discard(payment.account or (payment.participant,), payment.number)
        self.due.discard_payment(payment)

    def payments_for(self, account: str) -> list[Payment]:
        """Its own, and the net payments that it may have a share in."""
        numbers = list(self._payments.of(account))
        for firm in self.participants:  # Its clearer may have changed since.
            numbers += self._payments.of((firm,))
        self._sink.work.add(len(self.participants) + len(numbers) * ENTRY)
        return [self.state.payments[number] for number in sorted(numbers)]

    def calls_on(self, collateral: CollateralAccount) -> list[Payment]:
        """Earliest first."""
        numbers = self._payments.of((collateral.owner,) if collateral.fund else collateral.owner)
        payments = [self.state.payments[number] for number in numbers]
        return [payment for payment in payments if payment.collateral_account == collateral]

    def keep_delivery(self, delivery: Delivery, due_ns: int) -> None:
        """Call when it has changed, or a side's way of performing has."""
        self.due.set_delivery(delivery.number, due_ns)
        for key in (delivery.seller, delivery.buyer, (delivery.symbol,)):
            if delivery.is_over():
                self._undelivered.discard(key, delivery.number)
            else:
                self._undelivered.add(key, delivery.number)

    def undelivered_of(self, account: str) -> list[Delivery]:
        numbers = self._undelivered.of(account)
        self._sink.work.add(len(numbers) * ENTRY)
        return [self.state.deliveries[number] for number in numbers]

    def has_undelivered(self, symbol: str) -> bool:
        return bool(self._undelivered.of((symbol,)))

    # Days and deadlines

    def earliest(self) -> ClearingDay:
        """The earliest day that still takes filings."""
        return (self.previous_day or self.today) if self.run is None else self.today

    def clearing_days(self) -> list[ClearingDay]:
        """Of the days whose run has not ended, earliest first."""
        return [self.today] if self.previous_day is None else [self.previous_day, self.today]

    def clearing_day(self, day: date) -> ClearingDay | None:
        """None unless the day takes filings."""
        for clearing_day in (self.earliest(), self.today):
            if clearing_day.day == day:
                return clearing_day
        return None

    def running_day(self) -> ClearingDay:
        """The day whose run is in progress."""
        assert self.previous_day is not None
        return self.previous_day

    def is_run_interrupted(self) -> bool:
        """Whether the run in progress began in a long outage, or was put off by any."""
        outage = self._sink.outage
        is_inside = self.run is not None and outage.is_long and outage.covers(self.run.started_ns)
        return is_inside or self.running_day().put_off_ns > 0

    def final_day(self) -> date | None:
        """The latest day whose run has begun."""
        return self.state.last_run if self.run is None else self.run.day

    def run_ns(self, day: date) -> int:
        """When that day's run begins."""
        put_off = [each.put_off_ns for each in self.clearing_days() if each.day == day]
        return max([self.schedule.daily_run_ns(day), *put_off])

    def deadline_ns(self, clearing_day: ClearingDay, deadline: Deadline) -> int:
        run_ns, rules = self.run_ns(clearing_day.day), self.rules
        clock_s = {
            Deadline.CUTOFF: rules.cutoff_s,
            Deadline.GIVE_UP: rules.give_up_s,
            Deadline.TAKE_UP: rules.take_up_s,
        }[deadline]
        ruled_ns = run_ns if clock_s is None else self.instant_ns(clearing_day.day, clock_s)
        return min(clearing_day.moved_ns.get(deadline, ruled_ns), run_ns)

    def current_date(self) -> date:
        """By the exchange's clock. The trading day may be another."""
        return self.schedule.local_time.day_at(self._sink.time_ns)

    def instant_ns(self, day: date, clock_s: int) -> int:
        return self.schedule.local_time.instant_ns(day, clock_s)

    def next_day_ns(self, day: date, clock_s: int, amount: int = -1) -> int:
        """For a payment: that time on the next business day, or on a later one if it has passed."""
        graces = list(self.state.graces)
        if self.run is not None and (run_ns := self.running_day().put_off_ns):
            due_ns = self.in_banking_hours(run_ns + GRACE_NS)
            graces.append(Grace(self.schedule.daily_run_ns(self.run.day), due_ns, due_ns))
        while True:
            day = self.schedule.business_days.add(day, 1)
            due_ns = self.instant_ns(day, clock_s)
            for grace in graces:
                due_ns = self.payment_after(grace, due_ns, amount)
            if due_ns > self._sink.time_ns:
                return due_ns

    def put_off(self, deadline_ns: int) -> int:
        """As the outages have left it."""
        for grace in self.state.graces:
            deadline_ns = grace.put_off(deadline_ns)
        return deadline_ns

    def payment_after(self, grace: Grace, due_ns: int, amount: int) -> int:
        """Payers still go first."""
        if amount < 0:
            return grace.put_off(due_ns)
        if not grace.since_ns <= due_ns <= grace.due_ns:
            return due_ns
        day = self.schedule.local_time.day_at(grace.due_ns)
        return max(grace.due_ns + STAGGER_NS, self.instant_ns(day, self.rules.receive_s))

    def in_banking_hours(self, time_ns: int) -> int:
        """They last from a business day's first time for payments until an hour after its last."""
        rules, day = self.rules, self.schedule.local_time.day_at(time_ns)
        last_s = max(rules.pay_s, rules.receive_s, rules.fund_s, rules.delivery_s)
        days, is_over = (
            self.schedule.business_days,
            time_ns > self.instant_ns(day, last_s) + GRACE_NS,
        )
        day = days.add(day, 1) if is_over else days.on_or_after(day)
        return max(time_ns, self.instant_ns(day, rules.pay_s))

    def remind(self, due_ns: int) -> None:
        self.review_due_ns = min(self.review_due_ns, due_ns)

    def is_busy(self) -> bool:
        """Whether it has long work in hand: a daily run, or many payments that fell due at once."""
        return self.run is not None or bool(self.state.due_items)

    def due_ns(self, trading_day: TradingDay, is_settled: bool) -> int:
        if self.is_quarantined:
            return NEVER_NS
        items = self.state.due_items
        items_ns = max(items[-1][0] + ALLOWANCE_NS, self.deferred_ns) if items else NEVER_NS
        return min(self.review_due_ns, items_ns, self._run_due_ns(trading_day, is_settled))

    def _run_due_ns(self, trading_day: TradingDay, is_settled: bool) -> int:
        """When the next run must begin or, if it has, be over. No two days await theirs."""
        previous_day, run = self.previous_day, self.run
        if previous_day is None:
            has_closed = is_settled and self.today.day == trading_day.date
            return self.run_ns(self.today.day) if has_closed else NEVER_NS
        if run is None:
            due_ns = self.run_ns(previous_day.day)
        else:
            due_ns = max(run.started_ns + ALLOWANCE_NS, self.deferred_ns)
        return min(due_ns, trading_day.closes_ns) if previous_day.day < trading_day.date else due_ns

    # The ledger and the reports

    def post(self, kind: str, debit: str, credit: str, amount: int) -> None:
        """An amount below zero runs the other way."""
        if amount < 0:
            debit, credit, amount = credit, debit, -amount
        if amount:
            entry, text = self._sink.id_after(self.ledger.last_entry), self.money.text(amount)
            self.ledger.enter(entry, debit, credit, amount)
            self.add_row(Report.LEDGER, (entry, self._sink.time_ns, kind, debit, credit, text))

    def alert(self, rule: str, participant: str, text: str, account: str = "") -> None:
        """For the operator's log, and for the participant's report."""
        self.report_alert(rule, participant, text, account)
        self._sink.emit(Alert(f"{account or participant}: {text}"))

    def report_alert(self, rule: str, participant: str, text: str, account: str = "") -> None:
        self.add_row(Report.ALERTS, (self._sink.time_ns, rule, participant, account, text))

    def add_row(self, table: Report, row: Row) -> None:
        self._sink.work.add(ENTRY)
        self._rows.setdefault(table, []).append(row)

    def rows_added(self) -> int:
        """By this command, so far."""
        return sum([len(rows) for rows in self._rows.values()])

    def emit_rows(self) -> None:
        """Emit the report rows that this command has added."""
        day = (self.previous_day or self.today).day
        for table, rows in self._rows.items():
            self._sink.emit(ReportRowsAdded(day, table, rows))
        self._rows = {}

    def export(self) -> dict[str, Any]:
        """All but `previous_trades`, which point at orders."""
        return {
            "papers": to_plain((self.state, self.today, self.previous_day, self.run)),
            "ledger": self.ledger.export(),
            "money_places": self.money.places,
            "papers_due_ns": self.review_due_ns,
            "is_quarantined": self.is_quarantined,
        }

    def restore(self, state: Any) -> None:
        """Called after `adopt`."""
        self.state, self.today, self.previous_day, self.run = from_plain(state["papers"])
        self.due, self._payments, self._undelivered = DueItems(), Numbers(), Numbers()
        for case in self.state.pending.values():
            self.due.add_case(case)
        for payment in self.state.payments.values():
            self.keep_payment(payment)
        self.ledger.restore(state["ledger"])
        self.money = Money(state["money_places"])
        self._specifications = {}
        self.review_due_ns, self.is_quarantined = state["papers_due_ns"], state["is_quarantined"]
