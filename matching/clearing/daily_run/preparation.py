"""The run's first stages: the day's last cases, the trades that the rules force, and prices."""

from matching.clearing.default.defaults import tear_up_positions
from matching.clearing.delivery.delivery_filings import take_lots
from matching.clearing.delivery.final_values import final_value, note_last_day
from matching.clearing.filings.cases import lapse
from matching.clearing.procedures import procedure_of
from matching.model.clearing.reports import Report
from matching.model.clearing.run import DailyRun, ExpiryMethod
from matching.state import Venue


def pending_cases(venue: Venue, run: DailyRun) -> list[int]:
    state = venue.house.state
    final = [number for number, case in state.undoable.items() if case.day <= run.day]
    if run.pages is None:
        while final:
            venue.house.forget_case(final.pop())
    return [number for number, case in state.pending.items() if case.day <= run.day] + final


def end_case(venue: Venue, run: DailyRun, number: int) -> None:
    done = venue.house.state.undoable.get(number)
    if done is not None and done.day <= run.day:
        venue.house.forget_case(number)
    case = venue.house.state.pending.get(number)
    if case is not None and not procedure_of(venue, case).outlives_its_day():
        lapse(venue, case)


def loss_limit_accounts(venue: Venue, _run: DailyRun) -> list[str]:
    return sorted(venue.house.state.loss_limits)


def early_deliveries(venue: Venue, run: DailyRun) -> list[int]:
    if run.pages is not None:
        return sorted(venue.promised)
    deliveries = venue.house.state.deliveries.values()
    return [delivery.number for delivery in deliveries if delivery.awaits_its_lots()]


def take_early_lots(venue: Venue, run: DailyRun, number: int) -> None:
    delivery = venue.house.state.deliveries[number]
    last_day = venue.house.specification(delivery.symbol).last_day
    if min(delivery.priced_on or run.day, last_day) <= run.day:
        take_lots(venue, venue.house.running_day(), delivery)


def defaulters(venue: Venue, _run: DailyRun) -> list[str]:
    return sorted(venue.house.state.defaults)


def close_overdue(venue: Venue, run: DailyRun, firm: str) -> None:
    """Where the rules give a defaulter's positions only so many days. Its customers must have
    had their time to move."""
    default, days = venue.house.state.defaults.get(firm), venue.house.rules.close_out_days
    if default is None or days is None or venue.house.is_run_interrupted():
        return
    if venue.schedule.business_days.add(default.day, days - 1) <= run.day:
        tear_up_positions(venue, venue.house.running_day(), default)


def symbols(venue: Venue, run: DailyRun) -> list[str]:
    """Whatever is held, was listed that day, or awaits its final value."""
    house = venue.house
    found = [*house.ledger.marks, *house.state.last_days]
    for code in house.products:
        found += [contract.symbol for contract in venue.schedule.contracts_on(code, run.day)]
    return sorted([symbol for symbol in dict.fromkeys(found) if house.find(symbol) is not None])


def fix_price(venue: Venue, run: DailyRun, symbol: str) -> None:
    house = venue.house
    contract = house.specification(symbol)
    price = venue.settlement.price(run.day, contract.contract) or house.ledger.marks.get(symbol)
    expiry = house.expiry(contract, run.day)
    if expiry is ExpiryMethod.FINAL:
        found = final_value(venue, contract, run.day)
        if found is not None:
            price = found[0]
            house.add_row(
                Report.FINAL_VALUES, (symbol, contract.text(found[0]), found[1], found[2])
            )
    elif contract.is_cash and contract.last_day == run.day:
        note_last_day(venue, contract, run.day)
    if expiry is not None:
        house.state.last_days.pop(symbol, None)
        house.state.final_terms.pop(symbol, None)
        run.expiries[symbol] = expiry
    if price is not None:
        run.prices[symbol] = price
