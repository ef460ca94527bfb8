"""Keeping a product's books in step with the months that its rulebook lists."""

from itertools import combinations

from matching.book.contract_book import ContractBook
from matching.book.phases import close
from matching.book.product_state import ProductState
from matching.book.removal import EveryOrderRemoval
from matching.rulebook.contracts import Contract, calendar_spread
from matching.state import Venue


def list_months(venue: Venue, product: ProductState) -> None:
    """If a month that has gone still has orders, they leave first, and this is called again."""
    contracts = venue.schedule.contracts_at(product.code, venue.sink.time_ns)
    paired = contracts if product.terms.spreads else []
    is_unchanged = contracts == [book.contract for book in product.months]
    if is_unchanged and len(product.spreads) == len(paired) * (len(paired) - 1) // 2:
        return
    spreads = [calendar_spread(near, far) for near, far in combinations(paired, 2)]
    listed = {contract.symbol for contract in contracts + spreads}
    gone = [book for book in product.books() if book.contract.symbol not in listed]
    for book in gone:
        if not book.is_busy:
            venue.jobs.start(product, EveryOrderRemoval(book, None))
    product.awaits_books = any(book.is_busy for book in gone)
    if product.leaving or product.awaits_books:
        return
    for book in gone:
        close(book)
        del venue.books[book.contract.symbol]
    product.months = [open_book(venue, contract) for contract in contracts]
    product.spreads = [open_book(venue, contract) for contract in spreads]


def open_book(venue: Venue, contract: Contract) -> ContractBook:
    """The contract's book, which is new if it has none. A spread's months must have theirs."""
    book = venue.books.get(contract.symbol)
    if book is None:
        book = venue.books[contract.symbol] = ContractBook(contract, venue.sink, venue.stp_accounts)
    book.contract = contract
    legs = contract.legs
    if legs is not None:
        book.legs = (venue.books[legs[0].symbol], venue.books[legs[1].symbol])
    return book


def choose_central_month(venue: Venue, product: ProductState) -> None:
    """The operator's if it is listed; else the farthest that was as the trading day began."""
    symbols = [book.contract.symbol for book in product.months]
    if product.named_central_month in symbols:
        product.central_month = product.named_central_month
    elif symbols and product.central_month not in symbols:
        at_start = venue.schedule.contracts_at(product.code, venue.trading_day.starts_ns)
        carried = [contract.symbol for contract in at_start if contract.symbol in symbols]
        product.central_month = (carried or symbols)[-1]
