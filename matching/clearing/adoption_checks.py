"""Checks that new reference data, or a new schedule, strands nothing that is being cleared."""

from collections.abc import Iterable
from datetime import date

from matching.accounts.positions import Portfolio
from matching.base.rejects import Reject
from matching.clearing.collateral import margin_collateral
from matching.clearing.trades import trades_of
from matching.model.money import Money, places_needed
from matching.model.orders import find_trade
from matching.model.reference_data import Account, MemberAmendment
from matching.rulebook.schedule import Schedule
from matching.rulebook.ticks import Tick
from matching.state import Venue


def check_clearing_members(
    venue: Venue, amendment: MemberAmendment, doubtful: list[tuple[Account, Account | None]]
) -> None:
    """`doubtful` has each account whose change `needs_idle`, with what it becomes."""
    house = venue.house
    if house.run is not None:
        raise Reject(f"the daily run of {house.run.day} is in progress; try again once it is over")
    open_items = _open_items_by_account(venue, [old for old, _ in doubtful]) if doubtful else {}
    for old, new in doubtful:
        if old.id not in open_items:
            continue
        cause = f"account {old.id} has {open_items[old.id]}"
        if new is None or new.participant != old.participant:
            raise Reject(f"{cause}, so it must stay, with participant {old.participant}")
        if new.close_out is not old.close_out and not _is_idle(venue.portfolios[old.id]):
            raise Reject(f"{cause}, so its close_out cannot change")
        if old.kind.is_omnibus() and not new.kind.is_omnibus():
            raise Reject(f"{cause}, so it must stay an omnibus account")
    leaving = {name for name, firm in amendment.participants.items() if firm is None}
    if not leaving:
        return
    for firm, item in _open_items_by_participant(venue).items():
        if firm in leaving:
            raise Reject(f"participant {firm} has {item}, so it must stay")


def check_clearing_products(venue: Venue, schedule: Schedule) -> None:
    house, rulebook = venue.house, schedule.rulebook
    places = places_needed(rulebook)
    if house.holds_money() and places > house.money.places:
        raise Reject(
            f"the ledger counts in units of {house.money.text(1)}, and the rulebook needs "
            f"{Money(places).text(1)}; a tick times its multiplier must be a whole number of units"
        )
    products = {product.code: product for product in rulebook.products}
    funds = [product.clearing.fund for product in rulebook.products]
    for name in [*house.state.funds, *[held.fund for held in house.state.collateral_accounts]]:
        if name and name not in funds:
            raise Reject(f"fund {name} is in use, so the rulebook must still have it")
    # The totals omit lots that have offset, which only another rulebook could strand.
    is_same = rulebook is venue.schedule.rulebook
    for symbol in _open_symbols(
        venue, venue.totals.every() if is_same else venue.portfolios.values()
    ):
        old = house.specification(symbol).product
        new, cause = products.get(old.code), f"{symbol} has yet to be cleared"
        if new is None or schedule.any_contract(symbol) is None:
            raise Reject(f"{cause}, so the rulebook must still list it")
        if Tick(new.tick).size != Tick(old.tick).size:
            raise Reject(f"{cause}, so its tick must stay {old.tick}")
        if Tick(new.multiplier).size != Tick(old.multiplier).size:
            raise Reject(f"{cause}, so its multiplier must stay {old.multiplier}")
    _check_not_reopened(venue, schedule)


def _check_not_reopened(venue: Venue, schedule: Schedule) -> None:
    house, now = venue.house, venue.sink.time_ns
    day, today = schedule.trading_day_at(now), venue.trading_day.date
    final = house.final_day() or date.min
    if day.date == today and (today > final or day.closes_ns <= now):
        return
    if day.date <= final:
        raise Reject(f"trading day {final} is final, so the rulebook cannot reopen {day.date}")
    has_begun = house.previous_day or house.today.cleared_trades or house.today.declared
    if day.date < today and has_begun:
        raise Reject(f"trading day {today} has begun to clear, so the rulebook cannot put it back")


def _open_symbols(venue: Venue, portfolios: Iterable[Portfolio]) -> list[str]:
    house, state = venue.house, venue.house.state
    symbols = [*house.ledger.marks, *[delivery.symbol for delivery in state.deliveries.values()]]
    symbols += [case.symbol for case in state.pending.values() if case.symbol]
    for portfolio in portfolios:
        symbols += [symbol for symbol, held in portfolio.positions.items() if held.has_lots()]
    return sorted(set(symbols))


def _is_idle(portfolio: Portfolio) -> bool:
    return all(position.is_idle() for position in portfolio.positions.values())


def _open_items_by_account(venue: Venue, accounts: list[Account]) -> dict[str, str]:
    """Of these accounts, and perhaps of others."""
    house, state = venue.house, venue.house.state
    items: dict[str, str] = {}
    names = {account.id for account in accounts}
    for account in accounts:
        if margin_collateral(account.id) in state.collateral_accounts:
            items[account.id] = "collateral"
    for payment in state.payments.values():
        if payment.account in names:
            items[payment.account] = "a payment to settle"
        if payment.shares:
            items |= dict.fromkeys(payment.shares.keys() & names, "a payment to settle")
    for delivery in state.deliveries.values():
        items |= dict.fromkeys([delivery.seller, delivery.buyer], "a delivery")
    for default in state.defaults.values():
        items |= dict.fromkeys(default.withheld, "variation withheld")
    cases = {firm: case.number for case in state.pending.values() for firm in case.parties}
    for account in accounts:
        if account.participant in cases:
            items[account.id] = f"a part in case {cases[account.participant]}"
    for day in house.clearing_days():
        items |= dict.fromkeys(day.declared, "a close-out that has not been run")
        for cleared in day.cleared_trades.values():
            for allocation in cleared.buys + cleared.sells:
                if allocation.giver:
                    items[allocation.giver.account] = "a give-up that has not been run"
            trade = find_trade(trades_of(venue, day), cleared.trade_id)
            executed = [] if trade is None else [order.account for order in trade.orders()]
            items |= dict.fromkeys(executed, "trades that have not been run")
    for account in accounts:
        if not _is_idle(venue.portfolios[account.id]):
            items[account.id] = "positions or trades that have not been run"
    return items


def _open_items_by_participant(venue: Venue) -> dict[str, str]:
    state = venue.house.state
    items = {held.owner: "a fund deposit" for held in state.collateral_accounts if held.fund}
    items |= {payment.participant: "a payment to settle" for payment in state.payments.values()}
    for case in [*state.pending.values(), *state.undoable.values()]:
        items |= dict.fromkeys(case.parties, f"a part in case {case.number}")
    for default in state.defaults.values():
        payers = [draw.payer for draw in default.draws if draw.payer]
        payers += [firm for gains in default.gains.values() for firm in gains]
        items |= dict.fromkeys([default.participant, *payers], "a part in a default")
    for fund in state.funds.values():
        for amounts in (fund.required, fund.frozen, fund.lent):
            items |= {firm: "a fund requirement" for firm, amount in amounts.items() if amount}
    return items
