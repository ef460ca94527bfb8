"""Every decision that has since been corrected, with the version of the logic that corrected it.

A journal replays as it was decided, so the old way stays, behind `Venue.keeps` in one place.
Prefer a fix that needs no entry here: one in decoding, or in rulebook data.
"""

from typing import Final

LOGIC_VERSION: Final = 2  # The exchange journals its upgrade to this once it has recovered.

# A turn's checksum had the number of a report's rows, but not their values or settlement prices.
CHECKSUM_OMITS_MONEY: Final = 2
# The operator's width of a standard's limits did not reach its mini or its rolling spot.
WIDTH_SKIPS_FOLLOWERS: Final = 2
# A bust after the trading day had rolled changed the positions, but neither order.
LATE_BUST_SKIPS_ORDERS: Final = 2
# An omnibus account was closed and limited as one, so a customer's close could take another's lots.
OMNIBUS_LOTS_ARE_POOLED: Final = 2
# Lots that were promised to an early delivery could still be closed or moved.
PROMISED_LOTS_ARE_FREE: Final = 2
# Each filing had its own few checks on the lots that it moved, and some had none.
FILINGS_SKIP_LIMITS: Final = 2
# A resting order stayed when the lots that it was to close left, or it no longer fitted a limit.
RESTING_ORDERS_ARE_NOT_REVIEWED: Final = 2
# What fell due, and each stage of a daily run, was listed whole, and so took other steps.
CLEARING_WORK_IS_LISTED_AT_ONCE: Final = 2
# A firm could have any number of cases, and split a trade among any number of accounts.
FILINGS_ARE_UNBOUNDED: Final = 2
# A cap on volume counted only the fills of an account's own orders.
VOLUME_COUNTS_ONLY_FILLS: Final = 2
# A trade's price could not be corrected between the roll of its day and the daily run.
LATE_CORRECTION_IS_REFUSED: Final = 2
# A market order passed a session's max_price_distance_percent, however far it would trade.
MARKET_ORDER_PASSES_PRICE_DISTANCE: Final = 2
# A withdrawal was held only to the last run's margin, or to that day's fund requirement.
WITHDRAWAL_IGNORES_LIVE_POSITIONS: Final = 2
# A default drew on the fund's requirements and deposits of its own day, not the day before's.
DEFAULT_TAKES_TODAYS_FUND: Final = 2
# The second charge counted gains from the default, even if the insolvency was declared later.
GAINS_COUNT_BEFORE_INSOLVENCY: Final = 2
# An earlier call that was met during a run was counted twice, so that the run called too little.
CALL_MET_IN_RUN_COUNTS_TWICE: Final = 2
# An account's whole margin call went to the clearer that carried the most of it.
LARGEST_CLEARER_TAKES_CALL: Final = 2
# A defaulter's customer took along the margin that the day's loss, or its omnibus's, needed, and
# left its substituted margin behind.
PORTING_TAKES_NEEDED_MARGIN: Final = 2
# The daily run kept variation by account, and not by an omnibus's customer.
VARIATION_OMITS_CUSTOMERS: Final = 2
# In a default, an omnibus's customers shared each one's loss.
OMNIBUS_LOSS_IS_POOLED: Final = 2
# A stop-loss was held to the customer's margin with only that day's others in the same month,
# and its loss ran from the last settlement price even for lots opened since.
STOP_LOSS_COUNTS_ONE_MONTH: Final = 2
# A special trade kept its price when the trade that gave it was busted or corrected.
SPECIAL_TRADE_KEEPS_PRICE: Final = 2
# An operator's halt stopped off-auction trades only while a session was open.
CLOSED_BOOK_HIDES_HALT: Final = 2
# Collateral counted at its latest price, however old. The upgrade sets `prices_lapse_from`.
STALE_COLLATERAL_COUNTS: Final = 2
# A bust or a correction after the close left the day's settlement prices as they were.
PUBLISHED_PRICE_STANDS: Final = 2
# A settlement price that changed after the roll moved neither the new day's base nor its fallback.
BASE_IS_FIXED_AT_ROLL: Final = 2
# A price stood on a stale trade or the previous price, whatever quotes, overrides and bases said.
MONTHS_ARE_PRICED_APART: Final = 2
# A mini's final value was its standard's first trade by day, however late, and never the night's.
ANY_FIRST_TRADE_IS_OPENING: Final = 2
# A ladder of limits took its step once, at the roll, and counted months that had only followed.
LADDER_IS_FIXED_AT_ROLL: Final = 2
# A mini's price that was set together with its standard's stayed when the standard's changed.
DERIVED_PRICE_OUTLIVES_SOURCE: Final = 2
# A trade with one holder on both sides set prices like any other, and raised no alert.
SELF_TRADE_SETS_PRICE: Final = 2
# Self-trade prevention did not hold in auctions.
AUCTION_ALLOWS_SELF_TRADE: Final = 2
# A month with no index entered was settled on the fallback, which nobody had chosen.
MISSING_INDEX_FALLS_BACK: Final = 2
# A final value could be a quote from a book that was halted at its last close, and so crossed.
HALTED_BOOK_GIVES_FINAL_VALUE: Final = 2
# A cash offset filed after the close kept that moment's settlement price.
CASH_OFFSET_KEEPS_PRICE: Final = 2
# One named customer's deposit counted against the margin call for an omnibus's other lots.
CUSTOMERS_COVER_EACH_OTHER: Final = 2
# A change of accounts could take a customer out from under a restriction on its holder.
NEW_HOLDER_ESCAPES_RESTRICTION: Final = 2
# A customer's name with a space around it, or in another width, was another customer's.
NAMES_ARE_TAKEN_AS_TYPED: Final = 2
# A spread that rolled a position counted towards a limit over all months as if it only opened.
ROLL_COUNTS_AS_OPENING: Final = 2
# A session's orders and replaces were not counted against a limit for the day.
DAILY_IDS_ARE_NOT_COUNTED: Final = 2
# A sweep, an auction or the choice of orders to take out was one command, however long.
BOOK_WORK_IS_ONE_STEP: Final = 2
# A DMA kill switch, or its release, had every book searched for orders that may not rest.
DMA_SWITCH_SEARCHES_EVERY_BOOK: Final = 2
