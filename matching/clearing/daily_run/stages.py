"""The run's stages, in order. Each works through a queue, a bounded number of items a step, so
that orders are read in between and a snapshot can be taken at any point."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Final

from matching.base.old_decisions import VARIATION_OMITS_CUSTOMERS
from matching.base.work import ENTRY
from matching.clearing.daily_run import (
    customers,
    expiry,
    margins,
    pages,
    preparation,
    publication,
    variation,
    wind_down,
)
from matching.clearing.default.fund_figures import note_funds
from matching.clearing.delivery.final_values import wait_for_missing_indexes
from matching.clearing.filings.loss_limits import close_at_period_end
from matching.clearing.paging import page_length, page_size
from matching.model.clearing.run import DailyRun, RunPages
from matching.model.events import DailyRunFinished, DailyRunStarted
from matching.state import Venue


@dataclass(frozen=True)
class Stage:
    name: str
    items: Callable[[Venue, DailyRun], list[Any]]
    work: Callable[[Venue, DailyRun, Any], int | None]  # It may count the customers in an item.
    items_a_step: int
    next_page: Callable[[Venue, DailyRun, RunPages], bool] | None = None  # In place of `items`.


ROWS_A_STEP: Final = 150  # A step ends early after so many. Each may be sent to several sessions.
ITEM_WORK: Final = 3 * ENTRY

# A journal replays step by step, so these sizes are part of the logic's version.
STAGES: Final = (
    Stage("cases", preparation.pending_cases, preparation.end_case, 200),
    Stage("loss limits", preparation.loss_limit_accounts, close_at_period_end, 50),
    Stage("early deliveries", preparation.early_deliveries, preparation.take_early_lots, 100),
    Stage("defaults", preparation.defaulters, preparation.close_overdue, 1),
    Stage("prices", preparation.symbols, preparation.fix_price, 200),
    Stage("trades", variation.batches, variation.book_batch, 1),
    Stage("deals", variation.cleared_trades, variation.book_cleared_trade, 200),
    Stage("variation", variation.accounts, variation.settle_account, 25, pages.accounts_with_lots),
    Stage("allocation", expiry.expiring_months, expiry.allocate_month, 1),
    Stage("delivery notices", expiry.pairs, expiry.open_deliveries, 50),
    Stage("deliveries", expiry.deliveries, expiry.review_delivery, 200),
    Stage("margin", margins.accounts, margins.margin_account, 50, pages.every_account),
    Stage("payments", publication.nets, publication.instruct_net, 200, pages.nets),
    Stage("clients' payments", publication.client_nets, publication.report_client_net, 500),
    Stage("participants", margins.participants, margins.review_participant, 50),
    Stage("wind-downs", wind_down.firms, wind_down.review_firm, 50),
    Stage("markets", lambda _, run: sorted(run.by_market), publication.report_variation, 500),
    Stage("open interest", lambda _, run: sorted(run.interest), publication.report_interest, 1),
    Stage("large positions", publication.holders, publication.report_holder, 100, pages.holders),
    Stage("reports", lambda _, run: [run.day], publication.publish_day, 1),
)


def start_run(venue: Venue) -> None:
    house, uncopied = venue.house, 0
    if house.previous_day is None:  # The next day has not begun, so the venue keeps its trades.
        following = venue.schedule.trading_day_at(venue.trading_day.ends_ns).date
        size = page_size(venue, pages.trades_a_page(venue)) or len(venue.trades)
        uncopied = max(len(venue.trades) - size, 0)
        venue.turn_clearing_day(following, venue.trades[uncopied:])
    day = house.running_day().day
    if house.previous_trades:
        house.state.last_final_trade = house.previous_trades[-1].trade_id
    house.previous_trades.reverse()
    note_funds(venue)
    house.run = DailyRun(day, venue.sink.time_ns)
    if not venue.keeps(VARIATION_OMITS_CUSTOMERS):
        house.run.by_customer = {}
    if page_size(venue, pages.ITEMS_A_PAGE):
        house.run.pages = RunPages(uncopied)
    venue.sink.emit(DailyRunStarted(day))
    wait_for_missing_indexes(venue, day)


def advance_run(venue: Venue) -> None:
    """Do one step. Stages with nothing to do take none."""
    house, run = venue.house, venue.house.run
    assert run is not None
    if pages.copy_trades(venue, pages.trades_a_page(venue)):
        return
    if not run.queue:
        _fill_queue(venue, run)
        run.queue.reverse()
    stage, room = STAGES[run.stage], page_length(venue)
    for _ in range(min(stage.items_a_step, len(run.queue))):
        count = stage.work(venue, run, run.queue.pop()) or 0
        venue.work.add(ITEM_WORK + count * customers.CUSTOMER_WORK)
        room -= count
        if run.pages is not None and (room <= 0 or house.rows_added() >= ROWS_A_STEP):
            break
    house.emit_rows()
    if stage is STAGES[-1]:
        house.state.last_run = run.day
        venue.tidying.discard_table(house.running_day().lapsed)
        for references in house.running_day().references.values():
            venue.tidying.discard_table(references)
        for amounts in (run.by_customer or {}).values():  # Those that netted to no payment.
            venue.tidying.discard_table(amounts)
        if run.pages is not None:
            venue.tidying.discard(run.pages.accounts)
        venue.tidying.discard_table(run.assigned)
        venue.tidying.discard_table(run.called)
        house.run = house.previous_day = None
        entries = house.ledger.last_entry - house.ledger.skipped
        venue.sink.emit(DailyRunFinished(run.day, entries, house.ledger.turnover))


def items_left(run: DailyRun) -> int:
    """Of the present stage. An account counts until it is known to have nothing to mark."""
    noted, left = run.pages, len(run.queue)
    if noted is None or run.stage < 0:
        return left
    unqueued = {
        "variation": len(noted.unsorted),
        "margin": len(noted.accounts) - noted.margined,
        "payments": len(noted.nets),
        "large positions": len(noted.holders),
    }
    return left + unqueued.get(STAGES[run.stage].name, 0)


def _fill_queue(venue: Venue, run: DailyRun) -> None:
    """It may stay empty, if making a page has been enough work for a step."""
    while not run.queue:
        next_page = STAGES[run.stage].next_page if run.stage >= 0 else None
        if run.pages is not None and next_page is not None and next_page(venue, run, run.pages):
            return
        run.stage += 1
        run.queue = STAGES[run.stage].items(venue, run)
