"""The actions that an operator takes in a year. Each is drawn up from the world as it stands."""

from matching.model import operator_actions
from matching.model.clearing.directives import SetFinalTerms
from matching.model.commands import SubmitClearingRequest, TakeAction
from matching.model.member_actions import BarOrders, Cap, CapKind, CloseOnly, Party, Suspend
from matching.model.operator_actions import Scope
from matching.rulebook.model import Hours, HoursChange, ScheduleChanges
from tests.simulation.year.terms import ACCOUNTS
from tests.simulation.year.timetable import A_DAY, business_day


def by_the_operator(draw_up):
    def action(world):
        if (operator_action := draw_up(world)) is not None:
            exchange = world.process.exchange
            world.trace.note("operator:", operator_action)

            def task():
                exchange.processor.submit(TakeAction(operator_action, "simulator", "a trial"))
                return lambda: None

            exchange.sequencer.run_admin_task(task)

    return action


def halt(world):
    return operator_actions.Halt(_scope(world))


def resume(world):
    if halts := world.venue.halts:
        return operator_actions.Resume(world.random.choice((*halts, Scope())))
    return None


def set_base_price(world):
    book = world.pick_month()
    price = book.base_price * world.random.randint(94, 106) // 100
    return operator_actions.SetBasePrice(book.contract.symbol, book.contract.tick.text(price))


def set_limit_width(world):
    contract = world.pick_month().contract
    scope = world.random.choice((Scope(contract.symbol), Scope(product=contract.product)))
    width = contract.tick.text(world.random.choice((1, 2, 10, 100)))
    return operator_actions.SetLimitWidth(scope, width)


def restore_limit_widths(world):
    if widths := world.venue.limit_widths:
        return operator_actions.SetLimitWidth(
            world.random.choice((widths[-1][0], Scope(), Scope())), None
        )
    return None


def set_reference_price(world):
    book = world.pick_month()
    price = book.last_or_base_price() + world.random.randint(-60, 60)
    return operator_actions.SetReferencePrice(book.contract.symbol, book.contract.tick.text(price))


def set_central_month(world):
    return operator_actions.SetCentralMonth(world.pick_month().contract.symbol)


def cancel_orders(world):
    account = world.random.choice((None, world.random.choice(list(ACCOUNTS))))
    return operator_actions.CancelOrders(_scope(world), account=account)


def close_early(world):
    code = world.pick_month().contract.product
    day = business_day(world.venue.trading_day.date + world.random.randint(1, 3) * A_DAY, 1)
    terms = world.year.products[code]
    pre_open, opens, pre_close, close = (minutes * 60 for minutes in terms.hours[0])
    non_cancel_s = 60 if terms.has_non_cancel else 0  # New hours have none unless they say so.
    hours = Hours(pre_open, opens, pre_close - 3600, close - 3600, non_cancel_s)
    return operator_actions.ChangeSchedule(
        ScheduleChanges((HoursChange(day, hours, products=(code,)),))
    )


def override_settlement(world):
    book = world.pick_month()
    near = book.base_price + world.random.randint(-30, 30)
    ends = () if book.limits is None else (book.limits.low, book.limits.high)
    price = book.contract.tick.text(world.random.choice((near, near, near, *ends)))
    day = world.venue.house.earliest().day
    return operator_actions.OverrideSettlement(day, {book.contract.symbol: price})


def withdraw_override(world):
    day = world.venue.house.earliest().day
    rows = world.venue.settlement.published(day) or []
    if symbols := [symbol for symbol, _, method in rows if method == "override"]:
        return operator_actions.OverrideSettlement(day, {world.random.choice(symbols): None})
    return None


def enter_indexes(world):
    """For the months that have stopped trading, some of which have been kept waiting."""
    venue, exchange = world.venue, world.process.exchange
    ended = [symbol for symbol in sorted(venue.house.ledger.marks) if symbol not in venue.books]

    def task():
        for symbol in ended:
            terms = SetFinalTerms(symbol=symbol, index="17244")
            exchange.processor.submit(SubmitClearingRequest(terms, "simulator", "", "a trial"))
        return lambda: None

    exchange.sequencer.run_admin_task(task)


def restrict(world):
    random = world.random
    account = random.choice(list(ACCOUNTS))
    party = Party(account=account)
    until = world.venue.trading_day.date + random.randint(0, 4) * A_DAY
    return random.choice(
        (
            Suspend(ACCOUNTS[account][0], until=until),
            CloseOnly(party, until=until),
            BarOrders(party, until=until),
            Cap(party, random.choice(list(CapKind)), 5, until=until),
        )
    )


def _scope(world):
    contract = world.pick_month().contract
    market = world.venue.product_states[contract.product].terms.market
    return world.random.choice(
        (Scope(contract.symbol), Scope(product=contract.product), Scope(market=market), Scope())
    )
