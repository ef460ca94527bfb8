"""What the run does with positions that end: delivery and cascading."""

from matching.accounts.ledger import Holding
from matching.accounts.positions import Portfolio
from matching.accounts.specification import Specification
from matching.clearing.delivery.deliveries import margin_of, open_delivery, publish, set_price
from matching.clearing.delivery.delivery_filings import claims_end_ns
from matching.clearing.delivery.pairing import allocate, balance
from matching.model.clearing import rule_codes
from matching.model.clearing.filings import ClaimQuality, Receipt
from matching.model.clearing.records import DeliveryStatus
from matching.model.clearing.run import DailyRun, ExpiryMethod, NamedLots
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
    for side, lots in ((run.to_receive, holding.long), (run.to_deliver, holding.short)):
        units, odd = divmod(lots - offset, contract.unit_lots)
        if units:
            side.setdefault(contract.symbol, {})[portfolio.id] = units
        _report_closed(venue, run, portfolio.id, contract, odd, "are not a whole delivery unit")


def expiring_months(_venue: Venue, run: DailyRun) -> list[str]:
    return [name for name in sorted(run.expiries) if run.expiries[name] is ExpiryMethod.DELIVERY]


def allocate_month(venue: Venue, run: DailyRun, symbol: str) -> None:
    contract = venue.house.specification(symbol)
    before = [run.to_deliver.pop(symbol, {}), run.to_receive.pop(symbol, {})]
    sellers, buyers = dict(before[0]), dict(before[1])
    balance(sellers, buyers)
    for held, left in ((before[0], sellers), (before[1], buyers)):
        for account, units in held.items():
            lots = (units - left[account]) * contract.unit_lots
            _report_closed(venue, run, account, contract, lots, "found no other side")
    pairs = allocate(sellers, buyers)
    run.pairs += [(symbol, seller, buyer, units) for seller, buyer, units in pairs]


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
        state.tenders.pop(symbol, None)
    undelivered = {delivery.symbol for delivery in state.undelivered()}
    for symbol in list(state.addressees):
        contract = venue.house.find(symbol)
        if symbol not in undelivered and (contract is None or contract.expiry(run.day) is not None):
            del state.addressees[symbol]
    claims = [case.filing for case in state.pending.values()]
    disputed = {claim.delivery for claim in claims if isinstance(claim, ClaimQuality)}
    return [number for number in state.deliveries if number not in disputed]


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
