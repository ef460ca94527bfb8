"""A delivery, from its price to the exchange of documents and money."""

from datetime import date

from matching.accounts.clearing_house import ClearingHouse
from matching.accounts.specification import Specification
from matching.base.old_decisions import PROMISED_LOTS_ARE_FREE
from matching.base.rejects import Reject, RejectReason
from matching.clearing.checks import check_amount
from matching.clearing.payments import bill, payday_ns, settle
from matching.model.clearing import rule_codes
from matching.model.clearing.directives import FailDelivery, RecordDelivery, ScheduleDelivery
from matching.model.clearing.records import Delivery, DeliveryStatus, Payment, PaymentKind
from matching.model.clearing.reports import Report, Row
from matching.model.commands import SubmitClearingRequest
from matching.model.money import add, multiply, percent_down, percent_up
from matching.model.orders import Side, opposite
from matching.rulebook.local_time import NEVER_NS
from matching.state import Venue


def open_delivery(
    venue: Venue, contract: Specification, seller: str, buyer: str, units: int, grade: str
) -> Delivery:
    """The caller completes its terms, and then publishes it."""
    state, listed = venue.house.state, contract.listed
    tender = state.tenders.get(contract.symbol, {}).get(seller)
    day = (tender and tender.delivery_day) or listed.delivery_until or listed.delivery_day
    state.last_delivery = venue.sink.id_after(state.last_delivery)
    delivery = Delivery(
        state.last_delivery,
        contract.symbol,
        seller,
        buyer,
        units,
        units * contract.unit_lots,
        day or contract.last_day,
        grade,
        contract.rules.goods.grades.get(grade, "0"),
        invoice_number="" if tender is None else tender.invoice_number,
        addressee=state.addressees.get(contract.symbol, {}).get(buyer, ""),
    )
    state.deliveries[delivery.number] = delivery
    alert_if_no_issuer(venue.house, delivery)
    return delivery


def alert_if_no_issuer(house: ClearingHouse, delivery: Delivery) -> None:
    """Only a registered issuer may deliver, yet one with no number is not stopped."""
    if house.specification(delivery.symbol).rules.goods.invoices and not delivery.invoice_number:
        text = f"delivery {delivery.number} has no issuer's number, so it will have no invoice"
        firm, _, account = party(house, delivery, Side.SELL)
        house.alert(rule_codes.INVOICE_NUMBER, firm, text, account)


def set_price(house: ClearingHouse, delivery: Delivery, price: int) -> None:
    """Amount and tax are floored for each unit, not for the whole."""
    contract = house.specification(delivery.symbol)
    goods, graded = contract.rules.goods, add(contract.text(price), delivery.differential)
    lot = multiply(graded, contract.product.multiplier)
    unit = max(house.money.floor(multiply(lot, str(contract.unit_lots))), 0)
    delivery.price, delivery.status = price, DeliveryStatus.ALLOCATED
    delivery.amount = unit * delivery.units
    delivery.tax = percent_down(unit, goods.tax_percent) * delivery.units
    ungraded = price * contract.tick_value * delivery.lots
    margined = delivery.amount if goods.margin_on_amount else ungraded
    delivery.margin = percent_up(margined, goods.margin_percent)


def margin_of(house: ClearingHouse, delivery: Delivery, side: Side) -> int:
    terms = house.state.margin_rates.get(house.specification(delivery.symbol).product.code)
    if side is Side.BUY and terms is not None and terms.pay_in_advance:
        return max(delivery.margin, delivery.amount + delivery.tax)
    return delivery.margin


def follow_promise(venue: Venue, delivery: Delivery) -> None:
    """Keep an early delivery's lots from any other use until it takes them, or ends."""
    is_promised = delivery.awaits_its_lots() and not venue.keeps(PROMISED_LOTS_ARE_FREE)
    if is_promised == (delivery.number in venue.promised):
        return
    venue.promised ^= {delivery.number}
    for side in Side:
        owner = venue.portfolios[delivery.account(side)].add_owner(delivery.customer(side))
        held = owner.position(delivery.symbol).opened_by(side)
        held.promised_lots += delivery.lots if is_promised else -delivery.lots


def publish(venue: Venue, delivery: Delivery) -> None:
    """Give each side its notice."""
    house = venue.house
    follow_promise(venue, delivery)
    if house.state.graces and delivery.status is DeliveryStatus.ALLOCATED:
        delivery.day = max(delivery.day, venue.schedule.local_time.day_at(due_ns(house, delivery)))
    house.remind(note_due(house, delivery))
    for side in Side:
        cells = notice_cells(house, delivery, side)
        house.add_row(Report.DELIVERIES, (delivery.number, venue.sink.time_ns, *cells))


def notice_cells(house: ClearingHouse, delivery: Delivery, side: Side) -> Row:
    """One side's row of the deliveries table, after its number and time."""
    contract, text = house.specification(delivery.symbol), house.money.text
    price = None if delivery.price is None else contract.text(delivery.price)
    sign, margin = 1 if side is Side.SELL else -1, margin_of(house, delivery, side)
    return (
        *(delivery.status.value, delivery.symbol, side.value, *party(house, delivery, side)),
        party(house, delivery, opposite(side))[0],
        *(delivery.units, delivery.lots, delivery.grade, price, delivery.differential),
        *(text(sign * delivery.amount), text(sign * delivery.tax), text(margin)),
        *(delivery.day.isoformat(), delivery.receipt),
    )


def party(house: ClearingHouse, delivery: Delivery, side: Side) -> tuple[str, str, str]:
    """Its participant, its clearer and its account."""
    account = delivery.account(side)
    firm = house.firm_of(account)
    return firm, house.clearer(firm, house.specification(delivery.symbol).market), account


def firms_in(house: ClearingHouse, delivery: Delivery) -> tuple[str, str]:
    """The buyer's participant, and the seller's."""
    return house.firm_of(delivery.buyer), house.firm_of(delivery.seller)


def due_ns(house: ClearingHouse, delivery: Delivery) -> int:
    """When it completes or, with a side still missing, is overdue."""
    if delivery.status is not DeliveryStatus.ALLOCATED:
        return NEVER_NS
    deadline_ns = house.put_off(house.instant_ns(delivery.day, house.rules.delivery_s))
    is_ready = all(_has_performed(house, delivery, side) for side in Side)
    return deadline_ns if is_ready else deadline_ns + 1


def note_due(house: ClearingHouse, delivery: Delivery) -> int:
    when_ns = due_ns(house, delivery)
    house.keep_delivery(delivery, when_ns)
    return when_ns


def note_all_due(house: ClearingHouse) -> None:
    """The hours, or a firm's clearers or way of paying, may have changed."""
    for delivery in house.state.deliveries.values():
        note_due(house, delivery)


def follow_calendar(venue: Venue, delivery: Delivery) -> None:
    """A day that has been closed gives way to the one before or, if that is past, the next."""
    house, days = venue.house, venue.schedule.business_days
    if delivery.status is DeliveryStatus.ALLOCATED and not days.includes(delivery.day):
        earlier = days.on_or_before(delivery.day)
        is_past = house.instant_ns(earlier, house.rules.delivery_s) < venue.sink.time_ns
        delivery.day = days.on_or_after(delivery.day) if is_past else earlier
        publish(venue, delivery)


def fall_due(venue: Venue, delivery: Delivery) -> None:
    house = venue.house
    missing = [side for side in Side if not _has_performed(house, delivery, side)]
    if not missing:
        _complete(venue, delivery)
        return
    delivery.status = DeliveryStatus.OVERDUE
    for side in missing:
        firm, _, account = party(house, delivery, side)
        what = "money" if side is Side.BUY else "documents"
        text = f"delivery {delivery.number} still lacks its {what}"
        house.alert(rule_codes.OVERDUE_DELIVERY, firm, text, account)
    publish(venue, delivery)


def find_delivery(venue: Venue, number: int, participant: str | None = None) -> Delivery:
    delivery = venue.house.state.deliveries.get(number)
    if delivery is None or participant not in (None, *firms_in(venue.house, delivery)):
        whose = "there is" if participant is None else f"participant {participant} has"
        raise Reject(f"{whose} no open delivery {number}", RejectReason.UNKNOWN_NUMBER)
    return delivery


def check_open(delivery: Delivery) -> Delivery:
    if delivery.status not in (DeliveryStatus.ALLOCATED, DeliveryStatus.OVERDUE):
        raise Reject(f"delivery {delivery.number} is {delivery.status}", RejectReason.LATE)
    return delivery


def check_delivery_day(
    venue: Venue, contract: Specification, day: date, *, may_be_late: bool = False
) -> date:
    first = contract.listed.delivery_day or contract.last_day
    last = contract.listed.delivery_until or first
    if may_be_late:
        last = venue.schedule.rulebook.calendar.last_day
    if not (first <= day <= last and venue.schedule.business_days.includes(day)):
        days = f"on {first}" if first == last else f"on a business day from {first} to {last}"
        raise Reject(f"{contract.symbol} is delivered {days}")
    return day


def schedule_delivery(venue: Venue, request: ScheduleDelivery, _: SubmitClearingRequest) -> None:
    house, delivery = venue.house, check_open(find_delivery(venue, request.delivery))
    contract = house.specification(delivery.symbol)
    may_be_late = contract.rules.goods.late_ships
    day = check_delivery_day(venue, contract, request.day, may_be_late=may_be_late)
    if house.instant_ns(day, house.rules.delivery_s) < venue.sink.time_ns:
        raise Reject(f"the time for delivery on {day} has passed", RejectReason.LATE)
    delivery.day, delivery.status = day, DeliveryStatus.ALLOCATED
    publish(venue, delivery)


def record_delivery(venue: Venue, request: RecordDelivery, _: SubmitClearingRequest) -> None:
    house, delivery = venue.house, check_open(find_delivery(venue, request.delivery))
    if request.side is Side.BUY:
        delivery.has_money = True
    else:
        delivery.has_documents = True
    house.remind(note_due(house, delivery))
    is_whole = all(_has_performed(house, delivery, side) for side in Side)
    if is_whole and delivery.status is DeliveryStatus.OVERDUE:
        _complete(venue, delivery)


def fail_delivery(venue: Venue, request: FailDelivery, _: SubmitClearingRequest) -> None:
    """The lots were marked to the delivery price, so ending them there moves nothing more."""
    delivery = find_delivery(venue, request.delivery)
    if delivery.status is not DeliveryStatus.UNPRICED:
        check_open(delivery)
    penalty = check_amount(venue, request.penalty, "penalty", may_be_zero=True)
    if penalty:
        pay_across(venue, delivery, PaymentKind.PENALTY, request.side, penalty, None)
    delivery.status = DeliveryStatus.FAILED
    publish(venue, delivery)


def pay_across(
    venue: Venue, delivery: Delivery, kind: PaymentKind, payer: Side, amount: int, at_ns: int | None
) -> list[Payment]:
    """Each side pays, or is paid by, the house: at that time, or else on the next business day."""
    house, through, payments = venue.house, f"delivery:{delivery.number}", []
    for side, signed in ((payer, -amount), (opposite(payer), amount)):
        _, clearer, account = party(house, delivery, side)
        when_ns = payday_ns(house, house.current_date(), signed) if at_ns is None else at_ns
        payments.append(bill(venue, kind, clearer, account, signed, when_ns, through))
    return payments


def issue_invoice(venue: Venue, delivery: Delivery, kind: str, amount: int, tax: int) -> None:
    """In the exchange's name, with a copy for the seller that leaves the buyer out."""
    house = venue.house
    goods, text = house.specification(delivery.symbol).rules.goods, house.money.text
    if not (goods.invoices and delivery.invoice_number and delivery.addressee):
        return
    sale = (delivery.symbol, delivery.day.isoformat(), text(amount), goods.tax_percent, text(tax))
    for side, title, addressee, issuer in (
        (Side.BUY, kind, delivery.addressee, ""),
        (Side.SELL, f"{kind}-copy", "", delivery.invoice_number),
    ):
        heading = (delivery.number, venue.sink.time_ns, title, *party(house, delivery, side))
        house.add_row(Report.INVOICES, (*heading, addressee, issuer, *sale))


def _has_performed(house: ClearingHouse, delivery: Delivery, side: Side) -> bool:
    is_recorded = delivery.has_money if side is Side.BUY else delivery.has_documents
    return is_recorded or house.pays_by_itself(party(house, delivery, side)[1])


def _complete(venue: Venue, delivery: Delivery) -> None:
    now, total = venue.sink.time_ns, delivery.amount + delivery.tax
    delivery.has_money = delivery.has_documents = True
    delivery.status, delivery.day = DeliveryStatus.DELIVERED, venue.house.current_date()
    for payment in pay_across(venue, delivery, PaymentKind.DELIVERY, Side.BUY, total, now):
        if payment.amount <= 0 or not payment.is_held:  # What a defaulter is owed is withheld.
            settle(venue, payment)
    publish(venue, delivery)
    issue_invoice(venue, delivery, "invoice", delivery.amount, delivery.tax)
