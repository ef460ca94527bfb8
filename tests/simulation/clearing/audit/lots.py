"""After every command: nobody is past a limit or a bar by its own act, and no close has opened.

An owner is an account, or one customer of an omnibus account. Its lots are summed from the trades
that the parties were told of.
"""

from collections import Counter, defaultdict, namedtuple

from matching.model import member_actions as actions
from matching.model.clearing import filings
from matching.model.clearing.reports import Report
from tests.simulation.clearing.audit.facts import without_zeros
from tests.simulation.violation import require

Owned = namedtuple("Owned", "account customer symbol")
Held = namedtuple("Held", "long short unmatched")
NOTHING = Held(0, 0, 0)
SIDES = ("long", "short")
# Rice I-1: in the contract month, then by rank. The higher are for participants and commercials.
RICE_LIMITS = {False: (200, 350, 500, 1000, 2000), True: (400, 700, 1000, 2000, 3000)}


def holder_of(account, customer):
    if customer:
        return f"{account.participant}:{customer.upper()}"
    return account.participant if account.kind == "house" else account.holder or account.id


class Lots:
    def __init__(self, facts):
        self._facts = facts
        self._booked = {}  # Long and short, as of the last run.
        self._flows = defaultdict(lambda: defaultdict(Counter))  # By day, and then `Owned`.
        self._tickets = {}  # By trade id: its day and its allocations.
        self._held = defaultdict(dict)  # By symbol, and then `Owned`.
        self._restrictions, self._last_number = {}, 0
        self._interest = {}  # By symbol, as the trading day began.
        self._promises = {}  # By delivery: the lots of each `Owned` and side.

    def observe(self, step):
        changed, closers = self._take_in(step)
        before = {symbol: dict(self._held[symbol]) for symbol in {key.symbol for key in changed}}
        for key in changed:
            self._held[key.symbol][key] = self._sum(key)
        case = next((case for case in step.cases if case.outcome == "done"), None)
        is_fill = any(ticket.day is None and how == "struck" for how, ticket in step.tickets)
        if is_fill or (case and not isinstance(case.filing, filings.PortCustomer)):
            act = "fills" if is_fill else case.filing.title()
            for key in sorted(changed):
                self._check(key, before, key in closers, None if is_fill else case.filing)
                self._facts.count(f"lots checked after {act}")
                self._facts.count("named customers' lots checked", bool(key.customer))
        self._follow_promises(step, case)
        self._follow_restrictions(step)
        for cause in step.order_cuts:
            self._facts.count(f"orders cut as {cause}")

    def close(self, day):
        """Gives the lots that the run must offset, by account and symbol."""
        offsets = Counter()
        for key, flow in self._flows.pop(day, {}).items():
            long, short, offset = self._after(key, self._booked.get(key, (0, 0)), flow)
            self._booked[key] = long, short
            offsets[key.account, key.symbol] += offset
        return offsets

    def check_customers(self, day):
        own = {
            (*key, side): lots
            for key, held in self._booked.items()
            for side, lots in zip(SIDES, held, strict=True)
            if self._facts.accounts[key.account].kind.endswith("omnibus")
        }
        told = {
            (row["account"], row["customer"], row["symbol"], side): row[side]
            for row in self._facts.reports[Report.CUSTOMER_POSITIONS]
            for side in SIDES
        }
        own, told = without_zeros(own).items(), without_zeros(told).items()
        require(own == told, "a customer's lots are not its own trades'", own ^ told)
        for symbol in [symbol for symbol in self._held if self._facts.expiry(symbol, day)]:
            for key in self._held.pop(symbol):
                self._booked.pop(key, None)

    # The sums

    def _take_in(self, step):
        """Gives whose lots have changed, and which of those have gained a close."""
        changes = Counter()
        for how, ticket in step.tickets:
            if how == "repriced":
                continue
            first = (ticket.day or self._facts.trading_day, Counter())
            day, earlier = self._tickets.pop(ticket.trade_id, first)
            now = Counter() if how == "cancelled" else ticket.allocations
            self._tickets[ticket.trade_id] = day, now
            for share in earlier.keys() | now.keys():
                side, account, customer, effect = share
                key = Owned(account, customer, ticket.symbol)
                changes[day, key, side, effect] += now[share] - earlier[share]
        for case in step.cases:
            if isinstance(filing := case.filing, filings.DeclareCloseOut):
                key = Owned(filing.account, filing.customer, filing.symbol)
                changes[case.day, key, "declared", "close"] += filing.lots
        changed, closers = set(), set()
        for (day, key, side, effect), lots in without_zeros(changes).items():
            self._flows[day][key].update({side: lots, effect: lots})
            changed.add(key)
            if effect == "close" and lots > 0:
                closers.add(key)
        return changed, closers

    def _sum(self, key):
        lots, unmatched = self._booked.get(key, (0, 0)), 0
        for day in sorted(self._flows):
            flow = self._flows[day].get(key, Counter())
            *lots, offset = self._after(key, lots, flow)
            unmatched += 0 if self._nets(key) else flow["close"] - offset
        return Held(*lots, unmatched)

    def _after(self, key, lots, flow):
        long, short = lots[0] + flow["buy"], lots[1] + flow["sell"]
        offset = min(long, short) if self._nets(key) else min(long, short, flow["close"])
        return long - offset, short - offset, offset

    def _nets(self, key):
        return self._facts.accounts[key.account].close_out == "automatic"

    def _follow_promises(self, step, case):
        for row in step.rows[Report.DELIVERIES]:
            if row["progress"] != "unpriced":
                self._promises.pop(row["delivery"], None)
            elif case and isinstance(case.filing, filings.OfferEarlyDelivery) and not step.tickets:
                filing, other = case.filing, case.booking
                ours = filing.direction.value
                self._promises[row["delivery"]] = {
                    (Owned(end.account, end.customer, case.symbol), side): case.lots
                    for end, side in ((filing, ours), (other, SIDES[ours == "long"]))
                }
        for _, ticket in step.tickets if case is None else ():
            if ticket.kind == "early-delivery":  # The run takes the earliest that fits.
                taken = {
                    (Owned(account, customer, ticket.symbol), SIDES[side == "buy"]): lots
                    for (side, account, customer, _), lots in ticket.allocations.items()
                }
                fits = [number for number, lots in self._promises.items() if lots == taken]
                self._promises.pop(min(fits, default=None), None)

    def _follow_restrictions(self, step):
        if day := step.day_started:
            in_force = self._restrictions.items()
            self._restrictions = {key: rule for key, rule in in_force if (rule.until or day) >= day}
            self._interest = {
                symbol: sum(held.long for held in by_owner.values())
                for symbol, by_owner in self._held.items()
            }
        for action in step.actions:
            if isinstance(action, actions.Restriction):
                self._last_number = self._facts.id_after(self._last_number)
                self._restrictions[self._last_number] = action
            elif isinstance(action, actions.Lift):
                del self._restrictions[action.number]

    # The rules

    def _check(self, key, before, has_closed, filing):
        old, new = before[key.symbol].get(key, NOTHING), self._held[key.symbol][key]
        if has_closed:
            require(new.unmatched <= old.unmatched, "a close has opened a position", key, old, new)
        for place, side in enumerate(SIDES):
            promised = sum(lots.get((key, side), 0) for lots in self._promises.values())
            is_kept = new[place] >= min(old[place], promised)
            require(is_kept, "lots promised to delivery have gone", key, promised, new)
        is_liquidation = isinstance(filing, filings.OffBookTrade) and filing.kind == "liquidation"
        if is_liquidation and (filing.booking.account, filing.booking.customer) == key[:2]:
            return
        grown = [place for place in (0, 1) if new[place] > old[place]]
        for rule in self._restrictions.values():
            if isinstance(rule, actions.Suspend):
                is_free = rule.participant != self._facts.firm_of(key.account)
                require(is_free, "a suspended firm has moved lots", key, rule)
            elif isinstance(rule, actions.BarOrders):
                require(
                    not self._binds(rule.party, key), "a barred party has moved lots", key, rule
                )
            elif isinstance(rule, actions.CloseOnly) and grown:
                is_free = not self._binds(rule.party, key) or self._is_kept(rule.party, key, before)
                require(is_free, "a close-only party has opened", key, rule)
        for limit, counts in self._limits(key) if grown else ():
            for place in grown if counts(key) else ():
                earlier, now = (
                    sum(
                        held[place]
                        for by_owner in table.values()
                        for other, held in by_owner.items()
                        if counts(other)
                    )
                    for table in (self._held | before, self._held)
                )
                require(now <= max(limit, earlier), "a limit has been passed", key, limit, now)

    def _is_kept(self, party, key, before):
        """Whether its holder's lots, at its firm and under the party, have not grown."""

        def whose(owner):
            account = self._facts.accounts[owner.account]
            return account.participant, holder_of(account, owner.customer)

        earlier, now = before[key.symbol], self._held[key.symbol]
        same = [
            each
            for each in {*earlier, *now}
            if whose(each) == whose(key) and self._binds(party, each)
        ]
        return all(
            sum(now.get(each, NOTHING)[place] - earlier.get(each, NOTHING)[place] for each in same)
            <= 0
            for place in (0, 1)
        )

    def _limits(self, key):
        """Each limit on the owner, with a test of whose lots count towards it."""
        account, day = self._facts.accounts[key.account], self._facts.trading_day
        holder, product = holder_of(account, key.customer), key.symbol.partition("-")[0]

        def under(party):
            return lambda other: other.symbol == key.symbol and self._binds(party, other)

        def is_holders(other):
            name = holder_of(self._facts.accounts[other.account], other.customer)
            return (other.symbol, name) == (key.symbol, holder)

        def is_accounts(other):
            is_product = other.symbol.partition("-")[0] == product
            return (
                other.account == key.account and is_product and self._trades_on(other.symbol, day)
            )

        individual = {}  # Of two, the later holds.
        for rule in self._restrictions.values():
            if isinstance(rule, actions.SetHolderLimit):
                individual[rule.holder] = rule.lots
            elif isinstance(rule, actions.Cap) and rule.capped == "gross-position":
                yield rule.lots, under(rule.party)
        for name, lots in individual.items():
            if self._binds(actions.Party(holder=name), key):
                yield lots, under(actions.Party(holder=name))
        if product in account.position_limits:
            yield account.position_limits[product], is_accounts
        if product == "RICE" and holder not in individual and self._trades_on(key.symbol, day):
            has_begun = key.symbol[-6:] <= f"{day:%Y%m}"
            step = 0 if has_begun else min(self._facts.rank(key.symbol, day), 4)
            is_house = account.kind == "house"
            lots = RICE_LIMITS[is_house or account.category == "commercial"][step]
            yield max(lots, is_house * self._interest.get(key.symbol, 0) // 10), is_holders

    def _trades_on(self, symbol, day):
        return self._facts.last_day(symbol) >= day

    def _binds(self, party, key):
        account = self._facts.accounts[key.account]
        names = (holder_of(account, key.customer), holder_of(account, ""))
        return party.account == key.account or party.holder in names
