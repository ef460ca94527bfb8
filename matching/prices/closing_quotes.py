"""The bids and offers left at the close that are large enough to bound a settlement price."""

from matching.book.contract_book import ContractBook
from matching.model.money import percent_down
from matching.prices.price_sheet import BID, OFFER
from matching.prices.statistics import Statistics
from matching.rulebook.contracts import Contract
from matching.rulebook.model import SettlementRule


def least_quote_lots(rule: SettlementRule, statistics: Statistics, months: list[Contract]) -> int:
    """By the last close's open interest, so that no trade of the day, or its bust, changes it."""
    lots = sum([statistics.open_interest(month.symbol) for month in months])
    return max(rule.quote_lots, percent_down(lots, rule.quote_percent))


def closing_quotes(book: ContractBook, lots: int) -> dict[str, str]:
    """By method, the prices at which that many lots could have been sold and bought."""
    bid, offer = book.bids.best, book.asks.best
    if bid is not None and offer is not None and bid.price >= offer.price:
        return {}  # The breaker has stopped the closing auction, so nobody could trade on them.
    found = {BID: book.bids.priced.price_for(lots), OFFER: book.asks.priced.price_for(lots)}
    tick = book.contract.tick
    return {method: tick.text(price) for method, price in found.items() if price is not None}
