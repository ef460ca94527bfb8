"""The final value at which a month settles in cash."""

from dataclasses import replace
from datetime import date
from typing import Final

from matching.accounts.clearing_house import HOUSE
from matching.accounts.specification import Specification
from matching.base.codec import to_fields
from matching.base.old_decisions import ANY_FIRST_TRADE_IS_OPENING, MISSING_INDEX_FALLS_BACK
from matching.base.rejects import Reject, RejectReason
from matching.clearing.checks import check_contract, check_figure, check_price
from matching.clearing.delivery.rice_index import (
    compute_index,
    formula_for,
    missing_figures,
    published_index,
)
from matching.model.clearing import rule_codes
from matching.model.clearing.directives import SetFinalTerms
from matching.model.clearing.records import LastDay
from matching.model.clearing.run import ExpiryMethod
from matching.model.commands import SubmitClearingRequest
from matching.model.events import Alert
from matching.model.operator_actions import Announce
from matching.prices.settlement_steps import on_tick, same_month
from matching.rulebook.clearing_terms import HOUR_S, FinalMethod, FinalRule, IndexFormula
from matching.rulebook.local_time import NEVER_NS
from matching.state import Venue

# The value in ticks, the method that gave it, and the index if that did.
FinalValue = tuple[int, str, str | None]
NIGHT_LAST: Final = "standard-night"
STANDARD_PREVIOUS: Final = "standard-previous"


def set_final_terms(venue: Venue, terms: SetFinalTerms, command: SubmitClearingRequest) -> None:
    house, state = venue.house, venue.house.state
    contract, final_day = check_contract(venue, terms.symbol), house.final_day()
    if not contract.is_cash:
        raise Reject(f"{terms.symbol} is not settled in cash")
    day = house.settles_on(contract)
    if final_day is not None and final_day >= day:
        time = venue.schedule.local_time.text(venue.house.run_ns(day))
        text = f"too late: {terms.symbol}, due for settlement at {time}, has been settled"
        raise Reject(text, RejectReason.LATE)
    if terms.value is not None:
        check_price(contract, terms.value)
    if terms.index is not None:
        check_figure(terms.index, "index")
    formula = _formula(contract)
    falls_back = terms.by_quotes or terms.by_fallback
    if formula is None and (terms.index or terms.survey or falls_back or terms.settle_on):
        raise Reject(f"{terms.symbol} follows no index; give its value")
    if formula is not None and terms.survey is not None:
        for name, figure in to_fields(terms.survey).items():
            if figure is not None:
                check_figure(figure, name)
        if missing := missing_figures(formula, terms.survey):
            raise Reject(f"the survey lacks {', '.join(missing)}")
        if compute_index(formula, terms.survey) is None:
            raise Reject("no index could come of that survey")
    is_put_off = terms.settle_on not in (None, day)
    days = venue.schedule.business_days
    if terms.settle_on and not (terms.settle_on >= day and days.includes(terms.settle_on)):
        raise Reject(f"{terms.symbol} is settled on {day}; choose a later business day")

    earlier = state.final_terms.get(terms.symbol, terms)
    settle_on = terms.settle_on or earlier.settle_on
    # A new day alone must not wipe out the figures.
    new_day = SetFinalTerms(symbol=terms.symbol, settle_on=terms.settle_on)
    figures = earlier if terms.settle_on and terms == new_day else terms
    told = missing_openings(venue, day)
    state.final_terms[terms.symbol] = replace(figures, settle_on=settle_on)
    warn_of_missing_openings(venue, day, told)
    if is_put_off:
        text = f"The final settlement of {terms.symbol} is put off to {terms.settle_on}"
        venue.publish(Announce("Settlement moved", text), command.author, command.reason)
    if formula is not None:
        state.unannounced = sorted({*state.unannounced, terms.symbol})
        house.remind(announce_final_values(venue))


def announce_final_values(venue: Venue) -> int:
    """An index is announced at its day's close, and again if corrected. Gives the next time."""
    house, state, schedule = venue.house, venue.house.state, venue.schedule
    waiting: dict[str, int] = {}
    for symbol in state.unannounced:
        contract = house.find(symbol)
        if contract is None or symbol not in state.final_terms:
            continue
        day = house.settles_on(contract)
        close_ns = schedule.trading_day_at(house.instant_ns(day, 12 * HOUR_S)).closes_ns
        if close_ns > venue.sink.time_ns:
            waiting[symbol] = close_ns
        elif (found := final_value(venue, contract, day)) is not None:
            until = schedule.local_time.text(house.run_ns(day))
            text = f"{symbol} settles at {contract.text(found[0])}, unless corrected by {until}"
            venue.publish(Announce("Final value", text), HOUSE, found[1])
    state.unannounced = list(waiting)
    return min([NEVER_NS, *waiting.values()])


def warn_of_missing_indexes(venue: Venue) -> None:
    """At the close, while the operator can still enter one before the run."""
    day = venue.trading_day.date
    for symbol in _held_without_index(venue, day):
        until = venue.schedule.local_time.text(venue.house.run_ns(day))
        _alert(venue, symbol, f"will be put off unless it has one by {until}")


def warn_of_missing_openings(venue: Venue, day: date, told: list[str]) -> None:
    """While the operator can still enter a value. `told` is `missing_openings` before a change."""
    for text in missing_openings(venue, day):
        if text not in told:
            _raise_alert(venue, rule_codes.MISSING_OPENING, text)


def missing_openings(venue: Venue, day: date) -> list[str]:
    """Once the day has closed, a warning for each month that will settle at a fallback."""
    today = venue.trading_day.date
    if not _needs_opening(venue) or day > today or (day == today and not venue.is_settled):
        return []
    until = venue.schedule.local_time.text(venue.house.run_ns(day))
    return [
        f"{contract.symbol} has no opening price of its standard, and will settle at "
        f"{contract.text(found[0])} ({found[1]}) unless its final terms give a value by {until}"
        for contract, found in _held_without_opening(venue, day)
    ]


def wait_for_missing_indexes(venue: Venue, day: date) -> None:
    """As the day's run begins. Only the operator can know that the surveys cannot be had, which
    is when the fallback applies (ODEX table 2(3))."""
    following = venue.schedule.business_days.add(day, 1)
    for symbol in _held_without_index(venue, day):
        _alert(venue, symbol, f"is put off to {following}")
        _put_off(venue, symbol, following, "no index has been entered")
    if venue.outage.covers(venue.sink.time_ns):  # The operator has had no chance to give a value.
        for contract, _ in _held_without_opening(venue, day):
            _put_off(venue, contract.symbol, following, "an outage")


def note_last_day(venue: Venue, contract: Specification, day: date) -> None:
    """During its last day's run, while that day's figures are still in memory."""
    last = venue.house.state.last_days.setdefault(contract.symbol, LastDay())
    activity = venue.statistics.activity(day, contract.symbol)
    last.average = None if activity is None else activity.pricing.average()
    previous_day = venue.schedule.business_days.add(day, -1)
    last.previous_price = venue.settlement.price(previous_day, contract.contract)
    last.price = venue.settlement.price(day, contract.contract)


def final_value(venue: Venue, contract: Specification, day: date) -> FinalValue | None:
    """As the day of its final settlement stands. None without its index, or any price."""
    if _lacks_index(venue, contract):
        return None
    state, rule = venue.house.state, contract.rules.final
    terms = state.final_terms.get(contract.symbol) or SetFinalTerms(symbol=contract.symbol)
    last = state.last_days.get(contract.symbol, LastDay())
    found: FinalValue | None = None
    if terms.value is not None:
        found = on_tick(contract.contract, terms.value), "override", None
    elif rule is not None and rule.method is FinalMethod.INDEX:
        found = _by_index(contract, terms, last)
    elif rule is not None:
        found = _by_opening(venue, contract, rule, day)
    price = last.price or venue.house.ledger.marks.get(contract.symbol)
    return found or (None if price is None else (price, "last-settlement", None))


def _lacks_index(venue: Venue, contract: Specification) -> bool:
    """Whether the operator has given neither a figure nor leave to do without."""
    if _formula(contract) is None or venue.keeps(MISSING_INDEX_FALLS_BACK):
        return False
    terms = venue.house.state.final_terms.get(contract.symbol)
    nothing = SetFinalTerms(symbol=contract.symbol)
    return terms is None or replace(terms, settle_on=None) == nothing


def _held_without_index(venue: Venue, day: date) -> list[str]:
    """One that nobody holds need not wait."""
    return [month.symbol for month in _held_and_due(venue, day) if _lacks_index(venue, month)]


def _held_without_opening(venue: Venue, day: date) -> list[tuple[Specification, FinalValue]]:
    minis = [month for month in _held_and_due(venue, day) if not _formula(month)]
    values = [(mini, final_value(venue, mini, day)) for mini in minis]
    fallbacks = (NIGHT_LAST, STANDARD_PREVIOUS)
    return [(mini, found) for mini, found in values if found and found[1] in fallbacks]


def _put_off(venue: Venue, symbol: str, day: date, reason: str) -> None:
    venue.house.state.final_terms[symbol] = SetFinalTerms(symbol=symbol, settle_on=day)
    text = f"The final settlement of {symbol} is put off to {day}"
    venue.publish(Announce("Settlement moved", text), HOUSE, reason)


def _held_and_due(venue: Venue, day: date) -> list[Specification]:
    """The months due for final settlement that day."""
    house = venue.house
    booked = [symbol for each in house.clearing_days() for symbol in +each.symbols]
    contracts = [house.find(symbol) for symbol in sorted({*house.ledger.marks, *booked})]
    return [
        contract
        for contract in contracts
        if contract is not None and house.expiry(contract, day) is ExpiryMethod.FINAL
    ]


def _alert(venue: Venue, symbol: str, outcome: str) -> None:
    text = (
        f"{symbol} has no index, and its final settlement {outcome}; in its final terms, give "
        f"the index, the survey or a value, or choose by_fallback"
    )
    _raise_alert(venue, rule_codes.MISSING_INDEX, text)


def _raise_alert(venue: Venue, rule: str, text: str) -> None:
    venue.house.report_alert(rule, "", text)
    venue.house.emit_rows()
    venue.sink.emit(Alert(text))


def _needs_opening(venue: Venue) -> bool:
    return not venue.keeps(ANY_FIRST_TRADE_IS_OPENING)


def _by_opening(venue: Venue, mini: Specification, rule: FinalRule, day: date) -> FinalValue | None:
    """The price at the start of the day session (OSE I-8(2)), or else the last before it."""
    standard = venue.house.find(same_month(mini.contract, rule.source or ""))
    if standard is None:
        return None
    activity = venue.statistics.activity(day, standard.symbol)
    price, method = (None if activity is None else activity.pricing.day_open), "opening"
    if activity is not None and _needs_opening(venue):
        price = activity.pricing.opening(rule.opening_minutes)
        if price is None:
            price, method = activity.pricing.night_last, NIGHT_LAST
    if price is None:
        previous_day = venue.schedule.business_days.add(day, -1)
        price, method = venue.settlement.price(previous_day, standard.contract), STANDARD_PREVIOUS
    return None if price is None else (on_tick(mini.contract, standard.text(price)), method, None)


def _by_index(contract: Specification, terms: SetFinalTerms, last: LastDay) -> FinalValue | None:
    index, formula = terms.index, _formula(contract)
    if index is None and terms.survey is not None and formula is not None:
        index = compute_index(formula, terms.survey)
    if index is not None:
        return on_tick(contract.contract, index), "index", terms.index or published_index(index)
    if terms.by_quotes and last.previous_price is not None:
        if last.offer is not None and last.offer < last.previous_price:
            return last.offer, "best-offer", None
        if last.bid is not None and last.bid > last.previous_price:
            return last.bid, "best-bid", None
    if last.average is not None:
        return last.average, "last-day-average", None
    return None if last.previous_price is None else (last.previous_price, "eve-settlement", None)


def _formula(contract: Specification) -> IndexFormula | None:
    rule = contract.rules.final
    return None if rule is None else formula_for(rule.formulas, contract.contract.month or 0)
