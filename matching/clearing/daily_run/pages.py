"""The queues that are as long as the membership, made a page at a time.

Each function does a bounded part of that, and says whether there was any left to do. Nothing can be
sorted in one piece, so what is wanted in order goes through a heap. Members do not change in a run.
"""

from heapq import heappop, heappush
from typing import Any, Final

from matching.base.work import ENTRY, LOOK
from matching.clearing.paging import page_length
from matching.model.clearing.run import DailyRun, RunPages
from matching.state import Venue

LISTED_A_STEP: Final = 5000
ITEMS_A_PAGE: Final = 1000


def trades_a_page(venue: Venue) -> int:
    return 100 * page_length(venue)


def copy_trades(venue: Venue, most: int) -> bool:
    """For a run that began before the roll, latest first. It does nothing else until it has all."""
    run = venue.house.run
    if run is None or run.pages is None or not run.pages.uncopied:
        return False
    start = max(run.pages.uncopied - most, 0)
    venue.house.previous_trades.extend(venue.trades[start : run.pages.uncopied][::-1])
    venue.work.add((run.pages.uncopied - start) * LOOK // 10)
    run.pages.uncopied = start
    return True


def accounts_with_lots(venue: Venue, run: DailyRun, pages: RunPages) -> bool:
    """It also puts all the accounts in order, for the stages that follow."""
    house = venue.house
    if pages.listed < len(house.accounts):
        _list_accounts(venue, pages)
        return True
    accounts = _smallest(venue, pages.unsorted)
    pages.accounts += accounts
    holdings, declared = house.ledger.holdings, house.running_day().declared
    run.queue = [account for account in accounts if account in holdings or account in declared]
    return bool(accounts)


def every_account(_venue: Venue, run: DailyRun, pages: RunPages) -> bool:
    run.queue = pages.accounts[pages.margined : pages.margined + ITEMS_A_PAGE]
    pages.margined += len(run.queue)
    return bool(run.queue)


def nets(venue: Venue, run: DailyRun, pages: RunPages) -> bool:
    run.queue = _smallest(venue, pages.nets)
    return bool(run.queue)


def holders(venue: Venue, run: DailyRun, pages: RunPages) -> bool:
    run.queue = _smallest(venue, pages.holders)
    return bool(run.queue)


def _list_accounts(venue: Venue, pages: RunPages) -> None:
    start, room = pages.listed, LISTED_A_STEP
    for firm in sorted(venue.house.accounts_of):
        own = venue.house.accounts_of[firm]
        accounts = own[start : start + room]
        for account in accounts:
            heappush(pages.unsorted, account)
        start, room = max(start - len(own), 0), room - len(accounts)
    assert room < LISTED_A_STEP
    pages.listed += LISTED_A_STEP - room
    venue.work.add((LISTED_A_STEP - room) * LOOK)


def _smallest(venue: Venue, heap: list[Any]) -> list[Any]:
    items = [heappop(heap) for _ in range(min(ITEMS_A_PAGE, len(heap)))]
    venue.work.add(len(items) * ENTRY // 2)
    return items
