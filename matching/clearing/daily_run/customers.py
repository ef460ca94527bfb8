"""The named customers' part of an omnibus account's run.

Where they are many it is done a page at a time, in the order of their names, and then the account's
own part in one piece. So no money moves, and its own figures stand, until all of it is known.
"""

from heapq import heappush, merge
from typing import Final

from matching.accounts.clearing_house import ClearingHouse
from matching.accounts.ledger import Holding
from matching.accounts.positions import Portfolio
from matching.accounts.specification import Specification
from matching.base.work import ENTRY
from matching.clearing.margin.requirement import Requirement
from matching.clearing.paging import page_length
from matching.model.clearing.reports import Report
from matching.model.clearing.run import (
    CustomerMargins,
    CustomerMarks,
    DailyRun,
    NamedLots,
    RunPages,
)
from matching.state import Venue

CUSTOMER_WORK: Final = 2 * ENTRY  # In one contract.


def count_named(holdings: dict[str, Holding]) -> int:
    """A customer counts once in each contract."""
    return sum([len(each.customers) for each in holdings.values() if each.customers is not None])


def mark_page(venue: Venue, run: DailyRun, portfolio: Portfolio, marks: CustomerMarks) -> int:
    """Mark and offset the next customers in one contract. Gives how many: 0 once all are done."""
    house, holdings = venue.house, venue.house.ledger.holdings[portfolio.id]
    for symbol in sorted(holdings):
        if symbol < marks.symbol:
            continue
        contract, holding = house.specification(symbol), holdings[symbol]
        if symbol > marks.symbol:
            marks.symbol, marks.after, marks.lots[symbol] = symbol, "", NamedLots()
            long, short = portfolio.owner("").held(symbol, True)
            report_customer(house, portfolio, contract, "", long, short)
        names = holding.names_after(marks.after, page_length(venue))
        for name in names:
            _mark_customer(venue, run, portfolio, contract, holding, name, marks.lots[symbol])
        if names:
            marks.after = names[-1]
            return len(names)
    return 0


def margin_page(venue: Venue, run: DailyRun, account: str, margins: CustomerMargins) -> int:
    """Likewise for their margins, each over all its contracts."""
    holdings, size = venue.house.ledger.holdings[account], page_length(venue)
    names: list[str] = []
    count = 0
    for name in merge(*[each.names_after(margins.after, size + 1) for each in holdings.values()]):
        if not names or name != names[-1]:
            if count >= size:
                break
            names.append(name)
        count += 1
    requirement = Requirement(True)
    for symbol, holding in holdings.items():
        code, customers = venue.house.specification(symbol).product.code, holding.customers or {}
        long, short = margins.lots.get(symbol, (0, 0))
        for name in names:
            own = customers.get(name)
            if own is not None:
                requirement.add_customer(code, name, own)
                long, short = long + own.long, short + own.short
        margins.lots[symbol] = (long, short)
    for code, amount in requirement.by_product(run.rates).items():
        margins.by_product[code] = margins.by_product.get(code, 0) + amount
    margins.by_customer.update(requirement.by_customer(run.rates, margins.percent))
    if names:
        margins.after = names[-1]
    return count


def mark_of_lot(house: ClearingHouse, run: DailyRun, contract: Specification) -> int:
    """What a long lot that was held overnight has gained."""
    price = run.prices[contract.symbol]
    return (price - (house.ledger.marks.get(contract.symbol) or price)) * contract.tick_value


def credit_customer(
    house: ClearingHouse,
    run: DailyRun,
    portfolio: Portfolio,
    contract: Specification,
    customer: str,
    amount: int,
) -> None:
    """No money moves by customer. A default must know whose loss has not been paid."""
    if amount and run.by_customer is not None:
        clearer = house.clearer(portfolio.participant, contract.market)
        amounts = run.by_customer.setdefault((portfolio.id, clearer), {})
        amounts[customer] = amounts.get(customer, 0) + amount


def report_customer(
    house: ClearingHouse,
    portfolio: Portfolio,
    contract: Specification,
    name: str,
    long: int,
    short: int,
) -> None:
    if long or short:
        firm = portfolio.participant
        owner = (firm, house.clearer(firm, contract.market), portfolio.id, name)
        house.add_row(Report.CUSTOMER_POSITIONS, (*owner, contract.symbol, long, short))


def add_held(pages: RunPages, holder: str, symbol: str, long: int, short: int) -> None:
    """For the report of large positions."""
    if holder not in pages.held:
        pages.held[holder] = {}
        heappush(pages.holders, holder)
    before = pages.held[holder].get(symbol, (0, 0))
    pages.held[holder][symbol] = (before[0] + long, before[1] + short)


def _mark_customer(
    venue: Venue,
    run: DailyRun,
    portfolio: Portfolio,
    contract: Specification,
    holding: Holding,
    name: str,
    named: NamedLots,
) -> None:
    house, symbol, own = venue.house, contract.symbol, holding.customer(name)
    amount = mark_of_lot(house, run, contract) * (own.long - own.short)
    credit_customer(house, run, portfolio, contract, name, amount)
    named.flagged += own.flagged
    named.closed += own.close_out(portfolio.nets)
    long, short = own.long, own.short
    named.long += long
    named.short += short
    named.both += min(long, short)
    concluded = portfolio.conclude_customer(symbol, name)
    assert concluded == (long, short)
    report_customer(house, portfolio, contract, name, long, short)
    context = venue.compliance.context
    if not (long or short):
        holding.forget_customer(name)
    elif symbol in run.expiries:
        holding.forget_customer(name)
        venue.note_move(portfolio, name, symbol)
        portfolio.move(symbol, name, -long, -short, 0, False)
        portfolio.forget_idle_positions_of(name)
    elif run.pages is not None and contract.product.code in context.rules:
        add_held(run.pages, context.holders.id_of(portfolio.owner(name)), symbol, long, short)
