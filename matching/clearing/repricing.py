"""Until its daily run, a day's settlement prices follow its standing trades and its overrides.

Every change to either comes through here. The limits of the next day follow as work that is due.
"""

from datetime import date

from matching.base.old_decisions import (
    BASE_IS_FIXED_AT_ROLL,
    DERIVED_PRICE_OUTLIVES_SOURCE,
    MONTHS_ARE_PRICED_APART,
    PUBLISHED_PRICE_STANDS,
)
from matching.base.work import LOOK
from matching.book.contract_book import ContractBook
from matching.clearing.delivery.final_values import warn_of_missing_openings
from matching.clearing.filings.special_trades import reprice_special_trades
from matching.clearing.trades import trades_of
from matching.model.clearing.records import ClearingDay
from matching.model.orders import Trade
from matching.prices.closing_quotes import closing_quotes
from matching.rulebook.contracts import Contract
from matching.state import Venue


def note_closing_quotes(venue: Venue, book: ContractBook, was_halted: bool) -> None:
    """A month's last session of the day has closed. Nobody could trade on a halted one's."""
    if _has_curve(venue):
        lots = venue.settlement.quote_lots(book.contract.product, venue.statistics)
        quotes = {} if was_halted else closing_quotes(book, lots)
        venue.settlement.note_quotes(book.contract.symbol, quotes)


def fix_prices(venue: Venue) -> None:
    """The trading day's last session has closed."""
    venue.settlement.fix(venue.statistics, venue.books, _has_curve(venue))
    _revalue_off_book(venue, venue.trading_day.date)


def override_prices(venue: Venue, day: date, prices: dict[str, str | None]) -> None:
    venue.settlement.override(day, prices, venue.house.final_day(), _ties_prices(venue))
    _follow_prices(venue, day)


def set_base_prices(venue: Venue, prices: dict[Contract, int]) -> None:
    venue.settlement.set_base_prices(prices, _ties_prices(venue), venue.house.final_day())
    _revalue_off_book(venue, venue.trading_day.date)


def revise_statistics(
    venue: Venue, clearing_day: ClearingDay, old: Trade, new: Trade | None
) -> None:
    """Call as each trade in a month is busted or corrected, and `follow_trades` after them all."""
    if venue.totals.recategorised_days:
        _recount(venue, clearing_day, [old.contract])
    else:
        venue.statistics.revise(clearing_day.day, old, new, trades_of(venue, clearing_day))


def _recount(venue: Venue, clearing_day: ClearingDay, months: list[Contract]) -> None:
    standing: dict[str, list[Trade]] = {month.symbol: [] for month in months}
    venue.work.add(len(trades_of(venue, clearing_day)) * LOOK)
    for trade in trades_of(venue, clearing_day):
        if trade.contract.symbol in standing:
            standing[trade.contract.symbol].append(trade)
    for month in months:
        venue.statistics.recount(clearing_day.day, month, standing[month.symbol])


def follow_trades(venue: Venue, clearing_day: ClearingDay, months: list[Contract]) -> None:
    """These months' trades of that day are not what they were."""
    day = clearing_day.day
    reprice_special_trades(venue, clearing_day, [month.symbol for month in months])
    if not venue.keeps(PUBLISHED_PRICE_STANDS):
        venue.settlement.follow_trades(day, months, venue.statistics)
        _follow_prices(venue, day)


def reprice_open_days(venue: Venue) -> None:
    """The logic has been upgraded, and a day that has not been run gets the new logic's prices."""
    house, settlement = venue.house, venue.settlement
    for clearing_day in house.clearing_days():
        if house.clearing_day(clearing_day.day) is None:  # Its run has begun.
            continue
        months: dict[str, Contract] = {}
        for trade in trades_of(venue, clearing_day):
            trade.is_self_trade = venue.is_self_trade(trade)
            if trade.contract.product in house.products:
                months[trade.contract.symbol] = trade.contract
        settlement.tie_set_prices(clearing_day.day)
        settlement.upgrade(clearing_day.day)
        _recount(venue, clearing_day, list(months.values()))
        follow_trades(venue, clearing_day, list(months.values()))
        warn_of_missing_openings(venue, clearing_day.day, [])
    settlement.carry_again()
    for product in venue.product_states.values():
        if any(book.base_price != settlement.base_price(book.contract) for book in product.months):
            product.end_period(venue.sink.time_ns)
    venue.find_next_due()


def _has_curve(venue: Venue) -> bool:
    return not venue.keeps(MONTHS_ARE_PRICED_APART)


def _ties_prices(venue: Venue) -> bool:
    return not venue.keeps(DERIVED_PRICE_OUTLIVES_SOURCE)


def _follow_prices(venue: Venue, day: date) -> None:
    if day < venue.trading_day.date and not venue.keeps(BASE_IS_FIXED_AT_ROLL):
        venue.settlement.carry_again()
    _revalue_off_book(venue, day)


def _revalue_off_book(venue: Venue, day: date) -> None:
    """Some trades off the book are at the settlement price, and count in the day's value."""
    clearing_day = venue.house.clearing_day(day)
    if clearing_day is None:
        return
    venue.statistics.forget_off_book(day)
    for symbol, volume in clearing_day.off_book.volumes.items():
        if volume.trades:
            contract = venue.house.specification(symbol).contract
            price = venue.settlement.price(day, contract) or 0
            ticks = volume.ticks + price * volume.unpriced_lots
            venue.statistics.add_off_book(day, contract, volume.trades, volume.lots, ticks)
