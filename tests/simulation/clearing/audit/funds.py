"""The clearing funds from day to day: what a default may draw, borrow, or let be withdrawn."""

from collections import Counter, defaultdict
from copy import deepcopy
from dataclasses import dataclass, field

from matching.model.clearing import directives
from matching.model.clearing.reports import Report
from tests.simulation.violation import require


@dataclass
class Figures:
    required: Counter = field(default_factory=Counter)
    cash: Counter = field(default_factory=Counter)
    deposits: Counter | None = None  # Of a day that has ended. The firms deposit only cash.


class Funds:
    def __init__(self, facts, balances):
        self.frozen = None  # By fund, in a default period.
        self._facts, self._balances = facts, balances
        self._today, self._yesterday = defaultdict(Figures), {}
        self._lendable = {}
        self._lent = defaultdict(Counter)

    def observe(self, step):
        request = step.request
        if isinstance(request, directives.SetFundRequirement):
            figures = self._today[request.fund]
            figures.required[request.participant] = int(request.amount)
            figures.cash[request.participant] = int(request.cash)
        if step.run_started:
            self._yesterday = deepcopy(dict(self._today))
            for fund, figures in self._yesterday.items():
                figures.deposits = Counter({firm: self._held(firm, fund) for firm in figures.cash})

    def day_before(self, fund):
        if self.frozen is not None:
            return self.frozen.get(fund, Figures())
        return self._yesterday.get(fund, self._today[fund])

    def note_default(self):
        for fund in self._yesterday:
            if not self._lent[fund].total():
                self._lendable[fund] = self.day_before(fund).cash

    def freeze(self):
        frozen = {fund: deepcopy(self.day_before(fund)) for fund in self._today}
        has_changed = any(frozen[fund].required != self._today[fund].required for fund in frozen)
        self._facts.count("default periods begun on a day that changed a requirement", has_changed)
        self.frozen = frozen

    def check_withdrawal(self, request, taken):
        fund, firm = request.collateral_account.fund, request.collateral_account.owner
        if fund:
            today = 0 if self.frozen is not None else self._today[fund].required[firm]
            before = self.day_before(fund).required[firm] - taken[fund, "deposits", firm]
            needed = max(today, before, self._lent[fund][firm])
            require(self._held(firm, fund) >= needed, "a needed deposit has left", request, needed)
            self._facts.count("withdrawals from a fund")

    def check_loan(self, step, defaulters):
        request, fund = step.request, step.request.fund
        lent, shares, fees = self._lent[fund], Counter(), Counter()
        cash = self._lendable.get(fund, self.day_before(fund).cash)
        survivors = cash.keys() - defaulters
        rooms = {firm: min(cash[firm], self._held(firm, fund)) - lent[firm] for firm in survivors}
        for row in step.rows[Report.LEDGER]:
            if row["kind"] == "loan":
                firm = row["debit" if request.repay else "credit"].split(":")[1]
                shares[firm] += int(row["amount"])
        for row in step.rows[Report.PAYMENTS]:
            fees[row["clearer"]] += int(row["amount"])
        rooms = +Counter(lent if request.repay else rooms)
        require(shares <= rooms, "more is borrowed or repaid than may be", shares, rooms)
        _check_shares("a loan", int(request.amount), rooms, shares)
        _check_shares("a loan's fee", int(request.fee), shares, fees)
        (lent.subtract if request.repay else lent.update)(shares)
        self._facts.count("loans repaid" if request.repay else "loans made")

    def _held(self, firm, fund):
        return self._balances[f"fund:{firm}:{fund}"]


def _check_shares(what, amount, weights, shares):
    """Pro rata, to within a yen."""
    whole = weights.total()
    is_fair = all(
        abs(shares[firm] * whole - amount * weights[firm]) < whole for firm in weights | shares
    )
    require(is_fair and shares.total() == amount, f"{what} is not pro rata", weights, shares)
