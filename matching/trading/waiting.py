"""Which unfinished job, if any, must be done before a command can run.

The engine does that job first, all at once. To spare everyone that, the gateway asks beforehand.
"""

from matching.book.contract_book import ContractBook
from matching.book.jobs import Job
from matching.model.commands import (
    AdoptReferenceData,
    AdvanceRun,
    AmendMembers,
    AmendOrder,
    CancelAll,
    CancelOrder,
    Command,
    EnterOrder,
    RejectRequest,
    SubmitClearingRequest,
    TakeAction,
)
from matching.model.operator_actions import (
    Announce,
    CancelOrders,
    ChangeSchedule,
    Halt,
    MemberAction,
    OperatorAction,
    Resume,
)
from matching.state import Venue
from matching.trading.mass_cancel import contracts_named
from matching.trading.operator_cancel import find_working_order


def job_before(venue: Venue, command: Command) -> Job | None:
    jobs = venue.jobs
    if isinstance(command, EnterOrder):
        return jobs.holding(command.trader) or job_before_order(venue, command.symbol)
    if isinstance(command, (CancelOrder, AmendOrder, RejectRequest)):
        blotter, target_id = venue.blotters[command.trader], command.target_id
        order = None if target_id is None else blotter.named(command.on_behalf_of, target_id)
        own = jobs.holding(command.trader)
        return own if own or order is None else job_before_order(venue, order.contract.symbol)
    if isinstance(command, CancelAll):
        trader, name = command.trader, command.symbol
        return jobs.holding(trader) or job_before_mass_cancel(
            venue, trader, name, command.months_only
        )
    if isinstance(command, TakeAction):
        return job_before_action(venue, command.action)
    if isinstance(command, (SubmitClearingRequest, AdvanceRun, AmendMembers)):
        return jobs.oldest_trading()  # These read or move positions.
    return jobs.oldest() if isinstance(command, AdoptReferenceData) else None


def job_before_order(venue: Venue, symbol: str) -> Job | None:
    """For an order, a cancel or a replace. A spread's prices and phase depend on its months'."""
    book = venue.books.get(symbol)
    if book is None:
        return None
    product, legs = venue.product_states[book.contract.product], book.legs
    if product.awaits_books:
        return _first_job(venue, product.books())
    return _first_job(venue, [book] if legs is None else [book, legs[0], legs[1]])


def job_before_mass_cancel(
    venue: Venue, trader: str, name: str | None, months_only: bool
) -> Job | None:
    """Its count of orders must be true."""
    symbols = contracts_named(venue, venue.blotters[trader], name, months_only)
    return _first_job(venue, [venue.books[symbol] for symbol in symbols])


def job_before_action(venue: Venue, action: OperatorAction) -> Job | None:
    """What a halt, a restriction or a cancel does to a busy book is a job behind the others."""
    if isinstance(action, CancelOrders) and action.order_id is not None:
        order = find_working_order(venue, action.order_id)
        return None if order is None else _first_job(venue, [venue.books[order.contract.symbol]])
    if isinstance(action, (Halt, Resume, Announce, MemberAction, CancelOrders)):
        return None
    return (
        venue.jobs.oldest() if isinstance(action, ChangeSchedule) else venue.jobs.oldest_trading()
    )


def _first_job(venue: Venue, books: list[ContractBook]) -> Job | None:
    for book in books:
        if book.is_busy:
            return venue.jobs.of_book(book.contract.symbol)[0]
    return None
