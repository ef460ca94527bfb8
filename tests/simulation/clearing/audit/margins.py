"""Margin between runs: what a withdrawal must leave, and the risk limits in holidays."""

import re
from collections import Counter, defaultdict
from decimal import Decimal
from math import ceil

from matching.model.clearing import directives, filings
from matching.model.clearing.reports import Report
from tests.simulation.clearing.terms import MARGIN_PERCENT, MARGIN_STEP, SPREAD_PERCENT
from tests.simulation.violation import require

CALLS = ("margin-call", "delivery-margin-call", "fund-call")
GRACE_DAYS = 5  # For an asset's price.


class Margins:
    def __init__(self, facts, money, deliveries, net_positions):
        self._facts, self._money = facts, money
        self._deliveries, self._net_positions = deliveries, net_positions
        self._rates, self._raises, self._limits = {}, {}, {}
        self._assets, self._asset_prices = {}, defaultdict(dict)
        self._securities = defaultdict(Counter)  # By account, then asset, source and customer.
        self._ported_to = set()  # Accounts whose securities may have come by no deposit.
        self._named_cash = defaultdict(Counter)  # By account, then customer.
        self._named = set()  # Accounts that have ever had a deposit under a customer's name.
        self._cash_at_run = {}
        self._has_default = False  # It takes deposits away by no withdrawal.
        self._prices, self._margins = {}, {}  # Of the last run.
        self._losses = Counter()  # Of the last run, by clearer, pool and account.

    def observe(self, step):
        request = step.request
        if isinstance(request, directives.SetMarginRates):
            self._rates[request.product] = request
        elif isinstance(request, directives.RaiseMargin):
            self._raises[request.participant, request.late_report] = Decimal(request.percent)
        elif isinstance(request, directives.SetRiskLimit):
            self._limits[request.participant] = request.amount
        elif isinstance(request, directives.ListAsset):
            self._assets[request.asset] = request
        elif isinstance(request, directives.PriceAsset):
            self._asset_prices[request.asset][request.day] = Decimal(request.price)
        elif isinstance(request, directives.MoveCollateral):
            self._move(request)
        elif isinstance(request, directives.DeclareDefault):
            self._has_default = True
        for row in step.rows[Report.STATEMENTS]:
            cash = {} if self._has_default else self._named_cash[row["account"]]
            self._cash_at_run[row["account"]] = dict(cash)
        for case in step.cases:
            if isinstance(case.filing, filings.PortCustomer) and case.outcome == "done":
                self._ported_to.add(case.filing.to_account)
        for row in step.rows[Report.ALERTS]:
            if found := re.search(r"(?:it is|still) (\d+) over its", row["text"]):
                self._check_excess(row["participant"], int(found[1]))

    def close(self, results, prices):
        facts, self._prices = self._facts, prices
        self._margins = {
            row["account"]: int(row["margin"]) for row in facts.reports[Report.STATEMENTS]
        }
        for row in facts.reports[Report.STATEMENTS]:
            self._check_call(row)
        self._losses.clear()
        for (account, symbol), amount in results.items():
            key = facts.clearer_of(account, symbol), facts.pool_of(account, symbol), account
            self._losses[key] -= amount

    def _check_call(self, row):
        """The cash of a customer that has no lots covers nothing."""
        account, margin, call = row["account"], int(row["margin"]), int(row["call"])
        owners = self._facts.reports[Report.CUSTOMER_POSITIONS]
        holding = {owner["customer"] for owner in owners if owner["account"] == account}
        idle = sum(cash for name, cash in self._cash_at_run[account].items() if name not in holding)
        least = max(margin - int(row["collateral"]) + idle, 0)
        most = margin if account in self._named | self._ported_to else least
        require(least <= call <= most, "a call is wrong", least, most, row)

    def _move(self, request):
        account, is_out = (
            request.collateral_account.owner,
            isinstance(request, directives.WithdrawCollateral),
        )
        if request.collateral_account.fund:
            return
        if request.asset != "cash":
            key = request.asset, "substituted" in (request.source or ""), request.customer
            self._securities[account][key] += Decimal(request.quantity) * (-1 if is_out else 1)
        elif request.customer:
            cash = int(request.quantity)
            self._named_cash[account][request.customer] += -cash if is_out else cash
        if request.customer:  # It may take its own surplus from an account that is short.
            self._named.add(account)
        elif is_out and account not in self._ported_to:
            self._check_withdrawal(account, request)

    def _check_withdrawal(self, account, request):
        """The day's prices are not published yet, so this is the least that must have stayed."""
        live = self._margin(account, self._least_value) + self._deliveries.margin_of(account)
        last, losses = self._margins.get(account, 0), self._billed_losses(account)
        held, needed = self._collateral(account), max(live, last) + losses
        require(held >= needed, "collateral that is needed has left", request, held, needed)
        self._facts.count("withdrawals held by the day's trades", live > last)
        self._facts.count("withdrawals held by a loss", losses > 0)

    def _billed_losses(self, account):
        losses = 0
        for row in self._money.open_payments():
            if row["kind"] in CALLS:
                continue
            if row["account"] == account:
                losses += max(-int(row["amount"]), 0)
            elif (row["kind"], row["account"], row["run"]) == (
                "variation",
                "",
                self._facts.open_day,
            ):
                losses += max(self._losses[row["clearer"], row["pool"], account], 0)
        return losses

    def _check_excess(self, firm, told):
        """Exactly, for a firm whose only account is its own."""
        if self._facts.open_day < self._facts.trading_day:
            return  # An outage has put off the run that would have told us the latest prices.
        if [
            account.id for account in self._facts.accounts.values() if account.participant == firm
        ] == [firm]:
            percent = self._raises.get((firm, False), 100)
            margin = ceil(self._margin(firm, self._top_value) * percent / 100)
            margin += self._deliveries.margin_of(firm)
            own = margin - self._collateral(firm) - int(self._limits[firm])
            require(own == told, "the excess over a risk limit is wrong", firm, own, told)
            self._facts.count("risk limits passed in holidays")

    def _margin(self, account, value_of):
        """It takes the account as one owner, which for an omnibus is the least it can need."""
        longs, shorts = Counter(), Counter()
        for (holder, symbol), net in self._net_positions().items():
            if holder == account:
                (longs if net > 0 else shorts)[symbol.partition("-")[0]] += abs(net)
        margin = 0
        for product in longs | shorts:
            rate = ceil(value_of(product) * MARGIN_PERCENT / 100 / MARGIN_STEP) * MARGIN_STEP
            chosen = self._rates.get(product)
            if chosen and chosen.rate:
                rate, spread_rate = int(chosen.rate), int(chosen.spread_rate)
            else:
                spread_rate = ceil(Decimal(rate) * SPREAD_PERCENT / 100)
            margin += abs(longs[product] - shorts[product]) * rate
            margin += min(longs[product], shorts[product]) * spread_rate
        return margin

    def _top_value(self, product):
        prices = [
            price for symbol, price in self._prices.items() if symbol.partition("-")[0] == product
        ]
        terms = self._facts.house.products[product]
        return max(prices, default=Decimal(terms.price)) * terms.multiplier

    def _least_value(self, product):
        return self._top_value(product) * 4 / 5  # No simulated day moves a price so far.

    def _collateral(self, account):
        facts, value = self._facts, self._money.balances[f"margin:{account}"]
        for (name, *_), quantity in self._securities[account].items():
            asset, prices = self._assets[name], self._asset_prices[name]
            days = [day for day in prices if day <= facts.day_after(facts.open_day, -2)]
            if days and max(days) < facts.day_after(facts.open_day, -2 - GRACE_DAYS):
                days = []
            price = 1 if asset.kind == "bank-guarantee" else prices[max(days)] if days else 0
            value += 0 if asset.barred else int(quantity * price * Decimal(asset.percent) / 100)
        return value
