"""Why a new charter or schedule would strand something that the clearing house still holds."""

from datetime import date

from matching.base.rejects import Reject
from matching.clearing.trades import trades_of
from matching.model.clearing.directives import CollateralPurpose
from matching.model.money import Money, places_needed
from matching.model.orders import find_trade
from matching.model.reference_data import Account, AccountKind, CloseOut, ReferenceData
from matching.rulebook.schedule import Schedule
from matching.rulebook.ticks import Tick
from matching.state import Venue


def check_clearing_members(
    venue: Venue, reference_data: ReferenceData, changed: list[tuple[Account, Account | None]]
) -> None:
    """`changed` has each account that the charter alters or drops, with what it becomes."""
    house = venue.house
    if house.run is not None:
        raise Reject(f"the daily run of {house.run.day} is in progress; try again once it is over")
    doubtful = [pair for pair in changed if pair[1] is None or _frame(pair[0]) != _frame(pair[1])]
    stakes = _account_stakes(venue) if doubtful else {}
    for account, successor in doubtful:
        stake = stakes.get(account.id)
        if stake is None:
            continue
        stake = f"account {account.id} has {stake}"
        if successor is None or successor.participant != account.participant:
            raise Reject(f"{stake}, so it must stay, with participant {account.participant}")
        positions = venue.portfolios[account.id].positions.values()
        if successor.close_out is not account.close_out and not all(
            at.is_idle() for at in positions
        ):
            raise Reject(f"{stake}, so its close_out cannot change")
        if account.kind.is_omnibus() and not successor.kind.is_omnibus():
            raise Reject(f"{stake}, so it must stay an omnibus account")
    staying = {participant.id: None for participant in reference_data.participants}
    if all(firm in staying for firm in house.participants):
        return
    for firm, stake in _participant_stakes(venue).items():
        if firm not in staying:
            raise Reject(f"participant {firm} has {stake}, so it must stay")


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
    for name in [
        *house.state.funds,
        *[collateral_account.fund for collateral_account in house.state.collateral_accounts],
    ]:
        if name and name not in funds:
            raise Reject(f"fund {name} is in use, so the rulebook must still have it")
    for symbol in _open_symbols(venue):
        old = house.specification(symbol).product
        new, stake = products.get(old.code), f"{symbol} has yet to be cleared"
        if new is None or schedule.any_contract(symbol) is None:
            raise Reject(f"{stake}, so the rulebook must still list it")
        if Tick(new.tick).size != Tick(old.tick).size:
            raise Reject(f"{stake}, so its tick must stay {old.tick}")
        if Tick(new.multiplier).size != Tick(old.multiplier).size:
            raise Reject(f"{stake}, so its multiplier must stay {old.multiplier}")
    _check_not_reopened(venue, schedule)


def _check_not_reopened(venue: Venue, schedule: Schedule) -> None:
    house, now = venue.house, venue.sink.time_ns
    day, today = schedule.trading_day_at(now), venue.trading_day.date
    final = house.final_day() or date.min
    if day.date == today and (today > final or day.closes_ns <= now):
        return
    if day.date <= final:
        raise Reject(f"trading day {final} is final, so the rulebook cannot reopen {day.date}")
    if day.date < today and (
        house.previous_day or house.today.cleared_trades or house.today.declared
    ):
        raise Reject(f"trading day {today} has begun to clear, so the rulebook cannot put it back")


def _open_symbols(venue: Venue) -> list[str]:
    house, state = venue.house, venue.house.state
    symbols = [*house.ledger.marks, *[at.symbol for at in state.deliveries.values()]]
    symbols += [case.symbol for case in state.pending.values() if case.symbol]
    for portfolio in venue.portfolios.values():
        symbols += [
            symbol
            for symbol, at in portfolio.positions.items()
            if at.long.held_lots
            or at.short.held_lots
            or at.offset_lots
            or at.previous_long
            or at.previous_short
        ]
    return sorted(dict.fromkeys(symbols))


def _frame(account: Account) -> tuple[str, CloseOut, AccountKind]:
    """The terms that what is held for an account relies on."""
    return account.participant, account.close_out, account.kind


def _account_stakes(venue: Venue) -> dict[str, str]:
    house, state = venue.house, venue.house.state
    stakes = {
        collateral_account.owner: "collateral"
        for collateral_account in state.collateral_accounts
        if collateral_account.purpose is CollateralPurpose.MARGIN
    }
    for payment in state.payments.values():
        stakes |= dict.fromkeys([payment.account, *payment.shares], "a payment to settle")
    for delivery in state.deliveries.values():
        stakes |= dict.fromkeys([delivery.seller, delivery.buyer], "a delivery")
    for default in state.defaults.values():
        stakes |= dict.fromkeys(default.withheld, "variation withheld")
    for case in state.pending.values():
        for firm in case.parties:
            stakes |= dict.fromkeys(house.accounts_of[firm], f"a part in case {case.number}")
    for clearing_day in house.clearing_days():
        stakes |= dict.fromkeys(clearing_day.declared, "a close-out that has not been run")
        for cleared in clearing_day.cleared_trades.values():
            givers = [at.giver.account for at in cleared.buys + cleared.sells if at.giver]
            stakes |= dict.fromkeys(givers, "a give-up that has not been run")
            trade = find_trade(trades_of(venue, clearing_day), cleared.trade_id)
            executed = [] if trade is None else [order.account for order in trade.orders()]
            stakes |= dict.fromkeys(executed, "trades that have not been run")
    for account, portfolio in venue.portfolios.items():
        if not all(position.is_idle() for position in portfolio.positions.values()):
            stakes[account] = "positions or trades that have not been run"
    return stakes


def _participant_stakes(venue: Venue) -> dict[str, str]:
    state = venue.house.state
    stakes = {
        collateral_account.owner: "a fund deposit"
        for collateral_account in state.collateral_accounts
        if collateral_account.fund
    }
    stakes |= {payment.participant: "a payment to settle" for payment in state.payments.values()}
    for case in [*state.pending.values(), *state.undoable.values()]:
        stakes |= dict.fromkeys(case.parties, f"a part in case {case.number}")
    for default in state.defaults.values():
        payers = [draw.payer for draw in default.draws if draw.payer]
        payers += [firm for gains in default.gains.values() for firm in gains]
        stakes |= dict.fromkeys([default.participant, *payers], "a part in a default")
    for fund in state.funds.values():
        for amounts in (fund.required, fund.frozen, fund.lent):
            stakes |= {firm: "a fund requirement" for firm, amount in amounts.items() if amount}
    return stakes
