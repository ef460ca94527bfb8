"""A default, from the suspension to the last position closed (JSCC Art. 76 and 77)."""

from matching.accounts.clearing_house import HOUSE, ClearingHouse
from matching.base.rejects import Reject, RejectReason
from matching.clearing.checks import (
    check_account,
    check_booking,
    check_contract,
    check_count,
    check_may_trade,
    check_participant,
    check_price,
)
from matching.clearing.delivery.deliveries import party
from matching.clearing.filings.cases import drop
from matching.clearing.payments import acts_ns, bill_account, report
from matching.clearing.trades import allocation_of, book_trade, closing, held_lots
from matching.clearing.unwinding import check_unexpired, closing_pro_rata, holders, is_unexpired
from matching.model.clearing import rule_codes
from matching.model.clearing.directives import (
    CloseDefaulted,
    CollateralSource,
    DeclareDefault,
    Reinstate,
    TearUp,
)
from matching.model.clearing.records import (
    Allocation,
    ClearingDay,
    Default,
    Deposit,
    Outcome,
    Payment,
)
from matching.model.commands import SubmitClearingRequest
from matching.model.events import ClearingAccepted
from matching.model.member_actions import Lift, Suspend
from matching.model.operator_actions import Announce, NoticeKind
from matching.model.orders import Side, opposite
from matching.rulebook.clearing_terms import TradeKind
from matching.state import Venue


def declare_default(
    venue: Venue, directive: DeclareDefault, command: SubmitClearingRequest
) -> None:
    operator, reason = command.author, command.reason
    house, firm = venue.house, check_participant(venue, directive.participant)
    for account in directive.unportable:
        if account not in accounts_in_default(house, firm):
            raise Reject(f"{firm} carries no account {account}", RejectReason.UNKNOWN_ACCOUNT)
    if directive.port_by_ns is not None and directive.port_by_ns < venue.sink.time_ns:
        raise Reject("the deadline for moving customers must be ahead", RejectReason.LATE)
    default = house.state.defaults.get(firm) or _stop(venue, firm, operator, reason)
    default.port_by_ns = directive.port_by_ns or default.port_by_ns
    default.unportable = sorted({*default.unportable, *directive.unportable})
    if directive.insolvent and default.insolvent_on is None:
        default.insolvent_on = house.earliest().day
        _begin_default_period(house)
        text = f"{firm} has been declared insolvent"
        venue.publish(
            Announce("Insolvency", text, NoticeKind.INSOLVENCY_DECLARED), operator, reason
        )


def miss_payment(venue: Venue, payment: Payment) -> None:
    house, firm = venue.house, payment.participant
    amount = house.money.text(-payment.amount)
    house.alert(
        rule_codes.MISSED_PAYMENT,
        firm,
        "",
        f"{payment.kind} payment {payment.number} of {amount} was missed",
    )
    payment.is_held = True
    report(venue, payment, "missed")
    if firm not in house.state.defaults:
        _stop(venue, firm, HOUSE, "a payment was missed")


def suspend(venue: Venue, firm: str, operator: str, reason: str) -> int:
    """Gives the ruling's number, or 0 if the participant was suspended already."""
    restriction = Suspend(firm)
    try:
        venue.compliance.impose(restriction)
    except Reject:
        return 0
    venue.remove_forbidden_orders()
    venue.publish(restriction, operator, reason)
    return venue.compliance.restrictions.last_number


def check_lift(venue: Venue, number: int) -> None:
    restriction = venue.compliance.restrictions.in_force.get(number)
    for firm in venue.house.state.defaults:
        if restriction == Suspend(firm):
            raise Reject(f"participant {firm} is in default; reinstate it instead")


def reinstate(venue: Venue, directive: Reinstate, command: SubmitClearingRequest) -> None:
    firm, operator, reason = directive.participant, command.author, command.reason
    house, default = venue.house, find_default(venue, firm)
    if default.insolvent_on is not None:
        text = f"{firm} was declared insolvent on {default.insolvent_on}"
        raise Reject(text, RejectReason.UNAUTHORISED)
    held = [at for at in house.state.payments.values() if at.participant == firm]
    for payment in held:
        if payment.amount < 0 and payment.due_ns < venue.sink.time_ns:
            text = f"{firm} has yet to make payment {payment.number}; confirm that first"
            raise Reject(text, RejectReason.EXCESSIVE)
    del house.state.defaults[firm]
    for payment in held:
        payment.is_held = False
        house.remind(acts_ns(house, payment))
    today = venue.schedule.local_time.day_at(venue.sink.time_ns)
    for account, amount in default.withheld.items():
        bill_account(venue, firm, account, amount, today, estate_of(firm))
    if default.restriction in venue.compliance.restrictions.in_force:
        venue.compliance.lift(default.restriction)
        venue.publish(Lift(default.restriction), operator, reason)
    text = f"{firm} is no longer in default"
    venue.publish(Announce("Default ended", text, NoticeKind.DEFAULT_ENDED), operator, reason)


def close_defaulted(
    venue: Venue, directive: CloseDefaulted, _: SubmitClearingRequest
) -> ClearingAccepted:
    house, clearing_day, account = venue.house, venue.house.today, directive.account
    check_account(venue, account)
    contract = check_unexpired(venue, clearing_day, directive.symbol)
    default = default_over(house, account, contract.market)
    if default is None or default.is_allocated:
        text = f"no firm that is being closed out carries {contract.symbol} for {account}"
        raise Reject(text, RejectReason.UNAUTHORISED)
    price, side = check_price(contract, directive.price), directive.side
    lots, taker = check_count(directive.lots, venue.most_lots), directive.taker
    check_booking(venue, taker, None)
    check_may_trade(venue, taker, contract, opposite(side), lots)
    # What it does not hold on the other side opens a position: a hedge.
    long, short = held_lots(venue, clearing_day, account, directive.symbol)
    closed = min(lots, short if side is Side.BUY else long)
    ours = [at for at in (closing(account, closed), Allocation(account, lots - closed)) if at.lots]
    theirs = [allocation_of(taker, lots)]
    if directive.auction:
        winner = house.clearer(house.firm_of(taker.account), contract.market)
        default.winners = sorted({*default.winners, winner})
    default.is_closed_out = False
    cleared = book_trade(
        venue, clearing_day, TradeKind.FORCED, contract.symbol, price, side, ours, theirs
    )
    return ClearingAccepted(trade_id=cleared.trade_id)


def tear_up(venue: Venue, directive: TearUp, _: SubmitClearingRequest) -> None:
    default = find_default(venue, directive.participant)
    if directive.symbol is not None:
        check_contract(venue, directive.symbol)
    if not close_against_the_market(venue, venue.house.today, default, directive.symbol):
        raise Reject(f"{directive.participant} carries nothing to close")


def close_against_the_market(
    venue: Venue, clearing_day: ClearingDay, default: Default, only: str | None = None
) -> bool:
    """Its longs and shorts in a month offset, and the other side takes the rest."""
    house, firm, has_closed = venue.house, default.participant, False
    for symbol in symbols_in_default(venue, clearing_day, firm):
        if only not in (None, symbol) or not is_unexpired(venue, clearing_day, symbol):
            continue
        market = house.specification(symbol).market
        parts: dict[Side, list[Allocation]] = {}
        others: dict[Side, dict[str, int]] = {}
        for held in Side:
            lots = holders(venue, clearing_day, symbol, held)
            ours = {at: None for at in sorted(lots) if is_carried(house, firm, at, market)}
            parts[opposite(held)] = [closing(account, lots[account]) for account in ours]
            others[opposite(held)] = {at: lots[at] for at in lots if at not in ours}
        bought, sold = [
            sum(allocation.lots for allocation in parts[side]) for side in (Side.BUY, Side.SELL)
        ]
        lacking = Side.BUY if bought < sold else Side.SELL
        parts[lacking] += closing_pro_rata(abs(bought - sold), others[lacking])
        buys, sells = parts[Side.BUY], parts[Side.SELL]
        book_trade(venue, clearing_day, TradeKind.FORCED, symbol, None, Side.BUY, buys, sells)
        has_closed = True
    return has_closed


def symbols_in_default(venue: Venue, clearing_day: ClearingDay, firm: str) -> list[str]:
    """Those in which an account that the firm carries has a position."""
    house = venue.house
    return sorted(
        {
            symbol: None
            for account in accounts_in_default(house, firm)
            for symbol in venue.portfolios[account].positions
            if any(held_lots(venue, clearing_day, account, symbol))
            and is_carried(house, firm, account, house.specification(symbol).market)
        }
    )


def is_booked(house: ClearingHouse, firm: str) -> bool:
    """Whether it still carries a position, or a side of a delivery."""
    deliveries = [at for at in house.state.deliveries.values() if not at.is_over()]
    if any(firm in party(house, at, side)[:2] for at in deliveries for side in Side):
        return True
    return any(
        is_carried(house, firm, account, house.specification(symbol).market)
        for account in accounts_in_default(house, firm)
        for symbol in house.ledger.holdings.get(account, {})
    )


def accounts_in_default(house: ClearingHouse, firm: str) -> list[str]:
    """Its own, and those of the firms that still name it as a clearer."""
    return sorted(
        account
        for member in house.participants.values()
        if firm == member.id or firm in member.clearers.values()
        for account in house.accounts_of[member.id]
    )


def default_over(house: ClearingHouse, account: str, market: str | None = None) -> Default | None:
    """That of the account's own firm, or of its clearer in that market or in any."""
    terms = house.accounts.get(account)
    if terms is not None:
        for firm in (terms.participant, *house.participants[terms.participant].clearers.values()):
            is_over = market is None or is_carried(house, firm, account, market)
            if is_over and firm in house.state.defaults:
                return house.state.defaults[firm]
    return None


def belongs_to_client(house: ClearingHouse, defaulter: str, account: str, deposit: Deposit) -> bool:
    """A firm that the defaulter clears for is its client too."""
    is_own = house.firm_of(account) == defaulter
    return deposit.source is CollateralSource.CUSTOMER_DIRECT or (
        deposit.source is CollateralSource.OWN and not is_own
    )


def find_default(venue: Venue, firm: str) -> Default:
    default = venue.house.state.defaults.get(check_participant(venue, firm))
    if default is None:
        raise Reject(f"participant {firm} is not in default")
    return default


def estate_of(firm: str) -> str:
    """The ledger's account of what is withheld from a defaulter, and of what it owes."""
    return f"estate:{firm}"


def _stop(venue: Venue, firm: str, operator: str, reason: str) -> Default:
    house, state = venue.house, venue.house.state
    for case in [at for at in state.pending.values() if firm in at.parties]:
        drop(venue, case, Outcome.REJECTED, f"participant {firm} is in default")
    default = Default(firm, house.earliest().day, suspend(venue, firm, operator, reason))
    state.defaults[firm] = default
    for payment in state.payments.values():
        if payment.participant == firm and not payment.is_held:
            payment.is_held = True
            report(venue, payment, "withheld")
    if state.deliveries:  # Its side of them is no longer certain.
        house.remind(venue.sink.time_ns)
    text = f"Participant {firm} is in default"
    venue.publish(Announce("Default", text, NoticeKind.DEFAULT_DECLARED), operator, reason)
    return default


def _begin_default_period(house: ClearingHouse) -> None:
    state = house.state
    if state.default_period_ends is None:
        days = house.rules.default_period_days - 1
        state.default_period_ends = house.schedule.business_days.add(house.earliest().day, days)
        for fund in state.funds.values():
            fund.frozen, fund.frozen_cash = dict(fund.required), dict(fund.required_cash)


def is_carried(house: ClearingHouse, firm: str, account: str, market: str) -> bool:
    owner = house.firm_of(account)
    return firm in (owner, house.clearer(owner, market))
