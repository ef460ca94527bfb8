"""Each loss meets the layers in turn, within their caps, and is accounted for."""

import re
from collections import Counter
from dataclasses import dataclass, field
from datetime import date

from matching.model.clearing import directives
from matching.model.clearing.reports import Report
from tests.simulation.clearing.terms import DEFAULT_PERIOD_DAYS, FIRST_CHARGE_MULTIPLE
from tests.simulation.violation import require

DEPOSITS = ("survivors-deposits", "auction-winners-deposits")
LAYERS = ("third-party", "reserve", *DEPOSITS, "first-charge", "second-charge", "loss-plan")


@dataclass
class Failure:
    day: date
    insolvent_on: date | None = None
    is_allocated: bool = False
    winners: set = field(default_factory=set)
    gains: Counter = field(default_factory=Counter)  # By fund and clearer.
    borne: Counter = field(default_factory=Counter)  # By fund, layer and payer.
    uncovered: Counter = field(default_factory=Counter)  # By fund.


class Waterfall:
    def __init__(self, facts, funds, balances, net_positions):
        self._facts, self._balances, self._net_positions = facts, balances, net_positions
        self._failures = {}
        self._funds = funds
        self._reserves = Counter()  # By fund and layer.
        self._period_ends = None
        self._taken = Counter()  # In the default period, by fund, kind of layer and payer.

    def observe(self, step):
        request = step.request
        for row in step.rows[Report.PAYMENTS]:
            if row["state"] == "missed":
                self._fail(row["clearer"])
        if isinstance(request, directives.SetReserves):
            self._reserves[request.fund, "third-party"] = int(request.third_party)
            self._reserves[request.fund, "reserve"] = int(request.reserve)
        elif isinstance(request, directives.DeclareDefault):
            self._declare(request)
        elif isinstance(request, directives.Reinstate):
            del self._failures[request.participant]
            left = self._balances[f"estate:{request.participant}"]
            require(not left, "a reinstated firm has money in its estate", request, left)
        elif isinstance(request, directives.BorrowFund):
            self._funds.check_loan(step, self._failures)
        elif isinstance(request, directives.WithdrawCollateral):
            self._funds.check_withdrawal(request, self._taken)
        elif isinstance(request, directives.CloseDefaulted):
            self._note_close_out(request)
        elif isinstance(request, directives.AllocateLoss):
            self._allocate(self._failures[request.participant], step)
        elif isinstance(request, directives.AdoptLossPlan | directives.Recover):
            self._adjust(self._failures[request.participant], step)
        else:
            require(not step.rows[Report.DRAWS], "a draw that nobody ordered")

    def close(self, day, results, delivering):
        facts = self._facts
        for firm, failure in self._failures.items():
            is_closing_out = firm in delivering or any(self._carries(firm, *key) for key in results)
            is_counted = day == failure.day or (day > failure.day and is_closing_out)
            if is_counted and day >= (failure.insolvent_on or day):
                for (account, symbol), amount in results.items():
                    key = facts.fund_of(symbol), facts.clearer_of(account, symbol)
                    failure.gains[key] += amount
        is_resolved = all(
            failure.is_allocated or not failure.insolvent_on for failure in self._failures.values()
        )
        if self._period_ends is not None and self._period_ends <= day and is_resolved:
            self._funds.frozen = self._period_ends = None
            self._taken.clear()
            facts.count("default periods ended")

    def _carries(self, firm, account, symbol):
        return firm in (self._facts.firm_of(account), self._facts.clearer_of(account, symbol))

    def _fail(self, firm):
        if firm not in self._failures:
            self._failures[firm] = Failure(self._facts.open_day)
            self._funds.note_default()
        return self._failures[firm]

    def _declare(self, request):
        day, failure = self._facts.open_day, self._fail(request.participant)
        if request.insolvent and not failure.insolvent_on:
            failure.insolvent_on = day
            failure.gains.clear()
            if self._period_ends is None:
                self._funds.freeze()
                self._period_ends = self._facts.day_after(day, DEFAULT_PERIOD_DAYS - 1)

    def _note_close_out(self, request):
        carriers = [
            firm for firm in self._failures if self._carries(firm, request.account, request.symbol)
        ]
        require(carriers, "a position that no defaulter carries was closed out", request)
        owner = self._facts.firm_of(request.account)
        failure = self._failures[owner if owner in carriers else carriers[0]]
        if request.auction:
            failure.winners.add(self._facts.clearer_of(request.taker.account, request.symbol))

    def _allocate(self, failure, step):
        firm, rows = step.request.participant, step.rows[Report.DRAWS]
        carried = [key for key in self._net_positions() if self._carries(firm, *key)]
        require(not carried, "a loss is allocated before the close-out", firm, carried)
        failure.is_allocated, before = True, failure.uncovered
        failure.uncovered = Counter()
        for row in step.rows[Report.ALERTS]:
            if found := re.fullmatch(r"(\d+) is uncovered in fund (.+)", row["text"]):
                failure.uncovered[found[2]] = int(found[1])
                self._facts.count("losses uncovered")
        self._book(failure, rows)
        self._check_returns(failure, rows)
        rows = [row for row in rows if int(row["amount"]) > 0]
        for fund in {row["fund"] for row in rows} | failure.uncovered.keys():
            own = [row for row in rows if row["fund"] == fund and row["layer"] in LAYERS]
            drawn = {(row["layer"], row["participant"]) for row in own}
            deepest = max((LAYERS.index(layer) for layer, _ in drawn), default=0)
            if failure.uncovered[fund] > before[fund]:
                deepest = LAYERS.index("loss-plan")
            rooms = self._rooms(failure, fund)
            for key in drawn:
                require(rooms.get(key, -1) >= 0, "a cap is exceeded", key, rooms, *rows)
            for key, room in rooms.items():
                is_skipped = room > 0 and LAYERS.index(key[0]) < deepest
                require(not is_skipped, "a layer had room", fund, key, room, *rows)
        # The estate has taken in every draw and paid every debt, so what it lacks is uncovered.
        left = self._balances[f"estate:{firm}"] + failure.uncovered.total()
        is_spent = failure.uncovered.total() or any(row["layer"] != "defaulter" for row in rows)
        promise = "draws and uncovered loss are not the loss"
        require(left == 0 if is_spent else left >= 0, promise, left, *rows)

    def _rooms(self, failure, fund):
        """What each payer could still bear in each layer, after the draws."""
        rooms = {(layer, ""): self._reserves[fund, layer] for layer in LAYERS[:2]}
        figures = self._funds.day_before(fund)
        for firm in self._facts.firms.keys() - self._failures.keys():
            most, layer = figures.required[firm], DEPOSITS[firm in failure.winners]
            deposit = self._balances[f"fund:{firm}:{fund}"]
            at_stake = most if figures.deposits is None else min(most, figures.deposits[firm])
            rooms[layer, firm] = min(at_stake - self._taken[fund, "deposits", firm], deposit)
            charged = self._taken[fund, "first-charge", firm]
            rooms["first-charge", firm] = FIRST_CHARGE_MULTIPLE * most - charged
            charged = failure.borne[fund, "second-charge", firm]
            rooms["second-charge", firm] = failure.gains[fund, firm] - charged
        return rooms

    def _adjust(self, failure, step):
        request, rows = step.request, step.rows[Report.DRAWS]
        fund, drawn = request.fund, sum(int(row["amount"]) for row in rows)
        if isinstance(request, directives.Recover):
            covered = min(int(request.amount), failure.uncovered[fund])
            require(covered - drawn == int(request.amount), "a recovery is astray", *rows)
        else:
            covered = sum(map(int, request.contributions.values()))
            require(
                covered == drawn <= failure.uncovered[fund], "the draws are not the plan", *rows
            )
        failure.uncovered[fund] -= covered
        self._book(failure, rows)
        self._check_returns(failure, rows)

    def _check_returns(self, failure, rows):
        for row in rows:
            if int(row["amount"]) < 0:
                layers = LAYERS[LAYERS.index(row["layer"]) + 1 :]
                later = [
                    key for key in +failure.borne if key[0] == row["fund"] and key[1] in layers
                ]
                is_first = not (later or failure.uncovered[row["fund"]])
                require(is_first, "a later layer is not repaid first", later, *rows)

    def _book(self, failure, rows):
        for row in rows:
            fund, layer, payer = row["fund"], row["layer"], row["participant"]
            amount, key = int(row["amount"]), (fund, "deposits" if layer in DEPOSITS else layer)
            self._facts.count(f"draws on {layer}" if amount > 0 else "draws returned")
            failure.borne[fund, layer, payer] += amount
            require(failure.borne[fund, layer, payer] >= 0, "more is returned than drawn", row)
            self._taken[*key, payer] = max(self._taken[*key, payer] + amount, 0)
            self._reserves[fund, layer] -= amount
