"""Keeping a board's markets in step with the months that its rulebook lists."""

from matching.book.contract_book import ContractBook
from matching.book.phases import close
from matching.book.product_state import ProductState
from matching.rulebook.contracts import Contract, calendar_spread
from matching.state import Venue


def list_months(venue: Venue, product_state: ProductState) -> None:
    """If a month that has gone still has orders, they leave first, and this is called again."""
    contracts = venue.schedule.contracts_at(product_state.code, venue.sink.time_ns)
    pairs = len(contracts) * (len(contracts) - 1) // 2 if product_state.product.spreads else 0
    if contracts == [book.contract for book in product_state.months] and pairs == len(
        product_state.spreads
    ):
        return
    spreads = [
        calendar_spread(near, far)
        for place, near in enumerate(contracts if product_state.product.spreads else [])
        for far in contracts[place + 1 :]
    ]
    listed = {contract.symbol: None for contract in contracts + spreads}
    gone = [book for book in product_state.books() if book.contract.symbol not in listed]
    for book in gone:
        product_state.remove(list(book.orders()), None)
    if product_state.leaving:
        return
    for book in gone:
        close(book)
        del venue.books[book.contract.symbol]
    product_state.months = [open_book(venue, contract) for contract in contracts]
    product_state.spreads = [open_book(venue, contract) for contract in spreads]


def open_book(venue: Venue, contract: Contract) -> ContractBook:
    """The contract's market, which is new if it has none. A spread's months must have theirs."""
    book = venue.books.get(contract.symbol)
    if book is None:
        book = venue.books[contract.symbol] = ContractBook(contract, venue.sink)
    book.contract = contract
    legs = contract.legs
    if legs is not None:
        book.legs = (venue.books[legs[0].symbol], venue.books[legs[1].symbol])
    return book


def choose_central_month(venue: Venue, product_state: ProductState) -> None:
    """The operator's if it is listed; else the farthest that was as the trading day began."""
    symbols = [book.contract.symbol for book in product_state.months]
    if product_state.named_central_month in symbols:
        product_state.central_month = product_state.named_central_month
    elif symbols and product_state.central_month not in symbols:
        at_start = venue.schedule.contracts_at(product_state.code, venue.trading_day.starts_ns)
        carried = [contract.symbol for contract in at_start if contract.symbol in symbols]
        product_state.central_month = (carried or symbols)[-1]
