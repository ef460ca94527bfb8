"""Which unfinished job, if any, must be done before a command can run.

The engine does that job first, all at once. To spare everyone that, the gateway asks beforehand.
"""

from typing import Final

from matching.base.work import LOOK
from matching.book.contract_book import ContractBook
from matching.book.event_sink import ORDER_CHANGE
from matching.book.jobs import Job
from matching.clearing.customer_names import booked_name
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
from matching.model.orders import Order, Side, legs_of, order_legs
from matching.model.reference_data import MemberAmendment
from matching.rulebook.schedule import Phase
from matching.state import Venue
from matching.trading.mass_cancel import contracts_named, filter_of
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
            or job_before_limits(venue, command, None)
        )
    if isinstance(command, (CancelOrder, AmendOrder, RejectRequest)):
        blotter, target_id = venue.blotters[command.trader], command.target_id
        order = None if target_id is None else blotter.named(command.on_behalf_of, target_id)
        return (
            jobs.holding(command.trader)
            or (None if order is None else job_before_order(venue, order.contract.symbol))
            or job_before_ids(venue, command.trader, command.client_id, order)
            or job_before_limits(venue, command, order)
        )
    if isinstance(command, CancelAll):
        if command.is_part:
            return None
        return jobs.holding(command.trader) or job_before_mass_cancel(venue, command)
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
    return _first_job(venue, books_for_order(venue, symbol))


def books_for_order(venue: Venue, symbol: str) -> list[ContractBook]:
    """Or a cancel or a replace. A spread's prices and phase depend on its months'."""
    book = venue.books.get(symbol)
    if book is None:
        return []
    product, legs = venue.product_states[book.contract.product], book.legs
    if product.awaits_books:
        return product.books()
    return [book] if legs is None else [book, legs[0], legs[1]]


def would_sweep(venue: Venue, symbol: str, side: Side, price: str | None, lots: int) -> bool:
    """Whether such an order would meet more orders than one command may fill."""
    book = venue.books.get(symbol)
    if book is None or book.phase is not Phase.CONTINUOUS:
        return False
    each = ORDER_CHANGE if book.legs is None else 3 * ORDER_CHANGE  # Each leg is a trade too.
    opposite, most = book.opposite(side), (venue.step_room + each - 1) // each
    if lots <= most or opposite.order_count <= most:
        return False
    limit = None if price is None else book.contract.tick.floor(price)
    for met, order in enumerate(opposite.orders()):
        venue.work.add(LOOK)
        if lots <= 0 or _is_beyond(order, limit):
            return False
        if met == most:
            return True
        lots -= order.leaves_lots
    return False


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


def first_expiry(venue: Venue, products: set[str]) -> Job | None:
    for job in venue.jobs.pending.values():
        if job.is_expiry and job.book.contract.product in products:
            return job
    return None


def job_before_limits(venue: Venue, command: Command, target: Order | None) -> Job | None:
    """Orders count towards limits until they have expired, so one that would not fit waits."""
    if isinstance(command, EnterOrder):
        book = venue.books.get(command.symbol)
        job = None if book is None else first_expiry(venue, {book.contract.product})
        account = command.account or venue.blotters[command.trader].default_account
        if book is None or job is None or account is None or account not in venue.portfolios:
            return None
        far_effect = command.far_effect or command.effect
        legs = order_legs(book.contract, command.side, command.effect, far_effect)
        trader, lots = command.trader, command.lots
        customer = command.customer and booked_name(venue, account, command.customer)
    elif isinstance(command, AmendOrder) and target is not None and target.leaves_lots:
        job = first_expiry(venue, {target.contract.product})
        trader, account, customer = target.trader, target.account, target.customer
        legs, lots = legs_of(target), command.lots - target.lots
    else:
        return None
    if job is None or lots <= 0:
        return None
    owner = venue.portfolios[account].owner(customer)
    return None if venue.compliance.has_room(trader, owner, legs, lots) else job


def job_before_mass_cancel(venue: Venue, command: CancelAll) -> Job | None:
    """Its count of orders must be true."""
    books = books_for_mass_cancel(venue, command)
    return _first_job(venue, books) or venue.job_before_roll(command.trader)


def books_for_mass_cancel(venue: Venue, command: CancelAll) -> list[ContractBook]:
    blotter, wanted = venue.blotters[command.trader], filter_of(command)
    named = contracts_named(venue, blotter, command.symbol, command.months_only)
    return [venue.books[symbol] for symbol, orders in named.items() if orders.count(wanted)]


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
        return first_trading_job(venue, _products_in(venue, action))
    symbols: list[str] = []
    if isinstance(action, ABOUT_A_MONTH):
        symbols = [action.symbol]
    elif isinstance(action, (SetBasePrices, OverrideSettlement)):
        symbols = list(action.prices)
    elif isinstance(action, (BustTrade, CorrectTrade)):
        symbols = _symbols_traded(venue, action.trade_id)
    sources = {_price_source(venue, code) for code in _products_of(venue, symbols)}
    linked = {code for code in venue.product_states if _price_source(venue, code) in sources}
    return first_trading_job(venue, linked or set(venue.product_states))


def job_before_filing(venue: Venue, request: filings.ClearingRequest) -> Job | None:
    if not venue.jobs.pending:
        return None
    products = products_for_filing(venue, request)
    return first_trading_job(venue, products) or first_expiry(venue, products)


def products_for_filing(venue: Venue, request: filings.ClearingRequest) -> set[str]:
    """Or a directive. Position limits span a product's months, so it waits for all of those.

    One that names no product that is known may bear on any.
    """
    if isinstance(request, ABOUT_TERMS):
        return set()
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
    return _products_of(venue, symbols) or set(venue.product_states)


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


def first_trading_job(venue: Venue, products: set[str]) -> Job | None:
    for job in venue.jobs.pending.values():
        if job.may_trade and job.book.contract.product in products:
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


def _is_beyond(resting: Order, limit: int | None) -> bool:
    return limit is not None and not resting.accepts(limit)


def _first_job(venue: Venue, books: list[ContractBook]) -> Job | None:
    for book in books:
        if book.is_busy:
            return venue.jobs.of_book(book.contract.symbol)[0]
    return None
