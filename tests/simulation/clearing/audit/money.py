"""The ledger, added up afresh, against the payments and the variation."""

from collections import Counter

from matching.model.clearing import directives
from matching.model.clearing.reports import Report
from tests.simulation.clearing.audit.facts import instant_ns, without_zeros
from tests.simulation.violation import require

LATEST_NS = 7 * 24 * 3600 * 10**9  # After an outage: a day or two, and any holidays.
PASSED_THROUGH = ("contract", "account", "delivery", "porting")  # These keep nothing.
NEVER_OVERDRAWN = ("margin", "fund", "loan")
CASH_SIGNS = {directives.DepositCollateral: 1, directives.WithdrawCollateral: -1}


class Money:
    def __init__(self, facts):
        self.balances = Counter()
        self._facts = facts
        self._entries = self._last_entry = self._turnover = self._payments = 0
        self._open = {}  # The latest row of each payment that is not settled.
        self._paid_in = 0  # What the firms have paid, less what they have received.
        self._banked = 0  # The same, by the ledger.
        # Of the run in progress: by clearer and pool, and by client and clearer.
        self._nets, self._withheld, self._client_nets = Counter(), Counter(), Counter()

    def observe(self, step):
        if type(step.request) in CASH_SIGNS and step.request.asset == "cash":
            self._paid_in += CASH_SIGNS[type(step.request)] * int(step.request.quantity)
        for row in step.rows[Report.LEDGER]:
            self._enter(row)
        for row in step.rows[Report.PAYMENTS]:
            if row["payment"] is None:
                self._client_nets[row["participant"], row["clearer"]] += int(row["amount"])
            else:
                self._follow(row, step)

    def close(self, step, results):
        totals = self._entries, self._turnover
        require(step.ledger_totals == totals, "the ledger's totals differ", totals)
        self._check_nets(results)
        self._check_balances()
        for row in self._open.values():
            is_waiting = row["is_held"] or row["due_ns"] >= step.time_ns
            require(is_waiting, "a payment is past its time, and neither settled nor missed", row)

    def open_payments(self):
        return self._open.values()

    def check_none_is_open(self, since_ns):
        left = [row for row in self._open.values() if row["issued_ns"] < since_ns]
        require(not left, "payments are left hanging", *left)

    def _enter(self, row):
        amount, debit, credit = int(row["amount"]), row["debit"], row["credit"]
        self._entries += 1
        self._last_entry = self._facts.id_after(self._last_entry)
        self._turnover += amount
        is_sound = row["entry"] == self._last_entry and amount > 0 and debit != credit
        require(is_sound, "an entry is lost, doubled or empty", row)
        for name, change in ((debit, -amount), (credit, amount)):
            self.balances[name] += change
            if name == "bank" and row["kind"] in ("payment", "deposit", "withdrawal"):
                self._banked -= change
            if row["kind"] == "withheld" and name.startswith("estate:"):
                self._withheld[name.removeprefix("estate:")] += change

    def _follow(self, row, step):
        number, state, amount = row["payment"], row["state"], int(row["amount"])
        before = self._open.pop(number, None)
        if before is None:
            self._payments = self._facts.id_after(self._payments)
            is_new = number == self._payments and state in ("due", "withheld")
            require(is_new, "a payment is lost, or settled twice", row)
            before = {"issued_ns": step.time_ns, "is_held": False}
            # The day that followed its run, if a run made it.
            before["run"] = None if step.is_request else self._facts.open_day
            self._facts.count(f"payments of {row['kind']}")
            if row["kind"] == "variation" and not step.is_request:
                self._nets[row["clearer"], row["pool"]] += amount
                due_ns = instant_ns(self._facts.open_day, "11:00" if amount < 0 else "13:00")
                is_put_off = due_ns < row["due_ns"] <= self._facts.outage_ended_ns + LATEST_NS
                require(row["due_ns"] == due_ns or is_put_off, "it is due at another time", row)
        else:
            require(state == "reduced" or row["amount"] == before["amount"], "changed", row)
        self._facts.count(f"payments {state}")
        if state == "settled":
            if not isinstance(step.request, directives.DepositCollateral):  # Counted as a deposit.
                self._paid_in -= amount
        elif state != "set-off":
            is_held = before["is_held"] or state in ("missed", "withheld")
            self._open[number] = before | row | {"is_held": is_held}

    def _check_nets(self, results):
        facts, nets, clients = self._facts, Counter(), Counter()
        for (account, symbol), amount in results.items():
            firm, clearer = facts.firm_of(account), facts.clearer_of(account, symbol)
            nets[clearer, facts.pool_of(account, symbol)] += amount
            clients[firm, clearer] += amount if firm != clearer else 0
        for firm in facts.firms:
            own, told = (
                [amounts[firm, pool] for pool in ("house", "customer")]
                for amounts in (nets, self._nets)
            )
            if firm in self._withheld:
                own, told = sum(own), sum(told) + self._withheld[firm]
            require(own == told, "net payments are not the variation", firm, own, told)
        told = without_zeros(self._client_nets)
        require(told == without_zeros(clients), "clients' nets differ", told, clients)
        for table in (self._nets, self._withheld, self._client_nets):
            table.clear()

    def _check_balances(self):
        owed = Counter()
        for row in self._open.values():
            if not row["kind"].endswith("-call"):
                owed[f"participant:{row['clearer']}:{row['pool']}"] += int(row["amount"])
        for name in self.balances.keys() | owed.keys():
            kind, balance = name.partition(":")[0], self.balances[name]
            if kind == "participant" or kind in PASSED_THROUGH:
                require(balance == owed[name], "money is astray", name, balance, owed[name])
            require(kind not in NEVER_OVERDRAWN or balance >= 0, "overdrawn", name, balance)
        promise = "the bank does not hold what was paid in"
        require(self._banked == self._paid_in, promise, self._banked, self._paid_in)
