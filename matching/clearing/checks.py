"""The checks that clearing requests share. Each gives what was asked for, or raises `Reject`."""

from datetime import date

from matching.accounts.specification import Specification
from matching.base.rejects import Reject, RejectReason
from matching.model.clearing.directives import Deadline
from matching.model.clearing.filings import Booking
from matching.model.clearing.records import ClearingDay
from matching.rulebook.ticks import split_decimal
from matching.state import Venue


def check_not_quarantined(venue: Venue) -> None:
    if venue.house.is_quarantined:
        raise Reject("clearing is halted by a fault in the exchange", RejectReason.LATE)


def check_participant(venue: Venue, name: str) -> str:
    if name not in venue.house.participants:
        raise Reject(f"there is no participant {name}", RejectReason.UNKNOWN_PARTY)
    return name


def check_solvent(venue: Venue, name: str, market: str | None = None) -> str:
    house = venue.house
    check_participant(venue, name)
    for firm in (name, name if market is None else house.clearer(name, market)):
        if firm in house.state.defaults:
            raise Reject(f"participant {firm} is in default", RejectReason.UNAUTHORISED)
    return name


def check_account(venue: Venue, account: str, owner: str | None = None) -> str:
    """Gives its participant. Another firm's account reads as unknown."""
    terms = venue.house.accounts.get(account)
    if terms is None or owner not in (None, terms.participant):
        where = "there is" if owner is None else f"participant {owner} has"
        raise Reject(f"{where} no account {account}", RejectReason.UNKNOWN_ACCOUNT)
    venue.portfolios[account].check_not_reserved()
    return terms.participant


def check_booking(venue: Venue, booking: Booking | None, owner: str | None) -> Booking:
    if booking is None:
        raise Reject("name the account that takes the lots", RejectReason.UNKNOWN_ACCOUNT)
    check_account(venue, booking.account, owner)
    check_customer(venue, booking.account, booking.customer)
    return booking


def check_customer(venue: Venue, account: str, customer: str) -> None:
    if customer and not venue.portfolios[account].is_omnibus:
        raise Reject(f"{account} is not an omnibus account, so name no customer")


def check_contract(venue: Venue, symbol: str) -> Specification:
    found = venue.house.find(symbol)
    if found is None:
        book = venue.books.get(symbol)
        cause = "is not a contract" if book is None else "is a spread; name one of its months"
        raise Reject(venue.reference_data.why_unlisted(symbol, cause), RejectReason.UNKNOWN_SYMBOL)
    return found


def check_trading(venue: Venue, symbol: str, day: date) -> Specification:
    """A contract that trades on that day."""
    found = check_contract(venue, symbol)
    if day > found.last_day:
        raise Reject(f"the last trading day of {symbol} was {found.last_day}", RejectReason.LATE)
    if day < found.listed.first_day:
        text = f"symbol {symbol} is not listed until {found.listed.first_day}"
        raise Reject(text, RejectReason.UNKNOWN_SYMBOL)
    return found


def check_count(count: int, most: int, what: str = "quantity") -> int:
    if count <= 0:
        raise Reject(f"{what} {count} is not above zero")
    if count > most:
        text = f"{what} {count} is over the limit of {most} (order_lots)"
        raise Reject(text, RejectReason.EXCESSIVE)
    return count


def check_figure(text: str, what: str, *, may_be_zero: bool = False) -> str:
    try:
        digits, _ = split_decimal(text)
    except ValueError as error:
        raise Reject(f"{what}: {error}") from None
    if digits < 0 or not (digits or may_be_zero):
        fault = "is below zero" if may_be_zero else "is not above zero"
        raise Reject(f"{what} {text} {fault}")
    return text


def check_amount(venue: Venue, text: str, what: str, *, may_be_zero: bool = False) -> int:
    money = venue.house.money
    amount = money.count(check_figure(text, what, may_be_zero=may_be_zero))
    if amount is None:
        raise Reject(f"{what} {text} is not a multiple of {money.text(1)}")
    return amount


def check_price(contract: Specification, text: str | None) -> int:
    if text is None:
        raise Reject("a price is needed", RejectReason.BAD_PRICE)
    tick = contract.contract.tick
    try:
        price = tick.count(text)
    except ValueError as error:
        raise Reject(f"price: {error}", RejectReason.BAD_PRICE) from None
    if price is None:
        text = f"price {text} is not a multiple of the tick, {tick.size}"
        raise Reject(text, RejectReason.BAD_PRICE)
    if price <= 0:
        raise Reject(f"price {text} is not above zero", RejectReason.BAD_PRICE)
    return price


def check_fund(venue: Venue, fund: str) -> str:
    funds = venue.house.funds()
    if fund not in funds:
        raise Reject(f"there is no clearing fund {fund!r}; choose from {', '.join(funds)}")
    return fund


def check_product(venue: Venue, code: str) -> str:
    if code not in venue.house.products:
        raise Reject(f"there is no product {code}", RejectReason.UNKNOWN_SYMBOL)
    return code


def open_clearing_day(venue: Venue, day: date | None) -> ClearingDay:
    """That day's, or else the earliest that has not been run."""
    house = venue.house
    clearing_day = house.earliest() if day is None else house.clearing_day(day)
    if clearing_day is not None:
        return clearing_day
    assert day is not None
    open_day = house.earliest().day
    cause = f"{day} is not open for filings" if day > open_day else f"trading day {day} is final"
    raise Reject(f"{cause}; the open day is {open_day}", RejectReason.LATE)


def check_in_time(venue: Venue, deadline_ns: int, what: str) -> int:
    if venue.sink.time_ns > deadline_ns:
        time = venue.schedule.local_time.text(deadline_ns)
        raise Reject(f"too late: the deadline for {what} was {time}", RejectReason.LATE)
    return deadline_ns


def check_deadline(venue: Venue, day: ClearingDay, deadline: Deadline, what: str) -> int:
    return check_in_time(venue, venue.house.deadline_ns(day, deadline), what)
