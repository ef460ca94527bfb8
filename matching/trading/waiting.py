"""Which unfinished job, if any, must be done before a command can run.

The engine does that job first, all at once. To spare everyone that, the gateway asks beforehand.
"""

from typing import Final

from matching.book.contract_book import ContractBook
from matching.book.jobs import Job
from matching.clearing.trades import find_cleared_trade
from matching.model.clearing import directives, filings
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
    BustTrade,
    CancelOrders,
    ChangeSchedule,
    CorrectTrade,
    Halt,
    MemberAction,
    OperatorAction,
    OverrideSettlement,
    RestoreCentralMonth,
    Resume,
    SetBasePrice,
    SetBasePrices,
    SetCentralMonth,
    SetLimitWidth,
    SetReferencePrice,
)
from matching.model.orders import Order, Side
from matching.model.reference_data import MemberAmendment
from matching.state import Venue
from matching.trading.mass_cancel import contracts_named
from matching.trading.operator_cancel import find_working_order

# These move no lots, and forbid no order.
ABOUT_TERMS: Final = (
    filings.RegisterLossLimit,
    directives.SetArrangement,
    directives.SuspendFilings,
    directives.MoveDeadline,
    directives.ConfirmPayment,
    directives.MovePayments,
    directives.SetMarginRates,
    directives.RaiseMargin,
    directives.SetRiskLimit,
    directives.ListAsset,
    directives.PriceAsset,
    directives.DepositCollateral,
    directives.SetFundRequirement,
    directives.SetReserves,
)
ABOUT_A_MONTH: Final = (SetBasePrice, SetReferencePrice, SetCentralMonth, RestoreCentralMonth)


def job_before(venue: Venue, command: Command) -> Job | None:
    jobs = venue.jobs
    if isinstance(command, EnterOrder):
        return (
            jobs.holding(command.trader)
            or job_before_order(venue, command.symbol)
            or job_before_ids(venue, command.trader, command.client_id, None)
        )
    if isinstance(command, (CancelOrder, AmendOrder, RejectRequest)):
        blotter, target_id = venue.blotters[command.trader], command.target_id
        order = None if target_id is None else blotter.named(command.on_behalf_of, target_id)
        return (
            jobs.holding(command.trader)
            or (None if order is None else job_before_order(venue, order.contract.symbol))
            or job_before_ids(venue, command.trader, command.client_id, order)
        )
    if isinstance(command, CancelAll):
        trader, name = command.trader, command.symbol
        return jobs.holding(trader) or job_before_mass_cancel(
            venue, trader, name, command.months_only
        )
    if isinstance(command, TakeAction):
        return job_before_action(venue, command.action)
    if isinstance(command, SubmitClearingRequest):
        return job_before_filing(venue, command.request)
    if isinstance(command, AmendMembers):
        return job_before_amendment(venue, command.amendment)
    if isinstance(command, AdvanceRun):
        return jobs.oldest_trading()  # It reads and moves any position.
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


def job_before_ids(venue: Venue, trader: str, client_id: str, target: Order | None) -> Job | None:
    """Until its last orders of yesterday have left, a trader's ids of yesterday are still known."""
    if trader not in venue.unrolled:
        return None
    blotter = venue.blotters[trader]
    would_differ = (
        blotter.ids.first(client_id) is not None
        or (target is not None and blotter.is_to_be_forgotten(target))
        or (target is None and blotter.working_orders >= venue.most_working_orders)
    )
    return venue.job_before_roll(trader) if would_differ else None


def job_before_mass_cancel(
    venue: Venue, trader: str, name: str | None, months_only: bool
) -> Job | None:
    """Its count of orders must be true."""
    symbols = contracts_named(venue, venue.blotters[trader], name, months_only)
    books = [venue.books[symbol] for symbol in symbols]
    return _first_job(venue, books) or venue.job_before_roll(trader)


def job_before_action(venue: Venue, action: OperatorAction) -> Job | None:
    """What a halt, a restriction or a cancel does to a busy book is a job behind the others."""
    if isinstance(action, CancelOrders) and action.order_id is not None:
        order = find_working_order(venue, action.order_id)
        return None if order is None else _first_job(venue, [venue.books[order.contract.symbol]])
    if isinstance(action, (Halt, Resume, Announce, MemberAction, CancelOrders)):
        return None
    if isinstance(action, ChangeSchedule):
        return venue.jobs.oldest()
    if isinstance(action, SetLimitWidth):
        return _first_trading_job(venue, _products_in(venue, action))
    symbols: list[str] = []
    if isinstance(action, ABOUT_A_MONTH):
        symbols = [action.symbol]
    elif isinstance(action, (SetBasePrices, OverrideSettlement)):
        symbols = list(action.prices)
    elif isinstance(action, (BustTrade, CorrectTrade)):
        symbols = _symbols_traded(venue, action.trade_id)
    sources = {_price_source(venue, code) for code in _products_of(venue, symbols)}
    linked = {code for code in venue.product_states if _price_source(venue, code) in sources}
    return _first_trading_job(venue, linked or None)


def job_before_filing(venue: Venue, request: filings.ClearingRequest) -> Job | None:
    """Or a directive. Position limits span a product's months, so it waits for all of those."""
    if not venue.jobs.trading or isinstance(request, ABOUT_TERMS):
        return None
    terms, state = vars(request), venue.house.state
    symbols: list[str] = []
    if terms.get("trade_id") is not None:
        symbols = _symbols_traded(venue, terms["trade_id"])
    elif terms.get("symbol") is not None:
        symbols = [terms["symbol"]]
    elif case := state.pending.get(terms.get("case", 0)) or state.undoable.get(
        terms.get("case", 0)
    ):
        symbols = [case.symbol]
    elif delivery := state.deliveries.get(terms.get("delivery", 0)):
        symbols = [delivery.symbol]
    return _first_trading_job(venue, _products_of(venue, symbols) or None)


def job_before_amendment(venue: Venue, amendment: MemberAmendment) -> Job | None:
    """Only an account's own terms bear on its orders in mid-trade. The rest cancels afterwards."""
    known = [venue.portfolios[name] for name in amendment.accounts if name in venue.portfolios]
    for job in venue.jobs.pending.values():
        for book in job.books if job.may_trade else []:
            for portfolio in known:
                position = portfolio.positions.get(book.contract.symbol)
                if position is not None and any(position.working_lots(side) for side in Side):
                    return job
    return None


def _symbols_traded(venue: Venue, trade_id: int) -> list[str]:
    found = find_cleared_trade(venue, trade_id)
    return [] if found is None else [found[1].symbol]


def _products_of(venue: Venue, symbols: list[str]) -> set[str]:
    found = [venue.house.find(symbol) for symbol in symbols]
    return {month.contract.product for month in found if month is not None}


def _products_in(venue: Venue, action: SetLimitWidth) -> set[str]:
    return {
        code
        for code, product in venue.product_states.items()
        if any(product.covers(action.scope, book.contract.symbol) for book in product.months)
    }


def _price_source(venue: Venue, code: str) -> str:
    """The product from which its prices follow in the end, which may be itself."""
    product = venue.product_states.get(code)
    standard = None if product is None else product.terms.standard()
    return code if standard is None else _price_source(venue, standard)


def _first_trading_job(venue: Venue, products: set[str] | None) -> Job | None:
    """None, for what names no product that is known, is any."""
    for job in venue.jobs.pending.values():
        if job.may_trade and (products is None or job.book.contract.product in products):
            return job
    return None


def _first_job(venue: Venue, books: list[ContractBook]) -> Job | None:
    for book in books:
        if book.is_busy:
            return venue.jobs.of_book(book.contract.symbol)[0]
    return None
