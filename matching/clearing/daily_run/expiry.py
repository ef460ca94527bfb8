"""What the run does with positions that end: delivery and cascading."""

from bisect import bisect_left
from heapq import heappop

from matching.accounts.ledger import Holding
from matching.accounts.positions import Portfolio
from matching.accounts.specification import Specification
from matching.base.work import ENTRY
from matching.clearing.delivery.deliveries import margin_of, open_delivery, publish, set_price
from matching.clearing.delivery.delivery_filings import claims_end_ns
from matching.clearing.delivery.pairing import add_account, cut_unit, next_pair
from matching.clearing.paging import page_length
from matching.model.clearing import rule_codes
from matching.model.clearing.filings import ClaimQuality, Receipt
from matching.model.clearing.records import DeliveryStatus
from matching.model.clearing.run import DailyRun, ExpiryMethod, NamedLots, Pairing
from matching.model.orders import Side
from matching.prices.settlement_steps import on_tick
from matching.state import Venue


def go_to_delivery(
    venue: Venue,
    run: DailyRun,
    portfolio: Portfolio,
    contract: Specification,
    holding: Holding,
    named: NamedLots | None,
) -> None:
    """One owner's long and short offset. An omnibus account's untagged lots may be anyone's."""
    offset = min(holding.long, holding.short)
    if named is not None:
        offset = named.both
    elif portfolio.is_omnibus:
        offset = sum([min(own.long, own.short) for own in (holding.customers or {}).values()])
    for is_seller, lots in ((False, holding.long), (True, holding.short)):
        units, odd = divmod(lots - offset, contract.unit_lots)
        if units and run.pages is not None:
            pairing = run.pages.pairings.setdefault(contract.symbol, Pairing())
            add_account(pairing, portfolio.id, units, is_seller=is_seller)
        elif units:
            side = run.to_deliver if is_seller else run.to_receive
            side.setdefault(contract.symbol, {})[portfolio.id] = units
        _report_closed(venue, run, portfolio.id, contract, odd, "are not a whole delivery unit")


def expiring_months(_venue: Venue, run: DailyRun) -> list[str]:
    return [name for name in sorted(run.expiries) if run.expiries[name] is ExpiryMethod.DELIVERY]


def allocate_month(venue: Venue, run: DailyRun, symbol: str) -> None:
    """With more to do, it is queued again."""
    contract = venue.house.specification(symbol)
    if run.pages is None:
        pairing = Pairing()
        for side, is_seller in ((run.to_deliver, True), (run.to_receive, False)):
            for account, units in side.pop(symbol, {}).items():
                add_account(pairing, account, units, is_seller=is_seller)
        while _pair_on(venue, run, contract, pairing):
            pass
        return
    pairing = run.pages.pairings.get(symbol) or Pairing()
    for _ in range(page_length(venue)):
        venue.work.add(ENTRY)
        if not _pair_on(venue, run, contract, pairing):
            run.pages.pairings.pop(symbol, None)
            return
    run.queue.append(symbol)


def _pair_on(venue: Venue, run: DailyRun, contract: Specification, pairing: Pairing) -> bool:
    """Whether there was anything left to do."""
    if pairing.excess:
        cut_unit(pairing)
    elif pairing.cut_accounts:
        account: str = heappop(pairing.cut_accounts)
        lots = pairing.cut.pop(account) * contract.unit_lots
        _report_closed(venue, run, account, contract, lots, "found no other side")
    elif (pair := next_pair(pairing)) is not None:
        run.pairs.append((contract.symbol, pair[0], pair[1], pair[2]))
    else:
        return False
    return True


def pairs(_venue: Venue, run: DailyRun) -> list[tuple[str, str, str, int]]:
    found, run.pairs = run.pairs, []
    return found


def open_deliveries(venue: Venue, run: DailyRun, pair: tuple[str, str, str, int]) -> None:
    """One for each receipt that the pair takes, in the order tendered."""
    house, (symbol, seller, buyer, units) = venue.house, pair
    contract, tender = house.specification(symbol), house.state.tenders.get(symbol, {}).get(seller)
    gone = run.assigned.get((symbol, seller), 0)
    run.assigned[symbol, seller] = gone + units
    for receipt in [*([] if tender is None else tender.receipts), Receipt(gone + units)]:
        taken = min(max(receipt.units - gone, 0), units)
        gone, units = max(gone - receipt.units, 0), units - taken
        if taken:
            delivery = open_delivery(venue, contract, seller, buyer, taken, receipt.grade)
            delivery.receipt = receipt.number
            set_price(house, delivery, run.prices[symbol])
            publish(venue, delivery)


def deliveries(venue: Venue, run: DailyRun) -> list[int]:
    state = venue.house.state
    for symbol in run.expiries:
        venue.tidying.discard_table(state.tenders.pop(symbol, {}))
    for symbol in list(state.addressees):
        contract = venue.house.find(symbol)
        has_ended = contract is None or contract.expiry(run.day) is not None
        if has_ended and not venue.house.has_undelivered(symbol):
            venue.tidying.discard_table(state.addressees.pop(symbol))
    claims = [case.filing for case in state.pending.values()]
    disputed = {claim.delivery for claim in claims if isinstance(claim, ClaimQuality)}
    numbers = list(state.deliveries)
    for number in disputed & state.deliveries.keys():
        del numbers[bisect_left(numbers, number)]
    return numbers


def review_delivery(venue: Venue, run: DailyRun, number: int) -> None:
    """Price it if its day has come, count its margin, or forget it once nothing can follow."""
    house = venue.house
    delivery = house.state.deliveries[number]
    priced_on = delivery.priced_on
    is_due = priced_on is not None and (priced_on <= run.day or delivery.symbol in run.expiries)
    if delivery.status is DeliveryStatus.UNPRICED and is_due:
        set_price(house, delivery, run.prices[delivery.symbol])
        publish(venue, delivery)
    if not delivery.is_over():
        code = house.specification(delivery.symbol).product.code
        for side in (Side.SELL, Side.BUY):
            margins = run.delivery_margins.setdefault(delivery.account(side), {})
            margins[code] = margins.get(code, 0) + margin_of(house, delivery, side)
    elif delivery.status is not DeliveryStatus.DELIVERED or (
        claims_end_ns(house, delivery) < run.started_ns
    ):
        del house.state.deliveries[number]


def cascade(
    venue: Venue, run: DailyRun, portfolio: Portfolio, contract: Specification, holding: Holding
) -> list[tuple[Specification, int]]:
    """Gives each month that the lots turn into, and what marking a long lot to its price gives."""
    house, price = venue.house, contract.text(run.prices[contract.symbol])
    amounts: list[tuple[Specification, int]] = []
    for symbol in contract.cascades_into():
        month = house.find(symbol)
        if month is None:
            continue
        start = on_tick(month.contract, price)
        change = run.prices.setdefault(symbol, start) - start
        amounts.append((month, change * month.tick_value))
        house.ledger.holding(portfolio.id, symbol).absorb(holding)
        venue.restate(portfolio, symbol, holding, 1)
    return amounts


def _report_closed(
    venue: Venue, run: DailyRun, account: str, contract: Specification, lots: int, cause: str
) -> None:
    if lots:
        price = contract.text(run.prices[contract.symbol])
        text = f"{lots} lots of {contract.symbol} {cause}, and are closed at {price}"
        firm = venue.house.firm_of(account)
        venue.house.report_alert(rule_codes.UNDELIVERABLE_LOTS, firm, text, account)
