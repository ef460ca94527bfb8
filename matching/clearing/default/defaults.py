"""A default, from the suspension to the last position closed (JSCC Art. 76 and 77)."""

from matching.accounts.clearing_house import HOUSE, ClearingHouse
from matching.base.old_decisions import GAINS_COUNT_BEFORE_INSOLVENCY
from matching.base.rejects import Reject, RejectReason
from matching.clearing.checks import (
    check_account,
    check_booking,
    check_contract,
    check_count,
    check_participant,
    check_price,
)
from matching.clearing.default.fund_figures import fix_lendable_cash, freeze_funds
from matching.clearing.delivery.deliveries import note_all_due, party
from matching.clearing.filings.cases import drop
from matching.clearing.filings.gate import Move, check_moves
from matching.clearing.filings.old_checks import OldCheck
from matching.clearing.payments import acts_ns, bill, payday_ns, report
from matching.clearing.trades import allocation_of, book_trade, closing, held_lots, total_lots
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
    PaymentKind,
)
from matching.model.commands import SubmitClearingRequest
from matching.model.events import ClearingAccepted
from matching.model.member_actions import Lift, Suspend
from matching.model.operator_actions import Announce, NoticeKind
from matching.model.orders import Side, opposite
from matching.rulebook.clearing_terms import TradeKind
from matching.state import Venue


def declare_default(venue: Venue, request: DeclareDefault, command: SubmitClearingRequest) -> None:
    operator, reason = command.author, command.reason
    house, firm = venue.house, check_participant(venue, request.participant)
    for account in request.unportable:
        if account not in accounts_in_default(house, firm):
            raise Reject(f"{firm} carries no account {account}", RejectReason.UNKNOWN_ACCOUNT)
    if request.port_by_ns is not None and request.port_by_ns < venue.sink.time_ns:
        raise Reject("the deadline for moving customers must be ahead", RejectReason.LATE)
    default = house.state.defaults.get(firm) or _put_in_default(venue, firm, operator, reason)
    default.port_by_ns = request.port_by_ns or default.port_by_ns
    default.unportable = sorted({*default.unportable, *request.unportable})
    if request.insolvent and default.insolvent_on is None:
        default.insolvent_on = house.earliest().day
        if default.day < default.insolvent_on and not venue.keeps(GAINS_COUNT_BEFORE_INSOLVENCY):
            default.gains, default.gains_from = {}, default.insolvent_on  # JSCC Art. 83(4).
        _begin_default_period(house)
        text, kind = f"{firm} has been declared insolvent", NoticeKind.INSOLVENCY_DECLARED
        venue.publish(Announce("Insolvency", text, kind), operator, reason)


def miss_payment(venue: Venue, payment: Payment) -> None:
    house, firm = venue.house, payment.participant
    amount = house.money.text(-payment.amount)
    text = f"{payment.kind} payment {payment.number} of {amount} was missed"
    house.alert(rule_codes.MISSED_PAYMENT, firm, text)
    house.set_payment(payment, payment.due_ns, True)
    report(venue, payment, "missed")
    if firm not in house.state.defaults:
        _put_in_default(venue, firm, HOUSE, "a payment was missed")


def suspend(venue: Venue, firm: str, operator: str, reason: str) -> int:
    """Gives the restriction's number, or 0 if the participant was suspended already."""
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


def reinstate(venue: Venue, request: Reinstate, command: SubmitClearingRequest) -> None:
    firm, operator, reason = request.participant, command.author, command.reason
    house, default = venue.house, find_default(venue, firm)
    if default.insolvent_on is not None:
        text = f"{firm} was declared insolvent on {default.insolvent_on}"
        raise Reject(text, RejectReason.UNAUTHORISED)
    held = house.state.payments_of(firm)
    for payment in held:
        if payment.amount < 0 and payment.due_ns < venue.sink.time_ns:
            text = f"{firm} has yet to make payment {payment.number}; confirm that first"
            raise Reject(text, RejectReason.EXCESSIVE)
    del house.state.defaults[firm]
    note_all_due(house)
    for payment in held:
        house.set_payment(payment, payment.due_ns, False)
        house.remind(acts_ns(house, payment))
    for account, amount in default.withheld.items():
        if amount:
            due_ns = payday_ns(house, house.current_date(), amount)
            due = bill(venue, PaymentKind.VARIATION, firm, account, amount, due_ns, estate_of(firm))
            named = (default.customer_shares or {}).get(account)
            due.customer_shares = {account: named} if named else None
    if default.restriction in venue.compliance.restrictions.in_force:
        venue.compliance.lift(default.restriction)
        venue.publish(Lift(default.restriction), operator, reason)
    text = f"{firm} is no longer in default"
    venue.publish(Announce("Default ended", text, NoticeKind.DEFAULT_ENDED), operator, reason)


def close_defaulted(
    venue: Venue, request: CloseDefaulted, _: SubmitClearingRequest
) -> ClearingAccepted:
    house, day, account = venue.house, venue.house.today, request.account
    check_account(venue, account)
    contract = check_unexpired(venue, day, request.symbol)
    default = default_over(house, account, contract.market)
    if default is None or default.is_allocated:
        text = f"no firm that is being closed out carries {contract.symbol} for {account}"
        raise Reject(text, RejectReason.UNAUTHORISED)
    price, side = check_price(contract, request.price), request.side
    lots, taker = check_count(request.lots, venue.most_lots), request.taker
    check_booking(venue, taker, None)
    check_moves(venue, day, contract, [Move(taker, opposite(side), lots, OldCheck.AS_ORDER)])
    # What it does not hold on the other side opens a position: a hedge.
    long, short = held_lots(venue, day, account, request.symbol)
    closed = min(lots, short if side is Side.BUY else long)
    split = (closing(account, closed), Allocation(account, lots - closed))
    ours, theirs = [share for share in split if share.lots], [allocation_of(taker, lots)]
    if request.auction:
        winner = house.clearer(house.firm_of(taker.account), contract.market)
        default.winners = sorted({*default.winners, winner})
    default.is_closed_out = False
    cleared = book_trade(venue, day, TradeKind.FORCED, contract.symbol, price, side, ours, theirs)
    return ClearingAccepted(trade_id=cleared.trade_id)


def tear_up(venue: Venue, request: TearUp, _: SubmitClearingRequest) -> None:
    default = find_default(venue, request.participant)
    if request.symbol is not None:
        check_contract(venue, request.symbol)
    if not tear_up_positions(venue, venue.house.today, default, request.symbol):
        raise Reject(f"{request.participant} carries nothing to close")


def tear_up_positions(
    venue: Venue, day: ClearingDay, default: Default, only: str | None = None
) -> bool:
    """Its longs and shorts in a month offset, and the other side takes the rest."""
    house, firm, has_closed = venue.house, default.participant, False
    for symbol in symbols_in_default(venue, day, firm):
        if only not in (None, symbol) or not is_unexpired(venue, day, symbol):
            continue
        market = house.specification(symbol).market
        longs, shorts = [holders(venue, day, symbol, side) for side in (Side.BUY, Side.SELL)]
        ours = [name for name in sorted(longs | shorts) if is_carried(house, firm, name, market)]
        sells = [closing(account, longs.pop(account)) for account in ours if account in longs]
        buys = [closing(account, shorts.pop(account)) for account in ours if account in shorts]
        net_long = total_lots(sells) - total_lots(buys)
        if net_long > 0:
            buys += closing_pro_rata(net_long, shorts)
        else:
            sells += closing_pro_rata(-net_long, longs)
        book_trade(venue, day, TradeKind.FORCED, symbol, None, Side.BUY, buys, sells)
        has_closed = True
    return has_closed


def symbols_in_default(venue: Venue, day: ClearingDay, firm: str) -> list[str]:
    """Those in which an account that the firm carries has a position."""
    house = venue.house
    symbols = {
        symbol
        for account in accounts_in_default(house, firm)
        for symbol in venue.portfolios[account].positions
        if any(held_lots(venue, day, account, symbol))
        and is_carried(house, firm, account, house.specification(symbol).market)
    }
    return sorted(symbols)


def is_booked(house: ClearingHouse, firm: str) -> bool:
    """Whether it still carries a position, or a side of a delivery."""
    deliveries = house.state.undelivered()
    if any(firm in party(house, delivery, side)[:2] for delivery in deliveries for side in Side):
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
    if deposit.source is CollateralSource.OWN:
        return house.firm_of(account) != defaulter
    return deposit.source is CollateralSource.CUSTOMER_DIRECT


def find_default(venue: Venue, firm: str) -> Default:
    default = venue.house.state.defaults.get(check_participant(venue, firm))
    if default is None:
        raise Reject(f"participant {firm} is not in default")
    return default


def withhold_from_customers(default: Default, account: str, amounts: dict[str, int]) -> None:
    default.customer_shares = default.customer_shares or {}
    withheld = default.customer_shares.setdefault(account, {})
    for customer, amount in amounts.items():
        withheld[customer] = withheld.get(customer, 0) + amount


def estate_of(firm: str) -> str:
    """The ledger's account of what is withheld from a defaulter, and of what it owes."""
    return f"estate:{firm}"


def _put_in_default(venue: Venue, firm: str, operator: str, reason: str) -> Default:
    house, state = venue.house, venue.house.state
    for case in [case for case in state.pending.values() if firm in case.parties]:
        drop(venue, case, Outcome.REJECTED, f"participant {firm} is in default")
    default = Default(firm, house.earliest().day, suspend(venue, firm, operator, reason))
    state.defaults[firm] = default
    fix_lendable_cash(house)
    for payment in state.payments_of(firm):
        if not payment.is_held:
            house.set_payment(payment, payment.due_ns, True)
            report(venue, payment, "withheld")
    if state.deliveries:  # Its side of them is no longer certain.
        note_all_due(house)
        house.remind(venue.sink.time_ns)
    text = f"Participant {firm} is in default"
    venue.publish(Announce("Default", text, NoticeKind.DEFAULT_DECLARED), operator, reason)
    return default


def _begin_default_period(house: ClearingHouse) -> None:
    state = house.state
    if state.default_period_ends is None:
        freeze_funds(house)
        days = house.rules.default_period_days - 1
        state.default_period_ends = house.schedule.business_days.add(house.earliest().day, days)


def is_carried(house: ClearingHouse, firm: str, account: str, market: str) -> bool:
    owner = house.firm_of(account)
    return firm in (owner, house.clearer(owner, market))
