"""The core with several firms and accounts, and shorthand for clearing requests."""

from datetime import date

from matching.model.clearing import directives
from matching.model.clearing.filings import Booking, Consent
from matching.model.commands import SubmitClearingRequest
from matching.model.operator_actions import OverrideSettlement
from matching.model.reference_data import Account, AccountKind, Participant, Trader
from tests.support.core_rig import GOLD, CoreRig
from tests.support.full_state import full_state

KINDS = {
    "c": AccountKind.CUSTOMER,
    "d": AccountKind.CUSTOMER,
    "o": AccountKind.CUSTOMER_OMNIBUS,
    "f": AccountKind.AFFILIATE,
}


class ClearingRig(CoreRig):
    """Each firm, A say, has a house account A, customers Ac and Ad, an omnibus Ao and an
    affiliate Af. `firms` gives further firms, or other terms for these: {"N": {"clearers": …}}."""

    def __init__(self, rulebook="ose", *, symbol=GOLD, base="13000", firms=(), **terms):
        members = {name: {} for name in "ABC"} | dict(firms)
        accounts = [Account(name, name) for name in members]
        accounts += [
            Account(firm + key, firm, kind) for firm in members for key, kind in KINDS.items()
        ]
        terms.setdefault("base_prices", {symbol.partition("-")[0]: base})
        super().__init__(
            rulebook,
            symbol=symbol,
            participants=tuple(Participant(name, **more) for name, more in members.items()),
            accounts=tuple(accounts),
            traders=tuple(Trader(name, name, name) for name in members),
            **terms,
        )

    def cross(self, text, symbol=None, *, close="", customers=("", "")):
        """Trade on the book, "A buys 5 from B at 13000", and give the trade's id.

        `close` names the accounts whose orders are flagged so.
        """
        buyer, _, lots, _, seller, _, price = text.split()
        book = self.contract_book(symbol)
        book.reference_price = book.contract.tick.count(price)  # Spares the breaker.
        for account, side, customer in (
            (seller, "sell", customers[1]),
            (buyer, "buy", customers[0]),
        ):
            flag = " to close" * (account in close.split())
            order = f"T{next(self._serials)} {side} {lots} @ {price}{flag}"
            told = self.enter(
                order, by=account[0], account=account, symbol=symbol, customer=customer
            )
            assert told.refusal_text is None, told.refusal_text
        assert len(told.trades) == 1
        return self.venue.sink.last_trade_id

    def submit(self, request, reference=""):
        """It must be accepted. Gives its case's number, or else the id of the trade it booked."""
        told = self._see_through(SubmitClearingRequest(request, "someone", reference, "a test"))
        assert told.refusal_text is None, told.refusal_text
        [(_, case, trade_id)] = [fact for fact in told.facts if fact[0] == "request accepted"]
        return case or trade_id

    def refuses(self, request, reference=""):
        """It must be refused, and change nothing. Gives the reason and the text."""
        before = full_state(self.venue)
        told = self.execute(SubmitClearingRequest(request, "someone", reference, "a test"))
        assert [fact[0] for fact in told.facts] == ["request refused"]
        assert full_state(self.venue) == before
        return f"{told.facts[0][1]}: {told.refusal_text}"

    def consent(self, case, account, **booking):
        self.submit(Consent(participant=account[0], case=case, booking=Booking(account, **booking)))

    def approve(self, case):
        self.submit(directives.ApproveCase(case=case))

    def arrange(self, agent, principal, kind="give-up"):
        kind = directives.Arrangement(kind)
        self.submit(directives.SetArrangement(kind=kind, agent=agent, principal=principal))

    def deposit(self, owner, quantity, fund="", **terms):
        self.submit(
            directives.DepositCollateral(
                collateral_account=collateral_account(owner, fund), quantity=quantity, **terms
            )
        )

    def settle_at(self, price, symbol=None):
        day = self.house.earliest().day
        told = self.take(OverrideSettlement(day, {symbol or self.symbol: price}))
        assert told.refusal_text is None, told.refusal_text

    def run_day(self, price=None):
        """Run the earliest open day, at this settlement price, and go on to the next morning."""
        day = self.house.earliest().day
        if price is not None:
            self.settle_at(price)
        self.move_to(f"{day} 18:00")
        self.move_to(f"{self.venue.schedule.business_days.add(day, 1)} 09:30")

    def run_until(self, day):
        while self.house.earliest().day < date.fromisoformat(day):
            self.run_day()

    @property
    def house(self):
        return self.venue.house

    def statement(self, account, *columns):
        [row] = self.report("statements", account=account)
        return tuple(int(row[column]) for column in columns)

    def variation(self, account):
        return sum(self.statement(account, "trade_variation", "mark_variation", "final_settlement"))

    def booked(self, account, symbol=None):
        return self.house.ledger.held(account, symbol or self.symbol)

    def owed(self, kind="variation"):
        """The unsettled payments of a kind: who, in which pool, how much and when."""
        clock = self.venue.schedule.local_time
        return [
            (payment.participant, payment.pool, payment.amount, clock.text(payment.due_ns))
            for payment in self.house.state.payments.values()
            if payment.kind == kind
        ]

    def history(self, table, *columns, **cells):
        """These columns of a table's rows, over all days."""
        days = sorted({day for day, _ in self._reports})
        rows = [row for day in days for row in self.report(table, day, **cells)]
        return [tuple(row[column] for column in columns) for row in rows]


def collateral_account(owner, fund=""):
    return directives.CollateralAccount(
        directives.CollateralPurpose("fund" if fund else "margin"), owner, fund
    )
